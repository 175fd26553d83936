"""The data that make each face of a body agree with a chosen field, while it keeps its kind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy

from ...problem import Boundary, Problem
from ...problem.input.expression import Expression
from ...problem.input.keys import COORDINATES
from ...problem.parts import STEFAN_BOLTZMANN, Face
from ...problem.samples import data_grid
from . import symbolic
from .axis import regular
from .stack import LayerField, case_language
from .symbolic import Symbolic, number, symbol

# A flux below this share of k (T_max - T_min) / size is rounding, as sin(3.141592653589793) is.
_NO_FLUX = 1e-13
_SMALLEST_COEFFICIENT = 1e-6  # of the largest h on a face: below it, an ambient would be absurd


class FaceDeriver:
    """Derives the condition on one ``face`` of a ``problem``, from the field in each layer.

    Attributes:
        notes: What had to be changed in kind.
    """

    def __init__(self, problem: Problem, fields: Sequence[LayerField], face: Face) -> None:
        self._problem = problem
        self._face = face
        self._fields = fields  # of the layers that the face touches
        if face.side.axis == 0:
            self._fields = [fields[face.end]]
        self._given: Boundary = getattr(problem, face.name) or Boundary()
        self.notes: list[str] = []

    def condition(self) -> Boundary | None:
        """Return the condition; None for an absent face that stays insulated."""
        T = self._on_face([field.T for field in self._fields])
        if self._face.held:
            return Boundary(temperature=self._value(T))
        side = self._face.side
        inflow = self._on_face([field.inflow(side.axis, side.normal) for field in self._fields])
        if side.axis > 0:
            first = self._problem.shells[0]
            inflow = regular(
                inflow, self._problem, first.inner, first.outer, f"the flux on [{side.name}]"
            )
        if self._face.insulated and self._is_nothing(inflow):
            given: Boundary | None = getattr(self._problem, side.name)
            return given
        key, value = next(self._choices(T, inflow))
        if key == "flux" and self._given.flux is None:
            self.notes.append(f"[{side.name}] gets a flux, {self._why_a_flux()}")
        changes: dict[str, Symbolic] = {key: self._value(value)}
        return replace(self._given, **changes)

    def _why_a_flux(self) -> str:
        if self._face.insulated:
            return "for it was insulated and the field is not flat there"
        return "for no ambient or surroundings in their range would carry the heat"

    def _choices(self, T: Symbolic, inflow: Symbolic) -> Iterator[tuple[str, Symbolic]]:
        """Yield the keys that could make up the balance, with their values, the best first."""
        given = {
            key: self._pinned(symbolic.of_data(data)).xreplace({symbol("T"): T})
            for key, data in self._given.given.items()
        }
        h, emissivity = (given.get(key, sympy.S.Zero) for key in ("h", "emissivity"))
        emission = emissivity * number(STEFAN_BOLTZMANN)
        convected = h * (given.get("ambient", 0) - T)
        radiated = emission * (given.get("surroundings", 0) ** 4 - T**4)
        if "flux" not in given:
            if self._positive(h, _SMALLEST_COEFFICIENT):
                ambient = T + (inflow - radiated) / h
                kelvin = any(face.radiates for face in self._problem.boundaries)
                if not kelvin or self._positive(ambient):
                    yield "ambient", ambient
            if self._positive(emissivity, _SMALLEST_COEFFICIENT):
                fourth_power = T**4 + (inflow - convected) / emission
                if self._positive(fourth_power):
                    yield "surroundings", fourth_power ** sympy.Rational(1, 4)
        flux = inflow - convected - radiated
        if "T" in self._face.flux.variables:
            # It keeps its dependence on T, which adds nothing at the field itself.
            flux += self._pinned(symbolic.of_data(self._given.given["flux"])) - given["flux"]
        yield "flux", flux

    def _pinned(self, expression: Symbolic) -> Symbolic:
        """Return ``expression`` with the coordinate that is constant on the face put in."""
        side = self._face.side
        coordinate = self._problem.geometry.coordinates[side.axis]
        position = number(side.position)
        if coordinate.angular:  # as a multiple of pi, so that a sine can be exactly zero
            position = number(round(np.degrees(side.position), 12)) * sympy.pi / 180
        return expression.xreplace({symbol(coordinate.name): position})

    def _on_face(self, by_layer: list[Symbolic]) -> Symbolic:
        """Return one expression for the whole face, from one for each layer that it touches."""
        joints = [number(field.shell.inner) for field in self._fields[1:]]
        return symbolic.piecewise(symbol("r"), joints, [self._pinned(own) for own in by_layer])

    def _value(self, expression: Symbolic) -> str:
        """Return ``expression`` as the text of a case file."""
        return case_language(self._problem).text(expression)

    def _sampled(self, expression: Symbolic) -> np.ndarray:
        """Return the values of ``expression`` all over the face, until the last time."""
        data = Expression(self._value(expression), (*COORDINATES, "t"), f"[{self._face.name}]")
        coordinates = self._problem.geometry.on(self._face.side)
        return data.unchecked(**data_grid([data], coordinates, max(self._problem.times, default=0)))

    def _positive(self, expression: Symbolic, share: float = 0.0) -> bool:
        """Tell whether it is above this ``share`` of its largest value, all over the face."""
        values = self._sampled(expression)
        return bool(values.min() > share * values.max() and values.min() > 0)

    def _is_nothing(self, inflow: Symbolic) -> bool:
        """Tell whether a flux is only rounding error, against those within the body."""
        problem = self._problem
        usual = 0.0
        for field in self._fields:
            data = Expression(self._value(field.T), (*COORDINATES, "t"))
            coordinates = problem.geometry.within(field.shell.inner, field.shell.outer)
            T = data.unchecked(**data_grid([data], coordinates, max(problem.times, default=0)))
            usual = max(usual, field.shell.k_radial * np.ptp(T) / np.ptp(problem.ends))
        return bool(np.abs(self._sampled(inflow)).max() <= _NO_FLUX * usual)
