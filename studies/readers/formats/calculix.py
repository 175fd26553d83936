"""CalculiX's .frd files."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

from ....problem import InputError
from ..contents import Contents, Field, Format, Step
from . import vtk_data


def _fields(reader: Any, index: int) -> list[Field]:
    reader.set_active_time_point(index)
    grid = reader.read()
    del grid.point_data["original_node_ids"]
    return vtk_data.fields(grid)


def read(path: Path) -> Contents:
    import pyvista_frd

    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 64))
        if not stream.read().rstrip().endswith(b"9999"):
            raise InputError("is damaged or incomplete: it lacks the closing line 9999")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", r"\d+ cells? with")  # which the reader would skip
        reader = pyvista_frd.FRDReader(path)
    times = reader.time_values
    return Contents([Step(time, partial(_fields, reader, i)) for i, time in enumerate(times)])


FORMAT = Format("a CalculiX result", read, (".frd",), native=True)
