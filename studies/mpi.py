"""One command over the ranks of an MPI job.

The first rank runs the command, as it would alone. The others `follow`: they sleep until it asks
for a piece of work to be done `together`, and end with its exit code. So there is one printout and
one report, and whatever goes wrong outside such a piece is an ordinary error of one process.
"""

import os
import pickle
import shutil
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..problem import MissingDependencyError, ShellheatError

# A process that is started from an MPI rank must not take itself for a rank of the same job.
MPI_VARIABLES = ("PMI_", "PMIX_", "OMPI_", "HYDRA_")
_NAP = 0.02  # s between two looks for a message; MPI's own waiting would keep a core busy
_PATIENCE = 10.0  # s that a rank with an error waits for the others to leave their work too
# Exit codes, as `cli` has them.
_BAD_INPUT = 2
_INTERNAL_FAULT = 70
_INTERRUPTED = 130

_waiting: list[Any] = []  # on the first rank: the communicator of its followers, while they sleep


def _launched(*names: str) -> int:
    """Return the number that a launcher has put in one of these variables, or else 0."""
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), 0)


def launched_rank() -> int:
    """Return this process's rank by its launcher's account, which needs no MPI library."""
    return _launched("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK")


def forget_job() -> None:
    """Make this process no rank of the job that started it."""
    for name in [name for name in os.environ if name.startswith(MPI_VARIABLES)]:
        del os.environ[name]


def _other_launcher(vendor: str) -> MissingDependencyError:
    ours = shutil.which("mpiexec", path=Path(sys.executable).parent) or "its own mpiexec"
    return MissingDependencyError(
        f"this job was started by the launcher of another MPI than the one that Python loads here, "
        f"which is {vendor}, so its ranks cannot reach each other. Start it with {ours}"
    )


@cache
def mpi_world() -> Any:
    """Return the communicator if mpiexec or srun started several ranks, and else None."""
    size = _launched("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")
    if "PMIX_RANK" not in os.environ and size <= 1:
        return None
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:  # under another MPI's launcher, starting would abort
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        if size == 1:
            return None
        raise MissingDependencyError("running under MPI needs mpi4py; install it") from None

    vendor = MPI.get_vendor()[0]
    if not MPI.Is_initialized():
        foreign = "OMPI_COMM_WORLD_SIZE" in os.environ and vendor != "Open MPI"
        if foreign and size > 1:
            raise _other_launcher(vendor)
        if foreign:
            forget_job()
        MPI.Init_thread()
    if MPI.COMM_WORLD.size < size:
        raise _other_launcher(vendor)
    return MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None


def is_root() -> bool:
    """Tell whether this is the first rank of an MPI job, or no part of one."""
    world = mpi_world()
    return world is None or bool(world.rank == 0)


def from_root[T](value: T) -> T:
    """Give every rank the first rank's ``value``."""
    world = mpi_world()
    if world is None:
        return value
    shared: T = world.bcast(value)
    return shared


def _abort(team: Any, error: BaseException) -> None:
    """Say what went wrong on this rank, and end the whole job."""
    if isinstance(error, KeyboardInterrupt):
        code = _INTERRUPTED
    elif isinstance(error, ShellheatError):
        print(f"shellheat: error on rank {team.rank}: {error}", file=sys.stderr)
        code = _BAD_INPUT
    else:
        traceback.print_exception(error)
        print(f"shellheat: rank {team.rank} failed, so the job is ended", file=sys.stderr)
        code = _INTERNAL_FAULT
    sys.stderr.flush()
    time.sleep(10 * _NAP)  # for the launcher to pass that on
    mpi_world().Abort(code)


@contextmanager
def _in_step(team: Any) -> Iterator[None]:
    """Leave a piece of joint work together, or end the job.

    An error that all ranks meet, such as a case with no solution, is raised as usual. After one
    that only this rank meets, the others would wait for it for ever.
    """
    try:
        yield
    except BaseException as error:
        all_left = team.Ibarrier()
        deadline = time.monotonic() + _PATIENCE
        while not all_left.Test():
            if time.monotonic() > deadline:
                _abort(team, error)
            time.sleep(_NAP)
        raise
    all_left = team.Ibarrier()
    while not all_left.Test():
        time.sleep(_NAP)


def followers() -> int:
    """Return how many other ranks are ready to work `together` with this one."""
    return sum(team.size - 1 for team in _waiting)


def together[T](work: Callable[[], T]) -> T:
    """Call ``work`` on this rank and on all its `followers`, which get it by pickle."""
    if not _waiting:
        return work()
    message = pickle.dumps(work)
    team = _waiting.pop()
    try:
        for rank in range(1, team.size):
            team.send(message, rank)
        with _in_step(team):
            return work()
    finally:
        _waiting.append(team)


def lead(world: Any, command: Callable[[], int]) -> int:
    """Run a ``command`` on the first rank, and send its exit code to the others."""
    team = world.Dup()  # so that its messages never mix with those of the work
    _waiting.append(team)
    code = _INTERNAL_FAULT
    try:
        code = command()
    finally:
        _waiting.clear()
        for rank in range(1, team.size):
            team.send(code, rank)
    return code


def follow(world: Any) -> int:
    """Do the work that the first rank asks for, and return its exit code."""
    team = world.Dup()
    while True:
        with suppress(KeyboardInterrupt):  # the first rank gets it too, and ends the command
            while not team.iprobe(0):
                time.sleep(_NAP)
        message = team.recv(source=0)
        if isinstance(message, int):
            return message
        # An error that all ranks meet is the first one's to report.
        with suppress(Exception, KeyboardInterrupt), _in_step(team):
            pickle.loads(message)()
