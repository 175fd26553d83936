"""The way in: from a path or a mesh in memory to a `Result`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...problem import InputError
from ...problem.errors import bad_value
from .reading import Reading
from .result import Result
from .result_files import SUFFIXES, from_mesh, read_result


def load(item: Any, reading: Reading) -> Result:
    """Return the temperatures in a file, a folder or a mesh. A path gives the result its name."""
    if isinstance(item, Result):
        return item
    if isinstance(item, str | Path):
        return replace(read_result(Path(item), reading), name=str(item))
    if not hasattr(item, "point_data"):
        raise bad_value("result", item, "give a Result, a meshio mesh or the path of a file")
    return from_mesh(item, reading)


def find_result(stem: Path) -> Path:
    """Return the one result that a program wrote at ``stem``, with whatever suffix."""
    found = [path for suffix in SUFFIXES if (path := Path(f"{stem}{suffix}")).exists()]
    if len(found) != 1:
        raise InputError(f"{stem}: expected one result file, and found {len(found)}")
    return found[0]
