"""Tables as text. Whatever a user wrote stays text in each format."""

import csv
import io
import re

from ..studies.describe.elements import Cell, Table, one_line

_LATEX = {
    **{c: "\\" + c for c in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "θ": r"$\theta$",
    "ψ": r"$\psi$",
    "²": r"$^2$",
    "³": r"$^3$",
    "°": r"$^\circ$",
}


def as_csv(table: Table) -> str:
    """Numbers keep all their digits. Text that a spreadsheet would run gets a leading quote."""

    def inert(value: Cell) -> Cell:
        if not isinstance(value, str):
            return value
        return re.sub(r"^(?=\s*[=+\-@])", "'", one_line(value))

    stream = io.StringIO()
    rows = ([inert(value) for value in row] for row in (table.columns, *table.rows))
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|#~$!]", r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: Table) -> str:
    rows = [[markdown_text(cell) for cell in row] for row in (table.columns, *table.cells)]
    rows.insert(1, ["--:" if right else ":--" for right in table.numeric])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in one_line(text))


def as_latex(table: Table) -> str:
    """Return a table environment that needs no package."""
    head, *body = (
        " & ".join(map(latex_text, row)) + r" \\" for row in (table.columns, *table.cells)
    )
    columns = "".join("r" if right else "l" for right in table.numeric)
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{latex_text(table.caption)}}}",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            head,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )
