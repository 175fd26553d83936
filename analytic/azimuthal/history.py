"""The transient, without steps in time.

Let S be the steady solution for some data, with the shift s times the heat capacity added to the
operator. If those data are multiplied by a(t), a mode of S with the decay rate L has at the time t
been multiplied by

    G(L) = (s + L) (the integral from 0 to t of exp(-L (t - q)) a(q) dq).

The start acts as heat that is put in at t = 0. The modes are never needed: one more shifted solve
multiplies each of them by z = (s + L_0) / (s + L), which lies in (0, 1] if L_0 is the lowest rate.
So G is expanded in Chebyshev polynomials of 2 z - 1, and Clenshaw's recurrence sums the expansion
with one solve for each term. About 30 terms give ten digits.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, special

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import TIME_SCAN, gauss, merged, resolve, spread
from ..numerics.elements import graded
from .body import Driver
from .survey import Look, eliminate

# Following the data in time
_RANDOM_POINTS = 192  # at which the data are watched, beside those that the survey singles out
_SCANNED_POINTS = 12  # of those, at which brief pulses are sought
_DEGREE = 12
_FOLLOW_TOL = 1e-11  # of the data's range
_MOST_SPLITS = 400
_RANK_TOL = 1e-12
_ROUGH_TOL = 3e-2  # for a kink that moves, which no panels can follow at every point
_ROUGH_DEGREE = 6
_RECENT = 0.02  # of the last panel: the waves that fade fast recall only so much

# The expansion. These are empirical, and affect only the number of its terms.
_SAMPLED_RATES = 512
_MOST_TERMS = 400
_SHIFT_TIMES_AGE = 16.0
_FEW_TERMS = 40
_OTHER_SHIFTS = (1 / 6, 6.0, 36.0)

_FORGOTTEN = 45.0  # derived: exp(-45) is far below rounding error
_LEAST_Z = 1e-15  # outside this range, the moments of exp(z (x - 1)) are taken at their limits
_MOST_Z = 1e8


@dataclass(frozen=True)
class Course:
    """A driver from t = 0 on, as the sum over k of a_k(t) times the driver at ``times[k]``.

    Attributes:
        times: As few as serve.
        edges: The ends of the panels on which the a_k are polynomials.
        series: Their Legendre coefficients, by (panel, degree, k).
    """

    times: Array
    edges: Array
    series: Array

    def at(self, t: float) -> Array:
        """Return the a_k at a time."""
        panel = np.searchsorted(self.edges[1:-1], t)
        start, stop = self.edges[panel : panel + 2]
        within = 2 * (t - start) / (stop - start) - 1
        return np.asarray(np.polynomial.legendre.legval(within, self.series[panel]))

    def convolved(self, rates: Array) -> Array:
        """Return the integral of exp(-L (t - q)) a_k(q) dq, by (rate L, k).

        On a panel, with z = L width / 2, that of exp(z (x - 1)) P_n(x) dx is sqrt(2 pi / z)
        exp(-z) I_(n+1/2)(z).
        """
        result = np.zeros((len(rates), len(self.times)))
        n = np.arange(self.series.shape[1])
        for start, stop, series in zip(self.edges, self.edges[1:], self.series, strict=False):
            age = self.edges[-1] - stop
            live = rates * age < _FORGOTTEN
            z = rates[live, None] * (stop - start) / 2
            size = np.abs(z).clip(_LEAST_Z, _MOST_Z)
            moments = np.sqrt(2 * np.pi / size) * special.ive(n + 0.5, size)
            moments *= _MOST_Z / np.maximum(z, _MOST_Z)
            moments *= np.where(z < 0, (-1.0) ** n * np.exp(-2 * np.minimum(z, 0)), 1.0)
            result[live] += np.exp(-rates[live, None] * age) * moments @ series * (stop - start) / 2
        return result


class History:
    """The course of one driver until the time ``t``.

    Attributes:
        edges: The times between which polynomials follow it.
        is_rough: Whether they do so only roughly.
    """

    def __init__(self, look: Look, t: float, breaks: Array) -> None:
        self._driver = look.driver
        self._t = t
        self._varies = "t" in self._driver.variables
        self.edges = np.array([0.0, t])
        self.is_rough = False
        if not self._varies:
            return
        self._watched = _watched_points(look)
        scanned = resolve(
            lambda times: self._watch(times, _SCANNED_POINTS),
            breaks,
            degree=_ROUGH_DEGREE,
            tol=_ROUGH_TOL,
            most=_MOST_SPLITS,
            scan=TIME_SCAN,
        )
        self.edges = resolve(
            self._watch, scanned, degree=_DEGREE, tol=_FOLLOW_TOL, most=_MOST_SPLITS + len(scanned)
        )
        self.is_rough = len(self.edges) >= 2 * len(scanned) + _MOST_SPLITS
        if self.is_rough:
            halves = np.append(spread(scanned, np.array([0.0, 0.5])), t)
            recent = graded(t, halves[-2], _RECENT * (t - halves[-2]), 0.3)
            self.edges = merged(np.append(halves, recent), 0, t)

    def _watch(self, times: Array, count: int | None = None) -> Array:
        """Return the driver by (time ..., watched point)."""
        at = {name: q[:count] for name, q in self._watched.items()}
        return self._driver.values(**at, t=times[..., None])

    def course(self, share: float) -> Course:
        """Return the course with polynomials of that ``share`` of the full degree."""
        if not self._varies:
            return Course(np.zeros(1), np.array([0, self._t]), np.ones((1, 1, 1)))
        degree = round(share * (_ROUGH_DEGREE if self.is_rough else _DEGREE))
        unit, weights = gauss(degree + 1)
        times = spread(self.edges, unit).ravel()
        chosen, factors = _skeleton(self._watch(times).T, trusted=not self.is_rough)
        legendre = np.polynomial.legendre.legvander(2 * unit - 1, degree)
        to_series = (2 * np.arange(degree + 1) + 1)[:, None] * legendre.T * weights
        by_panel = factors.T.reshape(len(self.edges) - 1, degree + 1, len(chosen))
        return Course(times[chosen], self.edges, to_series @ by_panel)


def _watched_points(look: Look) -> dict[str, Array]:
    """Return points that show the whole course of a driver.

    They start with one for each independent pattern in the survey, however small its spot.
    """
    patterns = look.values.reshape(len(look.values), -1).copy()
    noise = _RANK_TOL * np.abs(patterns).max()
    peaks = [eliminate(patterns, row, noise) for row in range(len(patterns))]
    chosen = [peak for peak in peaks if peak is not None]
    size = patterns.shape[1]
    others = np.random.default_rng(0).choice(size, min(size, _RANDOM_POINTS), replace=False)
    indices = np.unravel_index([*chosen, *others], look.values.shape[1:])
    names = ("r", "theta", "azimuth")
    return {name: look.lines[name][index] for name, index in zip(names, indices, strict=True)}


def _skeleton(samples: Array, trusted: bool) -> tuple[Indices, Array]:
    """Return a few columns of ``samples``, and the factors that make all columns from those.

    This is an interpolative decomposition. If the rank is near the number of rows, the rows are too
    few to tell, and every column is kept.
    """
    count = samples.shape[1]
    if trusted:
        triangle, order = linalg.qr(samples, mode="r", pivoting=True)
        pivots = np.abs(np.diag(triangle))
        rank = int((pivots > _RANK_TOL * pivots[0]).sum())
        if rank == 0:
            return order[:1], np.ones((1, count))
        if rank <= max(len(samples) // 2, 1):
            factors = np.empty((rank, count))
            factors[:, order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
            return order[:rank], factors
    return np.arange(count), np.eye(count)


@dataclass(frozen=True)
class Expansion:
    """The Chebyshev expansions of all the drivers.

    Attributes:
        shift: s, in 1/s.
        scale: s + L_0.
        factors: For each driver, by (term, k).
    """

    shift: float
    scale: float
    factors: dict[Driver, Array]

    @property
    def terms(self) -> int:
        return len(next(iter(self.factors.values())))


def expand(
    courses: dict[Driver, Course],
    t: float,
    age: float,
    lowest_rate: float,
    tol: float,
    share: float,
) -> Expansion:
    """Return the expansion with the fewest terms that meets the relative tolerance ``tol``.

    Args:
        courses: Of the drivers.
        t: The time in s.
        age: The shortest time scale of the data then, as in `roughness.shortest_age`.
        lowest_rate: L_0, or 0 if that is positive.
        tol: For the terms that are left out.
        share: Below 1 for the companion, which gets another shift and fewer terms.
    """
    z = (1 + np.cos(np.pi * (np.arange(_SAMPLED_RATES) + 0.5) / _SAMPLED_RATES)) / 2

    def with_scale(scale: float) -> Expansion:
        shift = scale - lowest_rate
        rates = scale / z - shift
        series = {}
        left_out = np.zeros(_SAMPLED_RATES)
        for driver, course in courses.items():
            if driver.kind == "start":
                remembered = np.exp(-rates[:, None] * t)
            else:
                remembered = course.convolved(rates)
            G = scale / z[:, None] * remembered
            series[driver] = fft.dct(G, axis=0) / _SAMPLED_RATES
            series[driver][0] /= 2
            sizes = np.abs(series[driver]).sum(axis=1)
            left_out = np.maximum(left_out, sizes / max(sizes.max(), 1e-300))
        terms = min(
            int(np.flatnonzero(left_out > tol).max(initial=1)) + 1, int(share * _MOST_TERMS)
        )
        return Expansion(shift, scale, {driver: own[:terms] for driver, own in series.items()})

    first_scale = share * _SHIFT_TIMES_AGE / np.sqrt(t * age)
    best = with_scale(first_scale)
    if best.terms > _FEW_TERMS:
        others = [with_scale(factor * first_scale) for factor in _OTHER_SHIFTS]
        best = min([best, *others], key=lambda expansion: expansion.terms)
    return best
