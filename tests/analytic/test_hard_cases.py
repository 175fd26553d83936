"""Inputs on which a reference could be wrong and not know it."""

import numpy as np
import pytest
from scipy import integrate, special
from support import UNIT, covered, held, slab

from shellheat import analytic, fem
from shellheat.problem import Boundary, Layer, NoSolutionError, Problem, Transient


def bump(variable, at, width):
    """A Gaussian of unit area."""
    return f"exp(-(({variable} - {at})/{width})**2)/({width}*sqrt(pi))"


@pytest.mark.parametrize("at", [0.137, 0.4, 0.73])
def test_a_narrow_source_is_seen(at):
    solution = analytic.solve(slab(None, held(0), generation=f"1 + {bump('r', at, 5e-4)}"))
    covered(solution, 0.5 + (1 - at), 0.0, slack=1e-12)


def test_a_narrow_initial_bump_is_seen():
    covered(analytic.solve(slab(None, None, bump("r", 0.4, 1e-3), [9])), 1, 0.5, t=9)


@pytest.mark.slow
@pytest.mark.parametrize("law", [{}, {"beta": 0.1}])
@pytest.mark.parametrize(
    "flux", [bump("t", 33, 0.003), "100*exp(-100*t)", lambda t: 10.0 * (np.abs(t - 41.3) < 0.05)]
)
def test_a_brief_load_deposits_its_heat(flux, law):
    problem = slab(None, Boundary(flux=flux), 0, [100], **law)
    covered(analytic.solve(problem, tol=1e-5), 1, 0.0, t=100)
    assert fem.solve(problem, level=0).temperature(0.0, t=100) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("h", [1e12, 1e20])
def test_a_huge_h_holds_the_face(h):
    film = Boundary(h=h, ambient=1)
    n = np.arange(50) + 0.5
    expected = 1 - 2 * ((-1) ** (n - 0.5) / (n * np.pi) * np.exp(-0.1 * (n * np.pi) ** 2)).sum()
    covered(analytic.solve(slab(None, film, 0, [0.1])), expected, 0.0, t=0.1, slack=2 / h)
    assert analytic.solve(slab(held(0), film)).flux(1.0)[0] == pytest.approx(-1, rel=1e-10)


def test_symmetry_is_not_assumed_beyond_the_times_of_the_case():
    outer = held("where(t > 0.2, cos(theta), 0) + 1")
    ball = Problem(
        shape="sphere", layers=[Layer(1, **UNIT)], outer=outer, transient=Transient(0, [0.1])
    )
    covered(analytic.solve(ball, method="spectral", tol=1e-3), [1.5, 0.5], 0.5, [0, np.pi], t=3)


@pytest.mark.parametrize(
    ("flux", "initial", "law"),
    [
        ("1000*exp(-((t - 3.3)/0.1)**2)", 300, {"k_table": [(250, 1), (400, 1.2)]}),
        (36, "300 + 190*r", {"beta": -1 / 500}),
    ],
)
def test_an_earlier_excursion_out_of_range_is_no_solution(flux, initial, law):
    problem = slab(held(300), Boundary(flux=flux), initial, [10], constant_diffusivity=True, **law)
    with pytest.raises(NoSolutionError, match="layer 1"):
        analytic.solve(problem)


def test_a_steep_nonlinear_front():
    """Against the similarity solution, (k T')' = -eta T' / 2 with eta = x / sqrt(t)."""

    def slopes(eta, y):
        return np.array([y[1], -eta / 2 * y[1]]) / (1 + 9 * y[0])

    eta = np.linspace(0, 16, 400)
    guess = np.array([special.erfc(eta / 4), -np.exp(-(eta**2) / 16)])
    similar = integrate.solve_bvp(
        slopes, lambda a, b: [a[0] - 1, b[0]], eta, guess, tol=1e-10, max_nodes=10**5
    )
    solution, at = (
        analytic.solve(slab(held(1), None, 0, [1e-3], beta=9), tol=1e-6),
        np.array([1, 4, 5.5]),
    )
    covered(solution, similar.sol(at)[0], at * np.sqrt(1e-3), t=1e-3, slack=1e-9)


def test_with_radiation_no_point_may_be_below_zero_kelvin():
    with pytest.raises(NoSolutionError, match="reach -220"):
        analytic.solve(slab(Boundary(flux=-400), Boundary(emissivity=1, surroundings=300)))


def test_a_law_over_ten_decades():
    covered(
        analytic.solve(slab(held(0.1), held(300), k_factor="T**3"), tol=1.0),
        300 / 2**0.25,
        0.5,
        slack=1e-9,
    )


def test_just_after_a_break():
    solution, x = (
        analytic.solve(slab(held("where(t > 0.5, 1, 0)"), None, 0)),
        np.array([1e-3, 6e-3]),
    )
    covered(solution, special.erfc(x / 2 * 2**8), x, t=0.5 + 2**-16)
    covered(solution, 0, x, t=0.5)


def test_a_thin_shell_that_hardly_conducts_around():
    """With both faces under a flux, k_polar alone carries degree 1: 2 k t T = q r^2."""
    layers = [Layer(1e-5, k_radial=1, k_polar=1e-4)]
    outer = Boundary(flux="1e-9*cos(theta)", h=1e-20, ambient=0)
    solution = analytic.solve(Problem(shape="sphere", inner_radius=1, layers=layers, outer=outer))
    poles = solution.temperature(1.0, [0, np.pi])
    assert np.ptp(poles) == pytest.approx((1 + 1e-5) ** 2, rel=1e-9)


def test_a_kink_in_k_travels_through_a_transient():
    """With rho c following the table, the series is exact, and shares nothing with the panels."""
    table = [[0, 1], [0.5, 1.5], [1, 1.2]]
    problem = slab(held(1), None, 0, [0.05], k_table=table, constant_diffusivity=True)
    x, spectral = np.linspace(0, 1, 41), analytic.solve(problem, method="spectral", tol=1e-4)
    covered(spectral, analytic.solve(problem).temperature(x, t=0.05), x, t=0.05, slack=1e-8)


@pytest.mark.parametrize("shape", ["sphere", "hemisphere"])
def test_an_uneven_start_once_only_its_mean_is_left(shape):
    """The start is 1 + 2 P_2. By t = 3 that degree is gone, and the ball cools as if from 1."""
    start = Transient("3*cos(theta)**2", [3])
    outer = Boundary(h=1, ambient=0)
    ball = Problem(shape=shape, layers=[Layer(1, **UNIT)], outer=outer, transient=start)
    # At a Biot number of 1 the roots are odd multiples of pi / 2, and only the first is left.
    expected = 4 / np.pi * np.exp(-3 * np.pi**2 / 4)
    covered(analytic.solve(ball), expected, 0.0, t=3)


@pytest.mark.parametrize("method", ["series", "spectral"])
def test_the_mean_square_estimate_at_the_start_is_rounding(method):
    solution = analytic.solve(slab(held(1), None, 300), method=method, tol=1e-2)
    assert 0 < solution.rms_error_estimate(np.array([0.5]), np.zeros(1), t=0)[0] < 1e-12
