"""Where the mesh lines go.

The coarsest mesh has a line on every interface and every break in the data, and closes in on the
thin layers that anisotropy or a sudden start creates. Each level halves every cell. Next to a point
where the field varies as s^a, the lines follow a power law steep enough to keep the full order.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.parts import Face, Shell
from ..problem.smoothness.piecewise import merged, resolve
from ..problem.smoothness.roughness import (
    Singularity,
    angle_curves,
    angle_edges,
    radial_curves,
    radial_edges,
    shortest_age,
    singularities,
)

_GROWTH = 2.5  # between neighbours in the coarsest mesh


@dataclass(frozen=True)
class Axis:
    """The coarsest lines along one coordinate, and the power law at those that are singular."""

    edges: Array
    powers: Mapping[float, float]

    def cells(self, level: int) -> int:
        return (len(self.edges) - 1) << level

    def lines(self, level: int) -> Array:
        s, lines = np.linspace(0, 1, 2**level + 1)[:-1], []
        for start, stop in zip(self.edges, self.edges[1:], strict=False):
            left, right = self.powers.get(start, 1.0), self.powers.get(stop, 1.0)
            if left > 1 and right > 1:
                share = s**left / (s**left + (1 - s) ** right)
            else:
                share = s**left if left > 1 else 1 - (1 - s) ** right
            lines.append(start + (stop - start) * share)
        return np.append(lines, self.edges[-1])


def _closing_in(edges: Array, sizes: Mapping[float, float]) -> Array:
    """Split cells until they are no larger than ``sizes`` at those points, and grow gently."""
    for point, size in sizes.items():
        for side in (-1, 1):
            reach = size
            while reach < edges[-1] - edges[0]:
                target = point + side * reach
                if edges[0] < target < edges[-1] and np.abs(edges - target).min() > 0.45 * reach:
                    edges = np.union1d(edges, [target])
                reach *= _GROWTH
    return edges


def _power(point: Singularity, degree: int) -> float:
    needed = (degree + 1) / (point.exponent + point.dimension / 2)
    return min(1.5 * needed, 5.0) if needed > 0.8 else 1.0


def _stretch(shell: Shell) -> float:
    """Return the factor on depths that makes the layer isotropic."""
    return math.sqrt(shell.k_polar / shell.k_radial)


def _spread(problem: Problem, shell: Shell, k: float) -> float:
    """Return how far heat spreads in the shortest time that is asked about."""
    if not problem.transient:
        return math.inf
    return math.sqrt(k * shell.law.typical / shell.capacity * shortest_age(problem, problem.times))


def _angles(problem: Problem, points: list[Singularity], degree: int) -> Axis:
    given, end, curves = angle_edges(problem), problem.theta_max, angle_curves(problem)
    edges = np.concatenate(
        [given, *(resolve(f, given, degree=6, tol=2e-2, most=12) for f in curves)]
    )
    edges = merged(edges, 0, end, 1e-9)
    parts = np.ceil(np.diff(edges) / (np.pi / 8) - 1e-9).astype(int)
    cuts = [np.linspace(a, b, n + 1) for a, b, n in zip(edges, edges[1:], parts, strict=False)]
    sizes: dict[float, float] = {}
    powers: dict[float, float] = {}
    # A kink is smoothed out over the stretched thickness of the body.
    reach = sum((shell.outer - shell.inner) * _stretch(shell) for shell in problem.shells)
    front = min(_spread(problem, shell, shell.k_polar) / shell.outer for shell in problem.shells)
    for point in (point for point in points if point.theta is not None):
        theta = float(edges[np.abs(edges - (point.theta or 0)).argmin()])
        powers[theta] = max(powers.get(theta, 1), _power(point, degree))
        if len(points) <= 12:
            skin = problem.shells[problem.shell_at(point.r)]
            own = min(reach, 3 * (skin.outer - skin.inner) * _stretch(skin))
            sizes[theta] = min(sizes.get(theta, np.inf), 2 * own / point.r, 3 * front)
    if problem.base_temperature is not None:
        sizes[end] = min(sizes.get(end, np.inf), 2 * reach / problem.radii[-1], 3 * front)
    if problem.transient and "theta" in problem.initial.variables and len(given) <= 12:
        sizes = dict.fromkeys(given[1:-1], 3 * front) | sizes
    return Axis(_closing_in(np.unique(np.concatenate(cuts)), sizes), powers)


def _radii(problem: Problem, points: list[Singularity], angle: float, degree: int) -> Axis:
    edges = []
    for shell in problem.shells:
        a, b = shell.inner, shell.outer
        given = radial_edges(problem, a, b, shell.generation)
        curves = radial_curves(problem, shell.generation)
        own = [given, *(resolve(f, given, degree=6, tol=2e-2, most=20) for f in curves)]
        if problem.power and a:
            own.append(np.geomspace(a, b, int(np.log2(b / a)) + 2))
        if b - a > 0.4 * np.ptp(problem.radii):
            own.append(np.linspace(a, b, 3))
        lines = merged(np.concatenate(own), a, b, 1e-9)
        front = 4 * _spread(problem, shell, shell.k_radial)
        ends = [r for r in given if _starts_front(problem, r)]
        edges.append(_closing_in(lines, dict.fromkeys(ends, front)))
    sizes = {}
    for face in problem.faces:
        shell = problem.shells[face.end]
        sizes[face.radius] = 4 * _spread(problem, shell, shell.k_radial)
        if not problem.radial:
            sizes[face.radius] = min(sizes[face.radius], face.radius * angle / _stretch(shell))
        sizes[face.radius] = min(sizes[face.radius], _steep_layer(problem, face, shell))
    powers: dict[float, float] = {}
    for point in points:
        if point.theta is None:
            sizes[0.0] = problem.shells[0].outer / 6
        powers[point.r] = max(powers.get(point.r, 1), _power(point, degree))
    return Axis(_closing_in(np.unique(np.concatenate(edges)), sizes), powers)


def _steep_layer(problem: Problem, face: Face, shell: Shell) -> float:
    """Where k(T) is far lower on a face than elsewhere, T changes over a thin layer there."""
    theta, t = problem.face_samples()

    def level(face: Face) -> Array:
        data = face.temperature if face.temperature is not None else face.ambient
        return data(theta=theta, t=t) if face.held or face.convects else np.array(problem.origin)

    if shell.law.constant:
        return math.inf
    largest = max(shell.law.typical, *(shell.law(level(other)).max() for other in problem.faces))
    ratio = float(shell.law(level(face)).min() / largest)
    return 4 * max(ratio**2, 1e-8) * (shell.outer - shell.inner) if ratio < 0.3 else math.inf


def _starts_front(problem: Problem, r: float) -> bool:
    """Tell whether a thin transient layer can grow from the radius ``r`` inside the body."""
    if not problem.transient or r in problem.ends:
        return False
    inner, outer = (problem.shells[i] for i in problem.shell_at([r, np.nextafter(r, np.inf)]))
    return inner is outer or inner.name != outer.name or inner.contact_resistance > 0


@lru_cache(maxsize=8)
def axes(problem: Problem, degree: int) -> tuple[Axis, Axis | None]:
    """Return the spacing in r and, for a sphere or a hemisphere, in theta."""
    points = singularities(problem)
    if not problem.spherical:
        return _radii(problem, points, 1.0, degree), None
    angles = _angles(problem, points, degree)
    return _radii(problem, points, float(np.diff(angles.edges).min()), degree), angles
