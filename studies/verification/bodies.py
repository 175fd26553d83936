"""The reference against dolfinx on refined meshes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import overload

import numpy as np

from ... import analytic, fem
from ...analytic import Reference
from ...fem import FemSolution
from ...meshes.structured import check_size, node_count
from ...problem import Fin, InputError, Problem
from ...problem.errors import not_a_case
from ...problem.extremes import survey_grid
from ...problem.input.validators import whole
from ...problem.smoothness.roughness import stray_exponent
from ..convergence.judged import Judged
from ..convergence.norms import has_jump, measure, moments, own_accounting, temperature_range
from ..convergence.verdict import (
    LEAST_LEVELS,
    REFERENCE_MARGIN,
    Convergence,
    Criteria,
    Level,
    judge,
)
from ..describe.elements import Document
from .fins import FinVerification, verify_fin
from .time_order import Stepper

type Solver = Callable[..., FemSolution]

_USUAL_LEVELS, _MOST_LEVELS = 4, 12
_CHEAP_NODES, _MOST_TRANSIENT_NODES, _MOST_NODES = 100_000, 60_000, 450_000


@dataclass(frozen=True)
class Verification(Judged):
    """What `verify` found. Its orders and levels are those in space.

    Attributes:
        reference: The reference solution.
        solution: The finite-element solution on the finest mesh.
        coarsest: That on the coarsest.
        in_time: The convergence in time of a transient.
        unapproximated: The true reference, where ``reference`` has a frozen diffusivity.
    """

    reference: Reference
    solution: FemSolution
    coarsest: FemSolution
    in_time: Convergence | None = None
    unapproximated: Reference | None = None

    def document(self) -> Document:
        from .report import describe

        return describe(self)


def expected_order(reference: Reference, degree: int) -> tuple[float, str]:
    """Return the order in L2 that graded elements reach, and why if it is below degree + 1."""
    problem, found = reference.problem, [(degree + 1.0, "")]
    if math.isfinite(exponent := stray_exponent(problem)):
        why = "the data break along a line that the mesh cannot follow"
        found.append((min(exponent + 1, degree + 1), why))
    if has_jump(problem):
        found.append((2.0, "a held temperature jumps, so the field has no finite energy"))
    if any(len(shell.law.kinks) for shell in problem.shells):
        r, theta = survey_grid(problem)
        with own_accounting():
            T = np.array(
                [reference.temperature(r[:, None], theta, t=t) for t in moments(reference)]
            )
        for index, shell in enumerate(problem.shells):
            own, kinks = T[:, problem.shell_at(r) == index], shell.law.kinks
            if ((own.min() < kinks) & (kinks < own.max())).any():
                found.append((2.0, f"k(T) has a kink inside {shell.name}, off the mesh lines"))
    return min(found, key=lambda entry: (entry[0], not entry[1]))


class _Refinement:
    """Solves level after level, and keeps the reference well ahead of the errors."""

    def __init__(self, solve: Callable[[float | None], Reference], degree: int, solver: Solver):
        self._solve, self.reference = solve, solve(None)
        order, caveat = expected_order(self.reference, degree)
        self.criteria = Criteria(
            order, *temperature_range(self.reference), caveat=caveat, uneven=bool(caveat)
        )
        problem = self.reference.problem
        self._solver = partial(solver, problem, degree=degree, check_range=False)
        self.stepper = Stepper(self._solver) if problem.transient else None
        self._degree, self._sharpened = degree, False
        self.solutions: list[FemSolution] = []
        self.levels: list[Level] = []

    @property
    def convergence(self) -> Convergence:
        return judge(self.levels, self.criteria)

    def add(self) -> None:
        level = len(self.levels)
        if self.stepper is None:
            solution = self._solver(level=level)
        else:
            last = self.levels[-1] if level else measure(self.stepper.probe(1), self.reference)
            aim = last.l2 / 2**self.criteria.order if level else last.l2
            solution = self.stepper.solve(level, max(aim, self.criteria.rounding))
        self.solutions.append(solution)
        self.levels.append(measure(solution, self.reference))
        if self.stepper and len(self.levels) >= LEAST_LEVELS:
            self._clear_time_error(self.stepper, level)

    def _clear_time_error(self, stepper: Stepper, level: int) -> None:
        """Before blaming the mesh for a low order, see that shorter steps do not cure it."""
        while self.convergence.verdict == "fail" and (finer := stepper.again(level)):
            before, self.solutions[-1] = self.levels[-1].l2, finer
            self.levels[-1] = measure(finer, self.reference)
            if not self.levels[-1].l2 < 0.9 * before:
                break

    def resolves(self, error: float) -> bool:
        return REFERENCE_MARGIN * self.levels[-1].uncertainty <= error

    def sharpen(self) -> None:
        """Solve the reference again if it is not accurate enough to measure the last level."""
        last = self.levels[-1]
        if not (self._sharpened or self.resolves(last.l2)) and last.l2 > self.criteria.rounding:
            self._sharpened = True
            self.reference = self._solve(self.reference.tol * last.l2 / last.uncertainty / 25)
            self.levels = [measure(solution, self.reference) for solution in self.solutions]

    def _clear(self) -> bool:
        """Tell whether the levels so far pass so well that a finer one would add nothing."""
        criteria, error, convergence = self.criteria, self.levels[-1].l2, self.convergence
        if convergence.verdict != "pass":
            return False
        following = error / 2 ** (self._degree + 1)
        if error <= criteria.rounding or not self.resolves(following / 1.5):
            return True
        if self.stepper and error < (1e-4 if criteria.uneven else 1e-5) * criteria.span:
            return True  # a further level of a transient is dear
        rising = (convergence.observed_order or math.inf) < criteria.order - 0.1
        if rising and not self.stepper and self._next_nodes < _CHEAP_NODES:
            return False
        small = error < 10.0 ** -(2 + min(self._degree, 2)) * criteria.span
        return (small and len(self.levels) >= _USUAL_LEVELS) or following < 30 * criteria.rounding

    @property
    def _next_nodes(self) -> int:
        return node_count(self.reference.problem, self._degree, len(self.levels))

    def _hopeless(self) -> bool:
        """Tell whether the error is stalled or unmeasurable, or the next level too large."""
        errors = [level.l2 for level in self.levels[-3:]]
        stalled = max(errors) < 1.15 * min(errors) or not math.isfinite(sum(errors))
        most = _MOST_TRANSIENT_NODES if self.stepper else _MOST_NODES
        stalled |= not self.resolves(errors[-1])  # a finer level could not be measured either
        return stalled or len(self.levels) >= _MOST_LEVELS or self._next_nodes > most

    def until_clear(self) -> None:
        """Add levels until the verdict is a pass with a small error, or the budget is spent."""
        for _ in range(LEAST_LEVELS):
            self.add()
        self.sharpen()
        while not (self._clear() or self._hopeless()):
            self.add()
            self.sharpen()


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
        return verify_fin(problem, degree, levels)
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem or a Fin")
    check_size(problem, degree, (levels or LEAST_LEVELS) - 1)
    fem.require()

    def reference(tol: float | None) -> Reference:
        if frozen is None:
            return analytic.solve(problem, tol=tol)
        return analytic.frozen_diffusivity(problem, frozen, tol=tol)

    study = _Refinement(reference, degree, partial(solver, progress=progress))
    if levels is None:
        study.until_clear()
    else:
        for _ in range(levels):
            study.add()
        study.sharpen()
    in_time = study.stepper.convergence(study.criteria) if study.stepper else None
    solutions: Sequence[FemSolution] = study.solutions
    true = None if frozen is None else analytic.solve(problem)
    convergence = _combined(study.convergence, in_time)
    return Verification(convergence, study.reference, solutions[-1], solutions[0], in_time, true)
