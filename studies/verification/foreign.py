"""Running another solver on finer and finer meshes, and grading what it returns."""

import traceback
from dataclasses import dataclass, replace
from pathlib import Path

from ...analytic import Reference
from ...problem import InputError, ShellheatError
from ..convergence.expected import Cap
from ..convergence.levels import LEAST_LEVELS
from ..convergence.rates import rates_need_finer_level
from ..convergence.study import Study
from ..grading.digits import ROUNDING_MARGIN, rounding_error
from ..grading.report import Grading
from ..grading.returned import as_result
from ..grading.study import ACCURACY, judge_results, placed
from ..readers import Reading, Result
from ..solvers.base import Solver
from ..solvers.run import LOG, Run, SolverError, SolverTimeoutError, fresh_folder, limited, with_log

_MOST_LEVELS = 8
_LEVELS_OF_A_PASS = 4  # if they are cheap; a pass on finer meshes excludes smaller faults
_LEVELS_OF_A_FAIL = 5  # a low order is given this many to recover
# The values that the next level may have, to improve on a pass, and to settle anything else.
_CHEAP_VALUES = 10_000
_MOST_VALUES = 200_000
_CHEAP_TRANSIENT_VALUES = 1_000  # it may take four times the steps, too
_MOST_TRANSIENT_VALUES_IN_SPACE = 30_000  # CalculiX takes five minutes over 25,000


class UnsupportedCaseError(InputError):
    """The solver does not do this case."""


@dataclass(frozen=True)
class ForeignRuns:
    """The runs of one solver on the problem of a ``study``, which has one time.

    Attributes:
        folder: Each level gets a folder in it.
        expected: The order to expect, if it is not to follow from the results' cells.
        reading: How to read the solver's files.
        axis: That of the body in those files, if not the usual one.
        uneven: Whether a kink or a jump makes the errors fall unevenly.
    """

    solver: Solver
    study: Study[Reference]
    degree: int
    folder: Path
    time_limit: float
    expected: Cap | None
    reading: Reading
    axis: str | None
    uneven: bool = False

    def _solve(self, level: int) -> Result:
        problem, (t,) = self.study.reference.problem, self.study.times
        folder = fresh_folder(self.folder / f"level-{level}")
        run = Run(problem, level, self.degree, folder, self.time_limit)
        try:
            with limited(run):
                returned = self.solver.solve(run)
        except NotImplementedError as error:
            why = f": {error}" if str(error) else ""
            if level:  # skipping now would hide what the coarser levels show
                raise SolverError(f"level {level} gave up on a case that it began{why}") from None
            raise UnsupportedCaseError(f"the solver does not do this case{why}") from None
        except ShellheatError:
            raise
        except Exception as error:
            with (folder / LOG).open("a", encoding="utf-8") as log:
                traceback.print_exception(error, file=log)
            message = f"level {level} raised {type(error).__name__}"
            raise SolverError(with_log(run, message)) from error
        result = as_result(returned, problem, level, replace(self.reading, time=t))
        return replace(result, name=f"level {level}")

    def _grade(self, results: list[Result]) -> Grading:
        fields = placed(self.study.reference.problem, results, self.axis)
        return judge_results(self.study, fields, self.expected, ACCURACY, uneven=self.uneven)

    def _is_settled(self, grading: Grading) -> bool:
        """Tell whether a further level would add too little, or cost too much."""
        levels, criteria = grading.levels, grading.convergence.criteria
        values = [level.dofs or 1 for level in levels]
        next_values = values[-1] ** 2 / values[-2]
        most = _MOST_VALUES
        if self.study.times[0] is not None and self.study.exact.geometry.dimension == 3:
            most = _MOST_TRANSIENT_VALUES_IN_SPACE
        if next_values > most:
            return True
        rates = grading.convergence.rates
        in_doubt = grading.verdict == "inconclusive" and any(rate.doubtful for rate in rates)
        if in_doubt and self.study.judge(criteria).verdict == "pass":
            return not rates_need_finer_level(rates)
        if grading.observed_order is None:
            return True
        next_error = levels[-1].l2 / 2**criteria.order
        study = self.study
        digits = rounding_error(study.results[-1], levels[-1], study.exact, study.times[0])
        if criteria.precision:  # it covers the digits, and reaching it settles the verdict
            digits = 0.0
        if next_error < ROUNDING_MARGIN * digits or not study.resolves(next_error):
            return True
        if grading.verdict == "pass":
            cheap = _CHEAP_VALUES if study.times[0] is None else _CHEAP_TRANSIENT_VALUES
            enough = len(levels) >= _LEVELS_OF_A_PASS or levels[-1].l2 < criteria.precision
            return enough or next_values > cheap
        if grading.verdict == "fail":
            return len(levels) >= _LEVELS_OF_A_FAIL or next_values > _CHEAP_VALUES
        return False

    def run(self, levels: int | None) -> Grading:
        """Solve on so many ``levels``, or else until the verdict is settled, and grade."""
        results = [self._solve(level) for level in range(levels or LEAST_LEVELS)]
        grading = self._grade(results)
        while levels is None and len(results) < _MOST_LEVELS and not self._is_settled(grading):
            try:
                results.append(self._solve(len(results)))
            except SolverTimeoutError:
                note = f"Level {len(results)} was stopped at the time limit, and is left out."
                return replace(grading, notes=[*grading.notes, note])
            grading = self._grade(results)
        return grading
