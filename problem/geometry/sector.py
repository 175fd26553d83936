"""A part of a long cylinder, solid or hollow, between two planes through its axis."""

import math
from dataclasses import dataclass

from .base import Coordinate, Side
from .round_cylinder import RoundCylinder, azimuth


@dataclass(frozen=True)
class Sector(RoundCylinder):
    """The azimuth runs from 0, at the side "start", to ``sector`` degrees, at the side "end"."""

    sector: float

    name = "sector"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return super().coordinates[0], azimuth(math.radians(self.sector), periodic=False)

    @property
    def sides(self) -> tuple[Side, ...]:
        last = math.radians(self.sector)
        return *super().sides, Side("start", 1, 0.0, -1), Side("end", 1, last, +1)
