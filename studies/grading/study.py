"""Judging another solver's results against the reference."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import analytic
from ...analytic import Reference
from ...problem import InputError, Problem
from ...problem.errors import bad_value, not_a_case, within
from ...problem.input.validators import positive
from ...problem.smoothness.piecewise import merged
from ...problem.smoothness.roughness import edges_along
from ..convergence import solutions
from ..convergence.expected import Cap, uniform_order
from ..convergence.levels import LEAST_LEVELS, Criteria
from ..convergence.richardson import Extrapolation, extrapolate
from ..convergence.span import own_accounting, temperature_range
from ..convergence.study import Study
from ..readers import load
from ..readers.rates import GivenRates
from ..readers.reading import Reading
from ..readers.result import Result
from .diagnosis import diagnose
from .exports import allow_for_export
from .field import ForeignField, field_of, some_of
from .mesh_sizes import set_sizes
from .placement import frame_for
from .portion import portion_of, refuse_section
from .rates import judge_given_rates, with_given_rates, without_rates_files
from .report import Grading

READING_OPTIONS = ("field", "length_unit", "temperature_unit", "time_unit", "values_on")
ACCURACY = 5e-3  # of the span; foreign meshes are seldom as fine as those of `verify`
# For a result of this many points it pays to ask the series for no more accuracy than is needed:
# a small share of the typical error.
_MANY_POINTS = 50_000
_SHARE_OF_ERROR = 1 / 300
_NORMS = {
    "volume": "The errors are integrated over the cells.",
    "cell": "The errors are taken at the cells' centroids, and weighted by their volumes.",
    "point": "The norm is a point norm: the plain RMS over the points given, not an integral.",
}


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


def stated_order(order: float | None) -> Cap | None:
    """Check an expected order that the user gives."""
    return None if order is None else (positive("expected_order", order, ""), "")


def placed(problem: Problem, results: Sequence[Result], axis: str | None) -> list[ForeignField]:
    """Set each result into the body. All are measured in one norm, the best that they all allow."""
    if not all(result.cells for result in results):
        results = [replace(result, cells={}) for result in results]
    if not all(result.volumes for result in results):
        results = [replace(result, volumes=None) for result in results]
    fields = []
    for result in results:
        with within(result.name):
            # The centroids of a coarse mesh say little of where it lies, and its vertices more.
            outline = result.volumes.nodes if result.volumes else result.arrays[0]
            if problem.geometry.dimension == 3:
                refuse_section(outline, result.axis)
            fields.append(field_of(result, frame_for(problem, outline, axis or result.axis)))
    return fields


def _sufficient_tolerance(study: Study[Reference], field: ForeignField) -> float | None:
    """Return a looser tolerance for the reference, in K, where that saves time."""
    reference = study.reference
    if len(field.values) < _MANY_POINTS or reference.method.kind != "exact series":
        return None
    samples = field.at_points(some_of(len(field.values), 2000))
    typical = float(np.median(np.abs(samples.T - study.exact.at(samples, study.times[0]))))
    tol = _SHARE_OF_ERROR * typical
    return tol if reference.tol < tol < np.inf else None


def _volume_mean(reference: Reference, t: float | None) -> float:
    problem = reference.problem
    edges = [merged([*problem.radii, *np.linspace(*problem.ends, 17)], *problem.ends)]
    lines = 9 if problem.geometry.dimension == 3 else 33
    for axis, own in enumerate(problem.geometry.transverse, 1):
        even = np.linspace(own.low, own.high, lines)
        edges.append(merged([*edges_along(problem, axis), *even], own.low, own.high))
    place, weights = problem.geometry.quadrature(edges, 8)
    return float(np.average(solutions.temperature(reference, place, t), weights=weights))


def _extrapolations(study: Study[Reference], norm: str) -> list[Extrapolation]:
    if len(study.levels) < LEAST_LEVELS:
        return []
    (t,), sizes = study.times, [level.h for level in study.levels]
    highest = [comparison.highest for comparison in study.comparisons]
    found = [extrapolate("highest T", sizes, highest, study.reference.extremes(t=t).max.T)]
    if norm != "point":
        means = [comparison.mean for comparison in study.comparisons]
        found.append(extrapolate("mean T", sizes, means, _volume_mean(study.reference, t)))
    return found


def _notes(fields: Sequence[ForeignField], size_meaning: str) -> list[str]:
    """Say how the errors were measured, and what was assumed in reading: once, if for all."""
    finest = fields[-1]
    notes = [f"{_NORMS[finest.norm]} h is {size_meaning}. The files' axis is {finest.frame.axis}."]
    for note in dict.fromkeys(note for field in fields for note in field.result.notes):
        names = [str(field.result.name) for field in fields if note in field.result.notes]
        which = "Every result" if len(names) == len(fields) > 1 else ", ".join(names)
        notes.append(f"{which}: {note}.")
    return notes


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
    time_unit: str | None = None,
    values_on: str | None = None,
    heat_rates: Sequence[GivenRates] | None = None,
) -> Grading:
    """Measure another solver's results, one per mesh, and judge their convergence.

    Args:
        problem: What the solver solved.
        results: Paths of result files, meshio or pyvista meshes, or `Result` objects, in any order.
        expected_order: That in L2. By default it is the cells' degree plus 1 (2 for bare points
            and for values on cells), or less where rough data cap it on an ungraded mesh.
        sizes: The mesh size (or time step) of each result. By default they are estimated.
        field: The name of the temperature in the files.
        axis: "x", "y" or "z", or one with a minus sign: towards theta = 0, along a cylinder,
            through a wall, or out of a plate's plane. By default it is y for a meridian section,
            and z otherwise. "y,x" adds the direction of azimuth 0.
        length_unit: That of the files, if not metres or what their headers say.
        temperature_unit: Likewise, if not kelvin.
        time: That of the results, in s, if the case has several.
        accuracy: The largest final error that passes, as a share of the span of T.
        time_unit: That of the times in the files, if not seconds or what their headers say.
        values_on: "cells" or "points", for files that hold the temperature on both. By default it
            is where the solver computed it.
        heat_rates: For each result, the heat that enters through any of the faces, as in `Result`.
            A file's rates may lie beside it instead, with the suffix .rates.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem; fins are not graded")
    if isinstance(results, str | Path | Result) or hasattr(results, "points"):  # just one
        results = [results]
    results = without_rates_files(results)
    if not results:
        raise InputError("give at least one result")
    if sizes is not None and len(sizes) != len(results):
        raise bad_value("sizes", sizes, f"give one for each of the {len(results)} results")
    accuracy = positive("accuracy", accuracy, "")
    expected = stated_order(expected_order)
    t = graded_time(problem, time)
    if t is not None and t not in problem.times:
        problem = problem.at_times([*problem.times, t])

    reading = Reading(
        field=field,
        length_unit=length_unit,
        temperature_unit=temperature_unit,
        time=t,
        time_unit=time_unit,
        values_on=values_on,
    )
    loaded = []
    for number, item in enumerate(results):
        result = load(item, reading)
        size = result.h if sizes is None else positive("sizes", sizes[number], "m")
        loaded.append(replace(result, name=result.name or f"level {number}", h=size))
    loaded = with_given_rates(loaded, heat_rates)
    study = Study(analytic.solve(problem), [t])
    grading = judge_results(study, placed(problem, loaded, axis), expected, accuracy)
    return replace(grading, inputs=[Path(own) for own in results if isinstance(own, str | Path)])


def judge_results(
    study: Study[Reference],
    fields: list[ForeignField],
    expected: Cap | None,
    accuracy: float,
    *,
    uneven: bool = False,
) -> Grading:
    """Measure ``fields`` in a study that has one time, in place of its levels, and judge them.

    ``uneven`` is that of `Criteria`.
    """
    (t,), problem = study.times, study.reference.problem
    span, magnitude = temperature_range(study.reference)
    meaning = set_sizes(fields, study.exact, t, Criteria(2, span, magnitude).rounding)
    fields = sorted(fields, key=lambda field: -field.discretisation.h)
    finest = fields[-1]
    order, caveat = expected or min(((finest.degree or 1) + 1.0, ""), uniform_order(problem))
    criteria = Criteria(order, span, magnitude, accuracy, caveat, uneven, finest.result.precision)
    study.clear()
    for field in fields:
        study.add(field, _sufficient_tolerance(study, field))
    study.sharpen(criteria)

    comparisons = [
        replace(comparison, straight=field.straight)
        for comparison, field in zip(study.comparisons, fields, strict=True)
    ]
    convergence = allow_for_export(study.judge(criteria), fields, comparisons[-1], study.exact, t)
    portion = portion_of(finest, study.exact, t)
    diagnosis = diagnose(convergence, fields, study.exact, t, portion)
    notes = _notes(fields, meaning)
    if portion.cuts:
        notes.append(portion.note)
    # Only by symmetry does a part have the mean and the highest temperature of the whole.
    extrapolations = [] if portion.unsymmetric else _extrapolations(study, finest.norm)
    convergence = judge_given_rates(convergence, [own.result for own in fields], study.reference, t)
    reasons = [convergence.reason, *diagnosis.sentences]
    if finest.norm == "point":
        reasons.append(_NORMS["point"])
    return Grading(
        replace(convergence, reason=" ".join(reasons)),
        study.reference,
        t,
        "point" if finest.norm == "point" else "volume",
        diagnosis.sentences,
        extrapolations,
        comparisons,
        notes,
        inputs=[],
        _study=study,
        _cause_is_known=diagnosis.certain,
    )
