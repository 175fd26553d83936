"""The search for the lowest and the highest value of a field."""

from collections.abc import Callable

import numpy as np

from .arrays import Array
from .model import Problem
from .smoothness.piecewise import merged, spread
from .smoothness.roughness import angle_edges
from .solution import Extreme, Extremes

type Sampler = Callable[..., Array]  # takes an array for each coordinate
type Lines = tuple[Array, ...]  # the lines of a grid, along each coordinate

_MOST_PIECES = 800  # points that the survey adds for the pieces of the data
# Each zoom divides the spacing by 6, so that six leave 2e-5 of it. A smooth peak's value is then
# right to the square of that share of its fall over one spacing.
_ZOOMS = 6
_ZOOM_POINTS = 7


def survey_grid(problem: Problem, radii: int = 48, angles: int = 73) -> tuple[Array, Array]:
    """Return radii on both sides of every interface, and angles in every piece of the data."""
    per_shell = max(2, radii // len(problem.shells))
    r = spread(problem.radii, np.linspace(0, 1, per_shell + 1))  # axes: shell, point
    r[:, -1] = problem.radii[1:]
    r[1:, 0] = np.nextafter(r[1:, 0], np.inf)
    if problem.radial:
        return r.ravel(), np.zeros(1)
    pieces = spread(angle_edges(problem), np.array([0.0, 0.5])).ravel()
    pieces = pieces[:: len(pieces) // _MOST_PIECES + 1]
    theta = np.append(np.linspace(0, problem.theta_max, angles), pieces)
    return r.ravel(), merged(theta, 0, problem.theta_max)


def find_extremes(
    problem: Problem, field: Sampler, error: Sampler | None = None, grid: Lines | None = None
) -> Extremes:
    """Survey ``field`` on a ``grid``, by default `survey_grid`, then close in on its extremes.

    ``error`` is the field's error estimate. A value counts only as far as it is certain, so that
    the Gibbs oscillations of a truncated series beside a jump are not taken for extremes.
    """

    def sample(lines: Lines) -> tuple[Array, Array]:
        place = (*np.ix_(*lines)[:-1], lines[-1])
        values = field(*place)
        if error is None:
            return values, np.zeros_like(values)
        return values, error(*place)

    if grid is None:
        grid = survey_grid(problem)
    survey = sample(grid)

    def search(sign: int) -> Extreme:
        lines: Lines = grid
        values, errors = survey
        best = _highest(sign * values - errors)
        for _ in range(_ZOOMS):
            lines = tuple(_around(line, index) for line, index in zip(lines, best, strict=True))
            values, errors = sample(lines)
            best = _highest(sign * values - errors)
        position = (float(line[index]) for line, index in zip(lines, best, strict=True))
        return Extreme(float(values[best]), *position)

    return Extremes(search(-1), search(+1))


def _highest(values: Array) -> tuple[int, ...]:
    return tuple(int(index) for index in np.unravel_index(np.argmax(values), values.shape))


def _around(line: Array, index: int) -> Array:
    """Return finer points between the two neighbours of ``line[index]``, itself among them."""
    left = line[max(index - 1, 0)]
    right = line[min(index + 1, len(line) - 1)]
    halves = np.linspace([left, line[index]], [line[index], right], _ZOOM_POINTS)
    return np.unique(halves)
