"""A problem as the series read it: a transverse basis, and a radial equation in each shell.

phi is then the lift of `bases.sides` plus a sum of u_m(r) Y_m(s). That sum is driven by the inner
and the outer face, and by the heaters into which the generation separates. Both are *drivers*,
whose data depend on s and t.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array, Indices
from ..problem.geometry.sphere import polar_angle
from ..problem.parts import Face, Shell
from ..problem.smoothness.piecewise import Curve, merged, resolve
from ..problem.smoothness.roughness import radial_edges, smooth_times, transverse_edges
from .bases.choice import basis_for
from .bases.heaters import Heater, Heating, heater_at, separate
from .bases.radial import LEAST_CORE_EXPONENT, RadialEquation
from .bases.sides import NO_LIFT, Lift, lift, sides_of
from .bases.waves import BetweenSides
from .stack import Stack

type Driver = Face | Heater

_MOST_CHANGING_HEATERS = 64  # a limit on time, for each is followed through time on its own


def gain(problem: Problem, shell: Shell) -> float:
    """Return the rise of a shell's generation with T, in W/(m3 K), where that is one number."""
    if "T" not in shell.source.variables:
        return 0.0
    middle = {
        c.name: (c.low + c.high) / 2 for c in problem.geometry.within(shell.inner, shell.outer)
    }
    return float(shell.source.slope(problem.origin, t=0.0, **middle))


class Separated(Stack):
    """The `Stack` of a problem that is linear inside each layer.

    Attributes:
        shells: As in `Stack`, but cut where the generation breaks, if that leaves boundary layers.
        basis: The transverse functions that the field needs.
        along: The name of the transverse coordinate s.
        ends: Its least and its greatest value.
        angular: Whether it is an angle.
        periodic: Whether its two ends are one place.
        equations: The radial equation of each shell.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.basis = basis_for(problem)
        # A body that has only r accepts any polar angle.
        (coordinate,) = problem.geometry.transverse or [polar_angle(np.pi)]
        self.along = coordinate.name
        self.ends = (coordinate.low, coordinate.high)
        self.angular = coordinate.angular and self.power > 0
        self.periodic = coordinate.periodic
        self._lift_coefficients = cache(self._project_lift)
        self.shells = tuple(piece for shell in self.shells for piece in self._pieces(shell))
        self.equations = [
            RadialEquation(
                shell, self.power, self.angular, shell.k_transverse, gain(problem, shell)
            )
            for shell in self.shells
        ]

    def _pieces(self, shell: Shell) -> list[Shell]:
        only_r = shell.source.variables <= {"r"}
        if not shell.generates or (only_r and self.basis.least_eigenvalue == 0):
            return [shell]
        edges = radial_edges(self.problem, shell.inner, shell.outer).tolist()
        pieces = [
            replace(shell, inner=a, outer=b, contact_resistance=0.0) for a, b in pairwise(edges)
        ]
        pieces[-1] = replace(pieces[-1], contact_resistance=shell.contact_resistance)
        return pieces

    def with_gains(self, gains: Sequence[float]) -> Self:
        """Return the same stack with another gain in each shell."""
        other = copy(self)
        pairs = zip(self.equations, gains, strict=True)
        other.equations = [replace(equation, gain=own) for equation, own in pairs]
        return other

    @property
    def gains(self) -> list[float]:
        return [equation.gain for equation in self.equations]

    @cached_property
    def face_h(self) -> list[float]:
        """h on the inner and the outer face, in W/(m2 K), where neither varies. A core has one."""
        return [float(face.h()) if face.convects else 0.0 for face in self.problem.faces]

    @property
    def growth(self) -> float:
        """The rate, in 1/s, at which self-heating alone would make the field grow; or 0."""
        return max(0.0, *(own.gain / own.shell.capacity for own in self.equations))

    @property
    def transverse_edges(self) -> Array:
        """The ends of s, and between them the fixed places at which any data break."""
        return transverse_edges(self.problem, self.along, *self.ends)

    # The sides

    @property
    def sides(self) -> list[Face]:
        """The sides across the layers that are not insulated."""
        return [side for side in sides_of(self.problem) if not side.insulated]

    @property
    def has_lift(self) -> bool:
        """Whether a lift can take the data of the sides. Only then is there a `lift`."""
        return self._lift is not None

    @property
    def lift(self) -> Lift:
        return self._lift or NO_LIFT

    @cached_property
    def _lift(self) -> Lift | None:
        """A hemisphere's held base is at the reference temperature, and so needs none."""
        if isinstance(self.basis, BetweenSides):
            return lift(self.problem, self.basis.length, self.basis.films)
        return NO_LIFT

    def lift_profiles(self, r: Array, modes: Indices, derivative: bool = False) -> Array:
        """Return the lift's coefficients, or their derivatives in r, by (radius, mode)."""
        result = np.zeros((len(r), len(modes)))
        for index, (profile, _) in enumerate(self.lift.terms):
            across = profile.slope(r) if derivative else profile.value(r)
            size = 1 << int(modes[-1]).bit_length()
            result += np.outer(across, self._lift_coefficients(index, size)[modes])
        return result

    def _project_lift(self, term: int, size: int) -> Array:
        projection = self.basis.project(self.lift.terms[term].shape, np.array(self.ends))
        return projection.coefficients(self.basis.modes(size))

    def lifted(self, driver: Driver, modes: Indices) -> Array:
        """Return the coefficients of the part of a driver's `data` that the lift meets."""
        if isinstance(driver, Heater) or not self.lift.terms:
            return np.zeros(len(modes))
        r = np.array([driver.radius])
        value = self.lift_profiles(r, modes)[0]
        if driver.held:
            return np.asarray(value)
        slope = self.lift_profiles(r, modes, derivative=True)[0]
        k = self.shells[driver.end].k_radial
        return np.asarray(self.face_h[driver.end] * value + driver.normal * k * slope)

    # Generation

    @property
    def generation_separates(self) -> bool:
        """Whether the generation is a sum of few enough heaters. Only then is there `heating`."""
        if any(own is None for own in self._heating):
            return False
        return len(self.changing_heaters) <= _MOST_CHANGING_HEATERS

    @property
    def core_is_resolved(self) -> bool:
        """Whether polynomials can follow r^nu to an axis, as far as heaters there need them to."""
        core = self.equations[0]
        if not (core.is_core and self.power == 1 and self.angular and self.heating[0].heaters):
            return True
        nu = core.exponent(self.basis.eigenvalues(self.basis.modes(2)))
        return bool((nu[nu > 0] >= LEAST_CORE_EXPONENT).all())

    @cached_property
    def heating(self) -> list[Heating]:
        """The generation in each shell, where phi is zero, and what the lift adds to it."""
        result = []
        for equation, heating in zip(self.equations, filter(None, self._heating), strict=False):
            from_lift = list(self.lift.heaters(equation))
            edges = heating.edges
            profiles: list[Curve] = [term.profile.value for term in self.lift.terms]
            for profile in profiles + [heater.profile for heater in from_lift]:
                edges = resolve(profile, edges, scan=0)
            result.append(Heating([*heating.heaters, *from_lift], edges, heating.misfit))
        return result

    @cached_property
    def changing_heaters(self) -> dict[Heater, int]:
        """The heaters whose strength varies in time, each with the index of its shell."""
        return {
            heater: index
            for index, heating in enumerate(self.heating)
            for heater in heating.heaters
            if heater.varies_in_time
        }

    @cached_property
    def _heating(self) -> list[Heating | None]:
        return [self._separate(shell) for shell in self.shells]

    def _separate(self, shell: Shell) -> Heating | None:
        problem = self.problem

        def g(r: Array | float, s: Array | float = 0.0, t: Array | float = 0.0) -> Array:
            return shell.source(problem.origin, r=r, t=t, **{self.along: s})

        edges = {"r": np.array([shell.inner, shell.outer])}
        if shell.generates or problem.transient:
            edges["r"] = radial_edges(problem, shell.inner, shell.outer)
        if self.power > 0 and shell.inner > 0:  # no panel may more than double the radius
            doublings = int(np.log2(shell.outer / shell.inner))
            if doublings:
                doubling = np.geomspace(shell.inner, shell.outer, doublings + 2)[1:-1]
                edges["r"] = np.union1d(edges["r"], doubling)
        if not shell.generates:
            return Heating([], edges["r"])
        variables = shell.source.variables
        if self.along in variables:
            edges["s"] = self.transverse_edges
        if "t" in variables:
            edges["t"] = smooth_times(problem, problem.times[-1], degree=6, tol=1e-2)
        if len(edges) == 1:
            edges["r"] = resolve(lambda r: g(r) * self.weight(r), edges["r"])
        elif "r" not in variables:
            return Heating([heater_at(g, shell.outer, np.ones_like, list(edges))], edges["r"])
        return separate(g, edges)

    # Drivers

    def data(self, driver: Driver, s: Array, t: Array | float) -> Array:
        """Return a heater's strength, or the data of a face in terms of phi.

        On a held (Dirichlet) face that is phi itself, in K. On any other it is the heat flux, in
        W/m2, that would enter where phi is zero.
        """
        if isinstance(driver, Heater):
            return driver.strength(s, t)
        at = {self.along: s, "t": t}
        if driver.temperature is not None:
            return self.shells[driver.end].law.integral(driver.temperature(**at))
        if not (driver.convects or driver.radiates):
            return driver.flux(T=self.problem.origin, **at)
        return driver.inflow(self.problem.origin, **at)

    def varies_along(self, driver: Driver) -> bool:
        """Tell whether a driver's `data` depend on s."""
        if isinstance(driver, Heater):
            return driver.varies_along
        return self.along in driver.variables

    def highest_harmonic(self, driver: Driver) -> float:
        """Return the degree of a driver's `data` as a trigonometric polynomial in s, or inf."""
        if isinstance(driver, Heater) or (driver.held and not self.shells[driver.end].law.constant):
            return np.inf
        degrees = [data.highest_harmonic(self.along) for data in driver.data]
        if driver.held:
            return degrees[0]
        flux, h, ambient, emissivity, surroundings = degrees
        return max(flux, h + ambient, emissivity + 4 * surroundings)

    def breaks(self, driver: Driver, t: float) -> Array:
        """Return the places along s between which a driver's data are smooth at the time ``t``."""
        if isinstance(driver, Heater):
            return self.transverse_edges
        breaks = [data.breaks(self.along, *self.ends, t=t) for data in driver.data]
        return merged(np.concatenate(breaks), *self.ends)
