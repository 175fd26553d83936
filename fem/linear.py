"""Steady, linear conduction on a grid that is no layered body: a fin, or a rectangle of blocks.

(k grad u, grad v) + (uptake u, v) - <inflow, v> = 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..meshes.grid import Grid
from ..problem import NoSolutionError
from ..problem.arrays import Array
from ..problem.parts import Face
from .backend import IN_USE
from .faces import Faces
from .newton import Newton
from .space import Space

_CARTESIAN_NAMES = ("x", "y", "z")
# Where u is nearly uniform, the flows are small differences of large terms. This share of those
# terms counts as flow, so that their rounding error is not taken for a loss of heat. Tuned.
_CANCELLATION = 1e-7


@dataclass(frozen=True)
class LinearField:
    """The solution of a linear problem.

    Attributes:
        values: u in K, with an axis of cells for each coordinate, then one of nodes for each.
        heat_rates: The heat that enters through each face, in W.
        imbalance: The heat that is unaccounted for, as a share of all that flows.
    """

    values: Array
    heat_rates: dict[str, float]
    imbalance: float


def solve_linear(
    grid: Grid,
    degree: int,
    faces: Sequence[Face],
    k: Array,
    uptake: Callable[..., Array] | None = None,
) -> LinearField:
    """Solve for u, the temperature above that of the surroundings.

    Args:
        grid: The cells.
        degree: That of the elements.
        faces: The conditions on u. None may radiate.
        k: The conductivity in W/(m K), with an axis of cells for each coordinate.
        uptake: The heat lost per volume and kelvin, in W/(m3 K), as a function of the coordinates.
    """
    with IN_USE:
        space = Space(grid, degree)
        conditions = Faces(space, faces, _CARTESIAN_NAMES[: grid.dimension], origin=0.0)
        forms = conditions.forms
        free = conditions.free
        for axis in range(grid.dimension):
            forms.k[axis, axis][:] = k[..., None]
        uptake_at_points = np.zeros(())
        if uptake is not None:
            uptake_at_points = uptake(*space.place(space.points))
        forms.uptake[:] = uptake_at_points
        matrix = forms.jacobian()

        def taken_up() -> Array:
            return forms.load(uptake_at_points * space.at_points(forms.u))

        def residual(unknowns: Array) -> Array:
            forms.u[free] = unknowns
            return forms.conduction() + taken_up() - forms.inflow()

        solved, failure = Newton(len(free), noise=0.0).solve(
            lambda unknowns: residual(unknowns)[free],
            lambda iteration: matrix[free][:, free],
            forms.u[free],
            linear=True,
            search=False,
        )
        if failure:
            raise NoSolutionError(f"the finite-element equations cannot be solved ({failure})")

        rates = conditions.heat_rates(residual(solved))
        lost = taken_up()
        gross = sum(abs(rate) for rate in rates.values()) + np.abs(lost).sum()
        gross += _CANCELLATION * abs(matrix).sum() * np.abs(forms.u).max()
        imbalance = abs(sum(rates.values()) - lost.sum()) / (gross + np.finfo(float).tiny)
        return LinearField(space.nodal_values(forms.u), rates, float(imbalance))
