"""Steady conduction in a rectangle of blocks, plane or about the line x = 0.

It is the two-dimensional truth against which one-dimensional textbook models are measured. The left
side stands 1 K above the ambient, and each other side is insulated, convects, or is held at that.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from ..meshes.grid import cartesian_grid
from ..problem.arrays import Array, ArrayLike
from ..problem.data import Constant
from ..problem.geometry import Side
from ..problem.parts import Face
from ..problem.smoothness.piecewise import spread
from .backends import load
from .linear import solve_linear

type CooledSide = Literal["right", "bottom", "top"]

_DEGREE = 2
_GRADING = 3  # near a block's edge, the distance of line i from it goes as i to this power


def _lines(edges: Sequence[float], cells: int) -> Array:
    """Crowd the lines against every edge, since the corners of blocks are singular."""
    s = np.linspace(0, 1, cells + 1)[:-1]
    shares = s**_GRADING / (s**_GRADING + (1 - s) ** _GRADING)
    return np.append(spread(np.array(edges, dtype=float), shares), edges[-1])


def _circumference(x: Array) -> Array:
    return 2 * math.pi * x


def block_heat_rate(
    x: Sequence[float],
    y: Sequence[float],
    k: ArrayLike,
    films: Mapping[CooledSide, float],
    *,
    axisymmetric: bool = False,
    cells: int = 16,
) -> float:
    """Return the heat that enters through the left side: in W/(m K), or W/K if axisymmetric.

    Args:
        x: The edges of the blocks from left to right, in m.
        y: Those from bottom to top.
        k: The conductivity in W/(m K); ``k[i][j]`` is that of the block from x[i] and y[j].
        films: h in W/(m2 K) on the other sides: infinite on a held one, absent on an insulated one.
        axisymmetric: Whether the rectangle is revolved about x = 0.
        cells: The number of quadratic elements across each block.
    """
    sides = {
        "right": Side("right", 0, x[-1], +1),
        "bottom": Side("bottom", 1, y[0], -1),
        "top": Side("top", 1, y[-1], +1),
    }
    faces = []
    for name, h in films.items():
        if math.isinf(h):
            faces.append(Face(sides[name], temperature=Constant(0.0)))
        else:
            faces.append(Face(sides[name], h=Constant(h)))
    faces.append(Face(Side("left", 0, x[0], -1), temperature=Constant(1.0)))

    weight = _circumference if axisymmetric else np.ones_like
    grid = cartesian_grid([_lines(x, cells), _lines(y, cells)], order=1, weight=weight)
    by_block = np.broadcast_to(np.asarray(k, dtype=float), (len(x) - 1, len(y) - 1))
    by_cell = by_block.repeat(cells, axis=0).repeat(cells, axis=1)
    return solve_linear(grid, _DEGREE, load("dolfinx"), faces, by_cell).heat_rates["left"]
