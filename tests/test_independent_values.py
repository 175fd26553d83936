"""Every kind of reference, and the finite elements, against another program's values."""

import json
from dataclasses import replace
from itertools import product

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

# Richer materials and sources, and bodies with a second coordinate other than theta.
FILM = Boundary(h=750.0, ambient=0.0)
FURTHER_CASES = {
    "steel-ball": Problem(
        shape="sphere",
        layers=[
            Layer(
                0.03,
                k=60.0,
                beta=-5e-4,
                density=7850,
                specific_heat=450,
                c_factor="1 + 0.8*((T - 293)/700)**2",
            )
        ],
        outer=Boundary(
            h="400 + 1.5*(T - 300)", ambient={"t": [0, 20, 120], "values": [300, 340, 340]}
        ),
        transient=Transient(1000.0, [20, 120]),
    ),
    "perfused-tissue": Problem(
        shape="sphere",
        layers=[
            Layer(
                0.005,
                k=0.57,
                density=1050,
                specific_heat=3900,
                generation="4e5*(1 - exp(-t/30)) + 8000*(37 - T)",
            ),
            Layer(
                0.025, k=0.45, density=1000, specific_heat=3500, generation="700 + 2000*(37 - T)"
            ),
        ],
        outer=Boundary(temperature=37.0),
        transient=Transient(37.0, [60, 900]),
    ),
    "graded-shell": Problem(
        shape="sphere",
        inner_radius=0.2,
        layers=[
            Layer(
                0.1,
                k_radial=3.0,
                k_polar=7.0,
                k_factor="exp(-12*(r - 0.2))*(1 + 0.001*(T - 300))",
                generation="2e4*(1 + cos(theta))",
            )
        ],
        inner=Boundary(temperature=300.0),
        outer=Boundary(flux="1500*cos(theta)**2", h=8.0, ambient=290.0),
    ),
    "nafems-t4": Problem(
        shape="wall",
        height=1.0,
        layers=[Layer(0.6, k=52.0)],
        outer=FILM,
        bottom=Boundary(temperature=100.0),
        top=FILM,
    ),
    "heat-spreader": Problem(
        shape="wall",
        height=0.08,
        layers=[
            Layer(0.002, k_x=8.0, k_y=600.0, contact_resistance=0.0002),
            Layer(0.006, k_x=0.4, k_y=12.0),
        ],
        inner=Boundary(flux="20000*exp(-((y - 0.05)/0.01)**2)"),
        outer=Boundary(h=25.0, ambient=295.0),
        bottom=Boundary(temperature=300.0),
    ),
    "battery-cell": Problem(
        shape="cylinder",
        height=0.065,
        layers=[
            Layer(
                0.009,
                k_radial=0.9,
                k_axial=25.0,
                density=2600,
                specific_heat=1000,
                generation="2e5*(0.4 + 0.6*exp(-t/200))",
            )
        ],
        outer=Boundary(h=30.0, ambient=298.0),
        bottom=Boundary(h=800.0, ambient=298.0),
        top=Boundary(h=10.0, ambient=298.0),
        transient=Transient(298.0, [60, 600]),
    ),
    "lined-tube-quench": Problem(
        shape="cylinder",
        inner_radius=0.05,
        height=0.1,
        layers=[
            Layer(0.008, k=45.0, density=7800, specific_heat=480),
            Layer(0.02, k_radial=0.7, k_axial=3.0, density=1600, specific_heat=1100),
        ],
        outer=Boundary(h=40.0, ambient=300.0),
        bottom=Boundary(temperature=300.0),
        transient=Transient("300 + 150*sin(pi*z/0.2)", [30, 400]),
    ),
    "sunlit-pipe": Problem(
        shape="cylinder",
        inner_radius=0.1,
        layers=[Layer(0.003, k=16.0), Layer(0.02, k11=11.0, k22=0.9, fibre_angle=55)],
        inner=Boundary(h=60.0, ambient=285.0),
        outer=Boundary(flux="900*max(0, sin(azimuth))", h=12.0, ambient=298.0),
    ),
    "quarter-annulus": Problem(
        shape="cylinder",
        inner_radius=0.25,
        sector=90,
        layers=[Layer(0.6, k_radial=2.0, k_azimuthal=5.0)],
        inner=Boundary(flux=300.0),
        start=Boundary(temperature=300.0),
        end=Boundary(h=20.0, ambient=400.0),
    ),
}

SIDEWAYS = "sin(theta)*cos(azimuth)"
CASES_IN_THREE_DIMENSIONS = {
    "vessel-side-sun": Problem(
        shape="sphere",
        inner_radius=0.4,
        layers=[Layer(0.015, k11=11.0, k22=0.9, fibre_angle=angle) for angle in (30, 70)],
        inner=Boundary(h=100.0, ambient=283.0),
        outer=Boundary(flux=f"110*(1 + 0.8*{SIDEWAYS} + 0.6*cos(theta))**3", h=12.0, ambient=298.0),
    ),
    "harmonic-quench": Problem(
        shape="sphere",
        layers=[
            Layer(0.04, k=15.0, density=7900, specific_heat=500),
            Layer(0.02, k_radial=0.8, k_polar=5.0, density=1600, specific_heat=1000),
        ],
        outer=Boundary(h=150.0, ambient=f"300 + 60*sin(theta)**2*sin(2*azimuth) + 40*{SIDEWAYS}"),
        transient=Transient(400.0, [100, 1500]),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_reference(name):
    solution, slack = analytic.solve(CASES[name]), 3 * VALUES[name]["uncertainty"]
    for r, degrees, t, expected in VALUES[name]["points"]:
        error = abs(solution.temperature(r, np.radians(degrees), t=t) - expected)
        assert error <= max(1e-4, slack)
        covered(solution, expected, r, np.radians(degrees), t=t, slack=slack)


@pytest.mark.filterwarnings("ignore::shellheat.problem.AccuracyWarning")  # some points are corners
@pytest.mark.parametrize("name", FURTHER_CASES)
def test_further_cases_by_series_and_by_spectral_elements(name):
    problem, slack = FURTHER_CASES[name], 3 * VALUES[name]["uncertainty"]
    solutions = [analytic.solve(problem)]
    if "spectral" not in solutions[0].method.name:
        solutions.append(analytic.solve(problem, method="spectral"))
    along = problem.geometry.coordinates[1]
    for solution, (r, s, t, expected) in product(solutions, VALUES[name]["points"]):
        at = {"r": r, along.name: np.radians(s) if along.angular else s, "t": t}
        error = abs(solution.temperature(**at) - expected)
        assert error <= max(1e-4, slack)
        assert error <= solution.error_estimate(**at) + slack


@pytest.mark.parametrize("name", CASES_IN_THREE_DIMENSIONS)
def test_three_dimensions(name):
    solution = analytic.solve(CASES_IN_THREE_DIMENSIONS[name])
    slack = VALUES[name]["uncertainty"]
    for r, theta, azimuth, t, expected in VALUES[name]["points"]:
        at = {"r": r, "theta": np.radians(theta), "azimuth": np.radians(azimuth), "t": t}
        assert abs(solution.temperature(**at) - expected) <= slack
        assert solution.error_estimate(**at) <= solution.tol


@pytest.mark.parametrize("name", CASES)
def test_finite_elements(name):
    problem = CASES[name]
    solution = fem.solve(problem, degree=3, level=1 if problem.transient else 2)
    for r, degrees, t, expected in VALUES[name]["points"]:
        T = solution.temperature(r, np.radians(degrees), t=t)
        assert pytest.approx(expected, abs=0.02) == T
        assert solution.imbalance(t=t) < 1e-9


def test_every_case_has_values():
    assert set(VALUES) == {"origin", *CASES, *FURTHER_CASES, *CASES_IN_THREE_DIMENSIONS}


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
