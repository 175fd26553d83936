"""Sampled fields as CSV, and as VTU for ParaView."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..studies.describe.elements import Snapshot


def _write_vtu(snapshot: Snapshot, path: Path) -> None:
    """x is the distance from the axis and y runs along it. A line of points lies along x."""
    import meshio

    theta = np.array([np.pi / 2]) if snapshot.theta is None else snapshot.theta
    r, node = snapshot.r[:, None], np.arange(len(snapshot.r) * len(theta)).reshape(-1, len(theta))
    x, y = r * np.sin(theta), r * np.sin(np.pi / 2 - theta)
    rings = np.flatnonzero(np.diff(snapshot.r) > 1e-12 * snapshot.r[-1])  # not across an interface
    inner, outer = node[rings], node[rings + 1]
    cells = ("line", np.hstack([inner, outer]))
    if snapshot.theta is not None:
        corners = [inner[:, :-1], inner[:, 1:], outer[:, 1:], outer[:, :-1]]
        cells = ("quad", np.stack(corners, axis=-1).reshape(-1, 4))
    points = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    data = {name: np.ravel(values) for name, values in snapshot.fields.items()}
    meshio.write(path, meshio.Mesh(points, [cells], point_data=data))


def _columns(snapshot: Snapshot) -> dict[str, np.ndarray]:
    place = {"r": snapshot.r[:, None]}
    place |= {} if snapshot.theta is None else {"theta_deg": np.degrees(snapshot.theta)}
    place |= {} if snapshot.t is None else {"t": np.array(snapshot.t)}
    columns = place | dict(snapshot.fields)
    return dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))


def write_fields(snapshots: Sequence[Snapshot], folder: Path) -> None:
    """Write field.csv, and field.vtu or, for a transient, field.pvd with a VTU file per time."""
    tables = [_columns(snapshot) for snapshot in snapshots]
    rows = np.vstack([np.column_stack([x.ravel() for x in table.values()]) for table in tables])
    np.savetxt(folder / "field.csv", rows, "%.12g", ",", header=",".join(tables[0]), comments="")
    if snapshots[0].t is None:
        _write_vtu(snapshots[0], folder / "field.vtu")
        return
    entries = []
    for index, snapshot in enumerate(snapshots):
        _write_vtu(snapshot, folder / f"field-{index:04d}.vtu")
        entries.append(f'    <DataSet timestep="{snapshot.t}" file="field-{index:04d}.vtu"/>\n')
    (folder / "field.pvd").write_text(
        '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n  <Collection>\n'
        + "".join(entries)
        + "  </Collection>\n</VTKFile>\n"
    )
