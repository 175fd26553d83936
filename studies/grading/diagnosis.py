"""Likely causes of a result that does not converge to the reference."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.extremes import survey_grid
from ...problem.smoothness.roughness import singularities
from ..convergence.verdict import Convergence
from ..readers.result import Result
from .comparison import Comparison, Exact
from .placement import AXES, Frame

_SAMPLE = 2_000


def uniform_order(problem: Problem) -> tuple[float, str]:
    """Return the order in L2 at which rough data cap an ungraded mesh, and where they are."""
    points = singularities(problem)
    if not points:
        return np.inf, ""
    point = min(points, key=lambda point: point.exponent + point.dimension / 2)
    place = (
        "the centre"
        if point.theta is None
        else f"r = {point.r:g} m, theta = {np.degrees(point.theta):g}°"
    )
    return round(point.exponent + point.dimension / 2, 2), f"the field is singular at {place}"


def rounding_of(values: Array) -> float:
    """Return the RMS error of having written ``values`` with as few digits as they show."""
    x = values[np.isfinite(values) & (values != 0)][:: len(values) // _SAMPLE + 1]
    if len(np.unique(x)) < 4:
        return 0.0
    decade = 10 ** np.floor(np.log10(np.abs(x)))
    steps = [np.full_like(x, 10.0**-n) for n in range(1, 9)] + [
        decade * 10.0**-n for n in range(3, 10)
    ]
    steps.append(np.spacing(x.astype(np.float32)).astype(float))
    fitting = [step for step in steps if np.abs(x / step - np.round(x / step)).max() < 1e-4]
    return max((float(np.sqrt(np.mean(step**2) / 12)) for step in fitting), default=0.0)


def allow_for_export(
    convergence: Convergence, result: Result, finest: Comparison, frame: Frame, exact: Exact
) -> Convergence:
    """A file can show too little of the body to pass, or too few digits to fail."""
    (points, values, _), problem, error = result.arrays, frame.problem, convergence.levels[-1].l2
    if convergence.verdict == "pass":
        r, theta = survey_grid(problem)
        span = np.ptp(exact.reference.temperature(r[:, None], theta, t=exact.t))
        gaps = [abs(frame.polar(points)[0] - face.radius) for face in problem.faces if face.held]
        on_held = bool(gaps) and np.min(gaps, axis=0).max() < 1e-4 * problem.ends[1]
        if not (on_held or finest.span < 0.1 * span - convergence.criteria.rounding):
            return convergence
        reason = (
            "The points lie only on held faces"
            if on_held
            else f"The points see only {finest.span:.3g} K of the field's {span:.3g} K"
        )
        reason += ", so they say little of the solver. Export the whole body."
        return replace(convergence, verdict="inconclusive", reason=reason)
    moved = rounding_of(points.ravel())
    slope = convergence.criteria.span / np.ptp(problem.radii)
    noise = np.hypot(rounding_of(values), slope * moved * (moved < 2e-5 * problem.ends[1]))
    if convergence.verdict == "fail" and error < 3 * noise:
        reason = (
            f"The finest L2 error, {error:.2g} K, is about what the rounding of the numbers in "
            "the file causes. Export more digits."
        )
        return replace(convergence, verdict="inconclusive", reason=reason)
    return convergence


def _value_slips(result: Result, frame: Frame, exact: Exact) -> Iterator[str]:
    """Try the usual misreadings on a sample, and name those that remove most of the error."""
    points, values = (x[:: len(x) // _SAMPLE + 1] for x in result.arrays[:2])

    def error(T: Array, frame: Frame = frame, exact: Exact = exact) -> float:
        return float(np.median(np.abs(T - exact.at_points(*frame.polar(points), T))))

    cured = error(values) / 8
    slips = {
        "seem to be in Celsius; pass --temperature-unit degC": values + 273.15,
        "seem to be in Fahrenheit; pass --temperature-unit degF": (values + 459.67) / 1.8,
        "are 273.15 too high; if they are in the unit of the case already, pass "
        "--temperature-unit K": values - 273.15,
    }
    yield from (f"The temperatures {why}." for why, T in slips.items() if error(T) < cured)
    others = [Frame(frame.problem, name) for name in AXES]
    fitting = [f.axis for f in others if f.fills(points) and error(values, f) < cured]
    if fitting:
        yield (
            f"The axis seems to be swapped: the field fits with it along {fitting[0]}; pass "
            f"--axis={fitting[0]}."
        )
    for t in (t for t in frame.problem.times[:20] if t and t != exact.t):
        if error(values, exact=Exact(exact.reference, t)) < cured:
            yield f"The field fits t = {t:g} s; pass --time {t:g}."


def diagnose(
    convergence: Convergence, results: list[Result], finest: Comparison, frame: Frame, exact: Exact
) -> list[str]:
    """Return sentences that name what may have gone wrong. ``results`` run from coarse to fine."""
    found = []
    for result in results:
        points, values, _ = result.arrays
        if (bad := ~np.isfinite(values)).any():
            first = ", ".join(f"{x:.6g}" for x in points[np.argmax(bad)])
            found.append(
                f"{result.name} has NaN or infinite values at {bad.sum():,} of {len(bad):,} "
                f"points, the first at ({first}). Either the solver diverged, or the export "
                "samples off its mesh."
            )
    slight = convergence.levels[-1].l2 < 1e-6 * convergence.criteria.span
    if found or slight or convergence.verdict == "pass":
        return found
    found = list(_value_slips(results[-1], frame, exact))
    observed, expected = convergence.observed_order, convergence.criteria.order
    if found or observed is None or observed >= convergence.criteria.least_order:
        return found
    if frame.problem.power and expected > 2.4 and 1.6 < observed < 2.6:
        if finest.straight:
            found.append(
                "The higher-order cells are straight-sided, which holds the order at 2. Put "
                "their mid-side nodes on the arcs."
            )
        elif finest.degree is None:
            found.append(
                "An order stuck at 2 is what straight-sided cells give on a curved body; "
                "check that the mid-side nodes lie on the arcs."
            )
    if finest.degree == 1 and expected > 2.4 and observed > 1.6:
        found.append(
            "The files hold linear cells, whose order is 2. Export the higher-order cells, "
            "or the points alone."
        )
    cap, why = uniform_order(frame.problem)
    if cap < expected and observed > cap - 0.4:
        found.append(f"On an ungraded mesh the order is at most {cap:g}, because {why}.")
    return found
