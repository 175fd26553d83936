"""A factor on k or on c that varies with the coordinates, and perhaps with T as well."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array, ArrayLike, Indices, Mask
from ..data import Data
from ..errors import NoSolutionError
from ..smoothness.piecewise import integrate, merged, resolve, scattered
from .base import VANISHED, Law

_SAMPLES = 7  # points of the layer that stand for all, where the factor's course in T is surveyed
_KINK_REACH = 6000.0  # K on either side of the origin, within which kinks are looked for


@dataclass(frozen=True)
class UniformFactor:
    """A `Law` in T alone, with the methods of a `GradedFactor`. It ignores the coordinates."""

    law: Law

    @property
    def variables(self) -> frozenset[str]:
        return self.law.variables

    @property
    def typical(self) -> float:
        return self.law.typical

    @property
    def kinks(self) -> Array:
        return self.law.kinks

    def __call__(self, T: ArrayLike, **at: ArrayLike) -> Array:
        return self.law(T)

    def slope(self, T: ArrayLike, **at: ArrayLike) -> Array:
        return self.law.slope(np.asarray(T, dtype=float))

    def integral(self, T: ArrayLike, **at: ArrayLike) -> Array:
        return self.law.integral(T)

    def check(self, T: ArrayLike, layer: str, slack: float, **at: ArrayLike) -> None:
        self.law.check(T, layer, slack)


@dataclass(frozen=True)
class GradedFactor:
    """f(T, coordinates). Its methods take the coordinates by name, and ignore any that it lacks.

    Where f is not positive and finite, it is replaced by its `typical` value. A solver's iterates
    may then stray freely, and `check` tells afterwards whether the solution itself did.

    Attributes:
        data: f, as it was stated.
        origin: The temperature at which `integral` starts, in K.
        ranges: The name, the lowest and the highest value of each coordinate in the layer.
    """

    data: Data
    origin: float
    ranges: tuple[tuple[str, float, float], ...]
    _seeds: dict[float, Array] = field(default_factory=dict, compare=False, repr=False)

    @property
    def variables(self) -> frozenset[str]:
        """The coordinates on which it depends, and "T" if it does on that."""
        return self.data.variables

    @cached_property
    def _samples(self) -> dict[str, Array]:
        """Points scattered over the layer, by coordinate."""
        shares = scattered(_SAMPLES, len(self.ranges))
        return {
            name: low + (high - low) * own
            for (name, low, high), own in zip(self.ranges, shares, strict=True)
        }

    @cached_property
    def typical(self) -> float:
        """A middling value of f in the layer at the origin. It is positive."""
        values = self.data.unchecked(T=self.origin, **self._samples)
        valid = values[np.isfinite(values) & (values > 0)]
        return float(np.median(valid)) if len(valid) else 1.0

    @cached_property
    def kinks(self) -> Array:
        """Temperatures at which the slope of f jumps, at some points of the layer."""
        low, high = self.origin - _KINK_REACH, self.origin + _KINK_REACH
        found = [
            self.data.breaks("T", low, high, **dict(zip(self._samples, point, strict=True)))
            for point in zip(*self._samples.values(), strict=True)
        ]
        return merged(np.concatenate(found), low, high)[1:-1]

    def _used(self, T: ArrayLike, at: dict[str, ArrayLike]) -> dict[str, ArrayLike]:
        return {"T": T} | {name: at[name] for name in sorted(self.variables - {"T"})}

    def _valid(self, values: Array) -> Mask:
        return np.asarray(np.isfinite(values) & (values > VANISHED * self.typical))

    def __call__(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return f, for T in K."""
        values = self.data.unchecked(**self._used(T, at))
        if "T" not in self.variables:  # then it was found positive when the case was read
            return values
        return np.where(self._valid(values), values, self.typical)

    def slope(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return df/dT."""
        used = self._used(T, at)
        return np.where(self._valid(self.data.unchecked(**used)), self.data.slope("T", **used), 0.0)

    def integral(self, T: ArrayLike, **at: ArrayLike) -> Array:
        """Return the integral of f from `origin` to ``T`` at each point, in K."""
        if "T" not in self.variables:
            return np.asarray(self(T, **at) * (np.asarray(T) - self.origin))
        used = self._used(T, at)
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in used.values()))
        points = dict(zip(used, (x.ravel() for x in arrays), strict=True))
        ends = points.pop("T")

        def integrand(T: Array, point: Indices) -> Array:
            return self(T, **{name: x[point, None] for name, x in points.items()})

        reach = float(np.abs(ends[np.isfinite(ends)] - self.origin).max(initial=0.0))
        return integrate(integrand, self.origin, ends, self._edges(reach)).reshape(arrays[0].shape)

    def _edges(self, reach: float) -> Array:
        """Return temperatures within ``reach`` of the origin that mark out any narrow peak of f."""
        reach = 2.0 ** math.ceil(math.log2(max(reach, 1.0)))  # so that few are ever worked out
        if reach not in self._seeds:
            edges = merged([self.origin, *self.kinks], self.origin - reach, self.origin + reach)
            self._seeds[reach] = resolve(
                lambda T: self(T[..., None], **self._samples), edges, tol=1e-6, most=100
            )
        return self._seeds[reach]

    def check(self, T: ArrayLike, layer: str, slack: float, **at: ArrayLike) -> None:
        """Raise `NoSolutionError` if f is not positive anywhere within ``slack`` K of a ``T``."""
        T = np.asarray(T, dtype=float)
        used = self._used(T, at)
        valid = self._valid(self.data.unchecked(**used))
        for shift in (-slack, slack):
            valid = valid | self._valid(self.data.unchecked(**used | {"T": T + shift}))
        if not valid.all():
            raise NoSolutionError(
                f"{layer}: {self.data.label} is not a positive number at "
                f"{self.data.first_place(~valid, used)}, where the load drives the layer, so there "
                f"is no solution. Reduce the load, or check {self.data.label}"
            )


type Factor = UniformFactor | GradedFactor
