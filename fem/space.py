"""The dolfinx mesh and function spaces of a `Mesh`, addressed by ring and sector."""

from typing import Any

import numpy as np

from ..meshes import Mesh
from ..problem.arrays import Array, Indices
from ..problem.smoothness.piecewise import inside, spread
from .backend import COMM, basix, dolfinx, ufl


class Space:
    """Lagrange elements on a mesh.

    The last coordinate of the reference cell runs along r, and the one before along theta. Arrays
    "by cell" have the axes: ring, sector, point in the cell.
    """

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.mesh, self.dimension = mesh, mesh.points.shape[1]
        self.cell = "quadrilateral" if self.dimension == 2 else "interval"
        variants = basix.LagrangeVariant
        shape = basix.ufl.element("Lagrange", self.cell, mesh.order, variants.equispaced)
        geometry = ufl.Mesh(basix.ufl.blocked_element(shape, (self.dimension,)))
        cells = mesh.ordered(shape.basix_element.points).astype(np.int64)
        self.domain = dolfinx.mesh.create_mesh(COMM, cells, geometry, mesh.points)
        self.domain.topology.create_connectivity(self.dimension - 1, self.dimension)
        # dolfinx renumbers the cells.
        self.cells = np.argsort(self.domain.topology.original_cell_index).reshape(
            mesh.cells.shape[:2]
        )

        element = basix.ufl.element("Lagrange", self.cell, degree, variants.gll_warped)
        self.V = dolfinx.fem.functionspace(self.domain, element)
        self.nodes: Array = element.basix_element.points
        self.dofs: Indices = self.V.dofmap.list[self.cells]
        self.size = int(self.dofs.max()) + 1

        self.rule = {"quadrature_degree": 2 * degree + 3}
        self.points: Array = basix.make_quadrature(element.cell_type, 2 * degree + 3)[0]
        self._table = element.tabulate(0, self.points)[0].T
        self._spaces = {
            "cell": ("DG", 0),
            "points": basix.ufl.quadrature_element(self.cell, degree=2 * degree + 3),
            # Its nodes are the Gauss points, so on a face it takes the data's own values.
            "face": basix.ufl.element(
                "Lagrange", self.cell, degree + 1, variants.gl_warped, discontinuous=True
            ),
        }
        self.face_nodes: Array = self._spaces["face"].basix_element.points
        self._spaces = {
            kind: dolfinx.fem.functionspace(self.domain, own) for kind, own in self._spaces.items()
        }

    def coefficient(self, kind: str) -> "Coefficient":
        """Return a zero field with a value per "cell", per quadrature "points", or on a "face"."""
        space: Any = self._spaces[kind]
        return Coefficient(dolfinx.fem.Function(space), space.dofmap.list[self.cells])

    def at_points(self, u: Array) -> Array:
        """Return a finite-element function at the quadrature points, by cell."""
        return np.asarray(u[self.dofs] @ self._table)

    def radii(self, local: Array) -> Array:
        """Return r at points of the reference cell, by cell."""
        return spread(self.mesh.radii, local[:, -1])[:, None]

    def angles(self, local: Array) -> Array:
        """Return theta by sector and point. It stays inside the cell, on one side of any jump."""
        edges = self.mesh.angles
        if edges is None:
            return np.zeros((1, len(local)))
        return inside(spread(edges, local[:, 0]), edges[:-1], edges[1:])

    def side(self, outer: bool) -> Indices:
        """Return a cell's local dofs on its inner or outer side, in order of theta."""
        found = np.flatnonzero(np.isclose(self.nodes[:, -1], outer))
        return np.asarray(found[np.argsort(self.nodes[found, 0])])

    def facets(self, sides: list[tuple[int, bool]]) -> Any:
        """Return the measure over the given (ring, outer) sides."""
        last = 3 if self.dimension == 2 else 1
        pairs = [(cell, last * outer) for ring, outer in sides for cell in self.cells[ring]]
        entities = np.array(sorted(pairs), dtype=np.int32).ravel()
        return ufl.Measure("ds", self.domain, 1, self.rule, [(1, entities)])


class Coefficient:
    """A dolfinx function whose values are set by cell: ``coefficient[ring] = values``."""

    def __init__(self, function: Any, dofs: Indices) -> None:
        self.function, self._dofs = function, dofs

    def __setitem__(self, where: Any, values: Array | float) -> None:
        self.function.x.array[self._dofs[where]] = values
