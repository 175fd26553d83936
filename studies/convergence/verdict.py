"""From errors on refined meshes to a verdict.

The rules stand in `_RULES`, and the first that applies decides. A fail is an accusation, so it
needs evidence that survives every doubt about the meshes. What is suspect, and no more than that,
is inconclusive, and its reason says what to do next.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .levels import (
    IMBALANCE,
    LEAST_LEVELS,
    REFERENCE_MARGIN,
    Convergence,
    Criteria,
    Level,
    Limit,
    Verdict,
    orders,
)
from .limit import limit_of_error, smooth_errors
from .refinement import Refinement

type Outcome = tuple[Verdict, str] | None

# The limit of the error may be this share of the finest L2 error in a pass. A fault of half the
# mesh's error is at least a third of their sum. In random trials, correct solvers stay below 0.05
# on regular meshes, and mostly below 0.25 on unstructured ones.
LIMIT_SHARE = 0.25
_LEAST_RATIO = 1.1  # between the sizes of two levels, for them to show an order
STALLED_ORDER = 0.5  # as a share of first order, or of the expected one if that is lower
ERRATIC_SPREAD = 0.1  # chosen: a limit whose spread is a larger share of it has not settled
# An order that rose in the last refinement may go on to rise by this many times as much. If its
# shortfall halved with each level, that would be 1; on coarse meshes it shrinks more slowly.
_FURTHER_RISE = 3.0
_ROUGH_MARGIN = 2  # chosen: in place of `REFERENCE_MARGIN`, for a pass that holds even at worst
_STEADY = 0.15  # two orders this close to each other are no accident of the meshes


@dataclass(frozen=True)
class _Evidence:
    """What the rules look at."""

    levels: Sequence[Level]
    criteria: Criteria
    observed: float | None
    limit: Limit | None

    @property
    def finest(self) -> Level:
        return self.levels[-1]

    @property
    def order(self) -> float:
        """The observed order, for the rules that come after those which deal with its absence."""
        return self.observed or 0.0

    @property
    def last_step(self) -> Refinement:
        return Refinement(*self.levels[-2:])

    @property
    def both_steps(self) -> Refinement:
        return Refinement(self.levels[-3], self.finest)

    @property
    def expectation(self) -> str:
        text = f"{self.criteria.order:g} is expected"
        if self.criteria.caveat:
            text += f" ({self.criteria.caveat})"
        return text

    def kelvin(self, error: float) -> str:
        """Return an error in words: in K, and as a share of the span."""
        text = f"{error:.2g} K"
        if self.criteria.span:
            text += f" ({error / self.criteria.span:.1e} of the span)"
        return text

    @property
    def error(self) -> str:
        return self.kelvin(self.finest.l2)


def _broken(found: _Evidence) -> Outcome:
    """Fail an error that is not finite, and heat that goes missing."""
    for number, level in enumerate(found.levels):
        name = level.name or f"level {number}"
        if not math.isfinite(level.l2 + level.max):
            return "fail", f"The error of {name} is not finite: it holds NaN or infinite values."
        # Rounding spoils the balance as the cells shrink, and a fault shows on any level.
        if number == 0 and level.imbalance is not None and not level.imbalance <= IMBALANCE:
            missing = f"{level.imbalance:.1e} of the heat flow is missing"
            return "fail", f"Energy is not conserved on {name}: {missing}."
    return None


def _too_few_levels(found: _Evidence) -> Outcome:
    """Two orders are needed to see whether they have settled."""
    if len(found.levels) >= LEAST_LEVELS:
        return None
    count = f"{len(found.levels)} levels"
    if len(found.levels) == 1:
        count = "1 level"
    return "inconclusive", (
        f"The L2 error is {found.error}, but {count} cannot show an order; use {LEAST_LEVELS} or "
        "more."
    )


def _exact(found: _Evidence) -> Outcome:
    """Pass an error that is negligible, and shows no order for that reason."""
    if found.finest.l2 > found.criteria.negligible or found.observed is not None:
        return None
    if found.criteria.rounding < found.finest.l2 <= found.criteria.precision:
        return "pass", (
            f"The L2 error, {found.error}, is within the {found.criteria.precision:.2g} K that "
            "this solver leaves on any mesh, so it shows no order."
        )
    if found.levels[0].l2 > found.criteria.negligible and found.finest.l2 > found.criteria.rounding:
        return "pass", f"The L2 error falls as it should, down to rounding error: {found.error}."
    return (
        "pass",
        f"The solution is exact: its L2 error of {found.finest.l2:.1e} K is rounding error.",
    )


def _slight_bias(found: _Evidence) -> Outcome:
    """Doubt a negligible error that steadily tends to something other than zero."""
    limit = found.limit
    if found.finest.l2 > found.criteria.negligible or not _is_biased(limit, found.criteria):
        return None
    if limit is None or limit.least <= LIMIT_SHARE * found.finest.l2:
        return None
    return "inconclusive", (
        f"The error tends to {found.kelvin(limit.estimate)} and not to zero. That is so little "
        "that a solver's tolerance or a rounded constant may cause it; tighten those."
    )


def _passes_at_worst(found: _Evidence) -> bool:
    """Tell whether errors that fall unevenly pass, wherever in its uncertainty the reference lies.

    The data that make them uneven also keep a reference from being far better than the mesh.
    """
    criteria = found.criteria
    first, *others = levels = found.levels[-LEAST_LEVELS:]
    if not criteria.uneven or any(own.l2 <= _ROUGH_MARGIN * own.uncertainty for own in levels):
        return False
    worst = [replace(first, l2=first.l2 - first.uncertainty)]
    worst += [replace(own, l2=own.l2 + own.uncertainty) for own in others]
    small = worst[-1].l2 <= criteria.accuracy * criteria.span
    return small and min(_fitted_order(worst), found.order) >= criteria.least_order


def _unmeasurable(found: _Evidence) -> Outcome:
    """Give no verdict on an error that is near the reference's own."""
    finest = found.finest
    if not found.criteria.rounding < finest.l2 < REFERENCE_MARGIN * finest.uncertainty:
        return None
    if _passes_at_worst(found):
        return None
    return "inconclusive", (
        f"The finest L2 error, {found.error}, cannot be measured: the comparison is itself "
        f"uncertain by {finest.uncertainty:.2g} K, and has to be {REFERENCE_MARGIN} times better. "
        "Use coarser levels."
    )


def _not_refined(found: _Evidence) -> Outcome:
    """Give no verdict from two meshes of nearly one size."""
    if found.last_step.stated >= math.log(_LEAST_RATIO):
        return None
    return "inconclusive", (
        "The last two levels have nearly the same size, so they show no order; refine by 10 % or "
        "more, or state the sizes."
    )


def _grows_from_zero(found: _Evidence) -> Outcome:
    """Fail an error that appears only on the finest level."""
    if found.observed is not None:
        return None
    return "fail", f"The L2 error grows from zero to {found.error}."


def _passed_through_zero(found: _Evidence) -> bool:
    """Tell whether the last level but one may have been so accurate by luck."""
    errors = smooth_errors(found.levels[-LEAST_LEVELS:])
    if errors is None:
        return False
    coarse, middle, fine = errors
    changed_sign = min((coarse * middle).sum(), (middle * fine).sum()) < 0
    return bool(changed_sign and found.both_steps.best_order >= found.criteria.least_order)


def _stalls(found: _Evidence) -> Outcome:
    """Fail an error that has all but stopped falling."""
    stalled = STALLED_ORDER * min(found.criteria.order, 1)
    if found.order >= stalled and found.last_step.best_order >= stalled:
        return None
    if found.last_step.best_order >= found.criteria.least_order / 2 or _passed_through_zero(found):
        return None
    if found.criteria.uneven and found.order >= stalled:
        return None
    order = orders(found.levels)[-1] or 0.0
    verb = "grows to" if order < -STALLED_ORDER else "stalls at"
    return "fail", (
        f"The L2 error {verb} {found.error}: its order is {order:z.2f}, where {found.expectation}. "
        "The solver converges to another answer, or not at all."
    )


def _another_limit(found: _Evidence) -> Outcome:
    """Fail an error whose limit is clearly not zero, whatever its order."""
    limit = found.limit
    if limit is None or found.criteria.uneven:
        return None
    if limit.certain <= max(LIMIT_SHARE * found.finest.l2, found.criteria.negligible):
        return None
    return "fail", (
        "The solver converges to another answer: the error tends to "
        f"{found.kelvin(limit.estimate)} and not to zero. The finest L2 error is "
        f"{found.finest.l2:.2g} K, and its order {found.order:z.2f}, where {found.expectation}."
    )


def _order_falls_short(found: _Evidence) -> Outcome:
    """Fail a low order, unless the meshes or its trend excuse it."""
    least = found.criteria.least_order
    if found.order >= least:
        return None
    shortfall = f"The L2 error falls at order {found.order:z.2f}, where {found.expectation}"
    before, last = (order or 0.0 for order in orders(found.levels)[-2:])
    step = found.last_step
    best = step.best_order
    if abs(last - before) < _STEADY:  # two steps together weigh the doubt about the sizes less
        best = min(best, found.both_steps.best_order)
    if best >= least:
        return "inconclusive", f"{shortfall}, but {_doubt_about(step)}"
    if last > before and best + _FURTHER_RISE * (last - before) >= least:
        return "inconclusive", (
            f"The L2 order has risen from {before:z.2f} to {last:.2f}, where {found.expectation}. "
            "Add a finer level."
        )
    if before >= least:
        return "inconclusive", f"{shortfall}, but it was {before:.2f} before. Add a finer level."
    return "fail", f"{shortfall}."


def _doubt_about(step: Refinement) -> str:
    """Say why a refinement may be smaller than stated, and what to do about it."""
    if step.stated - step.effective > step.scatter:
        return (
            "the exact field itself is resolved no faster by these meshes. Refine them in every "
            "direction, and most where the field is steep."
        )
    return "the sizes of such meshes are too uncertain to blame the solver. " + _next_step(step)


def _next_step(step: Refinement) -> str:
    """Say how to refine further."""
    if step.irregular:
        return (
            "Add a level of half the size, best by splitting every cell instead of meshing "
            "afresh, and export the cells with the values."
        )
    return "Add a finer level."


def _only_last_step(found: _Evidence) -> Outcome:
    """Doubt an order that only the last refinement shows."""
    before = orders(found.levels)[-2]
    if found.criteria.uneven or (before is not None and before > 0):
        return None
    return "inconclusive", (
        f"Only the last refinement lowers the error, at order {found.order:.2f}. Add a finer level."
    )


def _limit_in_doubt(found: _Evidence) -> Outcome:
    """Doubt a good order if the error may tend to something other than zero."""
    limit = found.limit
    if limit is None or found.criteria.uneven:
        return None
    if limit.least <= max(LIMIT_SHARE * found.finest.l2, found.criteria.allowed):
        return None
    return "inconclusive", (
        f"The order, {found.order:.2f}, is high enough, but the error seems to tend to "
        f"{found.kelvin(limit.estimate)} and not to zero. That is a fault which the mesh's error "
        "hides, or else the noise of these meshes. " + _next_step(found.last_step)
    )


def _still_large(found: _Evidence) -> Outcome:
    """Doubt a good order while the error is large enough to hide a fault."""
    if found.finest.l2 <= found.criteria.accuracy * found.criteria.span:
        return None
    return "inconclusive", (
        f"The order, {found.order:.2f}, is as expected, but the finest L2 error is still "
        f"{found.error}. A fault could hide in that; refine until it is below "
        f"{found.criteria.accuracy:g} of the span."
    )


_RULES: tuple[Callable[[_Evidence], Outcome], ...] = (
    _broken,
    _too_few_levels,
    _exact,
    _slight_bias,
    _unmeasurable,
    _not_refined,
    _grows_from_zero,
    _stalls,
    _another_limit,
    _order_falls_short,
    _only_last_step,
    _limit_in_doubt,
    _still_large,
)


def _fitted_order(levels: Sequence[Level]) -> float:
    """Return the slope of the line through log(L2) against log(h), by least squares."""
    sizes, errors = np.log([(level.h, level.l2) for level in levels]).T
    return float(np.polyfit(sizes, errors, 1)[0])


def _is_biased(limit: Limit | None, criteria: Criteria) -> bool:
    """Tell whether the limit is much the same from both pairs of levels, unlike round-off."""
    return limit is not None and limit.certain > max(limit.estimate / 2, criteria.allowed)


def _is_on_the_floor(levels: Sequence[Level], criteria: Criteria, limit: Limit | None) -> bool:
    """Tell whether the errors fell as they should until they were negligible, and stayed so."""
    if levels[-1].l2 > criteria.negligible or _is_biased(limit, criteria):
        return False
    above = [number for number, level in enumerate(levels) if level.l2 > criteria.negligible]
    if not above:
        return True
    last = above[-1]
    arrived = (orders(levels)[max(last, 1)] or 0) >= criteria.least_order
    step = Refinement(levels[last], levels[last + 1]).stated
    due = levels[last].l2 * math.exp(-criteria.order * step)  # at the expected order
    return arrived or (last == 0 and due < 2 * criteria.negligible)


def _observed_order(
    levels: Sequence[Level], criteria: Criteria, limit: Limit | None
) -> float | None:
    """Return the order of the last two levels, or a fitted one where the errors fall unevenly."""
    found = orders(levels)
    last = found[-1]
    falling = (
        last is not None and last >= criteria.least_order and levels[-2].l2 > criteria.rounding
    )
    if not falling and (
        levels[-1].l2 <= criteria.rounding or _is_on_the_floor(levels, criteria, limit)
    ):
        return None
    if levels[-1].l2 <= criteria.rounding:
        return last
    if len(levels) < LEAST_LEVELS or None in found[1:]:
        return last
    recent = _fitted_order(levels[-LEAST_LEVELS:])
    if criteria.uneven:  # a fit to all levels must not hide a stall
        if recent > criteria.order / 2:
            return _fitted_order(levels)
        return recent
    if Refinement(*levels[-2:]).irregular and (last or 0) < criteria.least_order:
        return recent
    return last


def judge(levels: Sequence[Level], criteria: Criteria) -> Convergence:
    """Return the verdict on ``levels``, which run from coarse to fine."""
    limit = limit_of_error(levels, criteria)
    observed = _observed_order(levels, criteria, limit)
    found = _Evidence(levels, criteria, observed, limit)
    outcome = next(filter(None, (rule(found) for rule in _RULES)), None)
    verdict, reason = outcome or (
        "pass",
        f"The L2 error falls at order {found.order:.2f}, where {found.expectation}, down to "
        f"{found.error}.",
    )
    return Convergence(tuple(levels), criteria, verdict, reason, observed, limit)
