"""XDMF, as dolfinx, FEniCS and meshio write it.

Such a file keeps each function in a series of its own, and points to the mesh from there. VTK and
meshio both lose functions or times on the way, so unstructured grids are read here.
"""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ....problem import InputError
from ....problem.arrays import Indices
from ..contents import Contents, Field, Format, Location, Part, Step, joined
from ..shapes import Block, shape_of, vertex_count
from . import vtk_files

_SHAPES = {
    "polyvertex": "vertex",
    "polyline": "line",
    "edge": "line",
    "tri": "triangle",
    "tet": "tetra",
    "hex": "hexahedron",
}
# The codes in a mixed topology, with the number of nodes. Where that is 0, the file gives it.
_MIXED = {
    1: ("vertex", 0),
    2: ("line", 0),
    3: ("polygon", 0),
    4: ("triangle", 3),
    5: ("quad", 4),
    6: ("tetra", 4),
    7: ("pyramid", 5),
    8: ("wedge", 6),
    9: ("hexahedron", 8),
    34: ("line", 3),
    35: ("quad", 9),
    36: ("triangle", 6),
    37: ("quad", 8),
    38: ("tetra", 10),
    39: ("pyramid", 13),
    40: ("wedge", 15),
    41: ("wedge", 18),
    48: ("hexahedron", 20),
    49: ("hexahedron", 24),
    50: ("hexahedron", 27),
}
_CENTRES: dict[str, Location] = {"node": "points", "cell": "cells"}


def _topology_type(topology: Element) -> str:
    return (topology.get("TopologyType") or topology.get("Type") or "").lower()


def _number_type(item: Element) -> str:
    return (item.get("NumberType") or item.get("DataType") or "float").lower()


def _mixed(entries: Indices) -> list[Block]:
    """Return the cells of a mixed topology, in which each starts with the code of its type."""
    runs: list[tuple[str, int, list[list[int]]]] = []
    numbers = entries.tolist()
    at = 0
    while at < len(numbers):
        shape, size = _MIXED[numbers[at]]
        at += 1
        if not size:
            size = max(numbers[at], 1)
            at += 1
        if not runs or runs[-1][:2] != (shape, size):
            runs.append((shape, size, []))
        runs[-1][2].append(numbers[at : at + size])
        at += size
    return [Block(shape, np.array(rows)) for shape, _, rows in runs]


class _Document:
    """The XML tree of a file, with the arrays to which it points."""

    def __init__(self, path: Path) -> None:
        self.folder = path.parent
        self.root = ElementTree.parse(path).getroot()

    def _find(self, xpath: str) -> Element:
        """Return the element at an XPath."""
        # The first match is taken anyway, and ElementTree counts positions in another way.
        relative = "." + re.sub(r"^/Xdmf|\[1\]", "", xpath.strip())
        found = self.root.find(relative)
        if found is None:
            raise InputError(f"is damaged: it refers to {xpath[:100]}, which it does not hold")
        return found

    def _target(self, element: Element) -> Element:
        """Return what an element refers to. The path is in its Reference, or else in its text."""
        if element.attrib["Reference"] == "XML":
            return self._find(element.text or "")
        return self._find(element.attrib["Reference"])

    def _child(self, grid: Element, tag: str) -> Element:
        """Return a grid's Topology or Geometry: its own, or that to which it points."""
        own = grid.find(tag)
        if own is not None:
            if own.get("Reference") is None:
                return own
            return self._target(own)
        for include in grid.iterfind("{*}include"):
            pointer = include.get("xpointer", "")
            if tag in pointer and pointer.startswith("xpointer("):
                holder = re.sub(rf"/(\*\[self::.*|{tag}.*)$", "", pointer[len("xpointer(") : -1])
                return self._child(self._find(holder), tag)
        raise InputError(f"has a grid without a {tag}; write the mesh into the same file")

    def _array(self, item: Element) -> Any:
        """Return the numbers of a DataItem, from HDF5, from its own text, or from a binary file."""
        if item.get("Reference"):
            return self._array(self._target(item))
        text = (item.text or "").strip()
        storage = item.get("Format", "XML").upper()
        if storage == "HDF":
            import h5py

            name, _, inside = text.rpartition(":")
            if not (self.folder / name).is_file():
                raise InputError(f"is incomplete: {name} is missing")
            with h5py.File(self.folder / name, "r") as file:
                return file[inside][()]
        shape = [int(size) for size in item.attrib["Dimensions"].split()]
        if storage == "XML":
            return np.array(text.split(), dtype=float).reshape(shape)
        order = ">" if item.get("Endian") == "Big" else "<"
        kind = f"{order}{_number_type(item)[0]}{item.get('Precision', '4')}"
        offset = int(item.get("Seek", 0))
        return np.fromfile(self.folder / text, kind, np.prod(shape), offset=offset).reshape(shape)

    def _blocks(self, topology: Element) -> list[Block]:
        """Return the cells of a Topology."""
        name = _topology_type(topology)
        entries = self._array(topology[0]).astype(int) - int(topology.get("BaseOffset", 0))
        if name == "mixed":
            return _mixed(entries.ravel())
        word, _, size = name.partition("_")
        shape = _SHAPES.get(word) or shape_of(word)
        if entries.ndim == 1:
            width = size or topology.get("NodesPerElement") or vertex_count(shape)
            entries = entries.reshape(-1, int(width))
        return [Block(shape, entries)]

    def _parts(self, grid: Element, attribute: Element) -> list[Part]:
        """Return the values of an Attribute, with the points and cells of its grid."""
        if attribute.get("ItemType") == "FiniteElementFunction":
            raise InputError("is a checkpoint, which is not read; write T with XDMFFile.write")
        geometry = self._child(grid, "Geometry")
        layout = geometry.get("GeometryType") or geometry.get("Type") or "XYZ"
        columns = [self._array(item) for item in geometry.iterfind("DataItem")]
        if "_" in layout:
            points = np.column_stack([column.ravel() for column in columns])
        else:
            points = columns[0].reshape(-1, len(layout))
        blocks = self._blocks(self._child(grid, "Topology"))
        return [Part(points, blocks, self._array(attribute[0]).ravel())]

    def fields(self, grid: Element) -> list[Field]:
        """Return the scalar attributes of a grid."""
        found = []
        for attribute in grid.iterfind("Attribute"):
            on = _CENTRES.get(attribute.get("Center", "Node").lower())
            if attribute.get("ItemType") == "FiniteElementFunction":
                on = "points"
            kind = attribute.get("AttributeType") or attribute.get("Type") or "Scalar"
            if on is not None and kind.lower() == "scalar":
                parts = partial(self._parts, grid, attribute)
                integer = _number_type(attribute[0]) != "float"
                found.append(Field(attribute.attrib["Name"], on, parts, integer=integer))
        return found

    def grids(self, holder: Element, time: float | None) -> Iterator[tuple[float | None, Element]]:
        """Yield each plain grid below ``holder``, with its time."""
        children = holder.findall("Grid")
        times: list[float | None] = [time] * len(children)
        clock = holder.find("Time")
        if clock is not None and len(clock):
            numbers = self._array(clock[0]).ravel()
            if clock.get("TimeType") == "HyperSlab":  # the start, the step and the count
                numbers = numbers[0] + numbers[1] * np.arange(numbers[2])
            times = list(numbers)
        for grid, own_time in zip(children, times, strict=True):
            clock = grid.find("Time")
            if clock is not None and "Value" in clock.attrib:
                own_time = float(clock.attrib["Value"])
            if grid.find("Grid") is None:
                yield own_time, grid
            else:
                yield from self.grids(grid, own_time)


def _fields(document: _Document, grids: list[Element]) -> list[Field]:
    """Grids with the same field are its pieces; one without it is no gap, but another function."""
    by_name: dict[tuple[str, Location], list[list[Field]]] = {}
    for grid in grids:
        for field in document.fields(grid):
            by_name.setdefault((field.name, field.on), []).append([field])
    return [field for pieces in by_name.values() for field in joined(pieces)]


def read(path: Path) -> Contents:
    """Return the steps of the file. One with structured grids or computed items is left to VTK."""
    document = _Document(path)
    structured = any("mesh" in _topology_type(t) for t in document.root.iter("Topology"))
    computed = any(
        item.get("ItemType", "Uniform") != "Uniform" for item in document.root.iter("DataItem")
    )
    if structured or computed:
        return vtk_files.read(path)
    by_time: dict[float | None, list[Element]] = {}
    for domain in document.root.iterfind("Domain"):
        for time, grid in document.grids(domain, None):
            if grid.find("Attribute") is not None:
                by_time.setdefault(time, []).append(grid)
    return Contents([Step(t, partial(_fields, document, grids)) for t, grids in by_time.items()])


FORMAT = Format("an XDMF file", read, (".xdmf", ".xmf"), native=True)
