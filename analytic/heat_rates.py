"""The third layer of a `Reference`: its heat rates and their errors, by quadrature."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise, product

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.geometry import Place
from ..problem.parts import Face, Shell
from ..problem.smoothness.piecewise import quadrature, resolve
from ..problem.smoothness.roughness import (
    edges_along,
    just_before,
    radial_curves,
    radial_edges,
    transverse_curves,
)
from .fluxes import Fluxes
from .numerics.elements import graded

POINTS = 12  # Gauss points on a panel
# The error of a rule is judged by its difference from one with these points, or with the second
# number in three dimensions. Derived: the margin covers an integrand that is infinite at the end
# of a panel, up to distance^(-3/4).
_OTHER_POINTS = (20, 8)
RULE_MARGIN = 6
SUM_ROUNDING = 1e-13  # of the integral of the modulus; empirical
_EVEN_PANELS = 16  # along the layers
_MOST_SPLITS = 4000  # that each curve of the data may add
_FINEST_PANEL = 1e-5  # of a layer or a face, at its ends
_GRADING = 0.3
_DATA_TOL = 1e-10  # of their range: how closely polynomials follow the data on a panel
# Data are read this share of a face from its corner, in case they jump there. A second look from
# further off tells a jump from a root, which has shrunk between the two.
_BESIDE_CORNER = (1e-13, 1e-10)


class HeatRates(Fluxes):
    """The heat rates and their errors, at a checked time."""

    # What a method provides

    @abstractmethod
    def _heat_rate(self, face: Face, t: float) -> float:
        """Return the heat that enters through the inner or the outer face."""

    def _rate_shortfall(self, t: float) -> str | None:
        """Return a warning, if some rate is known to be far off."""
        return None

    # The results

    def _rates(self, t: float) -> dict[str, float]:
        rates = {face.name: self._heat_rate(face, t) + 0.0 for face in self.problem.faces}
        generated = self._generated(t)
        infinite = infinite_rates(self.problem, just_before(t), self.tol)
        for side in self._open_sides:
            if side.name in infinite:
                rates[side.name] = infinite[side.name]
            elif self._closes_balance(side):
                rates[side.name] = -generated - sum(rates.values()) + 0.0
            else:
                rates[side.name] = self._side_rate(side, t) + 0.0
        rates |= infinite
        if self._stack.generates:
            rates["generation"] = generated
        return rates

    def _rate_errors(self, t: float) -> dict[str, float]:
        infinite = infinite_rates(self.problem, just_before(t), self.tol)
        generated = self._generated_error(t)
        errors: dict[str, float] = {}
        for face in [*self.problem.faces, *self._open_sides]:
            if face.name in infinite:
                errors[face.name] = math.inf
            elif face.side.axis == 0:
                errors[face.name] = self._heat_rate_error(face, t)
            elif self._closes_balance(face):
                errors[face.name] = generated + sum(errors.values())
            else:
                errors[face.name] = self._side_rate_error(face, t)
        if self._stack.generates:
            errors["generation"] = generated
        return {name: math.inf if math.isnan(own) else own for name, own in errors.items()}

    @property
    def _open_sides(self) -> list[Face]:
        """The faces across the layers that are not insulated."""
        faces = self.problem.boundaries
        return [face for face in faces if face.side.axis > 0 and not face.insulated]

    def _closes_balance(self, side: Face) -> bool:
        """Tell whether the rate of a side is taken as what the other rates leave."""
        return len(self._open_sides) == 1 and self.problem.transient is None

    # By quadrature. A method may know better.

    def _integrated_inflow(self, face: Face, t: float) -> float:
        """Return the heat that enters through a face that is not held."""
        place, areas = face_rule(self.problem, face)
        return float((areas * self._inflow(face, place, t)).sum())

    def _side_rate(self, side: Face, t: float) -> float:
        """Return the heat that enters through a face across the layers."""
        if not side.held:
            return self._integrated_inflow(side, t)
        place, areas = face_rule(self.problem, side)
        return float((areas * self._conducted(side, place, t)).sum())

    def _heat_rate_error(self, face: Face, t: float) -> float:
        return self._error_by_quadrature(face, t, self._heat_rate(face, t), face.held)

    def _side_rate_error(self, side: Face, t: float) -> float:
        return self._error_by_quadrature(side, t, self._side_rate(side, t), side.held)

    def _error_by_quadrature(self, face: Face, t: float, rate: float, conducted: bool) -> float:
        """Judge a ``rate`` by another rule's integral of the flux, and of the flux's error.

        That flux is the one ``conducted``, or else the one that the face's condition gives.
        """
        if face.insulated and rate == 0:
            return 0.0
        place, areas = face_rule(self.problem, face, points=other_points(self.problem))
        if conducted:
            inflow = -face.normal * self._flux(place, t)[face.side.axis]
            error = self._flux_errors(place, t)[face.side.axis]
        else:
            inflow = self._inflow(face, place, t)
            error = self._inflow_error(face, place, t)
        change = abs(rate - (areas * inflow).sum())
        return float(RULE_MARGIN * change + (areas * (error + SUM_ROUNDING * abs(inflow))).sum())

    def _generated(self, t: float) -> float:
        """Return the integral of the generation over the body."""
        heat = 0.0
        for shell, place, volumes, T in self._heated_shells(t, POINTS):
            heat += float((shell.source(T, **self._named(place), t=just_before(t)) * volumes).sum())
        return heat

    def _generated_error(self, t: float) -> float:
        heat = 0.0
        error = 0.0
        for shell, place, volumes, T in self._heated_shells(t, other_points(self.problem)):
            at = self._named(place)
            generation = shell.source(T, **at, t=just_before(t))
            earlier = shell.source(T, **at, t=just_before(just_before(t)))
            density = SUM_ROUNDING * np.abs(generation) + 2 * np.abs(generation - earlier)
            if "T" in shell.source.variables:
                slope = shell.source.slope(T, **at, t=just_before(t))
                density = density + np.abs(slope) * self._best_error(place, t)
            heat += float((generation * volumes).sum())
            error += float((density * volumes).sum())
        return RULE_MARGIN * abs(self._generated(t) - heat) + error

    def _heated_shells(self, t: float, points: int) -> Iterator[tuple[Shell, Place, Array, Array]]:
        """Yield each shell that generates, a rule for its volume, and T there if that matters."""
        problem = self.problem
        for shell in problem.shells:
            if not shell.generates:
                continue
            variables = shell.source.variables
            along = not problem.radial and bool(variables - {"r", "t"})
            place, volumes = volume_rule(problem, shell, along, points)
            T = self._temperature(place, t) if "T" in variables else np.array(problem.origin)
            yield shell, place, volumes, T


# The rules


def other_points(problem: Problem) -> int:
    """Return the Gauss points on a panel of the rule against which the usual one is judged."""
    finer, coarser = _OTHER_POINTS
    return coarser if problem.geometry.dimension == 3 else finer


def _closing_in(low: float, high: float) -> Array:
    """Return edges that close in on both ends of a range."""
    finest = _FINEST_PANEL * (high - low)
    return np.append(graded(low, high, finest, _GRADING), graded(high, low, finest, _GRADING))


def radial_panels(problem: Problem, low: float, high: float) -> Array:
    """Return edges that follow the data between two radii, and close in on both."""
    breaks = radial_edges(problem, low, high)
    following = [resolve(f, breaks, tol=_DATA_TOL) for f in radial_curves(problem, low, high)]
    return np.unique(np.concatenate([breaks, _closing_in(low, high), *following]))


def _transverse_edges(problem: Problem, axis: int) -> Array:
    along = problem.geometry.coordinates[axis]
    breaks = edges_along(problem, axis)
    edges = [breaks, np.linspace(along.low, along.high, _EVEN_PANELS + 1)]
    # A kink that crosses the lines of a third coordinate cannot be followed by panels.
    most = _MOST_SPLITS if problem.geometry.dimension < 3 else _EVEN_PANELS
    for curve in transverse_curves(problem, along.name):
        edges.append(resolve(curve, breaks, tol=_DATA_TOL, most=most))
    if any(side.axis == axis for side in problem.geometry.sides):  # the faces end in corners
        edges.append(_closing_in(along.low, along.high))
    return np.unique(np.concatenate(edges))


def _product_rule(rules: Sequence[tuple[Array, Array]]) -> tuple[Place, Array]:
    """Return the open grid of points, and the products of steps, of a rule in each coordinate."""
    place = np.ix_(*(own for own, _ in rules))
    return place, reduce(np.multiply, np.ix_(*(steps for _, steps in rules)))


def face_rule(
    problem: Problem, face: Face, radii: Iterable[float] = (), points: int = POINTS
) -> tuple[Place, Array]:
    """Return an open grid of points on a face, and the area for which each stands.

    On a face across the layers, panels also end at the ``radii``.
    """
    geometry = problem.geometry
    position = np.array([face.side.position])
    if problem.radial and face.side.axis == 0:
        return (position, np.zeros(1)), geometry.area(position)
    rules = []
    for axis in range(geometry.dimension):
        if axis == face.side.axis:
            rules.append((position, np.ones(1)))
        elif axis == 0:
            edges = [radial_panels(problem, *own) for own in pairwise(problem.radii)]
            rules.append(quadrature(np.union1d(np.concatenate(edges), list(radii)), points))
        else:
            rules.append(quadrature(_transverse_edges(problem, axis), points))
    place, steps = _product_rule(rules)
    return place, geometry.area_element(face.side.axis, place) * steps


def volume_rule(
    problem: Problem, shell: Shell, along: bool, points: int = POINTS
) -> tuple[Place, Array]:
    """Return an open grid of points in a shell, and the volume of each.

    Unless the integrand varies ``along`` the layers, the other coordinates have the one value 0.
    """
    geometry = problem.geometry
    edges = radial_panels(problem, shell.inner, shell.outer)
    if not along:
        r, steps = quadrature(edges, points)
        others = [np.zeros(1)] * max(geometry.dimension - 1, 1)
        return (r[:, None], *others), (geometry.area(r) * steps)[:, None]
    transverse = [_transverse_edges(problem, axis) for axis in range(1, geometry.dimension)]
    return geometry.quadrature([edges, *transverse], points)


def infinite_rates(problem: Problem, t: float, tol: float) -> dict[str, float]:
    """Return the rates of held faces that meet in a jump of T above ``tol``, where q goes as 1 / d.

    A face that is the hotter at one such corner and the colder at another has no rate: NaN.
    """
    held = [face for face in problem.boundaries if face.held]
    faces = [face for face in held if face.side.axis == 0]
    sides = [face for face in held if face.side.axis == 1]
    meetings = [
        (face, side, _beside(problem, face, side), _beside(problem, side, face))
        for face, side in product(faces, sides)
    ]
    if len(sides) == 2 and problem.solid and problem.geometry.coordinates[1].angular:
        at_apex = {"r": problem.radii[-1] * np.array(_BESIDE_CORNER)}
        meetings.append((sides[0], sides[1], at_apex, at_apex))

    # Where the corner is a rim round the axis, the mean of the jump decides.
    rim: dict[str, Array] = {}
    shares = np.ones(1)
    if meetings and problem.geometry.dimension == 3:
        azimuths, steps = quadrature(_transverse_edges(problem, 2), POINTS)
        rim, shares = {"azimuth": azimuths[:, None]}, steps / steps.sum()

    rates: dict[str, float] = {}
    for first, second, on_first, on_second in meetings:
        step = first.drive(0.0, **on_first, **rim, t=t) - second.drive(0.0, **on_second, **rim, t=t)
        near, further = shares @ np.atleast_2d(step)
        if abs(near) > max(tol, 0.9 * abs(further)):
            rates[first.name] = rates.get(first.name, 0.0) + math.copysign(math.inf, near)
            rates[second.name] = rates.get(second.name, 0.0) - math.copysign(math.inf, near)
    return rates


def _beside(problem: Problem, face: Face, other: Face) -> dict[str, Array]:
    """Return two points of ``face`` beside its corner with the ``other``, by name."""
    along = problem.geometry.coordinates[other.side.axis]
    steps = other.normal * along.high * np.array(_BESIDE_CORNER)
    return {along.name: other.side.position - steps}
