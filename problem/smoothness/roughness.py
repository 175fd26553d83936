"""Where the data of a problem have kinks and jumps, and how singular that makes the field."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Concatenate

import numpy as np

from ..arrays import Array
from ..data import Data
from ..model import Problem
from ..parts import ZERO, Face
from .piecewise import TIME_SCAN, Curve, merged, resolve, smoothness, spread

_UNEVEN = np.array([0.0713, 0.2389, 0.4142, 0.5772, 0.7321, 0.9003, 1.0])


@dataclass(frozen=True)
class Singularity:
    """Near this point the field varies as (distance from it) ** ``exponent``."""

    r: float
    theta: float | None  # None at the centre
    exponent: float
    dimension: int  # 2 on a ring around the axis, 3 at a point on it


def _remembered[**P, R](
    find: Callable[Concatenate[Problem, P], R],
) -> Callable[Concatenate[Problem, P], R]:
    """Keep a function's results on the problem, for as long as that lives."""

    @wraps(find)
    def remembering(problem: Problem, /, *args: P.args, **options: P.kwargs) -> R:
        known = vars(problem).setdefault("_remembered", {})
        key = (find.__name__, args, tuple(options.items()))
        if key not in known:
            known[key] = find(problem, *args, **options)
        result: R = known[key]
        return result

    return remembering


def just_before(t: float) -> float:
    """Face data that jump at the very time asked for count with their earlier value."""
    return t * (1 - 1e-13)


def _breaks(
    data: Iterable[Data], variable: str, low: float, high: float, other: str, values: Array
) -> tuple[Array, bool]:
    """Return the breaks that stay put while ``other`` runs through ``values``, and if any move."""
    fixed, moving = [np.empty(0)], False
    for item in data:
        if other not in item.variables:
            fixed.append(item.breaks(variable, low, high))
            continue
        each = [item.breaks(variable, low, high, **{other: float(value)}) for value in values]
        found = np.sort(np.concatenate([merged(x, low, high, 1e-9)[1:-1] for x in each]))
        gaps = np.diff(found, prepend=-np.inf, append=np.inf)
        repeats = np.minimum(gaps[:-1], gaps[1:]) < 1e-9 * (high - low)
        fixed.append(found[repeats])
        moving |= not repeats.all()
    return merged(np.concatenate(fixed), low, high, 1e-11), moving


def _face_data(problem: Problem) -> list[Data]:
    return [data for face in problem.faces for data in face.data]


@_remembered
def time_edges(problem: Problem, end: float) -> Array:
    """Return 0, the times before ``end`` at which face data have a kink or a jump, and ``end``."""
    last = max(problem.times, default=end)
    if end < last:
        return merged(time_edges(problem, last), 0, end, 1e-14)
    return _breaks(_face_data(problem), "t", 0, end, "theta", problem.theta_max * _UNEVEN)[0]


@_remembered
def smooth_times(problem: Problem, end: float, *, degree: int, tol: float) -> Array:
    """Return times from 0 to ``end`` between which polynomials follow the face data."""
    edges = time_edges(problem, end)
    varying = [data for data in _face_data(problem) if "t" in data.variables]
    angles = angle_edges(problem) if varying else edges
    theta = spread(angles[:: len(angles) // 4 + 1 if len(angles) > 4 else 1], _UNEVEN[:-1]).ravel()
    seeds = merged([*edges, *(end * (np.arange(8) + 0.4142) / 8)], 0, end)
    curves = [data.along("t", theta=theta) for data in varying]
    found = [resolve(f, seeds, degree=degree, tol=tol, scan=TIME_SCAN) for f in curves]
    return np.unique(np.concatenate([edges, *found]))


def shortest_age(problem: Problem, times: Iterable[float]) -> float:
    """Return the shortest time scale that the field has at any of ``times``.

    That is the time since the start or the last break in the data, or the data's own time scale.
    """
    moments = np.array([just_before(t) for t in times if t > 0])
    breaks = time_edges(problem, float(moments.max()))
    age = float((moments - breaks[np.searchsorted(breaks, moments) - 1]).min())
    if not problem.varies_in_time:
        return age
    smooth = smooth_times(problem, float(moments.max()), degree=6, tol=1e-2)
    # A brief event leaves a thin layer for about as long as it is past.
    scales = np.maximum(np.diff(smooth), moments[:, None] - smooth[1:])
    return min(age, float(scales[moments[:, None] > smooth[:-1]].clip(1e-5 * age).min()))


def sample_times(problem: Problem) -> Array:
    """Return some times that between them show every phase of the face data."""
    if not problem.varies_in_time:
        return np.zeros(1)
    end = problem.times[-1]
    pieces = spread(time_edges(problem, end), _UNEVEN[[1, 4]])
    return np.union1d(end * _UNEVEN, pieces[:: len(pieces) // 12 + 1])


@_remembered
def angle_edges(problem: Problem) -> Array:
    """Return 0, the fixed angles at which given data have a kink or a jump, and the last angle."""
    end = problem.theta_max
    edges = _breaks(_face_data(problem), "theta", 0, end, "t", sample_times(problem))[0]
    if problem.transient:
        r = spread(problem.radii[[0, -1]], _UNEVEN)[0]
        edges = np.append(edges, _breaks([problem.initial], "theta", 0, end, "r", r)[0])
    return merged(edges, 0, end, 1e-11)


@_remembered
def breaks_move(problem: Problem) -> bool:
    """Tell whether a kink or a jump travels along a face, like the edge of a moving shadow."""
    times = sample_times(problem)
    return _breaks(_face_data(problem), "theta", 0, problem.theta_max, "t", times)[1]


def initial_breaks_curve(problem: Problem) -> bool:
    """Tell whether the initial field breaks along a line that is neither an arc nor a ray."""
    r = spread(problem.radii[[0, -1]], np.linspace(0.01, 0.99, 29))[0]
    return _breaks([problem.initial], "theta", 0, problem.theta_max, "r", r)[1]


def angle_curves(problem: Problem) -> list[Curve]:
    """Return each given quantity that varies with theta, at a sample of times or radii."""
    others = {"t": sample_times(problem), "r": spread(np.array(problem.ends), _UNEVEN)[0]}
    given = _face_data(problem) + ([problem.initial] if problem.transient else [])
    return [data.along("theta", **others) for data in given if "theta" in data.variables]


def radial_curves(problem: Problem, generation: Data) -> list[Curve]:
    """Return the generation and the initial field, if they vary with r, at a sample of angles."""
    given = [generation, problem.initial] if problem.transient else [generation]
    theta = problem.theta_max * np.linspace(0.03, 0.97, 11)
    return [data.along("r", theta=theta) for data in given if "r" in data.variables]


def mirrored(problem: Problem) -> bool:
    """Tell whether a sphere's data are the same on both sides of the equator."""
    if problem.shape != "sphere":
        return False
    edges = angle_edges(problem)
    edges = merged([*edges, *(math.pi - edges), *np.linspace(0, math.pi, 33)], 0, math.pi, 1e-9)
    theta = spread(edges, _UNEVEN[:-1]).ravel()
    end = max(problem.times, default=0.0)
    t = spread(merged([*time_edges(problem, end), *np.linspace(0, end, 33)], 0, end), _UNEVEN[:-1])
    r = spread(
        merged(
            [*problem.radii, *radial_edges(problem, *problem.ends, ZERO)],
            *problem.ends,
        ),
        np.linspace(0.01, 0.99, 23),
    )
    given = [(data, "t", t) for data in _face_data(problem)]
    for data, other, values in [*given, (problem.initial, "r", r)] if problem.transient else given:
        if "theta" in data.variables:
            samples = values.reshape(-1, 1) if other in data.variables else np.zeros((1, 1))
            for some in np.array_split(samples, len(samples) // 100 + 1):
                north, south = (data(theta=x, **{other: some}) for x in (theta, math.pi - theta))
                if np.abs(north - south).max() > 1e-13 * np.abs(north).max():
                    return False
    return True


def radial_edges(problem: Problem, low: float, high: float, generation: Data) -> Array:
    """Return ``low``, the radii at which the generation or the initial field breaks, ``high``."""
    data = [generation, problem.initial] if problem.transient else [generation]
    return _breaks(data, "r", low, high, "theta", problem.theta_max * _UNEVEN)[0]


def _continued(problem: Problem, f: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Continue data beyond the poles and the base as the symmetry of the field does."""
    end = problem.theta_max
    sign = 1 if problem.base_temperature is None else -1

    def continued(theta: Array) -> Array:
        beyond = theta > end
        return np.where(beyond, sign, 1) * f(np.where(beyond, 2 * end - theta, np.abs(theta)))

    return continued


def _face_exponent(problem: Problem, face: Face, theta: float, times: Array) -> float:
    at_base = problem.base_temperature is not None and theta == problem.theta_max
    # Two temperatures, because a break in h does not show where T happens to equal the ambient.
    levels = (
        [problem.origin] if at_base or face.held else [problem.origin, 1.1 * problem.origin + 1]
    )
    exponents = (
        smoothness(_continued(problem, partial(face.drive, T, t=t)), theta, 1.0)
        for T in levels
        for t in times
    )
    return min(exponents) + (not face.held)


@_remembered
def singularities(problem: Problem) -> list[Singularity]:
    """Return the points at which the field is not smooth."""
    if problem.radial:
        return []
    found = []
    times, edges = sample_times(problem), angle_edges(problem)
    for face in problem.faces:
        for theta in edges if "theta" in face.variables else edges[-1:]:
            exponent = _face_exponent(problem, face, theta, times)
            if math.isfinite(exponent):
                on_axis = theta in (0, math.pi)
                found.append(Singularity(face.radius, float(theta), exponent, 2 + on_axis))
    if problem.base_temperature is not None:
        for shell in problem.shells:
            if shell.generates:  # a source in a corner with a held side gives s^2 log s
                found += [
                    Singularity(r, math.pi / 2, 2, 2) if r else Singularity(0.0, None, 2, 3)
                    for r in (shell.inner, shell.outer)
                ]
    core = problem.shells[0]
    if problem.solid and not math.isclose(core.k_radial, core.k_polar):
        exponent = math.sqrt(0.25 + 2 * core.k_polar / core.k_radial) - 0.5
        found.append(Singularity(0.0, None, exponent, 3))
    return found


def stray_exponent(problem: Problem) -> float:
    """Return the Hoelder exponent of the roughest break that no mesh line can follow."""
    exponents = [math.inf]
    if breaks_move(problem):
        fixed, end = angle_edges(problem), problem.theta_max
        for t in sample_times(problem):
            for data in _face_data(problem):
                along = partial(lambda x, data, t: data(theta=x.clip(0, end), t=t), data=data, t=t)
                found = data.breaks("theta", 0, end, t=t)
                exponents += [
                    smoothness(along, x, 1.0) for x in found if abs(fixed - x).min() > 1e-2
                ]
    if problem.transient and initial_breaks_curve(problem):
        exponents.append(0.0)
    return min(exponents)
