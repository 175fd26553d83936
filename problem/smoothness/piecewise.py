"""Where a given function of one variable is smooth, and how rough it is elsewhere."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..arrays import Array, ArrayLike

type Curve = Callable[[Array], Array]

NUDGE = 1e-14  # relative step off an edge, so that a jump there is seen from one side
SCAN = 2048  # points at which a function of r or theta is searched for narrow features
TIME_SCAN = 65_536  # and a function of t


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Return Gauss-Legendre points and weights on [0, 1]."""
    x, w = np.polynomial.legendre.leggauss(count)
    return (x + 1) / 2, w / 2


def spread(edges: Array, unit_points: Array) -> Array:
    """Map points of [0, 1] into every panel. The result has one row per panel."""
    return edges[:-1, None] + np.diff(edges)[:, None] * unit_points


def quadrature(edges: Array, count: int) -> tuple[Array, Array]:
    """Return the points and weights of a Gauss rule with ``count`` points on every panel."""
    x, w = gauss(count)
    return spread(edges, x).ravel(), np.outer(np.diff(edges), w).ravel()


def inside(points: Array, start: Array, stop: Array) -> Array:
    """Move those points of each row that lie on the ends of its panel just inside it."""
    step = np.minimum(NUDGE * np.maximum(np.abs(start), np.abs(stop)), (stop - start) / 4)
    return np.clip(points, (start + step)[:, None], (stop - step)[:, None])


def merged(points: ArrayLike, low: float, high: float, gap: float = 1e-12) -> Array:
    """Return ``low``, the points between, and ``high``, sorted and without near repeats."""
    width = gap * (high - low)
    x = np.sort(np.asarray(points, dtype=float).ravel())
    x = x[(x > low + width) & (x < high - width)]
    return np.concatenate([[low], x[np.diff(x, prepend=low) > width], [high]])


@cache
def _chebyshev(degree: int) -> tuple[Array, Array]:
    """Return Chebyshev points on [0, 1], and the map from values there to coefficients."""
    x = -np.cos(np.pi * np.arange(degree + 1) / degree)
    return (x + 1) / 2, np.asarray(np.linalg.inv(np.polynomial.chebyshev.chebvander(x, degree)))


def _overlooked(x: Array, values: Array, start: Array, stop: Array, series: Array) -> Array:
    """Return by how much the polynomial of each panel misses the scanned ``values`` in it."""
    first, last = np.searchsorted(x, start, side="right"), np.searchsorted(x, stop)
    counts = np.maximum(last - first, 0)
    panel = np.repeat(np.arange(len(start)), counts)
    at = np.arange(len(panel)) + (first + counts - np.cumsum(counts))[panel]
    local = 2 * (x[at] - start[panel]) / (stop - start)[panel] - 1
    basis = np.polynomial.chebyshev.chebvander(local, series.shape[1] - 1)
    misses = np.abs(np.einsum("pk,pkc->pc", basis, series[panel]) - values[at]).max(axis=1)
    largest = np.zeros(len(start))
    np.maximum.at(largest, panel, misses)
    return largest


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

    ``f`` may return further axes after those of its argument. ``tol`` is relative to its range,
    or if ``local`` to its size on each panel. Splitting ends once it has added ``most`` panels.
    A narrow bump can lie between the points of a panel, so each panel is also held against
    ``scan`` points spread over the whole range.
    """
    unit, transform = _chebyshev(degree)
    start, stop, found = edges[:-1], edges[1:], [edges]
    shortest, low, high = 1e-13 * (edges[-1] - edges[0]), np.inf, -np.inf
    scan_x = edges[0] + (edges[-1] - edges[0]) * (np.arange(scan) + 0.4142) / max(scan, 1)
    if scan:
        scanned = f(scan_x).reshape(scan, -1)
        low, high, scan = scanned.min(), scanned.max(), scan * bool((scanned != scanned[0]).any())
    while len(start):
        x = inside(start[:, None] + (stop - start)[:, None] * unit, start, stop)
        values = f(x).reshape(len(start), degree + 1, -1)
        series, largest = transform @ values, np.abs(values).max(axis=(1, 2))
        low, high = min(low, values.min()), max(high, values.max())
        allowed = tol * largest if local else max(tol * (high - low), 1e-13 * max(high, -low))
        reach = np.maximum(np.abs(start), np.abs(stop))
        # Rounding the argument disturbs a steep function by more than tol.
        noise = NUDGE * reach / (stop - start) * np.ptp(values, axis=1).max(axis=1)
        error = np.abs(series[:, -3:]).max(axis=(1, 2)) - noise
        if scan and (fine := error <= allowed).any():
            missed = _overlooked(scan_x, scanned, start[fine], stop[fine], series[fine])
            error[fine] = missed / 10 - 3 * noise[fine]
        rough = (error > allowed) & (stop - start > (1e-11 * reach + 1e-30 if local else shortest))
        worst = np.flatnonzero(rough)[np.argsort(-error[rough])][:most]
        most -= len(worst)
        start, stop = start[worst], stop[worst]
        middle = start + cut * (stop - start)
        found.append(middle)
        start, stop = np.concatenate([start, middle]), np.concatenate([middle, stop])
    return np.unique(np.concatenate(found))


def sign_changes(f: Curve, grid: Array) -> Array:
    """Return the points, to rounding error, at which ``f`` changes sign along ``grid``."""
    signs = np.sign(f(grid))
    at = np.flatnonzero((signs[:-1] != signs[1:]) & ~np.isnan(signs[:-1] + signs[1:]))
    low, high, side = grid[at], grid[at + 1], signs[at]
    rows, unit = np.arange(len(at)), np.linspace(0, 1, 65)
    for _ in range(9 if len(at) else 0):
        x = low[:, None] + (high - low)[:, None] * unit
        x[:, -1] = high
        first = np.maximum(1, np.argmax(np.sign(f(x)) != side[:, None], axis=1))
        low, high = x[rows, first - 1], x[rows, first]
    return high


def search_breaks(f: Curve, low: float, high: float, scan: int) -> Array:
    """Find the kinks and jumps of a black-box function: they are where `resolve` digs deep."""
    # Uneven panels, so that no break at a round position hides on an edge.
    uneven = np.concatenate([[0], (np.arange(64) + 0.4142) / 64, [1]])
    edges = resolve(f, low + (high - low) * uneven, scan=scan, cut=0.4871)
    width = np.diff(edges)
    tiny = np.flatnonzero(width < 1e-6 * (high - low))
    clusters = np.split(tiny, np.flatnonzero(np.diff(edges[tiny]) > 1e-5 * (high - low)) + 1)
    return np.array([edges[c[np.argmin(width[c])]] for c in clusters if len(c)])


def smoothness(f: Curve, x: float, length: float) -> float:
    """Return the Hoelder exponent of ``f`` at ``x``: 0 at a jump, 1 at a kink, inf from 3 up."""

    def difference(step: float) -> float:
        values = f(x + step * length * np.array([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]))
        # Rounding of the values, and of the argument where they pass through zero.
        noise = 1e-13 * (np.abs(values).max() + abs(x) * np.ptp(values) / (5 * step * length))
        return max(0.0, float(np.abs(np.diff(values, 4)).max() - noise))

    coarse, fine = difference(4e-4), difference(1e-4)
    if not (coarse and fine):
        return np.inf
    exponent = float(np.log(coarse / fine) / np.log(4))
    return max(0.0, round(exponent, 1)) if exponent < 2.9 else np.inf
