"""Lagrange elements of any degree for scikit-fem, whose own stop at 2, and its mesh of a grid."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import skfem
from skfem.assembly import Dofs
from skfem.element import ElementH1

from ...meshes.grid import Grid
from ...problem.arrays import Array, Indices
from ..lagrange import polynomials

_MESH_TYPES = {1: skfem.MeshLine1, 2: skfem.MeshQuad1}


def _steps(cell: Any, degree: int) -> Indices:
    """Return the nodes of a reference ``cell`` as whole steps, by node and coordinate.

    scikit-fem wants those at the corners first, then those of each side, then the inner ones. Along
    a side they run the way of the coordinate, on which the two cells beside it agree.
    """
    corners = degree * cell.p.T.astype(int)
    parts: list[Sequence[int]] = [[corner] for corner in range(len(corners))]
    if cell.dim() > 1:
        parts += cell.facets
    parts.append(range(len(corners)))

    steps: list[tuple[int, ...]] = []
    for part in parts:
        ranges: list[Sequence[int]] = []
        for ends in corners[list(part)].T:
            ranges.append(range(1, degree) if np.ptp(ends) else [ends[0]])
        steps += product(*ranges)
    return np.array(steps)


def lagrange_element(dimension: int, nodes: Array) -> Any:
    """Return the class of the element that has these ``nodes`` on [0, 1] along each coordinate."""
    degree = len(nodes) - 1

    class Lagrange(ElementH1):  # type: ignore[misc]
        refdom = _MESH_TYPES[dimension].elem.refdom
        steps = _steps(refdom, degree)
        doflocs = nodes[steps]
        maxdeg = degree * dimension
        nodal_dofs = 1
        facet_dofs = degree - 1 if dimension > 1 else 0
        interior_dofs = (degree - 1) ** dimension

        def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
            """Return basis function ``i`` and its gradient at the points ``X`` of the unit cell."""
            along = list(zip(X, self.steps[i], strict=True))
            values = [polynomials(nodes, x)[step] for x, step in along]
            gradient = []
            for axis, (x, step) in enumerate(along):
                factors = values.copy()
                factors[axis] = polynomials(nodes, x, derivative=True)[step]
                gradient.append(np.prod(factors, axis=0))
            return np.prod(values, axis=0), np.array(gradient)

    return Lagrange


def curved_mesh(grid: Grid) -> tuple[Any, Array]:
    """Return scikit-fem's mesh of a grid, and `Grid.weights` in the order of its nodes."""
    mesh_type = _MESH_TYPES[grid.dimension]
    shape = lagrange_element(grid.dimension, np.linspace(0, 1, grid.order + 1))
    nodes = grid.nodes[(..., *shape.steps.T)].reshape(grid.cell_count, -1).T  # by node and cell

    corners = nodes[: 2**grid.dimension]
    vertices, cells = np.unique(corners, return_inverse=True)
    cells = np.ascontiguousarray(cells.reshape(corners.shape))
    straight = mesh_type(np.ascontiguousarray(grid.points[vertices].T), cells)

    numbering = Dofs(straight, shape())
    ours = np.empty(numbering.N, dtype=int)
    ours[numbering.element_dofs] = nodes
    points = np.ascontiguousarray(grid.points[ours].T)
    return mesh_type(points, cells, elem=shape), grid.weights[ours]
