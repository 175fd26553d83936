"""Lists of VTK files by time: ParaView's .pvd and .series."""

import json
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from ....problem import InputError
from ....problem.errors import within
from ....problem.input.text import read_text
from ..contents import Contents, Field, Format, Step, joined
from . import vtk_files

_SUFFIXES = (".pvd", ".series")


def _entries(path: Path) -> list[tuple[float | None, Path]]:
    if path.suffix.lower() == ".series":
        named = [(e.get("time"), e["name"]) for e in json.loads(read_text(path))["files"]]
    else:
        sets = ElementTree.parse(path).iter("DataSet")
        named = [(entry.get("timestep") or None, entry.attrib["file"]) for entry in sets]
    return [
        (None if time is None else float(time), path.parent / name.replace("\\", "/"))
        for time, name in named
    ]


def members(path: Path) -> set[Path]:
    """Return all files that belong to a series or an index; none for any other file."""
    try:
        if path.suffix.lower() in _SUFFIXES:
            files = [file for _, file in _entries(path)]
        elif path.suffix.lower() in vtk_files.INDEXES:
            files = vtk_files.linked(path)
        else:
            return set()
    except (OSError, ValueError, KeyError, TypeError, ElementTree.ParseError):
        return set()  # reading the file will say what is wrong with it
    found = {file.resolve() for file in files}
    if path.suffix.lower() in _SUFFIXES:
        indexes = [file for file in files if file.suffix.lower() in vtk_files.INDEXES]
        found.update(*map(members, indexes))
    return found


def _fields(files: list[Path]) -> list[Field]:
    pieces = []
    for file in files:
        with within(file.name):
            step, *more = vtk_files.read(file).steps
            if more:
                raise InputError("has steps of its own; give that file itself")
            pieces.append(step.fields())
    return joined(pieces)


def read(path: Path) -> Contents:
    by_time: dict[float | None, list[Path]] = {}
    for time, file in dict.fromkeys(_entries(path)):
        by_time.setdefault(time, []).append(file)
    return Contents([Step(time, partial(_fields, files)) for time, files in by_time.items()])


FORMAT = Format("a series of VTK files", read, _SUFFIXES, native=True)
