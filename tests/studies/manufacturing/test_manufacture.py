"""`manufacture`: derived data against hand derivations, printed code, refusals and limits."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

from shellheat import analytic, studies
from shellheat.problem import Boundary, Fin, InputError, Layer, Problem, Transient, load_case
from shellheat.problem.input import limits
from shellheat.problem.parts import STEFAN_BOLTZMANN
from shellheat.studies.manufacturing.derivation import derive

HELD = Boundary(temperature=0)
STORES = {"density": 3, "specific_heat": 5}
R = np.linspace(0, 1, 5)


def body(*layers, shape="wall", **keys):
    return Problem(shape=shape, layers=layers or [Layer(1, k=2)], **{"outer": HELD} | keys)


def test_toptans_sphere():
    made = derive(body(Layer(1, k=1), shape="sphere"), ["300 + 200*(1 - r**2 - 0.03*(1 - r**4))"])
    assert made.problem.shells[0].generation(r=R) == pytest.approx(1200 * (1 - 0.1 * R**2))
    assert made.problem.outer == Boundary(temperature=300)


def test_a_sphere_with_an_azimuth_by_hand():
    """-k times the Laplacian of exp(x), and a wound ball whose field needs no source."""
    made = derive(body(shape="sphere"), ["exp(r*sin(theta)*cos(azimuth))"]).problem
    theta = np.linspace(0, np.pi, 7)[:, None]
    source = made.shells[0].generation(r=R, theta=theta, azimuth=0.7)
    assert source == pytest.approx(-2 * np.exp(R * np.sin(theta) * np.cos(0.7)))

    wound = body(Layer(1, k_radial=1, k_polar=2, k_azimuthal=8), shape="sphere")
    made = derive(wound, ["r**3*sin(theta)**2*cos(azimuth)"]).problem
    assert made.shells[0].generation(r=R, theta=theta, azimuth=0.7) == pytest.approx(0, abs=1e-13)


def test_a_nonlinear_transient_by_hand():
    layer = Layer(1, k=2, beta=0.5, c_table=[[0, 1], [10, 3]], generation="9 - 4*T", **STORES)
    start = Transient(0, [2])
    made = derive(body(layer, inner=Boundary(flux=7), transient=start), ["1 + x*t"]).problem
    T = 1 + R * 2
    expected = 15 * (1 + T / 5) * R - 2 * 0.5 * 2**2
    assert made.shells[0].source(T, r=R, t=2) == pytest.approx(expected)
    assert made.shells[0].source.slope(T, r=R, t=2) == pytest.approx(-4)
    assert made.inner.flux(t=2) == pytest.approx(-2 * 1.5 * 2)
    assert made.initial(r=R) == pytest.approx(1)


def test_a_source_that_rises_with_the_temperature_is_dropped():
    made = derive(body(Layer(1, k=2, generation="exp(T)")), ["x**2"])
    assert made.problem.layers[0].generation == -4
    assert "no longer depends on T" in made.notes[0]


@pytest.mark.parametrize(
    ("given", "slope", "derived"),
    [
        ({"h": 4, "ambient": 0}, 10, {"ambient": 305}),
        ({"h": 4, "ambient": 0, "flux": 1}, 10, {"flux": 1220}),
        (
            {"emissivity": 1, "surroundings": 0},
            10,
            {"surroundings": (300**4 + 20 / STEFAN_BOLTZMANN) ** 0.25},
        ),
        ({"emissivity": 1, "surroundings": 300}, -250, {"flux": -500}),
        ({}, 10, {"flux": 20}),
        ({}, 0, {}),
    ],
)
def test_a_face_keeps_its_kind_if_it_can(given, slope, derived):
    made = derive(body(inner=HELD, outer=Boundary(**given)), [f"300 + {slope}*(x - 1)"])
    assert made.problem.outer.given == pytest.approx(given | derived, rel=1e-14)
    assert len(made.notes) == len({"flux"} & set(derived) - set(given))


@pytest.mark.parametrize(
    ("shape", "field", "at_centre"),
    [
        ("sphere", "sin(r)/r", 2),
        ("sphere", "exp(r*cos(theta))", -2),
        ("sphere", "r**2*(1 + 3*cos(2*theta)) + cos(r)", 6),
        ("cylinder", "cos(r) + r**3*sin(3*azimuth)", 4),
    ],
)
def test_the_source_has_its_limit_on_the_axis(shape, field, at_centre):
    source = derive(body(shape=shape), [field]).problem.shells[0].generation
    assert source(r=0, theta=[0, 1, np.pi], azimuth=1) == pytest.approx(at_centre)


def test_the_resistance_coordinate_suits_a_stack():
    made = derive(body(Layer(1, k=1), Layer(1, k=4, repeat=2), inner=HELD), ["3*resistance"])
    assert made.notes == ()
    assert [layer.generation for layer in made.problem.layers] == [0, 0, 0]
    assert analytic.solve(made.problem).temperature([1, 2, 3]) == pytest.approx([2, 2.5, 3])


def test_contacts_and_unlike_laws_are_fitted():
    layers = Layer(1, k=1, beta=0.1, contact_resistance=0.5), Layer(1, k=1)
    made = derive(body(*layers, inner=HELD), ["4*resistance"])
    exact = analytic.solve(made.problem)
    assert exact.temperature([1, 1 + 1e-12, 2]) == pytest.approx([2, 2 + 0.5 * 2.4, 4])
    assert "a cubic in r was added to the field in layer 2," in made.notes[0]


def test_a_field_for_each_layer():
    made = derive(body(Layer(1, k=1), Layer(1, k=2)), ["x**2", "x"]).problem
    assert [layer.generation for layer in made.layers] == [-2, 0]


@pytest.mark.parametrize(
    ("problem", "fields", "words"),
    [
        (body(Layer(1, k=1), Layer(1, k=2)), ["x"], "residual is 1 W/m² at r = 1 m. In place of x"),
        (body(Layer(1, k=1), Layer(1, k=2)), ["2*x", "x"], "continuity of T .* is 1 K"),
        (body(), ["x", "x"], "there are 2 temperatures"),
        (body(), ["abs(x - 0.5)"], "has a kink or a jump"),
        (body(), ["x*t"], r"add a \[transient\]"),
        (body(), ["y"], "give it a height"),
        (body(), ["1/(x - 0.31)"], "is infinite at r = 0.31"),
        (body(), ["sqrt(x - 2)"], "not a finite number"),
        (body(), ["9**9**9*x"], "not finite"),
        (body(), ["__import__('os').getpid()"], "holds more than numbers"),
        (body(shape="sphere"), ["r"], "infinite or undefined at the centre"),
        (body(shape="sphere", inner_radius=1), ["theta"], "at the pole"),
        (body(shape="sphere"), ["cos(theta)"], "one value at r = 0"),
        (body(shape="cylinder", inner_radius=1), ["azimuth"], "after a full turn"),
    ],
)
def test_fields_that_no_case_can_have_are_refused(problem, fields, words):
    with pytest.raises(InputError, match=words):
        derive(problem, fields)


def test_arguments_are_checked():
    pin = Fin(shape="pin", length=1, diameter=1, k=1, h=1, base_temperature=1, ambient=0)
    for problem, field, words in [
        (pin, "x", "give a Problem"),
        (body(), lambda x: x, "give an expression in quotes"),
        (body(Layer(1, k=1, k_factor=lambda T: 1 + T)), "x", "cannot be differentiated"),
    ]:
        with pytest.raises(InputError, match=words):
            studies.manufacture(problem, field)


def test_endless_algebra_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "DERIVATION_SECONDS", 1)
    with pytest.raises(InputError, match="could not be derived within the limit"):
        studies.manufacture(body(), "(3*x)**1e12")


@pytest.fixture(scope="module")
def rich():
    layer = Layer(1, k=2, k_table=[[0, 1], [3, 2], [9, 1.5]], generation="-T/3", **STORES)
    problem = body(layer, shape="cylinder", inner_radius=0.5, height=1, transient=Transient(0, [1]))
    return derive(problem, ["2 + erf(r*z)/3 + sqrt(r)*sin(pi*t/2) + 1e-7*(z - 2)**3"])


POINTS = [(0.6, 0.2, 0.1, 2.5), (1.4, 0.9, 0.9, 4.0)]  # r, z, t and T, on each side of the kink


def expected_sources(made):
    source = made.problem.shells[0].source
    return pytest.approx([float(source(T, r=r, z=z, t=t)) for r, z, t, T in POINTS], rel=1e-12)


def test_the_printed_python_is_the_source(rich):
    names = {}
    exec(rich.code["Python"], names)
    assert [names["generation"](*point) for point in POINTS] == expected_sources(rich)


@pytest.mark.parametrize(
    ("language", "compiler", "suffix"), [("C", "cc", "c"), ("Fortran", "gfortran", "f90")]
)
def test_the_printed_code_compiles_to_the_source(rich, tmp_path, language, compiler, suffix):
    source, library = tmp_path / f"source.{suffix}", tmp_path / "source.so"
    source.write_text(rich.code[language] + "\n")
    subprocess.run([compiler, "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    function = getattr(ctypes.CDLL(library), "generation" if language == "C" else "generation_")
    function.restype = ctypes.c_double
    passed = ctypes.c_double if language == "C" else lambda x: ctypes.byref(ctypes.c_double(x))
    assert [function(*map(passed, point)) for point in POINTS] == expected_sources(rich)


def test_the_command_writes_a_case_and_spares_its_input(cli):
    code, out, _ = cli("manufacture", "thesis-1", "--temperature", "300 + r**2", "-o", "made.toml")
    assert code == 0
    assert all(f"\n{language}:\n" in out for language in ("C", "Fortran", "Python"))
    assert analytic.solve(load_case("made.toml")).temperature(0.33) == pytest.approx(
        300.1089, abs=1e-12
    )
    before = Path("made.toml").read_text()
    code, _, err = cli("manufacture", "made.toml", "--temperature", "300", "-o", "made.toml")
    assert (code, Path("made.toml").read_text()) == (2, before)
    assert "made.toml" in err
