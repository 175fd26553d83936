"""The face data of one moment with the generation, and the linear field that they drive."""

from functools import cache, cached_property, partial

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Face
from ...problem.smoothness.piecewise import merged, quadrature
from ...problem.smoothness.roughness import singularities
from ..stack import Stack
from .field import SteadyField, power_of_two
from .ladder import Ladder
from .sources import Source, source, source_loads

FIRST_SIZE = 64  # of a series that varies along the layers

# Limits on time and memory, which docs/limits.md states.
MOST_LINEAR_SIZE = 65_536
_MOST_SIZE_WITH_ALL_MODES_DRIVEN = 16_384  # by generation beside a held side
_MOST_SIZE_TIMES_SHELLS = 2e6
_ALWAYS_AFFORDABLE_SIZE = 2048

_NARROW_PANEL = 1e-3  # rad. Empirical: data that need a panel this narrow count as rough there.
_GAUSS_POINTS = 24  # a panel, which integrate the sources' polynomials exactly


def face_edges(stack: Stack, face: Face, t: float) -> Array:
    """Return the angles between which the data of a face are smooth at the time ``t``."""
    last = stack.problem.theta_max
    breaks = [data.breaks("theta", 0, last, t=t) for data in face.data]
    return merged(np.concatenate(breaks), 0, last)


class Loading:
    """The face data at the time ``t`` and the generation, ready to be expanded to any size.

    Attributes:
        terms: The fixed number of orders that its fields sum, if any.
        rough_angles: Returns the angles at which the field may not be smooth.
    """

    def __init__(self, stack: Stack, t: float, terms: int | None) -> None:
        self.stack = stack
        self.terms = terms
        self.rough_angles = cache(self._find_rough_angles)
        self._t = t
        self._drives = {face: partial(stack.drive, face, t=t) for face in stack.problem.faces}
        self._projections = {
            face: stack.basis.project(drive, face_edges(stack, face, t))
            for face, drive in self._drives.items()
            if "theta" in face.variables
        }

    def _find_rough_angles(self) -> Array:
        points = singularities(self.stack.problem)
        angles = [point.theta for point in points if point.theta is not None]
        if self.stack.held_side:
            angles.append(self.stack.held_side.side.position)
        for face, projection in self._projections.items():
            angles.extend(face_edges(self.stack, face, self._t)[1:-1])
            angles.extend(projection.edges[1:][np.diff(projection.edges) < _NARROW_PANEL])
        return np.unique(angles)

    def size_limits(self, most: int) -> tuple[int, int]:
        """Return the least size at which all data have been seen, and the most that fits."""
        stack = self.stack
        if not stack.basis.varies:
            return 1, 1
        if stack.held_side and stack.generates:
            most = min(most, _MOST_SIZE_WITH_ALL_MODES_DRIVEN)
        affordable = power_of_two(_MOST_SIZE_TIMES_SHELLS / len(stack.shells))
        most = min(most, max(_ALWAYS_AFFORDABLE_SIZE, affordable))
        to_see_data = max([FIRST_SIZE, *(own.least_size for own in self._projections.values())])
        least = power_of_two(max(min(to_see_data, most), self.terms or 0))
        return least, max(least, most)

    def drives(self, modes: Indices) -> dict[Face, Array]:
        """Return the coefficients of each face's `Stack.drive`."""
        coefficients = {}
        for face, drive in self._drives.items():
            if face in self._projections:
                coefficients[face] = self._projections[face].coefficients(modes)
            else:
                coefficients[face] = drive(np.ones(1)) * self.stack.basis.unit(modes)
        return coefficients

    def expand(self, size: int) -> tuple[Ladder, dict[Face, Array], list[Source | None]]:
        """Return the network, the faces' drives and the shells' sources, for a series' size."""
        stack = self.stack
        modes = stack.basis.modes(size)
        sources = [source(stack, shell, modes) for shell in stack.shells]
        return Ladder(stack, stack.basis.eigenvalues(modes)), self.drives(modes), sources

    @cached_property
    def coarse_field(self) -> SteadyField:
        """A first look at the linear field."""
        if self.stack.basis.varies:
            return self.linear_field(FIRST_SIZE)
        return self.linear_field(1)

    def linear_field(self, size: int) -> SteadyField:
        """Solve the linear problem. A floating body gets the field that rides on its mean."""
        ladder, drives, sources = self.expand(size)
        if self.stack.problem.floating:
            return self._floating_field(ladder, drives, sources, size)
        ends = ladder.shell_ends(ladder.respond(drives, source_loads(ladder, sources)))
        return SteadyField(ladder, ends, sources, size, self.terms, self.rough_angles)

    def _floating_field(
        self, ladder: Ladder, drives: dict[Face, Array], sources: list[Source | None], size: int
    ) -> SteadyField:
        """With only a flux on every face, the body warms at (net heat) / (heat capacity).

        Storing that heat acts as a sink of rho c times the rate of warming, which balances the
        load. The level is then free, and is set so that the field's mean, by rho c, is zero.
        Only the uniform mode, which is the first, carries net heat.
        """
        stack = self.stack
        net_heat = source_loads(ladder, sources)[:, 0].sum()
        net_heat += sum(drive[0] * stack.weight(face.radius) for face, drive in drives.items())
        rules = []  # for each shell, Gauss points and the heat capacity that each stands for
        for shell in stack.shells:
            r, steps = quadrature(stack.smooth_edges(shell), _GAUSS_POINTS)
            rules.append((r, shell.capacity * steps * stack.weight(r)))
        whole_capacity = sum(capacities.sum() for _, capacities in rules)
        warming = float(net_heat / whole_capacity)

        modes = stack.basis.modes(size)
        sources = [source(stack, shell, modes, warming * shell.capacity) for shell in stack.shells]
        ends = ladder.shell_ends(ladder.respond(drives, source_loads(ladder, sources)))
        field = SteadyField(ladder, ends, sources, size, self.terms, self.rough_angles)
        for index, (r, capacities) in enumerate(rules):
            profile = field.profiles(index, r, 1, derivative=False)[:, 0]
            ends[..., 0] -= capacities @ profile / whole_capacity
        return SteadyField(ladder, ends, sources, size, self.terms, self.rough_angles)
