"""The real ccx as a solver. These tests fail, and never skip, where it is missing."""

import math
from dataclasses import replace

import pytest
from support import held, slab, varied

from shellheat import studies
from shellheat.problem import Boundary, Layer, MissingDependencyError, Problem
from shellheat.studies.solvers.calculix.solver import Calculix, find_program

HOT_AND_COLD = {"inner": held(700.0), "outer": held(300.0)}


def verified(problem, **options):
    return studies.verify(problem, solver="calculix", **options)


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("contact", 3),
        ("curved-k", 3),
        ("radiation", 3),
        ("solid-centre", 3),
        ("held-base", 3),
        ("varying-generation", 2),
        ("orthotropy", 2),
        ("polar-film", 2),
        ("side-film", 2),
        ("axial-orthotropy", 3),
        ("azimuthal-orthotropy", 3),
        ("time-order", 2),
    ],
)
def test_rungs_pass_at_the_order_that_is_declared(name, order):
    result = verified(studies.case(name), levels=4 if name == "time-order" else 3)
    assert result.verdict == "pass"
    assert result.convergence.criteria.order == order
    assert result.observed_order == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(
    "conditions",
    [
        {"outer": held("350 + 40*sin(azimuth)")},
        {"sector": 90, "outer": Boundary(h=50, ambient=300), "start": Boundary(flux=500)},
    ],
    ids=["a held seam", "the sides of a solid sector"],
)
def test_bodies_with_an_azimuth(conditions):
    problem = Problem(shape="cylinder", layers=[Layer(0.1, k=3, generation=1e5)], **conditions)
    assert verified(problem, levels=4).verdict == "pass"


def test_a_quick_scorecard():
    card = studies.suite("calculix", only=["wall", "flux-and-film", "layered-k"], jobs=1)
    assert [score.verdict for score in card.cases] == ["pass"] * 3


@pytest.mark.slow
def test_the_whole_scorecard_and_the_thesis():
    assert {score.verdict for score in studies.suite("calculix").cases} <= {"pass", "skipped"}
    assert verified(studies.case("thesis-1")).verdict == "pass"


AWKWARD = {
    "microns": Problem(
        shape="cylinder",
        inner_radius=1e-6,
        layers=[Layer(1e-6, k=0.1, beta=0.002, contact_resistance=1e-5), Layer(1e-6, k=1.0)],
        **HOT_AND_COLD,
    ),
    "far above the ambient": Problem(
        shape="cylinder",
        layers=[Layer(0.08, k=15.0, generation=1e6)],
        outer=Boundary(h=1.0, ambient=300.0),
    ),
    "a kink in k": varied("cylinder", {"k_table": [[300, 1], [450, 2], [700, 1.5]]}),
    "below the printed digits": studies.case("furnace-wall"),
    "the orthotropic wedge": Problem(
        shape="sphere",
        layers=[Layer(0.08, k_radial=2.0, k_polar=6.0)],
        outer=held("450 + 200*cos(theta)"),
    ),
    "a jump at the start": slab(
        initial={"r": [0, 0.4, 0.4, 1], "values": [300, 300, 500, 500]}, times=[0.02]
    ),
    "constant diffusivity": slab(
        **HOT_AND_COLD, initial=300.0, times=[0.05], beta=0.002, constant_diffusivity=True
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_cases_pass(name):
    result = verified(AWKWARD[name])
    assert result.verdict == "pass", result.convergence.reason
    assert result.levels[-1].l2 < 1e-3 * result.convergence.criteria.span


def test_linear_elements_stop_at_the_error_of_their_flat_wedge():
    result = verified(studies.case("insulated-face"), degree=1, levels=7)
    assert result.verdict == "pass" and "leaves on any mesh" in result.convergence.reason
    assert 1e-4 < result.levels[-1].l2 / result.convergence.criteria.span < 3e-4


def test_contact_on_a_sphere_has_second_order_and_says_why():
    result = verified(varied("contact", shape="sphere"), levels=3)
    assert result.verdict == "pass" and "touches the axis" in result.convergence.reason


def test_the_declared_precision_does_not_hide_a_small_fault():
    class Mistaken(Calculix):
        def solve(self, run):
            film = Boundary(h=130.0 * 1.0002, ambient=300.0)
            return super().solve(replace(run, problem=replace(run.problem, outer=film)))

    assert studies.verify(studies.case("film"), solver=Mistaken()).verdict == "fail"


def test_an_iteration_that_does_not_converge_is_an_error():
    """k grows 25-fold across two elements, and ccx iterates without dk/dT."""
    layers = [Layer(0.08, k=15.0, k_factor="(T/300)**3")]
    problem = Problem(shape="wall", layers=layers, inner=Boundary(flux=1e6), outer=held(300.0))
    with pytest.raises(studies.SolverError, match=r"(?s)ccx reports.*Its log ends"):
        verified(problem)


def stand_in(folder, name, script):
    path = folder / name
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("echo ' *ERROR in calinput: no good'", "ccx reports '.ERROR in calinput"),
        ("echo working; exit 3", "ended with code 3"),
        ("echo working", "did not finish its last step"),
        ("echo ' temperatures for set A and time 0.5E+00' > job.dat", "did not finish"),
        (r"printf ' temperatures for set A and time 1.0\n 1 2.0\n' > job.dat", "lacks some nodes"),
    ],
)
def test_a_run_that_goes_wrong_is_an_error(script, words, tmp_path, monkeypatch):
    stand_in(tmp_path, "ccx", script)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(studies.SolverError, match=words):
        verified(studies.case("cylinder"))


def test_the_newest_version_is_found_and_changes_the_fingerprint(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MissingDependencyError, match="calculix-ccx"):
        verified(studies.case("cylinder"))
    stand_in(tmp_path, "ccx_2.9", "")
    before = Calculix().fingerprint()
    newest = stand_in(tmp_path, "ccx_2.21", "")
    assert find_program() == str(newest)
    assert Calculix().fingerprint() != before


@pytest.mark.parametrize(
    ("body", "rate"),
    [
        ({"shape": "wall"}, 2000.0),
        ({"shape": "wall", "height": 0.3}, 600.0),
        ({"shape": "cylinder", "inner_radius": 0.1}, 400 * math.pi / math.log(2)),
        ({"shape": "cylinder", "inner_radius": 0.1, "height": 0.3}, 120 * math.pi / math.log(2)),
        ({"shape": "cylinder", "inner_radius": 0.1, "sector": 90}, 100 * math.pi / math.log(2)),
        ({"shape": "sphere", "inner_radius": 0.1}, 160 * math.pi),
    ],
)
def test_reactions_are_heat_rates_of_the_whole_body(body, rate):
    problem = Problem(**body, layers=[Layer(0.1, k=2.0)], inner=held(400.0), outer=held(300.0))
    inner, outer = verified(problem, levels=3).convergence.rates
    assert (inner.verdict, outer.verdict) == ("pass", "pass")
    assert (inner.values[-1], outer.values[-1]) == pytest.approx((rate, -rate), rel=1e-4)
