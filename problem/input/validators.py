"""Checks of single values, each of which names its key in the error."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from ..errors import bad_value, suggest, within
from .keys import UNITS
from .units import convert, split_quantity


def number(key: str, value: object, unit: str) -> float:
    """Return the finite number that ``value`` stands for, in ``unit``.

    For a difference of temperatures, the unit is `units.DIFFERENCE`.
    """
    if isinstance(value, str) and (quantity := split_quantity(value)):
        size, typed_unit = quantity
        with within(f"{key} = {value!r}"):
            result = float(convert(size, typed_unit or unit, unit))
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
    elif unit:
        raise bad_value(key, value, f'give a number, or a number with a unit such as "2.5 {unit}"')
    else:
        raise bad_value(key, value, "give a number")
    if not math.isfinite(result):
        raise bad_value(key, value, "give a finite number")
    return result


def positive(key: str, value: object, unit: str, *, or_zero: bool = False) -> float:
    """Like `number`, for a quantity that has to be above zero."""
    result = number(key, value, unit)
    if or_zero and result < 0:
        raise bad_value(key, value, "must not be negative")
    if not or_zero and result <= 0:
        raise bad_value(key, value, "must be above zero")
    return result


def whole(key: str, value: object, low: int, high: int) -> int:
    """Return ``value`` as a whole number from ``low`` to ``high``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        size: Any = value
        if low <= size <= high and size == int(size):
            return int(size)
    raise bad_value(key, value, f"give a whole number from {low} to {high:,}")


def choice(key: str, value: object, choices: tuple[str, ...]) -> str:
    """Return the one of ``choices`` that ``value`` names, in any letter case."""
    word = str(value).strip().lower()
    if word not in choices:
        raise bad_value(key, value, suggest(word, choices))
    return word


def settle(instance: object, key: str, value: object) -> None:
    """Store the checked form of a field while a frozen dataclass is being built."""
    object.__setattr__(instance, key, value)


def settle_given(part: Any, read: Callable[[str, Any, str], object], *keys: str) -> None:
    """Settle each of the ``keys`` of a case's ``part`` as ``read(key, value, unit)``.

    An optional key that was left at None stays so.
    """
    for key in keys:
        value = getattr(part, key)
        if value is not None or part.__dataclass_fields__[key].default is not None:
            settle(part, key, read(key, value, UNITS[key]))
