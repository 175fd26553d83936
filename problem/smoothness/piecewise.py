"""Where a given function of one variable is smooth, and how rough it is elsewhere."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, ArrayLike, Indices, Mask

type Curve = Callable[[Array], Array]

NUDGE = 1e-14  # relative step off an edge, so that a jump there is seen from one side
SCAN = 2048  # points at which a function of r or theta is searched for narrow features
TIME_SCAN = 65_536  # and a function of t

_ROUNDING = 1e-13  # of a function's size: some hundred roundings, as a long formula gathers them
_OFFSET_ROUNDING = 64 * 2.0**-52  # eight roundings a value, which a fourth difference makes 16-fold
# Irrational shares, so that no feature at a round position falls on a scanned point or an edge.
_SHIFT = 0.4142
_UNEVEN_CUT = 0.4871
_SHORTEST_PANEL = 1e-13  # of the whole range
_INTEGRAL_DEGREE = 16
_MOST_GROWTH = 32  # of the number of panels, while integrals are refined
_SMOOTH_FROM = 2.9  # a fourth difference measures Hoelder exponents well only below about 3
# `resolve` closes in on a break with panels below the first share of the range, and those within
# the second of each other belong to one break. Chosen: smooth data need no such panels.
_TINY_PANEL = 1e-6
_ONE_BREAK = 1e-5
# These affect only speed. While few panels are left to split, a pass costs the same whatever their
# number, and so judges this many generations of their halves at once.
_GENERATIONS = 5
_FIRST_GENERATIONS = 3
_FEW_PANELS = 6  # times the number of curves


def scan_size(variable: str) -> int:
    """Return at how many points a function of ``variable`` is searched for narrow features."""
    return TIME_SCAN if variable == "t" else SCAN


def uneven(count: int) -> Array:
    """Return ``count`` evenly spaced points within [0, 1] that miss all round positions."""
    return (np.arange(count) + _SHIFT) / max(count, 1)


def scattered(count: int, dimension: int) -> Array:
    """Return ``count`` points that fill the unit cube evenly, with the axes (coordinate, point).

    Each coordinate advances by its own irrational step, the root of a prime, and wraps round.
    """
    steps = np.sqrt([2, 3, 5, 7, 11])[:dimension, None]
    return np.asarray((steps * np.arange(1, count + 1)) % 1)


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Return Gauss-Legendre points and weights on [0, 1]."""
    x, w = np.polynomial.legendre.leggauss(count)
    return (x + 1) / 2, w / 2


def spread(edges: Array, unit_points: Array) -> Array:
    """Map points of [0, 1] into every panel. The result has one row per panel."""
    return edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * unit_points


def quadrature(edges: Array, count: int) -> tuple[Array, Array]:
    """Return the points and weights of a Gauss rule with ``count`` points on every panel."""
    x, w = gauss(count)
    return spread(edges, x).ravel(), np.outer(np.diff(edges), w).ravel()


def inside(points: Array, start: Array, stop: Array) -> Array:
    """Move those points of each row that lie on the ends of its panel just inside it."""
    step = np.minimum(NUDGE * np.maximum(np.abs(start), np.abs(stop)), (stop - start) / 4)
    return np.asarray(
        np.minimum(np.maximum(points, (start + step)[:, None]), (stop - step)[:, None])
    )


def merged(points: ArrayLike, low: float, high: float, gap: float = 1e-12) -> Array:
    """Return ``low``, the points between, and ``high``, sorted and without near repeats."""
    width = gap * (high - low)
    x = np.asarray(points, dtype=float).ravel()
    if len(x) == 0:
        return np.array([low, high], dtype=float)
    x = np.sort(x)
    x = x[(x > low + width) & (x < high - width)]
    if len(x) > 0:
        x = x[np.diff(x, prepend=low) > width]
    return np.concatenate([[low], x, [high]])


@cache
def _chebyshev(degree: int) -> tuple[Array, Array]:
    """Return Chebyshev points on [0, 1], and the map from values there to coefficients."""
    x = -np.cos(np.pi * np.arange(degree + 1) / degree)
    return (x + 1) / 2, np.asarray(np.linalg.inv(np.polynomial.chebyshev.chebvander(x, degree)))


def _overlooked(x: Array, values: Array, start: Array, stop: Array, series: Array) -> Array:
    """Return by how much the polynomial of each panel misses the scanned ``values`` in it.

    ``values`` has the axes (point of ``x``, curve), and ``series`` (panel, degree, curve).
    """
    first = x.searchsorted(start, side="right")
    counts = np.maximum(x.searchsorted(stop) - first, 0)
    largest = np.zeros(len(start))
    if not counts.any():
        return largest
    # List the scanned points panel by panel, by their index in x.
    listed_before = counts.cumsum() - counts
    index = np.arange(counts.sum()) + (first - listed_before).repeat(counts)
    twice_local = (x[index] - start.repeat(counts)) * (4 / (stop - start)).repeat(counts) - 2

    # Clenshaw's recurrence, by (curve, point): b_k = c_k + 2 x b_(k+1) - b_(k+2).
    terms = series.transpose(1, 2, 0).repeat(counts, axis=2)
    terms[-2] += twice_local * terms[-1]
    for k in range(len(terms) - 3, 0, -1):
        terms[k] += twice_local * terms[k + 1] - terms[k + 2]
    fitted = terms[0] + twice_local / 2 * terms[1] - terms[2]
    misses = np.abs(fitted - values[index].T).max(axis=0)
    largest[counts > 0] = np.maximum.reduceat(misses, listed_before[counts > 0])
    return largest


class _Family(NamedTuple):
    """The panel [0, 1], its two parts, their parts, and so on for some generations.

    Attributes:
        posts: The ends of all the members, and the points at which the youngest would be split.
        members: The start, the splitting point and the stop of each, as indices of ``posts``.
        ancestors: By (i, j), whether member i holds the smaller member j.
        youngest: Marks the last generation.
    """

    posts: Array
    members: Indices
    ancestors: Mask
    youngest: Mask


@cache
def _family(generations: int, cut: float) -> _Family:
    """Return the `_Family` of so many ``generations``, each split at the share ``cut``."""
    posts = np.zeros(2**generations + 1)
    posts[-1] = 1
    members = []
    for length in 2 ** np.arange(generations, 0, -1):
        for start in range(0, len(posts) - 1, length):
            middle = start + length // 2
            posts[middle] = posts[start] + cut * (posts[start + length] - posts[start])
            members.append((start, middle, start + length))
    starts, middles, stops = np.array(members).T
    holds = (starts[:, None] <= starts) & (stops <= stops[:, None])
    np.fill_diagonal(holds, False)
    return _Family(posts, np.array([starts, middles, stops]), holds, stops - starts == 2)


def resolve(
    f: Curve,
    edges: Array,
    *,
    degree: int = 15,
    tol: float = 1e-13,
    most: int = 4000,
    scan: int = SCAN,
    local: bool = False,
    cut: float = 0.5,
) -> Array:
    """Split panels until a polynomial follows ``f`` on each, and return the new edges.

    A panel's error is the size of its last three Chebyshev coefficients.

    Args:
        f: It may return further axes after those of its argument, for several curves at once.
        edges: The panels to start from.
        degree: Of the polynomials.
        tol: The error allowed, as a share of the range of ``f``.
        most: Splitting ends once it has added this many panels.
        scan: A narrow bump can lie between the points of a panel, so each panel is also held
            against this many points, spread over the whole range.
        local: Take ``tol`` as a share of the size of ``f`` on each panel instead.
        cut: The share of a panel at which it is split.
    """
    unit, transform = _chebyshev(degree)
    length = edges[-1] - edges[0]
    low, high = np.inf, -np.inf  # the range of f so far
    family = _family(1, cut)
    if scan:
        scan_x = edges[0] + length * uneven(scan)
        scanned = f(scan_x).reshape(scan, -1)
        low, high = scanned.min(), scanned.max()
        if (scanned == scanned[0]).all():
            scan = 0
        elif len(edges) * scanned.shape[1] <= _FEW_PANELS and len(edges) << _GENERATIONS < most:
            family = _family(_FIRST_GENERATIONS, cut)

    found = [edges]
    start, stop = edges[:-1], edges[1:]
    while len(start):
        # Take each panel with its family, by (panel, member), flattened.
        posts = start[:, None] + (stop - start)[:, None] * family.posts
        posts[:, -1] = stop
        start, middle, stop = (posts[:, own].ravel() for own in family.members)
        width = stop - start
        reach = np.maximum(np.abs(start), np.abs(stop))
        x = inside(start[:, None] + width[:, None] * unit, start, stop)
        values = f(x).reshape(len(start), degree + 1, -1)  # axes: panel, point, curve
        series = transform @ values
        lows, highs = values.min(axis=1), values.max(axis=1)
        if local:
            allowed = tol * np.maximum(highs, -lows).max(axis=1)
            splittable = width > 1e-11 * reach + 1e-30  # a thousand nudges
        else:
            low, high = min(low, lows.min()), max(high, highs.max())
            allowed = max(tol * (high - low), _ROUNDING * max(high, -low))
            splittable = width > _SHORTEST_PANEL * length

        # Rounding the argument disturbs a steep function by more than tol.
        noise = NUDGE * reach / np.maximum(width, 1e-300) * (highs - lows).max(axis=1)
        error = np.abs(series[:, -3:]).max(axis=(1, 2)) - noise
        # A member counts only if all its ancestors are split.
        whole = ~((error > allowed) & splittable).reshape(len(posts), -1)
        counts = ~(whole @ family.ancestors).ravel()
        if scan and (fine := counts & (error <= allowed)).any():
            missed = _overlooked(scan_x, scanned, start[fine], stop[fine], series[fine])
            # Between its points a polynomial may miss by some times its last coefficients.
            error[fine] = missed / 10 - 3 * noise[fine]

        rough = (counts & (error > allowed) & splittable).nonzero()[0]
        worst = rough[(-error[rough]).argsort()][:most]
        most -= len(worst)
        found.append(middle[worst])
        unfinished = worst[(whole | family.youngest).ravel()[worst]]  # their parts are yet to judge
        start = np.concatenate([start[unfinished], middle[unfinished]])
        stop = np.concatenate([middle[unfinished], stop[unfinished]])

        family = _family(1, cut)
        if len(start) * values.shape[2] <= _FEW_PANELS and len(start) * 2**_GENERATIONS < most:
            family = _family(_GENERATIONS, cut)
    return np.unique(np.concatenate(found))


def integrate(f: Callable[[Array, Any], Array], start: float, stops: Array, edges: Array) -> Array:
    """Return many integrals at once, each from ``start`` to one of ``stops``, to rounding error.

    Each is split at the ``edges`` that it passes, and its panels are then halved until a polynomial
    follows the integrand on each, which also closes in on any other kink or jump.

    Args:
        f: Takes points with the axes (panel, point), and for each panel the index of its integral.
        start: Where all of them start.
        stops: Where each ends.
        edges: Where the integrands are known to be rough.
    """
    unit, transform = _chebyshev(_INTEGRAL_DEGREE)
    means = np.zeros(_INTEGRAL_DEGREE + 1)  # of each Chebyshev polynomial
    means[::2] = 1 / (1 - np.arange(0, _INTEGRAL_DEGREE + 1, 2) ** 2)

    lows, highs = np.minimum(start, stops), np.maximum(start, stops)
    edges = np.concatenate([[-np.inf], edges, [np.inf]])
    owner, piece = np.nonzero((edges[:-1] < highs[:, None]) & (edges[1:] > lows[:, None]))
    low = np.maximum(edges[piece], lows[owner])
    high = np.minimum(edges[piece + 1], highs[owner])
    most_panels = _MOST_GROWTH * len(owner) + 1000

    totals = np.zeros(len(stops))
    while len(owner):
        width = high - low
        values = f(inside(low[:, None] + width[:, None] * unit, low, high), owner)
        series = values @ transform.T
        # The error counts against the whole integral, and the rounding of the argument is in it.
        error = np.abs(series[:, -3:]).max(axis=1) * width
        noise = 10 * NUDGE * np.maximum(np.abs(low), np.abs(high)) * np.ptp(values, axis=1)
        rough = error > NUDGE * np.abs(values).max(axis=1) * (highs - lows)[owner] + noise
        if 2 * rough.sum() > most_panels:  # the integrand is noisy everywhere
            rough[:] = False
        totals += np.bincount(owner[~rough], (series @ means * width)[~rough], len(stops))
        middle = (low + width / 2)[rough]
        owner = np.tile(owner[rough], 2)
        low, high = np.append(low[rough], middle), np.append(middle, high[rough])
    return np.asarray(totals * np.sign(stops - start))


def sign_changes(f: Curve, grid: Array) -> Array:
    """Return the points, to rounding error, at which ``f`` changes sign along ``grid``."""
    signs = np.sign(f(grid))
    before = np.flatnonzero((signs[:-1] != signs[1:]) & ~np.isnan(signs[:-1] + signs[1:]))
    if not len(before):
        return np.empty(0)
    low, high = grid[before], grid[before + 1]
    rows = np.arange(len(before))
    shares = np.arange(65) / 64
    for _ in range(9):  # each round keeps one of 64 parts, and 64^9 is more than 2^53
        x = low[:, None] + (high - low)[:, None] * shares
        x[:, -1] = high
        changed = np.sign(f(x)) != signs[before, None]
        first = np.maximum(1, np.argmax(changed, axis=1))
        low, high = x[rows, first - 1], x[rows, first]
    return high


def search_breaks(f: Curve, low: float, high: float, scan: int) -> Array:
    """Find the kinks and jumps of a black-box function: they are where `resolve` digs deep."""
    length = high - low
    seeds = low + length * np.concatenate([[0], uneven(64), [1]])
    edges = resolve(f, seeds, scan=scan, cut=_UNEVEN_CUT)
    width = np.diff(edges)
    # Tiny panels that lie close together mark one break, which is at the tiniest.
    tiny = np.flatnonzero(width < _TINY_PANEL * length)
    if len(tiny) == 0:
        return np.empty(0)
    clusters = np.split(tiny, np.flatnonzero(np.diff(edges[tiny]) > _ONE_BREAK * length) + 1)
    return np.array([edges[own[np.argmin(width[own])]] for own in clusters])


def smoothness(f: Curve, x: float, length: float, offset: float = 0.0) -> float:
    """Return the Hoelder exponent of ``f`` at ``x``: 0 at a jump, 1 at a kink, inf from 3 up.

    Where f goes as |s|^a at the distance s from x, its fourth difference across x goes as step^a;
    where f is smooth, as step^4. What rounding could explain of that difference does not count.

    Args:
        f: The function.
        x: Where to look.
        length: The scale on which ``f`` varies. It is sampled within a thousandth of that.
        offset: The size of anything that was subtracted to give ``f``, whose rounding is in it.
    """
    stencil = np.arange(6) - 2.5
    coarse_step, fine_step = 4e-4 * length, 1e-4 * length

    # A formula may cancel within itself, as 1 - cos(x) does at 0, so its rounding is also measured:
    # by differences beside x, with a step so short that nothing else shows in them. Their median
    # is safe from other breaks nearby, and is about a quarter of the most that rounding can give.
    beside = coarse_step * np.linspace(1.0, 2.4, 12)
    centres = x + np.concatenate([-beside, beside])
    probes = f((centres[:, None] + fine_step / 10 * stencil).ravel()).reshape(len(centres), -1)
    measured = 20 * np.median(np.abs(np.diff(probes, 4)).max(axis=1))

    def difference(step: float) -> float:
        values = f(x + step * stencil)
        slope = np.ptp(values) / (5 * step)
        # Rounding of the values, and of the argument where they pass through zero.
        expected = _ROUNDING * (np.abs(values).max() + abs(x) * slope) + _OFFSET_ROUNDING * offset
        return max(0.0, float(np.abs(np.diff(values, 4)).max() - max(expected, measured)))

    coarse, fine = difference(coarse_step), difference(fine_step)
    if coarse == 0 or fine == 0:
        return np.inf
    exponent = float(np.log(coarse / fine) / np.log(coarse_step / fine_step))
    if exponent >= _SMOOTH_FROM:
        return np.inf
    return max(0.0, round(exponent, 1))
