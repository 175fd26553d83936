"""Case files: TOML to `Problem` or `Fin`, and back to plain data."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..conditions import BOUNDARY_UNITS, Boundary, Transient
from ..data import Data
from ..errors import InputError, bad_value, suggest, within
from ..fin import Fin
from ..layer import Layer
from ..model import Problem
from . import limits
from .columns import read_columns
from .text import read_text
from .units import convert

type Case = Problem | Fin

_TABLES: dict[str, Any] = {
    "inner": Boundary,
    "outer": Boundary,
    "base": Boundary,
    "transient": Transient,
}
_GEOMETRY = ("shape", "inner_radius")
_MISPLACED = {
    "outer_radius": "the outer radius follows from the layers (for a fin, from its length)",
    "case": "this looks like a study file, which the study command runs",
}
_TABLE_FILES = (".csv", ".tsv", ".txt", ".dat")
_TOML_HINTS = (
    (r"=\s*[-+]?\d+,\d", "write decimals with a point"),
    (r"\d[dD][-+]?\d", "write an exponent with e"),
    (r"[\u201c\u201d\u2018\u2019]", "use straight quotes"),
    (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "put a digit on both sides of the point"),
    (r'"[^"]*\\', "write a path with / or in single quotes"),
    (r"^\s*\[\w+\]", "a table may stand only once; each layer is [[layers]]"),
    (r"=[^\"'#]*[A-Za-z(*]", "put text, units and expressions in quotes"),
)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file. A syntax error quotes its line."""
    text = read_text(path, limits.CASE_FILE_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()
        hint = next((f"; {hint}" for sign, hint in _TOML_HINTS if re.search(sign, line)), "")
        raise InputError(f"is not valid TOML: {error}: {line[:80]!r}{hint}") from None


def known_keys(table: object, keys: Iterable[str], required: Iterable[str] = ()) -> dict[str, Any]:
    """Return ``table`` with its keys in lower case. Refuse unknown, doubled and missing ones."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys, not {table!r:.60}")
    keys, result = list(keys), {}
    for key, value in table.items():
        if key.lower() not in keys:
            mend = _MISPLACED.get(key.lower()) or suggest(key, keys)
            raise bad_value(key, value, f"unknown key; {mend}")
        if key.lower() in result:
            raise bad_value(key, value, "is given twice; keep one")
        result[key.lower()] = value
    if missing := [key for key in required if key not in result]:
        raise InputError(f"add {' and '.join(missing)}, which it needs")
    return result


def _read_table(path: Path, key: str) -> list[list[float]]:
    """Read the two columns of a boundary table or a k_table, in the units of their header."""
    table = read_columns(path)
    if len(table.header) != 2:
        raise InputError(f"has {len(table.header)} columns; a table needs exactly two")
    units = ("K", "") if key == "k_table" else ("degree", BOUNDARY_UNITS.get(key, "K"))
    position = r"t$|temp" if key == "k_table" else r"theta|angle|deg|θ"
    named = [bool(re.match(position, column.name, re.IGNORECASE)) for column in table.header]
    order = (1, 0) if named == [False, True] else (0, 1)
    columns = [
        convert(table.values[:, i], table.header[i].unit.strip("-") or unit, unit)
        for i, unit in zip(order, units, strict=True)
    ]
    rows: list[list[float]] = np.column_stack(columns).tolist()
    return rows


def _names_file(value: object) -> bool:
    return isinstance(value, str) and value.lower().endswith(_TABLE_FILES)


def table_files(data: object, folder: Path) -> list[Path]:
    """Return the files that the tables of a case file name."""
    if isinstance(data, Mapping | list):
        values = data.values() if isinstance(data, Mapping) else data
        return [path for value in values for path in table_files(value, folder)]
    return [folder / str(data)] if _names_file(data) else []


def inline_tables(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Replace every value that names a table file by the rows of that table."""
    result = dict(values)
    for key, value in values.items():
        if _names_file(value):
            with within(f"{key} = {value!r}"):
                result[key] = _read_table(folder / value, key)
    return result


def _build(kind: Any, table: object, folder: Path, **extra: Any) -> Any:
    own = [f for f in fields(kind) if f.name not in extra]
    required = [f.name for f in own if f.default is MISSING]
    return kind(
        **inline_tables(known_keys(table, [f.name for f in own], required), folder), **extra
    )


def case_from_dict(data: Mapping[str, Any], folder: Path = Path(), title: str = "") -> Case:
    """Build a case from the tables of a case file. Table files are looked for in ``folder``."""
    top = known_keys(data, ["title", "geometry", "layers", *_TABLES, "fin"])
    title = top.pop("title", title)
    if "fin" in top:
        if others := [key for key in top if key != "fin"]:
            raise InputError(f"a [fin] table stands alone; remove [{'], ['.join(others)}]")
        with within("[fin]"):
            fin: Fin = _build(Fin, top["fin"], folder, title=title)
        return fin
    if "geometry" not in top:
        raise InputError('add a [geometry] table, for instance with shape = "sphere"')
    if not isinstance(top.get("layers"), list):
        raise InputError("add a [[layers]] table, with double brackets, for each layer")
    with within("[geometry]"):
        parts = known_keys(top["geometry"], _GEOMETRY, ["shape"])
    layers = []
    for number, table in enumerate(top["layers"], 1):
        with within(f"layer {number}"):
            layers.append(_build(Layer, table, folder))
    for name, kind in _TABLES.items():
        if name in top:
            with within(f"[{name}]"):
                parts[name] = _build(kind, top[name], folder)
    return Problem(layers=layers, title=title, **parts)


def load_case(path: str | Path) -> Case:
    """Read a case file. Any fault raises `InputError` with the file, the key and the mend."""
    path = Path(path)
    with within(path):
        return case_from_dict(read_toml(path), path.parent, path.stem)


def _plain(part: Any) -> dict[str, Any]:
    values = {f.name: getattr(part, f.name) for f in fields(part) if f.name != "title"}
    defaults = {f.name: f.default for f in fields(part)}
    return {
        key: value.source if isinstance(value, Data) else list(value) if key == "times" else value
        for key, value in values.items()
        if value != defaults[key]
    }


def case_to_dict(case: Case) -> dict[str, Any]:
    """Return the tables of a case file for ``case``, in SI units and with tables inline."""
    data: dict[str, Any] = {"title": case.title} if case.title else {}
    if isinstance(case, Fin):
        return data | {"fin": _plain(case)}
    data["geometry"] = {key: getattr(case, key) for key in _GEOMETRY}
    data["layers"] = [_plain(layer) for layer in case.layers]
    return data | {name: _plain(part) for name in _TABLES if (part := getattr(case, name))}
