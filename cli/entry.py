"""Runs a command, and turns what goes wrong into one message and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

_BAD_INPUT = 2
_INTERNAL_FAULT = 70  # EX_SOFTWARE. Python's own exit code, 1, would read as a verdict.
# As a shell reports a death by SIGINT and by SIGPIPE.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that ``arguments`` name, by default those of this process.

    Returns:
        0 for done or pass, 1 for fail, 2 for bad input or no solution, 3 for inconclusive.
    """
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        _note("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except Exception:
        import traceback

        traceback.print_exc()
        _note("this is a fault in shellheat, not in the input; please report it")
        return _INTERNAL_FAULT


def _note(message: str) -> None:
    print(f"shellheat: {message}", file=sys.stderr)


def _run(arguments: Sequence[str] | None) -> int:
    # The matrices here are small or sparse; BLAS threads only slow them. Sweeps use processes.
    # This has to be set before NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    from ..problem import AccuracyWarning, ShellheatError
    from . import commands
    from .arguments import parser

    options = parser().parse_args(arguments)
    command = getattr(commands, f"run_{options.command}")
    try:
        with warnings.catch_warnings(action="default", category=AccuracyWarning):
            warnings.showwarning = lambda message, *_, **__: _note(f"warning: {message}")
            code: int = command(options)
    except ShellheatError as error:
        _note(f"error: {error}")
        return _BAD_INPUT
    sys.stdout.flush()
    return code
