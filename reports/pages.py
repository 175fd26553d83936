"""A document as one HTML page, as Markdown, and as JSON."""

import base64
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..studies.describe.elements import Document, Element, Listing, Table
from .tables import as_markdown as markdown_table
from .tables import markdown_text

_NOT_RENDERED = (
    "The three-dimensional view is left out: it needs pyvista, and OpenGL, EGL or OSMesa to "
    "render with."
)
_SHORT_CELL = 24  # characters; shorter text is never wrapped
# The colour of a cell that holds nothing but a verdict.
_VERDICTS = {
    "pass": "pass",
    "fail": "fail",
    "crash": "fail",
    "inconclusive": "inconclusive",
    "skipped": "skipped",
}


def _picture_path(name: str) -> str:
    return f"figures/{name}.png"


def _cell_class(text: str, numeric: bool) -> str:
    """Return the CSS class of a table's cell."""
    if numeric:
        return "number"
    if text.lower() in _VERDICTS:
        return f"short verdict {_VERDICTS[text.lower()]}"
    if len(text) < _SHORT_CELL:
        return "short"
    return "long"


def as_html(document: Document, folder: Path) -> str:
    """Return a page that needs no other file; the pictures in ``folder`` are embedded."""
    import jinja2

    def picture(name: str) -> str:
        path = folder / _picture_path(name)
        if not path.exists():
            return ""
        return base64.b64encode(path.read_bytes()).decode()

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["table"] = lambda element: isinstance(element, Table)
    environment.tests["listing"] = lambda element: isinstance(element, Listing)
    return environment.get_template("report.html").render(
        document=document, picture=picture, cell_class=_cell_class, not_rendered=_NOT_RENDERED
    )


def _markdown_blocks(element: Element, folder: Path) -> list[str]:
    if isinstance(element, str):
        return [markdown_text(element)]
    if isinstance(element, Listing):  # indented, since no text can close such a block
        return ["\n".join(f"    {line}" for line in element.lines)]
    if isinstance(element, Table):
        return [markdown_text(element.caption), markdown_table(element)]
    path = _picture_path(element.name)
    if not (folder / path).exists():
        return []
    return [f"![{element.name}]({path})", markdown_text(element.caption)]


def as_markdown(document: Document, folder: Path) -> str:
    """Return a page that links to those of its pictures that are in ``folder``."""
    lead = markdown_text(document.lead)
    if document.verdict:
        lead = f"**{document.verdict.upper()}.** {lead}"
    blocks = [f"# {markdown_text(document.title)}", lead]
    for section in document.sections:
        blocks.append(f"## {markdown_text(section.title)}")
        for element in section.elements:
            blocks += _markdown_blocks(element, folder)
    return "\n\n".join(blocks) + "\n"


def _plain(value: Any) -> Any:
    """Return ``value`` in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def as_json(record: Any) -> str:
    """Return strict JSON: a number that is not finite becomes null."""
    return json.dumps(_plain(record), indent=2, allow_nan=False, default=str) + "\n"
