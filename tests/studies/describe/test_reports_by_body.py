"""What users read of plates, finite cylinders, pipes and sectors, against closed forms."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import i0, i1, k0, k1
from support import held, slab, varied

from shellheat import analytic, studies
from shellheat.problem import Boundary
from shellheat.studies.describe.elements import Cutaway, Maps, Plot, Table

K = 15.0  # of all the rungs
WAVE = np.pi / 0.24  # the rungs `plate` and `axial` have a quarter of a sine over their height


def plate(x, y):
    """Return T and the two components of the flux."""
    u, slope = np.array([np.sinh(WAVE * x), WAVE * np.cosh(WAVE * x)]) / np.sinh(WAVE * 0.08)
    return separated(u, slope, np.sin(WAVE * y), WAVE * np.cos(WAVE * y))


def axial(r, z):
    def radial(r):
        return i0(WAVE * r) / i0(WAVE * 0.04) - k0(WAVE * r) / k0(WAVE * 0.04)

    slope = WAVE * (i1(WAVE * r) / i0(WAVE * 0.04) + k1(WAVE * r) / k0(WAVE * 0.04))
    u, slope = np.array([radial(r), slope]) / radial(0.12)
    return separated(u, slope, np.sin(WAVE * z), WAVE * np.cos(WAVE * z))


def sector(r, degrees):
    phase, depth = 1.2 * np.radians(degrees), 1.2 * np.log(r / 0.04)
    u, slope = np.array([np.sinh(depth), 1.2 / r * np.cosh(depth)]) / np.sinh(1.2 * np.log(3))
    return separated(u, slope, np.sin(phase), 1.2 / r * np.cos(phase))


def separated(u, slope, along, slope_along):
    return 300 + 400 * u * along, -400 * K * slope * along, -400 * K * u * slope_along


# By rung: the field, the keys of its coordinates, and its hottest point.
BODIES = {
    "plate": (plate, ("x", "y"), (0.08, 0.12)),
    "axial": (axial, ("r", "z"), (0.12, 0.12)),
    "sector": (sector, ("r", "azimuth"), (0.12, 75.0)),
}


def by_name(document):
    elements = [element for section in document.sections for element in section.elements]
    return {own.name: own for own in elements if isinstance(own, Table | Plot | Maps | Cutaway)}


def summary(problem):
    return studies.Summary(analytic.solve(problem)).document()


@pytest.mark.parametrize("options", [(), ("--fem",)])
@pytest.mark.parametrize("name", BODIES)
def test_eval_names_each_coordinate_and_component(cli, name, options):
    field, keys, hottest = BODIES[name]
    point = dict(zip(keys, (0.06, 0.4 * hottest[1]), strict=True))
    command = ["eval", name, "--at", ",".join(f"{key}={q}" for key, q in point.items()), *options]
    (row,) = json.loads(cli(*command, "--json")[1])["points"]
    T, *flux = field(*point.values())
    assert {key: row[key] for key in keys} == pytest.approx(point)
    assert abs(row["T"] - T) <= row["error_estimate"] + 1e-11 < 1e-2
    assert [row[f"q_{key}"] for key in keys] == pytest.approx(flux, rel=1e-3)
    assert not {"theta", "q_theta"} & set(row)
    assert all(f"q_{key} (W/m2)" in cli(*command)[1] for key in keys)


@pytest.mark.slow
@pytest.mark.parametrize("name", BODIES)
def test_the_files_of_solve_hold_the_field_and_grade_as_it(cli, name):
    field, keys, hottest = BODIES[name]
    assert cli("solve", name, "--out", "out")[0] == 0
    table = np.genfromtxt("out/field.csv", delimiter=",", names=True)
    T, *flux = field(*(table[column] for column in table.dtype.names[:2]))
    assert table["T_reference"] == pytest.approx(T, abs=1e-4)
    for key, q in zip(keys, flux, strict=True):
        assert table[f"q_{key}"] == pytest.approx(q, abs=1e-4 * np.abs(flux).max())

    (result,) = json.loads(Path("out/result.json").read_text())["results"]
    expected = {"T": 700, **dict(zip(keys, hottest, strict=True))}
    assert result["max"] == pytest.approx(expected, rel=1e-4)

    # Within its cells, the VTU file adds an error of h^2 T'' / 8: (2 mm)^2 2e5 K/m^2 / 8.
    for file, bound in (("out/field.csv", 1e-6), ("out/field.vtu", 0.1)):
        graded = studies.grade(studies.case(name), [file], field="T_reference")
        assert graded.levels[0].max < bound
    errors = by_name(graded.document())["error"]
    assert errors.panels[0].along[-1] == graded.reference.problem.geometry.coordinates[1].high


@pytest.mark.parametrize("name", BODIES)
def test_each_profile_of_verify_runs_where_its_label_says(name):
    field, keys, _ = BODIES[name]
    shown = by_name(studies.verify(studies.case(name)).document())
    for axis, plot in enumerate([shown["profiles"], shown[f"profiles-{keys[1]}"]]):
        assert plot.x_label.startswith(keys[axis])
        assert len(plot.curves) >= 6
        for line, marks in zip(plot.curves[::2], plot.curves[1::2], strict=True):
            key, _, station = line.label.rstrip("m° ").split()
            assert key == keys[1 - axis]
            for curve, tolerance in ((line, 1e-4), (marks, 0.05)):
                place = [curve.x, float(station)] if axis == 0 else [float(station), curve.x]
                assert curve.y == pytest.approx(field(*place)[0], abs=tolerance)
    assert shown["mesh"].panels[0].geometry == studies.case(name).geometry
    assert 0 < shown["error"].panels[0].values.max() < 0.05


@pytest.mark.parametrize(
    ("name", "columns", "revolved"),
    [
        ("plate-orthotropy", ["to x (m)", "k x (W/(m K))", "k y (W/(m K))"], False),
        ("axial-orthotropy", ["to r (m)", "k radial (W/(m K))", "k axial (W/(m K))"], True),
        (
            "azimuthal-orthotropy",
            ["to r (m)", "k radial (W/(m K))", "k azimuthal (W/(m K))"],
            False,
        ),
    ],
)
def test_the_layers_show_the_conductivity_along_each_coordinate(name, columns, revolved):
    shown = by_name(summary(studies.case(name)))
    assert (shown["layers"].columns[2:], shown["layers"].rows[0][3:]) == (columns, (15, 40))
    assert ("cutaway" in shown) == revolved


def test_histories_avoid_held_faces():
    curves = by_name(summary(studies.case("transient-plate")))["histories"].curves
    assert [own.label for own in curves] == ["x = 0.04 m, y = 0.06 m", "x = 0.04 m, y = 0.12 m"]
    rate = K / (7500 * 480) * ((np.pi / 0.08) ** 2 + WAVE**2)
    for curve, start in zip(curves, (400 * np.sin(np.pi / 4), 400), strict=True):
        assert curve.y == pytest.approx(300 + start * np.exp(-rate * curve.x), abs=0.05)


@pytest.mark.parametrize(
    "name", ["graded-layer", "nonlinear-film", "self-heating", "side-film", "varying-capacity"]
)
def test_what_needs_constant_materials_is_left_out(name):
    assert not {"resistances", "eigenvalues"} & set(summary(studies.case(name)).record)


def test_a_critical_radius_needs_a_constant_k():
    plain = summary(studies.case("film")).record["resistances"]
    assert plain["critical_radius"] == pytest.approx(K / float(studies.case("film").outer.h()))
    assert "critical_radius" not in summary(varied("film", {"beta": 1e-3})).record["resistances"]


def test_time_constants_count_a_source_that_is_linear_in_temperature():
    wall = slab(held(0), held(0), initial="sin(pi*x)", generation="-3*T")
    assert summary(wall).record["eigenvalues"][0]["rate"] == pytest.approx(np.pi**2 + 3)


def test_the_slowest_mode_of_a_plate_adds_the_rates_along_x_and_y():
    modes = by_name(summary(studies.case("transient-plate")))["eigenvalues"]
    assert modes.columns[0] == "order along y"
    assert modes.rows[0][2] == pytest.approx(K / (7500 * 480) * ((np.pi / 0.08) ** 2 + WAVE**2))


def test_a_plate_that_is_uniform_along_its_height_is_reported_by_x():
    wall = slab(held(300), Boundary(h=1, ambient=400))
    shown = by_name(summary(replace(wall, height=2.0)))
    assert "profiles-y" not in shown
    assert shown["extremes"].columns[-1] == "at x (m)"
    assert {face: rate for face, rate, _ in shown["heat-rates"].rows}["outer"] == pytest.approx(
        2 * 50
    )


@pytest.mark.parametrize("name", BODIES)
def test_a_sweep_records_everything_on_each_body(name):
    field, _, hottest = BODIES[name]
    point = [0.06, hottest[1] / 2]
    record = {"probes": [point], "extremes": True, "heat_rates": True, "fem_errors": True}
    coarse, fine = studies.study(
        {"case": name, "sweep": {"level": [1, 2]}, "record": record}, jobs=1
    ).rows
    (probe,) = (value for column, value in fine.items() if column.startswith("T at"))
    assert (probe, fine["max T (K)"]) == pytest.approx((field(*point)[0], 700))
    rates = [value for column, value in fine.items() if "heat rate" in column]
    assert (len(rates), sum(rates)) == (3, pytest.approx(0, abs=1e-6 * max(rates)))
    assert coarse["L2 error (K)"] / fine["L2 error (K)"] == pytest.approx(8, rel=0.1)
