"""Plates, finite cylinders, long cylinders all round, and sectors: as cases, and at corners."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from shellheat.problem import Boundary, InputError, Layer, Problem, Transient, load_case
from shellheat.problem.extremes import find_extremes
from shellheat.problem.input.casefile import case_from_dict, case_to_dict
from shellheat.problem.input.writing import plain_case
from shellheat.problem.smoothness.roughness import edges_along, singularities
from shellheat.problem.support import features
from shellheat.studies.coordinates import read_point

PLATE = {"shape": "wall", "height": 2}
CAN = {"shape": "cylinder", "height": 2}
PIPE = {"shape": "cylinder", "inner_radius": 1}
WEDGE = {"shape": "cylinder", "sector": 90}
ONE = Layer(1, k=1)


def body(geometry, *layers, **keys):
    return Problem(layers=layers or [ONE], **geometry | keys)


def held(temperature):
    return Boundary(temperature=temperature)


def film(ambient, h=2):
    return Boundary(h=h, ambient=ambient)


@pytest.mark.parametrize(
    ("geometry", "along", "unit", "k"),
    [
        (PLATE, "y", "W/m", 4),
        (CAN, "z", "W", 4),
        (PIPE, "azimuth", "W/m", 8),
        (WEDGE, "azimuth", "W/m", 8),
    ],
)
def test_each_body_has_its_coordinate_and_its_conductivity(geometry, along, unit, k):
    ply = Layer(1, k11=10, k22=2, fibre_angle=30)
    problem = body(geometry, ply, outer=held(f"sin({along})"))
    assert (problem.geometry.names, problem.rate_unit) == (("r", along), unit)
    assert case_from_dict(case_to_dict(problem)) == problem
    for own in (problem, case_from_dict(plain_case(problem))):
        assert own.shells[0].material.conductivities == pytest.approx((2, k))


def test_tilted_fibres_conduct_round_the_axis_as_across_themselves():
    ply = Layer(1, k11=10, k22=2, fibre_angle=30, fibre_model="tilted")
    assert body(WEDGE, ply).shells[0].material.conductivities == pytest.approx((8, 2))


@pytest.mark.parametrize(
    ("geometry", "keys", "words"),
    [
        (CAN, {"outer": held("azimuth")}, "both z and azimuth"),
        (CAN, {"sector": 90}, "both z and azimuth"),
        (PLATE, {"outer": held("azimuth")}, "nothing varies with azimuth in a plate"),
        ({"shape": "sphere"}, {"height": 1}, "only a wall or a cylinder has one"),
        (PLATE, {"sector": 1}, "only a cylinder has one"),
        (PIPE, {"sector": 400}, "must not be above 360"),
        (PIPE, {"top": held(1)}, "with a height has a top"),
        (PIPE, {"outer": held("z")}, "give it a height"),
        (PIPE, {"outer": held("theta")}, "is called azimuth"),
        (PLATE, {"outer": held("z")}, "its layers run along y"),
        (PLATE, {"top": held({"y": [0, 2], "values": [1, 2]})}, "constant on this face"),
        (PLATE, {"top": held({"x": [0, 0.5], "values": [1, 2]})}, "must cover 0 to 1"),
        (PLATE, {"top": film(0, "x - 0.5")}, "must not be negative"),
        ({"shape": "hemisphere"}, {"base": held(lambda s: s)}, "constant on this face"),
    ],
)
def test_what_does_not_fit_the_body_is_refused(geometry, keys, words):
    with pytest.raises(InputError, match=words):
        body(geometry, **keys)


def test_a_conductivity_for_another_direction_is_refused():
    with pytest.raises(InputError, match="a finite cylinder needs k_radial and k_axial"):
        body(CAN, Layer(1, k_radial=1, k_polar=2))
    with pytest.raises(InputError, match="a plate needs k_x and k_y"):
        body(PLATE, Layer(1, k_radial=1, k_axial=2))


def test_a_face_may_use_the_coordinate_that_is_constant_on_it():
    everywhere = held("x**2 - y**2")
    plate = body(PLATE, outer=everywhere, top=everywhere)
    _, outer, _, top = plate.boundaries
    assert (outer.temperature(y=3), top.temperature(r=3)) == (-8, 5)
    assert "top.temperature(y)" not in {feature.name for feature in features(plate)}


def test_unnamed_arguments_and_bare_pairs_follow_the_body():
    layer = Layer(1, k=1, generation=lambda z: z)
    assert body(CAN, layer).shells[0].source.variables == {"z"}
    assert body(PIPE, layer).shells[0].source.variables == {"r"}
    pairs = held([[0, 1], [180, 3], [360, 1]])
    assert body(PIPE, outer=pairs).faces[1].temperature(azimuth=math.pi / 2) == 2
    stored = Layer(1, k=1, density=1, specific_heat=1)
    with pytest.raises(InputError, match="for a table over time"):
        body(PIPE, stored, outer=pairs, transient=Transient(0, [360]))


@pytest.mark.parametrize(
    ("geometry", "header", "variable"),
    [
        ("shape = 'wall'\nheight = 1", "y (m),q", "y"),
        ("shape = 'cylinder'\nheight = 1", "q,z", "z"),
        ("shape = 'cylinder'\nheight = 1", "Height [m],q", "z"),
        ("shape = 'cylinder'\nsector = 1", "angle (deg),q", "azimuth"),
        ("shape = 'cylinder'\nheight = 1", "position (m),q", None),
    ],
)
def test_a_header_names_the_coordinate(tmp_path, geometry, header, variable):
    (tmp_path / "q.csv").write_text(f"{header}\n0,0\n1,1\n")
    path = tmp_path / "case.toml"
    path.write_text(f"[geometry]\n{geometry}\n[[layers]]\nthickness=1\nk=1\n[outer]\nflux='q.csv'")
    if variable is None:
        with pytest.raises(InputError, match="across the layers or along them"):
            load_case(path)
    else:
        assert load_case(path).outer.flux.variables == {variable}


def test_columns_called_x_and_y_are_bare_pairs_in_a_sphere(tmp_path):
    (tmp_path / "q.csv").write_text("x,y\n0,0\n180,1\n")
    case = {"geometry": {"shape": "sphere"}, "layers": [{"thickness": 1, "k": 1}]}
    problem = case_from_dict(case | {"outer": {"flux": "q.csv"}}, tmp_path)
    assert problem.outer.flux.variables == {"theta"}


def test_points_go_by_keyword():
    plate = body(PLATE, top=held(1))
    assert plate.locate(x=0.5, y=2) == plate.locate(0.5, y=2) == (0.5, 2)
    assert read_point("x=0.5,y=2", plate) == read_point("0.5,2", plate)
    for arguments, words in [
        ({"r": 0.5}, "give y too"),
        ({"r": 0.5, "theta": 1}, "give y= by keyword"),
        ({"r": 0.5, "y": 0, "z": 1}, "no coordinate z"),
        ({"x": 2, "y": 0}, "runs from x = 0 to 1 m"),
    ]:
        with pytest.raises(InputError, match=words):
            plate.locate(**arguments)
    pipe = body(PIPE, outer=held("sin(azimuth)"))
    assert pipe.locate(**read_point("r=2,azimuth=-90", pipe).keywords) == (2, 1.5 * math.pi)
    assert [q.shape for q in body(PIPE).locate(2, [0, 1])] == [(2,)]


def test_an_extreme_is_found_just_before_the_seam():
    pipe = body(PIPE, outer=held("cos(azimuth)"))
    hottest = find_extremes(pipe, lambda r, angle: r * np.cos(angle + 0.01)).max
    assert hottest.place == pytest.approx({"r": 2, "azimuth": 2 * math.pi - 0.01}, abs=1e-5)
    assert hottest.azimuth == hottest.place["azimuth"]
    assert list(asdict(hottest)) == ["T", "r", "theta"]


def exponents(problem):
    found = {}
    for point in singularities(problem):
        where = (point.r, point.along and round(point.along, 3))
        found[where] = min(point.exponent, found.get(where, math.inf))
    return found


def test_the_corners_of_a_plate():
    # Held at 100 and cooled to 0, a corner's flux is infinite. Two films to one fluid agree.
    assert exponents(body(PLATE, bottom=held(100), outer=film(0), top=film(0, 5))) == {(1, 0): 1}
    assert exponents(body(PLATE, bottom=held(1), outer=held(0))) == {(1, 0): 0}
    assert exponents(body(PLATE, top=film(1), outer=film(0))) == {(1, 2): 2}
    assert exponents(body(PLATE, top=held("x"), outer=film(1))) == {(0, 2): 1, (1, 2): 1}
    assert exponents(body(PLATE, top=held("x**2"), outer=held(1))) == {(1, 2): 2}
    assert exponents(body(PLATE, top=held("sqrt(x)")))[0, 2] == 0.5
    band = body(PLATE, top=Boundary(flux="x < 0.25"), bottom=held(0))
    assert exponents(band) == {(0.25, 2): 1}
    assert edges_along(band, 0) == pytest.approx([0, 0.25, 1])


@pytest.mark.parametrize("holds", [(True, True), (True, False), (False, True), (False, False)])
@pytest.mark.parametrize(
    ("geometry", "side", "T", "q_outer", "q_side"),
    [
        (PLATE, "top", "300 + exp(x)*sin(y)", "exp(x)*sin(y)", "exp(x)*cos(y)"),
        (CAN, "top", "r**2*z - 2*z**3/3", "2*r*z", "r**2 - 2*z**2"),
        (
            PIPE | {"sector": 70},
            "end",
            "r**3*sin(3*azimuth)",
            "12*sin(3*azimuth)",
            "3*r**2*cos(3*azimuth)",
        ),
    ],
)
def test_the_data_of_a_smooth_field_agree_in_a_corner(geometry, side, T, q_outer, q_side, holds):
    faces = {
        name: held(T) if own else film(f"{T} + ({q})/2")
        for name, q, own in zip(("outer", side), (q_outer, q_side), holds, strict=True)
    }
    problem = body(geometry, **faces)
    corner = tuple(round(c.high, 3) for c in problem.geometry.coordinates)
    if side == "end" and not any(holds):  # on a curved face, it depends on T, which is not known
        assert exponents(problem)[corner] == 2
    else:
        assert corner not in exponents(problem)


def test_an_interface_that_ends_on_a_film():
    def lined(k_y):
        return body(PLATE, ONE, Layer(1, k_x=5, k_y=k_y), top=film(0), bottom=held(1))

    assert exponents(lined(3)) == {(1, 2): 1}
    assert exponents(lined(1)) == {}


def test_a_chequerboard_has_kelloggs_exponent():
    high = 161.4476387975881  # Kellogg's ratio for the exponent 0.1
    layers = [Layer(1, k=1, k_factor=f"where(y {sign} 1, {high}, 1)") for sign in "<>"]
    assert exponents(body(PLATE, *layers, top=held(0))) == {(1, 1): pytest.approx(0.1)}


def test_an_apex_an_axis_and_a_seam():
    heated = {"outer": Boundary(flux="sin(azimuth/3)**2"), "start": held(0)}
    assert exponents(body(WEDGE, sector=270, **heated))[0, None] == pytest.approx(1 / 3)
    assert exponents(body(WEDGE, sector=270, end=held(0), **heated))[0, None] == pytest.approx(
        2 / 3
    )
    assert exponents(body(WEDGE, start=held(0), end=held(1)))[0, None] == 0
    assert (0, None) not in exponents(body(WEDGE, **heated))
    rod = body(
        {"shape": "cylinder"}, Layer(1, k_radial=4, k_azimuthal=1), outer=held("cos(azimuth)")
    )
    assert exponents(rod) == {(0, None): 0.5}
    assert exponents(body(PIPE, outer=held("azimuth"))) == {(2, 0): 0}
    assert [p.dimension for p in singularities(body(CAN, top=held("r*(2 - r)")))] == [3]
