"""Tables of points: finding the coordinates, the time and the fields among their columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ....problem import InputError
from ....problem.arrays import Array, Indices
from ....problem.input.columns import Column, Columns, read_columns
from ....problem.input.units import convert
from ..contents import Contents, Field, Format, Part, Step, joined, ready
from ..names import TEMPERATURE, listed, name_key
from ..result import POLAR, SPHERICAL

# Patterns are matched against `name_key`. ParaView counts its axes from 0, Abaqus and Elmer from 1.
_CARTESIAN = (
    r"({x}|points?{from_0}|coordcoor{from_1}|coor{from_1}|(coor|coord|coordinates?|position|pos){x}"
    r"|(coord|coordinates?|position){index})(location|coord|coordinate|position|pos)?"
)
_POLAR = {
    "r": r"r|rho|radius|radialcoordinate",
    "theta": r"(theta|θ|angle)(deg|rad)?",
    "azimuth": r"azimuth(deg|rad)?",
}
_ANGLES = ("theta", "azimuth")
_TIME = r"time|inst|times|flowtime|solutiontime|physicaltime|totaltime"
_STEP = r"callcount|(time|iteration|load)?step|iter(ation)?|numeordre|increment|frame"
_COUNTER = r"(node|cell|point|element)?(number|no|id|label|index)?|boundarycondition|absccurv|intpt"
# Angles that end here are more likely in radians: up to half a turn, or nearly a full one.
_LIKE_RADIANS = ((0, 3.15), (5.1, 6.29))
_ANGLE_ROUNDING = 0.1  # degrees; 3.142 radians exceed half a turn by 0.02


@dataclass(frozen=True)
class Coordinates:
    """Which columns hold the coordinates.

    Attributes:
        header: All columns.
        columns: The column of each coordinate in use: of x, y and z; r and a height; r and theta;
            or r, the azimuth, and theta or z.
        taken: All columns with the name of a coordinate, in use or not.
    """

    header: Sequence[Column]
    columns: dict[str, int]
    taken: frozenset[int]

    @classmethod
    def of(cls, header: Sequence[Column]) -> "Coordinates":
        """Find the coordinates among the columns, by their names."""
        keys = [name_key(column.name) for column in header]
        first = 0 if any(re.fullmatch(r"(coord|coordinates?|position)0", k) for k in keys) else 1
        patterns = {
            x: _CARTESIAN.format(x=x, from_0=i, from_1=i + 1, index=i + first)
            for i, x in enumerate("xyz")
        }
        found = {
            axis: [i for i, key in enumerate(keys) if re.fullmatch(pattern, key)]
            for axis, pattern in (patterns | _POLAR).items()
        }
        found["r"].sort(key=lambda i: keys[i] == "rho")  # beside r, that is the density
        if not (found["theta"] or found["z"]):  # the body tells which angle it is
            found["theta"], found["azimuth"] = found["azimuth"], []
        if found["r"] and found["theta"] and found["azimuth"]:
            axes = ["r", "theta", "azimuth"]
        elif found["r"] and found["azimuth"]:
            axes = ["r", "z", "azimuth"]
        elif found["r"] and found["theta"]:
            axes = ["r", "theta"]
        elif found["r"] and found["z"] and not found["x"]:
            axes = ["r", "z"]
        elif found["r"] and not found["x"]:
            axes = ["r", "y"]
        else:
            axes = ["x", "y", "z"]
        columns = {axis: found[axis][0] for axis in axes if found[axis]}
        if not columns:
            raise InputError(
                f"has no coordinates among its columns ({listed([c.name for c in header])}); "
                "name them x, y, z, or r, z, or r, theta, or r, azimuth, or r, theta, azimuth"
            )
        return cls(header, columns, frozenset(i for places in found.values() for i in places))

    @property
    def unit(self) -> str:
        """The unit in which `points` are given, if any is stated."""
        units = [self.header[i].unit for axis, i in self.columns.items() if axis not in _ANGLES]
        return next(filter(None, units), "")

    @property
    def axis(self) -> str | None:
        """The body's axis in `points`, where the names of the columns settle it."""
        if "azimuth" in self.columns:
            return SPHERICAL
        if "theta" in self.columns:
            return POLAR
        if "r" in self.columns:
            return "y"
        return None

    @property
    def notes(self) -> tuple[str, ...]:
        """Which columns were taken, if there was a choice."""
        if len(self.taken) == len(self.columns):
            return ()
        used = ", ".join(self.header[i].name for i in self.columns.values())
        return (f"the coordinates are taken from the columns {used}",)

    def points(self, data: Sequence[Array] | Array) -> Array:
        """Return the points, given the values of each column."""

        def length(*axes: str) -> Array:
            for axis in axes:
                if axis in self.columns:
                    index = self.columns[axis]
                    if self.header[index].unit in ("", self.unit):
                        return data[index]
                    return convert(data[index], self.header[index].unit, self.unit)
            return np.zeros(len(data[min(self.columns.values())]))

        def angle(axis: str) -> Array:
            return _radians(self.header[self.columns[axis]], data[self.columns[axis]])

        if "r" not in self.columns:
            return np.column_stack([length("x"), length("y"), length("z")])
        distance = length("r")
        height = length("z", "y")
        if "theta" in self.columns:
            theta = angle("theta")
            if "azimuth" in self.columns:
                _check_from_pole(theta)
            distance, height = distance * np.sin(theta), distance * np.cos(theta)
        if "azimuth" not in self.columns:
            return np.column_stack([distance, height])
        azimuth = angle("azimuth")
        return np.column_stack([distance * np.cos(azimuth), distance * np.sin(azimuth), height])


def _check_from_pole(theta: Array) -> None:
    """Refuse a latitude, or a theta that is the angle round the axis, as some texts have it."""
    lowest, highest = np.degrees([theta.min(), theta.max()])
    if lowest < -_ANGLE_ROUNDING or highest > 180 + _ANGLE_ROUNDING:
        raise InputError(
            f"theta runs from {lowest:.4g} to {highest:.4g} degrees; it has to be the angle from "
            "the pole, from 0 to 180, and the azimuth that round the axis"
        )


def _radians(column: Column, angles: Array) -> Array:
    """Return a column of angles in radians. Degrees are assumed, unless that looks wrong."""
    name = column.name.lower()
    if column.unit:
        return convert(angles, column.unit.replace("°", "degree"), "rad")
    if "rad" in name:
        return angles
    if "deg" not in name and any(low < angles.max() <= high for low, high in _LIKE_RADIANS):
        raise InputError(
            f"{column.name} runs only to {angles.max():.3g}, and is read in degrees; for radians, "
            f"call it {column.name} (rad), and otherwise {column.name} (deg)"
        )
    return np.radians(angles)


def stated_length_unit(preamble: Sequence[str]) -> str:
    """Return the unit in COMSOL's line "Length unit: mm"."""
    stated = re.search(r"length unit[:,;\s]+\"?([^\s,;\"]+)", "\n".join(preamble), re.IGNORECASE)
    return stated[1] if stated else ""


def refuse_cut_off(text: str) -> None:
    """Refuse a report in fixed columns whose last number has lost its end."""
    *_, before, last = ["", *text.rsplit("\n", 2)]
    like_rows = len(last.split()) == len(before.split()) and re.search(r"\d", before)
    if like_rows and last[-1:].strip() and len(last) < len(before.rstrip()):
        raise InputError("is incomplete: its last line is cut off")


def _time_column(header: Sequence[Column]) -> int | None:
    """A lone t is the temperature. Beside another temperature, it is the time."""
    keys = [name_key(column.name) for column in header]
    named = [i for i, key in enumerate(keys) if re.fullmatch(_TIME, key)]
    if len(named) > 1:
        names = listed([header[i].name for i in named])
        raise InputError(f"has several columns of times ({names}); keep one")
    if named:
        return named[0]
    plain = [i for i, key in enumerate(keys) if key == "t" and header[i].time is None]
    timed = [i for i in plain if header[i].unit in ("s", "ms", "min", "h", "d")]
    other = len(plain) > 1 or any(re.fullmatch(rf"{TEMPERATURE}|treference", key) for key in keys)
    timed = timed or [i for i in plain if other and header[i].name == "t"]
    if len(timed) > 1:
        raise InputError("has two columns called t; call them time and T")
    return timed[0] if timed else None


def _with_names(table: Columns) -> tuple[list[Column], tuple[str, ...]]:
    """Return the header, or x, y, z and T for a table without one, and a note on that."""
    if any(column.name for column in table.header):
        return table.header, ()
    width = len(table.header)
    if width > 4:
        raise InputError(
            f"has {width} columns and no header that fits them; name them, as in x,y,z,T"
        )
    names = [*"xyz"[: width - 1], "T"]
    note = f"no header, so the columns are taken as {', '.join(names)}"
    return [Column(name) for name in names], (note,)


def _runs(points: Array, values: Array) -> list[Part]:
    """Return the rows as one part, or as several if the same points come round again."""
    again = np.flatnonzero((points == points[0]).all(axis=1))
    for period in again[1:4]:
        if period > 1 and len(points) % period == 0:
            rounds = points.reshape(-1, period, points.shape[1])
            if (rounds == rounds[0]).all():
                return [Part(rounds[0], [], own) for own in values.reshape(-1, period)]
    return [Part(points, [], values)]


def _row_groups(marks: Array) -> list[Indices]:
    """Return the rows that share their marks, in rising order of those."""
    if not marks.shape[1]:
        return [np.arange(len(marks))]
    order = np.lexsort(marks.T[::-1])
    changes = (np.diff(marks[order], axis=0) != 0).any(axis=1)
    return np.split(order, np.flatnonzero(changes) + 1)


def describe(table: Columns, time: float | None = None) -> Contents:
    """Describe a table, whose columns may give other times than the ``time`` stated above it."""
    header, notes = _with_names(table)
    keys = [name_key(column.name) for column in header]
    coordinates = Coordinates.of(header)
    clock = _time_column(header)
    counters = [i for i, key in enumerate(keys) if re.fullmatch(_STEP, key)]
    places = table.values[:, list(coordinates.columns.values())]
    marks = []  # the columns that tell one step from another
    if clock is not None:
        marks.append(clock)
    if (places[1:] == places[0]).all(axis=1).any():  # or else they only count the rows
        marks += counters
    rest = [
        i
        for i, key in enumerate(keys)
        if i not in (clock, *counters, *coordinates.taken) and not re.fullmatch(_COUNTER, key)
    ]

    def parts(rows: Indices, column: int) -> list[Part]:
        data = table.values[rows].T
        return _runs(coordinates.points(data), data[column])

    steps = []
    for rows in _row_groups(table.values[:, marks]):
        row_time = time
        if clock is not None:
            row_time = float(table.values[rows[0], clock])
        by_time: dict[float | None, list[Field]] = {}
        for i in rest:
            column = header[i]
            field = Field(column.full_name, "points", partial(parts, rows, i), column.unit)
            by_time.setdefault(row_time if column.time is None else column.time, []).append(field)
        steps += [Step(own_time, ready(fields)) for own_time, fields in by_time.items()]
    if not steps:
        raise InputError("holds no field of temperatures, only coordinates and counters")
    if clock is None:
        time_unit = stamped_time_unit(header)
    else:
        time_unit = header[clock].unit
    length_unit = coordinates.unit or stated_length_unit(table.preamble)
    return Contents(steps, length_unit, time_unit, coordinates.axis, notes + coordinates.notes)


def stamped_time_unit(header: Sequence[Column]) -> str:
    """Return the unit in headings such as ``T @ t=2 min``."""
    units = {column.time_unit for column in header if column.time}
    if len(units) > 1:
        raise InputError("gives its times in several units; use one")
    return max(units, default="")


def together(tables: Sequence[Contents]) -> Contents:
    """Join the tables of one report. Those with the same time are parts of one step."""
    if len(tables) == 1:
        return tables[0]
    by_time: dict[float | None, list[Step]] = {}
    for table in tables:
        for step in table.steps:
            by_time.setdefault(step.time, []).append(step)

    def fields(pieces: list[Step]) -> list[Field]:
        return joined(step.fields() for step in pieces)

    steps = [Step(time, partial(fields, pieces)) for time, pieces in by_time.items()]
    return replace(tables[0], steps=steps)


def read(path: Path) -> Contents:
    return describe(read_columns(path))


FORMAT = Format("a table of points", read)
