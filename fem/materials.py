"""The layers of a body as coefficients of the weak form."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array, Indices
from ..problem.law import Law
from ..problem.parts import Shell
from .forms import Forms
from .solution import conductivity_tensor


class _VaryingRings(NamedTuple):
    """The ``rings`` whose k follows one ``law``; in ``storing``, rho c follows it as well."""

    law: Law
    rings: Indices
    storing: Indices


class Materials:
    """Sets the conductivity in ``forms``, and gives the terms that the layers add to them.

    A ``rise`` is T - origin in K at the quadrature points, by cell.

    Args:
        problem: The body.
        shell_of_ring: The index in ``problem.shells`` of each ring.
        forms: The weak form.
        coupling: Whether to keep the r-theta conductivity of tilted fibres.

    Attributes:
        generated: (g, v) in W, by unknown.
        contact: The matrix of the contact resistances, in W/K.
    """

    def __init__(
        self, problem: Problem, shell_of_ring: Indices, forms: Forms, coupling: bool
    ) -> None:
        self._forms = forms
        self._origin = problem.origin
        space = forms.space
        shells = [problem.shells[index] for index in shell_of_ring]

        tensors = np.array([conductivity_tensor(shell, coupling) for shell in shells])
        pairs = combinations_with_replacement(range(space.grid.dimension), 2)
        forms.set_conductivity({(i, j): space.by_ring(tensors[:, i, j]) for i, j in pairs})
        self._capacity = space.by_ring(np.array([shell.capacity for shell in shells]))
        self._varying = _varying_rings(shells)

        r = space.place(space.points)[0]
        generation = np.zeros(r.shape)
        resistances = {}
        for index, shell in enumerate(problem.shells):
            rings = np.flatnonzero(shell_of_ring == index)
            generation[rings] = shell.generation(r=r[rings])
            if shell.contact_resistance > 0:
                resistances[int(rings[-1])] = shell.contact_resistance
        self.generated = forms.load(generation)
        self.contact = forms.contact_matrix(resistances)

    @property
    def constant(self) -> bool:
        """Whether no property depends on T."""
        return not self._varying

    def factor(self, rise: Array, constant_k: bool) -> Array:
        """Return f(T); with ``constant_k``, its value near the reference temperature."""
        factor = np.ones_like(rise)
        for law, rings, _ in self._varying:
            factor[rings] = law.typical if constant_k else law(self._origin + rise[rings])
        return factor

    def factor_slope(self, rise: Array) -> Array:
        """Return df/dT, in 1/K."""
        slope = np.zeros_like(rise)
        for law, rings, _ in self._varying:
            slope[rings] = law.slope(self._origin + rise[rings])
        return slope

    def capacity(self, rise: Array) -> Array:
        """Return rho c, in J/(m3 K)."""
        factor = np.ones_like(rise)
        for law, _, storing in self._varying:
            factor[storing] = law(self._origin + rise[storing])
        return self._capacity * factor

    def stored(self, rise: Array) -> Array:
        """Return (integral of rho c dT from the reference temperature to T, v), in J."""
        effective_rise = rise.copy()
        for law, _, storing in self._varying:
            effective_rise[storing] = law.integral(self._origin + rise[storing])
        return self._forms.load(self._capacity * effective_rise)


def _varying_rings(shells: list[Shell]) -> list[_VaryingRings]:
    """Group the rings by their law f(T), given the shell of each. Constant laws are left out."""
    groups = []
    storing = np.array([shell.constant_diffusivity for shell in shells])
    for law in dict.fromkeys(shell.law for shell in shells):
        if not law.constant:
            rings = np.flatnonzero([shell.law == law for shell in shells])
            groups.append(_VaryingRings(law, rings, rings[storing[rings]]))
    return groups
