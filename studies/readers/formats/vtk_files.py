"""Files that pyvista reads whole: VTK's own formats, EnSight and CGNS."""

import re
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ....problem import InputError
from ..contents import Contents, Field, Format, Step
from . import vtk_data

_XML = (".vtu", ".vtp", ".vts", ".vtr", ".vti")
INDEXES = (".pvtu", ".pvtp", ".pvts", ".pvtr", ".pvti", ".vtm", ".vtmb", ".vtpd")
_WITH_STEPS = (".vtkhdf", ".hdf", ".case", ".encas", ".cgns")
# pyvista knows no reader for the first two, and fails on an XDMF without times.
_OWN_READERS = {
    ".pvtp": ("vtkIOXML", "vtkXMLPPolyDataReader"),
    ".pvts": ("vtkIOXML", "vtkXMLPStructuredGridReader"),
    ".xdmf": ("vtkIOXdmf2", "vtkXdmfReader"),
    ".xmf": ("vtkIOXdmf2", "vtkXdmfReader"),
}
# foamToVTK starts each file with a comment such as <!-- case='pipe' region='region0' time='20'.
# In the legacy format, it starts with the time in single precision.
_FOAM_MARK = rb"<!-- (case|time)='|<DataSet name='internal'|TimeValue 1 1 float"


def linked(path: Path) -> list[Path]:
    """Return the files that an index of pieces, blocks or steps names."""
    names = [e.get("Source") or e.get("file") for e in ElementTree.parse(path).iter()]
    return [path.parent / name.replace("\\", "/") for name in names if name]


def _check_whole(path: Path) -> None:
    """VTK passes over a missing block, and over the end of a file that was cut off."""
    if not path.is_file():
        raise InputError(f"is incomplete: {path.name} is missing")
    if path.suffix.lower() in INDEXES:
        for piece in linked(path):
            _check_whole(piece)
    elif path.suffix.lower() in _XML:
        with path.open("rb") as stream:
            stream.seek(max(0, path.stat().st_size - 4096))
            if b"</VTKFile>" not in stream.read():
                raise InputError(f"is damaged or incomplete: {path.name} does not end as VTK's XML")


def _reader(path: Path) -> Any:
    import pyvista

    suffix = path.suffix.lower()
    if suffix in _OWN_READERS:
        module, name = _OWN_READERS[suffix]
        reader = getattr(import_module(f"vtkmodules.{module}"), name)()
        reader.SetFileName(str(path))
        return reader
    reader = pyvista.get_reader(path, force_ext=suffix.replace(".encas", ".case")).reader
    if suffix == ".vtk":  # or else only the first scalar is read
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
        _mark_the_end(reader, path)
    return reader


def _mark_the_end(reader: Any, path: Path) -> None:
    """Make a legacy text file that was cut off fail.

    Where such a file ends early, VTK leaves the rest of the array as it found it in memory. It does
    object to a word in place of a number, so an empty field is put after the text.
    """
    with path.open("rb") as stream:
        heading = [stream.readline() for _ in range(3)]
    if heading[2].strip().upper() == b"ASCII":
        reader.ReadFromInputStringOn()
        reader.SetInputString(path.read_text("utf-8", errors="replace") + "\n\nFIELD end 0\n")


def _times(reader: Any) -> list[float]:
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline

    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    return list(times or [])


def _fields_at(reader: Any, time: float) -> list[Field]:
    with vtk_data.complaints_refused():
        reader.UpdateTimeStep(time)
        output = reader.GetOutputDataObject(0)
        copy = output.NewInstance()  # the reader fills the same object again at the next step
        copy.DeepCopy(output)
    return vtk_data.fields(copy)


def read(path: Path) -> Contents:
    _check_whole(path)
    with path.open("rb") as stream:
        from_openfoam = bool(re.search(_FOAM_MARK, stream.read(1024)))
    with vtk_data.complaints_refused():
        reader = _reader(path)
        times = _times(reader)
        if len(times) > 1 or (times and path.suffix.lower() in (*_WITH_STEPS, ".xdmf", ".xmf")):
            return Contents([Step(time, partial(_fields_at, reader, time)) for time in times])
        reader.Update()
    return vtk_data.describe(reader.GetOutputDataObject(0), from_openfoam)


FORMAT = Format("a VTK file", read, (".vtk", *_XML, *INDEXES, *_WITH_STEPS), native=True)
