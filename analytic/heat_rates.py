"""Quadrature rules for the heat rates of a reference solution, and the rates that are infinite."""

import math
from collections.abc import Iterable
from itertools import pairwise, product

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.parts import Face, Shell
from ..problem.smoothness.piecewise import quadrature, resolve
from ..problem.smoothness.roughness import (
    edges_along,
    radial_curves,
    radial_edges,
    transverse_curves,
)
from .numerics.elements import graded

_POINTS = 12  # Gauss points on a panel
_EVEN_PANELS = 16  # along the layers
_FINEST_PANEL = 1e-5  # of a layer or a face, at its ends
_GRADING = 0.3
_DATA_TOL = 1e-10  # of their range: how closely polynomials follow the data on a panel
# Data are read this share of a face from its corner, in case they jump there. A second look from
# further off tells a jump from a root, which has shrunk between the two.
_BESIDE_CORNER = (1e-13, 1e-10)


def _closing_in(low: float, high: float) -> Array:
    """Return edges that close in on both ends of a range."""
    finest = _FINEST_PANEL * (high - low)
    return np.append(graded(low, high, finest, _GRADING), graded(high, low, finest, _GRADING))


def _radial_edges(problem: Problem, low: float, high: float) -> Array:
    breaks = radial_edges(problem, low, high)
    following = [resolve(f, breaks, tol=_DATA_TOL) for f in radial_curves(problem, low, high)]
    return np.unique(np.concatenate([breaks, _closing_in(low, high), *following]))


def _transverse_edges(problem: Problem) -> Array:
    along = problem.geometry.coordinates[1]
    breaks = edges_along(problem, 1)
    edges = [breaks, np.linspace(along.low, along.high, _EVEN_PANELS + 1)]
    edges += [resolve(f, breaks, tol=_DATA_TOL) for f in transverse_curves(problem, along.name)]
    if len(problem.boundaries) > len(problem.faces):  # the faces end in corners
        edges.append(_closing_in(along.low, along.high))
    return np.unique(np.concatenate(edges))


def face_rule(
    problem: Problem, face: Face, radii: Iterable[float] = ()
) -> tuple[Array, Array, Array]:
    """Return r and s on a face, and the area for which each point stands.

    On a face across the layers, panels also end at the ``radii``.
    """
    geometry = problem.geometry
    position = np.array([face.side.position])
    if face.side.axis == 1:
        edges = [_radial_edges(problem, *own) for own in pairwise(problem.radii)]
        r, steps = quadrature(np.union1d(np.concatenate(edges), list(radii)), _POINTS)
        return r, position, geometry.area_element(1, (r, position)) * steps
    if problem.radial:
        return position, np.zeros(1), geometry.area(position)
    s, steps = quadrature(_transverse_edges(problem), _POINTS)
    return position, s, geometry.area_element(0, (position, s)) * steps


def volume_rule(problem: Problem, shell: Shell, along: bool) -> tuple[Array, Array, Array]:
    """Return a column of r and a row of s in a shell, and the volume of each point.

    Unless the integrand varies ``along`` the layers, s is the one value 0.
    """
    edges = _radial_edges(problem, shell.inner, shell.outer)
    if not along:
        r, steps = quadrature(edges, _POINTS)
        return r[:, None], np.zeros(1), (problem.geometry.area(r) * steps)[:, None]
    (r, s), volumes = problem.geometry.quadrature([edges, _transverse_edges(problem)], _POINTS)
    return r, s.ravel(), volumes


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

    rates: dict[str, float] = {}
    for first, second, on_first, on_second in meetings:
        near, further = first.drive(0.0, **on_first, t=t) - second.drive(0.0, **on_second, t=t)
        if abs(near) > max(tol, 0.9 * abs(further)):
            rates[first.name] = rates.get(first.name, 0.0) + math.copysign(math.inf, near)
            rates[second.name] = rates.get(second.name, 0.0) - math.copysign(math.inf, near)
    return rates


def _beside(problem: Problem, face: Face, other: Face) -> dict[str, Array]:
    """Return two points of ``face`` beside its corner with the ``other``, by name."""
    along = problem.geometry.coordinates[other.side.axis]
    steps = other.normal * along.high * np.array(_BESIDE_CORNER)
    return {along.name: other.side.position - steps}
