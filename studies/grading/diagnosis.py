"""Likely causes of results that do not converge to the reference, outside the solver itself."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...problem.arrays import Array
from ...problem.errors import listed
from ..convergence.exact import Exact
from ..convergence.expected import uniform_order
from ..convergence.levels import Convergence
from ..convergence.sampled import Samples
from .field import ForeignField, some_of
from .placement import AXES, ORIENTATIONS, Frame
from .portion import Portion

_TRIED = 2_000  # points at which a misreading is tried
_CURED = 8  # a misreading is named if undoing it divides the typical error by this
_NEGLIGIBLE = 1e-6  # share of the span; an error below it has no cause worth looking for
_MOST_TIMES = 20


def _not_finite(fields: Sequence[ForeignField]) -> Iterator[str]:
    for field in fields:
        if (bad := ~np.isfinite(field.values)).any():
            first = ", ".join(f"{x:.6g}" for x in field.points[np.argmax(bad)])
            yield (
                f"{field.result.name} has NaN or infinite values at {bad.sum():,} of {len(bad):,} "
                f"points, the first at ({first}). Either the solver diverged, or the export "
                "samples off its mesh."
            )


def _misreadings(field: ForeignField, exact: Exact, time: float | None) -> Iterator[str]:
    """Try the usual misreadings on a sample, and name those that remove most of the error."""
    chosen, problem = some_of(len(field.values), _TRIED), field.frame.problem
    points, given = field.points[chosen], field.at_points(chosen)

    def error(samples: Samples, t: float | None = time) -> float:
        return float(np.median(np.abs(samples.T - exact.at(samples, t))))

    cured = error(given) / _CURED
    units = {
        "seem to be in Celsius; pass --temperature-unit degC": given.T + 273.15,
        "seem to be in Fahrenheit; pass --temperature-unit degF": (given.T + 459.67) / 1.8,
        "are 273.15 too high; if they are in the unit of the case already, pass "
        "--temperature-unit K": given.T - 273.15,
    }
    for hint, T in units.items():
        if error(replace(given, T=T)) < cured:
            yield f"The temperatures {hint}."
    has_azimuth = "azimuth" in problem.geometry.names
    frames = [Frame(problem, name) for name in (ORIENTATIONS if has_azimuth else AXES)]

    def fitting(moved: Array) -> Frame | None:
        for frame in frames:
            if frame.fills(moved) and error(replace(given, place=frame.place(moved))) < cured:
                return frame
        return None

    if frame := fitting(points):
        pole, _, meridian = frame.axis.partition(",")
        start = f", and azimuth 0 along {meridian}" if meridian else ""
        yield (
            f"The axis seems to be swapped: the field fits with it along {pole}{start}; pass "
            f"--axis={frame.axis}."
        )
    elif problem.geometry.dimension == 3 and fitting(-points):
        yield (
            "The field fits as a mirror image. The azimuth has to run from +x towards +y, and "
            "theta from +z; check the signs in the solver's data."
        )
    for t in problem.times[:_MOST_TIMES]:
        if t and t != time and error(given, t) < cured:
            yield f"The field fits t = {t:g} s; pass --time {t:g}."


def _low_order(convergence: Convergence, field: ForeignField) -> Iterator[str]:
    """Name what holds the order below the expected one."""
    observed, expected = convergence.observed_order, convergence.criteria.order
    if observed is None or observed >= convergence.criteria.least_order:
        return
    problem = field.frame.problem
    stuck_at_two = expected > 2.4 and 1.6 < observed < 2.6
    if stuck_at_two and problem.power and field.straight:
        yield (
            "The higher-order cells are straight-sided, which holds the order at 2. Put their "
            "mid-side nodes on the arcs."
        )
    if stuck_at_two and problem.power and field.norm == "point":
        yield (
            "An order stuck at 2 is what straight-sided cells give on a curved body; check that "
            "the mid-side nodes lie on the arcs."
        )
    if stuck_at_two and field.degree == 1:
        yield (
            "The files hold linear cells, whose order is 2. Export the higher-order cells, or the "
            "points alone."
        )
    cap, why = uniform_order(problem)
    if cap - 0.4 < observed and cap < expected:
        yield f"On an ungraded mesh the order is at most {cap:g}, because {why}."


def diagnose(
    convergence: Convergence,
    fields: Sequence[ForeignField],
    exact: Exact,
    t: float | None,
    portion: Portion,
) -> list[str]:
    """Return sentences that name what may have gone wrong. ``fields`` run from coarse to fine."""
    if found := list(_not_finite(fields)):
        return found
    negligible = convergence.levels[-1].l2 < _NEGLIGIBLE * convergence.criteria.span
    if negligible or convergence.verdict == "pass":
        return []
    if found := list(_misreadings(fields[-1], exact, t)):
        return found
    found = list(_low_order(convergence, fields[-1]))
    if portion.unsymmetric:
        found.append(
            f"The model ends at {listed([str(cut) for cut in portion.unsymmetric])}, but "
            "the field is not symmetric there. If that cut is insulated, the model is of another "
            "problem; take the whole body."
        )
    if t is not None and convergence.verdict == "fail" and not found:
        found.append(
            "In a transient, the time steps have to shrink with the mesh, so that their error "
            "falls at the same order."
        )
    return found
