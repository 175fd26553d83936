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

_CELL = re.compile(rf"{NUMBER}|[-+]?(?:nan|inf|infinity)", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,']*(?:[eEdD][-+]?\d+)?|[-+]?(?:nan|inf)", re.IGNORECASE)
_UNIT = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])")
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"^[ \t]*(?!#N/A|#[A-Z/0]+[!?])[#%!].*$", re.MULTILINE)
_EMPTY_ROW = re.compile(r"^[ \t,;|]+$", re.MULTILINE)
_TIME_STAMP = re.compile(rf"(?:t|[Tt]ime)\s*=\s*({NUMBER})\s*\[?([^\W\d]*)\]?")
# Spaces separate names, except before a unit, or among settings such as "@ t=30 s, k0=10".
_SETTING = r"[^\s,;]+(?: (?:s|ms|min|h|d)(?![^\s,;]))?"
_SPACED_NAME = re.compile(
    rf"[^\s(\[@]+(?:\s*[(\[]\S*[)\]])?(?:\s*@\s*(?:\d+: )?{_SETTING}(?:[,;] ?{_SETTING})*)?"
)
_SEPARATORS = (";", "\t", "|", ",")  # failing these, None: runs of spaces
# One of these marks the second row of a header as one of units.
_UNITS_IN_A_ROW = {
    "m",
    "mm",
    "cm",
    "k",
    "c",
    "°c",
    "degc",
    "°f",
    "degf",
    "deg",
    "degrees",
    "°",
    "rad",
}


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
    header: list[Column]  # of empty names where the file has no header
    values: Array  # one row per line
    preamble: list[str]


def _split(line: str, separator: str | None) -> list[str]:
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


def _separator(line: str) -> tuple[bool, str | None]:
    """Tell whether ``line`` is a row of numbers, and with which separator.

    A row with a bad or an empty cell is a row all the same, so that it is reported, not skipped.
    """
    if _COMMENT.match(line):
        return False, None
    for separator in _SEPARATORS:
        cells = [cell for cell in _split(line, separator) if cell]
        numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in cells]
        spaced = separator == "," and any(re.fullmatch(r"[-+\d]\S*\s+[-+]?\d+", c) for c in cells)
        if separator in line and cells and not spaced and (numeric[0] or sum(numeric) > 1):
            return True, separator
    numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in _split(line, None)]
    return sum(numeric) >= max(2, len(numeric) - 1), None


def parse_column(cell: str) -> Column:
    """Take a header cell apart."""
    cell = unicodedata.normalize("NFKC", cell)  # wide brackets, and ℃ as one character
    cell, _, settings = cell.partition("@")
    match = _UNIT.fullmatch(cell.strip())
    name, unit = cell.strip(), ""
    if match:
        name, unit = match[1], match[2] or match[3] or ""
    if unit.strip() in ("M", "CM", "MM"):  # a header in capitals
        unit = unit.lower()
    time, time_unit, parameters = None, "", []
    # COMSOL may number the solutions, as in "@ 2: t=30, k0=10".
    for setting in re.split(r"[;,]", re.sub(r"^\s*\d+:", "", settings)):
        if stamp := _TIME_STAMP.fullmatch(setting.strip()):
            time, time_unit = float(stamp[1].lower().replace("d", "e")), stamp[2]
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


def _header(lines: list[str], separator: str | None, width: int) -> list[Column]:
    """Read the names from the last of ``lines``, or the last two if units have a row."""
    lines = [line.strip(" ").lstrip("#%! ") for line in lines if re.search(r"[^\W_]", line)]
    rows = []
    for line in lines[-2:]:
        ways = [_with_settings(_split(line, way)) for way in (separator or ",", "\t")]
        ways += [_SPACED_NAME.findall(line), re.split(r"\s{2,}", line.strip()), line.split()]
        rows.append(next((cells for cells in ways if len(cells) == width), []))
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


def _decimal_points(body: str, separator: str | None) -> str:
    """Turn decimal commas into points, unless they may as well mark thousands."""
    if separator == "," and '"' in body:
        if not any("," in cell for cell in re.findall(r'"([^"\n]*)"', body)):
            return body
    elif separator == "," or "," not in body:
        return body
    example = re.search(r'"[-+\d.]*,[^"]*"' if separator == "," else r"[-+\d.]*,[\d.,]*", body)
    certain = re.search(r"(?<![\d,.])(?:0|\d{4,})?,\d|,(?!\d{3}(?!\d))\d", body)
    if "." in body or (separator != ";" and not certain):
        raise InputError(
            f"{example[0] if example else ','} may hold a decimal comma or a thousands separator; "
            "write numbers with a decimal point and without separators"
        )
    if separator == ",":
        return re.sub(r'"([^"\n]*)"', lambda cell: cell[1].replace(",", "."), body)
    return body.replace(",", ".")


def _text_columns(body: str, separator: str | None) -> list[int]:
    """Return the columns of labels: those with words, and no number, in all the first rows."""
    rows = [row for line in body.split("\n", 50)[:50] if (row := _split(line, separator))]
    columns = enumerate(zip(*rows, strict=False)) if len(rows) > 1 else ()
    return [i for i, cells in columns if not any(map(_CELL.fullmatch, cells))]


def _fault(body: str, separator: str | None, first_line: int, labels: list[int]) -> InputError:
    width = None
    for number, line in enumerate(body.split("\n"), first_line):
        if not (cells := _split(line, separator)):
            continue
        width = width or len(cells)
        if len(cells) != width:
            return InputError(
                f"line {number} has {len(cells)} values, and those above have {width}"
            )
        for cell in (cell for i, cell in enumerate(cells) if i not in labels):
            if not _CELL.fullmatch(cell):
                what = f"{cell[:40]!r} is not a number" if cell else "a value is missing"
                return InputError(f"line {number}: {what}; mend or remove the line")
    return InputError("is not a table of numbers")


def read_columns(path: Path) -> Columns:
    """Read a table of numbers with an optional header."""
    text = read_text(path).replace("\u2212", "-")
    above: list[str] = []
    start = 0
    for match in re.finditer(r"^.*$", text, re.MULTILINE):
        found, separator = _separator(match[0])
        if found:
            start = match.start()
            break
        above.append(match[0])
    else:
        raise InputError("holds no rows of two or more numbers")
    body = text[start:]
    if any(mark in body for mark in "#%!"):
        body = _COMMENT.sub("", body)
    body = _decimal_points(body, separator).replace('"', "")
    labels = _text_columns(body, separator)
    try:
        values = _numbers(body, separator, labels)
    except ValueError:
        body = _EMPTY_ROW.sub("", body)
        if separator:
            body = re.sub(rf"[ {re.escape(separator)}]+$", "", body, flags=re.MULTILINE)
        try:
            values = _numbers(body, separator, labels)
        except ValueError:
            raise _fault(body, separator, len(above) + 1, labels) from None
    header = _header(above, separator, values.shape[1])
    kept = [i for i in range(len(header)) if i not in labels]
    return Columns([header[i] for i in kept], values[:, kept], above)


def parse_numbers(body: str, separator: str | None, first_line: int) -> Array:
    """Return rows of plain numbers, which start at ``first_line`` of their file."""
    if not body.strip():
        raise InputError(f"line {first_line} starts a table without rows")
    try:
        return _numbers(body, separator, [])
    except ValueError:
        raise _fault(body, separator, first_line, []) from None


def _numbers(body: str, separator: str | None, labels: list[int]) -> Array:
    stream = io.BytesIO(body.replace("D", "e").replace("d", "e").encode())
    skipped: dict[int | str, Callable[[str], int]] = dict.fromkeys(labels, len)
    return np.loadtxt(stream, delimiter=separator, comments=None, ndmin=2, converters=skipped)
