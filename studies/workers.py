"""Running independent tasks on every core, or on the ranks of an MPI job."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from typing import Any

from ..problem import MissingDependencyError
from ..problem.input.validators import whole

_MOST_JOBS = 4096
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Crash:
    """Stands for the result of a task whose process died."""

    reason: str = "its process was killed, perhaps for lack of memory"


def mpi_world() -> Any:
    """Return the communicator if mpiexec or srun started several ranks, and else None."""
    sizes = [os.environ.get(name, "1") for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")]
    if "PMIX_RANK" not in os.environ and set(sizes) == {"1"}:
        return None
    try:
        from mpi4py import MPI
    except ImportError:
        raise MissingDependencyError("running under MPI needs mpi4py; install it") from None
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


def _leave_with(parent: int) -> None:
    """A worker must not outlive a parent that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _in_processes[A, R](
    task: Callable[[A], R], items: dict[int, A], jobs: int
) -> Iterator[tuple[int, R | Crash]]:
    """Work off ``items`` in pools of ``jobs`` processes, with a new pool after each crash."""
    import loky

    while items:
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_leave_with, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            futures = {pool.submit(task, item): index for index, item in items.items()}
            for future in as_completed(futures):
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    del items[futures[future]]
                    yield futures[future], future.result()
        except loky.BrokenProcessPool:
            pass
        finally:
            pool.shutdown(kill_workers=bool(items))
        # A worker died. Those that were running go one by one, to find the task that killed it.
        suspects = {index: items.pop(index) for index in list(items)[:jobs]}
        for index, item in suspects.items():
            if jobs > 1:
                yield from _in_processes(task, {index: item}, 1)
            else:
                yield index, Crash()


def run_all[A, R](
    task: Callable[[A], R], items: Sequence[A], jobs: int | None
) -> Iterator[tuple[int, R | Crash]]:
    """Yield each item's index and result as it finishes. Under MPI, only the first rank yields."""
    if jobs is not None:
        jobs = whole("jobs", jobs, 1, _MOST_JOBS)
    if world := mpi_world():
        from mpi4py.futures import MPICommExecutor

        with MPICommExecutor(world) as executor:
            if executor is not None:
                futures = {executor.submit(task, item): index for index, item in enumerate(items)}
                yield from ((futures[future], future.result()) for future in as_completed(futures))
        return
    import loky

    jobs = min(jobs or loky.cpu_count(), len(items))
    if jobs <= 1:
        yield from ((index, task(item)) for index, item in enumerate(items))
    else:
        yield from _in_processes(task, dict(enumerate(items)), jobs)
