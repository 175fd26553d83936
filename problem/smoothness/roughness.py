"""Where the data of a problem have kinks and jumps, and how singular that makes the field.

A kink or a jump is a break. One that lies at the same value of a variable whatever the others are
is fixed, and meshes and integrals are split there. Any other moves, like the edge of a shadow.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, wraps
from itertools import product
from typing import Concatenate, NamedTuple

import numpy as np

from ..arrays import Array
from ..data import Data
from ..model import Problem
from ..parts import ZERO, Face
from .piecewise import TIME_SCAN, Curve, merged, resolve, smoothness, spread, uneven

# Shares of a range at which to sample it. They have no symmetry, and but for the end are not round.
_UNEVEN = np.array([0.0713, 0.2389, 0.4142, 0.5772, 0.7321, 0.9003, 1.0])
_SAME_BREAK = 1e-9  # two samples that break within this share of the range do so at one place
_SAME_EDGE = 1e-11  # edges closer than this share of the range are merged


@dataclass(frozen=True)
class Singularity:
    """Near this point the field varies as (distance from it) ** ``exponent``."""

    r: float
    theta: float | None  # None at the centre
    exponent: float
    dimension: int  # 2 on a ring around the axis, 3 at a point on it


class _Breaks(NamedTuple):
    edges: Array  # the ends of the range, with the fixed breaks between
    moving: bool  # whether there are others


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


def _breaks(
    given: Iterable[Data], variable: str, low: float, high: float, samples: Mapping[str, Array]
) -> _Breaks:
    """Find the breaks along ``variable``, while the others run through their ``samples``."""
    fixed = [np.empty(0)]
    moving = False
    for data in given:
        if variable not in data.variables:
            continue
        others = sorted(data.variables - {variable})
        if not others:
            fixed.append(data.breaks(variable, low, high))
            continue
        each = []
        for values in product(*(samples[name].tolist() for name in others)):
            own = data.breaks(variable, low, high, **dict(zip(others, values, strict=True)))
            each.append(merged(own, low, high, _SAME_BREAK)[1:-1])
        found = np.sort(np.concatenate(each))
        gaps = np.diff(found, prepend=-np.inf, append=np.inf)
        recurs = np.minimum(gaps[:-1], gaps[1:]) < _SAME_BREAK * (high - low)
        fixed.append(found[recurs])
        moving = moving or not recurs.all()
    return _Breaks(merged(np.concatenate(fixed), low, high, _SAME_EDGE), moving)


def _coordinate_samples(problem: Problem, shares: Array = _UNEVEN) -> dict[str, Array]:
    """Return each coordinate of the body at these ``shares`` of its range."""
    return {c.name: c.low + (c.high - c.low) * shares for c in problem.geometry.coordinates}


def _face_data(problem: Problem) -> list[Data]:
    return [data for face in problem.boundaries for data in face.data]


def _initial_data(problem: Problem) -> list[Data]:
    return [problem.initial] if problem.transient else []


# Along time


def just_before(t: float) -> float:
    """Face data that jump at the very time asked for count with their earlier value."""
    return t * (1 - 1e-13)


@_remembered
def time_edges(problem: Problem, end: float) -> Array:
    """Return 0, the times before ``end`` at which face data have a kink or a jump, and ``end``.

    Raises:
        InputError: A table over time ends before that.
    """
    last = max(problem.times, default=end)
    if end < last:
        return merged(time_edges(problem, last), 0, end, 1e-14)
    for data in _face_data(problem):
        data.check_covers("t", 0, end)
    return _breaks(_face_data(problem), "t", 0, end, _coordinate_samples(problem)).edges


@_remembered
def smooth_times(problem: Problem, end: float, *, degree: int, tol: float) -> Array:
    """Return times from 0 to ``end`` between which polynomials follow the face data."""
    edges = time_edges(problem, end)
    varying = [data for data in _face_data(problem) if "t" in data.variables]
    if not varying:
        return edges
    angles = angle_edges(problem)
    if len(angles) > 4:  # a few of the pieces have to stand for all
        angles = angles[:: len(angles) // 4 + 1]
    theta = spread(angles, _UNEVEN[:-1]).ravel()
    seeds = merged([*edges, *(end * uneven(8))], 0, end)
    curves = [data.along("t", theta=theta) for data in varying]
    found = [resolve(f, seeds, degree=degree, tol=tol, scan=TIME_SCAN) for f in curves]
    return np.unique(np.concatenate([edges, *found]))


def shortest_age(problem: Problem, times: Iterable[float]) -> float:
    """Return the shortest time scale that the field has at any of ``times``.

    That is the time since the start or the last break in the data, or the data's own time scale,
    which counts down to 1e-5 of the former.
    """
    moments = np.array([just_before(t) for t in times if t > 0])
    end = float(moments.max())
    breaks = time_edges(problem, end)
    age = float((moments - breaks[np.searchsorted(breaks, moments) - 1]).min())
    if not problem.varies_in_time:
        return age
    smooth = smooth_times(problem, end, degree=6, tol=1e-2)
    # A brief event leaves a thin layer for about as long as it is past. Axes: moment, panel.
    scales = np.maximum(np.diff(smooth), moments[:, None] - smooth[1:])
    begun = moments[:, None] > smooth[:-1]
    return min(age, float(scales[begun].clip(1e-5 * age).min()))


def sample_times(problem: Problem) -> Array:
    """Return some times that between them show every phase of the face data, or a dozen of them."""
    if not problem.varies_in_time:
        return np.zeros(1)
    end = problem.times[-1]
    phases = spread(time_edges(problem, end), _UNEVEN[[1, 4]])
    return np.union1d(end * _UNEVEN, phases[:: len(phases) // 12 + 1])


# Along the layers


@_remembered
def _face_breaks(problem: Problem, name: str, low: float, high: float) -> _Breaks:
    samples = _coordinate_samples(problem) | {"t": sample_times(problem)}
    return _breaks(_face_data(problem), name, low, high, samples)


@_remembered
def transverse_edges(problem: Problem, name: str, low: float, high: float) -> Array:
    """Return ``low``, the fixed breaks of the data along the coordinate ``name``, and ``high``."""
    initial = _breaks(_initial_data(problem), name, low, high, _coordinate_samples(problem))
    edges = np.append(_face_breaks(problem, name, low, high).edges, initial.edges)
    return merged(edges, low, high, _SAME_EDGE)


def angle_edges(problem: Problem) -> Array:
    """Return 0, the fixed angles at which given data have a kink or a jump, and the last angle."""
    return transverse_edges(problem, "theta", 0.0, problem.theta_max)


def breaks_move(problem: Problem) -> bool:
    """Tell whether a kink or a jump travels along a face."""
    return any(
        _face_breaks(problem, c.name, c.low, c.high).moving for c in problem.geometry.transverse
    )


def initial_breaks_curve(problem: Problem) -> bool:
    """Tell whether the initial field breaks along a line on which no coordinate is constant."""
    samples = _coordinate_samples(problem, np.linspace(0.01, 0.99, 29))
    return any(
        _breaks([problem.initial], c.name, c.low, c.high, samples).moving
        for c in problem.geometry.transverse
    )


def angle_curves(problem: Problem) -> list[Curve]:
    """Return each given quantity that varies with theta, at a sample of times or radii."""
    others = {"t": sample_times(problem), "r": _coordinate_samples(problem)["r"]}
    given = _face_data(problem) + _initial_data(problem)
    return [data.along("theta", **others) for data in given if "theta" in data.variables]


def mirrored(problem: Problem) -> bool:
    """Tell whether the body and its data are the same on both sides of the equator."""
    if not (problem.spherical and problem.theta_max == math.pi):
        return False
    edges = angle_edges(problem)
    edges = np.concatenate([edges, math.pi - edges, np.linspace(0, math.pi, 33)])
    theta = spread(merged(edges, 0, math.pi, _SAME_BREAK), _UNEVEN[:-1]).ravel()

    end = max(problem.times, default=0.0)
    times = merged([*time_edges(problem, end), *np.linspace(0, end, 33)], 0, end)
    t = spread(times, _UNEVEN[:-1]).ravel()
    radii = merged([*problem.radii, *radial_edges(problem, *problem.ends, ZERO)], *problem.ends)
    r = spread(radii, np.linspace(0.01, 0.99, 23)).ravel()
    on_faces = all(_symmetric(data, theta, "t", t) for data in _face_data(problem))
    return on_faces and all(_symmetric(data, theta, "r", r) for data in _initial_data(problem))


def _symmetric(data: Data, theta: Array, other: str, samples: Array) -> bool:
    """Tell whether ``data`` is the same at theta and pi - theta, at ``samples`` of ``other``."""
    if "theta" not in data.variables:
        return True
    if other not in data.variables:
        samples = np.zeros(1)
    for some in np.array_split(samples, len(samples) // 100 + 1):  # to bound the memory
        at = {other: some[:, None]}
        north = data(theta=theta, **at)
        south = data(theta=math.pi - theta, **at)
        if np.abs(north - south).max() > 1e-13 * np.abs(north).max():
            return False
    return True


# Across the layers


def radial_edges(problem: Problem, low: float, high: float, generation: Data) -> Array:
    """Return ``low``, the radii at which the generation or the initial field breaks, ``high``."""
    given = [generation, *_initial_data(problem)]
    return _breaks(given, "r", low, high, _coordinate_samples(problem)).edges


def radial_curves(problem: Problem, generation: Data) -> list[Curve]:
    """Return the generation and the initial field, if they vary with r, at a sample of angles."""
    others = _coordinate_samples(problem, np.linspace(0.03, 0.97, 11))
    del others["r"]
    given = [generation, *_initial_data(problem)]
    return [data.along("r", **others) for data in given if "r" in data.variables]


# What breaks do to the field


@_remembered
def singularities(problem: Problem) -> list[Singularity]:
    """Return the points at which the field is not smooth."""
    if problem.radial:
        return []
    found = []
    edges = angle_edges(problem)
    for face in problem.faces:
        # Data that are the same all over a face can still clash with the base.
        angles = edges if "theta" in face.variables else edges[-1:]
        for theta in angles.tolist():
            exponent = _face_exponent(problem, face, theta)
            if math.isfinite(exponent):
                dimension = 3 if theta in (0, math.pi) else 2
                found.append(Singularity(face.radius, theta, exponent, dimension))

    if problem.base_temperature is not None:
        # A source in a corner with a held side gives s^2 log s.
        heated = [shell for shell in problem.shells if shell.generates]
        for r in (end for shell in heated for end in (shell.inner, shell.outer)):
            if r == 0:
                found.append(Singularity(0.0, None, exponent=2, dimension=3))
            else:
                found.append(Singularity(r, problem.theta_max, exponent=2, dimension=2))

    core = problem.shells[0]
    if problem.solid and not math.isclose(core.k_radial, core.k_polar):
        # The first Legendre mode goes as r^a, with a (a + 1) = 2 k_polar / k_radial.
        exponent = math.sqrt(0.25 + 2 * core.k_polar / core.k_radial) - 0.5
        found.append(Singularity(0.0, None, exponent, dimension=3))
    return found


def _face_exponent(problem: Problem, face: Face, theta: float) -> float:
    """Return the field's exponent at a point of a face: a held T's, or 1 more than a flux's."""
    at_held_base = problem.base_temperature is not None and theta == problem.theta_max
    levels = [problem.origin]
    if not (face.held or at_held_base):
        # A second temperature, because a break in h does not show where T equals the ambient.
        levels.append(1.1 * problem.origin + 1)
    exponent = math.inf
    for T, t in product(levels, sample_times(problem)):
        subtracted = abs(T) if face.held else abs(T) * float(face.conductance(T, theta, t))
        drive = _continued(problem, partial(face.drive, T, t=t))
        exponent = min(exponent, smoothness(drive, theta, 1.0, subtracted))
    return exponent if face.held else exponent + 1


def _continued(problem: Problem, f: Curve) -> Curve:
    """Continue data past the ends of theta as the field is: oddly at a held base, else evenly."""
    end = problem.theta_max
    parity = 1 if problem.base_temperature is None else -1

    def continued(theta: Array) -> Array:
        beyond = theta > end
        values = f(np.where(beyond, 2 * end - theta, np.abs(theta)))
        return np.where(beyond, parity * values, values)

    return continued


def stray_exponent(problem: Problem) -> float:
    """Return the Hoelder exponent of the roughest break that no mesh line can follow."""
    if problem.transient and initial_breaks_curve(problem):
        return 0.0
    if not breaks_move(problem):
        return math.inf
    fixed = angle_edges(problem)
    end = problem.theta_max

    def along_face(data: Data, t: float, theta: Array) -> Array:
        return data(theta=theta.clip(0, end), t=t)

    exponent = math.inf
    for t, data in product(sample_times(problem), _face_data(problem)):
        for theta in data.breaks("theta", 0, end, t=t):
            if np.abs(fixed - theta).min() > 1e-2:  # well clear of what `smoothness` samples
                exponent = min(exponent, smoothness(partial(along_face, data, t), theta, 1.0))
    return exponent
