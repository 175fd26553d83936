"""The heat balances of the ladder's nodes, where faces and interfaces are nonlinear.

The unknowns u are the coefficients of T less the reference temperature T_0, by (node, mode). T is
continuous at a node, but phi is not, since each side has its own law. A node's balance is

    (the heat that the ladder conducts away, given phi on both its sides) + loss - load = 0,
    loss = area * (h (T - T_0) + sigma * emissivity * (T^4 - T_0^4)).

Functions of T are taken at collocation points and projected back, which couples the modes.
"""

from collections.abc import Callable, Mapping, Sequence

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
        return self._stack.basis.project(lambda theta: data(theta=theta), edges)

    def weights(self, grid: Collocation) -> tuple[Array, Array]:
        """Return the collocation weights of area * h, and of area * sigma * emissivity."""
        h, emissivity = (
            own * grid.mean_weights if isinstance(own, float) else grid.weights(own)
            for own in (self._h, self._emissivity)
        )
        return self._area * h, self._area * STEFAN_BOLTZMANN * emissivity


class Node:
    """Maps one node's u to its three outputs, by (output, mode), and linearises that map.

    Args:
        stack: The body.
        grid: The node's own collocation points, which may hold fewer modes than u does.
        laws: Those on its inner and its outer side. None stands for phi = u, as in a contact.
        surface: That of the face that the node is, if it convects or radiates.

    Attributes:
        mean_slopes: The derivative of each output with respect to T, as a mean over the surface.
    """

    def __init__(
        self,
        stack: Separated,
        grid: Collocation,
        laws: Sequence[Law | None],
        surface: Surface | None,
    ) -> None:
        self._grid = grid
        self._reference_temperature = stack.problem.origin
        self._laws = {side: law for side, law in enumerate(laws) if law and not law.constant}
        self._one_law = len(self._laws) == 2 and self._laws[INNER] is self._laws[OUTER]

        self._collocated = list(self._laws)  # the outputs that are no plain multiple of u
        if self._one_law:
            self._collocated.remove(OUTER)  # it is a copy of the inner side's
        if surface:
            self._film, self._emission = surface.weights(grid)
            self._collocated.append(LOSS)
        self._slopes = np.zeros((3, len(grid.points)))  # times the collocation weights
        self._slopes[[INNER, OUTER]] = grid.mean_weights
        self.mean_slopes = np.array([1.0, 1.0, 0.0])

    def evaluate(self, u: Array) -> Array:
        """Return the outputs at ``u``, and linearise there."""
        if not self._collocated:
            return np.asarray(self.mean_slopes[:, None] * u)
        T_0 = self._reference_temperature
        rise = self._grid.values(u)
        T = T_0 + rise
        weights = self._grid.mean_weights
        weighted = {}
        for output in self._collocated:
            if output == LOSS:
                # T |T|^3 keeps the loss rising with T should an iterate fall below zero.
                cube = np.abs(T) * T * T
                self._slopes[LOSS] = self._film + 4 * self._emission * cube
                weighted[LOSS] = self._film * rise + self._emission * (T * cube - T_0**4)
            else:
                self._slopes[output] = weights * self._laws[output](T)
                weighted[output] = weights * self._laws[output].integral(T)
        if self._one_law:
            self._slopes[OUTER] = self._slopes[INNER]
        self.mean_slopes = self._slopes.sum(axis=1)
        return self._projected(u, weighted)

    def tangent(self, du: Array) -> Array:
        """Return the change in the outputs for a small change ``du``."""
        if not self._collocated:
            return np.asarray(self.mean_slopes[:, None] * du)
        return self._projected(du, self._slopes * self._grid.values(du))

    def least_slopes(self) -> Array:
        """Return the least derivative of each output at any point. Beside a jump, it may be < 0."""
        return np.asarray((self._slopes / self._grid.mean_weights).min(axis=1))

    def _projected(self, u: Array, weighted: Mapping[int, Array] | Array) -> Array:
        """Project each output from its ``weighted`` values at the collocation points."""
        result = self.mean_slopes[:, None] * u  # modes beyond the grid are too small to interact
        count = len(self._grid.modes)
        for output in self._collocated:
            result[output, :count] = self._grid.project(weighted[output])
        if self._one_law:
            result[OUTER] = result[INNER]
        return np.asarray(result)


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
        self.nodes = nodes
        self.held = {}
        self._loads = generated.copy()
        for face, drive in drives.items():
            if face.held:
                self.held[ladder.node(face)] = drive
            else:
                self._loads[ladder.node(face)] += ladder.stack.weight(face.radius) * drive

    def residual(self, u: Array) -> Array:
        """Return the net heat that leaves each node, by (node, mode), and linearise at ``u``."""
        outputs = np.array([node.evaluate(own) for node, own in zip(self.nodes, u, strict=True)])
        for index, phi in self.held.items():
            outputs[index, :LOSS] = phi
        self.ends = _link_ends(outputs)
        return np.asarray(self.ladder.outflow(self.ends) + outputs[:, LOSS] - self._loads)

    def tangent(self, du: Array) -> Array:
        """Return the Jacobian times ``du``."""
        outputs = np.array([node.tangent(own) for node, own in zip(self.nodes, du, strict=True)])
        return np.asarray(self.ladder.outflow(_link_ends(outputs)) + outputs[:, LOSS])

    def preconditioner(self) -> Callable[[Array], Array]:
        """Return the inverse of the Jacobian with every slope replaced by its mean.

        In units of u that make f equal on both ends of each link, that Jacobian is a ladder again.
        """
        slopes = np.array([node.mean_slopes for node in self.nodes])
        units = np.cumprod([1.0, *(slopes[1:, INNER] / slopes[:-1, OUTER])])
        factors = slopes[:-1, OUTER] / units[:-1]
        films = {node: slopes[node, LOSS] / units[node] for node in (0, len(slopes) - 1)}
        held = {node: np.zeros_like(phi) for node, phi in self.held.items()}

        def solve(residual: Array) -> Array:
            return np.asarray(self.ladder.solve(residual, held, films, factors) / units[:, None])

        return solve

    def largest_factor(self) -> float:
        """Return the largest mean of f(T) on any node, which turns errors in T into ones in phi."""
        return float(max(max(node.mean_slopes[:LOSS]) for node in self.nodes))

    def least_factor(self) -> float:
        """Return the least f(T) at any point of a node."""
        return float(min(min(node.least_slopes()[:LOSS]) for node in self.nodes))

    def step_bound(self, rough_step: Array) -> float:
        """Bound Newton's step in phi, at any point, given the preconditioned residual.

        Where a slope is less than its mean, the true step is larger than the rough one, by at most
        their ratio. No mode exceeds 1, so the sum of the coefficients bounds their series.
        """
        means = np.array([node.mean_slopes for node in self.nodes])
        least = np.array([node.least_slopes() for node in self.nodes])
        acting = means > 0
        if (least[acting] <= 0).any():
            return np.inf
        ratio = (means[acting] / least[acting]).max()
        return float(ratio * np.abs(rough_step).sum(axis=1).max()) * self.largest_factor()


def _link_ends(outputs: Array) -> Array:
    """A link starts on the outer side of one node, and ends on the inner side of the next."""
    return np.array([outputs[:-1, OUTER], outputs[1:, INNER]]).swapaxes(0, 1)
