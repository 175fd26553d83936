"""The shapes of cells, and their names in meshio and VTK."""

from dataclasses import dataclass
from math import comb

import numpy as np

from ...problem.arrays import Indices

# The dimension and the number of vertices. The cells of a Lagrange shape may have further nodes.
LAGRANGE = {
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
_OTHER_DIMENSIONS = {"vertex": 0, "polygon": 2, "polyhedron": 3}
_SERENDIPITY = {("quad", 8), ("wedge", 15), ("hexahedron", 20)}
_ALIASES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}
MAX_DEGREE = 5  # of cells that are integrated; beyond it, monomials lose too many digits


@dataclass(frozen=True)
class Faces:
    """The faces of polyhedra: the ``cell`` of each, its number of nodes, and all those in a row."""

    cell: Indices
    sizes: Indices
    nodes: Indices


@dataclass(frozen=True)
class Block:
    """Cells of one shape and one number of nodes.

    Attributes:
        shape: A key of `LAGRANGE`, "vertex", "polygon" or "polyhedron".
        nodes: By cell and node. The vertices come first, in VTK's order; the rest in any order.
            A polyhedron with fewer vertices than the others repeats one.
        faces: Those of polyhedra, where they are known.
    """

    shape: str
    nodes: Indices
    faces: Faces | None = None

    @property
    def dimension(self) -> int:
        return dimension(self.shape)

    @property
    def vertices(self) -> Indices:
        """By cell and vertex."""
        if self.shape in LAGRANGE:
            return self.nodes[:, : LAGRANGE[self.shape][1]]
        return self.nodes

    @property
    def degree(self) -> int | None:
        """That of the polynomials that the nodes define, or None if they define no usual ones."""
        count = self.nodes.shape[1]
        if (self.shape, count) in _SERENDIPITY:
            return 2
        for p in range(1, MAX_DEGREE + 1):
            if _lagrange_nodes(self.shape, p) == count:
                return p
        return None

    @property
    def meshio_type(self) -> str:
        """Its name in meshio, as "quad" or "quad9"."""
        if self.nodes.shape == self.vertices.shape:
            return self.shape
        return f"{self.shape}{self.nodes.shape[1]}"


def dimension(shape: str) -> int:
    if shape in LAGRANGE:
        return LAGRANGE[shape][0]
    return _OTHER_DIMENSIONS[shape]


def vertex_count(shape: str) -> int:
    """Return the number of vertices of a Lagrange shape, and 1 for any other."""
    if shape in LAGRANGE:
        return LAGRANGE[shape][1]
    return 1


def _lagrange_nodes(shape: str, p: int) -> int | None:
    """Return the number of nodes of a Lagrange cell of degree ``p``."""
    return {
        "line": p + 1,
        "triangle": comb(p + 2, 2),
        "quad": (p + 1) ** 2,
        "tetra": comb(p + 3, 3),
        "pyramid": 5,
        "wedge": comb(p + 2, 2) * (p + 1),
        "hexahedron": (p + 1) ** 3,
    }.get(shape)


def shape_of(cell_type: str) -> str:
    """Return the shape in the name of a cell type: "quad" for "quad9" or "VTK_LAGRANGE_QUAD..."."""
    name = cell_type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
    return _ALIASES.get(name, name)


def from_tensor_order(nodes: Indices) -> Indices:
    """Renumber quadrilaterals or bricks whose vertices run along x first, then y, then z."""
    return nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][: nodes.shape[1]]]


def padded(sizes: Indices, flat: Indices) -> Indices:
    """Return rows of the given sizes as a table, in which a short row repeats its last entry."""
    starts = np.cumsum(sizes) - sizes
    places = np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
    return np.asarray(flat[starts[:, None] + places])


def grouped(groups: Indices, members: Indices) -> Indices:
    """Return a padded row of the distinct members of each group. Groups count from 0."""
    base = int(members.max()) + 1
    group, member = np.divmod(np.unique(groups.astype(np.int64) * base + members), base)
    return padded(np.bincount(group), member)
