"""A second process for readers in compiled code.

VTK, HDF5 and ADIOS2 print to the terminal, and a damaged file can crash them. ADIOS2 also comes
with dolfinx, in another build. In a process of their own they can harm neither the user's program
nor each other. It stays for a while, since a study reads several files in a row.
"""

import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from ...problem import InputError

_IDLE_SECONDS = 60
_ONE_AT_A_TIME = threading.Lock()  # so that a crash is blamed on the right file


def _silence() -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)


@cache
def _worker(process_id: int) -> Any:
    """Return this process's worker. A fork has another id, and so gets its own."""
    from loky import ProcessPoolExecutor

    # HDF5 would otherwise lock the user's files, and refuse those that a solver has open.
    environment = {"HDF5_USE_FILE_LOCKING": "FALSE"}
    return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=_silence, env=environment)


def isolated[T](function: Callable[..., T], *arguments: Any) -> T:
    """Return ``function(*arguments)``, computed in the second process."""
    import multiprocessing

    from loky import BrokenProcessPool

    if multiprocessing.current_process().daemon:  # a worker of a Pool may start no process
        return function(*arguments)
    with _ONE_AT_A_TIME:
        worker = _worker(os.getpid())
        try:
            result: T = worker.submit(function, *arguments).result()
        except (BrokenProcessPool, KeyboardInterrupt) as error:
            worker.shutdown(kill_workers=True)
            _worker.cache_clear()
            if isinstance(error, BrokenProcessPool):
                raise InputError("crashed its reader; it is damaged, or too large") from None
            raise
    return result
