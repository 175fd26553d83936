"""A reference for every problem that has no series.

The equations are solved at rising polynomial degrees, each with finer corners, and in a transient
with a tighter time tolerance, than the last. The value is that of the last degree, and `estimate`
gives its error. The constants here are empirical.
"""

import math
from abc import abstractmethod
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...problem import Method, NoSolutionError, Problem
from ...problem.arrays import Array
from ...problem.errors import ShellheatError
from ...problem.geometry import Place
from ...problem.parts import Face
from ...problem.smoothness.roughness import (
    just_before,
    shortest_age,
    smooth_times,
    time_edges,
)
from .. import scopes
from ..reference import RELATIVE_TOL, Reference
from .equations import Equations
from .estimate import Estimate
from .field import Field
from .flux_estimate import unresolved_films
from .grid import Grid
from .layout import Layout, TooLargeError
from .levels import History, Levels
from .steady import steady_field
from .transient import Run, RunawayError, Schedule, first_change


@dataclass(frozen=True)
class _Plan:
    """How to converge in a transient.

    Attributes:
        degrees: The polynomial degrees to try.
        relative_tol: The default tolerance, as a share of the span of T.
        step_share: A step's tolerance at the first degree, as a share of the whole one.
        tightening: The factor by which that falls from each degree to the next.
    """

    degrees: tuple[int, ...]
    relative_tol: float
    step_share: float
    tightening: float


_ONE_DIMENSION = _Plan((8, 11, 13, 15, 17, 19), RELATIVE_TOL, step_share=1 / 200, tightening=3)
_TWO_DIMENSIONS = _Plan((5, 7, 9, 11), 2e-7, step_share=1 / 60, tightening=1.6)
_STEADY_DEGREES_IN_ONE = (8, 11, 13, 15, 17, 19, 21, 23, 25)
_STEADY_DEGREES_IN_TWO = (5, 7, 9, 11, 13, 15, 17)
# In two dimensions, a transient's degrees start one higher for each of these shares of the span
# that the tolerance is below. Then two runs are usually enough.
_ONE_DEGREE_MORE_BELOW = (1e-4, 1e-5, 4e-6)
_LEAST_STEP_SHARE = 1e-3  # of the tolerance, unless the errors of all steps would then be above
_SHARE_FOR_STEPS = 0.3  # this share of it
_STEP_ROUNDING = 2e-12  # of the span; no step can be held to less,
_LAW_ROUNDING = 3e-14  # nor to this share of the reference temperature, if k or c depends on T

# The first look at a transient, which finds the span of T
_FIRST_DEGREE = 3
_FIRST_STEP_TOL = 1e-4  # of the first change, or of the span so far
_SECOND_STEP_TOL = 1e-7  # the same, for a second look at a runaway
_LEAST_SPAN = 1e-5  # of the reference temperature, whose rounding enters T
_LEAST_STEADY_SPAN = 1e-3  # of u, where a weak film lifts the whole body
_NO_SPAN = 1e-30  # K; that of a body at zero to which nothing happens

# Limits on time. No further degree is tried once steps * (nodes + overhead) is above the most work,
# or in a steady problem once the nodes are too many.
_MOST_WORK = 1e7
_STEP_OVERHEAD = 2000
_MOST_STEADY_NODES = 200_000
_MOST_SHARPER_NODES = 40_000  # of a solution that only serves to sharpen the estimates

_MOST_TIMES_COMPARED = 20
_EARLIER_TIMES_SERVED = 30  # a time this many times before the first needs no new solution
_FRONT_TAIL = 1e3  # tolerances; a panel with larger last coefficients is split
_STEADY_TAIL = 100
_RANGE_MARGIN = 3  # estimates, by which T must leave the range of a law to be refused


class _Spectral(Reference):
    """What the steady and the transient form share: reading results off the finest grid."""

    _levels: Levels

    @abstractmethod
    def _moment(self, t: float) -> float:
        """Return the time at which to read the fields, which may have to be solved for."""

    def _field(self, t: float) -> Field:
        moment = self._moment(t)
        return self._levels.field(moment)

    def _estimate(self, t: float) -> Estimate:
        moment = self._moment(t)
        return self._levels.estimate(moment)

    def _temperature(self, place: Place, t: float) -> Array:
        r, s = place
        return self._field(t).temperature(r, self._levels.folded(s))

    def _phi_slope(self, place: Place, t: float, axis: int) -> Array:
        r, s = place
        field = self._field(t)
        folded = self._levels.folded(s)
        if axis == 0:
            return field.phi_slope(r, folded, 0)
        return np.where(folded == s, 1.0, -1.0) * field.phi_slope(r, folded, 1)

    def _error(self, place: Place, t: float) -> Array:
        r, s = place
        return self._estimate(t).at(r, self._levels.folded(s))

    def _rms_error(self, place: Place, t: float) -> Array:
        r, s = place
        return self._estimate(t).in_the_mean(r, self._levels.folded(s))

    def _flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        r, s = place
        moment = self._moment(t)
        return tuple(self._levels.flux_estimate(moment).at(r, self._levels.folded(s)))

    def _rate(self, name: str, t: float) -> float:
        moment = self._moment(t)
        return self._whole(self._levels.rates(moment).get(name, 0.0))

    def _rate_error(self, name: str, t: float) -> float:
        moment = self._moment(t)
        return self._whole(self._levels.rate_errors(moment).get(name, 0.0))

    def _heat_rate(self, face: Face, t: float) -> float:
        return self._rate(face.name, t)

    def _heat_rate_error(self, face: Face, t: float) -> float:
        return 0.0 if face.insulated else self._rate_error(face.name, t)

    def _side_rate(self, side: Face, t: float) -> float:
        return self._rate(side.name, t)

    def _side_rate_error(self, side: Face, t: float) -> float:
        return self._rate_error(side.name, t)

    def _generated(self, t: float) -> float:
        return self._rate("generation", t)

    def _generated_error(self, t: float) -> float:
        return self._rate_error("generation", t)

    def _rate_shortfall(self, t: float) -> str | None:
        field = self._field(t)
        for corner, heat in unresolved_films(self._levels.layout, field):
            return (
                f"where [{corner.face.name}] meets [{corner.side.name}], a film with k / h = "
                f"{corner.film:.2g} m is too thin to be resolved, and both heat rates may be too "
                f"small by {self._whole(heat):.2g} {self.problem.rate_unit}"
            )
        return None

    def _whole(self, rate: float) -> float:
        """Return a heat rate of the whole body, from that on the grid."""
        return 2 * rate if self._levels.halved else rate

    def _shortfall(self, t: float) -> str:
        reason = (
            f"polynomials of degree {self._field(t).grid.degree} do not resolve the field this "
            "close to a corner, or to a kink or a jump in the data"
        )
        if self.problem.transient:
            reason += ", or this far from the times in the case"
        return reason


def _least_span(problem: Problem) -> float:
    return max(_LEAST_SPAN * abs(problem.origin), _NO_SPAN)


def _law_rounding(problem: Problem) -> float:
    """Return the noise, in K, that comes of evaluating laws at T instead of at u."""
    if all(shell.material.linear for shell in problem.shells):
        return 0.0
    return _LAW_ROUNDING * abs(problem.origin)


class SteadySpectral(_Spectral):
    """The solution of a steady problem in `scopes.SPECTRAL`."""

    def __init__(self, problem: Problem, tol: float | None) -> None:
        super().__init__(problem.steady(), terms=None)
        name = "spectral elements"
        if obstacle := scopes.series_for(problem).obstacle(problem):
            name += f", for {obstacle}"
        self.method = Method(name, "converged expansion")
        self._levels = levels = Levels(problem, math.inf)

        degrees = _STEADY_DEGREES_IN_ONE if problem.radial else _STEADY_DEGREES_IN_TWO
        field: Field | None = None
        for degree in degrees:
            try:
                grid = levels.layout.grid(degree)
                if len(levels) > 1 and grid.size > _MOST_STEADY_NODES:
                    break
                field = steady_field(grid, field)
            except TooLargeError:
                if len(levels) > 1:
                    break
                raise
            except NoSolutionError:
                if degree == degrees[0]:
                    continue  # a coarse grid may misjudge a load that is close to the limit
                raise
            levels.add(_at_all_times(field), lambda t: 0.0)
            low, high = float(field.u.min()), float(field.u.max())
            levels.note_range(low, high)
            span = max(high - low, _least_span(problem), _LEAST_STEADY_SPAN * max(high, -low))
            self.tol = tol or levels.relative_tol(RELATIVE_TOL) * span
            if levels.meets(self.tol, 0.0):
                break
            if len(levels) > 1:
                levels.split_unresolved(np.zeros(1), _STEADY_TAIL * self.tol)
        levels.field(0.0).check(self.tol + _RANGE_MARGIN * levels.typical_error(0.0))

    def _moment(self, t: float) -> float:
        return 0.0

    @cached_property
    def _sharper(self) -> Self | None:
        """The solution at the next degree, unless that is dear. The degree before is far worse."""
        field = self._levels.field(0.0)
        try:
            grid = self._levels.layout.grid(field.grid.degree + 2)
            if grid.size > _MOST_SHARPER_NODES:
                return None
            finer = steady_field(grid, field)
        except (TooLargeError, NoSolutionError):
            return None
        sharper = copy(self)
        sharper._levels = self._levels.with_another(_at_all_times(finer), lambda t: 0.0)
        return sharper


def _at_all_times(field: Field) -> History:
    return lambda t: field


class TransientSpectral(_Spectral):
    """The solution of a transient problem in `scopes.SPECTRAL`."""

    def __init__(self, problem: Problem, tol: float | None) -> None:
        super().__init__(problem, terms=None)
        name = "spectral elements with BDF time integration"
        if obstacle := scopes.TRANSIENT_SERIES.obstacle(problem):
            name += f", for {obstacle}"
        self.method = Method(name, "converged expansion")
        self._asked_tol = tol
        self._plan = _ONE_DIMENSION if problem.radial else _TWO_DIMENSIONS
        self._solve({t for t in problem.times if t > 0})

    def _solve(self, times: set[float]) -> None:
        """Solve for all these times. If that fails, the solution so far stands."""
        problem = self.problem.at_times(times)
        end = problem.times[-1]
        schedule = Schedule(
            stages=time_edges(problem, end),
            smooth=smooth_times(problem, end, degree=15, tol=1e-4),
            age=shortest_age(problem, times),
        )
        levels = Levels(problem, schedule.age)
        first = self._first_look(levels.layout, schedule)
        levels.add(first.field, first.storing)
        levels.note_range(first.low, first.high)
        span = max(first.high - first.low, _least_span(problem))
        default_tol = levels.relative_tol(self._plan.relative_tol) * span
        tol = self._asked_tol or max(default_tol, _law_rounding(problem) / _LEAST_STEP_SHARE)
        run = self._converge(levels, first, replace(schedule, growth=first.growth()), span, tol)

        if run.has_ranges or any(face.radiates for face in problem.boundaries):
            errors = [levels.typical_error(just_before(t)) for t in _compared(problem)]
            for t in np.union1d(problem.times, np.linspace(problem.times[0], end, 33)):
                run.field(just_before(t)).check(tol + _RANGE_MARGIN * max(errors))
            for t in filter(None, run.extreme_times):
                levels.field(t).check(tol + _RANGE_MARGIN * levels.typical_error(t))
        self._times = times
        self._levels = levels
        self.tol = tol

    def _first_look(self, layout: Layout, schedule: Schedule) -> Run:
        """Make a coarse run, which finds the span of T."""

        def look(grid: Grid, share: float) -> Run:
            equations = Equations(grid)
            change = max(first_change(equations, schedule), _least_span(grid.problem))
            return Run(equations, schedule, share * change, share)

        with suppress(RunawayError):  # whose time a coarse run misjudges
            return look(layout.grid(_FIRST_DEGREE), _FIRST_STEP_TOL)
        return look(layout.grid(self._plan.degrees[0] - 1), _SECOND_STEP_TOL)

    def _converge(
        self, levels: Levels, run: Run, schedule: Schedule, span: float, tol: float
    ) -> Run:
        """Raise the degree until the estimate meets the tolerance, and return the last run."""
        problem = levels.layout.stack.problem
        compared = np.array([just_before(t) for t in _compared(problem)])
        degrees = self._plan.degrees
        if not problem.radial:
            raised = sum(tol < share * span for share in _ONE_DEGREE_MORE_BELOW)
            degrees = tuple(degree + raised for degree in degrees)

        share = self._plan.step_share
        for index, degree in enumerate(degrees):
            grid = levels.layout.grid(degree)
            if index > 1 and run.steps * (len(grid.free) + _STEP_OVERHEAD) > _MOST_WORK:
                break
            least = max(_STEP_ROUNDING * span, _law_rounding(problem))
            run = Run(Equations(grid), schedule, max(share * tol, least), _STEP_ROUNDING)
            levels.add(run.field, run.storing)
            if all(levels.meets(tol, t) for t in compared):
                break
            allowance = max(levels.field(t).allowance for t in compared)
            needed = share * min(_SHARE_FOR_STEPS * tol / allowance, 1)
            share = min(max(share / self._plan.tightening, _LEAST_STEP_SHARE), needed)
            if problem.radial:  # k(T) can drive a steep front through the middle of a layer
                early = np.geomspace(schedule.age / 10, compared[-1], 12)
                tail = tol if levels.kinked_law else _FRONT_TAIL * tol
                levels.split_unresolved(np.union1d(compared, early), tail)
            else:
                levels.split_unresolved(compared, _FRONT_TAIL * tol)
        return run

    def _moment(self, t: float) -> float:
        """Solve again if ``t`` lies beyond the times solved for, or far before them."""
        end = max(self._times)
        if end < t < 2 * end:
            with suppress(ShellheatError):  # look ahead, unless a table or the solution ends
                self._solve(self._times | {2 * end})
        if not min(self._times) / _EARLIER_TIMES_SERVED <= t <= max(self._times):
            self._solve(self._times | {t})
        return just_before(t)


def _compared(problem: Problem) -> tuple[float, ...]:
    """Return the times at which the tolerance is tested, the last among them."""
    return problem.times[:: -(len(problem.times) // _MOST_TIMES_COMPARED + 1)][::-1]
