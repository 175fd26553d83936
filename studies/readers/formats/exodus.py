"""Exodus II, as MOOSE and Sierra write it, whole or in Nemesis pieces such as out.e.4.0.

The netCDF arrays are read here. VTK's reader rounds the coordinates to single precision, and
returns arbitrary numbers, without complaint, for the files that meshio writes.
"""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....problem import InputError
from ....problem.arrays import Array
from ..contents import Contents, Field, Format, Part, Step, joined
from ..shapes import Block

_SUFFIXES = (".e", ".exo", ".ex2", ".exii", ".exodus", ".g", ".gen", ".nem")
_ENDING = rf"(?i)({'|'.join(map(re.escape, _SUFFIXES))})(-s\.?\d+)?"
_PIECE = r"\.(\d+)\.(\d+)"  # the number of pieces, and this one's
_SHAPES = {
    "SPHERE|CIRCLE|NODE|POINT": "vertex",
    "EDGE|BAR|BEAM|TRUSS|LINE|SHELL2$": "line",
    "TRI": "triangle",
    "QUAD|SHELL": "quad",
    "TET": "tetra",
    "PYR": "pyramid",
    "WEDGE": "wedge",
    "HEX": "hexahedron",
}
_CLASSIC = (b"CDF\x01", b"CDF\x02")


def pieces(path: Path) -> list[Path]:
    """Return all Nemesis pieces, given one of them or the name that they share."""
    whole = re.sub(f"{_PIECE}$", "", path.name)
    if not re.search(f"{_ENDING}$", whole) or not path.parent.is_dir():
        return []
    if whole == path.name and path.exists():
        return []
    pattern = re.escape(whole) + _PIECE
    found = {p: match for p in path.parent.iterdir() if (match := re.fullmatch(pattern, p.name))}
    counts = {int(match[1]) for p, match in found.items() if p == path or path not in found}
    if len(counts) > 1:
        raise InputError("has pieces from runs on different numbers of processes; give one piece")
    files = sorted(p for p, match in found.items() if int(match[1]) in counts)
    if files and len(files) not in counts:
        raise InputError(f"is incomplete: there are {len(files)} of its {min(counts)} pieces")
    return files


def _open(path: Path) -> Any:
    import netCDF4
    from scipy.io import netcdf_file

    with path.open("rb") as stream:
        is_classic = stream.read(4) in _CLASSIC
    if is_classic:  # the netCDF library reads zeros beyond the end of such a file; SciPy objects
        try:
            netcdf_file(path, mmap=True).close()
        except (ValueError, IndexError, TypeError):
            raise InputError("is damaged or incomplete: it is shorter than it says") from None
    data = netCDF4.Dataset(path)
    data.set_auto_chartostring(False)
    return data


def _written(values: Any) -> Array:
    if np.ma.is_masked(values):
        raise InputError("is incomplete: some of its values were never written")
    return np.asarray(values)


def _names(data: Any, key: str) -> list[str]:
    rows: Any = np.ma.filled(data[key][:], b"") if key in data.variables else []
    return [row.tobytes().partition(b"\0")[0].decode("latin-1").strip() for row in rows]


def _points(data: Any) -> Array:
    if "coord" in data.variables:
        return _written(data["coord"][:]).T
    keys = [key for key in ("coordx", "coordy", "coordz") if key in data.variables]
    return np.column_stack([_written(data[key][:]) for key in keys])


def _block(data: Any, number: str) -> Block:
    connect = data[f"connect{number}"]
    kind = connect.elem_type.strip("\0 ").upper()
    for pattern, shape in _SHAPES.items():
        if re.match(pattern, kind):
            return Block(shape, np.asarray(connect[:], dtype=int) - 1)
    raise InputError(f"has elements of the type {kind}, which is not read; export it as VTU")


def _block_numbers(data: Any) -> list[str]:
    if any(key.startswith("facconn") for key in data.variables):
        raise InputError("has polyhedra, which are not read from Exodus; export it as VTU")
    return [match[1] for key in data.variables if (match := re.fullmatch(r"connect(\d+)", key))]


def _nodal(data: Any, variable: int, step: int) -> list[Part]:
    if "vals_nod_var" in data.variables:  # older files keep all variables in one array
        values = data["vals_nod_var"][step, variable - 1]
    else:
        values = data[f"vals_nod_var{variable}"][step]
    blocks = [_block(data, number) for number in _block_numbers(data)]
    return [Part(_points(data), blocks, _written(values))]


def _elemental(data: Any, keys: dict[str, str], step: int) -> list[Part]:
    values = np.concatenate([_written(data[key][step]) for key in keys.values()])
    return [Part(_points(data), [_block(data, number) for number in keys], values)]


def _piece_fields(data: Any, step: int) -> list[Field]:
    fields = [
        Field(name, "points", partial(_nodal, data, variable, step))
        for variable, name in enumerate(_names(data, "name_nod_var"), 1)
    ]
    numbers = _block_numbers(data)
    for variable, name in enumerate(_names(data, "name_elem_var"), 1):
        keys = {
            n: key for n in numbers if (key := f"vals_elem_var{variable}eb{n}") in data.variables
        }
        notes: tuple[str, ...] = ()
        if len(keys) < len(numbers):
            notes = (f"{name} is on only {len(keys)} of the {len(numbers)} element blocks",)
        if keys:
            fields.append(Field(name, "cells", partial(_elemental, data, keys, step), notes=notes))
    return fields


def _fields(files: list[Any], step: int) -> list[Field]:
    return joined(_piece_fields(data, step) for data in files)


def _times(data: Any) -> list[float]:
    if "time_whole" not in data.variables:
        return []
    return [float(time) for time in np.ma.filled(data["time_whole"][:], 0.0)]


def read(path: Path) -> Contents:
    files = [_open(piece) for piece in pieces(path) or [path]]
    times = _times(files[0])
    if any(_times(data) != times for data in files):
        raise InputError("is incomplete: its pieces do not hold the same times")
    steps = [Step(time, partial(_fields, files, step)) for step, time in enumerate(times)]
    later = path.with_name(f"{path.name}-s002")
    if later.exists():
        note = f"the run goes on with another mesh in {later.name}, which is a result of its own"
        return Contents(steps, notes=(note,))
    return Contents(steps)


def _recognises(path: Path, head: str) -> bool:
    return bool(re.search(f"{_ENDING}({_PIECE})?$", path.name))


FORMAT = Format("an Exodus file", read, _SUFFIXES, _recognises, native=True)
