"""The boundary conditions of a discrete problem. Every side of a body is treated alike.

A held face (a Dirichlet condition) fixes its unknowns. Any other (a Neumann or Robin condition)
sets the coefficients of the inflow in the weak form.
"""

from collections.abc import Sequence

import numpy as np

from ..problem.arrays import Array, ArrayLike, Indices
from ..problem.data import Data
from ..problem.parts import STEFAN_BOLTZMANN, ZERO, Face
from .forms import Forms
from .space import Space, Surface


def _exchanges_heat(face: Face) -> bool:
    """Tell whether a face that is not held has a flux, convection or radiation."""
    return not face.held and any(data != ZERO for data in face.data)


class Faces:
    """The conditions on ``faces``, with the weak form that they are part of.

    Args:
        space: The elements.
        faces: The conditions. Where two held faces meet, the later one has the corner.
        names: The names by which their data know the coordinates.
        origin: The reference temperature, in K.

    Attributes:
        forms: The weak form. Data that do not vary in time are already set.
        free: The unknowns that no face holds.
    """

    def __init__(
        self, space: Space, faces: Sequence[Face], names: Sequence[str], origin: float
    ) -> None:
        self._space = space
        self._faces = faces
        self._names = names
        surfaces = [Surface.of(face.side) for face in faces if _exchanges_heat(face)]
        self.forms = Forms(space, origin, surfaces)

        self._held: dict[str, Indices] = {}
        self.free: Indices = np.arange(space.size)
        for face in reversed(faces):
            if face.held:
                self._held[face.name] = np.intersect1d(self._dofs(face), self.free)
                self.free = np.setdiff1d(self.free, self._held[face.name])

        for face in faces:
            if "t" not in face.variables:
                self._apply(face, 0.0)

    def set_time(self, t: float) -> None:
        """Set the data that vary in time to their values at ``t``, in s."""
        for face in self._faces:
            if "t" in face.variables:
                self._apply(face, t)

    def _dofs(self, face: Face) -> Indices:
        return self._space.dofs_on(Surface.of(face.side))

    def _arguments(self, face: Face, local: Array, t: float) -> dict[str, ArrayLike]:
        """Return the coordinates by name, where the unit cell's points ``local`` meet a face."""
        arguments: dict[str, ArrayLike] = {"t": t}
        arguments.update(zip(self._names, self._space.place(local), strict=True))
        arguments[self._names[face.side.axis]] = face.side.position
        return arguments

    def _apply(self, face: Face, t: float) -> None:
        if face.temperature is not None:
            self._hold(face, face.temperature, t)
        elif _exchanges_heat(face):
            self._set_inflow(face, t)

    def _hold(self, face: Face, temperature: Data, t: float) -> None:
        """Set u on a held face. A node on a jump takes the mean of its two sides."""
        space = self._space
        nodes = space.nodes[space.nodes_on(Surface.of(face.side))]
        dofs = self._dofs(face)
        rise = temperature(**self._arguments(face, nodes, t)) - self.forms.origin
        sums = np.bincount(dofs.ravel(), np.broadcast_to(rise, dofs.shape).ravel())
        counts = np.bincount(dofs.ravel())
        own = self._held[face.name]
        self.forms.u[own] = sums[own] / counts[own]

    def _set_inflow(self, face: Face, t: float) -> None:
        """Set supply = q + h (ambient - origin) + eps sigma (T_s^4 - origin^4), h and eps."""
        at = self._arguments(face, self._space.face_nodes, t)
        origin = self.forms.origin
        terms = self.forms.face_terms[face.side.axis]
        cells = Surface.of(face.side).cells
        h = face.h(**at)
        supply = face.flux(**at) + h * (face.ambient(**at) - origin)
        if face.radiates:
            emissivity = face.emissivity(**at)
            supply += STEFAN_BOLTZMANN * emissivity * (face.surroundings(**at) ** 4 - origin**4)
            terms.emissivity[cells] = emissivity
        terms.supply[cells] = supply
        terms.h[cells] = h

    def heat_rates(self, residual: Array) -> dict[str, float]:
        """Return the heat in W that enters through each face.

        On a held face it is the reaction: the ``residual`` of the heat balance at its unknowns.
        An insulated side is listed, with zero, only if it is the inner or the outer face.
        """
        rates = {}
        for face in self._faces:
            if face.held:
                rates[face.name] = float(residual[self._held[face.name]].sum())
            elif _exchanges_heat(face):
                inflow = self.forms.inflow_across(face.side.axis)
                rates[face.name] = float(inflow[np.unique(self._dofs(face))].sum())
            elif face.side.axis == 0:
                rates[face.name] = 0.0
        return rates
