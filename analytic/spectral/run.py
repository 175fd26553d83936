"""Integrating the equations of a `Grid` in time, and reading the field off the result."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from ...problem import NoSolutionError
from ...problem.arrays import Array
from ...problem.smoothness.piecewise import spread
from ...problem.smoothness.roughness import just_before
from ..numerics.bdf import Integrator, LinearSolver, StepTooSmallError
from ..numerics.points import TensorGrid, as_grid, chunks, groups
from .grid import Grid

type Part = Literal["value", "d/dr", "d/ds"]

_MOST_STEPS = 200_000  # in one stage
_MOST_POINTS_AT_ONCE = 200_000  # bounds memory
_JUST_AFTER = 1 + 1e-13  # the counterpart of `just_before`

# The tolerance of a step. All of these are empirical.
_MOST_NODE_SLACK = 10  # the factor by which it is eased on the smallest nodes
_EASED_SHARE = 0.2  # it is eased for this share of the age after a sudden change,
_EASING_POWER = 0.8  # in proportion to this power of the time,
_EASED_FROM = 1e-7  # which is counted from this share of the age
_LEAST_STEP_ERRORS = 20  # the errors of this many steps are taken to add up,
_UNDAMPED_STEP_ERRORS = 0.25  # and in one dimension those of this share of all steps

# Watching the range of T. These are empirical too.
_OVERSHOOT_ENDS = 1e-3  # of a stage; before that, the nodes at a sudden start overshoot
_PLAINLY_OUTSIDE = 0.2  # of the span of T, beyond the range of k(T), stops a run
_NEARLY_OUTSIDE = 1e-3  # of the span, short of that range, is blamed for a run that stalls


@dataclass(frozen=True)
class Schedule:
    """What the face data ask of the steps. All times are in s.

    Attributes:
        stages: 0, the times at which the data jump or kink, and the end. Each starts afresh.
        smooth: Times between which a polynomial follows the data.
        age: The shortest time after a sudden change at which a result is wanted.
    """

    stages: Array
    smooth: Array
    age: float

    def stage_at(self, t: float) -> int:
        return int(np.searchsorted(self.stages[1:-1], t))

    def longest_step(self, t: float) -> float:
        """A step may not leap over a panel that the data needed."""
        if len(self.smooth) == 2:
            return np.inf
        panel = int(np.searchsorted(self.smooth[1:-1], t, side="right"))
        widths = np.diff(self.smooth[panel : panel + 3])  # of this panel and the next
        to_next_panel = max(self.smooth[panel + 1] - t, 0)
        return float(min(widths[0] / 2, to_next_panel + widths[-1] / 4))


class Run:
    """The history on one grid, with the tolerance ``tol`` in K for each step.

    Attributes:
        low: The lowest u seen.
        high: The highest.
    """

    def __init__(self, grid: Grid, schedule: Schedule, tol: float) -> None:
        self.grid = grid
        self.low = float(grid.initial.min())
        self.high = float(grid.initial.max())
        self._schedule = schedule
        self._tol = tol
        # Minute corner nodes hold little heat, and their errors die out quickly.
        smallness = grid.heat_capacity.mean() / grid.heat_capacity.ravel()[grid.free]
        self._node_slack = np.sqrt(smallness).clip(1, _MOST_NODE_SLACK)

        self._stages: list[Integrator] = []
        free = grid.initial.ravel()[grid.free]
        for start, stop in pairwise(schedule.stages):
            self._stages.append(self._integrate(free, start, stop))
            free = self._stages[-1].y

    # Integrating

    def _integrate(self, free: Array, start: float, stop: float) -> Integrator:
        """Integrate one stage. Its time counts from its start, where the steps are minute."""

        def clock(elapsed: float) -> float:
            # The data are read strictly inside the stage, where they are smooth.
            return min(start * _JUST_AFTER + elapsed, just_before(stop))

        def rate(elapsed: float, y: Array) -> Array:
            return self.grid.rate(clock(elapsed), y)

        def factorise(elapsed: float, y: Array, step: float) -> LinearSolver:
            return self.grid.factorise(clock(elapsed), y, step)

        integrator = Integrator(rate, factorise, free, stop - start)
        while not integrator.finished:
            if integrator.steps > _MOST_STEPS:
                raise self._failure(integrator.y, clock(integrator.t), "too many steps")
            tol = self._step_tol(integrator.t) * self._node_slack
            try:
                integrator.step(tol, self._schedule.longest_step(start + integrator.t))
            except StepTooSmallError as error:
                raise self._failure(integrator.y, clock(integrator.t), str(error)) from None
            if integrator.t > _OVERSHOOT_ENDS * (stop - start):
                self._watch(integrator.y, clock(integrator.t))
        return integrator

    def _step_tol(self, elapsed: float) -> float:
        """Errors made just after a sudden change lie in thin layers, and die out by the age."""
        age = self._schedule.age
        easing = max(1, _EASED_SHARE * age / (elapsed + _EASED_FROM * age))
        return float(self._tol * easing**_EASING_POWER)

    def _watch(self, free: Array, t: float) -> None:
        """Track the range of T, and stop once it has plainly left that of a k(T)."""
        low = float(free.min())
        high = float(free.max())
        self.low = min(self.low, low)
        self.high = max(self.high, high)
        if not self.grid.stack.constant_k:
            self._check(self.grid.full(free, t), t, _PLAINLY_OUTSIDE * (self.high - self.low))

    def check_range(self, t: float, slack: float) -> None:
        """Raise `NoSolutionError` if T is more than ``slack``, in K, out of range at this time."""
        self._check(self._state(just_before(t)), t, slack)

    def _check(self, u: Array, t: float, slack: float) -> None:
        grid = self.grid
        T = grid.problem.origin + u
        for shell, rows in zip(grid.stack.shells, grid.shell_rows, strict=True):
            shell.law.check(T[rows], f"{shell.name}, by t = {t:.4g} s", slack)
        grid.problem.check_absolute(T, max(slack, 0))

    def _failure(self, free: Array, t: float, reason: str) -> NoSolutionError:
        """Blame a k(T) whose range is all but left, or else the shell where T went furthest."""
        grid = self.grid
        u = grid.full(free, t)
        self._check(u, t, -_NEARLY_OUTSIDE * float(np.ptp(u)))
        row = np.abs(u).max(axis=1).argmax()
        index = next(index for index, rows in enumerate(grid.shell_rows) if row in rows)
        return NoSolutionError(
            f"{grid.stack.shells[index].name}: the time integration stopped at t = {t:.6g} s, near "
            f"T = {grid.problem.origin + u[row].mean():.6g} K ({reason}). The load is probably "
            "more than k(T) or the faces can carry away"
        )

    # Its errors

    @property
    def steps(self) -> int:
        return sum(stage.steps for stage in self._stages)

    def time_error(self, t: float) -> float:
        """Return an allowance, in K, for the errors of the steps up to the time ``t``."""
        adding_up = float(_LEAST_STEP_ERRORS)
        if not self.grid.stack.basis.varies:
            adding_up = max(adding_up, _UNDAMPED_STEP_ERRORS * self.steps)
        elapsed = t - self._schedule.stages[self._schedule.stage_at(t)]
        return adding_up * self._step_tol(elapsed)

    def unresolved(self, times: Array, tol: float) -> Array:
        """Return radii that cut in three each panel whose last two coefficients pass ``tol``."""
        radial = self.grid.radial
        tails = []  # by (time, radial panel, coefficient, polar panel)
        for t in times:
            phi = self.grid.phi(self._state(t))
            tails.append(np.abs(radial.modal(phi[..., 0])[:, -2:]))
        thirds = spread(radial.edges, np.array([1 / 3, 2 / 3]))
        return thirds[np.max(tails, axis=(0, 2, 3)) > tol].ravel()

    # Its field

    def free(self, t: float) -> Array:
        """Return u on the nodes that are not held."""
        stage = self._schedule.stage_at(t)
        return self._stages[stage].at(t - self._schedule.stages[stage])

    def _state(self, t: float) -> Array:
        return self.grid.full(self.free(t), t)

    def folded(self, theta: Array) -> Array:
        """Return the angles in the grid that stand for these, if it has only the upper half."""
        return np.where(theta > self.grid.problem.theta_max, np.pi - theta, theta)

    def temperature(self, r: Array, theta: Array, t: float) -> Array:
        return self.grid.stack.temperature(r, self.phi(r, theta, t))

    def phi(self, r: Array, theta: Array, t: float, part: Part = "value") -> Array:
        """Return phi, or its derivative in r or in theta, broadcast over ``r`` and ``theta``.

        phi is what the equations interpolate. It is smoother than T, above all where k has a kink.
        """
        nodal = self.grid.phi(self._state(t))
        angles = self.folded(theta)
        if points := as_grid(r, angles):
            values = points.pick(self._on_grid(nodal, points, part))
        else:
            values = self._scattered(nodal, r, angles, part)
        if part == "d/ds":
            return np.where(angles == theta, values, -values)
        if part == "value" and self.grid.problem.solid and (r == 0).any():
            return np.where(r == 0, self._centre(nodal), values)
        return values

    def _on_grid(self, nodal: Array, points: TensorGrid, part: Part) -> Array:
        """Interpolate first in r and then in theta. The result is by (radius, angle)."""
        by_row = nodal.reshape(*nodal.shape[:2], -1)
        rings = self.grid.radial.evaluate(by_row, points.r, part == "d/dr")
        by_column = rings.T.reshape(*nodal.shape[2:], len(points.r))
        return self.grid.polar.evaluate(by_column, points.s, part == "d/ds").T

    def _scattered(self, nodal: Array, r: Array, theta: Array, part: Part) -> Array:
        """Interpolate to each point, panel by panel."""
        r, theta = np.broadcast_arrays(r, theta)
        polar_panels = nodal.shape[2]
        result = np.empty(r.size)
        for some in chunks(np.arange(r.size), 1, _MOST_POINTS_AT_ONCE):
            i, along = self.grid.radial.shape_functions(r.ravel()[some], part == "d/dr")
            j, around = self.grid.polar.shape_functions(theta.ravel()[some], part == "d/ds")
            for panel, own in groups(i * polar_panels + j):
                block = nodal[panel // polar_panels, :, panel % polar_panels]
                result[some[own]] = ((along[own] @ block) * around[own]).sum(axis=1)
        return result.reshape(r.shape)

    def _centre(self, nodal: Array) -> float:
        """The centre has no node. Its value is the mean of those extrapolated along the rays."""
        if self.grid.stack.held_side:
            return 0.0
        rays = self.grid.radial.evaluate(nodal.reshape(*nodal.shape[:2], -1), np.zeros(1))
        return float(np.average(rays[0], weights=self.grid.strips.ravel()))


def first_change(grid: Grid, schedule: Schedule) -> float:
    """Return a rough size, in K, of the changes in T: an implicit step under the strongest data."""
    at_rest = np.zeros(len(grid.free))
    by_panel = spread(schedule.smooth, np.array([0.11, 0.43, 0.79]))  # at no round fractions
    times = by_panel[:: len(by_panel) // 300 + 1].ravel()
    t = times[np.argmax([np.abs(grid.rate(t, at_rest)).max() for t in times])]
    panel_length = np.diff(schedule.smooth)[np.searchsorted(schedule.smooth, t) - 1]
    step = min(schedule.age, panel_length)
    change = grid.factorise(t, at_rest, step)(step * grid.rate(t, at_rest))
    return float(max(np.abs(change).max(), np.ptp(grid.initial)))
