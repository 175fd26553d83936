"""Numbers as people write them: ``0.01``, ``"1D-2"``, ``"10 mm"``, ``"25 degC"``.

pint knows the size of each named unit. How names are spelt and joined is settled here, because pint
reads "deg K" as an angle times a kelvin, "F" as the farad and "W/m K" as W K/m:

- A temperature scale alone is a temperature, with its offset. In a compound it is a difference.
- An angle is a dimension of its own, so it converts only to an angle.
- Text that has the wrong dimension as it stands is read again as engineers write: with all that
  follows a slash below the line, and with run-together names such as "mK" taken apart.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Array, ArrayLike
from ..errors import InputError

DIFFERENCE = "ΔK"  # the unit to ask for where "30 degC" means 30 K

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_UNIT_START = r"[^\W\d]|[°˚℃℉∆%]"
_QUANTITY = re.compile(
    rf"\s*((?>{NUMBER}))\s*(\[.+\]|\(.+\)|(?:1?\s*/\s*\(?)?(?:{_UNIT_START}).*?)?\s*", re.DOTALL
)
_LONGEST_UNIT = 80  # characters
_MOST_NAMES = 10  # in one unit; each may double the number of readings

# For each temperature scale: kelvins in a degree, and how many degrees its zero lies above 0 K.
_SCALES = {"K": (1.0, 0.0), "C": (1.0, 273.15), "F": (5 / 9, 459.67), "R": (5 / 9, 0.0)}
_SCALE_WORDS = {
    "(?<!milli)(?<!micro)kelvins?": "K",
    "celsius|celcius|centigrade": "C",
    "fahrenheit|farenheit": "F",
    "rankine": "R",
}
_DEGREE = r"(?:°|(?i:degrees?|degs?\.?))"
_LETTER = r"[^\W\d_]"
_SYMBOLS = str.maketrans(
    {"º": "°", "˚": "°", "℃": "°C", "℉": "°F", "\u212a": "K", "\u2206": "Δ", "\u03bc": "µ"}
    | dict.fromkeys("\u2212\u2013\u2011", "-")  # the minus sign and dashes
    | dict.fromkeys("·\u22c5\u2219•\u00d7", "*")  # dots and the cross
    | dict(zip("⁻⁰¹²³⁴[]{}", "-01234()()", strict=True))
)
_REWRITES = (
    *((rf"(?i:{words})(?!{_LETTER})", f" {scale} ") for words, scale in _SCALE_WORDS.items()),
    (rf"{_DEGREE}[\s_]*([CFKRcfkr])(?!{_LETTER})", r" \1 "),  # deg C
    (rf"(?<!{_LETTER})([CFKR])\s*{_DEGREE}(?!{_LETTER})", r"\1"),  # Celsius degrees
    (r"\bo([CFK])\b", r"\1"),  # the letter o for the degree sign
    (r"(?:Δ|\b(?i:delta))[\s_]*", " Δ"),
    (r"\bper\b", "/"),
    (rf"\b(?:square|sq)\b[. ]*({_LETTER}+)", r"\g<1>2"),
    (rf"\b(?:cubic|cu)\b[. ]*({_LETTER}+)", r"\g<1>3"),
    (r"\s+squared\b", "2"),
    (r"\s+cubed\b", "3"),
)
_POWER = r"\s*(?:\^|\*\*)\s*(?:[-+]?\d|\([-+]?\d\))|-?\d"
_TOKEN = re.compile(
    rf"(?P<name>(?:[^\W\d]|[°%])+|\))(?P<power>{_POWER})?|(?P<mark>[/(])|[\s.\-]|\*(?!\s*\*)"
)

# What these names mean in heat transfer. pint would take h for the hour too, but C for the
# coulomb, R for the gas constant, k for Boltzmann's, and mil for an angle.
_MEANINGS = {
    **dict.fromkeys(["K", "k", "C", "c"], "kelvin"),
    **dict.fromkeys(["F", "f", "R", "r"], "rankine"),
    "°": "degree",
    "%": "percent",
    "w": "W",
    "j": "J",
    "KW": "kW",
    "KJ": "kJ",
}
_MEANINGS_IN_ANY_CASE = {
    # The International Table's, by which 1 kcal/h is 1.163 W and 1 Btu/(lb F) is 1 kcal/(kg C).
    **dict.fromkeys(["btu", "btus"], "Btu_it"),
    **dict.fromkeys(["kcal", "kilocalorie", "kilocalories"], "kilocal_it"),
    **dict.fromkeys(["calorie", "calories"], "cal_it"),
    "kbtu": "kiloBtu_it",
    **dict.fromkeys(["mil", "mils"], "thou"),
    **dict.fromkeys(["lb", "lbs", "lbm"], "pound"),
    **dict.fromkeys(["hr", "hrs", "hour", "hours"], "hour"),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], "minute"),
    **dict.fromkeys(["sec", "secs", "second", "seconds"], "second"),
    **dict.fromkeys(["day", "days"], "day"),
    **dict.fromkeys(["deg", "degs", "degree", "degrees"], "degree"),
    **dict.fromkeys(["rad", "radian", "radians"], "radian"),
    **dict.fromkeys(["watt", "watts"], "W"),
    "ft": "foot",
    "in": "inch",
    "kg": "kg",
    "kw": "kW",
    "kj": "kJ",
    "gm": "gram",
}
_AMBIGUOUS = {
    "gr": "a gram or a grain; write g or grain",
    "ton": "a short, a long or a metric ton; write short_ton, long_ton or tonne",
    "grad": "a degree or a gon; write deg or gon",
    "mbtu": "a thousand or a million Btu; write kBtu",
}
# Names that engineers run together, as in W/mK, J/kgK and Btu/hrft2F. The longer come first.
_PIECE = re.compile(
    r"Btu|kcal|cal|lbm|min|sec|mPa|[kmM]W|[kM]J|kg|lb|hr|ft|in|[cm]m|Pa|[WJNmghsKkCFR]"
)


@dataclass(frozen=True)
class _Unit:
    """A size, and the power of each base unit in which that is counted."""

    size: float
    dimension: frozenset[tuple[str, float]]


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=1024)
def _named(name: str) -> _Unit | None:
    """Return the unit of one name, if it is known."""
    name = name.removeprefix("Δ")
    if meanings := _AMBIGUOUS.get(name.lower().removesuffix("s")):
        raise InputError(f"{name!r} may be {meanings}")
    if re.fullmatch("[mMG]?cal", name):  # not Cal, which may be the kilocalorie of food
        name += "_it"
    name = _MEANINGS.get(name) or _MEANINGS_IN_ANY_CASE.get(name.lower(), name)
    try:
        registry = _registry()
        name = registry.get_name(name)
        if registry.Quantity(0.0, name).to_root_units().magnitude != 0:
            return None  # it has no size, like the decibel
        size, base = registry.get_root_units(name)
        return _Unit(float(size), frozenset(registry.Quantity(1, base).unit_items()))
    except ImportError:
        raise
    except Exception:  # pint raises many kinds
        return None


def _respelt(unit: str) -> str:
    """Return ``unit`` with plain symbols, and each temperature scale as its letter."""
    text = unit.translate(_SYMBOLS)
    for spelling, meaning in _REWRITES:
        text = re.sub(spelling, meaning, text)
    text = re.sub(r"\s+(?=-?\d)", "", text)  # the rewrites may have parted a name from its power
    return text.strip()


def _powers(text: str, *, slash_takes_all: bool) -> list[tuple[str, int]] | None:
    """Return the names in a unit with their powers, or None if the text is no unit.

    A slash puts the next name or bracket below the line, or all up to the end of its own bracket.
    """
    text = re.sub(r"(^|\()1\s*(?=/)", r"\1", text)
    groups: list[list[tuple[str, int]]] = [[]]  # one for each open bracket
    signs = [+1]  # of what comes next in each
    position = 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            return None
        position = token.end()
        if token["mark"] == "/":
            signs[-1] = -1
        elif token["mark"] == "(":
            groups.append([])
            signs.append(+1)
        elif token["name"]:
            if token["name"] != ")":
                factor = [(token["name"], 1)]
            elif len(groups) > 1:
                factor = groups.pop()
                signs.pop()
            else:
                return None
            exponent = signs[-1] * int((token["power"] or "1").strip(" ^*()"))
            groups[-1] += [(name, power * exponent) for name, power in factor]
            if not slash_takes_all:
                signs[-1] = +1
    if len(groups) > 1 or len(groups[0]) > _MOST_NAMES:
        return None
    return groups[0]


def _pieces(name: str, power: int) -> list[tuple[str, int]]:
    """Take run-together names apart. A written power is the last one's: /hrft2 is /hr /ft2."""
    pieces = _PIECE.findall(name)
    if "".join(pieces) != name:
        return [(name, power)]
    side = int(np.sign(power))
    return [*((piece, side) for piece in pieces[:-1]), (pieces[-1], power)]


def _product(powers: list[tuple[str, int]]) -> _Unit | None:
    """Return the product of named units to their ``powers``, or None if a name is unknown."""
    size = 1.0
    dimension: Counter[str] = Counter()
    for name, power in powers:
        unit = _named(name)
        if unit is None:
            return None
        size *= unit.size**power
        dimension.update({base: own * power for base, own in unit.dimension})
    return _Unit(size, frozenset((base, own) for base, own in dimension.items() if own))


@lru_cache(maxsize=1024)
def _readings(text: str) -> list[_Unit]:
    """Return what a unit may mean, with the most literal reading first."""
    readings = []
    for slash_takes_all in (False, True):
        powers = _powers(text, slash_takes_all=slash_takes_all)
        if powers is None:
            return []
        spellings = [([(name, power)], _pieces(name, power)) for name, power in powers]
        for chosen in product(*spellings):
            readings.append(_product([piece for name in chosen for piece in name]))
    return [unit for unit in dict.fromkeys(readings) if unit and 0 < unit.size < math.inf]


def _scale(text: str) -> tuple[float, float] | None:
    """Return the entry of `_SCALES` if the unit is a temperature scale alone."""
    return _SCALES.get(text.strip("() .").upper())


def convert(values: ArrayLike, unit: str, target: str) -> Array:
    """Return ``values``, given in ``unit``, in the unit ``target``, or raise `InputError`."""
    values = np.asarray(values, dtype=float)
    if unit.strip() == target:
        return values
    if len(unit) > _LONGEST_UNIT:
        raise InputError(f"{unit[:_LONGEST_UNIT]!r}... is not a unit")
    given = _respelt(unit)
    wanted = _respelt(target)
    if (old := _scale(given)) and (new := _scale(wanted)):
        if old == new:
            return values
        return np.asarray((values + old[1]) * old[0] / new[0] - new[1])
    for goal in _readings(wanted)[:1]:
        for reading in _readings(given):
            if reading.dimension == goal.dimension:
                return np.asarray(values * (reading.size / goal.size))
    message = f"{unit!r} is not a unit that converts to {target or 'a ratio'}"
    if re.search(_DEGREE, given) and "K" in wanted:
        message += "; name the scale, as in degC"
    raise InputError(message)


def converts(unit: str, target: str) -> bool:
    """Tell whether ``unit`` measures the same kind of quantity as ``target``."""
    try:
        convert(1.0, unit, target)
    except InputError:
        return False
    return True


def split_quantity(text: str) -> tuple[float, str] | None:
    """Split ``"10 mm"`` into ``(10.0, "mm")``. Return None for text of another form."""
    match = _QUANTITY.fullmatch(text.replace("\u2212", "-"))
    if not match:
        return None
    return float(match[1].lower().replace("d", "e")), match[2] or ""
