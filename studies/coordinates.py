"""Points as users write them: ``0.36,90``, ``0.36,90,42``, ``r=0.05,t=30`` or ``x=0.6,y=0.2``.

Angles are in degrees. Numbers without names are r, the body's other coordinates, and the time.
"""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from ..problem import Fin, InputError, Problem
from ..problem.errors import suggest, within
from ..problem.input.casefile import Case
from ..problem.input.keys import COORDINATES, VARIABLE_UNITS
from ..problem.input.validators import number, positive
from ..problem.points import on_axis

_OTHER_NAMES = {"x": "r"}


class Point(NamedTuple):
    """A place, in m and degrees, and perhaps a time in s."""

    r: float
    theta: float = 0.0
    t: float | None = None
    y: float | None = None
    z: float | None = None
    azimuth: float | None = None

    @property
    def place(self) -> tuple[float, float]:
        """The radius, and the angle in radians."""
        return self.r, math.radians(self.theta)

    @property
    def keywords(self) -> dict[str, float]:
        """Its coordinates as a solution takes them, in m and radians."""
        given = {name: getattr(self, name) for name in COORDINATES}
        return {
            name: math.radians(value) if VARIABLE_UNITS[name] == "degrees" else value
            for name, value in given.items()
            if value is not None
        }


def read_point(given: object, case: Case) -> Point:
    """Read a point from text or from a list of numbers, and check it against the case."""
    with within(f"the point {given!r}"):
        found = _named_numbers(given, case)
        if "r" not in found:
            raise InputError("add r")
        if isinstance(case, Fin):
            if others := set(found) - {"r", "theta", "t"}:
                raise InputError(f"a fin has no coordinate {others.pop()}; give x")
        else:
            _check_coordinates(found, case)
            found = dict.fromkeys(case.geometry.names, 0.0) | found
        point = Point(**found)
        if point.t is not None:
            if isinstance(case, Fin) or case.transient is None:
                raise InputError("the case is steady; leave out the time, or add [transient]")
            positive("t", point.t, VARIABLE_UNITS["t"], or_zero=True)
        if isinstance(case, Fin):
            case.place(point.r)
        else:
            case.locate(**point.keywords)
        return point


def _named_numbers(given: object, case: Case) -> dict[str, float]:
    along = case.geometry.names[1:] or ("theta",)
    in_order = ("r", *along, "t")
    parts: Sequence[object] = [given]
    if isinstance(given, str):
        parts = given.split(",")
    elif isinstance(given, list | tuple):
        parts = given
    unnamed = [index for index, part in enumerate(parts) if "=" not in str(part)]
    if not parts or max(unnamed, default=0) >= len(in_order):
        others = ",".join(along).upper()
        raise InputError(f"give R,{others} or R,{others},TIME, with decimal points")
    found = {}
    for name, part in zip_longest(in_order[: len(parts)], parts, fillvalue=""):
        if isinstance(part, str) and "=" in part:
            name, _, part = (word.strip() for word in part.partition("="))
            name = _OTHER_NAMES.get(name.lower(), name.lower())
        if name in found:
            raise InputError(f"{name} is given twice")
        if name not in Point._fields:
            raise InputError(f"unknown coordinate; {suggest(name, Point._fields)}")
        found[name] = number(name, part, VARIABLE_UNITS[name])
    return found


def _check_coordinates(found: dict[str, float], problem: Problem) -> None:
    """Refuse a point that lacks a coordinate which matters, or whose angle is likely a time."""
    geometry = problem.geometry
    given = Point(**found).keywords
    for name in geometry.names:
        if name not in found and not (problem.radial or on_axis(geometry, name, given)):
            unit = VARIABLE_UNITS[name]
            raise InputError(f"the field varies along the layers; add {name}, in {unit}")
    stray_angle = found.get("theta") and "theta" not in geometry.names
    if stray_angle and problem.transient and "t" not in found:
        meant = f"r={found['r']:g},t={found['theta']:g}"
        raise InputError(f"a {geometry.name} has no angle; for a time, write {meant}")
