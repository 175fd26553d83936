"""Formulas that can be evaluated on an axis or at a centre, where the operator divides by zero."""

from collections.abc import Iterator

import numpy as np
import sympy

from ...problem import InputError, Problem
from ...problem.input.expression import Expression
from ...problem.input.keys import COORDINATES
from ...problem.smoothness.piecewise import scattered
from .printing import Language
from .symbolic import Beside, Symbolic, Where, symbol

_HIGHEST_MULTIPLE = 16  # of theta, in a sine that is written out in powers
_POINTS = 3  # on an axis, at which a formula is tried
_NEAR = 1e-7  # share of a coordinate's range: where the formula should be all but at its limit
_AGREE = 1e-2  # of the formula's size elsewhere. It lets a root of r, such as r**0.3, pass


def _divides(expression: Symbolic, divisor: Symbolic) -> bool:
    """Tell whether ``expression`` has ``divisor`` in a denominator."""
    return any(own.base == divisor and own.exp.is_negative for own in expression.atoms(sympy.Pow))


def divided(expression: Symbolic, divisor: Symbolic) -> Symbolic:
    """Return the quotient, with ``divisor`` cancelled in each term that has it as a factor."""
    if expression.is_Add:
        return sympy.Add(*(divided(term, divisor) for term in expression.args))
    if isinstance(expression, Where):
        condition, *values = expression.args
        return Where(condition, *(divided(value, divisor) for value in values))
    if isinstance(expression, sympy.sin) and isinstance(divisor, sympy.sin):
        multiple = expression.args[0] / divisor.args[0]
        if multiple.is_Integer and 1 < multiple <= _HIGHEST_MULTIPLE:  # sin(n theta) / sin(theta)
            return sympy.chebyshevu(multiple - 1, sympy.cos(divisor.args[0]))
    if expression.is_Mul:
        for index, factor in enumerate(expression.args):
            quotient = divided(factor, divisor)
            if not _divides(quotient, divisor):
                return sympy.Mul(*expression.args[:index], quotient, *expression.args[index + 1 :])
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 1:
        quotient = divided(expression.base, divisor)
        if not _divides(quotient, divisor):
            return quotient * expression.base ** (expression.exp - 1)
    return expression / divisor


def _axes(problem: Problem, low: float) -> Iterator[tuple[str, float, str]]:
    """Yield each coordinate, value and name of a place where a layer from r = ``low`` closes."""
    if problem.solid and low == 0:
        yield "r", 0.0, "the centre" if problem.spherical else "the axis"
    if problem.spherical:
        yield "theta", 0.0, "the pole"
        if problem.geometry.side("base") is None:
            yield "theta", np.pi, "the pole at 180°"


def _continuous(expression: Symbolic, problem: Problem, high: float, name: str, at: float) -> bool:
    """Tell whether the formula, in floating point, is finite there and near its values nearby."""
    formula = Expression(Language().text(expression), (*COORDINATES, "t"), "generation")
    ranges = {c.name: (c.low, c.high) for c in problem.geometry.within(problem.ends[0], high)}
    ranges["t"] = (0.0, max(problem.times, default=0.0))
    shares = dict(zip(ranges, scattered(_POINTS, len(ranges)), strict=True))
    shares["r"] = 1 - 1e-3 * shares["r"]  # within the layer
    points = {own: low + (top - low) * shares[own] for own, (low, top) in ranges.items()}
    inward = ranges[name][1] - ranges[name][0]
    if at > 0:  # the far pole
        inward = -inward
    steps = np.array([0.0, _NEAR, 0.1, 0.4, 0.9])[:, None]
    on, near, *elsewhere = formula.unchecked(**points | {name: at + inward * steps})
    return bool(np.all(np.abs(on - near) <= _AGREE * np.abs(elsewhere).max()))


def regular(expression: Symbolic, problem: Problem, low: float, high: float, what: str) -> Symbolic:
    """Return a form of ``expression`` that holds on any axis of the layer from ``low`` to ``high``.

    Raises:
        InputError: It has no limit there, or none that floating point can reach. ``what`` names it.
    """
    for name, at, place in _axes(problem, low):
        variable = symbol(name)
        if variable not in expression.free_symbols:
            continue
        for form in _forms(expression, variable, at):
            if _continuous(form, problem, high, name, at):
                expression = form
                break
        else:
            raise InputError(
                f"{what} would be infinite or undefined at {place}, because the temperature is not "
                f"smooth there. Build it from {_how_to_smooth(problem, name)}"
            )
    return expression


def _forms(expression: Symbolic, variable: Symbolic, at: float) -> Iterator[Symbolic]:
    """Yield equal forms, from the shortest on. Multiplying out lets infinite terms cancel."""
    yield expression
    multiplied_out = sympy.expand_mul(expression)
    if {symbol("theta"), symbol("azimuth")} <= expression.free_symbols:
        multiplied_out = sympy.expand_mul(_in_sines(multiplied_out))
    yield multiplied_out
    if at == 0:
        yield multiplied_out.xreplace({variable: Beside(variable)})


def _in_sines(expression: Symbolic) -> Symbolic:
    """Write cos(theta)^2 as 1 - sin(theta)^2, so that terms in theta and in the azimuth cancel."""
    cosine = sympy.cos(symbol("theta"))
    square = 1 - sympy.sin(symbol("theta")) ** 2
    rewritten = {}
    for power in expression.atoms(sympy.Pow):
        if power.base == cosine and power.exp.is_Integer and power.exp > 1:
            rewritten[power] = sympy.expand(square ** (power.exp // 2)) * cosine ** (power.exp % 2)
    return expression.xreplace(rewritten)


def _how_to_smooth(problem: Problem, name: str) -> str:
    """Return what a field is built from, to be smooth where the coordinate ``name`` closes."""
    if problem.geometry.dimension == 3:
        return (
            "r*cos(theta), r*sin(theta)*cos(azimuth) and r*sin(theta)*sin(azimuth). Where "
            "k_azimuthal differs from k_polar, each term in the azimuth needs sin(theta)**3"
        )
    if name == "theta":
        return "cos(theta)"
    if problem.spherical:
        return "r**2 and terms such as r**2*cos(theta)"
    return "r**2 and terms such as r**2*cos(azimuth)"
