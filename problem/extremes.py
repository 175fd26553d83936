"""The search for the lowest and the highest value of a field."""

from collections.abc import Callable

import numpy as np

from .arrays import Array
from .model import Problem
from .smoothness.piecewise import merged, spread
from .smoothness.roughness import angle_edges
from .solution import Extreme, Extremes

type Sampler = Callable[[Array, Array], Array]


def survey_grid(problem: Problem, radii: int = 48, angles: int = 73) -> tuple[Array, Array]:
    """Return radii on both sides of every interface, and angles in every piece of the data."""
    count = max(2, radii // len(problem.shells))
    r = spread(problem.radii, np.linspace(0, 1, count + 1))
    r[:, -1] = problem.radii[1:]
    r[1:, 0] = np.nextafter(r[1:, 0], np.inf)
    if problem.radial:
        return r.ravel(), np.zeros(1)
    pieces = spread(angle_edges(problem), np.array([0.0, 0.5])).ravel()
    theta = np.append(np.linspace(0, problem.theta_max, angles), pieces[:: len(pieces) // 800 + 1])
    return r.ravel(), merged(theta, 0, problem.theta_max)


def find_extremes(problem: Problem, field: Sampler, doubt: Sampler | None = None) -> Extremes:
    """Survey ``field`` on a grid, then close in on its lowest and its highest point.

    ``doubt`` is the field's error. A value counts only as far as it is certain, so that the
    ripples of a truncated series beside a jump are not taken for extremes.
    """

    def sample(r: Array, theta: Array) -> tuple[Array, Array]:
        values = field(r[:, None], theta)
        return values, doubt(r[:, None], theta) if doubt else np.zeros_like(values)

    def around(x: Array, at: int) -> Array:
        left, right = x[max(at - 1, 0)], x[min(at + 1, len(x) - 1)]
        return np.unique([np.linspace(left, x[at], 7), np.linspace(x[at], right, 7)])

    grid = survey_grid(problem)
    survey = sample(*grid)

    def search(sign: int) -> Extreme:
        (r, theta), (values, errors) = grid, survey
        for remaining in reversed(range(7)):
            i, j = np.unravel_index(np.argmax(sign * values - errors), values.shape)
            if remaining:
                r, theta = around(r, int(i)), around(theta, int(j))
                values, errors = sample(r, theta)
        return Extreme(float(values[i, j]), float(r[i]), float(theta[j]))

    return Extremes(search(-1), search(1))
