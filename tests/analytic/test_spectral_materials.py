"""The spectral reference on materials, sources and faces that vary with T and with the place."""

import numpy as np
import pytest
from scipy import integrate, optimize, special
from support import UNIT, covered, held, slab

from shellheat import analytic, studies
from shellheat.problem import Boundary, Layer, NoSolutionError, Problem, Transient
from shellheat.problem.parts import STEFAN_BOLTZMANN

X = np.linspace(0, 1, 11)


def spectral(problem, **options):
    return analytic.solve(problem, method="spectral", **options)


def self_heating(shape, generation, outer=None):
    layers = [Layer(1, k=1, generation=generation)]
    return Problem(shape=shape, layers=layers, outer=outer or held(0))


# Published


def test_code_aster_ttnl101():
    start = "(1 - cosh(sqrt(2)*(x - 1))/cosh(sqrt(2)))/2 - cos(pi*(x - 1)/2)"
    problem = slab(held(0), held(0), start, thickness=2, k=2, density=2, generation="2 - 4*T")
    covered(spectral(problem), 0.258973829488, 1.0, t=1, slack=1e-12)


def test_code_aster_ttnl302():
    times = [0.1, 0.3, 0.5, 0.7, 1]
    problem = slab(Boundary(flux=1), None, 0, times, 12, beta=0.5, c_factor="1 + 0.5*T")
    solution = spectral(problem, tol=1e-6)
    for t, published in zip(times, [0.330, 0.544, 0.682, 0.789, 0.918], strict=True):
        assert solution.temperature(0.0, t=t) == pytest.approx(published, abs=1e-3)
        covered(solution, 2 * (np.sqrt(1 + 2 * np.sqrt(t / np.pi)) - 1), 0.0, t=t)


def test_feenox_slab_space():
    solution = spectral(slab(held(0), held(1), k_factor="1 + x"))
    covered(solution, np.log1p(X) / np.log(2), X)
    assert solution.flux(X)[0] == pytest.approx(-1 / np.log(2))
    assert solution.heat_rates() == pytest.approx({"inner": -1 / np.log(2), "outer": 1 / np.log(2)})


@pytest.mark.parametrize("name", ["wound-vessel", "heated-core", "dome"])
def test_the_steady_form_meets_the_series(name):
    problem = studies.case(name).steady()
    series, solution = analytic.solve(problem, method="series"), spectral(problem)
    r = np.linspace(*problem.ends, 8)[1:-1, None]
    theta = problem.theta_max * np.array([0.1, 0.4, 0.8])
    covered(solution, series.temperature(r, theta), r, theta, slack=series.tol)
    gross = sum(abs(rate) for rate in series.heat_rates().values())
    assert solution.heat_rates() == pytest.approx(series.heat_rates(), abs=1e-6 * gross + 1e-6)


# Self-heating


def test_frank_kamenetskii_sphere():
    """With T = T(0) + w(a r), w solves Emden's equation, and the parameter is a^2 exp(w(a))."""

    def emden(x, y):
        return [y[1], -np.exp(y[0]) - 2 * y[1] / x]

    first = 1e-4
    start = [-(first**2) / 6, -first / 3]
    w = integrate.solve_ivp(
        emden, (first, 5), start, "DOP853", dense_output=True, rtol=1e-13, atol=1e-14
    ).sol
    a = optimize.brentq(lambda a: a**2 * np.exp(w(a)[0]) - 3.3, 1, 4.07, xtol=1e-14)
    solution = analytic.solve(self_heating("sphere", "3.3*exp(T)"))
    covered(solution, -w(a)[0], 0.0, slack=1e-10)
    assert solution.heat_rates()["generation"] == pytest.approx(-4 * np.pi * a * w(a)[1])
    with pytest.raises(NoSolutionError, match=r"layer 1: there is no stable steady.*runs away"):
        analytic.solve(self_heating("sphere", "3.4*exp(T)"))


@pytest.mark.parametrize("parameter", [0.5, 1.9, 1.9999])
def test_the_cooler_of_two_states_is_returned(parameter):
    """A cylinder has T = log(8 b / parameter) - 2 log(1 + b r^2), with two roots b."""
    b = min(np.roots([1, 2 - 8 / parameter, 1]))
    solution = analytic.solve(self_heating("cylinder", f"{parameter}*exp(T)"))
    covered(solution, np.log(8 * b / parameter) - 2 * np.log1p(b * X**2), X, slack=1e-13)


@pytest.mark.parametrize(
    "problem",
    [
        self_heating("cylinder", "2.0001*exp(T)"),
        self_heating("wall", "500*exp(T)"),
        self_heating("wall", "1 + 2.5*T"),  # the first eigenvalue is 2.467
        self_heating("wall", "1 + 30*T"),  # and the second 22.2
        self_heating("wall", "3*T"),  # T = 0 is a solution, but does not last
        self_heating("wall", "-1 + 3*T"),
        self_heating("wall", "1e16*exp(-10000/T)", held(300)),
        self_heating("sphere", "12*T*(1 + 0.1*cos(theta)) + 1"),
        slab(held(0), Boundary(flux="1 + 1.1*T")),
    ],
)
@pytest.mark.parametrize("method", ["auto", "spectral"])
def test_a_runaway_is_refused(problem, method):
    with pytest.raises(NoSolutionError, match=r"steady state.*runs away"):
        analytic.solve(problem, method=method)


def test_a_linear_source_just_short_of_its_eigenvalue():
    wave = np.sqrt(2.46)
    solution = spectral(self_heating("wall", "1 + 2.46*T"))
    covered(solution, (np.cos(wave * X) / np.cos(wave) - 1) / 2.46, X, slack=1e-11)


def test_a_source_that_ignites_and_then_levels_off():
    """The cool state is gone. In the hot one, the source is at its ceiling throughout."""
    solution = spectral(self_heating("wall", "min(2*exp(T), 20)", Boundary(h=1, ambient=0)))
    covered(solution, 20 + 10 * (1 - X**2), X)


def test_a_strong_sink_makes_a_thin_layer():
    solution = spectral(self_heating("wall", "-1e8*T", held(1)))
    x = 1 - np.geomspace(1e-6, 1, 13)
    covered(solution, np.exp(-1e4 * (1 - x)), x, slack=1e-12)


def test_a_sink_alone_can_set_the_level():
    problem = slab(Boundary(flux=np.sinh(1)), generation="37 - T")
    covered(spectral(problem), 37 + np.cosh(1 - X), X)


@pytest.mark.parametrize(("generation", "end"), [("exp(T - 1)", "1"), ("4*T**2", r"0\.25")])
def test_a_transient_that_blows_up_says_when(generation, end):
    with pytest.raises(NoSolutionError, match=f"layer 1.*runs away at about t = {end} s"):
        analytic.solve(slab(None, None, 1, [2], generation=generation))


@pytest.mark.slow
def test_shortly_before_a_blow_up():
    solution = analytic.solve(slab(None, None, 0, [0.6], generation="exp(T)"), tol=1e-5)
    covered(solution, -np.log(0.4), X, t=0.6)
    covered(solution, -np.log(0.01), X, t=0.99)  # although there is none at twice the last time
    with pytest.raises(NoSolutionError, match="runs away"):
        solution.temperature(0.5, t=1.5)
    covered(solution, -np.log(0.4), X, t=0.6)


def test_early_errors_that_grow_are_covered():
    problem = slab(held(0), held(0), "sin(pi*x)", [0.1, 1], generation="20*T")
    solution = spectral(problem, tol=0.1)
    for t in problem.times:
        covered(solution, np.sin(np.pi * X) * np.exp((20 - np.pi**2) * t), X, t=t, slack=1e-11)


def test_early_errors_last_after_a_smooth_start():
    solution = spectral(slab(held(0), held(0), "sin(pi*x)", [0.1]), tol=1e-6)
    covered(solution, np.sin(np.pi * X) * np.exp(-0.1 * np.pi**2), X, t=0.1, slack=1e-15)


# Heat capacity


def test_no_step_leaps_over_a_latent_heat():
    """c has a peak 0.01 K wide, which takes as much heat as 5 K do."""
    peak = "1 + 5/(0.01*sqrt(pi))*exp(-((T - 3)/0.01)**2)"
    solution = analytic.solve(slab(None, None, 0, [5.5, 20], c_factor=peak, generation=1), tol=1e-6)
    covered(solution, 3, X, t=5.5)
    covered(solution, 15, X, t=20)


def test_a_change_that_is_nearly_lost_in_the_rounding_of_t():
    solution = spectral(slab(Boundary(flux=1e-7), None, 300, [9], c_factor="T/300", beta=1e-9))
    covered(solution, 300 + 1e-7 * (9 + (1 - X) ** 2 / 2 - 1 / 6), X, t=9, slack=1e-13)


def test_a_step_in_the_heat_capacity():
    """Neumann's solution with no latent heat: c is 4 above T = 1/2, and 1 below."""

    def mismatch(front):
        hot = 2 * np.exp(-4 * front**2) / special.erf(2 * front)
        return hot - np.exp(-(front**2)) / special.erfc(front)

    front = optimize.brentq(mismatch, 0.01, 2, xtol=1e-15)
    x = np.linspace(0, 0.5, 101)
    eta = x / (2 * np.sqrt(0.005))
    hot = 1 - special.erf(2 * eta) / special.erf(2 * front) / 2
    expected = np.where(eta < front, hot, special.erfc(eta) / special.erfc(front) / 2)
    problem = slab(held(1), None, 0, [0.005], c_factor="where(T > 0.5, 4, 1)")
    covered(analytic.solve(problem, tol=1e-2), expected, x, t=0.005)


def test_k_and_c_that_vary_with_both_t_and_the_place():
    """T = t + x^2, with k = 1 + x T and rho c = 2 + x + T^2."""
    T = "(t + x**2)"
    source = f"2 + x + {T}**2 - 2*(1 + x*{T}) - 2*x*({T} + 2*x**2)"
    laws = {"k_factor": "1 + x*T", "c_factor": "2 + x + T**2", "generation": source}
    solution = analytic.solve(slab(None, held("t + 1"), "x**2", **laws), tol=1e-6)
    covered(solution, 1 + X**2, X, t=1)
    assert solution.flux(X, t=1)[0] == pytest.approx(-2 * X * (1 + X * (1 + X**2)), abs=1e-5)
    stored = 2.5 + 1 + 2 / 3 + 1 / 5
    rates = solution.heat_rates(t=1)
    assert rates == pytest.approx({"inner": 0, "outer": 6, "generation": stored - 6}, abs=1e-5)


# Faces


@pytest.mark.parametrize(
    ("outer", "loss"),
    [
        (Boundary(h="1.4*abs(T - 300)**0.25", ambient=300), lambda T: 1.4 * (T - 300) ** 1.25),
        (Boundary(flux="-0.01*(T - 300)*abs(T - 300)"), lambda T: 0.01 * (T - 300) ** 2),
        (
            Boundary(emissivity="0.2 + T/2000", surroundings=0),
            lambda T: (0.2 + T / 2000) * STEFAN_BOLTZMANN * T**4,
        ),
    ],
)
def test_face_data_in_the_surface_temperature(outer, loss):
    surface = optimize.brentq(lambda T: loss(T) - 900, 300, 2000, xtol=1e-13)
    solution = spectral(slab(Boundary(flux=900), outer, k=10))
    covered(solution, surface + 90 * (1 - X), X, slack=1e-12)
    assert solution.heat_rates() == pytest.approx({"inner": 900, "outer": -900})


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (slab(held(0), Boundary(flux=5), k_factor="(1 + x)*(1 - T)"), "layer 1: k_factor is not"),
        (slab(held(0), Boundary(flux=5), beta=-1), r"layer 1: k\(T\) reaches zero at T = 1 K"),
        (
            slab(None, None, 0, [9], c_table=[[0, 1], [2, 2]], generation=1),
            "layer 1, by t = .*outside c_table",
        ),
        (slab(None, None, 0, [9], c_factor="1 - T", generation=1), r"c\(T\) reaches zero at T = 1"),
        (
            slab(Boundary(flux=9), Boundary(h={"T": [0, 2], "values": [1, 2]}, ambient=0)),
            r"\[outer\].*outside the table",
        ),
        (
            slab(held(900), Boundary(emissivity="T/500", surroundings=0), k=1e3),
            "emissivity must lie from 0 to 1",
        ),
    ],
)
def test_a_law_that_is_driven_out_of_its_range(problem, message):
    with pytest.raises(NoSolutionError, match=message):
        spectral(problem, tol=1e-4)


def test_a_source_that_varies_in_time_and_angle():
    """T = t z^2 in a ball."""
    layers = [Layer(1, **UNIT, generation="(r*cos(theta))**2 - 2*t")]
    outer = held("t*cos(theta)**2")
    ball = Problem(shape="sphere", layers=layers, outer=outer, transient=Transient(0, [1]))
    solution, theta = spectral(ball, tol=1e-6), np.linspace(0, np.pi, 7)
    covered(solution, (X[:, None] * np.cos(theta)) ** 2, X[:, None], theta, t=1, slack=1e-15)
    expected = {"outer": 8 * np.pi / 3, "generation": 4 * np.pi / 15 - 8 * np.pi / 3}
    assert solution.heat_rates(t=1) == pytest.approx(expected, rel=1e-5)
