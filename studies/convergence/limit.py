"""The limit of the signed error as the mesh size goes to zero.

The order alone can be fooled. A fault adds a fixed field b to the mesh's own error,

    e(h) = b + C h^p + ...,

and where b and C have opposite signs, the norm of e falls as fast as it should, or faster, for a
level or two. So the smooth part of e (see `projection`) is extrapolated to h = 0, after Richardson,
from each of the last two pairs of levels:

    L = e_fine + (e_fine - e_coarse) / ((h_coarse / h_fine)^p - 1).

A further term D h^q leaves a rest in both values of L, in a ratio that depends on q alone. So

    b = L_last + s(q) (L_last - L_before),

with s = 1 / (2^q - 1) if each level halves the last. As q runs from the lowest order that passes to
infinity, b runs along a segment. Its point nearest to zero is the smallest fault that explains the
results. Where the results plainly converge faster than expected, p is raised to match.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from ...problem.arrays import Array
from .levels import LEAST_LEVELS, Criteria, Level, Limit
from .refinement import Refinement
from .richardson import apparent_order

_NEARLY = 0.25  # an order this close below a whole step up counts as that step


def smooth_errors(levels: Sequence[Level]) -> Array | None:
    """Return the projected errors in K, by level, time and function of one orthonormal set."""
    projections = [level.projection for level in levels if level.projection is not None]
    if len(projections) < len(levels):
        return None
    moments = np.array([projection.moments for projection in projections])
    if not np.isfinite(moments).all():
        return None
    return np.asarray(moments @ projections[-1].orthonormal())


@dataclass(frozen=True)
class Extrapolator:
    """Richardson's extrapolation at ``order``, over three levels of these relative ``sizes``."""

    sizes: tuple[float, float, float]
    order: float

    @classmethod
    def of(cls, levels: Sequence[Level], order: float) -> "Extrapolator":
        """Return the extrapolation over the last three ``levels``."""
        first, second = Refinement(*levels[-3:-1]).likely, Refinement(*levels[-2:]).likely
        return cls((math.exp(first + second), math.exp(second), 1.0), order)

    def limits(self, values: Array) -> tuple[Array, Array]:
        """Return L_last and L_last - L_before, from ``values`` by level."""
        coarse, middle, fine = np.power(self.sizes, self.order)
        before = values[1] + (values[1] - values[0]) * middle / (coarse - middle)
        last = values[2] + (values[2] - values[1]) * fine / (middle - fine)
        return last, last - before

    def share(self, q: float) -> float:
        """Return s(q), the share of the change in L that is still to come from a term h^q."""
        last, change = self.limits(np.power(self.sizes, q))
        return float(-last / change)


def _length(vector: Array) -> float:
    return float(np.linalg.norm(vector))


def _nearest_to_zero(start: Array, direction: Array, longest: float) -> float:
    """Return the least length of ``start`` + s ``direction``, for s from 0 to ``longest``."""
    s = -(start @ direction) / (direction @ direction + 1e-300)
    return _length(start + np.clip(s, 0, longest) * direction)


def _leading_order(errors: Array, levels: Sequence[Level], expected: float) -> float:
    """Return the expected order, raised by whole numbers if the results plainly converge faster.

    That is seen from the changes between the levels, which no fixed fault can alter. Where a
    singularity caps the order at a fraction, coarse meshes often show the elements' own instead.
    """
    changes = [_length(change) for change in np.diff(errors, axis=0)]
    apparent = apparent_order(Extrapolator.of(levels, expected).sizes, *changes) or 0
    raised = expected + max(0, math.floor(apparent - expected + _NEARLY))
    if expected % 1 and round(apparent) > expected:
        return min(raised, round(apparent), key=lambda order: abs(order - apparent))
    return raised


def _limit(errors: Array, levels: Sequence[Level], criteria: Criteria) -> Limit:
    """Return the limit of ``errors``, by level and function."""
    order = _leading_order(errors, levels, criteria.order)
    extrapolator, step = Extrapolator.of(levels, order), Refinement(*levels[-2:])
    last, change = extrapolator.limits(errors)
    longest = extrapolator.share(max(order - criteria.order + criteria.least_order, order / 2))
    least = max(_nearest_to_zero(last, change, longest) - levels[-1].uncertainty, 0.0)

    # For an accusation, take off the whole change in L, and what wrong sizes could do to it.
    certain = 0.0
    if step.least > 0:
        middle = math.exp(step.likely - min(step.doubt, step.likely / 2))
        shifted = Extrapolator((extrapolator.sizes[0], middle, 1.0), order).limits(errors)[0]
        certain = max(least - _length(change) - _length(shifted - last), 0.0)
    return Limit(_length(last), least, certain, spread=longest * _length(change))


def limit_of_error(levels: Sequence[Level], criteria: Criteria) -> Limit | None:
    """Return the limit that the last three levels point to; of a transient, at its worst time."""
    levels = levels[-LEAST_LEVELS:]
    errors = smooth_errors(levels)
    if errors is None or len(levels) < LEAST_LEVELS:
        return None
    coarse, middle, fine = Extrapolator.of(levels, criteria.order).sizes
    if not coarse > 1.01 * middle > 1.01**2 * fine:
        return None
    by_time = [_limit(own, levels, criteria) for own in errors.swapaxes(0, 1)]
    return Limit(*np.max([astuple(limit) for limit in by_time], axis=0).tolist())


def limit_field(levels: Sequence[Level], criteria: Criteria, orthonormal: Array) -> Array:
    """Return L_last in K, by time and function, for the functions that ``orthonormal`` makes."""
    levels = levels[-LEAST_LEVELS:]
    errors = np.array([own.projection.moments for own in levels if own.projection]) @ orthonormal
    return np.array(
        [
            Extrapolator.of(levels, _leading_order(own, levels, criteria.order)).limits(own)[0]
            for own in errors.swapaxes(0, 1)
        ]
    )
