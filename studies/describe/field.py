"""Pictures and tables of a reference field, alone or beside a finite-element one."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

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
from .elements import Cell, Curve, Cutaway, Element, FieldMap, Maps, Plot, Snapshot, Table
from .labels import flux_keys, heading, orientation, position

type KeyFigures = dict[str, Any]  # at one time; an entry of "results" in result.json

# These are all chosen by eye, and affect only the pictures.
_SHOWN_TIMES = 6
_PICTURE_RADII = 48
_LEAST_STEPS_ALONG = 90
_CUTAWAY_HEIGHTS = (0.3, 5)  # the least and the largest, in radii, that are drawn to scale
_MAX_GRADED_SHELLS = 50  # a stack of more has enough radii from its interfaces alone
_MARKS_PER_PROFILE = 19
_EVEN_TIMES = 40
_EARLY_TIMES = 16
_MAX_DATA_TIMES = 200
_PICTURE_ACCURACY = 1e-4  # as a share of the span of T
_SAME_PROFILE = 1e-6  # two profiles that differ by less than this share of it are drawn once

_LEGEND = " Lines are the reference, and points the finite elements."


def shown_moments(solution: Solution) -> list[float | None]:
    """Return a few of the case's times in s, evenly picked; None alone if it is steady."""
    times = moments(solution)
    picked = np.linspace(0, len(times) - 1, _SHOWN_TIMES).round().astype(int)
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


def picture_grid(problem: Problem) -> tuple[Array, Array]:
    """Return the lines of a grid in r and in the second coordinate, in m or radians.

    Lengths are closer together where the field is steep, and an angle has a line for each degree
    at least. Without a second coordinate, there is the one line 0.
    """
    r = _with_mesh_lines(survey_grid(problem, radii=_PICTURE_RADII)[0], problem, axis=0)
    if not problem.geometry.transverse:
        return r, np.zeros(1)
    (along,) = problem.geometry.transverse
    if along.angular:
        steps = max(round(math.degrees(along.high - along.low)), _LEAST_STEPS_ALONG)
        return r, np.linspace(along.low, along.high, steps + 1)
    even = np.linspace(along.low, along.high, _LEAST_STEPS_ALONG + 1)
    return r, _with_mesh_lines(even, problem, axis=1)


def _keywords(problem: Problem, r: Any, along: Any) -> dict[str, Any]:
    """Return points as a solution takes them. A body that has only r ignores ``along``."""
    return dict(zip(problem.geometry.names, (r, along), strict=False))


def field_map(solution: Solution, title: str, t: float | None) -> FieldMap:
    """Return T at the time ``t`` on the `picture_grid`."""
    problem = solution.problem
    r, along = picture_grid(problem)
    T = solution.temperature(**_keywords(problem, r[:, None], along), t=t)
    return FieldMap(title, problem.geometry, r, along, T)


def snapshots(reference: Reference, solution: FemSolution | None = None) -> list[Snapshot]:
    """Return the fields that go into CSV and VTU files, at each of the case's times."""
    problem, geometry = reference.problem, reference.problem.geometry
    r, along = picture_grid(problem)
    place = _keywords(problem, r[:, None], along)
    found = []
    for t in moments(reference):
        fields = {"T_reference": reference.temperature(**place, t=t)}
        fields["error_estimate"] = reference.error_estimate(**place, t=t)
        fields.update(zip(flux_keys(geometry), reference.flux(**place, t=t), strict=True))
        if solution:
            fields["T_fem"] = solution.temperature(**place, t=t)
            fields["error"] = fields["T_fem"] - fields["T_reference"]
        found.append(Snapshot(t, geometry, r, along if geometry.transverse else None, fields))
    return found


def contours(reference: Reference, solution: FemSolution | None = None) -> list[Element]:
    """Return the maps of T; none for a body with only one coordinate."""
    problem = reference.problem
    if not problem.geometry.transverse:
        return []
    panels = []
    for t in shown_moments(reference):
        panels.append(field_map(reference, f"reference{at(t)}", t))
        if solution:
            panels.append(field_map(solution, f"finite elements{at(t)}", t))
    section = "meridian section" if problem.geometry.revolved else "cross-section"
    caption = f"Temperature over the {section}, on one scale. {orientation(problem.geometry)}"
    return [Maps("temperature", caption, panels, problem.radii)]


def cutaway(reference: Reference) -> Cutaway:
    """Return the picture in space of a body of revolution, at its last time."""
    t = shown_moments(reference)[-1]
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
    """Return T at ``steps`` in the coordinate ``axis``, with the other one at ``others``."""
    r, along = (steps, others) if axis == 0 else (others, steps)
    return solution.temperature(**_keywords(solution.problem, r, along), t=t)


def _stations(coordinate: Coordinate) -> Array:
    """Return the values of a coordinate at which to try a profile along the other one."""
    count = 5
    if coordinate.name == "r":
        count = 3
    elif coordinate.angular and coordinate.high - coordinate.low == math.pi / 2:
        count = 4  # every 30 degrees of a right angle
    return np.linspace(coordinate.low, coordinate.high, count)


def _telling_stations(reference: Reference, axis: int, steps: Array, t: float | None) -> Array:
    """Return the `_stations` whose profiles differ, or in a transient that of the steepest."""
    problem = reference.problem
    if problem.radial:
        return np.zeros(1)
    stations = _stations(problem.geometry.coordinates[1 - axis])
    T = _on_lines(reference, axis, steps[:, None], stations, t)  # by step and station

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
    coordinates = problem.geometry.coordinates
    running = coordinates[axis]
    steps = picture_grid(problem)[axis]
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
            label = position(coordinates[1 - axis], station)
        exact = _on_lines(reference, axis, steps, station, t)
        curves.append(Curve(label, running.shown(steps), exact, group=group))
        if solution:
            computed = _on_lines(solution, axis, marks, station, t)
            curves.append(Curve("", running.shown(marks), computed, "points", group))

    name, caption = "profiles", "Temperature through the thickness"
    if axis == 1:
        name, caption = f"profiles-{running.key}", "Temperature along the layers"
    if problem.transient and not problem.radial:
        caption += f" at {position(coordinates[1 - axis], stations[0])}"
    caption += "."
    if solution:
        caption += _LEGEND
    return Plot(name, caption, heading(running), "T (K)", curves)


def profiles(reference: Reference, solution: FemSolution | None = None) -> list[Plot]:
    """Return T across the layers, and along them in a plate or a cylinder where it varies so."""
    problem = reference.problem
    plots = [_profile(reference, solution, axis=0)]
    if not (problem.radial or problem.spherical):
        plots.append(_profile(reference, solution, axis=1))
    return plots


def curve_times(problem: Problem, end: float) -> Array:
    """Return times up to ``end`` for a smooth T(t). Those just after a change are left out."""
    age = shortest_age(problem, problem.times)
    even = np.linspace(0, end, _EVEN_TIMES + 1)
    early = np.geomspace(min(age / 4, end / _EVEN_TIMES), end, _EARLY_TIMES)
    of_data = smooth_times(problem, end, degree=3, tol=3e-2)
    of_data = of_data[:: len(of_data) // _MAX_DATA_TIMES + 1]
    times = np.unique(np.concatenate([even, early, of_data]))[1:]

    changes = time_edges(problem, end)
    last_change = changes[np.searchsorted(changes, times * (1 - 1e-12)) - 1]
    return np.append(0, times[times - last_change >= age / 8])


def plotting_reference(reference: Reference, span: float) -> Reference:
    """A series is much quicker at the accuracy that a picture needs. Nothing else is."""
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


def _probes(problem: Problem) -> list[tuple[float, float]]:
    """Return r and the second coordinate of at most six points, on the faces or half-way."""
    radii = _free(problem, 0, np.linspace(*problem.ends, 3)[::-1])
    if problem.radial:
        return [(r, 0.0) for r in radii]
    (along,) = problem.geometry.transverse
    stations = _free(problem, 1, np.linspace(along.low, along.high, 3))
    between_two_sides = sum(side.axis == 1 for side in problem.geometry.sides) == 2
    if between_two_sides and len(stations) == 3:
        del stations[1]
    stations = stations[:2]
    probes = []
    for r in radii:
        at_centre = r == 0 and along.angular
        probes += [(r, station) for station in (stations[:1] if at_centre else stations)]
    return probes


def histories(reference: Reference, span: float, solution: FemSolution | None = None) -> Plot:
    """Return T(t) at probe points. ``span`` is the range of T, in K."""
    problem = reference.problem
    probes = _probes(problem)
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
    """Return the extremes and the heat rates at each time, with angles in degrees."""
    geometry = solution.problem.geometry
    found = []
    for t in moments(solution):
        ends = solution.extremes(t=t)
        extremes = {"min": _entry(ends.min, geometry), "max": _entry(ends.max, geometry)}
        found.append({"t": t, **extremes, "heat_rates": solution.heat_rates(t=t)})
    return found


def key_tables(
    problem: Problem, reference: Sequence[KeyFigures], solution: Sequence[KeyFigures] = ()
) -> list[Table]:
    """Tabulate the `key_figures` of a ``reference``; with those of a ``solution``, side by side."""
    extremes: list[dict[str, Cell]] = []
    rates: list[dict[str, Cell]] = []
    unit = problem.rate_unit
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
            rates.append(row)

    formats = {
        "reference (K)": ".8g",
        "finite elements (K)": ".8g",
        "difference (K)": "+.1e",
        f"difference ({unit})": "+.1e",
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
    r, along = survey_grid(true.problem)
    place = _keywords(true.problem, r[:, None], along)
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
