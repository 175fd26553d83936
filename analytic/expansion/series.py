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
from ..reference import ROUNDING, Reference
from ..separated import Separated
from .summation import Expansion, Part, total

# A survey is a coarse grid, which shows the span of T and the least conductivity.
_SURVEY_RADII = 24
_SURVEY_ANGLES = 19
# Empirical allowances for what lies between its points.
LEAST_K_MARGIN = 0.8  # the least f(T) may be this share of the least one seen
_RANGE_MARGIN = 0.1  # of the span of phi; a field this far inside the range of k(T) stays inside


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
    low, high = np.clip(law.phi_bounds, -1e300, 1e300)
    return np.asarray(np.maximum(low - phi, phi - high))


class Series(Reference):
    """Evaluates T and the flux from the fields that a subclass supplies."""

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
        if part == "d/dr":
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
        return all(shell.law.holds_at(phi) for shell, phi in pairs)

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
