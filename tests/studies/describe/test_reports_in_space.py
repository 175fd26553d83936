"""Reports of a field in three coordinates put each value at its place."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest

from shellheat import analytic, studies
from shellheat.problem import Boundary, Exact, Layer, Problem, Transient
from shellheat.reports.fields import write_fields
from shellheat.reports.maps import draw_maps
from shellheat.studies.convergence.error_map import ErrorMap
from shellheat.studies.convergence.sampled import Samples
from shellheat.studies.describe import field, space

SLOPE = np.array([-30.0, -30.0, 0.0])  # K/m, so that the hottest meridian is at 225 degrees
LINEAR = "300 - 30*r*sin(theta)*(cos(azimuth) + sin(azimuth))"


def body(shape="sphere", inner=0.5, rise=0):
    """T = 300 + SLOPE . (x, y, z), and it rises by so many K/s."""
    T = f"{LINEAR} + {rise}*t" if rise else LINEAR
    return Problem(
        shape=shape,
        inner_radius=inner,
        layers=[Layer(1 - inner, k=2, density=1, specific_heat=1, generation=rise)],
        inner=Boundary(temperature=T) if inner else None,
        outer=Boundary(temperature=T),
        transient=Transient(LINEAR, [1, 4]) if rise else None,
        exact=Exact(T),
    )


def exact(r, theta, azimuth):
    return 300 + r * np.sin(theta) * (SLOPE[0] * np.cos(azimuth) + SLOPE[1] * np.sin(azimuth))


@pytest.mark.parametrize("shape", ["sphere", "hemisphere"])
def test_maps_and_slices_show_what_their_labels_say(shape):
    surface, slices = field.contours(analytic.solve(body(shape)))
    for panel, (name, r) in zip(surface.panels, [("outer", 1), ("inner", 0.5)], strict=True):
        assert name in panel.title
        assert panel.values == pytest.approx(exact(r, panel.theta[:, None], panel.azimuth))
    upright, level = slices.panels
    assert "azimuth 225°" in upright.horizontal
    for panel, slope in ((upright, [np.hypot(30, 30), 0, 0]), (level, SLOPE)):
        drawn = panel.geometry.to_cartesian((panel.r[:, None], panel.along))
        assert panel.values == pytest.approx(300 + drawn @ slope)
    assert draw_maps(surface).axes[0].get_ylim() == (180 if shape == "sphere" else 90, 0)
    assert draw_maps(slices).axes[0].get_xlabel() == upright.horizontal


def test_the_slice_through_the_axis_has_z_up():
    T = f"{LINEAR} + 7*r*cos(theta)"
    ball = Problem(
        layers=[Layer(1, k=1)], outer=Boundary(temperature=T), exact=Exact(T), shape="sphere"
    )
    panel = field.contours(analytic.solve(ball))[1].panels[0]
    drawn = panel.geometry.to_cartesian((panel.r[:, None], panel.along))
    assert panel.values == pytest.approx(300 + drawn @ [np.hypot(30, 30), 7, 0])


def test_a_base_at_one_temperature_gives_way_to_a_cone():
    T = "300 + 10*r**2*sin(2*theta)*cos(azimuth)"
    dome = Problem(
        shape="hemisphere",
        layers=[Layer(1, k=1)],
        outer=Boundary(temperature=T),
        base=Boundary(temperature=300),
        exact=Exact(T),
    )
    panel = field.contours(analytic.solve(dome))[1].panels[1]
    assert panel.title.endswith("cone θ = 45°")
    assert panel.values == pytest.approx(300 + 10 * panel.r[:, None] ** 2 * np.cos(panel.along))


def test_the_cutaway_opens_along_the_hottest_meridian():
    cutaway = field.cutaway(analytic.solve(body()))
    shown = cutaway.field
    assert "from the azimuth 225°" in cutaway.caption
    assert np.degrees(shown.azimuth[[0, -1]]) % 360 == pytest.approx([315, 225])
    assert shown.values == pytest.approx(exact(*np.ix_(shown.r, shown.along, shown.azimuth)))


@pytest.mark.parametrize(
    ("shape", "inner", "share"), [("sphere", 0, 1), ("hemisphere", 0.5, 7 / 16)]
)
def test_the_field_files_fill_the_body(tmp_path, shape, inner, share):
    pyvista = pytest.importorskip("pyvista")
    write_fields(field.snapshots(analytic.solve(body(shape, inner))), tmp_path)
    mesh = meshio.read(tmp_path / "field.vtu")
    assert mesh.point_data["T_reference"] == pytest.approx(300 + mesh.points @ SLOPE)
    volumes = pyvista.from_meshio(mesh).compute_cell_sizes()["Volume"]
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(share * 4 * np.pi / 3, rel=1e-2)

    path = tmp_path / "field.csv"
    names = path.read_text().partition("\n")[0].split(",")
    table = dict(zip(names, np.loadtxt(path, delimiter=",", skiprows=1)[::97].T, strict=True))
    azimuth = np.radians(table["azimuth_deg"])
    T = exact(table["r"], np.radians(table["theta_deg"]), azimuth)
    assert table["T_reference"] == pytest.approx(T)
    eastward = -2 * (SLOPE[1] * np.cos(azimuth) - SLOPE[0] * np.sin(azimuth))
    assert table["q_azimuth"] == pytest.approx(eastward, abs=1e-2)


def test_tables_and_curves_of_a_transient_give_the_azimuth():
    document = studies.Summary(analytic.solve(body("hemisphere", rise=2))).document()
    hottest = document.record["results"][1]["max"]
    expected = {"T": 308 + np.hypot(30, 30), "r": 1, "theta": 90, "azimuth": 225}
    assert hottest == pytest.approx(expected, rel=1e-4)
    shown = {getattr(e, "name", ""): e for own in document.sections for e in own.elements}
    assert shown["extremes"].columns[-1] == "at azimuth (°)"
    assert shown["layers"].columns[-1] == "k azimuthal (W/(m K))"
    first = shown["histories"].curves[0]
    assert first.label == "r = 1 m, θ = 90°, azimuth = 225°"
    assert first.y == pytest.approx(300 + np.hypot(30, 30) + 2 * first.x)
    assert "r = 1 m, θ = 90°" in shown["profiles-azimuth"].caption
    last = shown["profiles-azimuth"].curves[-1]
    assert last.y == pytest.approx(exact(1, np.pi / 2, np.radians(last.x)) + 8)


def test_eval_takes_the_azimuth(cli):
    Path("ball.toml").write_text(
        '[geometry]\nshape = "sphere"\n[[layers]]\nthickness = 1\nk = 2\n'
        f'[outer]\ntemperature = "{LINEAR}"\n[exact]\ntemperature = "{LINEAR}"\n'
    )
    (row,) = json.loads(cli("eval", "ball.toml", "--at", "0.5,90,90", "--json")[1])["points"]
    assert (row["azimuth"], row["T"], row["q_azimuth"]) == pytest.approx((90, 285, -60))
    code, _, error = cli("eval", "ball.toml", "--at", "0.5,90")
    assert (code, "add azimuth" in error) == (2, True)


def errors_at(r, theta, azimuth, error):
    problem = body()
    place = tuple(np.broadcast_arrays(r, theta, azimuth))
    errors = ErrorMap(problem.geometry, problem.radii, 10_000)
    errors.add(Samples(place, error, np.ones(())), error)
    return errors


def test_an_error_shows_where_it_lies():
    errors = errors_at([0.6, 0.9], [0.5, 2.0], [4.0, 1.0], np.array([1e-3, -2.0]))
    surface, section = space.flattened(errors.patches("mesh"))
    for values, lines, place in [
        (surface.values, (surface.theta, surface.azimuth), (2.0, 1.0)),
        (section.values, (section.r, section.along), (0.9, 2.0)),
    ]:
        cell = tuple(np.searchsorted(line, q) - 1 for line, q in zip(lines, place, strict=True))
        assert (values[cell], np.isfinite(values).sum()) == (2, 2)


@pytest.mark.parametrize(
    ("theta", "azimuth", "one_line"),
    [(1, [1, 2], False), (0, [1, 2], True), (1, [0, 6.283185], True)],
)
def test_points_on_one_parallel_are_no_profile(theta, azimuth, one_line):
    profile = errors_at([0.6, 0.9], theta, azimuth, np.ones(2)).profile()
    assert (profile is not None) == one_line
