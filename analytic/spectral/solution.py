"""A reference for transients that have no closed series: k(T), radiation, or an h that varies.

The equations of `spectral_grid` are integrated by SciPy's BDF method at rising polynomial
degrees, each with finer corners and a tighter time tolerance than the last. The value is that of
the last degree. Its error estimate is the largest difference from the degree before, over the
panel in which the point lies.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...problem import Method, Problem
from ...problem.arrays import Array, Mask
from ...problem.parts import Face, Shell
from ...problem.smoothness.piecewise import spread
from ...problem.smoothness.roughness import (
    just_before,
    mirrored,
    shortest_age,
    smooth_times,
    time_edges,
)
from .. import kirchhoff
from ..reference import Reference
from .grid import Grid, Layout
from .run import NOTHING, Run, first_scale

_MOST_WORK = 8e6  # steps times nodes, beyond which no further degree is tried
_SAMPLES = np.array([1e-9, 0.06, 0.19, 0.37, 0.5, 0.63, 0.81, 0.94, 1 - 1e-9])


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
        # A kink in k(T) travels through the panels, so the degrees converge slowly.
        self._kinked = any(len(shell.law.kinks) for shell in self.shells)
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
        self._fine = Run(grid, stages, smooth, age, 1e-4 * first_scale(grid, smooth, age))
        span = max(self._fine.high - self._fine.low, 1e-5 * abs(problem.origin), NOTHING)
        share = 1e-6 if self._kinked or layout.singular else 1e-8 if problem.radial else 2e-7
        self.tol = self._asked or share * span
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
            self._fine = Run(
                grid, stages, smooth, age, max(time_tol, self.tol / 1000, 2e-12 * span)
            )
            time_tol /= 3 if problem.radial else 1.6
            self._differences.cache_clear()
            clear = self._smooth_panels(layout)
            if all(self._differences(t)[clear].max(initial=0) <= self.tol for t in asked):
                break
            if problem.radial:  # k(T) can drive a steep front through the middle of a layer
                watched = np.union1d(asked, np.geomspace(age / 10, just_before(self._end), 12))
                layout.extra += list(
                    self._fine.unresolved(watched, self.tol * (1 if self._kinked else 1e3))
                )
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
        gap = np.abs(
            self._fine.temperature(r, theta, moment) - self._coarse.temperature(r, theta, moment)
        )
        largest = gap.reshape(len(grid.rows), len(_SAMPLES), len(grid.columns), -1).max(axis=(1, 3))
        largest *= 1.5 if self._kinked else 1
        return np.asarray(largest + np.median(largest) + self._fine.time_error(moment))

    def _at(self, t: float) -> float:
        """Solve again if ``t`` lies beyond the times solved for, or far before them."""
        if t > self._end or t < min(self._times) / 30:
            self._times.add(max(t, 2 * self._end) if t > self._end else t)
            self._solve()
        return just_before(t)

    def _temperature(self, r: Array, theta: Array, t: float) -> Array:
        moment = self._at(t)
        return self._fine.temperature(r, theta, moment)

    def _error(self, r: Array, theta: Array, t: float) -> Array:
        self._at(t)
        grid = self._fine.grid
        i = np.searchsorted(grid.radial.edges[1:-1], r)
        north = np.where(theta > grid.problem.theta_max, np.pi - theta, theta)
        return np.asarray(self._differences(t)[i, np.searchsorted(grid.polar.edges[1:-1], north)])

    def rms_error_estimate(self, r: Array, theta: Array, *, t: float | None = None) -> Array:
        r, theta, t, shape = self._arguments(r, theta, t)
        moment = self._at(t)
        fine, coarse = (run.temperature(r, theta, moment) for run in (self._fine, self._coarse))
        return np.broadcast_to(1.5 * np.abs(fine - coarse) + self._fine.time_error(moment), shape)

    def _flux(self, r: Array, theta: Array, t: float) -> tuple[Array, Array]:
        moment, (k_radial, k_polar) = self._at(t), self.problem.conductivity(r)
        q_r = -k_radial * self._fine.field(r, theta, moment, "d/dr")
        if self.problem.radial:
            return q_r, np.zeros_like(q_r)
        return q_r, -k_polar / r * self._fine.field(r, theta, moment, "d/dtheta")

    def _heat_rate(self, face: Face, t: float) -> float:
        moment = self._at(t)
        if face.held:
            reaction = self._fine.grid.reaction(face, self._fine.free(moment), moment)
            return reaction * float(self.problem.area(1.0))
        return self._integrated_inflow(face, t)

    def _shortfall(self, t: float) -> str:
        return (
            f"polynomials of degree {self._fine.grid.radial.degree} do not resolve the field this "
            "close to a kink or a jump in the data, or this far from the times in the case"
        )
