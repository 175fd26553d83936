"""Writing a report's files, so that a failure spoils neither an input nor the report before."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..problem import InputError
from ..problem.input.validators import choice
from ..studies.describe.elements import Cutaway, Document, Figure, Listing, Reportable, Table
from . import pages
from .fields import write_fields, write_mesh
from .junit import as_junit
from .latex import as_latex
from .tables import as_csv

VECTOR_FORMATS = ("pdf", "svg")
_MOVED_LAST = ("report.html", "result.json")  # so that whoever finds them finds the rest too


def _check_target(target: Path, inputs: Sequence[Path]) -> None:
    if target.is_dir():
        raise InputError(f"{target}: is a folder, and a file has to go there")
    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise InputError(f"{target}: is an input, and would be overwritten; write elsewhere")


def _move_all(scratch: Path, out: Path, inputs: Sequence[Path]) -> None:
    names = [path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()]
    for name in names:
        _check_target(out / name, inputs)
        (out / name).parent.mkdir(exist_ok=True)
    for name in sorted(names, key=lambda name: name.name in _MOVED_LAST):
        os.replace(scratch / name, out / name)


@contextmanager
def staged(out: Path, inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files move to ``out`` if none would overwrite ``inputs``."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".shellheat-", dir=out) as scratch:
            yield Path(scratch)
            _move_all(Path(scratch), out, inputs)
    except FileExistsError:
        raise InputError(f"{out}: cannot be written to (it is a file, not a folder)") from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written to ({error.strerror})") from None


def _draw(figure: Figure, folder: Path, formats: Sequence[str]) -> None:
    from . import cutaway, figures, style

    folder.mkdir(exist_ok=True)
    if isinstance(figure, Cutaway):
        cutaway.render(figure, folder / f"{figure.name}.png", style.TEMPERATURE_COLOURS)
    else:
        figures.draw(figure, folder / figure.name, formats)


def write(result: Reportable | Document, out: str | Path, *, vector: str | None = None) -> Path:
    """Write the report of a result, and return the path of its page.

    Args:
        result: What `verify`, `grade`, `suite`, `study` or `thesis` returned, or a `Summary`.
        out: The folder, which is made if need be. It gets report.html, which needs no other file,
            with result.json, report.md, tables.tex, a CSV file per table, figures/, and any fields
            as CSV and VTU. A scorecard adds junit.xml.
        vector: "pdf" or "svg", to add the figures in that format.

    Raises:
        InputError: The folder cannot be written to, or an input would be overwritten.
    """
    formats = ["png"]
    if vector is not None:
        formats.append(choice("vector", vector, VECTOR_FORMATS))
    document = result if isinstance(result, Document) else result.document()
    elements = [element for section in document.sections for element in section.elements]
    tables = [element for element in elements if isinstance(element, Table)]
    figures = [own for own in elements if not isinstance(own, str | Listing | Table)]

    with staged(Path(out), document.inputs) as folder:
        for figure in figures:
            _draw(figure, folder / "figures", formats)
        if document.snapshots:
            write_fields(document.snapshots, folder)
        for mesh in document.meshes:
            write_mesh(mesh, folder)
        texts = {f"{table.name}.csv": as_csv(table) for table in tables}
        texts["report.html"] = pages.as_html(document, folder)
        texts["report.md"] = pages.as_markdown(document, folder)
        texts["tables.tex"] = as_latex(tables)
        texts["result.json"] = pages.as_json(document.record)
        if document.checks:
            texts["junit.xml"] = as_junit(document.title, document.checks)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8", errors="replace")
    return Path(out) / "report.html"
