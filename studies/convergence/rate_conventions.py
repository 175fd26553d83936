"""How another program may count its heat rates: their sign, the part of the body, their digits."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations

from ...problem import Problem

_MOST_COPIES = 720  # of a model that make the whole body: wedges of half a degree
_SYMMETRIC_COPIES = (2, 4)  # these may come on top of another convention
_UNIT_FACTORS = (1e-6, 1e-3, 1e3)
_SAME_TO_DIGITS = 12  # a value is taken to be written with at most this many


def digits_error(values: Sequence[float], least_digits: int = 1) -> float:
    """Return half a unit in the last place of the last value, written as the longest one is."""
    if values[-1] == 0:
        return 0.0
    written = [Decimal(f"{value:.{_SAME_TO_DIGITS}g}").normalize() for value in values]
    digits = max(least_digits, *(len(own.as_tuple().digits) for own in written))
    return 0.5 * 10.0 ** (written[-1].adjusted() + 1 - digits)


def _measures(problem: Problem, widths: Sequence[float]) -> Iterator[tuple[float, str]]:
    """Yield what a model's rates may be summed over, as a factor and in words."""
    geometry = problem.geometry
    if geometry.power > 0 and "azimuth" not in geometry.names:
        yield 1 / (2 * math.pi), "per radian round the axis, state share = radian"
    extents: list[float] = []
    if problem.rate_unit != "W":
        extents += widths
    if problem.rate_unit == "W/m2":
        extents += [first * second for first, second in combinations(widths, 2)]
    for extent in extents:
        yield extent, f"for the model's own depth or section, state extent = {extent:.6g}"


def _conventions(
    problem: Problem, face: str, ratio: float, widths: Sequence[float]
) -> Iterator[tuple[float, str]]:
    """Yield factors on a true rate, each with the words that follow "If it is"."""
    geometry = problem.geometry
    unit = problem.rate_unit
    measures = list(_measures(problem, widths))
    yield from measures
    for factor in _UNIT_FACTORS:
        yield factor, f"not in {unit}, write its unit after it"
    if geometry.power == 0 and not geometry.transverse:
        return
    if side := geometry.side(face):
        yield 1 / geometry.side_area(side), f"a mean flux, give that of the whole face, in {unit}"
    copies = round(1 / max(ratio, 1e-300))
    if 2 <= copies <= _MOST_COPIES:
        yield 1 / copies, f"for 1/{copies} of the body, state share = 1/{copies}"
    for copies in _SYMMETRIC_COPIES:
        for factor, _ in measures:
            words = f"for 1/{copies} of the body, and per radian or over a depth too, convert it"
            yield factor / copies, words


def convention_behind(
    ratio: float, slack: float, problem: Problem, face: str, widths: Sequence[float]
) -> str | None:
    """Return advice, if by some usual convention a right rate is ``ratio`` times the true one.

    Args:
        ratio: The given rate over the true one.
        slack: Its uncertainty.
        problem: The case.
        face: The name of the face.
        widths: Those of the solver's model along x, y and z, in m.
    """
    sign = (
        "Heat into the body counts as positive on every face; if yours is that which leaves, state "
        "positive = out"
    )
    if abs(ratio + 1) <= slack:
        return sign
    for factor, words in _conventions(problem, face, abs(ratio), widths):
        if abs(abs(ratio) - factor) <= slack < abs(factor - 1):
            advice = f"If it is {words}"
            return advice if ratio > 0 else f"{advice}. {sign}"
    return None
