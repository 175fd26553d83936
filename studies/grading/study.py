"""Judging another solver's results against the reference."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import analytic
from ...analytic import Reference
from ...problem import InputError, Problem
from ...problem.errors import bad_value, not_a_case, within
from ...problem.input.validators import positive
from ...problem.smoothness.piecewise import merged, quadrature
from ...problem.smoothness.roughness import angle_edges
from ..convergence.judged import Judged
from ..convergence.norms import own_accounting, temperature_range
from ..convergence.richardson import SAFETY, Extrapolation, extrapolate
from ..convergence.verdict import REFERENCE_MARGIN, Criteria, judge
from ..describe.elements import Curve, Document, Exhibit, Maps, Plot, Section, Table
from ..describe.field import at, field_map, profiles
from ..describe.record import convergence_entries, record
from ..describe.sections import convergence_section, inputs_section, versions_section
from ..readers import Reading, Result, load
from .cells import CellBlock
from .comparison import Comparison, Exact, compare
from .diagnosis import allow_for_export, diagnose, uniform_order
from .mesh_sizes import estimate_sizes
from .placement import Frame, frame_for

ACCURACY = 5e-3  # foreign meshes are seldom as fine as those of `verify`
_MANY = 50_000  # points, from which it pays to ask the series for no more accuracy than is needed
_NORMS = {
    "volume": "The errors are integrated over the cells.",
    "point": "The norm is a point norm: the plain RMS over the points given, not an integral.",
}


@dataclass(frozen=True)
class Grading(Judged):
    """What `grade` found.

    Attributes:
        norm: "volume" if the errors were integrated over cells, and "point" otherwise.
        diagnoses: Likely causes of a failure. They also end `reason`.
        extrapolations: Richardson's estimates and the GCI, beside the true errors.
    """

    reference: Reference
    t: float | None
    norm: str
    diagnoses: Sequence[str]
    extrapolations: Sequence[Extrapolation]
    comparisons: Sequence[Comparison]
    notes: Sequence[str]
    inputs: Sequence[Path]

    def _pictures(self) -> list[Exhibit]:
        problem, maps = self.reference.problem, [c.errors for c in self.comparisons[-4:]]
        caption = "Where the errors lie: the largest in each patch. A blank patch holds no point."
        if problem.spherical:
            caption += " The body's axis is drawn horizontal, as z, with θ = 0 on the right."
            exact = field_map(self.reference, "reference" + at(self.t), self.t)
            return [
                Maps("error", caption, maps, problem.radii, "error"),
                Maps("temperature", "The reference.", [exact], problem.radii),
            ]
        curves = [Curve(m.title, (m.r[1:] + m.r[:-1]) / 2, m.values[:, 0], "both") for m in maps]
        return [
            Plot("error", caption, "r (m)", "error (K)", curves, log_y=True),
            profiles(self.reference),
        ]

    def _richardson(self) -> list[Section]:
        columns = [
            "quantity",
            "finest (K)",
            "order",
            "extrapolated (K)",
            "exact (K)",
            "GCI (K)",
            "true error (K)",
            "GCI covers it",
        ]
        words = {True: "yes", False: "no", None: "not monotonic"}
        rows = [
            (
                e.quantity,
                e.finest,
                e.order,
                e.extrapolated,
                e.exact,
                e.gci,
                abs(e.finest - e.exact),
                words[e.covered],
            )
            for e in self.extrapolations
        ]
        caption = (
            f"What the three finest results say on their own, with a safety factor of {SAFETY}, "
            "beside the truth."
        )
        formats = {"order": ".2f", "GCI (K)": ".2e", "true error (K)": ".2e"} | dict.fromkeys(
            columns[1::2][:2] + columns[4:5], ".9g"
        )
        return [
            Section(
                "Richardson extrapolation", [Table("richardson", caption, columns, rows, formats)]
            )
        ] * bool(rows)

    @own_accounting()
    def document(self) -> Document:
        problem, method = self.reference.problem, self.reference.method
        entries = convergence_entries(self.convergence) | {"t": self.t, "norm": self.norm}
        entries |= {"diagnoses": list(self.diagnoses), "notes": list(self.notes)}
        entries["richardson"] = [asdict(e) | {"covered": e.covered} for e in self.extrapolations]
        convergence = convergence_section(self.convergence)
        sections = [
            inputs_section(problem, method),
            Section(convergence.title, [*self.notes, *convergence.exhibits]),
            Section("Errors", self._pictures()),
            *self._richardson(),
            versions_section(),
        ]
        title = f"Grading against {problem.title or 'a ' + problem.shape}{at(self.t)}"
        return Document(
            title,
            self.reason,
            sections,
            record("grade", problem, method, **entries),
            self.verdict,
            inputs=self.inputs,
        )


def graded_time(problem: Problem, time: float | None) -> float | None:
    """Return the time at which results are compared."""
    times = [t for t in problem.times if t]
    if time is not None:
        if not times:
            raise bad_value("time", time, "the case is steady; leave it out, or add [transient]")
        return positive("time", time, "s")
    if len(times) > 1:
        listed = ", ".join(f"{t:g}" for t in times[:12])
        raise InputError(
            f"the case has several times ({listed}); say with --time which the results are for"
        )
    return times[0] if times else None


def _load(item: Any, reading: Reading, number: int) -> Result:
    result = load(item, reading)
    return replace(result, name=result.name or f"level {number}")


def _volume_mean(exact: Exact) -> float:
    problem = exact.problem
    r, along = quadrature(
        merged([*problem.radii, *np.linspace(*problem.ends, 17)], *problem.ends),
        8,
    )
    theta, around = quadrature(
        merged([*angle_edges(problem), *np.linspace(0, np.pi, 33)], 0, problem.theta_max), 8
    )
    T = exact.reference.temperature(r[:, None], theta, t=exact.t)
    return float(np.average(T, weights=np.outer(along * r**problem.power, around * np.sin(theta))))


def _lighter(exact: Exact, result: Result, frame: Frame) -> Exact:
    """Return a series that is only as accurate as the errors of a large result need."""
    (points, values, _), reference = result.arrays, exact.reference
    if len(values) < _MANY or reference.method.kind != "exact series":
        return exact
    some = np.random.default_rng(0).choice(len(values), 2000)
    gap = np.abs(values[some] - exact.at_points(*frame.polar(points[some]), values[some]))
    tol = float(np.median(gap)) / 300
    return (
        Exact(analytic.solve(exact.problem, tol=tol), exact.t)
        if reference.tol < tol < np.inf
        else exact
    )


def _placed(
    problem: Problem, results: list[Result], axis: str | None
) -> tuple[list[Result], list[Frame], str]:
    """Return the results from coarse to fine with their sizes, their frames, and what h means."""
    frames = []
    if not all(result.cells for result in results):  # all are measured in the same norm
        results = [replace(result, cells={}) for result in results]
    for result in results:
        with within(result.name):
            frames.append(frame_for(problem, result.arrays[0], axis or result.axis))
            for kind, nodes in result.arrays[2].items():
                CellBlock.of(kind, nodes[:1], result.arrays[0])  # refuses an unknown type
    sizes, meaning = estimate_sizes(results, frames)
    order = sorted(range(len(results)), key=lambda i: -sizes[i])
    return [replace(results[i], h=sizes[i]) for i in order], [frames[i] for i in order], meaning


def _compared(
    exact: Exact, results: list[Result], frames: list[Frame]
) -> tuple[Exact, list[Comparison]]:
    """Measure each result. A steady reference is sharpened where it is not accurate enough."""
    comparisons = []
    for result, frame in zip(results, frames, strict=True):
        found = compare(result, frame, _lighter(exact, result, frame))
        error, doubt = found.level.l2, found.level.uncertainty
        if exact.t is None and exact.reference.tol / 100 < error < REFERENCE_MARGIN * doubt:
            exact = Exact(analytic.solve(exact.problem, tol=error / 100), None)
            found = compare(result, frame, exact)
        comparisons.append(found)
    return exact, comparisons


def _extrapolations(comparisons: list[Comparison], exact: Exact) -> list[Extrapolation]:
    if len(comparisons) < 3:
        return []
    h, highest = [c.level.h for c in comparisons], exact.reference.extremes(t=exact.t).max.T
    found = [extrapolate("highest T", h, [c.highest for c in comparisons], highest)]
    if comparisons[-1].degree is not None:
        found.append(extrapolate("mean T", h, [c.mean for c in comparisons], _volume_mean(exact)))
    return found


@own_accounting()
def grade(
    problem: Problem,
    results: Sequence[Any],
    *,
    expected_order: float | None = None,
    sizes: Sequence[float] | None = None,
    field: str | None = None,
    axis: str | None = None,
    length_unit: str | None = None,
    temperature_unit: str | None = None,
    time: float | None = None,
    time_unit: str | None = None,
    values_on: str | None = None,
    accuracy: float = ACCURACY,
) -> Grading:
    """Measure another solver's results, one per mesh, and judge their convergence.

    Args:
        problem: What the solver solved.
        results: Paths of result files, meshio meshes, or `Result` objects, in any order.
        expected_order: That in L2. By default it is the cells' degree plus 1 (2 for bare points),
            or less where rough data cap it on an ungraded mesh.
        sizes: The mesh size (or time step) of each result. By default they are estimated.
        field: The name of the temperature in the files.
        axis: "x", "y" or "z", or one with a minus sign: towards theta = 0, along a cylinder, or
            through a wall. By default it is y for points in a plane, and z in space.
        length_unit: That of the files, if not metres or what their headers say.
        temperature_unit: Likewise, if not kelvin.
        time: That of the results, in s, if the case has several.
        time_unit: That of the times in the files, if not seconds or what their headers say.
        values_on: "cells" or "points", for files that hold T on both. By default the solver's own.
        accuracy: The largest final error that passes, as a share of the span of T.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem; fins are not graded")
    results = [results] if isinstance(results, str | Path | Result) else results
    if not len(results):
        raise InputError("give at least one result")
    if sizes is not None and len(sizes) != len(results):
        raise bad_value("sizes", sizes, f"give one for each of the {len(results)} results")
    accuracy, t = positive("accuracy", accuracy, ""), graded_time(problem, time)
    order = None if expected_order is None else positive("expected_order", expected_order, "")
    if problem.transient and t not in problem.times:
        problem = problem.at_times([*problem.times, t or 0])
    reading = Reading(field, length_unit, temperature_unit, t, time_unit, values_on)
    loaded = [_load(item, reading, number) for number, item in enumerate(results)]
    if sizes is not None:
        loaded = [
            replace(r, h=positive("sizes", h, "m")) for r, h in zip(loaded, sizes, strict=True)
        ]
    loaded, frames, meaning = _placed(problem, loaded, axis)
    exact, comparisons = _compared(Exact(analytic.solve(problem), t), loaded, frames)

    finest, frame, caveat = comparisons[-1], frames[-1], ""
    if order is None:
        order, caveat = min(((finest.degree or 1) + 1.0, ""), uniform_order(problem))
    criteria = Criteria(order, *temperature_range(exact.reference), accuracy, caveat)
    convergence = judge([c.level for c in comparisons], criteria)
    convergence = allow_for_export(convergence, loaded[-1], finest, frame, exact)
    diagnoses = diagnose(convergence, loaded, finest, frame, exact)
    norm = "point" if finest.degree is None else "volume"
    reason = " ".join([convergence.reason, *diagnoses, *[_NORMS[norm]] * (norm == "point")])
    notes = [f"{_NORMS[norm]} h is {meaning}. The files' axis is {frame.axis}."]
    notes += [f"{result.name}: {note}." for result in loaded for note in result.notes]
    return Grading(
        replace(convergence, reason=reason),
        exact.reference,
        t,
        norm,
        diagnoses,
        _extrapolations(comparisons, exact),
        comparisons,
        notes,
        inputs=[Path(item) for item in results if isinstance(item, str | Path)],
    )
