"""Reading other solvers' result files: what meshio reads, and tables of points."""

import io
import re
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...problem import InputError
from ...problem.errors import within
from ...problem.input.columns import read_columns
from ...problem.input.units import convert
from .point_tables import from_table
from .reading import Reading, choose_field, pick_time
from .result import Result

_MESH_FORMATS = {
    **{f".{name}": name for name in ("vtu", "vtk", "xdmf", "med")},
    **dict.fromkeys([".e", ".exo", ".ex2", ".exodus"], "exodus"),
    ".xmf": "xdmf",
    ".msh": "gmsh",
}
SUFFIXES = (*_MESH_FORMATS, ".pvd", ".pvtu", ".csv", ".tsv", ".txt", ".dat")


def dimension(cell_type: str) -> int:
    for number, words in enumerate(["vertex", "line|curve", "triangle|quad|polygon"]):
        if re.search(words, cell_type.lower()):
            return number
    return 3


def from_mesh(mesh: Any, reading: Reading) -> Result:
    """Take the temperature from a meshio mesh: on its nodes, or else at its cells' centres."""

    def scalar(name: str, values: Any) -> bool:
        return np.size(values) == len(values) and not re.match(r"gmsh:|vtk|region$", name)

    top = max((dimension(block.type) for block in mesh.cells), default=0)
    own = [i for i, block in enumerate(mesh.cells) if top and dimension(block.type) == top]
    nodal = {name: values for name, values in mesh.point_data.items() if scalar(name, values)}
    celled = {
        name: parts for name, parts in mesh.cell_data.items() if own and scalar(name, parts[own[0]])
    }
    name = choose_field([*nodal, *celled], reading.field)
    points = convert(mesh.points, reading.length_unit or "m", "m")
    unit = reading.temperature_unit or "K"
    if name not in nodal:
        centres = np.vstack([points[mesh.cells[i].data].mean(axis=1) for i in own])
        values = np.concatenate([np.ravel(celled[name][i]) for i in own])
        return Result(
            centres, convert(values, unit, "K"), notes=("values on cells, taken at their centres",)
        )
    blocks = [mesh.cells[i] for i in own]
    cells = {
        kind: np.vstack([b.data for b in blocks if b.type == kind])
        for kind in {b.type: 0 for b in blocks}
    }
    return Result(points, convert(nodal[name], unit, "K"), cells)


def _read_exodus(path: Path, time: float | None) -> Any:
    """meshio takes the first time step of an Exodus file, which is seldom the one that is meant."""
    import meshio
    import netCDF4

    mesh = meshio.exodus.read(str(path))
    with netCDF4.Dataset(path) as data:
        variables = data.variables
        times = (
            np.ma.filled(variables["time_whole"][:], 0.0).tolist()
            if "time_whole" in variables
            else []
        )
        if len(times) > 1:  # a steady run stores its start first and its solution last
            step = -1 if time is None else times.index(pick_time(times, time))
            names = netCDF4.chartostring(np.ma.filled(variables["name_nod_var"][:], b""))
            mesh.cell_data = {}
            mesh.point_data = {
                str(name): np.array(variables[f"vals_nod_var{i}"][step])
                for i, name in enumerate(names, 1)
            }
    return mesh


def _read_xdmf(path: Path, time: float | None) -> Any:
    """Read one grid, or one step of a series as meshio and dolfinx write it."""
    import meshio

    steps = {
        float(clock.attrib["Value"]): grid
        for grid in ElementTree.parse(path).iter("Grid")
        if (clock := grid.find("Time")) is not None
    }
    if not steps:
        return meshio.xdmf.read(str(path))
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        points, cells = reader.read_points_cells()
        chosen = pick_time(list(steps), time if len(steps) > 1 or any(steps) else None)
        _, point_data, cell_data = reader.read_data(list(steps).index(chosen))
    return meshio.Mesh(points, cells, point_data, cell_data)


def _read_vtu(path: Path, time: float | None) -> Any:
    """meshio refuses version 2 of the format, which differs only in the order of a cell's nodes."""
    import meshio

    with path.open("rb") as stream:
        head = stream.read(1024)
        older = re.sub(rb'(<VTKFile[^>]*version=")2\.\d', rb"\g<1>1.0", head)
        if older == head:
            return meshio.vtu.read(str(path))
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "a.vtu").write_bytes(older + stream.read())
            return meshio.vtu.read(str(Path(folder) / "a.vtu"))


def _read_mesh(path: Path, time: float | None) -> Any:
    import meshio

    suffix = path.suffix.lower()
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            if suffix == ".pvd":
                sets = ElementTree.parse(path).iter("DataSet")
                files = {float(entry.get("timestep", 0)): entry.attrib["file"] for entry in sets}
                return _read_mesh(path.parent / files[pick_time(list(files), time)], time)
            if suffix == ".pvtu":
                piece, *more = ElementTree.parse(path).iter("Piece")
                if more:
                    raise InputError("is split into pieces; save it as one VTU file")
                return _read_mesh(path.parent / piece.attrib["Source"], time)
            special = {"exodus": _read_exodus, "xdmf": _read_xdmf, "vtu": _read_vtu}.get(
                _MESH_FORMATS[suffix]
            )
            return (
                special(path, time)
                if special
                else getattr(meshio, _MESH_FORMATS[suffix]).read(str(path))
            )
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in its reader
        why = f" ({str(error)[:200]})" if str(error) else ""
        raise InputError(f"cannot be read as a {suffix} file{why}") from None


def read_result(path: Path, reading: Reading) -> Result:
    """Read one result file. Its suffix tells a mesh from a table."""
    with within(path):
        if path.suffix.lower() not in (*_MESH_FORMATS, ".pvd", ".pvtu"):
            return from_table(read_columns(path), reading)
        if not path.is_file():
            raise InputError("no such file")
        return from_mesh(_read_mesh(path, reading.time), reading)
