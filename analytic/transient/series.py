"""The transient series.

At each time, phi is the steady series for the face data of that moment, plus

    sum over n and j of a_nj(t) X_nj(r) P_n(cos theta),
    a = (initial share - generation share / L) exp(-L t) + sum over faces of coupling * E(L, t),

with the eigenfunctions X and rates L of `eigen`, and the lags E of `duhamel`. Rough data thus
cost thousands of terms only in the steady part, where terms are cheap. A body with only a flux on
every face has a mode of rate 0 as well: its mean, which follows the heat put in.
"""

from collections.abc import Sequence
from functools import cache, lru_cache, partial

import numpy as np

from ...problem import Method, Problem
from ...problem.arrays import Array, Indices
from ...problem.extremes import survey_grid
from ...problem.parts import Face
from ...problem.smoothness.piecewise import merged, resolve, spread
from ...problem.smoothness.roughness import (
    angle_edges,
    breaks_move,
    just_before,
    sample_times,
    smooth_times,
    time_edges,
)
from .. import kirchhoff
from ..bases.legendre import degrees_below, projection_rule
from ..expansion.field_sum import Bounded, Series, survey
from ..steady.field import SteadyField
from ..steady.series import RELATIVE_TOL, Loading, refine, weakest_factor
from .cutoff import MOST_MODES, choose
from .duhamel import History, Past
from .eigen import Spectrum
from .eigenbasis import Eigenbasis, Interior
from .remainder import Remainder

_MOST_DEGREES = 2048


class TransientSeries(Series):
    """The solution of a transient problem that is linear in the Kirchhoff variable."""

    def __init__(self, problem: Problem, tol: float | None, terms: int | None) -> None:
        self.problem, self.terms = problem, terms
        name = "Legendre-Bessel series" if not problem.radial else "eigenfunction series"
        duhamel = " with Duhamel's integral" if problem.varies_in_time else ""
        self.method = Method(name + duhamel, "exact series")
        self.shells = kirchhoff.merge_like(problem)
        self._spectrum = Spectrum(problem, self.shells)
        self._interior = Interior(problem, self.shells)
        self._basis: Eigenbasis | None = None
        self._loading = lru_cache(4)(lambda t: Loading(problem, self.shells, t, terms))
        self._drives = cache(lambda size: self._loading(0.0).drives(degrees_below(problem, size)))
        self._norms = cache(lambda size: self._interior.norms(degrees_below(problem, size)))
        self._history = lru_cache(8)(self._follow)
        self._steady = lru_cache(2)(self._steady_field)
        self._snapshot = lru_cache(64)(self._build)

        self._factor, self.tol = 1.0, tol or 0.0
        if tol is None or not self.shells[0].law.constant:
            self._survey()

    def _telling_times(self) -> Array:
        """Return times that show the span of T and, with k(T), any excursion out of its range."""
        problem, end = self.problem, self.problem.times[-1]
        times = [end]
        if problem.varies_in_time:
            theta = np.linspace(0, problem.theta_max, 19)
            edges = smooth_times(problem, end, degree=6, tol=1e-2)
            moments = spread(edges, np.array([0.5, 1 - 1e-9])).ravel()
            for face in problem.faces:
                drive = face.drive(problem.origin, theta, moments[:, None])
                times += [moments[drive.max(axis=1).argmax()], moments[drive.min(axis=1).argmin()]]
            times += [] if self.shells[0].law.constant else list(moments[:: len(moments) // 40 + 1])
        if not self.shells[0].law.constant:
            earliest = (1e-5 if problem.radial else 1e-2) / self._spectrum.pace
            times += [end / 3**k for k in range(1, 25) if end / 3**k > earliest]
        return np.unique(times)

    def _survey(self) -> None:
        """Solve coarsely, to find the span of T and to see that it stays in the range of k(T)."""
        problem, law = self.problem, self.shells[0].law
        r, theta = survey_grid(problem, radii=24, angles=19)
        seen = [problem.initial(r=r[:, None], theta=theta)]
        law.check(seen[0], self.shells[0].name)
        times = self._telling_times()
        scale = float(np.abs(law.integral(seen[0])).max())
        for t in times:
            moment = just_before(t) if problem.varies_in_time else 0.0
            scale = max(scale, self._loading(moment).coarse.scale)
        for t in times:
            fields = self._build(t, 1e-5 * scale + 1e-300)
            self._check_range(fields)
            r, T = survey(problem, fields)
            seen.append(T)
        self._factor = min(weakest_factor(self.shells, r, T) for T in seen) / 0.8**law.constant
        rounding = 1e-11 * scale / self._factor + 2e-13 * np.abs(seen).max()
        self.tol = self.tol or float(max(RELATIVE_TOL * np.ptp(seen), rounding, 1e-300))

    def _fields(self, t: float) -> Sequence[Bounded]:
        return self._snapshot(t, self.tol * self._factor)

    def _temperature(self, r: Array, theta: Array, t: float) -> Array:
        T, law = super()._temperature(r, theta, t), self.shells[0].law
        if T.size and not (law.bounds[0] <= T.min() and T.max() <= law.bounds[1]):
            self._check_range(self._fields(t))
        return T

    def _steady_field(self, t: float, tol: float) -> SteadyField:
        loading = self._loading(t)
        return refine(loading.linear, loading.coarse, tol, *loading.size_limits(65_536))

    def _build(self, t: float, tol: float) -> tuple[SteadyField, Remainder]:
        problem, t = self.problem, just_before(t)
        steady = self._steady(t if problem.varies_in_time else 0.0, tol / 2)
        size = self._size(t)
        degrees = degrees_below(problem, size)
        horizon = problem.times[-1] * 2 ** max(0.0, np.ceil(np.log2(t / problem.times[-1])))
        pasts = {
            face: self._history(face, size, horizon).until(t)
            if "t" in face.variables
            else Past.constant(self._drives(size)[face], t)
            for face in problem.faces
        }
        cutoff = choose(self._spectrum, degrees, pasts, self._norms(size), t, 0.4 * tol)
        if self.terms is not None:
            cutoff = cutoff.only_below(degrees, self.terms)
        basis = self._basis_for(degrees[cutoff.columns], cutoff.rates)
        return steady, Remainder(basis, degrees, cutoff, pasts, t, 0.08 * tol)

    def _size(self, t: float) -> int:
        """Return a number of degrees beyond which all modes have died out, if that is allowed."""
        problem = self.problem
        if problem.radial:
            return 1
        age, least = t, 64
        if problem.varies_in_time:
            age, least = t - time_edges(problem, t)[-2], 256 if breaks_move(problem) else 512
        needed = 2 * np.sqrt(60 / age / self._spectrum.lowest(np.ones(1, dtype=int))[0])
        most = 512 if least == 256 else _MOST_DEGREES
        return 1 << int(np.ceil(np.log2(np.clip(needed, least, most))))

    def _follow(self, face: Face, size: int, horizon: float) -> History:
        problem = self.problem.at_times([*self.problem.times, horizon])
        moving = breaks_move(problem)
        degrees = degrees_below(problem, size)
        drive = partial(kirchhoff.drive, face, self.shells[0].law)
        edges, times = angle_edges(problem), sample_times(problem)
        if not moving:
            edges = resolve(lambda theta: drive(theta[..., None], times), edges, most=200)
        else:
            edges = np.union1d(edges, np.linspace(0, edges[-1], 129))
        theta, matrix = projection_rule(degrees, edges)
        if "theta" not in face.variables:
            theta, matrix = theta[:1], matrix.sum(axis=0, keepdims=True)

        def coefficients(t: Array) -> Array:
            chunks = np.array_split(t, len(t) * len(theta) // 1_000_000 + 1)
            return np.vstack([drive(theta, some[:, None]) @ matrix for some in chunks])

        if moving:  # every angle then has its own breaks in time, which the degrees do not
            seeds = merged(
                [*time_edges(problem, horizon), *np.linspace(0, horizon, 17)], 0, horizon
            )
            return History(coefficients, seeds, 100)
        return History(coefficients, smooth_times(problem, horizon, degree=15, tol=1e-11), 4000)

    def _basis_for(self, degrees: Indices, rates: Array) -> Eigenbasis:
        old = self._basis
        if old and (rates <= old.cutoffs(degrees)).all():
            return old
        if old and len(old.modes.rate) < MOST_MODES / 8:
            # Keep what it had, or data that change would rebuild it at every time.
            every = np.union1d(degrees, old.modes.degrees)
            cutoffs, at = old.cutoffs(every), np.searchsorted(every, degrees)
            cutoffs[at] = np.maximum(cutoffs[at], rates * (1 + self.problem.varies_in_time / 2))
            degrees, rates = every, cutoffs
        self._basis = Eigenbasis(self._spectrum, self._interior, degrees, rates)
        return self._basis

    def _surely_accurate(self, t: float) -> bool:
        steady, remainder = self._snapshot(t, self.tol * self._factor)
        return (
            steady.bound + remainder.truncation + remainder.floor + remainder.skin
            <= self.tol * self._factor
        )

    def _shortfall(self, t: float) -> str:
        steady, remainder = self._snapshot(t, self.tol * self._factor)
        if remainder.truncation > 0.49 * self.tol * self._factor:
            return (
                "this time is too soon after the start, or after a sudden change, for the budget "
                f"of {MOST_MODES:,} modes and {_MOST_DEGREES:,} degrees"
            )
        if remainder.skin > max(steady.worst, remainder.floor):
            return "the degrees followed in time do not resolve this face's kink or jump so soon"
        if steady.worst > remainder.floor + steady.floor:
            return f"{steady.size:,} terms do not resolve the data this close to a kink or a jump"
        return "rounding error, or a break in the data that moves or curves, sets the limit"
