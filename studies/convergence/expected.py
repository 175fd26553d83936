"""The order in L2 that a correct solver can reach, where the field is not smooth."""

import math

import numpy as np

from ...analytic import Reference
from ...problem import Problem
from ...problem.geometry import Geometry
from ...problem.smoothness.roughness import Singularity, singularities, stray_exponent
from . import solutions
from .exact import has_jump
from .span import moments, own_accounting, survey

type Cap = tuple[float, str]
"""An order, and why it cannot be higher. The text is empty if the elements themselves set it."""


def _ungraded_order(point: Singularity) -> float:
    """Near a point where the field varies as s^a in d dimensions, the error goes as h^(a + d/2).

    Round the axis of a sphere, for a < 1, the error in energy spreads and leaves only h^(2 a).
    """
    order = point.exponent + point.dimension / 2
    return min(order, 2 * point.exponent) if point.is_axis else order


def _in_words(point: Singularity, geometry: Geometry) -> str:
    """Say where a singularity lies."""
    if point.along is None:
        return "at the centre"
    if point.is_axis:
        return "along the axis"
    parts = []
    for axis, coordinate in enumerate(geometry.coordinates):
        if (position := point.position(axis)) is not None:
            value = f"{coordinate.shown(position):.6g}"
            unit = "°" if coordinate.angular else " m"
            parts.append(f"{coordinate.key} = {value}{unit}")
    return f"at {', '.join(parts)}"


def uniform_order(problem: Problem) -> Cap:
    """Return the order in L2 at which singular points and lines cap an ungraded mesh."""
    points = singularities(problem)
    if not points:
        return math.inf, ""
    point = min(points, key=_ungraded_order)
    where = _in_words(point, problem.geometry)
    return round(_ungraded_order(point), 2), f"the field is singular {where}"


@own_accounting()
def _kinked_layers(reference: Reference) -> list[str]:
    """Return the layers whose temperatures pass a kink in k(T) or c(T)."""
    problem = reference.problem
    if not any(len(shell.material.kinks) for shell in problem.shells):
        return []
    place = survey(problem)
    T = np.array([solutions.temperature(reference, place, t) for t in moments(reference)])
    found = []
    for index, shell in enumerate(problem.shells):
        own, kinks = T[:, problem.shell_at(place[0].ravel()) == index], shell.material.kinks
        if ((own.min() < kinks) & (kinks < own.max())).any():
            found.append(shell.name)
    return found


def graded_order(reference: Reference, order: float) -> Cap:
    """Return what is left of the elements' ``order`` on a mesh graded towards singular points."""
    problem = reference.problem
    caps: list[Cap] = []
    if math.isfinite(exponent := stray_exponent(problem)):
        why = "the data break along a line that the mesh cannot follow"
        caps.append((min(exponent + 1, order), why))
    if has_jump(problem):
        caps.append((2.0, "a held temperature jumps, so the field has no finite energy"))
    for name in _kinked_layers(reference):
        caps.append((2.0, f"a material law has a kink inside {name}, off the mesh lines"))
    # A cap that equals the order still stands first: its errors fall unevenly.
    return min([*caps, (order, "")], key=lambda cap: cap[0])
