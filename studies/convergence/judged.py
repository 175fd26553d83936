"""What every result with a verdict offers."""

from collections.abc import Sequence
from dataclasses import dataclass

from .verdict import Convergence, Level, Verdict


@dataclass(frozen=True)
class Judged:
    convergence: Convergence

    @property
    def verdict(self) -> Verdict:
        """One of "pass", "fail" and "inconclusive"."""
        return self.convergence.verdict

    @property
    def reason(self) -> str:
        return self.convergence.reason

    @property
    def expected_order(self) -> float:
        return self.convergence.criteria.order

    @property
    def observed_order(self) -> float | None:
        return self.convergence.observed_order

    @property
    def levels(self) -> Sequence[Level]:
        """The errors of each mesh, from coarse to fine."""
        return self.convergence.levels
