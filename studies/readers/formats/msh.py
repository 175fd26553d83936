"""Gmsh's MSH 2 and 4.1, as text or binary, with NodeData, ElementData and ElementNodeData.

meshio keeps only the last step of a series, and ignores the tags that tie a value to its node or
element. So the sections are read here, and only its table of element types is used.
"""

import codecs
import mmap
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ....problem import InputError
from ....problem.arrays import Array, Indices
from ....problem.input.text import read_text
from ..contents import (
    Contents,
    Field,
    Format,
    Location,
    Part,
    Step,
    on_cell_nodes,
    on_some_points,
    ready,
)
from ..shapes import Block, shape_of, vertex_count

_DATA: dict[str, Location] = {
    "NodeData": "points",
    "ElementData": "cells",
    "ElementNodeData": "points",
}
# The types of numbers in a binary file.
_INT = "<i4"
_SIZE = "<u8"
_DOUBLE = "<f8"
_SAME_VALUE = 1e-9  # relative: partitions that share a node may round its value differently


class _Numbers:
    """The numbers of a section, which are taken in turn from text or from binary data alike."""

    def __init__(self, data: bytes, binary: bool) -> None:
        self._binary = binary
        self._data: Any = data
        if not binary:
            self._data = np.fromstring(data, sep=" ")
        self._at = 0

    def table(self, rows: int, *columns: tuple[str, int]) -> list[Any]:
        """Return the next rows, as one array for each group of columns (type, width)."""
        if self._binary:
            layout = np.dtype([("", kind, (width,)) for kind, width in columns])
            records = np.frombuffer(self._data, layout, rows, self._at)
            self._at += rows * layout.itemsize
            groups = [records[name] for name in layout.names or ()]
        else:
            ends = np.cumsum([width for _, width in columns])
            numbers = self._data[self._at : self._at + rows * ends[-1]].reshape(rows, ends[-1])
            self._at += numbers.size
            groups = np.split(numbers, ends[:-1], axis=1)
        return [
            group.astype(float if kind == _DOUBLE else int)
            for group, (kind, _) in zip(groups, columns, strict=True)
        ]

    def take(self, kind: str, count: int) -> list[int]:
        """Return the next ``count`` numbers of one type."""
        return list(self.table(1, (kind, count))[0][0].tolist())

    def alike(self, most: int, columns: list[tuple[str, int]], same: int) -> list[Any]:
        """Return the next rows for as long as the group of columns ``same`` stays as it is."""
        if self._binary:  # in bytes
            width = sum(count * np.dtype(kind).itemsize for kind, count in columns)
        else:
            width = sum(count for _, count in columns)
        start = self._at
        most = min(most, (len(self._data) - start) // width)
        rows = 1
        while True:  # look ahead in growing strides, so that short runs stay cheap
            rows = min(8 * rows, most)
            with np.errstate(invalid="ignore"):  # beyond the run, anything is cast to integers
                marks = self.table(rows, *columns)[same]
            self._at = start
            differs = (marks != marks[0]).any(axis=1)
            if differs.any():
                return self.table(int(np.argmax(differs)), *columns)
            if rows == most:
                return self.table(rows, *columns)

    def peek(self, kind: str, count: int) -> list[int]:
        """Like `take`, but stay before them."""
        start = self._at
        numbers = self.take(kind, count)
        self._at = start
        return numbers


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the body of each section, from $Name to $EndName."""
    opening = re.compile(rb"\$(\w+)[ \t\r]*\n")
    at = 0
    while match := opening.search(data, at):
        end = data.find(b"$End" + match[1], match.end())
        if end < 0:
            raise InputError(f"is damaged or incomplete: ${match[1].decode()} has no end")
        yield match[1].decode(), data[match.end() : end]
        at = end + len(b"$End" + match[1])
    if data[at:].strip(b" \t\r\n\x1a"):
        raise InputError("is damaged or incomplete: it does not end with a whole MSH section")


def _element_type(number: int) -> tuple[str, int]:
    """Return the shape and the number of nodes."""
    from meshio.gmsh import gmsh_to_meshio_type

    if number not in gmsh_to_meshio_type:
        raise InputError(f"has elements of Gmsh's type {number}, which is not read")
    name = gmsh_to_meshio_type[number]
    shape = shape_of(name)
    return shape, int(name.removeprefix(shape) or vertex_count(shape))


def _nodes(body: bytes, version: int, binary: bool) -> Iterator[tuple[Indices, Array]]:
    """Yield the tags and the coordinates of each block of nodes."""
    if version == 2:
        count, _, rest = body.partition(b"\n")
        tags, points = _Numbers(rest, binary).table(int(count), (_INT, 1), (_DOUBLE, 3))
        yield tags.ravel(), points
        return
    numbers = _Numbers(body, binary)
    for _ in range(numbers.take(_SIZE, 4)[0]):
        dimension, _, parametric = numbers.take(_INT, 3)
        (size,) = numbers.take(_SIZE, 1)
        (tags,) = numbers.table(size, (_SIZE, 1))
        width = 3
        if parametric:  # x, y and z are followed by the node's place on its entity
            width += dimension
        (points,) = numbers.table(size, (_DOUBLE, width))
        yield tags.ravel(), points[:, :3]


def _elements(body: bytes, version: int, binary: bool) -> Iterator[tuple[str, Indices, Indices]]:
    """Yield the shape, the tags and the nodes' tags of each run of like elements."""
    if version == 4:
        numbers = _Numbers(body, binary)
        for _ in range(numbers.take(_SIZE, 4)[0]):
            shape, size = _element_type(numbers.take(_INT, 3)[2])
            tags, nodes = numbers.table(numbers.take(_SIZE, 1)[0], (_SIZE, 1), (_SIZE, size))
            yield shape, tags.ravel(), nodes
        return
    count, _, rest = body.partition(b"\n")
    numbers = _Numbers(rest, binary)
    left = int(count)
    while left > 0:
        if not binary:  # each row: tag, type, number of labels, labels, nodes
            _, number, labels = numbers.peek(_INT, 3)
            shape, size = _element_type(number)
            tags, _, tail = numbers.alike(left, [(_INT, 1), (_INT, 2), (_INT, labels + size)], 1)
        else:  # a heading (type, number of rows, number of labels), then rows: tag, labels, nodes
            number, rows, labels = numbers.peek(_INT, 3)
            shape, size = _element_type(number)
            if rows == 1:  # Gmsh itself gives each element a heading
                _, tags, tail = numbers.alike(
                    left, [(_INT, 3), (_INT, 1), (_INT, labels + size)], 0
                )
            else:
                numbers.take(_INT, 3)
                tags, tail = numbers.table(rows, (_INT, 1), (_INT, labels + size))
        left -= len(tags)
        yield shape, tags.ravel(), tail[:, labels:]


def _places(tags: Indices, wanted: Indices) -> Indices:
    """Return where each wanted tag stands among the sorted ``tags``."""
    places = np.searchsorted(tags, wanted).clip(max=len(tags) - 1)
    if (tags[places] != wanted).any():
        raise InputError("is damaged or incomplete: it refers to nodes or elements that it lacks")
    return places


class _Mesh:
    """Nodes and elements, to be looked up by tag."""

    def __init__(self, sections: list[tuple[str, bytes]], version: int, binary: bool) -> None:
        nodes: list[tuple[Indices, Array]] = []
        for name, body in sections:
            if name == "Nodes":
                nodes += _nodes(body, version, binary)
        if not nodes:
            raise InputError("holds data but no mesh; save the mesh in the same file")
        self.node_tags, first = np.unique(np.concatenate([t for t, _ in nodes]), return_index=True)
        self.points = np.vstack([points for _, points in nodes])[first]
        runs: dict[tuple[str, int], list[tuple[Indices, Indices]]] = {}
        for name, body in sections:
            if name == "Elements":
                for shape, tags, rows in _elements(body, version, binary):
                    runs.setdefault((shape, rows.shape[1]), []).append((tags, rows))
        self.blocks = []
        self.element_tags = []
        for (shape, _), like in runs.items():
            tags, first = np.unique(np.concatenate([t for t, _ in like]), return_index=True)
            rows = np.vstack([rows for _, rows in like])[first]
            self.blocks.append(Block(shape, _places(self.node_tags, rows)))
            self.element_tags.append(tags)

    def cells(self, tags: Indices, values: Array) -> list[tuple[Block, Array]]:
        """Sort values, by element and node, into blocks."""
        found = []
        for block, own_tags in zip(self.blocks, self.element_tags, strict=True):
            here = np.isin(tags, own_tags)
            if here.any():
                nodes = block.nodes[_places(own_tags, tags[here])]
                found.append((Block(block.shape, nodes), values[here]))
        if sum(len(block.nodes) for block, _ in found) != len(tags):
            raise InputError("is damaged or incomplete: it has values on elements that it lacks")
        return found


@dataclass(frozen=True)
class _Data:
    """One data section: a step of a view, or one partition of that."""

    kind: str
    name: str
    time: float | None
    step: int
    components: int
    count: int
    body: bytes

    @classmethod
    def of(cls, kind: str, body: bytes) -> "_Data":
        """Read a section's heading: its tags of text, of real numbers and of whole ones."""
        at = 0

        def line() -> str:
            nonlocal at
            start = at
            at = body.index(b"\n", at) + 1
            return body[start:at].decode(errors="replace").strip()

        def tags() -> list[str]:
            count = int(line())
            return [line() for _ in range(count)]

        strings = tags()
        reals = tags()
        integers = tags()
        name = strings[0].strip('"') if strings else ""
        time = float(reals[0]) if reals else None
        step, components, count = map(int, integers[:3])
        return cls(kind, name or "unnamed", time, step, components, count, body[at:])


def _parts(mesh: _Mesh, sections: list[_Data], binary: bool) -> list[Part]:
    """Return the values of one view at one step, whose partitions are the ``sections``."""
    if sections[0].kind == "ElementNodeData":
        return [part for data in sections for part in _element_node_parts(mesh, data, binary)]
    tables = [_Numbers(d.body, binary).table(d.count, (_INT, 1), (_DOUBLE, 1)) for d in sections]
    all_tags, all_values = (np.concatenate(column).ravel() for column in zip(*tables, strict=True))
    tags, first, inverse = np.unique(all_tags, return_index=True, return_inverse=True)
    values = all_values[first]
    if not np.allclose(values[inverse], all_values, rtol=_SAME_VALUE, atol=0, equal_nan=True):
        raise InputError(f"holds two views called {sections[0].name} at one step; export one")
    if sections[0].kind == "NodeData":
        return [on_some_points(mesh.points, mesh.blocks, _places(mesh.node_tags, tags), values)]
    blocks, own_values = zip(*mesh.cells(tags, values), strict=True)
    return [Part(mesh.points, blocks, np.concatenate(own_values))]


def _element_node_parts(mesh: _Mesh, data: _Data, binary: bool) -> list[Part]:
    """Return values that each element has for its own nodes."""
    numbers = _Numbers(data.body, binary)
    runs: dict[int, list[list[Any]]] = {}
    left = data.count
    while left > 0:
        size = numbers.peek(_INT, 2)[1]
        tags, _, values = numbers.alike(left, [(_INT, 1), (_INT, 1), (_DOUBLE, size)], 1)
        runs.setdefault(size, []).append([tags.ravel(), values])
        left -= len(tags)
    parts = []
    for size, like in runs.items():
        tags, values = (np.concatenate(column) for column in zip(*like, strict=True))
        for block, own in mesh.cells(tags, values):
            if size == block.vertices.shape[1]:
                block = Block(block.shape, block.vertices)
            if size != block.nodes.shape[1]:
                raise InputError(
                    f"has {size} values on elements with {block.nodes.shape[1]} nodes; such an "
                    "interpolation scheme is not read, so export the values at the nodes"
                )
            parts.append(on_cell_nodes(mesh.points, block, own))
    return parts


def read(path: Path) -> Contents:
    """Return the steps of all the scalar views in the file."""
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = read_text(path).encode()
    sections = list(_sections(raw))
    heading = dict(sections).get("MeshFormat")
    if heading is None:
        raise InputError("is not in Gmsh's MSH 2 or 4.1; it has no $MeshFormat")
    number, storage, size = heading.split()[:3]
    version = int(float(number))
    binary = storage == b"1"
    little_endian = b"\x01\0\0\0" in heading
    known_version = version == 2 or float(number) == 4.1
    known_storage = not binary or (size == b"8" and little_endian)
    if not (known_version and known_storage):
        raise InputError(f"is in a form of MSH {number.decode()} that is not read; save it as 4.1")

    # A file may repeat its mesh before each step, and data belong to the mesh that precedes them.
    meshes: list[list[tuple[str, bytes]]] = [[]]
    views: dict[tuple[int, float | None], dict[tuple[str, str, int], list[_Data]]] = {}
    for name, body in sections:
        if name == "Nodes" and "Nodes" in dict(meshes[-1]) and (name, body) not in meshes[-1]:
            meshes.append([])
        if name in ("Nodes", "Elements") and (name, body) not in meshes[-1]:
            meshes[-1].append((name, body))
        elif name in _DATA and (data := _Data.of(name, body)).components == 1 and data.count:
            step = views.setdefault((data.step, data.time), {})
            step.setdefault((data.name, data.kind, len(meshes) - 1), []).append(data)

    @cache
    def mesh(index: int) -> _Mesh:
        return _Mesh(meshes[index], version, binary)

    def parts(index: int, data: list[_Data]) -> list[Part]:
        return _parts(mesh(index), data, binary)

    steps = []
    for (_, time), step in sorted(views.items(), key=lambda item: item[0][0]):
        fields = [
            Field(name, _DATA[kind], partial(parts, index, data))
            for (name, kind, index), data in step.items()
        ]
        steps.append(Step(time, ready(fields)))
    return Contents(steps)


def holds_data(path: Path) -> bool:
    """Tell a result from a bare mesh."""
    if not path.stat().st_size:
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return any(data.find(f"${kind}".encode()) >= 0 for kind in _DATA)


FORMAT = Format("an MSH file", read, (".msh",))
