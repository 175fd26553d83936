"""A rung in a worker process, which a solver may crash or hang without harm to the others.

All that the worker prints goes to the rung's log. A solve that outstays its time limit, even inside
compiled code, is ended with the whole worker by the watchdog of `faulthandler`. That leaves
Python's stack in the log, as a segmentation fault does.
"""

import faulthandler
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...problem import Problem
from ..solvers.base import Solver
from ..solvers.elements import ElementSolver
from ..solvers.run import Run, with_end_of
from .ladder import Rung
from .trial import Score, crash, try_rung

_LOG = "log.txt"
_GRACE = 3.0  # s after the time limit, in which the gentler means of `Run` can stop a solve
_STDOUT = 1
_STDERR = 2


@contextmanager
def _printing_to(path: Path) -> Iterator[None]:
    """Send what Python and compiled code print to a file."""
    originals = {stream: os.dup(stream) for stream in (_STDOUT, _STDERR)}
    with path.open("ab") as log:
        for stream in originals:
            os.dup2(log.fileno(), stream)
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        for stream, original in originals.items():
            os.dup2(original, stream)
            os.close(original)


def _with_watchdog[**P, R](solve: Callable[P, R], time_limit: float) -> Callable[P, R]:
    def watched(*arguments: P.args, **keywords: P.kwargs) -> R:
        faulthandler.dump_traceback_later(time_limit + _GRACE, exit=True, file=_STDERR)
        try:
            return solve(*arguments, **keywords)
        finally:
            faulthandler.cancel_dump_traceback_later()

    return watched


class _Watched(Solver):
    """Another solver, with the watchdog set for each solve."""

    def __init__(self, solver: Solver) -> None:
        self.name = solver.name
        self._solver = solver

    def solve(self, run: Run) -> Any:
        return _with_watchdog(self._solver.solve, run.time_limit)(run)

    def lacks(self, problem: Problem) -> list[str]:
        return self._solver.lacks(problem)

    def expected_order(self, problem: Problem, degree: int) -> tuple[float, str] | None:
        return self._solver.expected_order(problem, degree)


def try_in_worker(solver: Solver, options: Mapping[str, Any], runs: Path, rung: Rung) -> Score:
    """Verify a solver on a rung, whose empty folder is in ``runs``."""
    if isinstance(solver, ElementSolver):
        solve = _with_watchdog(solver.solve_body, options["time_limit"])
        solver = replace(solver, solve_body=solve)
    else:
        solver = _Watched(solver)
    faulthandler.enable(_STDERR, all_threads=False)
    with _printing_to(runs / rung.name / _LOG):
        return try_rung(rung, solver, options, runs / rung.name)


def post_mortem(rung: Rung, runs: Path, time_limit: float) -> Score:
    """Return the score of a rung whose worker died."""
    log = runs / rung.name / _LOG
    message = "the solver's process died"
    if log.is_file():
        with log.open("rb") as lines:
            if any(b"Timeout (" in line for line in lines):  # as the watchdog heads its stacks
                message = f"a solve was stopped at the time limit of {time_limit:g} s"
    return crash(rung, with_end_of(log, message))
