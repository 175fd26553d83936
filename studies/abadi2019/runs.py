"""Solving one run of the thesis both ways, and sampling what its figures and tables need."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import analytic, fem
from ...analytic.bases.legendre import Projection
from ...problem import Boundary, Problem, Solution
from ..convergence.span import own_accounting
from ..describe.elements import Curve, FieldMap
from ..describe.field import at, curve_times, field_map, model_error
from .data import NUMBERED, PRINTED, RUNS, FigureSpec, Printed

_EQUATOR = math.pi / 2
_TOL = 2e-3  # K, for transients; a fifth of the agreement that is asked of the two solutions
_SETTLED = 2e5  # s, after every case has passed 95 % of its rise


@dataclass(frozen=True)
class Sampled:
    """``values`` holds (reference, finite elements), or None for a singular quantity."""

    values: dict[Printed, tuple[float, float] | None]
    maps: dict[int, FieldMap]
    curves: dict[int, list[Curve]]
    frozen: list[dict[str, float]]


def _truncated(problem: Problem, terms: int) -> Problem:
    """Return the problem that a series cut at ``terms`` solves exactly: its flux is cut alike."""
    flux = problem.faces[-1].flux
    series = Projection(lambda theta: flux(theta=theta), np.array([0, np.pi])).coefficients(
        np.arange(64)
    )
    cut = Boundary(flux=lambda theta: np.polynomial.legendre.legval(np.cos(theta), series[:terms]))
    return replace(problem, outer=cut)


class _Solved:
    def __init__(self, name: str) -> None:
        self.run, self.rows = RUNS[name], [row for row in PRINTED if row.run == name]
        self.problem = problem = self.run.problem
        radii = [float(row.quantity[-4:]) for row in self.rows if row.unit == "s"]
        self.reference = analytic.solve(
            problem.at_times([*problem.times, _SETTLED]) if radii else problem,
            tol=_TOL if problem.transient else None,
            terms=self.run.terms,
        )
        self.rises = {r: analytic.time_to_share(self.reference, r, _EQUATOR) for r in radii}

    @staticmethod
    def _around(t: float) -> list[float]:
        return [0.98 * t, t, 1.02 * t]

    @cached_property
    def solution(self) -> fem.FemSolution:
        # Every case is symmetric about the equator, so half the body serves.
        problem = _truncated(self.problem, self.run.terms) if self.run.terms else self.problem
        problem = replace(problem, shape="hemisphere")
        if not problem.transient:
            return fem.solve(problem, degree=3, level=3)
        extra = [t for rise in self.rises.values() for t in self._around(rise)]
        fluxes = any("flux" in row.quantity for row in self.rows)  # they converge an order slower
        return fem.solve(
            problem.at_times([*problem.times, *extra]), degree=3, level=1 + fluxes, steps=2
        )

    def _fem_rise(self, r: float) -> float:
        """The time at which the finite elements reach 95 % of their own steady rise."""
        steady = fem.solve(self.solution.problem.steady(), degree=3, level=2).temperature(
            r, _EQUATOR
        )
        times = self._around(self.rises[r])
        short = [
            self.solution.temperature(r, _EQUATOR, t=t) - (0.05 * 300 + 0.95 * steady)
            for t in times
        ]
        return float(np.polynomial.Polynomial.fit(short, times, 2)(0.0))

    def values(self, row: Printed) -> tuple[float, float] | None:
        def read(solution: Solution) -> float:
            if row.quantity == "max T":
                return solution.extremes(t=row.t).max.T
            if row.quantity == "flux at the inner pole":
                return float(solution.flux(0.30, 0.0, t=row.t)[0])
            return float(
                solution.temperature(0.36, _EQUATOR * ("equator" in row.quantity), t=row.t)
            )

        if row.unit == "s":
            r = float(row.quantity[-4:])
            return self.rises[r], self._fem_rise(r)
        return (
            None if row.quantity == "largest flux" else (read(self.reference), read(self.solution))
        )

    def map(self, figure: FigureSpec) -> FieldMap:
        title = self.run.label + at(figure.t)
        exact = field_map(self.reference, f"{title}: reference", figure.t)
        if figure.kind != "fem contour":
            return exact
        north = np.minimum(exact.theta, np.pi - exact.theta)
        values = self.solution.temperature(exact.r[:, None], north, t=figure.t)
        return replace(exact, title=f"{title}: finite elements", values=values)

    def curves(self, figure: FigureSpec, first: int) -> list[Curve]:
        found = []
        for group, place in enumerate(figure.places, first):
            if figure.kind == "profile":
                r, theta, label = (
                    np.linspace(0.30, 0.36, 121),
                    math.radians(place),
                    f"θ = {place:g}°",
                )
                x, y = r, self.reference.temperature(r, theta, t=figure.t)
                marks = r[::10], self.solution.temperature(r[::10], theta, t=figure.t)
            else:
                x, label = curve_times(self.problem, figure.t or 0), f"r = {place:.2f} m"
                y = np.array([self.reference.temperature(place, _EQUATOR, t=t) for t in x])
                times = np.array([t for t in self.solution.times if t <= x[-1]])
                marks = (
                    times,
                    np.array([self.solution.temperature(place, _EQUATOR, t=t) for t in times]),
                )
            label = self.run.label if len(figure.runs) > 1 else label
            found += [Curve(label, x, y, group=group), Curve("", *marks, "points", group)]
        return found


@own_accounting()
def sample(name: str) -> Sampled:
    solved = _Solved(name)
    figures = {number: figure for number, figure in NUMBERED.items() if name in figure.runs}
    frozen = []
    if name == "1 in time":
        problem = solved.problem.at_times([42, 420, 4200])
        frozen = model_error(analytic.frozen_diffusivity(problem, 0.0, tol=_TOL), solved.reference)[
            1
        ]
    return Sampled(
        {row: solved.values(row) for row in solved.rows},
        {n: solved.map(figure) for n, figure in figures.items() if not figure.places},
        {
            n: solved.curves(figure, figure.runs.index(name))
            for n, figure in figures.items()
            if figure.places
        },
        frozen,
    )
