"""Maps and field files place a field where it lies in the body, whatever the coordinates."""

import meshio
import numpy as np
import pytest

from shellheat.problem.geometry import VARIANTS
from shellheat.problem.geometry.sphere import Hemisphere
from shellheat.reports.fields import write_fields
from shellheat.reports.maps import draw_maps
from shellheat.reports.section import view_of
from shellheat.studies.describe.elements import FieldMap, Maps, Snapshot

PLATE, CYLINDER = VARIANTS["wall", "height"], VARIANTS["cylinder", "height"]
RING, SECTOR = VARIANTS["cylinder", "azimuth"], VARIANTS["cylinder", "sector"]


def grid(geometry):
    return [np.linspace(own.low, own.high, 121) for own in geometry.coordinates]


def panel(geometry, kind="temperature"):
    """Return the axes of a map of a two-layered body, laid out."""
    r, along = grid(geometry)
    values = 300 + np.add.outer(r, along)
    if kind != "temperature":
        values = values[1:, 1:]
    maps = Maps("map", "", [FieldMap("T", geometry, r, along, values)], r[[0, 40, -1]], kind)
    figure = draw_maps(maps)
    figure.draw_without_rendering()
    return figure.axes[0]


@pytest.mark.parametrize(
    ("geometry", "header", "to_plane", "area"),
    [
        (PLATE(0, 2, 3), ("x", "y"), lambda r, y: (r, y), 6),
        (CYLINDER(1, 2, 3), ("r", "z"), lambda r, z: (r, z), 3),
        (RING(1, 2), ("r", "azimuth_deg"), lambda r, a: (r * np.cos(a), r * np.sin(a)), 3 * np.pi),
        (
            SECTOR(0, 2, 270),
            ("r", "azimuth_deg"),
            lambda r, a: (r * np.cos(a), r * np.sin(a)),
            3 * np.pi,
        ),
        (
            Hemisphere(0, 2),
            ("r", "theta_deg"),
            lambda r, a: (r * np.sin(a), r * np.cos(a)),
            np.pi,
        ),
    ],
)
def test_field_files_hold_each_value_at_its_place(tmp_path, geometry, header, to_plane, area):
    r, along = grid(geometry)
    x, y = to_plane(r[:, None], along)
    write_fields([Snapshot(None, geometry, r, along, {"T": x + 10 * y})], tmp_path)

    mesh = meshio.read(tmp_path / "field.vtu")
    assert mesh.point_data["T"] == pytest.approx(mesh.points @ [1, 10, 0])
    x, y, _ = mesh.points[mesh.cells_dict["quad"]].T
    signed_areas = (x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0) / 2
    assert signed_areas.min() > 0
    assert signed_areas.sum() == pytest.approx(area, rel=1e-3)

    table = np.genfromtxt(tmp_path / "field.csv", delimiter=",", names=True)
    assert table.dtype.names == (*header, "T")
    second = table[header[1]]
    x, y = to_plane(table[header[0]], np.radians(second) if "deg" in header[1] else second)
    assert table["T"] == pytest.approx(x + 10 * y, abs=1e-9)


@pytest.mark.parametrize(
    ("geometry", "note"),
    [
        (PLATE(0, 0.6, 1), None),
        (PLATE(0, 1e-3, 1), "as wide"),
        (PLATE(0, 1, 1e-3), "as high"),
        (CYLINDER(1, 1.001, 1e-3), "axis is drawn nearer"),
        (CYLINDER(0, 1e-3, 1), "as wide"),
        (RING(1, 2), None),
        (RING(1, 1.001), "as thick"),
        (SECTOR(0, 1, 0.5), "angle"),
        (SECTOR(1, 1.001, 5), "as thick"),
    ],
)
def test_a_thin_body_is_magnified_and_says_so(geometry, note):
    axes = panel(geometry)
    drawn = np.stack(view_of(geometry).positions(*grid(geometry)), axis=-1)
    inches = axes.transData.transform(drawn.reshape(-1, 2)).reshape(drawn.shape) / axes.figure.dpi
    across, along = (
        np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in (inches[:, 0], inches[-1])
    )
    assert min(across, along) > 0.25
    said = axes.figure.get_supxlabel()
    if note:
        assert note in said
    else:
        true = geometry.side_area(geometry.side("outer")) / (geometry.outer - geometry.inner)
        assert (said, along / across) == ("", pytest.approx(true, rel=1e-2))


@pytest.mark.parametrize("kind", ["temperature", "error", "layers"])
def test_a_finite_cylinder_shows_its_axis_and_its_interface(kind):
    axes = panel(CYLINDER(1, 4, 5), kind)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("r (m)", "z (m)")
    upright = {
        round(line.get_xdata()[0], 9): line.get_linestyle()
        for line in axes.lines
        if np.ptp(line.get_xdata()) == 0
    }
    assert upright == {0: "-.", 1: "-", 2: "-", 4: "-"}


def test_a_ring_has_no_seam_and_a_sector_has_its_cuts():
    def straight_lines(geometry):
        return sum(len(line.get_xdata()) == 2 for line in panel(geometry).lines)

    assert (straight_lines(RING(1, 2)), straight_lines(SECTOR(1, 2, 360))) == (0, 2)
