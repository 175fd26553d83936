"""Reading other solvers' result files: what meshio reads, and tables of points."""

import io
import re
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..problem import InputError
from ..problem.arrays import Array
from ..problem.columns import Column, Columns, read_columns
from ..problem.errors import bad_value, suggest, within
from ..problem.units import convert
from .cells import dimension
from .results_in import Result

_MESH_FORMATS = {
    **{f".{name}": name for name in ("vtu", "vtk", "xdmf", "med")},
    **dict.fromkeys([".e", ".exo", ".ex2", ".exodus"], "exodus"),
    ".xmf": "xdmf",
    ".msh": "gmsh",
}
_COORDINATES = {
    "x": r"(x|points?0|(coord|coordinates?|position)[x0])(location|coord|coordinate|position)?",
    "y": r"(y|points?1|(coord|coordinates?|position)[y1])(location|coord|coordinate|position)?",
    "z": r"(z|points?2|(coord|coordinates?|position)[z2])(location|coord|coordinate|position)?",
    "r": r"r|rho|radius",
    "theta": r"(theta|θ|angle)(deg|rad)?",
}
_TEMPERATURE = r"(nodal|static)?temp(erature)?[kc]?|t[kc]|nt(11)?|ndtemp|tfem"
_COUNTERS = r"(node|cell|point)?(number|no|id|label|index)?"


@dataclass(frozen=True)
class Reading:
    """How to read result files. A unit given here overrides that in a file's header."""

    field: str | None = None
    length_unit: str | None = None
    temperature_unit: str | None = None
    time: float | None = None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _choose_field(names: Sequence[str], wanted: str | None) -> str:
    if wanted is not None:
        found = [name for name in names if name == wanted]
        found = found or [name for name in names if _key(name) == _key(wanted)]
        if not found:
            raise bad_value("field", wanted, f"is not in the file; {suggest(wanted, names)}")
        return found[0]
    names = list(dict.fromkeys(names))
    for pattern in (rf"t|{_TEMPERATURE}", r"uh?|solution", ".*"):
        found = [name for name in names if re.fullmatch(pattern, _key(name))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"holds the fields {', '.join(found[:12])}; name the temperature with --field"
            )
    raise InputError("holds no field of temperatures")


def _pick_time(times: Sequence[float], wanted: float | None) -> float:
    """Return the time, among those in a file, that is to be graded."""
    known = sorted(set(times))
    if wanted is None and len(known) == 1:
        return known[0]
    near = [t for t in known if wanted is not None and abs(t - wanted) <= 1e-6 * wanted]
    if not near:
        listed = ", ".join(f"{t:g}" for t in known[:12]) + ", ..." * (len(known) > 12)
        if wanted is None:
            raise InputError(f"holds several times ({listed}), and the case is steady; export one")
        raise InputError(
            f"holds no result at t = {wanted:g} s, only at {listed}; choose with --time"
        )
    return min(near, key=lambda t: abs(t - (wanted or 0)))


def _time_column(header: Sequence[Column]) -> int | None:
    """A lone t is the temperature. Beside another temperature, it is the time."""
    keys = [_key(column.name) for column in header]
    if "time" in keys:
        return keys.index("time")
    plain = [i for i, key in enumerate(keys) if key == "t" and header[i].time is None]
    timed = [i for i in plain if header[i].unit == "s"]
    other = len(plain) > 1 or any(re.fullmatch(rf"{_TEMPERATURE}|treference", key) for key in keys)
    timed = timed or [i for i in plain if other and header[i].name == "t"]
    if len(timed) > 1 or (len(plain) > 1 and not timed):
        raise InputError("has two columns called t; call them time and T")
    return timed[0] if timed else None


def _named(table: Columns) -> tuple[list[Column], tuple[str, ...]]:
    if any(column.name for column in table.header):
        return table.header, ()
    width = len(table.header)
    if width > 4:
        raise InputError(
            f"has {width} columns and no header that fits them; name them, as in x,y,z,T"
        )
    names = [*"xyz"[: width - 1], "T"]
    return [Column(name) for name in names], (
        f"no header, so the columns are taken as {', '.join(names)}",
    )


def _from_table(table: Columns, reading: Reading) -> Result:
    (header, notes), rows = _named(table), table.values
    clock = _time_column(header)
    if clock is not None:
        times = convert(rows[:, clock], header[clock].unit or "s", "s")
        rows = rows[times == _pick_time(np.unique(times).tolist(), reading.time)]
    places = {
        axis: next((i for i, c in enumerate(header) if re.fullmatch(pattern, _key(c.name))), None)
        for axis, pattern in _COORDINATES.items()
    }
    taken = [clock, *places.values()]
    rest = [
        i
        for i, c in enumerate(header)
        if i not in taken and not re.fullmatch(_COUNTERS, _key(c.name))
    ]
    name = _choose_field([header[i].name for i in rest], reading.field)
    stamped = {header[i].time: i for i in rest if header[i].name == name}
    known = [t for t in stamped if t is not None]
    column = stamped[_pick_time(known, reading.time) if known else None]
    stated = re.search(
        r"length unit[:,;\s]+\"?([^\s,;\"]+)", "\n".join(table.preamble), re.IGNORECASE
    )

    def length(axis: str) -> Array:
        if (i := places[axis]) is None:
            return np.zeros(len(rows))
        return convert(
            rows[:, i], reading.length_unit or header[i].unit or (stated[1] if stated else "m"), "m"
        )

    body_axis = None
    if places["r"] is not None and (i := places["theta"]) is not None:
        unit = header[i].unit or ("rad" if "rad" in header[i].name.lower() else "degree")
        theta = convert(rows[:, i], unit.replace("°", "degree"), "rad")
        if (
            not header[i].unit
            and "deg" not in header[i].name.lower()
            and unit != "rad"
            and 0 < rows[:, i].max() <= 3.15
        ):
            raise InputError(
                "theta runs only to 3.14, and is read in degrees; for radians, call it theta (rad)"
            )
        points, body_axis = [length("r") * np.sin(theta), length("r") * np.cos(theta)], "y"
    elif places["r"] is not None and places["x"] is None:
        points, body_axis = [length("r"), length("z" if places["z"] is not None else "y")], "y"
    elif any(places[axis] is not None for axis in "xyz"):
        points = [length(axis) for axis in "xyz"]
    else:
        found = ", ".join(column.name for column in header[:12])
        raise InputError(
            f"has no coordinates among its columns ({found}); name them x, y, z, or r, z, or "
            "r, theta"
        )
    values = convert(rows[:, column], reading.temperature_unit or header[column].unit or "K", "K")
    return Result(np.column_stack(points), values, axis=body_axis, notes=notes)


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
    name = _choose_field([*nodal, *celled], reading.field)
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
            step = -1 if time is None else times.index(_pick_time(times, time))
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
        chosen = _pick_time(list(steps), time if len(steps) > 1 or any(steps) else None)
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
                return _read_mesh(path.parent / files[_pick_time(list(files), time)], time)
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
            return _from_table(read_columns(path), reading)
        if not path.is_file():
            raise InputError("no such file")
        return from_mesh(_read_mesh(path, reading.time), reading)
