"""A long cylinder, solid or hollow."""

import math

import numpy as np

from ..arrays import Array
from .base import Geometry, Place, meridian_points


class Cylinder(Geometry):
    """r is the distance from the axis. Areas and heat rates are per metre of length."""

    name = "cylinder"
    power = 1
    extent = 2 * math.pi
    rate_unit = "W/m"

    def to_cartesian(self, place: Place) -> Array:
        return meridian_points(place[0], np.zeros(()))

    def from_cartesian(self, points: Array) -> Place:
        return (np.hypot(points[..., 0], points[..., 1]),)
