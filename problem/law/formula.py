"""A conductivity that follows any formula in T. Its bounds and integral are found numerically."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from ..data import Data, Table
from ..errors import bad_value
from ..smoothness.piecewise import gauss, merged, resolve, sign_changes, spread
from .base import NEAR_ZERO, VANISHED, ConstantLaw, Law

_KINK_REACH = 20  # kinks are looked for within this many times |origin| of the origin
_PANEL_POINTS = 8  # Gauss points on a panel: exact to degree 15, where f is resolved to degree 13
_NEWTON_STEPS = 30  # at most; from a bracketed guess, about three are taken
_LAST_STEP = 1e-12  # of T. Convergence is quadratic, so what such a step leaves is rounding error


@dataclass(frozen=True, kw_only=True)
class FormulaLaw(Law):
    """f = ``factor``, an expression or a Python function of T."""

    factor: Data

    keys = ("k_factor",)
    _gauss_points: ClassVar[int] = _PANEL_POINTS
    _least_scale: ClassVar[float] = 1.0  # K
    _scan_stride: ClassVar[int] = 40  # scanned temperatures to a first panel of the integral

    @classmethod
    def stated(cls, given: Mapping[str, Any], origin: float) -> Law:
        key = cls.keys[0]
        factor = given[key]
        if factor.variables - {"T"}:  # a `GradedFactor` takes its place
            return ConstantLaw(origin=origin)
        if isinstance(factor, Table):
            raise bad_value(key, factor.source, f"is a table; give it as {cls.symbol}_table")
        if not factor.variables and factor() <= 0:
            raise bad_value(key, factor.source, "must be above zero")
        return cls(factor=factor, origin=origin)

    def _formula(self, T: Array | float) -> Array:
        T = np.asarray(T, dtype=float)
        with np.errstate(all="ignore"):
            values = np.asarray(self.factor.raw({"T": T}), dtype=float)
        return np.broadcast_to(values, T.shape)

    @property
    def _scale(self) -> float:
        """The size of the problem's temperatures, in K."""
        return max(abs(self.origin), self._least_scale)

    @cached_property
    def _scan(self) -> Array:
        """Temperatures that crowd around the origin and reach far beyond any solution."""
        near = np.linspace(0, 10, 4001)
        far = np.geomspace(1e-12, 1e7, 400)
        steps = self._scale * np.concatenate([near, far])
        return np.unique(np.concatenate([self.origin - steps, self.origin + steps]))

    @cached_property
    def _centre(self) -> float:
        """The scanned temperature nearest to the origin at which f is well above zero."""
        values = self._formula(self._scan)
        valid = np.isfinite(values) & (values > 0)
        if not valid.any():
            hint = f"is nowhere above zero; {self.symbol} must be positive"
            raise bad_value(self.keys[0], self.factor.source, hint)
        least = NEAR_ZERO * min(1.0, values[valid].max())
        candidates = self._scan[valid & (values >= least)]
        return float(candidates[np.argmin(np.abs(candidates - self.origin))])

    @cached_property
    def typical(self) -> float:
        return float(self._formula(self._centre))

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The nearest temperatures on either side of the origin where f vanishes or blows up."""

        def validity(T: Array) -> Array:
            ratio = self._formula(T) / self.typical
            return np.where((ratio > VANISHED) & (ratio < 1 / VANISHED), 1.0, -1.0)

        ends = sign_changes(validity, self._scan)
        low = ends[ends <= self._centre].max(initial=self._scan[0])
        high = ends[ends > self._centre].min(initial=self._scan[-1])
        # Some roundings inward, where f is sure to be valid.
        return float(low + 1e-14 * abs(low)), float(high - 1e-14 * abs(high))

    @cached_property
    def _continuation(self) -> tuple[float, float]:
        """f keeps its value at a bound, unless it has vanished or blown up there."""
        ends = self._formula(np.array(self.bounds))
        ratio = ends / self.typical
        moderate = (ratio > NEAR_ZERO) & (ratio < 1 / NEAR_ZERO)
        below, above = np.where(moderate, ends, self.typical)
        return float(below), float(above)

    def slope(self, T: Array) -> Array:
        low, high = self.bounds
        return np.where(
            (low <= T) & (high >= T), self.factor.slope("T", T=np.clip(T, low, high)), 0.0
        )

    @cached_property
    def kinks(self) -> Array:
        low = max(self.bounds[0], self.origin - _KINK_REACH * self._scale)
        high = min(self.bounds[1], self.origin + _KINK_REACH * self._scale)
        if low >= high:
            return np.empty(0)
        return self.factor.breaks("T", low, high)

    @cached_property
    def _panels(self) -> tuple[Array, Array]:
        """Temperatures between which f is smooth, the origin among them, and `integral` there."""
        scanned = self._scan[:: self._scan_stride]
        seeds = merged(np.concatenate([scanned, self.kinks]), *self.bounds, gap=0)
        edges = resolve(self._formula, seeds, degree=13, scan=0, local=True)
        edges = np.union1d(edges, [self.origin])
        points, weights = gauss(_PANEL_POINTS)
        parts = self(spread(edges, points)) @ weights * np.diff(edges)
        at_origin = int(np.searchsorted(edges, self.origin))
        below = -np.cumsum(parts[:at_origin][::-1])[::-1]
        above = np.cumsum(parts[at_origin:])
        return edges, np.concatenate([below, [0.0], above])

    def _integral(self, T: Array) -> Array:
        """Add a Gauss rule over part of one panel to the tabulated sum of the whole ones."""
        edges, totals = self._panels
        # Start from the end of the panel that is nearer the origin, so that nothing cancels.
        upper = np.searchsorted(edges, T, side="right")
        start = np.where(self.origin <= T, upper - 1, upper).clip(0, len(edges) - 1)
        points, weights = gauss(self._gauss_points)
        width = T - edges[start]
        mean = self(edges[start][..., None] + width[..., None] * points) @ weights
        return np.asarray(totals[start] + mean * width)

    def temperature(self, phi: Array) -> Array:
        """Newton's method, kept between two neighbours in a table of the integral."""
        edges = self._panels[0]
        table_T = np.union1d(edges, spread(edges, gauss(4)[0]))
        table_phi = self.integral(table_T)
        row = np.searchsorted(table_phi, phi)
        low = np.append(-np.inf, table_T)[row]
        high = np.append(table_T, np.inf)[row]
        T = np.asarray(np.interp(phi, table_phi, table_T))
        for _ in range(_NEWTON_STEPS):
            before = T
            T = np.clip(T - (self.integral(T) - phi) / self(T), low, high)
            if np.all(np.abs(T - before) <= _LAST_STEP * (np.abs(T) + abs(self.origin))):
                break
        return T
