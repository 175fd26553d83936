"""The weak form in UFL. Each form is compiled once per dimension and degree, never per case."""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from ...meshes.grid import Grid
from ...problem.arrays import Array, Indices
from ..forms import Forms, Sampled
from ..ranks import ALONE, Ranks
from ..space import Space, Surface, gauss_count, in_our_order
from .compiling import compiled
from .libraries import COMM, basix, dolfinx, ufl

_CELL_NAMES = {1: "interval", 2: "quadrilateral", 3: "hexahedron"}


def _local(points: Array) -> Array:
    """Turn points of basix's unit cell into the order of our coordinates; see `Grid.ordered`."""
    return points[:, ::-1]


def _own_cells(grid: Grid, ranks: Ranks) -> Indices:
    """Return the flat indices of this rank's cells, which lie in a belt round the axis."""
    numbers = np.arange(grid.cell_count).reshape(grid.shape)
    return np.sort(ranks.share(np.moveaxis(numbers, 0, -1).ravel()))


class _Coefficient:
    """A dolfinx function whose values are set by cell.

    Args:
        space: Its function space.
        dofs: Its unknowns, by dolfinx's cell and by point.
        cells: dolfinx's number for each cell of the grid, or -1 for another rank's.
    """

    def __init__(self, space: Any, dofs: Indices, cells: Indices) -> None:
        self.function = dolfinx.fem.Function(space)
        self._dofs = dofs
        self._cells = cells

    def set(self, values: Sampled, surface: Surface | None = None) -> None:
        """Set it in all cells, or in those on a ``surface``."""
        if surface is None and np.ndim(values) == 0:
            self.function.x.array[:] = values
            return
        cells = self._cells if surface is None else self._cells[surface.cells]
        values = np.broadcast_to(values, (*cells.shape, self._dofs.shape[1]))
        own = cells >= 0
        self.function.x.array[self._dofs[cells[own]]] = values[own]


class DolfinxForms(Forms):
    """The forms, assembled by dolfinx on a mesh of this rank's cells.

    In that mesh a collapsed side keeps all its nodes, so that every cell is an ordinary one. The
    terms of those nodes are added up as dolfinx's numbers are turned into `Grid.unknowns`.
    """

    def __init__(self, grid: Grid, degree: int, ranks: Ranks = ALONE) -> None:
        self.ranks = ranks
        self.space = Space(grid, degree, grid.unknowns(degree).reshape(*grid.shape, -1))
        cell_name = _CELL_NAMES[grid.dimension]
        variants = basix.LagrangeVariant

        own = _own_cells(grid, ranks)
        has_share = len(own) > 0
        if not has_share:  # with more ranks than cells, it takes one and gives it no weight
            own = np.zeros(1, dtype=int)
        shape = basix.ufl.element("Lagrange", cell_name, grid.order, variants.equispaced)
        shape_nodes = grid.ordered(shape.basix_element.points)[own]
        used, renumbered = np.unique(shape_nodes, return_inverse=True)
        mapping = ufl.Mesh(basix.ufl.blocked_element(shape, (grid.dimension,)))
        self._domain = dolfinx.mesh.create_mesh(
            COMM, renumbered.reshape(shape_nodes.shape).astype(np.int64), mapping, grid.points[used]
        )
        topology = self._domain.topology
        topology.create_connectivity(grid.dimension - 1, grid.dimension)
        in_grid = own[topology.original_cell_index]  # dolfinx renumbers the cells
        self._cells = np.full(grid.shape, -1)
        self._cells.flat[in_grid] = np.arange(len(own))

        element = basix.ufl.element("Lagrange", cell_name, degree, variants.gll_warped)
        self._cell_type = element.cell_type
        self._V, dofs, _ = self._space_of(element, element.basix_element.points)
        self._u = dolfinx.fem.Function(self._V)
        self._unknowns = np.empty(len(self._u.x.array), dtype=np.int32)  # by dolfinx's number
        self._unknowns[dofs] = self.space.dofs.reshape(grid.cell_count, -1)[in_grid]

        self._weight = _Coefficient(*self._space_of(shape, shape.basix_element.points))
        weights = grid.weights[grid.nodes].reshape(*grid.shape, -1)
        self._weight.set(weights if has_share else 0.0)

        rule_degree = 2 * gauss_count(grid.dimension, degree) - 1  # the points of `gauss_rule`
        self._rule = {"quadrature_degree": rule_degree}
        points, _ = basix.make_quadrature(element.cell_type, rule_degree)
        quadrature = basix.ufl.quadrature_element(cell_name, degree=rule_degree)
        at_points = self._space_of(quadrature, points)
        pairs = combinations_with_replacement(range(grid.dimension), 2)
        self._k = {ij: _Coefficient(*at_points) for ij in pairs}
        self._factor = _Coefficient(*at_points)
        self._slope = _Coefficient(*at_points)
        self._density = _Coefficient(*at_points)

        # Its nodes are the Gauss points, so on a surface it takes the data's own values.
        on_surface = basix.ufl.element(
            "Lagrange", cell_name, degree + 1, variants.gl_warped, discontinuous=True
        )
        self._on_surface = _Coefficient(
            *self._space_of(on_surface, on_surface.basix_element.points)
        )
        self._surface_forms: dict[tuple[Surface, bool], Any] = {}
        self._compile_cell_forms()

    def _space_of(self, element: Any, points: Array) -> tuple[Any, Indices, Indices]:
        """Return the arguments of a `_Coefficient` whose unknowns lie at these ``points``."""
        space = dolfinx.fem.functionspace(self._domain, element)
        return space, space.dofmap.list[:, in_our_order(_local(points))], self._cells

    def _conductivity(self) -> Any:
        """Return the tensor K in Cartesian components."""
        dimension = self.space.grid.dimension
        if dimension == 1:
            return self._k[0, 0].function
        mapping = ufl.Jacobian(self._domain)
        tangents = [mapping[:, column] for column in reversed(range(dimension))]
        e = [tangent / ufl.sqrt(ufl.dot(tangent, tangent)) for tangent in tangents]
        K = ufl.zero(dimension, dimension)
        for (i, j), k in self._k.items():
            K += k.function * ufl.outer(e[i], e[j])
            if i != j:
                K += k.function * ufl.outer(e[j], e[i])
        return K

    def _compile_cell_forms(self) -> None:
        w = ufl.TrialFunction(self._V)
        v = ufl.TestFunction(self._V)
        K = self._conductivity()
        f = self._factor.function
        density = self._density.function
        weight = self._weight.function
        dx = ufl.Measure("dx", self._domain, metadata=self._rule)

        def conduct(field: Any) -> Any:
            return ufl.dot(K * ufl.grad(field), ufl.grad(v))

        tangent = f * conduct(w) + self._slope.function * w * conduct(self._u) + density * w * v
        self._conduction = compiled(f * conduct(self._u) * weight * dx)
        self._load = compiled(density * v * weight * dx)
        self._tangent = compiled(tangent * weight * dx)

    def _vector(self, form: Any) -> Array:
        terms = dolfinx.fem.assemble_vector(form).array
        return self.ranks.total(np.bincount(self._unknowns, terms, self.space.size).astype(float))

    def _matrix(self, form: Any) -> sparse.csr_array:
        terms = sparse.csr_array(dolfinx.fem.assemble_matrix(form).to_scipy())
        unknowns = self._unknowns
        entries = terms.data, (unknowns.repeat(np.diff(terms.indptr)), unknowns[terms.indices])
        return sparse.csr_array(entries, shape=(self.space.size,) * 2)

    def set_conductivity(self, k: Mapping[tuple[int, int], Sampled]) -> None:
        for ij, component in self._k.items():
            component.set(k.get(ij, 0.0))

    def conduction(self, u: Array, factor: Sampled) -> Array:
        self._u.x.array[:] = u[self._unknowns]
        self._factor.set(factor)
        return self._vector(self._conduction)

    def load(self, density: Sampled) -> Array:
        self._density.set(density)
        return self._vector(self._load)

    def tangent(
        self, u: Array, factor: Sampled, slope: Sampled, uptake: Sampled
    ) -> sparse.csr_array:
        self._u.x.array[:] = u[self._unknowns]
        self._factor.set(factor)
        self._slope.set(slope)
        self._density.set(uptake)
        return self._matrix(self._tangent)

    # Surfaces

    def _ds(self, surface: Surface) -> Any:
        """Return the measure over ``surface``."""
        corners = _local(basix.geometry(self._cell_type))
        facets = basix.topology(self._cell_type)[self.space.grid.dimension - 1]
        facet = (corners[facets, surface.axis] == float(surface.upper)).all(axis=1).argmax()
        pairs = sorted((cell, facet) for cell in self._cells[surface.cells].flat if cell >= 0)
        entities = [(0, np.array(pairs, dtype=np.int32).ravel())]
        count = gauss_count(self.space.grid.dimension - 1, self.space.degree)
        return ufl.Measure("ds", self._domain, 0, {"quadrature_degree": 2 * count - 1}, entities)

    def _surface_form(self, surface: Surface, values: Sampled, *, bilinear: bool) -> Any:
        """Return the form <values, v> or <values w, v>, with the ``values`` set."""
        if (surface, bilinear) not in self._surface_forms:
            integrand = self._on_surface.function * ufl.TestFunction(self._V)
            if bilinear:
                integrand *= ufl.TrialFunction(self._V)
            form = compiled(integrand * self._weight.function * self._ds(surface))
            self._surface_forms[surface, bilinear] = form

        # Each point of the cell takes the value at the point of the surface that it faces.
        values = np.atleast_1d(values)
        if values.shape[-1] > 1:
            counts = [self.space.degree + 2] * self.space.grid.dimension
            indices = np.indices(counts).reshape(len(counts), -1)
            along_surface = np.delete(indices, surface.axis, axis=0)
            values = values[..., np.ravel_multi_index(tuple(along_surface), counts[1:])]
        self._on_surface.set(values, surface)
        return self._surface_forms[surface, bilinear]

    def surface_load(self, surface: Surface, flux: Sampled) -> Array:
        return self._vector(self._surface_form(surface, flux, bilinear=False))

    def surface_matrix(self, surface: Surface, conductance: Sampled) -> sparse.csr_array:
        return self._matrix(self._surface_form(surface, conductance, bilinear=True))
