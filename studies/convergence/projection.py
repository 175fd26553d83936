"""The smooth part of a signed error, as a few numbers that can be followed from mesh to mesh.

A wrong conductivity, film or source changes the field smoothly. The error e is therefore tested
against products R_a(r) Y_m(s): R_a are continuous and piecewise quadratic, with one piece a layer,
and Y_m are the first cosines along the layers. A fault changes each mode of the exact field, so
where that has shapes which these lack, such as cos(10 theta), they are added. With the weights w of
the norm,

    moments[a, m] = sum(w e R_a Y_m) / sum(w).

The Gram matrix G of those products turns moments into the RMS of the projection of e on them,
which is sqrt(moments G^-1 moments), in K.
"""

from dataclasses import dataclass

import numpy as np

from ...problem.arrays import Array
from ...problem.geometry import Coordinate, Geometry
from .sampled import Samples

_MOST_PIECES = 6  # beyond this, neighbouring layers share a piece
_COSINES = 4  # along each transverse coordinate
_WAVES = 5  # round a full turn: 1, and the cosine and sine of once and of twice the angle
# A shape of the exact field is added if it makes up this share of the field's variation.
_NOTABLE = 0.02
_MOST_OWN = 4
# Points on one ray cannot tell the cosines apart. Combinations of the functions that are this
# small on the points, in the mean square and against the largest, are left out.
_UNSEEN = 1e-4
# The Gram matrix only sets the scale of an RMS, and gets so many multiplications at most. With the
# 200 functions of a body with three coordinates, that is 50,000 points, which give it to 1 %.
_GRAM_PRODUCTS = 2 * 10**9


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


def _own_shapes(field: Array, usual: Array) -> Array:
    """Return the main shapes in the columns of ``field`` that the columns of ``usual`` lack."""
    varying = np.linalg.norm(field - field.mean(axis=0))
    rest = field - usual @ np.linalg.lstsq(usual, field)[0]
    shapes, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    count = (sizes > _NOTABLE * varying + 1e-7 * np.linalg.norm(field)).sum()
    return np.asarray(shapes[:, : min(count, _MOST_OWN)] * np.sqrt(len(field)))


def _products(factors: list[Array]) -> Array:
    """Return all products of one column from each of ``factors``, by point and product."""
    found = factors[0]
    for factor in factors[1:]:
        found = (found[:, :, None] * factor[:, None, :]).reshape(len(found), -1)
    return found


class SmoothFunctions:
    """The functions R_a Y_m of a body whose layers end at ``radii``."""

    def __init__(self, geometry: Geometry, radii: Array) -> None:
        pieces = min(len(radii) - 1, _MOST_PIECES)
        self._knots = radii[np.linspace(0, len(radii) - 1, pieces + 1).round().astype(int)]
        self._coordinates = geometry.coordinates
        self._own: dict[int, tuple[Array, Array]] = {}  # by axis: positions, and shapes there

    def follow(self, axis: int, positions: Array, field: Array) -> None:
        """Add the shapes that the exact ``field``, by position along an axis and sample, has."""
        self._own[axis] = positions, _own_shapes(field, self._along(axis, positions))

    def _along(self, axis: int, q: Array) -> Array:
        """Return the functions of one coordinate, by point and function."""
        coordinate, q = self._coordinates[axis], q.ravel()
        if axis == 0:  # a hat on every knot, and a parabola on every piece
            position = np.interp(q, self._knots, np.arange(len(self._knots)))
            hats = np.maximum(1 - np.abs(position[:, None] - np.arange(len(self._knots))), 0)
            columns = [hats, 4 * hats[:, :-1] * hats[:, 1:]]
        else:
            count = _WAVES if coordinate.periodic else _COSINES
            columns = [_wave(m, coordinate, q) for m in range(count)]
        if axis in self._own:
            positions, shapes = self._own[axis]
            columns += [np.interp(q, positions, shape) for shape in shapes.T]
        return np.column_stack(columns)

    def _grid_sums(self, samples: Samples, values: Array) -> tuple[Array, Array]:
        """Return the `sums` of an open grid, taken along one coordinate at a time."""
        weights = np.broadcast_to(samples.weights, samples.T.shape)
        # r goes last, as among the functions. Each sum puts its function's axes at the end.
        moments, gram = np.moveaxis(weights * values, 0, -1), np.moveaxis(weights, 0, -1)
        for axis in (*range(1, weights.ndim), 0):
            functions = self._along(axis, samples.place[axis])
            moments = np.tensordot(moments, functions, (0, 0))
            gram = np.tensordot(gram, functions[:, :, None] * functions[:, None, :], (0, 0))
        gram = gram.transpose(*range(0, gram.ndim, 2), *range(1, gram.ndim, 2))
        return moments.ravel(), gram.reshape(moments.size, moments.size)

    def _scattered_sums(self, samples: Samples, values: Array) -> tuple[Array, Array]:
        """Return the `sums` of points that form no grid. Of many, the second is from a sample."""
        r, *along = samples.place
        radial = self._along(0, r if samples.nominal_r is None else samples.nominal_r)
        others = [self._along(axis, q) for axis, q in enumerate(along, 1)]
        weights = samples.flat(samples.weights)
        moments = _products(others).T @ ((weights * values)[:, None] * radial)

        chosen, most = np.arange(len(weights)), _GRAM_PRODUCTS // moments.size**2
        if len(chosen) > most:  # one point at random from each of so many equal volumes
            share = weights.sum() / most
            marks = share * (np.arange(most) + np.random.default_rng(0).random(most))
            chosen = np.searchsorted(weights.cumsum()[:-1], marks)
            weights = np.full(most, share)
        roots = np.sqrt(weights)[:, None]
        functions = _products([*(own[chosen] for own in others), roots * radial[chosen]])
        return moments.ravel(), functions.T @ functions

    def sums(self, samples: Samples, values: Array) -> tuple[Array, Array]:
        """Return sum(w values R_a Y_m) by function, and sum(w R_a Y_m R_b Y_n) by two functions."""
        if samples.T.ndim == len(samples.place):
            return self._grid_sums(samples, values)
        return self._scattered_sums(samples, values)
