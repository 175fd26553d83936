"""A sphere or a hemisphere whose data use the azimuth."""

import math

import numpy as np
import pytest

from shellheat import analytic
from shellheat.problem import Boundary, Exact, InputError, Layer, Problem, support
from shellheat.problem.input.writing import plain_case

SURFACE = "sin(theta)**2*cos(azimuth)"


def ball(shape="sphere", exact=None, **layer):
    """With k = 1, 2 and 8, r^3 times the surface temperature satisfies the heat equation."""
    layer = layer or {"k_radial": 1, "k_polar": 2, "k_azimuthal": 8}
    outer = Boundary(temperature=SURFACE)
    return Problem(shape=shape, layers=[Layer(1.0, **layer)], outer=outer, exact=exact)


@pytest.mark.parametrize(("shape", "share"), [("sphere", 1), ("hemisphere", 0.5)])
def test_volume_and_areas(shape, share):
    geometry = ball(shape).geometry
    assert geometry.names == ("r", "theta", "azimuth")
    edges = [np.linspace(c.low, c.high, 3) for c in geometry.coordinates]
    assert geometry.quadrature(edges, 10)[1].sum() == pytest.approx(share * 4 * math.pi / 3)
    areas = {side.name: geometry.side_area(side) for side in geometry.sides}
    assert areas["outer"] == pytest.approx(share * 4 * math.pi)
    assert areas.get("base", math.pi) == pytest.approx(math.pi)


def test_the_azimuth_runs_from_x_towards_y():
    geometry = ball().geometry
    place = np.array(2.0), np.array(math.pi / 2), np.array([0, math.pi / 2, 4.0])
    points = geometry.to_cartesian(place)
    assert points[:2] == pytest.approx(np.array([[2, 0, 0], [0, 2, 0]]))
    assert geometry.from_cartesian(points)[2] == pytest.approx(place[2])


def test_k_azimuthal_is_k_polar_by_default():
    assert ball(k_radial=1, k_polar=3).shells[0].material.conductivities == (1, 3, 3)
    wound = ball(k11=11, k22=1, fibre_angle=30).shells[0].material.conductivities
    assert wound == pytest.approx((1, 3.5, 8.5))


def test_a_solver_is_told_the_hoop_conductivity_of_wound_fibres():
    (layer,) = plain_case(ball(k11=9, k22=1, fibre_angle=30))["layers"]
    assert layer == pytest.approx({"thickness": 1, "k_radial": 1, "k_polar": 3, "k_azimuthal": 7})


def test_a_point_needs_its_azimuth_except_on_the_axis():
    with pytest.raises(InputError, match="give azimuth too"):
        ball().locate(0.5, 1.0)
    assert len(ball().locate(0.5, [0.0, math.pi])) == len(ball().locate(0.0, 1.0)) == 3


def test_a_method_for_the_azimuth_of_a_cylinder_refuses_that_of_a_sphere():
    keys = support.BODIES | support.STACK | support.K_BY_DIRECTION | support.FACES
    with pytest.raises(InputError, match="a sphere whose data vary with the azimuth"):
        support.Support("a method", keys | support.FACES_ALONG).require(ball())


def test_a_closed_form_in_three_coordinates():
    solution = analytic.solve(ball(exact=Exact(f"r**3*{SURFACE}")))
    r, sin, cos = 0.5, math.sin(1.0), math.cos(1.0)
    expected = (
        -3 * r**2 * sin**2 * math.cos(2.0),
        -2 * r**2 * 2 * sin * cos * math.cos(2.0),
        8 * r**2 * sin * math.sin(2.0),
    )
    assert solution.flux(r, 1.0, azimuth=2.0) == pytest.approx(expected)
    assert solution.heat_rates()["outer"] == pytest.approx(0, abs=1e-12)
    hottest = solution.extremes().max
    assert (hottest.T, hottest.r, hottest.theta) == pytest.approx((1, 1, math.pi / 2), abs=1e-5)
    assert math.cos(hottest.azimuth) == pytest.approx(1)


def test_a_closed_form_with_hoop_and_meridian_swapped_is_refused():
    swapped = ball(exact=Exact(f"r**3*{SURFACE}"), k_radial=1, k_polar=8, k_azimuthal=2)
    with pytest.raises(InputError, match="does not satisfy the heat equation"):
        analytic.solve(swapped)
