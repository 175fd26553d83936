"""Runs a command, and turns what goes wrong into one message and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

_BAD_INPUT = 2
_INTERNAL_FAULT = 70  # EX_SOFTWARE. Python's own exit code, 1, would read as a verdict.
# As a shell reports a death by SIGINT and by SIGPIPE.
_INTERRUPTED = 130
_BROKEN_PIPE = 141
_ON_ALL_RANKS = ("suite", "study", "thesis")  # they hand whole cases to the ranks


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that ``arguments`` name, by default those of this process.

    Returns:
        0 for done or pass, 1 for fail, 2 for bad input or no solution, 3 for inconclusive.
    """
    # The matrices here are small or sparse; BLAS threads only slow them. Sweeps use processes.
    # This has to be set before NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    return _guarded(partial(_launch, list(sys.argv[1:] if arguments is None else arguments)))


def _guarded(command: Callable[[], int]) -> int:
    try:
        return command()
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


def _launch(arguments: list[str]) -> int:
    """Run the command; under MPI on the first rank, with the others at its call."""
    from ..problem import ShellheatError
    from ..studies import mpi

    try:
        world = mpi.mpi_world()
    except ShellheatError as error:
        if mpi.launched_rank():  # a launcher may end the first rank when another fails
            return 0
        _note(f"error: {error}")
        return _BAD_INPUT
    if world is None:
        return _run(arguments)

    from .. import fem

    # PETSc starts on all ranks together, so one that loaded it alone would wait for ever.
    with suppress(ShellheatError):  # a command that needs it will say what is missing
        fem.require()
    # Ranks that were each given a command of their own run those.
    if len(set(world.allgather((os.getcwd(), *arguments)))) > 1:
        return _run(arguments)
    if world.rank:
        warnings.simplefilter("ignore")  # the first rank meets the same ones
        return mpi.follow(world)

    def command() -> int:
        try:
            return _run(arguments)
        except SystemExit as request:  # after --help, or wrong arguments
            return int(request.code or 0)

    return mpi.lead(world, partial(_guarded, command))


def _run(arguments: list[str]) -> int:
    from ..problem import AccuracyWarning, ShellheatError
    from ..studies.mpi import together
    from . import commands
    from .arguments import parser

    options = parser().parse_args(arguments)
    command = partial(getattr(commands, f"run_{options.command}"), options)
    try:
        with warnings.catch_warnings(action="default", category=AccuracyWarning):
            warnings.showwarning = lambda message, *_, **__: _note(f"warning: {message}")
            code: int = together(command) if options.command in _ON_ALL_RANKS else command()
    except ShellheatError as error:
        _note(f"error: {error}")
        return _BAD_INPUT
    sys.stdout.flush()
    return code
