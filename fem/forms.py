"""The weak form of heat conduction.

Strong form, with K = sum over i and j of k_ij e_i e_j, and e_i the direction of coordinate i:

    d(stored)/dt - div(f K grad T) = g                                  in the body,
    f K grad T . n = q + h (ambient - T) + eps sigma (T_s^4 - T^4)      on a face,
    flux = (jump in T) / R                                              across a contact.

Times a test function v, and integrated with the grid's weight (2 pi rho in the meridian plane):

    (d(stored)/dt - g, v) + (f K grad T, grad v) - <inflow, v> + <[T] / R, [v]> = 0.

All data, f, the inflow and the stored heat among them, are handed in as values at the Gauss points.
Any body and any law fit that way, and a backend knows nothing of either.

The material axes e_i follow the mesh lines. With the true directions instead, the larger
conductivity would leak across the cells' sides, and coarse meshes would lock.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ..meshes.grid import Grid
from ..problem.arrays import Array
from .ranks import ALONE, Ranks
from .space import Space, Surface

type Sampled = Array | float
"""Values at the Gauss points of the cells or of a surface. They broadcast by cell."""


class Forms(ABC):
    """The integrals that a backend assembles, on a ``grid`` with elements of this ``degree``.

    ``u`` holds the unknowns, in K. A vector is by unknown, and w is a trial function. Where
    several ``ranks`` share the cells, a vector is the whole, and a matrix has this rank's terms.
    """

    space: Space
    ranks: Ranks = ALONE

    @abstractmethod
    def __init__(self, grid: Grid, degree: int, ranks: Ranks = ALONE) -> None: ...

    def apply(self, matrix: sparse.csr_array, u: Array) -> Array:
        """Return the whole product of ``u`` and a matrix that these forms have assembled."""
        return self.ranks.total(matrix @ u)

    @abstractmethod
    def set_conductivity(self, k: Mapping[tuple[int, int], Sampled]) -> None:
        """Set the components k_ij with i <= j, in W/(m K). Those left out are zero."""

    @abstractmethod
    def conduction(self, u: Array, factor: Sampled) -> Array:
        """Return (f K grad u, grad v) in W, with the ``factor`` f."""

    @abstractmethod
    def load(self, density: Sampled) -> Array:
        """Return (density, v), for a ``density`` per m3."""

    @abstractmethod
    def tangent(
        self, u: Array, factor: Sampled, slope: Sampled, uptake: Sampled
    ) -> sparse.csr_array:
        """Return the matrix of (f K grad w + f' w K grad u, grad v) + (uptake w, v), in W/K.

        Args:
            u: The field at which conduction is linearised.
            factor: f.
            slope: f' = df/dT, in 1/K.
            uptake: The heat that a volume takes up per kelvin, in W/(m3 K): rho c / dt in a time
                step, or h P / A in a fin.
        """

    @abstractmethod
    def surface_load(self, surface: Surface, flux: Sampled) -> Array:
        """Return <flux, v> in W, for a ``flux`` in W/m2."""

    @abstractmethod
    def surface_matrix(self, surface: Surface, conductance: Sampled) -> sparse.csr_array:
        """Return the matrix of <conductance w, v> in W/K, for a ``conductance`` in W/(m2 K)."""

    def contact_matrix(self, resistances: Mapping[int, float]) -> sparse.csr_array:
        """Return the matrix of <[w] / R, [v]>, in W/K.

        ``resistances`` gives R in m2 K/W for each ring that has a contact on its outer side. The
        two sides of a contact are separate boundaries of the mesh. With the matrix M = <w / R, v>
        of the inner one, and the jump J u = u(inner) - u(outer), the result is J^T M J.
        """
        space = self.space
        shape = (space.size, space.size)
        if not resistances:
            return sparse.csr_array(shape)
        inner_side = Surface(0, tuple(resistances), upper=True)
        outer_side = Surface(0, tuple(ring + 1 for ring in resistances), upper=False)
        conductance = space.by_ring(1 / np.array(list(resistances.values())))
        mass = self.surface_matrix(inner_side, conductance)

        inner, first = np.unique(space.dofs_on(inner_side), return_index=True)
        outer = space.dofs_on(outer_side).ravel()[first]
        ones = np.ones(len(inner))
        jump = sparse.csr_array((ones, (inner, inner)), shape)
        jump -= sparse.csr_array((ones, (inner, outer)), shape)
        return sparse.csr_array(jump.T @ mass @ jump)
