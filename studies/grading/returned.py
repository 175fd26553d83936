"""What a solver's own function may return, as a `Result`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...problem import Problem
from ...problem.geometry import Place
from ...problem.smoothness.piecewise import merged, spread
from ..readers import Reading, Result, load
from .rates import rates_of_solution

_PANELS = 32  # along each coordinate, in each of which a function is sampled five times
_PANELS_IN_SPACE = 8
_UNEVEN = np.sort(np.arange(1, 6) * (5**0.5 - 1) / 2 % 1)  # multiples of the golden ratio


def _sampled(problem: Problem, field: Callable[[Place], Any], level: int) -> Result:
    """Sample a field at points that lie on no regular mesh."""
    geometry = problem.geometry
    panels = _PANELS_IN_SPACE if geometry.dimension == 3 else _PANELS
    edges = [np.linspace(own.low, own.high, panels) for own in geometry.coordinates]
    edges[0] = merged([*problem.radii, *edges[0]], *problem.ends)
    grid = np.meshgrid(*(spread(own, _UNEVEN).ravel() for own in edges))
    place = tuple(q.ravel() for q in grid)
    values = np.broadcast_to(field(place), place[0].shape)
    return Result(geometry.to_cartesian(place), values, h=0.5**level, axis="z")


def as_result(returned: Any, problem: Problem, level: int, reading: Reading) -> Result:
    """Take points and values, a `Solution`, a function of position, or what `load` takes."""
    if hasattr(returned, "temperature"):
        named = problem.geometry.named
        result = _sampled(
            problem, lambda at: returned.temperature(**named(at), t=reading.time), level
        )
        return replace(result, heat_rates=rates_of_solution(returned, reading.time))
    if callable(returned):
        if problem.geometry.dimension == 1:  # it takes r and an angle all the same
            return _sampled(problem, lambda at: returned(*at, np.zeros_like(at[0])), level)
        return _sampled(problem, lambda at: returned(*at), level)
    if isinstance(returned, tuple):
        return Result(*returned)
    return load(returned, reading)
