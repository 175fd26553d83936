"""The verdict on the heat rates that a solver gives.

A rate may converge at any order: it is exact on every mesh if it comes from reactions and the flux
is given, and of first order or less if it comes from gradients. So no order is asked of it, only
that it tends to the true rate. Its `Trend` tells how far further refinement could still move it,
and it fails only if the true one is out of that reach. The first of the `_RULES` that applies
decides.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...analytic import FinSolution, Reference
from ...problem import Fin, Problem
from .levels import LEAST_LEVELS, Convergence, FaceRate, Verdict
from .rate_conventions import convention_behind, digits_error
from .rate_trend import Trend
from .rate_yardstick import TrueRates, Yardstick, fin_yardstick
from .span import own_accounting

type Rates = Mapping[str, float]  # into the body, by face

# Shares of a face's scale. These are choices, which docs/verdict-rules.md states.
_AGREEMENT = 1e-4  # admits a Stefan-Boltzmann constant of 5.67e-8
_LEAST_FAULT = 0.01  # fixed facets, or a rounded constant, may cause a smaller lasting error
_LARGEST_ERROR = 0.5  # of a rate that passes because it converges
_WIDEST_MATCH = 0.2  # of a rate itself: how far from it a convention may put the true one

_PRECISION_MARGIN = 10  # a gradient magnifies the error in T that a solver declares
_RESPONSE_MARGIN = 3  # on the rate that an error in T drives through the body
_USUAL_DIGITS = 3  # a rate that seems to have fewer is not excused for that
_DIVERGING = 1.5  # the growth of the error in each step


class _Outcome(NamedTuple):
    """A verdict, the words that follow the rate's value, and whether a finer level may help."""

    verdict: Verdict
    words: str
    unsettled: bool = False


@dataclass(frozen=True)
class _Evidence:
    """What the rules look at: the ``values`` of one face's rate, by level.

    ``widths`` are those of another program's model along x, y and z, in m; None for our own.
    """

    case: Problem | Fin
    face: str
    values: Sequence[float]
    stick: Yardstick
    convergence: Convergence
    widths: Sequence[float] | None = None

    @property
    def errors(self) -> list[float]:
        """Those of the last three levels, without their signs."""
        return [abs(value - self.stick.exact) for value in self.values[-LEAST_LEVELS:]]

    @cached_property
    def gap(self) -> float:
        """The finest error, less what any solver may leave."""
        criteria, stick = self.convergence.criteria, self.stick
        share = _AGREEMENT
        if criteria.span:
            share += min(_PRECISION_MARGIN * criteria.precision / criteria.span, _LEAST_FAULT)
        floor = max(criteria.rounding, min(self.convergence.levels[-1].l2, criteria.negligible))
        allowed = share * stick.scale + _RESPONSE_MARGIN * stick.response * floor
        allowed += digits_error(self.values[-LEAST_LEVELS:], _USUAL_DIGITS)
        allowed += min(stick.uncertainty, _LEAST_FAULT * stick.scale)
        return self.errors[-1] - allowed

    @cached_property
    def trend(self) -> Trend:
        sizes = [level.h for level in self.convergence.levels]
        return Trend(self.values[-LEAST_LEVELS:], sizes[-LEAST_LEVELS:])


def _broken(found: _Evidence) -> _Outcome | None:
    if np.isfinite(found.errors).all():
        return None
    return _Outcome("fail", "On one of the last levels it is not a finite number")


def _agrees(found: _Evidence) -> _Outcome | None:
    return _Outcome("pass", "They agree") if found.gap <= 0 else None


def _too_few_levels(found: _Evidence) -> _Outcome | None:
    if len(found.values) >= LEAST_LEVELS:
        return None
    return _Outcome("inconclusive", "There are too few levels to see where it tends", True)


def _small(found: _Evidence) -> _Outcome | None:
    accuracy = min(found.convergence.criteria.accuracy, _LEAST_FAULT)
    driven = _RESPONSE_MARGIN * found.stick.response * found.convergence.levels[-1].l2
    if found.gap > min(found.trend.likely_reach, accuracy * found.stick.scale + driven):
        return None
    return _Outcome("pass", "The gap is small, and within what refinement still changes")


def _converges(found: _Evidence) -> _Outcome | None:
    *coarser, finest = found.errors
    scale = found.stick.scale
    if found.gap > found.trend.likely_reach or finest >= min(max(coarser), _LARGEST_ERROR * scale):
        return None
    if min(abs(limit - found.stick.exact) for limit in found.trend.limits) > _LEAST_FAULT * scale:
        return None
    return _Outcome("pass", "It converges to that")


def _another_convention(found: _Evidence) -> _Outcome | None:
    """The true rate in another convention is no fault, and no pass either."""
    exact, finest = found.stick.exact, found.values[-1]
    if found.widths is None or isinstance(found.case, Fin) or found.stick.is_zero:
        return None
    if found.gap <= found.trend.likely_reach:
        return None  # it may just be on its way
    slack = min(found.trend.likely_reach, _WIDEST_MATCH * abs(finest))
    slack += _LEAST_FAULT * abs(finest) + digits_error(found.values[-LEAST_LEVELS:], _USUAL_DIGITS)
    advice = convention_behind(
        finest / exact, slack / abs(exact), found.case, found.face, found.widths
    )
    return None if advice is None else _Outcome("inconclusive", advice)


def _too_few_digits(found: _Evidence) -> _Outcome | None:
    if found.gap > digits_error(found.values[-LEAST_LEVELS:]):
        return None
    return _Outcome("inconclusive", "Give it with more digits")


def _unmeasurable(found: _Evidence) -> _Outcome | None:
    if found.gap > found.stick.uncertainty:
        return None
    return _Outcome("inconclusive", f"That is itself uncertain by {found.stick.uncertainty:.2g}")


def _excused(found: _Evidence) -> _Outcome | None:
    if found.gap > found.stick.excused:
        return None
    return _Outcome("inconclusive", found.stick.excuse, math.isfinite(found.stick.excused))


def _diverges(found: _Evidence) -> _Outcome | None:
    grows = all(fine > _DIVERGING * coarse for coarse, fine in pairwise(found.errors))
    if not grows or found.gap <= found.stick.flowing:
        return None
    return _Outcome("fail", "The gap grows with every level")


def _still_changing(found: _Evidence) -> _Outcome | None:
    if found.gap > found.trend.utmost_reach:
        return None
    return _Outcome("inconclusive", "It is still changing; add a finer level", True)


def _slight_gap(found: _Evidence) -> _Outcome | None:
    if found.gap > _LEAST_FAULT * found.stick.scale:
        return None
    words = (
        "Refinement does not close that gap, but it is so small that a solver's tolerance, a "
        "rounded constant or fixed flat facets may cause it"
    )
    return _Outcome("inconclusive", words)


_RULES: tuple[Callable[[_Evidence], _Outcome | None], ...] = (
    _broken,
    _agrees,
    _too_few_levels,
    _small,
    _converges,
    _another_convention,
    _too_few_digits,
    _unmeasurable,
    _excused,
    _diverges,
    _still_changing,
    _slight_gap,
)


def _judged(found: _Evidence, t: float | None) -> FaceRate:
    exact = found.stick.exact
    if not math.isfinite(exact):
        return FaceRate(found.face, t, found.values, exact, None, "The true rate is not finite.")
    outcome = next(filter(None, (rule(found) for rule in _RULES)), None)
    if outcome is None:
        words = "Refinement does not close that gap"
        if not found.stick.is_zero:
            words += f": the rate tends to {found.trend.limits[0] / exact:.3g} times the true one"
        outcome = _Outcome("fail", words)
    when = "" if t is None else f" at t = {t:g} s"
    reason = (
        f"The heat rate into the body through [{found.face}]{when} is {found.values[-1]:.6g} "
        f"{found.case.rate_unit}, where the true one is {exact:.6g}. {outcome.words}."
    )
    return FaceRate(found.face, t, found.values, exact, outcome.verdict, reason, outcome.unsettled)


@own_accounting()
def judge_rates(
    convergence: Convergence,
    reference: Reference,
    t: float | None,
    by_level: Sequence[Rates],
    widths: Sequence[float] | None = None,
) -> list[FaceRate]:
    """Return the verdict on the rate through each face that a solver gives.

    Args:
        convergence: The verdict on its temperatures.
        reference: The exact solution.
        t: The time in s, or None in a steady case.
        by_level: Its rates on each of the levels.
        widths: For another program, which may count in its own way, those of its model along x, y
            and z, in m.
    """
    faces = [name for name in by_level[-1] if name != "generation"]
    if not faces:
        return []
    truth = TrueRates(reference, t)
    judged = []
    for face in faces:
        values = tuple(float(rates[face]) for rates in by_level)
        found = _Evidence(reference.problem, face, values, truth.plain(face), convergence, widths)
        rate = _judged(found, t)
        if rate.doubtful:
            rate = _judged(replace(found, stick=truth.full(face, convergence.levels[-1].h)), t)
        judged.append(rate)
    return judged


def judge_fin_rate(
    convergence: Convergence, reference: FinSolution, values: Sequence[float]
) -> FaceRate:
    """Return the verdict on the rate through a fin's base, given its ``values`` by level."""
    stick = fin_yardstick(reference)
    return _judged(_Evidence(reference.problem, "base", tuple(values), stick, convergence), None)


def with_rates(convergence: Convergence, rates: Sequence[FaceRate]) -> Convergence:
    """Add judged ``rates`` to a verdict on temperatures. They can only withdraw a pass."""
    convergence = replace(convergence, rates=tuple(rates))
    failed = [own for own in rates if own.verdict == "fail"]
    in_doubt = [own for own in rates if own.verdict == "inconclusive"]
    if convergence.verdict == "inconclusive" and failed:
        return replace(convergence, reason=f"{convergence.reason} {failed[0].reason}")
    if convergence.verdict != "pass" or not (failed or in_doubt):
        return convergence
    worst = [*failed, *in_doubt][0]
    reason = f"{worst.reason} The temperatures pass. {convergence.reason}"
    return replace(convergence, verdict="fail" if failed else "inconclusive", reason=reason)


def rates_need_finer_level(rates: Sequence[FaceRate]) -> bool:
    """Tell whether some rates are in doubt, and a finer level may settle them all."""
    doubtful = [own for own in rates if own.doubtful]
    return bool(doubtful) and all(own.unsettled for own in doubtful)
