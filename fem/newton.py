"""Newton's method through PETSc's SNES, with a direct solver."""

import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..problem.arrays import Array, Indices
from .backend import COMM, PETSc

_Reason = PETSc.SNES.ConvergedReason
_REASON_NAMES = {code: name for name, code in vars(_Reason).items() if name.isupper()}

# Steps, as shares of the size of the solution. All are tuned, well below any mesh's error.
_CONVERGED_STEP = 1e-11
_STALLED_STEP = 1e-8  # a step below this that no longer halves is rounding error
_SHORTEST_SEARCH = 1e-7  # the line search accepts a step below this as it is

_MAX_SEARCH_ITERATIONS = 60
_MAX_PLAIN_ITERATIONS = 20
# MUMPS factorises larger systems sooner than PETSc's own LU, but each of its solves is slower.
_MUMPS_FROM_SIZE = 100_000


class _StepTest:
    """SNES's convergence test for one solve. A step within ``noise`` always counts as converged."""

    def __init__(self, noise: float) -> None:
        self._noise = noise
        self._last_step = math.inf

    def __call__(self, snes: Any, iteration: int, norms: tuple[float, float, float]) -> int:
        size, step, residual = norms
        if not math.isfinite(residual):
            return int(_Reason.DIVERGED_DTOL)
        if residual == 0:
            return int(_Reason.CONVERGED_SNORM_RELATIVE)
        if iteration == 0:
            return int(_Reason.ITERATING)
        small = step <= _CONVERGED_STEP * size + self._noise
        stalled = self._last_step / 2 < step < _STALLED_STEP * size
        self._last_step = step
        if small or stalled:
            return int(_Reason.CONVERGED_SNORM_RELATIVE)
        return int(_Reason.ITERATING)


class Newton:
    """Solves residual(x) = 0 for ``size`` unknowns, keeping a factorisation while it serves.

    Convergence is judged by the size of the step against x, plus ``noise`` per unknown, so it does
    not depend on the units or the scale of the problem.

    Attributes:
        factorisations: How many Jacobians have been factorised.
    """

    def __init__(self, size: int, noise: float) -> None:
        self.factorisations = 0
        self._noise = noise * math.sqrt(size)
        self._snes = PETSc.SNES().create(COMM)
        self._unknowns = PETSc.Vec().createSeq(size, comm=COMM)
        self._residual = PETSc.Vec().createSeq(size, comm=COMM)
        self._matrix = PETSc.Mat().createAIJ((size, size), nnz=0, comm=COMM)
        self._columns: Indices | None = None  # the matrix's pattern

        krylov = self._snes.getKSP()
        krylov.setType("preonly")
        direct = krylov.getPC()
        direct.setType("lu")
        if size > _MUMPS_FROM_SIZE and PETSc.Sys.hasExternalPackage("mumps"):
            direct.setFactorSolverType("mumps")
        direct.setFactorShift("none")
        for part in (self._snes, self._unknowns, self._residual, self._matrix):
            weakref.finalize(self, part.destroy).atexit = False

    def _load(self, matrix: sparse.csr_array) -> None:
        """Copy ``matrix`` to PETSc, which will factorise it."""
        row_starts = matrix.indptr.astype(PETSc.IntType)
        columns = matrix.indices.astype(PETSc.IntType)
        if self._columns is not None and np.array_equal(self._columns, columns):
            self._matrix.setValuesCSR(row_starts, columns, matrix.data)
        else:
            self._matrix.setPreallocationCSR((row_starts, columns, matrix.data))
        self._matrix.assemble()
        self._columns = columns
        self.factorisations += 1

    def _choose_method(self, linear: bool, search: bool) -> None:
        snes = self._snes
        if linear:
            snes.setType("ksponly")
            return
        snes.setType("newtonls")
        if search:
            snes.getLineSearch().setType("bt")
            snes.setTolerances(stol=_SHORTEST_SEARCH, max_it=_MAX_SEARCH_ITERATIONS)
        else:
            snes.getLineSearch().setType("none")
            snes.setTolerances(stol=_SHORTEST_SEARCH, max_it=_MAX_PLAIN_ITERATIONS)
        snes.setConvergenceTest(_StepTest(self._noise))

    def solve(
        self,
        residual: Callable[[Array], Array],
        jacobian: Callable[[int], sparse.csr_array | None],
        guess: Array,
        *,
        linear: bool,
        search: bool,
    ) -> tuple[Array, str | None]:
        """Iterate x <- x - J^-1 residual(x).

        Args:
            residual: The function whose root is wanted.
            jacobian: Given the number of the iteration, returns J where the residual was last
                taken, or None to keep the old one.
            guess: The first x.
            linear: Take one step only, which then is exact.
            search: Shorten each step, by backtracking, until the residual falls.

        Returns:
            The last x, and PETSc's reason if it did not converge.
        """

        def set_residual(snes: Any, x: Any, result: Any) -> None:
            result.array[:] = residual(x.array_r)

        def set_jacobian(snes: Any, *_: Any) -> None:
            matrix = jacobian(snes.getIterationNumber())
            if matrix is not None:
                self._load(matrix)

        snes = self._snes
        self._choose_method(linear, search)
        snes.setFunction(set_residual, self._residual)
        snes.setJacobian(set_jacobian, self._matrix)
        self._unknowns.array[:] = guess
        snes.solve(None, self._unknowns)
        reason = snes.getConvergedReason()
        x = self._unknowns.array_r.copy()

        # The callbacks would keep their owner alive.
        snes.setFunction(lambda *_: None, self._residual)
        snes.setJacobian(lambda *_: None, self._matrix)
        snes.setConvergenceTest(None)
        if reason > 0 and np.isfinite(x).all():
            return x, None
        return x, _REASON_NAMES.get(reason, str(reason))
