"""Piecewise polynomials of high degree on an interval."""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import inside


@cache
def _unit_panel(degree: int, open_start: bool, open_end: bool) -> tuple[Array, Array]:
    """Return the nodes on [-1, 1], and the matrix from values there to Legendre coefficients.

    With n = ``degree``, the nodes are the roots of P_(n+1) - P_(n-1) (Lobatto: both ends),
    of P_(n+1) -+ P_n (Radau: one end), or of P_(n+1) (Gauss: neither).
    """
    series = np.zeros(degree + 2)
    series[degree + 1] = 1
    if not open_start and not open_end:
        series[degree - 1] = -1
    elif not open_end:
        series[degree] = -1
    elif not open_start:
        series[degree] = 1
    x = np.sort(legendre.legroots(series).real)
    x -= legendre.legval(x, series) / legendre.legval(x, legendre.legder(series))  # a Newton step
    return x, np.asarray(np.linalg.inv(legendre.legvander(x, degree)))


def graded(start: float, stop: float, finest: float, ratio: float) -> Array:
    """Return start + (stop - start) ratio^k for k = 1, 2, ..., until within ``finest`` of start."""
    count = np.ceil(np.log(finest / abs(stop - start)) / np.log(ratio))
    return start + (stop - start) * ratio ** np.arange(1, max(count, 0) + 1)


class Elements:
    """Nodal polynomials of one ``degree`` on the panels between ``edges``.

    A function is given by its values, with the axes (panel, node). An open end has no node, which
    suits the centre and the poles, where the volume vanishes.

    Attributes:
        nodes: The positions, by (panel, node).
        weights: Those of the quadrature on the nodes, by (panel, node).
    """

    def __init__(
        self, edges: Array, degree: int, *, open_start: bool = False, open_end: bool = False
    ) -> None:
        self.edges = edges
        self.degree = degree
        self._half_widths = np.diff(edges)[:, None] / 2
        last = len(edges) - 2
        panels = [
            _unit_panel(degree, open_start and panel == 0, open_end and panel == last)
            for panel in range(last + 1)
        ]
        self._unit_nodes = np.array([nodes for nodes, _ in panels])
        self._to_modal = np.array([matrix for _, matrix in panels])
        nodes = edges[:-1, None] + self._half_widths * (1 + self._unit_nodes)
        # Just inside their panels, so that data with a jump on an edge are read on the right side.
        self.nodes = inside(nodes, edges[:-1], edges[1:])
        # Only P_0 has an integral over [-1, 1], and that is 2.
        self.weights = 2 * self._to_modal[:, 0] * self._half_widths

    def _legendre(self, x: Array, derivative: bool) -> Array:
        """Return P_k(x) or P_k'(x), with k along a new last axis."""
        if not derivative:
            return np.asarray(legendre.legvander(x, self.degree))
        slopes = legendre.legder(np.eye(self.degree + 1))
        return np.asarray(legendre.legvander(x, self.degree - 1) @ slopes)

    @cached_property
    def slopes(self) -> Array:
        """By (panel, i, j): the slope at node i of the polynomial that is 1 on node j alone."""
        on_unit_panel = self._legendre(self._unit_nodes, True) @ self._to_modal
        return np.asarray(on_unit_panel / self._half_widths[:, :, None])

    def differentiate(self, values: Array) -> Array:
        """Return the slopes at the nodes. Both arrays have the axes (panel and node, any)."""
        by_panel = values.reshape(*self.nodes.shape, -1)
        # A constant has no slope; taking one off keeps the rounding error small on small panels.
        return (self.slopes @ (by_panel - by_panel[:, :1])).reshape(values.shape)

    def against_slopes(self, values: Array) -> Array:
        """Sum ``values`` times each nodal polynomial's slope: the transpose of `differentiate`."""
        by_panel = values.reshape(*self.nodes.shape, -1)
        return (self.slopes.transpose(0, 2, 1) @ by_panel).reshape(values.shape)

    def stiffness(self, coefficient: Array) -> Array:
        """Return the integrals of coefficient * u_i' * u_j', by (panel, i, j).

        ``coefficient`` is given at the nodes, and u_i is the polynomial that is 1 on node i alone.
        """
        weighted = (coefficient * self.weights)[..., None] * self.slopes
        return np.asarray(self.slopes.transpose(0, 2, 1) @ weighted)

    def modal(self, values: Array) -> Array:
        """Return Legendre coefficients by (panel, k, ...), from values by (panel, node, ...)."""
        return np.asarray(np.einsum("ekj,ej...->ek...", self._to_modal, values))

    def antiderivative(self, values: Array) -> tuple[Array, float]:
        """Return the integral from the start to every node, and that to the end."""
        series = legendre.legint(self.modal(values), lbnd=-1, axis=1)
        at_nodes = legendre.legvander(self._unit_nodes, self.degree + 1)
        within_panel = np.einsum("ejk,ek->ej", at_nodes, series) * self._half_widths
        to_panel_ends = np.cumsum((values * self.weights).sum(axis=1))
        to_panel_starts = np.append(0, to_panel_ends[:-1])
        return within_panel + to_panel_starts[:, None], float(to_panel_ends[-1])

    def shape_functions(self, x: Array, derivative: bool = False) -> tuple[Indices, Array]:
        """Return the panel of each point, and that panel's nodal polynomials by (point, node)."""
        panel = np.searchsorted(self.edges[1:-1], x)
        local = (x - self.edges[panel]) / self._half_widths[panel, 0] - 1
        polynomials = self._legendre(local, derivative)
        # All panels share one matrix, except the two at the ends, which may be open.
        count = len(self._to_modal)
        result = polynomials @ self._to_modal[count // 2]
        for end in (0, count - 1):
            result[panel == end] = polynomials[panel == end] @ self._to_modal[end]
        if derivative:
            result /= self._half_widths[panel]
        return panel, result

    def evaluate(self, values: Array, x: Array, derivative: bool = False) -> Array:
        """Interpolate ``values``, which may have one further axis, to the points ``x``."""
        panels, shapes = self.shape_functions(x, derivative)
        result = np.empty((len(x), *values.shape[2:]))
        for panel in np.unique(panels):
            own = panels == panel
            result[own] = shapes[own] @ values[panel]
        return result

    def numbering(self, cuts: Array | None = None) -> Indices:
        """Number the nodes, by (panel, node). Neighbours share one, except at the ``cuts``."""
        first = self.degree * np.arange(len(self.nodes))
        if cuts is not None:
            first += np.searchsorted(np.intersect1d(cuts, self.edges), self.edges[:-1], "right")
        return np.asarray(first[:, None] + np.arange(self.degree + 1))
