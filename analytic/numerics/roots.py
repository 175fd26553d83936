"""Many bracketed roots of smooth functions at once, with few evaluations.

Each estimate interpolates x as a polynomial in f through the latest points (Neville's scheme), so
its order of convergence is nearly 2. Bisection steps in where that leaves the bracket or is slow.
A root is accepted without a further evaluation once the plain secant gives it too, and f is nearly
straight through the last three points. That takes half as many evaluations as SciPy's `find_root`,
which has to close the bracket.
"""

from collections.abc import Callable

import numpy as np

from ...problem.arrays import Array, Indices, Mask

_POINTS = 5  # through which x is interpolated
_MOST_STEPS = 200  # enough for every second one to be a bisection, down to rounding error
_CLOSE = 1e-3  # of the first bracket; across so short a distance, the secant is the tangent
_SHRINKING = 0.01  # of the last step, is what the secant may add to it
_STRAIGHT = 0.2  # the share by which two secants' slopes may differ, unlike at a multiple root


def refine(f: Callable[[Array, Indices], Array], ends: Array, values: Array, tol: float) -> Array:
    """Return a root in each bracket. Without a change of sign, that is the end where f is least.

    Args:
        f: Takes a point in each of some brackets, and the indices of those.
        ends: The brackets, by (lower or upper, bracket). They are positive.
        values: f at those ends.
        tol: The relative accuracy.
    """
    roots = np.where(np.abs(values[0]) <= np.abs(values[1]), ends[0], ends[1])
    which = (np.sign(values[0]) * np.sign(values[1]) < 0).nonzero()[0]
    low, high = ends[:, which]
    first_width = high - low
    low_is_positive = values[0, which] > 0

    # The latest points come first. Estimate k is interpolated through k + 1 of them.
    x = high
    points = ends[::-1, which]
    heights = values[::-1, which]
    estimates = _next_estimates(x, heights, low[None])
    steps = np.full((2, len(which)), np.inf)  # the last, and the one before
    for _ in range(_MOST_STEPS):
        if len(which) == 0:
            break
        best = estimates[-1]
        is_good = (low <= best) & (best <= high) & (np.abs(best - x) < steps[1] / 2)
        margin = tol / 2 * high
        trial = np.where(is_good, best, (low + high) / 2)
        trial = np.minimum(np.maximum(trial, low + margin), high - margin)
        steps = np.array([np.abs(trial - x), steps[0]])
        x = trial

        height = f(x, which)
        is_below = (height > 0) == low_is_positive
        low = np.where(is_below, x, low)
        high = np.where(is_below, high, x)
        points = np.concatenate([x[None], points[:2]])
        heights = np.concatenate([height[None], heights[: _POINTS - 1]])
        estimates = _next_estimates(x, heights, estimates)

        # The secant's error is about the product of its two points' errors, over the bracket.
        secant = estimates[1]
        correction = np.abs(secant - x)
        agreed = (steps[0] < _CLOSE * first_width) & (correction < _SHRINKING * steps[0])
        agreed &= correction * steps[0] <= tol * x * first_width
        agreed &= np.abs(estimates[-1] - secant) <= tol * x
        if agreed.any():
            agreed &= _is_straight(points, heights)
        roots[which] = np.where(agreed, estimates[-1], x)
        going = ~agreed & (height != 0) & (high - low > 2 * tol * high)
        if not going.all():
            brackets = (which, low, high, first_width, low_is_positive)
            which, low, high, first_width, low_is_positive = (own[going] for own in brackets)
            history = (points, heights, estimates, steps)
            points, heights, estimates, steps = (own[:, going] for own in history)
            x = points[0]
    return np.asarray(roots)


def _is_straight(points: Array, heights: Array) -> Mask:
    """Tell whether the secants from the latest point to the two before have about one slope."""
    with np.errstate(all="ignore"):
        near, far = (heights[1:3] - heights[0]) / (points[1:] - points[0])
        return np.asarray(np.abs(far - near) < _STRAIGHT * np.abs(near))


def _next_estimates(x: Array, heights: Array, before: Array) -> Array:
    """Add a point to Neville's scheme. Equal heights give estimates that are not finite."""
    estimates = np.empty_like(heights)
    estimates[0] = x
    with np.errstate(all="ignore"):
        shares = heights[0] / (heights[1:] - heights[0])
        for k, share in enumerate(shares):
            estimates[k + 1] = estimates[k] + (estimates[k] - before[k]) * share
    return estimates
