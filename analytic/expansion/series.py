"""A reference solution whose Kirchhoff variable is a sum of series."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.extremes import find_extremes, survey_grid
from ...problem.geometry import Place
from ...problem.law import Law
from ...problem.parts import Face
from ...problem.smoothness.roughness import just_before
from ..heat_rates import face_rule, volume_rule
from ..numerics.elements import graded
from ..reference import ROUNDING, Reference
from ..separated import Separated, gain
from .summation import Expansion, Part, total

# A survey is a coarse grid, which shows the span of T and the least conductivity.
_SURVEY_RADII = 24
_SURVEY_ANGLES = 19
# Empirical allowances for what lies between its points.
LEAST_K_MARGIN = 0.8  # the least f(T) may be this share of the least one seen
_RANGE_MARGIN = 0.1  # of the span of phi; a field this far inside the range of k(T) stays inside

_MOST_INTEGRATED_MODES = 4096  # derived: their integrals fall as the cube of the order, or faster
# Of the core's radius. The heat that passes within it is this to the power nu, which is 1e-6 at the
# apex of a slit cylinder that has one side held.
_FINEST_AT_APEX = 1e-24


class Bounded(Expansion, Protocol):
    """An `Expansion` that bounds its error."""

    def apply_filter(self, phi: Array, r: Array, theta: Array) -> None:
        """Where its plain sum falls short, replace that part of ``phi`` by the filtered sum."""

    def slope_tail(self, r: Array, theta: Array) -> Array:
        """Return what the sum for d/ds lacks at points on a held side."""

    def error(self, r: Array, theta: Array | None) -> Array:
        """Bound the error in phi; without ``theta``, its RMS over the surface at ``r``."""


def _phi(fields: Sequence[Bounded], r: Array, theta: Array, part: Part = "value") -> Array:
    """Return the Kirchhoff variable, or a derivative: the sum of the series and the lift."""
    values = total(fields, r, theta, part)
    lift = fields[0].stack.lift
    if lift.terms:
        values += lift(r, theta, part)
    return values


def filtered_total(fields: Sequence[Bounded], r: Array, theta: Array) -> Array:
    """Return the Kirchhoff variable, with the spectral filter wherever a field needs it."""
    phi = _phi(fields, r, theta)
    for field in fields:
        field.apply_filter(phi, r, theta)
    return phi


def _total_error(fields: Sequence[Bounded], r: Array, theta: Array | None) -> Array:
    return np.asarray(sum(field.error(r, theta) for field in fields))


def _beyond_range(law: Law, phi: Array) -> Array:
    """Return how far phi lies beyond the bounds of the law; negative inside them."""
    bounds = np.array(law.bounds)
    finite = np.isfinite(bounds)
    limits = np.array([-1e300, 1e300])
    limits[finite] = law.integral(bounds[finite])
    low, high = limits
    return np.asarray(np.maximum(low - phi, phi - high))


class Series(Reference):
    """Evaluates T, the flux and the heat rates from the fields that a subclass supplies."""

    _stack: Separated

    def __init__(self, problem: Problem, terms: int | None) -> None:
        super().__init__(problem, terms)
        self._stack = Separated(problem)

    @abstractmethod
    def _fields(self, t: float) -> Sequence[Bounded]:
        """Return the series whose sum is phi, less the lift, at the time ``t``."""

    def _temperature(self, place: Place, t: float) -> Array:
        r, theta = place
        return self._stack.temperature(r, filtered_total(self._fields(t), r, theta))

    def _phi_slope(self, place: Place, t: float, axis: int) -> Array:
        r, theta = place
        part: Part = "d/dr" if axis == 0 else "d/ds"
        slope = _phi(self._fields(t), r, theta, part)
        if part == "d/dr" or self.problem.spherical:
            return slope
        held = [side.side.position for side in self._stack.sides if side.held]
        where = np.broadcast_to(np.isin(theta, held), slope.shape)
        if where.any():
            r, theta = (np.broadcast_to(q, slope.shape)[where] for q in (r, theta))
            slope[where] += sum(field.slope_tail(r, theta) for field in self._fields(t))
        return slope

    def _error(self, place: Place, t: float) -> Array:
        r, theta = place
        return self._in_kelvin(_total_error(self._fields(t), r, theta), r, theta, t)

    def _rms_error(self, place: Place, t: float) -> Array:
        r, theta = place
        error = self._in_kelvin(_total_error(self._fields(t), r, None), r, theta, t)
        return error + ROUNDING * abs(self.problem.origin)

    def _in_kelvin(self, error: Array, r: Array, theta: Array, t: float) -> Array:
        """Turn an error in phi into one in T: the larger of T(phi +- error) - T(phi)."""
        if self._stack.constant_k:
            return error
        phi = _phi(self._fields(t), r, theta)
        T = self._stack.temperature(r, phi)
        low = self._stack.temperature(r, phi - error)
        high = self._stack.temperature(r, phi + error)
        return np.asarray(np.maximum(high - T, T - low) + ROUNDING * np.abs(T))

    def _heat_rate(self, face: Face, t: float) -> float:
        """Return normal * k * area * (the sum over m of u_m'(r) mean(Y_m)).

        The face's own condition is integrated instead where it is a given flux, and beside a side
        that draws heat, where all modes carry some and their sum converges slowly.
        """
        stack = self._stack
        flux_is_given = not (face.held or face.convects or face.radiates)
        if flux_is_given or (stack.basis.least_eigenvalue > 0 and not face.held):
            return self._integrated_inflow(face, t)
        mean_slope = float(stack.lift.mean(np.array(face.radius), derivative=True))
        for field in self._fields(t):
            means = np.trim_zeros(stack.basis.means(field.modes), "b")
            index = int(field.stack.shell_at(face.radius))
            slopes = field.profiles(index, np.array([face.radius]), len(means), derivative=True)
            mean_slope += slopes[0] @ means
        area = stack.geometry.area(face.radius)
        return float(face.normal * stack.shells[face.end].k_radial * mean_slope * area)

    def _side_rate(self, side: Face, t: float) -> float:
        """At a sector's apex the flux may be infinite, and the series follows it all the way."""
        stack = self._stack
        if not (side.held and self.problem.solid and stack.angular and stack.power == 1):
            return super()._side_rate(side, t)
        core = self.problem.radii[1]
        place, areas = face_rule(self.problem, side, graded(0, core, _FINEST_AT_APEX * core, 0.1))
        return float(-side.normal * (areas * self._flux(place, t)[1]).sum())

    def _generated(self, t: float) -> float:
        """Integrate the generation where phi = 0, and the gain times phi mode by mode."""
        problem = self.problem
        heat = 0.0
        for shell in problem.shells:
            if not shell.generates:
                continue
            along = self._stack.along in shell.source.variables
            place, volumes = volume_rule(problem, shell, along)
            generation = shell.source(problem.origin, **self._named(place), t=just_before(t))
            heat += float((generation * volumes).sum())
            if slope := gain(problem, shell):
                heat += slope * float(self._mean_phi(place[0].ravel(), t) @ volumes.sum(axis=1))
        return heat

    def _mean_phi(self, r: Array, t: float) -> Array:
        """Return the mean of phi over the surfaces at the radii ``r``."""
        mean = self._stack.lift.mean(r, derivative=False)
        for field in self._fields(t):
            means = np.trim_zeros(
                field.stack.basis.means(field.modes[:_MOST_INTEGRATED_MODES]), "b"
            )
            for index, places in field.stack.by_shell(r):
                mean[places] += field.profiles(index, r[places], len(means), False) @ means
        return mean

    # A first look at a field

    @cached_property
    def _survey_points(self) -> tuple[Array, Array]:
        """A column of radii and a row of angles."""
        r, theta = survey_grid(self.problem, radii=_SURVEY_RADII, angles=_SURVEY_ANGLES)
        return r[:, None], theta

    def _survey(self, fields: Sequence[Bounded]) -> Array:
        """Return T on the `_survey_points`, by (radius, angle)."""
        r, theta = self._survey_points
        return self._stack.temperature(r, _phi(fields, r, theta))

    def _least_factor(self, survey: Array) -> float:
        """Return a little less than the least f(T) in a survey. Errors in phi grow by 1 / f."""
        r, _ = self._survey_points
        return LEAST_K_MARGIN * float(self._stack.per_law(Law.__call__, r, survey).min())

    def _is_within_range(self, enclosure: Array) -> bool:
        """Tell whether phi, between these bounds in each shell, stays in the range of k(T)."""
        pairs = zip(self._stack.shells, enclosure, strict=True)
        return all(_beyond_range(shell.law, phi).max() < 0 for shell, phi in pairs)

    def _check_range(self, fields: Sequence[Bounded]) -> None:
        """Raise `NoSolutionError` if the field surely leaves the range of some k(T)."""
        stack = self._stack
        if stack.constant_k:
            return
        r, theta = self._survey_points
        phi = _phi(fields, r, theta)
        if stack.per_law(_beyond_range, r, phi).max() < -_RANGE_MARGIN * np.ptp(phi):
            return

        def certain_excess(r: Array, theta: Array) -> Array:
            excess = stack.per_law(_beyond_range, r, filtered_total(fields, r, theta))
            return excess - _total_error(fields, r, theta)

        worst = find_extremes(self.problem, certain_excess).max
        if worst.T > 0:
            shell = stack.shells[int(stack.shell_at(worst.r))]
            s = worst.place.get(stack.along, 0.0)
            phi = filtered_total(fields, np.array([worst.r]), np.array([s]))
            shell.law.check(shell.law.temperature(phi), shell.name)
