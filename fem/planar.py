"""Steady conduction in a rectangle of blocks, plane or about the line x = 0.

It is the two-dimensional truth against which one-dimensional textbook models are measured:

    (k grad T, grad v) + <h T, v> = 0,   T = 1 on one side, and an ambient of 0.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from scipy.sparse.linalg import spsolve

from ..problem.arrays import Array, ArrayLike
from ..problem.smoothness.piecewise import spread

type Side = Literal["left", "right", "bottom", "top"]


def _lines(edges: Sequence[float], cells: int) -> Array:
    """Crowd the lines against every edge, since the corners of blocks are singular."""
    s = np.linspace(0, 1, cells + 1)[:-1]
    return np.append(spread(np.array(edges, dtype=float), s**3 / (s**3 + (1 - s) ** 3)), edges[-1])


def block_heat_rate(
    x: Sequence[float],
    y: Sequence[float],
    k: ArrayLike,
    films: Mapping[Side, float],
    *,
    axisymmetric: bool = False,
    cells: int = 16,
) -> float:
    """Return the heat that enters through the left side, per kelvin above the ambient.

    ``k[i][j]`` belongs to the block from ``x[i]`` and ``y[j]``. ``films`` gives h on the other
    sides: infinite on a held side, and absent on an insulated one. P2 elements are used, with
    ``cells`` of them across each block.
    """
    from .backend import COMM, JIT, dolfinx, ufl

    lines = _lines(x, cells), _lines(y, cells)
    counts = [len(own) - 1 for own in lines]
    domain = dolfinx.mesh.create_rectangle(
        COMM, [[0, 0], counts], counts, dolfinx.mesh.CellType.quadrilateral
    )
    V = dolfinx.fem.functionspace(domain, ("Lagrange", 2))
    conductivity = dolfinx.fem.Function(dolfinx.fem.functionspace(domain, ("DG", 0)))
    blocks = np.broadcast_to(k, (len(x) - 1, len(y) - 1))
    conductivity.interpolate(
        lambda p: blocks[(p[0] // cells).astype(int), (p[1] // cells).astype(int)]
    )

    def on(side: Side) -> Any:
        axis = side in ("bottom", "top")
        return lambda p: np.isclose(p[int(axis)], counts[axis] * (side in ("right", "top")))

    sides: tuple[Side, ...] = ("right", "bottom", "top")
    facets = [dolfinx.mesh.locate_entities_boundary(domain, 1, on(side)) for side in sides]
    order = np.argsort(np.concatenate(facets))
    numbers = np.repeat(np.arange(3, dtype=np.int32), [len(own) for own in facets])
    tags = dolfinx.mesh.meshtags(domain, 1, np.concatenate(facets)[order], numbers[order])
    hot = dolfinx.fem.locate_dofs_geometrical(V, on("left"))
    cold = [dolfinx.fem.locate_dofs_geometrical(V, on(s)) for s in sides if films.get(s) == np.inf]
    for axis, own in enumerate(lines):  # from cell numbers to metres
        domain.geometry.x[:, axis] = own[np.rint(domain.geometry.x[:, axis]).astype(int)]

    u, v, ds = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.ds(domain, subdomain_data=tags)
    w = 2 * np.pi * ufl.SpatialCoordinate(domain)[0] if axisymmetric else 1
    form = conductivity * ufl.dot(ufl.grad(u), ufl.grad(v)) * w * ufl.dx
    for number, side in enumerate(sides):
        h = dolfinx.fem.Constant(domain, np.nan_to_num(float(films.get(side, 0)), posinf=0))
        form += h * u * v * w * ds(number)
    matrix = dolfinx.fem.assemble_matrix(dolfinx.fem.form(form, jit_options=JIT)).to_scipy().copy()
    T = np.zeros(matrix.shape[0])
    T[hot] = 1
    free = np.setdiff1d(np.arange(len(T)), np.concatenate([hot, *cold]))
    T[free] = spsolve(matrix[free][:, free], -(matrix @ T)[free])
    return float((matrix @ T)[hot].sum())
