"""Integrating the equations on one grid in time."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...problem import NoSolutionError
from ...problem.arrays import Array
from ...problem.errors import NotFiniteError
from ...problem.smoothness.piecewise import spread
from ...problem.smoothness.roughness import just_before
from ..numerics.bdf import Integrator, LinearSolver, StepTooSmallError
from .equations import Equations
from .field import Field
from .jacobian import SingularError
from .separable import Factoriser
from .stability import EXACT, growth_rate

_MOST_STEPS = 200_000  # in one stage
_JUST_AFTER = 1 + 1e-13  # the counterpart of `just_before`
# Derived: a one-sided difference is best near the square root of rounding error.
_DIFFERENCE_STEP = 1e-7
_MISMATCH = (
    0.3  # of the linear solver. Empirical: above it, more iterations cost more than it saves
)

# The tolerance of a step. All of these are empirical.
_MOST_NODE_SLACK = 10  # the factor by which it is eased on the smallest nodes
_EASED_SHARE = 0.2  # it is eased for this share of the age after a sudden change,
_EASING_POWER = 0.8  # in proportion to this power of the time,
_EASED_FROM = 1e-7  # which is counted from this share of the age
_LEAST_STEP_ERRORS = 20  # the errors of this many steps are taken to add up,
_UNDAMPED_STEP_ERRORS = 0.25  # in one dimension those of this share of all, and if they grow, all
_TRACKED_MARGIN = 2.0  # on the sum of the steps' own estimates,
_STEPS_PER_DAMPING = 10  # which is damped after this many
_STEPS_PER_LOOK = 4  # at what lasts of a step's error, and at the range of T
_GROWTH_SAMPLES = 60  # times at which the growth of errors is measured
_MOST_GROWTH = 200.0  # its logarithm is cut off here, long after any estimate has lost its use

# Watching the range of T. These are empirical too.
_OVERSHOOT_ENDS = 1e-3  # of a stage; before that, the nodes at a sudden start overshoot
_PLAINLY_OUTSIDE = 0.2  # of the span of T, beyond the range of a law, stops a run
_NEARLY_OUTSIDE = 1e-3  # of the span, short of that range, is blamed for a run that stalls
_RUNAWAY_RATE = 100.0  # over the time: self-heating this fast is blamed for one


class RunawayError(NoSolutionError):
    """The temperature becomes infinite before the last time."""


@dataclass(frozen=True)
class Growth:
    """The factor by which self-heating can have magnified an error made at the start.

    Attributes:
        times: In s.
        logarithms: Of the factor at those times.
    """

    times: Array = field(default_factory=lambda: np.zeros(1))
    logarithms: Array = field(default_factory=lambda: np.zeros(1))

    @property
    def total(self) -> float:
        return float(np.exp(self.logarithms[-1]))

    def __call__(self, t: float) -> float:
        if self.logarithms[-1] == 0:
            return 1.0
        return float(np.exp(np.interp(t, self.times, self.logarithms)))


@dataclass(frozen=True)
class Schedule:
    """What the data ask of the steps. All times are in s.

    Attributes:
        stages: 0, the times at which the data jump or kink, and the end. Each starts afresh.
        smooth: Times between which a polynomial follows the data.
        age: The shortest time after a sudden change at which a result is wanted.
        growth: Errors that will still grow have to be so much smaller.
    """

    stages: Array
    smooth: Array
    age: float
    growth: Growth = field(default_factory=Growth)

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

    def easing(self, elapsed: float) -> float:
        """Errors made just after a sudden change lie in thin layers, and die out by the age."""
        easing = max(1, _EASED_SHARE * self.age / (elapsed + _EASED_FROM * self.age))
        return float(easing**_EASING_POWER)


class Run:
    """The history on one grid.

    Args:
        equations: What to integrate.
        schedule: How far, and with what care.
        tol: The tolerance of each step, in K.
        relative_tol: It is never below this share of the span that T has had so far.

    Attributes:
        low: The lowest u seen.
        high: The highest.
        extreme_times: When those two were seen, in s; 0 for the start.
        has_ranges: Whether any property holds only over a range of T.
    """

    def __init__(
        self, equations: Equations, schedule: Schedule, tol: float, relative_tol: float
    ) -> None:
        grid = equations.grid
        self.grid = grid
        self._equations = equations
        self._storage = equations.storage
        self._schedule = schedule
        self._tol = tol
        self._relative_tol = relative_tol
        self._factorise = Factoriser(grid, _MISMATCH)
        self._capacity = self._storage.fixed_capacity[grid.free]
        # Minute corner nodes hold little heat, and their errors die out quickly.
        self._node_slack = np.sqrt(self._capacity.mean() / self._capacity).clip(1, _MOST_NODE_SLACK)
        self._not_finite: NotFiniteError | None = None
        self.has_ranges = _has_ranges(equations)

        start = _initial_by_point(equations)
        self.low = float(start.min())
        self.high = float(start.max())
        # The end of each step, and its tolerance over the growth until then.
        self._ends: list[float] = []
        self._seed_errors: list[float] = []
        # The sum of the steps' errors by free node, and the history of its largest value in K.
        self._error = np.zeros(len(grid.free))
        self._error_times = [0.0]
        self._error_sizes = [0.0]
        self.extreme_times = [0.0, 0.0]
        self._stages: list[Integrator] = []
        # Where the initial field jumps, a shared node takes the value that conserves heat.
        enthalpy = self._storage.enthalpy(start)[grid.free]
        for begin, stop in pairwise(schedule.stages):
            self._stages.append(self._integrate(enthalpy, begin, stop))
            enthalpy = self._stages[-1].y

    # Integrating

    def _state(self, enthalpy: Array, t: float) -> Array:
        return self._equations.full(self._storage.temperature(enthalpy), t)

    def _rate(self, t: float, enthalpy: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            heat = self._equations.heating(self._state(enthalpy, t), t)
            return np.asarray(heat[self.grid.free] / self._capacity)

    def _step_solver(self, t: float, enthalpy: Array, step: float) -> LinearSolver:
        """Return the solver of (1 - step d`_rate`/d(enthalpy)) x = b.

        With the change v of T for x, that is (C / step + J) v = (the fixed capacity) b / step.
        """
        u = self._state(enthalpy, t)
        slope = self._storage.last_slope
        jacobian = self._equations.jacobian(u, t).plus(self._storage.capacity(u) / step)
        try:
            solve = self._factorise(jacobian)
        except SingularError:
            return lambda b: np.full_like(b, np.nan)  # the integrator then shortens the step
        storing = self._capacity / step
        return lambda b: slope * solve(storing * b)

    def _integrate(self, enthalpy: Array, start: float, stop: float) -> Integrator:
        """Integrate one stage. Its time counts from its start, where the steps are minute."""

        def clock(elapsed: float) -> float:
            # The data are read strictly inside the stage, where they are smooth.
            return min(start * _JUST_AFTER + elapsed, just_before(stop))

        def rate(elapsed: float, y: Array) -> Array:
            try:
                return self._rate(clock(elapsed), y)
            except NotFiniteError as error:  # perhaps only at a trial value of T
                if elapsed == 0:
                    raise
                self._not_finite = error
                return np.full_like(y, np.nan)

        def factorise(elapsed: float, y: Array, step: float) -> LinearSolver:
            return self._step_solver(clock(elapsed), y, step)

        integrator = Integrator(rate, factorise, enthalpy, stop - start)
        damp = self._step_solver(clock(0.0), enthalpy, _EASED_SHARE * self._schedule.age)
        most_easing = 1.0
        while not integrator.finished:
            if integrator.steps > _MOST_STEPS:
                raise self._failure(integrator.y, clock(integrator.t), "too many steps")
            tol = self._step_tol(clock(integrator.t))
            easing = self._schedule.easing(integrator.t)
            if easing > 1 and integrator.steps % _STEPS_PER_LOOK == 1:
                most_easing = self._damping(integrator.local_error, damp)
            by_node = tol * min(easing, most_easing) * self._node_slack
            if not self._storage.linear:  # where c is low, T is the more sensitive
                by_node *= np.minimum(self._storage.last_slope, 1)
            try:
                integrator.step(by_node, self._schedule.longest_step(start + integrator.t))
            except (StepTooSmallError, NotFiniteError) as error:
                raise self._failure(integrator.y, clock(integrator.t), str(error)) from None
            self._ends.append(start + integrator.t)
            self._seed_errors.append(tol / self._schedule.growth(self._ends[-1]))
            self._error += integrator.local_error
            if integrator.finished or integrator.steps % _STEPS_PER_DAMPING == 0:
                self._damp_error(integrator.y, clock(integrator.t))
            overshooting = integrator.t < _OVERSHOOT_ENDS * (stop - start)
            due = integrator.finished or integrator.steps % _STEPS_PER_LOOK == 0
            if due and (not overshooting or self._equations.may_heat_itself):  # to run away early
                self._watch(integrator.y, clock(integrator.t), overshooting)
        return integrator

    def _damp_error(self, enthalpy: Array, t: float) -> None:
        """Let conduction act on the sum of the steps' errors, by one implicit step up to ``t``.

        Self-heating is left out of that step; `Growth` allows for it.
        """
        elapsed = t - self._error_times[-1]
        if elapsed <= 0:
            return
        u = self._state(enthalpy, t)
        slope = self._storage.last_slope
        jacobian = self._equations.jacobian(u, t)
        jacobian = jacobian.plus(jacobian.feedback)
        solve = self._factorise(jacobian.plus(self._storage.capacity(u) / elapsed))
        # Solving for the change keeps an approximate solver from magnifying what does not decay.
        error_of_T = self._error / slope
        error_of_T -= solve(jacobian.apply(error_of_T))
        self._error = slope * error_of_T
        self._error_times.append(t)
        self._error_sizes.append(float(np.abs(error_of_T).max()))

    def _damping(self, error: Array, damp: LinearSolver) -> float:
        """Return the factor by which a step's error dies out before a result is wanted.

        Only after a rough start does it lie in thin layers. After a smooth one, all of it lasts.
        """
        lasting = float(np.linalg.norm(damp(error)))
        if self._schedule.growth.total > 1 or not lasting > 0:
            return 1.0
        return max(float(np.linalg.norm(error / self._node_slack)) / lasting, 1.0)

    def _step_tol(self, t: float) -> float:
        growth = self._schedule.growth
        return max(
            self._tol * growth(t) / growth.total, self._relative_tol * (self.high - self.low)
        )

    def _watch(self, enthalpy: Array, t: float, overshooting: bool) -> None:
        """Track the range of T, and stop once it has plainly left that of a law."""
        u = self._state(enthalpy, t)
        if u.min() < self.low:
            self.low = float(u.min())
            self.extreme_times[0] = t
        if u.max() > self.high:
            self.high = float(u.max())
            self.extreme_times[1] = t
        if self.has_ranges and not overshooting:
            Field(self._equations, u, t).check(_PLAINLY_OUTSIDE * (self.high - self.low))

    def _failure(self, enthalpy: Array, t: float, reason: str) -> Exception:
        """Blame a law whose range is all but left, self-heating, or where T went furthest."""
        u = self._state(enthalpy, t)
        field = Field(self._equations, u, t)
        feedback = self._equations.jacobian(u, t).feedback
        fast = t * feedback > _RUNAWAY_RATE * self._storage.capacity(u)
        if fast.any():
            field.check(0.0)
            part, heat = field.self_heating_part(field.furthest_node(fast))
            return RunawayError(
                f"{part}: the temperature runs away at about t = {t:.4g} s: {heat} rises with T "
                "faster than the body can carry it away. Ask for earlier times, or reduce it"
            )
        field.check(-_NEARLY_OUTSIDE * float(np.ptp(u)))
        if self._not_finite:
            return self._not_finite
        node = field.furthest_node()
        return NoSolutionError(
            f"{self.grid.shell_of_node(node).name}: the time integration stopped at t = {t:.6g} s, "
            f"near T = {self.grid.problem.origin + u[node]:.6g} K ({reason}). The load is probably "
            "more than k(T) or the faces can carry away"
        )

    # Its errors

    @property
    def steps(self) -> int:
        return len(self._ends)

    def _time_error(self, t: float) -> float:
        """Return an allowance, in K, for the errors of the steps up to the time ``t``."""
        schedule = self._schedule
        adding_up = float(_LEAST_STEP_ERRORS)
        if schedule.growth.total > 1:
            adding_up = max(adding_up, self.steps)
        elif self.grid.problem.radial:
            adding_up = max(adding_up, _UNDAMPED_STEP_ERRORS * self.steps)
        taken = int(np.searchsorted(self._ends, t)) + 1
        step_error = max(self._seed_errors[:taken]) * schedule.growth(t)
        start = schedule.stages[schedule.stage_at(t)]
        # The tracked error passes through zero at other times than the true one, so look back.
        first, last = np.searchsorted(self._error_times, [(start + t) / 2, t])
        tracked = _TRACKED_MARGIN * max(self._error_sizes[first : last + 1], default=0.0)
        return max(adding_up * step_error * schedule.easing(t - start), tracked)

    def growth(self) -> Growth:
        """Integrate the rate at which disturbances of this history grow, where they do."""
        if not self._equations.may_heat_itself:
            return Growth()
        end = self._ends[-1]
        some_steps = self._ends[:: self.steps // _GROWTH_SAMPLES + 1]
        times = np.union1d(some_steps, np.linspace(0, end, _GROWTH_SAMPLES // 3))
        factorise = Factoriser(self.grid, EXACT)
        rates = [0.0]
        for t in map(just_before, times[1:]):
            u = self.field(t).u
            guess = max(2 * rates[-1], 1 / end)
            jacobian = self._equations.jacobian(u, t)
            rates.append(growth_rate(jacobian, self._storage.capacity(u), factorise, guess))
        by_interval = np.maximum(rates[:-1], rates[1:]) * np.diff(times)
        return Growth(times, np.minimum(np.append(0, np.cumsum(by_interval)), _MOST_GROWTH))

    # Its field

    def field(self, t: float) -> Field:
        stage = self._schedule.stage_at(t)
        enthalpy = self._stages[stage].at(t - self._schedule.stages[stage])
        return Field(self._equations, self._state(enthalpy, t), t, self._time_error(t))

    def storing(self, t: float) -> Array:
        """Return the rate, in W, at which each node stores heat."""
        since_start = t - self._schedule.stages[self._schedule.stage_at(t)]
        step = min(_DIFFERENCE_STEP * t, since_start / 2)
        u = self.field(t).u
        return np.asarray(self._storage.capacity(u) * (u - self.field(t - step).u) / step)


def _has_ranges(equations: Equations) -> bool:
    """Tell whether any property holds only over a range of T."""
    linear = all(shell.material.linear for shell in equations.grid.stack.shells)
    return equations.may_heat_itself or not linear


def _initial_by_point(equations: Equations) -> Array:
    problem = equations.grid.problem
    start = problem.initial(**equations.grid.at) - problem.origin
    return np.broadcast_to(start, equations.grid.nodes.shape)


def first_change(equations: Equations, schedule: Schedule) -> float:
    """Return a rough size, in K, of the changes in T: an implicit step under the strongest data."""
    grid = equations.grid
    capacity = equations.storage.fixed_capacity

    def at_rest(t: float) -> Array:
        return equations.full(np.zeros(len(grid.free)), t)

    def heating(t: float) -> Array:
        return np.asarray(equations.heating(at_rest(t), t)[grid.free])

    by_panel = spread(schedule.smooth, np.array([0.11, 0.43, 0.79]))  # at no round fractions
    times = by_panel[:: len(by_panel) // 300 + 1].ravel()
    t = times[np.argmax([np.abs(heating(t) / capacity[grid.free]).max() for t in times])]
    panel_length = np.diff(schedule.smooth)[np.searchsorted(schedule.smooth, t) - 1]
    step = min(schedule.age, panel_length)
    jacobian = equations.jacobian(at_rest(t), t)
    # Self-heating is made to damp instead, so that the step cannot be singular.
    solve = Factoriser(grid, _MISMATCH)(jacobian.plus(capacity / step + 2 * jacobian.feedback))
    return float(max(np.abs(solve(heating(t))).max(), np.ptp(_initial_by_point(equations))))
