"""Running independent tasks on every core, or on the ranks of an MPI job."""

import _thread
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, as_completed, wait
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from ..problem.input.validators import whole
from .mpi import forget_job, mpi_world

_MOST_JOBS = 4096
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Crash:
    """Stands for the result of a task whose process died."""

    reason: str = "its process was killed, perhaps for lack of memory"


def _begin(parent: int) -> None:
    """Set up a worker. It is no MPI rank, and must not outlive a parent that was killed."""
    forget_job()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        _thread.interrupt_main()  # so that the task ends any program that it started
        time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Worker:
    """A process that takes one task at a time, and is replaced if it dies.

    Each has a pool to itself, because a death breaks the whole of a pool.
    """

    def __init__(self) -> None:
        self._pool: Any = None

    def start[A, R](self, task: Callable[[A], R], item: A) -> Future[R]:
        import loky

        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                1, initializer=_begin, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        try:
            future: Future[R] = self._pool.submit(task, item)
        except loky.BrokenProcessPool:  # it died while it was idle
            self.stop(kill=True)
            return self.start(task, item)
        return future

    def finish[R](self, future: Future[R]) -> R | Crash:
        import loky

        if isinstance(future.exception(), loky.BrokenProcessPool):
            self.stop(kill=True)
            return Crash()
        return future.result()

    def stop(self, kill: bool) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=kill)
            self._pool = None


def _in_processes[A, R](
    task: Callable[[A], R], items: Sequence[A], jobs: int
) -> Iterator[tuple[int, R | Crash]]:
    """Work off ``items``, in their order, in ``jobs`` processes."""
    waiting = list(enumerate(items))
    idle = [_Worker() for _ in range(jobs)]
    busy: dict[Future[R], tuple[int, _Worker]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                (index, item), worker = waiting.pop(0), idle.pop()
                busy[worker.start(task, item)] = index, worker
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                index, worker = busy.pop(future)
                idle.append(worker)
                yield index, worker.finish(future)
    finally:
        for _, worker in busy.values():
            worker.stop(kill=True)
        for worker in idle:
            worker.stop(kill=False)


@cache
def _worker_of_rank() -> _Worker:
    return _Worker()


def _beside_rank[A, R](task: Callable[[A], R], item: A) -> R | Crash:
    """Run a task in this rank's worker, since the death of a rank would end the whole job."""
    worker = _worker_of_rank()
    return worker.finish(worker.start(task, item))


def _on_ranks[A, R](
    task: Callable[[A], R], items: Sequence[A], world: Any
) -> Iterator[tuple[int, R]]:
    from mpi4py.futures import MPICommExecutor

    try:
        with MPICommExecutor(world) as executor:
            if executor is not None:
                futures = {executor.submit(task, item): index for index, item in enumerate(items)}
                yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        _worker_of_rank().stop(kill=False)


def run_all[A, R](
    task: Callable[[A], R], items: Sequence[A], jobs: int | None, *, isolate: bool = False
) -> Generator[tuple[int, R | Crash]]:
    """Yield each item's index and result as it finishes. Under MPI, only the first rank yields.

    Args:
        task: What to do with an item.
        items: They are started in this order.
        jobs: The number of processes; by default one per core. Under MPI the ranks are used.
        isolate: Never run a task in this process or in a rank, for it may crash.
    """
    import loky

    if jobs is not None:
        jobs = whole("jobs", jobs, 1, _MOST_JOBS)
    jobs = min(jobs or loky.cpu_count(), len(items))
    world = mpi_world()
    if world and isolate:
        portable = loky.wrap_non_picklable_objects(task, keep_wrapper=False)
        yield from _on_ranks(partial(_beside_rank, portable), items, world)
    elif world:
        yield from _on_ranks(task, items, world)
    elif jobs > 1 or isolate:
        yield from _in_processes(task, items, jobs)
    else:
        yield from ((index, task(item)) for index, item in enumerate(items))
