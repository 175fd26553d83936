"""Study files: which case, what to sweep, and what to record."""

import copy
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...problem import Fin, InputError, Layer, Problem
from ...problem.errors import bad_value, closest, suggest, within
from ...problem.input import limits
from ...problem.input.casefile import (
    GEOMETRY_KEYS,
    PART_TABLES,
    Case,
    case_from_dict,
    case_to_dict,
    holds_function,
    known_keys,
    read_toml,
)
from ...problem.input.table_files import inline_tables, names_table_file, table_files
from ...problem.input.units import split_quantity
from ...problem.input.validators import choice
from .. import bundled
from .point import FLAGS, OPTIONS, POINT_LISTS, Task, check_record

# The keys of each table of a case file.
_KEYS = {"geometry": list(GEOMETRY_KEYS)} | {
    table: [field.name for field in fields(kind)]
    for table, kind in {"layers": Layer, "fin": Fin, **PART_TABLES}.items()
}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Plan:
    """A study as a list of independent tasks.

    Attributes:
        title: Heads the report.
        description: Opens the report.
        names: The swept keys.
        values: For each task, the values of those keys.
        tasks: One for each point.
        source: The tables of the study, with its case written out.
        inputs: The files that were read.
    """

    title: str
    description: str
    names: list[str]
    values: list[tuple[Any, ...]]
    tasks: list[Task]
    source: dict[str, Any]
    inputs: list[Path]


def _plain(value: Any) -> Any:
    """Return ``value`` with lists for its arrays, so that it can be saved and hashed in full."""
    if isinstance(value, np.ndarray | range):
        return np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, tuple):
        return tuple(_plain(item) for item in value)
    return value


def _flat(table: object, prefix: str = "") -> dict[str, Any]:
    """TOML reads outer.h = 1 as a nested table; make it one key again."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys, not {table!r:.60}")
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + re.sub(r"\[(\d+)\]", r".\1", key)
        # A table of values, such as { t = [...], values = [...] }, is one key's value.
        if isinstance(value, Mapping) and "values" not in map(str.lower, value):
            own = _flat(value, name + ".")
        else:
            own = {name.lower(): _plain(value)}
        if twice := set(own) & set(result):
            raise InputError(f"{twice.pop()} is given twice; keep one")
        result |= own
    return result


def _hint_for_unknown(key: str) -> str:
    """Return advice for a key that names no table of a case."""
    known = [*OPTIONS, *(f"{table}.{name}" for table, names in _KEYS.items() for name in names)]
    if in_tables := [own for own in known if own.endswith(f".{key}")]:
        return f"did you mean {' or '.join(map(repr, in_tables))}?"
    if close := closest(key, known):
        return f"did you mean {close!r}?"
    return f"name a key such as outer.h, one of {', '.join(OPTIONS)}, or a {{placeholder}} in [set]"


def _assign(case: dict[str, Any], key: str, value: Any, folder: Path) -> None:
    """Set table.key, layers.key in every layer, or layers.N.key in one (counted from 1)."""
    table, _, rest = key.partition(".")
    number, _, name = rest.rpartition(".")
    if table not in _KEYS or not name:
        raise bad_value(key, value, f"unknown key; {_hint_for_unknown(key)}")
    if name not in _KEYS[table]:
        raise bad_value(key, value, f"unknown key; {suggest(name, _KEYS[table])}")
    if (table == "fin") != ("fin" in case):
        raise bad_value(
            key, value, "a fin has only keys such as fin.k, and no other case has those"
        )

    layers = case.get("layers", [])
    if number:
        if table != "layers" or not number.isdecimal() or not 1 <= int(number) <= len(layers):
            raise bad_value(key, value, f"only layers are numbered, here from 1 to {len(layers)}")
        targets = [layers[int(number) - 1]]
    elif table == "layers":
        targets = layers
    else:
        targets = [case.setdefault(table, {})]

    setting = inline_tables({name: value}, folder, case.get("geometry", {}))
    for target in targets:
        if value == "none":
            target.pop(name, None)
        else:
            target.update(setting)
    if case.get("exact") == {}:  # its only key was set to "none"
        del case["exact"]


def _combinations(sweep: dict[str, Any], mode: str) -> list[tuple[Any, ...]]:
    """Return the swept values of each point."""
    if not sweep:
        raise InputError("add at least one key with a list of values")
    for key, values in sweep.items():
        if not isinstance(values, list | tuple) or not values:
            raise bad_value(key, values, "give a list of values in brackets")
    lengths = [len(values) for values in sweep.values()]
    points: Iterator[tuple[Any, ...]]
    if mode == "zip":
        if len(set(lengths)) > 1:
            counts = ", ".join(f"{key} has {len(values)}" for key, values in sweep.items())
            raise InputError(f"zipped lists must be equally long; {counts}")
        count = lengths[0]
        points = zip(*sweep.values(), strict=True)
    else:
        count = math.prod(lengths)
        points = itertools.product(*sweep.values())
    if count > limits.SWEEP_POINTS:
        raise InputError(f"that is {count:,} points; the limit is {limits.SWEEP_POINTS:,}")
    return list(points)


def _filled(text: str, settings: dict[str, Any]) -> str:
    """Fill the placeholders: in brackets within an expression, and else bare."""
    bare = _PLACEHOLDER.sub(lambda match: str(settings[match[1].lower()]), text)
    if _PLACEHOLDER.fullmatch(text) or split_quantity(bare) or names_table_file(bare):
        return bare
    return _PLACEHOLDER.sub(lambda match: f"({settings[match[1].lower()]})", text)


def _task(
    base: dict[str, Any], settings: dict[str, Any], record: dict[str, Any], folder: Path
) -> Task:
    """Return the point at which the ``settings`` replace keys of the ``base`` case."""
    texts = [value for value in settings.values() if isinstance(value, str)]
    placeholders = {name.lower() for text in texts for name in _PLACEHOLDER.findall(text)}
    if missing := placeholders - set(settings):
        raise InputError(f"{{{missing.pop()}}} has no value; add it to [sweep]")

    case = copy.deepcopy(base)
    options = {}
    # The geometry comes first, for it decides what a table's header means. Longer keys come later,
    # so that one layer's key beats that of all layers.
    for key in sorted(settings, key=lambda key: (not key.startswith("geometry."), key.count("."))):
        value = settings[key]
        if isinstance(value, str):
            value = _filled(value, settings)
        if key in OPTIONS:
            options[key] = value
        elif key not in placeholders:
            _assign(case, key, value, folder)
    return Task(case, options, record)


def _read_case(given: object, folder: Path) -> tuple[Case, list[Path]]:
    """Return a study's case, and the files that it comes from."""
    if isinstance(given, Problem | Fin):
        return given, []
    if isinstance(given, Mapping):
        with within("[case]"):
            return case_from_dict(given, folder), []
    if not isinstance(given, str | Path):
        raise bad_value("case", given, "name a case file or a bundled case")
    is_file = (folder / given).is_file() or Path(given).suffix
    path = bundled.find(folder / given if is_file else given)
    return bundled.case(path), [path, *table_files(read_toml(path), path.parent)]


def plan_from_dict(data: Mapping[str, Any], folder: Path = Path(), title: str = "study") -> Plan:
    """Plan a study from the tables of a study file. Other files are looked for in ``folder``."""
    keys = ["title", "description", "case", "mode", "set", "sweep", "record"]
    top = known_keys(data, keys, required=["case", "sweep"])
    case, case_files = _read_case(top["case"], folder)
    base = case_to_dict(case)
    base.pop("title", None)
    if holds_function(base):
        raise InputError(
            "the points of a study are saved by their inputs, so write functions as expressions"
        )
    with within("[set]"):
        fixed = _flat(top.get("set", {}))
    with within("[record]"):
        record = known_keys(top.get("record", {"extremes": True}), [*FLAGS, *POINT_LISTS])
    mode = choice("mode", top.get("mode", "grid"), ("grid", "zip"))
    with within("[sweep]"):
        sweep = _flat(top["sweep"])
        values = _combinations(sweep, mode)
        if both := set(fixed) & set(sweep):
            raise InputError(f"{both.pop()} is also in [set]; keep one")
    tasks = [
        _task(base, fixed | dict(zip(sweep, own, strict=True)), record, folder) for own in values
    ]
    with within("[record]"):
        check_record(tasks[0])
    return Plan(
        title=str(top.get("title", title)),
        description=str(top.get("description", "")),
        names=list(sweep),
        values=values,
        tasks=tasks,
        source={"case": base, "mode": mode, "set": fixed, "sweep": sweep, "record": record},
        inputs=[*table_files(top, folder), *case_files],
    )


def load_plan(path: Path) -> Plan:
    """Plan the study in a file."""
    with within(path):
        plan = plan_from_dict(read_toml(path), path.parent, path.stem)
    plan.inputs.append(path)
    return plan
