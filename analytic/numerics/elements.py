"""Piecewise polynomials of high degree on an interval."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import inside


@cache
def _reference(degree: int, open_start: bool, open_end: bool) -> tuple[Array, Array]:
    """Return Lobatto, Radau or Gauss nodes on [-1, 1], and the map from values to P_k."""
    series = np.zeros(degree + 2)
    series[-1] = 1
    if not (open_start or open_end):
        series[-3] = -1
    elif open_start != open_end:
        series[-2] = -1 if open_start else 1
    x = np.sort(legendre.legroots(series).real)
    x -= legendre.legval(x, series) / legendre.legval(x, legendre.legder(series))
    return x, np.asarray(np.linalg.inv(legendre.legvander(x, degree)))


def graded(start: float, stop: float, finest: float, ratio: float) -> Array:
    """Return points between ``start`` and ``stop`` that close in on ``start`` by ``ratio``."""
    count = np.ceil(np.log(finest / abs(stop - start)) / np.log(ratio))
    return start + (stop - start) * ratio ** np.arange(1, max(count, 0) + 1)


class Elements:
    """Nodal polynomials on the panels between ``edges``. Values have one row per panel.

    An open end has no node, which suits the centre and the poles, where the volume vanishes.
    """

    def __init__(
        self, edges: Array, degree: int, *, open_start: bool = False, open_end: bool = False
    ) -> None:
        self.edges, self.degree, self.half = edges, degree, np.diff(edges)[:, None] / 2
        last = len(edges) - 2
        kinds = [
            _reference(degree, open_start and e == 0, open_end and e == last)
            for e in range(last + 1)
        ]
        self._unit = np.array([x for x, _ in kinds])
        self._modal = np.array([modal for _, modal in kinds])
        # Just inside their panels, so that data with a jump on an edge are read on the right side.
        self.nodes = inside(edges[:-1, None] + self.half * (1 + self._unit), edges[:-1], edges[1:])
        self.weights = 2 * self._modal[:, 0] * self.half

    def _vander(self, x: Array, derivative: bool) -> Array:
        if not derivative:
            return np.asarray(legendre.legvander(x, self.degree))
        slopes = legendre.legder(np.eye(self.degree + 1))
        return np.asarray(legendre.legvander(x, self.degree - 1) @ slopes)

    def stiffness(self, weight: Array) -> Array:
        """Return, per panel, the integrals of weight u' v'. ``weight`` is given at the nodes."""
        slopes = self._vander(self._unit, True) @ self._modal / self.half[:, :, None]
        return np.asarray(slopes.transpose(0, 2, 1) @ ((weight * self.weights)[..., None] * slopes))

    def modal(self, values: Array) -> Array:
        """Return each panel's Legendre coefficients, along the axis of its nodes."""
        return np.asarray(np.einsum("ekj,ej...->ek...", self._modal, values))

    def antiderivative(self, values: Array) -> tuple[Array, float]:
        """Return the integral from the start to every node, and to the end."""
        series = legendre.legint(self.modal(values), lbnd=-1, axis=1)
        local = np.einsum("ejk,ek->ej", legendre.legvander(self._unit, self.degree + 1), series)
        totals = np.cumsum((values * self.weights).sum(axis=1))
        return local * self.half + np.append(0, totals[:-1])[:, None], float(totals[-1])

    def basis(self, x: Array, derivative: bool = False) -> tuple[Indices, Array]:
        """Return the panel of each point, and the values there of that panel's nodal functions."""
        panel = np.searchsorted(self.edges[1:-1], x)
        rows = self._vander((x - self.edges[panel]) / self.half[panel, 0] - 1, derivative)
        result = rows @ self._modal[len(self._modal) // 2]
        for end in (0, len(self._modal) - 1):
            result[panel == end] = rows[panel == end] @ self._modal[end]
        return panel, result / self.half[panel] if derivative else result

    def evaluate(self, values: Array, x: Array, derivative: bool = False) -> Array:
        """Interpolate ``values``, which may have one further axis, to the points ``x``."""
        panel, rows = self.basis(x, derivative)
        result = np.empty((len(x), *values.shape[2:]))
        for e in np.unique(panel):
            result[panel == e] = rows[panel == e] @ values[e]
        return result

    def numbering(self, cuts: Array | None = None) -> Indices:
        """Number the nodes so that neighbours share one, except across the edges ``cuts``."""
        apart = np.cumsum(np.isin(self.edges[:-1], [] if cuts is None else cuts))
        first = self.degree * np.arange(len(apart)) + apart
        return np.asarray(first[:, None] + np.arange(self.degree + 1))
