"""The linearised equations, and their sparse factorisation.

A small change v of the temperature makes the nodes lose the further heat

    J v = (the sum over the axes of) D' (a D (f v) + b v) + contacts + diagonal v,

where D takes the slope along an axis, and D' is its transpose.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...problem.arrays import Array, Indices
from .grid import Grid

type Solver = Callable[[Array], Array]
"""Takes heats on the free nodes, and returns the change of T there that would carry them off."""


class SingularError(ArithmeticError):
    """The linearised equations have no unique solution."""


@dataclass(frozen=True)
class Contacts:
    """Pairs of points on the two sides of contact resistances, by (contact, transverse point)."""

    inner_nodes: Indices
    outer_nodes: Indices
    conductances: Array

    @classmethod
    def of(cls, grid: Grid) -> "Contacts":
        shells = grid.stack.shells
        resisting = [index for index, shell in enumerate(shells) if shell.contact_resistance]
        nodes = [grid.nodes[grid.shell_regions[index].points][-1] for index in resisting]
        conductances = [
            grid.ring_areas(shells[index].outer) / shells[index].contact_resistance
            for index in resisting
        ]
        shape = (len(resisting), len(grid.strips))
        inner_nodes = np.array(nodes, dtype=np.intp).reshape(shape)
        return cls(inner_nodes, inner_nodes + grid.shape[1], np.reshape(conductances, shape))

    def loss(self, grid: Grid, u: Array) -> Array | float:
        """Return the heat that each node loses across them."""
        if not len(self.conductances):
            return 0.0
        heat = self.conductances * (u[self.inner_nodes] - u[self.outer_nodes])
        return grid.collect(heat, self.inner_nodes) - grid.collect(heat, self.outer_nodes)


@dataclass(frozen=True)
class Jacobian:
    """The terms of J.

    Attributes:
        conductances: a, for each axis and by point: k dV over the square of the scale factor.
        factor: f, by point: the slope of the Kirchhoff variable in T.
        drifts: b, for each axis and by point. Only a k that varies with both T and place has any.
        diagonal: By node: films, less the slope of the generation, and any storage.
        side_films: The part of that which lies on the first and on the last column, by (2, row).
        feedback: By node: by how much generation and inflow rise with T, where they do.
    """

    grid: Grid
    conductances: list[Array]
    factor: Array
    drifts: list[Array]
    contacts: Contacts
    diagonal: Array
    side_films: Array
    feedback: Array

    def plus(self, diagonal: Array) -> "Jacobian":
        """Return it with a further diagonal, by node."""
        return replace(self, diagonal=self.diagonal + diagonal)

    def apply(self, free: Array) -> Array:
        """Return J v, with both on the free nodes."""
        grid = self.grid
        v = np.zeros(grid.size)
        v[grid.free] = free
        by_point = v.take(grid.nodes)
        phi = self.factor * by_point
        loss = np.zeros_like(phi)
        for axis in grid.axes:
            flow = self.conductances[axis] * grid.slope(phi, axis)
            if self.drifts:
                flow += self.drifts[axis] * by_point
            loss += grid.against_slopes(flow, axis)
        by_node = grid.collect(loss) + self.contacts.loss(grid, v) + self.diagonal * v
        return np.asarray(by_node[grid.free])

    def _entries(self) -> Iterator[tuple[Indices, Indices, Array]]:
        """Yield the rows, the columns and the values of parts of J, which broadcast together."""
        grid = self.grid
        for axis in grid.axes:
            slopes = (grid.radial, grid.transverse)[axis].slopes
            # The points, by (line along this axis, panel, node).
            points = np.arange(grid.nodes.size).reshape(grid.nodes.shape)
            lines = np.moveaxis(points, axis, -1).reshape(-1, *slopes.shape[:2])
            drift = self.drifts[axis].take(lines) if self.drifts else None
            conductance = self.conductances[axis].take(lines)
            values = blocks(slopes, conductance, self.factor.take(lines), drift)
            nodes = grid.nodes.take(lines)
            yield nodes[..., None], nodes[..., None, :], values

        inner = self.contacts.inner_nodes
        outer = self.contacts.outer_nodes
        for own, other in ((inner, outer), (outer, inner)):
            yield own, own, self.contacts.conductances
            yield own, other, -self.contacts.conductances
        yield grid.free, grid.free, self.diagonal[grid.free]

    def factorise(self) -> Solver:
        """Return its exact solver, or raise `SingularError`."""
        grid = self.grid
        count = len(grid.free)
        numbers = np.full(grid.size, count, dtype=np.int32)  # the held nodes share a spare number
        numbers[grid.free] = np.arange(count)
        parts = [np.broadcast_arrays(numbers[i], numbers[j], x) for i, j, x in self._entries()]
        rows, columns, values = (
            np.concatenate([part[index].ravel() for part in parts]) for index in range(3)
        )
        matrix = sparse.csc_array((values, (rows, columns)), (count + 1, count + 1))
        try:
            # An ordering for a symmetric pattern, with no pivoting, is several times quicker than
            # the default.
            decomposition = splu(
                matrix[:count, :count],
                "MMD_AT_PLUS_A",
                relax=1,
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise SingularError(str(error)) from None
        solve: Solver = decomposition.solve
        return solve


def blocks(slopes: Array, conductance: Array, factor: Array, drift: Array | None) -> Array:
    """Return the matrix D' (a D f + b) of each panel, from a, f and b by (..., panel, node)."""
    transposed = slopes.transpose(0, 2, 1)
    matrices = transposed @ (conductance[..., None] * slopes) * factor[..., None, :]
    if drift is not None:
        matrices += transposed * drift[..., None, :]
    return np.asarray(matrices)
