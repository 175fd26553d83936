"""Pictures and tables of a reference field, alone or beside a finite-element one."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np

from ... import analytic
from ...analytic import Reference
from ...fem import FemSolution
from ...meshes.spacing import axes
from ...problem import Problem, Solution
from ...problem.arrays import Array
from ...problem.extremes import survey_grid
from ...problem.smoothness.roughness import shortest_age, smooth_times, time_edges
from ..convergence.span import moments
from .elements import Cell, Curve, Element, FieldMap, Maps, Plot, Snapshot, Table

type KeyFigures = dict[str, Any]  # at one time; an entry of "results" in result.json

# These are all chosen by eye, and affect only the pictures.
_SHOWN_TIMES = 6
_PICTURE_RADII = 48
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


# Maps


def picture_grid(problem: Problem) -> tuple[Array, Array]:
    """Return radii in m, closer together where the field is steep, and an angle for each degree."""
    r = survey_grid(problem, radii=_PICTURE_RADII)[0]
    if len(problem.shells) < _MAX_GRADED_SHELLS:
        mesh_lines = axes(problem, degree=1)[0].lines(level=2)
        new = np.abs(mesh_lines[:, None] - r).min(axis=1) > 1e-9 * r[-1]
        r = np.union1d(r, mesh_lines[new])
    if not problem.geometry.transverse:
        return r, np.zeros(1)
    (theta,) = problem.geometry.transverse
    return r, np.linspace(theta.low, theta.high, round(math.degrees(theta.high - theta.low)) + 1)


def field_map(solution: Solution, title: str, t: float | None) -> FieldMap:
    """Return T at the time ``t`` on the `picture_grid`."""
    r, theta = picture_grid(solution.problem)
    return FieldMap(title, r, theta, solution.temperature(r[:, None], theta, t=t))


def snapshots(reference: Reference, solution: FemSolution | None = None) -> list[Snapshot]:
    """Return the fields that go into CSV and VTU files, at each of the case's times."""
    r, theta = picture_grid(reference.problem)
    place = (r[:, None], theta)
    angles = theta if reference.problem.geometry.transverse else None
    found = []
    for t in moments(reference):
        fields = {"T_reference": reference.temperature(*place, t=t)}
        fields["error_estimate"] = reference.error_estimate(*place, t=t)
        fields["q_r"], fields["q_theta"] = reference.flux(*place, t=t)
        if solution:
            fields["T_fem"] = solution.temperature(*place, t=t)
            fields["error"] = fields["T_fem"] - fields["T_reference"]
        found.append(Snapshot(t, r, angles, fields))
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
    caption = (
        "Temperature over the meridian section, on one scale. The axis is horizontal, with θ = 0 "
        "on the right."
    )
    return [Maps("temperature", caption, panels, problem.radii)]


# Curves


def _profile_angles(reference: Reference, r: Array, t: float | None) -> list[float]:
    """Return the rays to draw, in radians: those that differ, or in a transient the steepest."""
    problem = reference.problem
    if problem.radial:
        return [0.0]
    (theta,) = problem.geometry.transverse
    count = 5 if theta.high - theta.low > math.pi / 2 else 4  # every 45 or every 30 degrees
    angles = np.linspace(theta.low, theta.high, count)
    T = reference.temperature(r[:, None], angles, t=t)  # by radius and angle

    distinct = [0]
    for ray in range(1, count):
        from_earlier = np.abs(T[:, :ray] - T[:, [ray]]).max(axis=0)
        if from_earlier.min() > _SAME_PROFILE * np.ptp(T):
            distinct.append(ray)
    if problem.transient:
        distinct = [max(distinct, key=lambda ray: np.ptp(T[:, ray]))]
    return [float(angles[ray]) for ray in distinct]


def _angle_label(theta: float) -> str:
    return f"θ = {math.degrees(theta):g}°"


def profiles(reference: Reference, solution: FemSolution | None = None) -> Plot:
    """Return T(r): at several angles if steady, else at several times on one ray."""
    problem = reference.problem
    r, _ = picture_grid(problem)
    marks = np.linspace(r[0], r[-1], _MARKS_PER_PROFILE)
    times = shown_moments(reference)
    angles = _profile_angles(reference, r, times[-1])

    curves = []
    for group, (t, theta) in enumerate(product(times, angles)):
        if t is not None:
            label = f"t = {t:g} s"
        elif problem.radial:
            label = "reference"
        else:
            label = _angle_label(theta)
        curves.append(Curve(label, r, reference.temperature(r, theta, t=t), group=group))
        if solution:
            computed = solution.temperature(marks, theta, t=t)
            curves.append(Curve("", marks, computed, "points", group))

    caption = "Temperature through the thickness."
    if problem.transient and not problem.radial:
        caption = f"Temperature through the thickness at {_angle_label(angles[0])}."
    if solution:
        caption += _LEGEND
    return Plot("profiles", caption, "r (m)", "T (K)", curves)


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


def _probes(problem: Problem) -> list[tuple[float, float]]:
    """Return (r, theta) on the faces and half-way between them, unless T is fixed there."""
    fixed = [face.radius for face in problem.faces if face.held and "t" not in face.variables]
    probes = []
    for r in np.linspace(*problem.ends, 3)[::-1]:
        if np.isclose(r, fixed).any():
            continue
        probes.append((r, 0.0))
        if r > 0 and not problem.radial:
            (theta,) = problem.geometry.transverse
            probes.append((r, (theta.low + theta.high) / 2))
    return probes


def histories(reference: Reference, span: float, solution: FemSolution | None = None) -> Plot:
    """Return T(t) at probe points. ``span`` is the range of T, in K."""
    problem = reference.problem
    probes = _probes(problem)
    place = np.array(probes).T
    times = curve_times(problem, problem.times[-1])
    quick = plotting_reference(reference, span)
    T = np.array([quick.temperature(*place, t=t) for t in times])  # by time and probe

    curves = []
    for group, (r, theta) in enumerate(probes):
        label = f"r = {r:.4g} m"
        if not problem.radial:
            label += f", {_angle_label(theta)}"
        curves.append(Curve(label, times, T[:, group], group=group))
        if solution:
            marks = np.array([solution.temperature(r, theta, t=t) for t in solution.times])
            curves.append(Curve("", solution.times, marks, "points", group))
    caption = "Temperature at probe points."
    if solution:
        caption += _LEGEND
    return Plot("histories", caption, "t (s)", "T (K)", curves)


# Tables


def key_figures(solution: Solution) -> list[KeyFigures]:
    """Return the extremes and the heat rates at each time, with angles in degrees."""
    found = []
    for t in moments(solution):
        extremes = asdict(solution.extremes(t=t))
        for extreme in extremes.values():
            extreme["theta"] = math.degrees(extreme["theta"])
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
            row["at r (m)"] = exact[name]["r"]
            if not problem.radial:
                row["at θ (°)"] = exact[name]["theta"]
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
        "at r (m)": ".5g",
        "at θ (°)": ".1f",
    }
    caption = "Heat rates into the body."
    if not all(math.isfinite(rate) for own in reference for rate in own["heat_rates"].values()):
        caption += (
            " A held face meets the base at another temperature, so the true rates there are "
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
    r, theta = survey_grid(true.problem)
    place = (r[:, None], theta)
    start = true.temperature(*place, t=0.0)
    entries = []
    for t in frozen.problem.times:
        if t == 0:
            continue
        T = true.temperature(*place, t=t)
        error = _largest(frozen.temperature(*place, t=t) - T)
        rise = _largest(T - start)
        entries.append({"t": t, "error": error, "share_of_rise": error / rise if rise else 0.0})
    formats = {"largest model error (K)": "+.4g", "share of the largest rise": "+.1%"}
    caption = (
        "The model error of the frozen diffusivity, against the true problem. Refinement does "
        "not reduce it."
    )
    rows = [list(entry.values()) for entry in entries]
    return Table("model-error", caption, ["t (s)", *formats], rows, formats), entries
