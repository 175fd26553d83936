"""The search for the lowest and the highest value of a field."""

from collections.abc import Callable

import numpy as np

from .arrays import Array
from .model import Problem
from .smoothness.piecewise import merged, spread
from .smoothness.roughness import edges_along
from .solution import Extreme, Extremes

type Sampler = Callable[..., Array]  # takes an array for each coordinate
type Lines = tuple[Array, ...]  # the lines of a grid, along each coordinate

_MOST_PIECES = 800  # points that the survey adds for the pieces of the data
# Each zoom divides the spacing by 6, so that six leave 2e-5 of it. A smooth peak's value is then
# right to the square of that share of its fall over one spacing.
_ZOOMS = 6
_ZOOM_POINTS = 7


def survey_grid(problem: Problem, radii: int = 48, angles: int = 73) -> Lines:
    """Return radii on both sides of every interface, and positions in every piece of the data.

    There are about ``angles`` positions along each further coordinate. If the field is radial,
    there is one line of them, with the one value 0.
    """
    per_shell = max(2, radii // len(problem.shells))
    by_shell = spread(problem.radii, np.linspace(0, 1, per_shell + 1))  # axes: shell, point
    by_shell[:, -1] = problem.radii[1:]
    by_shell[1:, 0] = np.nextafter(by_shell[1:, 0], np.inf)
    r = by_shell.ravel()
    if problem.radial:
        return r, np.zeros(1)
    if any("r" in face.variables for face in problem.boundaries):
        r = np.union1d(r, _in_each_piece(edges_along(problem, 0)))
    lines = [r]
    for axis, along in enumerate(problem.geometry.transverse, 1):
        even = np.linspace(along.low, along.high, angles)
        pieces = _in_each_piece(edges_along(problem, axis))
        lines.append(merged(np.append(even, pieces), along.low, along.high))
    return tuple(lines)


def _in_each_piece(edges: Array) -> Array:
    """Return the start and the middle of each piece between ``edges``, thinned if many."""
    points = spread(edges, np.array([0.0, 0.5])).ravel()
    return points[:: len(points) // _MOST_PIECES + 1]


def find_extremes(
    problem: Problem, field: Sampler, error: Sampler | None = None, grid: Lines | None = None
) -> Extremes:
    """Survey ``field`` on a ``grid``, by default `survey_grid`, then close in on its extremes.

    ``field`` takes an array for each line of the grid, by position.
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

    names = problem.geometry.names
    periodic = len(grid) > 1 and problem.geometry.coordinates[-1].periodic

    def close_in(sign: int, best: tuple[int, ...]) -> tuple[float, Extreme]:
        """Zoom in from the grid point ``best``. Return the certain part of sign * T, and where."""
        lines: Lines = grid
        for _ in range(_ZOOMS):
            lines = tuple(_around(line, index) for line, index in zip(lines, best, strict=True))
            values, errors = sample(lines)
            best = _highest(sign * values - errors)
        r, *along = (float(line[index]) for line, index in zip(lines, best, strict=True))
        T = float(values[best])
        if names in (("r",), ("r", "theta")):
            extreme = Extreme(T, r, along[0] if along else 0.0)
        else:
            extreme = Extreme(T, r, along=dict(zip(names[1:], [*along, 0.0, 0.0], strict=False)))
        return sign * T - float(errors[best]), extreme

    def search(sign: int) -> Extreme:
        """Return the highest value of sign * T."""
        values, errors = survey
        best = _highest(sign * values - errors)
        starts = [best]
        last = len(grid[-1]) - 1
        if periodic and best[-1] in (0, last):  # it may lie on either side of the seam
            starts.append((*best[:-1], last - best[-1]))
        if len(grid) == 3:
            starts += _beside_axis(grid, sign * values - errors, best)
        return max((close_in(sign, start) for start in starts), key=lambda found: found[0])[1]

    return Extremes(search(-1), search(+1))


def _beside_axis(grid: Lines, score: Array, best: tuple[int, ...]) -> list[tuple[int, ...]]:
    """On the axis the angles tell no direction, so the best point beside it is tried as well."""
    r, theta, _ = np.ix_(*grid)
    on_axis = np.broadcast_to((r == 0) | (theta == 0) | (theta == np.pi), score.shape)
    if not on_axis[best]:
        return []
    return [_highest(np.where(on_axis, -np.inf, score))]


def _highest(values: Array) -> tuple[int, ...]:
    return tuple(int(index) for index in np.unravel_index(np.argmax(values), values.shape))


def _around(line: Array, index: int) -> Array:
    """Return finer points between the two neighbours of ``line[index]``, itself among them."""
    left = line[max(index - 1, 0)]
    right = line[min(index + 1, len(line) - 1)]
    halves = np.linspace([left, line[index]], [line[index], right], _ZOOM_POINTS)
    return np.unique(halves)
