"""Units as people type them, against their definitions."""

import math

import pytest

from shellheat import analytic
from shellheat.problem import Boundary, InputError, Layer, Problem
from shellheat.problem.input.keys import UNITS
from shellheat.problem.input.units import DIFFERENCE, convert
from shellheat.problem.input.validators import number

FOOT, INCH, POUND, HOUR, RANKINE = 0.3048, 0.0254, 0.45359237, 3600, 5 / 9
CALORIE = 4.1868  # of the International Table
BTU = 1000 * CALORIE * POUND * RANKINE

# For each key: the value in SI units, and ways to write it, between semicolons.
SPELLINGS = [
    ("ambient", 298.15, "25 degC; 25 °C; 25°C; 25 C; 25 c; 25 deg C; 25 deg. C; 25 DEG C; 25 ℃"),
    ("ambient", 298.15, "25 degrees celsius; 25 Degrees Celsius; 25 degree_Celsius; 25 celsius"),
    ("ambient", 298.15, "25 centigrade; 25 degrees C; 25 º C; 25 oC; 25 C°; 25[degC]; 25 degreeC"),
    ("ambient", 298.15, "77 F; 77 degF; 77 deg F; 77 °F; 77 degrees Fahrenheit; 77 ℉"),
    ("ambient", 300, "300 K; 300 deg K; 300 °K; 300 degK; 300 kelvin; 300 degrees Kelvin; 300 k"),
    ("ambient", 300, "540 R; 540 degR; 540 °R; 540 deg R; 540 rankine; 300000 mK; 3e5 millikelvin"),
    ("ambient", 233.15, "-40 degC; \u221240 °F"),
    ("k", 1, "1 W/(m deg K); 1 W/mK; 1 W/m K; 1 W/m-C; 1 W/m.K; 1 W/m/degC; 1 W/(m*K); 1 W/m*K"),
    ("k", 1, "1 W/m°C; 1 W/(m·°C); 1 W m-1 K-1; 1 W·m⁻¹·K⁻¹; 1 W/(m C); 1 w/mk; 1 W/Km; 1 W/mC"),
    ("k", 1, "1 watt per meter per kelvin; 1 W (m K)^-1; 1 W/(m degrees Celsius); 1 W/m deg C"),
    ("k", 1, "1000 mW/mK; 0.001 W/mmK; 0.01 W/cm-K; 1 W/(m delta_degC); 1 W*m**-1*K**(-1)"),
    ("k", 1.8, "1 W/(m F); 1 W/(m*degF); 1 W/m-R"),
    ("k", BTU / HOUR / FOOT / RANKINE, "1 Btu/hr-ft-F; 1 BTU/(h ft °F); 1 Btu/hr/ft/F"),
    ("k", BTU / HOUR / FOOT / RANKINE, "12 Btu in/hr ft2 F; 12 Btu-in/(hr-ft^2-°F); 1 BTU/HR-FT-F"),
    ("k", 1.163, "1 kcal/h m C; 1 kcal/(m h °C); 1 Kcal/m.hr.C; 1 kcal/mhC; 1000 cal/(h m K)"),
    ("k", 100 * CALORIE, "1 cal/(s cm C); 1 cal/cm-sec-°C"),
    ("h", 12, "12 W/m2K; 12 W/(m² K); 12 W/m^2/K; 12 W/m2-K; 12 W/m2 °C; 12 W/m2C; 12 W/m²°C"),
    ("h", BTU / HOUR / FOOT**2 / RANKINE, "1 Btu/(hr*ft2*F); 1 Btu/hrft2F; 1 Btu/hr sq ft deg F"),
    ("flux", 2000, "2 kW/m2; 2 KW/m²; 0.2 W/cm^2; 2000 W m-2; 2000 watts per square meter"),
    ("flux", BTU / HOUR / FOOT**2, "1 Btu/hr-ft2; 1 Btu/(h ft²)"),
    ("generation", BTU / HOUR / FOOT**3, "1 Btu/hr-ft3; 1 Btu/hr cu ft"),
    ("specific_heat", 1000, "1 kJ/kgK; 1 J/g-C; 1 kJ/kg°C; 1 KJ/Kg K; 1000 Ws/kgK"),
    ("specific_heat", 4186.8, "1 Btu/lb-F; 1 Btu/(lbm R); 1 Btu/lbF; 1 kcal/kg C; 1 cal/gC"),
    ("density", 1000, "1 g/cm3; 1 g/cc; 1 gm/cm³; 1 t/m3; 1 tonne/m^3; 1 kg/L"),
    ("density", POUND / FOOT**3, "1 lb/ft3; 1 lbm/ft^3; 1 lbs/cu ft"),
    ("contact_resistance", 2, "2 m2K/W; 2 m² °C/W; 2 K m^2/W; 2 m2/W*K; 2e4 K-cm2/W"),
    ("contact_resistance", HOUR * FOOT**2 * RANKINE / BTU, "1 hr-ft2-F/Btu; 1 ft²·°F·h/Btu"),
    ("beta", -8e-4, "-8e-4 1/K; -8e-4 /K; -8e-4 1/°C; -8e-4 /C; -8e-4 K-1; -8e-4 per deg C"),
    ("beta", 1.8, "1 1/F; 1 /degF; 100 %/F; 1[1/degF]; 1 (1/°F)"),
    ("thickness", 0.01, "10 mm; 1D-2; 1 cm; 1e4 um; 1e4 µm; 1e4 microns; 10 millimetres"),
    ("thickness", INCH, "1 in; 1 inch; 1 in.; 1000 mil; 1000 mils; 1000 thou"),
    ("times", 5400, "1.5 hour; 1.5 h; 1.5 hrs; 90 min; 90 mins; 5400 sec; 5.4e6 ms; 0.0625 d"),
    ("fibre_angle", 90, f"90 deg; 90°; 90 degrees; {math.pi / 2} rad"),
    ("fibre_fraction", 0.6, "60 %; 60 percent"),
]


@pytest.mark.parametrize(("key", "expected", "texts"), SPELLINGS)
def test_spellings(key, expected, texts):
    for text in texts.split("; "):
        assert number(key, text, UNITS[key]) == pytest.approx(expected, rel=1e-12), text


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("density", "1 gr/cm3", "a gram or a grain"),
        ("density", "1 ton/m3", "metric ton"),
        ("flux", "1 MBtu/hr-ft2", "a thousand or a million"),
        ("fibre_angle", "30 Grad", "a degree or a gon"),
        ("ambient", "25 degrees", "name the scale"),
        ("k", "1 Btu/(hr ft deg)", "name the scale"),
        ("ambient", "25 rad K", "converts to K"),
        ("thickness", "1 m deg", "converts to m"),
        ("fibre_fraction", "30 deg", "converts to a ratio"),
        ("fibre_angle", "30 %", "converts to degrees"),
        ("fibre_angle", "30 mil", "converts to degrees"),
        ("fibre_angle", "30 degC", "converts to degrees"),
        ("flux", "3 dBW/m2", "converts to"),
        ("ambient", "20 reaumur", "converts to"),
        ("h", "1 W/mmK", "converts to"),
        ("k", "1 W/(m K", "converts to"),
        ("thickness", "1 m 2 3", "converts to"),
        ("times", "1 h 30 min", "converts to"),
    ],
)
def test_what_is_unclear_or_of_another_kind_is_refused(key, text, message):
    with pytest.raises(InputError, match=message):
        number(key, text, UNITS[key])


@pytest.mark.parametrize("text", ["30 degC", "30 K", "30 Celsius degrees", "54 F", "30 delta_degC"])
def test_a_difference_has_no_offset(text):
    assert number("excess", text, DIFFERENCE) == pytest.approx(30)


def test_a_tolerance_is_a_difference():
    wall = Problem(shape="wall", layers=[Layer(1, k=1)], inner=Boundary(temperature=1))
    assert analytic.solve(wall, tol="0.001 degC").tol == pytest.approx(0.001)


def test_between_two_scales():
    assert convert([32, 212], "°F", "degC") == pytest.approx([0, 100])


def test_a_value_that_may_vary_takes_the_same_units():
    face = Boundary(h="1 W/(m2 deg K)", ambient="25[degC]", emissivity="80 %", surroundings="0 C")
    assert list(face.given.values()) == pytest.approx([1, 298.15, 0.8, 273.15])
