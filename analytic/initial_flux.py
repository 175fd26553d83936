"""The flux at t = 0: Fourier's law on the initial field, by differences, and its error.

Along each coordinate, a polynomial through five close points gives the slope. They stay inside
the shell. On a smooth field their third and fourth differences are only rounding error. Where they
are not, they show the error of the slope, or that a kink or a jump lies among the points.
"""

import math
from typing import NamedTuple

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.geometry import Place

_STENCIL = np.arange(5.0)  # in steps
# Turns values on the stencil into the coefficients of the slope, in powers of the position.
_TO_SLOPE = np.linalg.inv(np.vander(_STENCIL - 2, increasing=True))[1:] * _STENCIL[1:, None]
# Of a coordinate's range. Rounding then costs ten digits, and only points this near a kink feel it.
_STEP = 1e-6
_LARGEST_ANGLE_STEP = 2e-3  # of its range; near a centre, a step in angle has hardly any length
_OFF_AXIS = 1e-4  # radians; nearer than this, differences round the axis drown in rounding
_ROUNDING = 1e-15  # of T, in each value
_MARGIN = 3  # on the high differences; derived: it covers a kink anywhere in the stencil
# A break lies in the stencil if the high differences are above this share of the first ones,
_BROKEN_SHARE = 0.1
_LEAST_BREAK = 1e-9  # and above this share of T, or of 1 K


class InitialFlux(NamedTuple):
    """The flux along each coordinate, and an estimate of the error of each, in W/m2."""

    flux: tuple[Array, ...]
    errors: tuple[Array, ...]


def initial_flux(problem: Problem, place: Place) -> InitialFlux:
    """Return the flux of the initial field, at points that are off the centre."""
    place = tuple(np.broadcast_arrays(*place))
    if len(place) < 3:
        return _by_differences(problem, place)

    # On a sphere's axis, a step in the azimuth has no length. A second look shows the move's cost.
    r, theta, azimuth = place
    near, further = (
        _by_differences(problem, (r, np.clip(theta, angle, math.pi - angle), azimuth))
        for angle in (_OFF_AXIS, 3 * _OFF_AXIS)
    )
    moved = np.minimum(theta, math.pi - theta) < _OFF_AXIS
    errors = [
        error + np.where(moved, np.abs(q - other), 0.0)
        for q, other, error in zip(near.flux, further.flux, near.errors, strict=True)
    ]
    return InitialFlux(near.flux, tuple(errors))


def _by_differences(problem: Problem, place: Place) -> InitialFlux:
    geometry = problem.geometry
    T = problem.initial(**dict(zip(geometry.names, place, strict=False)))
    conductivities = problem.conductivities(place, T)
    flux = [np.zeros(place[0].shape) for _ in place]
    errors = [np.zeros(place[0].shape) for _ in place]
    for axis in range(1 if problem.radial else len(place)):
        slope, error = _slope(problem, place, axis)
        factor = conductivities[axis] / geometry.scale_factors(place)[axis]
        flux[axis] = -factor * slope
        errors[axis] = factor * error
    return InitialFlux(tuple(flux), tuple(errors))


def _slope(problem: Problem, place: Place, axis: int) -> tuple[Array, Array]:
    """Return the derivative of the initial field along a coordinate, and its error."""
    low, high, step = _room(problem, place[0], axis)
    first = np.clip(place[axis] - 2 * step, low, high - 4 * step)
    points = [q[..., None] for q in place]
    points[axis] = np.minimum(first[..., None] + step[..., None] * _STENCIL, high[..., None])
    T = problem.initial(**dict(zip(problem.geometry.names, points, strict=False)))
    T = np.broadcast_to(T, points[axis].shape)

    from_middle = (place[axis] - first) / step - 2
    weights = from_middle[..., None] ** np.arange(4) @ _TO_SLOPE
    slope = (weights * (T - T[..., 2:3])).sum(axis=-1) / step

    size = np.abs(T).max(axis=-1)
    rounding = _ROUNDING * (size + np.abs(slope) * high) * np.abs(weights).sum(axis=-1)
    roughness = np.abs(np.diff(T, 3)).max(axis=-1) + np.abs(np.diff(T, 4))[..., 0]
    smooth_limit = _BROKEN_SHARE * np.abs(np.diff(T)).max(axis=-1) + _LEAST_BREAK * (size + 1)
    error = (rounding + _MARGIN * roughness) / step
    return slope, np.where(roughness > smooth_limit, np.inf, error)


def _room(problem: Problem, r: Array, axis: int) -> tuple[Array, Array, Array]:
    """Return the range in which the stencil has to stay, and its step, for each point."""
    if axis == 0:
        index = problem.shell_at(r)
        low = np.nextafter(problem.radii[index], np.inf)
        high = problem.radii[index + 1]
        return low, high, _STEP * (high - low)
    along = problem.geometry.coordinates[axis]
    share = np.full(r.shape, _STEP)
    if along.angular:
        share = np.minimum(_STEP * problem.radii[-1] / r, _LARGEST_ANGLE_STEP)
    return np.full(r.shape, along.low), np.full(r.shape, along.high), share * along.high
