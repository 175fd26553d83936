"""Points at which to look at given data, to check them and to see how large they are."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array
from .geometry import Coordinate
from .layer import Layer
from .parts import Face
from .smoothness.piecewise import inside, merged, spread

# Evenly spaced points. The middles of the pieces between the data's breaks come on top.
_ALONG_FACE = 91
_ALONG_TIME = 65
_ACROSS_LAYER = 33
_MOST_PIECES = 500
# While the breaks along one variable are sought, a coordinate stays here, where nothing is special.
_ANYWHERE = 1.0


def face_grid(
    faces: Sequence[Face], coordinates: Sequence[Coordinate], end: float
) -> dict[str, Array]:
    """Return points and times that touch every piece of the faces' data.

    They form an open grid, with an array axis for each of the ``coordinates`` and a last one for
    the time ``t``, which runs from 0 to ``end`` (s).
    """
    elsewhere = {c.name: float(c.clip(_ANYWHERE)) for c in coordinates} | {"t": end / 2}

    def along(variable: str, low: float, high: float, count: int) -> Array:
        fixed = {name: value for name, value in elsewhere.items() if name != variable}
        breaks = [data.breaks(variable, low, high, **fixed) for face in faces for data in face.data]
        edges = merged(np.concatenate(breaks), low, high)
        middles = spread(edges, np.array([0.5]))[:: len(edges) // _MOST_PIECES + 1]
        return np.append(np.linspace(low, high, count), middles)

    lines = {c.name: along(c.name, c.low, c.high, _ALONG_FACE) for c in coordinates}
    lines["t"] = along("t", 0.0, end, _ALONG_TIME) if end else np.zeros(1)
    return dict(zip(lines, np.ix_(*lines.values()), strict=True))


def layer_ends(layers: Sequence[Layer], radii: Array) -> Array:
    """Return those of the ``radii`` at which a layer, with all its repeats, starts or ends."""
    return radii.take(np.cumsum([0, *(layer.repeat for layer in layers)]))


def layer_radii(layers: Sequence[Layer], radii: Array) -> Array:
    """Return radii across each layer and just inside its ends, with the axes (layer, point)."""
    ends = layer_ends(layers, radii)
    return inside(spread(ends, np.linspace(0, 1, _ACROSS_LAYER)), ends[:-1], ends[1:])
