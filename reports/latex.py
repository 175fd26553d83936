r"""Tables as LaTeX that fits the page and needs no package, for ``\input`` into any document.

A table that is too wide has its text wrapped. If it is still too wide it is set smaller, and if
that is not enough, or it is too long, it is cut into parts. Each repeats the headings and the
columns that name the rows. The layout is planned in em, from upper bounds on the width of
each character.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..studies.describe.elements import Table
from .latex_text import SPACE_WIDTH, Glyph, words

# The page of the standard classes at 10, 11 and 12 pt, on A4 or letter paper, in em of each font.
_FOOTNOTE_PAGE = 38.5  # 40.6, 38.9 and 39.0 wide in \footnotesize
_SCRIPT_PAGE = 42.0  # 43.3, 42.3 and 45.9 in \scriptsize
_PAGE_LINES = 42  # at least 45 in either
_CAPTION_WIDTH = 28  # a caption is in the normal size, and begins with the table's number
_CAPTION_LINE = 1.3  # the height of one of its lines, in lines of the table
_PADDING = 0.4  # on each side of a column

_LONGEST_WORD = 11.5  # a wider one may break anywhere. A number with all its digits is narrower.
_NARROWEST_PROSE = 6.5  # wrapping narrows the cells of a column no further
_MAX_CELL_LINES = 16  # longer text is cut short; the CSV file has it whole
_MAX_CAPTION_LINES = 7
# LaTeX holds only 52 floats that wait for a page (18 before 2015), so they are flushed this often.
_FLOATS_PER_FLUSH = 16

_BREAK = r"\hspace{0pt}"


@dataclass(frozen=True)
class _Piece:
    """Text that cannot be broken: its LaTeX ``code`` and its ``width``. A ``space`` may follow."""

    code: str
    width: float
    space: bool


class _Text:
    """The text of a cell or a caption."""

    def __init__(self, text: str) -> None:
        self._pieces = [piece for word in words(text) for piece in _pieces(word)]
        self.narrowest = max((piece.width for piece in self._pieces), default=0.0)
        spaces = sum(piece.space for piece in self._pieces[:-1])
        self.widest = sum(piece.width for piece in self._pieces) + spaces * SPACE_WIDTH

    def wrapped(self, width: float, max_lines: int) -> tuple[str, int]:
        """Return its code, cut short after ``max_lines``, and at most how many lines it takes."""
        code = []
        lines = 1
        used = 0.0
        for piece in self._pieces:
            if used + piece.width > width + 1e-9:
                lines += 1
                used = 0.0
            if lines > max_lines:
                code += [r"\ldots{}", ""]
                break
            code += [piece.code, " " if piece.space else _BREAK]
            used += piece.width
            if piece.space:
                used += SPACE_WIDTH
        return "".join(code[:-1]), lines


def _pieces(word: list[Glyph]) -> list[_Piece]:
    """Return a word whole or, if it is too wide for a column, glyph by glyph."""
    width = sum(glyph.width for glyph in word)
    if width <= _LONGEST_WORD:
        return [_Piece("".join(glyph.code for glyph in word), width, space=True)]
    inner = [_Piece(*glyph, space=False) for glyph in word[:-1]]
    return [*inner, _Piece(*word[-1], space=True)]


class _Column:
    """A heading and the cells under it. Widths are in em, without the padding."""

    def __init__(self, texts: Sequence[str], numeric: bool) -> None:
        self.texts = [_Text(text) for text in texts]
        self.numeric = numeric
        self.widest = max(text.widest for text in self.texts)
        heading, *cells = self.texts
        widest_cell = max((cell.widest for cell in cells), default=0.0)
        self.narrowest = max(
            min(widest_cell, _NARROWEST_PROSE),
            min(heading.widest / 3, _NARROWEST_PROSE),
            *(text.narrowest for text in self.texts),
        )


def _room(columns: Sequence[_Column], page: float) -> float:
    """Return the width of the ``page`` that is left when every column is at its narrowest."""
    return page - sum(column.narrowest + 2 * _PADDING for column in columns)


def _side_by_side(columns: list[_Column], page: float) -> list[list[_Column]]:
    """Divide the columns into groups that each fit the ``page``, and begin with the rows' names."""
    names = columns[:1]
    if len(columns) > 1 and not columns[1].numeric:
        names = columns[:2]
    groups = [list(names)]
    for column in columns[len(names) :]:
        if _room([*groups[-1], column], page) < 0:
            groups.append(list(names))
        groups[-1].append(column)
    return groups


def _widths(columns: Sequence[_Column], page: float) -> list[float]:
    """Share the room among the columns, in proportion to what each lacks to go unwrapped."""
    lacking = [column.widest - column.narrowest for column in columns]
    if sum(lacking) <= _room(columns, page):
        return [column.widest for column in columns]
    share = _room(columns, page) / sum(lacking)
    return [column.narrowest + share * own for column, own in zip(columns, lacking, strict=True)]


def _tabulars(columns: Sequence[_Column], page: float, max_lines: float) -> Iterator[list[str]]:
    """Yield the lines of tabular environments of at most ``max_lines``, which share the rows."""
    specification = ""
    cells = []  # the code and the number of lines, by column and row
    for column, width in zip(columns, _widths(columns, page), strict=True):
        wrapped = [text.wrapped(width, _MAX_CELL_LINES) for text in column.texts]
        if width >= column.widest:
            specification += "r" if column.numeric else "l"
        else:
            specification += f"p{{{width + 0.005:.2f}em}}"
            ragged = r"\raggedleft" if column.numeric else r"\raggedright"
            wrapped = [(f"{ragged} {code}", lines) for code, lines in wrapped]
        cells.append(wrapped)

    rows = []
    for row in zip(*cells, strict=True):
        code = " & ".join(code for code, _ in row) + r" \tabularnewline"
        rows.append((code, max(lines for _, lines in row)))

    (head, head_lines), *body = rows
    parts: list[list[str]] = [[]]
    used = head_lines
    for code, lines in body:
        if parts[-1] and used + lines > max_lines:
            parts.append([])
            used = head_lines
        parts[-1].append(code)
        used += lines
    for part in parts:
        start = rf"\begin{{tabular}}{{{specification}}}"
        yield [start, r"\hline", head, r"\hline", *part, r"\hline", r"\end{tabular}"]


def _floats(table: Table) -> Iterator[str]:
    """Yield a table environment for each part of ``table``."""
    by_column = zip(table.columns, *table.cells, strict=True)
    columns = [_Column(*column) for column in zip(by_column, table.numeric, strict=True)]
    caption, caption_lines = _Text(table.caption).wrapped(_CAPTION_WIDTH, _MAX_CAPTION_LINES)
    max_lines = _PAGE_LINES - _CAPTION_LINE * (caption_lines + 1)
    font, page = r"\footnotesize", _FOOTNOTE_PAGE
    if _room(columns, page) < 0:
        font, page = r"\scriptsize", _SCRIPT_PAGE
    groups = _side_by_side(columns, page)
    parts = [tabular for group in groups for tabular in _tabulars(group, page, max_lines)]
    for number, tabular in enumerate(parts, 1):
        part = f" (Part {number} of {len(parts)}.)" if len(parts) > 1 else ""
        lines = [
            r"\begin{table}[!htbp]",
            r"\centering",
            rf"\caption{{{caption}{part}}}",
            rf"\smallskip{font}",
            rf"\setlength{{\tabcolsep}}{{{_PADDING}em}}",
            *tabular,
            r"\end{table}",
        ]
        yield "\n".join(lines)


def as_latex(tables: Sequence[Table]) -> str:
    """Return the contents of tables.tex."""
    blocks = []
    floats = [own for table in tables if table.columns for own in _floats(table)]
    for count, own in enumerate(floats):
        if count > 0 and count % _FLOATS_PER_FLUSH == 0:
            blocks.append(r"\clearpage")
        blocks.append(own)
    return "\n\n".join(blocks) + "\n"
