"""A rung in a worker process, which a solver may crash or hang without harm to the others.

All that the worker prints goes to the rung's log. A solve that outstays its time limit, even inside
compiled code, is ended with the whole worker by the watchdog of `faulthandler`. That leaves
Python's stack in a file beside the log, as a segmentation fault does.
"""

import faulthandler
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

from ...problem import Problem
from ..solvers.base import Solver
from ..solvers.elements import ElementSolver
from ..solvers.run import LOG, Run, with_end_of
from .ladder import Rung
from .trial import Score, crash, try_rung

_STACK = "stack.txt"
_FRAMES = 3  # of the stack that are shown, from the innermost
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


def _with_watchdog[**P, R](
    solve: Callable[P, R], time_limit: float, stack: TextIO
) -> Callable[P, R]:
    def watched(*arguments: P.args, **keywords: P.kwargs) -> R:
        faulthandler.dump_traceback_later(time_limit + _GRACE, exit=True, file=stack)
        try:
            return solve(*arguments, **keywords)
        finally:
            faulthandler.cancel_dump_traceback_later()

    return watched


class _Watched(Solver):
    """Another solver, with the watchdog set for each solve."""

    def __init__(self, solver: Solver, stack: TextIO) -> None:
        self.name = solver.name
        self._solver, self._stack = solver, stack

    def solve(self, run: Run) -> Any:
        return _with_watchdog(self._solver.solve, run.time_limit, self._stack)(run)

    def lacks(self, problem: Problem) -> list[str]:
        return self._solver.lacks(problem)

    def expected_order(self, problem: Problem, degree: int) -> tuple[float, str] | None:
        return self._solver.expected_order(problem, degree)


def try_in_worker(solver: Solver, options: Mapping[str, Any], runs: Path, rung: Rung) -> Score:
    """Verify a solver on a rung, whose empty folder is in ``runs``."""
    folder = runs / rung.name
    with (folder / _STACK).open("w", encoding="utf-8") as stack, _printing_to(folder / LOG):
        if isinstance(solver, ElementSolver):
            solve = _with_watchdog(solver.solve_body, options["time_limit"], stack)
            solver = replace(solver, solve_body=solve)
        else:
            solver = _Watched(solver, stack)
        faulthandler.enable(stack, all_threads=False)
        score = try_rung(rung, solver, options, folder)
        faulthandler.disable()
    (folder / _STACK).unlink(missing_ok=True)
    return score


def post_mortem(rung: Rung, runs: Path, time_limit: float) -> Score:
    """Return the score of a rung whose worker died. Its log ends with where it was."""
    folder, dump = runs / rung.name, ""
    if (folder / _STACK).is_file():
        dump = (folder / _STACK).read_text(encoding="utf-8", errors="replace")
    headline = dump.partition("\n")[0]
    if headline.startswith("Timeout"):
        message = f"a solve was stopped at the time limit of {time_limit:g} s"
    elif headline:
        message = f"the solver's process died ({headline.removeprefix('Fatal Python error: ')})"
    else:
        message = "the solver's process ended, or was killed, perhaps for lack of memory"
    score = crash(rung, with_end_of(folder / LOG, message))

    main_thread = dump.rpartition("(most recent call first):")[2]  # it is dumped last
    frames = [line.strip() for line in main_thread.splitlines() if line.startswith("  File ")]
    lines = [*score.log.splitlines(), *reversed(frames[:_FRAMES])]
    return replace(score, log="\n".join(lines))
