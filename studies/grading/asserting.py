"""A convergence study as one assertion, for a solver's own test suite."""

from collections.abc import Callable, Iterable
from typing import Any

from ...problem import Problem
from ..explaining.result import conclusion
from ..readers import Reading
from .report import Grading
from .returned import as_result
from .study import ACCURACY, READING_OPTIONS, grade, graded_time


def assert_converges(
    solver: Callable[[int], Any],
    problem: Problem,
    *,
    order: float,
    levels: int | Iterable[int] = 4,
    time: float | None = None,
    accuracy: float = ACCURACY,
    **options: Any,
) -> Grading:
    """Fail, with the convergence table, unless ``solver`` converges to the reference at ``order``.

    An inconclusive study fails too.

    Args:
        solver: Takes a level, and returns a `Result`, a pair (points, values), a meshio or pyvista
            mesh, the path of a result file, a `Solution`, or a function T(r, theta). For the last
            two, each level must halve the cells.
        problem: What the solver solves.
        order: The expected order in L2.
        levels: The levels, or their number to count from 0.
        time: That of the results in s, if the problem has several.
        accuracy: The largest final error that passes, as a share of the span of T.
        options: Further keywords of `grade`.
    """
    __tracebackhide__ = True
    t = graded_time(problem, time)
    reading = Reading(time=t, **{key: options[key] for key in READING_OPTIONS if key in options})
    # Each result is read at once, since the solver may write the next to the same file.
    results = [
        as_result(solver(level), problem, level, reading)
        for level in (range(levels) if isinstance(levels, int) else levels)
    ]
    grading = grade(problem, results, expected_order=order, time=t, accuracy=accuracy, **options)
    if grading.verdict != "pass":
        raise AssertionError(
            f"{grading.verdict}: {conclusion(grading)}\n\n{grading.convergence.table()}"
        )
    return grading
