"""Judging another solver's results against the reference."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import analytic
from ..analytic import Reference
from ..problem import InputError, Problem
from ..problem.errors import bad_value, within
from ..problem.piecewise import merged, quadrature
from ..problem.roughness import angle_edges
from ..problem.units import positive
from .comparison import Comparison, Exact, compare
from .describe import convergence_section, inputs_section, versions_section
from .describe_field import at, field_map, profiles
from .diagnosis import diagnose, rounding_of, uniform_order
from .exhibits import Curve, Document, Exhibit, Maps, Plot, Section, Table
from .foreign_result import Result
from .judged import Judged
from .norms import own_accounting, temperature_range
from .placement import Frame, frame_for
from .reading import Reading
from .record import convergence_entries, record
from .result_files import from_mesh, read_result
from .richardson import SAFETY, Extrapolation, extrapolate
from .verdict import Convergence, Criteria, judge

ACCURACY = 5e-3  # foreign meshes are seldom as fine as those of `verify`
_MANY = 50_000  # points, from which it pays to ask the series for no more accuracy than is needed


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
    if isinstance(item, str | Path):
        return replace(read_result(Path(item), reading), name=str(item))
    if not (isinstance(item, Result) or hasattr(item, "point_data")):
        raise bad_value("result", item, "give a Result, a meshio mesh or the path of a file")
    result = item if isinstance(item, Result) else from_mesh(item, reading)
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


def _allow_for_digits(convergence: Convergence, finest: Result, frame: Frame) -> Convergence:
    """A file written with few digits stalls by itself. That is no failure of the solver."""
    (points, values, _), problem = finest.arrays, frame.problem
    slope = convergence.criteria.span / np.ptp(problem.radii)
    moved = rounding_of(points.ravel())
    noise = np.hypot(rounding_of(values), slope * moved * (moved < 1e-5 * problem.radii[-1]))
    if convergence.verdict != "fail" or not convergence.levels[-1].l2 < 3 * noise:
        return convergence
    reason = (
        f"The finest L2 error, {convergence.levels[-1].l2:.2g} K, is about what the rounding of "
        "the numbers in the file causes. Export more digits."
    )
    return replace(convergence, verdict="inconclusive", reason=reason)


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
        accuracy: The largest final error that passes, as a share of the span of T.
    """
    if not isinstance(problem, Problem):
        raise InputError("grade takes a sphere, hemisphere, cylinder or wall, not a fin")
    results = [results] if isinstance(results, str | Path | Result) else results
    if not len(results) or (sizes is not None and len(sizes) != len(results)):
        raise InputError(
            f"give at least one result, and if sizes are given, one for each of the {len(results)}"
        )
    accuracy, t = positive("accuracy", accuracy, ""), graded_time(problem, time)
    order = None if expected_order is None else positive("expected_order", expected_order, "")
    if problem.transient and t not in problem.times:
        problem = problem.at_times([*problem.times, t or 0])
    reading = Reading(field, length_unit, temperature_unit, t)
    loaded = [_load(item, reading, number) for number, item in enumerate(results)]
    loaded = (
        [replace(r, h=h) for r, h in zip(loaded, sizes, strict=True)]
        if sizes is not None
        else loaded
    )
    frames = []
    for result in loaded:
        with within(result.name):
            frames.append(frame_for(problem, result.arrays[0], axis or result.axis))
    integrated = all(result.cells for result in loaded)
    loaded = loaded if integrated else [replace(result, cells={}) for result in loaded]

    exact, rows = Exact(analytic.solve(problem), t), []
    for result, frame in zip(loaded, frames, strict=True):
        with within(result.name):
            found = compare(result, frame, _lighter(exact, result, frame))
        if (
            found.level.uncertainty * 10 > found.level.l2 > exact.reference.tol / 100
            and not problem.transient
        ):
            exact = Exact(analytic.solve(problem, tol=found.level.l2 / 100), t)
            found = compare(result, frame, exact)
        rows.append((found, result, frame))
    rows.sort(key=lambda row: -row[0].level.h)
    comparisons, loaded, (finest, _, frame) = (
        [row[0] for row in rows],
        [row[1] for row in rows],
        rows[-1],
    )

    caveat = ""
    if order is None:
        order, caveat = min(((finest.degree or 1) + 1.0, ""), uniform_order(problem))
    criteria = Criteria(order, *temperature_range(exact.reference), accuracy, caveat)
    convergence = _allow_for_digits(
        judge([c.level for c in comparisons], criteria), loaded[-1], frame
    )
    diagnoses = diagnose(convergence, loaded, finest, frame, exact)
    norm = (
        "The errors are integrated over the cells."
        if integrated
        else "The norm is a point norm: the plain RMS over the points given, not an integral."
    )
    reason = " ".join([convergence.reason, *diagnoses, *([] if integrated else [norm])])
    notes = [
        f"{norm} The axis is {frame.axis}.",
        *(f"{r.name}: {note}." for r in loaded for note in r.notes),
    ]

    extrapolations = []
    if len(comparisons) >= 3:
        h, highest = [c.level.h for c in comparisons], exact.reference.extremes(t=t).max.T
        extrapolations.append(
            extrapolate("highest T", h, [c.highest for c in comparisons], highest)
        )
        if integrated:
            extrapolations.append(
                extrapolate("mean T", h, [c.mean for c in comparisons], _volume_mean(exact))
            )
    inputs = [Path(item) for item in results if isinstance(item, str | Path)]
    return Grading(
        replace(convergence, reason=reason),
        exact.reference,
        t,
        "volume" if integrated else "point",
        diagnoses,
        extrapolations,
        comparisons,
        notes,
        inputs,
    )
