"""Checks of single values, each of which names its key in the error."""

import math
from numbers import Real
from typing import Any

from ..errors import bad_value, suggest, within
from .units import convert, split_quantity


def number(key: str, value: object, unit: str) -> float:
    """Return the finite number that ``value`` stands for, in ``unit``."""
    if isinstance(value, str) and (parts := split_quantity(value)):
        with within(f"{key} = {value!r}"):
            result = float(convert(parts[0], parts[1] or unit, unit))
    elif isinstance(value, Real) and not isinstance(value, bool):
        result = math.inf if isinstance(value, int) and value.bit_length() > 999 else float(value)
    else:
        example = f', or a number with a unit such as "2.5 {unit}"' if unit else ""
        raise bad_value(key, value, f"give a number{example}")
    if not math.isfinite(result):
        raise bad_value(key, value, "give a finite number")
    return result


def positive(key: str, value: object, unit: str, *, or_zero: bool = False) -> float:
    """Like `number`, for a quantity that has to be above zero."""
    result = number(key, value, unit)
    if result < 0 or (result == 0 and not or_zero):
        raise bad_value(key, value, "must not be negative" if or_zero else "must be above zero")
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
