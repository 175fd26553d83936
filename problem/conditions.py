"""Boundary and initial conditions, and a known solution, as the user states them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from .data import Constant, Data
from .errors import InputError, bad_value
from .input import limits
from .input.expression import Expression
from .input.keys import COORDINATES, UNITS
from .input.validators import positive, settle, settle_given
from .input.values import Value, as_data

_PAIRS = (("h", "ambient"), ("emissivity", "surroundings"))  # each needs the other
_MAY_USE_T = ("flux", "h", "emissivity")


@dataclass(frozen=True, kw_only=True)
class Boundary:
    """The condition on a face: a ``temperature``, or any mix of the others. With none, insulated.

    Unless the face is held, the heat that enters through each m2 of it is
    flux + h (ambient - T) + emissivity sigma (surroundings^4 - T^4).

    Each value is a number, text with a unit, or an expression or a function of the coordinates (m
    or radians) and ``t`` (s). It may also be a table: (degrees, value) pairs over the angle, or
    ``{"t": [...], "values": [...]}`` over the variable that it names. ``flux``, ``h`` and
    ``emissivity`` may also depend on ``T`` (K), the temperature of the surface.

    Args:
        temperature: At which the face is held, in K.
        flux: Into the body, in W/m2.
        h: The film coefficient, in W/(m2 K). It needs ``ambient``.
        ambient: The temperature of the fluid, in K.
        emissivity: From 0 to 1. It needs ``surroundings``.
        surroundings: The temperature of what the face radiates to, in K.
    """

    temperature: Value | None = None
    flux: Value | None = None
    h: Value | None = None
    ambient: Value | None = None
    emissivity: Value | None = None
    surroundings: Value | None = None

    def __post_init__(self) -> None:
        for key in self.given:
            variables = (*COORDINATES, "t", "T") if key in _MAY_USE_T else (*COORDINATES, "t")
            settle_given(
                self, partial(as_data, variables=variables, positional=("theta", "t")), key
            )
        given = self.given
        if "temperature" in given and len(given) > 1:
            others = " and ".join(key for key in given if key != "temperature")
            hint = f"a face held at a temperature cannot also have {others}; keep one or the other"
            raise bad_value("temperature", given["temperature"].source, hint)
        for pair in _PAIRS:
            for key, partner in (pair, pair[::-1]):
                if key in given and partner not in given:
                    raise bad_value(key, given[key].source, f"add {partner}, which it needs")

    @property
    def given(self) -> dict[str, Data]:
        """The keys that were given, with their values."""
        values = {field.name: getattr(self, field.name) for field in fields(Boundary)}
        return {key: value for key, value in values.items() if value is not None}


@dataclass(frozen=True)
class Transient:
    """Where a transient starts, and when it is reported.

    Args:
        initial: The temperature at t = 0, in K: a number, an expression or a function of the
            coordinates (m or radians), or a table over one of them.
        times: The times to report, in s.
    """

    initial: Value
    times: Sequence[float]

    def __post_init__(self) -> None:
        settle_given(
            self, partial(as_data, variables=COORDINATES, positional=("r", "theta")), "initial"
        )
        if isinstance(self.times, list | tuple | range | np.ndarray):
            given = self.times
        else:
            given = [self.times]
        if len(given) > limits.TIMES:
            raise InputError(f"times has {len(given):,} entries; the limit is {limits.TIMES:,}")
        times = sorted({positive("times", t, UNITS["times"], or_zero=True) for t in given})
        if not times or times[-1] == 0:
            raise bad_value("times", self.times, "give at least one time above zero")
        settle(self, "times", tuple(times))


@dataclass(frozen=True)
class Exact:
    """A closed form of the field. It serves as the reference, once its residuals are checked.

    Args:
        temperature: In K: an expression in the coordinates (m or radians) and ``t`` (s), or a list
            with one for each layer.
    """

    temperature: float | str | Data | Sequence[float | str | Data]

    def __post_init__(self) -> None:
        if isinstance(self.temperature, list | tuple):
            settle(self, "temperature", tuple(_closed_form(own) for own in self.temperature))
        else:
            settle(self, "temperature", _closed_form(self.temperature))

    def by_layer(self, count: int) -> tuple[Expression, ...]:
        """Return the field in each of ``count`` layers."""
        given: Any = self.temperature
        if not isinstance(given, tuple):
            return (given,) * count
        if len(given) != count:
            raise InputError(
                f"temperature lists {len(given)} fields, and there are {count} [[layers]] tables; "
                "give one for each, or one for all"
            )
        return given


def _closed_form(value: object) -> Expression:
    """Read an expression, whose derivatives are exact, or a number."""
    variables = (*COORDINATES, "t")
    if callable(value) and not isinstance(value, Constant | Expression):
        raise InputError("an exact temperature has to be an expression, to be differentiated")
    if isinstance(value, Mapping | list | tuple | np.ndarray):
        raise bad_value("temperature", value, "give an expression, not a table")
    data = as_data("temperature", value, UNITS["temperature"], variables)
    return (
        data if isinstance(data, Expression) else Expression(repr(data.source), (), "temperature")
    )
