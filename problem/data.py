"""Given quantities that may vary: constants, tables and Python functions of the coordinates."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, ArrayLike
from .errors import InputError
from .smoothness.piecewise import SCAN, TIME_SCAN, Curve, search_breaks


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
            first = np.argmin(np.isfinite(values))
            place = ", ".join(
                f"{name} = {np.broadcast_to(x, shape).flat[first]:.6g}"
                for name, x in arrays.items()
                if name in self.variables
            )
            raise InputError(
                f"{self.label} = {self.source!r}: is not a finite number"
                + (f" at {place}" if place else "")
                + "; look for an overflow, a division by zero or the root of a negative number"
            )
        return values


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
    """Straight lines between (x, value) rows. Angles are in degrees; a repeated x is a jump."""

    rows: tuple[tuple[float, float], ...]
    variable: str = "theta"

    @cached_property
    def columns(self) -> tuple[Array, Array]:
        """The positions, with angles in radians, and the values."""
        x, y = np.array(self.rows, dtype=float).T
        return (np.radians(x) if self.variable == "theta" else x), y

    @property
    def variables(self) -> frozenset[str]:
        return frozenset([self.variable])

    @property
    def source(self) -> list[list[float]]:
        return [list(row) for row in self.rows]

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return np.interp(at[self.variable], *self.columns)

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        x = np.unique(self.columns[0])
        return x[(x > low) & (x < high) & (variable == self.variable)]


@dataclass(frozen=True)
class Function(Data):
    """A Python function. The names of its arguments say on which coordinates it depends."""

    function: Callable[..., ArrayLike]
    arguments: tuple[str, ...]
    label: str = field(default="value", compare=False)

    @classmethod
    def of(cls, function: Callable[..., ArrayLike], names: Iterable[str], key: str) -> "Function":
        """Wrap ``function``. Arguments with other names take ``names`` in order."""
        names = tuple(names)
        try:
            wanted = tuple(
                p.name
                for p in inspect.signature(function).parameters.values()
                if p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
            )
        except ValueError:
            wanted = names[:1]
        if set(wanted) <= set(names):
            return cls(function, wanted, key)
        if len(wanted) > len(names) or set(wanted) & {"r", "theta", "t", "T"}:
            raise InputError(
                f"{key}: the function takes ({', '.join(wanted)}), "
                f"but {key} can depend only on {' and '.join(names)}"
            )
        return cls(function, names[: len(wanted)], key)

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
        scan = TIME_SCAN if variable == "t" else SCAN
        return search_breaks(lambda x: self(**fixed, **{variable: x}), low, high, scan)
