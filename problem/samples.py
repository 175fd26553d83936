"""Points at which to look at given data, to check them and to see how large they are."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .arrays import Array
from .data import Data
from .geometry import Coordinate
from .layer import Layer
from .smoothness.piecewise import inside, merged, spread

type Grid = dict[str, Array]
"""Points by name, as data take them. Each variable has an array axis of its own."""

# Evenly spaced points. The middles of the pieces between the data's breaks come on top.
_ALONG_FACE = 91
_ALONG_TIME = 65
_ACROSS_LAYER = 33
_MOST_PIECES = 500
_MOST_POINTS = 2_000_000  # in a grid, beyond which its lines are thinned
_FEW = 9  # points along each variable of a thinned grid
# While the breaks along one variable are sought, a coordinate stays here, where nothing is special.
_ANYWHERE = 1.0


def data_grid(given: Iterable[Data], coordinates: Sequence[Coordinate], end: float) -> Grid:
    """Return points and times that touch every piece of the ``given`` data.

    They form an open grid, with an array axis for each of the ``coordinates`` and a last one for
    the time ``t``, which runs from 0 to ``end`` (s). Points along r stay just inside its ends.
    """
    given = list(given)
    used = frozenset().union(*(data.variables for data in given))
    searched = [data for data in given if "T" not in data.variables]
    elsewhere = {c.name: min(max(_ANYWHERE, c.low), c.high) for c in coordinates} | {"t": end / 2}

    def along(variable: str, low: float, high: float, count: int) -> Array:
        if low == high:
            return np.array([low])
        if variable != "r" and variable not in used:
            return np.array([low, high])
        points: Array = np.linspace(low, high, count)
        if variable == "r":
            points = inside(points[None], points[:1], points[-1:]).ravel()
        fixed = {name: value for name, value in elsewhere.items() if name != variable}
        breaks = [data.breaks(variable, low, high, **fixed) for data in searched]
        edges = merged(np.concatenate([np.empty(0), *breaks]), low, high)
        middles = spread(edges, np.array([0.5]))[:: len(edges) // _MOST_PIECES + 1]
        return np.append(points, middles)

    lines = {
        c.name: along(c.name, c.low, c.high, _ACROSS_LAYER if c.name == "r" else _ALONG_FACE)
        for c in coordinates
    }
    lines["t"] = along("t", 0.0, end, _ALONG_TIME)
    while math.prod(len(line) for line in lines.values()) > _MOST_POINTS:
        longest = max(lines, key=lambda name: len(lines[name]))
        lines[longest] = lines[longest][::2]
    return open_grid(lines)


def open_grid(lines: Mapping[str, Array]) -> Grid:
    """Give each of the ``lines`` an array axis of its own, in their order."""
    grid = {}
    for axis, (name, line) in enumerate(lines.items()):
        shape = [1] * len(lines)
        shape[axis] = len(line)
        grid[name] = line.reshape(shape)
    return grid


def thinned(grid: Grid) -> Grid:
    """Return a grid with only a few of the points along each variable."""
    return open_grid({name: x.ravel()[:: x.size // _FEW + 1] for name, x in grid.items()})


def layer_ends(layers: Sequence[Layer], radii: Array) -> Array:
    """Return those of the ``radii`` at which a layer, with all its repeats, starts or ends."""
    return radii.take(np.cumsum([0, *(layer.repeat for layer in layers)]))


def layer_radii(layers: Sequence[Layer], radii: Array) -> Array:
    """Return radii across each layer and just inside its ends, with the axes (layer, point)."""
    ends = layer_ends(layers, radii)
    return inside(spread(ends, np.linspace(0, 1, _ACROSS_LAYER)), ends[:-1], ends[1:])
