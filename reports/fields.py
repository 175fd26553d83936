"""Sampled fields as CSV, and as VTU for ParaView."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..problem.arrays import Array, Indices
from ..studies.describe.elements import MeshFields, Snapshot

_SAME_RADIUS = 1e-12  # of the largest: two radii this close are the two sides of an interface

_COLLECTION = """\
<?xml version="1.0"?>
<VTKFile type="Collection" version="0.1">
  <Collection>
{datasets}
  </Collection>
</VTKFile>
"""


def _points(snapshot: Snapshot) -> Array:
    """Return (x, y, z) in m by node.

    A line lies along x. In the section of a body of revolution, x is the distance from the axis,
    and y runs along that. Anything else lies as it does in space.
    """
    if snapshot.along is None:
        return np.outer(snapshot.r, [1.0, 0.0, 0.0])
    points = snapshot.geometry.to_cartesian(np.ix_(*snapshot.lines)).reshape(-1, 3)
    if snapshot.geometry.revolved:
        points = points[:, [0, 2, 1]]
    # sin(pi) and cos(pi / 2) come out near 1e-16, but an axis or a flat side lies on exact zeros.
    rounding = np.finfo(float).eps * np.abs(points).max(axis=1, keepdims=True)
    return np.where(np.abs(points) < rounding, 0.0, points)


def _bricks(inner: Indices, outer: Indices, parallels: int) -> Indices:
    """Return the nodes of hexahedra, from those on the ``inner`` and ``outer`` side of each ring.

    On the axis they collapse to wedges, but keep their nodes, whose q_theta and q_azimuth differ.
    """
    corners = []
    for side in (inner, outer):
        grid = side.reshape(len(side), parallels, -1).copy()  # by ring, theta and azimuth
        grid[:, :, -1] = grid[:, :, 0]  # a full turn has no seam
        corners += [grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, 1:]]
    return np.stack(corners, axis=-1).reshape(-1, 8)


def _cells(snapshot: Snapshot, points: Array) -> tuple[str, Indices]:
    """Return the type of the cells, and their nodes. No cell lies across an interface."""
    r = snapshot.r
    numbers = np.arange(len(points)).reshape(len(r), -1)  # by r and the other coordinates
    rings = np.flatnonzero(np.diff(r) > _SAME_RADIUS * r[-1])
    inner = numbers[rings]
    outer = numbers[rings + 1]
    if snapshot.along is None:
        return "line", np.hstack([inner, outer])
    if snapshot.azimuth is not None:
        return "hexahedron", _bricks(inner, outer, len(snapshot.along))
    corners = [inner[:, :-1], inner[:, 1:], outer[:, 1:], outer[:, :-1]]
    cells = np.stack(corners, axis=-1).reshape(-1, 4)

    # The corners have to run anticlockwise. The cross product of the diagonals tells if they do.
    a, b, c, d = points[cells.T]
    if np.cross(c - a, d - b)[:, 2].sum() < 0:
        cells = cells[:, ::-1]
    return "quad", cells


def _write_vtu(snapshot: Snapshot, path: Path) -> None:
    import meshio

    points = _points(snapshot)
    data = {name: np.ravel(values) for name, values in snapshot.fields.items()}
    meshio.write(path, meshio.Mesh(points, [_cells(snapshot, points)], point_data=data))


def write_mesh(mesh: MeshFields, folder: Path) -> None:
    """Write fields on a mesh of their own as a VTU file."""
    import meshio

    written = meshio.Mesh(mesh.points, list(mesh.cells), point_data=dict(mesh.fields))
    meshio.write(folder / f"{mesh.name}.vtu", written)


def _columns(snapshot: Snapshot) -> dict[str, Array]:
    """Return the coordinates and the fields, each with one value for every node."""
    columns = {}
    place = (snapshot.r[:, None],) if snapshot.along is None else np.ix_(*snapshot.lines)
    for coordinate, line in zip(snapshot.geometry.coordinates, place, strict=False):
        name = f"{coordinate.key}_deg" if coordinate.angular else coordinate.key
        columns[name] = coordinate.shown(line)
    if snapshot.t is not None:
        columns["t"] = np.array(snapshot.t)
    columns.update(snapshot.fields)
    on_grid = np.broadcast_arrays(*columns.values())
    return {name: values.ravel() for name, values in zip(columns, on_grid, strict=True)}


def _write_csv(snapshots: Sequence[Snapshot], path: Path) -> None:
    tables = [_columns(snapshot) for snapshot in snapshots]
    rows = np.vstack([np.column_stack(list(table.values())) for table in tables])
    np.savetxt(path, rows, fmt="%.12g", delimiter=",", header=",".join(tables[0]), comments="")


def write_fields(snapshots: Sequence[Snapshot], folder: Path) -> None:
    """Write field.csv, and field.vtu or, for a transient, field.pvd with a VTU file per time."""
    _write_csv(snapshots, folder / "field.csv")
    if snapshots[0].t is None:
        _write_vtu(snapshots[0], folder / "field.vtu")
        return
    datasets = []
    for index, snapshot in enumerate(snapshots):
        name = f"field-{index:04d}.vtu"
        _write_vtu(snapshot, folder / name)
        datasets.append(f'    <DataSet timestep="{snapshot.t}" file="{name}"/>')
    (folder / "field.pvd").write_text(_COLLECTION.format(datasets="\n".join(datasets)))
