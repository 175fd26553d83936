"""Finite elements that run in this process, on our own meshes.

They return whole solutions, so `verify` can ask more of them than of another program: the error of
the gradient, the balance of energy, and the order in time apart from that in space.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ... import fem
from ...fem import FemFin, FemSolution
from ...fem.select import PLANE_SUPPORT, SUPPORT
from ...problem import Problem
from ...problem.support import Support
from .base import Solver
from .run import Run


@dataclass(frozen=True)
class ElementSolver(Solver):
    """A solver with the arguments of `fem.solve` and of `fem.solve_fin`.

    Attributes:
        check: Raises `MissingDependencyError` unless its library can be used.
        ours: Whether all its code is shellheat's, so that saved results hold while that stands.
    """

    name: str = field()  # without the default of its base
    solve_body: Callable[..., FemSolution]
    solve_fin: Callable[..., FemFin] = fem.solve_fin
    support: Support = SUPPORT
    check: Callable[[], None] = fem.require
    ours: bool = False

    def solve(self, run: Run) -> FemSolution:
        return self.solve_body(run.problem, degree=run.degree, level=run.level, steps=2**run.level)

    def lacks(self, problem: Problem) -> list[str]:
        return self.support.lacks(problem)

    def require(self) -> None:
        self.check()

    def fingerprint(self) -> str | None:
        return self.name if self.ours else None


def _ours(backend: str, support: Support) -> Solver:
    return ElementSolver(
        backend,
        solve_body=partial(fem.solve, backend=backend),
        solve_fin=partial(fem.solve_fin, backend=backend),
        support=support,
        check=partial(fem.require, backend),
        ours=True,
    )


def dolfinx() -> Solver:
    """Return the finite elements of `fem.solve`, by dolfinx and PETSc."""
    return _ours("dolfinx", SUPPORT)


def scikit_fem() -> Solver:
    """Return the same elements by scikit-fem and SciPy, which need nothing but pip."""
    return _ours("scikit-fem", PLANE_SUPPORT)
