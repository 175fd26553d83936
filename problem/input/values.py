"""From what a user gives for a quantity to `Data`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import ArrayLike
from ..data import Constant, Data, Function, Table
from ..errors import bad_value
from . import limits
from .expression import Expression
from .units import split_quantity
from .validators import number

type Rows = Sequence[Sequence[float]]
type Value = float | str | Callable[..., ArrayLike] | Rows | Data


def as_data(key: str, value: object, unit: str, variables: tuple[str, ...]) -> Data:
    """Read a number, a number with a unit, an expression, a function or a table over the angle."""
    if isinstance(value, Data):
        if value.variables <= set(variables):
            return value
        raise bad_value(key, value.source, f"may depend only on {' and '.join(variables)}")
    if isinstance(value, str) and not _has_unit(value, variables):
        expression = Expression(value, variables, key)
        return expression if expression.variables else Constant(float(expression()))
    if callable(value):
        return Function.of(value, variables, key)
    if isinstance(value, list | tuple | np.ndarray) and "theta" in variables:
        return as_table(key, value, "theta", unit)
    return Constant(number(key, value, unit))


def _has_unit(text: str, variables: tuple[str, ...]) -> bool:
    """Tell "10 mm" from "10/t" and "2 theta", which are expressions, right or wrong."""
    parts = split_quantity(text)
    return (
        parts is not None
        and parts[1][:1] not in ("/", "%", "_")
        and parts[1] not in (*variables, "pi")
        and not any(f"({name}" in parts[1] for name in variables)
    )


def as_table(key: str, rows: Any, variable: str, unit: str) -> Table:
    """Check (position, value) pairs and return them as a `Table`."""
    position, position_unit = ("angle", "degree") if variable == "theta" else ("T", "K")
    rows = rows.rows if isinstance(rows, Table) else rows
    sequence = (list, tuple, np.ndarray)
    if not (
        isinstance(rows, sequence)
        and len(rows) >= 2
        and all(isinstance(row, sequence) and len(row) == 2 for row in rows)
    ):
        raise bad_value(key, rows, f"a table is two or more [{position}, value] pairs")
    if len(rows) > limits.TABLE_ROWS:
        raise bad_value(key, rows, f"a table has at most {limits.TABLE_ROWS:,} rows")
    pairs = [(number(key, x, position_unit), number(key, y, unit)) for x, y in rows]
    if pairs[0][0] > pairs[-1][0]:
        pairs.reverse()
    steps = np.diff([x for x, _ in pairs])
    wrong = steps < 0 if variable == "theta" else steps <= 0
    if wrong.any():
        row = pairs[int(np.argmax(wrong)) + 1]
        raise bad_value(key, rows, f"the row {list(row)} is out of order; sort by {position}")
    return Table(tuple(pairs), variable)
