"""Lagrange cells of other solvers: their shape functions, and quadrature over them.

Programs number the higher-order nodes of a cell in different ways, and from degree 3 on they also
place them differently: evenly, or on Gauss-Lobatto points. Only the order of the vertices is
assumed here. The other nodes are recognised by where they lie.
"""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
from numpy.polynomial import legendre

from ...problem import InputError
from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import gauss
from ..readers.shapes import MAX_DEGREE

_INSPECTED = (
    24_000  # about as many nodes belong to the cells from which the places of the nodes are read
)


def _tetrahedron_rule() -> tuple[Array, Array]:
    """Return the symmetric rule of degree 5, whose 14 points do more than the collapsed cube's 27.

    Each orbit is given by the barycentric coordinates of one of its points, and by their weight.
    """
    a, b, c = 0.3108859192633006, 0.09273525031089123, 0.04550370412564965
    orbits = {
        (a, a, a, 1 - 3 * a): 0.01878132095300264,
        (b, b, b, 1 - 3 * b): 0.01224884051939366,
        (c, c, 0.5 - c, 0.5 - c): 0.007091003462846911,
    }
    rule = {point: weight for one, weight in orbits.items() for point in permutations(one)}
    return np.array(list(rule))[:, :3], np.array(list(rule.values()))


@dataclass(frozen=True)
class _Shape:
    """A unit cell. Its first ``simplex_axes`` coordinates add up to at most 1."""

    vertices: tuple[tuple[int, ...], ...]
    simplex_axes: int = 0
    serendipity_nodes: int | None = None  # of the quadratic cell with nodes on its edges only

    @property
    def dimension(self) -> int:
        return len(self.vertices[0])

    def lattice(self, degree: int) -> Indices:
        """Return the nodes in steps of 1 / degree. They are also the powers of the monomials."""
        steps = np.array(list(product(range(degree + 1), repeat=self.dimension)))
        return np.asarray(steps[steps[:, : self.simplex_axes].sum(axis=1) <= degree])

    def serendipity(self) -> tuple[Indices, Indices]:
        """Return the nodes, in steps of 1/2, and the powers of the serendipity cell."""
        steps = self.lattice(2)
        if self.simplex_axes:  # a wedge: no node in the middle of a quadrilateral face
            on_edge = ~((steps[:, -1] == 1) & (steps[:, :-1] == 1).any(axis=1))
            degree_across: Indices = steps[:, :2].sum(axis=1)
        else:
            on_edge = (steps == 1).sum(axis=1) <= 1
            degree_across = steps[:, :-1].max(axis=1)
        kept = (degree_across + steps[:, -1] < 4) & ((steps == 2).sum(axis=1) <= 1)
        return steps[on_edge], steps[kept]

    def lobatto_points(self, steps: Indices, degree: int) -> Array:
        """Return the lattice ``steps``, moved so that every edge has Gauss-Lobatto points."""
        inner = np.sort(legendre.Legendre.basis(degree).deriv().roots().real)
        along_edge = np.concatenate([[0], (inner + 1) / 2, [1]])
        points = along_edge[steps]
        if axes := self.simplex_axes:  # the barycentric coordinates have to add up to 1
            remaining = along_edge[degree - steps[:, :axes].sum(axis=1)]
            points[:, :axes] /= (points[:, :axes].sum(axis=1) + remaining)[:, None]
        return np.asarray(points)

    def rule(self, count: int) -> tuple[Array, Array]:
        """Return Gauss points and weights; on a simplex, those of the cube collapsed onto it."""
        if self.simplex_axes == 3 and count == 3:
            return _tetrahedron_rule()
        x, w = gauss(count)
        index = np.array(list(product(range(count), repeat=self.dimension)))
        points, weights = x[index], w[index].prod(axis=1)
        for axis in range(1, self.simplex_axes):
            room = 1 - points[:, :axis].sum(axis=1)
            points[:, axis] *= room
            weights *= room
        return points, weights


_TRIANGLE = ((0, 0), (1, 0), (0, 1))
_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))
_SHAPES = {
    "line": _Shape(((0,), (1,))),
    "triangle": _Shape(_TRIANGLE, 2),
    "quad": _Shape(_SQUARE, 0, 8),
    "tetra": _Shape(((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)), 3),
    "wedge": _Shape(tuple((*v, z) for z in (0, 1) for v in _TRIANGLE), 2, 15),
    "hexahedron": _Shape(tuple((*v, z) for z in (0, 1) for v in _SQUARE), 0, 20),
}
_ALIASES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}


def _family(cell_type: str) -> str:
    """Return the plain shape of a meshio cell type: "quad" for "quad9"."""
    name = cell_type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
    return _ALIASES.get(name, name)


def _shape_functions(nodes: Array, powers: Indices, x: Array) -> tuple[Array, Array]:
    """Return the nodal functions by point and node, and their derivatives with the axis first."""

    def monomials(x: Array, powers: Indices) -> Array:
        centred = 2 * x - 1  # for the condition of the Vandermonde matrix
        return np.asarray((centred[:, None] ** powers.clip(0)).prod(axis=2))

    inverse = np.linalg.inv(monomials(nodes, powers))
    unit_steps = np.eye(x.shape[1], dtype=int)
    slopes = [2 * monomials(x, powers - step) * (powers @ step) for step in unit_steps]
    return monomials(x, powers) @ inverse, np.array(slopes) @ inverse


def _element(cell_type: str, count: int) -> tuple[_Shape, int, Indices, Indices]:
    """Return the shape, the degree, the nodes as lattice steps, and the powers of the monomials."""
    if shape := _SHAPES.get(_family(cell_type)):
        if count == shape.serendipity_nodes:
            return shape, 2, *shape.serendipity()
        for degree in range(1, MAX_DEGREE + 1):
            if len(steps := shape.lattice(degree)) == count:
                return shape, degree, steps, steps
    raise InputError(
        f"cells of type {cell_type} with {count} nodes are not supported; export a table of points"
    )


def _recognise(shape: _Shape, candidates: Array, cells: Array) -> tuple[Array, float, float]:
    """Match the nodes after the vertices to ``candidates``, their possible unit coordinates.

    ``cells`` holds coordinates by cell, node and axis. Returns the unit coordinates of those nodes,
    and their mean and largest squared distance from where straight sides would put them, in cells.
    """
    from scipy.optimize import linear_sum_assignment

    vertices = np.array(shape.vertices, dtype=float)
    linear = _shape_functions(vertices, shape.lattice(1), candidates)[0]
    if_straight = linear @ cells[:, : len(vertices)]
    sizes = np.ptp(cells, axis=1).max(axis=1) + 1e-300
    offsets = cells[:, len(vertices) :, None] - if_straight[:, None]
    apart = (offsets**2).sum(axis=3) / sizes[:, None, None] ** 2  # by cell, node and candidate
    node, candidate = linear_sum_assignment(apart.mean(axis=0))
    matched = apart[:, node, candidate]
    return candidates[candidate], float(matched.mean()), float(matched.max())


@dataclass(frozen=True)
class CellBlock:
    """Cells of one type, with their shape functions at the quadrature points.

    Attributes:
        nodes: Node numbers, by cell and node. The first ``vertices`` of a cell are its vertices.
        values: The shape functions, by point and node.
        slopes: Their derivatives, by axis of the unit cell, point and node.
        weights: The quadrature weights on the unit cell.
        straight: The cells are of higher order, with every node where straight sides would put it.
    """

    nodes: Indices
    vertices: int
    degree: int
    values: Array
    slopes: Array
    weights: Array
    straight: bool

    @classmethod
    def of(cls, cell_type: str, nodes: Indices, points: Array) -> "CellBlock":
        """Return the block of the cells ``nodes`` of a meshio type, between ``points``."""
        if _family(cell_type) == "pyramid" and nodes.shape[1] == 5:
            cell_type = "hexahedron"  # whose top has shrunk to a point
            nodes = nodes[:, [0, 1, 2, 3, 4, 4, 4, 4]]
        shape, degree, steps, powers = _element(cell_type, nodes.shape[1])
        unit_nodes, straight = np.array(shape.vertices, dtype=float), False
        if degree > 1:
            steps = steps[(steps % degree != 0).any(axis=1)]
            layouts = [steps / degree]
            if degree > 2:
                layouts.append(shape.lobatto_points(steps, degree))
            cells = points[nodes[:: nodes.size // _INSPECTED + 1]]
            matches = [_recognise(shape, layout, cells) for layout in layouts]
            others, _, furthest = min(matches, key=lambda match: match[1])
            unit_nodes = np.vstack([unit_nodes, others])
            straight = furthest < 1e-9
        # The square of the error's leading term needs degree + 2 points each way. In space one
        # less halves the work, and changes the norm by about the same factor on every level.
        x, weights = shape.rule(degree + 2 if shape.dimension < 3 else max(3, degree + 1))
        values, slopes = _shape_functions(unit_nodes, powers, x)
        return cls(nodes, len(shape.vertices), degree, values, slopes, weights, straight)

    @property
    def dimension(self) -> int:
        return len(self.slopes)

    def measures(self, coordinates: Array) -> Array:
        """Return the length, area or volume of each quadrature point, by cell and point.

        ``coordinates`` are those of the cells' nodes, by cell, node and axis.
        """
        tangents = [slope @ coordinates for slope in self.slopes]
        if self.dimension == 1:
            size = np.linalg.norm(tangents[0], axis=-1)
        elif self.dimension == 2:
            size = np.linalg.norm(np.cross(tangents[0], tangents[1]), axis=-1)
        else:
            size = np.abs((np.cross(tangents[0], tangents[1]) * tangents[2]).sum(axis=-1))
        return np.asarray(size * self.weights)
