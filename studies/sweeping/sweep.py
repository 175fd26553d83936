"""Running the points of a study, and the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # noqa: F401  (only the workers may use it, and the report lists its version)

from ...problem.progress import tracked
from .. import saved
from ..describe.elements import Document, Section, Table
from ..describe.record import record
from ..describe.sections import versions_section
from ..mpi import from_root, is_root
from ..workers import Crash, run_all
from .plots import as_cell, plots
from .point import Outcome, compute
from .study_file import Plan


@dataclass(frozen=True)
class Sweep:
    """The points of a study.

    Attributes:
        plan: The study as it was read: its ``title``, the swept ``names`` and their ``values``.
        outcomes: For each point, the ``values`` by column, a ``failure`` and a ``warning``.
        reused: The number of points that were found saved.
    """

    plan: Plan
    outcomes: Sequence[Outcome]
    reused: int

    @property
    def columns(self) -> list[str]:
        """The names of all that was recorded, with their units."""
        return list(dict.fromkeys(name for outcome in self.outcomes for name in outcome.values))

    @property
    def _points(self) -> list[tuple[dict[str, Any], Outcome]]:
        """Each point's swept values by key, and its outcome."""
        swept = [dict(zip(self.plan.names, values, strict=True)) for values in self.plan.values]
        return list(zip(swept, self.outcomes, strict=True))

    @property
    def rows(self) -> list[dict[str, Any]]:
        """For each point: the swept values, what was recorded, and its "failure" or None."""
        return [
            swept | outcome.values | {"failure": outcome.failure} for swept, outcome in self._points
        ]

    def table(self) -> Table:
        """Return the rows as the report shows them, with a note where one failed or warned."""
        columns = self.columns
        header = [*self.plan.names, *columns]
        rows = [
            [*map(as_cell, swept.values()), *map(outcome.values.get, columns)]
            for swept, outcome in self._points
        ]
        notes = [outcome.failure or outcome.warning for outcome in self.outcomes]
        if any(notes):
            header.append("note")
            for row, note in zip(rows, notes, strict=True):
                row.append(note)
        formats = {name: ".2e" for name in columns if "error" in name}
        return Table("results", self.plan.title, header, rows, formats)

    def document(self) -> Document:
        """Return the report, for `reports.write`."""
        plan = self.plan
        lead = f"{plan.description} {len(plan.tasks)} points".strip()
        if failed := sum(outcome.failure is not None for outcome in self.outcomes):
            lead += f", of which {failed} failed"
        columns = {
            name: np.array([outcome.values.get(name, np.nan) for outcome in self.outcomes])
            for name in self.columns
        }
        stated = [
            (f"{part}: {key}", as_cell(value))
            for part in ("case", "set", "record")
            for key, value in plan.source[part].items()
        ]
        caption = "The case before the sweep, in SI units."
        sections = [
            Section("Results", [self.table(), *plots(plan, columns)]),
            Section("Inputs", [Table("inputs", caption, ["part", "as given"], stated)]),
            versions_section(),
        ]
        points = [
            {
                "inputs": swept,
                "values": outcome.values,
                "failure": outcome.failure,
                "warning": outcome.warning,
            }
            for swept, outcome in self._points
        ]
        entries = record("study", None, None, title=plan.title, points=points, inputs=plan.source)
        return Document(plan.title, f"{lead}.", sections, entries, inputs=plan.inputs)


def run_sweep(plan: Plan, cache: Path | None, jobs: int | None, progress: bool) -> Sweep:
    """Compute the points of a ``plan`` that are not saved in ``cache``, and save them there."""
    paths = {}
    if cache is not None and is_root():
        paths = {index: saved.path_of(task, cache) for index, task in enumerate(plan.tasks)}
    done = {index: own for index, path in paths.items() if (own := saved.load(path, Outcome))}
    reused = len(done)

    waiting = [index for index in range(len(plan.tasks)) if index not in done]
    results = run_all(compute, [plan.tasks[index] for index in waiting], jobs)
    for position, result in tracked(results, len(waiting), "points", progress and is_root()):
        index = waiting[position]
        if isinstance(result, Crash):
            result = Outcome({}, result.reason, final=False)
        done[index] = result
        if paths and result.final:
            saved.save(paths[index], plan.tasks[index], result)
    return from_root(Sweep(plan, [done[index] for index in sorted(done)], reused))
