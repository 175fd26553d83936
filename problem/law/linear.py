"""A conductivity that is linear in the temperature."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from .base import NEAR_ZERO, ConstantLaw, Law

# phi holds f^2, so an f below about the root of the rounding error cannot be told from zero.
_VANISHED = 1e-7


@dataclass(frozen=True, kw_only=True)
class LinearLaw(Law):
    """f = 1 + beta (T - reference), with ``beta`` in 1/K and not zero, and ``reference`` in K."""

    beta: float
    reference: float

    keys = ("beta", "reference_temperature")

    @classmethod
    def stated(cls, given: Mapping[str, Any], origin: float) -> Law:
        if given["beta"] == 0:
            return ConstantLaw(origin=origin)
        reference = given.get("reference_temperature", 0.0)
        return cls(beta=given["beta"], reference=reference, origin=origin)

    def _formula(self, T: Array | float) -> Array:
        return np.asarray(1 + self.beta * (T - self.reference))

    @cached_property
    def _zero(self) -> float:
        """The temperature at which f has all but vanished."""
        return self.reference - (1 - _VANISHED) / self.beta

    @cached_property
    def bounds(self) -> tuple[float, float]:
        if self.beta > 0:
            return self._zero, np.inf
        return -np.inf, self._zero

    @cached_property
    def typical(self) -> float:
        at_origin = float(self._formula(self.origin))
        return at_origin if at_origin > NEAR_ZERO else 1.0

    @cached_property
    def _start(self) -> float:
        """The temperature within the bounds that is nearest to the origin."""
        low, high = self.bounds
        return min(max(self.origin, low), high)

    @cached_property
    def _at_start(self) -> float:
        return float(self._formula(self._start))

    @cached_property
    def _phi_at_zero(self) -> float:
        return float(self.integral(self._zero))

    def slope(self, T: Array) -> Array:
        low, high = self.bounds
        return np.where((low < T) & (high > T), self.beta, 0.0)

    def _integral(self, T: Array) -> Array:
        """The midpoint rule, which is exact, within the bounds, and a constant f beyond them."""
        if self._start == self.origin and self._is_given_at(T):
            return self._integral_within(T)
        low, high = self.bounds
        start = self._start
        end = np.minimum(np.maximum(T, low), high)
        beyond = (T - end) + (start - self.origin)
        return np.asarray((end - start) * self._formula((start + end) / 2) + beyond * self.typical)

    def with_integral(self, T: Array) -> tuple[Array, Array]:
        if self._start == self.origin and self._is_given_at(T):
            return self._formula(T), self._integral_within(T)
        return super().with_integral(T)

    def _integral_within(self, T: Array) -> Array:
        """Return the `integral`, if both T and the origin lie within the bounds."""
        rise = T - self.origin
        return np.asarray(rise * (self._at_start + self.beta / 2 * rise))

    def temperature(self, phi: Array) -> Array:
        """Solve rise = f x + beta x^2 / 2 for x, in the form that does not cancel at small beta."""
        start = self._start
        f = self._at_start
        if self.beta > 0:
            within_bounds = np.maximum(phi, self._phi_at_zero)
        else:
            within_bounds = np.minimum(phi, self._phi_at_zero)
        rise = within_bounds - (start - self.origin) * self.typical
        root = np.sqrt(np.maximum(f * f + 2 * self.beta * rise, 0))
        return np.asarray(start + 2 * rise / (f + root) + (phi - within_bounds) / self.typical)
