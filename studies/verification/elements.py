"""A finite-element solution on one of our meshes, as a field that a study can measure."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...analytic import Reference
from ...fem import FemFin, FemSolution
from ...problem import Solution
from ...problem.arrays import Array
from ...problem.geometry import Place
from ..convergence import solutions
from ..convergence.exact import Exact
from ..convergence.levels import Level
from ..convergence.measure import compare
from ..convergence.sampled import Discretisation, Samples
from ..convergence.span import moments

_FIN_POINTS = 6  # Gauss points a cell, enough for cubic elements under a quadratic section


class ElementField:
    """A `SampledField` at the Gauss points of every cell. Nodal errors would flatter the solver.

    Attributes:
        lines: The mesh lines along each coordinate.
    """

    def __init__(self, solution: FemSolution | FemFin) -> None:
        self.solution = solution
        if isinstance(solution, FemFin):
            self.lines, self._points = [solution.edges], _FIN_POINTS
            h = float(np.diff(solution.edges).mean())
            self.discretisation = Discretisation(h, solution.dofs, solution.values.shape[1] - 1)
        else:
            mesh, steps = solution.mesh, solution.time_steps or None
            self.lines = list(mesh.lines)
            self._points = solution.degree + 2
            self.discretisation = Discretisation(
                mesh.h, solution.dofs, solution.degree, steps=steps
            )

    def quadrature(self) -> tuple[Place, Array]:
        """Return the Gauss points as an open grid, and the volume of each."""
        return self.solution.problem.geometry.quadrature(self.lines, self._points)

    def samples(self, t: float | None) -> Iterator[Samples]:
        place, weights = self.quadrature()
        T = solutions.temperature(self.solution, place, t)
        gradient = partial(solutions.gradient, self.solution, place, T, t)
        yield Samples(place, T, weights, gradient=gradient)
        # The vertices count for the largest error alone, so that it sees the faces and the axis.
        vertices = np.ix_(*self.lines)
        yield Samples(vertices, solutions.temperature(self.solution, vertices, t), np.zeros(()))

    def imbalance(self, t: float | None) -> float:
        if isinstance(self.solution, FemFin):
            return self.solution.imbalance
        return self.solution.imbalance(t=t)


def measure(solution: FemSolution, reference: Reference) -> Level:
    """Return the errors of a solution; of a transient, the largest over its times."""
    return compare(ElementField(solution), Exact(reference), moments(reference)).level


@np.errstate(over="ignore", invalid="ignore")
def distance(first: FemSolution, second: Solution, t: float | None) -> tuple[float, float]:
    """Return the RMS and the largest difference of two fields in K, on the first one's mesh."""
    place, weights = ElementField(first).quadrature()
    gap = solutions.temperature(first, place, t) - solutions.temperature(second, place, t)
    return float(np.sqrt(np.average(gap**2, weights=weights))), float(np.abs(gap).max())
