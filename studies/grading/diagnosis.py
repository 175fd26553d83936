"""Likely causes of results that do not converge to the reference, outside the solver itself."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.errors import listed
from ...problem.geometry.round_cylinder import FULL_TURN
from ...problem.smoothness.roughness import singularities
from ..convergence.exact import Exact
from ..convergence.expected import uniform_order
from ..convergence.levels import Convergence
from ..convergence.sampled import Samples
from ..convergence.verdict import LIMIT_SHARE
from .field import ForeignField, some_of
from .material_axes import has_turning_axes, left_cartesian
from .placement import AXES, ORIENTATIONS, Frame
from .portion import Portion

type Misfit = Callable[[Samples], float]  # the typical error of samples, in K

_TRIED = 2_000  # points at which a misreading is tried
_TURNED = 200  # those of them at which a turn about the axis is searched for
_TURNS = 36  # that are tried first, in even steps
_SLIGHT_TURN = math.radians(5)  # a larger one is given in whole degrees
_CURED = 8  # a misreading is named if undoing it divides the typical error by this
_NEGLIGIBLE = 1e-6  # share of the span; an error below it has no cause worth looking for
_MOST_TIMES = 20
_CARTESIAN_AXES = (
    "The material's axes were left Cartesian: the heat balances at the nodes if the conductivities "
    "act along x, y and z. They have to turn with the body; give the layers an orientation."
)


@dataclass(frozen=True)
class Diagnosis:
    """Sentences that name what may have gone wrong.

    They are ``certain`` if a trial has borne them out, and they are no mere guess.
    """

    sentences: Sequence[str] = ()
    certain: bool = False


def _not_finite(fields: Sequence[ForeignField]) -> Iterator[str]:
    for field in fields:
        if (bad := ~np.isfinite(field.values)).any():
            first = ", ".join(f"{x:.6g}" for x in field.points[np.argmax(bad)])
            yield (
                f"{field.result.name} has NaN or infinite values at {bad.sum():,} of {len(bad):,} "
                f"points, the first at ({first}). Either the solver diverged, or the export "
                "samples off its mesh."
            )


def _best_turn(given: Samples, error: Misfit, sense: int) -> tuple[float, float]:
    """Fit the samples by T(``sense`` * (azimuth - turn)). Return the turn and the error left."""
    from scipy.optimize import minimize_scalar

    few = given.take(some_of(len(given.T), _TURNED))
    *others, azimuth = few.place

    def left(turn: float) -> float:
        return error(replace(few, place=(*others, sense * (azimuth - turn) % FULL_TURN)))

    step = FULL_TURN / _TURNS
    tried = sorted(step * np.arange(1 - _TURNS // 2, 1 + _TURNS // 2), key=abs)
    errors = np.array([left(turn) for turn in tried])
    start = tried[np.argmax(errors <= 1.01 * errors.min())]  # of equal ones, the smallest
    found = minimize_scalar(left, bounds=(start - step, start + step), options={"xatol": 1e-4})
    return float(found.x), float(found.fun)


def _moved_round_axis(given: Samples, error: Misfit, cured: float) -> str | None:
    """Return, in words, a turn or a reflection that keeps the axis, and that cures the error."""
    turn, left = _best_turn(given, error, sense=1)
    if left < cured:
        style = ".0f" if abs(turn) > _SLIGHT_TURN else ".2g"
        return f"turned by {math.degrees(turn):{style}}° about the axis"
    turn, left = _best_turn(given, error, sense=-1)
    if left < cured:
        return f"mirrored in the plane of the azimuth {math.degrees(turn / 2):z.0f}°"
    return None


def _misplaced(
    field: ForeignField, given: Samples, points: Array, error: Misfit, cured: float
) -> str | None:
    """Say how the field is turned or mirrored, if undoing that brings its error below ``cured``."""
    problem = field.frame.problem
    round_axis = problem.geometry.coordinates[-1].periodic
    names = ORIENTATIONS if "azimuth" in problem.geometry.names else AXES

    def fitting(moved: Array) -> Frame | None:
        for frame in (Frame(problem, name) for name in names):
            if frame.fills(moved) and error(replace(given, place=frame.place(moved))) < cured:
                return frame
        return None

    frame = fitting(points)
    if round_axis and (moved := _moved_round_axis(given, error, cured)):
        option = f", or pass --axis={frame.axis}" if frame else ""
        return (
            f"The field is {moved}. The azimuth has to start at +x and run towards +y; check the "
            f"solver's data{option}."
        )
    if frame:
        pole, _, meridian = frame.axis.partition(",")
        start = f", and azimuth 0 along {meridian}" if meridian else ""
        return (
            f"The axis seems to be swapped: the field fits with it along {pole}{start}; pass "
            f"--axis={frame.axis}."
        )
    if problem.geometry.dimension == 3 and fitting(-points):
        return (
            "The field fits as a mirror image. The azimuth has to run from +x towards +y, and "
            "theta from +z; check the signs in the solver's data."
        )
    return None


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
    if misplaced := _misplaced(field, given, points, error, cured):
        yield misplaced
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


def _rough_axis(convergence: Convergence, problem: Problem) -> Iterator[str]:
    """Where the gradient is infinite on the axis, errors of several orders blur the limit."""
    limit, finest = convergence.limit, convergence.levels[-1]
    if convergence.verdict != "inconclusive" or limit is None:
        return
    if limit.least <= LIMIT_SHARE * finest.l2:
        return
    rough = any(point.is_axis and point.exponent < 1 for point in singularities(problem))
    if rough and convergence.criteria.order == uniform_order(problem)[0]:
        yield (
            "The gradient is infinite on the axis, so the error falls unevenly unless the meshes "
            "close in on that, as those of `shellheat mesh` do. If yours do, state their order "
            "with --expected-order."
        )


def diagnose(
    convergence: Convergence,
    fields: Sequence[ForeignField],
    exact: Exact,
    t: float | None,
    portion: Portion,
) -> Diagnosis:
    """Look for the causes. ``fields`` run from coarse to fine."""
    if found := list(_not_finite(fields)):
        return Diagnosis(found, certain=True)
    negligible = convergence.levels[-1].l2 < _NEGLIGIBLE * convergence.criteria.span
    if negligible or convergence.verdict == "pass":
        return Diagnosis()
    if found := list(_misreadings(fields[-1], exact, t)):
        return Diagnosis(found, certain=True)
    problem = fields[-1].frame.problem
    if has_turning_axes(problem) and left_cartesian(fields):
        return Diagnosis([_CARTESIAN_AXES], certain=True)
    found = [*_low_order(convergence, fields[-1]), *_rough_axis(convergence, problem)]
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
    return Diagnosis(found)
