"""What `suite` found, and which failures merely follow from others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..describe.elements import Document
from .ladder import ladder
from .report import describe
from .trial import Score

_WORST_FIRST = ("fail", "inconclusive", "pass", "skipped")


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


def with_causes(scores: Sequence[Score]) -> list[Score]:
    """Return the scores, with each failure told which lower ones it follows."""
    verdicts = {score.name: score.verdict for score in scores}
    marked = []
    for score in scores:
        causes = _lowest_failures(score.name, verdicts) if score.verdict == "fail" else set()
        marked.append(replace(score, follows=[name for name in verdicts if name in causes]))
    return marked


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
