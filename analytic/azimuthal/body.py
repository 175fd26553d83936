"""A problem in the variable that is solved for, and the data that drive it.

That variable is u = phi / f_typical: the Kirchhoff variable of each shell, scaled so that it is
close to T less the reference temperature. Where k is constant, it is just that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ...problem.arrays import Array, ArrayLike
from ...problem.law import Law
from ...problem.parts import Face, Shell
from ...problem.smoothness.piecewise import uneven
from ..stack import Stack

_GAIN_SAMPLES = 8  # of each angle


def to_u(law: Law, T: Array) -> Array:
    return law.integral(T) / law.typical


def to_temperature(law: Law, u: Array) -> Array:
    return law.temperature(law.typical * u)


def steepness(law: Law, T: Array) -> Array:
    """Return dT/du."""
    return law.typical / law(T)


@dataclass(frozen=True, eq=False)
class Driver:
    """Given data that enter the equations on their right side.

    Attributes:
        kind: "held" is a value of u on a face, "flux" enters a face in W/m2, "source" arises in a
            shell in W/m3, and "start" is u in a shell at t = 0.
        values: Takes r, theta, azimuth and t by name.
        variables: Those of them on which it depends.
        shell: The index of the shell that it lies in or on.
        face: The face, if it lies on one. A base has a driver for each shell.
    """

    kind: Literal["held", "flux", "source", "start"]
    values: Callable[..., Array]
    variables: frozenset[str]
    shell: int
    face: Face | None = None

    @property
    def axis(self) -> int | None:
        """The coordinate that is constant where it acts: 0 on a face, 1 on the base."""
        return self.face.side.axis if self.face else None


class Body(Stack):
    """The shells of a problem with three coordinates."""

    @cached_property
    def base(self) -> Face | None:
        return next((face for face in self.problem.boundaries if face.side.axis == 1), None)

    @cached_property
    def radii(self) -> Array:
        return np.array([self.shells[0].inner, *(shell.outer for shell in self.shells)])

    @cached_property
    def hoop_ratios(self) -> Array:
        """sqrt(k_azimuthal / k_polar) by shell. Wave m goes as sin(theta)^(m times this)."""
        materials = [shell.material for shell in self.shells]
        return np.sqrt([own.k_azimuthal / own.k_polar for own in materials])

    def centre_exponents(self, order: float) -> Array:
        """Return nu in r^nu, for the core's mode cos(theta) and for its lowest wave of an order."""
        core = self.shells[0].material
        mu = np.array([1.0, order * self.hoop_ratios[0]])
        return np.asarray(np.sqrt(0.25 + mu * (mu + 1) * core.k_polar / core.k_radial) - 0.5)

    def shells_on(self, face: Face) -> list[int]:
        """Return the indices of the shells that a face touches."""
        indices = list(range(len(self.shells)))
        if face.side.axis == 1:
            return indices
        return [indices[face.end]]

    # Coefficients, as functions of r

    def _by_shell(self, quantity: Callable[[Shell, Array], ArrayLike], r: Array) -> Array:
        values = np.empty(r.size)
        for index, places in self.by_shell(r.ravel()):
            values[places] = quantity(self.shells[index], r.ravel()[places])
        return values.reshape(r.shape)

    def conductivity(self, axis: int, r: Array) -> Array:
        """Return k along a coordinate, for which the flux is -k grad(u)."""

        def in_shell(shell: Shell, r: Array) -> ArrayLike:
            material = shell.material
            if material.grading:
                return material.conductivities[axis] * material.grading(self.problem.origin, r=r)
            return material.conductivities[axis] * shell.law.typical

        return self._by_shell(in_shell, r)

    def capacity(self, r: Array) -> Array:
        """Return the heat stored per volume and per unit of u; 0 in a steady problem."""

        def in_shell(shell: Shell, r: Array) -> ArrayLike:
            if self.problem.transient is None:
                return 0.0
            if shell.law.constant:
                return shell.material.heat_capacity(self.problem.origin, r=r)
            return shell.capacity * shell.law.typical

        return self._by_shell(in_shell, r)

    def gain(self, r: Array, t: float) -> Array:
        """Return the slope of the generation in T, in W/(m3 K).

        Where it varies with the angles, this is only its mean at a few of them.
        """
        theta = self.problem.theta_max * uneven(_GAIN_SAMPLES)[:, None, None]
        azimuth = math.tau * uneven(_GAIN_SAMPLES)[:, None]

        def in_shell(shell: Shell, r: Array) -> ArrayLike:
            if "T" not in shell.source.variables:
                return 0.0
            slope = shell.source.slope(self.problem.origin, r=r, theta=theta, azimuth=azimuth, t=t)
            return np.broadcast_to(slope, (_GAIN_SAMPLES, _GAIN_SAMPLES, len(r))).mean(axis=(0, 1))

        return self._by_shell(in_shell, r)

    def to_temperature(self, r: Array, u: Array) -> Array:
        return self.per_law(to_temperature, r, u)

    # What the direct solver cannot take

    def is_uniform(self, face: Face) -> bool:
        """Tell whether the flux into a face is its driver less h u, with one h for all of it.

        On the base that h has to be zero, for it would not separate from k_polar / r.
        """
        if face.held or not (face.convects or face.radiates or "T" in face.variables):
            return True
        varies = _film_variables(face) - {"t"}
        constant_k = self.shells[face.end].law.constant
        return face.side.axis == 0 and face.linear and not varies and constant_k

    @cached_property
    def uneven_faces(self) -> list[Face]:
        return [face for face in self.problem.boundaries if not self.is_uniform(face)]

    @cached_property
    def uneven_interfaces(self) -> list[int]:
        """The shells on whose outside the step in u is not that in T."""
        found = []
        for index, (inner, outer) in enumerate(zip(self.shells, self.shells[1:], strict=False)):
            if inner.law != outer.law or (inner.contact_resistance and not inner.law.constant):
                found.append(index)
        return found

    @cached_property
    def uneven_shells(self) -> list[int]:
        """The shells whose `gain` varies with the angles."""
        angles = {"theta", "azimuth"}
        return [i for i, shell in enumerate(self.shells) if shell.source.slope_variables & angles]

    @property
    def is_coupled(self) -> bool:
        """Whether the waves act on each other."""
        return bool(self.uneven_faces or self.uneven_interfaces or self.uneven_shells)

    @cached_property
    def is_stepped(self) -> bool:
        """Whether a film or a gain varies with t."""
        of_faces = [_film_variables(face) for face in self.problem.boundaries]
        of_shells = [shell.source.slope_variables for shell in self.shells]
        return any("t" in variables for variables in of_faces + of_shells)

    # Data

    @cached_property
    def drivers(self) -> list[Driver]:
        problem = self.problem
        found = []
        for face in problem.boundaries:
            if face.insulated:
                continue
            for index in self.shells_on(face):
                if face.temperature is not None:
                    held = partial(_in_u, self.shells[index].law, face.temperature)
                    found.append(Driver("held", held, face.variables, index, face))
                else:
                    inflow = partial(face.inflow, problem.origin)
                    found.append(Driver("flux", inflow, face.variables - {"T"}, index, face))
        for index, shell in enumerate(self.shells):
            if shell.generates:
                source = partial(shell.source, problem.origin)
                found.append(Driver("source", source, shell.source.variables - {"T"}, index))
            if problem.transient:
                start = partial(_in_u, shell.law, problem.initial)
                found.append(Driver("start", start, problem.initial.variables, index))
        return found

    @cached_property
    def factors(self) -> list[Driver]:
        """The films and the gains that vary, per kelvin. The field shows their roughness too."""
        origin = self.problem.origin
        found = []
        for face in self.problem.boundaries:
            if not self.is_uniform(face) or "t" in _film_variables(face):
                film = partial(face.conductance, origin)
                for index in self.shells_on(face):
                    found.append(Driver("flux", film, face.variables - {"T"}, index, face))
        for index, shell in enumerate(self.shells):
            if shell.source.slope_variables:
                gain = partial(shell.source.slope, origin)
                found.append(Driver("source", gain, shell.source.slope_variables, index))
        return found


def _film_variables(face: Face) -> frozenset[str]:
    return face.h.variables | face.flux.slope_variables("T")


def _in_u(law: Law, temperature: Callable[..., Array], **at: ArrayLike) -> Array:
    return to_u(law, temperature(**at))
