"""Resistance networks, fins and the three studies of their limits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special
from support import held

from shellheat import analytic, studies
from shellheat.analytic import Resistance
from shellheat.problem import Boundary, Fin, InputError, Layer, Problem

HOT = {"base_temperature": 100.0, "ambient": 0.0}
PIN = Fin(shape="pin", length=0.1, diameter=0.005, k=180, h=100, **HOT)
FINS = ["straight", "pin", "infinite", "held", "triangular", "conical", "annular", "array"]


def test_series_and_parallel():
    blocks = Resistance.wall(0.1, 1, 0.5, "a") | Resistance.wall(0.1, 4, 0.5, "b")
    whole = Resistance.convection(10) + blocks + Resistance.contact(0.06)
    network = whole.between(30, 10)
    assert (whole.value, whole.overall_u(), network.heat_rate) == pytest.approx((0.2, 5, 100))
    assert network.temperatures == pytest.approx([30, 20, 16, 10])
    assert [part.heat_rate for part in network.elements()] == pytest.approx([100, 20, 80, 100])


def test_curved_resistances():
    assert Resistance.cylinder(1, np.e, 2, length=3).value == pytest.approx(1 / (12 * np.pi))
    assert Resistance.sphere(1, 2, 1).value == pytest.approx(1 / (8 * np.pi))
    assert 100 / Resistance.radiation(0.5, 400, 300).value == pytest.approx(
        0.5 * 5.670374419e-8 * 175e8
    )


def test_the_loss_of_the_lagged_pipe_first_rises():
    def loss(outer):
        film = Boundary(h=5, ambient=0)
        pipe = Problem(
            shape="cylinder",
            inner_radius=0.01,
            layers=[Layer(outer - 0.01, k=0.3)],
            inner=held(1),
            outer=film,
        )
        return analytic.solve(pipe).heat_rates()["inner"]

    peak = optimize.minimize_scalar(
        lambda r: -loss(r), bounds=(0.011, 0.3), options={"xatol": 1e-7}
    )
    assert peak.x == pytest.approx(0.06, abs=1e-5)
    assert loss(0.06) == pytest.approx(2 * np.pi * 0.3 / (np.log(6) + 1))
    assert analytic.critical_radius("cylinder", 0.3, 5) == pytest.approx(0.06)
    assert analytic.critical_radius("sphere", 0.3, 5) == pytest.approx(0.12)


@pytest.mark.parametrize("name", ["furnace-wall", "steam-pipe", "thesis-7"])
def test_the_network_of_a_case_carries_its_heat(name):
    problem = studies.case(name).steady()
    network, solution = analytic.resistance_network(problem), analytic.solve(problem)
    assert network.heat_rate == pytest.approx(solution.heat_rates()["inner"], rel=1e-9)
    assert network.temperatures[-2] == pytest.approx(solution.temperature(problem.radii[-1]))


def test_no_network_where_the_field_varies_with_theta():
    with pytest.raises(InputError, match="varies with theta"):
        analytic.resistance_network(studies.case("thesis-1"))


def test_the_four_tips():
    """Incropera and DeWitt, Table 3.4."""
    m = np.sqrt(4 * 100 / (180 * 0.005))
    M, mL, B = 100 * 180 * np.pi * 0.005**2 / 4 * m, m * 0.1, 100 / (m * 180)
    expected = {
        "infinite": M,
        "insulated": M * np.tanh(mL),
        "corrected": M * np.tanh(m * (0.1 + 0.005 / 4)),
        "convective": M * (np.sinh(mL) + B * np.cosh(mL)) / (np.cosh(mL) + B * np.sinh(mL)),
        "held": M * (np.cosh(mL) - 0.4) / np.sinh(mL),
    }
    for tip, rate in expected.items():
        fin = replace(PIN, tip=tip, tip_temperature=40 if tip == "held" else None)
        assert analytic.solve(fin).heat_rate == pytest.approx(rate, rel=1e-13)
    fin = analytic.solve(PIN)
    assert fin.temperature(0.1) == pytest.approx(100 / np.cosh(mL))
    assert (fin.efficiency, fin.resistance) == pytest.approx(
        (np.tanh(mL) / mL, 100 / expected["insulated"])
    )
    assert fin.effectiveness == pytest.approx(fin.efficiency * 80)


def test_two_long_rods():
    first, second = (analytic.solve(replace(PIN, tip="infinite", k=k)) for k in (400, 100))
    assert first.temperature(0.4) == pytest.approx(second.temperature(0.2))


def test_tapered_efficiencies():
    """Incropera and DeWitt, Table 3.5."""
    wedge, cone = (
        analytic.solve(studies.case(f"fin-{name}")) for name in ("triangular", "conical")
    )
    a, b = 0.04 * np.sqrt(2 * 120 / (50 * 0.004)), 0.05 * np.sqrt(4 * 120 / (50 * 0.006))
    assert wedge.efficiency == pytest.approx(special.iv(1, 2 * a) / special.iv(0, 2 * a) / a)
    assert cone.efficiency == pytest.approx(2 / b * special.iv(2, 2 * b) / special.iv(1, 2 * b))


def test_annular_efficiency_of_the_ht_library():
    assert analytic.solve(studies.case("fin-annular")).efficiency == pytest.approx(
        0.8412588620231153, rel=1e-13
    )


def test_the_worked_annular_fin():
    """At an efficiency of 0.9, the area with the corrected rim gives 7.01 W."""

    def fin(k):
        sizes = {"inner_radius": 0.02, "length": 0.02, "thickness": 0.001}
        return analytic.solve(Fin(shape="annular", tip="corrected", **sizes, k=k, h=10, **HOT))

    k = optimize.brentq(lambda k: fin(k).efficiency - 0.9, 1, 400)
    assert fin(k).heat_rate == pytest.approx(7.01, abs=0.005)


@pytest.mark.parametrize("name", ["straight", "pin", "triangular", "conical", "annular"])
def test_the_surface_sheds_what_the_base_takes(name):
    fin = studies.case(f"fin-{name}")
    fin = replace(fin, tip="convective") if name == "annular" else fin
    solution = analytic.solve(fin)
    shed = integrate.quad(lambda x: fin.girth(x) * (solution.temperature(x) - 300), 0, fin.length)[
        0
    ]
    shed += (
        (fin.tip == "convective")
        * fin.section(fin.length)
        * (solution.temperature(fin.length) - 300)
    )
    assert solution.heat_rate == pytest.approx(fin.h * shed, rel=1e-9)


@pytest.mark.parametrize("name", FINS)
@pytest.mark.parametrize("mL", [1e-7, 800, 1e12])
def test_finite_at_any_ml(name, mL):
    fin = studies.case(f"fin-{name}")
    fin = replace(fin, k=fin.k * (analytic.solve(fin).m * fin.length / mL) ** 2)
    solution = analytic.solve(fin)
    T = solution.temperature(np.linspace(0, fin.length, 9))
    assert np.all((T >= 300 - 1e-9) & (T <= 400 + 1e-9))
    if mL > 1:  # every fin then acts as an infinite one
        assert solution.heat_rate == pytest.approx(
            100 * fin.k * fin.section(0) * solution.m, rel=2 / mL + 1e-12
        )
    elif name not in ("infinite", "held"):
        assert solution.efficiency == pytest.approx(1, abs=1e-9)


def test_array():
    array = analytic.solve(studies.case("fin-array"))
    mL = np.sqrt(4 * 50 / (180 * 0.003)) * 0.03075
    finned, bare = 64 * np.pi * 0.003 * 0.03075, 0.0025 - 64 * np.pi * 0.003**2 / 4
    assert array.array_heat_rate == pytest.approx(5000 * (finned * np.tanh(mL) / mL + bare))
    assert array.overall_efficiency == pytest.approx(
        array.array_heat_rate / (5000 * (finned + bare))
    )


@pytest.mark.parametrize("name", FINS)
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_fins_verify(name, degree):
    result = studies.verify(studies.case(f"fin-{name}"), degree=degree)
    assert result.verdict == "pass", result.reason
    assert result.solution.heat_rate == pytest.approx(result.reference.heat_rate, rel=2e-3)


@pytest.mark.slow
def test_the_two_dimensional_fin_against_its_series():
    for biot, rate, *_ in studies.study("fin-biot").record["rows"]:
        half = biot / 2
        z = np.array(
            [
                optimize.brentq(
                    lambda z, b=half: z * np.sin(z) - b * np.cos(z), n * np.pi, (n + 0.5) * np.pi
                )
                for n in range(2000)
            ]
        )
        tip = (z * np.tanh(4 * z) + half) / (z + half * np.tanh(4 * z))
        assert rate == pytest.approx(
            (8 * np.sin(z) ** 2 / (2 * z + np.sin(2 * z)) * tip).sum(), rel=1e-4
        )


def test_the_series_parallel_wall_lies_between_its_bounds():
    for ratio, true, upper, lower, *_ in studies.study("series-parallel").record["rows"]:
        assert lower < true < upper if ratio != 1 else true == pytest.approx(1)


@pytest.mark.slow
def test_critical_radius_by_finite_elements():
    radius, textbook, long, *sleeves = np.array(studies.study("critical-radius").record["rows"]).T
    assert long == pytest.approx(
        2 * np.pi / (np.log(radius / 0.01) / 0.3 + 1 / (5 * radius)), rel=1e-4
    )
    assert radius[long.argmax()] == 0.06
    assert np.all(sleeves > textbook)
