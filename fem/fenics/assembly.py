"""The weak form in UFL. Each form is compiled once per dimension and degree, never per case."""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from ...meshes.grid import Grid
from ...problem.arrays import Array, Indices
from ..forms import Forms, Sampled
from ..space import Space, Surface, in_our_order
from .compiling import compiled
from .libraries import COMM, basix, dolfinx, ufl

_CELL_NAMES = {1: "interval", 2: "quadrilateral", 3: "hexahedron"}


def _local(points: Array) -> Array:
    """Turn points of basix's unit cell into the order of our coordinates; see `Grid.ordered`."""
    return points[:, ::-1]


def _vector(form: Any) -> Array:
    return np.array(dolfinx.fem.assemble_vector(form).array)


def _matrix(form: Any) -> sparse.csr_array:
    return sparse.csr_array(dolfinx.fem.assemble_matrix(form).to_scipy(), copy=True)


class _Coefficient:
    """A dolfinx function whose values are set by cell: ``coefficient[ring] = values``."""

    def __init__(self, space: Any, dofs: Indices) -> None:
        self.function = dolfinx.fem.Function(space)
        self._dofs = dofs

    def __setitem__(self, cells: Any, values: Sampled) -> None:
        self.function.x.array[self._dofs[cells]] = values


class DolfinxForms(Forms):
    """The forms, assembled by dolfinx."""

    def __init__(self, grid: Grid, degree: int) -> None:
        cell_name = _CELL_NAMES[grid.dimension]
        variants = basix.LagrangeVariant

        shape = basix.ufl.element("Lagrange", cell_name, grid.order, variants.equispaced)
        shape_nodes = grid.ordered(shape.basix_element.points).astype(np.int64)
        mapping = ufl.Mesh(basix.ufl.blocked_element(shape, (grid.dimension,)))
        self._domain = dolfinx.mesh.create_mesh(COMM, shape_nodes, mapping, grid.points)
        topology = self._domain.topology
        topology.create_connectivity(grid.dimension - 1, grid.dimension)
        # dolfinx renumbers the cells.
        self._cells = np.argsort(topology.original_cell_index).reshape(grid.shape)

        element = basix.ufl.element("Lagrange", cell_name, degree, variants.gll_warped)
        self._cell_type = element.cell_type
        self._V, dofs = self._space_of(element, element.basix_element.points)
        self.space = Space(grid, degree, dofs)
        self._u = dolfinx.fem.Function(self._V)

        self._weight = _Coefficient(*self._space_of(shape, shape.basix_element.points))
        self._weight[:] = grid.weights[grid.nodes].reshape(*grid.shape, -1)

        rule_degree = 2 * degree + 3  # which gives the points of `gauss_rule`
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

    def _space_of(self, element: Any, points: Array) -> tuple[Any, Indices]:
        """Return a function space, and its unknowns by cell. They lie at these ``points``."""
        space = dolfinx.fem.functionspace(self._domain, element)
        return space, space.dofmap.list[self._cells][..., in_our_order(_local(points))]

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

    def set_conductivity(self, k: Mapping[tuple[int, int], Sampled]) -> None:
        for ij, component in self._k.items():
            component[:] = k.get(ij, 0.0)

    def conduction(self, u: Array, factor: Sampled) -> Array:
        self._u.x.array[:] = u
        self._factor[:] = factor
        return _vector(self._conduction)

    def load(self, density: Sampled) -> Array:
        self._density[:] = density
        return _vector(self._load)

    def tangent(
        self, u: Array, factor: Sampled, slope: Sampled, uptake: Sampled
    ) -> sparse.csr_array:
        self._u.x.array[:] = u
        self._factor[:] = factor
        self._slope[:] = slope
        self._density[:] = uptake
        return _matrix(self._tangent)

    # Surfaces

    def _ds(self, surface: Surface) -> Any:
        """Return the measure over ``surface``."""
        corners = _local(basix.geometry(self._cell_type))
        facets = basix.topology(self._cell_type)[self.space.grid.dimension - 1]
        facet = (corners[facets, surface.axis] == float(surface.upper)).all(axis=1).argmax()
        pairs = sorted((cell, facet) for cell in self._cells[surface.cells].flat)
        entities = [(0, np.array(pairs, dtype=np.int32).ravel())]
        return ufl.Measure("ds", self._domain, 0, self._rule, entities)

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
        self._on_surface[surface.cells] = values
        return self._surface_forms[surface, bilinear]

    def surface_load(self, surface: Surface, flux: Sampled) -> Array:
        return _vector(self._surface_form(surface, flux, bilinear=False))

    def surface_matrix(self, surface: Surface, conductance: Sampled) -> sparse.csr_array:
        return _matrix(self._surface_form(surface, conductance, bilinear=True))
