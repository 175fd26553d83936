"""The heat balances of the ladder's nodes, where faces and interfaces are nonlinear.

The unknowns u are the coefficients of T less the reference temperature T_0, by (node, mode). T is
continuous at a node, but phi is not, since each side has its own law. A node's balance is

    (the heat that the ladder conducts away, given phi on both its sides) + loss - load = 0,
    loss = area * (h (T - T_0) + sigma * emissivity * (T^4 - T_0^4)).

Functions of T are taken at collocation points and projected back, which couples the modes.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array
from ...problem.data import Data
from ...problem.law import Law
from ...problem.parts import STEFAN_BOLTZMANN, Face
from ..bases.transverse import Collocation, Projection
from ..separated import Separated
from .ladder import Ladder

# What a node makes of its temperature: phi on its inner and its outer side, and its loss.
INNER, OUTER, LOSS = range(3)


class Surface:
    """What a face loses heat by, ready to be weighted on a grid of any size."""

    def __init__(self, stack: Separated, face: Face) -> None:
        self._stack = stack
        self._face = face
        self._area = float(stack.weight(face.radius))
        self._h = self._prepared(face.h)
        self._emissivity = self._prepared(face.emissivity)

    def _prepared(self, data: Data) -> Projection | float:
        if not data.variables:
            return float(data())
        edges = self._stack.breaks(self._face, 0.0)
        highest = data.highest_harmonic("theta")
        return self._stack.basis.project_harmonics(lambda theta: data(theta=theta), edges, highest)

    def weights(self, grid: Collocation) -> tuple[Array, Array]:
        """Return the collocation weights of area * h, and of area * sigma * emissivity."""
        h, emissivity = (
            own * grid.mean_weights if isinstance(own, float) else grid.weights(own)
            for own in (self._h, self._emissivity)
        )
        return self._area * h, self._area * STEFAN_BOLTZMANN * emissivity


class Node(NamedTuple):
    """What makes a node nonlinear.

    Attributes:
        grid: Its collocation points, which may hold fewer modes than u does.
        laws: Those on its inner and its outer side. None stands for phi = u, as in a contact.
        surface: That of the face that the node is, if it convects or radiates.
    """

    grid: Collocation
    laws: Sequence[Law | None]
    surface: Surface | None


class _Collocated:
    """The outputs that are no plain multiple of u, of all the nodes that share a grid.

    They are worked out together, with a row for each function of T on each node. One row serves
    both sides of a node that has the same law on them.

    Attributes:
        places: The nodes and the outputs that it provides. Its results are in this order.
    """

    def __init__(self, grid: Collocation, nodes: Mapping[int, Node], T_0: float) -> None:
        self.grid = grid
        self._T_0 = T_0
        sides: dict[Law, dict[int, list[int]]] = {}  # by law and node
        for index, node in nodes.items():
            for side, law in enumerate(node.laws):
                if law and not law.constant:
                    sides.setdefault(law, {}).setdefault(index, []).append(side)
        surfaces = {index: node.surface for index, node in nodes.items() if node.surface}

        rows: list[tuple[int, list[int]]] = []  # the node of each, and the outputs that it serves
        self._laws = []
        for law, own in sides.items():
            self._laws.append((law, slice(len(rows), len(rows) + len(own))))
            rows += own.items()
        self._losses = []
        for index, surface in surfaces.items():
            self._losses.append((len(rows), *surface.weights(grid)))
            rows.append((index, [LOSS]))

        served = [(node, output, row) for row, (node, own) in enumerate(rows) for output in own]
        at_nodes, outputs, self._row_of_place = np.array(served, dtype=int).reshape(-1, 3).T
        self.places = (at_nodes, outputs)
        used = sorted({node for node, _ in rows})
        self._nodes = np.array(used, dtype=int)
        self._node_of_row = self._nodes.searchsorted([node for node, _ in rows])
        self._slopes = np.empty((len(rows), len(grid.points)))  # times the collocation weights

    def evaluate(self, u: Array) -> Array:
        """Return the outputs at ``u``, by (place, mode), and linearise there."""
        T_0 = self._T_0
        rise = self._values(u)
        T = T_0 + rise
        weights = self.grid.mean_weights
        weighted = np.empty_like(T)
        for law, rows in self._laws:
            f, phi = law.with_integral(T[rows])
            self._slopes[rows] = weights * f
            weighted[rows] = weights * phi
        for row, film, emission in self._losses:
            # T |T|^3 keeps the loss rising with T should an iterate fall below zero.
            cube = np.abs(T[row]) ** 3
            self._slopes[row] = film + 4 * emission * cube
            weighted[row] = film * rise[row] + emission * (T[row] * cube - T_0**4)
        return self._projected(weighted)

    def tangent(self, du: Array) -> Array:
        """Return the change in the outputs for a small change ``du``."""
        return self._projected(self._slopes * self._values(du))

    def jacobians(self) -> Array:
        """Return the derivatives of the outputs, by (place, mode of u, mode of the output)."""
        return self._projected(self._slopes[:, None] * self._each_mode)

    @cached_property
    def _each_mode(self) -> Array:
        return self.grid.values(np.eye(len(self.grid.modes)))

    def mean_slopes(self) -> Array:
        """Return the derivative of each output with respect to T, as a mean over the surface."""
        return np.asarray(self._slopes.sum(axis=1)[self._row_of_place])

    def least_slopes(self) -> Array:
        """Return the least derivative of each output at any point. Beside a jump, it may be < 0."""
        return np.asarray((self._slopes / self.grid.mean_weights).min(axis=1)[self._row_of_place])

    def _values(self, u: Array) -> Array:
        return np.asarray(self.grid.values(u.take(self._nodes, 0)).take(self._node_of_row, 0))

    def _projected(self, weighted: Array) -> Array:
        return np.asarray(self.grid.project(weighted).take(self._row_of_place, 0))


class Balance:
    """The heat balances of all nodes at one size of the series.

    Attributes:
        held: The given phi of each held node. Its own balance is not solved.
        ends: phi at the last `residual`, by (link, end, mode).
    """

    def __init__(
        self, ladder: Ladder, nodes: list[Node], drives: dict[Face, Array], generated: Array
    ) -> None:
        self.ladder = ladder
        self.held = {}
        self._loads = generated.copy()
        for face, drive in drives.items():
            if face.held:
                self.held[ladder.node(face)] = drive
            else:
                self._loads[ladder.node(face)] += ladder.stack.weight(face.radius) * drive

        by_size: dict[int, dict[int, Node]] = {}
        for index, node in enumerate(nodes):
            if node.surface or any(law and not law.constant for law in node.laws):
                by_size.setdefault(len(node.grid.points), {})[index] = node
        self._groups = [
            _Collocated(nodes[min(own)].grid, own, ladder.stack.problem.origin)
            for own in by_size.values()
        ]
        # Those of the outputs in T, by (node, output), at the last `residual`.
        self._mean_slopes = np.ones((len(nodes), 3))
        self._mean_slopes[:, LOSS] = 0

    def residual(self, u: Array) -> Array:
        """Return the net heat that leaves each node, by (node, mode), and linearise at ``u``."""
        collocated = [group.evaluate(u) for group in self._groups]
        for group in self._groups:
            self._mean_slopes[group.places] = group.mean_slopes()
        outputs = self._outputs(u, collocated)
        for index, phi in self.held.items():
            outputs[index, :LOSS] = phi
        self.ends = _link_ends(outputs)
        return self._net_heat(self.ends, outputs, self._loads)

    def tangent(self, du: Array) -> Array:
        """Return the Jacobian times ``du``."""
        outputs = self._outputs(du, [group.tangent(du) for group in self._groups])
        return self._net_heat(_link_ends(outputs), outputs, 0.0)

    def jacobian(self) -> Array:
        """Return the Jacobian as a matrix on the flattened u, if every grid has all the modes."""
        series = self.ladder.series[:, None]
        shunts = self.ladder.shunts[:, :, None]
        nodes, modes = self._loads.shape
        identity = np.eye(modes)
        outputs = self._mean_slopes[:, :, None, None] * identity
        for group in self._groups:
            outputs[group.places] = group.jacobians()
        starts = outputs[:-1, OUTER]
        ends = outputs[1:, INNER]
        own = outputs[:, LOSS]
        own[:-1] += (series + shunts[:, 0]) * starts
        own[1:] += (series + shunts[:, 1]) * ends

        # The transpose, by (node of u, its mode, node of the balance, its mode)
        blocks = np.zeros((nodes, modes, nodes, modes))
        for node in range(nodes):
            if node in self.held:
                blocks[node, :, node] = identity
                continue
            blocks[node, :, node] = own[node]
            if node > 0:
                blocks[node - 1, :, node] = -series[node - 1] * starts[node - 1]
            if node < nodes - 1:
                blocks[node + 1, :, node] = -series[node] * ends[node]
        return blocks.reshape(nodes * modes, -1).T

    def shift(self, du: Array) -> None:
        """Move `ends` by a step so small that the mean slopes tell its effect."""
        self.ends += _link_ends(self._mean_slopes[:, :, None] * du[:, None])

    def _outputs(self, u: Array, collocated: list[Array]) -> Array:
        """Return them by (node, output, mode). Modes beyond a grid are too small to interact."""
        outputs = self._mean_slopes[:, :, None] * u[:, None]
        for group, own in zip(self._groups, collocated, strict=True):
            outputs[*group.places, : own.shape[1]] = own
        return np.asarray(outputs)

    def _net_heat(self, ends: Array, outputs: Array, loads: Array | float) -> Array:
        heat = self.ladder.outflow(ends) + outputs[:, LOSS] - loads
        for node in self.held:
            heat[node] = 0
        return np.asarray(heat)

    def preconditioner(self) -> Callable[[Array], Array]:
        """Return the inverse of the Jacobian with every slope replaced by its mean.

        In units of u that make f equal on both ends of each link, that Jacobian is a ladder again.
        """
        slopes = self._mean_slopes
        units = np.ones(len(slopes))
        units[1:] = (slopes[1:, INNER] / slopes[:-1, OUTER]).cumprod()
        factors = slopes[:-1, OUTER] / units[:-1]
        films = {node: slopes[node, LOSS] / units[node] for node in (0, len(slopes) - 1)}
        solve = self.ladder.solver(self.held, films, factors)
        return lambda residual: solve(residual) / units[:, None]

    @property
    def _least_slopes(self) -> Array:
        """The least of each slope at any point, by (node, output)."""
        least = self._mean_slopes.copy()
        for group in self._groups:
            least[group.places] = group.least_slopes()
        return least

    def largest_factor(self) -> float:
        """Return the largest mean of f(T) on any node, which turns errors in T into ones in phi."""
        return float(self._mean_slopes[:, :LOSS].max())

    def least_factor(self) -> float:
        """Return the least f(T) at any point of a node."""
        return float(self._least_slopes[:, :LOSS].min())

    def step_bound(self, rough_step: Array) -> float:
        """Bound Newton's step in phi, at any point, given the preconditioned residual.

        Where a slope is less than its mean, the true step is larger than the rough one, by at most
        their ratio. No mode exceeds 1, so the sum of the coefficients bounds their series.
        """
        acting = self._mean_slopes > 0
        least = self._least_slopes[acting]
        if least.min() <= 0:
            return np.inf
        ratio = (self._mean_slopes[acting] / least).max()
        return float(ratio * np.abs(rough_step).sum(axis=1).max()) * self.largest_factor()


def _link_ends(outputs: Array) -> Array:
    """A link starts on the outer side of one node, and ends on the inner side of the next."""
    ends = np.empty((len(outputs) - 1, 2, outputs.shape[2]))
    ends[:, 0] = outputs[:-1, OUTER]
    ends[:, 1] = outputs[1:, INNER]
    return ends
