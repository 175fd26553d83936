"""Profiles and histories of a reference field, with the finite elements as points on them."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ... import analytic
from ...analytic import Reference
from ...fem import FemSolution
from ...problem import Problem, Solution
from ...problem.arrays import Array
from ...problem.geometry import Coordinate
from ...problem.smoothness.roughness import shortest_age, smooth_times, time_edges
from . import space
from .elements import Curve, Plot
from .labels import heading, position
from .sampling import in_space, keywords, picture_grid, picture_radii, shown_moments, varying

# These are chosen by eye, and affect only the pictures.
_MARKS_PER_PROFILE = 19
_EVEN_TIMES = 40
_EARLY_TIMES = 16
_MAX_DATA_TIMES = 200
_FEWER_TIMES_IN_SPACE = 3  # by this factor; with three coordinates, each time is a solve of its own
_PICTURE_ACCURACY = 1e-4  # as a share of the span of T
_PICTURE_ACCURACY_IN_SPACE = 1e-3
_SAME_PROFILE = 1e-6  # two profiles that differ by less than this share of it are drawn once

_LEGEND = " Lines are the reference, and points the finite elements."


def _on_lines(solution: Solution, axis: int, steps: Array, others: Any, t: float | None) -> Array:
    """Return T at ``steps`` in the coordinate ``axis``. ``others`` holds each of the rest."""
    place = list(others)
    place.insert(axis, steps)
    return solution.temperature(**keywords(solution.problem, *place), t=t)


def _even_stations(coordinate: Coordinate) -> Array:
    """Return the values of a coordinate at which to try a profile along another one."""
    count = 5
    if coordinate.name == "r":
        count = 3
    elif coordinate.angular and coordinate.high - coordinate.low == math.pi / 2:
        count = 4  # every 30 degrees of a right angle
    return np.linspace(coordinate.low, coordinate.high, count)


def _stations(reference: Reference, axis: int) -> Array:
    """Return the lines on which to try a profile along ``axis``, by line and other coordinate."""
    coordinates = reference.problem.geometry.coordinates
    if not in_space(reference.problem):
        return _even_stations(coordinates[1 - axis])[:, None]
    marks = space.landmarks(reference, shown_moments(reference))
    if axis == 0:
        ends = [(theta, 0.0) for theta in (coordinates[1].low, coordinates[1].high)]
        return np.array([marks.hottest, marks.coldest, *ends])
    return np.array([(r, marks.parallel) for r in _even_stations(coordinates[0])])


def _telling_stations(reference: Reference, axis: int, steps: Array, t: float | None) -> Array:
    """Return the `_stations` whose profiles differ, or in a transient that of the steepest."""
    problem = reference.problem
    if problem.radial:
        return np.zeros((1, 1))
    stations = _stations(reference, axis)
    T = _on_lines(reference, axis, steps[:, None], stations.T, t)  # by step and station

    distinct = [0]
    for index in range(1, len(stations)):
        from_earlier = np.abs(T[:, :index] - T[:, [index]]).max(axis=0)
        if from_earlier.min() > _SAME_PROFILE * np.ptp(T):
            distinct.append(index)
    if problem.transient:
        distinct = [max(distinct, key=lambda index: np.ptp(T[:, index]))]
    return stations[distinct]


def _profile(reference: Reference, solution: FemSolution | None, axis: int) -> Plot:
    """Return T along one coordinate: on several lines if steady, else on one at several times."""
    problem = reference.problem
    others = list(problem.geometry.coordinates)
    running = others.pop(axis)
    steps = picture_radii(problem) if axis == 0 else picture_grid(problem)[axis]
    marks = np.linspace(steps[0], steps[-1], _MARKS_PER_PROFILE)
    times = shown_moments(reference)
    stations = _telling_stations(reference, axis, steps, times[-1]).tolist()

    curves = []
    for group, (t, station) in enumerate(product(times, stations)):
        if t is not None:
            label = f"t = {t:g} s"
        elif problem.radial:
            label = "reference"
        else:
            label = ", ".join(map(position, others, station))
        exact = _on_lines(reference, axis, steps, station, t)
        curves.append(Curve(label, running.shown(steps), exact, group=group))
        if solution:
            computed = _on_lines(solution, axis, marks, station, t)
            curves.append(Curve("", running.shown(marks), computed, "points", group))

    name, caption = "profiles", "Temperature through the thickness"
    if axis > 0:
        name, caption = f"profiles-{running.key}", "Temperature along the layers"
    if problem.transient and not problem.radial:
        caption += f" at {', '.join(map(position, others, stations[0]))}"
    caption += "."
    if solution:
        caption += _LEGEND
    return Plot(name, caption, heading(running), "T (K)", curves)


def profiles(reference: Reference, solution: FemSolution | None = None) -> list[Plot]:
    """Return T across the layers, and along a height or the azimuth where it varies so."""
    problem = reference.problem
    plots = [_profile(reference, solution, axis=0)]
    names = problem.geometry.names
    if not problem.radial and names[-1] != "theta":
        plots.append(_profile(reference, solution, axis=len(names) - 1))
    return plots


def curve_times(problem: Problem, end: float) -> Array:
    """Return times up to ``end`` for a smooth T(t). Those just after a change are left out."""
    age = shortest_age(problem, problem.times)
    fewer = _FEWER_TIMES_IN_SPACE if in_space(problem) else 1
    even = np.linspace(0, end, _EVEN_TIMES // fewer + 1)
    early = np.geomspace(min(age / 4, end / _EVEN_TIMES), end, _EARLY_TIMES // fewer)
    of_data = smooth_times(problem, end, degree=3, tol=3e-2)
    of_data = of_data[:: fewer * (len(of_data) // _MAX_DATA_TIMES + 1)]
    times = np.unique(np.concatenate([even, early, of_data]))[1:]

    changes = time_edges(problem, end)
    last_change = changes[np.searchsorted(changes, times * (1 - 1e-12)) - 1]
    return np.append(0, times[times - last_change >= age / 8])


def plotting_reference(reference: Reference, span: float) -> Reference:
    """Return the reference at the accuracy that a picture needs, if that is much quicker."""
    if span and in_space(reference.problem) and not reference.problem.exact:
        return analytic.solve(reference.problem, tol=_PICTURE_ACCURACY_IN_SPACE * span)
    if reference.method.kind != "exact series" or not span:
        return reference
    return analytic.solve(reference.problem, tol=_PICTURE_ACCURACY * span, terms=reference.terms)


def _free(problem: Problem, axis: int, values: Array) -> list[float]:
    """Return those ``values`` of a coordinate that lie on no face whose T stays as it is."""
    fixed = [
        face.side.position
        for face in problem.boundaries
        if face.side.axis == axis and face.held and "t" not in face.variables
    ]
    return [float(value) for value in values if not np.isclose(value, fixed, atol=0).any()]


def _probe_directions(reference: Reference) -> Sequence[tuple[float, ...]]:
    """Return at most two places along the layers, which lie on no held side."""
    problem = reference.problem
    if in_space(problem):
        marks = space.landmarks(reference, shown_moments(reference))
        directions = dict.fromkeys([marks.hottest, marks.coldest, (math.pi / 4, marks.meridian)])
        return [own for own in directions if _free(problem, 1, np.array(own[:1]))][:2]
    (along,) = problem.geometry.transverse
    stations = _free(problem, 1, np.linspace(along.low, along.high, 3))
    between_two_sides = sum(side.axis == 1 for side in problem.geometry.sides) == 2
    if between_two_sides and len(stations) == 3:
        del stations[1]
    return [(station,) for station in stations[:2]]


def _probes(reference: Reference) -> list[tuple[float, ...]]:
    """Return the coordinates of at most six points, on the faces or half-way."""
    problem = reference.problem
    radii = _free(problem, 0, np.linspace(*problem.ends, 3)[::-1])
    if problem.radial:
        return [(r, 0.0) for r in radii]
    directions = _probe_directions(reference)
    probes = []
    for r in radii:
        at_centre = r == 0 and problem.geometry.coordinates[1].angular
        probes += [(r, *own) for own in (directions[:1] if at_centre else directions)]
    return probes


def histories(reference: Reference, span: float, solution: FemSolution | None = None) -> Plot:
    """Return T(t) at probe points. ``span`` is the range of T, in K."""
    problem = reference.problem
    probes = _probes(reference)
    place = keywords(problem, *np.array(probes).T)
    times = curve_times(problem, problem.times[-1])
    quick = plotting_reference(reference, span)
    T = np.array([quick.temperature(**place, t=t) for t in times])  # by time and probe

    curves = []
    for group, probe in enumerate(probes):
        label = ", ".join(map(position, varying(problem), probe))
        curves.append(Curve(label, times, T[:, group], group=group))
        if solution:
            point = keywords(problem, *probe)
            marks = np.array([solution.temperature(**point, t=t) for t in solution.times])
            curves.append(Curve("", solution.times, marks, "points", group))
    caption = "Temperature at probe points."
    if len(probes) == 1:  # a single curve gets no legend
        caption = f"Temperature at {curves[0].label}."
    if solution:
        caption += _LEGEND
    return Plot("histories", caption, "t (s)", "T (K)", curves)
