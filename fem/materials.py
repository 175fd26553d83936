"""The layers of a body as coefficients of the weak form."""

from typing import NamedTuple

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array, Indices
from ..problem.law import Law
from ..problem.parts import Shell
from .forms import Forms, contact_matrix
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
        space = forms.space
        shells = [problem.shells[index] for index in shell_of_ring]

        tensors = np.array([conductivity_tensor(shell, coupling) for shell in shells])
        for (i, j), k in forms.k.items():
            k[:] = space.by_ring(tensors[:, i, j])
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
        self.contact = contact_matrix(space, resistances)

    @property
    def constant(self) -> bool:
        """Whether no property depends on T."""
        return not self._varying

    def set_factor(self, rise: Array) -> None:
        """Set f(T)."""
        for law, rings, _ in self._varying:
            self._forms.factor[rings] = law(self._forms.origin + rise[rings])

    def set_typical_factor(self) -> None:
        """Set f to a constant, its value near the reference temperature."""
        for law, rings, _ in self._varying:
            self._forms.factor[rings] = law.typical

    def set_slopes(self, rise: Array | None, span: float) -> None:
        """Set df/dT and rho c / ``span`` for the Jacobian; with no ``rise``, for a constant f."""
        forms = self._forms
        forms.uptake[:] = self._capacity / span
        if rise is None:
            return
        for law, rings, storing in self._varying:
            forms.factor_slope[rings] = law.slope(forms.origin + rise[rings])
            factor = law(forms.origin + rise[storing])
            forms.uptake[storing] = self._capacity[storing] / span * factor

    def stored(self, rise: Array) -> Array:
        """Return (integral of rho c dT from the reference temperature to T, v), in J."""
        effective_rise = rise.copy()
        for law, _, storing in self._varying:
            effective_rise[storing] = law.integral(self._forms.origin + rise[storing])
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
