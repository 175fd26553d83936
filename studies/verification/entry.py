"""A solver against the reference, on refined meshes."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

from ... import analytic
from ...fem import FemSolution
from ...meshes.structured import check_size
from ...problem import Fin, InputError, Problem
from ...problem.errors import bad_value, not_a_case, suggest
from ...problem.input.validators import positive, whole
from ..convergence.expected import graded_order
from ..convergence.levels import LEAST_LEVELS
from ..convergence.span import own_accounting
from ..convergence.study import Study
from ..grading.report import Grading
from ..grading.study import READING_OPTIONS, graded_time, stated_order
from ..readers import Reading
from ..solvers.base import Solver
from ..solvers.elements import ElementSolver
from ..solvers.registry import default_solver, find_solver
from ..solvers.run import LONGEST_TIME_LIMIT, TIME_LIMIT
from .fin_report import FinVerification
from .foreign import ForeignRuns, UnsupportedCaseError
from .own import verify_body, verify_fin
from .report import Verification

type ElementFunction = Callable[..., FemSolution]

_MOST_LEVELS = 16
_FILE_OPTIONS = ("time", "axis", *READING_OPTIONS)


def _chosen(solver: str | Solver | ElementFunction | None) -> tuple[Solver, list[str]]:
    if solver is None:
        default, note = default_solver()
        return default, [note] if note else []
    if callable(solver):
        solver = ElementSolver(getattr(solver, "__name__", Solver.name), solver)
    return find_solver(solver), []


def _check_options(options: dict[str, Any], solver: Solver) -> None:
    for key, value in options.items():
        if key not in _FILE_OPTIONS:
            raise TypeError(f"verify() has no argument {key!r}; {suggest(key, _FILE_OPTIONS)}")
        if isinstance(solver, ElementSolver):
            raise bad_value(key, value, f"is for solvers that write files, and not {solver.name}")


@overload
def verify(
    problem: Fin,
    *,
    degree: int = 2,
    levels: int | None = None,
    solver: str | Solver | None = None,
) -> FinVerification: ...
@overload
def verify(
    problem: Problem,
    *,
    degree: int = 2,
    levels: int | None = None,
    frozen: float | None = None,
    solver: ElementFunction | None = None,
    progress: bool = False,
    expected_order: float | None = None,
    folder: str | Path | None = None,
) -> Verification: ...
@overload
def verify(
    problem: Problem,
    *,
    solver: str | Solver,
    degree: int = 2,
    levels: int | None = None,
    frozen: float | None = None,
    progress: bool = False,
    expected_order: float | None = None,
    folder: str | Path | None = None,
    time_limit: float = TIME_LIMIT,
    **options: Any,
) -> Verification | Grading: ...
@own_accounting()
def verify(
    problem: Problem | Fin,
    *,
    degree: int = 2,
    levels: int | None = None,
    frozen: float | None = None,
    solver: str | Solver | ElementFunction | None = None,
    progress: bool = False,
    expected_order: float | None = None,
    folder: str | Path | None = None,
    time_limit: float = TIME_LIMIT,
    **options: Any,
) -> Verification | FinVerification | Grading:
    """Solve a problem by its reference and by a solver, and judge the solver's convergence.

    Args:
        problem: A problem or a fin.
        degree: That of the elements, from 1 to 3.
        levels: The number of meshes. By default, they are refined until the verdict is clear.
        frozen: Verify the approximation whose diffusivity is frozen at this temperature, in K.
            Its model error is reported apart.
        solver: "dolfinx", "scikit-fem", "calculix", a command line, a `Solver`, or a function that
            stands in for `fem.solve`. By default dolfinx, or scikit-fem where that is missing.
        progress: Show a bar while time-stepping.
        expected_order: That in L2, in place of the solver's own.
        folder: Where each level's files are kept, in a folder of its own. By default they are
            temporary.
        time_limit: For one solve by another program, in s.
        options: For a solver that writes files, the keywords of `grade` that say how to read them:
            ``field``, ``axis``, the units and ``values_on``; and ``time``, by default the last.

    Returns:
        For dolfinx, scikit-fem or a stand-in, a `Verification` (of a fin, a `FinVerification`).
        For any other solver, the `Grading` of its results.

    Raises:
        InputError: The solver does not do this case.
        SolverError: It crashed, hung, or left no result.
    """
    degree = whole("degree", degree, 1, 3)
    levels = None if levels is None else whole("levels", levels, 1, _MOST_LEVELS)
    time_limit = min(positive("time_limit", time_limit, "s"), LONGEST_TIME_LIMIT)
    expected = stated_order(expected_order)
    if not isinstance(problem, Problem | Fin):
        raise not_a_case(problem, "a Problem or a Fin")
    if isinstance(problem, Fin) and frozen is not None:
        raise InputError("a fin is steady, so it has no diffusivity to freeze")
    chosen, notes = _chosen(solver)
    _check_options(options, chosen)

    if isinstance(problem, Fin):
        if not isinstance(chosen, ElementSolver):
            raise UnsupportedCaseError("only dolfinx and scikit-fem solve fins")
        return replace(verify_fin(problem, chosen, degree, levels, expected), notes=notes)
    if missing := chosen.lacks(problem):
        raise UnsupportedCaseError(f"{chosen.name} does not support {'; '.join(missing)}")

    if isinstance(chosen, ElementSolver):
        check_size(problem, degree, (levels or LEAST_LEVELS) - 1)
        reference = true = analytic.solve(problem)
        if frozen is not None:
            reference = analytic.frozen_diffusivity(problem, frozen)
        found = verify_body(reference, chosen, degree, levels, expected, progress)
        return replace(found, unapproximated=None if frozen is None else true, notes=notes)

    if frozen is not None:
        raise bad_value("frozen", frozen, "is for dolfinx and scikit-fem alone")
    t = graded_time(problem, options.pop("time", max(problem.times, default=None)))
    if t is not None:
        problem = problem.at_times([t])
    reference = analytic.solve(problem)
    roughness = ""
    if expected is None and (expected := chosen.expected_order(problem, degree)):
        order, roughness = graded_order(reference, expected[0])
        if roughness:
            expected = order, roughness
    with ExitStack() as stack:
        runs = ForeignRuns(
            chosen,
            Study(reference, [t]),
            degree,
            Path(folder or stack.enter_context(tempfile.TemporaryDirectory())),
            time_limit,
            expected,
            axis=options.pop("axis", None),
            reading=Reading(**options),
            uneven=bool(roughness),
        )
        return replace(runs.run(levels), solver=chosen.name)
