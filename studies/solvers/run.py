"""One solve: what is asked, the folder for its files, and the programs that it starts."""

import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ... import meshes
from ...problem import InputError, Problem, ShellheatError
from ...problem.input.writing import plain_case, write_case
from ..mpi import MPI_VARIABLES

TIME_LIMIT = 600.0  # s, for one solve
LONGEST_TIME_LIMIT = 30 * 86_400  # s; a longer one is cut to this
LOG = "log.txt"
_MARK = ".shellheat-run"  # tells a folder that we made, and may empty, from one of the user's
_LOG_LINES = 15
_LOG_BYTES = 3_000


class SolverError(ShellheatError):
    """A solver crashed, hung, or left no result. The message ends with the end of its log."""


class SolverStartError(SolverError):
    """The program of a solver cannot be started."""


class SolverTimeoutError(SolverError):
    """A solver ran past its time limit."""


@dataclass(frozen=True)
class Run:
    """What a `Solver` is asked to do.

    Attributes:
        problem: The case. A transient one has just one time.
        level: The refinement: 0, 1, 2, ...
        degree: That of the elements, for a solver that offers a choice.
        folder: An empty folder for the solver's files.
        time_limit: In s.
    """

    problem: Problem
    level: int
    degree: int
    folder: Path
    time_limit: float = TIME_LIMIT

    @property
    def time(self) -> float | None:
        """The time in s at which the result is wanted; None in a steady case."""
        return max(self.problem.times, default=None)

    def case_file(self) -> Path:
        """Write the case in plain SI numbers, with repeats written out, and return its path."""
        path = self.folder / "case.toml"
        write_case(plain_case(self.problem), path)
        return path

    def mesh_file(self) -> Path:
        """Write the mesh of this level and degree in Gmsh's format, and return its path."""
        path = self.folder / "mesh.msh"
        meshes.write(meshes.build(self.problem, order=self.degree, level=self.level), path)
        return path

    def execute(self, command: Sequence[str], environment: Mapping[str, str] | None = None) -> int:
        """Run a program in the folder, without a shell, and return its exit code.

        What it prints goes to log.txt. At the time limit it is killed, with all that it started.

        Args:
            command: The program and its arguments.
            environment: Variables to set beside those of this process.
        """
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(MPI_VARIABLES)}
        with (self.folder / LOG).open("ab") as log:
            try:
                process = subprocess.Popen(
                    command,
                    cwd=self.folder,
                    env=inherited | dict(environment or {}),
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
            except OSError as error:
                message = f"{command[0]} cannot be started ({error.strerror})"
                raise SolverStartError(message) from None
        try:
            return process.wait(self.time_limit)
        except subprocess.TimeoutExpired:
            raise timeout(self) from None
        finally:
            _kill(process)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End a program and whatever it left running."""
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


def with_log(run: Run, message: str) -> str:
    """Return ``message``, followed by the last lines of the run's log if it has any."""
    return with_end_of(run.folder / LOG, message)


def with_end_of(path: Path, message: str) -> str:
    """Return ``message``, followed by the last lines of the log at ``path`` if there is one."""
    if not path.is_file():
        return message
    with path.open("rb") as log:
        log.seek(max(0, path.stat().st_size - _LOG_BYTES))
        text = log.read().decode(errors="replace")
    printable = "".join(c if c.isprintable() or c in "\n\r" else " " for c in text)
    lines = [line.rstrip() for line in printable.splitlines() if line.strip()][-_LOG_LINES:]
    if not lines:
        return f"{message}. Its log is empty."
    return "\n    ".join([f"{message}. Its log ends:", *lines])


def timeout(run: Run) -> SolverTimeoutError:
    """Return the error for a run that has used up its time."""
    message = f"level {run.level} was stopped at the time limit of {run.time_limit:g} s"
    return SolverTimeoutError(with_log(run, message))


@contextmanager
def limited(run: Run) -> Iterator[None]:
    """Hold Python code to the run's time limit. That needs the main thread, and is not on Windows.

    Compiled code is stopped only when it returns to Python.
    """
    main_thread = threading.current_thread() is threading.main_thread()
    # A timer that is running already belongs to the caller, such as a test runner.
    if not (main_thread and hasattr(signal, "SIGALRM")) or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def stop(*_: object) -> None:
        raise timeout(run)

    previous = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, run.time_limit)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)


def fresh_folder(path: Path) -> Path:
    """Return an empty folder at ``path``, so that no old result can pass for a new one."""
    try:
        if (path / _MARK).is_file():
            shutil.rmtree(path)
        elif path.exists() and any(path.iterdir()):
            raise InputError(f"{path}: holds files that no run of a solver left; move them")
        path.mkdir(parents=True, exist_ok=True)
        (path / _MARK).touch()
    except OSError as error:
        raise InputError(f"{path}: cannot be written to ({error.strerror})") from None
    return path.absolute()
