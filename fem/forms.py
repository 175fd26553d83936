"""The weak form of heat conduction.

Strong form, with K = k_r e_r e_r + k_theta e_theta e_theta:

    d(stored)/dt - div(f(T) K grad T) = g                      in the body,
    f(T) K grad T . n = q + h (ambient - T) + eps sigma (T_s^4 - T^4)   on a face,
    flux = (jump in T) / R                                     across a contact.

Times a test function v, and integrated with the weight w (2 pi rho in the meridian plane):

    (d(stored)/dt - g, v) + (f K grad T, grad v) - <inflow, v> + <[T] / R, [v]> = 0.

f(T), its slope and the stored heat are given at the quadrature points from outside. Any law fits
that way, and each form is compiled once per shape and degree, never per case.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.parts import STEFAN_BOLTZMANN
from .backend import JIT, dolfinx, ufl
from .space import Space


def _weight(problem: Problem, x: Any) -> Any:
    return 2 * np.pi * x[0] if problem.power else 1


def _compiled(form: Any) -> Any:
    return dolfinx.fem.form(form, jit_options=JIT)


def _matrix(form: Any) -> sparse.csr_array:
    return sparse.csr_array(dolfinx.fem.assemble_matrix(form).to_scipy(), copy=True)


class Forms:
    """The terms of the weak form, for the unknown ``u`` = T - origin."""

    def __init__(self, problem: Problem, space: Space, coupling: bool) -> None:
        self.u = u = dolfinx.fem.Function(space.V)
        self.f, self.df, self.storing, self._density = (
            space.coefficient("points") for _ in range(4)
        )
        self.supply, self.h, self.emissivity = (space.coefficient("face") for _ in range(3))
        f, df, storing = self.f.function, self.df.function, self.storing.function
        du, v = ufl.TrialFunction(space.V), ufl.TestFunction(space.V)
        w = _weight(problem, ufl.SpatialCoordinate(space.domain))
        dx = ufl.Measure("dx", space.domain, metadata=space.rule)
        ds = space.facets([(0, False), (-1, True)])
        K = self._conductivity(problem, space, coupling)
        origin = dolfinx.fem.Constant(space.domain, float(problem.origin))
        T = origin + u

        def conduct(a: Any) -> Any:
            return ufl.dot(K * ufl.grad(a), ufl.grad(v))

        emission = STEFAN_BOLTZMANN * self.emissivity.function * (T * abs(T) ** 3 - origin**4)
        inflow = (self.supply.function - self.h.function * u - emission) * v * w * ds
        tangent = (f * conduct(du) + df * du * conduct(u) + storing * du * v) * w * dx
        self._conduction = _compiled(f * conduct(u) * w * dx)
        self._inflow = _compiled(inflow)
        self._load = _compiled(self._density.function * v * w * dx)
        self._jacobian = _compiled(tangent - ufl.derivative(inflow, u, du))

    @staticmethod
    def _conductivity(problem: Problem, space: Space, coupling: bool) -> Any:
        values = np.array(
            [(s.k_radial, s.k_polar, s.k_coupling * coupling) for s in problem.shells]
        )
        k = [space.coefficient("cell") for _ in range(3)]
        for own, column in zip(k, values.T, strict=True):
            own[:] = column[space.mesh.shells, None, None]
        k_r, k_theta, k_cross = (own.function for own in k)
        if space.dimension == 1:
            return k_r
        # The material axes follow the mesh lines. With the true directions instead, the larger
        # conductivity would leak across the cells' sides, and coarse meshes would lock.
        lines = [ufl.Jacobian(space.domain)[:, i] for i in range(2)]
        e_theta, e_r = (line / ufl.sqrt(ufl.dot(line, line)) for line in lines)
        cross = ufl.outer(e_r, e_theta) + ufl.outer(e_theta, e_r)
        return k_r * ufl.outer(e_r, e_r) + k_theta * ufl.outer(e_theta, e_theta) + k_cross * cross

    def conduction(self) -> Array:
        return np.array(dolfinx.fem.assemble_vector(self._conduction).array)

    def inflow(self) -> Array:
        return np.array(dolfinx.fem.assemble_vector(self._inflow).array)

    def load(self, density: Array) -> Array:
        """Return (density, v), for values given at the quadrature points."""
        self._density[:] = density
        return np.array(dolfinx.fem.assemble_vector(self._load).array)

    def jacobian(self) -> sparse.csr_array:
        return _matrix(self._jacobian)


def contact_matrix(problem: Problem, space: Space) -> sparse.csr_array:
    """Return <[u] / R, [v]>. The two sides of a contact are separate boundaries of the mesh."""
    resistances = np.array([shell.contact_resistance for shell in problem.shells])
    shells = space.mesh.shells
    rings = np.flatnonzero((np.diff(shells) > 0) & (resistances[shells[:-1]] > 0))
    if not len(rings):
        return sparse.csr_array((space.size, space.size))
    conductance = space.coefficient("cell")
    conductance[rings] = 1 / resistances[shells[rings], None, None]
    u, v = ufl.TrialFunction(space.V), ufl.TestFunction(space.V)
    w = _weight(problem, ufl.SpatialCoordinate(space.domain))
    ds = space.facets([(ring, True) for ring in rings.tolist()])
    mass = _matrix(_compiled(conductance.function * u * v * w * ds))
    inner, first = np.unique(space.dofs[rings][..., space.side(True)], return_index=True)
    outer = space.dofs[rings + 1][..., space.side(False)].ravel()[first]
    entries = np.repeat([1.0, -1.0], len(inner)), (np.tile(inner, 2), np.append(inner, outer))
    jump = sparse.csr_array(entries, mass.shape)
    return sparse.csr_array(jump.T @ mass @ jump)
