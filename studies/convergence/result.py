"""What every result with a verdict offers."""

from collections.abc import Sequence
from dataclasses import dataclass

from .levels import Convergence, Level, Verdict


@dataclass(frozen=True)
class ConvergenceResult:
    """The outcome of a study. ``convergence`` holds its levels, criteria and verdict."""

    convergence: Convergence

    @property
    def verdict(self) -> Verdict:
        """One of "pass", "fail" and "inconclusive"."""
        return self.convergence.verdict

    @property
    def reason(self) -> str:
        """Why the verdict is what it is, and what to do next."""
        return self.convergence.reason

    @property
    def expected_order(self) -> float:
        """The order in L2 that a correct solver shows."""
        return self.convergence.criteria.order

    @property
    def observed_order(self) -> float | None:
        """The order in L2 that was seen; None if the solution is exact, or there is one level."""
        return self.convergence.observed_order

    @property
    def levels(self) -> Sequence[Level]:
        """The errors of each mesh, from coarse to fine."""
        return self.convergence.levels
