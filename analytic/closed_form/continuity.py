"""Whether a closed form is bounded and unbroken within a shell.

1 / r satisfies the heat equation at every point that one might sample, and so does a kink between
two straight lines. Each hides a source that the case does not have. So wherever the form of the
expression allows either, it is searched for.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...problem.arrays import Array
from ...problem.input.terms import Term
from ...problem.samples import Grid, open_grid
from ...problem.smoothness.piecewise import SCAN, scattered, search_breaks
from .field import ShellField

type Ranges = dict[str, tuple[float, float]]
type Point = dict[str, float]

_SURVEY = 25  # points along each variable
_STARTS = 6  # of the survey's local extremes, from which to close in
_ZOOM_POINTS = 9  # so that each round divides the spacing by 4
_ROUNDS = 6  # to a stage. Three stages leave 1e-12 of the range
_MOST_HAZARDS = 40  # that are closed in on; the field's own extremes stand in for any more
_LINES = 5  # along each variable, on which breaks are sought
_BESIDE = 1e-9  # of a range: where the two sides of a break are read
_NEAR_END = 1e-5  # of a range: a break this close to its end is left to the condition there
_HUGE = 1e300  # stands for infinity
_JUMP_MARGIN = 3  # chosen: a jump is so many times the change on both its sides together
_SMALL = 1e-8  # of a quantity's size: a smaller jump or growth does not count


@dataclass(frozen=True)
class Flaw:
    """What is wrong with a closed form, in words, at a ``point``."""

    words: str
    point: Point


def find_flaw(field: ShellField, end: float) -> Flaw | None:
    """Return a point at which the field is infinite or broken, until the time ``end`` (s)."""
    ranges = {c.name: (c.low, c.high) for c in field.coordinates} | {"t": (0.0, end)}
    return next(_infinities(field, ranges), None) or next(_jumps(field, ranges), None)


def _lines(ranges: Ranges, variables: frozenset[str], count: int) -> dict[str, Array]:
    """Return ``count`` points along each of the ``variables``, and one along any other."""
    return {
        name: np.linspace(low, high, count) if name in variables else np.array([high])
        for name, (low, high) in ranges.items()
    }


def _local_peaks(values: Array) -> list[tuple[int, ...]]:
    """Return the indices of the highest values that no neighbour along an axis exceeds."""
    peak = np.ones(values.shape, dtype=bool)
    for axis in range(values.ndim):
        peak &= np.diff(values, axis=axis, prepend=-np.inf) > 0
        peak &= np.diff(values, axis=axis, append=-np.inf) <= 0
    highest = np.argsort(-values[peak])[:_STARTS]
    return [tuple(index) for index in np.argwhere(peak)[highest]]


def _infinities(field: ShellField, ranges: Ranges) -> Iterator[Flaw]:
    """Close in on each zero of a divisor or the like, and on each extreme. T has to level off."""
    hazards = field.expression.term.hazards
    if not hazards:
        return
    survey = _lines(ranges, field.expression.variables, _SURVEY)
    level = float(np.median(np.nan_to_num(field.temperature(open_grid(survey)))))

    def departure(at: Grid) -> Array:
        return np.abs(field.temperature(at) - level)

    def nearness(hazard: Term, at: Grid) -> Array:
        return np.asarray(-np.abs(hazard(field.arguments(at))) + 0 * sum(at.values()))

    def scores(aim: Callable[[Grid], Array], lines: dict[str, Array]) -> Array:
        return np.nan_to_num(aim(open_grid(lines)), nan=-_HUGE, posinf=_HUGE, neginf=-_HUGE)

    usual = float(np.median(scores(departure, survey).clip(0)))
    aims: list[Callable[[Grid], Array]] = [departure]
    aims += [partial(nearness, own) for own in hazards[:_MOST_HAZARDS]]
    for aim in aims:
        for best in _local_peaks(scores(aim, survey)):
            lines = survey
            reached = [0.0]
            for _ in range(3 * _ROUNDS):
                lines = {
                    name: _around(line, index)
                    for (name, line), index in zip(lines.items(), best, strict=True)
                }
                values = scores(aim, lines)
                best = tuple(int(i) for i in np.unravel_index(values.argmax(), values.shape))
                # The median, for one of the points may hit the singularity itself.
                reached.append(float(np.median(scores(departure, lines))))
            first, second, third = reached[_ROUNDS::_ROUNDS]
            # A logarithm gains as much in the last stage as in the one before, and a power more.
            least = max((second - first) / 2, _SMALL * (usual + abs(level)))
            if third - second > least or third >= _HUGE:
                point = {name: float(lines[name][i]) for name, i in zip(lines, best, strict=True)}
                yield Flaw("is infinite", point)


def _around(line: Array, index: int) -> Array:
    """Return finer points between the two neighbours of ``line[index]``."""
    if len(line) == 1:
        return line
    return np.linspace(line[max(index - 1, 0)], line[min(index + 1, len(line) - 1)], _ZOOM_POINTS)


def _jumps(field: ShellField, ranges: Ranges) -> Iterator[Flaw]:
    """Look along some lines for a jump in T, or in the flux along the line."""
    expression = field.expression
    material = field.shell.material
    switches = any(expression.break_variables(name) for name in ranges)
    rough_k = material.grading is not None or len(material.law.kinks) > 0
    if not (expression.term.hazards or switches or rough_k):
        return
    shares = dict(zip(ranges, scattered(_LINES, len(ranges)), strict=True))
    others = {name: low + (high - low) * shares[name] for name, (low, high) in ranges.items()}
    for axis, (name, (low, high)) in enumerate(ranges.items()):
        if name not in expression.variables:
            continue
        quantities = [("T", "K", field.temperature)]
        if name != "t":
            quantities.append(("the flux", "W/m²", partial(field.flux, axis)))
        for what, unit, quantity in quantities:

            def along(x: Array, name: str = name, f: Callable[..., Array] = quantity) -> Array:
                values = f(others | {name: x[..., None]})
                return np.where(np.isfinite(values), values, 0.0)

            margin = _NEAR_END * (high - low)
            size = np.abs(along(np.linspace(low, high, _SURVEY)[1:-1])).max()
            for x in search_breaks(along, low + margin, high - margin, SCAN):
                steps = np.diff(along(x + _BESIDE * (high - low) * np.arange(-3, 4, 2)), axis=0)
                before, across, after = np.abs(steps)  # by line
                # A steep but unbroken curve changes as much beside the point as across it.
                jump = np.where(
                    across > _JUMP_MARGIN * (before + after) + _SMALL * size, across, 0.0
                )
                if jump.any():
                    point = {own: float(q[jump.argmax()]) for own, q in others.items()}
                    words = f"makes {what} jump by {jump.max():.3g} {unit}"
                    yield Flaw(words, point | {name: float(x)})
