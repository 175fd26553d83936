"""The direct solver for the weak form of `forms`, with a uniform film on each face.

Neighbouring shells with one ratio k_azimuthal / k_polar make a block. In a block the operator is a
sum of two tensor products, so it is diagonal in the products of radial and polar modes (fast
diagonalisation). For wave 0 the ratio plays no part, and the whole body is one block.

Blocks are joined by the heat that crosses each interface between them. That heat is found from the
condition on u there, which is a block tridiagonal system.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg

from ...problem.arrays import Array, Indices
from .forms import Forms, Modes, diagonalise
from .polar import PolarStore
from .space import waves_of

# Both empirical: some four times the most that was seen under a film of 1e-6 W/(m2 K).
_DATA_ROUNDING = 4e-15  # of an integral of the data
_MODE_ROUNDING = 1e-16  # of the slowest polar mode, for each unit of the shift


@dataclass
class Load:
    """The right side of the equations.

    Attributes:
        heat: That put into each node, by (wave, radial node, polar node).
        lift: u at the held nodes, and 0 elsewhere, by the same axes.
        steps: (T - u) on the inside of each interface less that on its outside, by (wave,
            interface, polar node). It is 0 where k is constant.
    """

    heat: Array
    lift: Array
    steps: Array

    @classmethod
    def zero(cls, forms: Forms) -> "Load":
        shape = forms.space.shape
        interfaces = len(forms.space.body.shells) - 1
        return cls(np.zeros(shape), np.zeros(shape), np.zeros((shape[0], interfaces, shape[2])))

    def copy(self) -> "Load":
        return Load(self.heat.copy(), self.lift.copy(), self.steps.copy())


@dataclass(frozen=True)
class _Block:
    """Shells ``first`` to ``last``: their radial nodes, the matrices A and B, and their modes."""

    first: int
    last: int
    nodes: slice
    across: Array
    along: Array
    modes: Modes


class System:
    """The equations of one space.

    Args:
        forms: Its integrals.
        films: By face: h in W/(m2 K); for the base, h r / k_polar.
        shift: In 1/s. This times the heat capacity is added to the operator.
        t: The time at which the gain is taken.
        store: Where it gets its polar modes.
    """

    def __init__(
        self,
        forms: Forms,
        films: dict[str, float],
        shift: float,
        t: float,
        store: PolarStore,
    ) -> None:
        self.forms = forms
        self.space = forms.space
        self._body = forms.space.body
        self._across = forms.across(shift, films, forms.gain(t))
        self._orders: dict[int, _Order] = {}

        radial = self._whole.modes
        highest = float((radial.first / radial.second).max())
        self.polar = store.serving(forms, films.get("base", 0.0), highest)

    def _block(self, first: int, last: int) -> _Block:
        forms = self.forms
        nodes = slice(self.space.shell_nodes[first].start, self.space.shell_nodes[last].stop)
        across, along = self._across.within(nodes), forms.along.within(nodes)
        with_contacts = across.plus(forms.contacts.within(nodes))
        modes = diagonalise(with_contacts, along, forms.radial_basis(first, last))
        return _Block(first, last, nodes, across.matrix(), along.matrix(), modes)

    @cached_property
    def _whole(self) -> _Block:
        return self._block(0, len(self._body.shells) - 1)

    @cached_property
    def _runs(self) -> list[_Block]:
        starts = block_starts(self._body.hoop_ratios)
        if len(starts) == 1:
            return [self._whole]
        ends = pairwise([*starts, len(self._body.shells)])
        return [self._block(first, stop - 1) for first, stop in ends]

    def _order(self, order: int) -> "_Order":
        if order not in self._orders:
            blocks = self._runs if order else [self._whole]
            powers = [order * float(self._body.hoop_ratios[block.first]) for block in blocks]
            self._orders[order] = _Order(self, blocks, powers)
        return self._orders[order]

    def solve(self, load: Load, rows: Indices | slice = slice(None)) -> Array:
        """Return u, by (wave, radial node, polar node); or only its radial nodes ``rows``."""
        wanted = np.arange(self.space.radial.size)[rows]
        u = np.zeros((len(load.heat), len(wanted), self.space.polar.size))
        for order in range(self.space.last + 1):
            own = waves_of(order)
            if load.heat[own].any() or load.lift[own].any() or load.steps[own].any():
                heat, lift = self._with_steps(load.heat[own], load.lift[own], load.steps[own])
                u[own] = lift[:, wanted] + self._order(order).solve(heat, lift, wanted)
        return u

    def rounding_error(self, load: Load) -> float:
        """Return about the error in u that rounding leaves, in the data and in the modes.

        It is a share of the u that the slowest mode would get if none of the heat cancelled. Under
        a weak film, that is far more than u.
        """
        radial, polar = self._whole.modes, self.polar.modes(0.0)
        stiffness = radial.first[-1] * polar.second[-1] + radial.second[-1] * polar.first[-1]
        in_r, in_x = np.abs(radial.vectors[:, -1]), np.abs(polar.vectors[:, -1])
        heat = in_r @ np.abs(load.heat).sum(axis=0) @ in_x
        size = heat / abs(stiffness) * in_r.max() * in_x.max() + np.abs(load.lift).max()
        return float(size * (_DATA_ROUNDING + _MODE_ROUNDING * self.polar.shift))

    def _with_steps(self, heat: Array, lift: Array, steps: Array) -> tuple[Array, Array]:
        """Put the step at each interface into the lift, and charge the contacts for the rest.

        There is a rest only on a held base, whose own values are in the lift already.
        """
        forms = self.forms
        heat, lift = heat.copy(), lift.copy()
        for index, conductance in enumerate(forms.contact_conductances):
            outer = self.space.shell_nodes[index].stop
            lift[:, outer, forms.free] = steps[:, index, forms.free]
            if conductance:
                drop = lift[:, outer - 1] - lift[:, outer] + steps[:, index]
                crossing = conductance * drop @ forms.area_matrix
                heat[:, outer - 1] -= crossing
                heat[:, outer] += crossing
        return heat, lift


def block_starts(ratios: Array) -> list[int]:
    """Return the index of the first shell of each block."""
    changes = [i + 1 for i, pair in enumerate(pairwise(ratios)) if not _alike(*pair)]
    return [0, *changes]


def _alike(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-13)


class _Order:
    """The solver for the waves of one order, which have the power ``mu`` in each block."""

    def __init__(self, system: System, blocks: list[_Block], powers: list[float]) -> None:
        self._system = system
        self._blocks = blocks
        self._powers = powers
        self._polar = [system.polar.modes(mu) for mu in powers]
        # The response of each product of modes to a unit of heat, by (radial mode, polar mode).
        self._responses = [
            1
            / (
                np.outer(block.modes.first, polar.second)
                + np.outer(block.modes.second, polar.first)
            )
            for block, polar in zip(blocks, self._polar, strict=True)
        ]
        self._free = system.forms.free
        self._pivots: list[tuple[Array, Indices]] = []
        self._couplings: list[Array] = []
        self._factorise_interfaces()

    def _green(self, index: int, source: int, target: int) -> Array:
        """Return u at an end of a block for heat put in at an end, by (polar node, polar node)."""
        radial = self._blocks[index].modes.vectors
        polar = self._polar[index].vectors[self._free]
        return np.asarray(
            polar * (radial[source] * radial[target] @ self._responses[index]) @ polar.T
        )

    def _factorise_interfaces(self) -> None:
        """Eliminate from the inside out. Interface i lies between the blocks i and i + 1."""
        forms = self._system.forms
        for index, block in enumerate(self._blocks[:-1]):
            matrix = self._green(index, -1, -1) + self._green(index + 1, 0, 0)
            if conductance := forms.contact_conductances[block.last]:
                matrix += np.linalg.inv(forms.area_matrix[self._free, self._free]) / conductance
            if index > 0:
                coupling = self._green(index, 0, -1)
                matrix -= coupling @ linalg.lu_solve(self._pivots[-1], coupling)
                self._couplings.append(coupling)
            self._pivots.append(linalg.lu_factor(matrix))

    def _crossing(self, mismatches: list[Array]) -> list[Array]:
        """Return the heat that flows outward across each interface, by (polar node, wave)."""
        flows: list[Array] = []
        for index, mismatch in enumerate(mismatches):
            if index > 0:
                mismatch = mismatch + self._couplings[index - 1] @ flows[-1]
            flows.append(linalg.lu_solve(self._pivots[index], mismatch, check_finite=False))
        for index in reversed(range(len(flows) - 1)):
            passed_back = self._couplings[index] @ flows[index + 1]
            flows[index] += linalg.lu_solve(self._pivots[index], passed_back, check_finite=False)
        return flows

    def _alone(self, index: int, heat: Array, lift: Array) -> Array:
        """Return the modes' amplitudes in a block that is cut off from its neighbours."""
        block = self._blocks[index]
        heat, lift = heat[:, block.nodes], lift[:, block.nodes]
        if len(rows := np.flatnonzero(lift.any(axis=(0, 2)))):
            system = self._system
            lifted = lift[:, rows]
            heat = heat - block.across[:, rows] @ (lifted @ system.forms.area_matrix)
            heat -= block.along[:, rows] @ (lifted @ system.polar.matrix(self._powers[index]))
        rows = np.flatnonzero(heat.any(axis=(0, 2)))  # often only those of the faces
        by_mode = block.modes.vectors[rows].T @ (heat[:, rows] @ self._polar[index].vectors)
        return np.asarray(by_mode * self._responses[index])

    def solve(self, heat: Array, lift: Array, wanted: Indices) -> Array:
        """Return u less the lift, at the ``wanted`` radial nodes, which are in rising order."""
        amplitudes = [self._alone(index, heat, lift) for index in range(len(self._blocks))]

        def at_end(index: int, end: int) -> Array:
            radial = self._blocks[index].modes.vectors[end]
            return np.asarray(
                self._polar[index].vectors[self._free] @ (radial @ amplitudes[index]).T
            )

        mismatches = [
            at_end(index, -1) - at_end(index + 1, 0) for index in range(len(self._pivots))
        ]
        for interface, flow in enumerate(self._crossing(mismatches)):
            for index, end, sign in ((interface, -1, -1), (interface + 1, 0, +1)):
                by_polar_mode = flow.T @ self._polar[index].vectors[self._free]
                radial = self._blocks[index].modes.vectors[end]
                gained = radial[:, None] * by_polar_mode[:, None]
                amplitudes[index] += sign * gained * self._responses[index]

        parts = []
        for block, polar, own in zip(self._blocks, self._polar, amplitudes, strict=True):
            rows = wanted[(block.nodes.start <= wanted) & (wanted < block.nodes.stop)]
            parts.append(block.modes.vectors[rows - block.nodes.start] @ own @ polar.vectors.T)
        return np.concatenate(parts, axis=1)
