"""Plates, finite cylinders, long cylinders all round, and sectors, against closed forms."""

from functools import partial

import numpy as np
import pytest
from scipy import special
from support import UNIT, held

from shellheat import fem
from shellheat.problem import Boundary, InputError, Layer, Problem, Transient

cylinder = partial(Problem, shape="cylinder")
plate = partial(Problem, shape="wall")


@pytest.fixture(params=["dolfinx", "scikit-fem"])
def solve(request):
    return partial(fem.solve, backend=request.param)


def rms_error(solution, exact):
    geometry = solution.problem.geometry
    place, weights = geometry.quadrature(solution.mesh.lines, 5)
    error = solution.temperature(**geometry.named(place)) - exact(*place)
    return np.sqrt(np.average(error**2, weights=weights))


def test_a_square_with_a_sine_on_top(solve):
    """MOOSE's 2d_steady_state."""
    cold = dict.fromkeys(["inner", "outer", "bottom"], held(0))
    solution = solve(plate(height=2, layers=[Layer(2, k=1)], top=held("10*sin(pi*x/2)"), **cold))
    size = 10 / np.sinh(np.pi)
    a, b = np.pi * 0.7 / 2, np.pi * 1.3 / 2
    assert solution.temperature(x=0.7, y=1.3) == pytest.approx(size * np.sin(a) * np.sinh(b), 1e-4)
    gradient = np.pi / 2 * size * np.array([np.cos(a) * np.sinh(b), np.sin(a) * np.cosh(b)])
    assert solution.flux(x=0.7, y=1.3) == pytest.approx(-gradient, rel=2e-3)
    # Each corner's reaction is that of two faces, and has to be shared between them.
    side = -size * (np.cosh(np.pi) - 1)
    rates = {"inner": side, "outer": side, "bottom": -2 * size, "top": 2 * size * np.cosh(np.pi)}
    assert solution.heat_rates() == pytest.approx(rates, rel=1e-4)
    hottest = solution.extremes().max
    assert (hottest.T, hottest.x, hottest.y) == pytest.approx((10, 1, 2), abs=1e-3)
    with pytest.raises(InputError, match="give y too"):
        solution.temperature(0.5)


def test_a_solid_cylinder_all_round(solve):
    """Ansys's VM160, turned so that the seam is no line of symmetry."""
    problem = cylinder(layers=[Layer(20, k=1)], outer=held("80*cos(2*(azimuth - 0.5))"))
    solution = solve(problem, degree=3, level=1)
    r = [0, 5, 10, 15]
    assert solution.temperature(r, azimuth=0.5) == pytest.approx([0, 5, 20, 45], abs=1e-3)
    around = np.array([-0.1, 0, 2 * np.pi, 7])
    expected = 20 * np.cos(2 * (around - 0.5))
    assert solution.temperature(10, azimuth=around) == pytest.approx(expected, abs=1e-3)


def test_every_kind_of_face_on_an_orthotropic_cylinder(solve):
    """T = 300 + r^2 - z^2 + z, which quadratic elements hold exactly."""
    field = "(300 + r**2 - z**2 + z)"
    problem = cylinder(
        height=2,
        layers=[Layer(1, k_radial=1, k_axial=2)],
        outer=held(field),
        bottom=Boundary(flux=-2, emissivity="0.5*r", surroundings=field),
        top=Boundary(h="(T - 290)*(1 + r)", ambient=f"{field} - 6/(({field} - 290)*(1 + r))"),
    )
    solution = solve(problem, level=0)
    assert rms_error(solution, lambda r, z: 300 + r**2 - z**2 + z) < 1e-10
    rates = {"outer": 8 * np.pi, "bottom": -2 * np.pi, "top": -6 * np.pi}
    assert solution.heat_rates() == pytest.approx(rates)
    assert solution.flux(0.0, z=1.0) == pytest.approx((0, 2), abs=1e-8)


def test_a_mode_of_a_finite_cylinder_decays(solve):
    root = special.jn_zeros(0, 1)[0]

    def mode(r, z):
        return special.j0(root * r) * np.sin(np.pi * z / 2)

    problem = cylinder(
        height=1,
        layers=[Layer(1, **UNIT | {"k": None}, k_radial=1, k_axial=3)],
        outer=held(0),
        bottom=held(0),
        transient=Transient(mode, [0.1]),
    )
    expected = mode(0.4, 0.8) * np.exp(-0.1 * (root**2 + 3 * np.pi**2 / 4))
    T = solve(problem, degree=3, level=1).temperature(0.4, z=0.8, t=0.1)
    assert pytest.approx(expected, rel=1e-4) == T


def test_contact_all_round_a_pipe(solve):
    """Within, T = r sin(azimuth). Its slope of 1 passes R = 1, so that T doubles at r = 1."""
    layers = [Layer(1, k=1, contact_resistance=1), Layer(1, k=0.5)]
    solution = solve(cylinder(layers=layers, outer=held("4*sin(azimuth)")), degree=3, level=1)
    expected = np.array([0.5, 1, 3]) * np.sin(6)
    assert solution.temperature([0.5, 1, 1.5], azimuth=6) == pytest.approx(expected, abs=1e-5)


def corner_flux(x, y):
    """The harmonic s log s that a held face makes with a unit flux through its neighbour."""
    return -2 / np.pi * (y * np.log(np.hypot(x, y)) + x * np.arctan2(y, x))


SINGULAR = {
    "orthotropic axis": (
        cylinder(layers=[Layer(1, k_radial=4, k_azimuthal=1)], outer=held("cos(azimuth)")),
        lambda r, angle: np.sqrt(r) * np.cos(angle),
    ),
    "re-entrant sector": (
        cylinder(sector=270, layers=[Layer(1, k=1)], start=held(0), outer=held("sin(azimuth/3)")),
        lambda r, angle: np.cbrt(r) * np.sin(angle / 3),
    ),
    "held face beside a flux": (
        plate(
            height=1,
            layers=[Layer(1, k=1)],
            inner=Boundary(flux=1),
            bottom=held(0),
            outer=held(lambda y: corner_flux(1, y)),
            top=held(lambda x: corner_flux(x, 1)),
        ),
        corner_flux,
    ),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_grading_keeps_the_full_order_at_a_singular_point(name):
    problem, exact = SINGULAR[name]
    levels = (3, 4) if problem.height else (1, 2)
    coarse, fine = (rms_error(fem.solve(problem, level=level), exact) for level in levels)
    assert np.log2(coarse / fine) > 2.75
