"""The mesh size of foreign results, and how far it can be trusted.

Only the ratios between the sizes matter. Understating a ratio overstates the order, so where the
directions of a mesh are refined unequally, the one that is refined most counts. Overstating it
would accuse a correct solver, so each size comes with a scatter, which the verdict allows for.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...problem.arrays import Array
from ..convergence.exact import Exact
from ..convergence.sampled import Discretisation
from .field import ForeignField, PointField

# One direction sets the size if it is refined this much more, overall, than the mean cell.
_UNEQUAL = 1.25
# The scatter of the size of N cells that are meshed afresh is the first number, plus the second
# over sqrt(N). Tuned on gmsh's triangles and tetrahedra.
_LEAST_SCATTER = 0.03
_SCATTER_OF_ONE_CELL = 0.5
# Errors at nodes or centroids lack the steady part that interpolation adds, and scatter more.
_WITHOUT_INTEGRAL = 2.0
# Coordinates that differ by less than this share of their range lie on one mesh line.
_SAME_LINE = 2e-5
# Points form a lattice if they fill the first share of its crossings (serendipity cells fill three
# quarters), and fewer than the second share of them have a radius of their own. Both are chosen.
_LEAST_FILLED = 0.7
_MOST_DISTINCT_RADII = 0.6
_LEAST_REFINEMENT = 0.1  # chosen; a smaller logarithm of a ratio tells no number of directions
_EVEN_SPLITS = (2, 3, 4, 8, 9, 16, 27)  # parts of a cell that is cut alike in 1, 2 or 3 directions


def _cell_sizes(field: ForeignField) -> Array:
    """Return the mean size of a cell in m: over all directions, and then along each coordinate."""
    geometry = field.frame.problem.geometry
    samples = field.cells
    means = []
    for cells in samples:
        place = field.frame.place(cells.vertices)
        lengths = geometry.scale_factors(place)
        extents = []
        for coordinate, q, length in zip(geometry.coordinates, place, lengths, strict=True):
            if coordinate.periodic:  # a cell may lie across the seam
                q = np.unwrap(q, axis=1)
            extents.append(np.ptp(q, axis=1) * length.min(axis=1))
        means.append(np.mean([cells.measures, *extents], axis=1))
    sizes = np.average(means, axis=0, weights=[cells.count for cells in samples])
    sizes[0] **= 1 / samples[-1].dimension
    return np.asarray(sizes)


def _sizes_of_cells(fields: Sequence[ForeignField]) -> tuple[Array, str]:
    """Return the size of each mesh in m, and what it measures, in words."""
    problem = fields[0].frame.problem
    overall, *along = np.array([_cell_sizes(field) for field in fields]).T
    if problem.radial and along[0].all():
        return along[0], "the mean radial size of a cell"
    refinements = [
        own.max() / own.min() if own.min() > 1e-6 * overall.min() else 1 for own in along
    ]
    most = int(np.argmax(refinements))
    if refinements[most] > _UNEQUAL * overall.max() / overall.min():
        name = problem.geometry.names[most]
        return along[most], f"the mean size of a cell along {name}, which is refined most"
    return overall, "the mean size of a cell"


def _lines(values: Array) -> Array:
    """Return the distinct values of a coordinate, without near repeats."""
    ordered = np.sort(values, axis=None)
    is_new = np.diff(ordered, prepend=-np.inf) > _SAME_LINE * np.abs(ordered).max()
    return np.asarray(ordered[is_new])


def _lattice(field: ForeignField) -> list[Array] | None:
    """Return the mesh lines along each coordinate, if the vertices or points form such a grid."""
    points = field.points
    if cells := field.cells:
        points = np.unique(np.vstack([own.vertices.reshape(-1, 3) for own in cells]), axis=0)
    place = field.frame.place(points)
    if place[0].any():
        place = tuple(q[place[0] > 0] for q in place)  # a centre has no angle
    if len(place) == 3 and (off_axis := np.sin(place[1]) > _SAME_LINE).any():
        place = tuple(q[off_axis] for q in place)  # and an axis no azimuth
    lines = [_lines(q) for q in place]
    counts = [len(own) for own in lines]
    indices = [np.searchsorted(own, q, "right") - 1 for own, q in zip(lines, place, strict=True)]
    crossings = len(np.unique(np.ravel_multi_index(indices, counts)))
    if crossings < _LEAST_FILLED * np.prod(counts):
        return None
    # Scattered points have a radius each, and so "fill" a grid in r alone.
    collinear = np.linalg.matrix_rank(points - points.mean(axis=0), rtol=1e-3) <= 1
    if collinear or counts[0] < _MOST_DISTINCT_RADII * len(points):
        return lines
    return None


def _unevenness(lines: Array) -> float:
    """Return how much the size jumps from one cell to the next, apart from a steady grading."""
    if len(lines) < 4:
        return 0.0
    return float(np.median(np.abs(np.diff(np.log(np.diff(lines)), 2))))


def _is_split_evenly(counts: Sequence[int]) -> bool:
    """Tell whether each mesh can have come from the last by cutting every cell alike."""
    return all(fine / coarse in _EVEN_SPLITS for coarse, fine in pairwise(sorted(counts)))


def _are_nested(lattices: Sequence[list[Array] | None], counts: Sequence[int]) -> bool:
    """Tell whether every mesh has lines, and keeps all those of the one before."""
    ordered = [lattice for index in np.argsort(counts) if (lattice := lattices[index])]
    if len(ordered) < len(lattices):
        return False
    return all(
        len(_lines(np.append(coarse, fine))) == len(fine)
        for pair in pairwise(ordered)
        for coarse, fine in zip(*pair, strict=True)
    )


def _scatters(fields: Sequence[ForeignField], counts: Sequence[int]) -> list[float]:
    """Return the scatter of each size, for meshes of ``counts`` cells."""
    lattices = [_lattice(field) for field in fields]
    # In space there are so few lines each way that a steady grading looks uneven.
    if fields[0].frame.problem.geometry.dimension == 3 and _are_nested(lattices, counts):
        return [0.0] * len(fields)
    found = []
    for field, lattice, count in zip(fields, lattices, counts, strict=True):
        if lattice:
            found.append(max(_unevenness(lines) / np.sqrt(len(lines)) for lines in lattice))
        elif field.cells and _is_split_evenly(counts):
            found.append(0.0)
        else:
            scatter = _LEAST_SCATTER + _SCATTER_OF_ONE_CELL / np.sqrt(count)
            if not field.degree:
                scatter *= _WITHOUT_INTEGRAL
            found.append(scatter)
    return found


def _cell_count(field: PointField) -> float:
    """Return a number that is proportional to that of the cells between the points.

    Nodes on the boundary have half as many cells around them as the others, and corners a quarter.
    On coarse meshes they are many, so counting all nodes alike would understate the refinement.
    """
    size = np.abs(field.points).max() or 1.0
    points = field.points[np.unique((field.points / size).round(7), axis=0, return_index=True)[1]]
    r = field.frame.place(points)[0]
    slack = field.layering.slack
    on_face = np.abs(r[:, None] - field.frame.problem.ends).min(axis=1) < slack
    if not on_face.any():  # these are no nodes
        return len(points)
    on_plane = np.zeros(len(points), dtype=bool)  # such as an axis, a base or a plane of symmetry
    for x in points.T:
        for end in (x.min(), x.max()):
            there = np.abs(x - end) < slack
            if (there & ~on_face).any() and 1 < there.sum() < len(x):
                on_plane |= there
    return float(np.sum(np.where(on_face, 0.5, 1) * np.where(on_plane, 0.5, 1)))


def _sizes_of_points(fields: Sequence[PointField]) -> tuple[Array, float]:
    """Return the typical gap between points, and the scatter that such a guess adds.

    The gap to the nearest point is a noisy witness of the refinement. It tells in how many
    directions the mesh was refined, and the number of cells then tells by how much.
    """
    gaps = [np.linalg.norm(np.diff(field.neighbours, axis=1), axis=2) for field in fields]
    by_gap = np.array([np.log(own).mean() if own.size else 0.0 for own in gaps])
    if len(fields) == 1:
        return np.exp(by_gap), 0.0
    counts = np.log([_cell_count(field) for field in fields])
    order = np.argsort(counts)
    refinement = by_gap[order[0]] - by_gap[order[-1]]
    if refinement < _LEAST_REFINEMENT or np.ptp(counts) < _LEAST_REFINEMENT:
        return np.exp(by_gap), 0.0
    directions = np.clip(np.round(np.ptp(counts) / refinement), 1, 3)
    by_count = by_gap[order[-1]] + (counts.max() - counts) / directions
    disagreement = np.abs(np.diff((by_gap - by_count)[order])).max()
    return np.exp(by_count), float(disagreement / 2)  # half to each level of a pair


def set_sizes(
    fields: Sequence[ForeignField], exact: Exact, t: float | None, rounding: float
) -> str:
    """Give each field its `Discretisation`, and return what h measures. Given sizes stand."""
    given = [field.result.h for field in fields]
    points = [field for field in fields if isinstance(field, PointField)]
    guessing = 0.0
    if points:
        counts = [len(field.points) for field in fields]
    else:
        counts = [sum(cells.count for cells in field.cells) for field in fields]
    if all(given):
        sizes, meaning = np.array(given), "as given"
    elif points:
        sizes, guessing = _sizes_of_points(points)
        meaning = "the typical distance between neighbouring points"
    else:
        sizes, meaning = _sizes_of_cells(fields)

    # The same probes, or shorter steps on one mesh: the points say nothing of the refinement.
    same_points = all(given) and len(set(counts)) == 1
    if same_points or len(fields) == 1:
        scatters = [0.0] * len(fields)
        errors = [0.0] * len(fields)
    else:
        scatters = [scatter + guessing for scatter in _scatters(fields, counts)]
        errors = [field.interpolation_error(exact, t)[0] for field in fields]
    for i, field in enumerate(fields):
        field.shows_mesh = not same_points
        field.discretisation = Discretisation(
            h=given[i] or float(sizes[i]) or 1.0,
            dofs=len(field.values),
            degree=field.degree,
            name=field.result.name,
            interpolation_error=errors[i] if errors[i] > rounding else None,
            scatter=float(scatters[i]),
        )
    return meaning
