"""The .bp folders of dolfinx's VTXWriter: an ADIOS2 block for each rank at each step."""

from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ....problem import InputError
from ....problem.errors import MissingDependencyError
from ..contents import Contents, Field, Format, Location, Part, Step
from ..shapes import Block
from .vtk_data import SHAPES

_NOT_FIELDS = ("TIME", "vtkOriginalPointIds", "vtkGhostType")


def _blocks(file: Any, name: str, step: int) -> list[Any]:
    """Return a variable's block from each rank. A mesh that is reused is stored only once."""
    step = min(step, int(file.available_variables()[name]["AvailableStepsCount"]) - 1)
    count = len(file.engine.blocks_info(name, step))
    return [file.read(name, block_id=rank, step_selection=[step, 1]) for rank in range(count)]


def _parts(file: Any, name: str, on: Location, step: int) -> list[Part]:
    shape = SHAPES[int(np.ravel(file.read("types", step_selection=[0, 1]))[0])]
    geometry, cells, values = (_blocks(file, n, step) for n in ("geometry", "connectivity", name))
    marks = ids = [None] * len(values)
    if "vtkGhostType" in file.available_variables():
        marks = [block.ravel() != 0 for block in _blocks(file, "vtkGhostType", step)]
        ids = [block.ravel() for block in _blocks(file, "vtkOriginalPointIds", step)]
    parts = []
    for points, rows, own, ghosts, numbers in zip(geometry, cells, values, marks, ids, strict=True):
        if not rows.size:
            continue
        blocks = [Block(shape, rows[:, 1:])]  # each row starts with its length
        parts.append(Part(points, blocks, own.ravel(), ghost_points=ghosts, point_ids=numbers))
    return parts


def _fields(file: Any, layout: ElementTree.Element, step: int) -> list[Field]:
    places: dict[str, Location] = {"PointData": "points", "CellData": "cells"}
    fields = []
    for tag, on in places.items():
        for array in layout.iterfind(f".//{tag}/DataArray"):
            name = array.attrib["Name"]
            if name in _NOT_FIELDS or name not in file.available_variables():
                continue
            counts = file.engine.blocks_info(name, 0)[0]["Count"].split(",")
            if len(counts) == 1 or int(counts[1]) == 1:
                fields.append(Field(name, on, partial(_parts, file, name, on, step)))
    return fields


def read(path: Path) -> Contents:
    try:
        import adios2
    except ImportError:
        raise MissingDependencyError(
            f"{path.name}: reading .bp needs adios2; install the `adios` extra, or run "
            "`pip install adios2`"
        ) from None
    settings = adios2.Adios().declare_io("result")
    # By default, ADIOS2 waits for the rest of a file that was cut off.
    settings.set_parameter("OpenTimeoutSecs", "1")
    settings.add_transport("File", {"Library": "fstream"})
    file = adios2.FileReader(settings, str(path))
    if "vtk.xml" not in file.available_attributes() or "step" not in file.available_variables():
        raise InputError("holds no finished step of a VTXWriter; write it with one, and close that")
    layout = ElementTree.fromstring("".join(file.read_attribute_string("vtk.xml")))
    count = int(file.available_variables()["step"]["AvailableStepsCount"])
    times = np.ravel(file.read("step", step_selection=[0, count]))
    return Contents([Step(time, partial(_fields, file, layout, i)) for i, time in enumerate(times)])


FORMAT = Format("an ADIOS2 result", read, (".bp", ".bp4", ".bp5"), native=True)
