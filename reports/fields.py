"""Sampled fields as CSV, and as VTU for ParaView."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..problem.arrays import Array, Indices
from ..studies.describe.elements import Snapshot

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
    """Return (x, y, 0) in m by node. x is the distance from the axis; a line lies along x."""
    theta = np.array([np.pi / 2]) if snapshot.theta is None else snapshot.theta
    x = np.outer(snapshot.r, np.sin(theta))
    y = np.outer(snapshot.r, np.sin(np.pi / 2 - theta))  # unlike the cosine, zero on the equator
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])


def _cells(snapshot: Snapshot, node_count: int) -> tuple[str, Indices]:
    """Return the type of the cells, and their nodes. No cell lies across an interface."""
    r = snapshot.r
    numbers = np.arange(node_count).reshape(len(r), -1)  # by radius and angle
    rings = np.flatnonzero(np.diff(r) > _SAME_RADIUS * r[-1])
    inner = numbers[rings]
    outer = numbers[rings + 1]
    if snapshot.theta is None:
        return "line", np.hstack([inner, outer])
    corners = [inner[:, :-1], inner[:, 1:], outer[:, 1:], outer[:, :-1]]
    return "quad", np.stack(corners, axis=-1).reshape(-1, 4)


def _write_vtu(snapshot: Snapshot, path: Path) -> None:
    import meshio

    points = _points(snapshot)
    data = {name: np.ravel(values) for name, values in snapshot.fields.items()}
    meshio.write(path, meshio.Mesh(points, [_cells(snapshot, len(points))], point_data=data))


def _columns(snapshot: Snapshot) -> dict[str, Array]:
    """Return the coordinates and the fields, each with one value for every node."""
    columns = {"r": snapshot.r[:, None]}
    if snapshot.theta is not None:
        columns["theta_deg"] = np.degrees(snapshot.theta)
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
