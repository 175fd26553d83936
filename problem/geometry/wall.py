"""A plane wall."""

import numpy as np

from ..arrays import Array
from .base import Geometry, Place, meridian_points


class Wall(Geometry):
    """r is the distance from the inner face. Areas and heat rates are per square metre."""

    name = "wall"
    power = 0
    extent = 1.0
    rate_unit = "W/m2"

    def to_cartesian(self, place: Place) -> Array:
        return meridian_points(np.zeros(()), place[0])

    def from_cartesian(self, points: Array) -> Place:
        return (points[..., 2],)
