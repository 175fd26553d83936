"""Where a heat rate is going, by its values on the last three levels alone."""

import math
from collections.abc import Sequence

import numpy as np

# All are choices, which docs/verdict-rules.md states.
_SLOWEST_ORDER = 0.25  # that of a gradient at the tip of a slit with one side held
_FASTEST_ORDER = 10
_LIKELY_MARGIN = 1.5
_UTMOST_MARGIN = 3
_UNSETTLED_MARGIN = 100  # where the changes do not shrink
_SHARE_OF_EARLIER = 0.25  # of the change before the last, in case the last is small by chance
_LEAST_STEP = 0.05  # the logarithm of a ratio of sizes is taken as at least this


class Trend:
    """How three ``values`` change with the mesh ``sizes``, from coarse to fine.

    Attributes:
        order: That at which the changes shrink.
    """

    def __init__(self, values: Sequence[float], sizes: Sequence[float]) -> None:
        self._values = values
        self._steps = np.maximum(-np.diff(np.log(sizes)), _LEAST_STEP)
        # The change for each e-fold of refinement, in the step before the last and in the last
        self._slopes = np.diff(values) / self._steps
        before, last = np.log(np.abs(self._slopes) + 1e-300)
        self.order = float(2 * (before - last) / self._steps.sum())

    @property
    def _to_come(self) -> float:
        """The signed change from the finest mesh to a size of zero, after Richardson."""
        order = min(max(self.order, _SLOWEST_ORDER), _FASTEST_ORDER)
        step = self._steps[1]
        return float(self._slopes[1] * step / math.expm1(min(order * step, 100)))

    @property
    def _by_parabola(self) -> float:
        """The limit if the error is a h + b h^2. Those terms may cancel, and turn the rate back."""
        sizes = np.exp([0.0, *-np.cumsum(self._steps)])
        return float(np.linalg.solve(np.vander(sizes), self._values)[-1])

    @property
    def limits(self) -> tuple[float, float]:
        """Two values that it may tend to. The first is Richardson's, or else the last value."""
        one_way = np.sign(self._slopes[0]) == np.sign(self._slopes[1])
        if one_way and self.order >= _SLOWEST_ORDER:
            return self._values[-1] + self._to_come, self._by_parabola
        return self._values[-1], self._by_parabola

    @property
    def likely_reach(self) -> float:
        """How far it may still move, if it does so as it has, or at first order."""
        before, last = np.abs(self._slopes).tolist()
        extrapolated = max(abs(self._to_come), abs(self._by_parabola - self._values[-1]))
        return float(_LIKELY_MARGIN * max(extrapolated, last, _SHARE_OF_EARLIER * before))

    @property
    def utmost_reach(self) -> float:
        """How far it may still move, with every doubt settled in the solver's favour."""
        largest = float(np.abs(self._slopes).max())
        if self.order < _SLOWEST_ORDER:
            return _UNSETTLED_MARGIN * largest
        return _UTMOST_MARGIN * largest / min(self.order, 1)
