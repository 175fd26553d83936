"""Choosing the field and the time in another solver's file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...problem import InputError
from ...problem.errors import bad_value, suggest

TEMPERATURE = r"(nodal|static)?temp(erature)?[kc]?|t[kc]|nt(11)?|ndtemp|tfem"


@dataclass(frozen=True)
class Reading:
    """How to read result files. A unit given here overrides that in a file's header."""

    field: str | None = None
    length_unit: str | None = None
    temperature_unit: str | None = None
    time: float | None = None
    time_unit: str | None = None
    values_on: str | None = None


def name_key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def choose_field(names: Sequence[str], wanted: str | None) -> str:
    if wanted is not None:
        found = [name for name in names if name == wanted]
        found = found or [name for name in names if name_key(name) == name_key(wanted)]
        if not found:
            raise bad_value("field", wanted, f"is not in the file; {suggest(wanted, names)}")
        return found[0]
    names = list(dict.fromkeys(names))
    for pattern in (rf"t|{TEMPERATURE}", r"uh?|solution", ".*"):
        found = [name for name in names if re.fullmatch(pattern, name_key(name))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"holds the fields {', '.join(found[:12])}; name the temperature with --field"
            )
    raise InputError("holds no field of temperatures")


def pick_time(times: Sequence[float], wanted: float | None) -> float:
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
