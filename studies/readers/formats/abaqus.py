"""Abaqus's field output reports, in their annotated form or as CSV."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....problem import InputError
from ....problem.arrays import Array
from ....problem.input.columns import Column, Columns, parse_numbers
from ....problem.input.text import read_text
from ....problem.input.units import NUMBER
from ..contents import Contents, Format
from . import table

_STEP_TIME = rf"Step Time\s*=\s*({NUMBER})"
_TABLE = re.compile(
    r"Field Output reported at (?P<place>.*)\n(?P<above>(?:.*\n){1,8}?)[ \t]*-{10,}[ \t]*\n"
    r"(?P<rows>(?:[ \t]*\n)*(?:[ \t]*\d.*(?:\n|\Z)|[ \t]*\n)*+)"
)
_LABELS = {"Node": "Node Label", "Element": "Element Label", "Int": "Int Pt"}

type _Frame = tuple[str, float | None]  # the name of the analysis step, and the time within it


def _time(text: str) -> float | None:
    times = re.findall(_STEP_TIME, text)
    return float(times[-1]) if times else None


def _names(above: str) -> list[str]:
    """Return the names of the columns, which may be spread over two lines."""
    lines = [line for line in above.splitlines() if line.strip()]
    starts = [line for line in lines if line.split()[0] in _LABELS]
    if not starts:
        raise InputError("has a table without node or element labels")
    words = [word for word in starts[-1].split() if word not in ("Label", "Pt")]
    return [_LABELS.get(word, word) for word in words]


def _annotated(text: str) -> dict[tuple[_Frame, str], dict[str, Array]]:
    """Return the columns by frame and part. COORD and NT11 may stand in separate tables."""
    found: dict[tuple[_Frame, str], dict[str, Array]] = {}
    table.refuse_cut_off(text)
    frame: _Frame = ("", None)
    end = 0
    for number, match in enumerate(_TABLE.finditer(text)):
        before, end = text[end : match.start()], match.end()
        if steps := re.findall(r"Step:\s*(.*\S)", before):
            frame = steps[-1], _time(before)
        following = text[end:].lstrip()[:80].partition("\n")[0]
        if re.match(rf"\S+(\s+{NUMBER})+\s*$", following) and not re.match(
            "M..imum|Total", following
        ):
            raise InputError(f"has a row that cannot be read: {following!r}")
        names = _names(match["above"])
        rows = parse_numbers(match["rows"], None, text.count("\n", 0, match.start("rows")) + 1)
        if rows.shape[1] != len(names) or len(set(names)) < len(names):
            raise InputError(
                f"has rows of {rows.shape[1]} values under {', '.join(names)}; report only COORD "
                "and NT11, with no limit to the page width"
            )
        labels = [i for i, name in enumerate(names) if name in _LABELS.values()]
        columns = dict(zip(names, rows[np.lexsort(rows[:, labels].T)].T, strict=True))
        earlier = found.setdefault((frame, match["place"].strip()), columns)
        if all(np.array_equal(earlier[n], columns[n]) for n in earlier.keys() & columns.keys()):
            earlier.update(columns)
        else:
            found[frame, f"table {number}"] = columns
    return found


def _comma_separated(text: str) -> dict[tuple[_Frame, str], dict[str, Array]]:
    names, *rows = (
        [cell.strip() for cell in row]
        for row in csv.reader(io.StringIO(text), skipinitialspace=True)
        if any(row)
    )
    by_frame: dict[_Frame, list[list[str]]] = {}
    for row in rows:
        if len(row) != len(names):
            raise InputError(f"has a row of {len(row)} values under {len(names)} names")
        if row != names:  # an appended report repeats them
            frame = row[names.index("Step")], _time(row[names.index("Frame")])
            by_frame.setdefault(frame, []).append(row)
    words = r"Step|Frame|.* Name|Section Point"
    numeric = [i for i, name in enumerate(names) if name and not re.fullmatch(words, name)]
    return {
        (frame, ""): {names[i]: np.array([row[i] for row in own], dtype=float) for i in numeric}
        for frame, own in by_frame.items()
    }


def read(path: Path) -> Contents:
    text = read_text(path)
    found = _comma_separated(text) if _is_csv(text) else _annotated(text)
    if not found:
        if "Field Output Report" in text:
            raise InputError("is a field output report without a table")
        return table.read(path)
    steps = list(dict.fromkeys(step for (step, _), _ in found))
    if len(steps) > 1:
        raise InputError(
            f"holds the analysis steps {', '.join(steps)}, whose times each start at 0; report one"
        )
    tables = []
    for ((_, time), _), columns in found.items():
        if not any(re.search(r"COOR|^X$", name) for name in columns):
            raise InputError("has no coordinates; request COORD as output, and report it with NT11")
        values = np.column_stack(list(columns.values()))
        tables.append(table.describe(Columns([Column(n) for n in columns], values, []), time))
    contents = table.together(tables)
    return replace(
        contents, notes=(*contents.notes, f"its times count from the start of {steps[0]}")
    )


def _is_csv(text: str) -> bool:
    return bool(re.match(r"\s*\"?ODB Name\"?\s*,", text))


def _recognises(path: Path, head: str) -> bool:
    return "Field Output Report" in head or _is_csv(head)


FORMAT = Format("an Abaqus report", read, (".rpt",), _recognises)
