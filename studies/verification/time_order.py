"""Keeping the errors in space and in time apart.

The order in space is measured with a fourth-order scheme, and steps so short that the error in
time is negligible. The order in time is measured for the second-order scheme on one mesh, against
the same mesh's converged history, so that the error in space cancels.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ...fem import SDIRK2, FemSolution
from ..convergence.levels import Convergence, Criteria, Level
from ..convergence.span import moments
from ..convergence.verdict import judge
from .elements import distance

_SHARE = 0.1  # of the error in space that the error in time may be
_MOST_STEPS = 64  # per block


def _apart(first: FemSolution, second: FemSolution) -> tuple[float, float]:
    gaps = [distance(first, second, t) for t in moments(first)]
    return max(gap[0] for gap in gaps), max(gap[1] for gap in gaps)


class Stepper:
    """Chooses the number of steps for ``solver(level=..., steps=...)``."""

    def __init__(self, solver: Callable[..., FemSolution]) -> None:
        self._solver, self._steps = solver, 1
        self.probe = cache(lambda steps: solver(level=0, steps=steps))
        self._time_error = cache(lambda steps: _apart(self.probe(steps), self.probe(2 * steps))[0])

    def solve(self, level: int, error_in_space: float) -> FemSolution:
        while self._steps < _MOST_STEPS and self._time_error(self._steps) > _SHARE * error_in_space:
            self._steps *= 2
        return self._solver(level=level, steps=self._steps) if level else self.probe(self._steps)

    def again(self, level: int) -> FemSolution | None:
        """Solve with steps half as long, if that is allowed."""
        if self._steps >= _MOST_STEPS:
            return None
        self._steps *= 2
        return self._solver(level=level, steps=self._steps)

    def convergence(self, space: Criteria) -> Convergence:
        """Return the convergence of SDIRK2 as its steps are halved."""
        criteria = replace(space, order=SDIRK2.order, caveat="")
        runs = [self._solver(level=0, steps=steps, scheme=SDIRK2) for steps in (1, 2, 4)]
        fine = 2
        while True:
            runs.append(self._solver(level=0, steps=2 ** len(runs), scheme=SDIRK2))
            while (
                fine < _MOST_STEPS
                and self._time_error(fine) > _apart(runs[-1], self.probe(2 * fine))[0] / 3
            ):
                fine *= 2
            # The finer of a pair has at most a quarter of their difference as its error.
            converged, uncertainty = self.probe(2 * fine), self._time_error(fine) / 4
            end = converged.times[-1]
            levels = [
                Level(
                    end / run.time_steps,
                    *_apart(run, converged),
                    uncertainty=uncertainty,
                    steps=run.time_steps,
                )
                for run in runs
            ]
            result = judge(levels, criteria)
            if result.verdict == "pass" or len(runs) == 6:
                return result
