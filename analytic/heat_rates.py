"""Quadrature rules for the heat rates of a reference solution, and the rates that are infinite."""

import math
from collections.abc import Iterable, Sequence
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
    radial_curves,
    radial_edges,
    transverse_curves,
)
from .numerics.elements import graded

_POINTS = 12  # Gauss points on a panel
_EVEN_PANELS = 16  # along the layers
_MOST_SPLITS = 4000  # that each curve of the data may add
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
    place = np.ix_(*(points for points, _ in rules))
    return place, reduce(np.multiply, np.ix_(*(steps for _, steps in rules)))


def face_rule(problem: Problem, face: Face, radii: Iterable[float] = ()) -> tuple[Place, Array]:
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
            edges = [_radial_edges(problem, *own) for own in pairwise(problem.radii)]
            rules.append(quadrature(np.union1d(np.concatenate(edges), list(radii)), _POINTS))
        else:
            rules.append(quadrature(_transverse_edges(problem, axis), _POINTS))
    place, steps = _product_rule(rules)
    return place, geometry.area_element(face.side.axis, place) * steps


def volume_rule(problem: Problem, shell: Shell, along: bool) -> tuple[Place, Array]:
    """Return an open grid of points in a shell, and the volume of each.

    Unless the integrand varies ``along`` the layers, the other coordinates have the one value 0.
    """
    geometry = problem.geometry
    edges = _radial_edges(problem, shell.inner, shell.outer)
    if not along:
        r, steps = quadrature(edges, _POINTS)
        others = [np.zeros(1)] * max(geometry.dimension - 1, 1)
        return (r[:, None], *others), (geometry.area(r) * steps)[:, None]
    transverse = [_transverse_edges(problem, axis) for axis in range(1, geometry.dimension)]
    return geometry.quadrature([edges, *transverse], _POINTS)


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
        azimuths, steps = quadrature(_transverse_edges(problem, 2), _POINTS)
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
