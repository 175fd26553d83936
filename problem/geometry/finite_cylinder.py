"""A cylinder of finite height, solid or hollow, whose field is symmetric about its axis."""

import math

import numpy as np

from ..arrays import Array
from .base import Coordinate, Place, meridian_points
from .upright import Upright


class FiniteCylinder(Upright):
    """r is the distance from the axis, and z runs along it up to ``height`` (m).

    dV = 2 pi r dr dz.
    """

    name = "finite cylinder"
    power = 1
    extent = 2 * math.pi
    rate_unit = "W"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return *super().coordinates, Coordinate("z", 0.0, self.height, conductivity="k_axial")

    def to_cartesian(self, place: Place) -> Array:
        return meridian_points(*place)

    def from_cartesian(self, points: Array) -> Place:
        return np.hypot(points[..., 0], points[..., 1]), points[..., 2]
