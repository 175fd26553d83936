"""Film coefficients, against the correlations worked by hand and the ht library's examples."""

import inspect

import ht
import pytest
from scipy.integrate import quad

from shellheat.problem import InputError, film

# With these, Re is the velocity, Pr is 1, and h is the Nusselt number on a unit length.
UNIT = film.Fluid(k=1, density=1, viscosity=1, specific_heat=1, expansion=1 / film.GRAVITY)
WATER = film.Fluid(k=0.680, density=957.854, viscosity=2.79e-4, specific_heat=4217)
STEAM = film.Fluid(k=0.025, density=0.595593, viscosity=1.2e-5, specific_heat=2030)


@pytest.mark.parametrize(
    ("h", "expected"),
    [
        (lambda: film.plate(UNIT, 1e4, 1), 66.4),
        (lambda: film.plate(UNIT, 1e5, 1, tripped=True), 370),
        (lambda: film.plate(UNIT, 3.2e6, 1), 0.037 * 160_000 - 871),
        (lambda: film.plate(UNIT, 1e4, 1, uniform_flux=True), 67.95),
        (lambda: film.plate(UNIT, 1e4, 1, unheated=1 / 16), 66.4 * 0.875 ** (2 / 3) * 16 / 15),
        (lambda: film.sphere(UNIT, 4096, 1), 2 + 25.6 + 15.36),
        (lambda: film.drop(UNIT, 100, 1), 8),
        (lambda: film.tube(UNIT, 100, 1), 3.66),
        (lambda: film.tube(UNIT, 100, 1, uniform_flux=True), 48 / 11),
        (lambda: film.tube(UNIT, 1e5, 1), 230),
        (lambda: film.tube(UNIT, 1e5, 1, viscosity_ratio=2), 270 * 2**0.14),
        (
            lambda: film.tube_bank(UNIT, 5e3, 1, rows=20, across=2, along=3, staggered=False),
            0.27 * 1e4**0.63,
        ),
        (lambda: film.tube_bank(UNIT, 5e4, 1, rows=20, across=2, along=2, staggered=True), 350),
        (lambda: film.natural(UNIT, "plate facing up", 1, 1e9), 150),
        (lambda: film.natural(UNIT, "plate facing up", 1, -1e8), 27),
        (lambda: film.mixed(3, 4), 91 ** (1 / 3)),
        (lambda: film.hydraulic_diameter(2, 6), 4 / 3),
    ],
)
def test_by_hand(h, expected):
    assert h() == pytest.approx(expected, rel=1e-9)


def test_the_plate_is_continuous_at_transition():
    assert film.plate(UNIT, 5.0001e5, 1) == pytest.approx(film.plate(UNIT, 5e5, 1), rel=2e-3)


def test_examples_in_the_documentation_of_ht():
    gas = film.Fluid(k=1, density=1, viscosity=1, specific_heat=0.7, expansion=1 / film.GRAVITY)
    assert film.cylinder(gas, 6071, 1) == pytest.approx(40.63708594124974)
    assert film.natural(gas, "sphere", 1, 1e7) == pytest.approx(25.670869440317578)
    boiling = film.nucleate_boiling(
        WATER, STEAM, 4.9, latent_heat=2.257e6, surface_tension=0.0589, c_sf=0.011, n=1.26
    )
    assert boiling == pytest.approx(3723.655267067467)


def test_films_that_gravity_drains():
    heat = 2.257e6 + 0.68 * 4217 * 5
    group = (9.80665 * 957.854 * 957.258407 * 0.68**3 * heat / (2.79e-4 * 5 * 0.02)) ** 0.25
    for body, factor in {"vertical plate": 0.943, "cylinder": 0.729, "sphere": 0.826}.items():
        h = film.condensation(WATER, STEAM, body, 0.02, 5, latent_heat=2.257e6)
        assert h == pytest.approx(factor * group, rel=3e-4)
    group = (
        9.80665
        * 0.595593
        * 957.258407
        * 0.025**3
        * (2.257e6 + 0.8 * 2030 * 200)
        / (1.2e-5 * 200 * 0.01)
    ) ** 0.25
    assert film.film_boiling(
        WATER, STEAM, "cylinder", 0.01, 200, latent_heat=2.257e6
    ) == pytest.approx(0.62 * group)


def test_outside_the_range_there_is_a_warning():
    with pytest.warns(film.RangeWarning, match="Dittus-Boelter holds for Re from 10000"):
        film.tube(UNIT, 4000, 1)
    with pytest.warns(film.RangeWarning, match="Rohsenow"):
        film.nucleate_boiling(WATER, STEAM, 60, latent_heat=2.257e6, surface_tension=0.0589)


def test_a_condensing_plate_against_ht():
    heat = 2.257e6 + 0.68 * 4217 * 5
    expected = ht.Nusselt_laminar(373, 368, 0.595593, 957.854, 0.68, 2.79e-4, heat, 0.02)
    h = film.condensation(WATER, STEAM, "vertical plate", 0.02, 5, latent_heat=2.257e6)
    assert h == pytest.approx(expected)


@pytest.mark.parametrize(("staggered", "across"), [(False, 2), (True, 2.5)])
def test_a_tube_bank_in_a_liquid_against_ht(staggered, across):
    liquid = film.Fluid(k=1, density=1, viscosity=1, specific_heat=7)
    layout = {"rows": 5, "across": across, "along": 2, "staggered": staggered}
    expected = ht.Nu_Zukauskas_Bejan(5e3 * across / (across - 1), 7, 5, 2, across, Pr_wall=2)
    assert film.tube_bank(liquid, 5e3, 1, wall_prandtl=2, **layout) == pytest.approx(expected)


def test_a_late_start_on_a_turbulent_plate_is_the_mean_of_the_local_law():
    def local(x):
        return 0.0296 * (1e6 * x) ** 0.8 / x * (1 - (0.3 / x) ** 0.9) ** (-1 / 9)

    mean = quad(local, 0.3, 1)[0] / 0.7
    assert film.plate(UNIT, 1e6, 1, tripped=True, unheated=0.3) == pytest.approx(mean)


LIQUID = film.Fluid(k=0.6, density=1000, viscosity="1 cP", specific_heat=4200, expansion=2e-4)
FLOW = {"fluid": LIQUID, "velocity": 1.0, "diameter": 0.01}
PHASES = {"liquid": WATER, "vapour": STEAM, "latent_heat": 2.257e6}
CALLS = [
    (film.plate, {"fluid": LIQUID, "velocity": 1.0, "length": 0.01, "unheated": 0.005}),
    (film.cylinder, FLOW),
    (film.sphere, FLOW),
    (film.drop, FLOW | {"velocity": 0.01}),
    (film.tube, FLOW | {"velocity": 0.01}),
    (film.tube_bank, FLOW | {"rows": 3, "across": 0.02, "along": 0.02, "staggered": True}),
    (film.hydraulic_diameter, {"area": 1.0, "perimeter": 4.0}),
    (film.natural, {"fluid": LIQUID, "body": "plate facing up", "length": 0.1, "excess": 30.0}),
    (film.mixed, {"forced": 3.0, "buoyant": 4.0}),
    (film.nucleate_boiling, PHASES | {"excess": 5.0, "surface_tension": 0.0589}),
    (film.film_boiling, PHASES | {"body": "sphere", "diameter": 0.01, "excess": 200.0}),
    (film.condensation, PHASES | {"body": "vertical plate", "length": 0.01, "deficit": 5.0}),
]
# Another unit for each argument, and how many of it make the SI unit.
OTHER_UNITS = {
    **dict.fromkeys(
        ["length", "diameter", "unheated", "across", "along", "perimeter"], (1e3, "mm")
    ),
    **dict.fromkeys(["forced", "buoyant"], (1e-3, "kW/m2K")),
    "velocity": (3.6, "km/h"),
    "area": (1e4, "cm2"),
    "excess": (1, "degC"),
    "deficit": (1.8, "°F"),
    "latent_heat": (1e-3, "kJ/kg"),
    "surface_tension": (1e3, "mN/m"),
}


@pytest.mark.parametrize(("function", "arguments"), CALLS)
def test_every_argument_takes_units_and_temperatures_are_differences(function, arguments):
    typed = {
        name: f"{arguments[name] * factor} {unit}"
        for name, (factor, unit) in OTHER_UNITS.items()
        if name in arguments
    }
    assert function(**arguments | typed) == pytest.approx(function(**arguments))


@pytest.mark.parametrize(("function", "arguments"), CALLS)
def test_every_argument_is_checked(function, arguments):
    for name in inspect.signature(function).parameters:
        for bad in (-3, float("nan"), "no"):
            if (function, name, bad) != (film.natural, "excess", -3):
                with pytest.raises(InputError, match=f"^{name} = "):
                    function(**arguments | {name: bad})


def test_arguments_that_do_not_go_together():
    with pytest.raises(InputError, match="expansion"):
        film.natural(WATER, "sphere", 1, 1)
    with pytest.raises(InputError, match="give the liquid first"):
        film.nucleate_boiling(STEAM, WATER, 5, latent_heat=1, surface_tension=1)
    for across, along, staggered in [(1, 2, False), (2, 0.9, False), (1.2, 0.6, True)]:
        with pytest.raises(InputError, match="no gap"):
            film.tube_bank(UNIT, 1e3, 1, rows=4, across=across, along=along, staggered=staggered)
