"""The tree of a parsed expression, with its value and its exact derivatives.

A derivative is carried through the tree beside the value, by the chain rule (forward automatic
differentiation). So it is as accurate as the value, and costs a few times as much.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array


def _special(name: str) -> Callable[[Array], Any]:
    """Return a function of scipy.special, which is imported only when that is called."""

    def call(x: Array) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return call


_FROM_NUMPY = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("exp", "log", "log10", "sqrt", "radians", "degrees", "abs", "sign", "floor", "ceil"),
)
FUNCTIONS: dict[str, Callable[[Array], Any]] = {
    **{name: getattr(np, name) for name in _FROM_NUMPY},
    "erf": _special("erf"),
    "erfc": _special("erfc"),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "negative": np.negative,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "mod": np.mod,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
    "and": lambda *values: reduce(np.logical_and, values),
    "or": lambda *values: reduce(np.logical_or, values),
}
_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}

_EPSILON = 2.0**-52
_ERF_SLOPE = 2 / math.sqrt(math.pi)
# The first and the second derivative of each function, from its argument x and its value f.
_DERIVATIVES: dict[str, Callable[[Any, Any], tuple[Any, Any]]] = {
    "negative": lambda x, f: (-1.0, 0.0),
    "sin": lambda x, f: (np.cos(x), -f),
    "cos": lambda x, f: (-np.sin(x), -f),
    "tan": lambda x, f: (1 + f**2, 2 * f * (1 + f**2)),
    "asin": lambda x, f: ((1 - x**2) ** -0.5, x * (1 - x**2) ** -1.5),
    "acos": lambda x, f: (-((1 - x**2) ** -0.5), -x * (1 - x**2) ** -1.5),
    "atan": lambda x, f: (1 / (1 + x**2), -2 * x / (1 + x**2) ** 2),
    "sinh": lambda x, f: (np.cosh(x), f),
    "cosh": lambda x, f: (np.sinh(x), f),
    "tanh": lambda x, f: (np.cosh(x) ** -2.0, -2 * f * np.cosh(x) ** -2.0),
    "exp": lambda x, f: (f, f),
    "log": lambda x, f: (1 / x, -1 / x**2),
    "log10": lambda x, f: (1 / (x * math.log(10)), -1 / (x**2 * math.log(10))),
    "sqrt": lambda x, f: (0.5 / f, -0.25 / f**3),
    "radians": lambda x, f: (math.pi / 180, 0.0),
    "degrees": lambda x, f: (180 / math.pi, 0.0),
    "abs": lambda x, f: (np.sign(x), 0.0),
    "erf": lambda x, f: (_ERF_SLOPE * np.exp(-(x**2)), -2 * x * _ERF_SLOPE * np.exp(-(x**2))),
    "erfc": lambda x, f: (-_ERF_SLOPE * np.exp(-(x**2)), 2 * x * _ERF_SLOPE * np.exp(-(x**2))),
}


class Jet(NamedTuple):
    """A value with its first and its second derivative along one variable."""

    value: Any
    slope: Any = 0.0
    curvature: Any = 0.0


@dataclass(frozen=True, eq=False)
class Term:
    """A node of the tree. Called with the variables by name, it returns its value.

    Attributes:
        operation: "number", "variable", "compare", an operator such as "+", "negative", "and",
            "or", or the name of a function. A truth value is 1 or 0.
        operands: What it acts on.
        detail: A number's value, a variable's name, or the signs of a chain such as a < b <= c.
    """

    operation: str
    operands: tuple["Term", ...] = ()
    detail: Any = None

    @cached_property
    def variables(self) -> frozenset[str]:
        """The variables on which it depends."""
        if self.operation == "variable":
            return frozenset([self.detail])
        return frozenset().union(*[operand.variables for operand in self.operands])

    def __call__(self, at: Mapping[str, Array]) -> Array:
        if self.operation == "number":
            return np.asarray(self.detail, dtype=float)
        if self.operation == "variable":
            return at[self.detail]
        return self.applied([operand(at) for operand in self.operands])

    def applied(self, values: list[Any]) -> Array:
        """Return the result of its own operation on these ``values`` of its operands."""
        if self.operation == "compare":
            steps = zip(self.detail, values, values[1:], strict=False)
            result = reduce(np.logical_and, [_COMPARISONS[sign](a, b) for sign, a, b in steps])
        else:
            result = _OPERATIONS[self.operation](*values)
        return np.asarray(result, dtype=float)

    def jet(self, variable: str, at: Mapping[str, Array]) -> Jet:
        """Return its value and its derivatives along ``variable``. A jump adds nothing to them."""
        if variable not in self.variables:
            return Jet(self(at))
        if self.operation == "variable":
            return Jet(at[variable], 1.0)
        jets = [operand.jet(variable, at) for operand in self.operands]
        value = self.applied([jet.value for jet in jets])
        fixed_power = variable not in self.operands[-1].variables
        return self._jet_from(value, jets, fixed_power=fixed_power)

    def _jet_from(self, value: Array, jets: list[Jet], *, fixed_power: bool) -> Jet:
        """Return its jet, from its ``value`` and the ``jets`` of its operands."""
        if self.operation in _DERIVATIVES:
            return _chained(value, *_DERIVATIVES[self.operation](jets[0].value, value), jets[0])
        if self.operation == "**" and fixed_power:
            return _constant_power(value, jets[0], jets[1].value)
        return _combined(self.operation, value, jets)

    def with_rounding(self, at: Mapping[str, Array]) -> tuple[Array, Array]:
        """Return its value, and a bound to first order on the rounding error in that.

        Each number, variable and result is off by one unit in its last place, and each operation
        passes on the errors of its operands, times its derivatives (running error analysis).
        """
        if not self.operands:
            value = self(at)
            return value, _EPSILON * np.abs(value)
        values, errors = zip(*[operand.with_rounding(at) for operand in self.operands], strict=True)
        value = self.applied(list(values))
        error = _EPSILON * np.abs(value)
        for index, own in enumerate(errors):
            jets = [Jet(x) for x in values]
            jets[index] = Jet(values[index], own)
            passed = np.abs(self._jet_from(value, jets, fixed_power=index == 0).slope)
            error = error + np.where(np.isfinite(passed), passed, 0.0)
        return value, error

    @cached_property
    def hazards(self) -> tuple["Term", ...]:
        """The terms within it at whose zeros it may be singular: divisors, and the like."""
        found = [own for operand in self.operands for own in operand.hazards]
        match self.operation, self.operands:
            case ("/", [_, own]) | ("log" | "log10" | "sqrt", [own]):
                found.append(own)
            case "**", [own, power] if power.variables or power({}) % 1 or power({}) < 0:
                found.append(own)
            case "tan", [own]:
                found.append(Term("cos", (own,)))
            case "asin", [_]:
                found.append(Term("cos", (self,)))
            case "acos", [_]:
                found.append(Term("sin", (self,)))
        return tuple(own for own in found if own.variables)

    def slope_variables(self, variable: str) -> frozenset[str]:
        """Return the variables on which its derivative along ``variable`` may depend.

        If ``variable`` is not among them, the term is linear in it.
        """
        if variable not in self.variables or self.operation == "variable":
            return frozenset()
        # The operands in which the operation is linear, while the others are held.
        linear: tuple[Term, ...] = ()
        if self.operation in ("+", "-", "negative"):
            linear = self.operands
        elif self.operation == "where":
            linear = self.operands[1:]
        elif self.operation == "/" or (self.operation == "*" and self._first_has(variable)):
            linear = self.operands[:1]
        elif self.operation == "*":
            linear = self.operands[1:]
        found = [
            operand.slope_variables(variable) if operand in linear else operand.variables
            for operand in self.operands
        ]
        return frozenset().union(*found)

    def highest_harmonic(self, angle: str) -> float:
        """Return n if its form shows it to be a sum of cos(k angle) and sin(k angle), else inf.

        The k are the whole numbers up to n.
        """
        if angle not in self.variables:
            return 0.0
        match self.operation, self.operands:
            case "+" | "-" | "negative", terms:
                return max(term.highest_harmonic(angle) for term in terms)
            case "*", factors:
                return sum(factor.highest_harmonic(angle) for factor in factors)
            case "/", [dividend, divisor] if angle not in divisor.variables:
                return dividend.highest_harmonic(angle)
            case "**", [base, Term("number", _, power)] if power >= 1 and power.is_integer():
                return float(power * base.highest_harmonic(angle))
            case "sin" | "cos", [phase] if phase.variables == {angle}:
                if not phase.slope_variables(angle):
                    multiple = abs(float(phase.jet(angle, {angle: np.zeros(())}).slope))
                    if multiple.is_integer():
                        return multiple
        return math.inf

    def _first_has(self, variable: str) -> bool:
        return variable in self.operands[0].variables


def _chained(value: Any, first: Any, second: Any, inner: Jet) -> Jet:
    """The chain rule, for an outer function with the derivatives ``first`` and ``second``."""
    return Jet(value, first * inner.slope, second * inner.slope**2 + first * inner.curvature)


def _constant_power(value: Any, base: Jet, power: Any) -> Jet:
    """The jet of base ** power, for a power that does not vary."""
    # The guards keep 0 * inf out of the derivatives of x**0 and x**1 at x = 0.
    first = np.where(power == 0, 0.0, power * base.value ** (power - 1))
    factor = power * (power - 1)
    second = np.where(factor == 0, 0.0, factor * base.value ** (power - 2))
    return _chained(value, first, second, base)


def _product(a: Jet, b: Jet) -> Jet:
    """The product rule."""
    slope = a.slope * b.value + a.value * b.slope
    curvature = a.curvature * b.value + 2 * a.slope * b.slope + a.value * b.curvature
    return Jet(a.value * b.value, slope, curvature)


def _chosen(first: Any, a: Jet, b: Jet) -> Jet:
    """The jet ``a`` where ``first`` holds, and ``b`` elsewhere."""
    return Jet(*(np.where(first, own, other) for own, other in zip(a, b, strict=True)))


def _combined(operation: str, value: Any, jets: list[Jet]) -> Jet:
    """Return the jet of an operation on several operands, or of one that is piecewise constant."""
    match operation, jets:
        case "+", [a, b]:
            return Jet(value, a.slope + b.slope, a.curvature + b.curvature)
        case "-", [a, b]:
            return Jet(value, a.slope - b.slope, a.curvature - b.curvature)
        case "*", [a, b]:
            return _product(a, b)
        case "/", [a, b]:
            slope = (a.slope - value * b.slope) / b.value
            curvature = (a.curvature - 2 * slope * b.slope - value * b.curvature) / b.value
            return Jet(value, slope, curvature)
        case "**", [a, b]:  # exp(b log a)
            logarithm = _chained(np.log(a.value), 1 / a.value, -1 / a.value**2, a)
            return _chained(value, value, value, _product(b, logarithm))
        case "mod", [a, b]:
            whole = np.floor(a.value / b.value)
            return Jet(value, a.slope - whole * b.slope, a.curvature - whole * b.curvature)
        case "min", [a, b]:
            return _chosen(a.value <= b.value, a, b)
        case "max", [a, b]:
            return _chosen(a.value >= b.value, a, b)
        case "where", [condition, a, b]:
            return _chosen(condition.value, a, b)
    return Jet(value)
