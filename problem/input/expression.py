"""Arithmetic expressions from case files.

The text is parsed by `ast` and walked by this module. It never reaches `eval`, and every number
is a float, so an expression can neither run code nor grow without bound.
"""

import ast
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Array, ArrayLike
from ..data import Data
from ..errors import InputError, closest, shortened, suggest, within
from ..smoothness.piecewise import scan_size, sign_changes
from . import limits

type Term = Callable[[dict[str, Array]], Any]


def _special(name: str) -> Callable[[Array], Any]:
    """Return a function of scipy.special, which is imported only when that is called."""

    def call(x: Array) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return call


_CONSTANTS = {"pi": np.pi, "e": np.e}
_FROM_NUMPY = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan"),
    *("sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "radians", "degrees"),
    *("abs", "sign", "floor", "ceil"),
)
_UNARY: dict[str, Callable[[Array], Any]] = {
    **{name: getattr(np, name) for name in _FROM_NUMPY},
    "ln": np.log,
    "erf": _special("erf"),
    "erfc": _special("erfc"),
}
_EXTREMES = {"min": np.minimum, "max": np.maximum}  # of two or more arguments
_ARITY = dict.fromkeys(_UNARY, 1) | {"where": 3, "clip": 3, "mod": 2, "min": 2, "max": 2}
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_LOGIC: dict[type, Any] = {
    ast.And: np.logical_and,
    ast.BitAnd: np.logical_and,
    ast.Or: np.logical_or,
    ast.BitOr: np.logical_or,
}
_MOST_RADIANS = 7  # a full turn, rounded up
_FORTRAN_EXPONENT = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD](?=[-+]?\d)")


def _apply(function: Callable[..., Any], *terms: Term) -> Term:
    """Return the term ``function(*terms)``. A truth value becomes 1 or 0."""
    return lambda at: np.asarray(function(*(term(at) for term in terms)), dtype=float)


def _refuse_degrees(sides: list[ast.expr]) -> None:
    """theta < 90 holds everywhere, and is never what was meant."""
    if not any(isinstance(side, ast.Name) and side.id.lower() == "theta" for side in sides):
        return
    for side in sides:
        match side:
            case ast.Constant(value=int() | float() as angle) if angle > _MOST_RADIANS:
                raise InputError(f"theta is in radians; write radians({angle})")


class _Compiler:
    """Turns a syntax tree into closures.

    ``switches`` collects, innermost first, the terms whose change of sign makes a kink or a jump.
    """

    def __init__(self, allowed: tuple[str, ...]) -> None:
        self.allowed = allowed
        self.used: set[str] = set()
        self.switches: list[Term] = []

    def term(self, node: ast.expr, depth: int = 0) -> Term:
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"is nested more than {limits.EXPRESSION_DEPTH} deep; simplify it")

        def terms(*nodes: ast.expr) -> list[Term]:
            return [self.term(child, depth + 1) for child in nodes]

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                constant = np.float64(value if abs(value) < 1e308 else np.inf)
                return lambda at: constant
            case ast.Name(id=name):
                return self.name(name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                sign = np.negative if isinstance(op, ast.USub) else np.positive
                return _apply(sign, *terms(operand))
            case ast.BinOp(op=ast.BitXor()):
                raise InputError("write a power as **, not ^")
            case ast.BinOp(left=left, op=ast.Mod(), right=right):
                return self.call("mod", terms(left, right))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                return _apply(_ARITHMETIC[type(op)], *terms(left, right))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _LOGIC:
                return _apply(_LOGIC[type(op)], *terms(left, right))
            case ast.BoolOp(op=op, values=values):
                return _apply(lambda *x: reduce(_LOGIC[type(op)], x), *terms(*values))
            case ast.Compare(left=left, ops=ops, comparators=others) if all(
                type(op) in _COMPARISONS for op in ops
            ):
                _refuse_degrees([left, *others])
                return self.comparison(ops, terms(left, *others))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self.call(name.lower(), terms(*arguments))
            case ast.Tuple():
                raise InputError("has a comma outside a function; write decimals with a point")
        raise InputError(
            "holds more than numbers, + - * / ** %, comparisons and functions such as sin(theta)"
        )

    def name(self, name: str) -> Term:
        name = name if name == "T" else name.lower()  # T is a temperature and t a time
        if name in _CONSTANTS:
            return lambda at: np.float64(_CONSTANTS[name])
        if name not in self.allowed:
            message = f"{name!r} is not known here, where it may use {' and '.join(self.allowed)}"
            if len(name) > 1 and (close := closest(name, self.allowed)):
                message += f"; did you mean {close!r}?"
            raise InputError(message)
        self.used.add(name)
        return lambda at: at[name]

    def comparison(self, operators: list[ast.cmpop], sides: list[Term]) -> Term:
        pairs = list(zip(operators, sides, sides[1:], strict=False))
        self.switches += [_apply(np.subtract, a, b) for _, a, b in pairs]

        def holds(*values: Array) -> Any:
            steps = zip(operators, values, values[1:], strict=False)
            return reduce(np.logical_and, (_COMPARISONS[type(op)](a, b) for op, a, b in steps))

        return _apply(holds, *sides)

    def call(self, name: str, arguments: list[Term]) -> Term:
        if name not in _ARITY:
            raise InputError(f"{name!r} is not a known function; {suggest(name, _ARITY)}")
        if name in _EXTREMES and len(arguments) >= 2:
            result, *others = arguments
            for other in others:
                self.switches.append(_apply(np.subtract, result, other))
                result = _apply(_EXTREMES[name], result, other)
            return result
        if len(arguments) != _ARITY[name]:
            noun = "argument" if _ARITY[name] == 1 else "arguments"
            raise InputError(f"{name} takes {_ARITY[name]} {noun}")
        if name == "clip":
            return self.call("min", [self.call("max", arguments[:2]), arguments[2]])
        if name == "where":
            return _apply(np.where, *arguments)
        if name == "mod":  # the sine changes sign wherever a / b passes a whole number
            self.switches.append(_apply(lambda a, b: np.sin(np.pi * a / b), *arguments))
            return _apply(np.mod, *arguments)
        if name in ("abs", "sign"):
            self.switches.append(arguments[0])
        if name in ("floor", "ceil"):
            self.switches.append(_apply(lambda a: np.sin(np.pi * a), *arguments))
        return _apply(_UNARY[name], *arguments)


def _parse(text: str) -> ast.expr:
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
    """An expression in the coordinates ``allowed``, such as ``"800*max(0, cos(theta))"``."""

    text: str
    allowed: tuple[str, ...] = ("theta", "t")
    label: str = field(default="value", compare=False)
    _compiler: _Compiler = field(init=False, repr=False, compare=False)
    _term: Term = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        compiler = _Compiler(self.allowed)
        with within(f"{self.label} = {shortened(self.text)!r}"):
            object.__setattr__(self, "_term", compiler.term(_parse(self.text)))
        object.__setattr__(self, "_compiler", compiler)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self.allowed, self.label)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(self._compiler.used)

    @property
    def source(self) -> str:
        return self.text

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return np.asarray(self._term(at))

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        found = np.empty(0)
        if variable not in self.variables:
            return found
        grid = np.linspace(low, high, 1 + scan_size(variable))
        others = {name: np.asarray(value) for name, value in fixed.items()}
        for switch in self._compiler.switches:

            def along(x: Array, switch: Term = switch) -> Array:
                with np.errstate(all="ignore"):
                    return np.broadcast_to(switch(others | {variable: x}), x.shape)

            # With both sides of the inner breaks in the grid, even a very short pulse is seen.
            sides = np.concatenate([grid, found * (1 - 1e-13), found * (1 + 1e-13)])
            found = np.append(found, sign_changes(along, np.unique(sides.clip(low, high))))
        return np.unique(found[(found > low) & (found < high)])
