"""The temperature on one grid at one moment: its values, heat rates and range."""

from functools import cached_property

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from ...problem.parts import Face
from ..fluxes import LARGEST_BIOT
from ..numerics.points import TensorGrid, as_grid, chunks, groups
from .equations import Equations
from .grid import Surface

_MOST_POINTS_AT_ONCE = 200_000  # bounds memory
_NEAR_CENTRE = 0.01  # of the first panel; about where its first node lies


class Field:
    """u on all nodes at the time ``t``, which is 0 in a steady problem.

    Attributes:
        allowance: For its errors that do not come from the grid, in K: time steps and rounding.
    """

    def __init__(self, equations: Equations, u: Array, t: float, allowance: float = 0.0) -> None:
        self.equations = equations
        self.grid = equations.grid
        self.u = u
        self.t = t
        self.allowance = allowance

    @cached_property
    def _by_point(self) -> Array:
        return self.u.take(self.grid.nodes)

    @cached_property
    def _phi(self) -> Array:
        """The Kirchhoff variable by (radial panel, its node, transverse panel, its node)."""
        grid = self.grid
        return self.equations.phi(self._by_point).reshape(*grid.rows.shape, *grid.columns.shape)

    # Values

    def temperature(self, r: Array, s: Array) -> Array:
        """Return T. It is phi that is interpolated, which is smooth even where k has a kink."""
        phi = self._interpolated(r, s, None)
        if self.grid.has_centre and (r == 0).any():
            phi = np.where(r == 0, self._centre(), phi)
        return self.grid.stack.temperature(r, phi)

    def phi_slope(self, r: Array, s: Array, axis: int) -> Array:
        """Return the factor on k times the derivative of T in r (axis 0) or in s (axis 1)."""
        slope = self._interpolated(r, s, axis)
        if axis == 1 and self.grid.has_centre:
            # The rays meet only to within the error, which a division by r would magnify.
            at_centre = self._interpolated(np.zeros(1), s, axis)
            slope = np.where(r < self.grid.radial.edges[1] * _NEAR_CENTRE, slope - at_centre, slope)
        stack = self.grid.stack
        gradings = [shell.material.grading for shell in stack.shells]
        if not any(gradings):
            return slope
        T = self.temperature(r, s).ravel()
        r, s = (x.ravel() for x in np.broadcast_arrays(r, s))
        factor = np.ones_like(T)
        for index, own in stack.by_shell(r):
            if grading := gradings[index]:
                # Just inside the shell, should the factor jump on one of its ends.
                inside = r[own].clip(*self._radial_extent(index))
                factor[own] = grading(T[own], **self.grid.named(inside, s[own]))
        return np.asarray(slope * factor.reshape(slope.shape))

    def _radial_extent(self, index: int) -> tuple[float, float]:
        shell = self.grid.stack.shells[index]
        return float(np.nextafter(shell.inner, np.inf)), float(np.nextafter(shell.outer, 0))

    def _interpolated(self, r: Array, s: Array, axis: int | None) -> Array:
        """Return phi, or its derivative along an axis, broadcast over ``r`` and ``s``."""
        if points := as_grid(r, s):
            return points.pick(self._on_grid(points, axis))
        return self._scattered(r, s, axis)

    def _on_grid(self, points: TensorGrid, axis: int | None) -> Array:
        """Interpolate first in r and then in s. The result is by (r, s)."""
        by_row = self._phi.reshape(*self.grid.rows.shape, -1)
        rings = self.grid.radial.evaluate(by_row, points.r, axis == 0)
        by_column = rings.T.reshape(*self.grid.columns.shape, len(points.r))
        return self.grid.transverse.evaluate(by_column, points.s, axis == 1).T

    def _scattered(self, r: Array, s: Array, axis: int | None) -> Array:
        """Interpolate to each point, panel by panel."""
        r, s = np.broadcast_arrays(r, s)
        panels_along = len(self.grid.columns)
        result = np.empty(r.size)
        for some in chunks(np.arange(r.size), 1, _MOST_POINTS_AT_ONCE):
            i, across = self.grid.radial.shape_functions(r.ravel()[some], axis == 0)
            j, along = self.grid.transverse.shape_functions(s.ravel()[some], axis == 1)
            for panel, own in groups(i * panels_along + j):
                block = self._phi[panel // panels_along, :, panel % panels_along]
                result[some[own]] = ((across[own] @ block) * along[own]).sum(axis=1)
        return result.reshape(r.shape)

    def _centre(self) -> Array:
        """The centre, or the axis, has no node. Return phi there."""
        grid = self.grid
        rays = grid.radial.evaluate(self._phi.reshape(*grid.rows.shape, -1), np.zeros(1))[0]
        held = [s.face.end for s in grid.surfaces if s.face.held and s.face.side.axis == 1]
        if held:
            return np.asarray(rays[held].mean())
        return np.asarray(np.average(rays, weights=grid.strips))

    def tails(self, axis: int) -> Array:
        """Return the size of phi's last two Legendre coefficients along an axis, by panel."""
        if axis == 0:
            return np.asarray(np.abs(self.grid.radial.modal(self._phi)[:, -2:]).max(axis=(1, 3)))
        series = self.grid.transverse.modal(self._phi.transpose(2, 3, 0, 1))
        return np.asarray(np.abs(series[:, -2:]).max(axis=(1, 3)).T)

    # Heat rates

    def generated(self) -> float:
        """Return the heat that arises in the body."""
        return float(self.generated_by_point().sum())

    def generated_by_point(self) -> Array:
        return self.equations.generated(self._by_point, self.t)

    def face_rates(self, storing: Array | float) -> dict[str, float]:
        """Return the heat that enters through each face, given that which each node is ``storing``.

        On a held face, that is what its nodes store, less what reaches them from inside. This
        reaction converges faster than the gradient, and closes the heat balance. Where two such
        faces share a node, each gets what the gradient gives it, and they share the rest by area.
        """
        equations = self.equations
        held = [surface for surface in self.grid.surfaces if self._acts_as_held(surface)]
        reaction = storing - equations.heating(self.u, self.t, [surface.face for surface in held])
        conducted = {surface.face: self._conducted(surface) for surface in held}
        for surface in held:
            reaction -= self.grid.collect(conducted[surface.face], surface.nodes)
        areas = equations.areas(held)

        rates = {}
        for surface in self.grid.surfaces:
            if surface.face in conducted:
                shares = surface.areas / areas[surface.nodes]
                heat = conducted[surface.face] + shares * reaction[surface.nodes]
            else:
                heat = equations.inflow(surface, self.u, self.t)
            rates[surface.face.name] = float(heat.sum())
        return rates

    def _acts_as_held(self, surface: Surface) -> bool:
        face = surface.face
        if face.held:
            return True
        T = self.grid.problem.origin + self.u[surface.nodes]
        shell = self.grid.stack.shells[face.end]
        film = face.conductance(T, **surface.at, t=self.t).max()
        return bool(film * (shell.outer - shell.inner) / shell.k_radial > LARGEST_BIOT)

    def _conducted(self, surface: Surface) -> Array:
        """Return the heat that enters at each point of a face, by the gradient there."""
        grid = self.grid
        face: Face = surface.face
        axis = face.side.axis
        slope = grid.slope(self._phi.reshape(grid.nodes.shape), axis)
        flow = (self.equations.conductances(self._by_point)[axis] * slope)[surface.points]
        step = (grid.radial, grid.transverse)[axis].weights[face.end, face.end]
        return np.asarray(face.normal * flow / step)

    # Checks

    def check(self, slack: float) -> None:
        """Raise `NoSolutionError` if T is more than ``slack``, in K, beyond the range of a law."""
        grid = self.grid
        when = ""
        if grid.problem.transient:
            when = f", by t = {self.t:.4g} s"
        T = grid.problem.origin + self._by_point
        for shell, region in zip(grid.stack.shells, grid.shell_regions, strict=True):
            if not shell.material.linear or "T" in shell.source.variables:
                shell.check(T[region.points], slack, when, **region.at)
        for surface in grid.surfaces:
            if "T" in surface.face.variables:
                surface.face.check(T[surface.points], slack, when, **surface.at, t=self.t)
        grid.problem.check_absolute(T, max(slack, 0))

    def furthest_node(self, among: Mask | None = None) -> int:
        """Return the node, of all or of those marked, where T is furthest from the reference."""
        nodes: Indices = np.arange(self.grid.size)
        if among is not None:
            nodes = nodes[among]
        return int(nodes[np.abs(self.u[nodes]).argmax()])

    def self_heating_part(self, node: int) -> tuple[str, str]:
        """Return the names of the face or layer, and of its heat, that rises with T at a node."""
        for surface in self.grid.surfaces:
            if "T" in surface.face.variables and node in surface.nodes:
                return f"[{surface.face.name}]", "the heat that enters"
        for shell, region in zip(self.grid.stack.shells, self.grid.shell_regions, strict=True):
            if "T" in shell.source.variables and node in self.grid.nodes[region.points]:
                return shell.name, "the generation"
        return self.grid.shell_of_node(node).name, "the generation"
