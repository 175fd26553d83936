"""Problems that the Kirchhoff transform leaves nonlinear."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from support import covered, heated, held, slab, varied

from shellheat import analytic, fem, studies
from shellheat.problem import Boundary, Layer, NoSolutionError, Problem, Transient
from shellheat.problem.parts import STEFAN_BOLTZMANN

SOLVERS = [analytic.solve, lambda problem: fem.solve(problem, degree=3, level=4)]


@pytest.mark.parametrize("solve", SOLVERS)
def test_nafems_t2(solve):
    problem = slab(held(1000), Boundary(emissivity=0.98, surroundings=300), thickness=0.1, k=55.6)
    assert solve(problem).temperature(0.1) == pytest.approx(927.0, abs=0.05)


@pytest.mark.parametrize("solve", SOLVERS)
def test_code_aster_tpnv01(solve):
    """The published faces need sigma = 5.73e-8, which the emissivity is scaled to."""

    def faces(emissivity):
        problem = Problem(
            shape="sphere",
            inner_radius=0.3,
            layers=[Layer(0.092, k=40)],
            inner=Boundary(emissivity=emissivity, surroundings="500 degC"),
            outer=Boundary(h=133.5, ambient="20 degC"),
        )
        return solve(problem).temperature([0.3, 0.392]) - 273.15

    assert faces(0.6 * 5.73e-8 / STEFAN_BOLTZMANN) == pytest.approx([91.77, 71.22], abs=0.01)
    assert faces(0.6)[0] == pytest.approx(91.05, abs=0.01)


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("scale", [1, 1e-12])
@pytest.mark.parametrize("law", ["beta", "k_factor", "k_table"])
def test_convection_with_k_of_t(solve, scale, law):
    value = {"beta": 1 / scale, "k_factor": f"1 + T/{scale}", "k_table": [[0, 1], [2 * scale, 3]]}[
        law
    ]
    problem = slab(held(scale), Boundary(h=1, ambient=0), **{law: value})
    assert solve(problem).temperature(1.0) / scale == pytest.approx(np.sqrt(7) - 2, rel=1e-8)


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_conductance_scaled_by_1e_minus_12(solve):
    problem = slab(held(1), Boundary(h=1e-12, ambient=0), k=1e-12, beta=1)
    assert solve(problem).temperature(1.0) == pytest.approx(np.sqrt(7) - 2, rel=1e-8)


def test_unlike_laws_across_a_contact():
    """The flux is that at which the integrals of k and the contact add up."""
    first = Layer(1, k=1, k_factor="exp(T)", contact_resistance=0.5)
    problem = Problem(
        shape="wall",
        layers=[first, Layer(1, k=2, k_factor="1/(1 + T)")],
        inner=held(2),
        outer=held(0),
    )
    q = optimize.brentq(lambda q: np.log(np.exp(2) - q) - q / 2 - np.expm1(q / 2), 0, 7, xtol=1e-15)
    expected = [np.log(np.exp(2) - q / 2), np.expm1(q / 4)]
    covered(analytic.solve(problem), expected, [0.5, 1.5])


def test_a_kinked_table():
    solution = analytic.solve(slab(held(0), held(2), k_table=[[0, 1], [1, 1], [2, 3]]))
    covered(solution, [0.75, (1 + np.sqrt(1 + 4 * 1.25)) / 2], [0.25, 0.75])


def test_a_varying_h_and_emissivity_by_a_manufactured_field():
    T = "(400 + 50*cos(theta))"
    h, emissivity = "where(theta < 1, 30, 5)", "(0.5 + 0.3*abs(cos(theta)))"
    flux = f"100*cos(theta) + {h}*({T} - 300) + {STEFAN_BOLTZMANN}*{emissivity}*({T}**4 - 200**4)"
    outer = Boundary(flux=flux, h=h, ambient=300, emissivity=emissivity, surroundings=200)
    solution = analytic.solve(Problem(shape="sphere", layers=[Layer(1, k=2)], outer=outer))
    r, theta = np.array([[0.3], [1.0]]), np.array([0, 0.9, 1.0, 2.5])
    covered(solution, 400 + 50 * r * np.cos(theta), r, theta)


def test_a_nonlinear_hemisphere_on_a_held_base():
    """phi = z solves it for f = 1 + T, whatever law the face has."""
    T = "(sqrt(1 + 2*cos(theta)) - 1)"
    outer = Boundary(flux=f"cos(theta) + 3*({T} - 1)", h=3, ambient=1)
    problem = Problem(shape="hemisphere", layers=[Layer(1, k=1, beta=1)], outer=outer, base=held(0))
    theta = np.array([0, 0.8, 1.5])
    covered(analytic.solve(problem), np.sqrt(1 + 1.9 * np.cos(theta)) - 1, 0.95, theta)


def test_newton_meets_the_linear_series_with_the_nonlinearity_off():
    linear = analytic.solve(studies.case("wound-vessel"))
    switched_off = analytic.solve(varied("wound-vessel", {"k_factor": "1 + 0*T"}))
    assert "Newton" in switched_off.method.name
    r, theta = np.array([[0.5], [0.52], [0.539]]), np.array([0, 1, 3])
    covered(
        switched_off, linear.temperature(r, theta), r, theta, slack=linear.error_estimate(r, theta)
    )


@pytest.mark.parametrize("name", ["layered-quench", "nafems-t3", "quenched-ball"])
def test_the_spectral_reference_meets_the_series(name):
    problem = studies.case(name)
    series, spectral = analytic.solve(problem), analytic.solve(problem, method="spectral")
    r, theta = np.linspace(*problem.ends, 8)[:, None], np.array([0, 1, 3])
    for t in problem.times:
        covered(spectral, series.temperature(r, theta, t=t), r, theta, t=t, slack=series.tol)
        assert spectral.heat_rates(t=t) == pytest.approx(series.heat_rates(t=t), rel=1e-5, abs=1e-6)
        flux = np.array(series.flux(r, theta, t=t))
        assert np.array(spectral.flux(r, theta, t=t)) == pytest.approx(
            flux, abs=1e-4 * abs(flux).max()
        )


def test_a_travelling_nonlinear_field():
    """T = t + x solves T_t = (k T_x)_x for k = 1 + T; the far face has an h that varies in time."""
    outer = Boundary(h="1 + t", ambient="t + 1 + (2 + t)/(1 + t)")
    solution, x = analytic.solve(slab(held("t"), outer, "r", beta=1)), np.linspace(0, 1, 5)
    covered(solution, 1 + x, x, t=1)
    covered(solution, 3 + x, x, t=3)  # beyond the case's times


def test_radiative_cooling_of_a_lump():
    outer = Boundary(emissivity=1, surroundings=0)
    solution = analytic.solve(slab(None, outer, 1000, [50], 1e-3, k=1e4, density=1e6))
    assert solution.temperature(0.0, t=50) == pytest.approx(
        (1e-9 + 3 * STEFAN_BOLTZMANN * 50 / 1e3) ** (-1 / 3), abs=2e-3
    )


def test_frozen_diffusivity_is_labelled_and_overstates_case_1():
    problem = varied("thesis-1", transient=Transient(300, [42]))
    frozen = analytic.frozen_diffusivity(problem, 0.0)
    assert frozen.method.kind == "approximation"
    # The true 320.151572 K is from the independent values.
    assert (frozen.temperature(0.36, np.pi / 2, t=42) - 300) / 20.151572 == pytest.approx(
        1.17, abs=0.005
    )


@pytest.mark.slow
@pytest.mark.parametrize("solve", [analytic.solve, lambda problem: fem.solve(problem, level=1)])
@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (varied("thesis-1", outer=heated(2500)), r"layer 1.*reaches zero at T = 1176.47 K"),
        (varied("thesis-1", outer=heated(9000, h=1, ambient=300)), r"layer 1.*reaches zero"),
        (
            slab(held(0), Boundary(flux=9), k_table=[[0, 1], [2, 2]]),
            r"layer 1.*outside k_table.*0 to 2 K",
        ),
        (
            slab(held(0), Boundary(flux=2), k_factor="exp(-T)"),
            r"layer 1: (k\(T\) reaches zero|Newton).* K",
        ),
        (
            slab(Boundary(flux=-900), Boundary(emissivity=1, surroundings=300)),
            "would have to reach -",
        ),
        (slab(held(0), Boundary(flux=5), 0, beta=-1), r"layer 1.*t = .*reaches zero at T = 1 K"),
        (slab(held(0), Boundary(flux=5), 0, beta=-1, constant_diffusivity=True), "reaches zero"),
    ],
)
def test_no_solution_is_explained(solve, problem, message):
    with pytest.raises(NoSolutionError, match=message):
        solve(problem).temperature(problem.radii[-1], t=1.0 if problem.transient else None)


def test_the_layer_at_fault_is_named():
    problem = studies.case("wound-vessel")
    layers = [*problem.layers[:2], replace(problem.layers[2], k_table=[[250, 1], [300, 1.1]])]
    with pytest.raises(NoSolutionError, match="layer 3: T reaches about 31"):
        analytic.solve(replace(problem, layers=layers))


@pytest.mark.parametrize("tol", [1.0, 1e-2, 1e-4])
@pytest.mark.parametrize("h", ["30 + 20*cos(theta)", "2000*(1.01 + cos(3*theta))"])
def test_an_iteration_stopped_at_a_loose_tolerance_is_covered(h, tol):
    """The integral of this f from 400 K is 60 r cos(theta), which is harmonic."""
    T = "(400 + 100*log(1 + 0.6*cos(theta)))"
    flux = f"120*cos(theta) + ({h})*({T} - 300) + {STEFAN_BOLTZMANN}*0.8*({T}**4 - 200**4)"
    outer = Boundary(flux=flux, h=h, ambient=300, emissivity=0.8, surroundings=200)
    ball = Problem(
        shape="sphere", layers=[Layer(1, k=2, k_factor="exp((T - 400)/100)")], outer=outer
    )
    r, theta = np.linspace(0, 1, 5)[:, None], np.linspace(0, np.pi, 13)
    covered(analytic.solve(ball, tol=tol), 400 + 100 * np.log1p(0.6 * r * np.cos(theta)), r, theta)


@pytest.mark.parametrize("inner", [held(300), Boundary(h=80, ambient=350)])
def test_the_first_modes_alone_solve_a_smooth_problem(inner, monkeypatch):
    """With a right Jacobian the start converges quadratically, and GMRES has nothing left to do."""
    problem = Problem(
        shape="sphere",
        inner_radius=0.3,
        layers=[
            Layer(0.02, k=1.2, beta=0.001, contact_resistance=0.01),
            Layer(0.02, k_radial=0.8, k_polar=3.0, k_factor="(T/300)**0.5"),
        ],
        inner=inner,
        outer=Boundary(flux="500*(1 + cos(theta))", emissivity=0.8, surroundings=3),
    )
    spectral = analytic.solve(problem, tol=1e-5, method="spectral")
    monkeypatch.delattr("shellheat.analytic.numerics.gmres.solve")
    series = analytic.solve(problem, tol=1e-3)
    points = (np.linspace(0.3, 0.34, 7)[:, None], np.linspace(0, np.pi, 9))
    error = np.abs(series.temperature(*points) - spectral.temperature(*points))
    assert (error <= series.error_estimate(*points) + spectral.error_estimate(*points)).all()
