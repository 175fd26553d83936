"""Rounding, in a file or in a solver, is no fault."""

from dataclasses import replace

import numpy as np
import pytest
from support import held, slab
from trial_solvers import Body, finite_volumes

from shellheat import studies
from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies import Result, grade

PIPE = Body(1, (0.0251, 0.0293, 0.0697), k=(45.0, 0.05), generation=(0.0, 0.0), h=(10.0,))
SKIN = Body(0, (0.0, 0.0487, 0.04981), k=(25.0, 0.17), generation=(4e4, 4e4), h=(900.0,))


def written(numbers, form):
    return np.array([float(form % x) for x in np.ravel(numbers)]).reshape(np.shape(numbers))


@pytest.mark.parametrize(
    ("body", "points", "values"),
    [
        (PIPE, lambda x: written(x, "%.5f"), lambda T: T),
        (PIPE, lambda x: x, lambda T: written(T - 273.15, "%.4g") + 273.15),
        (SKIN, lambda x: written(x, "%.6g"), lambda T: written(T, "%.6g")),
    ],
    ids=["five decimals of a metre", "four digits of degrees Celsius", "a steep, thin layer"],
)
def test_few_digits_do_not_fail_a_correct_solver(body, points, values):
    results = [finite_volumes(body, n, bare=True) for n in (50, 100, 200)]
    rounded = [replace(r, points=points(r.points), values=values(r.values)) for r in results]
    graded = grade(body.problem(), rounded)
    assert (graded.verdict, "digits" in graded.reason) == ("inconclusive", True), graded.reason


def test_round_coordinates_are_no_excuse():
    nodes = [np.linspace(0, 1, n + 1) for n in (5, 10, 20)]
    results = [Result(x, x * (1 - x) + 1e-3 * np.pi) for x in nodes]
    assert grade(slab(held(0), held(0), generation=2), results).verdict == "fail"


def test_an_ill_conditioned_wall_is_exact():
    copper = Problem(
        shape="wall",
        layers=[Layer(0.002, k=400), Layer(0.05, k=0.04)],
        inner=Boundary(flux=100),
        outer=Boundary(h=10, ambient=300),
    )
    result = studies.verify(copper)
    assert (result.verdict, len(result.levels)) == ("pass", 3), result.reason


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fault_in_a_high_mode_does_not_pass(sign):
    """The fault is a share of the one mode, which none of the usual smooth functions resembles."""
    wall = slab(held(0), held(0), generation="(9*pi)**2*sin(9*pi*r)")

    def interpolant(n, fault):
        x = np.linspace(0, 1, n + 1)
        return Result(
            x, (1 + fault) * np.sin(9 * np.pi * x), {"line": np.arange(n)[:, None] + [0, 1]}
        )

    correct = grade(wall, [interpolant(n, 0) for n in (64, 128, 256)])
    fault = sign * 0.6 * correct.levels[-1].l2 * np.sqrt(2)
    faulty = grade(wall, [interpolant(n, fault) for n in (64, 128, 256)])
    assert (correct.verdict, faulty.verdict) == ("pass", "fail")


def test_a_response_that_saturates_excludes_nothing():
    """The steel could be a perfect conductor, and these meshes would not tell."""
    graded = grade(PIPE.problem(), [finite_volumes(PIPE, n) for n in (3, 6, 12)])
    better = [finite_volumes(PIPE.scaled("k", 0, 1000), n) for n in (3, 6, 12)]
    assert graded.verdict == grade(PIPE.problem(), better).verdict == "pass"
    assert graded.sensitivity["layers.1.k"] is None
