"""Numbers as people write them: ``0.01``, ``"1D-2"``, ``"10 mm"``, ``"25 degC"``."""

import re
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Array, ArrayLike
from ..errors import InputError

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*((?>{NUMBER}))\s*((?:1?\s*/\s*)?(?:[^\W\d]|[°%]).*?)?\s*")
# pint evaluates what it is given, so it sees only names, brackets and one-digit powers.
_POWER = re.compile(r"(?<=[^\W\d]|\))(?:\^|\*\*)?(-?\d)(?![\d^]|\*\*)")
_PLAIN = re.compile(r"1?(?:[^\W\d]|[°%/() .·]|\*(?!\s*\*))*")
# In heat transfer these are temperatures, never the coulomb or the farad.
_ALIASES = {"c": "degC", "degc": "degC", "°c": "degC", "f": "degF", "degf": "degF", "k": "K"}
# Engineers write W/m2K and W/m-C for W/(m2 K) and W/(m K).
_CUSTOMARY = (
    (r"/\s*\(?\s*((?:[cm]?m|k?g)(?:\^?2)?)[\s\-·.*]*(?:K|°?C|degC)\s*\)?$", r"/(\1 K)"),
    (r"^([cm]?m\^?2)[\s\-]*(?:K|°?C)/", r"\1 K/"),
)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def convert(values: ArrayLike, unit: str, target: str) -> Array:
    """Return ``values``, given in ``unit``, in the unit ``target``."""
    text = unit.strip().translate(str.maketrans("²³", "23"))
    text = _ALIASES.get(text.lower(), text)
    for spelling, meaning in _CUSTOMARY:
        text = re.sub(spelling, meaning, text)
    if text == target:
        return np.asarray(values, dtype=float)
    if len(text) > 60 or not _PLAIN.fullmatch(_POWER.sub("", text)):
        raise InputError(f"{unit!r} is not a unit")
    text = _POWER.sub(r"**\1", text).replace(".", "*")
    try:
        quantity = _registry().Quantity(
            np.asarray(values, dtype=float), "1" + text if text.startswith("/") else text
        )
        return np.asarray(quantity.to(target).magnitude, dtype=float)
    except Exception:  # pint's parser raises many kinds
        raise InputError(f"{unit!r} is not a unit that converts to {target or 'a ratio'}") from None


def split_quantity(text: str) -> tuple[float, str] | None:
    """Split ``"10 mm"`` into ``(10.0, "mm")``. Return None for text of another form."""
    match = _QUANTITY.fullmatch(text)
    if not match:
        return None
    return float(match[1].lower().replace("d", "e")), match[2] or ""
