"""Code_Aster's text: the tables of IMPR_TABLE, and the nodal listings of IMPR_RESU."""

import re
from pathlib import Path

import numpy as np

from ....problem import InputError
from ....problem.errors import bad_value
from ....problem.input.columns import Column, Columns
from ....problem.input.text import read_text
from ....problem.input.units import NUMBER
from ..contents import Contents, Format
from . import table

_HEADING = r"(?m)^(?![ \t]*#).*\bCOOR_X\b.*$|^[ \t]*NOEUD[ \t]+X[ \t].*$"
_WORDS = ("INTITULE", "NOEUD", "RESU", "NOM_CHAM", "MAILLE", "GROUP_NO", "GROUP_MA", "LIEU")
_TYPES = r"[\s,;|]*((K\d+|[IRC])[\s,;|]*)+"  # the second line of FORMAT='ASTER'
_END = r"\s*(#|-{3}|={3}|CHAMP|GROUP_|ASTER|NUMERO)"


def _cells(line: str) -> list[str]:
    if separator := next((mark for mark in ";,|\t" if mark in line), None):
        return [cell.strip() for cell in line.strip().strip(separator).split(separator)]
    return line.split()


def _table(heading: str, body: str, first_line: int) -> Columns:
    names = _cells(heading)
    numeric = [i for i, name in enumerate(names) if name not in _WORDS]
    rows: list[list[str]] = []
    for number, line in enumerate(body.split("\n"), first_line):
        if rows and re.match(_END, line):
            break
        if not line.strip(" \t,;|") or re.match(_END, line) or re.fullmatch(_TYPES, line):
            continue
        cells = _cells(line)
        if len(cells) > len(names) and names[0] == "INTITULE":  # a title with spaces
            cells = cells[len(cells) - len(names) :]
        if len(cells) != len(names):
            raise InputError(f"line {number} has {len(cells)} values under {len(names)} names")
        rows.append([cells[i] for i in numeric])
    if not rows:
        raise InputError(f"line {first_line} starts a table without rows")
    header, columns = [], []
    for i, texts in zip(numeric, zip(*rows, strict=True), strict=True):
        try:
            columns.append(np.array(texts, dtype=float))
            header.append(Column(names[i]))
        except ValueError:  # a column of words, or with "-" for a missing value
            if re.fullmatch(r"COOR_[XYZ]|[XYZ]|INST|TEMP", names[i]):
                text = next(text for text in texts if not re.fullmatch(NUMBER, text))
                raise bad_value(names[i], text, "is not a number; print T alone") from None
    return Columns(header, np.column_stack(columns), [])


def read(path: Path) -> Contents:
    text = read_text(path)
    table.refuse_cut_off(text)
    headings = list(re.finditer(_HEADING, text))
    if not headings:
        raise InputError(
            "has no table with coordinates; print one from POST_RELEVE_T, set IMPR_COOR='OUI', "
            "or write MED"
        )
    tables = []
    starts = [0, *(match.end() for match in headings)]
    ends = [*(match.start() for match in headings[1:]), len(text)]
    for match, start, end in zip(headings, starts, ends, strict=False):
        times = re.findall(rf"\bINST\s*:\s*({NUMBER})", text[start : match.start()])
        line = text.count("\n", 0, match.start()) + 1
        columns = _table(match[0], text[match.end() : end], line)
        tables.append(table.describe(columns, float(times[-1]) if times else None))
    return table.together(tables)


def _recognises(path: Path, head: str) -> bool:
    return bool(re.search(_HEADING, head) and re.search(r"\b(NOEUD|INTITULE)\b|ASTER", head))


FORMAT = Format("a Code_Aster table", read, (".resu",), _recognises)
