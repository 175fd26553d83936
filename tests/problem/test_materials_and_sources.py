"""Heat capacities, graded layers, and sources and faces that depend on T, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import erf

from shellheat.problem import Boundary, InputError, Layer, NoSolutionError, Problem, Transient
from shellheat.problem.input.expression import Expression
from shellheat.problem.input.terms import FUNCTIONS
from shellheat.problem.parts import STEFAN_BOLTZMANN
from shellheat.problem.smoothness import roughness

HELD = Boundary(temperature=300)
T = np.array([250.0, 300.0, 339.0, 351.0, 700.0])


def body(outer=HELD, start=None, shape="sphere", **keys):
    layer = Layer(1, k=2, density=3, specific_heat=5, **keys)
    transient = None if start is None else Transient(start, [100])
    return Problem(shape=shape, layers=[layer], outer=outer, transient=transient)


def ramp(x):
    return np.maximum(x, 0) ** 2 / 2


@pytest.mark.parametrize(
    ("keys", "primitive"),
    [
        ({}, lambda T, r: T),
        ({"c_factor": "exp(T/200)"}, lambda T, r: 200 * np.exp(T / 200)),
        ({"c_factor": lambda x: 1 + np.maximum(x - 340, 0)}, lambda T, r: T + ramp(T - 340)),
        ({"c_table": [[0, 1], [340, 1], [940, 601]]}, lambda T, r: T + ramp(T - 340)),
        (
            {"c_factor": "1 + 900*exp(-((T - 345.3)/0.1)**2)"},
            lambda T, r: T + 45 * math.sqrt(math.pi) * erf((T - 345.3) / 0.1),
        ),
        ({"c_factor": "1 + r"}, lambda T, r: (1 + r) * T),
        ({"c_factor": "1 + max(T - 330 - 20*r, 0)"}, lambda T, r: T + ramp(T - 330 - 20 * r)),
        ({"c_factor": "1 + (T > 330 + 20*r)"}, lambda T, r: T + np.maximum(T - 330 - 20 * r, 0)),
        ({"k_factor": "1 + r*T", "constant_diffusivity": True}, lambda T, r: T + r * T**2 / 2),
    ],
)
def test_the_enthalpy_is_the_integral_of_the_capacity(keys, primitive):
    material = body(start=300, **keys).shells[0].material
    r = np.array([[0.1], [0.9]])
    expected = 15 * (primitive(T, r) - primitive(300, r))
    assert material.enthalpy(T, r=r, theta=1, t=0) == pytest.approx(expected, rel=1e-12, abs=1e-10)
    slope = 15 * (primitive(T + 1e-4, r) - primitive(T - 1e-4, r)) / 2e-4
    assert material.heat_capacity(T, r=r) + 0 * slope == pytest.approx(slope, rel=1e-6)


def test_a_graded_conductivity_has_its_slope_and_flags():
    problem = body(k_factor="exp(-r)*(1 + cos(theta)/2)*T**2")
    material = problem.shells[0].material
    assert material.k_factor.slope(T, r=1, theta=0) == pytest.approx(3 * T / math.e, rel=1e-14)
    assert (material.graded, material.linear, problem.radial) == (True, False, False)
    k_radial, _ = problem.conductivity(np.ones(1), T, theta=0)
    assert k_radial == pytest.approx(3 * T**2 / math.e)


@pytest.mark.parametrize(
    "text",
    [f"{name}(r*r/2)" for name in FUNCTIONS]
    + ["r**r", "2**r/r", "(-r)**3", "(5*r) % (r*r)", "min(r**2, 1, 2)*where(r < 1, -r**3, 0)"],
)
def test_derivatives_agree_with_differences(text):
    expression = Expression(text, ("r",))
    below, value, above = expression(r=0.7 + np.array([-1e-4, 0, 1e-4]))
    jet = expression.term.jet("r", {"r": np.array(0.7)})
    expected = value, (above - below) / 2e-4, (above - 2 * value + below) / 1e-8
    assert jet == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("generation", "slope_variables"),
    [
        ("4e5*exp(-t) + 8000*(37 - T)", set()),
        ("-r*(T - cos(theta))/2", {"r"}),
        ("where(t < 5, T, 0)", {"t"}),
        ("T*T", {"T"}),
        ("1/T", {"T"}),
        ("where(T < 5, T, 0)", {"T"}),
        ("max(T, 0)", {"T"}),
        (lambda T: T, {"T"}),
    ],
)
def test_a_source_knows_whether_it_is_linear(generation, slope_variables):
    source = body(start=1, generation=generation).shells[0].source
    assert source.slope_variables == slope_variables
    assert source.linear == ("T" not in slope_variables)


def test_the_conductance_is_minus_the_whole_derivative():
    outer = Boundary(
        flux="-T**2", h="abs(T - 300)**0.25", ambient=300, emissivity="T/1000", surroundings=0
    )
    face = body(outer).faces[0]
    expected = 2 * T + 1.25 * np.abs(T - 300) ** 0.25 + 5 * STEFAN_BOLTZMANN * T**4 / 1000
    assert face.conductance(T, theta=0, t=0) == pytest.approx(expected, rel=1e-13)
    assert not face.linear
    assert body(Boundary(flux="5*(300 - T)", h="1 + theta", ambient=0)).faces[0].linear


def test_what_falls_with_the_temperature_ties_a_body_down():
    perfused = body(None, generation="700 + 2000*(37 - T)")
    assert perfused.steady().origin == pytest.approx(37.35)
    glowing = body(Boundary(flux="1000 - 1e-7*T**4"))
    assert glowing.steady().origin == pytest.approx(1e10**0.25, rel=0.01)
    with pytest.raises(NoSolutionError, match="runs away"):
        body(None, generation="exp(T)").steady()
    with pytest.raises(NoSolutionError, match="the generation varies with t"):
        body(start=0, generation="t").steady()


def test_the_breaks_of_sources_and_factors_are_found():
    problem = body(
        start=300,
        generation="(t < 30)*(r > 0.25)*max(T - 310, 0)",
        k_factor="1 + (theta > 1)*T",
        c_factor={"r": [0, 0.5, 1], "values": [1, 2, 1]},
    )
    assert roughness.time_edges(problem, 100) == pytest.approx([0, 30, 100])
    assert roughness.angle_edges(problem) == pytest.approx([0, 1, math.pi])
    assert roughness.radial_edges(problem, 0, 1) == pytest.approx([0, 0.25, 0.5, 1])
    assert not roughness.mirrored(problem)
    assert not roughness.layer_breaks_move(problem)
    assert roughness.layer_breaks_move(body(start=0, generation="r < t/100"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"c_factor": "1 - T/500"}, r"c\(T\) reaches zero at T = 500"),
        ({"c_table": [[0, 1], [400, 2]]}, "700 K, outside c_table"),
        ({"k_factor": "1 - r*T/500"}, "k_factor is not a positive number at T = 700, r = 1"),
        ({"generation": {"T": [0, 400], "values": [1, 2]}}, "outside the table of generation"),
    ],
)
def test_a_solution_that_leaves_a_range_is_refused(keys, words):
    shell = body(start=300, **keys).shells[0]
    shell.check(T[:-1], 0, ", by t = 1 s", r=1)
    with pytest.raises(NoSolutionError, match=f"layer 1, by t = 1 s: .*{words}"):
        shell.check(T, 0, ", by t = 1 s", r=1)


def test_a_solution_that_makes_h_negative_is_refused():
    face = body(Boundary(h="T - 260", ambient=300)).faces[0]
    face.check(T, slack=11)
    with pytest.raises(NoSolutionError, match="h must not be negative, and is -10 at T = 250"):
        face.check(T)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"k_factor": "r - 0.5"}, "must be above zero, and is not at r ="),
        ({"c_factor": "t"}, "'t' is not known here"),
        ({"c_factor": "T", "c_table": [[0, 1], [1, 1]]}, "each give c"),
        ({"c_factor": "T", "constant_diffusivity": True}, "each give c"),
        ({"c_table": [[0, 1], [1, 0]]}, "every factor must be above zero"),
        ({"generation": "x"}, "in a sphere, write r"),
        ({"generation": "t"}, r"add a \[transient\]"),
        ({"generation": "theta", "shape": "wall"}, "nothing varies with theta"),
    ],
)
def test_bad_materials_and_sources_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        body(**keys)


def test_x_is_r_in_a_wall_but_a_lone_argument_keeps_its_place():
    for generation in ("2*x", {"x": [0, 1], "values": [0, 2]}, lambda x, T: 2 * x):
        assert body(shape="wall", generation=generation).shells[0].source(300, r=0.25) == 0.5
    layer = Layer(1, k=1, k_factor=lambda x: x, generation=lambda z: z)
    assert (layer.k_factor.variables, layer.generation.variables) == ({"T"}, {"r"})


def test_a_formula_is_integrated_near_and_far_from_the_reference_temperature():
    law = Layer(1, k=1, k_factor="(T/300)**0.7").law(origin=300.0)
    for T in (np.array([250.0, 410.0]), np.array([0.5, 250.0, 4000.0])):
        phi = 300 / 1.7 * ((T / 300) ** 1.7 - 1)
        assert law.integral(T) == pytest.approx(phi, rel=1e-13)
        assert law.temperature(phi) == pytest.approx(T, rel=1e-10)
        assert law.holds_at(phi)
    assert not law.holds_at(np.array([0.0, -300 / 1.7 - 1e-3]))  # which lies below 0 K
