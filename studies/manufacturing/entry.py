"""`manufacture`, and the limit on its time."""

import multiprocessing
from collections.abc import Sequence
from concurrent import futures
from typing import Any

from ...problem import InputError, Problem
from ...problem.errors import bad_value, not_a_case
from ...problem.input import limits
from ...problem.input.casefile import case_to_dict, holds_function
from .result import Manufactured


def manufacture(problem: Problem, temperature: str | Sequence[str]) -> Manufactured:
    """Return the case that has a problem's body, materials and kinds of face, and a chosen field.

    Its generation is rho c dT/dt - div(k grad T) of that field, and its face data are those that
    the field satisfies.

    Args:
        problem: What to start from. Its generation, face data and start are replaced.
        temperature: The field in K, or one for each layer: an expression in the coordinates (m or
            radians), ``t`` (s), and ``resistance``, which runs from 0 to 1 across the layers in
            step with the integral of dr / k_radial.

    Raises:
        InputError: The field is not smooth, does not suit the interfaces, or is too long to derive.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem")
    texts: list[Any] = [temperature]
    if isinstance(temperature, list | tuple):
        texts = list(temperature)
    if not texts or not all(isinstance(text, str) for text in texts):
        raise bad_value("temperature", temperature, "give an expression in quotes, or a list")
    if holds_function(case_to_dict(problem)):
        raise InputError("a Python function cannot be differentiated; write it as an expression")
    if multiprocessing.current_process().daemon:  # a worker of a Pool may start no process
        return _derive(problem, texts)
    return _within_time_limit(problem, texts)


def _derive(problem: Problem, texts: Sequence[str]) -> Manufactured:
    """Import SymPy, which is slow to load, only in the process that derives."""
    from .derivation import derive

    return derive(problem, texts)


def _within_time_limit(problem: Problem, texts: Sequence[str]) -> Manufactured:
    """Derive in another process. Algebra can take any time, and only a process can be ended."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    worker = ProcessPoolExecutor(1)
    try:
        made: Manufactured = worker.submit(_derive, problem, texts).result(
            limits.DERIVATION_SECONDS
        )
    except (futures.TimeoutError, BrokenProcessPool, MemoryError, OverflowError, RecursionError):
        raise InputError(
            f"the source could not be derived within the limit of {limits.DERIVATION_SECONDS} s "
            "and the memory at hand; choose a simpler temperature, or fewer layers"
        ) from None
    finally:
        worker.shutdown(kill_workers=True)
    return made
