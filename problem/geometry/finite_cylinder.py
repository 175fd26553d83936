"""A cylinder of finite height, solid or hollow, whose field is symmetric about its axis."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .base import Coordinate, Geometry, Place, Side, meridian_points


@dataclass(frozen=True)
class FiniteCylinder(Geometry):
    """r is the distance from the axis, and z runs along it up to ``height`` (m).

    dV = 2 pi r dr dz.
    """

    height: float

    name = "finite cylinder"
    power = 1
    extent = 2 * math.pi
    rate_unit = "W"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return *super().coordinates, Coordinate("z", 0.0, self.height, conductivity="k_axial")

    @property
    def sides(self) -> tuple[Side, ...]:
        return *super().sides, Side("bottom", 1, 0.0, -1), Side("top", 1, self.height, +1)

    @property
    def transverse_measure(self) -> float:
        return self.height

    def scale_factors(self, place: Place) -> Place:
        return np.ones_like(place[0]), np.ones_like(place[0])

    def to_cartesian(self, place: Place) -> Array:
        return meridian_points(*place)

    def from_cartesian(self, points: Array) -> Place:
        return np.hypot(points[..., 0], points[..., 1]), points[..., 2]
