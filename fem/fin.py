"""The one-dimensional fin by finite elements.

With u = T - ambient, the section A and the perimeter P, a fin obeys (k A u')' = h P u. That is
conduction along a line with the weight A, which loses h P / A per volume and kelvin. u is held at
the base. An infinite fin is cut off, insulated, where u has fallen by exp(-40).
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..meshes.axis import Axis
from ..meshes.grid import line_grid
from ..meshes.structured import MAX_LEVEL
from ..problem import Fin, InputError, Method, support
from ..problem.arrays import Array, ArrayLike
from ..problem.data import Constant
from ..problem.errors import not_a_case
from ..problem.input.validators import whole
from ..problem.parts import Face
from ..problem.smoothness.piecewise import merged, spread
from .backends import load
from .lagrange import interpolate
from .linear import solve_linear
from .solution import NO_ESTIMATE

SUPPORT = support.Support("the finite-element solver for fins", support.FINS)

MAX_DEGREE = 20  # far more than rounding error leaves any use for

_INFINITE_LENGTH = 40  # in decay lengths; exp(-40) is below rounding error
_GROWTH = 1.5  # the ratio of neighbouring cells in the coarsest mesh, away from a held end
_MAX_GRADED_CELLS = 99
_GRADED_SHARE = 0.8  # of the length; the rest is one cell
_WEIGHT_ORDER = 2  # holds the section of every shape exactly, a cone's included
_SAMPLES_PER_CELL = 10  # at which two solutions are compared


@dataclass(frozen=True)
class FemFin:
    """The field in a fin, as `solve_fin` returns it. ``x`` is the distance from the base, in m.

    Attributes:
        problem: The fin.
        edges: The ends of the cells, in m from the base.
        values: T - ambient in K, by cell and node.
        heat_rate: The heat that enters one fin at its base, in the fin's ``rate_unit``.
        imbalance: The heat that is unaccounted for, as a share of all that flows.
        backend: The library that solved it.
    """

    problem: Fin
    edges: Array
    values: Array
    heat_rate: float
    imbalance: float
    _coarser: "FemFin | None" = field(default=None, repr=False)
    backend: str = "dolfinx"

    @property
    def dofs(self) -> int:
        """The number of unknowns."""
        return self.values.size - len(self.values) + 1

    @property
    def method(self) -> Method:
        """Its description."""
        degree = self.values.shape[1] - 1
        return Method(f"{self.backend} P{degree}, {self.dofs:,} unknowns", "approximation")

    def _excess(self, x: ArrayLike, along: int | None = None) -> Array:
        on_mesh = np.minimum(self.problem.place(x), self.edges[-1])
        return interpolate([self.edges], self.values, (on_mesh,), along)

    def temperature(self, x: ArrayLike) -> Array:
        """Return T in K."""
        return self.problem.ambient + self._excess(x)

    def flux(self, x: ArrayLike) -> Array:
        """Return the heat flux -k dT/dx towards the tip, in W/m2."""
        return -self.problem.k * self._excess(x, along=0)

    def error_estimate(self, x: ArrayLike) -> Array:
        """Return an estimate in K of the error in T, if `solve_fin` was asked for one.

        It is the largest change anywhere from a mesh twice as coarse, and is no bound.
        """
        return np.full_like(self.problem.place(x), self._largest_change(FemFin.temperature))

    def flux_error_estimate(self, x: ArrayLike) -> Array:
        """Return an estimate in W/m2 of the error in the flux, as `error_estimate` does."""
        return np.full_like(self.problem.place(x), self._largest_change(FemFin.flux))

    @property
    def heat_rate_error_estimate(self) -> float:
        """An estimate of the error in `heat_rate`: its change from that mesh, and the imbalance."""
        change = abs(self.heat_rate - self._compared.heat_rate)
        return change + self.imbalance * abs(self.heat_rate)

    @property
    def _compared(self) -> "FemFin":
        if self._coarser is None:
            raise InputError(NO_ESTIMATE)
        return self._coarser

    def _largest_change(self, quantity: Callable[["FemFin", Array], Array]) -> float:
        coarser = self._compared
        samples = spread(coarser.edges, np.arange(_SAMPLES_PER_CELL) / _SAMPLES_PER_CELL)
        return float(np.abs(quantity(self, samples) - quantity(coarser, samples)).max())


def _coarsest_edges(fin: Fin) -> Array:
    """Return cells that grow from each held end, starting at the decay length sqrt(k A / (h P))."""
    decay_length = float(np.sqrt(fin.k * fin.section(0) / (fin.h * fin.girth(0))))
    length = fin.reach
    if fin.tip == "infinite":
        length = max(length, _INFINITE_LENGTH * decay_length)
    # Round a thin tube, the field changes over the tube's radius.
    scale = min(decay_length, fin.inner_radius or decay_length)
    distances = scale * (_GROWTH ** np.arange(1, _MAX_GRADED_CELLS + 1) - 1)
    if fin.tip == "held":
        distances = distances[distances < _GRADED_SHARE * length / 2]
        lines = [*distances, *(length - distances)]
    else:
        lines = list(distances[distances < _GRADED_SHARE * length])
    return merged(lines or [length / 2], 0, length)


def _faces(fin: Fin) -> list[Face]:
    """Return the conditions on u = T - ambient at the base and at the tip."""
    base, tip = fin.geometry.sides
    faces = [Face(base, temperature=Constant(fin.base_temperature - fin.ambient))]
    if fin.tip_temperature is not None:
        faces.append(Face(tip, temperature=Constant(fin.tip_temperature - fin.ambient)))
    elif fin.tip == "convective":
        faces.append(Face(tip, h=Constant(fin.h)))
    return faces


def solve_fin(
    fin: Fin, *, degree: int = 2, level: int = 3, estimate: bool = False, backend: str = "dolfinx"
) -> FemFin:
    """Solve a fin with Lagrange elements.

    Args:
        fin: What to solve.
        degree: That of the elements, from 1 to 20.
        level: The refinement, from 0; each level halves the cells.
        estimate: Also solve one level coarser, for the solution's ``error_estimate``.
        backend: The library that assembles and solves: "dolfinx" or "scikit-fem".

    Raises:
        InputError: The fin has a feature that this solver does not support.
    """
    if not isinstance(fin, Fin):
        raise not_a_case(fin, "a Fin; solve takes a Problem")
    SUPPORT.require(fin)
    degree = whole("degree", degree, 1, MAX_DEGREE)
    level = whole("level", level, 1 if estimate else 0, MAX_LEVEL)

    def uptake(x: Array) -> Array:
        return fin.h * fin.girth(x) / fin.section(x)

    edges = Axis(_coarsest_edges(fin), powers={}).lines(level)
    grid = line_grid(edges, _WEIGHT_ORDER, lambda x: fin.geometry.volume_element((x,)))
    library = load(backend)
    solved = solve_linear(grid, degree, library, _faces(fin), fin.k, uptake)
    coarser = None
    if estimate:
        coarser = solve_fin(fin, degree=degree, level=level - 1, backend=backend)
    heat_rate = solved.heat_rates["base"]
    return FemFin(fin, edges, solved.values, heat_rate, solved.imbalance, coarser, library.name)
