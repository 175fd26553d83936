"""Cells between the lines of a box, in any coordinates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..problem.arrays import Array, Indices
from ..problem.geometry import Place
from .lattice import lattice


@dataclass(frozen=True, eq=False)
class Grid:
    """Intervals, quadrilaterals or bricks, with equally spaced nodes in each.

    Attributes:
        order: The polynomial degree of a cell's shape.
        lines: The edges of the cells along each coordinate, in m or radians.
        points: The Cartesian position of each node in m, by node and direction. Directions in
            which the grid does not extend are left out.
        nodes: Node numbers, with an axis of cells for each coordinate, and then an axis of steps
            within the cell for each.
        weights: At each node, the volume of the body per unit length or area of the grid. Round
            an axis it is 2 pi times the distance from that.
    """

    order: int
    lines: tuple[Array, ...]
    points: Array
    nodes: Indices
    weights: Array

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return len(self.lines)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along each coordinate."""
        return tuple(len(edges) - 1 for edges in self.lines)

    @property
    def cell_count(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    def unknowns(self, degree: int) -> Indices:
        """Return the numbers, from 0, of the nodes of elements of this degree, as in `nodes`."""
        return lattice(self.shape[:1], self.shape[1:], degree).nodes

    def ordered(self, local: Array) -> Indices:
        """Return the node numbers by cell and node, in another program's order of nodes.

        Args:
            local: That program's nodes in the unit cell, by node and direction. The directions are
                our coordinates in reverse, so the last one runs along r.
        """
        steps = np.rint(local[:, ::-1] * self.order).astype(int)
        return self.nodes[(..., *steps.T)].reshape(self.cell_count, len(local))


def place_of_steps(lines: Sequence[Array], order: int, steps: Indices) -> Place:
    """Return the coordinates of nodes from their ``steps``, by node and coordinate."""
    return tuple(
        np.interp(along / order, np.arange(len(edges)), edges)
        for along, edges in zip(steps.T, lines, strict=True)
    )


def line_grid(edges: Array, order: int, weight: Callable[[Array], Array]) -> Grid:
    """Return the intervals between ``edges``, in m. ``weight`` gives `Grid.weights` along them."""
    steps, nodes = lattice([len(edges) - 1], [], order)
    (x,) = place_of_steps([edges], order, steps)
    return Grid(order, (edges,), x[:, None], nodes, weight(x))
