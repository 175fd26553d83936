"""The weak form of heat conduction.

Strong form, with K = sum over i and j of k_ij e_i e_j, and e_i the direction of coordinate i:

    d(stored)/dt - div(f(T) K grad T) = g                      in the body,
    f(T) K grad T . n = q + h (ambient - T) + eps sigma (T_s^4 - T^4)   on a face,
    flux = (jump in T) / R                                     across a contact.

Times a test function v, and integrated with the grid's weight (2 pi rho in the meridian plane):

    (d(stored)/dt - g, v) + (f K grad T, grad v) - <inflow, v> + <[T] / R, [v]> = 0.

All data, f(T) and the stored heat among them, are coefficients that are set from outside. Any body
and any law fit that way, and each form is compiled once per dimension and degree, never per case.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..problem.arrays import Array
from ..problem.parts import STEFAN_BOLTZMANN
from .backend import dolfinx, ufl
from .compiling import compiled
from .space import Coefficient, Space, Surface


class FaceTerms(NamedTuple):
    """The coefficients in inflow = supply - h u - emissivity sigma (T^4 - origin^4).

    ``supply`` (W/m2) is so the flux into a body that stands at the reference temperature.
    """

    supply: Coefficient
    h: Coefficient
    emissivity: Coefficient


def _vector(form: Any) -> Array:
    return np.array(dolfinx.fem.assemble_vector(form).array)


def _matrix(form: Any) -> sparse.csr_array:
    return sparse.csr_array(dolfinx.fem.assemble_matrix(form).to_scipy(), copy=True)


class Forms:
    """The terms of the weak form, for the unknown u = T - origin. Each vector is in W, by unknown.

    Args:
        space: The elements.
        origin: The reference temperature, in K.
        surfaces: Those through which heat may enter by a flux, convection or radiation.

    Attributes:
        u: The unknowns, in K. They are changed in place.
        k: The components k_ij with i <= j, in W/(m K), by cell.
        factor: f(T) at the quadrature points; 1 until it is set.
        factor_slope: df/dT there, in 1/K. Only the Jacobian uses it.
        uptake: The heat that a volume takes up per kelvin, in W/(m3 K), at the quadrature points:
            rho c / dt in a time step, or h P / A in a fin. Only the Jacobian uses it.
        face_terms: For the surfaces across each coordinate. A cell in a corner so has two sets.
    """

    def __init__(self, space: Space, origin: float, surfaces: Sequence[Surface]) -> None:
        self.space = space
        self.origin = origin
        axes = range(space.grid.dimension)
        self.k = {ij: space.coefficient("cell") for ij in combinations_with_replacement(axes, 2)}
        self.factor = space.coefficient("points")
        self.factor[:] = 1
        self.factor_slope = space.coefficient("points")
        self.uptake = space.coefficient("points")
        self._density = space.coefficient("points")

        u = dolfinx.fem.Function(space.V)
        self.u: Array = u.x.array
        du = ufl.TrialFunction(space.V)
        v = ufl.TestFunction(space.V)
        K = self._conductivity()
        f = self.factor.function

        def conduct(field: Any) -> Any:
            return ufl.dot(K * ufl.grad(field), ufl.grad(v))

        tangent = f * conduct(du) + self.factor_slope.function * du * conduct(u)
        tangent += self.uptake.function * du * v
        jacobian = tangent * space.weight * space.dx

        # Axis 0 is always there, so that one compiled form serves whichever faces are held.
        groups: dict[int, list[Surface]] = {0: []}
        for surface in surfaces:
            groups.setdefault(surface.axis, []).append(surface)
        ds = space.ds(groups)
        self.face_terms: dict[int, FaceTerms] = {}
        self._inflows = {}
        for axis in groups:
            self.face_terms[axis] = FaceTerms(*(space.coefficient("face") for _ in range(3)))
            inflow = self._flux_in(self.face_terms[axis], u) * v * space.weight * ds(axis)
            self._inflows[axis] = compiled(inflow)
            jacobian -= ufl.derivative(inflow, u, du)

        self._conduction = compiled(f * conduct(u) * space.weight * space.dx)
        self._load = compiled(self._density.function * v * space.weight * space.dx)
        self._jacobian = compiled(jacobian)

    def _conductivity(self) -> Any:
        """Return the tensor K in Cartesian components."""
        dimension = self.space.grid.dimension
        if dimension == 1:
            return self.k[0, 0].function
        # The material axes follow the mesh lines. With the true directions instead, the larger
        # conductivity would leak across the cells' sides, and coarse meshes would lock.
        mapping = ufl.Jacobian(self.space.domain)
        tangents = [mapping[:, column] for column in reversed(range(dimension))]
        e = [tangent / ufl.sqrt(ufl.dot(tangent, tangent)) for tangent in tangents]
        K = ufl.zero(dimension, dimension)
        for (i, j), k in self.k.items():
            K += k.function * ufl.outer(e[i], e[j])
            if i != j:
                K += k.function * ufl.outer(e[j], e[i])
        return K

    def _flux_in(self, terms: FaceTerms, u: Any) -> Any:
        origin = dolfinx.fem.Constant(self.space.domain, float(self.origin))
        T = origin + u
        # T |T|^3 keeps the loss rising with T should an iterate fall below zero.
        emission = STEFAN_BOLTZMANN * terms.emissivity.function * (T * abs(T) ** 3 - origin**4)
        return terms.supply.function - terms.h.function * u - emission

    def conduction(self) -> Array:
        """Return (f K grad u, grad v)."""
        return _vector(self._conduction)

    def inflow_across(self, axis: int) -> Array:
        """Return <inflow, v> over the surfaces on which this coordinate is constant."""
        return _vector(self._inflows[axis])

    def inflow(self) -> Array:
        """Return <inflow, v> over all surfaces."""
        return np.asarray(sum(self.inflow_across(axis) for axis in self._inflows))

    def load(self, density: Array) -> Array:
        """Return (density, v), for a ``density`` per m3 at the quadrature points, by cell."""
        self._density[:] = density
        return _vector(self._load)

    def jacobian(self) -> sparse.csr_array:
        """Return the derivative of conduction + (uptake u, v) - inflow by u, in W/K."""
        return _matrix(self._jacobian)


def contact_matrix(space: Space, resistances: Mapping[int, float]) -> sparse.csr_array:
    """Return the matrix of <[u] / R, [v]>, in W/K.

    ``resistances`` gives R in m2 K/W for each ring that has a contact on its outer side. The two
    sides of a contact are separate boundaries of the mesh. With the mass matrix M = <u / R, v> of
    the inner one, and the jump J u = u(inner) - u(outer), the result is J^T M J.
    """
    shape = (space.size, space.size)
    if not resistances:
        return sparse.csr_array(shape)
    conductance = space.coefficient("cell")
    for ring, resistance in resistances.items():
        conductance[ring] = 1 / resistance
    inner_sides = [Surface(0, ring, upper=True) for ring in resistances]
    outer_sides = [Surface(0, ring + 1, upper=False) for ring in resistances]

    u = ufl.TrialFunction(space.V)
    v = ufl.TestFunction(space.V)
    ds = space.ds({0: inner_sides})
    mass = _matrix(compiled(conductance.function * u * v * space.weight * ds(0)))

    inner, first = np.unique([space.dofs_on(side) for side in inner_sides], return_index=True)
    outer = np.ravel([space.dofs_on(side) for side in outer_sides])[first]
    ones = np.ones(len(inner))
    jump = sparse.csr_array((ones, (inner, inner)), shape)
    jump -= sparse.csr_array((ones, (inner, outer)), shape)
    return sparse.csr_array(jump.T @ mass @ jump)
