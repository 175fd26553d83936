"""Which transverse modes and which decay rates a time needs, from a bound on the rest.

By Cauchy and Schwarz, the eigenfunctions with rates in a band contribute at most

    (the l2 norm of their amplitudes) * sqrt(the sum of X(r)^2 over them).

Bessel's inequality bounds the first factor, and the Green's function of the slowest-spreading layer
the second. No rate has to be found for either. A loss only lowers the Green's function. With
self-heating, both are taken for the stable body that has the same eigenfunctions, and whose rates
are higher by `Separated.growth`.

While data change, the lag E(L) falls only as 1 / L^2. That tail is fitted with a few terms
w / (L + s). Summed over all eigenfunctions, each such term is a field known in closed form: the
steady response with the shift s. Only the misfit is then left out.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ...problem.smoothness.piecewise import quadrature
from ..bases.heaters import Heater
from ..expansion.truncation import octaves_beyond
from ..separated import Driver, Separated
from ..spectrum import Spectrum
from ..steady.ladder import Ladder
from ..steady.sources import ROUNDING_OF_SOURCE
from . import budget
from .duhamel import Past
from .interior import GAUSS_POINTS

# The bands reach this many octaves above the problem's quickest rate. Derived: after 8,
# exp(-L t) is below exp(-256); and after 40, a bound that falls as 1 / L is down by 1e-12.
_BANDS_PER_OCTAVE = 4
_OCTAVES_FOR_CONSTANT_DATA = 8
_OCTAVES_FOR_CHANGING_DATA = 40

# The fit of the tail. These are empirical.
_SHIFTS = 0.4 ** np.arange(8)  # in units of the cutoff
_FIT_EMPHASIS = 1.5  # the misfit is weighted by the rate to this power
_FIT_RCOND = 1e-13
_FIT_ROUNDING = 1e-14
_LEAST_FITTED_CUTOFF = 100  # times the stack's crossing rate

_NOISE_SHARE = 1e-3  # of the tolerance; a last octave of modes below it is taken to die out
_EIGENFUNCTIONS_PER_PANEL = 20  # in the count of the work to project the initial field


@dataclass(frozen=True)
class Cutoff:
    """What to keep at one time, and a bound on the rest.

    Attributes:
        columns: The places of the modes to keep, among all that are followed.
        rates: The highest rate to keep in each of those.
        shifts: The s of the fitted tail, in 1/s. There are none if the data stay as they start.
        weights: Its w, by (shift, kept mode), for each driver whose data change.
        mode_bounds: A bound on all that each kept mode adds.
        truncation_error: A bound on what is left out, anywhere.
        surface_error: A bound, on the faces, on what their data add beyond the modes followed.
    """

    columns: Indices
    rates: Array
    shifts: Array
    weights: dict[Driver, Array]
    mode_bounds: Array
    truncation_error: float
    surface_error: float

    def only_below(self, orders: Indices, terms: int) -> "Cutoff":
        """Drop the orders from ``terms`` on, though never the first, and count them as error."""
        keep = orders[self.columns] < terms
        keep[0] = True
        return replace(
            self,
            columns=self.columns[keep],
            rates=self.rates[keep],
            weights={driver: own[:, keep] for driver, own in self.weights.items()},
            mode_bounds=self.mode_bounds[keep],
            truncation_error=self.truncation_error + float(self.mode_bounds[~keep].sum()),
        )


def choose(
    spectrum: Spectrum,
    size: int,
    ladder: Ladder,
    pasts: Mapping[Driver, Past],
    norms: Array,
    t: float,
    tol: float,
) -> Cutoff:
    """Return the cheapest `Cutoff` within a tolerance, or the best that the `budget` allows.

    Args:
        spectrum: The eigenproblem.
        size: The modes of an order below this are followed.
        ladder: Their steady network.
        pasts: The data of each face, and of each heater that changes, in those modes.
        norms: The `Interior.norms` of those modes.
        t: The time in s.
        tol: The cutoff's share of the tolerance in phi.
    """
    basis = spectrum.stack.basis
    modes = basis.modes(size)
    eigenvalues = basis.eigenvalues(modes)
    least_rates = spectrum.least_rates(eigenvalues)
    rates = _band_rates(spectrum, least_rates, pasts, t)
    pasts = {driver: past for driver, past in pasts.items() if not past.is_zero}

    # Bound all that each mode adds, and continue those bounds beyond the last mode.
    from_interior, from_faces = _from_drivers(ladder, least_rates, pasts)
    if norms.any():
        from_interior += _Bands(spectrum, rates, eigenvalues, {}, norms, t).whole()
    error = 0.0
    surface_error = 0.0
    if basis.varies:
        both = np.array([from_interior, from_faces])
        beyond = octaves_beyond(both, basis.orders(modes), size, _NOISE_SHARE * tol)
        error, surface_error = beyond.sum(axis=1).tolist()

    # Drop the smallest modes, while together they fit their share. One that need not decay has no
    # bound.
    mode_bounds = np.where(least_rates > 0, from_interior + from_faces, np.inf)
    smallest_first = np.argsort(mode_bounds)
    dead = np.cumsum(mode_bounds[smallest_first]) <= budget.DEAD_MODES_SHARE * tol
    dead[-1] = False
    columns = np.sort(smallest_first[~dead])
    error += float(mode_bounds[smallest_first[dead]].sum())

    pasts = {driver: past.only(columns) for driver, past in pasts.items()}
    bands = _Bands(spectrum, rates, eigenvalues[columns], pasts, norms[:, columns], t)
    if any(past.changes for past in pasts.values()):
        least = max(1 / t, _LEAST_FITTED_CUTOFF * spectrum.crossing_rate)
        tail = bands.cut_with_fit(least, budget.HIGH_RATES_SHARE * tol)
    else:
        tail = bands.cut(budget.HIGH_RATES_SHARE * tol)
    return Cutoff(
        columns=columns,
        rates=tail.rates,
        shifts=tail.shifts,
        weights=tail.weights,
        mode_bounds=mode_bounds[columns],
        truncation_error=error + tail.error,
        surface_error=surface_error,
    )


def _band_rates(
    spectrum: Spectrum, least_rates: Array, pasts: Mapping[Driver, Past], t: float
) -> Array:
    """Return the rates between which the bands lie, from the problem's slowest one upwards."""
    own_rates = [1 / t, spectrum.crossing_rate, *least_rates[least_rates > 0].tolist()]
    own_rates += [1 / (past.edges[-1] - past.edges[-2]) for past in pasts.values()]
    octaves = _OCTAVES_FOR_CONSTANT_DATA
    if any(past.changes for past in pasts.values()):
        octaves = _OCTAVES_FOR_CHANGING_DATA
    first = math.log2(min(own_rates))
    last = math.log2(max(own_rates)) + octaves
    return np.asarray(2 ** np.arange(first, last, 1 / _BANDS_PER_OCTAVE))


def sum_of_squares(stack: Separated, rates: Array) -> Array:
    """Bound the sum of X(r)^2, over one mode's eigenfunctions below each rate, for any r."""
    in_shells = [_sum_of_squares_in(stack, shell, rates) for shell in stack.shells]
    return np.asarray(np.array(in_shells).max(axis=0))


def _sum_of_squares_in(stack: Separated, shell: Shell, rates: Array) -> Array:
    """The same bound, for any r in one shell.

    The Green's function with the shift L is G(r, r) = the sum of X_j(r)^2 / (L_j + L), so the sum
    of X_j^2 below L is at most 2 L G(r, r). Cutting the shell loose only raises G, which is then
    largest on its inner face. That is taken as for a plane layer of thickness d:
    1 / (k kappa w tanh(kappa d)). Near a centre, w is taken half a decay length away from it.
    """
    rates = rates + stack.growth
    kappa = np.sqrt(rates * shell.capacity / shell.k_radial)
    r = np.maximum(shell.inner, np.minimum(shell.outer, 1 / kappa) / 2)
    thickness = shell.outer - shell.inner
    green = 1 / (shell.k_radial * kappa * stack.weight(r) * np.tanh(kappa * thickness))
    return np.asarray(2 * rates * green)


def _coupling_norms(stack: Separated, driver: Driver, eigenvalues: Array, rates: Array) -> Array:
    """Bound the l2 norm of the couplings to the eigenfunctions below a rate, by (rate, mode).

    A heater's is at most the norm of its profile over rho c, by Bessel's inequality.

    At the shift L, a held face's admittance Y is at least the sum of coupling^2 / (2 L) over the
    rates below L. So the squared norm is at most 2 L Y; twice that is taken, with Y about k w q.
    Any other face has the norm w sqrt(`sum_of_squares`), and at most the held one over h.
    """
    if isinstance(driver, Heater):
        profile, volumes, capacity = _sampled(stack, driver)
        return np.full((len(rates), len(eigenvalues)), np.sqrt(profile**2 @ volumes / capacity))
    face = driver
    equation = stack.equations[face.end]
    shell = equation.shell
    area = stack.weight(face.radius)
    shifts = rates[:, None] + stack.growth
    q = (
        np.sqrt(-equation.kappa_squared(eigenvalues, -shifts - stack.growth))
        + 1 / equation.thickness
    )
    curvature = equation.exponent(eigenvalues) + stack.power  # zero in a wall
    if stack.power > 0:
        curvature /= face.radius
    held = np.asarray(np.sqrt(4 * shifts * shell.k_radial * area * (q + curvature)))
    if face.held:
        return held
    free = area * np.sqrt(_sum_of_squares_in(stack, shell, rates))[:, None]
    return np.asarray(free / np.maximum(1, free * stack.face_h[face.end] / held))


def _sampled(stack: Separated, heater: Heater) -> tuple[Array, Array, float]:
    """Return a heater's profile at Gauss points, the weights of w dr there, and rho c."""
    index = stack.changing_heaters[heater]
    r, steps = quadrature(stack.heating[index].edges, GAUSS_POINTS)
    return heater.profile(r), steps * stack.weight(r), stack.shells[index].capacity


def _from_drivers(
    ladder: Ladder, least_rates: Array, pasts: Mapping[Driver, Past]
) -> tuple[Array, Array]:
    """Bound all that the heaters add, and all that the faces add, in each mode that must decay.

    After a step in the data, what is left of the way to the steady response dies out at least at
    the mode's least rate L, by the maximum principle. Of all the steps so far, -L E(L) is left. A
    heater's steady response is at most its profile over rho c L.
    """
    rates = np.where(least_rates > 0, least_rates, 1.0)  # the other bounds are not used
    columns = np.arange(len(rates))
    from_heaters = np.zeros(len(rates))
    left = {face: np.zeros(len(rates)) for face in ladder.stack.problem.faces}
    for driver, past in pasts.items():
        lags = past.variation.lags(rates, columns)
        if isinstance(driver, Heater):
            profile, _, capacity = _sampled(ladder.stack, driver)
            from_heaters -= lags * np.abs(profile).max() / capacity
        else:
            left[driver] = -rates * lags
    return from_heaters, np.asarray(ladder.respond(left).max(axis=0))


def _fit(rates: Array, lags: Array) -> tuple[Array, Array]:
    """Fit the sum of w / (L + s) to ``lags``, by (rate, mode), with s = rates[0] * `_SHIFTS`.

    The weights add up to zero, so that the fit falls as 1 / L^2: each term is paired with the
    first. Returns the weights by (shift, mode), and the misfit by (rate, mode).
    """
    x = rates[:, None] / rates[0]
    pairs = (_SHIFTS[0] - _SHIFTS[1:]) / ((x + _SHIFTS[0]) * (x + _SHIFTS[1:]))
    emphasis = x**_FIT_EMPHASIS
    found = np.linalg.lstsq(pairs * emphasis, lags * emphasis, rcond=_FIT_RCOND)[0]
    weights = rates[0] * np.vstack([-found.sum(axis=0), found])
    return weights, lags - pairs @ found


class _Tail(NamedTuple):
    """Where the rates of the kept modes are cut, with what stands for the rest (see `Cutoff`)."""

    rates: Array
    shifts: Array
    weights: dict[Driver, Array]
    error: float


class _Bands:
    """Bounds on what each band of rates adds, in each mode, at the time ``t``.

    Band i lies between rates[i] and rates[i + 1]. Its amplitudes are bounded at whichever end is
    worse, and the sums over eigenfunctions at its upper end.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        rates: Array,
        eigenvalues: Array,
        pasts: Mapping[Driver, Past],
        norms: Array,
        t: float,
    ) -> None:
        stack = spectrum.stack
        self._spectrum = spectrum
        self._eigenvalues = eigenvalues
        self._has_interior = bool(norms.any() or stack.changing_heaters)
        self._changing = [driver for driver, past in pasts.items() if past.changes]
        self._rates = rates
        least_rates = spectrum.least_rates(eigenvalues)

        # The second factor of the bound: by rate, and by (band, mode), where a band below the
        # mode's least rate is empty.
        self._root_sums = np.sqrt(sum_of_squares(stack, rates))
        self._heights = np.where(rates[1:, None] > least_rates, self._root_sums[1:, None], 0.0)

        # The first factor, by (band, mode). The lags are by (rate, mode).
        lower = rates[:-1, None]
        initial, generation = norms
        self._interior_amplitudes = np.exp(-lower * t) * (initial + generation / lower)
        self._couplings = {
            driver: _coupling_norms(stack, driver, eigenvalues, rates[1:]) for driver in pasts
        }
        self._lags = {driver: past.lag_table(rates) for driver, past in pasts.items()}

    def whole(self) -> Array:
        """Bound what all the bands add, by mode."""
        return np.asarray(self._bounds(0, self._lags).sum(axis=0))

    def cut(self, tol: float) -> _Tail:
        """For data that stay as they start: cut each mode where its tail is within its share."""
        tails = self._bounds(0, self._lags)[::-1].cumsum(axis=0)[::-1]
        needed = (tails[:-1] > tol / len(self._eigenvalues)).sum(axis=0)
        cuts = np.minimum(needed, self._within_budget(int(needed.max())))
        error = float(tails[cuts, np.arange(len(cuts))].sum())
        return _Tail(self._rates[cuts], np.empty(0), {}, error)

    def cut_with_fit(self, least: float, tol: float) -> _Tail:
        """For data that change: raise one cutoff for all modes, from ``least``, until it serves."""
        start = self._within_budget(int(np.searchsorted(self._rates, least)))
        attempts: list[tuple[float, _Tail]] = []
        for band in range(start, len(self._rates) - len(_SHIFTS), _BANDS_PER_OCTAVE // 2):
            if attempts and not self._affordable(band):
                break
            tail, rounding_error = self._fitted_from(band)
            attempts.append((tail.error + rounding_error, tail))
            if tail.error + rounding_error <= tol:
                break
        _, best = min(attempts, key=lambda attempt: attempt[0])
        return best

    def _fitted_from(self, band: int) -> tuple[_Tail, float]:
        """Return the fitted tail from a band on, and what rounding would cost it.

        Large weights of opposite signs fit anything, and lose it again in the sum.
        """
        rate = float(self._rates[band])
        lags = {driver: lag[band:] for driver, lag in self._lags.items()}
        weights = {}
        rounding_error = 0.0
        for driver in self._changing:
            weights[driver], lags[driver] = _fit(self._rates[band:], lags[driver])
            size = _SHIFTS**-1 @ np.abs(weights[driver]) @ self._couplings[driver][band]
            rounding = ROUNDING_OF_SOURCE if isinstance(driver, Heater) else _FIT_ROUNDING
            rounding_error += rounding * self._root_sums[band] * size / rate
        error = float(self._bounds(band, lags).sum())
        return _Tail(
            np.full(len(self._eigenvalues), rate), rate * _SHIFTS, weights, error
        ), rounding_error

    def _bounds(self, first: int, lags: Mapping[Driver, Array]) -> Array:
        """Return the bounds by (band, mode) from the band ``first`` on, given the lags there."""
        amplitudes = self._interior_amplitudes[first:]
        for driver, lag in lags.items():
            largest = np.maximum(np.abs(lag[1:]), np.abs(lag[:-1]))
            amplitudes = amplitudes + largest * self._couplings[driver][first:]
        return np.asarray(amplitudes * self._heights[first:])

    def _affordable(self, band: int) -> bool:
        counts = self._spectrum.rough_count(self._eigenvalues, self._rates[band])
        total = float(counts.sum())
        per_mode = float(counts.max())
        pieces = float(len(self._spectrum.stack.shells))
        if self._has_interior:
            pieces = max(pieces, per_mode / _EIGENFUNCTIONS_PER_PANEL)
        return (
            total <= budget.MOST_EIGENFUNCTIONS
            and per_mode <= budget.MOST_PER_MODE
            and total * pieces <= budget.MOST_WORK
        )

    def _within_budget(self, band: int) -> int:
        """Return the highest affordable band, up to this one."""
        while band > 0 and not self._affordable(band):
            band -= 1
        return band
