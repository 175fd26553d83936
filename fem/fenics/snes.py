"""Newton's method through PETSc's SNES: with a direct solver, or with algebraic multigrid."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...problem.arrays import Array, Indices
from ..newton import (
    CONVERGED_STEP,
    MAX_PLAIN_ITERATIONS,
    MAX_SEARCH_ITERATIONS,
    SHORTEST_SEARCH,
    Newton,
    StepTest,
)
from ..ranks import ALONE, Ranks
from .libraries import COMM, PETSc

_Reason = PETSc.SNES.ConvergedReason
_REASON_NAMES = {code: name for name, code in vars(_Reason).items() if name.isupper()}

# MUMPS factorises larger systems sooner than PETSc's own LU, but each of its solves is slower.
# It alone works over several ranks.
_MUMPS_FROM_SIZE = 100_000
HAS_MUMPS = bool(PETSc.Sys.hasExternalPackage("mumps"))

# Iterations. The error that is left in T - origin, as a share of that, is five orders or more below
# the error of any mesh that fits in memory. A step of Newton's method need only be roughly right.
_ITERATION_ERROR = 1e-10
_NEWTON_STEP_ERROR = 1e-3
_MAX_KRYLOV_ITERATIONS = 2_000
# Smoothed aggregation, tuned on wound shells and solid spheres. Cells on the axis and in thin plies
# are far from square, where smoothing point by point takes five times as many iterations as an
# incomplete factorisation does.
_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_aggressive_coarsening": 0,
    "pc_gamg_coarse_eq_limit": 1000,
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "bjacobi",
    "mg_levels_sub_pc_factor_shift_type": "positive_definite",
}
# The stages of a transient solve with one matrix for loads that are much alike. Starting from the
# best combination of the earlier solutions halves their iterations.
_CONJUGATE_GRADIENTS = {
    "ksp_type": "cg",
    "mg_levels_sub_pc_type": "icc",
    "ksp_guess_type": "fischer",
    "ksp_guess_fischer_model": "1,20",
}
_GMRES = {"ksp_type": "gmres", "ksp_gmres_restart": 100, "mg_levels_sub_pc_type": "ilu"}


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

    _tolerance = CONVERGED_STEP

    def __init__(self, size: int, noise: float, ranks: Ranks = ALONE) -> None:
        super().__init__(size, noise)
        self._ranks = ranks
        self._own = ranks.share(np.arange(size))
        comm = ranks.communicator or COMM
        sizes = len(self._own), size
        self._snes = PETSc.SNES().create(comm)
        self._unknowns = PETSc.Vec().createMPI(sizes, comm=comm)
        self._residual = self._unknowns.duplicate()
        self._matrix = PETSc.Mat().createAIJ((sizes, sizes), nnz=0, comm=comm)
        self._columns: Indices | None = None  # the matrix's pattern
        self._choose_solver(self._snes.getKSP(), size)

    def close(self) -> None:
        for part in (self._snes, self._unknowns, self._residual, self._matrix):
            part.destroy()

    def _choose_solver(self, krylov: Any, size: int) -> None:
        krylov.setType("preonly")
        direct = krylov.getPC()
        direct.setType("lu")
        if HAS_MUMPS and (size > _MUMPS_FROM_SIZE or self._ranks.size > 1):
            direct.setFactorSolverType("mumps")
        direct.setFactorShift("none")

    def _load(self, matrix: sparse.csr_array) -> None:
        """Copy ``matrix`` to PETSc, which will factorise it or build its preconditioner."""
        matrix = self._ranks.rows(matrix)
        row_starts = matrix.indptr.astype(PETSc.IntType)
        columns = matrix.indices.astype(PETSc.IntType)
        same_pattern = self._columns is not None and np.array_equal(self._columns, columns)
        if self._ranks.all(same_pattern):
            self._matrix.setValuesCSR(row_starts, columns, matrix.data)
        else:
            self._matrix.setPreallocationCSR((row_starts, columns, matrix.data))
        self._matrix.assemble()
        self._columns = columns
        self.factorisations += 1

    def _choose_accuracy(self, guess: Array, linear: bool) -> None:
        """A direct solver has none to choose."""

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
        snes.setConvergenceTest(_SnesTest(self._noise, self._tolerance))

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
            result.array[:] = residual(self._ranks.whole(x.array_r))[self._own]

        def set_jacobian(snes: Any, *_: Any) -> None:
            matrix = jacobian(snes.getIterationNumber())
            if matrix is not None:
                self._load(matrix)

        snes = self._snes
        self._choose_method(linear, search)
        self._choose_accuracy(guess, linear)
        snes.setFunction(set_residual, self._residual)
        snes.setJacobian(set_jacobian, self._matrix)
        self._unknowns.array[:] = guess[self._own]
        snes.solve(None, self._unknowns)
        reason = snes.getConvergedReason()
        x = self._ranks.whole(self._unknowns.array_r)

        # The callbacks would keep their owner alive.
        snes.setFunction(lambda *_: None, self._residual)
        snes.setJacobian(lambda *_: None, self._matrix)
        snes.setConvergenceTest(None)
        if reason > 0 and np.isfinite(x).all():
            return x, None
        return x, _REASON_NAMES.get(reason, str(reason))


class MultigridNewton(SnesNewton):
    """The same, with a Krylov method and algebraic multigrid, over several ``ranks``.

    The method is conjugate gradients if the Jacobian is symmetric and ``definite``, and else GMRES.
    """

    _tolerance = _ITERATION_ERROR

    def __init__(self, size: int, noise: float, ranks: Ranks, definite: bool) -> None:
        self._definite = definite
        super().__init__(size, noise, ranks)

    def _choose_solver(self, krylov: Any, size: int) -> None:
        # Multigrid reads its options when it is set up. The prefix keeps them from other solvers.
        method = _CONJUGATE_GRADIENTS if self._definite else _GMRES
        prefix = f"shellheat_{method['ksp_type']}_"
        options = PETSc.Options(prefix)
        for key, value in (_MULTIGRID | method).items():
            options[key] = value
        krylov.setOptionsPrefix(prefix)
        krylov.setFromOptions()

    def _choose_accuracy(self, guess: Array, linear: bool) -> None:
        """The preconditioned residual, on which the iterations stop, is about the error in K."""
        self._snes.getKSP().setTolerances(
            rtol=_ITERATION_ERROR if linear else _NEWTON_STEP_ERROR,
            atol=_ITERATION_ERROR * math.sqrt(math.fsum(guess**2)) + self._noise,
            max_it=_MAX_KRYLOV_ITERATIONS,
        )
