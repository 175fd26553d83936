"""Newton's method on SciPy's SuperLU. SciPy's own root finders take no sparse Jacobian."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import norm
from scipy.sparse.linalg import splu

from ...problem.arrays import Array
from ..newton import MAX_PLAIN_ITERATIONS, MAX_SEARCH_ITERATIONS, SHORTEST_SEARCH, Newton, StepTest

# Armijo's rule: a step has to achieve this share of the fall that its slope promises. The customary
# value.
_SUFFICIENT_FALL = 1e-4
_MAX_HALVINGS = 40  # down to 1e-12 of the step
# The matrices are nearly symmetric and definite, so a diagonal pivot serves unless it is below this
# share of its column. Other pivots would spoil the ordering.
_PIVOT_THRESHOLD = 0.01


def _size(vector: Array) -> float:
    return float(norm(vector, check_finite=False))


def _backtrack(
    residual: Callable[[Array], Array], x: Array, step: Array, before: float
) -> tuple[Array, Array] | None:
    """Halve a step until the residual's norm falls from ``before``. Return it, and the residual."""
    share = 1.0
    for _ in range(_MAX_HALVINGS):
        after = residual(x - share * step)
        if _size(after) <= (1 - _SUFFICIENT_FALL * share) * before:
            return share * step, after
        share /= 2
    return None


class SuperLuNewton(Newton):
    """Newton's method, with a line search that halves the step."""

    _factors: Any = None

    def _factorise(self, matrix: sparse.csr_array) -> None:
        self._factors = None  # frees their memory first
        self._factors = splu(
            matrix.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=_PIVOT_THRESHOLD,
            options={"SymmetricMode": True},
        )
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
        x = guess
        left_over = residual(x)
        test = StepTest(self._noise)
        for iteration in range(MAX_SEARCH_ITERATIONS if search else MAX_PLAIN_ITERATIONS):
            if not np.isfinite(left_over).all():
                return x, "the residual is not finite"
            if not left_over.any():
                return x, None
            matrix = jacobian(iteration)
            if matrix is not None:
                try:
                    self._factorise(matrix)
                except RuntimeError:
                    self._factors = None
            if self._factors is None:
                return x, "the matrix is singular"
            step = self._factors.solve(left_over)
            if not np.isfinite(step).all():
                return x, "the matrix is singular"
            if linear or test.converged(_size(step), _size(x - step)):
                return x - step, None

            if search and _size(step) > SHORTEST_SEARCH * _size(x):
                found = _backtrack(residual, x, step, _size(left_over))
                if found is None:
                    return x, "no step lowers the residual"
                step, left_over = found
            else:
                left_over = residual(x - step)
            x = x - step
        return x, "too many iterations"
