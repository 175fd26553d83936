"""A chosen field, laid through the layers of a body, with the flux and the source that it implies.

With the scale factors s_i and the weights w_i of `Geometry`, the heat equation asks for

    generation = rho c dT/dt - sum over i of (dF_i/dq_i + F_i (dw_i/dq_i) / w_i) / s_i^2,

where F_i = k_i f dT/dq_i.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import sympy

from ...problem import Exact, InputError, Layer, Problem
from ...problem.errors import bad_value, listed
from ...problem.geometry import Geometry
from ...problem.input.expression import Expression
from ...problem.input.keys import COORDINATES
from ...problem.parts import Shell
from . import symbolic
from .axis import divided
from .printing import Language
from .symbolic import Symbolic, number, symbol

RESISTANCE = "resistance"
_MOST_LAYERS = 100  # with their repeats, where each needs a field of its own


@dataclass(frozen=True)
class LayerField:
    """The field ``T`` in a ``layer``, whose first repeat is ``shell``."""

    geometry: Geometry
    layer: Layer
    shell: Shell
    T: Symbolic

    def at_field(self, expression: Symbolic) -> Symbolic:
        """Put the field in the place of the variable T."""
        return expression.xreplace({symbol("T"): self.T})

    def _conducted(self, axis: int) -> Symbolic:
        """Return F_axis."""
        k = number(self.shell.material.conductivities[axis])
        slope = self.T.diff(symbol(self.geometry.names[axis]))
        return k * self.at_field(symbolic.k_factor(self.layer)) * slope

    def inflow(self, axis: int, normal: int) -> Symbolic:
        """Return the flux into the body, in W/m2, through a face with that outward normal."""
        conducted = normal * self._conducted(axis)
        if self.geometry.coordinates[axis].angular:
            return divided(conducted, symbol("r"))
        return conducted

    def generation(self) -> Symbolic:
        """Return the generation that sustains the field, in W/m3."""
        r = symbol("r")
        total = self.at_field(symbolic.heat_capacity(self.layer)) * self.T.diff(symbol("t"))
        for axis, coordinate in enumerate(self.geometry.coordinates):
            q = symbol(coordinate.name)
            conducted = self._conducted(axis)
            divergence = conducted.diff(q)
            if coordinate.name == "r":
                divergence += self.geometry.power * divided(conducted, r)
            if coordinate.name == "theta":
                divergence += sympy.cos(q) * divided(conducted, sympy.sin(q))
            if coordinate.name == "azimuth" and "theta" in self.geometry.names:
                sine = sympy.sin(symbol("theta"))
                divergence = divided(divided(divergence, sine), sine)
            if coordinate.angular:
                divergence = divided(divided(divergence, r), r)
            total -= divergence
        return total


def _read(text: str) -> Expression:
    """Parse a chosen field, and refuse one that has a kink or a jump."""
    field = Expression(text, (*COORDINATES, "t", RESISTANCE), "temperature")
    if any(field.break_variables(name) for name in field.variables):
        hint = (
            "has a kink or a jump, which no source can sustain. Use smooth functions; for a stack, "
            f"write it in {RESISTANCE}, or give one temperature for each layer"
        )
        raise bad_value("temperature", text, hint)
    return field


def _written_out(problem: Problem) -> Problem:
    """Return the problem with each repeat as a layer of its own."""
    if len(problem.shells) > _MOST_LAYERS:
        raise InputError(
            f"a field in {RESISTANCE} allows at most {_MOST_LAYERS} layers and repeats"
        )
    layers = [replace(layer, repeat=1) for layer in problem.layers for _ in range(layer.repeat)]
    layers[-1] = replace(layers[-1], contact_resistance=0.0)
    return replace(problem, layers=layers)


def _in_resistance(problem: Problem, fields: list[Symbolic]) -> list[Symbolic]:
    """Replace the resistance coordinate by r in each layer.

    Then k_radial dT/dr is the same on both sides of an interface.
    """
    steps = [(number(s.outer) - number(s.inner)) / number(s.k_radial) for s in problem.shells]
    total = number(float(sum(steps)))
    found = []
    for index, (shell, field) in enumerate(zip(problem.shells, fields, strict=True)):
        within = (symbol("r") - number(shell.inner)) / number(shell.k_radial)
        found.append(field.xreplace({symbol(RESISTANCE): (sum(steps[:index]) + within) / total}))
    return found


def _fitted(inner: LayerField, outer: LayerField) -> Symbolic:
    """Return the ``outer`` field, plus the cubic in r that makes it suit the interface before it.

    The cubic (Hermite's) has the missing value and slope there, and neither at the layer's far
    side, so that it does not reach the next interface.
    """
    r = symbol("r")
    start = number(outer.shell.inner)
    thickness = number(outer.shell.outer) - start
    there = {r: start}
    inward = inner.inflow(0, +1).xreplace(there)  # k dT/dr
    T = inner.T.xreplace(there) + number(inner.shell.contact_resistance) * inward
    factor = symbolic.k_factor(outer.layer).xreplace(there | {symbol("T"): T})
    step = T - outer.T.xreplace(there)
    slope = inward / (number(outer.shell.k_radial) * factor) - outer.T.diff(r).xreplace(there)
    share = (r - start) / thickness
    return outer.T + (1 - share) ** 2 * (step * (1 + 2 * share) + slope * thickness * share)


def _fields(problem: Problem, fields: list[Symbolic]) -> list[LayerField]:
    """Put each of the ``fields`` in its layer."""
    starts = {shell.inner: shell for shell in problem.shells}
    return [
        LayerField(problem.geometry, layer, starts[across.low], T)
        for (layer, (across, *_)), T in zip(problem.placed_layers, fields, strict=True)
    ]


def _joined(
    problem: Problem, fields: list[Symbolic], has_r: bool, notes: list[str]
) -> list[Symbolic]:
    """Fit a field in the resistance coordinate to those interfaces that it does not suit itself."""
    joined = fields[:1]
    fitted = []
    for inner, outer in pairwise(_fields(problem, fields)):
        same_factor = symbolic.k_factor(inner.layer) == symbolic.k_factor(outer.layer)
        if has_r or inner.shell.contact_resistance or not same_factor:
            joined.append(_fitted(inner, outer))
            fitted.append(outer.shell.name)
        else:
            joined.append(outer.T)
    if fitted:
        notes.append(
            f"a cubic in r was added to the field in {listed(fitted)}, so that it suits the "
            "interface before it"
        )
    return joined


def lay_out(
    problem: Problem, texts: Sequence[str], notes: list[str]
) -> tuple[Problem, list[LayerField]]:
    """Return the problem with the field as its ``exact`` one, and the field in each of its layers.

    Args:
        problem: It has no closed form yet.
        texts: One field for all layers, or one for each.
        notes: Gains a line if the field had to be changed.
    """
    count = len(problem.layers)
    if len(texts) not in (1, count):
        hint = f"give one for all layers, or one for each of the {count}"
        raise InputError(f"there are {len(texts)} temperatures; {hint}")
    given = [_read(text) for text in texts]
    if problem.power > 0 and any(field.says_x for field in given):
        raise InputError(f"temperature: x runs through a wall; in a {problem.shape}, write r")
    fields = [symbolic.of_data(field) for field in given]
    if len(fields) == 1:
        fields *= count
    stated = list(texts)
    if any(RESISTANCE in field.variables for field in given):
        repeats = zip(problem.layers, fields, strict=True)
        fields = [field for layer, field in repeats for _ in range(layer.repeat)]
        problem = _written_out(problem)
        fields = _in_resistance(problem, fields)
        if len(given) == 1:
            fields = _joined(problem, fields, "r" in given[0].variables, notes)
        stated = [case_language(problem).text(field) for field in fields]
    if len(set(stated)) == 1:
        problem = replace(problem, exact=Exact(stated[0]))
    else:
        problem = replace(problem, exact=Exact(stated))
    return problem, _fields(problem, fields)


def name_of_r(problem: Problem) -> str:
    """Return what users call the coordinate across the layers."""
    if problem.power == 0:
        return "x"
    return "r"


def case_language(problem: Problem) -> Language:
    """Return how expressions are written in the problem's case file."""
    return Language({"r": name_of_r(problem)})
