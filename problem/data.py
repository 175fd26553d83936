"""Given quantities that may vary: constants, tables and Python functions of the coordinates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from .arrays import Array, ArrayLike, Mask
from .errors import NoSolutionError, NotFiniteError, bad_value, shortened
from .input.keys import VARIABLE_UNITS
from .smoothness.piecewise import Curve, scan_size, search_breaks

FUNCTION_MARK = "<Python function"  # starts what stands for one in the tables of a case

# A table may fall short of its range by this share: the rounding of positions with eight digits.
_TABLE_SLACK = 5e-8
_DIFFERENCE_STEP = 1e-6  # relative; near the cube root of the rounding error


class Data(ABC):
    """A function of named variables: coordinates (m or radians), ``t`` (s) and ``T`` (K).

    It is called with them by keyword, and ignores those on which it does not depend.
    """

    label: str = "value"  # names it in messages
    says_x: bool = False  # whether the user wrote x for r, which only a wall allows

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

    def raw_slope(self, variable: str, at: dict[str, Array]) -> ArrayLike:
        """Differentiate without any check; by default, with a central difference."""
        step = _DIFFERENCE_STEP * (np.abs(at[variable]) + 1)
        above = np.asarray(self.raw(at | {variable: at[variable] + step}))
        below = np.asarray(self.raw(at | {variable: at[variable] - step}))
        return np.asarray((above - below) / (2 * step))

    def slope_variables(self, variable: str) -> frozenset[str]:
        """Return the variables on which its derivative along ``variable`` may depend."""
        return self.variables if variable in self.variables else frozenset()

    def highest_harmonic(self, angle: str) -> float:
        """Return its degree as a trigonometric polynomial in ``angle``; inf if it may be none."""
        return math.inf if angle in self.variables else 0.0

    def break_variables(self, variable: str) -> frozenset[str]:
        """Return the variables that decide where it breaks along ``variable``; none if nowhere."""
        return self.variables if variable in self.variables else frozenset()

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        """Return the positions along ``variable`` where it may have a kink or a jump."""
        return np.empty(0)

    def check_covers(self, variable: str, low: float, high: float) -> None:  # noqa: B027
        """Raise `InputError` unless it is given for ``variable`` from ``low`` to ``high``."""

    def check_reached(self, T: ArrayLike, slack: float) -> None:  # noqa: B027
        """Raise `NoSolutionError` if a solution's ``T`` leaves a table by more than ``slack`` K."""

    def along(self, variable: str, **others: ArrayLike) -> Curve:
        """Return it as a function of one coordinate, with a last axis for values of the others."""
        others = {name: x if name in self.variables else 0.0 for name, x in others.items()}
        return lambda x: self(**{variable: x[..., None]}, **others)

    def __call__(self, **at: ArrayLike) -> Array:
        """Return its values, broadcast over all the variables given, or raise `NotFiniteError`."""
        values = self.unchecked(**at)
        if np.isfinite(values).all():
            return values
        message = f"{self.label} = {shortened(repr(self.source))}: is not a finite number"
        if place := self.first_place(~np.isfinite(values), at):
            message += f" at {place}"
        raise NotFiniteError(
            f"{message}; look for an overflow, a division by zero or the root of a negative number"
        )

    def unchecked(self, **at: ArrayLike) -> Array:
        """Return its values, with inf or NaN wherever it has none."""
        return _evaluated(self.raw, at)

    def slope(self, variable: str, /, **at: ArrayLike) -> Array:
        """Return its derivative along ``variable``; exact, but for a Python function.

        Where it has none, as abs(T - 300)**0.25 at 300, the result is 0.
        """
        if variable not in self.variables:
            return _evaluated(lambda at: 0.0, at)
        slopes = _evaluated(partial(self.raw_slope, variable), at)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def first_place(self, marked: Mask, at: Mapping[str, ArrayLike]) -> str:
        """Return its variables at the first of the points ``at`` that is ``marked``, in words."""
        first = np.argmax(marked)
        return ", ".join(
            f"{name} = {np.broadcast_to(x, marked.shape).flat[first]:.6g}"
            for name, x in at.items()
            if name in self.variables
        )


def _evaluated(raw: Callable[[dict[str, Array]], ArrayLike], at: Mapping[str, ArrayLike]) -> Array:
    """Call ``raw`` without NumPy's warnings, and broadcast its result over all of ``at``."""
    arrays = {name: np.asarray(x, dtype=float) for name, x in at.items()}
    with np.errstate(all="ignore"):
        values = np.asarray(raw(arrays), dtype=float)
    shape = np.broadcast(values, *arrays.values()).shape
    if values.shape != shape:
        return np.broadcast_to(values, shape)
    view = values.view()  # as `broadcast_to` would give it, but sooner
    view.flags.writeable = False
    return view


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

    def __call__(self, **at: ArrayLike) -> Array:
        if not math.isfinite(self):
            return super().__call__(**at)
        # A view that repeats one number, as `broadcast_to` would give it, but sooner.
        shape = np.broadcast(0.0, *at.values()).shape
        return np.ndarray(shape, float, np.float64(self).tobytes(), strides=[0] * len(shape))


@dataclass(frozen=True)
class Table(Data):
    """Straight lines between rows. A repeated position is a jump.

    Attributes:
        rows: (position, value) pairs, in rising order. Angles are in degrees.
        variable: What the positions are.
        named: Whether the user said so, rather than giving bare pairs.
        says_x: Whether the user called the variable x.
    """

    rows: tuple[tuple[float, float], ...]
    variable: str = "theta"
    named: bool = field(default=False, compare=False)
    label: str = field(default="value", compare=False)
    says_x: bool = field(default=False, compare=False)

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

    def raw_slope(self, variable: str, at: dict[str, Array]) -> ArrayLike:
        positions, values = self.columns
        slopes = np.concatenate([[0.0], np.diff(values) / np.diff(positions), [0.0]])
        return slopes[np.searchsorted(positions, at[variable], side="right")]

    def check_reached(self, T: ArrayLike, slack: float) -> None:
        if self.variable != "T":
            return
        first, last = self.extent
        for reached in (float(np.asarray(T).max()), float(np.asarray(T).min())):
            if not first - slack <= reached <= last + slack:
                raise NoSolutionError(
                    f"T reaches about {reached:.6g} K, outside the table of {self.label}, which "
                    f"runs from {first:g} to {last:g} K. Extend the table, or reduce the load"
                )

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
    """A Python function, which takes the variables ``arguments`` in that order.

    Attributes:
        parameters: What the function itself calls them.
    """

    function: Callable[..., ArrayLike]
    arguments: tuple[str, ...]
    label: str = field(default="value", compare=False)
    parameters: tuple[str, ...] = field(default=(), compare=False)
    says_x: bool = field(default=False, compare=False)

    @cached_property
    def _known_breaks(self) -> dict[tuple[object, ...], Array]:
        """The results of earlier searches. Each `Problem` has a copy of its own to keep them on."""
        return {}

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(self.arguments)

    @property
    def source(self) -> str:
        return f"{FUNCTION_MARK} of {', '.join(self.arguments) or 'nothing'}>"

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        arguments = [at[name] for name in self.arguments]
        try:
            return self.function(*arguments)
        except (TypeError, ValueError):  # written for one number at a time
            return np.asarray(np.vectorize(self.function, otypes=[float])(*arguments))

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        if variable not in self.arguments:
            return np.empty(0)

        def along(x: Array) -> Array:
            if "T" not in self.arguments:
                return self(**fixed, **{variable: x})
            # It need not have a value at temperatures that the body never reaches.
            values = self.unchecked(**fixed, **{variable: x})
            return np.where(np.isfinite(values), values, 0.0)

        others = [float(fixed[name]) for name in self.arguments if name != variable]
        key = (variable, low, high, *others)
        if key not in self._known_breaks:
            self._known_breaks[key] = search_breaks(along, low, high, scan_size(variable))
        return self._known_breaks[key].copy()


@dataclass(frozen=True)
class Pinned(Data):
    """``data`` on a face, where the coordinate ``name`` has the value ``position``."""

    data: Data
    name: str
    position: float
    label: str = field(default="value", compare=False)

    @property
    def variables(self) -> frozenset[str]:
        return self.data.variables - {self.name}

    @property
    def source(self) -> Any:
        return self.data.source

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return self.data.raw(at | {self.name: np.asarray(self.position)})

    def raw_slope(self, variable: str, at: dict[str, Array]) -> ArrayLike:
        return self.data.raw_slope(variable, at | {self.name: np.asarray(self.position)})

    def slope_variables(self, variable: str) -> frozenset[str]:
        return self.data.slope_variables(variable) - {self.name}

    def break_variables(self, variable: str) -> frozenset[str]:
        if variable == self.name:
            return frozenset()
        return self.data.break_variables(variable) - {self.name}

    def breaks(self, variable: str, low: float, high: float, **fixed: float) -> Array:
        if variable == self.name:
            return np.empty(0)
        return self.data.breaks(variable, low, high, **fixed | {self.name: self.position})


def pinned(data: Data, name: str, position: float) -> Data:
    """Return ``data`` with the coordinate ``name`` fixed at ``position``."""
    if name not in data.variables:
        return data
    on_face = Pinned(data, name, position, data.label)
    return on_face if on_face.variables else Constant(float(on_face()))
