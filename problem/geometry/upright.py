"""What a plate and a finite cylinder share: a straight coordinate from a bottom to a top."""

from dataclasses import dataclass

import numpy as np

from .base import Geometry, Place, Side


@dataclass(frozen=True)
class Upright(Geometry):
    """A body whose second coordinate is a length, from 0 up to ``height`` (m)."""

    height: float

    @property
    def sides(self) -> tuple[Side, ...]:
        return *super().sides, Side("bottom", 1, 0.0, -1), Side("top", 1, self.height, +1)

    @property
    def transverse_measure(self) -> float:
        return self.height

    def scale_factors(self, place: Place) -> Place:
        return np.ones_like(place[0]), np.ones_like(place[0])
