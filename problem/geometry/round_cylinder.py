"""A long cylinder, solid or hollow, whose field varies all round it."""

import math

import numpy as np

from ..arrays import Array
from .base import Coordinate, Geometry, Place, plane_points

FULL_TURN = 2 * math.pi


def azimuth(last: float, *, periodic: bool) -> Coordinate:
    """Return the angle from +x towards +y, which runs up to ``last`` radians."""
    return Coordinate(
        "azimuth", 0.0, last, angular=True, periodic=periodic, conductivity="k_azimuthal"
    )


class RoundCylinder(Geometry):
    """r is the distance from the axis, which is z. Areas and heat rates are per metre of length.

    dV = r dr d(azimuth), and the scale factors are 1 and r.
    """

    name = "long cylinder"
    power = 1
    extent = 1.0
    rate_unit = "W/m"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return *super().coordinates, azimuth(FULL_TURN, periodic=True)

    @property
    def transverse_measure(self) -> float:
        return self.coordinates[1].high

    def scale_factors(self, place: Place) -> Place:
        r = place[0]
        return np.ones_like(r), r

    def to_cartesian(self, place: Place) -> Array:
        r, angle = place
        return plane_points(r * np.cos(angle), r * np.sin(angle))

    def from_cartesian(self, points: Array) -> Place:
        x, y = points[..., 0] + 0.0, points[..., 1] + 0.0  # without negative zeros
        # The angle wraps round in the middle of what the body leaves of a full turn.
        wrap = (self.coordinates[1].high - FULL_TURN) / 2
        angle = np.arctan2(y, x)
        return np.hypot(x, y), np.where(angle < wrap, angle + FULL_TURN, angle)
