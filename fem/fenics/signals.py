"""Keeping a program's signal handlers from the C libraries that replace them.

When PETSc starts, it resets a dozen signals. Python would then die of a closed pipe, and a job
under nohup of a hang-up. The `signal` module cannot undo that, because it does not see what C code
sets, and works only in the main thread. So this calls sigaction itself.
"""

import ctypes
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

# Room for a struct sigaction, which is only stored and handed back. On Linux it takes 152 bytes.
_ACTION_BYTES = 512


@contextmanager
def signals_kept() -> Iterator[None]:
    """Put back, after the block, the way in which every signal was handled before it."""
    if os.name != "posix":
        yield
        return
    libc = ctypes.CDLL(None)
    actions = {}
    for number in set(signal.Signals) - {signal.SIGKILL, signal.SIGSTOP}:
        action = ctypes.create_string_buffer(_ACTION_BYTES)
        if libc.sigaction(int(number), None, action) == 0:
            actions[int(number)] = action
    try:
        yield
    finally:
        for code, action in actions.items():
            libc.sigaction(code, action, None)
