"""The transient by steps in time, for an h or a slope of the generation that varies with t.

The expansion of `history` needs one operator for all times. Here the operator changes, so backward
differentiation takes its place: du/dt at the new time is that of the polynomial through u there and
at up to five earlier times. Each step is then one steady solve, with the new time's weight as the
shift.

The steps are laid out beforehand. After the start and after each break in the data they begin very
short, with the order 1, and then grow. The companion takes longer ones, so its difference shows
their error along with that of the space.
"""

from collections import deque
from itertools import pairwise

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array
from ...problem.input import limits
from ...problem.smoothness.roughness import just_before
from .body import Driver
from .history import Course
from .loads import Projector
from .polar import PolarStore
from .solver import Solver
from .system import Load, System

_ORDER = 5
# Of a step on the one before. The companion's is 0.12, and order 5 is stable up to 0.127.
_GROWTH = 0.08
_SHORTEST = 1e-12  # of the last time: a step that is still clear of its rounding

# These are empirical. They affect whether the tolerance is met, not whether the estimate covers.
_STEP_SHARE = 0.38  # of a time scale, times the fifth root of the relative tolerance
_PANEL_SCALES = 1.8  # a panel's length times this is the time scale of the data in it
_FIRST_SHARE = 0.2  # of a time scale, times its square root, for the first step has the order 1
_APPROACH = 0.4  # of the time that is left before quicker data: the longest step towards them
_USUAL_STEPS = 1500  # beyond these the tolerance is not sought
_COARSEST_TOL = 1e-3


def step_times(
    breaks: Array, panels: Array, growth_rate: float, tol: float, fineness: float = 1.0
) -> list[Array]:
    """Return the times from each of the ``breaks`` to the next, both included.

    Args:
        breaks: 0, the times at which the data have a kink or a jump, and the last time.
        panels: Times between which the data are smooth; their distance is the data's time scale.
        growth_rate: The most at which self-heating makes u grow, in 1/s.
        tol: The error that is aimed at, as a share of the size of u.
        fineness: Below 1 in a companion, whose steps are longer by its inverse.
    """
    share = _STEP_SHARE * tol ** (1 / _ORDER) / fineness
    growth = 1 + _GROWTH / fineness
    shortest = _SHORTEST * breaks[-1]
    runs = []
    for start, stop in pairwise(breaks):
        inside = (panels[1:] > start) & (panels[:-1] < stop)
        begins, ends = panels[:-1][inside], panels[1:][inside]
        scales = (ends - begins) / np.maximum((ends - begins) * _PANEL_SCALES * growth_rate, 1)
        times = [start]
        step = max(_FIRST_SHARE * np.sqrt(tol) * scales[0] / fineness, shortest)
        while (left := stop - times[-1]) > step:
            times.append(times[-1] + min(step, left / 2))
            now = times[-1]
            age = now - start

            # An error made soon after a break has faded by the end, and so may be larger.
            by_age = share * age * ((breaks[-1] - start) / age) ** (1 / (_ORDER + 1))
            ahead = ends > now
            by_data = np.maximum(
                _PANEL_SCALES * share * scales[ahead], _APPROACH * (begins[ahead] - now)
            )
            step = min(growth * (now - times[-2]), max(by_age, step), by_data.min())
            step = max(step, shortest)
        runs.append(np.array([*times, stop]))
    return runs


def affordable_tolerance(breaks: Array, panels: Array, growth_rate: float, tol: float) -> float:
    """Return ``tol``, or a looser one if `step_times` would give too many steps for it."""
    limit = limits.STEPS_IN_THREE_DIMENSIONS
    while len(panels) <= limit:
        count = sum(len(run) - 1 for run in step_times(breaks, panels, growth_rate, tol))
        if count <= _USUAL_STEPS or (tol >= _COARSEST_TOL and count <= limit):
            return tol
        if tol >= _COARSEST_TOL:
            break
        tol *= 4
    raise InputError(
        f"the data change too often before t = {breaks[-1]:g} s. Where they vary with the azimuth, "
        f"and h or the generation's slope in T varies with t, the limit is {limit:,} steps in "
        "time, and each kink or jump takes about 25"
    )


def _lagrange_weights(known: Array, t: float) -> Array:
    """Return the weights that extrapolate from values at the times ``known`` to ``t``."""
    gaps = known[:, None] - known
    np.fill_diagonal(gaps, t - known)
    return np.asarray(((t - known) / gaps).prod(axis=1))


def _combined(weights: Array, arrays: deque[Array]) -> Array:
    total = np.zeros_like(arrays[0])
    for weight, array in zip(weights, arrays, strict=True):
        total += weight * array
    return total


class Stepper:
    """Takes u through time.

    Args:
        projector: That of the space.
        courses: Of the drivers.
        snapshots: Each driver's coefficients at the times of its course, along a first axis.
        share: Of the size of u, to which each step is solved.

    Attributes:
        solves: How many times `System` has solved.
        left_over: The largest error in u that an iteration or rounding has left.
    """

    def __init__(
        self,
        projector: Projector,
        courses: dict[Driver, Course],
        snapshots: dict[Driver, Array],
        share: float,
    ) -> None:
        self._projector = projector
        self._courses = courses
        self._snapshots = snapshots
        self._forms = projector.forms
        self._share = share
        self._capacity = self._forms.capacity.matrix()
        self._store = PolarStore()
        self.solves = 0
        self.left_over = 0.0

        self._start = Load.zero(self._forms)
        self._constant = Load.zero(self._forms)
        self._varying = []
        for driver in courses:
            if "t" in driver.variables:
                self._varying.append(driver)
            else:
                load = self._start if driver.kind == "start" else self._constant
                projector.add(load, driver, snapshots[driver][0])

    def through(self, runs: list[Array]) -> Array:
        """Return u at the last of the times of `step_times`."""
        heat = self._start.heat  # that which each node holds: its capacity times u
        u = None
        for times in runs:
            heats = deque([heat], maxlen=_ORDER)
            fields: deque[Array] = deque(maxlen=_ORDER)
            for index in range(1, len(times)):
                t = times[index]
                known = times[index - len(heats) : index]

                # du/dt = shift u - the sum of weights times the earlier u
                shift = float((1 / (t - known)).sum())
                weights = _lagrange_weights(known, t) / (t - known)
                stored = _combined(weights, heats)
                if fields and self._forms.space.body.is_coupled:  # a guess for the iteration
                    u = _combined(_lagrange_weights(known[-len(fields) :], t), fields)

                u = self._step(just_before(t), shift, stored, guess=u)
                heat = self._capacity @ u @ self._forms.area_matrix
                heats.append(heat)
                fields.append(u)
        return fields[-1]

    def _step(self, t: float, shift: float, stored: Array, guess: Array | None) -> Array:
        load = self._constant.copy()
        load.heat += stored
        for driver in self._varying:
            factors = self._courses[driver].at(t)
            self._projector.add(load, driver, np.tensordot(factors, self._snapshots[driver], 1))
        solver = Solver(self._projector, t)
        system = System(self._forms, solver.films, shift, t, self._store)
        u = solver.solve(system, load, self._share, guess)
        self.solves += solver.solves
        self.left_over = max(self.left_over, solver.left_over)
        return u
