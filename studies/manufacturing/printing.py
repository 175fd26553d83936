"""SymPy's expressions as text: for a case file, and as functions in C, Fortran and Python.

SymPy's own printers know neither a case file's functions nor those of `symbolic`, and would write
a fraction of twenty digits as a quotient of integers.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from ...problem import InputError
from .symbolic import OFF_AXIS, Beside, Floor, Less, NotMore, Symbolic, Where, number

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a piece of text binds
_LONGEST_SUM = 30  # terms in a row; a longer sum is bracketed into parts, which keeps it shallow
_PLAIN_FUNCTIONS = "sin cos tan asin acos atan sinh cosh tanh exp log erf erfc"
_RECIPROCALS = {sympy.cot: "tan", sympy.coth: "tanh"}  # which SymPy may bring in itself
_WIDTH = 96  # of a line of code; Fortran allows 132
_LARGEST_POWER = 1000  # that is written as a whole number


def _is_number(expression: Symbolic) -> bool:
    """Tell whether SymPy can evaluate ``expression`` to one number."""
    return not expression.free_symbols and not expression.has(Less, NotMore, Floor, Where)


def _gathered(total: Symbolic) -> list[Symbolic]:
    """Return the terms of a sum, with those that differ only by a number made into one."""
    coefficients: dict[Symbolic, Symbolic] = {}
    for term in total.as_ordered_terms():
        factors = sympy.Mul.make_args(term)
        rest = sympy.Mul(*(own for own in factors if not _is_number(own)))
        coefficient = sympy.Mul(*(own for own in factors if _is_number(own)))
        coefficients[rest] = coefficients.get(rest, 0) + coefficient
    return [coefficient * rest for rest, coefficient in coefficients.items()]


@dataclass(frozen=True)
class Language:
    """How an expression is spelled. The defaults are those of a case file.

    Attributes:
        names: Of the variables that are not called by their own.
        pi: The constant.
        whole: What follows a whole number, to make it one in floating point.
        exponent: The letter before a power of ten.
        suffix: What follows a number that has no power of ten.
        library: What stands before the name of a function.
        power: The form of a power, if it is not an operator.
        where: The form of a choice, from a condition and two values.
        floor: The form of that function, if it has one of its own.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    pi: str = "pi"
    whole: str = ""
    exponent: str = "e"
    suffix: str = ""
    library: str = ""
    power: str = ""
    where: str = "where({}, {}, {})"
    floor: str = ""

    def text(self, expression: Symbolic) -> str:
        """Return ``expression`` in this language."""
        return self._bound(sympy.S.Zero + expression, _SUM)

    def _bound(self, expression: Symbolic, least: int) -> str:
        """Return the text, in brackets if it binds less tightly than ``least``."""
        text, binding = self._piece(expression)
        if binding < least:
            return f"({text})"
        return text

    def _piece(self, expression: Symbolic) -> tuple[str, int]:
        """Return the text, and how tightly it binds. So do `_number`, `_product` and `_power`."""
        if expression.is_Symbol:
            return self.names.get(expression.name, expression.name), _ATOM
        if expression is sympy.pi:
            return self.pi, _ATOM
        if _is_number(expression):
            return self._number(expression)
        if expression.is_Add:
            return self._sum(_gathered(expression)), _SUM
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_negative):
            return self._product(expression)
        if expression.is_Pow:
            return self._power(*expression.args)
        return self._function(expression), _ATOM

    def _number(self, expression: Symbolic) -> tuple[str, int]:
        """Spell a constant with the digits that give back the same double."""
        try:
            value = float(expression.evalf(30))
        except TypeError:  # it is complex
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                "the field, or one of its derivatives, is not a finite number on a face or at "
                "t = 0; look for a division by zero, or the root or logarithm of zero"
            )
        digits, _, power = repr(abs(value)).partition("e")
        if power:
            text = f"{digits}{self.exponent}{int(power)}"
        elif digits.endswith(".0"):
            text = digits.removesuffix(".0") + self.whole + self.suffix
        else:
            text = digits + self.suffix
        if value < 0:
            return f"-{text}", _SUM
        return text, _ATOM

    def _sum(self, terms: Sequence[Symbolic]) -> str:
        """Join the ``terms`` with plus and minus."""
        if len(terms) > _LONGEST_SUM:
            half = len(terms) // 2
            return f"({self._sum(terms[:half])}) + ({self._sum(terms[half:])})"
        text = self._bound(terms[0], _SUM)
        for term in terms[1:]:
            own = self._bound(term, _SUM)
            if own.startswith("-"):
                text += f" - {own[1:]}"
            else:
                text += f" + {own}"
        return text

    def _product(self, expression: Symbolic) -> tuple[str, int]:
        """Spell a coefficient, then the factors above the line, then those below it."""
        factors = expression.as_ordered_factors()
        numbers = [own for own in factors if _is_number(own) and own is not sympy.pi]
        coefficient, _ = self._number(sympy.Mul(*numbers))
        above = []
        below = []
        for factor in (own for own in factors if own not in numbers):
            if factor.is_Pow and factor.exp.is_negative:
                below.append(self._bound(factor.base**-factor.exp, _POWER))
            else:
                above.append(self._bound(factor, _POWER))
        size = coefficient.removeprefix("-")
        if size != self.text(1) or not above:
            above.insert(0, size)
        text = "/".join(["*".join(above), *below])
        if coefficient.startswith("-"):
            return f"-{text}", _SUM
        return text, _PRODUCT

    def _power(self, base: Symbolic, exponent: Symbolic) -> tuple[str, int]:
        """Spell a power, or a square root."""
        if exponent == sympy.S.Half:
            return f"{self.library}sqrt({self.text(base)})", _ATOM
        raised = self._bound(exponent, _ATOM)
        if exponent.is_Integer and exponent <= _LARGEST_POWER:  # so that the base may be negative
            raised = str(exponent)
        if self.power:
            return self.power.format(self.text(base), raised), _ATOM
        return f"{self._bound(base, _ATOM)}**{raised}", _POWER

    def _condition(self, expression: Symbolic) -> str:
        """Spell a comparison. Any other condition holds where it is not zero."""
        if isinstance(expression, Less | NotMore):
            sign = "<" if isinstance(expression, Less) else "<="
            return f" {sign} ".join(self.text(own) for own in expression.args)
        return f"{self.text(0)} < {self._power(expression, sympy.Integer(2))[0]}"

    def _function(self, expression: Symbolic) -> str:
        """Spell a call, or a choice between two values."""
        if isinstance(expression, Less | NotMore):
            return self.where.format(self._condition(expression), self.text(1), self.text(0))
        if isinstance(expression, Where):
            condition, *values = expression.args
            return self.where.format(self._condition(condition), *map(self.text, values))
        argument = self.text(expression.args[0])
        if isinstance(expression, Beside):
            return f"({argument} + {self.text(number(OFF_AXIS))})"
        if isinstance(expression, Floor):
            return (self.floor or self.library + "floor({})").format(argument)
        if expression.func in _RECIPROCALS:
            return f"({self.text(1)}/{self.library}{_RECIPROCALS[expression.func]}({argument}))"
        name = expression.func.__name__
        if name not in _PLAIN_FUNCTIONS.split():
            raise InputError(f"the derivation led to {name}, which a case file lacks")
        if name.startswith("erf"):  # NumPy has none
            return f"{name}({argument})"
        return f"{self.library}{name}({argument})"


def _steps(expression: Symbolic, language: Language) -> tuple[list[tuple[str, str]], str]:
    """Return named parts that occur more than once, and the whole in terms of them."""
    parts, (whole,) = sympy.cse(expression, sympy.numbered_symbols("w"))
    return [(name.name, language.text(part)) for name, part in parts], language.text(whole)


def _wrapped(statement: str, indent: str, continued: str = "") -> str:
    """Break a statement into lines, of which all but the last end in ``continued``."""
    lines = textwrap.wrap(
        statement.replace(")*", ")\0 *"),  # a long product may break there too
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent * 2,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return f"{continued}\n".join(lines).replace("\0 ", "").replace("\0", "")


def _c(name: str, arguments: list[str], expression: Symbolic, names: Mapping[str, str]) -> str:
    """Return a function in C. ``names`` renames variables, as in `Language`."""
    language = Language(
        names, pi=repr(math.pi), whole=".0", power="pow({}, {})", where="({} ? {} : {})"
    )
    parts, whole = _steps(expression, language)
    declared = ", ".join(f"double {own}" for own in arguments)
    body = [f"const double {own} = {text};" for own, text in parts] + [f"return {whole};"]
    return "\n".join(
        [f"double {name}({declared})", "{", *(_wrapped(own, "    ") for own in body), "}"]
    )


def _fortran(
    name: str, arguments: list[str], expression: Symbolic, names: Mapping[str, str]
) -> str:
    """Return a function in free-form Fortran."""
    language = Language(
        names,
        pi=f"{math.pi}d0",
        exponent="d",
        suffix="d0",
        where="merge({1}, {2}, {0})",
        floor="dble(floor({}))",
    )
    parts, whole = _steps(expression, language)
    body = ["implicit none", f"double precision, intent(in) :: {', '.join(arguments)}"]
    if parts:
        body.append(f"double precision :: {', '.join(own for own, _ in parts)}")
    body += [f"{own} = {text}" for own, text in (*parts, (name, whole))]
    head = f"pure double precision function {name}({', '.join(arguments)})"
    return "\n".join([head, *(_wrapped(own, "  ", " &") for own in body), f"end function {name}"])


def _python(name: str, arguments: list[str], expression: Symbolic, names: Mapping[str, str]) -> str:
    """Return a function in Python, for NumPy's arrays."""
    language = Language(names, pi="np.pi", whole=".0", library="np.", where="np.where({}, {}, {})")
    parts, whole = _steps(expression, language)
    indent = "    "
    body = []
    for start, text in [*((f"{own} =", text) for own, text in parts), ("return", whole)]:
        statement = f"{start} {text}"
        if len(indent + statement) > _WIDTH:  # in brackets, it may run over several lines
            statement = f"{start} ({text})"
        body.append(_wrapped(statement, indent))
    return "\n".join([f"def {name}({', '.join(arguments)}):", *body])


def source_code(
    sources: Sequence[tuple[str, Symbolic]], variables: Sequence[str], across: str, about: str
) -> dict[str, str]:
    """Return, by language, a function for the generation in each layer.

    Args:
        sources: For each layer, where it lies in words, and its generation.
        variables: What the functions take, in order.
        across: What to call r.
        about: Says what they take and return.
    """
    names = {"r": across, "T": "temperature"}  # Fortran cannot tell T from t
    arguments = [names.get(name, name) for name in variables]
    python_imports = "import numpy as np"
    if any(source.has(sympy.erf, sympy.erfc) for _, source in sources):
        python_imports += "\nfrom scipy.special import erf, erfc"
    languages = {
        "C": (_c, "/* {} */", ["#include <math.h>"]),
        "Fortran": (_fortran, "! {}", []),
        "Python": (_python, "# {}", [python_imports]),
    }
    code = {}
    for language, (function, comment, imports) in languages.items():
        blocks = [comment.format(about), *imports]
        for index, (where, source) in enumerate(sources, 1):
            name = "generation" if len(sources) == 1 else f"generation_{index}"
            blocks.append(f"{comment.format(where)}\n{function(name, arguments, source, names)}")
        code[language] = "\n\n".join(blocks)
    return code
