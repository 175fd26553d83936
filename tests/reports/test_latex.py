"""tables.tex: plain ASCII, whatever the text, and laid out within the page."""

import re

import pytest

from shellheat.reports.latex import as_latex
from shellheat.studies.describe.elements import Table

# The article class at 11 pt is 360 pt wide. An em is 9.25 pt in \footnotesize, and 8.5 pt in
# \scriptsize. At 12 pt, its 548 pt of height hold lines of 12 pt.
PAGE_WIDTH, SMALL_PAGE_WIDTH, PAGE_LINES = 360 / 9.25, 360 / 8.5, 45
DIGIT, PADDING = 0.5, 0.8  # em


def tabulars(table):
    """The column specification and the rows of cells, of each tabular."""
    pattern = r"\\begin\{tabular\}\{(.*?)\}\n(.*?)\\end\{tabular\}"
    for specification, body in re.findall(pattern, as_latex([table]), re.DOTALL):
        body = re.sub(r"\\hline|\\ragged(left|right)", "", body)
        rows = body.split(r"\tabularnewline")[:-1]
        yield specification, [[cell.strip() for cell in row.split(" & ")] for row in rows]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Δx8.vtu", r"$\Delta$x8.vtu"),
        ("λ=5µm", r"$\lambda$=5$\mu$m"),
        ("Wärme", r"W\"{a}rme"),
        ("Wa\u0308rme", r"W\"{a}rme"),
        ("热", "{[}U+70ED{]}"),
        ("🔥", "{[}U+1F525{]}"),
        ("\u202ea", "{[}U+202E{]}a"),
        ("a\nb\udc80c", "a b c"),
        ("--tol", "-{}-tol"),
        ("!`", "!{}`{}"),
        (r"\input{x}^^5c", r"\textbackslash{}input\{x\}\textasciicircum{}\textasciicircum{}5c"),
    ],
)
def test_text_is_set_as_it_was_written(text, code):
    ((_, rows),) = tabulars(Table("t", "", ["name"], [[text]]))
    assert rows[1] == [code]


def test_every_character_becomes_ascii():
    codes = [*range(0x3100), *range(0x3100, 0x110000, 997)]
    table = Table("t", "Δ热🔥", ["热"], [[chr(code)] for code in codes])
    assert re.fullmatch(r"[ -~\n]*", as_latex([table]))


def test_a_wide_and_long_table_is_cut_into_parts_that_lose_nothing():
    columns = [f"c{j}" for j in range(25)]
    rows = [[f"{i:05d}{j:05d}" for j in range(25)] for i in range(100)]
    found = {}
    for specification, (head, *body) in tabulars(Table("t", "Many.", columns, rows)):
        assert len(specification) * (10 * DIGIT + PADDING) <= SMALL_PAGE_WIDTH
        assert len(body) + 3 <= PAGE_LINES
        assert head[0] == "c0"
        for row in body:
            found.setdefault(row[0], {}).update(zip(head, row, strict=True))
    assert [[row[column] for column in columns] for row in found.values()] == rows


def test_prose_and_long_names_are_wrapped():
    name = "1234567890" * 12
    table = Table("t", "", ["file", "reason", "n"], [[name, "some more words " * 8, 12]])
    ((specification, (_, row)),) = tabulars(table)
    widths = [float(width) for width in re.findall(r"p\{(.*?)em\}", specification)]
    assert len(widths) == 2
    assert sum(widths) + 2 * DIGIT + 3 * PADDING <= PAGE_WIDTH
    assert row[0].split(r"\hspace{0pt}") == list(name)


def test_text_longer_than_a_page_is_cut_short():
    ((_, (_, (cell,))),) = tabulars(Table("t", "", ["a"], [["1234 " * 10_000]]))
    assert cell.endswith(r"\ldots{}")
    assert cell.count("1234") * 4 * DIGIT < PAGE_WIDTH * PAGE_LINES / 2


def test_floats_are_flushed_before_latex_runs_out_of_them():
    text = as_latex([Table("t", "", ["a"], [[1]])] * 100)
    assert max(part.count(r"\begin{table}") for part in text.split(r"\clearpage")) <= 18
