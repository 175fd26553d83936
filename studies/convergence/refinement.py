"""By how much one mesh is finer than another, and how sure that is."""

import math
from dataclasses import dataclass

from .levels import Level

_IRREGULAR = 0.02  # scatter; it is 0 for regular meshes, and from 0.03 up for unstructured ones


@dataclass(frozen=True)
class Refinement:
    """The step from one level to a finer one. Ratios are given by their logarithms."""

    coarse: Level
    fine: Level

    @property
    def stated(self) -> float:
        """log(h_coarse / h_fine)."""
        return math.log(self.coarse.h / self.fine.h)

    @property
    def effective(self) -> float:
        """The refinement that the exact field feels; the stated one, if that is not known."""
        if self.coarse.effective_h is None or self.fine.effective_h is None:
            return self.stated
        return math.log(self.coarse.effective_h / self.fine.effective_h)

    @property
    def scatter(self) -> float:
        return self.coarse.scatter + self.fine.scatter

    @property
    def irregular(self) -> bool:
        """Whether the finer mesh is no finer copy of the coarser, so that errors fall unevenly."""
        return self.fine.scatter > _IRREGULAR

    @property
    def likely(self) -> float:
        """The best guess. On irregular meshes, the mean of the two predicts the errors best."""
        if self.irregular:
            return (self.stated + self.effective) / 2
        return self.stated

    @property
    def least(self) -> float:
        """The smallest refinement that is plausible."""
        return min(self.stated, self.effective) - self.scatter

    @property
    def doubt(self) -> float:
        """How far the true refinement may be from the stated one, either way."""
        return abs(self.stated - self.effective) + self.scatter

    @property
    def best_order(self) -> float:
        """The order in L2, if every doubt about the sizes is settled in the solver's favour."""
        if self.least <= 0 or not (self.coarse.l2 and self.fine.l2):
            return math.inf
        gain = math.log(self.coarse.l2 / self.fine.l2)
        return gain / self.least if gain > 0 else gain / self.stated
