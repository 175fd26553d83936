"""A reference for transients that have no closed series: k(T), radiation, or an h that varies.

The equations of `grid` are integrated at rising polynomial degrees, each with finer corners and a
tighter time tolerance than the last. The value is that of the last degree. Its error estimate is

    (the largest difference from the degree before, over the panel in which the point lies)
    + (the median of those over all panels) + (an allowance for the time steps).

That is no bound, but the coarser run's error is usually far above the finer one's. The constants
here are empirical.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...problem import Method, Problem
from ...problem.arrays import Array
from ...problem.parts import Face
from ...problem.smoothness.piecewise import spread
from ...problem.smoothness.roughness import (
    just_before,
    mirrored,
    shortest_age,
    smooth_times,
    time_edges,
)
from .. import scopes
from ..reference import RELATIVE_TOL, Reference
from ..stack import Stack
from .grid import Grid
from .layout import Layout
from .run import Part, Run, Schedule, first_change


@dataclass(frozen=True)
class _Plan:
    """How to converge.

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
_TWO_DIMENSIONS = _Plan((5, 7, 9, 11, 13), 2e-7, step_share=1 / 60, tightening=1.6)
_RELATIVE_TOL_WITH_KINKS = 1e-6  # in the data or in k(T)
_TOO_TIGHT_FOR_FIRST_DEGREE = 4e-6  # of the span, in two dimensions
_LEAST_STEP_SHARE = 1e-3  # of the tolerance
_STEP_ROUNDING = 2e-12  # of the span; no step can be held to less

# The first look, which finds the span of T
_FIRST_DEGREE = 3
_FIRST_STEP_TOL = 1e-4  # of the first change
_LEAST_SPAN = 1e-5  # of the reference temperature, whose rounding enters T
_NO_SPAN = 1e-30  # K; that of a body at zero to which nothing happens

# A limit on time: no further degree is tried once steps * (nodes + overhead) is above the most.
_MOST_WORK = 8e6
_STEP_OVERHEAD = 2000

_MOST_TIMES_COMPARED = 20
_EARLIER_TIMES_SERVED = 30  # a time this many times before the first needs no new solution
_FRONT_TAIL = 1e3  # tolerances; a panel with larger last coefficients is split

# The estimate
_SAMPLES = np.array([1e-9, 0.06, 0.19, 0.37, 0.5, 0.63, 0.81, 0.94, 1 - 1e-9])  # across a panel
_MARGIN_WITH_KINKED_LAW = 1.5
_RMS_MARGIN = 1.5
_RANGE_MARGIN = 3  # estimates, by which T must leave the range of k(T) to be refused


class SpectralReference(Reference):
    """The solution of a problem in `scopes.SPECTRAL`."""

    def __init__(self, problem: Problem, tol: float | None) -> None:
        super().__init__(problem, terms=None)
        name = "spectral elements with BDF time integration"
        if obstacle := scopes.TRANSIENT_SERIES.obstacle(problem):
            name += f", for {obstacle}"
        self.method = Method(name, "converged expansion")
        self._asked_tol = tol
        self._plan = _ONE_DIMENSION
        if self._stack.basis.varies:
            self._plan = _TWO_DIMENSIONS
        # A kink in k(T) travels through the panels, so the degrees converge slowly.
        self._kinked_law = any(len(shell.law.kinks) for shell in self._stack.shells)
        self._times = {t for t in problem.times if t > 0}
        self._panel_errors = lru_cache(64)(self._compare_runs)
        self._solve()

    # Solving

    def _solve(self) -> None:
        """Solve for all the `_times`."""
        problem = self.problem.at_times(self._times)
        if mirrored(problem):  # symmetric data need only the upper half
            problem = replace(problem, shape="hemisphere")
        end = problem.times[-1]
        schedule = Schedule(
            stages=time_edges(problem, end),
            smooth=smooth_times(problem, end, degree=15, tol=1e-4),
            age=shortest_age(problem, self._times),
        )
        layout = Layout(Stack(problem), schedule.age)

        span = self._first_look(layout, schedule)
        relative_tol = self._plan.relative_tol
        if self._kinked_law or layout.singular_points:
            relative_tol = _RELATIVE_TOL_WITH_KINKS
        self.tol = self._asked_tol or relative_tol * span
        self._converge(layout, schedule, span)

        for t in np.union1d(problem.times, np.linspace(problem.times[0], end, 33)):
            slack = self.tol + _RANGE_MARGIN * float(self._panel_errors(t).max())
            self._fine.check_range(t, slack)

    def _first_look(self, layout: Layout, schedule: Schedule) -> float:
        """Make a coarse run, and return the span of T in it."""
        grid = Grid(layout, _FIRST_DEGREE)
        least_span = max(_LEAST_SPAN * abs(grid.problem.origin), _NO_SPAN)
        change = max(first_change(grid, schedule), least_span)
        self._fine = Run(grid, schedule, _FIRST_STEP_TOL * change)
        return max(self._fine.high - self._fine.low, least_span)

    def _converge(self, layout: Layout, schedule: Schedule, span: float) -> None:
        """Raise the degree until two runs agree on all panels that are clear of singular points."""
        times = layout.stack.problem.times
        compared = times[:: len(times) // _MOST_TIMES_COMPARED + 1]
        two_dimensional = self._stack.basis.varies
        degrees = self._plan.degrees
        if two_dimensional and self.tol < _TOO_TIGHT_FOR_FIRST_DEGREE * span:
            degrees = degrees[1:]

        for index, degree in enumerate(degrees):
            grid = Grid(layout, degree)
            work = self._fine.steps * (len(grid.free) + _STEP_OVERHEAD)
            if index > 1 and work > _MOST_WORK:
                return
            share = max(self._plan.step_share / self._plan.tightening**index, _LEAST_STEP_SHARE)
            self._coarse = self._fine
            self._fine = Run(grid, schedule, max(share * self.tol, _STEP_ROUNDING * span))
            self._panel_errors.cache_clear()
            smooth = layout.smooth_panels(grid.radial.edges, grid.polar.edges)
            if all(self._panel_errors(t)[smooth].max(initial=0) <= self.tol for t in compared):
                return
            if not two_dimensional:  # k(T) can drive a steep front through the middle of a layer
                early = np.geomspace(schedule.age / 10, just_before(times[-1]), 12)
                tail = _FRONT_TAIL * self.tol
                if self._kinked_law:
                    tail = self.tol
                layout.extra_radii.extend(self._fine.unresolved(np.union1d(compared, early), tail))

    def _compare_runs(self, t: float) -> Array:
        """Return the error estimate, by (radial panel, polar panel)."""
        grid = self._fine.grid
        moment = just_before(t)
        r = spread(grid.radial.edges, _SAMPLES)
        theta = spread(grid.polar.edges, _SAMPLES)
        difference = self._difference(r.reshape(-1, 1), theta.ravel(), moment)
        largest = difference.reshape(*r.shape, *theta.shape).max(axis=(1, 3))
        if self._kinked_law:
            largest *= _MARGIN_WITH_KINKED_LAW
        return np.asarray(largest + np.median(largest) + self._fine.time_error(moment))

    def _difference(self, r: Array, theta: Array, moment: float) -> Array:
        fine = self._fine.temperature(r, theta, moment)
        return np.abs(fine - self._coarse.temperature(r, theta, moment))

    def _reach(self, t: float) -> float:
        """Solve again if ``t`` lies beyond the times solved for, or far before them.

        Returns the moment at which to read the runs.
        """
        end = max(self._times)
        if t > end:
            self._times.add(max(t, 2 * end))
            self._solve()
        elif t < min(self._times) / _EARLIER_TIMES_SERVED:
            self._times.add(t)
            self._solve()
        return just_before(t)

    # Results

    def _temperature(self, r: Array, theta: Array, t: float) -> Array:
        moment = self._reach(t)
        return self._fine.temperature(r, theta, moment)

    def _phi_slope(self, r: Array, theta: Array, t: float, part: Part) -> Array:
        moment = self._reach(t)
        return self._fine.phi(r, theta, moment, part)

    def _error(self, r: Array, theta: Array, t: float) -> Array:
        self._reach(t)
        grid = self._fine.grid
        radial_panel = np.searchsorted(grid.radial.edges[1:-1], r)
        polar_panel = np.searchsorted(grid.polar.edges[1:-1], self._fine.folded(theta))
        return np.asarray(self._panel_errors(t)[radial_panel, polar_panel])

    def _rms_error(self, r: Array, theta: Array, t: float) -> Array:
        moment = self._reach(t)
        return _RMS_MARGIN * self._difference(r, theta, moment) + self._fine.time_error(moment)

    def _heat_rate(self, face: Face, t: float) -> float:
        moment = self._reach(t)
        if not face.held:
            return self._integrated_inflow(face, t)
        reaction = self._fine.grid.reaction(face, self._fine.free(moment), moment)
        return reaction * float(self._stack.geometry.area(1.0))

    def _shortfall(self, t: float) -> str:
        return (
            f"polynomials of degree {self._fine.grid.radial.degree} do not resolve the field this "
            "close to a kink or a jump in the data, or this far from the times in the case"
        )
