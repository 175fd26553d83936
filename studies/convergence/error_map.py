"""Where the errors of one result lie, condensed to what a picture needs."""

import numpy as np

from ...problem.arrays import Array
from ...problem.geometry import Geometry
from ..describe.elements import FieldMap
from .sampled import Samples

_MOST_RINGS = 40  # patches of a map across the layers
_SECTORS_PER_RING = 3  # along an angle; along a length there are as many patches as across
_MOST_MARKS = 2_000  # points of a profile that are kept from each batch
# Points lie on one line across the layers if their angles agree to this many radians, or their
# heights to this share of the body's. Five digits allow that.
_ONE_LINE = 1e-3


class ErrorMap:
    """Collects the largest error in each patch of the body, and the signed error against r."""

    def __init__(self, geometry: Geometry, radii: Array, points: int) -> None:
        self._geometry = geometry
        rings = int(np.clip(np.sqrt(points) / 2, 2, _MOST_RINGS))
        self._radii = np.linspace(radii[0], radii[-1], rings + 1)
        self._along = np.array([0.0, np.pi])  # one patch, in a body that has only r
        self._angular = all(coordinate.angular for coordinate in geometry.transverse)
        if geometry.transverse:
            (along,) = geometry.transverse
            count = _SECTORS_PER_RING * rings if along.angular else rings
            self._along = np.linspace(along.low, along.high, count + 1)
        self._largest = np.full((rings, len(self._along) - 1), np.nan)
        self._profile: list[Array] = []
        self._along_seen: list[float] = []

    def add(self, samples: Samples, error: Array) -> None:
        """Take in the signed ``error`` at the points of a batch."""
        r = samples.place[0]
        along = samples.place[1] if len(samples.place) > 1 else np.zeros(())
        ring = np.searchsorted(self._radii[1:-1], r)
        column = np.searchsorted(self._along[1:-1], along)
        patch = samples.flat(ring * self._largest.shape[1] + column)
        np.fmax.at(self._largest.reshape(-1), patch, np.abs(error).ravel())

        every = error.size // _MOST_MARKS + 1
        self._profile.append(np.array([samples.flat(r)[::every], error.ravel()[::every]]))
        seen = samples.flat(along)
        if self._angular:  # the centre lies on every ray
            seen = seen[samples.flat(r) > 0]
        if seen.size:
            self._along_seen += [seen.min(), seen.max()]

    def patches(self, title: str) -> FieldMap:
        """Return the largest error in each patch; NaN where a patch holds no point."""
        return FieldMap(title, self._geometry, self._radii, self._along, self._largest)

    def profile(self) -> Array | None:
        """Return a row of r and one of signed errors, if all points lie on one line along r."""
        slack = _ONE_LINE if self._angular else _ONE_LINE * self._along[-1]
        if self._along_seen and np.ptp(self._along_seen) > slack:
            return None
        points = np.hstack(self._profile)
        return np.asarray(points[:, np.argsort(points[0])])
