"""What `suite` found, and which failures merely follow from others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..describe.elements import Document
from .ladder import ladder
from .report import describe
from .trial import Score

_WORST_FIRST = ("fail", "inconclusive", "pass", "skipped")
# Two changes of an input count as one if their sizes are this close. A fitted change is good to a
# few per cent of itself, and two separate bugs seldom come so near.
_SAME_CHANGE = 0.1


def _lowest_failures(name: str, verdicts: Mapping[str, str]) -> set[str]:
    """Return the lowest failing rungs that a rung builds on. A pass clears all below it."""
    found = set()
    for lower in ladder()[name].builds_on:
        if verdicts.get(lower) == "pass":
            continue
        deeper = _lowest_failures(lower, verdicts)
        if deeper:
            found |= deeper
        elif verdicts.get(lower) == "fail":
            found.add(lower)
    return found


def _same_slip(first: Score, second: Score) -> bool:
    """Tell whether one input, scaled by one factor, explains both failures."""
    return any(
        key == other_key and math.isclose(factor - 1, other - 1, rel_tol=_SAME_CHANGE)
        for key, factor in first.changes
        for other_key, other in second.changes
        if factor is not None and other is not None
    )


def with_causes(scores: Sequence[Score]) -> list[Score]:
    """Return the scores, with each failure told which independent ones it follows.

    It follows a failing rung that it builds on, or else a lower one with the same explanation.
    """
    verdicts = {score.name: score.verdict for score in scores}
    marked: dict[str, Score] = {}
    for score in scores:
        causes: set[str] = set()
        if score.verdict == "fail":
            below = _lowest_failures(score.name, verdicts)
            if not below:
                failures = [own for own in marked.values() if own.verdict == "fail"]
                below = {own.name for own in failures if _same_slip(own, score)}
            for name in below:
                causes.update(marked[name].follows or [name])
        marked[score.name] = replace(score, follows=[name for name in marked if name in causes])
    return list(marked.values())


@dataclass(frozen=True)
class Scorecard:
    """What `suite` found. ``card["contact"]`` is the score of one rung.

    Attributes:
        solver: The name of the solver.
        cases: The scores, from the bottom of the ladder up. Each has the rung's ``name`` and
            ``feature``, a ``verdict`` and its ``reason``, ``observed_order``, ``expected_order``,
            ``crashed`` and ``log``, an ``explanation``, and the failures that it ``follows``.
        options: Those that `verify` was given.
        notes: What the user should know of how it was run.
    """

    solver: str
    cases: Sequence[Score]
    options: Mapping[str, Any]
    notes: Sequence[str] = ()

    def __getitem__(self, name: str) -> Score:
        return {score.name: score for score in self.cases}[name]

    @property
    def verdict(self) -> str:
        """The worst of "fail", "inconclusive" and "pass"; "skipped" if every rung was."""
        return min((score.verdict for score in self.cases), key=_WORST_FIRST.index)

    @property
    def first_failure(self) -> Score | None:
        """The score of the lowest rung that fails, which is where to look for the bug."""
        return next((score for score in self.cases if score.verdict == "fail"), None)

    @property
    def reused(self) -> int:
        """The number of scores that were found saved."""
        return sum(score.reused for score in self.cases)

    def document(self) -> Document:
        """Return the report as data, for `reports.write`."""
        return describe(self.solver, self.verdict, self.cases, self.options, self.notes)
