"""Newton's method: what a backend has to offer, and when it has converged."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from scipy import sparse

from ..problem.arrays import Array

# Steps, as shares of the size of the solution. All are tuned, well below any mesh's error.
CONVERGED_STEP = 2e-12
# Only steps below this tell of those to come. An iteration that has diverged can fall back by many
# orders at a time, and be nowhere near a root.
_NEAR = 1e-2
_STALLED_STEP = 1e-8  # a step below this that no longer halves is rounding error
SHORTEST_SEARCH = 1e-7  # the line search accepts a step below this as it is

MAX_SEARCH_ITERATIONS = 60
MAX_PLAIN_ITERATIONS = 20


class StepTest:
    """The convergence test of one solve.

    The error that is left may be ``tolerance`` times the solution, plus ``noise``.
    """

    def __init__(self, noise: float, tolerance: float = CONVERGED_STEP) -> None:
        self._noise = noise
        self._tolerance = tolerance
        self._last_step = math.inf
        self._last_ratio = math.inf

    def converged(self, step: float, size: float) -> bool:
        """Tell from the 2-norms of the latest ``step`` and of the solution.

        Once the steps shrink by a ratio q < 1/2, all further ones add up to q / (1 - q) of the
        last. The larger of the last two ratios is taken for q.
        """
        ratio = step / self._last_step if 0 < self._last_step < math.inf else math.inf
        q = min(max(ratio, self._last_ratio), 0.5)
        small = step * q / (1 - q) <= self._tolerance * size + self._noise
        small = small and step <= _NEAR * size + self._noise
        stalled = self._last_step / 2 < step < _STALLED_STEP * size
        self._last_step = step
        self._last_ratio = ratio
        return small or stalled


class Newton(ABC):
    """Solves residual(x) = 0 for ``size`` unknowns, keeping a factorisation while it serves.

    Convergence is judged by the size of the step against x, plus ``noise`` per unknown, so it does
    not depend on the units or the scale of the problem.

    Attributes:
        factorisations: How many Jacobians have been factorised, or given a preconditioner.
    """

    def __init__(self, size: int, noise: float) -> None:
        self.factorisations = 0
        self._noise = noise * math.sqrt(size)

    def close(self) -> None:  # noqa: B027
        """Free its matrices. Ranks that share a solve have to do so together."""

    @abstractmethod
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
            The last x, and the reason if it did not converge.
        """
