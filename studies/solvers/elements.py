"""Finite elements that run in this process, on our own meshes.

They return whole solutions, so `verify` can ask more of them than of another program: the error of
the gradient, the balance of energy, and the order in time apart from that in space.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ... import fem
from ...fem import FemFin, FemSolution
from ...fem.backends import load
from ...fem.select import PLANE_SUPPORT, SUPPORT, is_shared
from ...meshes.spacing import axes
from ...problem import Problem
from ...problem.support import Support
from .. import mpi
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


def _solve_own_share(problem: Problem, progress: bool, options: dict[str, Any]) -> FemSolution:
    shown = progress and mpi.is_root()
    return fem.solve(problem, comm=mpi.mpi_world(), progress=shown, **options)


def solve_on_all_ranks(
    problem: Problem,
    *,
    degree: int,
    level: int,
    backend: str = "dolfinx",
    progress: bool = False,
    **options: Any,
) -> FemSolution:
    """Call `fem.solve`. The ranks that wait on this one take part, if the mesh is worth sharing."""
    options |= {"degree": degree, "level": level, "backend": backend}
    if mpi.followers():
        shape = [axis.cells(level) for axis in axes(problem, degree)]
        if is_shared(problem, shape, degree, load(backend)):
            return mpi.together(partial(_solve_own_share, problem, progress, options))
    return fem.solve(problem, progress=progress, **options)


def _ours(backend: str, support: Support) -> Solver:
    return ElementSolver(
        backend,
        solve_body=partial(solve_on_all_ranks, backend=backend),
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
