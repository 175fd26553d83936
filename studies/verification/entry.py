"""The reference against dolfinx on refined meshes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, overload

from ... import analytic, fem
from ...analytic import FinSolution, Reference
from ...fem import FemSolution
from ...meshes.structured import check_size, node_count
from ...problem import Fin, InputError, Problem
from ...problem.errors import not_a_case
from ...problem.input.validators import whole
from ..convergence.expected import graded_order
from ..convergence.levels import LEAST_LEVELS, Convergence, Criteria
from ..convergence.span import temperature_range
from ..convergence.study import Study
from .fin_report import FinVerification
from .refining import Refining
from .report import Verification
from .time_order import Stepper

type Solver = Callable[..., FemSolution]

_FIN_NODES = 1_000  # a generous count for level 0


def _verify_fin(fin: Fin, degree: int, levels: int | None) -> FinVerification:
    study = Study(lambda tol: FinSolution(fin))
    refining = Refining(
        study,
        Criteria(degree + 1, *temperature_range(study.reference)),
        degree,
        solve=lambda level: fem.solve_fin(fin, degree=degree, level=level),
        nodes=lambda level: _FIN_NODES << level,
    )
    refining.run(levels)
    finest: Any = study.results[-1]
    return FinVerification(refining.convergence, study.reference, finest.solution)


def _combined(space: Convergence, time: Convergence | None) -> Convergence:
    if time is None:
        return space
    verdict = min(space.verdict, time.verdict, key=["fail", "inconclusive", "pass"].index)
    return replace(space, verdict=verdict, reason=f"Space: {space.reason} Time: {time.reason}")


@overload
def verify(
    problem: Problem,
    *,
    degree: int = 2,
    levels: int | None = None,
    frozen: float | None = None,
    solver: Solver = fem.solve,
    progress: bool = False,
) -> Verification: ...
@overload
def verify(problem: Fin, *, degree: int = 2, levels: int | None = None) -> FinVerification: ...
def verify(
    problem: Problem | Fin,
    *,
    degree: int = 2,
    levels: int | None = None,
    frozen: float | None = None,
    solver: Solver = fem.solve,
    progress: bool = False,
) -> Verification | FinVerification:
    """Solve a problem by its reference and by finite elements, and judge the convergence.

    Args:
        problem: A problem or a fin.
        degree: That of the elements, from 1 to 3.
        levels: The number of meshes. By default, they are refined until the verdict is clear.
        frozen: Verify the approximation whose diffusivity is frozen at this temperature. Its model
            error is reported apart.
        solver: Stands in for `fem.solve`, and takes the same arguments.
        progress: Show a bar while time-stepping.
    """
    degree = whole("degree", degree, 1, 3)
    levels = None if levels is None else whole("levels", levels, 1, 16)
    if isinstance(problem, Fin):
        if frozen is not None:
            raise InputError("a fin is steady, so it has no diffusivity to freeze")
        return _verify_fin(problem, degree, levels)
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem or a Fin")
    check_size(problem, degree, (levels or LEAST_LEVELS) - 1)
    fem.require()

    def reference(tol: float | None) -> Reference:
        if frozen is None:
            return analytic.solve(problem, tol=tol)
        return analytic.frozen_diffusivity(problem, frozen, tol=tol)

    study = Study(reference)
    solved = study.reference.problem  # with the diffusivity frozen, if that was asked for
    order, caveat = graded_order(study.reference, degree + 1.0)
    span, magnitude = temperature_range(study.reference)
    criteria = Criteria(order, span, magnitude, caveat=caveat, uneven=bool(caveat))
    solve = partial(solver, solved, degree=degree, check_range=False, progress=progress)
    stepper = Stepper(solve) if solved.transient else None
    refining = Refining(
        study,
        criteria,
        degree,
        solve=lambda level: solve(level=level),
        nodes=partial(node_count, solved, degree),
        stepper=stepper,
    )
    refining.run(levels)
    in_time = stepper.convergence(criteria) if stepper else None
    fields: Any = study.results
    return Verification(
        _combined(refining.convergence, in_time),
        study.reference,
        solution=fields[-1].solution,
        coarsest=fields[0].solution,
        in_time=in_time,
        unapproximated=None if frozen is None else analytic.solve(problem),
    )
