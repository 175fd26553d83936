"""Another solver's result as a table of points: finding its columns by name."""

import re
from collections.abc import Sequence

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array
from ...problem.input.columns import Column, Columns
from ...problem.input.units import convert
from .reading import TEMPERATURE, Reading, choose_field, name_key, pick_time
from .result import Result

_COORDINATES = {
    "x": r"(x|points?0|(coord|coordinates?|position)[x0])(location|coord|coordinate|position)?",
    "y": r"(y|points?1|(coord|coordinates?|position)[y1])(location|coord|coordinate|position)?",
    "z": r"(z|points?2|(coord|coordinates?|position)[z2])(location|coord|coordinate|position)?",
    "r": r"r|rho|radius",
    "theta": r"(theta|θ|angle)(deg|rad)?",
}
_COUNTERS = r"(node|cell|point)?(number|no|id|label|index)?"


def _time_column(header: Sequence[Column]) -> int | None:
    """A lone t is the temperature. Beside another temperature, it is the time."""
    keys = [name_key(column.name) for column in header]
    if "time" in keys:
        return keys.index("time")
    plain = [i for i, key in enumerate(keys) if key == "t" and header[i].time is None]
    timed = [i for i in plain if header[i].unit == "s"]
    other = len(plain) > 1 or any(re.fullmatch(rf"{TEMPERATURE}|treference", key) for key in keys)
    timed = timed or [i for i in plain if other and header[i].name == "t"]
    if len(timed) > 1 or (len(plain) > 1 and not timed):
        raise InputError("has two columns called t; call them time and T")
    return timed[0] if timed else None


def _named(table: Columns) -> tuple[list[Column], tuple[str, ...]]:
    if any(column.name for column in table.header):
        return table.header, ()
    width = len(table.header)
    if width > 4:
        raise InputError(
            f"has {width} columns and no header that fits them; name them, as in x,y,z,T"
        )
    names = [*"xyz"[: width - 1], "T"]
    return [Column(name) for name in names], (
        f"no header, so the columns are taken as {', '.join(names)}",
    )


def from_table(table: Columns, reading: Reading) -> Result:
    (header, notes), rows = _named(table), table.values
    clock = _time_column(header)
    if clock is not None:
        times = convert(rows[:, clock], header[clock].unit or "s", "s")
        rows = rows[times == pick_time(np.unique(times).tolist(), reading.time)]
    places = {
        axis: next(
            (i for i, c in enumerate(header) if re.fullmatch(pattern, name_key(c.name))), None
        )
        for axis, pattern in _COORDINATES.items()
    }
    taken = [clock, *places.values()]
    rest = [
        i
        for i, c in enumerate(header)
        if i not in taken and not re.fullmatch(_COUNTERS, name_key(c.name))
    ]
    name = choose_field([header[i].name for i in rest], reading.field)
    stamped = {header[i].time: i for i in rest if header[i].name == name}
    known = [t for t in stamped if t is not None]
    column = stamped[pick_time(known, reading.time) if known else None]
    stated = re.search(
        r"length unit[:,;\s]+\"?([^\s,;\"]+)", "\n".join(table.preamble), re.IGNORECASE
    )

    def length(axis: str) -> Array:
        if (i := places[axis]) is None:
            return np.zeros(len(rows))
        return convert(
            rows[:, i], reading.length_unit or header[i].unit or (stated[1] if stated else "m"), "m"
        )

    body_axis = None
    if places["r"] is not None and (i := places["theta"]) is not None:
        unit = header[i].unit or ("rad" if "rad" in header[i].name.lower() else "degree")
        theta = convert(rows[:, i], unit.replace("°", "degree"), "rad")
        if (
            not header[i].unit
            and "deg" not in header[i].name.lower()
            and unit != "rad"
            and 0 < rows[:, i].max() <= 3.15
        ):
            raise InputError(
                "theta runs only to 3.14, and is read in degrees; for radians, call it theta (rad)"
            )
        points, body_axis = [length("r") * np.sin(theta), length("r") * np.cos(theta)], None
    elif places["r"] is not None and places["x"] is None:
        points, body_axis = [length("r"), length("z" if places["z"] is not None else "y")], "y"
    elif any(places[axis] is not None for axis in "xyz"):
        points = [length(axis) for axis in "xyz"]
    else:
        found = ", ".join(column.name for column in header[:12])
        raise InputError(
            f"has no coordinates among its columns ({found}); name them x, y, z, or r, z, or "
            "r, theta"
        )
    values = convert(rows[:, column], reading.temperature_unit or header[column].unit or "K", "K")
    return Result(np.column_stack(points), values, axis=body_axis, notes=notes)
