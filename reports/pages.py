"""A document as one HTML page, as Markdown, and as JSON."""

import base64
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..studies.describe.elements import Document, Table
from . import tables

_NOT_RENDERED = (
    "The three-dimensional view is left out: it needs pyvista, and OpenGL, EGL or OSMesa to "
    "render with."
)


def as_html(document: Document, folder: Path) -> str:
    """Return a page that needs no other file; the pictures in ``folder`` are embedded."""
    import jinja2

    def picture(name: str) -> str:
        path = folder / "figures" / f"{name}.png"
        return base64.b64encode(path.read_bytes()).decode() if path.exists() else ""

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["table"] = lambda exhibit: isinstance(exhibit, Table)
    return environment.get_template("report.html").render(
        document=document, picture=picture, not_rendered=_NOT_RENDERED
    )


def as_markdown(document: Document, folder: Path) -> str:
    text = tables.markdown_text
    verdict = f"**{document.verdict.upper()}.** " if document.verdict else ""
    blocks = [f"# {text(document.title)}", verdict + text(document.lead)]
    for section in document.sections:
        blocks.append(f"## {text(section.title)}")
        for exhibit in section.exhibits:
            if isinstance(exhibit, str):
                blocks.append(text(exhibit))
            elif isinstance(exhibit, Table):
                blocks += [text(exhibit.caption), tables.as_markdown(exhibit)]
            elif (folder / "figures" / f"{exhibit.name}.png").exists():
                blocks += [f"![{exhibit.name}](figures/{exhibit.name}.png)", text(exhibit.caption)]
    return "\n\n".join(blocks) + "\n"


def as_json(record: Any) -> str:
    """Return strict JSON: a number that is not finite becomes null."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {key: plain(own) for key, own in value.items()}
        if isinstance(value, list | tuple):
            return [plain(own) for own in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(record), indent=2, allow_nan=False, default=str) + "\n"
