"""Heat capacities, graded layers, and sources and faces that depend on T, in both backends."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq
from support import held, slab

from shellheat import fem, meshes
from shellheat.problem import Boundary, Layer, NoSolutionError, Problem


@pytest.fixture(params=["dolfinx", "scikit-fem"])
def solve(request):
    return partial(fem.solve, backend=request.param)


def reacting(shape, delta):
    """Frank-Kamenetskii's problem. Its critical delta is 2 in a cylinder and 3.32 in a sphere."""
    layer = Layer(1, k=1, generation=f"{delta}*exp(T)")
    return Problem(shape=shape, layers=[layer], outer=held(0))


@pytest.mark.parametrize(
    ("keys", "enthalpy"),
    [
        ({"c_factor": "1 + T**2"}, lambda T: T + T**3 / 3),
        ({"c_table": [(-1, 1), (1, 1), (9, 9)]}, lambda T: 1 + (T**2 - 1) / 2),
        ({"c_factor": "(1 + 2*r)*(1 + T)"}, lambda T: 2 * (T + T**2 / 2)),
        ({"c_factor": "1 + 2*exp(-((T - 1)/0.05)**2)/(0.05*sqrt(pi))"}, lambda T: T + 2),
    ],
)
def test_a_pulse_becomes_enthalpy_however_long_the_steps(solve, keys, enthalpy):
    problem = slab(Boundary(flux="where(t < 1, 5, 0)"), None, 0, [200], **keys)
    T = solve(problem, level=0, steps=1).temperature(0.5, t=200)
    assert enthalpy(T) == pytest.approx(5, rel=1e-7)


def test_a_graded_wall(solve):
    """FeenoX's slab-space."""
    solution = solve(slab(held(0), held(1), k_factor="1 + x"))
    assert solution.temperature(0.5) == pytest.approx(np.log(1.5) / np.log(2), abs=1e-7)
    assert solution.flux([0.1, 0.9])[0] == pytest.approx(-1 / np.log(2), rel=1e-3)


def test_the_mesh_follows_a_conductivity_that_nearly_vanishes():
    solution = fem.solve(slab(held(0), held(1), k_factor="1e-4 + x"))
    assert solution.temperature(0.01) == pytest.approx(np.log(101) / np.log(10001), abs=1e-4)


def test_grading_and_generation_along_the_angle(solve):
    """T = z, with k = 2 + z, needs g = -1."""
    layer = Layer(0.5, k=1, k_factor="2 + r*cos(theta)", generation=-1)
    face = held("cos(theta)")
    problem = Problem(
        shape="sphere", inner_radius=0.5, layers=[layer], inner=held("cos(theta)/2"), outer=face
    )
    solution = solve(problem, degree=3, level=2)
    z = 0.7 * np.cos(1.0)
    assert solution.temperature(0.7, 1.0) == pytest.approx(z, abs=1e-6)
    expected = -(2 + z) * np.array([np.cos(1.0), -np.sin(1.0)])
    assert solution.flux(0.7, 1.0) == pytest.approx(expected, rel=1e-4)


def test_a_sink_in_a_transient(solve):
    """Code_Aster's TTNL101."""
    start = "(1 - cosh(sqrt(2)*(x - 1))/cosh(sqrt(2)))/2 - cos(pi*(x - 1)/2)"
    problem = slab(held(0), held(0), start, thickness=2, k=2, density=2, generation="2 - 4*T")
    solution = solve(problem, degree=3, level=2, steps=8)
    assert solution.temperature(1.0, t=1) == pytest.approx(0.258973829488, abs=1e-6)
    assert solution.imbalance(t=1) < 1e-10


def test_a_sink_whose_strength_varies_in_time(solve):
    problem = slab(None, None, 1, generation="-2*t*T")
    assert solve(problem, level=0, steps=8).temperature(0.3, t=1) == pytest.approx(np.exp(-1))


def test_the_mesh_follows_the_thin_layer_of_a_strong_sink():
    solution = fem.solve(slab(held(1), None, generation="-1e8*T"))
    assert solution.temperature(1e-4) == pytest.approx(np.exp(-1), abs=1e-3)


@pytest.mark.parametrize(
    ("face", "loss"),
    [
        (Boundary(h="2*abs(T - 300)**0.25", ambient=300), lambda T: 2 * (T - 300) ** 1.25),
        (Boundary(flux="-(T/100)**3"), lambda T: (T / 100) ** 3),
        (Boundary(emissivity="T/1000", surroundings=0), lambda T: 5.670374419e-11 * T**5),
    ],
)
def test_faces_that_depend_on_their_temperature(solve, face, loss):
    expected = brentq(lambda T: 500 - T - loss(T), 300, 500)
    solution = solve(slab(held(500), face), level=0)
    assert solution.temperature(1.0) == pytest.approx(expected, abs=1e-8)
    assert solution.heat_rates()["outer"] == pytest.approx(-loss(expected))


@pytest.mark.parametrize("delta", [1, 1.99])
def test_the_stable_branch_of_a_reacting_cylinder(solve, delta):
    """T = 2 ln((1 + b) / (1 + b r^2)), where delta (1 + b)^2 = 8 b and b < 1."""
    b = brentq(lambda b: delta * (1 + b) ** 2 - 8 * b, 0, 1)
    T = solve(reacting("cylinder", delta), degree=3).temperature(0.0)
    assert pytest.approx(2 * np.log(1 + b), abs=1e-5) == T


def test_a_sphere_ignites_between_3_3_and_3_4(solve):
    # At the critical delta the centre stands at 1.607, and on the unstable branch above that.
    assert 1.3 < solve(reacting("sphere", 3.3), level=0).temperature(0.0) < 1.6
    with pytest.raises(NoSolutionError, match="runs away"):
        solve(reacting("sphere", 3.4), level=0)


@pytest.mark.parametrize(
    "problem",
    [
        slab(held(0), held(0), generation="1 + 10*T"),  # beyond pi^2
        slab(held(0), held(0), generation="1 + 50*T"),  # two modes grow
        slab(held(0), held(0), generation="10*T"),  # T = 0 is in balance
        slab(held(0), Boundary(flux="1 + 1.1*T")),
    ],
)
def test_an_unstable_balance_is_never_returned(solve, problem):
    with pytest.raises(NoSolutionError, match="no stable steady state"):
        solve(problem, level=1)


def test_a_stable_balance_is_found_beyond_an_unstable_one(solve):
    """The face balances where T = 0.1 + 3 T - T^3. Newton's method alone finds T = -0.05."""
    solution = solve(slab(held(0), Boundary(flux="0.1 + 3*T - T**3")), level=0)
    assert solution.temperature(1.0) == pytest.approx(np.roots([1, 0, -2, -0.1]).max())


def test_a_transient_is_followed_up_to_its_blow_up_and_no_further(solve):
    """T = -ln(1 - t)."""
    problem = slab(None, None, 0, [0.99], generation="exp(T)")
    options = {"mesh": meshes.build(problem, level=0), "steps": 1}
    assert solve(problem, **options).temperature(0.5, t=0.99) == pytest.approx(4.6, abs=0.5)
    with pytest.raises(NoSolutionError, match="runs away"):
        solve(problem.at_times([1.1]), **options)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (slab(held(3), None, 0, c_table=[(0, 1), (2, 2)]), "outside c_table"),
        (slab(held(3), Boundary(h={"T": [0, 1], "values": [1, 1]}, ambient=0)), "table of h"),
        (slab(held(3), Boundary(h="0.1*(1 - T)", ambient=0)), "h must not be negative"),
    ],
)
def test_a_field_beyond_the_range_of_the_data_is_refused(problem, message):
    with pytest.raises(NoSolutionError, match=message):
        fem.solve(problem, level=0)
