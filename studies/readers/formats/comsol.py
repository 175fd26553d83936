"""COMSOL's sectionwise export. Its spreadsheet export is a table of points."""

import re
from pathlib import Path

import numpy as np

from ....problem import InputError
from ....problem.arrays import Array, Indices
from ....problem.input.columns import parse_column, parse_numbers
from ....problem.input.text import read_text
from ..contents import Contents, Field, Format, Part, Step, ready
from ..shapes import Block, from_tensor_order
from . import table

_SECTION = r"(?m)^%[ \t]*(Coordinates|Elements|Data|Grid)[ \t]*(?:\((.*)\))?[ \t,;]*$"
_SHAPES = {
    "edg": "line",
    "seg": "line",
    "lin": "line",
    "tri": "triangle",
    "qua": "quad",
    "tet": "tetra",
    "pyr": "pyramid",
    "pri": "wedge",
    "hex": "hexahedron",
}


def _block(kind: str, nodes: Indices, points: Array) -> Block:
    shape = _SHAPES.get(kind[:3].lower())
    if shape is None:
        raise InputError(f"has elements of the kind {kind!r}; export it as a spreadsheet")
    if shape in ("quad", "pyramid", "hexahedron"):
        # COMSOL numbers a square row by row. Its first and third sides then point the same way.
        a, b, c, d = points[nodes[0, :4]]
        if (b - a) @ (d - c) > 0:
            nodes = from_tensor_order(nodes)
    return Block(shape, nodes)


def read(path: Path) -> Contents:
    text = read_text(path)
    sections = list(re.finditer(_SECTION, text))
    preamble = text[: sections[0].start()]
    points = np.zeros((0, 1))
    blocks: list[Block] = []
    header = []
    by_time: dict[float | None, list[Field]] = {}
    ends = [*(section.start() for section in sections[1:]), len(text)]
    for section, end in zip(sections, ends, strict=True):
        if section[1] == "Grid":
            raise InputError("is a grid export, which is not read; export it as a spreadsheet")
        body = text[section.end() : end]
        label = section[2] or ""
        if section[1] == "Data" and (named := re.match(r"\s*%(.*)", body)):
            label = label or named[1]
        line = text.count("\n", 0, section.start()) + 1
        body = re.sub(r"(?m)^%.*$", "", body)
        numbers = parse_numbers(body, "," if "," in body else None, line)
        if section[1] == "Coordinates":
            points, blocks = numbers, []
        elif section[1] == "Elements":
            blocks = [*blocks, _block(label, numbers.astype(int) - 1, points)]
        else:
            column = parse_column(label or "unnamed")
            header.append(column)
            if numbers.size != len(points):
                raise InputError(
                    f"is damaged or incomplete: {label} has {numbers.size:,} values for "
                    f"{len(points):,} points"
                )
            parts = ready([Part(points, blocks, numbers.ravel())])
            field = Field(column.full_name, "points", parts, column.unit)
            by_time.setdefault(column.time, []).append(field)
    steps = [Step(time, ready(fields)) for time, fields in by_time.items()]
    return Contents(steps, table.stated_length_unit([preamble]), table.stamped_time_unit(header))


def _recognises(path: Path, head: str) -> bool:
    return bool(re.search(r"(?m)^%[ \t]*(Coordinates|Grid)[ \t,;]*$", head))


FORMAT = Format("a COMSOL export", read, recognises=_recognises)
