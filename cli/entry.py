"""Runs a command, and turns what goes wrong into one message and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 for done or pass, 1 for fail, 2 for bad input or no solution, 3 for inconclusive."""
    # The matrices here are small or sparse; BLAS threads only slow them. Sweeps use processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    from ..problem import AccuracyWarning, ShellheatError
    from . import commands
    from .arguments import parser

    options = parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(action="default", category=AccuracyWarning):
            warnings.showwarning = lambda message, *_, **__: commands.note(f"warning: {message}")
            code: int = getattr(commands, f"run_{options.command}")(options)
        sys.stdout.flush()
    except ShellheatError as error:
        commands.note(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        commands.note("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception:  # Python's own exit code, 1, would read as a verdict
        import traceback

        traceback.print_exc()
        commands.note("this is a fault in shellheat, not in the input; please report it")
        return 70
    return code
