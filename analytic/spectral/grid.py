"""The nodes of the spectral reference, and sums over the body and its faces.

On each panel, the field is a polynomial of high degree in r and in s. Polynomials are taken panel
by panel in s too, because data with a kink would need a thousand global modes, all coupled.
Integrals are taken by quadrature at the Lobatto nodes, which makes the heat capacity diagonal.

Arrays come in two layouts:

    by node    flat, row after row. A row is a node in r, and a column a node in s.
    by point   with the axes (radial panel and node, transverse panel and node). A node on an edge
               is a point of every panel that touches it, so data may differ on its two sides.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Face, Shell
from ..numerics.elements import Elements
from ..stack import Stack


@dataclass(frozen=True)
class Region:
    """Some of the shells.

    Attributes:
        points: Their part of the first axis of an array by point.
        at: The coordinates of those points, by name.
    """

    points: slice | Indices
    at: dict[str, Array]


@dataclass(frozen=True)
class Surface:
    """The points of a grid that lie on a face.

    Attributes:
        points: Their place in an array by point.
        nodes: The node of each.
        areas: The area for which each stands.
        at: Their coordinates, by name.
    """

    face: Face
    points: tuple[int | slice, int | slice]
    nodes: Indices
    areas: Array
    at: dict[str, Array]


class Grid:
    """The nodes at one polynomial degree.

    Attributes:
        radial: The polynomials in r.
        transverse: Those in s. A field of r alone has one panel of degree 0.
        axes: 0, and 1 unless the field depends on r alone.
        rows: The row of each radial (panel, node). A contact resistance has one on each side.
        columns: The column of each transverse (panel, node).
        shape: The numbers of rows and of columns.
        nodes: The node of each point.
        strips: The factor in the volume that each transverse point contributes.
        volumes: The volume for which each point stands.
        arc: The length, in m, of a unit step in s, as a column by point.
        surfaces: The faces. Those across the layers are left out of a field of r alone.
        free: The nodes that are not held. They fill ``free_rows`` times ``free_columns``.
    """

    def __init__(self, stack: Stack, radii: Array, transverse_edges: Array, degree: int) -> None:
        self.stack = stack
        self.problem = stack.problem
        self.degree = degree
        self._place_radial_nodes(radii)
        self._place_transverse_nodes(transverse_edges)
        self.shape = (int(self.rows.max()) + 1, int(self.columns.max()) + 1)
        self.size = self.shape[0] * self.shape[1]
        self.nodes = self.rows.reshape(-1, 1) * self.shape[1] + self.columns.ravel()

        self._r = self.radial.nodes.reshape(-1, 1)
        self._s = self.transverse.nodes.reshape(1, -1)
        geometry = stack.geometry
        rings = geometry.extent * stack.weight(self._r) * self.radial.weights.reshape(-1, 1)
        self.volumes = rings * self.strips
        self.arc = np.broadcast_to(geometry.scale_factors((self._r, self._s))[-1], self._r.shape)

        faces = [face for face in self.problem.boundaries if face.side.axis in self.axes]
        self.surfaces = [self._surface(face) for face in faces]
        self.free_rows = self._free_range(0)
        self.free_columns = self._free_range(1)
        numbers = np.arange(self.size).reshape(self.shape)
        self.free = numbers[self.free_rows, self.free_columns].ravel()

    def _place_radial_nodes(self, radii: Array) -> None:
        stack = self.stack
        self.radial = Elements(radii, self.degree, open_start=self.problem.solid)
        contacts = [shell.outer for shell in stack.shells if shell.contact_resistance]
        self.rows = self.radial.numbering(cuts=np.array(contacts))
        shell_of_panel = stack.shell_at(self.radial.nodes[:, 1])
        self._shell_of_point = np.repeat(shell_of_panel, self.degree + 1)

    def _place_transverse_nodes(self, edges: Array) -> None:
        geometry = self.stack.geometry
        if self.problem.radial:
            self.axes: tuple[int, ...] = (0,)
            self.transverse = Elements(edges, 0, open_start=True, open_end=True)
            self.columns = self.transverse.numbering()
            self.strips = np.array([geometry.transverse_measure])
            return
        self.axes = (0, 1)
        if geometry.coordinates[1].periodic:
            self.transverse = Elements(edges, self.degree)
            numbers = self.transverse.numbering()
            self.columns = numbers % numbers.max()
        else:
            # An end that is no side is a pole, where the volume vanishes.
            sides = {side.normal for side in geometry.sides if side.axis == 1}
            self.transverse = Elements(
                edges, self.degree, open_start=-1 not in sides, open_end=1 not in sides
            )
            self.columns = self.transverse.numbering()
        self.strips = (geometry.weight(1, self.transverse.nodes) * self.transverse.weights).ravel()

    def _free_range(self, axis: int) -> slice:
        faces = [surface.face for surface in self.surfaces]
        held = {face.normal for face in faces if face.held and face.side.axis == axis}
        start = 1 if -1 in held else 0
        stop = self.shape[axis] - 1 if 1 in held else self.shape[axis]
        return slice(start, stop)

    def _surface(self, face: Face) -> Surface:
        geometry = self.stack.geometry
        position = np.asarray(face.side.position)
        if face.side.axis == 0:
            points: tuple[int | slice, int | slice] = (face.end, slice(None))
            place = (position, self._s.ravel())
            areas = self.ring_areas(face.side.position)
        else:
            points = (slice(None), face.end)
            place = (self._r.ravel(), position)
            areas = geometry.area_element(1, place) * self.radial.weights.ravel()
        return Surface(face, points, self.nodes[points], areas, self.named(*place))

    def named(self, r: Array, s: Array) -> dict[str, Array]:
        """Return the coordinates on which the field depends, by name."""
        names = self.stack.geometry.names[: len(self.axes)]
        return dict(zip(names, (r, s), strict=False))

    def ring_areas(self, r: float) -> Array:
        """Return the area for which each transverse point stands, on the surface at ``r``."""
        return np.asarray(self.stack.geometry.extent * self.stack.weight(r) * self.strips)

    @property
    def has_centre(self) -> bool:
        """Whether all values of s meet at r = 0."""
        along = self.stack.geometry.transverse
        return self.problem.solid and any(coordinate.angular for coordinate in along)

    # The shells

    @property
    def at(self) -> dict[str, Array]:
        """The coordinates of all points, by name."""
        return self.named(self._r, self._s)

    def by_point(self, by_shell: list[float]) -> Array:
        """Return a property of the shells as a column by point."""
        return np.array(by_shell)[self._shell_of_point, None]

    def shell_of_node(self, node: int) -> Shell:
        """Return the innermost shell that touches a node."""
        point = np.argmax(self.rows.ravel() == node // self.shape[1])
        return self.stack.shells[int(self._shell_of_point[point])]

    @cached_property
    def shell_regions(self) -> list[Region]:
        """The points of each shell."""
        return [self._region([index]) for index in range(len(self.stack.shells))]

    def _region(self, shells: list[int]) -> Region:
        """Return the points of the shells with these indices."""
        own = np.flatnonzero(np.isin(self._shell_of_point, shells))
        points: slice | Indices = own
        if own[-1] - own[0] == len(own) - 1:
            points = slice(own[0], own[-1] + 1)  # which is quicker
        return Region(points, self.named(self._r[points], self._s))

    def regions[Part: Hashable](self, part: Callable[[Shell], Part]) -> dict[Part, Region]:
        """Group the shells by one of their parts, so that each is evaluated once for all."""
        sharing: dict[Part, list[int]] = {}
        for index, shell in enumerate(self.stack.shells):
            sharing.setdefault(part(shell), []).append(index)
        return {own: self._region(shells) for own, shells in sharing.items()}

    # Sums and slopes

    def collect(self, values: Array, nodes: Indices | None = None) -> Array:
        """Sum values by point, or those on the given ``nodes``, into an array by node."""
        if nodes is None:
            nodes = self.nodes
        return np.asarray(np.bincount(nodes.ravel(), values.ravel(), self.size), dtype=float)

    def slope(self, values: Array, axis: int) -> Array:
        """Return the derivative of values by point, in r (axis 0) or in s (axis 1)."""
        if axis == 0:
            return self.radial.differentiate(values)
        return self.transverse.differentiate(values.T).T

    def against_slopes(self, values: Array, axis: int) -> Array:
        """Apply the transpose of `slope`. Of k dV times a slope of T, that is the heat lost."""
        if axis == 0:
            return self.radial.against_slopes(values)
        return self.transverse.against_slopes(values.T).T
