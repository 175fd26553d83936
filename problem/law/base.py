"""What every material law provides, and the law of a constant conductivity."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, final

import numpy as np

from ..arrays import Array, ArrayLike
from ..errors import NoSolutionError

# An f below this share of its usual size counts as near zero. Chosen, not derived: it picks
# starting values and words, and sets no accuracy.
NEAR_ZERO = 1e-3
# A factor below this share of its usual size is the rounding error of a zero.
VANISHED = 1e-13


@dataclass(frozen=True, kw_only=True)
class Law(ABC):
    """f(T), and the temperatures between which it holds.

    Outside `bounds` it is continued by a positive constant. A solver's iterates may then stray
    freely, and `check` tells afterwards whether the solution itself did.

    Attributes:
        origin: A temperature typical of the problem, in K, at which `integral` starts.
        keys: The keys of a layer that state the law. The first selects it.
        symbol: Of the property that it multiplies.
        constant: Whether f is 1 at every temperature.
    """

    origin: float

    keys: ClassVar[tuple[str, ...]]
    symbol: ClassVar[str] = "k"
    constant: ClassVar[bool] = False

    # What a law defines

    @classmethod
    @abstractmethod
    def stated(cls, given: Mapping[str, Any], origin: float) -> "Law":
        """Return the law for the ``given`` keys of a layer, or raise `InputError`."""

    @abstractmethod
    def _formula(self, T: Array) -> Array:
        """Return f(T) as it was stated, whatever the bounds."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The temperatures between which f is given and positive."""

    @property
    @abstractmethod
    def typical(self) -> float:
        """f at or near the origin. It is positive."""

    @abstractmethod
    def slope(self, T: Array) -> Array:
        """Return df/dT, accurately enough for a Jacobian."""

    @abstractmethod
    def _integral(self, T: Array) -> Array:
        """Return `integral`, with f continued beyond its bounds."""

    @abstractmethod
    def temperature(self, phi: Array) -> Array:
        """Return the T at which `integral` equals ``phi``."""

    @property
    def kinks(self) -> Array:
        """Temperatures at which the slope of f jumps."""
        return np.empty(0)

    def temperature_range(self, phi: Array) -> tuple[float, float]:
        """Return temperatures that enclose those of the lower and the upper value of ``phi``."""
        low, high = self.temperature(phi).tolist()
        return low, high

    def with_integral(self, T: Array) -> tuple[Array, Array]:
        """Return f(T) and its `integral`, which may share some work."""
        return self(T), self.integral(T)

    def _is_given_at(self, T: Array) -> bool:
        """Tell whether all these temperatures lie within the `bounds`."""
        low, high = self.bounds
        return T.size == 0 or bool(low <= T.min() and T.max() <= high)

    @property
    def _continuation(self) -> tuple[float, float]:
        """The constants that continue f below and above its bounds."""
        return self.typical, self.typical

    # What follows

    @property
    def variables(self) -> frozenset[str]:
        """The variable T, unless f is 1."""
        return frozenset() if self.constant else frozenset("T")

    @final
    def __call__(self, T: ArrayLike) -> Array:
        """Return f(T), for T in K."""
        T = np.asarray(T, dtype=float)
        if self._is_given_at(T):
            return self._formula(T)
        low, high = self.bounds
        below, above = self._continuation
        return np.select([low > T, high < T], [below, above], self._formula(T.clip(low, high)))

    @final
    def integral(self, T: ArrayLike) -> Array:
        """Return Kirchhoff's variable phi, the integral of f from `origin` to ``T``, in K."""
        return np.asarray(self._integral(np.asarray(T, dtype=float)))

    @cached_property
    def phi_bounds(self) -> tuple[float, float]:
        """The `integral` at the `bounds`, of which an infinite one stays so."""
        low, high = (float(self.integral(T)) if np.isfinite(T) else T for T in self.bounds)
        return low, high

    def holds_at(self, phi: Array) -> bool:
        """Tell whether all these values of the `integral` lie strictly within its bounds."""
        low, high = self.phi_bounds
        return bool(low < phi.min() and phi.max() < high)

    def check(self, T: ArrayLike, layer: str, slack: float = 0.0) -> None:
        """Raise `NoSolutionError` if a temperature lies more than ``slack`` outside `bounds`."""
        low, high = self.bounds
        coldest = float(np.asarray(T).min())
        hottest = float(np.asarray(T).max())
        if low - slack <= coldest and hottest <= high + slack:
            return
        if hottest > high + slack:
            raise NoSolutionError(f"{layer}: {self._why_out_of_range(hottest, high)}")
        raise NoSolutionError(f"{layer}: {self._why_out_of_range(coldest, low)}")

    def _why_out_of_range(self, reached: float, bound: float) -> str:
        """Return the message for a solution that has ``reached`` a T beyond a ``bound``."""
        if self._formula(np.asarray(bound)) < NEAR_ZERO * self.typical:
            fate = "reaches zero"
        else:
            fate = "stops being finite"
        if reached > bound:
            direction, load = "above", "heating"
        else:
            direction, load = "below", "cooling"
        shown = round(bound, 6) + 0.0  # without a negative zero
        return (
            f"{self.symbol}(T) {fate} at T = {shown:.6g} K, and the load drives the layer "
            f"{direction} that, so there is no solution. Reduce the {load}, or check {self.keys[0]}"
        )


class ConstantLaw(Law):
    """f = 1."""

    keys = ("k",)
    constant = True
    bounds = (-np.inf, np.inf)
    typical = 1.0

    @classmethod
    def stated(cls, given: Mapping[str, Any], origin: float) -> Law:
        return cls(origin=origin)

    def _formula(self, T: Array) -> Array:
        return np.ones_like(T)

    def slope(self, T: Array) -> Array:
        return np.zeros(np.shape(T))

    def _integral(self, T: Array) -> Array:
        return T - self.origin

    def temperature(self, phi: Array) -> Array:
        return self.origin + phi
