"""A convergence study as one assertion, for a solver's own test suite."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ...problem import Problem
from ...problem.smoothness.piecewise import merged, spread
from ..readers.result import Result
from .study import ACCURACY, Grading, grade, graded_time


def _sampled(problem: Problem, field: Callable[..., Any], level: int) -> Result:
    """Sample a function of (r, theta) at points that lie on no regular mesh."""
    low, high = problem.ends
    uneven = np.sort(np.arange(1, 6) * 0.6180339887 % 1)
    r = spread(merged([*problem.radii, *np.linspace(low, high, 32)], low, high), uneven).ravel()
    theta = np.full(1, np.pi / 2)
    if problem.spherical:
        theta = spread(np.linspace(0, problem.theta_max, 32), uneven).ravel()
    r, theta = (x.ravel() for x in np.meshgrid(r, theta))
    points = np.column_stack([r * np.sin(theta), r * np.cos(theta)])
    return Result(points, np.broadcast_to(field(r, theta), r.shape), h=0.5**level)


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

    ``solver(level)`` is called for each level, from 0 up if ``levels`` is a number. It returns a
    `Result`, a pair (points, values), a meshio mesh, the path of a result file, a `Solution`, or a
    function T(r, theta). For the last two, each level must halve the cells. An inconclusive study
    fails too. Further ``options`` go to `grade`.
    """
    __tracebackhide__ = True
    t, results = graded_time(problem, time), []
    for level in range(levels) if isinstance(levels, int) else levels:
        result = solver(level)
        if hasattr(result, "temperature"):
            result = partial(result.temperature, t=t)
        if callable(result):
            result = _sampled(problem, result, level)
        results.append(Result(*result) if isinstance(result, tuple) else result)
    grading = grade(problem, results, expected_order=order, time=t, accuracy=accuracy, **options)
    if grading.verdict != "pass":
        raise AssertionError(
            f"{grading.verdict}: {grading.reason}\n\n{grading.convergence.table()}"
        )
    return grading
