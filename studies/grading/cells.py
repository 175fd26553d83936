"""Lagrange cells of other solvers: their shape functions, and quadrature over them.

Programs number the higher-order nodes of a cell in different ways. Only the order of the vertices
is assumed here; the other nodes are recognised by where they lie.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import gauss

_VERTICES = {
    "line": "0 1",
    "triangle": "00 10 01",
    "quad": "00 10 11 01",
    "tetra": "000 100 010 001",
    "wedge": "000 100 010 001 101 011",
    "hexahedron": "000 100 110 010 001 101 111 011",
}
_SIMPLEX_AXES = {"triangle": 2, "wedge": 2, "tetra": 3}  # the leading axes that form a simplex
_ALIASES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}
_SERENDIPITY = {("quad", 8), ("hexahedron", 20), ("wedge", 15)}


def family(cell_type: str) -> str:
    """Return the plain shape of a meshio cell type: "quad" for "quad9"."""
    name = cell_type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
    return _ALIASES.get(name, name)


def dimension(cell_type: str) -> int:
    name = family(cell_type)
    other = {"vertex": 0, "polygon": 2}.get(name, 3)
    return len(_VERTICES[name].split()[0]) if name in _VERTICES else other


def _lattice(name: str, degree: int) -> Indices:
    points = np.array(list(product(range(degree + 1), repeat=dimension(name))))
    return np.asarray(points[points[:, : _SIMPLEX_AXES.get(name, 0)].sum(axis=1) <= degree])


def _shape_functions(nodes: Array, powers: Indices, x: Array) -> tuple[Array, Array]:
    """Return the nodal functions at ``x``, and their derivatives with the axis first."""

    def monomials(x: Array, powers: Indices) -> Array:
        return np.asarray((x[:, None] ** powers.clip(0)).prod(axis=2))

    inverse = np.linalg.inv(monomials(nodes, powers))
    slopes = [
        monomials(x, powers - step) * (powers @ step) for step in np.eye(x.shape[1], dtype=int)
    ]
    return monomials(x, powers) @ inverse, np.array(slopes) @ inverse


def _rule(name: str, count: int) -> tuple[Array, Array]:
    """Return a Gauss rule; on a simplex, that of the cube collapsed onto it."""
    x, w = gauss(count)
    index = np.array(list(product(range(count), repeat=dimension(name))))
    points, weights = x[index], w[index].prod(axis=1)
    for axis in range(1, _SIMPLEX_AXES.get(name, 0)):
        room = 1 - points[:, :axis].sum(axis=1)
        points[:, axis] *= room
        weights *= room
    return points, weights


@dataclass(frozen=True)
class CellBlock:
    """Cells of one type, with their shape functions at the quadrature points."""

    nodes: Indices
    vertices: int
    degree: int
    values: Array  # by point and node
    slopes: Array  # by axis, point and node
    weights: Array
    straight: bool  # of higher order, with every node where straight sides would put it

    @classmethod
    def of(cls, cell_type: str, nodes: Indices, points: Array) -> "CellBlock":
        from scipy.optimize import linear_sum_assignment

        name, count = family(cell_type), nodes.shape[1]
        if (name, count) == ("pyramid", 5):  # a brick whose top has shrunk to a point
            name, count, nodes = "hexahedron", 8, nodes[:, [0, 1, 2, 3, 4, 4, 4, 4]]
        degrees = [p for p in (1, 2, 3) if name in _VERTICES and len(_lattice(name, p)) == count]
        if not degrees and (name, count) not in _SERENDIPITY:
            raise InputError(
                f"cells of type {cell_type} with {count} nodes are not supported; export a "
                "table of points"
            )
        degree = degrees[0] if degrees else 2
        powers = steps = _lattice(name, degree)
        if not degrees:
            steps = steps[~((steps[:, -1] == 1) & (steps[:, :-1] == 1).any(axis=1))]
            steps = steps if name == "wedge" else steps[(steps == 1).sum(axis=1) <= 1]
            order = powers[:, :2].sum(axis=1) if name == "wedge" else powers[:, :-1].max(axis=1)
            powers = powers[(order + powers[:, -1] < 4) & ((powers == 2).sum(axis=1) <= 1)]
        corners = np.array([[float(digit) for digit in v] for v in _VERTICES[name].split()])
        others = (steps / degree)[(steps % degree != 0).any(axis=1)]
        straight = False
        if len(others):
            sample = points[nodes[:: len(nodes) // 3000 + 1]]
            flat = (
                _shape_functions(corners, _lattice(name, 1), others)[0] @ sample[:, : len(corners)]
            )
            size = np.ptp(sample, axis=1).max(axis=1)[:, None, None, None] + 1e-300
            apart = (((sample[:, len(corners) :, None] - flat[:, None]) / size) ** 2).sum(axis=3)
            given, found = linear_sum_assignment(apart.mean(axis=0))
            others, straight = others[found], bool(apart[:, given, found].max() < 1e-9)
        x, weights = _rule(name, degree + 2 if dimension(name) < 3 else max(3, degree + 1))
        values, slopes = _shape_functions(np.vstack([corners, others]), powers, x)
        return cls(nodes, len(corners), degree, values, slopes, weights, straight)

    def measures(self, coordinates: Array) -> Array:
        """Return the length, area or volume at each quadrature point of cells with these nodes."""
        tangents = [slope @ coordinates for slope in self.slopes]
        if len(tangents) == 1:
            return np.asarray(np.linalg.norm(tangents[0], axis=-1) * self.weights)
        normal = np.cross(tangents[0], tangents[1])
        size = (
            np.linalg.norm(normal, axis=-1)
            if len(tangents) == 2
            else (normal * tangents[2]).sum(axis=-1)
        )
        return np.asarray(np.abs(size) * self.weights)
