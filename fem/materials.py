"""The layers of a body as coefficients of the weak form.

Throughout, ``T`` is in K at the Gauss points, by cell.
"""

from collections.abc import Hashable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..meshes import Mesh
from ..problem import Problem
from ..problem.arrays import Array, Indices
from .forms import Forms
from .solution import conductivity_tensor
from .space import Space


class Rings[P](NamedTuple):
    """The ``rings`` that share a ``part``, such as a law, and their Gauss points by name."""

    part: P
    rings: Indices
    at: dict[str, Array]


def grouped[P: Hashable](parts: Sequence[P], mesh: Mesh, space: Space) -> list[Rings[P]]:
    """Group the rings, given a part for each shell, so that equal ones are evaluated together."""
    r, *along = space.place(space.points)
    shells: dict[P, list[int]] = {}
    for index, part in enumerate(parts):
        shells.setdefault(part, []).append(index)
    groups = []
    for part, own in shells.items():
        rings = np.flatnonzero(np.isin(mesh.shells, own))
        groups.append(Rings(part, rings, mesh.problem.geometry.named((r[rings], *along))))
    return groups


class Materials:
    """Sets the conductivity in ``forms``, and gives the factors on it and the heat that is stored.

    Args:
        problem: The body.
        mesh: Its mesh.
        forms: The weak form.
        coupling: Whether to keep the r-theta conductivity of tilted fibres.

    Attributes:
        contact: The matrix of the contact resistances, in W/K.
        k_varies: Whether k depends on T anywhere.
        c_varies: Whether the heat capacity does.
    """

    def __init__(self, problem: Problem, mesh: Mesh, forms: Forms, coupling: bool) -> None:
        self._forms = forms
        self._origin = problem.origin
        space = forms.space
        materials = [shell.material for shell in problem.shells]

        tensors = np.array([conductivity_tensor(shell, coupling) for shell in problem.shells])
        pairs = combinations_with_replacement(range(mesh.dimension), 2)
        forms.set_conductivity(
            {(i, j): space.by_ring(tensors[mesh.shells, i, j]) for i, j in pairs}
        )
        self._capacity = space.by_ring(np.array([own.capacity for own in materials])[mesh.shells])

        self._k_factors = grouped([own.k_factor for own in materials], mesh, space)
        self._c_factors = grouped([own.c_factor for own in materials], mesh, space)
        self.k_varies = any("T" in own.k_factor.variables for own in materials)
        self.c_varies = any("T" in own.c_factor.variables for own in materials)

        # Their values near the reference temperature, which hold throughout if T does not matter.
        at_origin = np.full((*mesh.shape, len(space.points)), problem.origin)
        self._first_capacity = self.capacity(at_origin)
        self._first_factor = np.empty_like(at_origin)
        for own, rings, at in self._k_factors:
            if own.variables - {"T"}:
                self._first_factor[rings] = own(problem.origin, **at)
            else:  # a law may be near zero at the origin itself
                self._first_factor[rings] = own.typical

        resistances = {}
        for index, shell in enumerate(problem.shells):
            if shell.contact_resistance > 0:
                last_ring = np.flatnonzero(mesh.shells == index)[-1]
                resistances[int(last_ring)] = shell.contact_resistance
        self.contact = forms.contact_matrix(resistances)

    def factor(self, T: Array | None) -> Array:
        """Return the factor f on k; with no ``T``, its value near the reference temperature."""
        if T is None or not self.k_varies:
            return self._first_factor
        factor = np.empty_like(T)
        for own, rings, at in self._k_factors:
            factor[rings] = own(T[rings], **at)
        return factor

    def factor_slope(self, T: Array) -> Array:
        """Return df/dT, in 1/K."""
        slope = np.zeros_like(T)
        for own, rings, at in self._k_factors:
            if "T" in own.variables:
                slope[rings] = own.slope(T[rings], **at)
        return slope

    def capacity(self, T: Array) -> Array:
        """Return rho c, in J/(m3 K)."""
        factor = np.empty_like(T)
        for own, rings, at in self._c_factors:
            factor[rings] = own(T[rings], **at)
        return self._capacity * factor

    def conducted(self, u: Array, constant_k: bool = False) -> Array:
        """Return the heat that conduction and the contacts carry off, in W by unknown."""
        T = None
        if self.k_varies and not constant_k:
            T = self._origin + self._forms.space.at_points(u)
        return np.asarray(
            self._forms.conduction(u, self.factor(T)) + self._forms.apply(self.contact, u)
        )

    def stored_by(self, u: Array) -> Array:
        """Return the enthalpy that is `stored` by the field with the unknowns ``u``."""
        return self.stored(self._forms.space.at_points(u))

    def stored(self, rise: Array) -> Array:
        """Return the enthalpy (integral of rho c dT, v) in J, for a ``rise`` T - origin in K."""
        enthalpy = self._first_capacity * rise
        for own, rings, at in self._c_factors:
            if "T" in own.variables:
                integral = own.integral(self._origin + rise[rings], **at)
                enthalpy[rings] = self._capacity[rings] * integral
        return self._forms.load(enthalpy)
