"""Where the errors of one result lie, condensed to what a picture needs."""

import numpy as np

from ...problem.arrays import Array
from ...problem.geometry import Geometry
from ..describe.elements import FieldMap
from .sampled import Samples

_MOST_RINGS = 40  # of a map; it has three times as many sectors
_MOST_MARKS = 2_000  # points of a profile that are kept from each batch
# Points lie on one ray if their angles agree to this many radians, which five digits allow.
_ONE_RAY = 1e-3


class ErrorMap:
    """Collects the largest error in each patch of the body, and the signed error against r."""

    def __init__(self, geometry: Geometry, radii: Array, points: int) -> None:
        rings = int(np.clip(np.sqrt(points) / 2, 2, _MOST_RINGS))
        self._radii = np.linspace(radii[0], radii[-1], rings + 1)
        self._angles = np.array([0.0, np.pi])
        if geometry.transverse:
            (angle,) = geometry.transverse
            self._angles = np.linspace(angle.low, angle.high, 3 * rings + 1)
        self._largest = np.full((rings, len(self._angles) - 1), np.nan)
        self._profile: list[Array] = []
        self._angles_seen: list[float] = []

    def add(self, samples: Samples, error: Array) -> None:
        """Take in the signed ``error`` at the points of a batch."""
        r = samples.place[0]
        theta = samples.place[1] if len(samples.place) > 1 else np.zeros(())
        ring = np.searchsorted(self._radii[1:-1], r)
        sector = np.searchsorted(self._angles[1:-1], theta)
        patch = samples.flat(ring * self._largest.shape[1] + sector)
        np.fmax.at(self._largest.reshape(-1), patch, np.abs(error).ravel())

        every = error.size // _MOST_MARKS + 1
        self._profile.append(np.array([samples.flat(r)[::every], error.ravel()[::every]]))
        off_centre = samples.flat(theta)[samples.flat(r) > 0]  # the centre lies on every ray
        if off_centre.size:
            self._angles_seen += [off_centre.min(), off_centre.max()]

    def patches(self, title: str) -> FieldMap:
        """Return the largest error in each patch; NaN where a patch holds no point."""
        return FieldMap(title, self._radii, self._angles, self._largest)

    def profile(self) -> Array | None:
        """Return a row of radii and a row of signed errors, if all points lie along one ray."""
        if self._angles_seen and np.ptp(self._angles_seen) > _ONE_RAY:
            return None
        points = np.hstack(self._profile)
        return np.asarray(points[:, np.argsort(points[0])])
