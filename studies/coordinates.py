"""Points as users write them: ``0.36,90``, ``0.36,90,42`` or ``r=0.05,t=30``, in degrees."""

import math
from typing import NamedTuple

from ..problem import Fin, InputError
from ..problem.errors import suggest, within
from ..problem.input.casefile import Case
from ..problem.input.validators import number, positive

_UNITS = {"r": "m", "theta": "degree", "t": "s"}


class Point(NamedTuple):
    r: float
    theta: float = 0.0  # in degrees
    t: float | None = None

    @property
    def place(self) -> tuple[float, float]:
        """The radius, and the angle in radians."""
        return self.r, math.radians(self.theta)


def read_point(given: object, case: Case) -> Point:
    """Read a point from text or from a list of numbers, and check it against the case."""
    with within(f"the point {given!r}"):
        parts = (
            given.split(",")
            if isinstance(given, str)
            else given
            if isinstance(given, list | tuple)
            else [given]
        )
        found: dict[str, float] = {}
        if not 1 <= len(parts) <= 3:
            raise InputError("give R,THETA or R,THETA,TIME, with decimal points")
        for name, part in zip(_UNITS, parts, strict=False):
            if isinstance(part, str) and "=" in part:
                name, _, part = (word.strip() for word in part.partition("="))
                name = "r" if name.lower() == "x" else name.lower()
            if name not in _UNITS or name in found:
                raise InputError(
                    f"{name} is given twice"
                    if name in found
                    else f"unknown coordinate; {suggest(name, _UNITS)}"
                )
            found[name] = number(name, part, _UNITS[name])
        if "r" not in found:
            raise InputError("add r")
        point = Point(**found)
        transient = not isinstance(case, Fin) and case.transient is not None
        if point.t is not None and not transient:
            raise InputError("the case is steady; leave out the time, or add [transient]")
        positive("t", point.t or 0, "s", or_zero=True)
        if isinstance(case, Fin):
            case.place(point.r)
            return point
        if "theta" not in found and not case.radial and point.r:
            raise InputError("the field varies with the angle; add theta, in degrees")
        if point.theta and transient and point.t is None and not case.spherical:
            raise InputError(
                f"a {case.shape} has no angle; for a time, write r={point.r:g},t={point.theta:g}"
            )
        case.place(*point.place)
        return point
