"""Duhamel's integral: how far an eigenfunction lags behind data that change.

An amplitude that obeys a' = g(t) - L a from rest is g(t) / L + E, with the lag

    E(L, t) = -(1 / L) (the integral from 0 to t of exp(-L (t - s)) dg(s)),

where dg includes the jump at the start. The data are followed by polynomials in time, and against
those the integral is a modified spherical Bessel function.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import resolve
from ..numerics.elements import Elements

TIME_DEGREE = 15  # of the polynomials that follow the data
_FORGOTTEN = 45.0  # derived: exp(-45) is far below rounding error
# Outside this range of z, a moment is taken at its limit: constant below, and falling as 1 / z
# above.
_LEAST_Z = 1e-15
_MOST_Z = 1e8


@dataclass(frozen=True)
class Past:
    """The coefficients g of one driver's data, from time 0 to ``edges[-1]``.

    Attributes:
        edges: The ends of the panels in time. On each, x runs from -1 to 1.
        jumps: Those of g at the start of each panel, by (panel, mode).
        slopes: dg/dx as a series of P_k(x), by (panel, k, mode). Constant data have no k.
        integral: That of g over the whole time, by mode.
        misfit: The error of the polynomials, by mode.
    """

    edges: Array
    jumps: Array
    slopes: Array
    integral: Array
    misfit: Array

    @classmethod
    def constant(cls, values: Array, t: float) -> "Past":
        """Return data that step to ``values`` at the start, and stay there."""
        slopes = np.zeros((1, 0, len(values)))
        return cls(np.array([0, t]), values[None], slopes, values * t, np.zeros_like(values))

    @property
    def changes(self) -> bool:
        return self.slopes.size > 0

    @property
    def is_zero(self) -> bool:
        return not (self.changes or self.jumps.any())

    def only(self, columns: Indices) -> "Past":
        """Return the data in some of the modes."""
        by_mode = (self.jumps, self.slopes, self.integral, self.misfit)
        return Past(self.edges, *(own[..., columns] for own in by_mode))

    @property
    def variation(self) -> "Past":
        """Data that only ever rise, and at least as fast as these change, since |P_k| <= 1."""
        slopes = self.slopes
        if self.changes:
            slopes = np.abs(slopes).sum(axis=1, keepdims=True)
        return replace(self, jumps=np.abs(self.jumps), slopes=slopes)

    def lag_table(self, rates: Array) -> Array:
        """Return E by (rate, mode)."""
        if not self.changes:
            return np.asarray(self._after_a_step(rates)[:, None] * self.jumps[0])
        result = np.zeros((len(rates), self.jumps.shape[1]))
        for panel in range(len(self.jumps)):
            live, weights = self._weights(panel, rates)
            result[live] += weights @ np.vstack([self.jumps[panel], self.slopes[panel]])
        return np.asarray(result / -rates[:, None])

    def lags(self, rates: Array, columns: Indices) -> Array:
        """Return E for each rate, with the mode that stands beside it in ``columns``."""
        if not self.changes:
            return np.asarray(self._after_a_step(rates) * self.jumps[0, columns])
        result = np.zeros(len(rates))
        for panel in range(len(self.jumps)):
            live, weights = self._weights(panel, rates)
            changes = np.vstack([self.jumps[panel], self.slopes[panel]])
            result[live] += np.einsum("ek,ke->e", weights, changes[:, columns[live]])
        return result / -rates

    def _after_a_step(self, rates: Array) -> Array:
        """Return E for data that step to 1 at the start."""
        return np.asarray(np.exp(-rates * self.edges[-1]) / -rates)

    def _weights(self, panel: int, rates: Array) -> tuple[Indices, Array]:
        """Return the rates that still feel a panel, and the weights of its jump and its slopes.

        With z = L (the panel's length) / 2, the jump has decayed by exp(-2z) at the panel's end,
        and the integral of exp(z (x - 1)) P_k(x) dx is sqrt(2 pi / z) exp(-z) I_(k+1/2)(z).
        """
        from scipy.special import ive

        age_of_start, age_of_end = self.edges[-1] - self.edges[panel : panel + 2]
        live = np.flatnonzero(rates * age_of_end < _FORGOTTEN)
        rate = rates[live, None]
        z = rate * (age_of_start - age_of_end) / 2 + 1e-300
        in_range = z.clip(_LEAST_Z, _MOST_Z)
        k = np.arange(self.slopes.shape[1])
        moments = np.sqrt(2 * np.pi / in_range) * ive(k + 0.5, in_range)
        moments *= _MOST_Z / np.maximum(z, _MOST_Z)
        return live, np.hstack([np.exp(-2 * z), moments]) * np.exp(-rate * age_of_end)


class History:
    """Follows one driver's data by polynomials in time.

    Args:
        coefficients: Returns the data by (time, mode).
        edges: Times from which to start splitting the panels.
        most: How many panels may be added.
    """

    def __init__(self, coefficients: Callable[[Array], Array], edges: Array, most: int) -> None:
        def weighted(t: Array) -> Array:
            # A mode's lag falls with its rate, and so with the square of its order.
            values = coefficients(t.ravel())
            return values / (1 + np.arange(values.shape[1])) ** 2

        edges = resolve(weighted, edges, degree=TIME_DEGREE, most=most, scan=0)
        self._elements = Elements(edges, TIME_DEGREE)
        nodes = self._elements.nodes
        self._values = coefficients(nodes.ravel()).reshape(*nodes.shape, -1)

    def until(self, t: float) -> Past:
        """Return the part up to the time ``t``, whose last panel is cut short there."""
        all_edges = self._elements.edges
        edges = np.append(all_edges[all_edges < t], t)
        panels = Elements(edges, TIME_DEGREE)
        values = self._values[: len(edges) - 1].copy()  # by (panel, node, mode)
        values[-1] = self._elements.evaluate(self._values, panels.nodes[-1])
        series = panels.modal(values)
        jumps = values[:, 0].copy()
        jumps[1:] -= values[:-1, -1]
        integral = np.diff(edges) @ series[:, 0]
        # The last two coefficients measure a panel's misfit. On one that is short, and long past,
        # that does little harm.
        harm = np.diff(edges) / (t - edges[:-1])
        misfit = harm @ np.abs(series[:, -2:]).sum(axis=1)
        return Past(edges, jumps, np.asarray(legendre.legder(series, axis=1)), integral, misfit)
