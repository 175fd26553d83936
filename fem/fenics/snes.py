"""Newton's method through PETSc's SNES, with a direct solver."""

import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...problem.arrays import Array, Indices
from ..newton import MAX_PLAIN_ITERATIONS, MAX_SEARCH_ITERATIONS, SHORTEST_SEARCH, Newton, StepTest
from .libraries import COMM, PETSc

_Reason = PETSc.SNES.ConvergedReason
_REASON_NAMES = {code: name for name, code in vars(_Reason).items() if name.isupper()}

# MUMPS factorises larger systems sooner than PETSc's own LU, but each of its solves is slower.
_MUMPS_FROM_SIZE = 100_000


class _SnesTest(StepTest):
    """The convergence test in the form that SNES calls."""

    def __call__(self, snes: Any, iteration: int, norms: tuple[float, float, float]) -> int:
        size, step, residual = norms
        if not math.isfinite(residual):
            return int(_Reason.DIVERGED_DTOL)
        if residual == 0:
            return int(_Reason.CONVERGED_SNORM_RELATIVE)
        if iteration == 0:
            return int(_Reason.ITERATING)
        if self.converged(step, size):
            return int(_Reason.CONVERGED_SNORM_RELATIVE)
        return int(_Reason.ITERATING)


class SnesNewton(Newton):
    """Newton's method, with PETSc's backtracking line search. It fails with PETSc's reasons."""

    def __init__(self, size: int, noise: float) -> None:
        super().__init__(size, noise)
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
            snes.setTolerances(stol=SHORTEST_SEARCH, max_it=MAX_SEARCH_ITERATIONS)
        else:
            snes.getLineSearch().setType("none")
            snes.setTolerances(stol=SHORTEST_SEARCH, max_it=MAX_PLAIN_ITERATIONS)
        snes.setConvergenceTest(_SnesTest(self._noise))

    def solve(
        self,
        residual: Callable[[Array], Array],
        jacobian: Callable[[int], sparse.csr_array | None],
        guess: Array,
        *,
        linear: bool,
        search: bool,
    ) -> tuple[Array, str | None]:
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
