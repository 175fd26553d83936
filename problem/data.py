"""Given quantities that may vary: constants, tables and Python functions of the coordinates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, ArrayLike
from .errors import InputError, bad_value
from .input.keys import VARIABLE_UNITS
from .smoothness.piecewise import Curve, scan_size, search_breaks

# A table may fall short of its range by this share: the rounding of positions with eight digits.
_TABLE_SLACK = 5e-8


class Data(ABC):
    """A function of named coordinates: ``r`` (m), ``theta`` (rad), ``t`` (s) or ``T`` (K)."""

    label: str = "value"  # names it in messages

    @property
    @abstractmethod
    def variables(self) -> frozenset[str]:
        """The coordinates on which it depends."""

    @property
    @abstractmethod
    def source(self) -> Any:
        """What stands for it in a case file."""

    @abstractmethod
    def raw(self, at: dict[str, Array]) -> ArrayLike:
        """Evaluate without any check."""

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        """Return the positions along ``variable`` where it may have a kink or a jump."""
        return np.empty(0)

    def check_covers(self, variable: str, low: float, high: float) -> None:  # noqa: B027
        """Raise `InputError` unless it is given for ``variable`` from ``low`` to ``high``."""

    def along(self, variable: str, **others: ArrayLike) -> Curve:
        """Return it as a function of one coordinate, with a last axis for values of the others."""
        others = {name: x if name in self.variables else 0.0 for name, x in others.items()}
        return lambda x: self(**{variable: x[..., None]}, **others)

    def __call__(self, **at: ArrayLike) -> Array:
        """Return its values, broadcast over all the coordinates given."""
        arrays = {name: np.asarray(x, dtype=float) for name, x in at.items()}
        with np.errstate(all="ignore"):
            values = np.asarray(self.raw(arrays), dtype=float)
        shape = np.broadcast_shapes(values.shape, *(x.shape for x in arrays.values()))
        values = np.broadcast_to(values, shape)
        if not np.isfinite(values).all():
            raise self._not_finite(values, arrays)
        return values

    def _not_finite(self, values: Array, at: dict[str, Array]) -> InputError:
        first = np.argmin(np.isfinite(values))
        place = ", ".join(
            f"{name} = {np.broadcast_to(x, values.shape).flat[first]:.6g}"
            for name, x in at.items()
            if name in self.variables
        )
        message = f"{self.label} = {self.source!r}: is not a finite number"
        if place:
            message += f" at {place}"
        return InputError(
            f"{message}; look for an overflow, a division by zero or the root of a negative number"
        )


class Constant(float, Data):
    """A number. It compares and prints as one."""

    @property
    def variables(self) -> frozenset[str]:
        return frozenset()

    @property
    def source(self) -> float:
        return float(self)

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return float(self)


@dataclass(frozen=True)
class Table(Data):
    """Straight lines between rows. A repeated position is a jump.

    Attributes:
        rows: (position, value) pairs, in rising order. Angles are in degrees.
        variable: What the positions are.
        named: Whether the user said so, rather than giving bare pairs.
    """

    rows: tuple[tuple[float, float], ...]
    variable: str = "theta"
    named: bool = field(default=False, compare=False)
    label: str = field(default="value", compare=False)

    @property
    def _in_degrees(self) -> bool:
        return VARIABLE_UNITS[self.variable] == "degrees"

    @cached_property
    def columns(self) -> tuple[Array, Array]:
        """The positions, with angles in radians, and the values."""
        positions, values = np.array(self.rows, dtype=float).T
        if self._in_degrees:
            positions = np.radians(positions)
        return positions, values

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last position, as in `rows`."""
        return self.rows[0][0], self.rows[-1][0]

    @property
    def variables(self) -> frozenset[str]:
        return frozenset([self.variable])

    @property
    def source(self) -> list[list[float]] | dict[str, list[float]]:
        if not self.named:
            return [list(row) for row in self.rows]
        positions, values = zip(*self.rows, strict=True)
        return {self.variable: list(positions), "values": list(values)}

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return np.interp(at[self.variable], *self.columns)

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        if variable != self.variable:
            return np.empty(0)
        positions = np.unique(self.columns[0])
        return positions[(positions > low) & (positions < high)]

    def check_covers(self, variable: str, low: float, high: float) -> None:
        if variable != self.variable:
            return
        if self._in_degrees:
            low, high = math.degrees(low), math.degrees(high)
        first, last = self.extent
        slack = _TABLE_SLACK * high
        if first > low + slack or last < high - slack:
            hint = (
                f"runs from {first:.9g} to {last:.9g}, and must cover {low:.9g} to {high:.9g} "
                f"{VARIABLE_UNITS[variable]}; add a row, for a table is never extrapolated"
            )
            raise bad_value(self.label, self.source, hint)


@dataclass(frozen=True)
class Function(Data):
    """A Python function, which takes the variables ``arguments`` in that order."""

    function: Callable[..., ArrayLike]
    arguments: tuple[str, ...]
    label: str = field(default="value", compare=False)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(self.arguments)

    @property
    def source(self) -> str:
        return f"<Python function of {', '.join(self.arguments) or 'nothing'}>"

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        arguments = [at[name] for name in self.arguments]
        try:
            return self.function(*arguments)
        except (TypeError, ValueError):  # written for one number at a time
            return np.asarray(np.vectorize(self.function, otypes=[float])(*arguments))

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        if variable not in self.arguments:
            return np.empty(0)
        return search_breaks(
            lambda x: self(**fixed, **{variable: x}), low, high, scan_size(variable)
        )
