"""A reference solution whose Kirchhoff variable is a sum of series."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.extremes import find_extremes, survey_grid
from ...problem.law import Law
from ...problem.parts import Face
from ..reference import ROUNDING, Reference
from ..separated import Separated, separated
from .summation import Expansion, Part, total

# A survey is a coarse grid, which shows the span of T and the least conductivity.
_SURVEY_RADII = 24
_SURVEY_ANGLES = 19
# Empirical allowances for what lies between its points.
_LEAST_K_MARGIN = 0.8  # the least f(T) may be this share of the least one seen
_RANGE_MARGIN = 0.1  # of the span of phi; a field this far inside the range of k(T) stays inside


class Bounded(Expansion, Protocol):
    """An `Expansion` that bounds its error."""

    def apply_filter(self, phi: Array, r: Array, theta: Array) -> None:
        """Where its plain sum falls short, replace that part of ``phi`` by the filtered sum."""

    def error(self, r: Array, theta: Array | None) -> Array:
        """Bound the error in phi; without ``theta``, its RMS over the surface at ``r``."""


def _filtered_total(fields: Sequence[Bounded], r: Array, theta: Array) -> Array:
    phi = total(fields, r, theta)
    for field in fields:
        field.apply_filter(phi, r, theta)
    return phi


def _total_error(fields: Sequence[Bounded], r: Array, theta: Array | None) -> Array:
    return np.asarray(sum(field.error(r, theta) for field in fields))


def _beyond_range(law: Law, phi: Array) -> Array:
    """Return how far phi lies beyond the bounds of the law; negative inside them."""
    low, high = law.bounds
    excess = np.full_like(phi, -1e300)
    if np.isfinite(low):
        excess = np.maximum(excess, law.integral(low) - phi)
    if np.isfinite(high):
        excess = np.maximum(excess, phi - law.integral(high))
    return excess


class Series(Reference):
    """Evaluates T, the flux and the heat rates from the fields that a subclass supplies."""

    _stack: Separated

    def __init__(self, problem: Problem, terms: int | None) -> None:
        super().__init__(problem, terms)
        self._stack = separated(problem)

    @abstractmethod
    def _fields(self, t: float) -> Sequence[Bounded]:
        """Return the series whose sum is phi at the time ``t``."""

    def _temperature(self, r: Array, theta: Array, t: float) -> Array:
        return self._stack.temperature(r, _filtered_total(self._fields(t), r, theta))

    def _phi_slope(self, r: Array, theta: Array, t: float, part: Part) -> Array:
        return total(self._fields(t), r, theta, part)

    def _error(self, r: Array, theta: Array, t: float) -> Array:
        return self._in_kelvin(_total_error(self._fields(t), r, theta), r, theta, t)

    def _rms_error(self, r: Array, theta: Array, t: float) -> Array:
        error = self._in_kelvin(_total_error(self._fields(t), r, None), r, theta, t)
        return error + ROUNDING * abs(self.problem.origin)

    def _in_kelvin(self, error: Array, r: Array, theta: Array, t: float) -> Array:
        """Turn an error in phi into one in T: the larger of T(phi +- error) - T(phi)."""
        if self._stack.constant_k:
            return error
        phi = total(self._fields(t), r, theta)
        T = self._stack.temperature(r, phi)
        low = self._stack.temperature(r, phi - error)
        high = self._stack.temperature(r, phi + error)
        return np.asarray(np.maximum(high - T, T - low) + ROUNDING * np.abs(T))

    def _heat_rate(self, face: Face, t: float) -> float:
        """Return normal * k * area * (the sum over m of u_m'(r) mean(Y_m)).

        The face's own condition is integrated instead where it is a given flux, and beside a held
        side, where all modes carry heat and their sum converges slowly.
        """
        stack = self._stack
        flux_is_given = not (face.held or face.convects or face.radiates)
        if flux_is_given or (stack.held_side and not face.held):
            return self._integrated_inflow(face, t)
        mean_slope = 0.0
        for field in self._fields(t):
            means = np.trim_zeros(stack.basis.means(field.modes), "b")
            index = int(field.stack.shell_at(face.radius))
            slopes = field.profiles(index, np.array([face.radius]), len(means), derivative=True)
            mean_slope += slopes[0] @ means
        area = stack.geometry.area(face.radius)
        return float(face.normal * stack.shells[face.end].k_radial * mean_slope * area)

    # A first look at a field

    @cached_property
    def _survey_points(self) -> tuple[Array, Array]:
        """A column of radii and a row of angles."""
        r, theta = survey_grid(self.problem, radii=_SURVEY_RADII, angles=_SURVEY_ANGLES)
        return r[:, None], theta

    def _survey(self, fields: Sequence[Bounded]) -> Array:
        """Return T on the `_survey_points`, by (radius, angle)."""
        r, theta = self._survey_points
        return self._stack.temperature(r, total(fields, r, theta))

    def _least_factor(self, survey: Array) -> float:
        """Return a little less than the least f(T) in a survey. Errors in phi grow by 1 / f."""
        r, _ = self._survey_points
        return _LEAST_K_MARGIN * float(self._stack.per_law(Law.__call__, r, survey).min())

    def _check_range(self, fields: Sequence[Bounded]) -> None:
        """Raise `NoSolutionError` if the field surely leaves the range of some k(T)."""
        stack = self._stack
        if stack.constant_k:
            return
        r, theta = self._survey_points
        phi = total(fields, r, theta)
        if stack.per_law(_beyond_range, r, phi).max() < -_RANGE_MARGIN * np.ptp(phi):
            return

        def certain_excess(r: Array, theta: Array) -> Array:
            excess = stack.per_law(_beyond_range, r, _filtered_total(fields, r, theta))
            return excess - _total_error(fields, r, theta)

        worst = find_extremes(self.problem, certain_excess).max
        if worst.T > 0:
            shell = stack.shells[int(stack.shell_at(worst.r))]
            phi = _filtered_total(fields, np.array([worst.r]), np.array([worst.theta]))
            shell.law.check(shell.law.temperature(phi), shell.name)
