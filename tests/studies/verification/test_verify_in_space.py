"""The correct solver passes on bodies with three coordinates."""

import pytest
from support import held

from shellheat import reports, studies
from shellheat.problem import Boundary, Layer, Problem, Transient

X = "sin(theta)*cos(azimuth)"

pytestmark = pytest.mark.slow


def test_a_field_that_is_singular_on_the_axis_shows_its_order_on_three_levels():
    """It goes as sin(theta)^0.61 there."""
    problem = Problem(
        shape="hemisphere",
        inner_radius=0.3,
        layers=[Layer(0.06, k_radial=0.9, k_polar=8, k_azimuthal=3, beta=0.002)],
        inner=held(300),
        outer=Boundary(flux=f"1000*(1 + 0.6*{X})**2"),
    )
    result = studies.verify(problem)
    assert (result.verdict, result.expected_order, len(result.levels)) == ("pass", 3, 3)


def test_a_wound_sphere_that_is_half_sunlit_on_a_slanted_axis():
    result = studies.verify(
        Problem(
            shape="sphere",
            inner_radius=0.4,
            layers=[Layer(0.015, k11=11.0, k22=0.9, fibre_angle=angle) for angle in (30, 70)],
            inner=Boundary(h=100, ambient=283),
            outer=Boundary(flux=f"900*max(0, 0.8*{X} + 0.6*cos(theta))", h=12, ambient=298),
        )
    )
    assert (result.verdict, result.expected_order) == ("pass", 2), result.reason


def test_a_transient_passes_and_is_reported(tmp_path):
    problem = Problem(
        shape="hemisphere",
        inner_radius=0.3,
        layers=[Layer(0.06, k=2, density=1000, specific_heat=1000)],
        outer=Boundary(h=30, ambient=f"400 + 50*{X}"),
        transient=Transient(300, [2000]),
    )
    result = studies.verify(problem)
    assert (result.verdict, result.in_time.verdict) == ("pass", "pass"), result.reason
    page = reports.write(result.document(), tmp_path)
    assert "curved bricks" in page.read_text(encoding="utf-8")
