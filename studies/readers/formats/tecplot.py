"""Tecplot's ASCII files: ordered and finite-element zones, packed by point or by block."""

import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from ....problem import InputError
from ....problem.arrays import Array
from ....problem.input.columns import Column, Columns, parse_column
from ....problem.input.text import read_text
from ..contents import Contents, Field, Format, Location, Part, Step, ready
from ..shapes import Block, from_tensor_order, vertex_count
from . import table

_RECORD = r"(?im)^[ \t]*(ZONE|TITLE|VARIABLES|TEXT|GEOMETRY|FILETYPE|CUSTOMLABELS|\w+AUXDATA)\b"
_SETTING = re.compile(r'[\s,]*(?:AUXDATA\s+)?([A-Za-z][\w.]*)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,]+)')
_SHARED_FROM = r"\[([^\]]*)\](?:\s*=\s*(\d+))?"  # as [1,3-5]=2: variables, and their zone
_ELEMENTS = {
    "LINESEG": "line",
    "TRIANGLE": "triangle",
    "QUADRILATERAL": "quad",
    "TETRAHEDRON": "tetra",
    "BRICK": "hexahedron",
}
_ORDERED = {1: "line", 2: "quad", 3: "hexahedron"}


@dataclass(frozen=True)
class _Zone:
    time: float | None
    data: list[Array]  # by variable; a passive one is empty
    centred: set[int]  # the variables that lie on cells
    blocks: list[Block]


def _variables(text: str) -> list[Column]:
    """Return the names in a VARIABLES record, in quotes or bare with a unit."""
    text = text.strip().removeprefix("=")
    names = re.findall(r'"([^"]*)"|\'([^\']*)\'|([^\s,"(\[]+(?:\s*[(\[][^)\]]*[)\]])?)', text)
    return [parse_column("".join(name)) for name in names]


def _numbers(text: str) -> Array:
    """Return all the numbers in ``text``."""
    text = text.translate(str.maketrans(",Dd", " ee"))
    if "*" in text:  # 3*0.5 stands for three values
        text = re.sub(r"(\d+)\*(\S+)", lambda match: " ".join([match[2]] * int(match[1])), text)
    try:
        return np.array(text.split(), dtype=float)
    except ValueError as error:
        raise InputError(f"has a zone with something other than numbers ({error})") from None


def _listed(text: str) -> list[int]:
    """Return the variables in a list such as 1,3-5, counted from 0."""
    ranges = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", text)
    return [i - 1 for low, high in ranges for i in range(int(low), int(high or low) + 1)]


def _centred(setting: str) -> set[int]:
    """Return the variables that a VARLOCATION puts on cells, counted from 0."""
    if "[" in setting:
        lists = re.findall(r"\[([^\]]*)\]\s*=\s*CELLCENTERED", setting)
        return {i for text in lists for i in _listed(text)}
    return {i for i, word in enumerate(re.findall(r"\w+", setting)) if word == "CELLCENTERED"}


def _ordered_cells(sizes: list[int]) -> Block:
    """Return the cells between the points of an I, J, K zone, in which I runs fastest."""
    node = np.arange(np.prod(sizes)).reshape([size for size in reversed(sizes) if size > 1])
    ends = (slice(None, -1), slice(1, None))
    corners = [node[corner].ravel() for corner in product(ends, repeat=node.ndim)]
    return Block(_ORDERED[node.ndim], from_tensor_order(np.column_stack(corners)))


def _settings(text: str) -> tuple[dict[str, str], str]:
    """Return the settings at the head of a zone, in capitals, and the text that follows them."""
    settings = {}
    at = 0
    while match := _SETTING.match(text, at):
        settings[match[1].upper()] = match[2].strip('"').upper()
        at = match.end()
    return settings, text[at:]


def _shared(settings: dict[str, str], earlier: list[_Zone]) -> dict[int, Array]:
    """Return the variables that a zone does not list: passive ones, and those of earlier zones."""
    shared = {i: np.zeros(0) for i in _listed(settings.get("PASSIVEVARLIST", ""))}
    for variables, source in re.findall(_SHARED_FROM, settings.get("VARSHARELIST", "")):
        number = int(source or len(earlier))  # from 1; by default the zone before
        shared |= {i: earlier[number - 1].data[i] for i in _listed(variables)}
    return shared | {i: earlier[-1].data[i] for i in _listed(settings.get("D", ""))}


def _zone(text: str, width: int, earlier: list[_Zone]) -> _Zone:
    """Read a zone with ``width`` variables. It may share values or cells with ``earlier`` ones."""
    settings, body = _settings(text)
    numbers = _numbers(body)
    element = settings.get("ET") or settings.get("ZONETYPE", "ORDERED").removeprefix("FE")
    if element != "ORDERED" and element not in _ELEMENTS:
        raise InputError(f"has a zone of the type FE{element}, which is not read; export VTU")
    centred = _centred(settings.get("VARLOCATION", ""))
    packing = settings.get("DATAPACKING") or settings.get("F")
    # Today's default is BLOCK, but files without the setting are mostly in the older, by point.
    if packing is None:
        by_point = not centred and _rows_fit(body, width)
    else:
        by_point = "POINT" in packing
    shared = _shared(settings, earlier)
    own = [i for i in range(width) if i not in shared]

    # The size of the zone
    blocks = []
    if element == "ORDERED":
        sizes = [int(settings.get(axis, 1)) for axis in "IJK"]
        if not settings.keys() & {"I", "J", "K"}:
            sizes[0] = len(numbers) // len(own)
        nodes = int(np.prod(sizes))
        if nodes > len(numbers):
            raise InputError(f"is damaged or incomplete: zone {len(earlier) + 1} lacks values")
        if centred or max(sizes) < nodes:  # a single row of points need not be a mesh
            blocks = [_ordered_cells(sizes)]
        cells = sum(len(block.nodes) for block in blocks)
    else:
        nodes = int(settings.get("NODES") or settings["N"])
        cells = int(settings.get("ELEMENTS") or settings["E"])

    # The values come first, and then the nodes of each cell, unless those are shared.
    counts = [cells if i in centred else nodes for i in own]
    values, rest = np.split(numbers, [sum(counts)])
    expected = sum(counts)
    if "CONNECTIVITYSHAREZONE" in settings:
        blocks = earlier[int(settings["CONNECTIVITYSHAREZONE"]) - 1].blocks
    elif "FECONNECT" in settings.get("D", ""):
        blocks = earlier[-1].blocks
    elif element != "ORDERED":
        expected += cells * vertex_count(_ELEMENTS[element])
    if len(numbers) != expected:
        raise InputError(
            f"is damaged or incomplete: zone {len(earlier) + 1} has {len(numbers):,} numbers, "
            f"and its header calls for {expected:,}"
        )
    if len(rest):
        blocks = [Block(_ELEMENTS[element], rest.astype(int).reshape(cells, -1) - 1)]
    if by_point:
        columns = list(values.reshape(nodes, len(own)).T)
    else:
        columns = np.split(values, np.cumsum(counts)[:-1])
    data = shared | dict(zip(own, columns, strict=True))
    time = None
    if "SOLUTIONTIME" in settings:
        time = float(settings["SOLUTIONTIME"].replace("D", "E"))
    return _Zone(time, [data[i] for i in range(width)], centred, blocks)


def _rows_fit(body: str, width: int) -> bool:
    """Tell whether each of the first lines has one value for each variable."""
    lines = [line for line in body.lstrip().split("\n", 3)[:3] if line.strip()]
    return all(len(_numbers(line)) == width for line in lines)


def _zone_contents(zone: _Zone, header: list[Column]) -> Contents:
    """Return a zone as one step."""
    if not zone.blocks:  # a plain table, which may have a column of times
        present = [i for i, values in enumerate(zone.data) if len(values)]
        values = np.column_stack([zone.data[i] for i in present])
        return table.describe(Columns([header[i] for i in present], values, []), zone.time)
    coordinates = table.Coordinates.of(header)
    points = coordinates.points(zone.data)
    fields = []
    for i, column in enumerate(header):
        if i not in coordinates.taken and len(zone.data[i]):
            on: Location = "cells" if i in zone.centred else "points"
            parts = ready([Part(points, zone.blocks, zone.data[i])])
            fields.append(Field(column.full_name, on, parts, column.unit))
    steps = [Step(zone.time, ready(fields))]
    return Contents(steps, coordinates.unit, axis=coordinates.axis, notes=coordinates.notes)


def read(path: Path) -> Contents:
    """Return the zones of the file, as parts or as steps."""
    text = re.sub(r"(?m)^[ \t]*#.*$", "", read_text(path))
    _, *records = re.split(_RECORD, text)
    header: list[Column] = []
    zones: list[_Zone] = []
    for keyword, body in zip(records[::2], records[1::2], strict=True):
        if keyword.upper() == "VARIABLES":
            names, *rows = re.split(r"(?m)^(?=[ \t]*[-+.\d])", body, maxsplit=1)
            header = _variables(names)
            zones += [_zone(own, len(header), zones) for own in rows]  # ZONE may be left out
        elif keyword.upper() == "ZONE":
            if not header:
                raise InputError("names no VARIABLES before its first ZONE")
            zones.append(_zone(body, len(header), zones))
    if not zones:
        raise InputError("is a Tecplot file without a ZONE")
    return table.together([_zone_contents(zone, header) for zone in zones])


def _recognises(path: Path, head: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*(VARIABLES\s*=|ZONE\b.*=)", head))


FORMAT = Format("a Tecplot file", read, (".tec", ".tp"), _recognises)
