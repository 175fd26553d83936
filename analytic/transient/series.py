"""The transient series.

At each time, phi is the steady series for the data of that moment, plus the remainder

    sum over m and j of a_mj(t) X_mj(r) Y_m(s),
    a = (initial share - generation share / L) exp(-L t) + sum over drivers of coupling * E(L, t),

with the rates L of `spectrum`, the X of `eigenfunctions`, and the lags E of `duhamel`. The drivers
are the faces, and the heaters that change in time. Rough data
cost thousands of terms only in the steady part, where terms are cheap. A body with only a flux
on every face has the rate 0 as well: its mean, which follows the heat put in.
"""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ...problem import InputError, Method, Problem
from ...problem.arrays import Array, Indices
from ...problem.geometry import Place
from ...problem.parts import Face
from ...problem.smoothness.piecewise import TIME_SCAN, merged, resolve, spread
from ...problem.smoothness.roughness import (
    breaks_move,
    just_before,
    sample_times,
    smooth_times,
    time_edges,
    transverse_edges,
)
from .. import scopes
from ..bases.heaters import Heater
from ..expansion.series import Bounded, filtered_total
from ..expansion.summation import total
from ..fluxes import flux_is_given
from ..reference import RELATIVE_TOL
from ..separated import Driver
from ..spectrum import Spectrum
from ..steady.conduction import ConductingSeries
from ..steady.field import SteadyField, power_of_two, refine
from ..steady.ladder import Ladder
from ..steady.loading import FIRST_SIZE, MOST_LINEAR_SIZE, Loading
from . import budget
from .cutoff import Cutoff, choose
from .duhamel import TIME_DEGREE, History, Past
from .eigenbasis import Eigenbasis
from .flux_errors import remainder_flux_errors, remainder_rate_error, sharper_tol
from .interior import GAUSS_POINTS, Interior
from .remainder import Remainder

# The first look, and the default tolerance. These are empirical.
_SURVEY_TOL = 1e-5  # of the scale of phi
_MOST_SURVEYED_MOMENTS = 40  # of data that change
_EARLIEST_SURVEY = 1e-2  # of the time that heat needs to cross the stack
_EARLIEST_RADIAL_SURVEY = 1e-5  # where early times are cheap
_LEAST_TOL_OF_SCALE = 1e-11  # the default tolerance stays above rounding error by these two
_LEAST_TOL_OF_TEMPERATURE = 2e-13

# How many transverse modes are followed. These are empirical, and the estimate counts the rest.
_DIED_OUT = 120  # e-folds; by half that size, modes are down by exp(-30)
_SELF_HEATING_MARGIN = 256  # on the eigenvalue; all modes in the last four octaves then decay
_LEAST_SIZE_WITH_CHANGING_DATA = 512
_LEAST_SIZE_WITH_MOVING_BREAK = 256

# Following the face data
_HISTORY_TOL = 1e-11  # of their range
_MOST_TIME_PANELS = 4000
_MOST_TIME_PANELS_WITH_MOVING_BREAK = 100
_MOST_ANGLE_PANELS = 200
_ANGLE_PANELS_WITH_MOVING_BREAK = 128
_FIRST_TIME_PANELS_WITH_MOVING_BREAK = 16
_MOST_VALUES_AT_ONCE = 1_000_000
_SCANNED_PLACES = 4  # along the layers, at which a heater is searched for brief events

# Sharing work between times; these affect only speed.
_SHARED_CUTOFF = 4  # the ratio of the times that share one, under constant data
_SMALL_EIGENBASIS = budget.MOST_EIGENFUNCTIONS / 8
_HEADROOM = 1.5  # on the cutoffs, which data that change move from one time to the next


class _Summed(NamedTuple):
    """The values ``phi`` of a field at some points."""

    field: SteadyField
    place: Place
    phi: Array


class TransientSeries(ConductingSeries):
    """The solution of a problem in `scopes.TRANSIENT_SERIES`. A time is solved when asked for.

    Raises:
        OutOfReachError: It ``may_give_way``, and would be far from the tolerance.
    """

    def __init__(
        self, problem: Problem, tol: float | None, terms: int | None, may_give_way: bool = False
    ) -> None:
        super().__init__(problem, terms)
        stack = self._stack
        name = stack.basis.transient_name
        if problem.varies_in_time:
            name += " with Duhamel's integral"
        self.method = Method(name, "exact series")
        self._law = stack.shells[0].law  # all layers share it
        self._spectrum = Spectrum(stack)
        self._interior = Interior(stack)
        self._eigenbasis: Eigenbasis | None = None

        # What one time leaves for the next
        self._loading = lru_cache(4)(partial(Loading, stack, terms=terms))
        self._first_drives = cache(
            lambda face, size: self._loading(0.0).coefficients(face, stack.basis.modes(size))
        )
        self._extended = lru_cache(4)(self._with_time)
        self._later = lru_cache(2)(self._reaching)
        self._norms = cache(lambda size: self._interior.norms(stack.basis.modes(size)))
        self._ladder = cache(self._steady_ladder)
        self._pasts = lru_cache(1)(self._all_pasts)
        self._cutoff = lru_cache(8)(self._choose_cutoff)
        self._history = lru_cache(8 + 4 * len(stack.changing_heaters))(self._follow)
        self._steady_field = lru_cache(2)(self._solve_steady)
        self._last_steady: _Summed | None = None
        self._snapshot = lru_cache(64)(lambda t: self._solve_at(t, self._phi_tol))

        if may_give_way:
            self._check_budget(tol)
        if tol is not None and stack.constant_k:
            self.tol = tol
            self._phi_tol = tol
        else:
            self._set_tolerance(tol)
        if may_give_way:
            self._check_rounding()

    # A first look

    @cached_property
    def _scale(self) -> float:
        """About the largest phi: that of the start, or of the steady field at any time."""
        initial = self.problem.initial(**self._named(self._survey_points))
        self._law.check(initial, self._stack.shells[0].name)
        scale = float(np.abs(self._law.integral(initial)).max())
        for t in self._telling_times:
            scale = max(scale, self._loading(self._data_time(just_before(t))).coarse_field.scale)
        return scale

    @property
    def _first_time(self) -> float:
        return next(t for t in self.problem.times if t > 0)

    def _check_budget(self, tol: float | None) -> None:
        """Give way if the eigenfunctions would be too many. Bounds tell before any is found."""
        useful = max(tol or 0.0, budget.USEFUL_SHARE_OF_SCALE * self._scale) + 1e-300
        for t in {self._first_time, self.problem.times[-1]}:
            _, _, cutoff = self._plan(just_before(t), useful)
            if cutoff.truncation_error + cutoff.surface_error > useful:
                raise budget.OutOfReachError

    def _check_rounding(self) -> None:
        """Give way if rates nearly coincide, which needs layers that can keep others apart."""
        shells = self._stack.shells
        if len(shells) < 3 and not shells[0].contact_resistance:
            return
        _, remainder = self._snapshot(self._first_time)
        if remainder.uniform_error > max(self._phi_tol, budget.USEFUL_SHARE_OF_SCALE * self._scale):
            raise budget.OutOfReachError

    def _surveys(self) -> list[Array]:
        """Solve coarsely, to find the span of T and to see that it stays in the range of k(T)."""
        surveys = [self.problem.initial(**self._named(self._survey_points))]
        for t in self._telling_times:
            fields = self._solve_at(t, _SURVEY_TOL * self._scale + 1e-300)
            self._check_range(fields)
            surveys.append(self._survey(fields))
        return surveys

    def _set_tolerance(self, tol: float | None) -> None:
        surveys = self._surveys()
        least_factor = 1.0
        if not self._stack.constant_k:
            least_factor = min(self._least_factor(T) for T in surveys)
        rounding = _LEAST_TOL_OF_SCALE * self._scale / least_factor
        rounding += _LEAST_TOL_OF_TEMPERATURE * np.abs(surveys).max()
        self.tol = tol or float(max(RELATIVE_TOL * np.ptp(surveys), rounding, 1e-300))
        self._phi_tol = self.tol * least_factor

    @cached_property
    def _telling_times(self) -> Array:
        """Times that show the span of T and, with k(T), any excursion out of its range."""
        problem = self.problem
        end = problem.times[-1]
        times = [end]
        if problem.varies_in_time:
            # The middle and the end of each phase of the data, and of those the most extreme.
            phases = smooth_times(problem, end, degree=6, tol=1e-2)
            moments = spread(phases, np.array([0.5, 1 - 1e-9])).ravel()
            s = np.linspace(*self._stack.ends, 19)
            for driver in self._drivers:
                drive = self._stack.data(driver, s, moments[:, None])
                times.append(moments[drive.max(axis=1).argmax()])
                times.append(moments[drive.min(axis=1).argmin()])
            if not self._stack.constant_k:
                times.extend(moments[:: len(moments) // _MOST_SURVEYED_MOMENTS + 1])
        if not self._stack.constant_k:
            earliest = _EARLIEST_RADIAL_SURVEY
            if self._stack.basis.varies:
                earliest = _EARLIEST_SURVEY
            earlier = end / 3.0 ** np.arange(1, 25)
            times.extend(earlier[earlier > earliest / self._spectrum.crossing_rate])
        return np.unique(times)

    # One time

    def _fields(self, t: float) -> Sequence[Bounded]:
        return self._parts(t)

    def _parts(self, t: float) -> tuple[SteadyField, Remainder]:
        """Generation that mixes r and t was separated only as far as the problem's last time."""
        horizon = self._horizon(t)
        mixed = any({"r", "t"} <= shell.source.variables for shell in self._stack.shells)
        if mixed and horizon > self.problem.times[-1]:
            return self._later(horizon)._snapshot(t)
        return self._snapshot(t)

    def _reaching(self, horizon: float) -> "TransientSeries":
        """Return the solution of the same problem, with one more time."""
        problem = self._extended(horizon)
        if obstacle := scopes.TRANSIENT_SERIES.obstacle(problem):
            raise InputError(
                f"by t = {horizon:g} s the case has {obstacle}, and so no series; add the time "
                "that you want to its times"
            )
        return TransientSeries(problem, self.tol, self.terms)

    def _temperature(self, place: Place, t: float) -> Array:
        steady, remainder = self._parts(t)
        r, s = place
        phi = total([remainder], r, s) + self._steady_values(steady, place)
        T = self._stack.temperature(r, phi)
        low, high = self._law.bounds
        if T.size and not (low <= T.min() and T.max() <= high):
            self._check_range(self._fields(t))
        return T

    def _steady_values(self, field: SteadyField, place: Place) -> Array:
        """Return a steady field with the lift. Under constant data, all times share it."""
        last = self._last_steady
        if last and last.field is field and all(map(np.array_equal, last.place, place)):
            return last.phi
        phi = filtered_total([field], *place)
        if phi.size <= _MOST_VALUES_AT_ONCE:
            self._last_steady = _Summed(field, tuple(q.copy() for q in place), phi)
        return phi

    def _data_time(self, t: float) -> float:
        """Return the time at which to read the face data. Constant data share one steady field."""
        if self.problem.varies_in_time:
            return t
        return 0.0

    def _solve_at(self, t: float, tol: float) -> tuple[SteadyField, Remainder]:
        """Return the two parts of phi, within the tolerance ``tol`` in phi."""
        t = just_before(t)
        steady = self._steady_field(self._data_time(t), budget.STEADY_SHARE * tol)
        modes, pasts, cutoff = self._plan(t, tol)
        eigenbasis = self._eigenbasis_for(modes[cutoff.columns], cutoff.rates)
        return steady, Remainder(eigenbasis, modes, cutoff, pasts, t, budget.PRUNING_SHARE * tol)

    def _plan(self, t: float, tol: float) -> tuple[Indices, dict[Driver, Past], Cutoff]:
        """Return the modes to follow, the drivers' data in them, and what to keep of them."""
        size, cutoff = self._cutoff(self._planned_time(t), tol)
        if cutoff.truncation_error + cutoff.surface_error > budget.CUTOFF_SHARE * tol:
            size, cutoff = self._cutoff(t, tol)
        modes = self._stack.basis.modes(size)
        if self.terms is not None:
            cutoff = cutoff.only_below(self._stack.basis.orders(modes), self.terms)
        return modes, self._pasts(size, t), cutoff

    def _planned_time(self, t: float) -> float:
        """Under constant data every term decays, so one time's cutoff holds at later ones too."""
        planned = just_before(self._first_time)
        if self.problem.varies_in_time or self.terms is not None or t < planned:
            return t
        while planned * _SHARED_CUTOFF <= t:
            planned *= _SHARED_CUTOFF
        return planned

    def _choose_cutoff(self, t: float, tol: float) -> tuple[int, Cutoff]:
        """Return the size to follow, and what to keep of its modes."""
        size = self._size(t)
        pasts = self._pasts(size, t)
        share = budget.CUTOFF_SHARE * tol
        ladder = self._ladder(size)
        return size, choose(self._spectrum, size, ladder, pasts, self._norms(size), t, share)

    def _steady_ladder(self, size: int) -> Ladder:
        basis = self._stack.basis
        return Ladder(self._stack, basis.eigenvalues(basis.modes(size)))

    def _solve_steady(self, t: float, tol: float) -> SteadyField:
        loading = self._loading(t)
        least, most = loading.size_limits(MOST_LINEAR_SIZE)
        return refine(loading.linear_field, loading.coarse_field, tol, least, most)

    def _size(self, t: float) -> int:
        """Return a size beyond which all modes have died out since the last sudden change."""
        problem = self.problem
        if not self._stack.basis.varies:
            return 1
        age = t
        least = FIRST_SIZE
        most = budget.MOST_SIZE
        if problem.varies_in_time:
            age = t - time_edges(problem, t)[-2]
            least = _LEAST_SIZE_WITH_CHANGING_DATA
            if breaks_move(problem):
                least = _LEAST_SIZE_WITH_MOVING_BREAK
                most = budget.MOST_SIZE_WITH_MOVING_BREAK
        died_out = self._spectrum.eigenvalue_beyond(_DIED_OUT / age)
        self_heated = _SELF_HEATING_MARGIN * self._spectrum.eigenvalue_beyond(0.0)
        needed = self._stack.basis.size_beyond(max(died_out, self_heated))
        return power_of_two(min(max(needed, least), most))

    def _eigenbasis_for(self, modes: Indices, cutoffs: Array) -> Eigenbasis:
        """Return the eigenbasis of an earlier time if it has all that is needed, or a new one."""
        old = self._eigenbasis
        if old and (cutoffs <= old.cutoffs(modes)).all():
            return old
        if old and len(old.functions) < _SMALL_EIGENBASIS:
            # Keep what it had, or data that change would rebuild it at every time.
            if self.problem.varies_in_time:
                cutoffs = _HEADROOM * cutoffs
            all_modes = np.union1d(modes, old.functions.modes)
            all_cutoffs = old.cutoffs(all_modes)
            wanted = np.searchsorted(all_modes, modes)
            all_cutoffs[wanted] = np.maximum(all_cutoffs[wanted], cutoffs)
            modes = all_modes
            cutoffs = all_cutoffs
        self._eigenbasis = Eigenbasis(self._spectrum, self._interior, modes, cutoffs)
        return self._eigenbasis

    # The data in time

    @property
    def _drivers(self) -> list[Driver]:
        return [*self.problem.faces, *self._stack.changing_heaters]

    def _horizon(self, t: float) -> float:
        """Return the problem's last time, doubled until it is not before ``t``."""
        horizon = self.problem.times[-1]
        while horizon < t:
            horizon *= 2
        return horizon

    def _with_time(self, horizon: float) -> Problem:
        if horizon == self.problem.times[-1]:
            return self.problem
        return self.problem.at_times([*self.problem.times, horizon])

    def _all_pasts(self, size: int, t: float) -> dict[Driver, Past]:
        return {driver: self._past(driver, size, t) for driver in self._drivers}

    def _past(self, driver: Driver, size: int, t: float) -> Past:
        if isinstance(driver, Heater) or "t" in driver.variables:
            return self._history(driver, size, self._horizon(t)).until(t)
        return Past.constant(self._first_drives(driver, size), t)

    def _follow(self, driver: Driver, size: int, horizon: float) -> History:
        """Follow a driver's coefficients in the modes below ``size``, up to ``horizon``."""
        problem = self._extended(horizon)
        stack = self._stack
        basis = stack.basis
        drive = partial(stack.data, driver)
        moving = breaks_move(problem)

        edges = transverse_edges(problem, stack.along, *stack.ends)
        if moving:
            even = np.linspace(0, edges[-1], _ANGLE_PANELS_WITH_MOVING_BREAK + 1)
            edges = np.union1d(edges, even)
        else:
            times = sample_times(problem)
            edges = resolve(lambda x: drive(x[..., None], times), edges, most=_MOST_ANGLE_PANELS)
        if stack.varies_along(driver):
            theta, matrix = basis.projection_rule(basis.modes(size), edges, GAUSS_POINTS)
        else:
            theta = np.ones(1)
            matrix = basis.unit(basis.modes(size))[None]

        lifted = stack.lifted(driver, basis.modes(size))

        def coefficients(t: Array) -> Array:
            runs = np.array_split(t, len(t) * len(theta) // _MOST_VALUES_AT_ONCE + 1)
            return np.vstack([drive(theta, run[:, None]) @ matrix for run in runs]) - lifted

        if moving:  # every angle then has its own breaks in time, which the coefficients do not
            even = np.linspace(0, horizon, _FIRST_TIME_PANELS_WITH_MOVING_BREAK + 1)
            seeds = merged([*time_edges(problem, horizon), *even], 0, horizon)
            return History(coefficients, seeds, _MOST_TIME_PANELS_WITH_MOVING_BREAK)
        seeds = smooth_times(problem, horizon, degree=TIME_DEGREE, tol=_HISTORY_TOL)
        if isinstance(driver, Heater):  # those seeds may have missed the radius where it acts
            s = theta[:: len(theta) // _SCANNED_PLACES + 1]
            seeds = resolve(
                lambda t: drive(s, t[..., None]), seeds, tol=_HISTORY_TOL, scan=TIME_SCAN
            )
        return History(coefficients, seeds, _MOST_TIME_PANELS)

    # Accuracy

    @cached_property
    def _sharper(self) -> "TransientSeries | None":
        tol = sharper_tol(self.problem, self.tol, self._scale)
        if tol == self.tol and self.terms is None:
            return None
        return TransientSeries(self.problem, tol, terms=None)

    def _flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        from_remainder = remainder_flux_errors(self._parts(t)[1], place[0], t)
        return tuple(map(np.add, super()._flux_errors(place, t), from_remainder))

    def _heat_rate_error(self, face: Face, t: float) -> float:
        error = super()._heat_rate_error(face, t)
        if flux_is_given(face):
            return error
        return error + remainder_rate_error(self._parts(t)[1], face, t)

    def _surely_accurate(self, t: float) -> bool:
        steady, remainder = self._parts(t)
        return steady.largest_error + remainder.largest_error <= self._phi_tol

    def _shortfall(self, t: float) -> str:
        steady, remainder = self._parts(t)
        if remainder.truncation_error > budget.EXHAUSTED_SHARE * self._phi_tol:
            return (
                "this time is too soon after the start, or after a sudden change, for the budget "
                f"of {budget.MOST_EIGENFUNCTIONS:,} modes and {budget.MOST_SIZE:,} degrees"
            )
        if remainder.surface_error > max(steady.tail_error, remainder.uniform_error):
            return "the degrees followed in time do not resolve this face's kink or jump so soon"
        if steady.tail_error > remainder.uniform_error + steady.uniform_error:
            return f"{steady.size:,} terms do not resolve the data this close to a kink or a jump"
        return "rounding error, or a break in the data that moves or curves, sets the limit"
