"""A reference for transients that have no closed series: k(T), radiation, or an h that varies.

The equations of `spectral_grid` are integrated by SciPy's BDF method at rising polynomial
degrees, each with finer corners and a tighter time tolerance than the last. The value is that of
the last degree. Its error estimate is the largest difference from the degree before, over the
panel in which the point lies.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import BDF, OdeSolution
from scipy.sparse.linalg import splu

from ..problem import Method, NoSolutionError, Problem
from ..problem.arrays import Array, Mask
from ..problem.parts import Face, Shell
from ..problem.piecewise import spread
from ..problem.roughness import just_before, mirrored, shortest_age, smooth_times, time_edges
from . import kirchhoff
from .reference import Reference
from .spectral_grid import Grid, Layout
from .summation import Part, as_grid, groups

_MOST_WORK = 1.2e7  # steps times nodes, beyond which no further degree is tried
_NOTHING = 1e-30  # K; the span of a body at zero to which nothing happens
_SAMPLES = np.array([1e-9, 0.06, 0.19, 0.37, 0.5, 0.63, 0.81, 0.94, 1 - 1e-9])


class _Integrator(BDF):  # type: ignore[misc]
    """BDF with a fill-reducing order for a symmetric pattern, which is several times quicker."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.lu = lambda matrix: splu(
            matrix, "MMD_AT_PLUS_A", relax=1, diag_pivot_thresh=0, options={"SymmetricMode": True}
        )


def _longest_step(smooth: Array, t: float) -> float:
    """A step may not leap over a panel that the data needed."""
    if len(smooth) == 2:
        return np.inf
    panel = int(np.searchsorted(smooth[1:-1], t, side="right"))
    widths = np.diff(smooth[panel : panel + 3])
    return float(min(widths[0] / 2, max(smooth[panel + 1] - t, 0) + widths[-1] / 4))


class _Run:
    """The history at one degree."""

    def __init__(self, grid: Grid, stages: Array, smooth: Array, age: float, tol: float) -> None:
        self.grid, self.stages, self.pieces = grid, stages, []
        self._age, self._tol = age, tol
        free = grid.initial.ravel()[grid.free]
        self.low, self.high = grid.initial.min(), grid.initial.max()
        # Minute corner nodes hold little heat, and their errors die out quickly.
        weight = np.sqrt(grid.mass.mean() / grid.mass.ravel()[grid.free]).clip(1, 10)
        for start, stop in pairwise(stages):
            # Time is counted from the stage's start, where steps are minute, and data are read
            # strictly inside the stage, where they are smooth.
            first, last = start * (1 + 1e-13), just_before(stop)

            def clock(s: float, first: float = first, last: float = last) -> float:
                return min(first + s, last)

            solver = _Integrator(
                lambda s, y: grid.rate(clock(s), y),
                0.0,
                free,
                stop - start,
                jac=lambda s, y: grid.jacobian(clock(s), y),
                rtol=1e-3,
                atol=self.step_tol(0.0) * weight,
                max_step=_longest_step(smooth, start),
            )
            # The Newton tolerance follows rtol, as set above; the error test is to be absolute.
            solver.rtol, solver.newton_tol = 1e-13, 0.03
            times = [0.0]
            parts: list[Any] = []
            while solver.status == "running":
                solver.atol = self.step_tol(solver.t) * weight
                solver.max_step = _longest_step(smooth, start + solver.t)
                if solver.LU is None:  # about to factorise anyway; a stale Jacobian spoils fluxes
                    solver.J = solver.jac(solver.t, solver.y)
                message = solver.step()
                if solver.status == "failed" or len(parts) > 200_000:
                    self._fail(solver.y, clock(solver.t), message or "too many steps")
                times.append(solver.t)
                parts.append(solver.dense_output())
                self._watch(solver.y, clock(solver.t), solver.t / (stop - start))
            self.pieces.append(OdeSolution(times, parts))
            free = solver.y

    @property
    def steps(self) -> int:
        return sum(len(piece.ts) for piece in self.pieces)

    def unresolved(self, times: Array, tol: float) -> Array:
        """Return points that split the radial panels whose polynomials stay above ``tol``."""
        radial = self.grid.radial
        tails = [
            np.abs(radial.modal(self.grid.full(self.free(t), t)[self.grid.rows])[:, -2:])
            for t in times
        ]
        return spread(radial.edges, np.array([1 / 3, 2 / 3]))[
            np.max(tails, axis=(0, 2, 3)) > tol
        ].ravel()

    def step_tol(self, elapsed: float) -> float:
        """Errors made just after a sudden change lie in thin layers, and have faded by ``age``."""
        return float(self._tol * max(1, 0.2 * self._age / (elapsed + 1e-7 * self._age)) ** 0.8)

    def time_error(self, t: float) -> float:
        """The errors of the steps add up: to some ten of them, and more if nothing damps them."""
        return max(20, self.steps / 4 * self.grid.problem.radial) * self.step_tol(
            t - self.stages[np.searchsorted(self.stages[1:-1], t)]
        )

    def _watch(self, free: Array, t: float, progress: float) -> None:
        """Track the range of T, and stop once it has plainly left that of a k(T)."""
        if progress > 1e-3:  # before that, the nodes at a sudden start overshoot
            self.low, self.high = min(self.low, free.min()), max(self.high, free.max())
            if any(not shell.law.constant for shell in self.grid.shells):
                self.check(self.grid.full(free, t), t, 0.2 * (self.high - self.low))

    def check(self, u: Array, t: float, slack: float) -> None:
        T = self.grid.problem.origin + u
        for shell, rows in zip(self.grid.shells, self.grid.shell_rows, strict=True):
            shell.law.check(T[rows], f"{shell.name}, by t = {t:.4g} s", slack)
        self.grid.problem.check_absolute(T, max(slack, 0))

    def _fail(self, free: Array, t: float, message: str) -> None:
        u = self.grid.full(free, t)
        self.check(u, t, -1e-3 * float(np.ptp(u)))
        row = np.abs(u).max(axis=1).argmax()
        shell = next(
            s for s, rows in zip(self.grid.shells, self.grid.shell_rows, strict=True) if row in rows
        )
        raise NoSolutionError(
            f"{shell.name}: the time integration stopped at t = {t:.6g} s, near T = "
            f"{self.grid.problem.origin + u[row].mean():.6g} K ({message}). The load is probably "
            "more than k(T) or the faces can carry away"
        )

    def free(self, t: float) -> Array:
        stage = int(np.searchsorted(self.stages[1:-1], t))
        return np.asarray(self.pieces[stage](t - self.stages[stage]))

    def field(self, r: Array, theta: Array, t: float, part: Part = "value") -> Array:
        """Return u, or a derivative, broadcast over ``r`` and ``theta``."""
        grid = self.grid
        if (south := theta > grid.problem.theta_max).any():
            north = self.field(r, np.where(south, np.pi - theta, theta), t, part)
            return np.where(south & (part == "d/dtheta"), -north, north)
        u = grid.panels(grid.full(self.free(t), t))
        if tensor := as_grid(r, theta):
            radii, angles, places = tensor
            rings = grid.radial.evaluate(u.reshape(*u.shape[:2], -1), radii, part == "d/dr")
            rings = rings.T.reshape(*u.shape[2:], -1)
            values = grid.polar.evaluate(rings, angles, part == "d/dtheta").T
            if grid.problem.solid and part == "value" and len(radii) and radii[0] == 0:
                values[0] = self._centre(rings[..., 0])
            return np.asarray(values[places])
        r, theta = np.broadcast_arrays(r, theta)
        result = np.empty(r.size)
        for some in np.array_split(np.arange(r.size), r.size // 200_000 + 1):
            i, along = grid.radial.basis(r.ravel()[some], part == "d/dr")
            j, around = grid.polar.basis(theta.ravel()[some], part == "d/dtheta")
            for key, own in groups(i * u.shape[2] + j):
                block = u[key // u.shape[2], :, key % u.shape[2]]
                result[some[own]] = ((along[own] @ block) * around[own]).sum(axis=1)
        if grid.problem.solid and part == "value" and (r == 0).any():
            result[r.ravel() == 0] = self.field(np.zeros(1), np.zeros(1), t)[0]
        return result.reshape(r.shape)

    def _centre(self, ring: Array) -> float:
        """The centre has no node. Its value is the mean of those extrapolated along the rays."""
        polar = self.grid.polar
        mean = np.average(ring, weights=np.sin(polar.nodes) * polar.weights)
        return float(mean) if self.grid.problem.base_temperature is None else 0.0


def _first_scale(grid: Grid, smooth: Array, age: float) -> float:
    """Return a rough size of the changes in T: one implicit step under the strongest data."""
    start, times = np.zeros(len(grid.free)), spread(smooth, np.array([0.11, 0.43, 0.79]))
    times = times[:: len(times) // 300 + 1].ravel()
    t = times[np.argmax([np.abs(grid.rate(t, start)).max() for t in times])]
    span = min(age, np.diff(smooth)[np.searchsorted(smooth, t) - 1])
    matrix = -span * grid.jacobian(t, start)
    matrix.setdiag(matrix.diagonal() + 1)
    change = np.abs(splu(matrix).solve(span * grid.rate(t, start))).max()
    return float(max(change, np.ptp(grid.initial), 1e-5 * abs(grid.problem.origin), _NOTHING))


class SpectralReference(Reference):
    """The solution of any valid transient problem."""

    def __init__(self, problem: Problem, tol: float | None) -> None:
        self.problem, self._asked = problem, tol
        why = kirchhoff.obstacle(problem)
        self.method = Method(
            "spectral elements with BDF time integration" + (f", for {why}" if why else ""),
            "converged expansion",
        )
        self.shells: Sequence[Shell] = kirchhoff.merge_like(problem)
        self._times = {t for t in problem.times if t > 0}
        self._solve()

    def _solve(self) -> None:
        problem = self.problem.at_times(self._times)
        # Symmetric data need only the upper half.
        problem = replace(problem, shape="hemisphere") if mirrored(problem) else problem
        self._end, age = max(self._times), shortest_age(problem, self._times)
        stages = time_edges(problem, self._end)
        smooth = smooth_times(problem, self._end, degree=15, tol=1e-4)
        layout = Layout(problem, self.shells, age)
        self._differences = lru_cache(64)(self._difference)

        grid = Grid(layout, 3)
        self._fine = _Run(grid, stages, smooth, age, 1e-4 * _first_scale(grid, smooth, age))
        span = max(self._fine.high - self._fine.low, 1e-5 * abs(problem.origin), _NOTHING)
        self.tol = self._asked or (1e-8 if problem.radial else 1e-6) * span
        time_tol = self.tol / (200 if problem.radial else 60)
        degrees = (
            (8, 11, 13, 15, 17, 19)
            if problem.radial
            else (5, 7, 9, 11, 13)[int(self.tol < 4e-6 * span) :]
        )
        asked = problem.times[:: len(problem.times) // 20 + 1]
        for index, degree in enumerate(degrees):
            grid = Grid(layout, degree)
            if index > 1 and self._fine.steps * (len(grid.free) + 2000) > _MOST_WORK:
                break
            self._coarse = self._fine
            self._fine = _Run(grid, stages, smooth, age, max(time_tol, 2e-12 * span))
            time_tol /= 3 if problem.radial else 1.6
            self._differences.cache_clear()
            clear = self._smooth_panels(layout)
            if all(self._differences(t)[clear].max(initial=0) <= self.tol for t in asked):
                break
            if problem.radial:  # k(T) can drive a steep front through the middle of a layer
                watched = np.union1d(asked, np.geomspace(age / 10, just_before(self._end), 12))
                layout.extra += list(self._fine.unresolved(watched, 1e3 * self.tol))
        for t in np.union1d(problem.times, np.linspace(problem.times[0], self._end, 33)):
            moment = just_before(t)
            slack = self.tol + 3 * float(self._differences(t).max())
            self._fine.check(self._fine.grid.full(self._fine.free(moment), moment), t, slack)

    def _smooth_panels(self, layout: Layout) -> Mask:
        """Mark the panels that stand clear of singular points. Only they have to meet `tol`."""
        grid = self._fine.grid
        r, theta = grid.radial.edges, grid.polar.edges
        smooth = np.ones((len(r) - 1, len(theta) - 1), dtype=bool)
        for point in layout.singular:
            if point.theta is None:
                smooth[r[1:] < 0.02 * self.shells[0].outer] = False
                continue
            shell = self.shells[-(point.r > self.shells[0].inner)]
            angle = layout.corner(point, 0)
            depth = angle * point.r * np.sqrt(shell.k_radial / shell.k_polar)
            near_r = np.minimum(abs(r[:-1] - point.r), abs(r[1:] - point.r)) < depth
            near = np.minimum(abs(theta[:-1] - point.theta), abs(theta[1:] - point.theta)) < angle
            smooth[np.ix_(near_r, near)] = False
        return smooth

    def _difference(self, t: float) -> Array:
        """Return, per panel, the largest difference between the last two degrees."""
        grid, moment = self._fine.grid, just_before(t)
        r = spread(grid.radial.edges, _SAMPLES).reshape(-1, 1)
        theta = spread(grid.polar.edges, _SAMPLES).ravel()
        gap = np.abs(self._fine.field(r, theta, moment) - self._coarse.field(r, theta, moment))
        largest = gap.reshape(len(grid.rows), len(_SAMPLES), len(grid.columns), -1).max(axis=(1, 3))
        return np.asarray(largest + np.median(largest) + self._fine.time_error(moment))

    def _at(self, t: float) -> float:
        """Solve again if ``t`` lies beyond the times solved for, or far before them."""
        if t > self._end or t < min(self._times) / 30:
            self._times.add(max(t, 2 * self._end) if t > self._end else t)
            self._solve()
        return just_before(t)

    def _temperature(self, r: Array, theta: Array, t: float) -> Array:
        moment = self._at(t)
        return self.problem.origin + self._fine.field(r, theta, moment)

    def _error(self, r: Array, theta: Array, t: float) -> Array:
        self._at(t)
        grid = self._fine.grid
        i = np.searchsorted(grid.radial.edges[1:-1], r)
        north = np.where(theta > grid.problem.theta_max, np.pi - theta, theta)
        return np.asarray(self._differences(t)[i, np.searchsorted(grid.polar.edges[1:-1], north)])

    def _flux(self, r: Array, theta: Array, t: float) -> tuple[Array, Array]:
        k_radial, k_polar = self.problem.conductivity(r, self._temperature(r, theta, t))
        q_r = -k_radial * self._fine.field(r, theta, just_before(t), "d/dr")
        if self.problem.radial:
            return q_r, np.zeros_like(q_r)
        return q_r, -k_polar / r * self._fine.field(r, theta, just_before(t), "d/dtheta")

    def _heat_rate(self, face: Face, t: float) -> float:
        moment = self._at(t)
        if face.held:
            return self._fine.grid.reaction(face, self._fine.free(moment), moment) * float(
                self.problem.area(1.0)
            )
        return self._integrated_inflow(face, t)

    def _shortfall(self, t: float) -> str:
        return (
            f"polynomials of degree {self._fine.grid.radial.degree} do not resolve the field this "
            "close to a kink or a jump in the data, or this far from the times in the case"
        )
