"""Writing a report's files, so that a failure spoils neither an input nor the report before."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..problem import InputError
from ..problem.input.validators import choice
from ..studies.describe.elements import Cutaway, Document, Figure, Reportable, Table
from . import pages, tables
from .fields import write_fields

VECTOR_FORMATS = ("pdf", "svg")


@contextmanager
def staged(out: Path, inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """Yield a scratch folder. Its files move to ``out`` once all are written and may go there."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".shellheat-", dir=out) as name:
            scratch = Path(name)
            yield scratch
            files = [path for path in scratch.rglob("*") if path.is_file()]
            moves = {path: out / path.relative_to(scratch) for path in files}
            for target in moves.values():
                if target.is_dir():
                    raise InputError(f"{target}: is a folder, and a file has to go there")
                if target.exists() and any(p.exists() and target.samefile(p) for p in inputs):
                    raise InputError(
                        f"{target}: is an input, and would be overwritten; write elsewhere"
                    )
                target.parent.mkdir(exist_ok=True)
            for path in sorted(files, key=lambda path: path.name in ("report.html", "result.json")):
                os.replace(path, moves[path])
    except OSError as error:
        why = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{out}: cannot be written to ({why})") from None


def _draw(figure: Figure, folder: Path, formats: tuple[str, ...]) -> None:
    from . import cutaway, figures

    folder.mkdir(exist_ok=True)
    if isinstance(figure, Cutaway):
        cutaway.render(figure.field, folder / f"{figure.name}.png", figures.TEMPERATURE_COLOURS)
    else:
        figures.draw(figure, folder / figure.name, formats)


def write(result: Reportable | Document, out: str | Path, *, vector: str | None = None) -> Path:
    """Write the report of a result into the folder ``out``, and return the path of its page.

    The folder gets report.html, which needs no other file, with result.json, report.md, tables.tex,
    a CSV file per table, figures/, and any fields as CSV and VTU. ``vector`` ("pdf" or "svg") adds
    the figures in that format.
    """
    formats = ("png",) if vector is None else ("png", choice("vector", vector, VECTOR_FORMATS))
    document = result if isinstance(result, Document) else result.document()
    exhibits = [exhibit for section in document.sections for exhibit in section.exhibits]
    own_tables = [exhibit for exhibit in exhibits if isinstance(exhibit, Table)]
    with staged(Path(out), document.inputs) as folder:
        for exhibit in exhibits:
            if not isinstance(exhibit, str | Table):
                _draw(exhibit, folder / "figures", formats)
        if document.snapshots:
            write_fields(document.snapshots, folder)
        texts = {f"{table.name}.csv": tables.as_csv(table) for table in own_tables} | {
            "report.html": pages.as_html(document, folder),
            "report.md": pages.as_markdown(document, folder),
            "tables.tex": "\n\n".join(map(tables.as_latex, own_tables)) + "\n",
            "result.json": pages.as_json(document.record),
        }
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8", errors="replace")
    return Path(out) / "report.html"
