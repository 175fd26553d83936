"""Time stepping by L-stable, stiffly accurate, singly diagonally implicit Runge-Kutta schemes.

The scheme advances the stored heat, not T, so it conserves energy under any k(T). PETSc's TS
offers the same tableaux, but not that form together with steps fixed in advance, which a
convergence study needs.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..problem import Problem
from ..problem.smoothness.piecewise import merged
from ..problem.smoothness.roughness import just_before, smooth_times, time_edges
from .solution import State

if TYPE_CHECKING:
    from .equations import Equations


@dataclass(frozen=True)
class Scheme:
    """A lower-triangular Butcher tableau with a constant diagonal; its last row is the weights."""

    name: str
    order: int
    rows: tuple[tuple[float, ...], ...]


_GAMMA = 1 - math.sqrt(0.5)
# Alexander, SIAM J. Numer. Anal. 14 (1977).
SDIRK2 = Scheme("SDIRK2", 2, ((_GAMMA,), (1 - _GAMMA, _GAMMA)))
# Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.6.
SDIRK4 = Scheme(
    "SDIRK4",
    4,
    (
        (1 / 4,),
        (1 / 2, 1 / 4),
        (17 / 50, -1 / 25, 1 / 4),
        (371 / 1360, -137 / 2720, 15 / 544, 1 / 4),
        (25 / 24, -49 / 48, 125 / 16, -85 / 12, 1 / 4),
    ),
)
_START = 5  # halvings between a sudden change and the first time asked for after it
_KEPT = 40  # about how many states are kept besides those asked for


class Step(NamedTuple):
    end: float
    size: float
    keep: bool


def time_steps(problem: Problem, steps: int) -> list[Step]:
    """Plan the steps: blocks of ``steps`` equal ones, doubling in length after each sudden change.

    Blocks also end at the times asked for, and follow the data. A block needs one factorisation.
    """
    asked = np.array([t for t in problem.times if t > 0])
    breaks = time_edges(problem, asked[-1])
    edges = [smooth_times(problem, asked[-1], degree=6, tol=1e-4)]
    for start, stop in pairwise(breaks):
        first = min(asked[asked > start * (1 + 1e-12)].min(), stop) - start
        edges.append(start + first * 2.0 ** np.arange(-_START, np.log2((stop - start) / first)))
    optional = merged(np.concatenate(edges), 0, asked[-1], 1e-14)
    apart = np.abs(optional[:, None] - asked).min(axis=1) > 1e-12 * optional
    blocks = np.union1d(optional[apart], asked)
    kept = {*asked, *blocks[blocks >= asked[0] / 8][:: len(blocks) // _KEPT + 1]}
    return [
        Step(float(end), float(stop - start) / steps, end in kept)
        for start, stop in pairwise(blocks)
        for end in np.linspace(start, stop, steps + 1)[1:]
    ]


def march(
    equations: "Equations", scheme: Scheme, plan: Iterable[Step]
) -> Iterator[tuple[float | None, State]]:
    """Yield the time and the state at the end of each step that is to be kept."""
    stored = equations.start()
    for step in plan:
        slopes: list[np.ndarray] = []
        start, span = stored, scheme.rows[0][0] * step.size
        for row in scheme.rows:
            history = start + step.size * sum(a * k for a, k in zip(row, slopes, strict=False))
            t = min(step.end - (1 - sum(row)) * step.size, just_before(step.end))
            stored = equations.stage(t, history, span)
            slopes.append((stored - history) / span)
        if step.keep:
            asked = step.end in equations.problem.times
            yield step.end, equations.state(history, span, f", at t = {step.end:.4g} s", asked)
