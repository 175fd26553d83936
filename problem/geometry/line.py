"""A fin in the one-dimensional model: a line with a cross-section."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .base import Geometry, Place, Side, meridian_points


@dataclass(frozen=True)
class Line(Geometry):
    """r is the distance from the base, and dV = A(r) dr. In space, it lies along z.

    Attributes:
        section: The area A of the cross-section, in m2, as a function of r.
    """

    section: Callable[[Array], Array]

    name = "fin"
    power = 0
    extent = 1.0
    rate_unit = "W"

    @property
    def sides(self) -> tuple[Side, ...]:
        return Side("base", 0, self.inner, -1), Side("tip", 0, self.outer, +1)

    def weight(self, axis: int, q: Array) -> Array:
        return self.section(q)

    def to_cartesian(self, place: Place) -> Array:
        return meridian_points(np.zeros(()), place[0])

    def from_cartesian(self, points: Array) -> Place:
        return (points[..., 2],)


class WideLine(Line):
    """A very wide fin. Areas and heat rates are per metre of width."""

    rate_unit = "W/m"
