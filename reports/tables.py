"""Tables as CSV and as Markdown. Whatever a user wrote stays text in each format."""

import csv
import io
import re

from ..studies.describe.elements import Cell, Table, one_line

_FORMULA_START = re.compile(r"\s*[=+\-@]")
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]|#~$!]")


def _inert(value: Cell) -> Cell:
    """Put a quote in front of text that a spreadsheet would run."""
    if not isinstance(value, str):
        return value
    text = one_line(value)
    if _FORMULA_START.match(text):
        return f"'{text}"
    return text


def as_csv(table: Table) -> str:
    """Return the table with all the digits of its numbers."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    for row in (table.columns, *table.rows):
        writer.writerow(_inert(value) for value in row)
    return stream.getvalue()


def markdown_text(text: str) -> str:
    """Return ``text`` on one line, with nothing left that Markdown or HTML would act on."""
    escaped = _MARKDOWN_SPECIAL.sub(r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: Table) -> str:
    """Return the table without its caption."""
    head = [markdown_text(column) for column in table.columns]
    alignments = ["--:" if numeric else ":--" for numeric in table.numeric]
    body = [[markdown_text(cell) for cell in row] for row in table.cells]
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, alignments, *body))
