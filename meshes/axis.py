"""The mesh lines along one coordinate, and the ways to place them.

The constants here are tuned, so that `verify` sees its order within a few levels. They affect how
soon a mesh converges, and never to what.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..problem.arrays import Array
from ..problem.smoothness.piecewise import Curve, resolve
from ..problem.smoothness.singularity import Singularity

_GROWTH = 2.5  # the ratio of neighbouring cells, away from a point that is closed in on
_CLEARANCE = 0.45  # a new line keeps this share of its distance from that point clear of others

# Following given data: a cell is split until a polynomial of this degree is within this share
_DATA_DEGREE = 6
_DATA_TOLERANCE = 2e-2

# Grading towards a singular point, against the exponent that theory asks for
_GRADING_MARGIN = 1.5
_POLLUTION_MARGIN = 1.2
_GRADING_THRESHOLD = 0.8
_MAX_GRADING = 5.0  # steeper, and the smallest cells drown in rounding error


@dataclass(frozen=True)
class Axis:
    """The spacing along one coordinate.

    Attributes:
        edges: The lines of the coarsest mesh, in m or radians.
        powers: For those of them that are singular, the exponent g of the grading. Within the
            neighbouring coarse cells, the distance of line i from such an edge goes as i^g.
    """

    edges: Array
    powers: Mapping[float, float]

    def cells(self, level: int) -> int:
        """Return the number of cells at this level."""
        return (len(self.edges) - 1) << level

    def lines(self, level: int) -> Array:
        """Return the edges of the cells at this level."""
        even = np.linspace(0, 1, 2**level + 1)[:-1]
        lines = []
        for start, stop in pairwise(self.edges):
            shares = _graded(even, self.powers.get(start, 1.0), self.powers.get(stop, 1.0))
            lines.append(start + (stop - start) * shares)
        return np.append(lines, self.edges[-1])


def _graded(s: Array, left: float, right: float) -> Array:
    """Map [0, 1] onto itself, as s^left near 0 and as 1 - (1 - s)^right near 1."""
    if left > 1 and right > 1:
        return s**left / (s**left + (1 - s) ** right)
    if left > 1:
        return s**left
    return 1 - (1 - s) ** right


def grading_power(point: Singularity, degree: int) -> float:
    """Return the exponent of the grading towards a point where the field varies as s^a.

    In d dimensions, the first cell, of size h^g, holds an L2 error of order h^(g (a + d / 2)).
    That stays within h^(degree + 1) if g >= (degree + 1) / (a + d / 2). In the plane, that cell's
    error in energy, h^(2 g a), also spreads through the whole body; for a < 1 it is the larger.
    """
    needed = (degree + 1) / (point.exponent + point.dimension / 2)
    if needed <= _GRADING_THRESHOLD:
        return 1.0
    power = _GRADING_MARGIN * needed
    if point.dimension == 2 and point.exponent > 0:
        power = max(power, _POLLUTION_MARGIN * (degree + 1) / (2 * point.exponent))
    return min(power, _MAX_GRADING)


def closing_in(edges: Array, sizes: Mapping[float, float]) -> Array:
    """Split cells until they are no larger than ``sizes`` at those points, and grow gently."""
    low, high = edges[0], edges[-1]
    for point, size in sizes.items():
        for direction in (-1, 1):
            distance = size
            while distance < high - low:
                line = point + direction * distance
                if low < line < high and np.abs(edges - line).min() > _CLEARANCE * distance:
                    edges = np.union1d(edges, [line])
                distance *= _GROWTH
    return edges


def following(curves: Sequence[Curve], breaks: Array, max_splits: int) -> Array:
    """Return ``breaks``, and further lines between which all ``curves`` are nearly polynomials."""
    lines = [breaks]
    for curve in curves:
        lines.append(
            resolve(curve, breaks, degree=_DATA_DEGREE, tol=_DATA_TOLERANCE, most=max_splits)
        )
    return np.concatenate(lines)
