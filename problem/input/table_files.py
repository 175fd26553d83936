"""Files that stand in for a table in a case file. Their header names the variable and the units."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, bad_value, within
from .columns import Column, Columns, parse_column, read_columns
from .keys import UNITS, VARIABLE_UNITS, variable_called
from .units import NUMBER, convert, converts

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_OVER_TEMPERATURE = ("k_table", "k_factor", "c_table", "c_factor")  # unless the header says else
# A column may be headed by its unit alone. Not by h, which is a film coefficient.
_UNIT_AS_NAME = re.compile(
    r"s|ms|secs?|seconds?|mins?|minutes?|hrs?|hours?|days?|years?|rad|radians?|deg|degrees?|°"
    r"|(?:°|deg(?:rees?)?)[\s_]*[CFK]|celsius|fahrenheit|kelvin",
    re.IGNORECASE,
)
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[\s_/,:]\s*|(?=°)")
_SUBSCRIPTED = re.compile(r"T_[a-z]")  # T_f is the fluid's temperature, and not one in Fahrenheit


def names_table_file(value: object) -> bool:
    """Tell whether the value of a key is the name of a table file."""
    return isinstance(value, str) and value.lower().endswith(_SUFFIXES)


def table_files(data: object, folder: Path) -> list[Path]:
    """Return the files that the tables of a case file or a study file name."""
    if isinstance(data, Mapping):
        data = list(data.values())
    if isinstance(data, list):
        return [path for value in data for path in table_files(value, folder)]
    if names_table_file(data):
        return [folder / str(data)]
    return []


def inline_tables(
    values: Mapping[str, Any], folder: Path, geometry: Mapping[str, Any]
) -> dict[str, Any]:
    """Replace every value that names a table file in ``folder`` by that table.

    The case's ``geometry`` table tells which coordinates a header may name.
    """
    result = dict(values)
    for key, value in values.items():
        if names_table_file(value):
            if key not in UNITS:
                raise bad_value(key, value, "cannot be a table")
            with within(f"{key} = {value!r}"):
                result[key] = _read_table(folder / value, key, geometry)
    return result


def _read_table(
    path: Path, key: str, geometry: Mapping[str, Any]
) -> list[list[float]] | dict[str, list[float]]:
    """Return the table in a file as it would be written inline, in the units of a case file."""
    table = read_columns(path)
    if len(table.header) != 2:
        raise InputError(f"has {len(table.header)} columns; a table needs exactly two")
    header = _header(table, key)
    first, variable = _position_column(header, key)
    if not key.endswith("_table"):
        first, variable = _in_body(header, first, variable, geometry)
    usual = "T" if key in _OVER_TEMPERATURE else "theta"
    columns = []
    for index, unit in ((first, VARIABLE_UNITS[variable or usual]), (1 - first, UNITS[key])):
        own_unit = _unit_of(header[index], unit) or unit
        columns.append(convert(table.values[:, index], own_unit, unit).tolist())
    positions, values = columns
    if variable is None or variable == usual == "T":
        return [list(row) for row in zip(positions, values, strict=True)]
    return {variable: positions, "values": values}


def _header(table: Columns, key: str) -> list[Column]:
    """Return the header, with units that stand in wide brackets or in a row of their own."""
    header = []
    for column in table.header:
        if not column.unit.strip("-"):
            column = parse_column(unicodedata.normalize("NFKC", column.name.replace("º", "°")))
        header.append(column)
    line = f"line {len(table.preamble)}"
    first, second = header
    if re.fullmatch(NUMBER, second.name) and _variable_of(first) is None:  # a row, not a header
        raise InputError(f"{line}: {first.name!r} is not a number; mend or remove the line")
    if sum(bool(text.strip()) for text in table.preamble) < 2:
        return header
    for position, value in ((first, second), (second, first)):
        if not any(converts(position.name, unit) for unit in ("s", "degrees", "m")):
            continue
        if converts(value.name, UNITS[key]):
            return [Column(unit=column.unit or column.name) for column in header]
        if value.name == "-":
            raise InputError(f"{line} gives units, but none for {key}; write it there")
    return header


def _position_column(header: list[Column], key: str) -> tuple[int, str | None]:
    """Return the index of the column of positions, and their variable if the header tells it."""
    variables = [_variable_of(column) for column in header]
    if key in _OVER_TEMPERATURE:  # where a bare t is a temperature too
        for index, column in enumerate(header):
            if column.name == "t" and not converts(column.unit, "s"):
                variables[index] = "T"
    elif UNITS[key] == "K":  # a column of temperatures holds the values
        variables = [None if variable == "T" else variable for variable in variables]
    match variables:
        case [None, str() as second]:
            return 1, second
        case ["t" | "r", "theta"] if not any(column.unit for column in header):
            names = " and ".join(repr(column.name) for column in header)
            raise InputError(f"either of {names} may be the variable; add units, as in 'time (s)'")
    return 0, variables[0]


def _in_body(
    header: list[Column], first: int, variable: str | None, geometry: Mapping[str, Any]
) -> tuple[int, str | None]:
    """Return the column of positions and its variable, once the body's coordinates are known.

    A unit tells only a length from an angle. And x, y and z head any two columns of numbers, so
    they count as coordinates only in a body that has them.
    """
    shape = str(geometry.get("shape")).strip().lower()
    lengths = {"r": "r", "radius": "r"}
    if shape == "wall":
        lengths["x"] = "r"
    if "height" in geometry:
        along = "y" if shape == "wall" else "z"
        lengths |= {along: along, "height": along}

    def length_in(column: Column) -> str | None:
        """Return the one coordinate that the column's name mentions, if it is just one."""
        named = {lengths[word.lower()] for word in _words(column) if word.lower() in lengths}
        if len(named) != 1:
            return None
        return named.pop()

    words = [word.lower() for word in _words(header[first])]
    if variable == "theta" and ("azimuth" in words or (shape == "cylinder" and "angle" in words)):
        return first, "azimuth"
    if variable == "r" and "height" in geometry:
        if named := length_in(header[first]):
            return first, named
        raise InputError(
            f"{header[first].name!r} may run across the layers or along them; "
            f"head it with one of {', '.join(lengths)}"
        )
    if variable is None:
        for index, column in enumerate(header):
            if "".join(_words(column)[:1]).lower() in lengths:
                return index, length_in(column)
    return first, variable


def _words(column: Column) -> list[str]:
    """Return the words of a column's name: "wallTime_s" has wall, Time and s."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))


def _variable_of(column: Column) -> str | None:
    """Return the variable that a column's unit, or else its name, points to."""
    if column.unit.strip("-") or _UNIT_AS_NAME.fullmatch(column.name):
        for name, unit in VARIABLE_UNITS.items():
            if converts(column.unit or column.name, unit):
                return name
    for position, word in enumerate(_words(column)):
        if word.lower() in ("x", "y", "z"):  # see `_in_body`
            continue
        if (position == 0 or len(word) > 1) and (variable := variable_called(word)):
            if variable == "t" and converts(_unit_of(column, "K"), "K"):
                return "T"  # as in t_degC
            return variable
    return None


def _unit_of(column: Column, wanted: str) -> str:
    """Return a column's unit: that in brackets, or an end of its name that converts to ``wanted``.

    So "time_min", "Time in h", "T/°C" and "hours" all have one.
    """
    if column.unit:
        return column.unit.strip("-")
    name = column.name
    if _UNIT_AS_NAME.fullmatch(name) and converts(name, wanted):
        return name
    if _SUBSCRIPTED.fullmatch(name):
        return ""
    for gap in _BEFORE_UNIT.finditer(name):
        ending = name[gap.end() :]
        for unit in (ending, ending.replace("_", " "), ending.replace("_", "/")):
            if unit and converts(unit, wanted):
                return unit
    return ""
