"""CalculiX's .frd files."""

import re
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....problem import InputError
from ..contents import Contents, Field, Format, Part, Step, on_some_points
from . import vtk_data

# A block of results starts with its time and its number of nodes, in fixed columns, and its name.
_BLOCK = rb"  100C.{6}(.{12})(.{12}).*\n -4 +(\S+)"
_MESH_BLOCK = rb"    [23]C +(\d+) +(\d)\s"  # the number of nodes or elements, and their storage
_BINARY = 2  # the first code of a binary storage


def _on_set(field: Field, count: int) -> list[Part]:
    """Return a field that was written for a set of nodes. The reader gives the others a 0."""
    (part,) = field.parts()
    written = np.flatnonzero(part.values)
    if len(written) != count:
        raise InputError(f"holds {field.name} at only some nodes; write it without NSET")
    return [on_some_points(part.points, part.blocks, written, part.values[written])]


def _fields(reader: Any, index: int, counts: dict[tuple[float, str], int]) -> list[Field]:
    reader.set_active_time_point(index)
    grid = reader.read()
    del grid.point_data["original_node_ids"]
    fields = []
    for field in vtk_data.fields(grid):
        count = counts.get((reader.active_time_value, field.name), grid.n_points)
        if count < grid.n_points:
            note = f"{field.name} is written at {count:,} of the {grid.n_points:,} nodes"
            field = replace(field, parts=partial(_on_set, field, count), notes=(note,))
        fields.append(field)
    return fields


def read(path: Path) -> Contents:
    import pyvista_frd

    data = path.read_bytes()
    if not data[-64:].rstrip().endswith(b"9999"):
        raise InputError("is damaged or incomplete: it lacks the closing line 9999")
    blocks = re.findall(_BLOCK, data)
    counts = {(float(time), name.decode()): int(count) for time, count, name in blocks}
    mesh = re.findall(_MESH_BLOCK, data)
    if all(int(storage) < _BINARY for _, storage in mesh):
        stated = sum(int(count) for count, _ in mesh) + sum(int(count) for _, count, _ in blocks)
        if (found := data.count(b"\n -1")) != stated:
            raise InputError(f"is damaged: it has {found:,} records, and announces {stated:,}")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", r"\d+ cells? with")  # which the reader would skip
        reader = pyvista_frd.FRDReader(path)
    steps = enumerate(reader.time_values)
    return Contents([Step(time, partial(_fields, reader, i, counts)) for i, time in steps])


FORMAT = Format("a CalculiX result", read, (".frd",), native=True)
