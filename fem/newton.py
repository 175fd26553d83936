"""Newton's method through PETSc's SNES, with a direct solver."""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..problem.arrays import Array
from .backend import COMM, PETSc

_REASONS = {code: name for name, code in vars(PETSc.SNES.ConvergedReason).items() if name.isupper()}


class Newton:
    """Solves residual(x) = 0. A factorisation is kept for as long as the Jacobian is.

    Convergence is judged by the size of the step against x, plus ``noise`` per unknown, so it does
    not depend on the units or the scale of the problem.
    """

    def __init__(self, size: int, noise: float) -> None:
        self._snes, self._noise = PETSc.SNES().create(COMM), noise * size**0.5
        self._x, self._f = (PETSc.Vec().createSeq(size, comm=COMM) for _ in range(2))
        self._matrix = PETSc.Mat().createAIJ((size, size), nnz=0, comm=COMM)
        self._pattern: Any = None
        self.factorisations = 0
        ksp = self._snes.getKSP()
        ksp.setType("preonly")
        ksp.getPC().setType("lu")
        # MUMPS factorises large systems sooner, but each of its solves is slower.
        if size > 100_000 and PETSc.Sys.hasExternalPackage("mumps"):
            ksp.getPC().setFactorSolverType("mumps")
        ksp.getPC().setFactorShift("none")
        for part in (self._snes, self._x, self._f, self._matrix):
            weakref.finalize(self, part.destroy).atexit = False

    def _load(self, matrix: sparse.csr_array) -> None:
        csr = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data
        if self._pattern is not None and np.array_equal(self._pattern, csr[1]):
            self._matrix.setValuesCSR(*csr)
        else:
            self._matrix.setPreallocationCSR(csr)
        self._matrix.assemble()
        self._pattern = csr[1]
        self.factorisations += 1

    def solve(
        self,
        residual: Callable[[Array], Array],
        jacobian: Callable[[int], sparse.csr_array | None],
        guess: Array,
        *,
        linear: bool,
        search: bool,
    ) -> tuple[Array, str | None]:
        """Return the last iterate, and PETSc's reason if it did not converge.

        ``jacobian(iteration)`` is taken where the residual was last; None keeps the old matrix.
        """
        snes, steps = self._snes, [np.inf]

        def function(_: Any, x: Any, f: Any) -> None:
            f.array[:] = residual(x.array_r)

        def matrix(snes: Any, *_: Any) -> None:
            if (new := jacobian(snes.getIterationNumber())) is not None:
                self._load(new)

        def test(_: Any, iteration: int, norms: tuple[float, float, float]) -> int:
            size, step, misfit = norms
            reasons = PETSc.SNES.ConvergedReason
            if not np.isfinite(misfit):
                return int(reasons.DIVERGED_DTOL)
            stalled = steps[-1] / 2 < step < 1e-8 * size  # at the level of rounding
            if misfit == 0 or (iteration and (step <= 1e-11 * size + self._noise or stalled)):
                return int(reasons.CONVERGED_SNORM_RELATIVE)
            steps.append(step if iteration else np.inf)
            return int(reasons.ITERATING)

        snes.setType("ksponly" if linear else "newtonls")
        snes.setFunction(function, self._f)
        snes.setJacobian(matrix, self._matrix)
        if not linear:
            snes.getLineSearch().setType("bt" if search else "none")
            snes.setTolerances(stol=1e-7, max_it=60 if search else 20)
            snes.setConvergenceTest(test)
        self._x.array[:] = guess
        snes.solve(None, self._x)
        reason, x = snes.getConvergedReason(), self._x.array_r.copy()
        # The callbacks would keep their owner alive.
        snes.setFunction(lambda *_: None, self._f)
        snes.setJacobian(lambda *_: None, self._matrix)
        snes.setConvergenceTest(None)
        return x, None if reason > 0 and np.isfinite(x).all() else _REASONS.get(reason, str(reason))
