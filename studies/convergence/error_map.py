"""Where the errors of one result lie, condensed to what a picture needs."""

import numpy as np

from ...problem.arrays import Array
from ...problem.geometry import Geometry
from ..describe.elements import FieldMap
from .sampled import Samples

_MOST_RINGS = 40  # patches of a map across the layers
_MOST_RINGS_IN_SPACE = 18  # with three coordinates; and as many patches to a right angle
_SECTORS_PER_RING = 3  # along an angle; along a length there are as many patches as across
_MOST_MARKS = 2_000  # points of a profile that are kept from each batch
# Points lie on one line across the layers if their angles agree to this many radians, or their
# heights to this share of the body's. Five digits allow that.
_ONE_LINE = 1e-3


def _patch_counts(geometry: Geometry, points: int) -> list[int]:
    """Return the number of patches along each coordinate, so that most of them hold a point."""
    if geometry.dimension == 3:
        rings = int(np.clip(np.cbrt(points) / 3, 2, _MOST_RINGS_IN_SPACE))
        per_right_angle = int(np.clip(np.sqrt(points) / 12, 2, _MOST_RINGS_IN_SPACE))
        turns = [round(along.high / (np.pi / 2)) for along in geometry.transverse]
        return [rings, *(per_right_angle * count for count in turns)]
    rings = int(np.clip(np.sqrt(points) / 2, 2, _MOST_RINGS))
    along = [_SECTORS_PER_RING * rings if own.angular else rings for own in geometry.transverse]
    return [rings, *along]


class ErrorMap:
    """Collects the largest error in each patch of the body, and the signed error against r."""

    def __init__(self, geometry: Geometry, radii: Array, points: int) -> None:
        self._geometry = geometry
        rings, *counts = _patch_counts(geometry, points)
        self._lines = [np.linspace(radii[0], radii[-1], rings + 1)]
        for along, count in zip(geometry.transverse, counts, strict=True):
            self._lines.append(np.linspace(along.low, along.high, count + 1))
        if not geometry.transverse:
            self._lines.append(np.array([0.0, np.pi]))  # one patch
        self._angular = all(coordinate.angular for coordinate in geometry.transverse)
        self._largest = np.full([len(line) - 1 for line in self._lines], np.nan)
        self._profile: list[Array] = []
        self._along_seen: list[Array] = []

    def add(self, samples: Samples, error: Array) -> None:
        """Take in the signed ``error`` at the points of a batch."""
        r = samples.place[0]
        along = samples.place[1:] or (np.zeros(()),)
        patch = np.zeros((), dtype=np.intp)
        for line, q in zip(self._lines, (r, *along), strict=True):
            patch = patch * (len(line) - 1) + np.searchsorted(line[1:-1], q)
        np.fmax.at(self._largest.reshape(-1), samples.flat(patch), np.abs(error).ravel())

        every = error.size // _MOST_MARKS + 1
        self._profile.append(np.array([samples.flat(r)[::every], error.ravel()[::every]]))
        if len(along) == 2:  # the direction, since the azimuth has a seam and none on the axis
            theta, azimuth = along
            along = (theta, np.sin(theta) * np.cos(azimuth), np.sin(theta) * np.sin(azimuth))
        seen = np.array([samples.flat(q) for q in along])
        if self._angular:  # the centre lies on every ray
            seen = seen[:, samples.flat(r) > 0]
        if seen.size:
            self._along_seen += [seen.min(axis=1), seen.max(axis=1)]

    def patches(self, title: str) -> FieldMap:
        """Return the largest error in each patch; NaN where a patch holds no point."""
        r, along, *around = self._lines
        azimuth = around[0] if around else None
        return FieldMap(title, self._geometry, r, along, self._largest, azimuth)

    def profile(self) -> Array | None:
        """Return a row of r and one of signed errors, if all points lie on one line along r."""
        slack = _ONE_LINE if self._angular else _ONE_LINE * self._lines[1][-1]
        if self._along_seen and np.ptp(self._along_seen, axis=0).max() > slack:
            return None
        points = np.hstack(self._profile)
        return np.asarray(points[:, np.argsort(points[0])])
