"""Joining the parts of a field into one result, without boundary patches, ghosts or overlaps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array, Indices, Mask
from .centroids import follows_curves, measure
from .contents import Location, Part
from .result import ControlVolumes, Result
from .shapes import Block, grouped

# Pieces compute a shared point each for itself. This share of the range covers the rounding.
_ROUNDING = 1e-12


def assemble(parts: Sequence[Part], on: Location) -> Result:
    """Return the parts as one result, in the units in which they are given."""
    parts = [_checked(part, on) for part in parts if len(part.values)]
    if not parts:
        raise InputError("holds no values")
    top = max(map(_dimension, parts))
    inside = [part for part in parts if _dimension(part) == top]
    notes = []
    if len(inside) > 1:
        _refuse_rivals(inside)
        notes.append(f"its {len(inside)} parts are merged")
    if any(block.dimension < top for part in parts for block in part.blocks):
        notes.append("cells of lower dimension, such as boundary patches, are left out")
    if any(part.ghost_cells is not None and part.ghost_cells.any() for part in inside):
        notes.append("ghost cells are left out")
    result = _on_points(inside, top) if on == "points" else _on_cells(inside, top)
    return replace(result, notes=(*notes, *result.notes))


def _dimension(part: Part) -> int:
    return max((block.dimension for block in part.blocks), default=0)


def _checked(part: Part, on: Location) -> Part:
    """Return a consistent part with three coordinates in double precision, or refuse it."""
    points = np.asarray(part.points, dtype=float)
    blocks = [block for block in part.blocks if len(block.nodes)]
    count = len(points) if on == "points" else sum(len(block.nodes) for block in blocks)
    if np.size(part.values) != count:
        raise InputError(f"is damaged: it has {np.size(part.values):,} values for {count:,} {on}")
    if any(block.nodes.min() < 0 or block.nodes.max() >= len(points) for block in blocks):
        raise InputError("is damaged: its cells refer to points that it does not hold")
    if not (finite := np.isfinite(points).all(axis=1)).all():
        raise InputError(f"point {np.argmin(finite) + 1} has a coordinate that is not finite")
    return replace(
        part,
        points=np.pad(points, ((0, 0), (0, 3 - points.shape[1]))),
        blocks=blocks,
        values=np.asarray(part.values, dtype=float).ravel(),
    )


def _refuse_rivals(parts: Sequence[Part]) -> None:
    """Parts that repeat a mesh with other values are steps or variants, and must not be mixed."""
    seen: dict[int, Part] = {}
    for part in parts:
        mesh = (part.points.tobytes(), *(block.nodes.tobytes() for block in part.blocks))
        first = seen.setdefault(hash(mesh), part)
        if part.ghost_cells is None and not np.array_equal(
            first.values, part.values, equal_nan=True
        ):
            raise InputError(
                "holds several results on the same points, and no times that tell them apart; "
                "export one of them, or give each its time"
            )


def _first_equal(rows: Array | Indices) -> Indices:
    """Return, for each row, the number of the first row that equals it."""
    # Equal rows have equal keys, and one sort by key is much faster than a sort by each column.
    weights = np.random.default_rng(0).uniform(1, 2, [rows.shape[1]])
    keys = np.zeros(len(rows))
    for column, weight in zip(rows.T, weights, strict=True):
        keys += weight * np.nan_to_num(column, posinf=0, neginf=0)
    order = np.argsort(keys, kind="stable")
    ordered = rows[order]
    starts = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    first = np.empty(len(rows), dtype=int)
    first[order] = order[starts][np.cumsum(starts) - 1]
    return first


def _is_first(rows: Array | Indices) -> Mask:
    """Mark the rows that equal no earlier one."""
    return np.asarray(_first_equal(rows) == np.arange(len(rows)))


def _samples(points: Array, values: Array) -> Array:
    """Return rows that are equal where the place and the value are."""
    spacing = _ROUNDING * (np.ptp(points) or 1.0)
    step = _ROUNDING * (np.ptp(np.append(values[np.isfinite(values)], 0)) or 1.0)
    return np.column_stack([np.round(points / spacing), np.round(values / step)])


def _own_cells(part: Part, top: int) -> list[tuple[Block, Indices, Mask]]:
    """Return each block of the top dimension, its cells' numbers, and which are not ghosts."""
    found: list[tuple[Block, Indices, Mask]] = []
    start = 0
    for block in part.blocks:
        numbers = start + np.arange(len(block.nodes))
        start += len(block.nodes)
        own = np.ones(len(numbers), dtype=bool)
        if part.ghost_cells is not None:
            own = ~part.ghost_cells[numbers]
        if block.dimension == top and own.any():
            found.append((block, numbers, own))
    return found


def _owners_values(parts: Sequence[Part], points: Array) -> Array:
    """Return the values at all points. A ghost's may be out of date, so it gets its owner's."""
    values = np.concatenate([part.values for part in parts])
    marks = [part.ghost_points for part in parts if part.ghost_points is not None]
    numbers = [part.point_ids for part in parts if part.point_ids is not None]
    if len(marks) == len(numbers) == len(parts):
        ghost, ids = np.concatenate(marks), np.concatenate(numbers)
        owners_first = np.argsort(ghost, kind="stable")
        owners = owners_first[_first_equal(_samples(points, ids.astype(float))[owners_first])]
        ghosts = ghost[owners_first]
        values[owners_first[ghosts]] = values[owners[ghosts]]
    return values


def _on_points(parts: Sequence[Part], top: int) -> Result:
    """Merge parts with values on points. ``top`` is the dimension of the cells to keep."""
    points = np.vstack([part.points for part in parts])
    values = _owners_values(parts, points)
    if top == 0:
        if len(parts) > 1:
            distinct = _is_first(_samples(points, values))
            points, values = points[distinct], values[distinct]
        return Result(points, values)

    # Points that share a place but not a value stay apart: T may jump at a contact.
    same = _first_equal(_samples(points, values))
    by_type: dict[str, list[Indices]] = {}
    unusual = set()
    start = 0
    for part in parts:
        for block, _, own in _own_cells(part, top):
            by_type.setdefault(block.meshio_type, []).append(same[start + block.nodes[own]])
            if block.degree is None:
                unusual.add(block.meshio_type)
        start += len(part.points)
    if not by_type:
        raise InputError("holds only ghost cells")
    used = np.zeros(len(points), dtype=bool)
    cells = {}
    for cell_type, pieces in by_type.items():
        nodes = np.vstack(pieces)
        cells[cell_type] = nodes[_is_first(np.sort(nodes, axis=1))]
        used[nodes] = True
    if unusual:
        note = (
            f"{' and '.join(sorted(unusual))} cells cannot be integrated, so only points are used"
        )
        return Result(points[used], values[used], notes=(note,))
    number = np.cumsum(used) - 1
    return Result(
        points[used], values[used], {name: number[nodes] for name, nodes in cells.items()}
    )


def _on_cells(parts: Sequence[Part], top: int) -> Result:
    """Merge parts with values on cells, which are then given at the centroids."""
    if top == 0:  # each "cell" is a point
        places = [part.points[block.nodes[:, 0]] for part in parts for block in part.blocks]
        return Result(np.vstack(places), np.concatenate([part.values for part in parts]))
    notes = ["the values are on cells, and are compared at their centroids"]
    pieces = []
    first_node = 0
    first_cell = 0
    for part in parts:
        ids = part.cell_ids
        if ids is None:
            ids = np.arange(len(part.values))
        for block, numbers, own in _own_cells(part, top):
            sizes, centres = measure(part.points, block)
            columns = (sizes, centres, part.values[numbers], first_cell + ids[numbers])
            pieces.append(([c[own] for c in columns], first_node + block.vertices[own]))
            if not follows_curves(block):
                notes.append(f"{block.meshio_type} cells are taken to have straight sides")
        first_node += len(part.points)
        first_cell += int(ids.max()) + 1
    if not pieces:
        raise InputError("holds only ghost cells")
    measures, centroids, values, ids = (
        np.concatenate(column) for column in zip(*(columns for columns, _ in pieces), strict=True)
    )
    width = max(vertices.shape[1] for _, vertices in pieces)
    corners = np.vstack([np.pad(v, ((0, 0), (0, width - v.shape[1])), "edge") for _, v in pieces])

    # Fragments of one cell share its number and its value.
    whole, cell = np.unique(_first_equal(np.column_stack([ids, values])), return_inverse=True)
    if len(whole) < len(values):
        moments = np.column_stack([np.bincount(cell, measures * x) for x in centroids.T])
        measures = np.bincount(cell, measures)
        centroids = moments / np.where(measures == 0, 1, measures)[:, None]
        values = values[whole]
        corners = grouped(np.repeat(cell, width), corners.ravel())
        notes.append("cells that the export cut up are put together again")

    if empty := np.count_nonzero(measures == 0):
        notes.append(f"{empty:,} cells without any volume are left out")
    kept = _is_first(_samples(centroids, values)) & (measures > 0)
    if not kept.any():
        raise InputError("is damaged: none of its cells has any volume")
    if len(parts) > 1 and not _is_first(_samples(centroids[kept], measures[kept])).all():
        raise InputError(
            "has parts that give one cell different values; bring the ghost values up to date "
            "before writing them (in dolfinx, with scatter_forward)"
        )
    used, renumbered = _compacted(corners[kept], first_node)
    nodes = np.vstack([part.points for part in parts])[used]
    volumes = ControlVolumes(top, measures[kept], nodes, renumbered)
    return Result(centroids[kept], values[kept], notes=tuple(dict.fromkeys(notes)), volumes=volumes)


def _compacted(corners: Indices, count: int) -> tuple[Mask, Indices]:
    """Return which of ``count`` nodes the ``corners`` use, and the corners numbered among those."""
    used = np.zeros(count, dtype=bool)
    used[corners] = True
    return used, (np.cumsum(used) - 1)[corners]
