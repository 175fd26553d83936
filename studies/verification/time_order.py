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
_MOST_STEPS = 64  # for each doubling of the time
_SDIRK2_STEPS = (1, 2, 4, 8, 16, 32)
_FIRST_RUNS = 4  # of those, before the order in time is first judged


def _apart(first: FemSolution, second: FemSolution) -> tuple[float, float]:
    """Return the RMS and the largest difference of two histories in K, each at its worst time."""
    gaps = [distance(first, second, t) for t in moments(first)]
    return max(gap[0] for gap in gaps), max(gap[1] for gap in gaps)


class Stepper:
    """Chooses the number of steps for ``solver(level=..., steps=...)``.

    The error in time hardly depends on the mesh, so it is measured on the coarsest.
    """

    def __init__(self, solver: Callable[..., FemSolution]) -> None:
        self._solver = solver
        self._steps = 1
        self.probe = cache(lambda steps: solver(level=0, steps=steps))
        self._time_error = cache(lambda steps: _apart(self.probe(steps), self.probe(2 * steps))[0])

    def _enough_steps(self, steps: int, error: float) -> int:
        """Double ``steps`` until their error is below ``error``, in K."""
        while steps < _MOST_STEPS and self._time_error(steps) > error:
            steps *= 2
        return steps

    def solve(self, level: int, error_in_space: float) -> FemSolution:
        """Solve at a level, with an error in time well below ``error_in_space``, in K."""
        self._steps = self._enough_steps(self._steps, _SHARE * error_in_space)
        if level == 0:
            return self.probe(self._steps)
        return self._solver(level=level, steps=self._steps)

    def again(self, level: int) -> FemSolution | None:
        """Solve with steps half as long, if that is allowed."""
        if self._steps >= _MOST_STEPS:
            return None
        self._steps *= 2
        return self._solver(level=level, steps=self._steps)

    def _levels(self, runs: list[FemSolution]) -> list[Level]:
        """Return the errors of ``runs`` against the same mesh's converged history."""
        steps = 2
        while steps < _MOST_STEPS:
            finest_error = _apart(runs[-1], self.probe(2 * steps))[0]
            if self._time_error(steps) <= finest_error / 3:
                break
            steps *= 2
        converged = self.probe(2 * steps)
        # The finer of a pair has at most a quarter of their difference as its error.
        uncertainty = self._time_error(steps) / 4
        levels = []
        for run in runs:
            l2, largest = _apart(run, converged)
            mean_step = converged.times[-1] / run.time_steps
            levels.append(
                Level(mean_step, l2, largest, uncertainty=uncertainty, steps=run.time_steps)
            )
        return levels

    def convergence(self, space: Criteria) -> Convergence:
        """Return the convergence of SDIRK2 as its steps are halved."""
        criteria = replace(space, order=SDIRK2.order, caveat="")
        runs = []
        for steps in _SDIRK2_STEPS:
            runs.append(self._solver(level=0, steps=steps, scheme=SDIRK2))
            if len(runs) >= _FIRST_RUNS:
                result = judge(self._levels(runs), criteria)
                if result.verdict == "pass":
                    break
        return result
