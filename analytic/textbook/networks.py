"""Thermal resistances, and the networks that they make.

Resistances are in K/W. With the default area and length of 1 they are per square metre of a wall
and per metre of a cylinder.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...problem import InputError, Problem
from ...problem.errors import bad_value
from ...problem.input.validators import choice, positive
from ...problem.parts import STEFAN_BOLTZMANN, Face, Shell
from ..steady.series import SteadySeries

_K, _H = "W/(m*K)", "W/(m**2*K)"


@dataclass(frozen=True)
class Resistance:
    """A resistance, alone or of ``parts``. ``a + b`` is in series and ``a | b`` in parallel."""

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
        conductance = positive("k", k, _K) * positive("area", area, "m**2")
        return cls(positive("thickness", thickness, "m") / conductance, name)

    @classmethod
    def cylinder(
        cls, inner: float, outer: float, k: float, length: float = 1.0, name: str = "cylinder"
    ) -> "Resistance":
        inner, outer = _radii(inner, outer)
        conductance = 2 * math.pi * positive("k", k, _K) * positive("length", length, "m")
        return cls(math.log(outer / inner) / conductance, name)

    @classmethod
    def sphere(cls, inner: float, outer: float, k: float, name: str = "sphere") -> "Resistance":
        inner, outer = _radii(inner, outer)
        return cls((outer - inner) / (4 * math.pi * positive("k", k, _K) * inner * outer), name)

    @classmethod
    def convection(cls, h: float, area: float = 1.0, name: str = "convection") -> "Resistance":
        return cls(1 / (positive("h", h, _H) * positive("area", area, "m**2")), name)

    @classmethod
    def contact(cls, resistance: float, area: float = 1.0, name: str = "contact") -> "Resistance":
        """``resistance`` is that of unit area, in m2 K/W."""
        specific = positive("resistance", resistance, "m**2*K/W", or_zero=True)
        return cls(specific / positive("area", area, "m**2"), name)

    @classmethod
    def radiation(
        cls,
        emissivity: float,
        surface: float,
        surroundings: float,
        area: float = 1.0,
        name: str = "radiation",
    ) -> "Resistance":
        """Radiation linearised between two temperatures in K, at which it is exact."""
        if positive("emissivity", emissivity, "") > 1:
            raise bad_value("emissivity", emissivity, "must lie from 0 to 1")
        hot, cold = (
            positive("surface", surface, "K"),
            positive("surroundings", surroundings, "K", or_zero=True),
        )
        h = emissivity * STEFAN_BOLTZMANN * (hot + cold) * (hot**2 + cold**2)
        return cls.convection(h, area, name)

    def __add__(self, other: "Resistance") -> "Resistance":
        return series(self, other)

    def __or__(self, other: "Resistance") -> "Resistance":
        return parallel(self, other)

    def overall_u(self, area: float = 1.0) -> float:
        """Return the overall coefficient U, in W/(m2 K), referred to ``area``."""
        return 1 / (self.value * positive("area", area, "m**2"))

    def between(self, first: float, last: float) -> "Network":
        """Return the network with these temperatures on its two ends."""
        if not self.value:
            raise InputError("a resistance of zero cannot hold two temperatures apart")
        return Network(self, first, last, (first - last) / self.value)


def _radii(inner: float, outer: float) -> tuple[float, float]:
    inner, outer = positive("inner", inner, "m"), positive("outer", outer, "m")
    if outer < inner:
        raise bad_value("outer", outer, f"must not be less than inner = {inner:g}")
    return inner, outer


def _flat(parts: tuple[Resistance, ...], in_parallel: bool) -> tuple[Resistance, ...]:
    if not parts:
        raise InputError("give at least one resistance")
    return tuple(
        piece
        for part in parts
        for piece in (part.parts if part.parts and part.in_parallel == in_parallel else [part])
    )


def series(*parts: Resistance) -> Resistance:
    """Return the resistances one after another."""
    return Resistance(math.fsum(part.value for part in parts), "series", _flat(parts, False))


def parallel(*parts: Resistance) -> Resistance:
    """Return the resistances side by side, between the same two nodes."""
    parts = _flat(parts, True)
    value = 1 / math.fsum(1 / part.value for part in parts) if all(p.value for p in parts) else 0.0
    return Resistance(value, "parallel", parts, in_parallel=True)


@dataclass(frozen=True)
class Network:
    """A resistance that carries ``heat_rate`` from the temperature ``first`` to ``last``."""

    resistance: Resistance
    first: float
    last: float
    heat_rate: float

    @property
    def temperatures(self) -> list[float]:
        """The temperatures of its nodes, from the first to the last."""
        if self.resistance.in_parallel or not self.resistance.parts:
            return [self.first, self.last]
        return [self.first, *(part.last for part in self.parts)]

    @property
    def parts(self) -> list["Network"]:
        """Its parts, each with its own temperatures and heat rate."""
        whole, found, T = self.resistance, [], self.first
        for part in whole.parts:
            if whole.in_parallel:
                shorts = sum(not piece.value for piece in whole.parts)
                share = whole.value / part.value if part.value else 1 / shorts
                found.append(Network(part, self.first, self.last, self.heat_rate * share))
            else:
                found.append(Network(part, T, T - self.heat_rate * part.value, self.heat_rate))
                T = found[-1].last
        return found

    def elements(self) -> Iterator["Network"]:
        """Yield every single resistance in it, in order."""
        if not self.resistance.parts:
            yield self
        for part in self.parts:
            yield from part.elements()


def critical_radius(shape: str, k: float, h: float) -> float:
    """Return the outer radius of insulation at which the loss is largest: k/h, or 2k/h."""
    power = 1 if choice("shape", shape, ("cylinder", "sphere", "hemisphere")) == "cylinder" else 2
    return power * positive("k", k, _K) / positive("h", h, _H)


def _conduction(problem: Problem, shell: Shell, first: float, last: float) -> Resistance:
    """With k(T), the mean of k between the two temperatures makes the resistance exact."""
    law, a, b = shell.law, shell.inner, shell.outer
    k = shell.k_radial * float(law((first + last) / 2))
    if abs(first - last) > 1e-6 * abs(first):
        k = shell.k_radial * float(law.integral(first) - law.integral(last)) / (first - last)
    if problem.shape == "wall":
        return Resistance.wall(b - a, k, name=shell.name)
    if problem.shape == "cylinder":
        return Resistance.cylinder(a, b, k, name=shell.name)
    return Resistance.sphere(a, b, k * float(problem.area(1)) / (4 * math.pi), name=shell.name)


def _film(problem: Problem, face: Face, T: float) -> tuple[list[Resistance], float]:
    """Return the resistance beyond a face, if any, and the temperature at its far end."""
    area, paths = float(problem.area(face.radius)), []
    if face.convects:
        paths.append(
            (
                Resistance.convection(float(face.h()), area, f"{face.name} convection"),
                face.ambient(),
            )
        )
    if face.radiates:
        far = float(face.surroundings())
        path = Resistance.radiation(
            float(face.emissivity()), T, far, area, f"{face.name} radiation"
        )
        paths.append((path, face.surroundings()))
    if not paths:
        return [], T
    film = parallel(*(path for path, _ in paths)) if len(paths) > 1 else paths[0][0]
    return [film], float(paths[0][1])


def no_network(problem: Problem) -> str | None:
    """Return why a problem is no chain of resistances, or None if it is one."""
    if not problem.radial:
        return "the field varies with theta"
    if problem.solid or any(shell.generates for shell in problem.shells):
        return "the body is solid or generates heat"
    for face in problem.faces:
        if face.flux() and (face.convects or face.radiates):
            return f"the {face.name} face has a flux as well as a film"
        if face.convects and face.radiates and face.ambient != face.surroundings:
            return f"the ambient and the surroundings of the {face.name} face differ"
    return None


def resistance_network(problem: Problem) -> Network:
    """Return the steady state of a one-dimensional problem as resistances, from the inside out."""
    problem = problem.steady()
    if why := no_network(problem):
        raise InputError(f"there is no resistance network, because {why}")
    solution = SteadySeries(problem, None, None)
    starts = solution.temperature(np.nextafter(problem.radii[:-1], np.inf))
    ends = solution.temperature(problem.radii[1:])
    parts, first = _film(problem, problem.faces[0], float(starts[0]))
    for shell, start, end in zip(problem.shells, starts, ends, strict=True):
        parts.append(_conduction(problem, shell, float(start), float(end)))
        if shell.contact_resistance:
            area = float(problem.area(shell.outer))
            parts.append(
                Resistance.contact(shell.contact_resistance, area, f"contact after {shell.name}")
            )
    outside, last = _film(problem, problem.faces[-1], float(ends[-1]))
    return series(*parts, *outside).between(first, last)
