"""A sphere and a hemisphere, solid or hollow, whose fields are symmetric about the z axis."""

import math
from typing import ClassVar

import numpy as np

from ..arrays import Array
from .base import Coordinate, Geometry, Place, Side, meridian_points


def polar_angle(last: float) -> Coordinate:
    """Return the angle from the +z pole, which runs up to ``last`` radians."""
    return Coordinate("theta", 0.0, last, angular=True, symbol="θ", conductivity="k_polar")


class Sphere(Geometry):
    """r is the distance from the centre, and theta the angle from the +z pole.

    dV = 2 pi r^2 sin(theta) dr dtheta, and the scale factors are 1 and r.
    """

    name = "sphere"
    power = 2
    extent = 2 * math.pi
    rate_unit = "W"
    last_angle: ClassVar[float] = math.pi

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return *super().coordinates, polar_angle(self.last_angle)

    @property
    def transverse_measure(self) -> float:
        return 2.0

    def weight(self, axis: int, q: Array) -> Array:
        if axis == 0:
            return q**2
        return np.sin(q)

    def scale_factors(self, place: Place) -> Place:
        r = place[0]
        return np.ones_like(r), r

    def to_cartesian(self, place: Place) -> Array:
        r, theta = place
        return meridian_points(r * np.sin(theta), r * np.cos(theta))

    def from_cartesian(self, points: Array) -> Place:
        distance = np.hypot(points[..., 0], points[..., 1])
        height = points[..., 2] + 0.0  # without a negative zero, which would put the centre at pi
        return np.hypot(distance, height), np.arctan2(distance, height)


class Hemisphere(Sphere):
    """The half of a sphere above z = 0. Its flat side is the base."""

    name = "hemisphere"
    last_angle = math.pi / 2

    @property
    def sides(self) -> tuple[Side, ...]:
        return *super().sides, Side("base", 1, self.last_angle, +1)

    @property
    def transverse_measure(self) -> float:
        return 1.0
