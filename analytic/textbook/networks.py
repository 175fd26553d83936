"""Thermal resistances, and the networks that they make.

Resistances are in K/W. With the default area and length of 1 they are per square metre of a wall
and per metre of a cylinder.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...problem import InputError, Problem
from ...problem.errors import bad_value, not_a_case
from ...problem.geometry import SHAPES, Geometry
from ...problem.input.keys import UNITS
from ...problem.input.validators import choice, positive
from ...problem.parts import STEFAN_BOLTZMANN, Face, Shell
from .. import scopes
from ..select import solve

# Over a smaller relative drop in T, the difference of two integrals of k would lose six digits, and
# k at the middle temperature is as good.
_LEAST_DROP = 1e-6


@dataclass(frozen=True)
class Resistance:
    """A resistance, alone or of ``parts``. ``a + b`` is in series and ``a | b`` in parallel.

    Attributes:
        value: In K/W.
        name: Its label in reports.
        parts: The resistances of which it is made, if any.
        in_parallel: Whether those lie side by side, and not one after another.
    """

    value: float
    name: str = ""
    parts: tuple["Resistance", ...] = ()
    in_parallel: bool = False

    def __post_init__(self) -> None:
        if not self.value >= 0:
            raise bad_value("value", self.value, "a resistance cannot be negative")

    @classmethod
    def wall(
        cls, thickness: float, k: float, area: float = 1.0, name: str = "wall"
    ) -> "Resistance":
        """A plane layer: thickness / (k area).

        Args:
            thickness: In m.
            k: The conductivity in W/(m K).
            area: In m2.
            name: Its label in reports.
        """
        conductance = positive("k", k, UNITS["k"]) * positive("area", area, UNITS["area"])
        return cls(positive("thickness", thickness, "m") / conductance, name)

    @classmethod
    def cylinder(
        cls, inner: float, outer: float, k: float, length: float = 1.0, name: str = "cylinder"
    ) -> "Resistance":
        """A pipe's wall: ln(outer / inner) / (2 pi k length).

        Args:
            inner: The inner radius in m.
            outer: The outer radius in m.
            k: The conductivity in W/(m K).
            length: In m.
            name: Its label in reports.
        """
        inner, outer = _radii(inner, outer)
        conductance = 2 * math.pi * positive("k", k, UNITS["k"]) * positive("length", length, "m")
        return cls(math.log(outer / inner) / conductance, name)

    @classmethod
    def sphere(cls, inner: float, outer: float, k: float, name: str = "sphere") -> "Resistance":
        """A spherical shell: (1 / inner - 1 / outer) / (4 pi k).

        Args:
            inner: The inner radius in m.
            outer: The outer radius in m.
            k: The conductivity in W/(m K).
            name: Its label in reports.
        """
        inner, outer = _radii(inner, outer)
        return cls(
            (outer - inner) / (4 * math.pi * positive("k", k, UNITS["k"]) * inner * outer), name
        )

    @classmethod
    def convection(cls, h: float, area: float = 1.0, name: str = "convection") -> "Resistance":
        """A film: 1 / (h area).

        Args:
            h: The heat transfer coefficient in W/(m2 K).
            area: In m2.
            name: Its label in reports.
        """
        return cls(1 / (positive("h", h, UNITS["h"]) * positive("area", area, UNITS["area"])), name)

    @classmethod
    def contact(cls, resistance: float, area: float = 1.0, name: str = "contact") -> "Resistance":
        """A contact: resistance / area.

        Args:
            resistance: That of unit area, in m2 K/W.
            area: In m2.
            name: Its label in reports.
        """
        specific = positive("resistance", resistance, UNITS["contact_resistance"], or_zero=True)
        return cls(specific / positive("area", area, UNITS["area"]), name)

    @classmethod
    def radiation(
        cls,
        emissivity: float,
        surface: float,
        surroundings: float,
        area: float = 1.0,
        name: str = "radiation",
    ) -> "Resistance":
        """Radiation, linearised between two temperatures, at which it is exact.

        It is a film with h = emissivity sigma (T_1 + T_2) (T_1^2 + T_2^2).

        Args:
            emissivity: Above 0, and at most 1.
            surface: Its temperature T_1 in K.
            surroundings: Their temperature T_2 in K.
            area: In m2.
            name: Its label in reports.
        """
        emissivity = positive("emissivity", emissivity, "")
        if emissivity > 1:
            raise bad_value("emissivity", emissivity, "must lie from 0 to 1")
        T_1 = positive("surface", surface, "K")
        T_2 = positive("surroundings", surroundings, "K", or_zero=True)
        h = emissivity * STEFAN_BOLTZMANN * (T_1 + T_2) * (T_1**2 + T_2**2)
        return cls.convection(h, area, name)

    def __add__(self, other: "Resistance") -> "Resistance":
        return series(self, other)

    def __or__(self, other: "Resistance") -> "Resistance":
        return parallel(self, other)

    def overall_u(self, area: float = 1.0) -> float:
        """Return the overall coefficient U = 1 / (value area) in W/(m2 K), for ``area`` in m2."""
        return 1 / (self.value * positive("area", area, UNITS["area"]))

    def between(self, first: float, last: float) -> "Network":
        """Return the network with the temperatures ``first`` and ``last``, in K, on its ends."""
        if not self.value:
            raise InputError("a resistance of zero cannot hold two temperatures apart")
        return Network(self, first, last, (first - last) / self.value)


def _radii(inner: float, outer: float) -> tuple[float, float]:
    """Return two radii in m, having checked that they are in order."""
    inner = positive("inner", inner, "m")
    outer = positive("outer", outer, "m")
    if outer < inner:
        raise bad_value("outer", outer, f"must not be less than inner = {inner:g}")
    return inner, outer


def _flattened(parts: tuple[Resistance, ...], in_parallel: bool) -> tuple[Resistance, ...]:
    """Return the parts, with any that is joined in the same way replaced by its own."""
    if not parts:
        raise InputError("give at least one resistance")
    pieces: list[Resistance] = []
    for part in parts:
        if part.parts and part.in_parallel == in_parallel:
            pieces.extend(part.parts)
        else:
            pieces.append(part)
    return tuple(pieces)


def series(*parts: Resistance) -> Resistance:
    """Return the resistances ``parts`` one after another: their values add."""
    value = math.fsum(part.value for part in parts)
    return Resistance(value, "series", _flattened(parts, in_parallel=False))


def parallel(*parts: Resistance) -> Resistance:
    """Return the resistances ``parts`` side by side: their reciprocals add."""
    parts = _flattened(parts, in_parallel=True)
    value = 0.0
    if all(part.value > 0 for part in parts):
        value = 1 / math.fsum(1 / part.value for part in parts)
    return Resistance(value, "parallel", parts, in_parallel=True)


@dataclass(frozen=True)
class Network:
    """A resistance with heat flowing through it.

    Attributes:
        resistance: The whole, with its parts.
        first: The temperature on its first end, in K.
        last: That on its last end.
        heat_rate: From the first to the last, in W.
    """

    resistance: Resistance
    first: float
    last: float
    heat_rate: float

    @property
    def temperatures(self) -> list[float]:
        """The temperatures of its nodes in K, from the first to the last."""
        if self.resistance.in_parallel or not self.resistance.parts:
            return [self.first, self.last]
        return [self.first, *(part.last for part in self.parts)]

    @property
    def parts(self) -> list["Network"]:
        """Its parts, each with its own temperatures and heat rate."""
        if self.resistance.in_parallel:
            return [self._branch(part) for part in self.resistance.parts]
        found = []
        T = self.first
        for part in self.resistance.parts:
            found.append(Network(part, T, T - self.heat_rate * part.value, self.heat_rate))
            T = found[-1].last
        return found

    def _branch(self, part: Resistance) -> "Network":
        """Parallel parts share the heat by their conductances. Any short circuits take it all."""
        if part.value > 0:
            share = self.resistance.value / part.value
        else:
            share = 1 / [piece.value for piece in self.resistance.parts].count(0)
        return Network(part, self.first, self.last, self.heat_rate * share)

    def elements(self) -> Iterator["Network"]:
        """Yield every single resistance in it, in order."""
        if not self.resistance.parts:
            yield self
        for part in self.parts:
            yield from part.elements()


def critical_radius(shape: str, k: float, h: float) -> float:
    """Return the outer radius of insulation, in m, at which the loss is largest.

    That is k / h round a cylinder, and 2 k / h round a sphere.

    Args:
        shape: "cylinder", "sphere" or "hemisphere".
        k: The insulation's conductivity in W/(m K).
        h: The heat transfer coefficient outside it, in W/(m2 K).
    """
    power = SHAPES[choice("shape", shape, ("cylinder", "sphere", "hemisphere"))].power
    return power * positive("k", k, UNITS["k"]) / positive("h", h, UNITS["h"])


def resistance_network(problem: Problem) -> Network:
    """Return the steady state of a one-dimensional problem as resistances, from the inside out.

    With k(T) or radiation, each resistance is that at the temperatures of the exact solution. Heat
    rates are in the problem's `rate_unit`.

    Args:
        problem: A hollow body without generation, whose field does not vary along the layers.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem")
    problem = problem.steady()
    scopes.NETWORK.support.require(problem)
    if obstacle := scopes.NETWORK.obstacle(problem):
        raise InputError(f"there is no resistance network, because {obstacle}")
    solution = solve(problem)
    starts = solution.temperature(np.nextafter(problem.radii[:-1], np.inf)).tolist()
    ends = solution.temperature(problem.radii[1:]).tolist()

    inner_face, outer_face = problem.faces
    parts, first = _film(problem.geometry, inner_face, starts[0])
    for shell, start, end in zip(problem.shells, starts, ends, strict=True):
        parts.append(_conduction(problem.geometry, shell, start, end))
        if shell.contact_resistance:
            area = float(problem.geometry.area(shell.outer))
            name = f"contact after {shell.name}"
            parts.append(Resistance.contact(shell.contact_resistance, area, name))
    outside, last = _film(problem.geometry, outer_face, ends[-1])
    return series(*parts, *outside).between(first, last)


def _conduction(geometry: Geometry, shell: Shell, first: float, last: float) -> Resistance:
    """Return the integral of dr / (k area) across a shell with these temperatures on its faces.

    With k(T), the mean of k between the two temperatures makes that exact.
    """
    law = shell.law
    if abs(first - last) > _LEAST_DROP * abs(first):
        mean_factor = float(law.integral(first) - law.integral(last)) / (first - last)
    else:
        mean_factor = float(law((first + last) / 2))
    a = shell.inner
    b = shell.outer
    if geometry.power == 0:
        integral = b - a
    elif geometry.power == 1:
        integral = math.log(b / a)
    else:
        integral = (b - a) / (a * b)
    conductance = shell.k_radial * mean_factor * float(geometry.area(1.0))
    return Resistance(integral / conductance, shell.name)


def _film(geometry: Geometry, face: Face, T: float) -> tuple[list[Resistance], float]:
    """Return the resistance beyond a face at ``T``, if any, and the temperature at its far end."""
    area = float(geometry.area(face.radius))
    paths = []
    beyond = T
    if face.convects:
        beyond = float(face.ambient())
        paths.append(Resistance.convection(float(face.h()), area, f"{face.name} convection"))
    if face.radiates:
        beyond = float(face.surroundings())
        name = f"{face.name} radiation"
        paths.append(Resistance.radiation(float(face.emissivity()), T, beyond, area, name))
    if len(paths) > 1:
        return [parallel(*paths)], beyond
    return paths, beyond
