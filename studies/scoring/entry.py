"""A solver on every rung: in parallel, and with saved scores reused."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from pickle import PicklingError
from typing import Any

from ...problem import ShellheatError
from ...problem.errors import bad_value
from ...problem.progress import tracked
from .. import saved
from ..mpi import from_root, is_root
from ..solvers.base import Solver
from ..solvers.run import TIME_LIMIT, SolverError, fresh_folder
from ..workers import Crash, run_all
from .guard import post_mortem, try_in_worker
from .ladder import Rung, chosen_rungs
from .scorecard import Scorecard, with_causes
from .trial import AnySolver, Score, checked_options, chosen_solver


@dataclass(frozen=True)
class _Task:
    """All that a score depends on, beside the source of shellheat."""

    rung: str
    case_file: str
    solver: str
    fingerprint: str
    options: Mapping[str, Any]


class _Store:
    """The saved scores of one solver with one set of options. Without a folder it keeps none."""

    def __init__(self, folder: Path | None, solver: Solver, options: Mapping[str, Any]) -> None:
        self._folder, self._name, self._options = folder, solver.name, options
        self._fingerprint = None if folder is None else solver.fingerprint()

    def _entry(self, rung: Rung) -> tuple[Path, _Task] | None:
        if self._folder is None or self._fingerprint is None:
            return None
        text = rung.path.read_text(encoding="utf-8")
        task = _Task(rung.name, text, self._name, self._fingerprint, self._options)
        return saved.path_of(task, self._folder), task

    def load(self, rung: Rung) -> Score | None:
        entry = self._entry(rung)
        score = None if entry is None else saved.load(entry[0], Score)
        return None if score is None else replace(score, reused=True)

    def forget(self, rung: Rung) -> None:
        if (entry := self._entry(rung)) and entry[0].is_file():
            entry[0].unlink()

    def save(self, rung: Rung, score: Score) -> None:
        if score.final and (entry := self._entry(rung)):
            saved.save(*entry, score)


def _score_all(
    solver: Solver,
    rungs: Sequence[Rung],
    options: Mapping[str, Any],
    store: _Store,
    runs: Path,
    jobs: int | None,
    progress: bool,
) -> dict[Rung, Score]:
    """Run the ``rungs`` from empty folders, and save each score as it comes.

    Under MPI the first rank alone has rungs, and its error is raised on all, or they would wait.
    """
    failure: ShellheatError | None = None
    try:
        for rung in rungs:
            fresh_folder(runs / rung.name)
            store.forget(rung)
    except ShellheatError as error:
        failure, rungs = error, []

    scores = {}
    results = run_all(partial(try_in_worker, solver, options, runs), rungs, jobs, isolate=True)
    try:
        with closing(results):
            for index, score in tracked(results, len(rungs), "rungs", progress and is_root()):
                rung = rungs[index]
                if isinstance(score, Crash):
                    score = post_mortem(rung, runs, options["time_limit"])
                scores[rung] = score
                store.save(rung, score)
    except PicklingError:
        hint = "cannot be pickled for another process; open its files and locks inside solve"
        failure = bad_value("solver", solver.name, hint)
    except ShellheatError as error:
        failure = error
    if failure := from_root(failure):
        raise failure
    return scores


def suite(
    solver: AnySolver = None,
    *,
    only: str | Iterable[str] | None = None,
    degree: int = 2,
    expected_order: float | None = None,
    time_limit: float = TIME_LIMIT,
    folder: str | Path | None = None,
    fresh: bool = False,
    jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Scorecard:
    """Verify a solver on a ladder of small cases, each of which adds one feature.

    The rungs run in other processes, so a crash or a hang fails only its own.

    Args:
        solver: "dolfinx", "scikit-fem", "calculix", a command line, a `Solver`, or a function of
            (problem, level) that returns what `Solver.solve` does. By default as in `verify`.
        only: Names of rungs, words of their features, or patterns such as "polar-*".
        degree: That of the elements, from 1 to 3, for a solver that offers a choice.
        expected_order: That in L2, in place of the solver's own.
        time_limit: For one solve, in s.
        folder: Keeps the solver's files in runs/, and each score in saved/, where a later call
            looks first. By default nothing is kept.
        fresh: Run every rung again, even if its score is saved.
        jobs: The number of processes; by default one per core. Under mpiexec the ranks are used.
        progress: Show a bar.
        options: For a solver that writes files, the keywords of `grade` that say how to read them:
            ``field``, ``axis``, the units and ``values_on``.

    Raises:
        InputError: An argument is not valid, or the solver's program is not found.
        MissingDependencyError: The solver is not installed.
        SolverError: Its program cannot be started.
    """
    rungs = chosen_rungs(only)
    chosen, note = chosen_solver(solver)
    options = checked_options(chosen, degree, expected_order, time_limit, options)
    with ExitStack() as stack:
        root = Path(folder or stack.enter_context(tempfile.TemporaryDirectory())).absolute()
        store = _Store(root / "saved" if folder and is_root() else None, chosen, options)
        scores = {} if fresh else {rung: own for rung in rungs if (own := store.load(rung))}
        waiting = [rung for rung in rungs if rung not in scores] if is_root() else []
        scores |= _score_all(chosen, waiting, options, store, root / "runs", jobs, progress)

    cases = from_root([scores[rung] for rung in rungs if rung in scores])
    tried = [score for score in cases if score.verdict != "skipped"]
    if tried and not any(score.started for score in tried):
        raise SolverError(tried[0].reason)
    return Scorecard(chosen.name, with_causes(cases), options, [note] if note else [])
