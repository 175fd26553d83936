"""Lagrange elements on a grid, addressed by the position of a cell.

An array "by cell" has an axis for each coordinate, along which it counts cells, and a last axis for
points or nodes within the cell. Its first axis so counts rings. Within a cell, the last coordinate
runs fastest. Each backend translates between this order and its own.
"""

from typing import Any, NamedTuple

import numpy as np

from ..meshes.grid import Grid
from ..problem.arrays import Array, Indices
from ..problem.geometry import Place, Side
from ..problem.smoothness.piecewise import gauss, inside, spread
from .lagrange import lobatto, polynomials


class Surface(NamedTuple):
    """One side of all the cells that have one of these ``numbers`` along the coordinate ``axis``.

    ``upper`` tells whether it is their side towards higher values of that coordinate.
    """

    axis: int
    numbers: tuple[int, ...]
    upper: bool

    @classmethod
    def of(cls, side: Side) -> "Surface":
        """Return the surface on a side of the body."""
        if side.normal > 0:
            return cls(side.axis, (-1,), upper=True)
        return cls(side.axis, (0,), upper=False)

    @property
    def cells(self) -> tuple[Any, ...]:
        """The index that picks its cells from an array by cell, and keeps every axis."""
        return *[slice(None)] * self.axis, list(self.numbers)


class Rule(NamedTuple):
    """A quadrature rule in the unit cell: ``points`` by point and coordinate, and ``weights``."""

    points: Array
    weights: Array


def _product(along: list[Array]) -> Array:
    """Return all combinations of the positions ``along`` each coordinate, by point and axis."""
    return np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, len(along))


def _basis(degree: int, count: int, dimension: int) -> Array:
    """Return the basis functions, by node and point, with ``count`` Gauss points each way."""
    along_line = polynomials(lobatto(degree), gauss(count)[0])
    values: Array = np.ones((1, 1))
    for _ in range(dimension):
        values = np.asarray(np.kron(values, along_line))
    return values


def in_our_order(local: Array) -> Indices:
    """Return the indices that sort points of the unit cell, given by point and coordinate."""
    return np.lexsort(np.round(local, 9).T[::-1])  # rounded, so that those on one line are equal


class Space:
    """The unknowns of a grid, and the points at which the weak form is sampled.

    Attributes:
        dofs: The number of the unknown at each node, by cell, as the backend has given it.
        size: The number of unknowns.
        nodes: The element's nodes in the unit cell, by node and coordinate.
        points: The Gauss points, in the same way.
    """

    def __init__(self, grid: Grid, degree: int, dofs: Indices) -> None:
        self.grid = grid
        self.degree = degree
        self.dofs = dofs
        self.size = int(dofs.max()) + 1
        self.nodes = _product([lobatto(degree)] * grid.dimension)
        self.points = gauss_rule(grid.dimension, degree).points
        # The basis functions by node and point: in a cell, and on one of its sides.
        self._in_cell = _basis(degree, gauss_count(grid.dimension, degree), grid.dimension)
        self._on_side = _basis(degree, gauss_count(grid.dimension - 1, degree), grid.dimension - 1)

    def by_ring(self, values: Array) -> Array:
        """Return one value for each ring as an array that broadcasts by cell."""
        return values.reshape(-1, *[1] * self.grid.dimension)

    def at_points(self, u: Array) -> Array:
        """Return the function with the unknowns ``u`` at the Gauss points, by cell."""
        return np.asarray(u[self.dofs] @ self._in_cell)

    def at_surface_points(self, dofs_values: Array) -> Array:
        """Return a function at a surface's Gauss points, from its values at `dofs_on` that."""
        return np.asarray(dofs_values @ self._on_side)

    def nodal_values(self, u: Array) -> Array:
        """Return ``u`` with an axis of cells for each coordinate, then one of nodes for each."""
        return u[self.dofs].reshape(*self.grid.shape, *[self.degree + 1] * self.grid.dimension)

    def place(self, local: Array) -> Place:
        """Return the coordinates of the points ``local`` of the unit cell; they broadcast by cell.

        Each stays just inside its cell, and so on one side of any jump in the data.
        """
        place = []
        for axis, edges in enumerate(self.grid.lines):
            shape = [1] * self.grid.dimension
            shape[axis] = len(edges) - 1
            along = inside(spread(edges, local[:, axis]), edges[:-1], edges[1:])
            place.append(along.reshape(*shape, len(local)))
        return tuple(place)

    def nodes_on(self, surface: Surface) -> Indices:
        """Return which of a cell's nodes lie on ``surface``."""
        return np.flatnonzero(self.nodes[:, surface.axis] == float(surface.upper))

    def dofs_on(self, surface: Surface) -> Indices:
        """Return the unknowns on ``surface``, by cell."""
        return np.asarray(self.dofs[surface.cells][..., self.nodes_on(surface)])


def gauss_count(dimension: int, degree: int) -> int:
    """Return the number of Gauss points each way, in a cell or on a side of this ``dimension``.

    Two basis functions have the degree 2 p, and p + 2 points are exact up to 2 p + 3. The rest is
    for the weight and for curved cells. A brick gets p + 1, which keep the order at half the cost.
    """
    return degree + 1 if dimension == 3 else degree + 2


def gauss_rule(dimension: int, degree: int, surface: Surface | None = None) -> Rule:
    """Return the rule for elements of this ``degree``: in the unit cell, or on a ``surface``."""
    x, w = gauss(gauss_count(dimension if surface is None else dimension - 1, degree))
    points = [x] * dimension
    weights = [w] * dimension
    if surface is not None:
        points[surface.axis] = np.array([float(surface.upper)])
        weights[surface.axis] = np.ones(1)
    return Rule(_product(points), _product(weights).prod(axis=1))
