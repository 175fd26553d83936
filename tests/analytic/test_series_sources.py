"""The series for generation that varies with the angle or in time, or is linear in T."""

import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import special
from support import UNIT, covered, held, slab

from shellheat import analytic
from shellheat.analytic import scopes
from shellheat.problem import Layer, NoSolutionError, Problem, Transient

R = np.array([0.0, 1e-3, 0.2, 0.5, 0.9, 0.999, 1.0])
THETA = np.linspace(0, np.pi, 5)


def solid(shape, generation, outer=None, initial=None, times=(1.0,), **more):
    """A body of unit radius and unit properties."""
    return Problem(
        shape=shape,
        layers=[Layer(1, **UNIT, generation=generation)],
        outer=outer,
        transient=None if initial is None else Transient(initial, times),
        **more,
    )


def series(problem, **options):
    solution = analytic.solve(problem, **options)
    assert solution.method.kind == "exact series"
    return solution


# The regular solution of u'' + (m / r) u' + x^2 u = 0, and the x of its first zero at r = 1.
REGULAR = {
    "wall": (np.cos, np.pi / 2),
    "cylinder": (lambda x: special.jv(0, x), special.jn_zeros(0, 1)[0]),
    "sphere": (lambda x: np.sinc(x / np.pi), np.pi),
}


@pytest.mark.parametrize("share", [-4000, -3, -1e-2, 0.5, 0.999])
@pytest.mark.parametrize("shape", REGULAR)
def test_perfusion_and_self_heating_in_a_steady_solid(shape, share):
    """With g = 1 + gain T, T = (u(x r) / u(x) - 1) / gain, where x^2 = gain."""
    u, first_zero = REGULAR[shape]
    gain = float(share * first_zero**2)
    x = np.sqrt(complex(gain))
    problem = solid(shape, f"1 + {gain!r}*T", held(0))
    solution = series(problem)
    covered(solution, (u(x * R) / u(x) - 1).real / gain, R, slack=1e-14)

    power = problem.power
    slope = (-x * special.jv((power + 1) / 2, x) / special.jv((power - 1) / 2, x)).real / gain
    assert solution.flux(1.0)[0] == pytest.approx(-slope, rel=1e-8)
    outflow = -slope * problem.area(1.0)
    rates = solution.heat_rates()
    assert (rates["generation"], -rates["outer"]) == pytest.approx([outflow] * 2, rel=1e-8)


@pytest.mark.parametrize("share", [1, 1.001, 5, 30])
@pytest.mark.parametrize("shape", REGULAR)
def test_self_heating_beyond_the_first_eigenvalue_has_no_steady_state(shape, share):
    critical = float(REGULAR[shape][1] ** 2)
    problem = solid(shape, f"1 + {share * critical!r}*T", held(0))
    with pytest.raises(NoSolutionError, match=f"no steady state.*only {critical:.6g}"):
        analytic.solve(problem)
    assert analytic.eigenvalues(problem, 1).rates == pytest.approx(
        [(1 - share) * critical], abs=1e-10
    )
    growing = replace(problem, transient=Transient(0.0, [0.1]))
    assert "runs away" in scopes.TRANSIENT_SERIES.obstacle(growing)


def test_code_aster_ttnl101():
    """The published value at the middle of a wall from -1 to 1, at t = 1."""
    start = "(1 - cosh(sqrt(2)*(x - 1))/cosh(sqrt(2)))/2 - cos(pi*(x - 1)/2)"
    problem = slab(held(0), held(0), start, thickness=2.0, k=2, density=2, generation="2 - 4*T")
    covered(series(problem), 0.258973829488, 1.0, t=1.0, slack=1e-12)
    rates = analytic.eigenvalues(problem, 4).rates
    assert rates == pytest.approx(2 + (np.arange(1, 5) * np.pi / 2) ** 2, rel=1e-13)


@pytest.mark.parametrize("shape", REGULAR)
def test_perfusion_alone_ties_an_insulated_body_down(shape):
    """The slowest mode is uniform, so kappa is exactly zero."""
    problem = solid(shape, "3*(37 - T)", initial=20.0)
    covered(series(problem), 37 - 17 * np.exp(-3 * 0.4), R, t=0.4, slack=1e-14)
    covered(series(problem.steady()), 37.0, R)


def test_weak_perfusion_in_a_thin_conducting_shell():
    layers = [Layer(1e-4, k=400, generation="1e-3*(300 - T) + 0.05")]
    covered(series(Problem(shape="sphere", inner_radius=1, layers=layers)), 350.0, 1.00005)


@pytest.mark.parametrize("gain", [0, -30, 8])
@pytest.mark.parametrize("shape", ["sphere", "hemisphere"])
def test_steady_generation_in_radius_and_angle(shape, gain):
    """The field (1 - r^2) exp(z), or cosh(z) on an insulated base, needs every degree."""
    f, slope, values = ("exp", "exp", np.exp) if shape == "sphere" else ("cosh", "sinh", np.cosh)
    z = "r*cos(theta)"
    field = f"(1 - r**2)*{f}({z})"
    generation = f"(5 + r**2)*{f}({z}) + 4*{z}*{slope}({z}) + {gain}*(T - {field})"
    problem = solid(shape, generation, held(0))
    solution = series(problem)
    r, theta = R[:, None], THETA * problem.theta_max / np.pi
    covered(solution, (1 - r**2) * values(r * np.cos(theta)), r, theta)
    assert solution.flux(1.0, theta)[0] == pytest.approx(2 * values(np.cos(theta)), rel=1e-7)
    heat = 2 * np.sinh(1) * problem.area(1.0)
    assert solution.heat_rates() == pytest.approx({"outer": -heat, "generation": heat}, rel=1e-8)


def test_generation_that_jumps_inside_a_strongly_perfused_wall():
    """Far from both faces, T goes from 1 to 0 through two exponentials."""
    problem = slab(generation="1e6*(where(x < 0.4, 1, 0) - T)")
    x = 0.4 + np.array([-0.1, -2e-3, -1e-4, 0, 1e-3, 5e-3])
    tail = np.exp(-1e3 * np.abs(x - 0.4)) / 2
    covered(series(problem), np.where(x < 0.4, 1 - tail, tail), x)


@pytest.mark.parametrize("gain", [0, -5, 1.5])
@pytest.mark.parametrize("shape", REGULAR)
def test_generation_that_fades_against_laplace_inversion(shape, gain):
    problem = solid(shape, f"10*exp(-3*t) + {gain}*T", held(0), 0.0)
    order = mpmath.mpf(problem.power - 1) / 2
    solution = series(problem)

    def transform(r):
        def at(s):
            q = mpmath.sqrt(s - gain)
            shape = mpmath.hyp0f1(order + 1, (q * r) ** 2 / 4) / mpmath.hyp0f1(order + 1, q**2 / 4)
            return 10 * (1 - shape) / ((s + 3) * (s - gain))

        return at

    r = R[[0, 3, 5]]
    for t in (0.01, 0.7):
        expected = [float(mpmath.invertlaplace(transform(own), t)) for own in r]
        covered(solution, np.array(expected), r, t=t)


def test_a_pulse_in_an_insulated_stack_raises_its_mean_by_the_heat_put_in():
    layers = [
        Layer(0.5, **UNIT, generation="where(t < 0.2, 12*x, 0)"),
        Layer(0.5, **UNIT | {"density": 2}),
    ]
    solution = series(Problem(shape="wall", layers=layers, transient=Transient(1.0, [0.1, 20])))
    covered(solution, 1 + 0.2 * 1.5 / 1.5, R, t=20.0)
    assert solution.heat_rates(t=0.1)["generation"] == pytest.approx(1.5)


@pytest.mark.slow
def test_a_travelling_wave_of_generation_also_beyond_the_last_time():
    """The field is exp(-10 (x - t)^2), which mixes r and t."""
    field = "exp(-10*(x - t)**2)"
    generation = f"(20*(x - t) + 20 - 400*(x - t)**2)*{field}"
    faces = [held(field.replace("(x", f"({x}")) for x in (0, 1)]
    solution = series(slab(*faces, "exp(-10*x**2)", times=[0.05], generation=generation))
    for t in (0.03, 0.75):
        covered(solution, np.exp(-10 * (R - t) ** 2), R, t=t)


@pytest.mark.slow
def test_generation_in_radius_angle_and_time():
    """The field is (1 - r^2) (1 + z sin t)."""
    z = "r*cos(theta)"
    field = f"(1 - r**2)*(1 + {z}*sin(t))"
    generation = f"6 + 10*{z}*sin(t) + (1 - r**2)*{z}*cos(t) - 2*(T - {field})"
    solution = series(solid("sphere", generation, held(0), "1 - r**2"))
    r = R[:, None]
    covered(solution, (1 - r**2) * (1 + r * np.cos(THETA) * np.sin(0.6)), r, THETA, t=0.6)


def test_pennes_tumour_against_spectral_elements():
    """The values are those of an independent spectral-element program."""
    tumour = "4e5*(1 - exp(-t/30)) + 8000*(37 - T)"
    layers = [
        Layer(0.005, k=0.57, density=1050, specific_heat=3900, generation=tumour),
        Layer(0.025, k=0.45, density=1000, specific_heat=3500, generation="700 + 2000*(37 - T)"),
    ]
    start = Transient(37.0, [60, 900])
    solution = series(Problem(shape="sphere", layers=layers, outer=held(37), transient=start))
    for r, t, T in [(0, 60, 39.448415719), (0.002, 900, 43.803440782)]:
        covered(solution, T, r, t=t, slack=3e-06)


def test_a_solved_problem_can_still_be_sent_to_a_worker():
    problem = solid("sphere", "r*cos(theta) - T", held(0))
    series(problem)
    assert pickle.loads(pickle.dumps(problem)) == problem


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        ({"generation": "-T**2"}, "slope in T varies"),
        ({"generation": "-x*T"}, "slope in T varies"),
        ({"generation": "-t*T"}, "slope in T varies"),
        ({"generation": "-T", "beta": 0.1, "constant_diffusivity": True}, "with k"),
        ({"generation": "where(x < t, 1, 0)"}, "sum of products"),
        ({"generation": "exp(-1e4*(x - t)**2)"}, "sum of products"),
    ],
)
def test_other_generation_has_no_series(layer, words):
    assert words in scopes.TRANSIENT_SERIES.obstacle(slab(held(0), None, 0.0, **layer))
