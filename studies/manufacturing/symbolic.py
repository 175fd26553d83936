"""From the data of a case to SymPy's expressions.

They are built node by node from the tree of our own parser. No text ever reaches SymPy, which would
run it as Python. Numbers become exact fractions, so that terms which should cancel do.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from ...problem import InputError, Layer
from ...problem.data import Data, Table
from ...problem.errors import bad_value
from ...problem.input.expression import Expression
from ...problem.input.keys import given_keys
from ...problem.input.terms import Term

type Symbolic = Any  # an expression of SymPy's

# Added to r or theta in what is left as 0 / 0. It changes no other value, and its cube is a number.
OFF_AXIS = 1e-100
_MOST_ROWS = 100  # of a table that becomes part of a formula


def symbol(name: str) -> Symbolic:
    """Return the symbol of a variable."""
    if name == "r":
        return sympy.Symbol(name, positive=True)
    return sympy.Symbol(name)


def number(value: float) -> Symbolic:
    """Return the shortest decimal fraction that rounds to ``value``."""
    if not math.isfinite(value):
        raise InputError("holds a number that is not finite")
    fraction = Fraction(repr(float(value)))
    return sympy.Rational(fraction.numerator, fraction.denominator)


# Functions with kinks and jumps. SymPy's own would be rewritten into forms that no case file has.


class Stepwise(sympy.Function):  # type: ignore[misc]
    """A function that is constant between its jumps."""

    def _eval_derivative(self, variable: Symbolic) -> Symbolic:
        return sympy.S.Zero


class Less(Stepwise):
    """1 if a < b, and else 0."""


class NotMore(Stepwise):
    """1 if a <= b, and else 0."""


class Floor(Stepwise):
    """The largest whole number that is not above its argument."""


class Where(sympy.Function):  # type: ignore[misc]
    """The second argument where the first is not zero, and else the third."""

    @classmethod
    def eval(cls, condition: Symbolic, first: Symbolic, second: Symbolic) -> Symbolic:
        """Make the choice at once where that is possible. None tells SymPy to leave it."""
        if first == second:
            return first
        if isinstance(condition, Less | NotMore) and not condition.free_symbols:
            a, b = (float(own) for own in condition.args)
            if a < b or (a == b and isinstance(condition, NotMore)):
                return first
            return second
        return None

    def _eval_derivative(self, variable: Symbolic) -> Symbolic:
        condition, first, second = self.args
        return Where(condition, first.diff(variable), second.diff(variable))


class Beside(sympy.Function):  # type: ignore[misc]
    """Its argument plus `OFF_AXIS`, kept together so that SymPy does not multiply it out."""


def _truth(condition: Symbolic) -> Symbolic:
    """Return 1 where ``condition`` is not zero, and else 0."""
    return Where(condition, 1, 0)


def _compared(sign: str, a: Symbolic, b: Symbolic) -> Symbolic:
    """Return the truth of a < b, a <= b, a > b or a >= b, by its ``sign``."""
    if sign.startswith(">"):
        a, b = b, a
    if sign.endswith("="):
        return NotMore(a, b)
    return Less(a, b)


_SAME_NAME = "sin cos tan asin acos atan sinh cosh tanh exp log sqrt erf erfc"
_OPERATIONS: dict[str, Callable[..., Symbolic]] = {
    **{name: getattr(sympy, name) for name in _SAME_NAME.split()},
    "negative": operator.neg,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "log10": lambda x: sympy.log(x) / sympy.log(10),
    "radians": lambda x: x * sympy.pi / 180,
    "degrees": lambda x: x * 180 / sympy.pi,
    "abs": lambda x: Where(Less(x, 0), -x, x),
    "sign": lambda x: _truth(Less(0, x)) - _truth(Less(x, 0)),
    "floor": Floor,
    "ceil": lambda x: -Floor(-x),
    "mod": lambda a, b: a - b * Floor(a / b),
    "min": lambda a, b: Where(NotMore(a, b), a, b),
    "max": lambda a, b: Where(NotMore(b, a), a, b),
    "where": Where,
    "and": lambda *conditions: reduce(operator.mul, map(_truth, conditions)),
    "or": lambda *conditions: Less(0, sum(map(_truth, conditions))),
}


def _of_term(term: Term) -> Symbolic:
    """Translate the tree of a parsed expression."""
    if term.operation == "variable":
        return symbol(term.detail)
    if term.operation == "number":
        return {math.pi: sympy.pi, math.e: sympy.E}.get(term.detail) or number(term.detail)
    if not term.variables and term.operation not in ("*", "/", "negative", "radians"):
        with np.errstate(all="ignore"):  # in floating point, where 9**9**9 takes no time
            return number(float(term({})))
    operands = [_of_term(operand) for operand in term.operands]
    if term.operation == "compare":
        steps = zip(term.detail, pairwise(operands), strict=True)
        return reduce(operator.mul, (_compared(sign, *pair) for sign, pair in steps))
    return _OPERATIONS[term.operation](*operands)


def piecewise(variable: Symbolic, joints: list[Symbolic], pieces: list[Symbolic]) -> Symbolic:
    """Return the function that passes from each of the ``pieces`` to the next at a joint.

    A joint belongs to the piece before it. The choices form a balanced tree, so that it is shallow.
    """
    if not joints:
        return pieces[0]
    half = len(joints) // 2
    before = piecewise(variable, joints[:half], pieces[: half + 1])
    after = piecewise(variable, joints[half + 1 :], pieces[half + 1 :])
    return Where(NotMore(variable, joints[half]), before, after)


def _of_table(table: Table) -> Symbolic:
    """Return the straight lines between the rows of a table."""
    if len(table.rows) > _MOST_ROWS:
        hint = f"has more than {_MOST_ROWS} rows, too many for a formula; give an expression"
        raise bad_value(table.label, table.source, hint)
    variable = symbol(table.variable)
    rows = [(number(x), number(y)) for x, y in zip(*table.columns, strict=True)]
    segments = [(start, stop) for start, stop in pairwise(rows) if stop[0] > start[0]]
    lines = [y0 + (y1 - y0) / (x1 - x0) * (variable - x0) for (x0, y0), (x1, y1) in segments]
    return piecewise(variable, [start[0] for start, _ in segments[1:]], lines)


def of_data(data: Data) -> Symbolic:
    """Return a constant, an expression or a table of a case."""
    if isinstance(data, Expression):
        return _of_term(data.term)
    if isinstance(data, Table):
        return _of_table(data)
    return number(float(data()))


def _factor(layer: Layer, prefix: str) -> Symbolic:
    """Return the layer's factor on "k" or on "c", as a formula or a table; 1 if it has none."""
    given = given_keys(layer)
    for key in (f"{prefix}_factor", f"{prefix}_table"):
        if key in given:
            return of_data(given[key])
    return sympy.S.One


def k_factor(layer: Layer) -> Symbolic:
    """Return the factor on a layer's conductivity, in T and the coordinates."""
    if layer.beta is None:
        return _factor(layer, "k")
    return 1 + number(layer.beta) * (symbol("T") - number(layer.reference_temperature or 0.0))


def heat_capacity(layer: Layer) -> Symbolic:
    """Return a layer's rho c, in T and the coordinates."""
    factor = k_factor(layer) if layer.constant_diffusivity else _factor(layer, "c")
    return number(layer.density or 0.0) * number(layer.specific_heat or 0.0) * factor
