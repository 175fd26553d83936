"""Solving on finer and finer meshes, until the verdict is clear or the budget is spent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from ...analytic import FinSolution, Reference
from ...fem import FemFin, FemSolution
from ..convergence.levels import LEAST_LEVELS, Convergence, Criteria, FaceRate
from ..convergence.rates import judge_fin_rate, judge_rates, rates_need_finer_level
from ..convergence.study import Study
from .elements import ElementField
from .time_order import Stepper

_MOST_LEVELS = 12
_STALLED = 1.15  # ratio of the largest to the smallest of three errors
_WORTH_SHORTER_STEPS = 0.9  # of an error; they are tried for as long as they leave less


def _largest_doubtful_error(rates: list[FaceRate]) -> float:
    return max((abs(own.values[-1] - own.exact) for own in rates if own.doubtful), default=0.0)


@dataclass(frozen=True)
class _Budget:
    """How far to refine.

    Attributes:
        usual_levels: A pass gets so many levels.
        cheap_nodes: A mesh of this size is solved in a second or two.
        most_nodes: The largest mesh that a steady problem is given.
        most_transient_nodes: The same for a transient.
    """

    usual_levels: int
    cheap_nodes: int
    most_nodes: int
    most_transient_nodes: int


_IN_A_PLANE = _Budget(4, 100_000, 450_000, 60_000)
# With three coordinates a node costs about ten times as much, and a level eight times the last.
_IN_SPACE = _Budget(3, 30_000, 600_000, 100_000)


@dataclass
class Refining[R: (Reference, FinSolution)]:
    """Adds levels to a study.

    Attributes:
        degree: That of the elements.
        solve: Returns the solution at a level of a steady problem.
        nodes: Returns about how many nodes the mesh of a level has.
        stepper: Solves a transient, in place of ``solve``.
    """

    study: Study[R]
    criteria: Criteria
    degree: int
    solve: Callable[[int], FemSolution | FemFin]
    nodes: Callable[[int], int]
    stepper: Stepper | None = None

    @property
    def convergence(self) -> Convergence:
        return self.study.judge(self.criteria)

    def run(self, levels: int | None) -> None:
        """Solve on so many ``levels``, or else until the verdict is a pass with a small error."""
        for _ in range(levels or LEAST_LEVELS):
            self._add_level()
        self.study.sharpen(self.criteria)
        while levels is None and not (self._is_clear() or self._is_hopeless()):
            self._add_level()
            self.study.sharpen(self.criteria)

    def judge_rates(self, levels: int | None) -> list[FaceRate]:
        """After `run`, judge the heat rates. Unless the ``levels`` are fixed, refine for them."""
        rates = self._rates_clear_of_time_error()
        while levels is None and rates_need_finer_level(rates):
            if self.convergence.verdict != "pass" or self._is_hopeless():
                break
            self._add_level()
            self.study.sharpen(self.criteria)
            rates = self._rates_clear_of_time_error()
        return rates

    def _rates_clear_of_time_error(self) -> list[FaceRate]:
        """Steps that suit T may not suit the reaction of a face whose temperature changes."""
        rates = self._rates()
        while self.stepper and self.convergence.verdict == "pass":
            before = _largest_doubtful_error(rates)
            finer = self.stepper.again(len(self.study.levels) - 1) if before > 0 else None
            if finer is None:
                break
            self.study.replace_finest(ElementField(finer))
            rates = self._rates()
            if not _largest_doubtful_error(rates) < _WORTH_SHORTER_STEPS * before:
                break
        return rates

    def _rates(self) -> list[FaceRate]:
        reference, convergence = self.study.reference, self.convergence
        solutions = [cast(ElementField, field).solution for field in self.study.results]
        if isinstance(reference, FinSolution):
            values = [cast(FemFin, own).heat_rate for own in solutions]
            return [judge_fin_rate(convergence, reference, values)]
        rates = []
        for t in self.study.times:
            by_level = [cast(FemSolution, own).heat_rates(t=t) for own in solutions]
            rates += judge_rates(convergence, reference, t, by_level)
        return rates

    def _add_level(self) -> None:
        study, level = self.study, len(self.study.levels)
        if self.stepper is None:
            study.add(ElementField(self.solve(level)))
            return
        if level:
            coming_error = study.levels[-1].l2 / 2**self.criteria.order
        else:
            coming_error = study.measure(ElementField(self.stepper.probe(1))).level.l2
        solution = self.stepper.solve(level, max(coming_error, self.criteria.rounding))
        study.add(ElementField(solution))
        if len(study.levels) >= LEAST_LEVELS:
            self._clear_time_error(self.stepper, level)

    def _clear_time_error(self, stepper: Stepper, level: int) -> None:
        """Before blaming the mesh for a low order, see that shorter steps do not cure it."""
        while self._is_suspect() and (finer := stepper.again(level)):
            before = self.study.levels[-1].l2
            self.study.replace_finest(ElementField(finer))
            if not self.study.levels[-1].l2 < _WORTH_SHORTER_STEPS * before:
                break

    def _is_suspect(self) -> bool:
        convergence, levels = self.convergence, self.study.levels
        order = convergence.observed_order
        if order is None or convergence.verdict != "inconclusive":
            return convergence.verdict == "fail"
        slowing = levels[-2].l2 / levels[-1].l2 < levels[-3].l2 / levels[-2].l2
        return slowing and order < self.criteria.least_order

    @property
    def _budget(self) -> _Budget:
        return _IN_SPACE if self.study.exact.geometry.dimension == 3 else _IN_A_PLANE

    @property
    def _next_nodes(self) -> int:
        return self.nodes(len(self.study.levels))

    def _is_clear(self) -> bool:
        """Tell whether the levels so far pass so well that a finer one would add nothing."""
        criteria, convergence = self.criteria, self.convergence
        if convergence.verdict != "pass":
            return False
        error = self.study.levels[-1].l2
        next_error = error / 2 ** (self.degree + 1)
        if convergence.observed_order is None or error <= criteria.rounding:
            return True
        if not self.study.resolves(next_error / 1.5):
            return True
        if self.stepper:  # a further level of a transient is dear
            good_enough = 1e-4 if criteria.uneven else 1e-5
            if error < good_enough * criteria.span:
                return True
        still_rising = (convergence.observed_order or math.inf) < criteria.order - 0.1
        if still_rising and not self.stepper and self._next_nodes < self._budget.cheap_nodes:
            return False
        small = 1e-3 if self.degree == 1 else 1e-4
        if error < small * criteria.span and len(self.study.levels) >= self._budget.usual_levels:
            return True
        return bool(next_error < 30 * criteria.rounding)

    def _is_hopeless(self) -> bool:
        """Tell whether the error is stalled or unmeasurable, or the next level too large."""
        errors = [level.l2 for level in self.study.levels[-3:]]
        if not math.isfinite(sum(errors)) or max(errors) < _STALLED * min(errors):
            return True
        if not self.study.resolves(errors[-1]):  # a finer level could not be measured either
            return True
        budget = self._budget
        most_nodes = budget.most_transient_nodes if self.stepper else budget.most_nodes
        return len(self.study.levels) >= _MOST_LEVELS or self._next_nodes > most_nodes
