"""The solutions on successive grids, and what their comparison asks of the next grid."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.smoothness.roughness import layer_breaks_move, mirrored
from ..stack import Stack
from .estimate import Estimate
from .field import Field
from .flux_estimate import FluxEstimate, rate_errors
from .layout import Layout

# Both are empirical.
_RELATIVE_TOL_WITH_KINKS = 1e-6  # in the data or in a law, or with singular corners
_WORST_TAILS = 0.03  # of the largest; in two dimensions, only panels above this are split

type History = Callable[[float], Field]  # takes the time
type Storing = Callable[[float], Array | float]  # the rate at which each node stores heat, likewise


class Levels:
    """The solutions on the last three grids, and the error of the finest.

    Attributes:
        halved: Whether the grids hold only the upper half of a sphere.
        kinked_law: Whether any property has a kink in T. That travels through the panels, so the
            degrees converge slowly.
    """

    def __init__(self, problem: Problem, age: float) -> None:
        self.halved = mirrored(problem)  # symmetric data need only the upper half of a sphere
        if self.halved:
            problem = replace(problem, shape="hemisphere")
        self.layout = Layout(Stack(problem), age)
        self.kinked_law = False
        self._histories: list[History] = []
        self._storings: list[Storing] = []
        self._forget()

    def __len__(self) -> int:
        return len(self._histories)

    def add(self, history: History, storing: Storing) -> None:
        self._histories = [*self._histories[-2:], history]
        self._storings = [*self._storings[-2:], storing]
        self._forget()

    def with_another(self, history: History, storing: Storing) -> Self:
        """Return the levels with one more, and leave these as they are."""
        other = copy(self)
        other.add(history, storing)
        return other

    def _forget(self) -> None:
        self.field = lru_cache(8)(lambda t: self._histories[-1](t))
        self.estimate = lru_cache(32)(self._compare)
        self.flux_estimate = lru_cache(4)(self._compare_fluxes)
        self.rates = lru_cache(4)(lambda t: self._rates(-1, t))
        self.rate_errors = lru_cache(4)(self._compare_rates)

    def _fields(self, t: float) -> list[Field]:
        return [*(history(t) for history in self._histories[:-1]), self.field(t)]

    def _compare(self, t: float) -> Estimate:
        return Estimate(self.layout, self._fields(t), self.kinked_law)

    def _compare_fluxes(self, t: float) -> FluxEstimate:
        return FluxEstimate(self.layout, self._fields(t), self.estimate(t))

    def _rates(self, level: int, t: float) -> dict[str, float]:
        """Return the heat that enters through each face of one grid, and that generated."""
        field = self._histories[level](t)
        return field.face_rates(self._storings[level](t)) | {"generation": field.generated()}

    def _compare_rates(self, t: float) -> dict[str, float]:
        rates = [self._rates(level, t) for level in range(len(self))]
        return rate_errors(self.layout, self.field(t), rates, self.estimate(t))

    def note_range(self, low: float, high: float) -> None:
        """Look for kinks of the laws between these values of u."""
        problem = self.layout.stack.problem
        margin = 0.01 * (high - low)
        low += problem.origin - margin
        high += problem.origin + margin
        kinks = [shell.material.kinks for shell in problem.shells]
        given = [shell.generation for shell in problem.shells]
        if not problem.radial:  # a kink in a face's data then travels along that face
            given += [data for face in problem.boundaries for data in face.data]
        middle = {c.name: (c.low + c.high) / 2 for c in problem.geometry.coordinates}
        for data in dict.fromkeys(given):
            if "T" in data.break_variables("T"):
                kinks.append(data.breaks("T", low, high, **middle, t=0.0))
        self.kinked_law = any(((low < own) & (own < high)).any() for own in kinks)

    def relative_tol(self, smooth: float) -> float:
        """Return the default tolerance, given that for a ``smooth`` problem."""
        stray = layer_breaks_move(self.layout.stack.problem)
        if self.kinked_law or self.layout.singular_points or stray:
            return _RELATIVE_TOL_WITH_KINKS
        return smooth

    def meets(self, tol: float, t: float) -> bool:
        """Tell whether the tolerance is met on all panels that are clear of singular points."""
        erratic = self.kinked_law or layer_breaks_move(self.layout.stack.problem)
        least = 3 if erratic else 2
        return len(self) >= least and self.estimate(t).largest_in_smooth_panels <= tol

    def typical_error(self, t: float) -> float:
        """Return the largest estimate, in K, leaving out jumps, where the nodes are sound."""
        jumps = self.layout.jump_panels(self.field(t).grid)
        return float(self.estimate(t).by_panel[~jumps].max(initial=0))

    def split_unresolved(self, times: Array, tail: float) -> None:
        """Split the smooth panels on which the last coefficients are above ``tail``, in K."""
        fields = [self._histories[-1](t) for t in times]
        grid = fields[0].grid
        smooth = self.layout.smooth_panels(grid)
        for axis in grid.axes:
            tails = np.max([field.tails(axis) for field in fields], axis=0)
            by_strip = np.where(smooth, tails, 0).max(axis=1 - axis)
            threshold = tail
            if not grid.problem.radial:  # a split runs through the whole body, so take the worst
                threshold = max(tail, _WORST_TAILS * by_strip.max())
            edges = (grid.radial, grid.transverse)[axis].edges
            self.layout.split(axis, edges, by_strip > threshold)

    def folded(self, s: Array) -> Array:
        """Return the positions in the grid that stand for these, if it has only the upper half."""
        if not self.halved:
            return s
        return np.where(s > np.pi / 2, np.pi - s, s)
