"""The heat rates that come with a result: in a small file beside it, or as a mapping.

Both hold a value for each face, and may say how the solver counts:

    outer = -12.3        into the body, in the case's unit; or with a unit, as in -0.0123 kW
    positive = out       the values count the heat that leaves
    share = 1/4          the model is this part of the body; "radian" for 1 / (2 pi)
    extent = 20 mm       they are for this depth or section, where the case's are per m or per m2
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path

from ...problem import InputError, Problem
from ...problem.errors import bad_value, suggest, within
from ...problem.input.text import read_text
from ...problem.input.validators import choice, number, positive
from .result import Result

type GivenRates = Mapping[str, float | str]

SUFFIX = ".rates"
SETTINGS = ("positive", "share", "extent")
_EXTENT_UNITS = {"W/m": "m", "W/m2": "m2"}  # by the unit of a rate
_MOST_BYTES = 10_000
_LINE = re.compile(r"""["']?([A-Za-z_]\w*)["']?(?:\s*[=:,;]\s*|\s+)(\S.*)""")
_NOT_FINITE = re.compile(r"[+-]?(inf|infinity|nan)", re.IGNORECASE)


def is_rates_file(item: object) -> bool:
    """Tell whether ``item`` is the path of a file of rates, by its name."""
    return isinstance(item, str | Path) and Path(item).suffix.lower() == SUFFIX


def with_rates_beside(result: Result, path: Path) -> Result:
    """Add to a ``result`` the rates in the file beside its ``path``, if there is one."""
    beside = rates_file(path)
    if beside is None:
        return result
    note = f"its heat rates are those in the {SUFFIX} file beside it"
    return replace(result, heat_rates=read_rates(beside), notes=(*result.notes, note))


def rates_file(result: Path) -> Path | None:
    """Return the file of rates beside a result: fine.rates or fine.vtu.rates, for fine.vtu."""
    names = dict.fromkeys([result.stem + SUFFIX, result.name + SUFFIX])
    found = [result.parent / name for name in names if (result.parent / name).is_file()]
    if len(found) > 1:
        raise InputError(f"both {found[0].name} and {found[1].name} lie beside it; keep one")
    return found[0] if found else None


def read_rates(path: Path) -> dict[str, str]:
    """Return the entries of a file of rates, as they are written."""
    entries: dict[str, str] = {}
    with within(path.name):
        for count, line in enumerate(read_text(path, _MOST_BYTES).splitlines(), 1):
            text = line.partition("#")[0].strip()
            if not text:
                continue
            match = _LINE.fullmatch(text)
            if match is None:
                raise bad_value(f"line {count}", text, "write a face and its rate: outer = -12.3")
            name = match[1].lower()
            if name in entries:
                raise InputError(f"line {count}: {name} is given twice; keep the final value")
            entries[name] = match[2].strip("\"' ")
        if not entries:
            raise InputError("is empty; write a line such as outer = -12.3, or remove the file")
    return entries


def whole_body_rates(given: GivenRates, problem: Problem) -> dict[str, float]:
    """Return the rates into the whole body, by face, in the problem's ``rate_unit``."""
    faces = [side.name for side in problem.geometry.sides]
    sign = 1.0
    if choice("positive", str(given.get("positive", "in")).lower(), ("in", "out")) == "out":
        sign = -1.0
    share = _share(given.get("share", 1.0), problem)
    unit = problem.rate_unit
    if "extent" in given:
        if unit not in _EXTENT_UNITS:
            raise bad_value("extent", given["extent"], "this case's rates are in W; leave it out")
        share *= positive("extent", given["extent"], _EXTENT_UNITS[unit])
        unit = "W"
    rates = {}
    for name, value in given.items():
        if name in (*SETTINGS, "generation"):
            continue
        if name not in faces:
            hint = suggest(str(name), [*faces, *SETTINGS])
            raise InputError(f"there is a heat rate for {name!r}, which is no face here; {hint}")
        rates[name] = sign * _rate(name, value, unit) / share
    if not rates and any(name in SETTINGS for name in given):
        raise InputError(f"no heat rate is given; add one for a face: {', '.join(faces)}")
    return rates


def _rate(name: str, value: float | str, unit: str) -> float:
    """A rate that is not finite is a result, which the verdict judges."""
    if isinstance(value, str) and _NOT_FINITE.fullmatch(value.strip()):
        return float(value)
    if isinstance(value, Real) and not math.isfinite(value):
        return float(value)
    if isinstance(value, str) and re.search(r"/\s*rad", value):
        raise bad_value(name, value, "leave out the /rad, and state share = radian")
    if isinstance(value, str) and re.search(r"\d\s*[,;\s]\s*[-+]?\d", value):
        raise bad_value(name, value, "give one number, with a decimal point and no separators")
    return number(name, value, unit)


def _share(value: float | str, problem: Problem) -> float:
    if isinstance(value, str) and value.strip().lower() in ("radian", "rad"):
        if problem.geometry.power == 0 or "azimuth" in problem.geometry.names:
            raise bad_value("share", value, "this body is not symmetric about an axis")
        return 1 / (2 * math.pi)
    if isinstance(value, str) and "/" in value:
        part, _, whole = value.partition("/")
        share = positive("share", part.strip(), "") / positive("share", whole.strip(), "")
    else:
        share = positive("share", value, "")
    if share > 1:
        raise bad_value("share", value, "is the part of the body that is modelled, such as 1/4")
    return share
