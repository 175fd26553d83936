"""A rectangular plate: a wall of finite height, long in the third direction."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .base import Coordinate, Geometry, Place, Side, plane_points


@dataclass(frozen=True)
class Plate(Geometry):
    """r, which users call x, runs across the layers, and y along them up to ``height`` (m).

    dV = dx dy. Areas and heat rates are per metre of depth, which is along z.
    """

    height: float

    name = "plate"
    power = 0
    extent = 1.0
    rate_unit = "W/m"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        across = Coordinate("r", self.inner, self.outer, symbol="x", conductivity="k_x")
        return across, Coordinate("y", 0.0, self.height, conductivity="k_y")

    @property
    def sides(self) -> tuple[Side, ...]:
        return *super().sides, Side("bottom", 1, 0.0, -1), Side("top", 1, self.height, +1)

    @property
    def transverse_measure(self) -> float:
        return self.height

    def scale_factors(self, place: Place) -> Place:
        return np.ones_like(place[0]), np.ones_like(place[0])

    def to_cartesian(self, place: Place) -> Array:
        return plane_points(*place)

    def from_cartesian(self, points: Array) -> Place:
        return points[..., 0], points[..., 1]
