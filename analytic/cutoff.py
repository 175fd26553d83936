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

from ..problem.arrays import Array, Indices
from ..problem.parts import Face, Shell
from .duhamel import Past
from .eigen import Spectrum
from .ladder import Ladder
from .radial import exponent
from .truncation import octaves_beyond

MOST_MODES = 40_000
_MOST_RADIAL = 4_000  # in one degree
_SHIFTS = 0.4 ** np.arange(8)  # in units of the cutoff


@dataclass(frozen=True)
class Cutoff:
    """The degrees to keep (as ``columns``), the highest ``rate``, and a bound on the rest."""

    columns: Indices
    rate: float
    error: float
    shifts: Array
    weights: dict[Face, Array]  # per shift and kept degree
    bounds: Array  # on all that each kept degree adds

    def only_below(self, degrees: Indices, terms: int) -> "Cutoff":
        """Drop the degrees from ``terms`` on, and count them as error."""
        keep = degrees[self.columns] < terms
        keep[0] = True
        return replace(
            self,
            columns=self.columns[keep],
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
    shell, area = spectrum.shells[-(face.name == "outer")], face.radius**spectrum.power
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


def _affordable(spectrum: Spectrum, degrees: Indices, rate: float, projecting: bool) -> bool:
    counts = spectrum.about(degrees, rate)
    work = counts.sum() * max(len(spectrum.shells), counts.max() / 20 * projecting)
    return bool(counts.sum() <= MOST_MODES and counts.max() <= _MOST_RADIAL and work <= 5e5)


def choose(
    spectrum: Spectrum,
    degrees: Indices,
    pasts: Mapping[Face, Past],
    norms: Array,
    t: float,
    tol: float,
) -> Cutoff:
    """Return the cheapest `Cutoff` within ``tol``, or the best that the budget allows.

    ``norms`` are those of the initial field and of the generation, per degree.
    """
    lowest = spectrum.lowest(degrees)
    start = float(min(1 / t, spectrum.pace, lowest[lowest > 0].min(initial=np.inf)))
    stop = max(
        1 / t,
        spectrum.pace,
        lowest.max(),
        *(1 / (p.edges[-1] - p.edges[-2]) for p in pasts.values()),
    )
    changing = any(past.slopes.size for past in pasts.values())
    rates = 2 ** np.arange(np.log2(start), np.log2(stop) + (40 if changing else 8), 0.25)
    squares = density(spectrum, rates)
    reach = np.sqrt(squares[1:, None]) * (rates[1:, None] > lowest)
    couplings = {face: _couplings(spectrum, face, degrees, rates[1:]) for face in pasts}
    lags = {face: past.lag(rates) for face, past in pasts.items()}
    inside = np.exp(-rates[:-1, None] * t) * (norms[0] + norms[1] / rates[:-1, None])

    def bands(first: int, columns: Indices, lags: Mapping[Face, Array]) -> Array:
        """Bound what each band of rates, from the ``first`` on, adds in each degree."""
        amplitudes = inside[first:, columns]
        for face, lag in lags.items():
            largest = np.maximum(np.abs(lag[1:]), np.abs(lag[:-1]))
            amplitudes = amplitudes + largest * couplings[face][first:, columns]
        return np.asarray(amplitudes * reach[first:, columns])

    unfitted = bands(0, np.arange(len(degrees)), lags)
    whole = (inside * reach).sum(axis=0) + _left_over(spectrum, degrees, pasts)
    beyond = 0.0
    if len(degrees) > 1:
        size = 1 << int(degrees[-1]).bit_length()
        beyond = float(octaves_beyond(whole, degrees, size, 1e-3 * tol).sum())
    whole[degrees == 0] = np.inf
    order = np.argsort(whole)
    skipped = np.cumsum(whole[order]) <= 0.4 * tol
    skipped[-1] = False
    columns, left_out = np.sort(order[~skipped]), beyond + float(whole[order[skipped]].sum())

    best: Cutoff | None = None
    projecting, least = bool(norms.any()), np.inf
    lowest_first = int(np.searchsorted(rates, max(1 / t, 100 * spectrum.pace * changing)))
    if not changing:  # with nothing to fit, the place to cut can be read off
        tails = np.cumsum(unfitted[::-1, columns].sum(axis=1))[::-1]
        lowest_first = int(np.clip((tails > 0.6 * tol).sum(), lowest_first, len(rates) - 9))
    while lowest_first and not _affordable(
        spectrum, degrees[columns], rates[lowest_first], projecting
    ):
        lowest_first -= 1
    for first in range(lowest_first, len(rates) - 8, 1 + changing):
        rate = float(rates[first])
        if best and not _affordable(spectrum, degrees[columns], rate, projecting):
            break
        rest = {face: lag[first:, columns] for face, lag in lags.items()}
        weights = {}
        for face in (face for face, past in pasts.items() if past.slopes.size):
            weights[face], rest[face] = _fit(rates[first:], rest[face])
        error = float(bands(first, columns, rest).sum())
        # Large weights of opposite signs fit anything, and lose it again to rounding.
        sizes = [_SHIFTS**-1 @ np.abs(w) @ couplings[f][first, columns] for f, w in weights.items()]
        rounding = 1e-14 * np.sqrt(squares[first]) * sum(sizes) / rate
        if best is None or error + rounding < least:
            least = error + rounding
            shifts = rate * _SHIFTS if changing else np.empty(0)
            best = Cutoff(columns, rate, left_out + error, shifts, weights, whole[columns])
        if error + rounding <= 0.6 * tol:
            break
    assert best is not None
    return best
