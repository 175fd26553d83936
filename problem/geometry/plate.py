"""A rectangular plate: a wall of finite height, long in the third direction."""

from ..arrays import Array
from .base import Coordinate, Place, plane_points
from .upright import Upright


class Plate(Upright):
    """r, which users call x, runs across the layers, and y along them up to ``height`` (m).

    dV = dx dy. Areas and heat rates are per metre of depth, which is along z.
    """

    name = "plate"
    power = 0
    extent = 1.0
    rate_unit = "W/m"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        across = Coordinate("r", self.inner, self.outer, symbol="x", conductivity="k_x")
        return across, Coordinate("y", 0.0, self.height, conductivity="k_y")

    def to_cartesian(self, place: Place) -> Array:
        return plane_points(*place)

    def from_cartesian(self, points: Array) -> Place:
        return points[..., 0], points[..., 1]
