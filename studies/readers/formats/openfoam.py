"""OpenFOAM cases, reconstructed or decomposed: the folder, a .foam file in it, or a time folder."""

import gzip
import re
from functools import partial
from pathlib import Path

from ....problem import InputError
from ....problem.input.units import NUMBER
from ..contents import Contents, Field, Format, Part, Step
from . import vtk_data

_HEADER_BYTES = 4096


def is_case(folder: Path) -> bool:
    """Tell whether a folder is that of a whole case."""
    return (folder / "system" / "controlDict").is_file() or (folder / "constant/polyMesh").is_dir()


def _time_folders(folder: Path) -> dict[float, Path]:
    """Return the folders that are named after a time, by that time."""
    folders = [path for path in folder.iterdir() if path.is_dir()]
    return {float(path.name): path for path in folders if re.fullmatch(NUMBER, path.name)}


def _header(path: Path) -> bytes:
    """Return the start of a field's file, which may be compressed."""
    if path.suffix == ".gz":
        with gzip.open(path) as compressed:
            return compressed.read(_HEADER_BYTES)
    with path.open("rb") as plain:
        return plain.read(_HEADER_BYTES)


def _scalar_fields(folder: Path) -> list[str]:
    """Return the names of the scalar fields in a time folder, or in its regions."""
    names = set()
    for path in [*folder.glob("*"), *folder.glob("*/*")]:
        if not path.is_file() or path.suffix in (".orig", ".bak"):
            continue
        if re.search(rb"class\s+volScalarField\s*;", _header(path)):
            names.add(path.name.removesuffix(".gz"))
    return sorted(names)


def _check_processors(case: Path, folder: Path, name: str) -> None:
    """Refuse a decomposed field if any processor lacks its part."""
    numbers = {int(path.name.removeprefix("processor")) for path in case.glob("processor[0-9]*")}
    for boundary in case.glob("processor[0-9]*/constant/**/boundary"):
        neighbours = re.findall(rb"neighbProcNo\s+(\d+)", boundary.read_bytes())
        numbers.update(map(int, neighbours))
    for number in range(max(numbers) + 1):
        own = case / f"processor{number}" / folder.name
        if name not in _scalar_fields(own):
            raise InputError(f"is incomplete: {own.relative_to(case)} lacks {name}")


def _parts(case: Path, folder: Path, name: str) -> list[Part]:
    """Read one field of one time ``folder``, on the cells of the inner mesh."""
    from vtkmodules.vtkIOParallel import vtkPOpenFOAMReader

    reader = vtkPOpenFOAMReader()
    if folder.parent == case:
        reader.SetCaseType(reader.RECONSTRUCTED_CASE)
    else:
        _check_processors(case, folder, name)
        reader.SetCaseType(reader.DECOMPOSED_CASE)
    with vtk_data.complaints_refused():
        reader.SetFileName(str(case / "case.foam"))  # only marks the folder, and need not exist
        reader.SetCreateCellToPoint(False)
        reader.SetSkipZeroTime(False)
        reader.UpdateInformation()
        for i in range(reader.GetNumberOfPatchArrays()):
            patch = reader.GetPatchArrayName(i)
            reader.SetPatchArrayStatus(patch, int(patch.endswith("internalMesh")))
        reader.DisableAllCellArrays()
        reader.DisableAllPointArrays()
        reader.SetCellArrayStatus(name, 1)
        reader.UpdateTimeStep(float(folder.name))
    for field in vtk_data.fields(reader.GetOutput()):
        if (field.name, field.on) == (name, "cells"):
            return list(field.parts())
    raise InputError(f"is damaged or incomplete: {name} in {folder.name} does not fit the mesh")


def _fields(case: Path, folder: Path) -> list[Field]:
    """Return the scalar fields of one time ``folder``."""
    notes: tuple[str, ...] = ()
    if folder.parent != case:
        notes = ("it is read from the processor folders",)
    return [
        Field(name, "cells", partial(_parts, case, folder, name), own=True, notes=notes)
        for name in _scalar_fields(folder)
    ]


def read(path: Path) -> Contents:
    """Return the steps of a case, or the one step of a time folder."""
    case = path if is_case(path) else path.parent
    if not is_case(case):
        raise InputError("does not lie in an OpenFOAM case, beside constant and system")
    folders = _time_folders(case)
    if path in folders.values():
        return Contents([Step(float(path.name), partial(_fields, case, path))])
    if (case / "processor0").is_dir():
        folders = _time_folders(case / "processor0") | folders
    for collated in case.glob("processors[0-9]*"):
        if _time_folders(collated).keys() - folders.keys():
            raise InputError("has results in the collated format; run reconstructPar")
    if not any(folders):
        raise InputError("has no time folder after 0; run the solver first")
    return Contents([Step(time, partial(_fields, case, own)) for time, own in folders.items()])


def _recognises(path: Path, head: str) -> bool:
    is_time_folder = path.is_dir() and re.fullmatch(NUMBER, path.name)
    return is_case(path) or bool(is_time_folder and is_case(path.parent))


FORMAT = Format("an OpenFOAM case", read, (".foam", ".openfoam"), _recognises, native=True)
