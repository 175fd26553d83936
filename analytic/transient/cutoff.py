"""Which degrees and which decay rates a time needs, from a bound on the rest.

The modes with rates in a band contribute at most (their amplitudes in the l2 norm) times the root
of the sum of X(r)^2 over them. Bessel's inequality bounds the first factor, and the Green's
function of the slowest-spreading layer the second. No eigenvalue is needed for either.

While data change, a mode's lag E(L) falls only as 1 / L^2. That tail is fitted with a few terms
w / (L + s). Summed over all modes, each such term is a field known in closed form: the steady
response with the shift s. Only the misfit is then left out.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Face, Shell
from ..bases.radial import exponent
from ..expansion.truncation import octaves_beyond
from ..steady.ladder import Ladder
from .duhamel import Past
from .eigen import Spectrum

MOST_MODES = 40_000
_MOST_RADIAL = 4_000  # in one degree
_SHIFTS = 0.4 ** np.arange(8)  # in units of the cutoff


@dataclass(frozen=True)
class Cutoff:
    """The degrees to keep (as ``columns``), the highest rate of each, and a bound on the rest."""

    columns: Indices
    rates: Array
    error: float
    shifts: Array
    weights: dict[Face, Array]  # per shift and kept degree
    bounds: Array  # on all that each kept degree adds
    skin: float  # a bound, on the faces, on what their data add beyond the last degree

    def only_below(self, degrees: Indices, terms: int) -> "Cutoff":
        """Drop the degrees from ``terms`` on, and count them as error."""
        keep = degrees[self.columns] < terms
        keep[0] = True
        return replace(
            self,
            columns=self.columns[keep],
            rates=self.rates[keep],
            error=self.error + float(self.bounds[~keep].sum()),
            weights={face: own[:, keep] for face, own in self.weights.items()},
        )


def _density(power: int, shell: Shell, rates: Array) -> Array:
    """Bound the sum of X(r)^2, over the modes below each rate, for any r in the shell."""
    q = np.sqrt(rates * shell.capacity / shell.k_radial)
    r = np.maximum(shell.inner, np.minimum(shell.outer, 1 / q) / 2)
    green = 1 / (shell.k_radial * q * r**power * np.tanh(q * (shell.outer - shell.inner)))
    return np.asarray(2 * rates * green)


def density(spectrum: Spectrum, rates: Array) -> Array:
    """The same bound, for any r in the body."""
    return np.asarray(np.max([_density(spectrum.power, s, rates) for s in spectrum.shells], axis=0))


def _couplings(spectrum: Spectrum, face: Face, degrees: Indices, rates: Array) -> Array:
    """Bound the l2 norm of a face's couplings to the modes below each rate, per degree."""
    shell, area = spectrum.shells[face.end], face.radius**spectrum.power
    q = np.sqrt(rates * shell.capacity / shell.k_radial)[:, None] + 1 / (shell.outer - shell.inner)
    q = q + (exponent(shell, degrees) + spectrum.power) / (face.radius or 1)
    held = np.sqrt(4 * rates[:, None] * shell.k_radial * area * q)
    if face.held:
        return np.asarray(held)
    free = area * np.sqrt(_density(spectrum.power, shell, rates))[:, None]
    return np.asarray(free / np.maximum(1, free * float(face.h()) / held))


def _left_over(spectrum: Spectrum, degrees: Indices, pasts: Mapping[Face, Past]) -> Array:
    """Bound all that the faces add in each degree but 0, by the maximum principle.

    After a step in the data, what is left of the way to the steady response dies out at least at
    the degree's lowest rate.
    """
    rates = np.where(degrees > 0, spectrum.lowest(degrees), 1.0)
    columns = np.arange(len(degrees))
    steps = {face: -rates * past.variation.lag(rates, columns) for face, past in pasts.items()}
    return np.asarray(Ladder(spectrum.problem, spectrum.shells, degrees).respond(steps).max(axis=0))


def _fit(rates: Array, lags: Array) -> tuple[Array, Array]:
    """Fit sum w / (L + s), with sum w = 0, to ``lags``. Return the weights and the misfit."""
    u = rates[:, None] / rates[0]
    basis = (_SHIFTS[0] - _SHIFTS[1:]) / ((u + _SHIFTS[0]) * (u + _SHIFTS[1:]))
    found = np.linalg.lstsq(basis * u**1.5, lags * u**1.5, rcond=1e-13)[0]
    return rates[0] * np.vstack([-found.sum(axis=0), found]), lags - basis @ found


class _Bands:
    """Bounds on what each band of rates adds, in each degree, at the time ``t``.

    ``norms`` are those of the initial field and of the generation, per degree.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        degrees: Indices,
        pasts: Mapping[Face, Past],
        norms: Array,
        t: float,
    ) -> None:
        self.spectrum, self.degrees, self.projecting = spectrum, degrees, bool(norms.any())
        self.changing = [face for face, past in pasts.items() if past.slopes.size]
        lowest = spectrum.lowest(degrees)
        paces = [1 / t, spectrum.pace, *(1 / np.diff(past.edges)[-1] for past in pasts.values())]
        start = np.log2(min(*paces, lowest[lowest > 0].min(initial=np.inf)))
        stop = np.log2(max(*paces, lowest.max())) + (40 if self.changing else 8)
        self.rates = rates = 2 ** np.arange(start, stop, 0.25)
        self.heights = np.sqrt(density(spectrum, rates))
        self.reach = self.heights[1:, None] * (rates[1:, None] > lowest)
        self.couplings = {face: _couplings(spectrum, face, degrees, rates[1:]) for face in pasts}
        self.lags = {face: past.lag(rates) for face, past in pasts.items()}
        self.inside = np.exp(-rates[:-1, None] * t) * (norms[0] + norms[1] / rates[:-1, None])

    def __call__(self, first: int, columns: Indices, lags: Mapping[Face, Array]) -> Array:
        """Return the bounds from the band ``first`` on, given what is left of the lags there."""
        amplitudes = self.inside[first:, columns]
        for face, lag in lags.items():
            largest = np.maximum(np.abs(lag[1:]), np.abs(lag[:-1]))
            amplitudes = amplitudes + largest * self.couplings[face][first:, columns]
        return np.asarray(amplitudes * self.reach[first:, columns])

    def affordable(self, columns: Indices, band: int) -> bool:
        counts = self.spectrum.about(self.degrees[columns], self.rates[band])
        total, radial = float(counts.sum()), float(counts.max())
        work = total * max(len(self.spectrum.shells), radial / 20 * self.projecting)
        return total <= MOST_MODES and radial <= _MOST_RADIAL and work <= 5e5

    def within_budget(self, columns: Indices, band: int) -> int:
        while band and not self.affordable(columns, band):
            band -= 1
        return band

    def plain(self, columns: Indices, tol: float) -> tuple[Array, float]:
        """For data that stay as they start: return each degree's cutoff, and the error."""
        bounds = self(0, columns, {face: lag[:, columns] for face, lag in self.lags.items()})
        tails = np.cumsum(bounds[::-1], axis=0)[::-1]
        needed = (tails[:-1] > tol / len(columns)).sum(axis=0)
        cuts = np.minimum(needed, self.within_budget(columns, int(needed.max())))
        return self.rates[cuts], float(tails[cuts, np.arange(len(cuts))].sum())

    def fitted(
        self, columns: Indices, least: float, tol: float
    ) -> tuple[float, float, dict[Face, Array]]:
        """For data that change: return one cutoff for all degrees, the error, and the weights."""
        start = self.within_budget(columns, int(np.searchsorted(self.rates, least)))
        tried: list[tuple[float, tuple[float, float, dict[Face, Array]]]] = []
        for first in range(start, len(self.rates) - 8, 2):
            if tried and not self.affordable(columns, first):
                break
            rate, weights = float(self.rates[first]), {}
            rest = {face: lag[first:, columns] for face, lag in self.lags.items()}
            rounding = 0.0  # large weights of opposite signs fit anything, and lose it again
            for face in self.changing:
                weights[face], rest[face] = _fit(self.rates[first:], rest[face])
                size = _SHIFTS**-1 @ np.abs(weights[face]) @ self.couplings[face][first, columns]
                rounding += 1e-14 * self.heights[first] * size / rate
            error = float(self(first, columns, rest).sum())
            tried.append((error + rounding, (rate, error, weights)))
            if error + rounding <= tol:
                break
        return min(tried, key=lambda attempt: attempt[0])[1]


def choose(
    spectrum: Spectrum,
    degrees: Indices,
    pasts: Mapping[Face, Past],
    norms: Array,
    t: float,
    tol: float,
) -> Cutoff:
    """Return the cheapest `Cutoff` within ``tol``, or the best that the budget allows."""
    bands = _Bands(spectrum, degrees, pasts, norms, t)
    parts = np.array(
        [(bands.inside * bands.reach).sum(axis=0), _left_over(spectrum, degrees, pasts)]
    )
    whole, (left_out, skin) = parts.sum(axis=0), (0.0, 0.0)
    if len(degrees) > 1:
        size = 1 << int(degrees[-1]).bit_length()
        left_out, skin = octaves_beyond(parts, degrees, size, 1e-3 * tol).sum(axis=1).tolist()
    whole[degrees == 0] = np.inf
    order = np.argsort(whole)
    skipped = np.cumsum(whole[order]) <= 0.3 * tol
    skipped[-1] = False
    columns = np.sort(order[~skipped])
    left_out += float(whole[order[skipped]].sum())
    if not bands.changing:
        rates, error = bands.plain(columns, 0.6 * tol)
        return Cutoff(columns, rates, left_out + error, np.empty(0), {}, whole[columns], skin)
    rate, error, weights = bands.fitted(columns, max(1 / t, 100 * spectrum.pace), 0.6 * tol)
    rates = np.full(len(columns), rate)
    return Cutoff(columns, rates, left_out + error, rate * _SHIFTS, weights, whole[columns], skin)
