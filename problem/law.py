"""The factor f(T) in k(T) = k f(T), and the temperatures between which it holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, ArrayLike
from .data import Data, Table
from .errors import NoSolutionError, bad_value
from .smoothness.piecewise import gauss, merged, resolve, sign_changes, spread

_VANISHED = 1e-13  # a formula that has changed by this factor has left physics behind
_VANISHED_LINEAR = 1e-7  # 1 + beta T below this cannot be told from zero after the transform


@dataclass(frozen=True)
class Law:
    """f(T): either ``1 + beta (T - reference)``, or ``factor``, a formula or a table.

    Outside `bounds` it is continued by a positive constant. A solver's iterates may then stray
    freely, and `check` tells afterwards whether the solution itself did.
    """

    beta: float = 0.0
    reference: float = 0.0
    factor: Data | None = None
    origin: float = 0.0  # a temperature typical of the problem; `integral` starts there

    @property
    def constant(self) -> bool:
        return self.factor is None and self.beta == 0

    def _raw(self, T: ArrayLike) -> Array:
        T = np.asarray(T, dtype=float)
        if self.factor is None:
            return np.asarray(1 + self.beta * (T - self.reference))
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(self.factor.raw({"T": T}), dtype=float), T.shape)

    @cached_property
    def _scan(self) -> Array:
        """Temperatures that crowd around the origin and reach far beyond any solution."""
        size = max(abs(self.origin), 1.0)
        near, far = np.linspace(0, 10, 4001), np.geomspace(1e-12, 1e7, 400)
        steps = size * np.concatenate([near, far])
        return np.unique(np.concatenate([self.origin - steps, self.origin + steps]))

    @cached_property
    def typical(self) -> float:
        """f at the valid temperature nearest to the origin."""
        if self.factor is None:
            return float(self._raw(self.origin)) if self._raw(self.origin) > 1e-3 else 1.0
        return float(self._raw(self._scan[self._nearest]))

    @cached_property
    def _nearest(self) -> int:
        values = self._raw(self._scan)
        valid = np.flatnonzero(np.isfinite(values) & (values > 0))
        if not len(valid):
            source = self.factor and self.factor.source
            raise bad_value("k_factor", source, "is nowhere above zero; k must be positive")
        distance = np.abs(self._scan[valid] - self.origin)
        # Keep clear of a zero of f that lies at or near the origin.
        healthy = values[valid] >= 1e-3 * min(1.0, values[valid].max())
        return int(valid[np.argmin(np.where(healthy, distance, np.inf))])

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The temperatures between which f is given and positive."""
        if isinstance(self.factor, Table):
            return self.factor.rows[0][0], self.factor.rows[-1][0]
        if self.constant:
            return -np.inf, np.inf
        if self.factor is None:
            zero = self.reference - (1 - _VANISHED_LINEAR) / self.beta
            return (zero, np.inf) if self.beta > 0 else (-np.inf, zero)

        def valid(T: Array) -> Array:
            ratio = self._raw(T) / self.typical
            return np.where((ratio > _VANISHED) & (ratio < 1 / _VANISHED), 1.0, -1.0)

        ends, centre = sign_changes(valid, self._scan), self._scan[self._nearest]
        low = ends[ends <= centre].max(initial=self._scan[0])
        high = ends[ends > centre].min(initial=self._scan[-1])
        return float(low + 1e-14 * abs(low)), float(high - 1e-14 * abs(high))

    @cached_property
    def _beyond(self) -> Array:
        """The constants that continue f below and above its bounds."""
        ends = self._raw(np.nan_to_num(self.bounds, posinf=self.origin, neginf=self.origin))
        usable = isinstance(self.factor, Table) | (abs(ends / self.typical - 500) < 499.999)
        return np.where(usable, ends, self.typical)

    def __call__(self, T: ArrayLike) -> Array:
        T = np.asarray(T, dtype=float)
        low, high = self.bounds
        if T.size == 0 or (low <= T.min() and T.max() <= high):
            return self._raw(T)
        below, above = self._beyond
        return np.where(low > T, below, np.where(high < T, above, self._raw(T.clip(low, high))))

    def slope(self, T: Array) -> Array:
        """Return df/dT, accurately enough for a Jacobian."""
        low, high = self.bounds
        if self.factor is None:
            return np.where((low < T) & (high > T), self.beta, 0.0)
        step = 1e-6 * (np.abs(T) + abs(self.origin)) + 1e-30
        left, right = (T - step).clip(low, high), (T + step).clip(low, high)
        return np.asarray((self._raw(right) - self._raw(left)) / np.maximum(right - left, step))

    @cached_property
    def kinks(self) -> Array:
        """Temperatures at which the slope of f jumps."""
        if self.factor is None:
            return np.empty(0)
        low, high = self.bounds
        if not isinstance(self.factor, Table):
            reach = 20 * max(abs(self.origin), 1.0)
            low, high = max(low, self.origin - reach), min(high, self.origin + reach)
        return self.factor.breaks("T", low, high) if low < high else np.empty(0)

    @cached_property
    def panels(self) -> tuple[Array, Array]:
        """Temperatures between which a formula or a table is smooth, and `integral` there."""
        seeds = np.concatenate([self._scan[::40], self.kinks])
        smooth = resolve(
            self._raw, merged(seeds, *self.bounds, gap=0), degree=13, scan=0, local=True
        )
        edges = np.union1d(smooth, [self.origin])
        x, w = gauss(8)
        parts = self(spread(edges, x)) @ w * np.diff(edges)
        at = int(np.searchsorted(edges, self.origin))
        below = -np.cumsum(parts[:at][::-1])[::-1]
        return edges, np.concatenate([below, [0.0], np.cumsum(parts[at:])])

    def integral(self, T: ArrayLike) -> Array:
        """Return the integral of f from `origin` to ``T``."""
        T = np.asarray(T, dtype=float)
        if self.constant:
            return np.asarray(T - self.origin)
        if self.factor is None:
            start, end = np.clip(self.origin, *self.bounds), T.clip(*self.bounds)
            beyond = (T - end) + (start - self.origin)
            return np.asarray((end - start) * self._raw((start + end) / 2) + beyond * self.typical)
        edges, totals = self.panels
        # Start from the end of the panel that is nearer the origin, so that nothing cancels.
        at = (np.searchsorted(edges, T, side="right") - (self.origin <= T)).clip(0, len(edges) - 1)
        x, w = gauss(1 if isinstance(self.factor, Table) else 8)
        width = T - edges[at]
        return np.asarray(
            totals[at] + self(edges[at][..., None] + width[..., None] * x) @ w * width
        )

    def check(self, T: ArrayLike, layer: str, slack: float = 0.0) -> None:
        """Raise `NoSolutionError` if a temperature lies more than ``slack`` outside `bounds`."""
        low, high = self.bounds
        coldest, hottest = float(np.asarray(T).min()), float(np.asarray(T).max())
        if low - slack <= coldest and hottest <= high + slack:
            return
        hot = hottest > high + slack
        if isinstance(self.factor, Table):
            raise NoSolutionError(
                f"{layer}: T reaches about {hottest if hot else coldest:.6g} K, outside k_table, "
                f"which runs from {low:g} to {high:g} K. Extend the table, or reduce the load"
            )
        edge = round(high if hot else low, 6) + 0.0
        vanishes = self._raw(high if hot else low) < 1e-3 * self.typical
        raise NoSolutionError(
            f"{layer}: k(T) {'reaches zero' if vanishes else 'stops being finite'} at "
            f"T = {edge:.6g} K, and the load drives the layer {'above' if hot else 'below'} that, "
            f"so there is no solution. Reduce the {'heating' if hot else 'cooling'}, or check "
            f"{'beta' if self.factor is None else 'k_factor'}"
        )
