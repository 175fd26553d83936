"""Tables of numbers in text files: CSV in its dialects, and the exports of solvers.

The first row of numbers sets the separator. The line above it is the header, and anything before
that is preamble. What could be read in two ways is refused, with its line.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .text import read_text
from .units import NUMBER

# What NumPy reads as a number, and what looks like one in any dialect.
_CELL = re.compile(rf"{NUMBER}|[-+]?(?:nan|inf|infinity)", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,']*(?:[eEdD][-+]?\d+)?|[-+]?(?:nan|inf)", re.IGNORECASE)
_UNIT = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])")  # "T (K)" or "T [K]"
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"^[ \t]*(?!#N/A|#[A-Z/0]+[!?])[#%!].*$", re.MULTILINE)
_EMPTY_ROW = re.compile(r"^[ \t,;|]+$", re.MULTILINE)
_TIME_STAMP = re.compile(rf"(?:t|[Tt]ime)\s*=\s*({NUMBER})\s*\[?([^\W\d]*)\]?")
# Spaces separate names, except before a unit, or among settings such as "@ t=30 s, k0=10".
_SETTING = r"[^\s,;]+(?: (?:s|ms|min|h|d)(?![^\s,;]))?"
_SPACED_NAME = re.compile(
    rf"[^\s(\[@]+(?:\s*[(\[]\S*[)\]])?(?:\s*@\s*(?:\d+: )?{_SETTING}(?:[,;] ?{_SETTING})*)?"
)
_SEPARATORS = (";", "\t", "|", ",", None)  # in the order of trial; None is runs of spaces
# One of these marks the second row of a header as one of units.
_LENGTHS = {"m", "mm", "cm"}
_TEMPERATURES = {"k", "c", "°c", "degc", "°f", "degf"}
_ANGLES = {"deg", "degrees", "°", "rad"}
_UNITS_IN_A_ROW = _LENGTHS | _TEMPERATURES | _ANGLES
_ROWS_FOR_LABELS = 50  # a column without a number in so many rows holds labels

# Two numbers with a space between: a comma beside them is a decimal one, as in "1,5 2,5".
_TWO_NUMBERS = re.compile(r"[-+\d]\S*\s+[-+]?\d+")
_QUOTED = re.compile(r'"([^"\n]*)"')
# A comma that cannot mark thousands: after nothing, 0 or four digits, or not before three digits.
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(?:0|\d{4,})?,\d|,(?!\d{3}(?!\d))\d")


@dataclass(frozen=True)
class Column:
    """A header cell such as ``T (K) @ t=30 s; k0=10``, taken apart."""

    name: str = ""
    unit: str = ""
    time: float | None = None
    time_unit: str = ""
    parameters: str = ""  # those of a sweep, without the time

    @property
    def full_name(self) -> str:
        """The name, with what tells this column from the others of a sweep: ``T @ k0=10``."""
        if self.parameters:
            return f"{self.name} @ {self.parameters}"
        return self.name


@dataclass(frozen=True)
class Columns:
    """A table as it was read.

    Attributes:
        header: A cell for each column; their names are empty if the file has no header.
        values: The numbers, with a row for each line.
        preamble: All the lines above them, the header's too.
    """

    header: list[Column]
    values: Array
    preamble: list[str]


# Cells


def _split(line: str, separator: str | None) -> list[str]:
    """Return the cells of a line, without quotes and without empty ones at its end."""
    if separator is None:
        return line.replace('"', " ").split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric(cells: list[str]) -> list[str]:
    """Return those of the ``cells`` that look like numbers."""
    return [cell for cell in cells if _NUMERIC.fullmatch(cell)]


def _is_row(line: str, separator: str | None) -> bool:
    """Tell whether ``line`` is a row of numbers with this separator.

    A row with a bad or an empty cell is a row all the same, so that it is reported, not skipped.
    """
    if separator is None:
        cells = _split(line, None)
        return len(_numeric(cells)) >= max(2, len(cells) - 1)
    if separator not in line:
        return False
    cells = [cell for cell in _split(line, separator) if cell]
    if separator == "," and any(_TWO_NUMBERS.fullmatch(cell) for cell in cells):
        return False
    return bool(_numeric(cells[:1])) or len(_numeric(cells)) > 1


def _first_row(text: str) -> tuple[int, str | None]:
    """Return where in ``text`` the first row of numbers starts, and its separator."""
    for line in re.finditer(r"^.*$", text, re.MULTILINE):
        if _COMMENT.match(line[0]):
            continue
        for separator in _SEPARATORS:
            if _is_row(line[0], separator):
                return line.start(), separator
    raise InputError("holds no rows of two or more numbers")


# The header


def parse_column(cell: str) -> Column:
    """Take a header cell apart."""
    cell = unicodedata.normalize("NFKC", cell)  # wide brackets, and ℃ as one character
    cell, _, settings = cell.partition("@")
    name = cell.strip()
    unit = ""
    if match := _UNIT.fullmatch(name):
        name = match[1]
        unit = match[2] or match[3] or ""
    if unit.strip() in ("M", "CM", "MM"):  # a header in capitals
        unit = unit.lower()
    time = None
    time_unit = ""
    parameters = []
    # COMSOL may number the solutions, as in "@ 2: t=30, k0=10".
    for setting in re.split(r"[;,]", re.sub(r"^\s*\d+:", "", settings)):
        if stamp := _TIME_STAMP.fullmatch(setting.strip()):
            time = float(stamp[1].lower().replace("d", "e"))
            time_unit = stamp[2]
        elif setting.strip():
            parameters.append(setting.strip())
    return Column(name, unit.strip(), time, time_unit, "; ".join(parameters))


def _with_settings(cells: list[str]) -> list[str]:
    """Put together what a separator has cut out of ``T @ t=30, k0=10``."""
    whole: list[str] = []
    for cell in cells:
        if whole and "@" in whole[-1] and re.match(r"[\w.]+\s*=", cell):
            whole[-1] += f"; {cell}"
        else:
            whole.append(cell)
    return whole


def _names(line: str, separator: str | None, width: int) -> list[str]:
    """Return the first reading of a header's ``line`` that has ``width`` cells; none if none has.

    A header need not have the separator of the numbers below it.
    """
    readings = [
        _with_settings(_split(line, separator or ",")),
        _with_settings(_split(line, "\t")),
        _SPACED_NAME.findall(line),
        re.split(r"\s{2,}", line.strip()),
        line.split(),
    ]
    return next((cells for cells in readings if len(cells) == width), [])


def _header(lines: list[str], separator: str | None, width: int) -> list[Column]:
    """Read the names from the last of ``lines``, or the last two if units have a row."""
    # Without rules such as "-----", and without the marks of comments.
    lines = [line.strip(" ").lstrip("#%! ") for line in lines if re.search(r"[^\W_]", line)]
    rows = [_names(line, separator, width) for line in lines[-2:]]
    if len(rows) == 2 and all(rows):
        units = [unicodedata.normalize("NFKC", cell).strip("()[]") for cell in rows[1]]
        if _UNITS_IN_A_ROW & {unit.lower() for unit in units}:
            named = zip(map(parse_column, rows[0]), units, strict=True)
            return [replace(column, unit=column.unit or unit) for column, unit in named]
    if rows and rows[-1]:
        return [parse_column(cell) for cell in rows[-1]]
    if lines and separator and len(names := _split(lines[-1], separator)) > 1:
        raise InputError(f"its header has {len(names)} names, and its rows {width} values")
    return [Column()] * width


# The numbers


def _has_commas_in_cells(body: str, separator: str | None) -> bool:
    """Tell whether there is a comma that does not separate two cells."""
    if separator == ",":
        return any("," in cell for cell in _QUOTED.findall(body))
    return "," in body


def _with_decimal_points(body: str, separator: str | None) -> str:
    """Turn decimal commas into points, unless they may as well mark thousands."""
    if not _has_commas_in_cells(body, separator):
        return body
    # Semicolons separate cells just where the comma is the decimal mark.
    decimal = separator == ";" or _DECIMAL_COMMA.search(body)
    if "." in body or not decimal:
        raise InputError(
            f"{_cell_with_comma(body, separator)} may hold a decimal comma or a thousands "
            "separator; write numbers with a decimal point and without separators"
        )
    if separator == ",":
        return _QUOTED.sub(lambda cell: cell[1].replace(",", "."), body)
    return body.replace(",", ".")


def _cell_with_comma(body: str, separator: str | None) -> str:
    """Return the first number that holds a comma, for a message."""
    pattern = r"[-+\d.]*,[\d.,]*"
    if separator == ",":
        pattern = r'"[-+\d.]*,[^"]*"'
    if found := re.search(pattern, body):
        return found[0]
    return ","


def _label_columns(body: str, separator: str | None) -> list[int]:
    """Return the columns of labels: those with words, and no number, in all the first rows."""
    lines = body.split("\n", _ROWS_FOR_LABELS)[:_ROWS_FOR_LABELS]
    rows = [cells for line in lines if (cells := _split(line, separator))]
    if len(rows) < 2:
        return []
    columns = zip(*rows, strict=False)
    return [index for index, cells in enumerate(columns) if not any(map(_CELL.fullmatch, cells))]


def _without_padding(body: str, separator: str | None) -> str:
    """Remove the empty rows and the empty last cells that spreadsheets write."""
    body = _EMPTY_ROW.sub("", body)
    if separator is None:
        return body
    return re.sub(rf"[ {re.escape(separator)}]+$", "", body, flags=re.MULTILINE)


def _numbers(body: str, separator: str | None, labels: list[int]) -> Array:
    """Return the rows of ``body``, or raise `ValueError`. A label is read as its length."""
    stream = io.BytesIO(body.replace("D", "e").replace("d", "e").encode())  # Fortran's exponents
    skipped: dict[int | str, Callable[[str], int]] = dict.fromkeys(labels, len)
    return np.loadtxt(stream, delimiter=separator, comments=None, ndmin=2, converters=skipped)


def _fault(body: str, separator: str | None, first_line: int, labels: list[int]) -> InputError:
    """Return the error for the first line of ``body`` that cannot be read."""
    width = None
    for number, line in enumerate(body.split("\n"), first_line):
        if not (cells := _split(line, separator)):
            continue
        width = width or len(cells)
        if len(cells) != width:
            return InputError(
                f"line {number} has {len(cells)} values, and those above have {width}"
            )
        for index, cell in enumerate(cells):
            if index in labels or _CELL.fullmatch(cell):
                continue
            what = "a value is missing"
            if cell:
                what = f"{cell[:40]!r} is not a number"
            return InputError(f"line {number}: {what}; mend or remove the line")
    return InputError("is not a table of numbers")


def _checked_numbers(body: str, separator: str | None, first_line: int, labels: list[int]) -> Array:
    """Return the rows of ``body``, or raise `InputError` with the first line that is at fault."""
    try:
        return _numbers(body, separator, labels)
    except ValueError:
        raise _fault(body, separator, first_line, labels) from None


def parse_numbers(body: str, separator: str | None, first_line: int) -> Array:
    """Return rows of plain numbers, which start at ``first_line`` of their file."""
    if not body.strip():
        raise InputError(f"line {first_line} starts a table without rows")
    return _checked_numbers(body, separator, first_line, labels=[])


def read_columns(path: Path) -> Columns:
    """Read a table of numbers with an optional header. Columns of labels are left out."""
    text = read_text(path).replace("\u2212", "-")
    start, separator = _first_row(text)
    above = text[:start].split("\n")[:-1]
    body = text[start:]
    if any(mark in body for mark in "#%!"):  # which is much quicker than the search
        body = _COMMENT.sub("", body)
    body = _with_decimal_points(body, separator).replace('"', "")
    labels = _label_columns(body, separator)
    try:
        values = _numbers(body, separator, labels)
    except ValueError:  # padding is rare, and slow to look for in a large file
        body = _without_padding(body, separator)
        values = _checked_numbers(body, separator, len(above) + 1, labels)
    header = _header(above, separator, values.shape[1])
    kept = [index for index in range(len(header)) if index not in labels]
    return Columns([header[index] for index in kept], values[:, kept], above)
