"""A conductivity that follows any formula in T. Its bounds and integral are found numerically."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple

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
_NEAR = 0.75  # of the temperatures' size: how far the first table reaches. It affects only speed.


@cache
def _scan_steps() -> Array:
    """Return rising steps, on both sides of zero, that crowd around it and reach far."""
    steps = np.concatenate([np.linspace(0, 10, 4001), np.geomspace(1e-12, 1e7, 400)])
    return np.union1d(-steps, steps)


@cache
def _near_steps(stride: int) -> tuple[Array, Array]:
    """Return every ``stride``-th of the `_scan_steps` below `_NEAR`, and all steps among those."""
    steps = _scan_steps()
    seeds = steps[::stride][np.abs(steps[::stride]) < _NEAR]
    return seeds, steps[(seeds[0] <= steps) & (steps <= seeds[-1])]


class _Panels(NamedTuple):
    """Temperatures between which f is smooth, the origin among them, and the integral there."""

    edges: Array
    totals: Array


@dataclass(frozen=True, kw_only=True)
class FormulaLaw(Law):
    """f = ``factor``, an expression or a Python function of T."""

    factor: Data

    keys = ("k_factor",)
    _gauss_points: ClassVar[int] = _PANEL_POINTS
    _parts: ClassVar[int] = 5  # into which a panel is cut, so that `temperature` starts close by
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
        if values.shape != T.shape:
            return np.broadcast_to(values, T.shape)
        return values

    @property
    def _scale(self) -> float:
        """The size of the problem's temperatures, in K."""
        return max(abs(self.origin), self._least_scale)

    @cached_property
    def _scan(self) -> Array:
        """Temperatures that crowd around the origin and reach far beyond any solution."""
        return self.origin + self._scale * _scan_steps()

    @cached_property
    def _centre(self) -> float:
        """The scanned temperature nearest to the origin at which f is well above zero."""
        if NEAR_ZERO <= self._formula(self.origin) < np.inf:
            return self.origin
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

    def _validity(self, T: Array) -> Array:
        """Return 1 where f has neither vanished nor blown up, and else -1."""
        ratio = self._formula(T) / self.typical
        return np.where((ratio > VANISHED) & (ratio < 1 / VANISHED), 1.0, -1.0)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The nearest temperatures on either side of the origin where f vanishes or blows up."""
        ends = sign_changes(self._validity, self._scan)
        low = ends[ends <= self._centre].max(initial=self._scan[0])
        high = ends[ends > self._centre].min(initial=self._scan[-1])
        # Some roundings inward, where f is sure to be valid.
        return float(low + 1e-14 * abs(low)), float(high - 1e-14 * abs(high))

    @cached_property
    def _sure_bounds(self) -> tuple[float, float]:
        """Temperatures within the `bounds`, whose search is spared if f holds around the origin."""
        _, steps = _near_steps(self._scan_stride)
        T = self.origin + self._scale * steps
        if self._centre == self.origin and self._validity(T).min() > 0:
            return float(T[0]), float(T[-1])
        return self.bounds

    def _is_given_at(self, T: Array) -> bool:
        return _within(T, self._sure_bounds) or super()._is_given_at(T)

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

    # The integral. A formula often ends in a singularity, such as that of T^0.7 at 0 K, which takes
    # many panels and which few solutions approach. So the whole table is made only if it is needed.

    @cached_property
    def _all_panels(self) -> _Panels:
        scanned = self._scan[:: self._scan_stride]
        return self._tabulate(merged(np.concatenate([scanned, self.kinks]), *self.bounds, gap=0))

    @cached_property
    def _near_panels(self) -> _Panels:
        """The panels around the origin."""
        steps, _ = _near_steps(self._scan_stride)
        scanned = self.origin + self._scale * steps
        low = max(self._sure_bounds[0], scanned[0])
        high = min(self._sure_bounds[1], scanned[-1])
        if not low < self.origin < high:
            return self._all_panels
        kinks = self.factor.breaks("T", low, high)
        return self._tabulate(merged(np.concatenate([scanned, kinks]), low, high, gap=0))

    def _tabulate(self, seeds: Array) -> _Panels:
        edges = resolve(self._formula, seeds, degree=13, scan=0, local=True)
        starts = spread(edges, np.arange(self._parts) / self._parts)
        edges = np.union1d(starts, [self.origin, edges[-1]])
        points, weights = gauss(self._gauss_points)
        parts = self(spread(edges, points)) @ weights * np.diff(edges)
        at_origin = int(np.searchsorted(edges, self.origin))
        below = -np.cumsum(parts[:at_origin][::-1])[::-1]
        above = np.cumsum(parts[at_origin:])
        return _Panels(edges, np.concatenate([below, [0.0], above]))

    def _integral(self, T: Array) -> Array:
        return self.with_integral(T)[1]

    def with_integral(self, T: Array) -> tuple[Array, Array]:
        """Add a Gauss rule over part of one panel to the tabulated sum of the whole ones."""
        edges, totals = self._near_panels
        if not _within(T, edges):
            edges, totals = self._all_panels
        # Start from the end of the panel that is nearer the origin, so that nothing cancels.
        upper = edges.searchsorted(T, side="right")
        start = np.minimum(np.where(self.origin <= T, upper - 1, upper), len(edges) - 1)
        points, weights = gauss(self._gauss_points)
        width = T - edges[start]
        at = np.empty((*T.shape, len(points) + 1))  # the Gauss points, and then T itself
        at[..., :-1] = edges[start][..., None] + width[..., None] * points
        at[..., -1] = T
        f = self(at)
        return f[..., -1], np.asarray(totals[start] + (f[..., :-1] @ weights) * width)

    def holds_at(self, phi: Array) -> bool:
        return self._is_near(phi) or super().holds_at(phi)

    def temperature_range(self, phi: Array) -> tuple[float, float]:
        """The edges of the panels will do."""
        if not self._is_near(phi):
            return super().temperature_range(phi)
        edges, totals = self._near_panels
        low = edges[totals.searchsorted(phi[0], side="right") - 1]
        return float(low), float(edges[totals.searchsorted(phi[1])])

    def _is_near(self, phi: Array) -> bool:
        """Tell whether these values of the integral lie in `_near_panels` on which f holds."""
        edges, totals = self._near_panels
        low, high = self._sure_bounds
        return bool(low <= edges[0] and edges[-1] <= high) and _within(phi, totals)

    def temperature(self, phi: Array) -> Array:
        """Newton's method, kept between two neighbours in a table of the integral."""
        table_T, table_phi = self._near_panels
        if not _within(np.asarray(phi), table_phi):
            table_T, table_phi = self._all_panels
        row = np.searchsorted(table_phi, phi)
        low = np.append(-np.inf, table_T)[row]
        high = np.append(table_T, np.inf)[row]
        T = np.asarray(np.interp(phi, table_phi, table_T))
        for _ in range(_NEWTON_STEPS):
            before = T
            f, integral = self.with_integral(T)
            T = np.clip(T - (integral - phi) / f, low, high)
            if np.all(np.abs(T - before) <= _LAST_STEP * (np.abs(T) + abs(self.origin))):
                break
        return T


def _within(values: Array, table: Array | tuple[float, float]) -> bool:
    """Tell whether all the values lie between the ends of a rising table."""
    return values.size == 0 or bool(table[0] <= values.min() and values.max() <= table[-1])
