"""Time stepping by L-stable, stiffly accurate, singly diagonally implicit Runge-Kutta schemes.

The scheme advances the stored heat E, not T, so it conserves energy under any c(T). With the
tableau a_ij, a step dt from E_0 has the stages

    E_i = E_0 + dt (sum over j < i of a_ij F_j) + dt a_ii F_i,

where F_i is the net heat flow at stage i. The last stage is the result. PETSc's TS offers the same
tableaux, but not that form together with steps fixed in advance, which a convergence study needs.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ..problem import NoSolutionError, Problem
from ..problem.arrays import Array
from ..problem.smoothness.piecewise import merged
from ..problem.smoothness.roughness import just_before, smooth_times, time_edges
from .solution import State


@dataclass(frozen=True)
class Scheme:
    """A Runge-Kutta scheme whose Butcher tableau is lower triangular, with a constant diagonal.

    Args:
        name: What reports call it.
        order: Its order of accuracy.
        rows: Each row of the tableau, up to the diagonal. The last one is also the weights.
    """

    name: str
    order: int
    rows: tuple[tuple[float, ...], ...]


_GAMMA = 1 - math.sqrt(0.5)
SDIRK2 = Scheme("SDIRK2", 2, ((_GAMMA,), (1 - _GAMMA, _GAMMA)))
"""Two stages, of order 2 and L-stable. From Alexander, SIAM J. Numer. Anal. 14 (1977)."""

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
"""Five stages, of order 4 and L-stable.

From Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.6.
"""

# The plan of the steps. These are tuned; more steps converge whatever they are.
_HALVINGS = 5  # between a sudden change and the first time asked for after it
_DATA_DEGREE = 6  # within a block, a polynomial of this degree follows the data
_DATA_TOLERANCE = 1e-4  # to this share of their range
_MAX_SPLITS = 8  # halvings of a step that fails, before the failure is taken to be real
_SAME_TIME = 1e-12  # times that differ by less than this share are one
_EXTRA_STATES = 40  # about how many states are kept for plots, besides those asked for
_EARLIEST_STATE = 1 / 8  # none before this share of the first time, for the mesh is too coarse


class Step(NamedTuple):
    """A time step of ``size`` s that ends at ``end``, and whether to ``keep`` the state there."""

    end: float
    size: float
    keep: bool


class HeatBalance(Protocol):
    """What a scheme advances. Stored heat is in J, by unknown."""

    def start(self) -> Array:
        """Return the heat stored at t = 0."""

    def stage(self, t: float, history: Array, span: float) -> Array:
        """Return the stored heat E for which E = ``history`` + ``span`` F(E, t).

        Raises:
            NoSolutionError: None is found that is stable.
        """

    def state(self, t: float | None) -> State:
        """Return the field of the last stage."""


def _block_edges(problem: Problem, asked: Array) -> Array:
    """Return 0 and the ends of the blocks of equal steps, up to the last time ``asked`` for."""
    end = asked[-1]
    edges = [smooth_times(problem, end, degree=_DATA_DEGREE, tol=_DATA_TOLERANCE)]
    for change, next_change in pairwise(time_edges(problem, end)):
        next_asked = asked[asked > change * (1 + _SAME_TIME)].min()
        first_age = min(next_asked, next_change) - change
        doublings = np.arange(-_HALVINGS, np.log2((next_change - change) / first_age))
        edges.append(change + first_age * 2.0**doublings)
    optional = merged(np.concatenate(edges), 0, end, 1e-14)
    apart = np.abs(optional[:, None] - asked).min(axis=1) > _SAME_TIME * optional
    return np.union1d(optional[apart], asked)


def time_steps(problem: Problem, steps: int) -> list[Step]:
    """Plan the steps: blocks of ``steps`` equal ones, doubling in length after each sudden change.

    Blocks also end at the times asked for, and follow the data. A block needs one factorisation.
    """
    asked = np.array([t for t in problem.times if t > 0])
    edges = _block_edges(problem, asked)
    resolved = edges[edges >= _EARLIEST_STATE * asked[0]]
    kept = {*asked, *resolved[:: len(edges) // _EXTRA_STATES + 1]}
    plan = []
    for start, stop in pairwise(edges):
        size = float(stop - start) / steps
        for end in np.linspace(start, stop, steps + 1)[1:]:
            plan.append(Step(float(end), size, keep=end in kept))
    return plan


def _advance(
    balance: HeatBalance, scheme: Scheme, at_start: Array, end: float, size: float
) -> Array:
    """Return the heat stored after one step of this ``size`` up to the time ``end``."""
    span = scheme.rows[0][0] * size
    flows: list[Array] = []
    for row in scheme.rows:
        earlier = sum(a * flow for a, flow in zip(row[:-1], flows, strict=True))
        history = at_start + size * earlier
        t = min(end - (1 - sum(row)) * size, just_before(end))
        stored = balance.stage(t, history, span)
        flows.append((stored - history) / span)
    return stored


def _advance_in_parts(
    balance: HeatBalance, scheme: Scheme, stored: Array, end: float, size: float, splits: int
) -> Array:
    """Take a step; or, if its equations have no stable solution, two of half its size."""
    try:
        return _advance(balance, scheme, stored, end, size)
    except NoSolutionError:
        if not splits:
            raise
    for part_end in (end - size / 2, end):
        stored = _advance_in_parts(balance, scheme, stored, part_end, size / 2, splits - 1)
    return stored


def march(
    balance: HeatBalance, scheme: Scheme, plan: Iterable[Step]
) -> Iterator[tuple[float, State]]:
    """Yield the time and the state at the end of each step that is to be kept."""
    stored = balance.start()
    for step in plan:
        stored = _advance_in_parts(balance, scheme, stored, step.end, step.size, _MAX_SPLITS)
        if step.keep:
            yield step.end, balance.state(step.end)
