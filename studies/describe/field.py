"""Pictures and tables of a reference field, alone or beside a finite-element one."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import analytic
from ...analytic import Reference
from ...fem import FemSolution
from ...meshes.spacing import axes
from ...problem import Extreme, Problem, Solution
from ...problem.arrays import Array
from ...problem.extremes import survey_grid
from ...problem.geometry import Coordinate, Geometry
from ...problem.smoothness.roughness import shortest_age, smooth_times, time_edges
from ..convergence.span import moments
from . import space
from .elements import Cell, Curve, Cutaway, Element, FieldMap, Maps, Plot, Snapshot, Table
from .labels import flux_keys, heading, orientation, position

type KeyFigures = dict[str, Any]  # at one time; an entry of "results" in result.json

# These are all chosen by eye, and affect only the pictures.
_SHOWN_TIMES = 6
_SHOWN_TIMES_IN_SPACE = 3  # with three coordinates, each time takes several panels
_PICTURE_RADII = 48
_LEAST_STEPS_ALONG = 90
_RADII_IN_SPACE = 12
_BELOW_FACES = (0.13, 0.41)  # the depths of further radii, in steps of the even ones
_STEPS_IN_SPACE = (5, 10, 15, 30)  # degrees; the first that keeps within the next line is taken
_MAX_NODES_IN_SPACE = 150_000
_CUTAWAY_STEP = 3  # degrees
_CUTAWAY_HEIGHTS = (0.3, 5)  # the least and the largest, in radii, that are drawn to scale
_MAX_GRADED_SHELLS = 50  # a stack of more has enough radii from its interfaces alone
_MARKS_PER_PROFILE = 19
_EVEN_TIMES = 40
_EARLY_TIMES = 16
_MAX_DATA_TIMES = 200
_FEWER_TIMES_IN_SPACE = 3  # by this factor; with three coordinates, each time is a solve of its own
_PICTURE_ACCURACY = 1e-4  # as a share of the span of T
_PICTURE_ACCURACY_IN_SPACE = 1e-3
_SAME_PROFILE = 1e-6  # two profiles that differ by less than this share of it are drawn once

_LEGEND = " Lines are the reference, and points the finite elements."


def _in_space(problem: Problem) -> bool:
    return problem.geometry.dimension == 3


def shown_moments(solution: Solution) -> list[float | None]:
    """Return a few of the case's times in s, evenly picked; None alone if it is steady."""
    times = moments(solution)
    count = _SHOWN_TIMES_IN_SPACE if _in_space(solution.problem) else _SHOWN_TIMES
    picked = np.linspace(0, len(times) - 1, count).round().astype(int)
    return [times[index] for index in np.unique(picked)]


def at(t: float | None) -> str:
    """Return " at 42 s" for a label, or nothing if steady."""
    return "" if t is None else f" at {t:g} s"


def _varying(problem: Problem) -> tuple[Coordinate, ...]:
    """Return the coordinates on which the field depends."""
    coordinates = problem.geometry.coordinates
    return coordinates[:1] if problem.radial else coordinates


# Maps


def _with_mesh_lines(lines: Array, problem: Problem, axis: int) -> Array:
    """Add the lines of a mesh, which close in on the places where the field is steep."""
    if len(problem.shells) >= _MAX_GRADED_SHELLS:
        return lines
    mesh_lines = axes(problem, degree=1)[axis].lines(level=2)
    new = np.abs(mesh_lines[:, None] - lines).min(axis=1) > 1e-9 * lines[-1]
    return np.union1d(lines, mesh_lines[new])


def _picture_radii(problem: Problem, count: int = _PICTURE_RADII) -> Array:
    """Return about ``count`` even radii, and more where the field may be steep."""
    even = survey_grid(problem, radii=count)[0]
    if not _in_space(problem):
        return _with_mesh_lines(even, problem, axis=0)
    depths = np.diff(even).max() * np.array(_BELOW_FACES)
    near_faces = [face.side.position - face.normal * depths for face in problem.faces]
    return np.union1d(even, np.ravel(near_faces))


def _grid_in_space(problem: Problem) -> tuple[Array, ...]:
    """Return lines in r, theta and the azimuth, few enough to write a file of all the nodes."""
    r = _picture_radii(problem, _RADII_IN_SPACE)
    for step in _STEPS_IN_SPACE:
        theta, azimuth = space.angular_lines(problem.geometry, step)
        if len(r) * len(theta) * len(azimuth) <= _MAX_NODES_IN_SPACE:
            break
    return r, theta, azimuth


def picture_grid(problem: Problem) -> tuple[Array, ...]:
    """Return the lines of a grid along each coordinate, in m or radians.

    Lengths are closer together where the field is steep. In a section, an angle has a line for each
    degree at least. Without a second coordinate, there is the one line 0.
    """
    if _in_space(problem):
        return _grid_in_space(problem)
    r = _picture_radii(problem)
    if not problem.geometry.transverse:
        return r, np.zeros(1)
    (along,) = problem.geometry.transverse
    if along.angular:
        steps = max(round(math.degrees(along.high - along.low)), _LEAST_STEPS_ALONG)
        return r, np.linspace(along.low, along.high, steps + 1)
    even = np.linspace(along.low, along.high, _LEAST_STEPS_ALONG + 1)
    return r, _with_mesh_lines(even, problem, axis=1)


def _keywords(problem: Problem, *place: Any) -> dict[str, Any]:
    """Return points as a solution takes them. A body that has only r ignores a second array."""
    return dict(zip(problem.geometry.names, place, strict=False))


def field_map(solution: Solution, title: str, t: float | None) -> FieldMap:
    """Return T at the time ``t`` on the `picture_grid` of a body's section."""
    problem = solution.problem
    r, along = picture_grid(problem)
    T = solution.temperature(**_keywords(problem, r[:, None], along), t=t)
    return FieldMap(title, problem.geometry, r, along, T)


def snapshots(reference: Reference, solution: FemSolution | None = None) -> list[Snapshot]:
    """Return the fields that go into CSV and VTU files, at each of the case's times."""
    problem, geometry = reference.problem, reference.problem.geometry
    r, along, *around = picture_grid(problem)
    place = _keywords(problem, *np.ix_(r, along, *around))
    found = []
    for t in moments(reference):
        fields = {"T_reference": reference.temperature(**place, t=t)}
        fields["error_estimate"] = reference.error_estimate(**place, t=t)
        fields.update(zip(flux_keys(geometry), reference.flux(**place, t=t), strict=True))
        if solution:
            fields["T_fem"] = solution.temperature(**place, t=t)
            fields["error"] = fields["T_fem"] - fields["T_reference"]
        else:
            fields["q_error_estimate"] = reference.flux_error_estimate(**place, t=t)
        second = along if geometry.transverse else None
        found.append(Snapshot(t, geometry, r, second, fields, *around))
    return found


def contours(
    reference: Reference,
    solution: FemSolution | None = None,
    times: Sequence[float | None] | None = None,
) -> list[Element]:
    """Return the maps of T at ``times``, by default a few; none for a body that has only r."""
    problem = reference.problem
    if not problem.geometry.transverse:
        return []
    times = times or shown_moments(reference)
    shown: list[space.Shown] = []
    for t in times:
        shown.append((f"reference{at(t)}", reference, t))
        if solution:
            shown.append((f"finite elements{at(t)}", solution, t))
    if _in_space(problem):
        marks = space.landmarks(reference, times)
        radii = marks.radii[:1] if solution else marks.radii  # two panels side by side
        return [
            space.surface_maps(shown, radii),
            space.slices(shown, _picture_radii(problem), marks),
        ]
    panels = [field_map(own, title, t) for title, own, t in shown]
    section = "meridian section" if problem.geometry.revolved else "cross-section"
    caption = f"Temperature over the {section}, on one scale. {orientation(problem.geometry)}"
    return [Maps("temperature", caption, panels, problem.radii)]


def errors_in_space(reference: Reference, sampled: Sequence[Snapshot]) -> Maps:
    """Return where the finite elements err, from the `snapshots` of a case in three coordinates."""
    panels = []
    for snapshot in sampled:
        if snapshot.t not in shown_moments(reference):
            continue
        r, theta, azimuth = snapshot.lines
        corners = sliding_window_view(np.abs(snapshot.fields["error"]), (2, 2, 2))
        by_cell = corners.max(axis=(3, 4, 5))
        title = f"error{at(snapshot.t)}"
        panels += space.flattened(FieldMap(title, snapshot.geometry, r, theta, by_cell, azimuth))
    caption = (
        "The largest error of the finest mesh at the points of the field files. "
        f"{orientation(reference.problem.geometry)}"
    )
    return Maps("error", caption, panels, reference.problem.radii, "error")


def _cutaway_in_space(reference: Reference, t: float | None) -> Cutaway:
    """Return a body with three coordinates, cut open along its hottest meridian."""
    problem, geometry = reference.problem, reference.problem.geometry
    first = space.landmarks(reference, [t]).meridian
    r = picture_grid(problem)[0]
    theta, _ = space.angular_lines(geometry, _CUTAWAY_STEP)
    azimuth = space.angles(first + math.pi / 2, first + 2 * math.pi, _CUTAWAY_STEP)
    T = reference.temperature(**_keywords(problem, *np.ix_(r, theta, azimuth)), t=t)
    left, right = (f"{math.degrees(first) + more:g}°" for more in (0, 90))
    caption = (
        f"The body{at(t)}, with a quarter cut away, from the azimuth {left} on the left to {right} "
        "on the right. θ = 0 is at the top."
    )
    return Cutaway("cutaway", caption, FieldMap("", geometry, r, theta, T, azimuth))


def cutaway(reference: Reference, t: float | None = None) -> Cutaway:
    """Return the picture in space of a body of revolution, by default at its last time."""
    t = t or shown_moments(reference)[-1]
    if _in_space(reference.problem):
        return _cutaway_in_space(reference, t)
    geometry = reference.problem.geometry
    (along,) = geometry.transverse
    caption = f"The body{at(t)}, with a quarter cut away."
    scale = 1.0
    if along.angular:
        caption += f" {along.symbol} = 0 is at the top."
    else:
        flattest, tallest = _CUTAWAY_HEIGHTS
        height = along.high / geometry.outer
        if height < flattest:
            scale = math.ceil(flattest / height)
            caption += f" It is drawn {scale} times as high as it is."
        elif height > tallest:
            scale = 1 / math.ceil(height / tallest)
            caption += f" It is drawn {1 / scale:.0f} times as wide as it is."
    return Cutaway("cutaway", caption, field_map(reference, "", t), scale)


# Curves


def _on_lines(solution: Solution, axis: int, steps: Array, others: Any, t: float | None) -> Array:
    """Return T at ``steps`` in the coordinate ``axis``. ``others`` holds each of the rest."""
    place = list(others)
    place.insert(axis, steps)
    return solution.temperature(**_keywords(solution.problem, *place), t=t)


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
    if not _in_space(reference.problem):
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
    steps = _picture_radii(problem) if axis == 0 else picture_grid(problem)[axis]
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
    fewer = _FEWER_TIMES_IN_SPACE if _in_space(problem) else 1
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
    if span and _in_space(reference.problem) and not reference.problem.exact:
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
    if _in_space(problem):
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
    place = _keywords(problem, *np.array(probes).T)
    times = curve_times(problem, problem.times[-1])
    quick = plotting_reference(reference, span)
    T = np.array([quick.temperature(**place, t=t) for t in times])  # by time and probe

    curves = []
    for group, probe in enumerate(probes):
        label = ", ".join(map(position, _varying(problem), probe))
        curves.append(Curve(label, times, T[:, group], group=group))
        if solution:
            point = _keywords(problem, *probe)
            marks = np.array([solution.temperature(**point, t=t) for t in solution.times])
            curves.append(Curve("", solution.times, marks, "points", group))
    caption = "Temperature at probe points."
    if len(probes) == 1:  # a single curve gets no legend
        caption = f"Temperature at {curves[0].label}."
    if solution:
        caption += _LEGEND
    return Plot("histories", caption, "t (s)", "T (K)", curves)


# Tables


def _entry(extreme: Extreme, geometry: Geometry) -> dict[str, float]:
    """Return an extreme as result.json has it. A body that has only r gives a theta of 0."""
    entry = {"T": extreme.T}
    for coordinate in geometry.coordinates:
        entry[coordinate.key] = float(coordinate.shown(getattr(extreme, coordinate.name)))
    if not geometry.transverse:
        entry["theta"] = 0.0
    return entry


def key_figures(solution: Solution) -> list[KeyFigures]:
    """Return the extremes and the heat rates at each time, with angles in degrees.

    A reference adds the error estimates of its rates.
    """
    geometry = solution.problem.geometry
    found = []
    for t in moments(solution):
        ends = solution.extremes(t=t)
        extremes = {"min": _entry(ends.min, geometry), "max": _entry(ends.max, geometry)}
        figures = {"t": t, **extremes, "heat_rates": solution.heat_rates(t=t)}
        if isinstance(solution, Reference):
            figures["heat_rate_error_estimates"] = solution.heat_rate_error_estimates(t=t)
        found.append(figures)
    return found


def key_tables(
    problem: Problem, reference: Sequence[KeyFigures], solution: Sequence[KeyFigures] = ()
) -> list[Table]:
    """Tabulate the `key_figures` of a ``reference``; with those of a ``solution``, side by side."""
    extremes: list[dict[str, Cell]] = []
    rates: list[dict[str, Cell]] = []
    unit = problem.rate_unit
    estimate = f"reference's error estimate ({unit})"
    for index, exact in enumerate(reference):
        time = {"t (s)": exact["t"]} if problem.transient else {}
        for name in ("max", "min"):
            row = time | {"": f"{name} T", "reference (K)": exact[name]["T"]}
            if solution:
                row |= _beside(exact[name]["T"], solution[index][name]["T"], "K")
            for coordinate in _varying(problem):
                row[f"at {heading(coordinate)}"] = exact[name][coordinate.key]
            extremes.append(row)
        for name, rate in exact["heat_rates"].items():
            row = time | {"through": name, f"reference ({unit})": rate}
            if solution:
                row |= _beside(rate, solution[index]["heat_rates"][name], unit)
            row[estimate] = exact["heat_rate_error_estimates"][name]
            rates.append(row)

    formats = {
        "reference (K)": ".8g",
        "finite elements (K)": ".8g",
        "difference (K)": "+.1e",
        f"difference ({unit})": "+.1e",
        estimate: ".1e",
    }
    for coordinate in problem.geometry.coordinates:
        formats[f"at {heading(coordinate)}"] = ".1f" if coordinate.angular else ".5g"
    caption = "Heat rates into the body."
    if not all(math.isfinite(rate) for own in reference for rate in own["heat_rates"].values()):
        other = "the base" if problem.spherical else "a second one"
        caption += (
            f" A held face meets {other} at another temperature, so the true rates there are "
            "infinite."
        )
    return [
        Table.of("extremes", "The highest and the lowest temperature.", extremes, formats),
        Table.of("heat-rates", caption, rates, formats),
    ]


def _beside(exact: float, computed: float, unit: str) -> dict[str, float]:
    return {f"finite elements ({unit})": computed, f"difference ({unit})": computed - exact}


def _largest(values: Array) -> float:
    """Return the value of the largest size, with its sign."""
    return float(values.flat[np.abs(values).argmax()])


def model_error(frozen: Reference, true: Reference) -> tuple[Table, list[dict[str, float]]]:
    """Compare a frozen diffusivity with the true problem, where they differ most.

    Returns:
        The table, and its rows for result.json. The rise is T - T(t = 0), in the true problem.
    """
    place = _keywords(true.problem, *np.ix_(*survey_grid(true.problem)))
    start = true.temperature(**place, t=0.0)
    entries = []
    for t in frozen.problem.times:
        if t == 0:
            continue
        T = true.temperature(**place, t=t)
        error = _largest(frozen.temperature(**place, t=t) - T)
        rise = _largest(T - start)
        entries.append({"t": t, "error": error, "share_of_rise": error / rise if rise else 0.0})
    formats = {"largest model error (K)": "+.4g", "share of the largest rise": "+.1%"}
    caption = (
        "The model error of the frozen diffusivity, against the true problem. Refinement does "
        "not reduce it."
    )
    rows = [list(entry.values()) for entry in entries]
    return Table("model-error", caption, ["t (s)", *formats], rows, formats), entries
