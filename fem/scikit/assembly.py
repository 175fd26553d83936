"""The weak form in scikit-fem, which keeps values at points in arrays by cell and point."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import dot, mul

from ...meshes.grid import Grid
from ...problem.arrays import Array
from ..forms import Forms, Sampled
from ..lagrange import lobatto
from ..ranks import ALONE, Ranks
from ..space import Space, Surface, gauss_rule, in_our_order
from .element import curved_mesh, lagrange_element


def _conduction(v: Any, given: Any) -> Any:
    return dot(given.flow, v.grad)


def _load(v: Any, given: Any) -> Any:
    return given.density * v


def _mass(w: Any, v: Any, given: Any) -> Any:
    return given.density * w * v


def _tangent(w: Any, v: Any, given: Any) -> Any:
    return dot(mul(given.K, w.grad) + given.drift * w, v.grad) + _mass(w, v, given)


_CONDUCTION = skfem.LinearForm(_conduction)
_LOAD = skfem.LinearForm(_load)
_MASS = skfem.BilinearForm(_mass)
_TANGENT = skfem.BilinearForm(_tangent)


def _vector(form: Any, basis: Any, **given: Array) -> Array:
    """Assemble a linear form. Its own method sums through a sparse matrix, which is slower."""
    parts = form.elemental(basis, **given)
    return np.asarray(np.bincount(parts.indices[0], parts.data, basis.N), dtype=float)


class ScikitForms(Forms):
    """The forms, assembled by scikit-fem. Each rank does all the work."""

    def __init__(self, grid: Grid, degree: int, ranks: Ranks = ALONE) -> None:
        self._mesh, self._node_weights = curved_mesh(grid)
        self._mapping = skfem.MappingIsoparametric(self._mesh, self._mesh.elem())
        self._element = lagrange_element(grid.dimension, lobatto(degree))()
        self._dofs = skfem.assembly.Dofs(self._mesh, self._element)
        by_cell = self._dofs.element_dofs.T.reshape(*grid.shape, -1)
        self.space = Space(grid, degree, by_cell[..., in_our_order(self._element.doflocs)])
        self._basis = self._weighted_basis(None)
        self._surface_bases: dict[Surface, Any] = {}

    def _weighted_basis(self, surface: Surface | None) -> Any:
        """Return the basis in the cells or on a ``surface``, with the grid's weight in its measure.

        scikit-fem's own FacetBasis inverts the map of each cell, which fails in very thin ones.
        """
        grid = self.space.grid
        rule = gauss_rule(grid.dimension, self.space.degree, surface)
        cells = np.arange(grid.cell_count)
        if surface is not None:
            cells = cells.reshape(grid.shape)[surface.cells].ravel()
        basis = skfem.CellBasis(
            self._mesh,
            self._element,
            self._mapping,
            elements=cells,
            quadrature=(rule.points.T, rule.weights),
            dofs=self._dofs,
            disable_doflocs=True,
        )
        shape = self._mapping.elem
        shape_functions = [shape.lbasis(basis.X, node)[0] for node in range(len(shape.doflocs))]
        basis.dx *= self._node_weights[self._mesh.dofs.element_dofs.T[cells]] @ shape_functions
        if surface is not None:
            # Nanson's formula: dA = dV |grad s|, where s is the local coordinate across the side.
            basis.dx *= np.linalg.norm(self._mapping.invDF(basis.X, cells)[surface.axis], axis=0)
        return basis

    def _sampled(self, values: Sampled, surface: Surface | None = None) -> Array:
        """Return values by cell as scikit-fem keeps them."""
        counts = list(self.space.grid.shape)
        basis = self._basis
        if surface is not None:
            counts[surface.axis] = len(surface.numbers)
            basis = self._basis_on(surface)
        return np.broadcast_to(values, (*counts, len(basis.W))).reshape(basis.dx.shape)

    def _basis_on(self, surface: Surface) -> Any:
        if surface not in self._surface_bases:
            self._surface_bases[surface] = self._weighted_basis(surface)
        return self._surface_bases[surface]

    def set_conductivity(self, k: Mapping[tuple[int, int], Sampled]) -> None:
        # Axes: Cartesian direction, coordinate, cell and point.
        tangents = self._mapping.DF(self._basis.X, self._basis.tind)
        e = tangents / np.linalg.norm(tangents, axis=0)
        self._K = np.zeros_like(e)
        for (i, j), component in k.items():
            term = self._sampled(component) * e[:, None, i] * e[None, :, j]
            self._K += term
            if i != j:
                self._K += term.swapaxes(0, 1)

    def _flow(self, u: Array) -> Array:
        """Return K grad u, by Cartesian direction, cell and point."""
        at_nodes = u[self._basis.element_dofs]
        functions = zip(at_nodes, self._basis.basis, strict=True)
        gradient = sum(value[:, None] * function.grad for value, (function,) in functions)
        return np.asarray(mul(self._K, gradient))

    def conduction(self, u: Array, factor: Sampled) -> Array:
        flow = self._sampled(factor) * self._flow(u)
        return _vector(_CONDUCTION, self._basis, flow=flow)

    def load(self, density: Sampled) -> Array:
        return _vector(_LOAD, self._basis, density=self._sampled(density))

    def tangent(
        self, u: Array, factor: Sampled, slope: Sampled, uptake: Sampled
    ) -> sparse.csr_array:
        matrix = _TANGENT.assemble(
            self._basis,
            K=self._sampled(factor) * self._K,
            drift=self._sampled(slope) * self._flow(u),
            density=self._sampled(uptake),
        )
        return sparse.csr_array(matrix)

    def surface_load(self, surface: Surface, flux: Sampled) -> Array:
        density = self._sampled(flux, surface)
        return _vector(_LOAD, self._basis_on(surface), density=density)

    def surface_matrix(self, surface: Surface, conductance: Sampled) -> sparse.csr_array:
        density = self._sampled(conductance, surface)
        return sparse.csr_array(_MASS.assemble(self._basis_on(surface), density=density))
