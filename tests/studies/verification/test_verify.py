"""Verdicts on the correct solver, and on seeded faults."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import held, slab, varied

from shellheat import fem, studies
from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies.builtin import faults


@pytest.mark.parametrize("name", ["wound-vessel", "dome"])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_full_order_on_smooth_data(name, degree):
    result = studies.verify(studies.case(name), degree=degree)
    assert result.verdict == "pass", result.reason
    assert result.observed_order == pytest.approx(degree + 1, abs=0.15)
    coarse, fine = result.levels[-2:]
    assert np.log2(coarse.h1 / fine.h1) == pytest.approx(degree, abs=0.15)
    assert fine.l2 < 10.0 ** (-2 - degree) * result.convergence.criteria.span


@pytest.mark.parametrize(
    "name",
    [
        "thesis-1",
        "thesis-2",
        "thesis-10",
        "heated-core",
        "space-tank",
        "furnace-wall",
        "steam-pipe",
    ],
)
def test_steady_cases_pass(name):
    result = studies.verify(studies.case(name))
    assert (result.verdict, result.expected_order) == ("pass", 3), result.reason


@pytest.mark.parametrize("name", ["layered-quench", "nafems-t3", "fuel-rod"])
def test_transients_pass_in_space_and_in_time(name):
    result = studies.verify(studies.case(name))
    assert result.verdict == "pass", result.reason
    assert result.observed_order == pytest.approx(3, abs=0.2)
    assert result.in_time.observed_order == pytest.approx(2, abs=0.1)


def test_a_singular_centre_keeps_the_order():
    ball = Problem(
        shape="sphere", layers=[Layer(1, k_radial=10, k_polar=1)], outer=held("cos(theta)")
    )
    assert studies.verify(ball).verdict == "pass"


def test_a_lowered_expectation_gives_its_reason():
    table = slab(held(0), held(2), k_table=[[0, 1], [0.9, 1], [2, 3]])
    for problem, why in (
        (table, "kink inside layer 1"),
        (varied("dome", inner=held(320)), "jumps"),
    ):
        result = studies.verify(problem)
        assert (result.verdict, result.expected_order) == ("pass", 2), result.reason
        assert why in result.reason


def test_a_cryogenic_wall_passes():
    assert studies.verify(slab(held(4), held(300), k_factor="T/300")).verdict == "pass"


def test_an_exact_solution_passes_as_exact():
    assert "exact" in studies.verify(slab(held(0), Boundary(flux=3))).reason


def test_the_model_error_of_a_frozen_diffusivity_stands_apart():
    result = studies.verify(slab(held(1), None, 0, [0.1], beta=1), frozen=0.0)
    (model,) = result.document().record["model_error"]
    assert result.verdict == "pass"
    assert abs(model["error"]) > 1000 * result.levels[-1].l2


CATCHERS = {
    "radial weight missing from the axial term": "axial",
    "axisymmetric weight missing": "dome",
    "orthotropy ignored": "dome",
    "k_radial and k_polar swapped": "dome",
    "hoop and meridian conductivities swapped": "sphere-hoop",
    "material axes left Cartesian": "sphere-hoop",
    "k(T) frozen": "thesis-1",
    "flux imposed as a gradient": "dome",
    "contact resistance dropped": "wound-vessel",
    "sign error in convection": "heated-core",
    "k off by 0.1 %": "heated-core",
    "heat capacity off by 0.1 %": "quenched-ball",
    "straight-sided P2": "dome",
    "first-order time stepping": "quenched-ball",
    "the thesis's printed exponents": "thesis-1",
}


@pytest.mark.parametrize(
    "fault",
    [
        pytest.param(fault, marks=[pytest.mark.slow] if CATCHERS[fault] == "sphere-hoop" else [])
        for fault in faults.FAULTS
        if fault != faults.CORRECT
    ],
)
def test_every_seeded_fault_fails(fault):
    run = faults.trial((fault, CATCHERS[fault]))
    assert run["verdict"] == "fail", run["reason"]
    if fault in ("straight-sided P2", "first-order time stepping"):
        assert run["order"] == pytest.approx(2 if "P2" in fault else 1, abs=0.1)


def test_the_series_with_the_right_exponents_passes():
    solver = partial(faults.series_solver, printed=False)
    assert studies.verify(studies.case("thesis-1"), solver=solver).verdict == "pass"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fault_as_small_as_the_error_does_not_pass(sign):
    """T rises with 1 / k here, so this change in k moves it by 0.7 of the finest error."""
    ball = Problem(shape="sphere", layers=[Layer(1, k=1, generation=6)], outer=held(0))
    correct = studies.verify(ball, degree=1, levels=5)
    mean_square = 8 / 35  # of T = 1 - r^2 over the ball
    k = 1 + sign * 0.7 * correct.levels[-1].l2 / np.sqrt(mean_square)

    def solver(problem, **options):
        return fem.solve(replace(problem, layers=[Layer(1, k=k, generation=6)]), **options)

    faulty = studies.verify(ball, degree=1, levels=5, solver=solver)
    assert (correct.verdict, faulty.verdict) == ("pass", "fail"), faulty.reason
    assert faulty.convergence.limit.estimate == pytest.approx(0.7 * correct.levels[-1].l2, rel=0.03)
