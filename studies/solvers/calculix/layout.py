"""The elements of a deck, and given data as such elements take them.

Elements are numbered from 0 as the deck lists them: by layer, and within that by type. Arrays of
data have a row for each element or node, and a column for each time.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....meshes import Mesh
from ....meshes.grid import place_of_steps
from ....meshes.inp import element_nodes
from ....meshes.regions import Regions, regions
from ....problem import Problem
from ....problem.arrays import Array, Indices
from ....problem.data import Data
from ....problem.geometry import Side
from ....problem.smoothness.piecewise import inside, quadrature
from ...readers.shapes import shape_of

_GAUSS_POINTS = 3  # along each coordinate of an element, for the mean of a load
_STRIP_WIDTH = 0.1  # as a share of the body's thickness; the field does not depend on it

# The corners of each of an element's faces, counted from 1, in the order of the faces' numbers.
_BRICK_FACES = ("1234", "5876", "1562", "2673", "3784", "4851")
_FACES = {
    "triangle": ("12", "23", "31"),
    "quad": ("12", "23", "34", "41"),
    "tetra": ("123", "142", "243", "341"),
    "wedge": ("123", "456", "1254", "2365", "3146"),
    "hexahedron": _BRICK_FACES,
    "pyramid": _BRICK_FACES,  # it is written as a collapsed brick
}


@dataclass(frozen=True)
class Layout:
    """A ``mesh`` as plane, axisymmetric or solid elements."""

    mesh: Mesh

    @property
    def width(self) -> float:
        """That of the strip which stands for a line, and the depth of plane elements, in m."""
        return _STRIP_WIDTH * float(np.ptp(self.mesh.radii))

    @cached_property
    def _plane_mesh(self) -> Mesh:
        """The mesh, with a line widened to a strip along x, one element wide."""
        mesh = self.mesh
        if mesh.dimension > 1:
            return mesh
        across = mesh.order + 1
        y = np.linspace(self.width, 0, across)  # falling, so that elements run anticlockwise
        points = np.stack(np.broadcast_arrays(mesh.points, y), axis=-1).reshape(-1, 2)
        nodes = mesh.nodes[:, None, :, None] * across + np.arange(across)
        lines = (mesh.radii, np.array([0.0, self.width]))
        return replace(mesh, lines=lines, points=points, nodes=nodes)

    @cached_property
    def parts(self) -> Regions:
        """The nodes, and the elements by layer."""
        parts = regions(self._plane_mesh, mixed=True)
        if self.mesh.dimension > 1:
            return parts
        return replace(parts, faces=[block for block in parts.faces if block.region != "axis"])

    @cached_property
    def _numbers(self) -> Indices:
        """The number of each element, with an axis for each coordinate of the body."""
        return np.argsort(self._cells).reshape(self.mesh.shape)

    @cached_property
    def _cells(self) -> Indices:
        """The flat index in the mesh of each element's cell."""
        return np.concatenate([block.in_mesh for block in self.parts.layers])

    def in_shell(self, index: int) -> Indices:
        """Return the elements of a shell."""
        return np.ravel(self._numbers[self.mesh.shells == index])

    def sectors(self, index: int) -> Indices:
        """Return the elements of a shell, by their place in the azimuth and then by element."""
        own = self._numbers[self.mesh.shells == index]
        return np.asarray(own.reshape(-1, own.shape[-1]).T)

    @cached_property
    def _elements(self) -> list[tuple[str, list[int]]]:
        """The shape of each element, and the numbers that its nodes have in the mesh."""
        return [
            (shape_of(block.cell_type), nodes)
            for block in self.parts.layers
            for nodes in self.parts.in_mesh[element_nodes(block)].tolist()
        ]

    def faces(self, side: Side) -> list[tuple[int, int]]:
        """Return each element that a side of the body, or of a shell, bounds.

        Each is given by its label, and by the number of its face there.
        """
        mesh = self._plane_mesh
        line = int(np.abs(mesh.lines[side.axis] - side.position).argmin())
        cell, step = (line - 1, -1) if side.normal > 0 else (line, 0)
        nodes = mesh.joined(mesh.nodes).take(step, axis=mesh.dimension + side.axis)
        on_side = set(nodes.take(cell, axis=side.axis).ravel().tolist())
        found = []
        for element in np.ravel(self._numbers.take(cell, axis=side.axis)).tolist():
            shape, own = self._elements[element]
            corners = [{own[int(digit) - 1] for digit in face} for face in _FACES[shape]]
            # A face that has collapsed to a point lies on the side too, so the largest is taken.
            sizes = [len(face) if face <= on_side else 0 for face in corners]
            found.append((element + 1, sizes.index(max(sizes)) + 1))
        return found

    def _means(self, data: Data, rules: list[tuple[Array, Array]], times: Array) -> Array:
        """Average over cells, given the points and weights by cell along each coordinate."""
        geometry = self.mesh.problem.geometry
        place = np.ix_(*(points.ravel() for points, _ in rules))
        weights = np.ones(())
        for own in np.ix_(*(shares.ravel() for _, shares in rules)):
            weights = weights * own
        shape = [count for points, _ in rules for count in points.shape]
        within_cells = tuple(range(1, len(shape), 2))
        columns = []
        for t in times_of(data, times):
            values = weights * data(**geometry.named(place), t=t)
            columns.append(values.reshape(shape).sum(axis=within_cells).ravel())
        return np.column_stack(columns)

    def _rule(self, axis: int, lines: Array) -> tuple[Array, Array]:
        """Return Gauss points by cell and point, and their shares of the cell's volume."""
        points, steps = (own.reshape(-1, _GAUSS_POINTS) for own in quadrature(lines, _GAUSS_POINTS))
        weights = steps * self.mesh.problem.geometry.weight(axis, points)
        return points, weights / weights.sum(axis=1, keepdims=True)

    def shell_means(self, data: Data, index: int, times: Array) -> Array:
        """Return the mean of ``data`` over each element `in_shell`."""
        rings = np.flatnonzero(self.mesh.shells == index)
        lines = self.mesh.radii[rings[0] : rings[-1] + 2], *self.mesh.lines[1:]
        return self._means(data, [self._rule(*own) for own in enumerate(lines)], times)

    def face_means(self, data: Data, side: Side, times: Array) -> Array:
        """Return the mean of ``data`` over each of the `faces` of a side."""
        rules = [self._rule(*own) for own in enumerate(self.mesh.lines)]
        rules[side.axis] = np.full((1, 1), side.position), np.ones((1, 1))
        return self._means(data, rules, times)

    @cached_property
    def _places(self) -> Array:
        """The body's coordinates, by node and coordinate."""
        mesh = self._plane_mesh
        cell_and_step = np.indices(mesh.nodes.shape).reshape(2, mesh.dimension, -1)
        steps = cell_and_step[0] * mesh.order + cell_and_step[1]
        places = np.zeros(mesh.points.shape)
        places[mesh.nodes.ravel()] = np.column_stack(
            place_of_steps(mesh.lines, mesh.order, steps.T)
        )
        return places[self.parts.in_mesh, : self.mesh.dimension]

    @cached_property
    def _memberships(self) -> tuple[Indices, Indices]:
        """Every pair of an element and one of its nodes."""
        blocks = [element_nodes(block) for block in self.parts.layers]
        counts = np.concatenate([np.full(len(own), own.shape[1]) for own in blocks])
        elements = np.repeat(np.arange(len(counts)), counts)
        return elements, np.concatenate([own.ravel() for own in blocks])

    def at_nodes(self, data: Data, nodes: Indices, times: Array) -> Array:
        """Return a temperature at ``nodes``, which are in rising order.

        Where it jumps, a node takes the mean of the elements round it, weighted by their size and
        their heat capacity. The value of either side alone would leave an error of first order.
        """
        mesh = self.mesh
        chosen = np.isin(self._memberships[1], nodes)
        elements, members = (own[chosen] for own in self._memberships)
        cells = np.unravel_index(self._cells[elements], mesh.shape)
        capacities = np.array([shell.capacity or 1.0 for shell in mesh.problem.shells])
        weights = capacities[mesh.shells[cells[0]]]
        place = []
        for axis, (q, lines) in enumerate(zip(self._places[members].T, mesh.lines, strict=True)):
            cell = cells[axis]
            if mesh.problem.geometry.coordinates[axis].periodic:  # the seam is both 0 and 2 pi
                q = q + lines[-1] * np.round((lines[cell] - q) / lines[-1])
            place.append(inside(q[:, None], lines[cell], lines[cell + 1])[:, 0])
            weights = weights * np.diff(lines)[cell]
        rows = np.searchsorted(nodes, members)
        weights /= np.bincount(rows, weights)[rows]
        at = mesh.problem.geometry.named(place)
        columns = [np.bincount(rows, weights * data(**at, t=t)) for t in times_of(data, times)]
        return np.column_stack(columns)


def is_axisymmetric(problem: Problem) -> bool:
    """Tell whether the elements are rings about the y axis, and neither plane nor solid."""
    return bool(problem.power) and "azimuth" not in problem.geometry.names


def times_of(data: Data, times: Array) -> Array:
    """Return the ``times`` at which ``data`` has to be evaluated: just one, if it is constant."""
    return times if "t" in data.variables else times[:1]
