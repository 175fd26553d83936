"""Pictures and tables of a reference field, alone or beside a finite-element one."""

import math
from collections.abc import Sequence
from dataclasses import asdict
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
from .elements import Cell, Curve, Exhibit, FieldMap, Maps, Plot, Snapshot, Table

_SHOWN_TIMES = 6


def shown_moments(solution: Solution) -> list[float | None]:
    times = moments(solution)
    return [
        times[i]
        for i in np.unique(np.linspace(0, len(times) - 1, _SHOWN_TIMES).round().astype(int))
    ]


def at(t: float | None) -> str:
    return "" if t is None else f" at {t:g} s"


def picture_grid(problem: Problem) -> tuple[Array, Array]:
    """Return radii and angles for pictures, closer together where the field is steep."""
    r = survey_grid(problem, radii=48)[0]
    if len(problem.shells) < 50:
        lines = axes(problem, 1)[0].lines(2)
        r = np.union1d(r, lines[np.abs(lines[:, None] - r).min(axis=1) > 1e-9 * r[-1]])
    if not problem.spherical:
        return r, np.zeros(1)
    return r, np.linspace(0, problem.theta_max, round(math.degrees(problem.theta_max)) + 1)


def field_map(solution: Solution, title: str, t: float | None) -> FieldMap:
    r, theta = picture_grid(solution.problem)
    return FieldMap(title, r, theta, solution.temperature(r[:, None], theta, t=t))


def snapshots(reference: Reference, solution: FemSolution | None = None) -> list[Snapshot]:
    r, theta = picture_grid(reference.problem)
    found = []
    for t in moments(reference):
        fields = {"T_reference": reference.temperature(r[:, None], theta, t=t)}
        fields["error_estimate"] = reference.error_estimate(r[:, None], theta, t=t)
        fields["q_r"], fields["q_theta"] = reference.flux(r[:, None], theta, t=t)
        if solution:
            fields["T_fem"] = solution.temperature(r[:, None], theta, t=t)
            fields["error"] = fields["T_fem"] - fields["T_reference"]
        found.append(Snapshot(t, r, theta if reference.problem.spherical else None, fields))
    return found


def contours(reference: Reference, solution: FemSolution | None = None) -> list[Exhibit]:
    problem = reference.problem
    if not problem.spherical:
        return []
    named = [("reference", reference)] + ([("finite elements", solution)] if solution else [])
    panels = [
        field_map(own, name + at(t), t) for t in shown_moments(reference) for name, own in named
    ]
    caption = (
        "Temperature over the meridian section, on one scale. The axis is horizontal, with θ = 0 "
        "on the right."
    )
    return [Maps("temperature", caption, panels, problem.radii)]


def _profile_angles(problem: Problem) -> list[float]:
    return (
        [0.0]
        if problem.radial
        else list(np.linspace(0, problem.theta_max, 5 if problem.shape == "sphere" else 4))
    )


def profiles(reference: Reference, solution: FemSolution | None = None) -> Plot:
    """T(r): at several angles if steady, else at several times on one ray."""
    problem, (r, _) = reference.problem, picture_grid(reference.problem)
    times, angles = shown_moments(reference), _profile_angles(problem)
    if len(angles) > 1:  # leave out a ray that mirrors an earlier one
        T = reference.temperature(r[:, None], angles, t=times[-1])
        angles = [
            a
            for i, a in enumerate(angles)
            if not i or np.abs(T[:, :i] - T[:, [i]]).max(axis=0).min() > 1e-6 * np.ptp(T)
        ]
    ray = ""
    if problem.transient and len(angles) > 1:
        spans = np.ptp(reference.temperature(r[:, None], angles, t=times[-1]), axis=0)
        angles = [angles[int(spans.argmax())]]
        ray = f" at θ = {math.degrees(angles[0]):g}°"
    curves, marks = [], np.linspace(r[0], r[-1], 19)
    for group, (t, theta) in enumerate((t, theta) for t in times for theta in angles):
        label = (
            f"t = {t:g} s"
            if t
            else "reference"
            if problem.radial
            else f"θ = {math.degrees(theta):g}°"
        )
        curves.append(Curve(label, r, reference.temperature(r, theta, t=t), group=group))
        if solution:
            curves.append(
                Curve("", marks, solution.temperature(marks, theta, t=t), "points", group)
            )
    key = " Lines are the reference, and points the finite elements." if solution else ""
    return Plot(
        "profiles", f"Temperature through the thickness{ray}.{key}", "r (m)", "T (K)", curves
    )


def curve_times(problem: Problem, end: float) -> Array:
    """Return times for a smooth T(t), none so soon after a change that it is costly."""
    age, breaks = shortest_age(problem, problem.times), time_edges(problem, end)
    following = smooth_times(problem, end, degree=3, tol=3e-2)
    times = np.unique(
        [
            *np.linspace(0, end, 41),
            *np.geomspace(min(age / 4, end / 40), end, 16),
            *following[:: len(following) // 200 + 1],
        ]
    )[1:]
    since = times - breaks[np.searchsorted(breaks, times * (1 - 1e-12)) - 1]
    return np.append(0, times[since >= age / 8])


def plotting_reference(reference: Reference, span: float) -> Reference:
    """A series is much quicker at the accuracy that a picture needs. Nothing else is."""
    if reference.method.kind != "exact series" or not span:
        return reference
    return analytic.solve(reference.problem, tol=1e-4 * span, terms=reference.terms)


def histories(reference: Reference, span: float, solution: FemSolution | None = None) -> Plot:
    """T(t) at probes on the faces and half-way between them."""
    problem = reference.problem
    held = [face.radius for face in problem.faces if face.held and "t" not in face.variables]
    radii = [r for r in np.linspace(*problem.ends, 3)[::-1] if not np.isclose(r, held).any()]
    angles = [0.0] if problem.radial else [0.0, problem.theta_max / 2]
    probes = [(r, theta) for r in radii for theta in angles if r or not theta]
    r, theta = np.array(probes).T
    times, quick = curve_times(problem, problem.times[-1]), plotting_reference(reference, span)
    T, curves = np.array([quick.temperature(r, theta, t=t) for t in times]), []
    for group, probe in enumerate(probes):
        label = f"r = {probe[0]:.4g} m" + (
            "" if problem.radial else f", θ = {math.degrees(probe[1]):g}°"
        )
        curves.append(Curve(label, times, T[:, group], group=group))
        if solution:
            marks = [solution.temperature(*probe, t=t) for t in solution.times]
            curves.append(Curve("", solution.times, np.array(marks), "points", group))
    key = " Lines are the reference, and points the finite elements." if solution else ""
    return Plot("histories", f"Temperature at probe points.{key}", "t (s)", "T (K)", curves)


def key_figures(solution: Solution) -> list[dict[str, Any]]:
    """Return the extremes and the heat rates at each time, with angles in degrees."""
    found = []
    for t in moments(solution):
        ends = asdict(solution.extremes(t=t))
        ends = {name: end | {"theta": math.degrees(end["theta"])} for name, end in ends.items()}
        found.append({"t": t, **ends, "heat_rates": solution.heat_rates(t=t)})
    return found


def key_tables(
    problem: Problem, reference: Sequence[dict[str, Any]], solution: Sequence[dict[str, Any]] = ()
) -> list[Table]:
    """Tabulate `key_figures`; with a second list, as a comparison."""
    extremes: list[list[Cell]] = []
    rates: list[list[Cell]] = []

    def beside(exact: float, *other: float) -> list[Cell]:
        return [exact, *other, *(value - exact for value in other)]

    for both in zip(reference, *filter(None, [solution]), strict=True):
        own, time = both[0], [both[0]["t"]] * bool(problem.transient)
        for name in ("max", "min"):
            place = [own[name]["r"]] + [own[name]["theta"]] * (not problem.radial)
            extremes.append([*time, f"{name} T", *beside(*(x[name]["T"] for x in both)), *place])
        for name in own["heat_rates"]:
            rates.append([*time, name, *beside(*(x["heat_rates"][name] for x in both))])

    def columns(first: str, unit: str) -> list[str]:
        names = ["reference", "finite elements", "difference"][: 3 if solution else 1]
        return (
            ["t (s)"] * bool(problem.transient) + [first] + [f"{name} ({unit})" for name in names]
        )

    unit, where = problem.rate_unit, ["at r (m)"] + ["at θ (°)"] * (not problem.radial)
    formats = {
        "reference (K)": ".8g",
        "finite elements (K)": ".8g",
        "at θ (°)": ".1f",
        "at r (m)": ".5g",
    }
    formats |= {f"difference ({own})": "+.1e" for own in ("K", unit)}
    infinite = any(
        not math.isfinite(rate) for own in reference for rate in own["heat_rates"].values()
    )
    note = (
        " A held face meets the base at another temperature, so the true rates there are infinite."
        * infinite
    )
    return [
        Table(
            "extremes",
            "The highest and the lowest temperature.",
            columns("", "K") + where,
            extremes,
            formats,
        ),
        Table(
            "heat-rates",
            f"Heat rates into the body.{note}",
            columns("through", unit),
            rates,
            formats,
        ),
    ]


def model_error(frozen: Reference, true: Reference) -> tuple[Table, list[dict[str, float]]]:
    """Compare a frozen diffusivity with the true problem, where they differ most."""
    r, theta = survey_grid(true.problem)
    start, rows = true.temperature(r[:, None], theta, t=0.0), []
    for t in (t for t in frozen.problem.times if t):
        T = true.temperature(r[:, None], theta, t=t)
        gap = frozen.temperature(r[:, None], theta, t=t) - T
        worst = float(gap.flat[np.abs(gap).argmax()])
        rise = float((T - start).flat[np.abs(T - start).argmax()])
        rows.append({"t": t, "error": worst, "share_of_rise": worst / rise if rise else 0.0})
    columns = ["t (s)", "largest model error (K)", "share of the largest rise"]
    caption = (
        "The model error of the frozen diffusivity, against the true problem. Refinement does "
        "not reduce it."
    )
    formats = {columns[1]: "+.4g", columns[2]: "+.1%"}
    return Table(
        "model-error", caption, columns, [list(row.values()) for row in rows], formats
    ), rows
