"""A scorecard as a report: its conclusion, its table, the evidence, and the tests for JUnit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ..describe.elements import Cell, Check, Document, Element, Listing, Section, Table, one_line
from ..describe.record import record, versions
from ..describe.sections import versions_section
from .ladder import ladder
from .trial import Score

_RECORDED = (
    "name",
    "feature",
    "verdict",
    "reason",
    "crashed",
    "log",
    "follows",
    "explanation",
    "observed_order",
    "expected_order",
    "error",
    "notes",
    "convergence",
    "seconds",
    "reused",
)


def _named(scores: Sequence[Score]) -> str:
    return ", ".join(score.name for score in scores)


def _lead(scores: Sequence[Score]) -> str:
    """Count the verdicts, and say where to look first."""
    counts: Counter[str] = Counter(score.verdict for score in scores)
    parts = [f"{counts['pass']} passed"]
    words = {"fail": "failed", "inconclusive": "inconclusive", "skipped": "skipped"}
    for verdict, word in words.items():
        if counts[verdict]:
            parts.append(f"{counts[verdict]} {word}")
    sentences = [f"Rungs: {', '.join(parts)}."]
    if left_out := len(ladder()) - len(scores):
        sentences.append(f"This leaves out {left_out} of the ladder's {len(ladder())}.")

    failures = [score for score in scores if score.verdict == "fail"]
    doubts = [score for score in scores if score.verdict == "inconclusive"]
    if failures:
        first, *later = failures
        sentences.append(f"The first to fail is {first.name} ({first.feature}).")
        sentences.append(first.finding)
        if first.log:
            sentences.append(f"Its log ends: {one_line(first.log.splitlines()[-1]).strip()!r}.")
        if independent := [score for score in later if not score.follows]:
            sentences.append(f"Failing independently of it: {_named(independent)}.")
        if following := [score for score in later if score.follows]:
            sentences.append(f"Failures that follow from a lower rung: {len(following)}.")
    elif doubts:
        sentences.append(f"The first in doubt is {doubts[0].name}. {doubts[0].finding}")
    elif not counts["pass"]:
        sentences.append(f"Nothing was tested. {scores[0].reason}")
    return " ".join(sentences)


def _remark(score: Score, first: Score | None) -> str:
    """Return the last cell of a rung's row. ``first`` is the lowest rung that failed."""
    if score.follows:
        return f"follows from {', '.join(score.follows)}"
    if score.verdict == "pass" and score.observed_order is None:
        return "exact"
    remarks = []
    if score.verdict == "fail":
        remarks.append("first failure" if score is first else "independent failure")
    scaled = [f"{key} x {factor:.4g}" for key, factor in score.changes if factor is not None]
    if scaled and len(scaled) == len(score.changes):
        remarks.append(f"as if {' or '.join(scaled)}")
    return "; ".join(remarks)


def _table(scores: Sequence[Score], first: Score | None) -> Table:
    """Return the scorecard itself, with a row for each rung."""
    rows: list[dict[str, Cell]] = []
    for score in scores:
        verdict: str = score.verdict
        if verdict == "fail":
            verdict = "CRASH" if score.crashed else "FAIL"
        rows.append(
            {
                "rung": score.name,
                "feature": score.feature,
                "verdict": verdict,
                "order": score.observed_order,
                "expected": score.expected_order,
                "error / span": score.error,
                "remark": _remark(score, first),
            }
        )
    caption = (
        "Each rung adds one feature to lower ones. The order is that of the L2 error, and the "
        "error that of the finest level, over the span of T."
    )
    formats = {"order": "z.2f", "expected": "g", "error / span": ".1e"}
    return Table.of("scorecard", caption, rows, formats)


def _evidence_section(score: Score) -> Section:
    """Return all that is known of a rung that did not pass."""
    rung = ladder()[score.name]
    about = rung.about
    if rung.builds_on:
        about += f" It builds on {', '.join(rung.builds_on)}."
    elements: list[Element] = [about, score.finding]
    if score.log:
        elements += ["The log ends:", Listing(score.log)]
    elements += [*score.tables, *score.notes]
    elements.append(f"To look closer, give {score.name} as the case to shellheat verify.")
    return Section(f"{score.name}: {score.verdict}", elements)


def _reasons_section(title: str, name: str, caption: str, scores: Sequence[Score]) -> list[Section]:
    """Return a section with the finding of each of the ``scores``; none if there are none."""
    if not scores:
        return []
    rows = [(score.name, score.finding) for score in scores]
    return [Section(title, [Table(name, caption, ["rung", "finding"], rows)])]


def _check(score: Score) -> Check:
    """JUnit knows no doubt, so an inconclusive rung is a failure there."""
    if score.verdict == "pass":
        return Check(score.name, "passed", score.reason, score.evidence, score.seconds)
    if score.verdict == "skipped":
        return Check(score.name, "skipped", score.reason, score.evidence, score.seconds)
    message = f"{score.verdict} ({score.feature}): {score.finding}"
    if score.follows:
        message += f" This follows from {', '.join(score.follows)}."
    if score.crashed:
        return Check(score.name, "error", message, score.evidence, score.seconds)
    return Check(score.name, "failure", message, score.evidence, score.seconds)


def describe(
    solver: str,
    verdict: str,
    scores: Sequence[Score],
    options: Mapping[str, Any],
    notes: Sequence[str],
) -> Document:
    """Return the report of a solver's ``scores``."""
    first = next((score for score in scores if score.verdict == "fail"), None)
    lead = " ".join([_lead(scores), *notes])
    card: list[Element] = [_table(scores, first)]
    if reused := [score for score in scores if score.reused]:
        card.append(f"Saved from an earlier run of the same solver and options: {_named(reused)}.")
    sections = [Section("Scorecard", card)]
    for score in scores:
        if score.verdict in ("fail", "inconclusive") and not score.follows:
            sections.append(_evidence_section(score))
    sections += _reasons_section(
        "Failures that follow",
        "following",
        "These build on a failing rung, or share its explanation. Mend that first; they may hide "
        "faults of their own.",
        [score for score in scores if score.follows],
    )
    sections += _reasons_section(
        "Skipped",
        "skipped",
        "Nothing is known of the solver on these.",
        [score for score in scores if score.verdict == "skipped"],
    )

    libraries = versions()
    for score in scores:  # the solver's were loaded in other processes
        libraries |= score.versions
    sections.append(versions_section(libraries))
    cases = [
        {key: getattr(score, key) for key in _RECORDED}
        | {"builds_on": ladder()[score.name].builds_on}
        for score in scores
    ]
    entries = record(
        "suite",
        None,
        None,
        solver=solver,
        verdict=verdict,
        reason=lead,
        first_failure=first.name if first else None,
        options=options,
        cases=cases,
    )
    return Document(
        f"Scorecard of {solver}",
        lead,
        sections,
        entries | {"versions": libraries},
        verdict=None if verdict == "skipped" else verdict,
        checks=[_check(score) for score in scores],
    )
