"""Integrating the equations of `spectral_grid` in time, at one polynomial degree."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import BDF, OdeSolution
from scipy.sparse.linalg import splu

from ...problem import NoSolutionError
from ...problem.arrays import Array
from ...problem.smoothness.piecewise import spread
from ...problem.smoothness.roughness import just_before
from .. import kirchhoff
from ..expansion.field_sum import per_law
from ..expansion.summation import Part, as_grid, groups
from .grid import Grid

NOTHING = 1e-30  # K; the span of a body at zero to which nothing happens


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


class Run:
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
        radial, fields = (
            self.grid.radial,
            (self.grid.phi(self.grid.full(self.free(t), t)) for t in times),
        )
        tails = [np.abs(radial.modal(phi[..., 0])[:, -2:]) for phi in fields]
        thirds = spread(radial.edges, np.array([1 / 3, 2 / 3]))
        return thirds[np.max(tails, axis=(0, 2, 3)) > tol].ravel()

    def step_tol(self, elapsed: float) -> float:
        """Errors made just after a sudden change lie in thin layers, and have faded by ``age``."""
        return float(self._tol * max(1, 0.2 * self._age / (elapsed + 1e-7 * self._age)) ** 0.8)

    def time_error(self, t: float) -> float:
        """The errors of the steps add up: to some ten of them, and more if nothing damps them."""
        elapsed = t - self.stages[np.searchsorted(self.stages[1:-1], t)]
        return max(20, self.steps / 4 * self.grid.problem.radial) * self.step_tol(elapsed)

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

    def temperature(self, r: Array, theta: Array, t: float) -> Array:
        return per_law(self.grid.shells, r, self.field(r, theta, t), kirchhoff.temperature)

    def field(self, r: Array, theta: Array, t: float, part: Part = "value") -> Array:
        """Return phi, or a derivative, broadcast over ``r`` and ``theta``.

        phi is what the equations interpolate. It is smoother than T, above all where k has a kink.
        """
        grid = self.grid
        if (south := theta > grid.problem.theta_max).any():
            north = self.field(r, np.where(south, np.pi - theta, theta), t, part)
            return np.where(south & (part == "d/dtheta"), -north, north)
        u = grid.phi(grid.full(self.free(t), t))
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


def first_scale(grid: Grid, smooth: Array, age: float) -> float:
    """Return a rough size of the changes in T: one implicit step under the strongest data."""
    start, times = np.zeros(len(grid.free)), spread(smooth, np.array([0.11, 0.43, 0.79]))
    times = times[:: len(times) // 300 + 1].ravel()
    t = times[np.argmax([np.abs(grid.rate(t, start)).max() for t in times])]
    span = min(age, np.diff(smooth)[np.searchsorted(smooth, t) - 1])
    matrix = -span * grid.jacobian(t, start)
    matrix.setdiag(matrix.diagonal() + 1)
    change = np.abs(splu(matrix).solve(span * grid.rate(t, start))).max()
    return float(max(change, np.ptp(grid.initial), 1e-5 * abs(grid.problem.origin), NOTHING))
