"""Finite elements on their own."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from support import held, slab, varied

from shellheat import analytic, fem, meshes, studies
from shellheat.fem.backends import load
from shellheat.problem import Boundary, Fin, InputError, Layer, NoSolutionError, Problem
from shellheat.studies.verification.elements import measure


def test_errors_are_not_taken_at_the_nodes():
    problem = slab(held(0), held(0), generation=2)
    solution = fem.solve(problem, degree=1, level=3)
    x = solution.mesh.radii
    assert solution.temperature(x) == pytest.approx(x * (1 - x), abs=1e-13)
    level = measure(solution, analytic.solve(problem))
    assert (level.l2, level.h1) == pytest.approx((level.h**2 / np.sqrt(30), level.h / np.sqrt(3)))


@pytest.mark.parametrize("scheme", [fem.SDIRK2, fem.SDIRK4])
def test_no_ringing_after_a_temperature_step(scheme):
    problem = slab(held(1), None, 0, [0.02, 0.04])
    solution = fem.solve(problem, degree=1, level=5, scheme=scheme, steps=1)
    assert 0.02 / np.diff(solution.mesh.radii).min() ** 2 > 80
    for t in problem.times:
        T = solution.temperature(solution.mesh.radii, t=t)
        assert np.all(np.diff(T) <= 1e-9)
        assert T.min() >= -1e-9


@pytest.mark.parametrize("scheme", [fem.SDIRK2, fem.SDIRK4])
def test_schemes_are_l_stable_and_of_their_order(scheme):
    A = np.array([[*row, *[0] * (len(scheme.rows) - len(row))] for row in scheme.rows])

    def growth(z):
        return np.linalg.solve(np.eye(len(A)) - z * A, np.ones(len(A)))[-1]

    assert abs(growth(-1e9)) < 1e-7
    errors = [abs(growth(z) - np.exp(z)) for z in (-0.04, -0.02)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(scheme.order + 1, abs=0.1)


def test_steps_end_on_the_asked_times_and_share_factorisations():
    problem = slab(held(1), None, 0, [0.0137, 0.1, 1 / 3])
    few, many = (fem.solve(problem, level=1, steps=steps) for steps in (1, 8))
    assert set(problem.times) <= set(few.times)
    assert many.time_steps == 8 * few.time_steps
    assert many.factorisations == few.factorisations <= few.time_steps


def test_a_pulse_deposits_its_heat():
    problem = slab(Boundary(flux="where(0.3 < t < 0.301, 1000, 0)"), None, 0, [5])
    assert fem.solve(problem, level=1).temperature(0.5, t=5) == pytest.approx(1, rel=1e-8)


def test_constant_diffusivity():
    problem = slab(Boundary(flux=1), None, 0, thickness=10, beta=0.5, constant_diffusivity=True)
    expected = 2 * (np.sqrt(1 + 2 / np.sqrt(np.pi)) - 1)
    assert fem.solve(problem, degree=3, level=3).temperature(0.0, t=1) == pytest.approx(
        expected, abs=1e-5
    )


def test_a_newton_failure_is_reported(monkeypatch):
    monkeypatch.setattr(
        load("dolfinx").newton,
        "solve",
        lambda self, f, jacobian, guess, **_: (guess, "DIVERGED_MAX_IT"),
    )
    with pytest.raises(
        NoSolutionError, match=r"layer 1: Newton's method did not converge \(DIVERGED_MAX_IT\)"
    ):
        fem.solve(studies.case("thesis-2"), level=0)


@pytest.mark.parametrize("backend", ["dolfinx", "scikit-fem"])
def test_newton_knows_when_there_is_no_root(backend):
    at = {}

    def residual(x):
        at["x"] = x.copy()
        return x**2 + 1

    def jacobian(_):
        return sparse.csr_array(np.diag(2 * at["x"]))

    newton = load(backend).newton(1, 0)
    _, failure = newton.solve(residual, jacobian, np.array([3.0]), linear=False, search=True)
    assert failure


def tilted(psi, **more):
    """A layer of fibres along cos(psi) e_r + sin(psi) e_theta, and its tensor in (r, theta)."""
    fibre = np.array([np.cos(np.radians(psi)), np.sin(np.radians(psi))])
    K = 1.0 * np.eye(2) + (4.0 - 1.0) * np.outer(fibre, fibre)
    return Layer(0.5, k11=4.0, k22=1.0, fibre_angle=psi, fibre_model="tilted", **more), K


@pytest.mark.parametrize("psi", [30, -30, 70])
def test_the_coupling_term_against_a_closed_form(psi):
    """T = ln r - (k_rt / k_tt) theta has q_theta = 0 and q_r = -k / r, with k = det K / k_tt."""
    K = tilted(psi)[1]
    slope, k = -K[0, 1] / K[1, 1], np.linalg.det(K) / K[1, 1]
    problem = Problem(
        shape="sphere",
        inner_radius=1,
        layers=[tilted(psi, generation=f"-{k}/r**2")[0]],
        inner=held(f"{slope}*theta"),
        outer=Boundary(flux=k / 1.5),
    )
    solution = fem.solve(problem, level=3, coupling=True)
    r, theta = np.array([[1.0], [1.23], [1.5]]), np.array([0.4, 1.5, 2.9])
    assert solution.temperature(r, theta) == pytest.approx(np.log(r) + slope * theta, abs=1e-5)
    q_r, q_theta = solution.flux(r, theta)
    assert q_r == pytest.approx(np.broadcast_to(-k / r, (3, 3)), rel=2e-3)
    assert q_theta == pytest.approx(0, abs=2e-3)


def test_coupled_flux_takes_the_factor_of_temperature_and_meets_the_given_flux():
    layer, _ = tilted(45, beta=1e-3)
    problem = Problem(
        shape="sphere", inner_radius=1, layers=[layer], inner=held(300), outer=Boundary(flux=1000)
    )
    solution = fem.solve(problem, coupling=True)
    assert solution.flux(1.5, [0.8, 1.6, 2.4])[0] == pytest.approx(-1000, rel=2e-3)


def test_coupled_extremes_are_sought_at_every_angle_though_the_data_are_radial():
    layer, _ = tilted(-45)
    problem = Problem(
        shape="sphere", inner_radius=1, layers=[layer], inner=held(300), outer=Boundary(flux=1000)
    )
    solution = fem.solve(problem, level=2, coupling=True)
    on_face = solution.temperature(1.5, np.linspace(0, np.pi, 50))
    assert solution.extremes().max.T >= on_face.max() > on_face[0] + 10


def test_tilted_fibres_carry_heat_along_a_wall():
    layer, K = tilted(30)
    problem = Problem(shape="wall", layers=[layer], inner=held(1), outer=held(0))
    assert fem.solve(problem, coupling=True).flux(0.2) == pytest.approx(K @ [2, 0])
    assert fem.solve(problem).flux(0.2)[1] == 0


def test_a_base_takes_any_condition_that_varies_along_it():
    """T = z + rho^2 - 2 z^2, where the base and the outer face share a corner and both convect."""
    field = "r*cos(theta) + r**2*(1 - 3*cos(theta)**2)"
    slope = "cos(theta) + 2*r*(1 - 3*cos(theta)**2)"
    body = Problem(
        shape="hemisphere",
        inner_radius=1,
        layers=[Layer(1, k=1)],
        inner=held(field),
        outer=Boundary(flux=slope, h=2, ambient=field),
        base=Boundary(flux=-1, h="5*r", ambient="r**2"),
    )
    solution = fem.solve(body)
    z = 1.7 * np.cos(1.4)
    assert solution.temperature(1.7, 1.4) == pytest.approx(z + 1.7**2 - 3 * z**2, abs=1e-4)
    expected = {"inner": -np.pi, "outer": 4 * np.pi, "base": -3 * np.pi}
    assert solution.heat_rates() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("name", "t"), [("dome", None), ("nafems-t3", 32)])
def test_the_error_estimate_covers_the_error(name, t):
    problem = studies.case(name)
    r = np.linspace(*problem.ends, 23)
    solution = fem.solve(problem, level=2, estimate=True)
    error = np.abs(
        solution.temperature(r, 0.7, t=t) - analytic.solve(problem).temperature(r, 0.7, t=t)
    )
    estimate = pickle.loads(pickle.dumps(solution)).error_estimate(r, 0.7, t=t)
    assert np.all(error <= estimate)
    assert estimate.max() < 100 * error.max()


def test_the_error_estimate_has_to_be_asked_for():
    with pytest.raises(InputError, match="estimate=True"):
        fem.solve(slab(held(0), held(1)), level=1).error_estimate(0.5)
    with pytest.raises(InputError, match="estimate=True"):
        fem.solve_fin(studies.case("fin-pin")).error_estimate(0.0)
    with pytest.raises(InputError, match="level of at least 1"):
        fem.solve(slab(held(0), held(1)), level=0, estimate=True)


def test_an_undeclared_feature_is_refused():
    @dataclass(frozen=True)
    class MeltingLayer(Layer):
        latent_heat: float | None = None

    @dataclass(frozen=True, kw_only=True)
    class RadiatingFin(Fin):
        emissivity: float | None = None

    wall = Problem(shape="wall", layers=[MeltingLayer(1, k=1, latent_heat=3e5)], inner=held(0))
    with pytest.raises(InputError, match="does not support layer 1: latent_heat"):
        fem.solve(wall)
    sizes = {"shape": "pin", "diameter": 0.01, "length": 0.1, "k": 9, "h": 9}
    with pytest.raises(InputError, match=r"does not support \[fin\]: emissivity"):
        fem.solve_fin(RadiatingFin(**sizes, base_temperature=1, ambient=0, emissivity=0.5))


def test_a_mesh_with_other_contacts_is_refused():
    problem = studies.case("wound-vessel")
    bonded = varied("wound-vessel", {"contact_resistance": 0})
    with pytest.raises(InputError, match="other contact resistances"):
        fem.solve(bonded, mesh=meshes.build(problem, level=0))


def test_solving_in_threads():
    problem = slab(held(0), held(2), beta=1)  # T + T^2 / 2 is linear in r
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: fem.solve(problem).temperature(0.5), range(8)))
    assert found == pytest.approx([np.sqrt(5) - 1] * 8)
