"""Studies: sweeps that resume, and the built-in ones."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...problem import InputError
from ...problem.input.units import convert, split_quantity
from ...problem.progress import tracked
from .. import bundled
from ..builtin import textbook_limits
from ..builtin.faults import fault_study
from ..describe.elements import Cell, Curve, Document, Plot, Section, Table
from ..describe.record import SCHEMA, record, version
from ..describe.sections import versions_section
from ..workers import Crash, from_root, is_root, run_all
from .point import Outcome, Task, compute
from .study_file import Plan, load_plan, plan_from_dict

BUILT_IN: dict[str, Callable[..., Document]] = {
    "critical-radius": textbook_limits.critical_radius,
    "faults": fault_study,
    "fin-biot": textbook_limits.fin_biot,
    "series-parallel": textbook_limits.series_parallel,
}
_MOST_PLOTS = 12


def _cell(value: Any) -> Cell:
    return (
        value
        if isinstance(value, int | float | str) and not isinstance(value, bool)
        else json.dumps(value, default=str)
    )


def _axis(values: list[Any]) -> tuple[np.ndarray, str]:
    """Return swept values as numbers in the unit of the first, or failing that as labels."""
    parts = [split_quantity(str(value)) for value in values]
    quantities = [part for part in parts if part]
    if len(quantities) == len(values):
        with suppress(InputError):
            unit = quantities[0][1]
            return np.array(
                [x if own == unit else convert(x, own, unit) for x, own in quantities]
            ), unit
    return np.array([str(_cell(value)) for value in values]), ""


@dataclass(frozen=True)
class Sweep:
    """The points of a study. ``reused`` of them were found saved."""

    plan: Plan
    outcomes: Sequence[Outcome]
    reused: int

    @property
    def columns(self) -> list[str]:
        return list({name: None for outcome in self.outcomes for name in outcome.values})

    @property
    def rows(self) -> list[dict[str, Any]]:
        """For each point: the swept values, what was recorded, and its "failure" or None."""
        return [
            dict(zip(self.plan.names, values, strict=True))
            | outcome.values
            | {"failure": outcome.failure}
            for values, outcome in zip(self.plan.values, self.outcomes, strict=True)
        ]

    def table(self) -> Table:
        columns, notes = self.columns, [o.failure or o.warning for o in self.outcomes]
        rows = [
            [
                *map(_cell, values),
                *(outcome.values.get(name) for name in columns),
                *[note] * any(notes),
            ]
            for values, outcome, note in zip(self.plan.values, self.outcomes, notes, strict=True)
        ]
        formats = {name: ".2e" for name in columns if "error" in name}
        return Table(
            "results",
            self.plan.title,
            [*self.plan.names, *columns, *["note"] * any(notes)],
            rows,
            formats,
        )

    def _plots(self) -> Iterator[Plot]:
        """Plot each column that varies against the longest swept list; the rest make curves."""
        plan = self.plan
        name = max(plan.names, key=lambda name: len(plan.source["sweep"][name]))
        x, unit = _axis([row[name] for row in self.rows])
        others = [other for other in plan.names if other != name and plan.source["mode"] != "zip"]
        labels = np.array(
            [", ".join(f"{n} = {_cell(row[n])}" for n in others) for row in self.rows]
        )
        numeric = x.dtype.kind == "f"
        order = np.argsort(x) if numeric else np.arange(len(x))
        lines = {label: order[labels[order] == label] for label in dict.fromkeys(labels.tolist())}
        wide = numeric and 0 < 16 * x.min() <= x.max()
        columns = {
            c: np.array([o.values.get(c, np.nan) for o in self.outcomes]) for c in self.columns
        }
        varying = [
            c for c, y in columns.items() if np.nanmax(y) - np.nanmin(y) > 1e-9 * np.nanmax(abs(y))
        ]
        plotted = [c for c in varying if c not in ("unknowns", "time steps")][:_MOST_PLOTS]
        for number, column in enumerate(plotted, 1):
            curves = [
                Curve(label, x[own], columns[column][own], "both") for label, own in lines.items()
            ]
            caption, x_label = f"{column} against {name}.", name + f" ({unit})" * bool(unit)
            yield Plot(f"plot-{number}", caption, x_label, column, curves, wide, "error" in column)

    def document(self) -> Document:
        plan, failed = self.plan, sum(outcome.failure is not None for outcome in self.outcomes)
        lead = f"{plan.description} {len(plan.tasks)} points".strip() + (
            f", of which {failed} failed." if failed else "."
        )
        points = [
            {
                "inputs": dict(zip(plan.names, values, strict=True)),
                "values": o.values,
                "failure": o.failure,
                "warning": o.warning,
            }
            for values, o in zip(plan.values, self.outcomes, strict=True)
        ]
        stated = [
            (f"{part}: {key}", _cell(value))
            for part in ("case", "set", "record")
            for key, value in plan.source[part].items()
        ]
        sections = [
            Section("Results", [self.table(), *self._plots()]),
            Section(
                "Inputs",
                [
                    Table(
                        "inputs",
                        "The case before the sweep, in SI units.",
                        ["part", "as given"],
                        stated,
                    )
                ],
            ),
            versions_section(),
        ]
        entries = record("study", None, None, title=plan.title, points=points, inputs=plan.source)
        return Document(plan.title, lead, sections, entries, inputs=plan.inputs)


def _saved(path: Path) -> Outcome | None:
    """Return the point in a file. One that is missing or damaged is computed again."""
    try:
        return Outcome(**json.loads(path.read_text(encoding="utf-8"))["outcome"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _save(path: Path, task: Task, outcome: Outcome) -> None:
    point = {
        "schema": SCHEMA,
        "version": version(),
        "task": asdict(task),
        "outcome": asdict(outcome),
    }
    scratch = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("w", encoding="utf-8") as stream:
            json.dump(point, stream, default=str)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be written to ({error.strerror})") from None


def _run(plan: Plan, cache: Path | None, jobs: int | None, progress: bool) -> Sweep:
    paths = [cache / f"{task.key}.json" if cache and is_root() else None for task in plan.tasks]
    done = {i: outcome for i, path in enumerate(paths) if path and (outcome := _saved(path))}
    waiting, reused = [i for i in range(len(paths)) if i not in done], len(done)
    results = run_all(compute, [plan.tasks[i] for i in waiting], jobs)
    for index, result in tracked(results, len(waiting), "points", progress and is_root()):
        i = waiting[index]
        done[i] = Outcome({}, result.reason, final=False) if isinstance(result, Crash) else result
        if (path := paths[i]) and done[i].final:
            _save(path, plan.tasks[i], done[i])
    return from_root(Sweep(plan, [done[i] for i in sorted(done)], reused))


def study(
    source: str | Path | Mapping[str, Any],
    *,
    cache: str | Path | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Sweep | Document:
    """Run a study: a study file, a bundled one by name, or the same tables as a dictionary.

    Args:
        source: The study. One that is built in, such as "faults", returns its report.
        cache: A folder in which each finished point is saved, and looked for first.
        jobs: The number of processes; by default one per core. Under mpiexec the ranks are used.
        progress: Show a bar.
    """
    if isinstance(source, Mapping):
        plan = plan_from_dict(source)
    elif (name := str(source).lower()) in BUILT_IN and not Path(source).is_file():
        return fault_study(jobs, progress) if name == "faults" else BUILT_IN[name]()
    else:
        plan = load_plan(bundled.find(source, bundled.SWEEPS, tuple(BUILT_IN)))
    return _run(plan, None if cache is None else Path(cache), jobs, progress)
