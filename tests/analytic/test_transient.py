"""The transient series against publications, closed forms and Laplace inversion."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import special
from support import UNIT, covered, held, slab, spheres, stacks, varied

from shellheat import analytic, studies
from shellheat.problem import (
    AccuracyWarning,
    Boundary,
    InputError,
    Layer,
    NoSolutionError,
    Problem,
    Transient,
)
from shellheat.problem.smoothness.piecewise import quadrature


def test_nafems_t3():
    assert analytic.solve(studies.case("nafems-t3")).temperature(0.08, t=32) == pytest.approx(
        36.6, abs=0.05
    )


def test_code_aster_ttll01():
    solution = analytic.solve(slab(held(100), held(100), 0, [2], thickness=2))
    T = [solution.temperature([0.2, 0.8], t=t) for t in (0.1, 0.2, 0.7, 2)]
    expected = [[65.48, 8.09], [75.58, 26.37], [93.01, 78.47], [99.72, 99.13]]
    assert np.array(T) == pytest.approx(np.array(expected), abs=0.01)


def test_code_aster_ttnl302():
    """k and rho c both follow 1 + T / 2, so the transform makes it exact."""
    problem = slab(Boundary(flux=1), None, 0, thickness=10, beta=0.5, constant_diffusivity=True)
    solution = analytic.solve(problem)
    assert solution.method.kind == "exact series"
    for t, published in zip(
        (0.1, 0.3, 0.5, 0.7, 1), (0.330, 0.544, 0.682, 0.789, 0.918), strict=True
    ):
        assert solution.temperature(0.0, t=t) == pytest.approx(published, abs=1e-3)
        covered(solution, 2 * (np.sqrt(1 + 2 * np.sqrt(t / np.pi)) - 1), 0.0, t=t)


def test_constant_heat_capacity_is_not_offered_as_a_series():
    problem = slab(held(1), held(0), 0, beta=1)
    assert analytic.solve(problem).method.kind == "converged expansion"
    with pytest.raises(InputError, match="has no series"):
        analytic.solve(problem, method="series")


@pytest.mark.parametrize("t", [1e-6, 1e-4, 1e-2])
def test_early_times_are_those_of_a_half_space(t):
    x = np.sqrt(t) * np.array([0.1, 1, 3])
    covered(analytic.solve(slab(held(1), None, 0)), special.erfc(x / (2 * np.sqrt(t))), x, t=t)


def test_a_time_too_early_warns_and_stays_covered():
    solution, t = analytic.solve(slab(held(1), None, 0)), 1e-11
    with pytest.warns(AccuracyWarning, match="too soon after the start"):
        # The modes left out are bounded as if they all added up, which is far above the step.
        covered(solution, special.erfc(0.5), np.sqrt(t), t=t, within=200)


def test_time_zero_is_the_initial_field():
    solution = analytic.solve(studies.case("layered-quench"))
    assert solution.temperature(0.12, 1.0, t=0) == 450 + 300 * 0.12 * np.cos(1.0)
    assert solution.flux(0.12, 1.0, t=0) == pytest.approx((-180 * np.cos(1), 2400 * np.sin(1)))


def inverted(transform, t):
    with mpmath.workdps(30):
        return float(mpmath.invertlaplace(transform, t, method="talbot")) if t > 0 else 0.0


def coated_ball(s, r, condition):
    """The transform of degree 2 in an orthotropic ball with a coat, per unit of data."""

    def pair(kind, order, q, x):
        value = kind(order, q * x) / mpmath.sqrt(x)
        sign = 1 if kind is mpmath.besseli else -1
        return value, (order - 0.5) * value / x + sign * q * kind(order + 1, q * x) / mpmath.sqrt(x)

    q1, q2, order = mpmath.sqrt(s * 2 / 0.5), mpmath.sqrt(s / 3), mpmath.sqrt(0.25 + 6 * 4)
    u, du = pair(mpmath.besseli, order, q1, 0.7)
    value, slope = u + 0.2 * 0.5 * du, 0.5 * du / 3
    (i, di), (k, dk) = (pair(kind, 2.5, q2, 0.7) for kind in (mpmath.besseli, mpmath.besselk))
    A, B = (
        (value * dk - slope * k) / (i * dk - di * k),
        (slope * i - value * di) / (i * dk - di * k),
    )

    def coat(x):
        (i, di), (k, dk) = (pair(kind, 2.5, q2, x) for kind in (mpmath.besseli, mpmath.besselk))
        return A * i + B * k, 3 * (A * di + B * dk)

    surface, inflow = coat(1.0)
    drive = {"temperature": surface, "flux": inflow, "ambient": surface + inflow / 5}[condition]
    return (coat(r)[0] if r > 0.7 else pair(mpmath.besseli, order, q1, r)[0]) / drive


@pytest.mark.parametrize(
    ("condition", "history", "parts"),
    [
        ("temperature", "1", [(0, lambda s: 1 / s)]),
        ("temperature", "min(t/0.1, 1)", [(0, lambda s: 10 / s**2), (0.1, lambda s: -10 / s**2)]),
        (
            "flux",
            "where(0.1 < t < 0.1001, 1e4, 0)",
            [(0.1, lambda s: 1e4 / s), (0.1001, lambda s: -1e4 / s)],
        ),
        ("ambient", "sin(30*t)", [(0, lambda s: 30 / (s**2 + 900))]),
        ("flux", "sqrt(t)", [(0, lambda s: mpmath.sqrt(mpmath.pi) / 2 / s**1.5)]),
    ],
)
def test_steps_ramps_pulses_and_cycles(condition, history, parts):
    data = {condition: f"(3*cos(theta)**2 - 1)/2*{history}"} | (
        {"h": 5} if condition == "ambient" else {}
    )
    core = Layer(0.7, k_radial=0.5, k_polar=2, density=2, specific_heat=1, contact_resistance=0.2)
    layers, times = [core, Layer(0.3, **UNIT | {"k": 3})], [0.1, 0.125]
    problem = Problem(
        shape="sphere", layers=layers, outer=Boundary(**data), transient=Transient(0, times)
    )
    solution = analytic.solve(problem, tol=1e-8)
    for t, r in zip(times, (0.97, 0.6), strict=True):
        terms = [
            inverted(lambda s, g=g, r=r: g(s) * coated_ball(s, r, condition), t - t0)
            for t0, g in parts
        ]
        covered(solution, sum(terms), r, 0.0, t=t, slack=1e-10)


def test_a_day_night_cycle_settles_to_the_periodic_wave():
    day, depth = 86400, 0.1
    wall = slab(
        held(f"10*sin(2*pi*t/{day})"), None, 0, [30.3 * day], 0.2, density=2000, specific_heat=900
    )
    q = np.sqrt(2j * np.pi / day * 1.8e6)
    wave = 10 * np.cosh(q * (0.2 - depth)) / np.cosh(q * 0.2) * np.exp(2j * np.pi * 30.3)
    covered(analytic.solve(wall), wave.imag, depth, t=30.3 * day)


def test_a_moving_sun():
    """A linear body's mean over theta answers only to the mean of the data."""
    sun = Boundary(flux="max(0, cos(theta - t))", h=1, ambient=0)
    ball = Problem(
        shape="sphere", layers=[Layer(1, **UNIT)], outer=sun, transient=Transient(0, [1.0])
    )
    mean = replace(sun, flux="(cos(t) + (pi/2 + t)*sin(t))/4")
    expected = analytic.solve(replace(ball, outer=mean)).temperature(0.0, t=1)
    covered(analytic.solve(ball, tol=1e-3), expected, 0.0, t=1)


def test_any_initial_field():
    """One eigenfunction of the ball, j_1(z r) cos(theta), keeps its shape."""
    z = 4.493409457909064

    def mode(r, theta):
        return special.spherical_jn(1, z * r) * np.cos(theta)

    problem = Problem(
        shape="sphere", layers=[Layer(1, **UNIT)], outer=held(0), transient=Transient(mode, [0.02])
    )
    r, theta = np.random.default_rng(1).uniform([0, 0], [1, np.pi], (3000, 2)).T
    covered(analytic.solve(problem), mode(r, theta) * np.exp(-0.02 * z**2), r, theta, t=0.02)


def test_an_initial_jump():
    solution, x = analytic.solve(slab(None, None, "where(r < 0.4, 1, 0)")), np.array([0.39, 0.42])
    covered(solution, special.erfc((x - 0.4) / 0.02) / 2, x, t=1e-4)


@settings(max_examples=10)
@given(stacks(generation=True, most=3))
def test_stored_energy_is_the_heat_put_in(layers):
    faces = {"inner": Boundary(flux="300*sin(t/200)"), "outer": Boundary(flux="900*cos(theta)**2")}
    problem = Problem(
        shape="sphere", inner_radius=0.2, layers=layers, **faces, transient=Transient(300, [500])
    )
    solution, (x, w) = analytic.solve(problem), special.roots_legendre(4)
    stored, generated = 0.0, 0.0
    for shell in problem.shells:
        r, dr = quadrature(np.linspace(shell.inner, shell.outer, 9), 12)
        rise = solution.temperature(r[:, None], np.arccos(x), t=500) @ w / 2 - 300
        stored += 4 * np.pi * shell.capacity * (r**2 * dr) @ rise
        generated += 4 * np.pi * (r**2 * dr) @ shell.generation(r=r) * 500
    put_in = (
        problem.area(0.2) * 6e4 * (1 - np.cos(2.5)) + problem.area(problem.radii[-1]) * 300 * 500
    )
    assert stored == pytest.approx(put_in + generated, rel=1e-7)


@settings(max_examples=10)
@given(spheres())
def test_long_times_meet_the_steady_series(problem):
    late = 40 * analytic.eigenvalues(problem, 1).time_constants[0]
    steady, r = analytic.solve(problem), problem.radii[-1] - 0.004
    solution = analytic.solve(
        replace(problem, transient=Transient("300 + 50*r*cos(theta)", [late]))
    )
    covered(solution, steady.temperature(r, 0.7), r, 0.7, t=late, slack=steady.tol)


def test_heat_rates_of_a_dome_balance_what_it_stores():
    problem = varied(
        "dome", {"density": 500, "specific_heat": 900}, transient=Transient(300, [600])
    )
    solution, (r, dr) = analytic.solve(problem), quadrature(np.linspace(0.3, 0.36, 5), 10)
    x, dx = quadrature(np.array([0.0, 1.0]), 6)
    later, earlier = (solution.temperature(r[:, None], np.arccos(x), t=t) for t in (600.5, 599.5))
    storing = 2 * np.pi * 4.5e5 * (r**2 * dr) @ (later - earlier) @ dx
    assert sum(solution.heat_rates(t=600).values()) == pytest.approx(storing, rel=1e-5)


def test_time_to_a_share_of_the_rise():
    """By then the first mode alone is left: 1 - (4 / pi) exp(-pi^2 t / 4) = 0.95."""
    solution = analytic.solve(slab(held(1), None, 0, [0.1]))
    assert analytic.time_to_share(solution, 1.0) == pytest.approx(
        4 / np.pi**2 * np.log(80 / np.pi), rel=1e-6
    )
    assert analytic.time_to_share(solution, 0.0) == 0
    with pytest.raises(NoSolutionError, match="no rise"):
        analytic.time_to_share(analytic.solve(slab(held(1), held(-1), 0)), 0.5)


def test_a_time_is_required():
    with pytest.raises(InputError, match="give a time"):
        analytic.solve(slab(held(1), None, 0)).temperature(0.5)
