"""A case that a faulty solver may have solved in place of the given one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import analytic
from ...problem import Fin
from ...problem.arrays import Array
from ...problem.geometry import Place
from ...problem.input.casefile import Case
from ..convergence import solutions
from ..convergence.exact import Exact


@dataclass(frozen=True)
class Change:
    """A changed case.

    Attributes:
        shift: By how much its r is less than the given case's, in m.
        stretch: The ratio of its times to the given case's.
    """

    case: Case
    shift: float = 0.0
    stretch: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.case, Fin) and self.case.exact:  # it solves only the given case
            object.__setattr__(self, "case", replace(self.case, exact=None))


class ChangedExact(Exact):
    """The reference of a changed case, read at the places and times of the given one."""

    def __init__(self, given: Exact, change: Change, tol: float | None) -> None:
        super().__init__(given.reference, given)
        self._change = change
        if isinstance(change.case, Fin):
            self._changed: Any = analytic.solve(change.case)
        else:
            self._changed = analytic.solve(change.case, tol=tol)

    def _where(self, place: Place, t: float | None) -> tuple[Place, float | None]:
        """Return the place and the time in the changed case, which may have other coordinates."""
        if isinstance(self._change.case, Fin):
            return place, t
        geometry = self._change.case.geometry
        r = place[0] - self._change.shift
        if geometry.dimension != len(place):  # the field is radial
            place = (r, *(np.zeros(()) for _ in geometry.transverse))
        stretched = None if t is None else t * self._change.stretch
        return geometry.clip((r, *place[1:])), stretched

    def _filled(self, values: Array, place: Place) -> Array:
        return np.broadcast_to(values, np.broadcast_shapes(*(q.shape for q in place))).copy()

    def temperature(self, place: Place, t: float | None) -> Array:
        return self._filled(solutions.temperature(self._changed, *self._where(place, t)), place)

    def error_estimate(self, place: Place, t: float | None, mean: bool) -> Array:
        error = solutions.error_estimate(self._changed, *self._where(place, t), mean=mean)
        return self._filled(error, place)

    def gradient(self, place: Place, T: Array, t: float | None) -> None:
        return None
