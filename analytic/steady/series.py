"""The steady series.

With the Kirchhoff variable phi = integral of f(T) dT, every layer obeys

    k_r (r^2 phi_r)_r + k_theta (sin(theta) phi_theta)_theta / sin(theta) = -g r^2,

whose modes are r^nu P_n(cos theta) and r^(-nu-1) P_n(cos theta), with
nu (nu + 1) = n (n + 1) k_theta / k_r. Walls and cylinders have only n = 0. Faces and interfaces
tie the layers together: linearly through a `Ladder`, or else through `newton`.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache, cached_property, partial

import numpy as np

from ...problem import Method, Problem
from ...problem.arrays import Array, Indices
from ...problem.law import Law
from ...problem.parts import Face, Shell
from ...problem.smoothness.piecewise import merged, quadrature
from ...problem.smoothness.roughness import singularities
from .. import kirchhoff
from ..bases.legendre import Projection, degrees_below
from ..expansion.field_sum import Series, per_law, survey
from .field import SteadyField
from .ladder import Ladder
from .sources import Source, smooth_edges, source

RELATIVE_TOL = 1e-8  # of the temperature span
_SHARE = 0.9  # of the tolerance that truncation may use


def face_edges(problem: Problem, face: Face, t: float) -> Array:
    """Return the angles between which the data of a face are smooth at the time ``t``."""
    breaks = [data.breaks("theta", 0, problem.theta_max, t=t) for data in face.data]
    return merged(np.concatenate(breaks), 0, problem.theta_max)


class Loading:
    """The face data at one time and the generation, ready to be expanded to any size."""

    def __init__(
        self, problem: Problem, shells: Sequence[Shell], t: float, terms: int | None
    ) -> None:
        self.problem, self.shells, self.terms, self._t = problem, shells, terms, t
        self._drives = {
            face: partial(kirchhoff.drive, face, shells[face.end].law, t=t)
            for face in problem.faces
        }
        self._projections = {
            face: Projection(drive, face_edges(problem, face, t))
            for face, drive in self._drives.items()
            if "theta" in face.variables or problem.base_temperature is not None
        }
        self.rough = cache(self._rough)

    def _rough(self) -> Array:
        """Return the angles at which the field may not be smooth."""
        problem = self.problem
        found = [point.theta for point in singularities(problem) if point.theta is not None]
        found += [problem.theta_max] * (problem.base_temperature is not None)
        for face, projection in self._projections.items():
            found += list(face_edges(problem, face, self._t)[1:-1])
            found += list(projection.edges[1:][np.diff(projection.edges) < 1e-3])
        return np.unique(found)

    def size_limits(self, most: int) -> tuple[int, int]:
        """Return the least size at which all data have been seen, and the most that fits."""
        if self.problem.radial:
            return 1, 1
        if self.problem.base_temperature is not None:
            most = min(most, 16_384) if any(shell.generates for shell in self.shells) else most
        most = min(most, max(2048, _power_of_two(2e6 / len(self.shells))))
        least = max([64.0, *(p.least_size for p in self._projections.values())])
        least = _power_of_two(max(min(least, most), self.terms or 0))
        return least, max(least, most)

    def drives(self, degrees: Indices) -> dict[Face, Array]:
        """Return the Legendre coefficients of each face's data."""
        return {
            face: self._projections[face].coefficients(degrees)
            if face in self._projections
            else drive(np.ones(1)) * (degrees == 0)
            for face, drive in self._drives.items()
        }

    def expand(self, size: int) -> tuple[Ladder, dict[Face, Array], list[Source | None]]:
        degrees = degrees_below(self.problem, size)
        sources = [source(self.problem, shell, degrees) for shell in self.shells]
        return Ladder(self.problem, self.shells, degrees), self.drives(degrees), sources

    @cached_property
    def coarse(self) -> SteadyField:
        """A first look at the linear field."""
        return self.linear(1 if self.problem.radial else 64)

    def linear(self, size: int) -> SteadyField:
        """Solve the linear problem. A floating body gets the field that rides on its mean."""
        ladder, drives, sources = self.expand(size)
        if self.problem.floating:
            return self._floating(ladder, drives, sources, size)
        nodes = ladder.respond(drives, source_loads(ladder, sources))
        return SteadyField(
            ladder, ladder.ends(nodes)[ladder.starts], sources, size, self.terms, self.rough
        )

    def _floating(
        self, ladder: Ladder, drives: dict[Face, Array], sources: list[Source | None], size: int
    ) -> SteadyField:
        problem, power = self.problem, self.problem.power
        heat = source_loads(ladder, sources)[:, 0].sum()
        heat += sum(drive[0] * face.radius**power for face, drive in drives.items())
        rules = [quadrature(smooth_edges(problem, shell), 24) for shell in self.shells]
        masses = [s.capacity * w * r**power for s, (r, w) in zip(self.shells, rules, strict=True)]
        capacity = sum(mass.sum() for mass in masses)
        warming = float(heat / capacity)
        sources = [source(problem, s, ladder.degrees, warming * s.capacity) for s in self.shells]
        ends = ladder.ends(ladder.respond(drives, source_loads(ladder, sources)))[ladder.starts]
        field = SteadyField(ladder, ends, sources, size, self.terms, self.rough)
        for index, ((r, _), mass) in enumerate(zip(rules, masses, strict=True)):
            ends[..., 0] -= mass @ field.profiles(index, r, 1, False)[:, 0] / capacity
        return SteadyField(ladder, ends, sources, size, self.terms, self.rough)


def source_loads(ladder: Ladder, sources: Sequence[Source | None]) -> Array:
    """Return the generated heat that reaches each node."""
    loads = ladder.zeros()
    for start, own in zip(ladder.starts, sources, strict=True):
        if own:
            loads[start : start + 2] += own.loads
    return loads


def _power_of_two(at_least: float) -> int:
    return 1 << math.ceil(math.log2(at_least))


def refine(
    solve: Callable[[int], SteadyField], field: SteadyField, tol: float, least: int, most: int
) -> SteadyField:
    """Enlarge ``field`` until what it leaves out is below ``tol``, in phi, or it is ``most``."""
    tol *= _SHARE
    while field.size < most and (field.size < least or field.worst + field.floor > tol):
        if field.size >= least and field.worst < 0.01 * field.floor < 1e-13 * field.scale:
            break  # only rounding error is left
        # The quickest algebraic decay, of a kink in a flux, shrinks the tail as 1 / size^2.
        settled = field.size >= 256 or field.worst < 1e-3 * field.scale
        guess = field.size * math.sqrt(field.worst / tol) if settled else 256
        field = solve(_power_of_two(min(max(guess, 2 * field.size, least), most)))
    field = copy(field)
    field.tol = max(tol - field.floor, 0.1 * tol)
    return field


def weakest_factor(shells: Sequence[Shell], r: Array, T: Array) -> float:
    """Return a little less than the least f(T) in a survey: errors in phi grow by its inverse."""
    return 0.8 * float(per_law(shells, r, T, Law.__call__).min())


class SteadySeries(Series):
    """The steady solution of any valid problem."""

    def __init__(self, problem: Problem, tol: float | None, terms: int | None) -> None:
        self.problem, self.terms = problem.steady(), terms
        self.shells = kirchhoff.merge_like(problem)
        loading = Loading(problem, self.shells, 0.0, terms)
        solve: Callable[[int], SteadyField]
        name = "closed form" if problem.radial else "Legendre series"
        if obstacle := kirchhoff.obstacle(problem):
            from .newton import Newton

            solve, (least, most) = Newton(loading), loading.size_limits(32_768)
            name = f"{name} in each layer, joined by Newton's method for {obstacle}"
            self.method = Method(name, "converged expansion")
        else:
            solve, (least, most) = loading.linear, loading.size_limits(65_536)
            self.method = Method(f"steady {name}", "exact series")

        field = solve(min(64, most))
        r, T = survey(problem, [field])
        self._factor = weakest_factor(self.shells, r, T)
        rounding = 50 * (2e-13 * field.scale / self._factor + 2e-15 * np.abs(T).max())
        self.tol = tol or float(max(RELATIVE_TOL * np.ptp(T), rounding, 1e-300))
        if obstacle:  # spare Newton's method the refining of a field that is no solution
            field = refine(solve, field, 1e-2 * field.scale + 1e-300, least, most)
            self._check_range([field])
        self._field = refine(solve, field, self.tol * self._factor, least, most)
        self._check_range([self._field])
        if any(face.radiates for face in problem.faces):
            problem.check_absolute(survey(problem, [self._field])[1], 1e-3 * float(np.ptp(T)))

    def _fields(self, t: float) -> Sequence[SteadyField]:
        return [self._field]

    def _surely_accurate(self, t: float) -> bool:
        return self._field.bound <= self.tol * self._factor

    def _shortfall(self, t: float) -> str:
        if self._field.worst < self._field.floor:
            return "rounding error, or the convergence of the faces, sets the limit"
        return f"{self._field.size:,} terms do not resolve the data this close to a kink or a jump"
