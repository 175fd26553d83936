"""Verifying finite elements that run in this process, on our own meshes."""

from dataclasses import replace
from functools import partial
from typing import cast

from ...analytic import FinSolution, Reference
from ...fem import FemFin, FemSolution
from ...meshes.structured import node_count
from ...problem import Fin
from ..convergence.expected import Cap, graded_order
from ..convergence.levels import Convergence, Criteria
from ..convergence.rates import with_rates
from ..convergence.sampled import SampledField
from ..convergence.span import temperature_range
from ..convergence.study import Study
from ..solvers.elements import ElementSolver
from .elements import ElementField
from .fin_report import FinVerification
from .refining import Refining
from .report import Verification
from .time_order import Stepper

_FIN_NODES = 1_000  # a generous count for level 0


def _solution(field: SampledField) -> FemSolution | FemFin:
    return cast(ElementField, field).solution


def verify_fin(
    fin: Fin, solver: ElementSolver, degree: int, levels: int | None, expected: Cap | None
) -> FinVerification:
    """Verify a solver on a fin."""
    study = Study(FinSolution(fin))
    order, _ = expected or (degree + 1, "")
    refining = Refining(
        study,
        Criteria(order, *temperature_range(study.reference)),
        degree,
        solve=lambda level: solver.solve_fin(fin, degree=degree, level=level),
        nodes=lambda level: _FIN_NODES << level,
    )
    refining.run(levels)
    rates = refining.judge_rates(levels)
    finest = cast(FemFin, _solution(study.results[-1]))
    convergence = with_rates(refining.convergence, rates)
    return FinVerification(convergence, study.reference, finest, solver.name, _study=study)


def _combined(space: Convergence, time: Convergence | None) -> Convergence:
    """Return the convergence in space, with the worse of the two verdicts."""
    if time is None:
        return space
    verdict = min(space.verdict, time.verdict, key=["fail", "inconclusive", "pass"].index)
    return replace(space, verdict=verdict, reason=f"Space: {space.reason} Time: {time.reason}")


def verify_body(
    reference: Reference,
    solver: ElementSolver,
    degree: int,
    levels: int | None,
    expected: Cap | None,
    progress: bool,
) -> Verification:
    """Verify a solver on the problem of a ``reference``: in space and, for a transient, in time."""
    study, problem = Study(reference), reference.problem
    order, caveat = expected or graded_order(reference, degree + 1.0)
    criteria = Criteria(order, *temperature_range(reference), caveat=caveat, uneven=bool(caveat))
    solve = partial(solver.solve_body, problem, degree=degree, check_range=False, progress=progress)
    stepper = Stepper(solve) if problem.transient else None
    refining = Refining(
        study,
        criteria,
        degree,
        solve=lambda level: solve(level=level),
        nodes=partial(node_count, problem, degree),
        stepper=stepper,
    )
    refining.run(levels)
    rates = refining.judge_rates(levels)
    in_time = stepper.convergence(criteria) if stepper else None
    return Verification(
        with_rates(_combined(refining.convergence, in_time), rates),
        study.reference,
        solution=cast(FemSolution, _solution(study.results[-1])),
        coarsest=cast(FemSolution, _solution(study.results[0])),
        in_time=in_time,
        solver=solver.name,
        _study=study,
    )
