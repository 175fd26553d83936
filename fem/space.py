"""The dolfinx mesh and function spaces of a grid, addressed by the position of a cell.

An array "by cell" has an axis for each coordinate, along which it counts cells, and a last axis for
points or nodes within the cell. Its first axis so counts rings.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from ..meshes.grid import Grid
from ..problem.arrays import Array, Indices
from ..problem.geometry import Place, Side
from ..problem.smoothness.piecewise import inside, spread
from .backend import COMM, basix, dolfinx, ufl

_CELL_NAMES = {1: "interval", 2: "quadrilateral", 3: "hexahedron"}

type Sampling = Literal["cell", "points", "face"]


class Surface(NamedTuple):
    """One side of all the cells that have the same ``number`` along the coordinate ``axis``.

    ``upper`` tells whether it is their side towards higher values of that coordinate.
    """

    axis: int
    number: int
    upper: bool

    @classmethod
    def of(cls, side: Side) -> "Surface":
        """Return the surface on a side of the body."""
        if side.normal > 0:
            return cls(side.axis, -1, upper=True)
        return cls(side.axis, 0, upper=False)

    @property
    def cells(self) -> tuple[slice, ...]:
        """The index that picks its cells from an array by cell, and keeps every axis."""
        own = slice(self.number, self.number + 1 or None)
        return *[slice(None)] * self.axis, own


class Coefficient:
    """A dolfinx function whose values are set by cell: ``coefficient[ring] = values``."""

    def __init__(self, function: Any, dofs: Indices) -> None:
        self.function = function
        self._dofs = dofs

    def __setitem__(self, cells: Any, values: Array | float) -> None:
        self.function.x.array[self._dofs[cells]] = values


def _local(points: Array) -> Array:
    """Turn points of basix's unit cell into the order of our coordinates; see `Grid.ordered`."""
    return points[:, ::-1]


class Space:
    """Lagrange elements on a grid.

    Attributes:
        dofs: The number of the unknown at each node, by cell.
        size: The number of unknowns.
        nodes: The element's nodes in the unit cell, by node and coordinate.
        points: The quadrature points, in the same way.
        face_nodes: The points at which a coefficient on a "face" takes its values.
        weight: The grid's weights, interpolated as its shape is.
        dx: The measure over the cells.
    """

    def __init__(self, grid: Grid, degree: int) -> None:
        self.grid = grid
        self.degree = degree
        cell_name = _CELL_NAMES[grid.dimension]
        variants = basix.LagrangeVariant

        shape = basix.ufl.element("Lagrange", cell_name, grid.order, variants.equispaced)
        shape_nodes = grid.ordered(shape.basix_element.points).astype(np.int64)
        mapping = ufl.Mesh(basix.ufl.blocked_element(shape, (grid.dimension,)))
        self.domain = dolfinx.mesh.create_mesh(COMM, shape_nodes, mapping, grid.points)
        self.domain.topology.create_connectivity(grid.dimension - 1, grid.dimension)
        # dolfinx renumbers the cells.
        self._cells = np.argsort(self.domain.topology.original_cell_index).reshape(grid.shape)

        element = basix.ufl.element("Lagrange", cell_name, degree, variants.gll_warped)
        self._cell_type = element.cell_type
        self.V = dolfinx.fem.functionspace(self.domain, element)
        self.nodes = _local(element.basix_element.points)
        self.dofs: Indices = self.V.dofmap.list[self._cells]
        self.size = int(self.dofs.max()) + 1

        # Two basis functions have the degree 2 p. The rest is for the weight and curved cells.
        rule_degree = 2 * degree + 3
        self._rule = {"quadrature_degree": rule_degree}
        self.dx = ufl.Measure("dx", self.domain, metadata=self._rule)
        points, _ = basix.make_quadrature(element.cell_type, rule_degree)
        self.points = _local(points)
        self._basis_at_points = element.tabulate(0, points)[0].T

        # Its nodes are the Gauss points, so on a face it takes the data's own values.
        on_face = basix.ufl.element(
            "Lagrange", cell_name, degree + 1, variants.gl_warped, discontinuous=True
        )
        self.face_nodes = _local(on_face.basix_element.points)
        at_points = basix.ufl.quadrature_element(cell_name, degree=rule_degree)
        self._spaces = {
            "cell": dolfinx.fem.functionspace(self.domain, ("DG", 0)),
            "points": dolfinx.fem.functionspace(self.domain, at_points),
            "face": dolfinx.fem.functionspace(self.domain, on_face),
        }

        weight = self._zero_in(dolfinx.fem.functionspace(self.domain, shape))
        weight[:] = grid.weights[shape_nodes].reshape(*grid.shape, -1)
        self.weight = weight.function

    def _zero_in(self, space: Any) -> Coefficient:
        return Coefficient(dolfinx.fem.Function(space), space.dofmap.list[self._cells])

    def coefficient(self, sampling: Sampling) -> Coefficient:
        """Return a zero field with values per "cell", at quadrature "points", or on a "face"."""
        return self._zero_in(self._spaces[sampling])

    def by_ring(self, values: Array) -> Array:
        """Return one value for each ring as an array that broadcasts by cell."""
        return values.reshape(-1, *[1] * self.grid.dimension)

    def at_points(self, u: Array) -> Array:
        """Return the function with the unknowns ``u`` at the quadrature points, by cell."""
        return np.asarray(u[self.dofs] @ self._basis_at_points)

    def nodal_values(self, u: Array) -> Array:
        """Return ``u`` with an axis of cells for each coordinate, then one of nodes for each."""
        # Rounded, so that nodes on one line sort as equal.
        order = np.lexsort(np.round(self.nodes, 9).T[::-1])
        nodes_per_axis = [self.degree + 1] * self.grid.dimension
        return u[self.dofs[..., order]].reshape(*self.grid.shape, *nodes_per_axis)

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
        """Return which of a cell's nodes lie on ``surface``, in order of position along it."""
        found = np.flatnonzero(np.isclose(self.nodes[:, surface.axis], float(surface.upper)))
        return found[np.lexsort(np.round(self.nodes[found], 9).T)]

    def dofs_on(self, surface: Surface) -> Indices:
        """Return the unknowns on ``surface``, by cell."""
        return self.dofs[surface.cells][..., self.nodes_on(surface)]

    def _facet_number(self, surface: Surface) -> int:
        """Return the number that basix gives to this side of the unit cell."""
        corners = _local(basix.geometry(self._cell_type))
        facets = basix.topology(self._cell_type)[self.grid.dimension - 1]
        on_surface = (corners[facets, surface.axis] == float(surface.upper)).all(axis=1)
        return int(on_surface.argmax())

    def ds(self, groups: Mapping[int, Iterable[Surface]]) -> Any:
        """Return a measure ds, in which ds(n) runs over the surfaces in ``groups[n]``."""
        entities = []
        for number, surfaces in sorted(groups.items()):
            pairs = []
            for surface in surfaces:
                facet = self._facet_number(surface)
                pairs += [(cell, facet) for cell in self._cells[surface.cells].flat]
            entities.append((number, np.array(sorted(pairs), dtype=np.int32).ravel()))
        return ufl.Measure("ds", self.domain, metadata=self._rule, subdomain_data=entities)
