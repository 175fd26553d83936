"""A convergence study as one assertion, for a solver's own test suite."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ...problem import Problem
from ...problem.smoothness.piecewise import merged, spread
from ..readers.result import Result
from .report import Grading
from .study import ACCURACY, grade, graded_time

_PANELS = 32  # along each coordinate, in each of which a function is sampled five times
_UNEVEN = np.sort(np.arange(1, 6) * (5**0.5 - 1) / 2 % 1)  # multiples of the golden ratio


def _sampled(problem: Problem, field: Callable[..., Any], level: int) -> Result:
    """Sample a function of (r, theta) at points that lie on no regular mesh."""
    geometry = problem.geometry
    edges = [np.linspace(own.low, own.high, _PANELS) for own in geometry.coordinates]
    edges[0] = merged([*problem.radii, *edges[0]], *problem.ends)
    grid = np.meshgrid(*(spread(own, _UNEVEN).ravel() for own in edges))
    place = tuple(q.ravel() for q in grid)
    r = place[0]
    theta = place[1] if geometry.transverse else np.zeros_like(r)
    values = np.broadcast_to(field(r, theta), r.shape)
    return Result(geometry.to_cartesian(place), values, h=0.5**level, axis="z")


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
