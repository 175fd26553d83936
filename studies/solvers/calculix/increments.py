"""The steps of a deck, and their increments in time.

Both programs integrate by backward Euler, whose error is of first order in the increment. Each
level therefore quarters the increments as it halves the cells, and that error falls as h^2.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....problem import InputError, Problem
from ....problem.arrays import Array
from ....problem.smoothness.roughness import smooth_times

MOST_INCREMENTS = 1_000_000
_PER_LEVEL = 4
# Level 0 has so many increments between a change in the data and the next time asked for, and one
# at least for each stretch in which a polynomial of this degree follows the data to this share of
# their range. Tuned, so that the bundled transients show their order by level 2 or 3.
_COARSEST = 4
_DATA_DEGREE = 6
_DATA_TOLERANCE = 1e-2
_SAME_TIME = 1e-9  # times that differ by less than this share are one


class Step(NamedTuple):
    """So many equal ``increments`` from ``start`` to ``end``, in s."""

    start: float
    end: float
    increments: int

    @property
    def period(self) -> float:
        return self.end - self.start


def steps_of(problem: Problem, level: int) -> list[Step]:
    """Return steps that end at each time of the case, and at each break in its data."""
    if problem.transient is None:
        return [Step(0.0, 1.0, 1)]
    asked = np.array([t for t in problem.times if t > 0])
    edges = smooth_times(problem, float(asked[-1]), degree=_DATA_DEGREE, tol=_DATA_TOLERANCE)
    apart = np.abs(edges[:, None] - asked).min(axis=1) > _SAME_TIME * edges
    steps = []
    for start, end in pairwise(np.union1d(edges[apart], asked).tolist()):
        next_asked = asked[np.searchsorted(asked, end)]
        coarsest = math.ceil(_COARSEST * (end - start) / (next_asked - start) * (1 - _SAME_TIME))
        steps.append(Step(start, end, coarsest * _PER_LEVEL**level))
    count = sum(step.increments for step in steps)
    if count > MOST_INCREMENTS:
        raise InputError(
            f"level {level} would have {count:,} time increments, and the limit is "
            f"{MOST_INCREMENTS:,}; use a lower level, or fewer times"
        )
    return steps


def increment_ends(steps: list[Step]) -> Array:
    """Return the times, in s, at which the scheme looks at the data."""
    return np.concatenate(
        [np.linspace(own.start, own.end, own.increments + 1)[1:] for own in steps]
    )
