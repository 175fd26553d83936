"""Where the mesh lines go.

The coarsest mesh has a line on every interface and every break in the data, and closes in on the
thin boundary layers that anisotropy, a sudden start or a strong sink creates. Each level halves
every cell. Next to a point where the field varies as s^a, the lines follow a power law steep enough
to keep the full order.

The constants here are tuned, so that `verify` sees its order within a few levels. They affect how
soon a mesh converges, and never to what.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array
from ..problem.parts import Face, Shell
from ..problem.smoothness.piecewise import merged
from ..problem.smoothness.roughness import (
    edges_along,
    radial_curves,
    radial_edges,
    transverse_curves,
)
from ..problem.smoothness.singularity import Singularity
from .axis import Axis, closing_in, following, grading_power
from .scales import (
    depth_reached,
    film_corners,
    low_conductivity_share,
    resistivity,
    singular_points,
    stretch,
    stretched_thickness,
)

# Cells of the coarsest mesh
_WIDEST_ANGLE = math.pi / 8
_LEAST_CELLS = 3  # along the layers
_THICK_SHELL = 0.4  # a shell with more than this share of the thickness gets at least two rings
_MAX_ROUGH_POINTS = 12  # with more kinks than this, as in a table, none is closed in on
_RADIAL_FRONT = 4  # the size of a cell at a boundary layer, in depths of that
_TRANSVERSE_FRONT = 3
_FILM_CELL = 2  # the size of a cell in the corner of a held face and a film, in units of k / h
_CENTRE_CELL = 6  # a singular centre gets a cell this many times thinner than the core
_AXIS_ENERGY = 1e-4  # the share of a singular field's energy that the cells on an axis may hold
_THINNEST_CENTRE = 1e-30  # as a share of the core
_SAME_LINE = 1e-9  # lines closer than this share of the range are one
_MAX_RADIAL_SPLITS = 20  # in following given data
_MAX_TRANSVERSE_SPLITS = 12
# With three coordinates each level costs eight times the last, so the coarsest mesh is coarser.
_WIDEST_IN_SPACE = {"theta": math.pi / 4, "azimuth": math.pi / 3}
_MAX_SPLITS_IN_SPACE = 6
_STEEP_GRADING = 1.5

type Sizes = dict[float, float]  # the largest size of a cell at each of some lines


def _limit(sizes: Sizes, line: float, size: float) -> None:
    sizes[line] = min(sizes.get(line, math.inf), size)


def _nearest(edges: Array, position: float) -> float:
    return float(edges[np.abs(edges - position).argmin()])


def _unit_length(problem: Problem, r: float) -> float:
    """Return the length in m of a unit step in the second coordinate, at the radius ``r``."""
    return float(problem.geometry.scale_factors((np.array(r), np.zeros(())))[1])


def _driven_sides(problem: Problem) -> list[Face]:
    """Return the faces across the layers that are not insulated."""
    return [face for face in problem.boundaries if face.side.axis > 0 and not face.insulated]


# Along the layers


def _transverse_edges(problem: Problem, axis: int) -> Array:
    """Return lines that follow the data, and are nowhere far apart."""
    along = problem.geometry.coordinates[axis]
    curves = transverse_curves(problem, along.name)
    for shell in problem.shells:
        curves = curves + resistivity(problem, shell, along.name)
    max_splits = _MAX_TRANSVERSE_SPLITS
    widest = (along.high - along.low) / _LEAST_CELLS
    if problem.geometry.dimension == 3:
        max_splits = _MAX_SPLITS_IN_SPACE
        widest = min(widest, _WIDEST_IN_SPACE[along.name])
    elif along.angular:
        widest = min(widest, _WIDEST_ANGLE)
    edges = following(curves, edges_along(problem, axis), max_splits)
    lines = []
    for start, stop in pairwise(merged(edges, along.low, along.high, _SAME_LINE)):
        parts = math.ceil((stop - start) / widest - _SAME_LINE)
        lines.append(np.linspace(start, stop, max(parts, 1) + 1))
    return np.unique(np.concatenate(lines))


def _transverse_sizes(
    problem: Problem, axis: int, edges: Array, points: list[Singularity]
) -> Sizes:
    """Return the sizes of the cells at breaks, singular points and sides, in m or radians."""
    along = problem.geometry.coordinates[axis]
    shells = problem.shells
    # A kink is smoothed out over the stretched thickness of the body, or as far as heat has come.
    smoothing = sum(stretched_thickness(shell, axis) for shell in shells)
    front = _TRANSVERSE_FRONT * min(
        depth_reached(problem, shell, shell.material.conductivities[axis])
        / _unit_length(problem, shell.outer)
        for shell in shells
    )

    sizes: Sizes = {}
    breaks = edges_along(problem, axis)
    within = [data for shell in shells for data in shell.data]
    if problem.transient:
        within.append(problem.initial)
    if any(along.name in data.variables for data in within) and len(breaks) <= _MAX_ROUGH_POINTS:
        if problem.spherical:  # the poles and the seam are no faces
            breaks = breaks[1:-1]
        sizes = dict.fromkeys(breaks.tolist(), front)

    if len(points) <= _MAX_ROUGH_POINTS:
        for point in points:
            if (position := point.position(axis)) is not None:
                shell = shells[problem.shell_at(point.r)]
                length = min(smoothing, 3 * stretched_thickness(shell, axis))
                size = 2 * length / _unit_length(problem, point.r)
                _limit(sizes, _nearest(edges, position), min(size, front))

    for point, depth in film_corners(problem):
        if (position := point.position(axis)) is not None:
            width = depth * stretch(shells[problem.shell_at(point.r)], axis)
            _limit(sizes, position, _FILM_CELL * width / _unit_length(problem, point.r))

    for face in _driven_sides(problem):
        if face.side.axis != axis:
            continue
        size = 2 * smoothing / _unit_length(problem, problem.geometry.outer)
        share = min(low_conductivity_share(problem, face, shell) for shell in shells)
        layer = _RADIAL_FRONT * share * min(size, along.high - along.low)
        _limit(sizes, face.side.position, min(size, front, layer))
    return sizes


def _round_the_seam(values: Mapping[float, float], edges: Array) -> dict[float, float]:
    """Give the last line of a full turn what the first has."""
    if edges[0] not in values:
        return dict(values)
    return {**values, float(edges[-1]): values[edges[0]]}


def _powers(edges: Array, axis: int, degree: int, points: list[Singularity]) -> dict[float, float]:
    """Return the exponent of the grading towards each of the ``edges`` that is singular."""
    powers: dict[float, float] = {}
    for point in points:
        if (position := point.position(axis)) is not None:
            line = _nearest(edges, position)
            powers[line] = max(powers.get(line, 1), grading_power(point, degree))
    return powers


def _narrow_graded_cells(sizes: Sizes, edges: Array, powers: Mapping[float, float]) -> None:
    """Limit the coarse cells that are to be graded steeply.

    Under a power g, the widest part of such a cell is g times as wide as an even part, and at first
    it hardly shrinks from level to level. Where it sets the error, the order stays low for more
    levels than three coordinates can afford.
    """
    for line, power in powers.items():
        if power > _STEEP_GRADING:
            _limit(sizes, line, float(np.diff(edges).max()) / power)


def _transverse_axis(problem: Problem, axis: int, degree: int, points: list[Singularity]) -> Axis:
    """Return the spacing in a coordinate along the layers."""
    edges = _transverse_edges(problem, axis)
    sizes = _transverse_sizes(problem, axis, edges, points)
    powers = _powers(edges, axis, degree, points)
    if problem.geometry.dimension == 3:
        _narrow_graded_cells(sizes, edges, powers)
    if problem.geometry.coordinates[axis].periodic:
        sizes = _round_the_seam(sizes, edges)
        powers = _round_the_seam(powers, edges)
    return Axis(closing_in(edges, sizes), powers)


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
    curves = radial_curves(problem, inner, outer) + resistivity(problem, shell, "r")
    lines = [following(curves, breaks, _MAX_RADIAL_SPLITS)]
    if problem.geometry.power and inner > 0:  # ln r and 1 / r need a line for each doubling of r
        lines.append(np.geomspace(inner, outer, int(np.log2(outer / inner)) + 2))
    thick = outer - inner > _THICK_SHELL * float(np.ptp(problem.radii))
    if problem.geometry.dimension == 3:  # there the wide angles set the error of a thin wall
        thick = thick and stretched_thickness(shell) > _THICK_SHELL * outer
    if thick:
        lines.append(np.linspace(inner, outer, 3))
    edges = merged(np.concatenate(lines), inner, outer, _SAME_LINE)
    front = _RADIAL_FRONT * depth_reached(problem, shell, shell.k_radial)
    return closing_in(edges, {r: front for r in breaks if _starts_front(problem, r)})


def _square_cell(problem: Problem, shell: Shell, r: float, width: float) -> float:
    """Return the depth in m at which a cell of this ``width`` is square, in an isotropic layer."""
    return _unit_length(problem, r) * width / stretch(shell)


def _size_at_face(problem: Problem, face: Face, transverse: list[Axis]) -> float:
    """Return the thickness in m of the coarsest cells on the inner or the outer face."""
    shell = problem.shells[face.end]
    sizes = [
        _RADIAL_FRONT * depth_reached(problem, shell, shell.k_radial),
        _RADIAL_FRONT * low_conductivity_share(problem, face, shell) * (shell.outer - shell.inner),
    ]
    if not problem.radial:
        narrowest = float(np.diff(transverse[0].edges).min())
        sizes.append(_square_cell(problem, shell, face.side.position, narrowest))
    return min(sizes)


def _sizes_within(problem: Problem) -> Sizes:
    """Return the thickness in m of the cells at interfaces and breaks.

    Between two sides, as in a thin disc, what such a line disturbs dies out within their distance.
    """
    radii = edges_along(problem, 0)[1:-1].tolist()
    if not _driven_sides(problem) or len(radii) > _MAX_ROUGH_POINTS:
        return {}
    along = problem.geometry.coordinates[1]
    sizes: Sizes = {}
    for r in radii:
        for index in problem.shell_at([r, np.nextafter(r, np.inf)]):
            _limit(
                sizes, r, _square_cell(problem, problem.shells[index], r, along.high - along.low)
            )
    return sizes


def _centre_share(point: Singularity) -> float:
    """Return the size of the cells at a singular centre, as a share of the core.

    Round the axis of a long cylinder, r^a has the share r^(2 a) of its energy within r. For a small
    a, a power law alone would have to be so steep that its order shows only on huge meshes.
    """
    if point.dimension == 3 or point.exponent == 0:
        return 1 / _CENTRE_CELL
    share = _AXIS_ENERGY ** (1 / (2 * point.exponent))
    return float(np.clip(share, _THINNEST_CENTRE, 1 / _CENTRE_CELL))


def _radial_axis(
    problem: Problem, degree: int, points: list[Singularity], transverse: list[Axis]
) -> Axis:
    """Return the spacing in r."""
    edges = np.unique(np.concatenate([_shell_edges(problem, shell) for shell in problem.shells]))
    sizes = {face.side.position: _size_at_face(problem, face, transverse) for face in problem.faces}
    sizes |= _sizes_within(problem)
    for point, depth in film_corners(problem):
        if point.line != 0:
            _limit(sizes, point.r, _FILM_CELL * depth)
    for point in points:
        if point.along is None:
            _limit(sizes, 0.0, _centre_share(point) * problem.shells[0].outer)
    return Axis(closing_in(edges, sizes), _powers(edges, 0, degree, points))


@lru_cache(maxsize=8)
def axes(problem: Problem, degree: int) -> tuple[Axis, ...]:
    """Return the spacing along each coordinate of the body, for elements of this ``degree``."""
    points = singular_points(problem)
    along_layers = range(1, problem.geometry.dimension)
    transverse = [_transverse_axis(problem, axis, degree, points) for axis in along_layers]
    return _radial_axis(problem, degree, points, transverse), *transverse
