"""The smooth part of a signed error, as a few numbers that can be followed from mesh to mesh.

A wrong conductivity, film or source changes the field smoothly. The error e is therefore tested
against products R_a(r) Y_m(s): R_a are continuous and piecewise quadratic, with one piece a layer,
and Y_m are the first cosines along the layers. With the weights w of the norm,

    moments[a, m] = sum(w e R_a Y_m) / sum(w).

The Gram matrix G of those products turns moments into the RMS of the projection of e on them,
which is sqrt(moments G^-1 moments), in K.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...problem.arrays import Array
from ...problem.geometry import Coordinate, Geometry
from .sampled import Samples

_MOST_PIECES = 6  # beyond this, neighbouring layers share a piece
_COSINES = 4  # along each transverse coordinate
_WAVES = 5  # round a full turn: 1, and the cosine and sine of once and of twice the angle
# Points on one ray cannot tell the cosines apart. Combinations of the functions that are this
# small on the points, in the mean square and against the largest, are left out.
_UNSEEN = 1e-4


@dataclass(frozen=True)
class Projection:
    """``moments`` in K, by time and function, and ``gram``, by function and function."""

    moments: Array
    gram: Array

    def orthonormal(self) -> Array:
        """Return the matrix W for which the length of ``moments @ W`` is an RMS in K."""
        sizes = np.sqrt(np.diag(self.gram))
        sizes = np.where(sizes > 1e-8, sizes, np.inf)  # a function that no point sees
        values, vectors = np.linalg.eigh(self.gram / np.outer(sizes, sizes))
        seen = values > _UNSEEN * values[-1]
        return np.asarray(vectors[:, seen] / np.sqrt(values[seen]) / sizes[:, None])


def _wave(m: int, coordinate: Coordinate, q: Array) -> Array:
    """Return cos(m pi s), with s from 0 to 1; round a full turn, 1, cos, sin, cos 2 and so on."""
    if coordinate.periodic:
        return np.sin(m // 2 * q) if m and m % 2 == 0 else np.cos((m + 1) // 2 * q)
    return np.cos(m * np.pi * (q - coordinate.low) / (coordinate.high - coordinate.low))


class SmoothFunctions:
    """The functions R_a Y_m of a body whose layers end at ``radii``."""

    def __init__(self, geometry: Geometry, radii: Array) -> None:
        pieces = min(len(radii) - 1, _MOST_PIECES)
        self._knots = radii[np.linspace(0, len(radii) - 1, pieces + 1).round().astype(int)]
        self._transverse = geometry.transverse
        counts = [_WAVES if own.periodic else _COSINES for own in self._transverse]
        self._modes = list(product(*map(range, counts)))

    def _radial(self, r: Array) -> Array:
        """Return, by point and function, a hat on every knot and a parabola on every piece."""
        position = np.interp(r.ravel(), self._knots, np.arange(len(self._knots)))
        from_knots = position[:, None] - np.arange(len(self._knots))
        hats = np.maximum(1 - np.abs(from_knots), 0)
        return np.hstack([hats, 4 * hats[:, :-1] * hats[:, 1:]])

    def _cosines(self, samples: Samples) -> list[Array]:
        found = []
        for mode in self._modes:
            values = np.ones(())
            for m, own, q in zip(mode, self._transverse, samples.place[1:], strict=True):
                values = values * _wave(m, own, q)
            found.append(values)
        return found

    def sums(self, samples: Samples, values: Array) -> tuple[Array, Array]:
        """Return sum(w values R_a Y_m) by function, and sum(w R_a Y_m R_b Y_n) by two functions."""
        r, shape = samples.place[0], samples.T.shape
        radial, cosines = self._radial(r), self._cosines(samples)
        # On a grid, the sums along the layers are taken first.
        along = tuple(axis for axis in range(len(shape)) if r.shape[axis] == 1)

        def by_radius(terms: Array) -> Array:
            weighted = np.broadcast_to(samples.weights * terms, shape)
            return np.asarray(weighted.sum(axis=along).ravel())

        moments = np.array([by_radius(values * cosine) @ radial for cosine in cosines])
        gram = np.empty(moments.shape * 2)
        for m, first in enumerate(cosines):
            for n, second in enumerate(cosines[: m + 1]):
                gram[m, :, n] = gram[n, :, m] = radial.T * by_radius(first * second) @ radial
        return moments.ravel(), gram.reshape(moments.size, moments.size)
