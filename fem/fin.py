"""The one-dimensional fin by finite elements.

With u = T - ambient, (k A u')' = h P u gives

    (k A u', v') + (h P u, v) + h A u v at a convective tip = 0,

with u held at the base. An infinite fin is cut off, insulated, where u has fallen by exp(-40).
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import spsolve

from ..problem import Fin, Method
from ..problem.arrays import Array, ArrayLike
from ..problem.smoothness.piecewise import merged, spread
from .solution import lagrange


@dataclass(frozen=True)
class FemFin:
    """``values`` is T - ambient by cell and node."""

    problem: Fin
    edges: Array
    values: Array
    heat_rate: float
    imbalance: float

    @property
    def dofs(self) -> int:
        return self.values.size - len(self.values) + 1

    @property
    def method(self) -> Method:
        return Method(
            f"dolfinx P{self.values.shape[1] - 1}, {self.dofs:,} unknowns", "approximation"
        )

    def _field(self, x: ArrayLike, slope: bool) -> Array:
        x = np.minimum(self.problem.place(x), self.edges[-1])
        cell, basis = lagrange(self.edges, self.values.shape[1] - 1, x, slope)
        return np.asarray((np.moveaxis(self.values[cell], -1, 0) * basis).sum(axis=0))

    def temperature(self, x: ArrayLike) -> Array:
        return self.problem.ambient + self._field(x, False)

    def flux(self, x: ArrayLike) -> Array:
        return -self.problem.k * self._field(x, True)


def _edges(fin: Fin, level: int) -> Array:
    decay = float(np.sqrt(fin.k * fin.section(0) / (fin.h * fin.girth(0))))
    length = max(fin.reach, 40 * decay) if fin.tip == "infinite" else fin.reach
    near = min(decay, fin.inner_radius or decay) * (1.5 ** np.arange(1, 100) - 1)
    near = near[near < (0.4 if fin.tip == "held" else 0.8) * length]
    ends = [*near, *(length - near)] if fin.tip == "held" else list(near)
    coarse = merged([*ends, *([] if len(near) else [length / 2])], 0, length)
    return np.append(spread(coarse, np.arange(2**level) / 2**level), length)


def solve_fin(fin: Fin, *, degree: int = 2, level: int = 3) -> FemFin:
    """Solve a fin with Lagrange elements of this ``degree``. Each ``level`` halves the cells."""
    from .backend import COMM, JIT, basix, dolfinx, ufl

    edges = _edges(fin, level)
    cells = np.arange(len(edges) - 1)[:, None] + np.arange(2)
    line = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
    domain = dolfinx.mesh.create_mesh(COMM, cells, line, edges[:, None])
    V = dolfinx.fem.functionspace(domain, ("Lagrange", degree))
    quadratic = dolfinx.fem.functionspace(domain, ("Lagrange", 2))  # holds any A and P exactly
    conduction, loss, tip = (dolfinx.fem.Function(quadratic) for _ in range(3))
    conduction.interpolate(lambda x: fin.k * fin.section(x[0]))
    loss.interpolate(lambda x: fin.h * fin.girth(x[0]))
    tip.interpolate(
        lambda x: fin.h * fin.section(x[0]) * (x[0] > edges[-2]) * (fin.tip == "convective")
    )

    u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
    cooling = loss * u * v * ufl.dx + tip * u * v * ufl.ds
    forms = conduction * u.dx(0) * v.dx(0) * ufl.dx + cooling, cooling
    matrix, cooled = (
        dolfinx.fem.assemble_matrix(dolfinx.fem.form(form, jit_options=JIT)).to_scipy().copy()
        for form in forms
    )

    along = np.argsort(V.tabulate_dof_coordinates()[:, 0])
    excess, held = np.zeros(len(along)), fin.tip_temperature is not None
    excess[along[0]] = fin.base_temperature - fin.ambient
    excess[along[-1]] = (fin.tip_temperature or 0.0) - fin.ambient if held else 0.0
    free = along[1 : -1 if held else None]
    excess[free] = spsolve(matrix[free][:, free], -(matrix @ excess)[free])
    entering, leaving = (matrix @ excess)[along[[0, -1]]], cooled @ excess
    # On a nearly isothermal fin the flows are small differences of large terms.
    gross = (
        np.abs(entering).sum()
        + np.abs(leaving).sum()
        + 1e-7 * abs(matrix).sum() * np.abs(excess).max()
    )
    imbalance = abs(entering.sum() - leaving.sum()) / (gross + 1e-300)
    values = excess[along][degree * cells[:, :1] + np.arange(degree + 1)]
    return FemFin(fin, edges, values, float(entering[0]), float(imbalance))
