"""What any steady solution has to satisfy, on seeded random stacks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import spheres

from shellheat import analytic

ANGLES = np.array([0.3, 1.1, 2.0, 2.9])
LAWS = st.lists(
    st.sampled_from([{}, {"beta": 1e-3}, {"k_factor": "(T/300)**0.7"}]), min_size=4, max_size=4
)


@st.composite
def problems(draw, **options):
    """Half of them have unlike k(T), and so go through Newton's method."""
    problem = draw(spheres(**options))
    if draw(st.booleans()):
        return problem
    return replace(
        problem, layers=[replace(a, **b) for a, b in zip(problem.layers, draw(LAWS), strict=False)]
    )


def derivative(f, x, step):
    return (8 * (f(x + step) - f(x - step)) - f(x + 2 * step) + f(x - 2 * step)) / (12 * step)


def heat_scale(solution):
    r = np.linspace(*solution.problem.radii[[0, -1]], 20)[1:, None]
    return np.abs(solution.flux(r, ANGLES)).max() + 1e-2


@given(problems())
def test_fouriers_law_and_the_equation(problem):
    solution = analytic.solve(problem, terms=64)
    for shell in problem.shells:
        r, dr = (shell.inner + shell.outer) / 2, 1e-3 * (shell.outer - shell.inner)
        T, scale = solution.temperature(r, ANGLES), heat_scale(solution)
        along = derivative(lambda x: solution.temperature(x, ANGLES), r, dr)
        around = derivative(lambda x, r=r: solution.temperature(r, x), ANGLES, 1e-3) / r
        fourier = -shell.law(T) * np.array([shell.k_radial * along, shell.k_polar * around])
        assert np.array(solution.flux(r, ANGLES)) == pytest.approx(fourier, abs=1e-6 * scale + 1e-5)
        radial = derivative(lambda x: x**2 * solution.flux(x, ANGLES)[0], r, dr) / r**2
        polar = derivative(lambda x, r=r: np.sin(x) * solution.flux(r, x)[1], ANGLES, 1e-3)
        divergence = radial + polar / (r * np.sin(ANGLES))
        assert divergence == pytest.approx(float(shell.generation(r=r)), abs=1e-9 * scale / dr)


@given(problems())
def test_faces_and_interfaces(problem):
    """With fixed terms the series itself is evaluated on the faces, not their conditions."""
    solution = analytic.solve(problem, terms=64)
    scale = heat_scale(solution)
    for face in problem.faces:
        T, q = solution.temperature(face.radius, ANGLES), solution.flux(face.radius, ANGLES)[0]
        if face.held:
            assert pytest.approx(face.temperature(theta=ANGLES), abs=1e-10) == T
        else:
            assert -face.normal * q == pytest.approx(
                face.inflow(T, theta=ANGLES, t=0), abs=1e-9 * scale + 1e-8
            )
    for shell in problem.shells[:-1]:
        sides = np.array([[shell.outer], [np.nextafter(shell.outer, 9)]])
        T, q = solution.temperature(sides, ANGLES), solution.flux(sides, ANGLES)[0]
        assert q[0] == pytest.approx(q[1], abs=1e-9 * scale + 1e-8)
        assert T[0] - T[1] == pytest.approx(shell.contact_resistance * q[0], abs=1e-8)


@given(problems())
def test_energy_balance(problem):
    rates = analytic.solve(problem).heat_rates().values()
    assert sum(rates) == pytest.approx(0, abs=1e-9 * max(map(abs, rates)) + 1e-7)


@given(problems(sources=False))
def test_maximum_principle(problem):
    theta = np.linspace(0, np.pi, 181)
    given = [(face.temperature or face.ambient)(theta=theta) for face in problem.faces]
    ends = analytic.solve(problem).extremes()
    assert np.min(given) - 1e-6 <= ends.min.T <= ends.max.T <= np.max(given) + 1e-6


@given(problems(), st.floats(0.05, 0.95))
def test_splitting_a_layer_changes_nothing(problem, share):
    first, *rest = problem.layers
    # Another density keeps the two parts from being merged again.
    inner = replace(first, thickness=share * first.thickness, contact_resistance=0, density=1)
    split = replace(
        problem, layers=[inner, replace(first, thickness=(1 - share) * first.thickness), *rest]
    )
    r = np.linspace(*problem.ends, 12)[1:-1, None] * (1 + 1e-7)
    a, b = analytic.solve(problem), analytic.solve(split)
    bound = a.error_estimate(r, ANGLES) + b.error_estimate(r, ANGLES)
    assert np.all(np.abs(a.temperature(r, ANGLES) - b.temperature(r, ANGLES)) <= bound + 1e-10)
