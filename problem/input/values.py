"""From what a user gives for a quantity to `Data`."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import ArrayLike
from ..data import Constant, Data, Table
from ..errors import bad_value, listed
from . import limits
from .expression import Expression
from .functions import as_function
from .keys import VARIABLE_UNITS, variable_called
from .units import split_quantity
from .validators import number

type Tabulated = Sequence[Sequence[float | str]] | Mapping[str, ArrayLike]
type Value = float | str | Callable[..., ArrayLike] | Tabulated | Data

_LISTS = (list, tuple, range, np.ndarray)
_BARE_VARIABLES = {"theta": "angle", "T": "T"}  # what bare pairs are over: the first that may be


def as_data(
    key: str,
    value: object,
    unit: str,
    variables: tuple[str, ...],
    positional: tuple[str, ...] | None = None,
) -> Data:
    """Read a number, a number with a unit, an expression, a function or a table.

    The result is in ``unit``, and may depend on ``variables``. Those that are ``positional``, by
    default all, need not be named: by a function's arguments, or by a table of bare pairs.
    """
    positional = positional or variables
    if isinstance(value, Data):
        if value.variables <= set(variables):
            return value
        raise bad_value(key, value.source, f"may depend only on {listed(variables)}")
    if isinstance(value, str) and not _has_unit(value, variables):
        expression = Expression(value, variables, key)
        return expression if expression.variables else Constant(float(expression()))
    if callable(value):
        return as_function(key, value, variables, positional)
    if isinstance(value, Mapping):
        return as_table(key, value, unit, variables)
    if isinstance(value, _LISTS):
        return as_table(key, value, unit, positional)
    return Constant(number(key, value, unit))


def _has_unit(text: str, variables: tuple[str, ...]) -> bool:
    """Tell "10 mm" from "10/t" and "2 theta", which are expressions, right or wrong."""
    quantity = split_quantity(text)
    if quantity is None:
        return False
    rest = quantity[1]
    variables = (*variables, "x")
    if re.match(r"[/_]|%.", rest) or rest in (*variables, "pi"):
        return False
    return not any(re.search(rf"\({name}\b", rest) for name in variables)


def as_table(key: str, given: Any, unit: str, variables: tuple[str, ...]) -> Table:
    """Read a table over one of ``variables``: bare pairs, or two named lists."""
    if isinstance(given, Table):
        given = given.source
    named = isinstance(given, Mapping)
    if named:
        variable, rows = _named_rows(key, given, variables)
    else:
        variable, rows = _bare_rows(key, given, variables)
    if len(rows) > limits.TABLE_ROWS:
        raise bad_value(key, given, f"a table has at most {limits.TABLE_ROWS:,} rows")
    pairs = [(number(key, x, VARIABLE_UNITS[variable]), number(key, y, unit)) for x, y in rows]
    if pairs[0][0] > pairs[-1][0]:
        pairs.reverse()
    steps = np.diff([position for position, _ in pairs])
    out_of_order = steps < 0
    if variable == "T":  # a property cannot jump
        out_of_order |= steps == 0
    if out_of_order.any():
        row = pairs[int(np.argmax(out_of_order)) + 1]
        raise bad_value(key, given, f"the row {list(row)} is out of order; sort by {variable}")
    says_x = named and any(str(name).lower() == "x" for name in given)
    return Table(tuple(pairs), variable, named, key, says_x)


def _is_list(value: Any) -> bool:
    return isinstance(value, _LISTS) and getattr(value, "ndim", 1) > 0


def _bare_rows(key: str, rows: Any, variables: tuple[str, ...]) -> tuple[str, Sequence[Any]]:
    """Return the variable and the rows of a table that is a list of pairs."""
    variable = next((name for name in _BARE_VARIABLES if name in variables), None)
    if variable is None:
        raise bad_value(key, rows, _how_to_write(key, variables))
    if not (_is_list(rows) and len(rows) >= 2 and all(_is_list(x) and len(x) == 2 for x in rows)):
        hint = f"a table is two or more [{_BARE_VARIABLES[variable]}, value] pairs"
        raise bad_value(key, rows, hint)
    return variable, rows


def _named_rows(
    key: str, table: Mapping[Any, Any], variables: tuple[str, ...]
) -> tuple[str, Sequence[Any]]:
    """Return the variable and the rows of a table such as { t = [...], values = [...] }."""
    names = [name for name in table if str(name).lower() != "values"]
    if len(table) != 2 or len(names) != 1 or not all(map(_is_list, table.values())):
        raise bad_value(key, table, _how_to_write(key, variables))
    variable = variable_called(str(names[0]))
    if variable is None or variable not in variables:
        hint = f"is a table over {names[0]}, and may depend only on {listed(variables)}"
        raise bad_value(key, table, hint)
    positions = table[names[0]]
    (values,) = (column for name, column in table.items() if name != names[0])
    if len(positions) != len(values) or len(values) < 2:
        hint = (
            f"{names[0]} has {len(positions)} entries, and values {len(values)}; "
            "give equally many, and at least two"
        )
        raise bad_value(key, table, hint)
    return variable, list(zip(positions, values, strict=True))


def _how_to_write(key: str, variables: tuple[str, ...]) -> str:
    variable = "t" if "t" in variables else variables[0]
    return f"write a table as {key} = {{ {variable} = [...], values = [...] }}"
