"""Steady, linear conduction along a line that loses heat, as a fin does.

(k u', v') + (uptake u, v) - <inflow, v> = 0.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..meshes.grid import Grid
from ..problem import NoSolutionError
from ..problem.arrays import Array
from ..problem.parts import Face
from .backends import Backend
from .faces import Faces

# Where u is nearly uniform, the flows are small differences of large terms. This share of those
# terms counts as flow, so that their rounding error is not taken for a loss of heat. Tuned.
_CANCELLATION = 1e-7


@dataclass(frozen=True)
class LinearField:
    """The solution of a linear problem.

    Attributes:
        values: u in K, by cell and node.
        heat_rates: The heat that enters through each face, in W.
        imbalance: The heat that is unaccounted for, as a share of all that flows.
    """

    values: Array
    heat_rates: dict[str, float]
    imbalance: float


def solve_linear(
    grid: Grid,
    degree: int,
    backend: Backend,
    faces: Sequence[Face],
    k: float,
    uptake: Callable[[Array], Array],
) -> LinearField:
    """Solve for u, the temperature above that of the surroundings.

    Args:
        grid: The cells.
        degree: That of the elements.
        backend: What assembles and solves.
        faces: The conditions on u. None may radiate.
        k: The conductivity in W/(m K).
        uptake: The heat lost per volume and kelvin, in W/(m3 K), as a function of x.
    """
    with backend.lock:
        forms = backend.forms(grid, degree)
        space = forms.space
        conditions = Faces(forms, faces, ["x"], origin=0.0)
        free = conditions.free
        u = np.zeros(space.size)
        conditions.hold(u)
        forms.set_conductivity({(0, 0): k})
        uptake_at_points = uptake(*space.place(space.points))
        matrix = forms.tangent(u, factor=1.0, slope=0.0, uptake=uptake_at_points)
        matrix += conditions.conductance(u)

        def taken_up() -> Array:
            return forms.load(uptake_at_points * space.at_points(u))

        def residual(unknowns: Array) -> Array:
            u[free] = unknowns
            return forms.conduction(u, factor=1.0) + taken_up() - conditions.inflow(u)

        with closing(backend.newton(len(free), noise=0.0)) as newton:
            solved, failure = newton.solve(
                lambda unknowns: residual(unknowns)[free],
                lambda iteration: matrix[free][:, free],
                u[free],
                linear=True,
                search=False,
            )
        if failure:
            raise NoSolutionError(f"the finite-element equations cannot be solved ({failure})")

        rates = conditions.heat_rates(u, residual(solved))
        lost = taken_up()
        gross = sum(abs(rate) for rate in rates.values()) + np.abs(lost).sum()
        gross += _CANCELLATION * abs(matrix).sum() * np.abs(u).max()
        imbalance = abs(sum(rates.values()) - lost.sum()) / (gross + np.finfo(float).tiny)
        return LinearField(space.nodal_values(u), rates, float(imbalance))
