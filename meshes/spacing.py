"""Where the mesh lines go.

The coarsest mesh has a line on every interface and every break in the data, and closes in on the
thin boundary layers that anisotropy, a sudden start or a strong sink creates. Each level halves
every cell. Next to a point where the field varies as s^a, the lines follow a power law steep enough
to keep the full order.

The constants here are tuned, so that `verify` sees its order within a few levels. They affect how
soon a mesh converges, and never to what.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.parts import Face, Shell
from ..problem.smoothness.piecewise import Curve, merged, resolve, scattered
from ..problem.smoothness.roughness import (
    Singularity,
    angle_curves,
    angle_edges,
    radial_curves,
    radial_edges,
    sample_times,
    shortest_age,
    singularities,
)

# Cells of the coarsest mesh
_GROWTH = 2.5  # the ratio of neighbours, away from a point that is closed in on
_CLEARANCE = 0.45  # a new line keeps this share of its distance from that point clear of others
_WIDEST_ANGLE = math.pi / 8
_THICK_SHELL = 0.4  # a shell with more than this share of the thickness gets at least two rings
_MAX_ROUGH_POINTS = 12  # with more kinks than this, as in a table, none is closed in on
_RADIAL_FRONT = 4  # the size of a cell at a transient front, in diffusion lengths
_POLAR_FRONT = 3
_CENTRE_CELL = 6  # a singular centre gets a cell this many times thinner than the core
_SAMPLES = 16  # points of a shell at which its data are looked at
_SAME_LINE = 1e-9  # lines closer than this share of the range are one

# Following given data: a cell is split until a polynomial of this degree is within this share
_DATA_DEGREE = 6
_DATA_TOLERANCE = 2e-2
_MAX_RADIAL_SPLITS = 20
_MAX_POLAR_SPLITS = 12

# Grading towards a singular point, against the exponent that theory asks for
_GRADING_MARGIN = 1.5
_GRADING_THRESHOLD = 0.8
_MAX_GRADING = 5.0  # steeper, and the smallest cells drown in rounding error

# A face where k(T) is below this share of its largest value has a boundary layer
_LOW_CONDUCTIVITY = 0.3
_THINNEST_LAYER = 1e-8  # as a share of the shell


@dataclass(frozen=True)
class Axis:
    """The spacing along one coordinate.

    Attributes:
        edges: The lines of the coarsest mesh, in m or radians.
        powers: For those of them that are singular, the exponent g of the grading. Within the
            neighbouring coarse cells, the distance of line i from such an edge goes as i^g.
    """

    edges: Array
    powers: Mapping[float, float]

    def cells(self, level: int) -> int:
        """Return the number of cells at this level."""
        return (len(self.edges) - 1) << level

    def lines(self, level: int) -> Array:
        """Return the edges of the cells at this level."""
        even = np.linspace(0, 1, 2**level + 1)[:-1]
        lines = []
        for start, stop in pairwise(self.edges):
            shares = _graded(even, self.powers.get(start, 1.0), self.powers.get(stop, 1.0))
            lines.append(start + (stop - start) * shares)
        return np.append(lines, self.edges[-1])


def _graded(s: Array, left: float, right: float) -> Array:
    """Map [0, 1] onto itself, as s^left near 0 and as 1 - (1 - s)^right near 1."""
    if left > 1 and right > 1:
        return s**left / (s**left + (1 - s) ** right)
    if left > 1:
        return s**left
    return 1 - (1 - s) ** right


def _grading_power(point: Singularity, degree: int) -> float:
    """Return the exponent of the grading towards a point where the field varies as s^a.

    In d dimensions, the first cell, of size h^g, holds an L2 error of order h^(g (a + d / 2)).
    That stays within h^(degree + 1) if g >= (degree + 1) / (a + d / 2).
    """
    needed = (degree + 1) / (point.exponent + point.dimension / 2)
    if needed <= _GRADING_THRESHOLD:
        return 1.0
    return min(_GRADING_MARGIN * needed, _MAX_GRADING)


def _closing_in(edges: Array, sizes: Mapping[float, float]) -> Array:
    """Split cells until they are no larger than ``sizes`` at those points, and grow gently."""
    low, high = edges[0], edges[-1]
    for point, size in sizes.items():
        for direction in (-1, 1):
            distance = size
            while distance < high - low:
                line = point + direction * distance
                if low < line < high and np.abs(edges - line).min() > _CLEARANCE * distance:
                    edges = np.union1d(edges, [line])
                distance *= _GROWTH
    return edges


def _following(curves: Sequence[Curve], breaks: Array, max_splits: int) -> Array:
    """Return ``breaks``, and further lines between which all ``curves`` are nearly polynomials."""
    lines = [breaks]
    for curve in curves:
        lines.append(
            resolve(curve, breaks, degree=_DATA_DEGREE, tol=_DATA_TOLERANCE, most=max_splits)
        )
    return np.concatenate(lines)


# Lengths over which the field changes, in m


def _stretch(shell: Shell) -> float:
    """Return sqrt(k_polar / k_radial), the factor on depths that makes the layer isotropic."""
    return math.sqrt(shell.k_polar / shell.k_radial)


def _stretched_thickness(shell: Shell) -> float:
    """Return how far a disturbance spreads along the shell while it crosses it."""
    return (shell.outer - shell.inner) * _stretch(shell)


def _depth_reached(problem: Problem, shell: Shell, k: float) -> float:
    """Return how far a disturbance gets into a shell, along a direction of conductivity ``k``.

    That is sqrt(k t / (rho c)), for the shortest time t that is asked about. Where the generation g
    depends on T, as in perfused tissue, it is at most sqrt(k / |dg/dT|).
    """
    material = shell.material
    uptake = 0.0  # W/(m3 K)
    if problem.transient:
        capacity = material.capacity * material.c_factor.typical
        uptake = capacity / shortest_age(problem, problem.times)
    if "T" in shell.source.variables:
        at = _samples(problem, shell) | {"t": sample_times(problem)[:, None]}
        uptake = max(uptake, float(np.abs(shell.source.slope(problem.origin, **at)).max()))
    if not uptake:
        return math.inf
    return math.sqrt(k * material.k_factor.typical / uptake)


def _samples(problem: Problem, shell: Shell) -> dict[str, Array]:
    """Return a few points scattered through a shell, by the names of the coordinates."""
    coordinates = problem.geometry.within(shell.inner, shell.outer)
    shares = scattered(_SAMPLES, len(coordinates))
    return {
        c.name: c.low + (c.high - c.low) * own for c, own in zip(coordinates, shares, strict=True)
    }


def _resistivity(problem: Problem, shell: Shell, name: str) -> list[Curve]:
    """Return 1 / f along a coordinate, if k is graded along it. The gradient of T goes as that."""
    factor = shell.material.k_factor
    if name not in factor.variables:
        return []
    samples = _samples(problem, shell)
    return [lambda q: 1 / factor(problem.origin, **samples | {name: q[..., None]})]


def _driving_temperatures(problem: Problem, face: Face) -> Array:
    """Return samples of the temperature, in K, towards which a face draws the body."""
    theta, t = problem.face_samples()
    if face.temperature is not None:
        return face.temperature(theta=theta, t=t)
    if face.convects:
        return face.ambient(theta=theta, t=t)
    return np.array(problem.origin)


def _low_conductivity_layer(problem: Problem, face: Face, shell: Shell) -> float:
    """Where k(T) is far lower on a face than elsewhere, T changes over a thin layer there.

    If k goes as T, then T^2 is linear in depth, and the layer's share of the shell is the square
    of the ratio of the conductivities.
    """
    if shell.law.constant:
        return math.inf
    on_faces = [shell.law(_driving_temperatures(problem, other)).max() for other in problem.faces]
    lowest = shell.law(_driving_temperatures(problem, face)).min()
    ratio = float(lowest / max(shell.law.typical, *on_faces))
    if ratio >= _LOW_CONDUCTIVITY:
        return math.inf
    return _RADIAL_FRONT * max(ratio**2, _THINNEST_LAYER) * (shell.outer - shell.inner)


# Along the layers


def _polar_edges(problem: Problem) -> Array:
    """Return angles that follow the data, no further apart than `_WIDEST_ANGLE`."""
    theta = problem.geometry.coordinates[1]
    following = _following(angle_curves(problem), angle_edges(problem), _MAX_POLAR_SPLITS)
    lines = []
    for start, stop in pairwise(merged(following, theta.low, theta.high, _SAME_LINE)):
        parts = math.ceil((stop - start) / _WIDEST_ANGLE - _SAME_LINE)
        lines.append(np.linspace(start, stop, parts + 1))
    return np.unique(np.concatenate(lines))


def _polar_axis(problem: Problem, degree: int) -> Axis:
    """Return the spacing in theta."""
    edges = _polar_edges(problem)
    points = singularities(problem)
    # A kink is smoothed out over the stretched thickness of the body, or as far as heat has come.
    smoothing = sum(_stretched_thickness(shell) for shell in problem.shells)
    front = _POLAR_FRONT * min(
        _depth_reached(problem, shell, shell.k_polar) / shell.outer for shell in problem.shells
    )

    sizes: dict[float, float] = {}
    breaks = angle_edges(problem)
    starts_uneven = problem.transient and "theta" in problem.initial.variables
    if starts_uneven and len(breaks) <= _MAX_ROUGH_POINTS:
        sizes = dict.fromkeys(breaks[1:-1], front)

    powers: dict[float, float] = {}
    for point in points:
        if point.theta is None:
            continue
        theta = float(edges[np.abs(edges - point.theta).argmin()])
        powers[theta] = max(powers.get(theta, 1), _grading_power(point, degree))
        if len(points) <= _MAX_ROUGH_POINTS:
            shell = problem.shells[problem.shell_at(point.r)]
            length = min(smoothing, 3 * _stretched_thickness(shell))
            sizes[theta] = min(sizes.get(theta, math.inf), 2 * length / point.r, front)

    for face in problem.boundaries:
        if face.side.axis == 1 and face.held:
            theta = face.side.position
            size = 2 * smoothing / problem.geometry.outer
            sizes[theta] = min(sizes.get(theta, math.inf), size, front)
    return Axis(_closing_in(edges, sizes), powers)


# The spacing along each coordinate other than r, by its name.
_TRANSVERSE_AXES: dict[str, Callable[[Problem, int], Axis]] = {"theta": _polar_axis}


# Across the layers


def _starts_front(problem: Problem, r: float) -> bool:
    """Tell whether a thin boundary layer can grow from the radius ``r`` inside the body."""
    if r in problem.ends:
        return False
    inner = problem.shells[problem.shell_at(r)]
    outer = problem.shells[problem.shell_at(np.nextafter(r, np.inf))]
    break_in_data = inner is outer
    return break_in_data or inner.name != outer.name or inner.contact_resistance > 0


def _shell_edges(problem: Problem, shell: Shell) -> Array:
    """Return the radii of the coarsest lines in one shell, its two ends included."""
    inner, outer = shell.inner, shell.outer
    breaks = radial_edges(problem, inner, outer)
    curves = radial_curves(problem, inner, outer) + _resistivity(problem, shell, "r")
    lines = [_following(curves, breaks, _MAX_RADIAL_SPLITS)]
    if problem.geometry.power and inner > 0:  # ln r and 1 / r need a line for each doubling of r
        lines.append(np.geomspace(inner, outer, int(np.log2(outer / inner)) + 2))
    if outer - inner > _THICK_SHELL * np.ptp(problem.radii):
        lines.append(np.linspace(inner, outer, 3))
    edges = merged(np.concatenate(lines), inner, outer, _SAME_LINE)
    front = _RADIAL_FRONT * _depth_reached(problem, shell, shell.k_radial)
    return _closing_in(edges, {r: front for r in breaks if _starts_front(problem, r)})


def _size_at_face(problem: Problem, face: Face, transverse: Sequence[Axis]) -> float:
    """Return the thickness in m of the coarsest cells on the inner or the outer face."""
    shell = problem.shells[face.end]
    sizes = [
        _RADIAL_FRONT * _depth_reached(problem, shell, shell.k_radial),
        _low_conductivity_layer(problem, face, shell),
    ]
    if not problem.radial:  # the narrowest cells are to be square, once the layer is isotropic
        middles = [(axis.edges[0] + axis.edges[-1]) / 2 for axis in transverse]
        place = tuple(np.array(q) for q in (face.side.position, *middles))
        scales = problem.geometry.scale_factors(place)[1:]
        for scale, axis in zip(scales, transverse, strict=True):
            sizes.append(float(scale * np.diff(axis.edges).min()) / _stretch(shell))
    return min(sizes)


def _radial_axis(problem: Problem, degree: int, transverse: Sequence[Axis]) -> Axis:
    """Return the spacing in r."""
    edges = np.unique(np.concatenate([_shell_edges(problem, shell) for shell in problem.shells]))
    sizes = {face.side.position: _size_at_face(problem, face, transverse) for face in problem.faces}
    powers: dict[float, float] = {}
    for point in singularities(problem):
        if point.theta is None:
            sizes[0.0] = problem.shells[0].outer / _CENTRE_CELL
        powers[point.r] = max(powers.get(point.r, 1), _grading_power(point, degree))
    return Axis(_closing_in(edges, sizes), powers)


@lru_cache(maxsize=8)
def axes(problem: Problem, degree: int) -> tuple[Axis, ...]:
    """Return the spacing along each coordinate of the body, for elements of this ``degree``."""
    transverse = [
        _TRANSVERSE_AXES[coordinate.name](problem, degree)
        for coordinate in problem.geometry.transverse
    ]
    return _radial_axis(problem, degree, transverse), *transverse
