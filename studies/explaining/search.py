"""The search for the case that a failing solver did solve.

The limit of the signed error is the response to the solver's mistake. Each slip of the model, and
each input times a fitted factor, is first held against that limit on a few points. What is left is
then judged in full: it is an explanation only if the results converge to the changed case, at the
expected order.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...problem import InputError, NoSolutionError
from ...problem.arrays import Array
from ..convergence.levels import LEAST_LEVELS, REFERENCE_MARGIN, Convergence, Criteria, Level
from ..convergence.limit import limit_field
from ..convergence.measure import compare
from ..convergence.verdict import ERRATIC_SPREAD, LIMIT_SHARE, STALLED_ORDER, judge
from .changes import Change, ChangedExact
from .inputs import Input, given_inputs, joint_inputs
from .responses import STEP, Responses
from .slips import Slip, slips_of

_LARGEST_LEVEL = 60_000  # values; finer levels are left out of the full judgement, if three remain
_ROUGH_FIT = 0.15  # share of the limit that may stay unexplained on the few points
_PROBE_NOISE = 0.01  # share by which two equally good changes may differ there
# A response turns, as its input changes, by about as many radians as the factor's logarithm. That
# is negligible below the first number, and allowed for up to the second.
_LINEAR = 0.01
_MOST_TURN = 0.7
_MOST_STEPS = 12
_LONGEST_STEP = 2.5  # in the logarithm of the factor; three such steps reach 1,000
# Coarse meshes may not yet pass even against the right case. A change still explains the failure if
# the order is nearly right, and it leaves less than a fifth of the error.
_ORDER_SLACK = 0.35
_MOSTLY = 0.2
# So does one that leaves a thousandth. The rest is then a solver's tolerance, or a file's digits.
_ALL_BUT = 1e-3
# These are chosen, and only order the fits that hold.
_AS_GOOD = 1.5  # times the best fit's rest
_REST_NOISE = 0.02  # of the finest error
_ROUND = 2e-4  # a factor this close to a round number is more likely a solver's mistake
_DROPPED = 1e-2  # a smaller factor only repeats the slip that drops the input


@dataclass(frozen=True)
class Fit:
    """A changed case to which the results converge.

    Attributes:
        key: The input that is changed.
        factor: What it is multiplied by; None for a change of the model.
        words: They complete "converge to this case with ...".
        convergence: That of the results towards the changed case.
        rank: 0 for a slip, 1 for a coefficient, 2 for the rest: how often solvers get it wrong.
    """

    key: str
    factor: float | None
    words: str
    convergence: Convergence
    rank: int

    @property
    def rest(self) -> float:
        """The limit of the error that is left, in K."""
        limit = self.convergence.limit
        return 0.0 if limit is None else limit.estimate


def converges_elsewhere(convergence: Convergence) -> bool:
    """Tell whether a study failed by its limit. A fitted factor would flatter any other failure."""
    limit = convergence.limit
    order = convergence.observed_order
    if convergence.verdict != "fail" or limit is None or order is None:
        return False
    # An error that has settled has a limit, whatever the sizes of the meshes are.
    settled = abs(order) < STALLED_ORDER and limit.spread < ERRATIC_SPREAD * limit.estimate
    return limit.certain > LIMIT_SHARE * convergence.levels[-1].l2 or settled


def _length(response: Array) -> float:
    return float(np.linalg.norm(response))


def _across(response: Array, direction: Array) -> Array:
    """Return the part of a response that no multiple of ``direction`` removes."""
    along = (response * direction).sum() / (_length(direction) ** 2 + 1e-300)
    return np.asarray(response - along * direction)


def _secant(
    misfit: Callable[[float], Array], x: float, slope: Array, is_small: Callable[[float], bool]
) -> tuple[float, Array, Array]:
    """Minimise the length of ``misfit``, from ``x`` and an estimate of its ``slope`` there.

    It ends when a step would change the misfit by a length that ``is_small``. Returns x, and the
    misfit and the slope there.
    """
    current = misfit(x)
    for _ in range(_MOST_STEPS):
        step = -float((current * slope).sum()) / (_length(slope) ** 2 + 1e-300)
        step = float(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
        if is_small(abs(step) * _length(slope)):
            break
        try:
            following = misfit(x + step)
        except (InputError, NoSolutionError):  # such as an emissivity above 1
            step /= 3
            following = misfit(x + step)
        x += step
        slope = (following - current) / step
        current = following
    return x, current, slope


def _in_words(key: str, factor: float) -> str:
    """Say that an input is scaled: in per cent if the change is moderate, and else as a factor."""
    if not 0.5 < factor < 1.995:
        return f"{key} multiplied by {factor:.4g}"
    direction = "higher" if factor > 1 else "lower"
    percent = float(f"{100 * abs(factor - 1):.3g}")  # rounded to three digits
    return f"{key} {percent:g} % {direction}"


@dataclass(frozen=True)
class _Candidate:
    """A change that fits the limit on the few points, but for a ``misfit`` in K.

    ``change`` takes the factor. Where one is fitted, ``x`` is its logarithm so far, and ``slope``
    the derivative of the response there. ``words`` are those of a slip.
    """

    key: str
    rank: int
    change: Callable[[float], Change]
    misfit: float
    words: str | None = None
    x: float = 0.0
    slope: Array | None = None


class Search:
    """Looks for the changes that explain one failed study."""

    def __init__(self, responses: Responses, criteria: Criteria) -> None:
        study = responses.study
        self._responses = responses
        self._case = responses.case
        # How large the error is against the changed case does not matter, only how it falls.
        self._criteria = replace(criteria, accuracy=math.inf)
        small = [own for own in study.results if own.discretisation.dofs <= _LARGEST_LEVEL]
        self._results = study.results[: max(len(small), LEAST_LEVELS)][-LEAST_LEVELS:]
        self._limit = limit_field(study.levels, criteria, responses.orthonormal)[responses.chosen]
        self._size = _length(self._limit)
        self._tol = responses.tol
        self._error = study.levels[-1].l2

    # On a few points

    def _rough_fit(self, candidate: _Candidate, slope: Array) -> _Candidate:
        """Fit a candidate's factor on the few points, from the ``slope`` of its response."""

        def misfit(x: float) -> Array:
            return np.asarray(self._responses.to(candidate.change(math.exp(x))) - self._limit)

        x, rest, slope = _secant(misfit, candidate.x, slope, lambda step: step < 0.02 * self._size)
        return replace(candidate, x=x, slope=slope, misfit=_length(_across(rest, slope)))

    def _scaling(self, given: Input, rank: int) -> _Candidate | None:
        """Return the best factor on one input, or None if no factor can come near the limit."""
        slope = self._responses.slope(given)
        if slope is None:
            return None
        x = float((slope * self._limit).sum()) / _length(slope) ** 2
        misfit = _length(_across(self._limit, slope))
        if misfit > (_ROUGH_FIT + min(abs(x), _MOST_TURN)) * self._size:
            return None
        change = partial(given.change, self._case)
        linear = _Candidate(
            given.key, rank, change, misfit, x=float(np.clip(x, -1, 1)), slope=slope
        )
        return linear if abs(x) < _LINEAR else self._rough_fit(linear, slope)

    def _slip(self, slip: Slip) -> _Candidate:
        """Return a slip of the model, with the factor on its free input fitted if it has one."""
        response = self._responses.to(slip.change)
        misfit = _length(response - self._limit)
        fixed = _Candidate(slip.key, 0, lambda factor: slip.change, misfit, slip.words)
        if slip.free is None:
            return fixed
        change = partial(slip.free.change, slip.change.case)
        slope = (self._responses.to(change(math.exp(STEP))) - response) / STEP
        if _length(slope) < 1e-3 * self._size:  # the field does not depend on it
            return fixed
        return self._rough_fit(replace(fixed, change=change), slope)

    def _candidates(self) -> list[_Candidate]:
        """Return the changes that fit roughly, the closest first."""
        attempts: list[Callable[[], _Candidate | None]] = []
        attempts += [partial(self._slip, slip) for slip in slips_of(self._case)]
        for given in given_inputs(self._case):
            attempts.append(partial(self._scaling, given, rank=2 if given.is_temperature else 1))
        attempts += [partial(self._scaling, joint, rank=2) for joint in joint_inputs(self._case)]
        found = []
        for attempt in attempts:
            with suppress(InputError, NoSolutionError):  # the changed case makes no sense
                candidate = attempt()
                if candidate is not None and candidate.misfit <= _ROUGH_FIT * self._size:
                    found.append(candidate)
        return sorted(found, key=lambda candidate: candidate.misfit)

    # In full

    def _levels(self, change: Change) -> list[Level]:
        """Measure the results against a changed case, which is solved no better than need be."""
        exact = ChangedExact(self._responses.study.exact, change, self._tol)
        levels = [compare(result, exact, self._responses.times).level for result in self._results]
        if self._tol is not None and levels[-1].l2 < REFERENCE_MARGIN * levels[-1].uncertainty:
            self._tol = None
            return self._levels(change)
        return [replace(level, imbalance=None) for level in levels]

    def _full_fit(self, candidate: _Candidate) -> Fit:
        """Fit a candidate's factor on the whole results, and judge their convergence to it."""
        levels: list[Level] = []

        def misfit(x: float) -> Array:
            levels[:] = self._levels(candidate.change(math.exp(x)))
            return -limit_field(levels, self._criteria, self._responses.orthonormal)

        def is_small(step: float) -> bool:
            return step < max(0.01 * levels[-1].l2, self._criteria.rounding / 10)

        x = candidate.x
        if candidate.slope is None:
            misfit(x)
        else:
            x, _, _ = _secant(misfit, x, candidate.slope, is_small)
        convergence = judge(levels, self._criteria)
        key = candidate.key
        if candidate.words is not None:
            return Fit(key, None, candidate.words, convergence, candidate.rank)
        return Fit(key, math.exp(x), _in_words(key, math.exp(x)), convergence, candidate.rank)

    def _holds(self, convergence: Convergence) -> bool:
        """Tell whether the results converge well enough to a changed case to name it."""
        order = convergence.observed_order or 0.0
        error = convergence.levels[-1].l2
        if convergence.verdict == "pass" or error < _ALL_BUT * self._error:
            return True
        nearly = order >= self._criteria.least_order - _ORDER_SLACK
        return convergence.verdict == "inconclusive" and nearly and error < _MOSTLY * self._error

    def fits(self) -> list[Fit]:
        """Return the changes to which the results converge, the most likely first."""
        found = []
        worth_trying = math.inf
        for candidate in self._candidates():
            if candidate.misfit > worth_trying:
                break
            with suppress(InputError, NoSolutionError):
                fit = self._full_fit(candidate)
                if self._holds(fit.convergence):
                    found.append(fit)
                if fit.convergence.verdict == "pass":  # a rival has to fit about as closely
                    noise = _PROBE_NOISE * self._size + fit.convergence.levels[-1].l2
                    worth_trying = min(worth_trying, candidate.misfit + noise)
        return _ranked(found)


def _ranked(fits: Sequence[Fit]) -> list[Fit]:
    """Order the fits. Those that leave about as little as the best are told apart by their kind."""
    if passing := [fit for fit in fits if fit.convergence.verdict == "pass"]:
        fits = passing
    if any(fit.factor is None for fit in fits):
        fits = [fit for fit in fits if fit.factor is None or fit.factor > _DROPPED]
    if not fits:
        return []
    best = min(fits, key=lambda fit: fit.rest)
    noise = max(_REST_NOISE * best.convergence.levels[-1].l2, best.convergence.criteria.rounding)

    def likelihood(fit: Fit) -> tuple[bool, int, bool, float]:
        if fit.factor is None:  # with nothing fitted, a slip that holds is the plainest story
            return False, fit.rank, False, 0.0
        round_numbers = round(fit.factor, 2), float(f"{fit.factor:.1g}")
        is_round = any(math.isclose(fit.factor, own, rel_tol=_ROUND) for own in round_numbers)
        is_worse = fit.rest > _AS_GOOD * best.rest + noise
        return is_worse, fit.rank, not is_round, abs(math.log(fit.factor))

    return sorted(fits, key=likelihood)
