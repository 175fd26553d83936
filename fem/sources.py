"""The heat that arises in the layers. Throughout, ``T`` is in K at the Gauss points, by cell."""

import numpy as np

from ..meshes import Mesh
from ..problem import Problem
from ..problem.arrays import Array
from .forms import Forms
from .materials import grouped


class Sources:
    """The generation g of a ``problem``, in the weak ``forms`` on its ``mesh``."""

    def __init__(self, problem: Problem, mesh: Mesh, forms: Forms) -> None:
        self._forms = forms
        self._origin = problem.origin
        groups = grouped([shell.source for shell in problem.shells], mesh, forms.space)
        self._given = [own for own in groups if own.part.active and "T" not in own.part.variables]
        self._of_temperature = [own for own in groups if "T" in own.part.variables]
        self._t = 0.0
        self._given_load = self._load_given()

    def _load_given(self) -> Array:
        """Return (g, v) for those layers whose g does not depend on T."""
        space = self._forms.space
        density = np.zeros((*space.grid.shape, len(space.points)))
        for source, rings, at in self._given:
            density[rings] = source(self._origin, t=self._t, **at)
        return self._forms.load(density)

    def set_time(self, t: float) -> None:
        """Take the generation at the time ``t``, in s."""
        self._t = t
        if any("t" in own.part.variables for own in self._given):
            self._given_load = self._load_given()

    def generated(self, T: Array) -> Array:
        """Return (g, v) in W, by unknown."""
        if not self._of_temperature:
            return self._given_load
        density = np.zeros_like(T)
        for source, rings, at in self._of_temperature:
            density[rings] = source(T[rings], t=self._t, **at)
        return self._given_load + self._forms.load(density)

    def slope(self, T: Array) -> Array:
        """Return dg/dT, in W/(m3 K)."""
        slope = np.zeros_like(T)
        for source, rings, at in self._of_temperature:
            slope[rings] = source.slope(T[rings], t=self._t, **at)
        return slope
