"""Study files: which case, what to sweep, and what to record."""

import copy
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...problem import Boundary, Fin, InputError, Layer, Transient
from ...problem.errors import bad_value, suggest, within
from ...problem.input import limits
from ...problem.input.casefile import (
    case_from_dict,
    case_to_dict,
    inline_tables,
    known_keys,
    read_toml,
    table_files,
)
from ...problem.input.units import split_quantity
from ...problem.input.validators import choice
from .. import bundled
from .point import FLAGS, OPTIONS, POINT_LISTS, Task, check_record

_KEYS = {
    "geometry": ["shape", "inner_radius"],
    **{
        table: [f.name for f in fields(kind)]
        for table, kind in {"layers": Layer, "transient": Transient, "fin": Fin}.items()
    },
    **{face: [f.name for f in fields(Boundary)] for face in ("inner", "outer", "base")},
}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Plan:
    """A study as a list of independent tasks. ``values`` has the swept values of each."""

    title: str
    description: str
    names: list[str]
    values: list[tuple[Any, ...]]
    tasks: list[Task]
    source: dict[str, Any]
    inputs: list[Path]


def _flat(table: object, prefix: str = "") -> dict[str, Any]:
    """TOML reads outer.h = 1 as a nested table; make it one key again."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys, not {table!r:.60}")
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + re.sub(r"\[(\d+)\]", r".\1", key)
        value = np.asarray(value).tolist() if isinstance(value, np.ndarray | range) else value
        own = _flat(value, name + ".") if isinstance(value, Mapping) else {name.lower(): value}
        if twice := set(own) & set(result):
            raise InputError(f"{twice.pop()} is given twice; keep one")
        result |= own
    return result


def _assign(case: dict[str, Any], key: str, value: Any) -> None:
    """Set table.key, layers.key in every layer, or layers.N.key in one (counted from 1)."""
    table, *middle, name = key.split(".") if "." in key else (key, "")
    if table not in _KEYS or not name:
        known = [*OPTIONS, *(f"{t}.{k}" for t, keys in _KEYS.items() for k in keys)]
        close = [own for own in known if own.endswith(f".{key}")]
        hint = f"did you mean {' or '.join(map(repr, close))}?" if close else suggest(key, known)
        hint = (
            hint
            if hint.endswith("?")
            else f"name a key such as outer.h, one of {', '.join(OPTIONS)}, or a {{placeholder}} "
            "in [set]"
        )
        raise bad_value(key, value, f"unknown key; {hint}")
    if name not in _KEYS[table]:
        raise bad_value(key, value, f"unknown key; {suggest(name, _KEYS[table])}")
    if (table == "fin") != ("fin" in case):
        raise bad_value(
            key, value, "a fin has only keys such as fin.k, and no other case has those"
        )
    targets = case.get("layers", []) if table == "layers" else [case.setdefault(table, {})]
    if middle:
        if (
            table != "layers"
            or len(middle) > 1
            or not middle[0].isdecimal()
            or not 1 <= int(middle[0]) <= len(targets)
        ):
            raise bad_value(
                key,
                value,
                f"only layers are numbered, here from 1 to {len(case.get('layers', []))}",
            )
        targets = [targets[int(middle[0]) - 1]]
    for target in targets:
        target[name] = value
        if value == "none":
            del target[name]


def _combinations(sweep: dict[str, Any], mode: str) -> list[tuple[Any, ...]]:
    for key, values in sweep.items():
        if not isinstance(values, list | tuple) or not values:
            raise bad_value(key, values, "give a list of values in brackets")
    lengths = [len(values) for values in sweep.values()]
    if not lengths:
        raise InputError("add at least one key with a list of values")
    if mode == "zip" and len(set(lengths)) > 1:
        counts = ", ".join(f"{key} has {n}" for key, n in zip(sweep, lengths, strict=True))
        raise InputError(f"zipped lists must be equally long; {counts}")
    if (count := lengths[0] if mode == "zip" else math.prod(lengths)) > limits.SWEEP_POINTS:
        raise InputError(f"that is {count:,} points; the limit is {limits.SWEEP_POINTS:,}")
    return list(
        zip(*sweep.values(), strict=True) if mode == "zip" else itertools.product(*sweep.values())
    )


def _task(
    base: dict[str, Any], settings: dict[str, Any], record: dict[str, Any], folder: Path
) -> Task:
    used = {
        name.lower()
        for v in settings.values()
        if isinstance(v, str)
        for name in _PLACEHOLDER.findall(v)
    }
    if missing := used - set(settings):
        raise InputError(f"{{{missing.pop()}}} has no value; add it to [sweep]")

    def filled(text: str) -> str:
        """Within an expression a value goes in brackets; a word or a quantity stays bare."""
        bare = _PLACEHOLDER.sub(lambda match: str(settings[match[1].lower()]), text)
        if _PLACEHOLDER.fullmatch(text) or split_quantity(bare) or bare.lower().endswith(".csv"):
            return bare
        return _PLACEHOLDER.sub(lambda match: f"({settings[match[1].lower()]})", text)

    case, options = copy.deepcopy(base), {}
    for key in sorted(
        settings, key=lambda key: key.count(".")
    ):  # one layer's key beats all layers'
        value = filled(settings[key]) if isinstance(settings[key], str) else settings[key]
        if key in OPTIONS:
            options[key] = value
        elif key not in used or "." in key:
            name = key.split(".")[-1]
            _assign(case, key, inline_tables({name: value}, folder)[name])
    return Task(case, options, record)


def plan_from_dict(data: Mapping[str, Any], folder: Path = Path(), title: str = "study") -> Plan:
    top = known_keys(
        data, ["title", "description", "case", "mode", "set", "sweep", "record"], ["case", "sweep"]
    )
    case, inputs = top["case"], table_files(top, folder)
    if isinstance(case, str | Path):
        path = folder / case if (folder / case).is_file() or Path(case).suffix else Path(case)
        path = bundled.find(path)
        case, inputs = (
            bundled.case(path),
            [*inputs, path, *table_files(read_toml(path), path.parent)],
        )
    elif isinstance(case, Mapping):
        with within("[case]"):
            case = case_from_dict(case, folder)
    elif not hasattr(case, "shape"):
        raise bad_value("case", case, "name a case file or a bundled case")
    base = {key: value for key, value in case_to_dict(case).items() if key != "title"}
    if "<Python function" in repr(base):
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
    source = {"case": base, "mode": mode, "set": fixed, "sweep": sweep, "record": record}
    return Plan(
        str(top.get("title", title)),
        str(top.get("description", "")),
        list(sweep),
        values,
        tasks,
        source,
        inputs,
    )


def load_plan(path: Path) -> Plan:
    with within(path):
        plan = plan_from_dict(read_toml(path), path.parent, path.stem)
    plan.inputs.append(path)
    return plan
