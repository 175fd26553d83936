"""Every kind of reference, and the finite elements, against another program's values."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, covered, heated, varied

from shellheat import analytic, fem, studies
from shellheat.problem import Boundary, Layer, Problem, Transient

VALUES = json.loads((ROOT / "tests" / "independent_values.json").read_text())
START = Transient(300.0, [42, 420, 4200])
CASES = {
    **{
        name: studies.case(name)
        for name in ("thesis-1", "thesis-2", "thesis-4", "thesis-7", "thesis-10", "dome")
    },
    "wound-vessel": studies.case("wound-vessel"),
    "heated-core": studies.case("heated-core"),
    "three-layer-quench": studies.case("layered-quench"),
    "thesis-fibre-30": varied("thesis-1", {"k22": 4.0, "fibre_angle": 30}),
    "thesis-1-convection-50": varied("thesis-1", outer=heated(1357, h=50.0, ambient=300.0)),
    "thesis-1-transient-constant-k": varied("thesis-1", {"beta": None}, transient=START),
    "thesis-1-transient": varied("thesis-1", transient=START),
    "thesis-10-transient": replace(studies.case("thesis-10"), transient=Transient(300, [100, 500])),
    "unlike-beta-radiation": Problem(
        shape="sphere",
        inner_radius=0.3,
        layers=[
            Layer(0.02, k=1.2, beta=0.0015),
            Layer(0.02, k_radial=0.5, k_polar=7.0, beta=-0.0006),
            Layer(0.02, k_radial=0.8, k_polar=3.0, k_factor="(T/300)**0.7"),
        ],
        inner=Boundary(h=80.0, ambient=350.0),
        outer=Boundary(flux="700*(1 + cos(theta))**2", emissivity=0.85, surroundings=3.0),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_reference(name):
    solution, slack = analytic.solve(CASES[name]), 3 * VALUES[name]["uncertainty"]
    for r, degrees, t, expected in VALUES[name]["points"]:
        error = abs(solution.temperature(r, np.radians(degrees), t=t) - expected)
        assert error <= max(1e-4, slack)
        covered(solution, expected, r, np.radians(degrees), t=t, slack=slack)


@pytest.mark.parametrize("name", CASES)
def test_finite_elements(name):
    problem = CASES[name]
    solution = fem.solve(problem, degree=3, level=1 if problem.transient else 2)
    for r, degrees, t, expected in VALUES[name]["points"]:
        T = solution.temperature(r, np.radians(degrees), t=t)
        assert pytest.approx(expected, abs=0.02) == T
        assert solution.imbalance(t=t) < 1e-9


def test_every_case_has_values():
    assert set(VALUES) == {"origin", *CASES}


def test_methods_say_what_they_are():
    kinds = {
        name: analytic.solve(CASES[name]).method.kind
        for name in ("thesis-1", "thesis-7", "three-layer-quench", "unlike-beta-radiation")
    }
    assert list(kinds.values()) == ["exact series", "converged expansion"] * 2


def test_maximum_of_case_1():
    highest = analytic.solve(CASES["thesis-1"]).extremes().max
    assert (highest.T, highest.r, highest.theta) == pytest.approx(
        (869.2896929, 0.36, np.pi / 2), abs=1e-5
    )
