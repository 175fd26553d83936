"""Reading a finite-element field anywhere, with NumPy alone."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..problem.arrays import Array, Indices
from ..problem.geometry import Place


def lobatto(degree: int) -> Array:
    """Return the nodes of a Lagrange element on [0, 1]: the ends, and the extremes of P_degree."""
    inner = np.sort(legendre.Legendre.basis(degree).deriv().roots().real)
    return np.concatenate([[0], (inner + 1) / 2, [1]])


@cache
def _legendre_series(nodes: tuple[float, ...], derivative: bool) -> Array:
    """Return, in column a, the series in 2 x - 1 of the polynomial that is 1 at node a alone."""
    series = np.linalg.inv(legendre.legvander(2 * np.array(nodes) - 1, len(nodes) - 1))
    if derivative:
        return np.asarray(2 * legendre.legder(series))
    return np.asarray(series)


def polynomials(nodes: Array, x: Array, derivative: bool = False) -> Array:
    """Return the Lagrange polynomials of ``nodes`` on [0, 1] or their slopes, by node and ``x``."""
    return np.asarray(legendre.legval(2 * x - 1, _legendre_series(tuple(nodes), derivative)))


def _basis(edges: Array, degree: int, x: Array, derivative: bool) -> tuple[Indices, Array]:
    """Return each point's cell, and there the Lagrange polynomials, by node and point.

    A point on an edge belongs to the lower cell.
    """
    cell = np.searchsorted(edges[1:-1], x)
    width = np.diff(edges)[cell]
    values = polynomials(lobatto(degree), (x - edges[cell]) / width, derivative)
    if derivative:
        return cell, values / width
    return cell, values


def _is_open_grid(place: Place) -> bool:
    """Tell whether coordinate i varies along array axis i alone."""
    shape = np.broadcast_shapes(*(q.shape for q in place))
    if len(shape) != len(place):
        return False
    padded = [(1,) * (len(shape) - q.ndim) + q.shape for q in place]
    pairs = enumerate(zip(place, padded, strict=True))
    return all(q.size == own[axis] for axis, (q, own) in pairs)


def _on_grid(values: Array, cells: list[Indices], bases: list[Array]) -> Array:
    """Sum over one coordinate at a time, which takes far fewer terms than over all at once."""
    dimension = len(cells)
    for axis, (cell, basis) in enumerate(zip(cells, bases, strict=True)):
        # Axes: cell along this coordinate, node along it, and all the others.
        by_node = np.moveaxis(values, (axis, dimension), (0, 1))[cell.ravel()]
        summed = np.einsum("pa...,ap->p...", by_node, basis.reshape(len(basis), -1))
        values = np.moveaxis(summed, 0, axis)
    return values


def interpolate(
    lines: Sequence[Array], values: Array, place: Place, along: int | None = None
) -> Array:
    """Return the sum over a, b, ... of values[i, j, ..., a, b, ...] L_a(q_0) L_b(q_1) ...

    Args:
        lines: The edges of the cells along each coordinate.
        values: The field, with an axis of cells for each coordinate, then one of nodes for each.
        place: The points q. The cell (i, j, ...) is the one that holds each.
        along: The index of a coordinate, for the derivative with respect to it.
    """
    degree = values.shape[-1] - 1
    cells = []
    bases = []
    for axis, (edges, q) in enumerate(zip(lines, place, strict=True)):
        cell, basis = _basis(edges, degree, q, derivative=axis == along)
        cells.append(cell)
        bases.append(basis)

    if len(place) == 3 and _is_open_grid(place):  # with fewer, there is little to gain
        return _on_grid(values, cells, bases)
    result = np.zeros(np.broadcast_shapes(*(q.shape for q in place)))
    for node in np.ndindex(values.shape[len(lines) :]):
        term = values[(..., *node)][tuple(cells)]
        for basis, index in zip(bases, node, strict=True):
            term = term * basis[index]
        result += term
    return result
