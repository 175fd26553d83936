"""The explanation and the sensitivities of a result, worked out when they are first asked for."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..convergence.levels import LEAST_LEVELS
from ..convergence.result import ConvergenceResult
from ..convergence.span import own_accounting
from ..convergence.study import Study
from ..describe.elements import Cell, Section, Table
from .responses import Responses
from .search import Fit, Search, converges_elsewhere
from .sensitivity import not_exercised, sensitivities

_MOST_NAMED = 6
_NOTHING_FITS = "No change of one input, and none of the usual slips of the model, explains that."


@dataclass(frozen=True)
class Explanation:
    """The changed case to which a failing solver's results converge.

    Attributes:
        key: The input that is changed, as a sweep names it: ``layers.2.k``.
        factor: What that input is multiplied by; None for a change of the model.
        text: The finding in words. It names the ``alternatives`` too.
        alternatives: Other changes that fit as well, since this case cannot tell them apart.
    """

    key: str
    factor: float | None
    text: str
    alternatives: tuple["Explanation", ...] = ()


def _explanation(fits: list[Fit]) -> Explanation:
    def sentence(fit: Fit) -> str:
        convergence = fit.convergence
        if convergence.observed_order is None:
            how = "are exact for"
        elif convergence.observed_order < convergence.criteria.order / 2:
            how = f"agree to {convergence.levels[-1].l2:.1g} K with"
        else:
            how = f"converge at order {convergence.observed_order:.1f} to"
        return f"Your results {how} this case with {fit.words}."

    first, *others = fits
    text = sentence(first)
    if others:
        listed = "; or ".join(fit.words for fit in others[:_MOST_NAMED])
        text += f" They fit as well with {listed}. Another case is needed to tell which."
    alternatives = tuple(Explanation(fit.key, fit.factor, sentence(fit)) for fit in others)
    return Explanation(first.key, first.factor, text, alternatives)


@dataclass(frozen=True)
class ExplainedResult(ConvergenceResult):
    """A result with a verdict that can say more. Each answer takes some solves of the reference."""

    _study: Study[Any] | None = field(default=None, kw_only=True, repr=False, compare=False)
    _cause_is_known: bool = field(default=False, kw_only=True, repr=False, compare=False)

    @cached_property
    def _responses(self) -> Responses | None:
        if self._study is None or not math.isfinite(sum(level.l2 for level in self.levels)):
            return None
        return Responses(self._study, self.convergence.criteria.span)

    @cached_property
    def _fits(self) -> list[Fit] | None:
        """The changes that explain a failure; None if there is no such failure to explain."""
        if self._responses is None or self.verdict != "fail":
            return None
        criteria = self.convergence.criteria
        if not converges_elsewhere(self._responses.study.judge(criteria)):
            return None
        with own_accounting():
            return Search(self._responses, criteria).fits()

    @property
    def explanation(self) -> Explanation | None:
        """What the solver solved instead, if it converges to another answer and one change fits."""
        return _explanation(self._fits) if self._fits else None

    @cached_property
    def sensitivity(self) -> dict[str, float | None]:
        """For each input, the smallest relative change that these meshes would have exposed.

        It is None for an input that the case does not exercise. Too few levels for a verdict
        expose nothing, and leave it empty.
        """
        if self._responses is None or len(self.levels) < LEAST_LEVELS:
            return {}
        return sensitivities(self._responses, self.convergence)


def conclusion(result: ExplainedResult) -> str:
    """Return the reason for the verdict, and then what explains a fail or limits a pass."""
    if result.explanation is not None:
        return f"{result.reason} {result.explanation.text}"
    if result._fits is not None and not result._cause_is_known:
        return f"{result.reason} {_NOTHING_FITS}"
    if result.verdict == "pass" and (untested := _untested(result)):
        return f"{result.reason} This case does not exercise: {'; '.join(untested)}."
    return result.reason


def _untested(result: ExplainedResult) -> list[str]:
    if result._study is None:
        return []
    ignored = [key for key, change in result.sensitivity.items() if change is None]
    return [*ignored, *not_exercised(result._study.exact.problem)]


def entries(result: ExplainedResult) -> dict[str, Any]:
    """Return the explanation and the sensitivities for result.json."""

    def plain(own: Explanation) -> dict[str, Any]:
        return {"key": own.key, "factor": own.factor, "text": own.text}

    found = None
    if (explanation := result.explanation) is not None:
        found = plain(explanation) | {"alternatives": list(map(plain, explanation.alternatives))}
    return {
        "explanation": found,
        "sensitivity": result.sensitivity,
        "not_exercised": _untested(result),
    }


def worth_sections(result: ExplainedResult) -> list[Section]:
    """Return the section that says what a pass is worth; none for another verdict."""
    if result.verdict != "pass":
        return []
    rows: list[list[Cell]] = [
        [key, 100 * change] for key, change in result.sensitivity.items() if change is not None
    ]
    column = "smallest error excluded (%)"
    caption = "Had the solver taken one input wrong by this much, it would not have passed."
    table = Table("sensitivity", caption, ["input", column], rows, {column: ".2g"})
    return [Section("What the pass is worth", [table])] if rows else []
