"""Where the flux is infinite, and how it tends to its limit at a centre."""

import math

import numpy as np

from ..problem import Problem
from ..problem.arrays import Mask
from ..problem.geometry import Place
from ..problem.smoothness.roughness import singularities

_SAME_PLACE = 1e-11  # of a coordinate's range; breaks in the data are located no more closely


def centre_exponent(problem: Problem) -> float:
    """Return the least power of r in T at a centre or an axis, or inf if T is smooth there."""
    at_centre = [point.exponent for point in singularities(problem) if point.along is None]
    return min(at_centre, default=math.inf)


def at_infinite_flux(problem: Problem, place: Place) -> Mask:
    """Mark the points, other than a centre, at which T goes as a power of distance up to 1.

    With three coordinates such places are lines, which the method's own estimate has to show.
    """
    marked = np.zeros(np.broadcast(*place).shape, dtype=bool)
    if problem.geometry.dimension != 2:
        return marked
    across, along = problem.geometry.coordinates
    for point in singularities(problem):
        if point.along is None or point.exponent > 1:
            continue
        apart = np.abs(place[1] - point.along)
        if along.periodic:
            apart = np.minimum(apart, along.high - apart)
        level = np.abs(place[0] - point.r) <= _SAME_PLACE * across.high
        marked |= level & (apart <= _SAME_PLACE * along.high)
    return marked
