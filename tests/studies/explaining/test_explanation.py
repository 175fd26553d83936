"""Naming what a failing solver solved instead, and what a pass excludes."""

import json
import runpy
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, held, slab
from trial_solvers import Body, finite_volumes, line_elements, random_body

from shellheat import fem, studies
from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies import Result, Run, grade
from shellheat.studies.builtin.faults import FAULTS
from shellheat.studies.solvers.elements import dolfinx

EXAMPLE = runpy.run_path(str(ROOT / "docs" / "examples" / "my_solver.py"))
BODY = Body(2, (0.1, 0.15, 0.2), k=(3.0, 12.0), generation=(2e5, 6e4), h=(150.0,))
PIPE = Problem(
    shape="cylinder",
    inner_radius=0.05,
    layers=[Layer(0.03, k=4, contact_resistance=0.004, generation=3e5), Layer(0.04, k=1.5)],
    inner=Boundary(flux=5000),
    outer=Boundary(h=60, ambient=300),
)


def graded(body, solved, solver=finite_volumes, cells=(8, 16, 32)):
    return grade(body.problem(), [solver(solved, n) for n in cells])


def by_the_example(problem, solved, folder, shift=0.0):
    case = tomllib.loads(Run(solved, 0, 1, folder).case_file().read_text())
    fields = [EXAMPLE["solve"](case, n) for n in (8, 16, 32)]
    return grade(problem, [Result(r + shift, T) for r, T in fields])


@pytest.mark.parametrize("factor", [1.03, 0.7, 2, 1e-3])
def test_a_scaled_input_is_named(factor):
    explanation = graded(BODY, BODY.scaled("generation", 0, factor)).explanation
    assert explanation.key == "layers.1.generation"
    assert explanation.factor == pytest.approx(factor, rel=1e-4, abs=1e-4)


def test_the_words():
    assert graded(BODY, BODY.scaled("k", 1, 1.03)).explanation.text == (
        "Your results converge at order 2.0 to this case with layers.2.k 3 % higher."
    )


@pytest.mark.parametrize("count", [8, pytest.param(120, marks=pytest.mark.slow)])
def test_random_two_layer_bodies(count):
    named = 0
    for seed in range(count):
        rng = np.random.default_rng([count, seed])
        power = int(rng.integers(3))
        radii = np.cumsum([0.1 if power else 0, *rng.uniform(0.02, 0.08, 2)]).round(3)
        body = replace(random_body(rng, tuple(radii)), power=power)
        name = str(rng.choice(["k", "generation", "h"]))
        index = int(rng.integers(len(getattr(body, name))))
        factor = 1 + rng.choice([-1, 1]) * rng.uniform(0.03, 0.3)
        solver = (finite_volumes, line_elements)[seed % 2]
        found = graded(body, body.scaled(name, index, factor), solver).explanation
        key = "outer.h" if name == "h" else f"layers.{index + 1}.{name}"
        named += bool(found and found.key == key and abs(found.factor / factor - 1) < 0.005)
    assert named >= 0.95 * count


def test_changes_that_the_case_cannot_tell_apart_are_all_listed():
    """Between held faces, T depends on generation / k alone."""
    wall, x = slab(held(0), held(0), generation=2), [np.linspace(0, 1, n) for n in (5, 9, 17)]
    results = [Result(own, own * (1 - own) / 1.25 + own[1] ** 2 / 10) for own in x]
    found = grade(wall, results).explanation
    factors = {own.key: own.factor for own in (found, *found.alternatives)}
    assert factors == pytest.approx({"layers.1.k": 1.25, "layers.1.generation": 0.8}, rel=1e-3)
    assert all(key in found.text for key in factors)


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"inner": Boundary(flux=-5000)}, "inner.flux", "sign of inner.flux reversed"),
        ({"inner": Boundary(flux=4 * 5000)}, "inner.flux", "as a gradient"),
        ({"shape": "wall", "inner_radius": 0}, "geometry.shape", "planar operator"),
        ({"shape": "sphere"}, "geometry.shape", "sphere's operator"),
        (
            {"layers": [replace(PIPE.layers[0], contact_resistance=0), PIPE.layers[1]]},
            "layers.contact_resistance",
            "contact resistance dropped",
        ),
    ],
)
def test_slips_of_the_model_are_named(tmp_path, changes, key, words):
    solved = replace(PIPE, **changes)
    found = by_the_example(PIPE, solved, tmp_path, 0.05 - solved.inner_radius).explanation
    assert (found.key, found.factor) == (key, None)
    assert words in found.text


def test_another_time_is_among_the_explanations():
    wall = slab(held(0), held(0), initial="sin(pi*r)", times=[0.1])
    x = [np.linspace(0, 1, n) for n in (9, 17, 33)]
    results = [
        Result(own, np.sin(np.pi * own) * np.exp(-0.12 * np.pi**2) + own[1] ** 2) for own in x
    ]
    found = grade(wall, results).explanation
    factors = {own.key: own.factor for own in (found, *found.alternatives)}
    assert factors["transient.times"] == pytest.approx(1.2, rel=1e-3)


def test_two_faults_at_once_get_no_explanation():
    result = graded(BODY, BODY.scaled("k", 0, 1.2).scaled("h", 0, 0.8))
    assert (result.verdict, result.explanation) == ("fail", None)
    assert "No change of one input" in result.document().lead


def test_none_is_invented_for_a_correct_or_a_first_order_solver():
    assert graded(BODY, BODY).explanation is None

    def first_order(body, cells):
        return finite_volumes(body.scaled("h", 0, 1 + 0.5 / cells), cells)

    result = graded(BODY, BODY, first_order)
    assert (result.verdict, result.explanation) == ("fail", None)


def test_a_fin_is_explained_too():
    fin = studies.case("fin-pin")
    solver = replace(
        dolfinx(),
        solve_fin=lambda own, **options: fem.solve_fin(replace(own, h=1.1 * own.h), **options),
    )
    found = studies.verify(fin, solver=solver).explanation
    assert (found.key, found.factor) == ("fin.h", pytest.approx(1.1))
    assert found.alternatives[0].key == "fin.k"  # T depends on h / k alone


@pytest.mark.parametrize("solver", [finite_volumes, line_elements])
@pytest.mark.parametrize(
    ("key", "name", "index"),
    [("layers.2.k", "k", 1), ("layers.1.generation", "generation", 0), ("outer.h", "h", 0)],
)
def test_the_stated_sensitivity_is_exposed_and_a_tenth_of_it_is_not(solver, key, name, index):
    change = graded(BODY, BODY, solver).sensitivity[key]
    for sign in (1, -1):
        assert graded(BODY, BODY.scaled(name, index, 1 + sign * change), solver).verdict != "pass"
        tenth = BODY.scaled(name, index, 1 + sign * change / 10)
        assert graded(BODY, tenth, solver).verdict == "pass"


def test_a_pass_says_what_it_leaves_untested(cli):
    Path("pipe.toml").write_text("""
        geometry = {shape = "cylinder", inner_radius = 0.1}
        layers = [{thickness = 0.1, k = 2, density = 900, specific_heat = 800}]
        inner.temperature = 400
        outer.temperature = 300
    """)
    code, out, _ = cli("verify", "pipe.toml", "--out", "out")
    record = json.loads(Path("out/result.json").read_text())
    assert (code, record["explanation"]) == (0, None)
    untested = [key for key, change in record["sensitivity"].items() if change is None]
    assert untested == ["layers.1.k", "layers.1.density", "layers.1.specific_heat"]
    assert 0 < record["sensitivity"]["inner.temperature"] < 1e-4
    assert "does not exercise: layers.1.k;" in out
    assert "along the axis" in out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "rung", "words"),
    [
        ("axisymmetric weight missing", "cylinder", "planar operator"),
        ("orthotropy ignored", "orthotropy", "orthotropy ignored: k_radial"),
        ("k_radial and k_polar swapped", "orthotropy", "k_radial and k_polar swapped"),
        ("k(T) frozen", "linear-k", "k(T) frozen"),
        ("flux imposed as a gradient", "heat-flux", "as a gradient"),
        ("contact resistance dropped", "contact", "contact resistance dropped"),
        ("k off by 0.1 %", "generation", "layers.1.k 0.1 % higher"),
        ("heat capacity off by 0.1 %", "stored-heat", "layers.1.density 0.1 % higher"),
    ],
)
def test_the_seeded_faults_that_are_a_changed_case_are_named(fault, rung, words):
    result = studies.verify(studies.case(rung), solver=FAULTS[fault])
    assert words in result.explanation.text
