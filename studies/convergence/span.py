"""The times at which a problem is judged, and the range of its temperatures."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...analytic import FinSolution, Reference
from ...problem import AccuracyWarning, Problem, Solution
from ...problem.extremes import survey_grid
from ...problem.geometry import Place
from . import solutions

_SURVEYED_TIMES = 8


@contextmanager
def own_accounting() -> Iterator[None]:
    """Silence `AccuracyWarning` where the reference's error is weighed in another way."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        yield


def moments(solution: Solution) -> list[float | None]:
    """Return the times at which results are compared: None alone for a steady problem."""
    return [t for t in solution.problem.times if t > 0] or [None]


def survey(problem: Problem) -> Place:
    """Return an open grid of points that touches every layer and every piece of the data."""
    return np.ix_(*survey_grid(problem)[: problem.geometry.dimension])


@own_accounting()
def temperature_range(reference: Reference | FinSolution) -> tuple[float, float]:
    """Return the span of T over the body and all times, and its largest absolute value, in K."""
    if isinstance(reference, FinSolution):
        T = reference.temperature(np.linspace(0, reference.problem.reach, 65))
    else:
        place = survey(reference.problem)
        times = moments(reference)
        times = times[:: len(times) // _SURVEYED_TIMES + 1]
        if reference.problem.transient:
            times.append(0.0)
        T = np.array([solutions.temperature(reference, place, t) for t in times])
    return float(np.ptp(T)), float(np.abs(T).max())
