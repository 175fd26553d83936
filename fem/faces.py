"""The boundary conditions of a discrete problem. Every side of a body is treated alike.

A held face (a Dirichlet condition) fixes its unknowns. Any other (a Neumann or Robin condition)
gives the inflow in the weak form. Throughout, u = T - origin, in K.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..problem.arrays import Array, ArrayLike, Indices
from ..problem.data import Data
from ..problem.parts import ZERO, Face
from .forms import Forms
from .lagrange import lobatto, polynomials
from .space import Space, Surface, gauss_rule


def _coordinates(
    space: Space, face: Face, names: Sequence[str], local: Array
) -> dict[str, ArrayLike]:
    """Return the coordinates by name, where the unit cell's points ``local`` meet a face."""
    at: dict[str, ArrayLike] = dict(zip(names, space.place(local), strict=True))
    at[names[face.side.axis]] = face.side.position
    return at


class _HeldFace:
    """A face with a ``temperature``. ``own`` are those of the ``free`` unknowns that lie on it."""

    def __init__(
        self, forms: Forms, face: Face, temperature: Data, names: Sequence[str], free: Indices
    ) -> None:
        space = forms.space
        surface = Surface.of(face.side)
        self._forms = forms
        self._surface = surface
        self._temperature = temperature
        self._dofs = space.dofs_on(surface)
        self._at = _coordinates(space, face, names, space.nodes[space.nodes_on(surface)])
        self.own: Indices = np.intersect1d(self._dofs, free)

    def rise(self, t: float, origin: float) -> Array:
        """Return u at its own unknowns. A node on a jump takes the mean of its two sides."""
        dofs = self._dofs
        rise = self._temperature(**self._at, t=t) - origin
        sums = np.bincount(dofs.ravel(), np.broadcast_to(rise, dofs.shape).ravel())
        return np.asarray(sums[self.own] / np.bincount(dofs.ravel())[self.own])

    def corner_rates(self, residual: Array) -> dict[int, float]:
        """Return the heat in W that enters through it at the corners or rims that another holds.

        The reaction there is that of both faces. This one's part is found from its flux at the
        next nodes of the corner's cell: along a straight line, if there are two.
        """
        space = self._forms.space
        rates: dict[int, float] = {}
        if space.grid.dimension == 1:  # the end of a line
            return rates
        # Axes: cell towards the corner, cell along a rim, and the same for nodes within a cell.
        cells = self._dofs.squeeze(self._surface.axis)
        cells = cells.reshape(
            len(cells), -1, space.degree + 1, cells.shape[-1] // (space.degree + 1)
        )
        positions = lobatto(space.degree)[1:3]
        at_corner = polynomials(positions, np.zeros(()))
        for from_corner in (cells[0], cells[-1, :, ::-1]):
            corner, *others = from_corner.swapaxes(0, 1).reshape(space.degree + 1, -1)
            if corner[0] not in self.own:
                areas = self._forms.surface_load(self._surface, 1.0)
                beside = np.array(others[: len(positions)])
                flux = at_corner @ (residual[beside] / areas[beside])
                rates.update(zip(corner.tolist(), (flux * areas[corner]).tolist(), strict=True))
        return rates


class _OpenFace:
    """A face with a flux, convection or radiation."""

    def __init__(self, forms: Forms, face: Face, names: Sequence[str], origin: float) -> None:
        space = forms.space
        self._forms = forms
        self._face = face
        self._origin = origin
        self._surface = Surface.of(face.side)
        self._dofs = space.dofs_on(self._surface)
        rule = gauss_rule(space.grid.dimension, space.degree, self._surface)
        self._at = _coordinates(space, face, names, rule.points)
        self._linear = face.linear
        self.set_time(0.0)

    def set_time(self, t: float) -> None:
        """Take the data at ``t``, in s."""
        self._at["t"] = t
        if self._linear:  # then the data need not be evaluated again for each field
            self._inflow_at_origin = self._face.inflow(self._origin, **self._at)
            self._fixed_conductance = self._face.conductance(self._origin, **self._at)

    def _rise(self, u: Array) -> Array:
        return self._forms.space.at_surface_points(u[self._dofs])

    def inflow(self, u: Array) -> Array:
        """Return <inflow, v> in W, by unknown."""
        if self._linear:
            flux = self._inflow_at_origin - self._fixed_conductance * self._rise(u)
        else:
            flux = self._face.inflow(self._origin + self._rise(u), **self._at)
        return self._forms.surface_load(self._surface, flux)

    def _conductance(self, u: Array) -> Array:
        return self._face.conductance(self._origin + self._rise(u), **self._at)

    def conductance(self, u: Array, with_gain: bool) -> sparse.csr_array:
        """Return minus the derivative of `inflow` by u, in W/K."""
        conductance = self._conductance(u)
        if not with_gain:
            conductance = np.maximum(conductance, 0)
        return self._forms.surface_matrix(self._surface, conductance)

    def gain(self, u: Array) -> Array:
        """Return the rise of `inflow` per kelvin, where it does rise, in W/K by unknown."""
        return self._forms.surface_load(self._surface, np.maximum(-self._conductance(u), 0))

    def check(self, u: Array, slack: float, when: str) -> None:
        """Raise `NoSolutionError` if the field takes the data out of their range."""
        self._face.check(self._origin + self._rise(u), slack, when, **self._at)


class Faces:
    """The conditions on ``faces``.

    Args:
        forms: The weak form.
        faces: The conditions. Where two held faces meet, the later one has the corner.
        names: The names by which their data know the coordinates.
        origin: The reference temperature, in K.

    Attributes:
        free: The unknowns that no face holds.
    """

    def __init__(
        self, forms: Forms, faces: Sequence[Face], names: Sequence[str], origin: float
    ) -> None:
        self._faces = faces
        self._origin = origin
        self._held: dict[str, _HeldFace] = {}
        self._open: dict[str, _OpenFace] = {}
        self.free: Indices = np.arange(forms.space.size)
        for face in reversed(faces):
            if face.temperature is not None:
                held = _HeldFace(forms, face, face.temperature, names, self.free)
                self._held[face.name] = held
                self.free = np.setdiff1d(self.free, held.own)
            elif any(data != ZERO for data in face.data):
                self._open[face.name] = _OpenFace(forms, face, names, origin)

    def hold(self, u: Array) -> None:
        """Set ``u`` on the held faces to its values at t = 0."""
        for held in self._held.values():
            u[held.own] = held.rise(0.0, self._origin)

    def set_time(self, t: float, u: Array) -> None:
        """Set the data that vary in time, and ``u`` where they hold it, to those at ``t`` (s)."""
        for face in self._faces:
            if "t" not in face.variables:
                continue
            if face.held:
                held = self._held[face.name]
                u[held.own] = held.rise(t, self._origin)
            else:
                self._open[face.name].set_time(t)

    def inflow(self, u: Array) -> Array:
        """Return <inflow, v> over all faces, in W by unknown."""
        return sum((face.inflow(u) for face in self._open.values()), np.zeros_like(u))

    def conductance(self, u: Array, with_gain: bool = True) -> sparse.csr_array:
        """Return minus the derivative of `inflow` by u in W/K, with or without the `gain`."""
        matrix = sparse.csr_array((len(u), len(u)))
        for face in self._faces:
            if face.convects or face.radiates or "T" in face.variables:
                matrix += self._open[face.name].conductance(u, with_gain)
        return matrix

    def gain(self, u: Array) -> Array:
        """Return the rise of `inflow` per kelvin, where it does rise, in W/K by unknown."""
        own = (self._open[face.name] for face in self._faces if "T" in face.variables)
        return sum((face.gain(u) for face in own), np.zeros_like(u))

    def check(self, u: Array, slack: float, when: str) -> None:
        """Raise `NoSolutionError` if the field is over ``slack`` K beyond where the data hold."""
        for face in self._open.values():
            face.check(u, slack, when)

    def heat_rates(self, u: Array, residual: Array) -> dict[str, float]:
        """Return the heat in W that enters through each face.

        On a held face it is the reaction: the ``residual`` of the heat balance at its unknowns.
        An insulated side is listed, with zero, only if it is the inner or the outer face.
        """
        rates = {}
        for face in self._faces:
            if face.name in self._held:
                rates[face.name] = float(residual[self._held[face.name].own].sum())
            elif face.name in self._open:
                rates[face.name] = float(self._open[face.name].inflow(u).sum())
            elif face.side.axis == 0:
                rates[face.name] = 0.0
        for name, held in self._held.items():
            for corner, rate in held.corner_rates(residual).items():
                owner = next(other for other in self._held if corner in self._held[other].own)
                rates[name] += rate
                rates[owner] -= rate
        return rates
