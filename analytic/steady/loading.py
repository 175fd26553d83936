"""The face data of one moment with the generation, and the linear field that they drive."""

from functools import cache, cached_property, partial

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Face
from ...problem.smoothness.piecewise import quadrature
from ...problem.smoothness.roughness import singularities
from ..bases.heaters import Heater, uniform_strength
from ..separated import Driver, Separated
from ..spectrum import Spectrum
from .field import SteadyField, power_of_two
from .ladder import Ladder
from .sources import Source, only_uniform_mode, source, source_loads

FIRST_SIZE = 64  # of a series that varies along the layers

# Limits on time and memory, which docs/limits.md states.
MOST_LINEAR_SIZE = 65_536
_MOST_SIZE_WITH_ALL_MODES_DRIVEN = 16_384  # by generation
_MOST_SIZE_TIMES_SHELLS = 2e6
_ALWAYS_AFFORDABLE_SIZE = 2048

_NARROW_PANEL = 1e-3  # rad. Empirical: data that need a panel this narrow count as rough there.
_GAUSS_POINTS = 24  # a panel, which integrate the sources' polynomials exactly
_SINK = Heater(np.ones_like, uniform_strength, varies_along=False, varies_in_time=False)


class Loading:
    """The face data at the time ``t`` and the generation, ready to be expanded to any size.

    Attributes:
        terms: The fixed number of orders that its fields sum, if any.
        rough_angles: Returns the places along s at which the field may not be smooth.
    """

    def __init__(self, stack: Separated, t: float, terms: int | None) -> None:
        self.stack = stack
        self.terms = terms
        self.rough_angles = cache(self._find_rough_angles)
        self._t = t
        heaters = [heater for heating in stack.heating for heater in heating.heaters]
        drivers: list[Driver] = [*stack.problem.faces, *heaters]
        self._projections = {
            driver: stack.basis.project_harmonics(
                partial(stack.data, driver, t=t),
                stack.breaks(driver, t),
                stack.highest_harmonic(driver),
            )
            for driver in drivers
            if stack.varies_along(driver)
        }
        self._uniform = {
            driver: stack.data(driver, np.ones(1), t)
            for driver in drivers
            if driver not in self._projections
        }

    def _find_rough_angles(self) -> Array:
        points = singularities(self.stack.problem)
        angles = [point.along for point in points if point.along is not None]
        angles.extend(side.side.position for side in self.stack.sides)
        narrow = _NARROW_PANEL / self.stack.basis.phase_per_order
        for driver, projection in self._projections.items():
            angles.extend(self.stack.breaks(driver, self._t)[1:-1])
            angles.extend(projection.edges[1:][np.diff(projection.edges) < narrow])
        if self.stack.periodic:  # a break is also felt across the seam
            turn = self.stack.ends[1]
            angles = [angle + turns * turn for angle in angles for turns in (-1, 0, 1)]
        return np.unique(angles)

    def size_limits(self, most: int) -> tuple[int, int]:
        """Return the least size at which all data have been seen, and the most that fits."""
        stack = self.stack
        if not stack.basis.varies:
            return 1, 1
        heated = [index for index, heating in enumerate(stack.heating) if heating.heaters]
        if not all(only_uniform_mode(stack, index) for index in heated):
            most = min(most, _MOST_SIZE_WITH_ALL_MODES_DRIVEN)
        affordable = power_of_two(_MOST_SIZE_TIMES_SHELLS / len(stack.shells))
        most = min(most, max(_ALWAYS_AFFORDABLE_SIZE, affordable))
        to_see_data = max([FIRST_SIZE, *(own.least_size for own in self._projections.values())])
        least = power_of_two(max(min(to_see_data, most), self.terms or 0))
        return least, max(least, most)

    def coefficients(self, driver: Driver, modes: Indices) -> Array:
        """Return those of a driver's data, less the lift's, in all the modes below some size."""
        stack = self.stack
        if driver in self._projections:
            whole = self._projections[driver].coefficients(modes)
        else:
            whole = self._uniform[driver] * stack.basis.unit(modes)
        return whole - stack.lifted(driver, modes)

    def expand(self, size: int) -> tuple[Ladder, dict[Face, Array], list[Source | None]]:
        """Return the network, the faces' drives and the shells' sources, for a series' size."""
        stack = self.stack
        modes = stack.basis.modes(size)
        drives = {face: self.coefficients(face, modes) for face in stack.problem.faces}
        return Ladder(stack, stack.basis.eigenvalues(modes)), drives, self._sources(modes)

    def _sources(self, modes: Indices, warming: float = 0.0) -> list[Source | None]:
        """Return each shell's source, less the heat that it stores in ``warming``, in K/s."""
        stack = self.stack
        sources = []
        for index, (shell, heating) in enumerate(zip(stack.shells, stack.heating, strict=True)):
            strengths = {heater: self.coefficients(heater, modes) for heater in heating.heaters}
            if warming:
                strengths[_SINK] = -warming * shell.capacity * stack.basis.unit(modes)
            sources.append(source(stack, index, modes, strengths))
        return sources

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
            field = self._floating_field(ladder, drives, sources, size)
        else:
            ends = ladder.shell_ends(ladder.respond(drives, source_loads(ladder, sources)))
            field = SteadyField(ladder, ends, sources, size, self.terms, self.rough_angles)
        field.uniform_error += self._separation_error(ladder)
        return field

    def _separation_error(self, ladder: Ladder) -> float:
        """Estimate what the heaters' misfit does, were it all of one sign throughout its shell.

        That is twice the first mode's answer to the heat on the nodes, plus the rise between them.
        A floating body also warms by it.
        """
        stack = self.stack
        if not any(heating.misfit for heating in stack.heating):
            return 0.0
        loads = ladder.zeros()
        rise = 0.0
        for node, own, heating in zip(
            ladder.shell_links, stack.equations, stack.heating, strict=True
        ):
            shell = own.shell
            loads[node + 1, 0] = heating.misfit * own.thickness * stack.weight(shell.outer)
            rise += heating.misfit * own.thickness**2 / shell.k_radial
            if stack.problem.floating:
                rise += heating.misfit * self._t / shell.capacity
        unloaded = dict.fromkeys(stack.problem.faces, loads[0] * 0)
        nodes = float(np.abs(ladder.respond(unloaded, loads)).max())
        return 2 * (nodes + rise) * Spectrum(stack).amplification()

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
        for shell, heating in zip(stack.shells, stack.heating, strict=True):
            r, steps = quadrature(heating.edges, _GAUSS_POINTS)
            rules.append((r, shell.capacity * steps * stack.weight(r)))
        whole_capacity = sum(capacities.sum() for _, capacities in rules)
        warming = float(net_heat / whole_capacity)

        sources = self._sources(stack.basis.modes(size), warming)
        ends = ladder.shell_ends(ladder.respond(drives, source_loads(ladder, sources)))
        field = SteadyField(ladder, ends, sources, size, self.terms, self.rough_angles)
        for index, (r, capacities) in enumerate(rules):
            profile = field.profiles(index, r, 1, derivative=False)[:, 0]
            ends[..., 0] -= capacities @ profile / whole_capacity
        return SteadyField(ladder, ends, sources, size, self.terms, self.rough_angles)
