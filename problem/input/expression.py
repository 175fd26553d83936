"""Arithmetic expressions from case files.

The text is parsed by `ast` and walked by this module. It never reaches `eval`, and every number
is a float, so an expression can neither run code nor grow without bound.
"""

import ast
import math
import re
import warnings
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array, ArrayLike
from ..data import Data
from ..errors import InputError, closest, listed, shortened, suggest, within
from ..smoothness.piecewise import scan_size, sign_changes
from . import limits
from .keys import VARIABLE_UNITS
from .terms import FUNCTIONS, Term

_CONSTANTS = {"pi": math.pi, "e": math.e}
_OTHER_NAMES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
_ARITY = dict.fromkeys([*FUNCTIONS, *_OTHER_NAMES], 1)
_ARITY |= {"where": 3, "clip": 3, "mod": 2, "min": 2, "max": 2}
_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.And: "and",
    ast.BitAnd: "and",
    ast.Or: "or",
    ast.BitOr: "or",
}
_COMPARISONS: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_CLEAR_OF_ZERO = 1e3  # times its rounding error
_BESIDE_BREAK = 1e-13  # relative: the step to either side of a break, past its rounding
_MOST_RADIANS = 7  # a full turn, rounded up
_FORTRAN_EXPONENT = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD](?=[-+]?\d)")


def _apply(operation: str, *operands: Term) -> Term:
    return Term(operation, operands)


def _passes_whole_number(term: Term) -> Term:
    """Return a term that changes sign wherever ``term`` passes a whole number."""
    return _apply("sin", _apply("*", Term("number", detail=math.pi), term))


def _refuse_degrees(sides: list[ast.expr]) -> None:
    """theta < 90 holds everywhere, and is never what was meant."""
    names = [side.id.lower() for side in sides if isinstance(side, ast.Name)]
    angles = [name for name in names if VARIABLE_UNITS.get(name) == "degrees"]
    for side in sides:
        match side:
            case ast.Constant(value=int() | float() as angle) if angles and angle > _MOST_RADIANS:
                raise InputError(f"{angles[0]} is in radians; write radians({angle})")


class _Compiler:
    """Turns Python's syntax tree into one of `Term`, and refuses all but arithmetic.

    ``switches`` collects, innermost first, the terms whose change of sign makes a kink or a jump.
    """

    def __init__(self, allowed: tuple[str, ...]) -> None:
        self.allowed = allowed
        self.says_x = False
        self.switches: list[Term] = []

    def term(self, node: ast.expr, depth: int = 0) -> Term:
        """Return the term for a ``node`` that lies ``depth`` levels inside the expression."""
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"is nested more than {limits.EXPRESSION_DEPTH} deep; simplify it")

        def terms(*nodes: ast.expr) -> list[Term]:
            return [self.term(child, depth + 1) for child in nodes]

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return Term("number", detail=float(value) if abs(value) < 1e308 else math.inf)
            case ast.Name(id=name):
                return self.name(name)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return terms(operand)[0]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return _apply("negative", *terms(operand))
            case ast.BinOp(op=ast.BitXor()):
                raise InputError("write a power as **, not ^")
            case ast.BinOp(left=left, op=ast.Mod(), right=right):
                return self.call("mod", terms(left, right))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _apply(_OPERATORS[type(op)], *terms(left, right))
            case ast.BoolOp(op=op, values=values):
                return _apply(_OPERATORS[type(op)], *terms(*values))
            case ast.Compare(left=left, ops=ops, comparators=others) if all(
                type(op) in _COMPARISONS for op in ops
            ):
                _refuse_degrees([left, *others])
                return self.comparison(ops, terms(left, *others))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                # min and max of many arguments become a chain, which is as deep as they are many.
                deeper = depth + max(1, len(arguments) - 2)
                return self.call(name.lower(), [self.term(own, deeper) for own in arguments])
            case ast.Tuple():
                raise InputError("has a comma outside a function; write decimals with a point")
        raise InputError(
            "holds more than numbers, + - * / ** %, comparisons and functions such as sin(theta)"
        )

    def name(self, name: str) -> Term:
        """Return the constant or the variable of that name."""
        if name != "T":  # T is a temperature and t a time; no other name has a case
            name = name.lower()
        if name in _CONSTANTS:
            return Term("number", detail=_CONSTANTS[name])
        if name == "x" and "r" in self.allowed:
            self.says_x = True
            name = "r"
        if name not in self.allowed:
            message = f"{name!r} is not known here, where it may use {listed(self.allowed)}"
            if len(name) > 1 and (close := closest(name, self.allowed)):
                message += f"; did you mean {close!r}?"
            raise InputError(message)
        return Term("variable", detail=name)

    def comparison(self, operators: list[ast.cmpop], sides: list[Term]) -> Term:
        """Return a chain such as a < b <= c. Each of its steps is a switch."""
        self.switches += [_apply("-", a, b) for a, b in pairwise(sides)]
        return Term("compare", tuple(sides), tuple(_COMPARISONS[type(op)] for op in operators))

    def call(self, name: str, arguments: list[Term]) -> Term:
        """Return a function of the ``arguments``, and note where it has a kink or a jump."""
        if name not in _ARITY:
            raise InputError(f"{name!r} is not a known function; {suggest(name, _ARITY)}")
        if name in ("min", "max") and len(arguments) >= 2:
            result, *others = arguments
            for other in others:
                self.switches.append(_apply("-", result, other))
                result = _apply(name, result, other)
            return result
        if len(arguments) != _ARITY[name]:
            noun = "argument" if _ARITY[name] == 1 else "arguments"
            raise InputError(f"{name} takes {_ARITY[name]} {noun}")
        if name == "clip":
            return self.call("min", [self.call("max", arguments[:2]), arguments[2]])
        if name == "mod":
            self.switches.append(_passes_whole_number(_apply("/", *arguments)))
        if name in ("abs", "sign"):
            self.switches.append(arguments[0])
        if name in ("floor", "ceil"):
            self.switches.append(_passes_whole_number(arguments[0]))
        return _apply(_OTHER_NAMES.get(name, name), *arguments)


def _parse(text: str) -> ast.expr:
    """Return Python's syntax tree of ``text``, which may have Fortran's exponents."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is longer than {limits.EXPRESSION_LENGTH} characters; use a table")
    if "#" in text:
        raise InputError("has a # inside it; put comments outside the quotes")
    try:
        with warnings.catch_warnings(action="ignore"):
            plain = _FORTRAN_EXPONENT.sub(r"\1e", " ".join(text.replace("\u2212", "-").split()))
            return ast.parse(plain, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        why = error.msg if isinstance(error, SyntaxError) else "too deeply nested"
        raise InputError(f"is not an expression ({why}); write it like 2*sin(theta)") from None


@dataclass(frozen=True)
class Expression(Data):
    """An expression in the coordinates ``allowed``, such as ``"800*max(0, cos(theta))"``.

    Attributes:
        term: The root of its tree. In it, ``x`` has become ``r``.
    """

    text: str
    allowed: tuple[str, ...] = ("theta", "t")
    label: str = field(default="value", compare=False)
    _compiler: _Compiler = field(init=False, repr=False, compare=False)
    term: Term = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        compiler = _Compiler(self.allowed)
        with within(f"{self.label} = {shortened(self.text)!r}"):
            object.__setattr__(self, "term", compiler.term(_parse(self.text)))
        object.__setattr__(self, "_compiler", compiler)
        object.__setattr__(self, "says_x", compiler.says_x)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self.allowed, self.label)

    @property
    def variables(self) -> frozenset[str]:
        return self.term.variables

    @property
    def source(self) -> str:
        return self.text

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return np.asarray(self.term(at))

    def raw_slope(self, variable: str, at: dict[str, Array]) -> ArrayLike:
        return np.asarray(self.term.jet(variable, at).slope)

    def slope_variables(self, variable: str) -> frozenset[str]:
        return self.term.slope_variables(variable)

    def highest_harmonic(self, angle: str) -> float:
        return self.term.highest_harmonic(angle)

    def smooth_at(self, **at: float) -> bool:
        """Tell whether its form shows it to be smooth at a point, and free of breaks everywhere."""
        arrays = {name: np.asarray(x, dtype=float) for name, x in at.items()}
        with np.errstate(all="ignore"):
            rounded = [hazard.with_rounding(arrays) for hazard in self.term.hazards]
        clear = all(abs(value) > _CLEAR_OF_ZERO * error for value, error in rounded)
        return clear and not any(switch.variables for switch in self._compiler.switches)

    def _switches(self, variable: str) -> list[Term]:
        """Return the terms whose change of sign makes a break along ``variable``."""
        return [switch for switch in self._compiler.switches if variable in switch.variables]

    def break_variables(self, variable: str) -> frozenset[str]:
        return frozenset().union(*(switch.variables for switch in self._switches(variable)))

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        """Return where any of its switches changes sign, to rounding error."""
        found = np.empty(0)
        if not self._switches(variable):
            return found
        grid = np.linspace(low, high, 1 + scan_size(variable))
        others = {name: np.asarray(value, dtype=float) for name, value in fixed.items()}
        for switch in self._switches(variable):

            def along(x: Array, switch: Term = switch) -> Array:
                with np.errstate(all="ignore"):
                    return np.broadcast_to(switch(others | {variable: x}), x.shape)

            # With both sides of the inner breaks in the grid, even a very short pulse is seen.
            sides = np.concatenate([grid, found * (1 - _BESIDE_BREAK), found * (1 + _BESIDE_BREAK)])
            found = np.append(found, sign_changes(along, np.unique(sides.clip(low, high))))
        return np.unique(found[(found > low) & (found < high)])
