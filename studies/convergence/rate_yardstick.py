"""What a solver's heat rate is measured against: the true one, and what may excuse a gap."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analytic import FinSolution, Reference
from ...analytic.unbounded import film_corners
from ...problem import Problem
from ...problem.arrays import Array
from ...problem.geometry import Place, Side
from ...problem.parts import Face
from ...problem.smoothness.piecewise import quadrature
from ...problem.smoothness.roughness import just_before, singularities, stray_exponent

# Shares of the heat that flows. Both are choices, which docs/verdict-rules.md states.
_SCALE_OF_SMALL_RATES = 0.1
_NO_RATE = 1e-6  # a true rate below this is zero

_PANELS = 8  # along each coordinate of a face, for the heat that flows through it
_SUDDEN = 1e-6  # of its size: a datum that changes by more in a moment has jumped


@dataclass(frozen=True)
class Yardstick:
    """That of one face. The numbers are heat rates.

    Attributes:
        exact: The true rate.
        flowing: The heat that flows through the body.
        uncertainty: The error estimate of ``exact``.
        response: What an error of 1 K drives through the face.
        excused: What a right solver may miss on any practical mesh.
        excuse: Why, as a sentence.
    """

    exact: float
    flowing: float
    uncertainty: float = 0.0
    response: float = 0.0
    excused: float = 0.0
    excuse: str = ""

    @property
    def is_zero(self) -> bool:
        return abs(self.exact) <= _NO_RATE * self.flowing + self.uncertainty

    @property
    def scale(self) -> float:
        """The size against which the error counts: the rate itself, unless that is small."""
        if self.is_zero:
            return self.flowing
        return max(abs(self.exact), _SCALE_OF_SMALL_RATES * self.flowing)


def fin_yardstick(reference: FinSolution) -> Yardstick:
    """Return that of the base of a fin."""
    fin = reference.problem
    at_tip = float(reference.flux(fin.length) * fin.section(fin.length))
    return Yardstick(
        reference.heat_rate,
        max(abs(reference.heat_rate), abs(at_tip)),
        reference.heat_rate_error_estimate,
        float(fin.k * fin.section(0.0)) * (reference.m + 1 / fin.reach),
    )


class TrueRates:
    """The reference's rates at one time. What is dear is worked out only if a rate is in doubt."""

    def __init__(self, reference: Reference, t: float | None) -> None:
        self._reference = reference
        self._problem = reference.problem
        self._t = t
        self._rates = reference.heat_rates(t=t)
        finite = [abs(rate) for rate in self._rates.values() if math.isfinite(rate)]
        self._net = max(finite, default=0.0)

    def plain(self, name: str) -> Yardstick:
        """Return the yardstick of a face, without any allowance."""
        return Yardstick(self._rates.get(name, 0.0), self._net)

    def full(self, name: str, h: float) -> Yardstick:
        """Return that with every allowance, for a finest mesh of the size ``h``."""
        exact = self._rates.get(name, 0.0)
        flowing = max(self._net, self._gross)
        face = next((own for own in self._problem.boundaries if own.name == name), None)
        if face is None:
            return Yardstick(exact, flowing)
        response = _conductance(self._problem, face, self._t or 0.0)
        excuse = _excuse(self._problem, face, self._t or 0.0, h)
        return Yardstick(exact, flowing, self._estimates.get(name, 0.0), response, *excuse)

    @cached_property
    def _estimates(self) -> dict[str, float]:
        return self._reference.heat_rate_error_estimates(t=self._t)

    @cached_property
    def _gross(self) -> float:
        """The most heat that crosses any face, in and out together."""
        geometry = self._problem.geometry
        most = 0.0
        for side in geometry.sides:
            place, areas = _rough_rule(self._problem, side)
            flux = self._reference.flux(**geometry.named(place), t=self._t)[side.axis]
            most = max(most, float(np.nansum(np.abs(flux) * areas)))
        return most


def _rough_rule(problem: Problem, side: Side) -> tuple[Place, Array]:
    """Return a coarse open grid of points on a face, and the area of each."""
    geometry = problem.geometry
    rules = [quadrature(np.linspace(c.low, c.high, _PANELS + 1), 2) for c in geometry.coordinates]
    rules[side.axis] = np.array([side.position]), np.ones(1)
    place = np.ix_(*(points for points, _ in rules))
    areas = geometry.area_element(side.axis, place)
    for steps in np.ix_(*(steps for _, steps in rules)):
        areas = areas * steps
    return place, areas


def _conductance(problem: Problem, face: Face, t: float) -> float:
    """Return about the heat rate through a face for each kelvin across the body and its film."""
    geometry = problem.geometry
    shells = problem.shells
    if face.side.axis == 0:
        resistance = 0.0
        for shell in shells:
            k = shell.k_radial * shell.material.k_factor.typical
            resistance += (shell.outer - shell.inner) / k + shell.contact_resistance
    else:
        along = geometry.coordinates[face.side.axis]
        length = along.high * problem.radii[-1] if along.angular else along.high
        resistance = length / min(s.k_transverse * s.material.k_factor.typical for s in shells)
    if not face.held:
        middle = {c.name: (c.low + c.high) / 2 for c in geometry.on(face.side)}
        film = abs(float(face.conductance(problem.origin, **middle, t=t)))
        resistance += 1 / film if film else math.inf
    return float(geometry.side_area(face.side) / resistance)


def _excuse(problem: Problem, face: Face, t: float, h: float) -> tuple[float, str]:
    """Return how far off the rate of a right solver may stay, and why."""
    if t > 0 and _jumps_at(problem, face, t):
        return math.inf, "Its data jump at that very time, and the true rate is that just before"
    if face.held and _has_jump(problem, face):
        return math.inf, "Its temperature jumps, so a rate from gradients depends on the mesh"
    missed = 0.0
    for corner in film_corners(problem, t):
        if face.name in (corner.face.name, corner.side.name):
            missed += abs(corner.heat) * max(math.log(h / corner.film), 0.0)
    return missed, "The mesh is too coarse for the thin film in its corner"


def _jumps_at(problem: Problem, face: Face, t: float) -> bool:
    place, _ = _rough_rule(problem, face.side)
    at = {**problem.geometry.named(place), "T": np.array(problem.origin)}
    for data in face.data:
        before, now = (data.unchecked(**at, t=moment) for moment in (just_before(t), t))
        if np.abs(now - before).max() > _SUDDEN * np.abs(before).max():
            return True
    return False


def _has_jump(problem: Problem, face: Face) -> bool:
    """Tell whether T jumps anywhere on a held face."""
    for point in singularities(problem):
        position = (point.r, point.along)[face.side.axis]
        if point.exponent == 0 and position == face.side.position:
            return True
    return stray_exponent(problem) == 0
