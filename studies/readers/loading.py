"""The way in: from a path or a mesh in memory to a `Result`."""

import gc
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...problem import InputError
from ...problem.errors import ShellheatError, bad_value, within
from .choice import choose
from .contents import Format
from .formats import format_of, is_result, meshio_mesh, vtk_data, vtk_series
from .isolation import isolated
from .names import listed
from .rates import is_rates_file, with_rates_beside
from .reading import Reading
from .result import Result


def load(item: Any, reading: Reading) -> Result:
    """Return the temperatures in ``item``, in m and K.

    Args:
        item: The path of a file or a folder, which also names the result; a meshio mesh; a pyvista
            data set; or a `Result`, which is returned as it is.
        reading: The field, the time and the units, where the user gives them.
    """
    if isinstance(item, Result):
        return item
    if isinstance(item, str | os.PathLike):
        name = os.fspath(item)
        path = Path(name).absolute()
        with within(name):
            if is_rates_file(path):
                raise InputError("holds heat rates; give the result file that it lies beside")
            kind = format_of(path)
            if kind.native:
                result = isolated(_read, kind, path, reading)
            else:
                result = _read(kind, path, reading)
            result = with_rates_beside(result, path)
        return replace(result, name=name)
    if hasattr(item, "GetClassName"):
        return choose(vtk_data.describe(item), reading)
    if hasattr(item, "point_data"):
        return choose(meshio_mesh.describe(item), reading)
    raise bad_value(
        "result", item, "give a Result, a meshio or pyvista mesh, or the path of a file"
    )


def _read(kind: Format, path: Path, reading: Reading) -> Result:
    try:
        return choose(kind.read(path), reading)
    except ShellheatError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in its reader
        plain = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # ADIOS2 writes in colour
        why = " ".join(plain.split())[:200] or type(error).__name__
        raise InputError(f"cannot be read as {kind.name}; it may be damaged ({why})") from None
    finally:
        if kind.native:
            gc.collect()  # closes the files, which the solver may want to write again


def find_result(stem: Path) -> Path:
    """Return the one result that a program wrote at ``stem``, with any suffix that is read.

    Companions do not count: the HDF5 file of an XDMF, Elmer's names, a log, the pieces of a series.
    Nor does a Gmsh mesh without data.
    """
    beside = []
    if stem.parent.is_dir():
        beside = sorted(
            path
            for path in stem.parent.iterdir()
            if path.name == stem.name or path.name.startswith(f"{stem.name}.")
        )
    found = [path for path in beside if is_result(path, stem.name)]
    pieces = {piece for path in found for piece in vtk_series.members(path)}
    found = [path for path in found if path.resolve() not in pieces]
    if any(path.suffix.lower() == ".frd" for path in found):  # CalculiX always writes a .dat too
        found = [path for path in found if path.suffix.lower() != ".dat"]
    if len(found) == 1:
        return found[0]
    if found:
        names = listed([path.name for path in found])
        raise InputError(f"{stem}: there are several results ({names}); write only one")
    for path in beside:
        with within(path):
            if path.is_file():
                format_of(path)  # names a format that is not read
    message = f"{stem}: no result was written there, with any suffix that is read"
    if beside:
        message += f"; there is only {listed([path.name for path in beside])}"
    raise InputError(message)
