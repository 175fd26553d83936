"""Finite elements with three coordinates, against closed forms.

In a sphere with k_radial = 1, the field r^p sin^mu(theta) cos(m azimuth) solves the heat equation
if mu = m sqrt(k_azimuthal / k_polar) and p (p + 1) = k_polar mu (mu + 1).
"""

import math

import numpy as np
import pytest
from support import held

from shellheat import fem, meshes
from shellheat.fem import select
from shellheat.problem import Boundary, InputError, Layer, NoSolutionError, Problem, Transient

WOUND = {"k_radial": 1.0, "k_polar": 2.0, "k_azimuthal": 8.0}  # mu = 2 and p = 3
WAVE = "sin(theta)**2*cos(azimuth)"
X = "sin(theta)*cos(azimuth)"  # x / r


def wave(r, theta, azimuth):
    return r**3 * np.sin(theta) ** 2 * np.cos(azimuth)


def x_of(r, theta, azimuth):
    return r * np.sin(theta) * np.cos(azimuth)


def error(solution, exact, t=None):
    """The RMS error over the body."""
    place, weights = solution.problem.geometry.quadrature(solution.mesh.lines, 4)
    found = solution.temperature(*place[:2], azimuth=place[2], t=t)
    return math.sqrt(np.average((found - exact(*place)) ** 2, weights=weights))


def assert_converges(problem, exact, finest, degree=2, levels=(0, 1), t=None, **options):
    """Assert nearly the full order, and an error below ``finest``. Return the finer solution."""
    solutions = [fem.solve(problem, degree=degree, level=level, **options) for level in levels]
    coarse, fine = (error(solution, exact, t) for solution in solutions)
    assert math.log2(coarse / fine) > degree + 0.6
    assert fine < finest
    assert solutions[-1].imbalance(t=t) < 1e-7
    return solutions[-1]


def ball(**layer):
    return Problem(shape="sphere", layers=[Layer(1, **WOUND, **layer)], outer=held(WAVE))


def test_a_wound_ball_has_the_cubic_field_and_its_flux():
    solution = fem.solve(ball(), level=1)
    assert error(solution, wave) < 1e-3
    r, theta, azimuth = 0.7, 1.0, 2.0
    gradient = r**2 * np.array(
        [
            3 * math.sin(theta) ** 2 * math.cos(azimuth),
            math.sin(2 * theta) * math.cos(azimuth),
            -math.sin(theta) * math.sin(azimuth),
        ]
    )
    flux = -np.array([1, 2, 8]) * gradient
    assert solution.flux(r, theta, azimuth=azimuth) == pytest.approx(flux, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "finest"), [(1, 5e-3), (2, 2e-4)])
def test_a_wound_ball_converges_at_the_full_order(degree, finest):
    """Its mesh is graded from level 1 on."""
    assert_converges(ball(), wave, finest, degree, levels=(1, 2))


def test_k_of_t_gives_the_same_field_in_the_kirchhoff_variable():
    """With k = exp(T - 300), exp(T - 300) is what solves the linear equation."""
    problem = Problem(
        shape="sphere",
        layers=[Layer(1, **WOUND, k_factor="exp(T - 300)")],
        outer=held(f"300 + log(2 + {WAVE})"),
    )
    assert error(fem.solve(problem, level=1), lambda *at: 300 + np.log(2 + wave(*at))) < 1e-3


def test_a_hemisphere_with_a_film_radiation_and_a_heated_base():
    """T = 400 + 50 x + 20 z, so 2 * 20 W/m2 leave through the base."""
    slope = f"(50*{X} + 20*cos(theta))"
    sigma = 5.670374419e-8
    problem = Problem(
        shape="hemisphere",
        inner_radius=0.5,
        layers=[Layer(0.5, k=2)],
        inner=Boundary(h=4, ambient=f"400 + 0.5*{slope} - 2*{slope}/4"),
        outer=Boundary(
            flux=f"2*{slope} + 0.8*{sigma}*((400 + {slope})**4 - 300**4)",
            emissivity=0.8,
            surroundings=300,
        ),
        base=Boundary(flux=-40),
    )

    def exact(r, theta, azimuth):
        return 400 + 50 * x_of(r, theta, azimuth) + 20 * r * np.cos(theta)

    solution = assert_converges(problem, exact, 0.02)
    assert solution.heat_rates()["base"] == pytest.approx(-40 * math.pi * 0.75, rel=1e-3)


@pytest.mark.slow
def test_cubic_elements():
    problem = Problem(
        shape="hemisphere",
        inner_radius=1,
        layers=[Layer(1, k=1)],
        inner=held(X),
        outer=held(f"2*{X}"),
    )
    assert_converges(problem, x_of, 1e-4, degree=3)


def test_contact_resistance():
    """T = x in the core. The flux x / r crosses R = 1 at r = 1, so outside T = (5 + r^-3) x / 3."""
    problem = Problem(
        shape="sphere",
        layers=[Layer(1, k=1, contact_resistance=1), Layer(1, k=1)],
        outer=held(f"2*(5 + 1/8)/3*{X}"),
    )

    def exact(r, theta, azimuth):
        return np.where(r < 1, 1, (5 + r**-3.0) / 3) * x_of(r, theta, azimuth)

    assert_converges(problem, exact, 2e-3)


def test_a_mode_decays_at_its_rate():
    """sin(k r) / (k r)^2 - cos(k r) / (k r), times x / r, decays as exp(-k^2 t)."""
    k = 4.493409457909064  # the first root of tan k = k
    problem = Problem(
        shape="sphere",
        layers=[Layer(1, k=1, density=1, specific_heat=1)],
        outer=held(0),
        transient=Transient(f"(sin({k}*r) - {k}*r*cos({k}*r))/(({k}*r)**2 + 1e-30)*{X}", [0.05]),
    )

    def exact(r, theta, azimuth):
        radial = (np.sin(k * r) - k * r * np.cos(k * r)) / (k * r) ** 2
        return math.exp(-0.05 * k**2) * radial * x_of(1, theta, azimuth)

    assert_converges(problem, exact, 3e-4, t=0.05, steps=1)


@pytest.mark.parametrize("layer", [{}, {"k_factor": "1 + T/4"}, {"generation": "3*T"}])
def test_multigrid_agrees_with_the_direct_solver(monkeypatch, layer):
    """The first is solved by conjugate gradients, and the others by GMRES."""
    fields = []
    for most_direct in (0, math.inf):
        monkeypatch.setattr(select, "_MOST_DIRECT_NODES", most_direct)
        fields.append(fem.solve(ball(**layer), level=0).states[None].values)
    assert 0 < np.abs(fields[0] - fields[1]).max() < 1e-8


@pytest.mark.slow
def test_runaway_is_refused():
    """A uniform ball with this source has no stable field beyond a slope of pi^2."""
    problem = Problem(
        shape="sphere", layers=[Layer(1, k=1, generation="11*T")], outer=held(f"2 + {X}")
    )
    with pytest.raises(NoSolutionError, match="runs away"):
        fem.solve(problem, level=1)


def test_scikit_fem_refuses_three_coordinates_by_name():
    with pytest.raises(InputError, match=r"scikit-fem.*azimuth"):
        fem.solve(ball(), level=0, backend="scikit-fem")


def test_a_mesh_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match="limit is 1,200,000"):
        meshes.build(ball(), order=2, level=5)
