"""Case files: TOML to `Problem` or `Fin`, and back to plain data."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ..conditions import Boundary, Exact, Transient
from ..data import FUNCTION_MARK, Data
from ..errors import InputError, bad_value, suggest, within
from ..fin import Fin
from ..layer import Layer
from ..model import SIDES, Problem
from . import limits
from .keys import given_keys
from .table_files import inline_tables
from .text import read_text

type Case = Problem | Fin

CONDITION_TABLES: dict[str, Any] = dict.fromkeys(SIDES, Boundary) | {"transient": Transient}
PART_TABLES: dict[str, Any] = CONDITION_TABLES | {"exact": Exact}
GEOMETRY_KEYS = ("shape", "inner_radius", "height", "sector")
_MISPLACED = {
    "outer_radius": "the outer radius follows from the layers (for a fin, from its length)",
    "case": "this looks like a study file, which the study command runs",
}
# Signs in a line that is not valid TOML, and what to do about each.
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
        lines = text.split("\n")
        line = lines[-1].strip()
        if found := re.search(r"at line (\d+)", str(error)):
            line = lines[int(found[1]) - 1].strip()
        hint = next((f"; {hint}" for sign, hint in _TOML_HINTS if re.search(sign, line)), "")
        raise InputError(f"is not valid TOML: {error}: {line[:80]!r}{hint}") from None


def known_keys(table: object, keys: Iterable[str], required: Iterable[str] = ()) -> dict[str, Any]:
    """Return ``table`` with its keys in lower case. Refuse unknown, doubled and missing ones."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys, not {table!r:.60}")
    keys = list(keys)
    result = {}
    for key, value in table.items():
        if key.lower() not in keys:
            hint = _MISPLACED.get(key.lower()) or suggest(key, keys)
            raise bad_value(key, value, f"unknown key; {hint}")
        if key.lower() in result:
            raise bad_value(key, value, "is given twice; keep one")
        result[key.lower()] = value
    if missing := [key for key in required if key not in result]:
        raise InputError(f"add {' and '.join(missing)}, which it needs")
    return result


def _build(
    kind: Any, table: object, folder: Path, geometry: Mapping[str, Any], **extra: Any
) -> Any:
    """Make a ``kind`` of dataclass from a table with its keys, and from ``extra`` arguments."""
    own = [field for field in fields(kind) if field.name not in extra]
    required = [field.name for field in own if field.default is MISSING]
    given = known_keys(table, [field.name for field in own], required)
    return kind(**inline_tables(given, folder, geometry), **extra)


def case_from_dict(data: Mapping[str, Any], folder: Path = Path(), title: str = "") -> Case:
    """Build a case from the tables of a case file. Table files are looked for in ``folder``."""
    top = known_keys(data, ["title", "geometry", "layers", *PART_TABLES, "fin"])
    title = top.pop("title", title)
    if "fin" in top:
        if others := [key for key in top if key != "fin"]:
            raise InputError(f"a [fin] table stands alone; remove [{'], ['.join(others)}]")
        with within("[fin]"):
            fin: Fin = _build(Fin, top["fin"], folder, {}, title=title)
        return fin
    if "geometry" not in top:
        raise InputError('add a [geometry] table, for instance with shape = "sphere"')
    if not isinstance(top.get("layers"), list):
        raise InputError("add a [[layers]] table, with double brackets, for each layer")
    with within("[geometry]"):
        parts = known_keys(top["geometry"], GEOMETRY_KEYS, ["shape"])
    layers = []
    for number, table in enumerate(top["layers"], 1):
        with within(f"layer {number}"):
            layers.append(_build(Layer, table, folder, parts))
    for name, kind in PART_TABLES.items():
        if name in top:
            with within(f"[{name}]"):
                parts[name] = _build(kind, top[name], folder, parts)
    return Problem(layers=layers, title=title, **parts)


def load_case(path: str | Path) -> Case:
    """Read a case file into a `Problem` or a `Fin`.

    Args:
        path: The TOML file. Table files that it names are looked for beside it.

    Raises:
        InputError: With the file, the key, and what to do about it.
    """
    path = Path(path)
    with within(path):
        return case_from_dict(read_toml(path), path.parent, path.stem)


def _plain(part: Any) -> dict[str, Any]:
    """Return the keys that were given to a part of a case, as plain data."""
    table = given_keys(part)
    for key, value in table.items():
        if isinstance(value, Data):
            table[key] = value.source
        elif isinstance(value, tuple):
            table[key] = [own.source if isinstance(own, Data) else own for own in value]
    return table


def case_to_dict(case: Case) -> dict[str, Any]:
    """Return the tables of a case file for ``case``, in SI units and with tables inline."""
    data: dict[str, Any] = {}
    if case.title:
        data["title"] = case.title
    if isinstance(case, Fin):
        return data | {"fin": _plain(case)}
    data["geometry"] = {
        key: getattr(case, key) for key in GEOMETRY_KEYS if getattr(case, key) is not None
    }
    data["layers"] = [_plain(layer) for layer in case.layers]
    for name in PART_TABLES:
        if (part := getattr(case, name)) is not None:
            data[name] = _plain(part)
    return data


def holds_function(tables: Mapping[str, Any]) -> bool:
    """Tell whether a Python function was given anywhere in the ``tables`` of a case."""
    without_title = {key: value for key, value in tables.items() if key != "title"}
    return FUNCTION_MARK in repr(without_title)
