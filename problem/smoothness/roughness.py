"""Where the data of a problem have kinks and jumps, and how singular that makes the field.

A kink or a jump is a break. One that lies at the same value of a variable whatever the others are
is fixed, and meshes and integrals are split there. Any other moves, like the edge of a shadow.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial, wraps
from itertools import pairwise, product
from typing import Concatenate, NamedTuple

import numpy as np

from ..arrays import Array
from ..data import Data
from ..geometry import Coordinate
from ..layer import data_of
from ..model import Problem
from .corners import Corners
from .piecewise import TIME_SCAN, Curve, merged, resolve, smoothness, spread, uneven
from .singularity import Singularity as Singularity

# Shares of a range at which to sample it. They have no symmetry, and but for the end are not round.
_UNEVEN = np.array([0.0713, 0.2389, 0.4142, 0.5772, 0.7321, 0.9003, 1.0])
_T_SHARE = 0.05  # of the reference temperature: how far above it data that use T are looked at
_SAME_BREAK = 1e-9  # two samples that break within this share of the range do so at one place
_SAME_EDGE = 1e-11  # edges closer than this share of the range are merged
_ROUND_THE_AXIS = 720  # samples of data, for their Fourier modes
_ABSENT_MODE = 1e-9  # a mode below this share of the data is their rounding error
_SYMMETRIC = 1e-13  # so is a difference of this share between north and south
_JUST_BEFORE = 1e-13  # of a time: a step back that is clear of its rounding
_SHORTEST_SCALE = 1e-5  # of the time since the last break: a briefer event counts as this long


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


class _Given(NamedTuple):
    """Given data, and the ranges of the coordinates over which they hold."""

    data: Data
    coordinates: tuple[Coordinate, ...]


@_remembered
def _face_data(problem: Problem) -> list[_Given]:
    geometry = problem.geometry
    faces = problem.boundaries
    return [_Given(data, geometry.on(face.side)) for face in faces for data in face.data]


def _layer_data(problem: Problem) -> list[_Given]:
    """Return the generation, and the factors on k and c, wherever they vary."""
    return [
        _Given(data, coordinates)
        for layer, coordinates in problem.placed_layers
        for data in data_of(layer).values()
        if data.variables
    ]


def _initial_data(problem: Problem) -> list[_Given]:
    if problem.transient is None:
        return []
    return [_Given(problem.initial, problem.geometry.coordinates)]


def _all_data(problem: Problem) -> list[_Given]:
    return _face_data(problem) + _layer_data(problem) + _initial_data(problem)


def _samples(
    problem: Problem, given: _Given, names: Iterable[str], shares: Array = _UNEVEN
) -> dict[str, Array]:
    """Return points at which to look at data: equally many values of each variable in ``names``.

    A coordinate takes these ``shares`` of its range. T stays near the reference temperature.
    """
    ranges = {c.name: c for c in given.coordinates}
    lines = {}
    for name in sorted(names):
        if name == "t":
            lines[name] = sample_times(problem)
        elif name == "T":
            lines[name] = problem.origin + _T_SHARE * (abs(problem.origin) + 1) * _UNEVEN
        else:
            lines[name] = ranges[name].low + (ranges[name].high - ranges[name].low) * shares
    count = max((len(line) for line in lines.values()), default=0)
    # Rolled against each other, so that the points do not lie on a diagonal.
    return {
        name: np.roll(np.resize(line, count), 3 * index)
        for index, (name, line) in enumerate(lines.items())
    }


def _breaks(
    problem: Problem,
    given: Iterable[_Given],
    variable: str,
    low: float,
    high: float,
    shares: Array = _UNEVEN,
) -> _Breaks:
    """Find the breaks along ``variable``, while the others run through their `_samples`."""
    fixed = [np.empty(0)]
    moving = False
    for own in given:
        data = own.data
        deciding = data.break_variables(variable)
        if not deciding:
            continue
        if deciding == {variable}:
            fixed.append(data.breaks(variable, low, high))
            continue
        samples = _samples(problem, own, deciding - {variable}, shares)
        each = []
        for values in dict.fromkeys(zip(*(x.tolist() for x in samples.values()), strict=True)):
            found = data.breaks(variable, low, high, **dict(zip(samples, values, strict=True)))
            each.append(merged(found, low, high, _SAME_BREAK)[1:-1])
        found = np.sort(np.concatenate(each))
        gaps = np.diff(found, prepend=-np.inf, append=np.inf)
        recurs = np.minimum(gaps[:-1], gaps[1:]) < _SAME_BREAK * (high - low)
        fixed.append(found[recurs])
        moving = moving or not recurs.all()
    return _Breaks(merged(np.concatenate(fixed), low, high, _SAME_EDGE), moving)


def _curves(
    problem: Problem, given: Iterable[_Given], variable: str, shares: Array = _UNEVEN
) -> list[Curve]:
    """Return those of the data that vary with ``variable``, each at `_samples` of the others."""
    return [
        own.data.along(variable, **_samples(problem, own, own.data.variables - {variable}, shares))
        for own in given
        if variable in own.data.variables
    ]


# Along time


def just_before(t: float) -> float:
    """Face data that jump at the very time asked for count with their earlier value."""
    return t * (1 - _JUST_BEFORE)


@_remembered
def time_edges(problem: Problem, end: float) -> Array:
    """Return 0, the times before ``end`` at which data have a kink or a jump, and ``end``.

    Raises:
        InputError: A table over time ends before that.
    """
    last = max(problem.times, default=end)
    if end < last:
        return merged(time_edges(problem, last), 0, end, 1e-14)
    for data, _ in _all_data(problem):
        data.check_covers("t", 0, end)
    return _breaks(problem, _all_data(problem), "t", 0, end).edges


@_remembered
def smooth_times(problem: Problem, end: float, *, degree: int, tol: float) -> Array:
    """Return times from 0 to ``end`` between which polynomials follow the data."""
    edges = time_edges(problem, end)
    if not problem.varies_in_time:
        return edges
    shares = _UNEVEN[:-1]
    for c in problem.geometry.transverse:
        pieces = transverse_edges(problem, c.name, c.low, c.high)
        if len(pieces) > 4:  # a few of the pieces have to stand for all
            pieces = pieces[:: len(pieces) // 4 + 1]
        shares = spread((pieces - c.low) / (c.high - c.low), _UNEVEN[:-1]).ravel()
    seeds = merged([*edges, *(end * uneven(8))], 0, end)
    curves = _curves(problem, _all_data(problem), "t", shares)
    found = [resolve(f, seeds, degree=degree, tol=tol, scan=TIME_SCAN) for f in curves]
    return np.unique(np.concatenate([edges, *found]))


def shortest_age(problem: Problem, times: Iterable[float]) -> float:
    """Return the shortest time scale that the field has at any of ``times``.

    That is the time since the start or the last break in the data, or the data's own time scale,
    which counts down to `_SHORTEST_SCALE` of the former.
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
    return min(age, float(scales[begun].clip(_SHORTEST_SCALE * age).min()))


def sample_times(problem: Problem) -> Array:
    """Return some times that between them show every phase of the data, or a dozen of them."""
    if not problem.varies_in_time:
        return np.zeros(1)
    end = problem.times[-1]
    phases = spread(time_edges(problem, end), _UNEVEN[[1, 4]])
    return np.union1d(end * _UNEVEN, phases[:: len(phases) // 12 + 1])


# Along the layers


@_remembered
def _face_breaks(problem: Problem, name: str, low: float, high: float) -> _Breaks:
    return _breaks(problem, _face_data(problem), name, low, high)


@_remembered
def transverse_edges(problem: Problem, name: str, low: float, high: float) -> Array:
    """Return ``low``, the fixed breaks of the data along the coordinate ``name``, and ``high``."""
    within = _breaks(problem, _initial_data(problem) + _layer_data(problem), name, low, high)
    edges = np.append(_face_breaks(problem, name, low, high).edges, within.edges)
    return merged(edges, low, high, _SAME_EDGE)


def edges_along(problem: Problem, axis: int) -> Array:
    """Return the ends of a coordinate, with the interfaces and the data's fixed breaks between."""
    c = problem.geometry.coordinates[axis]
    if axis > 0:
        return transverse_edges(problem, c.name, c.low, c.high)
    return np.unique(
        np.concatenate([radial_edges(problem, *own) for own in pairwise(problem.radii)])
    )


def angle_edges(problem: Problem) -> Array:
    """Return 0, the fixed angles at which given data have a kink or a jump, and the last angle."""
    return transverse_edges(problem, "theta", 0.0, problem.theta_max)


def breaks_move(problem: Problem) -> bool:
    """Tell whether a kink or a jump travels along a face."""
    return any(
        _face_breaks(problem, c.name, c.low, c.high).moving for c in problem.geometry.coordinates
    )


def _breaks_curve(problem: Problem, given: list[_Given]) -> bool:
    """Tell whether data within the body break along a line on which no coordinate is constant."""
    shares = np.linspace(0.01, 0.99, 29)
    return any(
        _breaks(problem, [own], c.name, c.low, c.high, shares).moving
        for own in given
        for c in own.coordinates
    )


def initial_breaks_curve(problem: Problem) -> bool:
    """Tell whether the initial field breaks along a line on which no coordinate is constant."""
    return _breaks_curve(problem, _initial_data(problem))


@_remembered
def layer_breaks_move(problem: Problem) -> bool:
    """Tell whether a break of the generation, of k or of c is curved, or moves in a layer."""
    return _breaks_curve(problem, _layer_data(problem))


def transverse_curves(problem: Problem, name: str) -> list[Curve]:
    """Return each given quantity that varies with that coordinate, at samples of the others."""
    return _curves(problem, _all_data(problem), name)


def mirrored(problem: Problem) -> bool:
    """Tell whether an axisymmetric sphere has the same data on both sides of its equator."""
    if problem.geometry.names != ("r", "theta") or problem.theta_max != math.pi:
        return False
    edges = angle_edges(problem)
    edges = np.concatenate([edges, math.pi - edges, np.linspace(0, math.pi, 33)])
    theta = spread(merged(edges, 0, math.pi, _SAME_BREAK), _UNEVEN[:-1]).ravel()

    end = max(problem.times, default=0.0)
    times = merged([*time_edges(problem, end), *np.linspace(0, end, 33)], 0, end)
    t = spread(times, _UNEVEN[:-1]).ravel()
    radii = merged([*problem.radii, *radial_edges(problem, *problem.ends)], *problem.ends)
    r = spread(radii, np.linspace(0.01, 0.99, 23)).ravel()
    for data, (across, *_) in _all_data(problem):
        if "theta" in data.variables and (len(data.variables) > 2 or "T" in data.variables):
            return False  # too many variables to be sure, and nothing is lost but time
        if "r" in data.variables:
            other, samples = "r", r[(across.low <= r) & (r <= across.high)]
        else:
            other, samples = "t", t
        if not _symmetric(data, theta, other, samples):
            return False
    return True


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
        if np.abs(north - south).max() > _SYMMETRIC * np.abs(north).max():
            return False
    return True


# Across the layers


def _data_between(problem: Problem, low: float, high: float) -> list[_Given]:
    """Return all the data that reach between these radii, as far as they do."""
    found = []
    for data, (across, *_) in _all_data(problem):
        start, stop = max(low, across.low), min(high, across.high)
        if start < stop:
            found.append(_Given(data, problem.geometry.within(start, stop)))
    return found


def radial_edges(problem: Problem, low: float, high: float) -> Array:
    """Return ``low``, the radii at which any data break, on a side too, and ``high``."""
    edges = [
        _breaks(problem, [own], "r", own.coordinates[0].low, own.coordinates[0].high).edges[1:-1]
        for own in _data_between(problem, low, high)
    ]
    return merged(np.concatenate([np.empty(0), *edges]), low, high, _SAME_EDGE)


def radial_curves(problem: Problem, low: float, high: float) -> list[Curve]:
    """Return each given quantity that varies with r in the shell from ``low`` to ``high``."""
    return _curves(problem, _data_between(problem, low, high), "r", np.linspace(0.03, 0.97, 11))


# What breaks do to the field


def _mixes_modes(problem: Problem) -> bool:
    """Tell whether the equations multiply things that vary round the axis."""
    for shell in problem.shells:
        slopes = shell.source.slope_variables
        if not shell.material.linear or shell.material.graded or slopes & {"T", "azimuth"}:
            return True
    return any(
        not face.linear or "azimuth" in face.h.variables | face.flux.slope_variables("T")
        for face in problem.boundaries
    )


def lowest_mode(problem: Problem) -> int:
    """Return the lowest m from 1 up for which the field has a term in cos or sin(m azimuth).

    It is 0 if there is none. A product of two modes has their difference, too.
    """
    modes: set[int] = set()
    for curve in transverse_curves(problem, "azimuth"):
        values = curve(math.tau * uneven(_ROUND_THE_AXIS)).reshape(_ROUND_THE_AXIS, -1)
        sizes = np.abs(np.fft.rfft(values, axis=0)).max(axis=1)
        modes.update(np.flatnonzero(sizes > _ABSENT_MODE * sizes.max()).tolist())
    if _mixes_modes(problem):
        return math.gcd(*modes)
    return min(modes - {0}, default=0)


@_remembered
def singularities(problem: Problem) -> list[Singularity]:
    """Return the points and lines at which the field is not smooth. `corners` gives the method."""
    if problem.radial:
        return []
    edges = [edges_along(problem, axis) for axis in range(problem.geometry.dimension)]
    mode = lowest_mode(problem) if len(edges) == 3 else 0
    return Corners(problem, edges, sample_times(problem), mode).singularities()


def stray_exponent(problem: Problem) -> float:
    """Return the Hoelder exponent of the roughest break that no mesh line can follow."""
    if initial_breaks_curve(problem) or layer_breaks_move(problem):
        return 0.0
    if not breaks_move(problem):
        return math.inf

    def along_face(data: Data, c: Coordinate, others: dict[str, float], q: Array) -> Array:
        return data(**{c.name: c.clip(q)}, **others)

    exponent = math.inf
    coordinates = problem.geometry.coordinates
    for face, (axis, c) in product(problem.boundaries, enumerate(coordinates)):
        if axis == face.side.axis:
            continue
        fixed = edges_along(problem, axis)
        length = c.feature_size
        for data in face.data:
            given = _Given(data, problem.geometry.on(face.side))
            samples = _samples(problem, given, (data.variables | {"t"}) - {c.name, "T"})
            for values in zip(*(line.tolist() for line in samples.values()), strict=True):
                others = dict(zip(samples, values, strict=True), T=problem.origin)
                for q in data.breaks(c.name, c.low, c.high, **others):
                    if np.abs(fixed - q).min() > 1e-2 * length:  # clear of `smoothness`'s samples
                        found = smoothness(partial(along_face, data, c, others), q, length)
                        exponent = min(exponent, found)
    return exponent
