"""The errors of the flux, and the heat rates, of a series whose first field is a steady one."""

from functools import cached_property

import numpy as np

from ...problem.arrays import Array
from ...problem.geometry import Place
from ...problem.parts import Face
from ...problem.smoothness.roughness import just_before
from ..expansion.series import Series
from ..fluxes import flux_is_given
from ..heat_rates import POINTS, RULE_MARGIN, SUM_ROUNDING, other_points, volume_rule
from ..separated import gain
from .field import SteadyField
from .flux_errors import steady_flux_errors
from .rates import ModalRates, Rate

_MOST_INTEGRATED_MODES = 4096  # derived: their integrals fall as the cube of the order, or faster


class ConductingSeries(Series):
    """A subclass that has further fields adds their errors to those given here."""

    def _steady_part(self, t: float) -> SteadyField:
        steady = self._fields(t)[0]
        assert isinstance(steady, SteadyField)
        return steady

    def _flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        r, s = place
        return tuple(steady_flux_errors(self._steady_part(t), r, s))

    # Through the faces

    @cached_property
    def _last_rates(self) -> dict[float, ModalRates]:
        return {}

    def _conducted_rate(self, face: Face, t: float) -> Rate:
        known = self._last_rates
        rates = known.get(t)
        if rates is None:
            rates = ModalRates(self._steady_part(t), self._fields(t)[1:], just_before(t))
            known.clear()
            known[t] = rates
        return rates.through(face)

    def _heat_rate(self, face: Face, t: float) -> float:
        if flux_is_given(face):
            return self._integrated_inflow(face, t)
        return self._conducted_rate(face, t).value

    def _heat_rate_error(self, face: Face, t: float) -> float:
        if flux_is_given(face):
            return self._error_by_quadrature(face, t, self._integrated_inflow(face, t), False)
        return self._conducted_rate(face, t).error

    def _side_rate(self, side: Face, t: float) -> float:
        return self._heat_rate(side, t)

    def _side_rate_error(self, side: Face, t: float) -> float:
        return self._heat_rate_error(side, t)

    # Generation

    def _generated(self, t: float) -> float:
        return self._integrated_generation(t, POINTS, _MOST_INTEGRATED_MODES).value

    def _generated_error(self, t: float) -> float:
        other = self._integrated_generation(
            t, other_points(self.problem), _MOST_INTEGRATED_MODES // 2
        )
        return RULE_MARGIN * abs(self._generated(t) - other.value) + other.error

    def _integrated_generation(self, t: float, points: int, most_modes: int) -> Rate:
        """Integrate the generation where phi = 0, and the gain times phi mode by mode.

        The error is that of the integrand alone.
        """
        problem = self.problem
        heat = 0.0
        error = 0.0
        for shell in problem.shells:
            if not shell.generates:
                continue
            along = self._stack.along in shell.source.variables
            place, volumes = volume_rule(problem, shell, along, points)
            at = self._named(place)
            generation = shell.source(problem.origin, **at, t=just_before(t))
            earlier = shell.source(problem.origin, **at, t=just_before(just_before(t)))
            heat += float((generation * volumes).sum())
            density = SUM_ROUNDING * np.abs(generation) + 2 * np.abs(generation - earlier)
            error += float((density * volumes).sum())
            if slope := gain(problem, shell):
                r = place[0].ravel()
                rings = volumes.sum(axis=1)
                heat += slope * float(self._mean_phi(r, t, most_modes) @ rings)
                error += abs(slope) * float(self._mean_phi_error(r, t) @ rings)
        return Rate(heat, error)

    def _mean_phi(self, r: Array, t: float, most_modes: int) -> Array:
        """Return the mean of phi over the surfaces at the radii ``r``."""
        mean = self._stack.lift.mean(r, derivative=False)
        for field in self._fields(t):
            means = np.trim_zeros(field.stack.basis.means(field.modes[:most_modes]), "b")
            for index, places in field.stack.by_shell(r):
                mean[places] += field.profiles(index, r[places], len(means), False) @ means
        return mean

    def _mean_phi_error(self, r: Array, t: float) -> Array:
        """A mean is at most the root mean square. Only the uniform mode has one, if there is it."""
        steady, *others = self._fields(t)
        error = np.full(len(r), self._steady_part(t).uniform_error)
        if self._stack.basis.least_eigenvalue > 0:
            error = steady.error(r, None)
        return np.asarray(error + sum(field.error(r, None) for field in others))
