"""A sphere and a hemisphere, solid or hollow, whose fields vary round the z axis as well."""

import numpy as np

from ..arrays import Array
from .base import Coordinate, Place
from .round_cylinder import FULL_TURN, azimuth
from .sphere import Hemisphere, Sphere


class RoundSphere(Sphere):
    """r and theta are those of `Sphere`, and the azimuth runs from +x towards +y.

    dV = r^2 sin(theta) dr dtheta d(azimuth), and the scale factors are 1, r and r sin(theta).
    """

    extent = 1.0

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return *super().coordinates, azimuth(FULL_TURN, periodic=True)

    @property
    def transverse_measure(self) -> float:
        return FULL_TURN * super().transverse_measure

    def weight(self, axis: int, q: Array) -> Array:
        if axis == 2:
            return np.ones_like(q)
        return super().weight(axis, q)

    def scale_factors(self, place: Place) -> Place:
        r, theta = place[:2]
        return np.ones_like(r), r, r * np.sin(theta)

    def to_cartesian(self, place: Place) -> Array:
        r, theta, angle = np.broadcast_arrays(*place)
        distance = r * np.sin(theta)
        return np.stack([distance * np.cos(angle), distance * np.sin(angle), r * np.cos(theta)], -1)

    def from_cartesian(self, points: Array) -> Place:
        x, y = points[..., 0] + 0.0, points[..., 1] + 0.0  # without negative zeros
        return *super().from_cartesian(points), np.arctan2(y, x) % FULL_TURN


class RoundHemisphere(RoundSphere, Hemisphere):
    """The half of a `RoundSphere` above z = 0. Its flat side is the base."""
