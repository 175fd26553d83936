"""The reference for a sphere or a hemisphere whose data vary with the azimuth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...problem import InputError, Method, Problem
from ...problem.arrays import Array
from ...problem.geometry import Place
from ...problem.input import limits
from ...problem.parts import Face
from ..reference import ROUNDING, Reference
from .body import Body, steepness
from .estimate import SAFETY, Estimate
from .level import Level, Moment
from .polar import PolarStore
from .refinement import Refiner, first_space
from .space import COMPANION_SHARE, Space
from .survey import Survey

_RELATIVE_TOL = 1e-6  # of the span of T, by default
_LEAST_SPAN = 1e-5  # of the reference temperature, or of u where a weak film lifts the whole body
_NO_SPAN = 1e-30  # K; that of a body at zero to which nothing happens
# Empirical: the degrees that are quickest
_DEGREE = 9
_HIGH_DEGREE = 12
_HIGH_DEGREE_BELOW = 3e-6  # of the relative tolerance
# Rough data take the next lower, which confines a kink's error more. So do many shells.
_LOW_DEGREE = 6
_MANY_SHELLS = 30
_FIRST_TOL = 1e-4  # relative, in the first look; a looser tolerance goes on from that look
_CHECKED_TIMES = 6  # at which the first look holds a transient against the range of k(T)
_FIRST_SLACK = 0.2  # of the span, by which that look may stray beside a jump
_MOST_KEPT = 8  # solved times
_NOT_ONE = 1e-12  # an exponent that differs from 1 by more does not do so by rounding
_NEARLY_LINEAR = 0.5  # derived: beyond this from the exponent 1, `SAFETY` covers a gradient


@dataclass(frozen=True)
class _Solved:
    """The solution at one time."""

    level: Level
    companion: Level
    estimate: Estimate


class AzimuthalExpansion(Reference):
    """The solution of a problem in `scopes.AZIMUTHAL`. Each time is solved for when asked for."""

    _stack: Body

    def __init__(self, problem: Problem, tol: float | None) -> None:
        super().__init__(problem if problem.transient else problem.steady(), terms=None)
        self._stack = body = Body(problem)
        if len(body.shells) > limits.LAYERS_IN_THREE_DIMENSIONS:
            raise InputError(
                f"there are {len(body.shells):,} unlike layers; where the data vary with the "
                f"azimuth, the limit is {limits.LAYERS_IN_THREE_DIMENSIONS}"
            )
        self.method = Method(
            "Fourier series in the azimuth, with spectral elements", "converged expansion"
        )
        self._survey = Survey(body)
        self._store = PolarStore()
        self._first: dict[float, tuple[Moment, Level]] = {}
        self._solved: dict[float, _Solved] = {}
        self._first_look()
        self.tol = tol or _RELATIVE_TOL * self._span
        if problem.transient is None:
            self._at(0.0)

    def _first_look(self) -> None:
        """Find the span of T, and how much an error in u can grow in T, from coarse solves."""
        problem, body = self.problem, self._stack
        times = [t for t in problem.times if t > 0] or [0.0]
        looked_at = {times[0], times[-1]}
        if problem.transient and not body.constant_k:
            looked_at |= set(np.linspace(0, times[-1], _CHECKED_TIMES + 1)[1:].tolist())

        ranges: list[list[float]] = [[] for _ in body.shells]  # of u, in each shell
        for look in self._survey.looks:
            if look.driver.kind in ("start", "held"):
                ranges[look.driver.shell] += [look.values.min(), look.values.max()]
                self._check_range(look.driver.shell, look.values, 0.0)
        for t in sorted(looked_at):
            moment = Moment(self._survey, t, self._store)
            level = Level(moment, self._first_space(moment, _FIRST_TOL), _FIRST_TOL)
            self._first[t] = moment, level
            u = level.field.on_rings(3 * level.field.last + 1)
            for index, nodes in enumerate(level.space.shell_nodes):
                ranges[index] += [u[nodes].min(), u[nodes].max()]
                self._check_range(index, u[nodes], _FIRST_SLACK * float(np.ptp(u)), t)

        extremes = np.array([[min(own), max(own)] for own in ranges])
        T = body.to_temperature(body.radii[1:, None], extremes)
        least = _LEAST_SPAN * max(abs(problem.origin), float(np.abs(extremes).max()))
        self._span = max(float(np.ptp(T)), least, _NO_SPAN)
        self._steepest = float(body.per_law(steepness, body.radii[1:, None], T).max())

    def _check_range(self, index: int, u: Array, slack: Array | float, t: float = 0.0) -> None:
        """Raise `NoSolutionError` if u in a shell, give or take ``slack``, is out of range."""
        body = self._stack
        shell = body.shells[index]
        surely = np.array([(u + slack).min(), (u - slack).max()])
        if surely[0] > surely[1]:
            surely[:] = surely.mean()
        T = body.to_temperature(np.array([shell.outer]), surely)
        shell.law.check(T, shell.name + (f", by t = {t:g} s" if t else ""))
        self.problem.check_absolute(T, 0.0)

    def _at(self, t: float) -> _Solved:
        if t not in self._solved:
            if len(self._solved) == _MOST_KEPT:
                del self._solved[next(iter(self._solved))]
            self._solved[t] = self._solve(t)
        return self._solved[t]

    def _first_space(self, moment: Moment, relative_tol: float) -> Space:
        loose = relative_tol >= _FIRST_TOL
        if self._survey.is_rough or len(self._stack.shells) > _MANY_SHELLS:
            return first_space(moment, _LOW_DEGREE if loose else _DEGREE, sparse=False)
        degree = _HIGH_DEGREE if relative_tol < _HIGH_DEGREE_BELOW else _DEGREE
        return first_space(moment, degree, sparse=loose)

    def _solve(self, t: float) -> _Solved:
        """Refine until the tolerance is in sight, and then solve the companion."""
        relative_tol = min(self.tol / self._span, _FIRST_TOL)
        moment, level = self._first.get(t) or (Moment(self._survey, t, self._store), None)
        if level is None or relative_tol < _FIRST_TOL:
            guess = level.field if level else None
            level = Level(
                moment, self._first_space(moment, relative_tol), relative_tol, guess=guess
            )
        refiner = Refiner(moment, self.tol / self._steepest, self._span)
        while finer := refiner.after(level):
            level = Level(moment, finer, relative_tol, guess=level.field)
        coarser = level.space.companion()
        companion = Level(moment, coarser, relative_tol, COMPANION_SHARE, level.field)
        solved = _Solved(level, companion, Estimate(moment, level, companion, self._span))
        self._check(solved, t)
        return solved

    def _check(self, solved: _Solved, t: float) -> None:
        body = self._stack
        if body.constant_k and not body.uneven_faces:
            return
        space = solved.level.space
        theta = self.problem.theta_max * np.linspace(0, 1, 91)[:, None]
        azimuth = np.linspace(0, 2 * np.pi, 180, endpoint=False)
        for index, shell in enumerate(body.shells):
            own = space.r_edges[(space.r_edges > shell.inner) & (space.r_edges <= shell.outer)]
            r = np.union1d(own, np.linspace(np.nextafter(shell.inner, np.inf), shell.outer, 9))
            place = r[:, None, None], theta, azimuth
            self._check_range(index, solved.level.field.at(place), solved.estimate.at(place), t)
        solved.level.check_faces(self.tol + 3 * self._steepest * solved.estimate.typical)

    # What a `Reference` asks for

    def _temperature(self, place: Place, t: float) -> Array:
        return self._stack.to_temperature(place[0], self._at(t).level.field.at(place))

    def _error(self, place: Place, t: float) -> Array:
        return self._in_kelvin(self._at(t).estimate.at(place), place, t)

    def _rms_error(self, place: Place, t: float) -> Array:
        error = self._in_kelvin(self._at(t).estimate.in_the_mean(place[0]), place, t)
        return error + ROUNDING * abs(self.problem.origin)

    def _in_kelvin(self, error: Array, place: Place, t: float) -> Array:
        """Turn an error in u into one in T: the larger of T(u +- error) - T(u)."""
        if self._stack.constant_k:
            return error
        u = self._at(t).level.field.at(place)
        low, T, high = (self._stack.to_temperature(place[0], u + s * error) for s in (-1, 0, 1))
        return np.asarray(np.maximum(high - T, T - low) + ROUNDING * np.abs(T))

    def _flux(self, place: Place, t: float) -> tuple[Array, ...]:
        """Beside the axis, the flux along the layers goes as sin(theta)^(mu - 1)."""
        body, field = self._stack, self._at(t).level.field
        r, theta, _ = place
        across, *along = (-body.conductivity(axis, r) * field.at(place, axis) for axis in range(3))
        power = body.hoop_ratios[body.shell_at(r)] * field.least_order - 1
        has_limit = ((theta == 0) | (theta == np.pi)) & (np.abs(power) > _NOT_ONE)
        limit = np.where(power > 0, 0.0, np.nan)
        return across, *(np.where(has_limit, limit, q) for q in along)

    def _phi_slope(self, place: Place, t: float, axis: int) -> Array:
        flux = self._flux(place, t)[axis]
        scale = self.problem.geometry.scale_factors(place)[axis]
        return np.asarray(-flux * scale / self.problem.conductivities(place)[axis])

    def _flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        errors = self._at(t).estimate.of_gradient(place)
        return tuple(self._stack.conductivity(i, place[0]) * own for i, own in enumerate(errors))

    def _best_flux_error(self, place: Place, t: float) -> Array:
        """Towards a centre the flux goes as r^(nu - 1), where both levels have a constant."""
        error = super()._best_flux_error(place, t)
        if not self.problem.solid or self._is_start(t):
            return error
        level = self._at(t).level
        resolved = level.space.r_edges[1] / level.space.degree**2
        size = np.linalg.norm(self._best_flux(place, t), axis=0)
        for nu in self._stack.centre_exponents(level.field.least_order):
            if _NOT_ONE < abs(nu - 1) < _NEARLY_LINEAR:
                with np.errstate(divide="ignore", invalid="ignore"):
                    error = error + size * np.abs(
                        np.minimum(place[0] / resolved, 1) ** (nu - 1) - 1
                    )
        return error

    def _heat_rate(self, face: Face, t: float) -> float:
        return self._at(t).level.heat_rate(face)

    def _side_rate(self, side: Face, t: float) -> float:
        return self._heat_rate(side, t)

    def _generated(self, t: float) -> float:
        return self._at(t).level.generated

    def _heat_rate_error(self, face: Face, t: float) -> float:
        if face.insulated:
            return 0.0
        return self._rate_error(lambda level: level.heat_rate(face), t)

    def _side_rate_error(self, side: Face, t: float) -> float:
        return self._heat_rate_error(side, t)

    def _generated_error(self, t: float) -> float:
        return self._rate_error(lambda level: level.generated, t)

    def _rate_error(self, rate: Callable[[Level], float], t: float) -> float:
        """Two rates may agree by chance, so the heat that a typical error of u drives is added."""
        solved = self._at(t)
        difference = abs(rate(solved.level) - rate(solved.companion))
        radii = self._stack.radii
        k = self._stack.conductivity(0, (radii[:-1] + radii[1:]) / 2)
        conductance = float(self.problem.area(radii[-1]) / (np.diff(radii) / k).sum())
        return SAFETY * difference + conductance * solved.estimate.typical

    def _shortfall(self, t: float) -> str:
        level = self._at(t).level
        space = level.space
        if level.steps > 1:
            return (
                f"{level.steps} steps in time and {space.last} waves round the axis are all that "
                "the limit on the work allows"
            )
        return (
            f"{space.last} waves round the axis and polynomials of degree {space.degree} do not "
            "resolve the field this close to a kink or a jump in the data, a corner or the axis"
        )
