"""The steady series.

With the Kirchhoff variable phi = integral of f(T) dT, every layer of a sphere obeys

    k_r (r^2 phi_r)_r + k_theta (sin(theta) phi_theta)_theta / sin(theta) = -g r^2,

whose modes are r^nu P_n(cos theta) and r^(-nu-1) P_n(cos theta), with
nu (nu + 1) = n (n + 1) k_theta / k_r. Other bodies have other `bases`, and a source linear
in T other radial functions. Faces and interfaces tie the layers together: linearly through a
`Ladder`, or else through `newton`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...problem import Method, NoSolutionError, Problem
from ...problem.arrays import Array
from ..expansion.series import LEAST_K_MARGIN
from ..reference import RELATIVE_TOL, ROUNDING
from ..spectrum import Spectrum
from .conduction import ConductingSeries
from .field import ROUNDING_OF_FIELD, SteadyField, refine
from .loading import FIRST_SIZE, MOST_LINEAR_SIZE, Loading

_ABOVE_ROUNDING = 50  # the default tolerance is at least this many times the rounding error
_NARROW_SPREAD = 5  # of f(T) in a shell. Beyond it, a survey may save more terms than it costs.
_FACTOR_SAMPLES = 400  # temperatures at which f(T) is looked at: about as many as a survey has
_CRITICAL_BISECTIONS = 50  # of the share of the self-heating that would be stable


class SteadySeries(ConductingSeries):
    """A steady solution. A subclass says how the field of a given size is found."""

    _field: SteadyField

    def __init__(self, problem: Problem, terms: int | None) -> None:
        super().__init__(problem.steady(), terms)
        self._loading = Loading(self._stack, 0.0, terms)

    def _set_tolerance(self, coarse: SteadyField, tol: float | None) -> None:
        """Set `tol`, and the tolerance in phi that ensures it, from a first look at the field."""
        if tol is not None and self._is_within_range(coarse.enclosure):
            factors = self._factors_within(coarse.enclosure)
            if (factors.max(axis=1) < _NARROW_SPREAD * factors.min(axis=1)).all():
                self.tol = tol
                self._phi_tol = tol * LEAST_K_MARGIN * float(factors.min())
                return
        T = self._survey([coarse])
        least_factor = self._least_factor(T)
        rounding = ROUNDING_OF_FIELD * coarse.scale / least_factor + ROUNDING * np.abs(T).max()
        self.tol = tol or float(max(RELATIVE_TOL * np.ptp(T), _ABOVE_ROUNDING * rounding, 1e-300))
        self._phi_tol = self.tol * least_factor

    def _factors_within(self, enclosure: Array) -> Array:
        """Return f(T) by (shell, sample), between the given bounds on phi in each shell."""
        shares = np.arange(_FACTOR_SAMPLES + 1) / _FACTOR_SAMPLES
        factors = []
        for shell, phi in zip(self._stack.shells, enclosure, strict=True):
            low, high = shell.law.temperature_range(phi)
            factors.append(shell.law(low + (high - low) * shares))
        return np.array(factors)

    def _check_field(self, field: SteadyField) -> None:
        """Raise `NoSolutionError` if the field surely leaves the range of some k(T)."""
        if not (self._stack.constant_k or self._is_within_range(field.enclosure)):
            self._check_range([field])

    def _converge(
        self, solve: Callable[[int], SteadyField], field: SteadyField, least: int, most: int
    ) -> None:
        """Refine a field to the tolerance, and keep it if it lies in the range of k(T)."""
        self._field = refine(solve, field, self._phi_tol, least, most)
        self._check_field(self._field)

    def _fields(self, t: float) -> Sequence[SteadyField]:
        return [self._field]

    def _surely_accurate(self, t: float) -> bool:
        return self._field.largest_error <= self._phi_tol

    def _shortfall(self, t: float) -> str:
        if self._field.tail_error < self._field.uniform_error:
            return "rounding error, or the convergence of the faces, sets the limit"
        return f"{self._field.size:,} terms do not resolve the data this close to a kink or a jump"


class LinearSeries(SteadySeries):
    """The solution of a problem in `scopes.STEADY_SERIES`, whose modes are all independent."""

    def __init__(self, problem: Problem, tol: float | None, terms: int | None) -> None:
        super().__init__(problem, terms)
        self.method = Method(f"steady {self._stack.basis.steady_name}", "exact series")
        _check_stable(Spectrum(self._stack))
        solve = self._loading.linear_field
        least, most = self._loading.size_limits(MOST_LINEAR_SIZE)
        if tol is not None and self._stack.constant_k:
            first = solve(least)
            self.tol = tol
            self._phi_tol = tol
        else:
            first = solve(min(FIRST_SIZE, most))
            self._set_tolerance(first, tol)
        self._converge(solve, first, least, most)


def _check_stable(spectrum: Spectrum) -> None:
    """Raise `NoSolutionError` if self-heating has reached the body's first eigenvalue.

    The equations mostly have a solution beyond that too, but no body would settle to it.
    """
    if spectrum.amplification() < np.inf:
        return
    stable = 0.0
    unstable = 1.0
    for _ in range(_CRITICAL_BISECTIONS):
        middle = (stable + unstable) / 2
        if spectrum.is_stable(middle):
            stable = middle
        else:
            unstable = middle
    worst = max(spectrum.stack.equations, key=lambda equation: equation.gain)
    raise NoSolutionError(
        f"{worst.shell.name}: there is no steady state, for the temperature runs away. The "
        f"generation rises by {worst.gain:.6g} W/m3 for each kelvin, and the body can carry away "
        f"only {stable * worst.gain:.6g}. Reduce it, cool the body better, or ask for a time"
    )
