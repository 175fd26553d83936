"""The heat balance of every node:

    d(enthalpy)/dt = -(conduction) - (contacts) + generation(T, t) + inflow(T, t).

Conduction acts on the Kirchhoff variable phi, the integral of f(T), which is smoother than T. A
graded layer has no such variable. There phi is u, and the whole factor on k is a coefficient.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...problem.arrays import Array
from ...problem.parts import Face
from .grid import Grid, Surface
from .jacobian import Contacts, Jacobian
from .storage import Storage


class Equations:
    """The equations on one grid. ``u`` is by node, unless it is said to be by point.

    Without ``self_heating``, any generation that depends on T is left out.
    """

    def __init__(self, grid: Grid, *, self_heating: bool = True) -> None:
        self.grid = grid
        self._origin = grid.problem.origin
        self._contacts = Contacts.of(grid)
        laws = grid.regions(lambda shell: shell.law)
        self._laws = {law: region for law, region in laws.items() if not law.constant}

        # What depends on neither T nor t is worked out once.
        fixed_grading = np.ones_like(grid.volumes)
        self._gradings = {}
        for grading, region in grid.regions(lambda shell: shell.material.grading).items():
            if grading and "T" in grading.variables:
                self._gradings[grading] = region
            elif grading:
                fixed_grading[region.points] = grading(self._origin, **region.at)
        shells = grid.stack.shells
        k_across = grid.by_point([shell.k_radial for shell in shells])
        k_along = grid.by_point([shell.k_transverse for shell in shells])
        self._fixed_conductances = [
            k * fixed_grading * grid.volumes for k in (k_across, k_along / grid.arc**2)
        ]

        self._fixed_generation = np.zeros_like(grid.volumes)
        self._sources = {}
        for source, region in grid.regions(lambda shell: shell.source).items():
            if "T" in source.variables and not self_heating:
                continue
            if source.variables & {"T", "t"}:
                self._sources[source] = region
            else:
                self._fixed_generation[region.points] = source(self._origin, **region.at)
        self._fixed_generation *= grid.volumes

        self._held = [surface for surface in grid.surfaces if surface.face.held]
        self._open = [s for s in grid.surfaces if not (s.face.held or s.face.insulated)]
        self._fixed_films = {
            surface.face.name: self._film(surface)
            for surface in self._open
            if surface.face.linear and not surface.face.variables & {"T", "t"}
        }
        self._held_varies = any("t" in surface.face.variables for surface in self._held)

    @cached_property
    def may_heat_itself(self) -> bool:
        """Whether any generation, or the data of any face, depend on T."""
        variables = [source.variables for source in self._sources]
        variables += [surface.face.variables for surface in self._open]
        return any("T" in own for own in variables)

    @cached_property
    def storage(self) -> Storage:
        return Storage(self.grid)

    # The held nodes

    def full(self, free: Array, t: float) -> Array:
        """Return u on all nodes, given that on the nodes that are not held."""
        u = self._held_values(t) if self._held_varies else self._fixed_held_values.copy()
        u[self.grid.free] = free
        return u

    @cached_property
    def _fixed_held_values(self) -> Array:
        return self._held_values(0.0)

    def _held_values(self, t: float) -> Array:
        """Where the data jump, a node takes the mean of the values that meet in it."""
        u = np.zeros(self.grid.size)
        for surface, shares in zip(self._held, self._held_shares, strict=True):
            given = surface.face.drive(self._origin, **surface.at, t=t)
            u += self.grid.collect(shares * given, surface.nodes)
        return u

    @cached_property
    def _held_shares(self) -> list[Array]:
        areas = self.areas(self._held)
        return [surface.areas / areas[surface.nodes] for surface in self._held]

    def areas(self, surfaces: list[Surface]) -> Array:
        """Return the area that each node has on these surfaces."""
        areas = np.zeros(self.grid.size)
        for surface in surfaces:
            areas += self.grid.collect(surface.areas, surface.nodes)
        return areas

    # The terms

    def phi(self, u: Array) -> Array:
        """Return the Kirchhoff variable by point, from u by point."""
        phi = u.copy()
        for law, region in self._laws.items():
            phi[region.points] = law.integral(self._origin + u[region.points])
        return phi

    def conductances(self, u: Array) -> list[Array]:
        """Return k dV over the square of the scale factor, for each axis, from u by point."""
        if not self._gradings:
            return self._fixed_conductances
        factor = np.ones_like(u)
        for grading, region in self._gradings.items():
            factor[region.points] = grading(self._origin + u[region.points], **region.at)
        return [factor * conductance for conductance in self._fixed_conductances]

    def generated(self, u: Array, t: float) -> Array:
        """Return the heat that arises at each point, from u by point."""
        heat = self._fixed_generation.copy()
        for source, region in self._sources.items():
            density = source(self._origin + u[region.points], **region.at, t=t)
            heat[region.points] = density * self.grid.volumes[region.points]
        return np.asarray(heat)

    def inflow(self, surface: Surface, u: Array, t: float) -> Array:
        """Return the heat that enters at each point of a face that is not held."""
        if fixed := self._fixed_films.get(surface.face.name):
            heat, conductance = fixed
            return np.asarray(heat - conductance * u[surface.nodes])
        T = self._origin + u[surface.nodes]
        return np.asarray(surface.areas * surface.face.inflow(T, **surface.at, t=t))

    def _film(self, surface: Surface) -> tuple[Array, Array]:
        """Return the `inflow` of a linear, steady face at u = 0, and its fall for each kelvin."""
        heat = surface.face.inflow(self._origin, **surface.at)
        return surface.areas * heat, surface.areas * surface.face.h(**surface.at)

    def heating(self, u: Array, t: float, without: Collection[Face] = ()) -> Array:
        """Return the net heat that flows into each node, ``without`` that through some faces."""
        grid = self.grid
        by_point = u.take(grid.nodes)
        phi = self.phi(by_point)
        conductances = self.conductances(by_point)
        heat = self.generated(by_point, t)
        for axis in grid.axes:
            heat -= grid.against_slopes(conductances[axis] * grid.slope(phi, axis), axis)
        for surface in self._open:
            if surface.face not in without:
                heat[surface.points] += self.inflow(surface, u, t)
        return np.asarray(grid.collect(heat) - self._contacts.loss(grid, u))

    def jacobian(self, u: Array, t: float) -> Jacobian:
        """Return minus the derivative of `heating`."""
        grid = self.grid
        by_point = u.take(grid.nodes)
        T = self._origin + by_point
        factor = np.ones_like(T)
        for law, region in self._laws.items():
            factor[region.points] = law(T[region.points])

        diagonal = np.zeros_like(T)
        for source, region in self._sources.items():
            slope = source.slope(T[region.points], **region.at, t=t)
            diagonal[region.points] = -slope * grid.volumes[region.points]
        side_films = np.zeros((2, grid.shape[0]))
        for surface in self._open:
            face = surface.face
            film = surface.areas * face.conductance(T[surface.points], **surface.at, t=t)
            diagonal[surface.points] += film
            if face.side.axis == 1:
                side_films[face.end] = np.bincount(grid.rows.ravel(), film)
        by_node = grid.collect(diagonal)
        return Jacobian(
            grid,
            conductances=self.conductances(by_point),
            factor=factor,
            drifts=self._drifts(by_point),
            contacts=self._contacts,
            diagonal=by_node,
            side_films=side_films,
            feedback=np.maximum(-by_node, 0),
        )

    def _drifts(self, u: Array) -> list[Array]:
        """Return, for each axis, the change of the conducted heat with T at a fixed gradient."""
        if not self._gradings:
            return []
        slope = np.zeros_like(u)
        for grading, region in self._gradings.items():
            slope[region.points] = grading.slope(self._origin + u[region.points], **region.at)
        grid = self.grid
        return [self._fixed_conductances[axis] * slope * grid.slope(u, axis) for axis in grid.axes]
