"""Solving one run of the thesis both ways, and sampling what its figures and tables need."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import analytic, fem
from ...analytic.numerics.legendre import Projection
from ...problem import Boundary, Problem, Solution
from ...problem.arrays import Array
from ..convergence.span import own_accounting
from ..describe.curves import curve_times
from ..describe.elements import Curve, FieldMap
from ..describe.field import field_map
from ..describe.labels import at
from ..describe.tables import model_error
from .data import INNER, OUTER, RUNS, START
from .figure_list import NUMBERED, FigureSpec
from .tables import PRINTED, RISE_RADII, Printed

FROZEN_RUN = "1 in time"  # the run that shows what the thesis's frozen diffusivity costs
_FROZEN_TIMES = (42, 420, 4200)

_POLE = 0.0
_EQUATOR = math.pi / 2
_TOL = 2e-3  # K, for transients; a fifth of the agreement that is asked of the two solutions
_SETTLED = 2e5  # s, after every case has passed 95 % of its rise
_SHARE_OF_RISE = 0.95
_PROJECTED_DEGREES = 64  # more than any run keeps


class Pair(NamedTuple):
    """One quantity, from the two solutions."""

    reference: float
    fem: float


@dataclass(frozen=True)
class Sampled:
    """What the report needs of a run.

    Attributes:
        values: For each of its printed numbers, our values; None if the quantity is singular.
        maps: The map in each of its figures that has one, by the figure's number.
        curves: Its curves in each of the others.
        frozen: The model error of the frozen diffusivity, for `FROZEN_RUN` alone.
    """

    values: dict[Printed, Pair | None]
    maps: dict[int, FieldMap]
    curves: dict[int, list[Curve]]
    frozen: list[dict[str, float]]


def _truncated(problem: Problem, terms: int) -> Problem:
    """Return the problem that a series cut at ``terms`` solves exactly: its flux is cut alike."""
    flux = problem.faces[-1].flux
    projection = Projection(lambda theta: flux(theta=theta), np.array([0, np.pi]))
    series = projection.coefficients(np.arange(_PROJECTED_DEGREES))[:terms]
    cut = Boundary(flux=lambda theta: np.polynomial.legendre.legval(np.cos(theta), series))
    return replace(problem, outer=cut)


def _times_around(t: float) -> list[float]:
    """Return three times through which to lay a parabola."""
    return [0.98 * t, t, 1.02 * t]


def _read(solution: Solution, row: Printed) -> float:
    """Return a temperature in K or a flux in W/m2."""
    if row.quantity == "max T":
        return solution.extremes(t=row.t).max.T
    if row.quantity == "flux at the inner pole":
        q_r, _ = solution.flux(INNER, _POLE, t=row.t)
        return float(q_r)
    theta = {"outer pole": _POLE, "outer equator": _EQUATOR}[row.quantity]
    return float(solution.temperature(OUTER, theta, t=row.t))


def _history(solution: Solution, r: float, times: Array | list[float]) -> Array:
    """Return T on the equator at the radius ``r``, by time."""
    return np.array([solution.temperature(r, _EQUATOR, t=t) for t in times])


class _Solved:
    """The two solutions of the run of this ``name``."""

    def __init__(self, name: str) -> None:
        self.run = RUNS[name]
        self.rows = [row for row in PRINTED if row.run == name]
        self.problem = self.run.problem
        radii = [RISE_RADII[row.quantity] for row in self.rows if row.quantity in RISE_RADII]
        problem = self.problem
        if radii:
            problem = problem.at_times([*problem.times, _SETTLED])
        tol = _TOL if problem.transient else None
        self.reference = analytic.solve(problem, tol=tol, terms=self.run.terms)
        self._rise_times = {
            r: analytic.time_to_share(self.reference, r, _EQUATOR, share=_SHARE_OF_RISE)
            for r in radii
        }

    @cached_property
    def solution(self) -> fem.FemSolution:
        """The finite elements. Every case is symmetric about the equator, so half of it serves."""
        problem = self.problem
        if self.run.terms:
            problem = _truncated(problem, self.run.terms)
        problem = replace(problem, shape="hemisphere")
        if not problem.transient:
            return fem.solve(problem, degree=3, level=3)
        times = list(problem.times)
        for t in self._rise_times.values():
            times += _times_around(t)
        has_fluxes = any(row.unit == "W/m²" for row in self.rows)  # they converge an order slower
        level = 2 if has_fluxes else 1
        return fem.solve(problem.at_times(times), degree=3, level=level, steps=2)

    def _fem_rise_time(self, r: float) -> float:
        """Return when the finite elements reach 95 % of their own steady rise, in s.

        A parabola t(T) is laid through three times round that of the reference.
        """
        steady = fem.solve(self.solution.problem.steady(), degree=3, level=2)
        target = START + _SHARE_OF_RISE * (steady.temperature(r, _EQUATOR) - START)
        times = _times_around(self._rise_times[r])
        excess = _history(self.solution, r, times) - target
        return float(np.polynomial.Polynomial.fit(excess, times, 2)(0.0))

    def values(self, row: Printed) -> Pair | None:
        """Return a printed quantity from both solutions; None if it is infinite."""
        if row.quantity == "largest flux":
            return None
        if row.quantity in RISE_RADII:
            r = RISE_RADII[row.quantity]
            return Pair(self._rise_times[r], self._fem_rise_time(r))
        return Pair(_read(self.reference, row), _read(self.solution, row))

    def map(self, figure: FigureSpec) -> FieldMap:
        """Return the field for a figure. The finite elements are mirrored in the equator."""
        title = self.run.label + at(figure.t)
        exact = field_map(self.reference, f"{title}: reference", figure.t)
        if figure.kind != "fem contour":
            return exact
        north = np.minimum(exact.theta, np.pi - exact.theta)
        values = self.solution.temperature(exact.r[:, None], north, t=figure.t)
        return replace(exact, title=f"{title}: finite elements", values=values)

    def _profile_curves(self, degrees: float, t: float | None) -> tuple[Curve, Curve]:
        """Return T(r) at a polar angle: the reference's line, and the elements' points."""
        theta = math.radians(degrees)
        r = np.linspace(INNER, OUTER, 121)
        marks = r[::10]
        line = Curve(f"θ = {degrees:g}°", r, self.reference.temperature(r, theta, t=t))
        return line, Curve("", marks, self.solution.temperature(marks, theta, t=t), "points")

    def _history_curves(self, r: float, end: float) -> tuple[Curve, Curve]:
        """Return T(t) on the equator until ``end``, in the same two forms."""
        times = curve_times(self.problem, end)
        marks = np.array([t for t in self.solution.times if t <= times[-1]])
        line = Curve(f"r = {r:.2f} m", times, _history(self.reference, r, times))
        return line, Curve("", marks, _history(self.solution, r, marks), "points")

    def curves(self, figure: FigureSpec, first_group: int) -> list[Curve]:
        """Return a line of the reference and points of the finite elements, for each place."""
        found = []
        for group, place in enumerate(figure.places, first_group):
            if figure.kind == "profile":
                line, points = self._profile_curves(place, figure.t)
            else:
                line, points = self._history_curves(place, figure.t or 0)
            if len(figure.runs) > 1:
                line = replace(line, label=self.run.label)
            found += [replace(line, group=group), replace(points, group=group)]
        return found


@own_accounting()
def sample(name: str) -> Sampled:
    """Solve the run of this ``name`` in `RUNS`."""
    solved = _Solved(name)
    frozen: list[dict[str, float]] = []
    if name == FROZEN_RUN:
        problem = solved.problem.at_times(_FROZEN_TIMES)
        approximation = analytic.frozen_diffusivity(problem, 0.0, tol=_TOL)
        _, frozen = model_error(approximation, solved.reference)
    values = {row: solved.values(row) for row in solved.rows}
    maps = {}
    curves = {}
    for number, figure in NUMBERED.items():
        if name not in figure.runs:
            continue
        if figure.places:
            curves[number] = solved.curves(figure, figure.runs.index(name))
        else:
            maps[number] = solved.map(figure)
    return Sampled(values, maps, curves, frozen)
