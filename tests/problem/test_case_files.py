"""Case files, expressions, units and tables: what is read, and how a fault is worded."""

import pickle

import numpy as np
import pytest

from shellheat.problem import Boundary, InputError, Layer, Problem, load_case
from shellheat.problem.input.casefile import case_from_dict, case_to_dict
from shellheat.problem.input.expression import Expression
from shellheat.studies import bundled

CASE = """# A vessel at 20 °C
[geometry]
shape = "sphere"
inner_radius = 0.3
[[layers]]
thickness = 0.06
k = 0.4
[inner]
temperature = 300.0
[outer]
flux = "100*cos(theta)"
"""


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8", table=None):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        if table is not None:
            (tmp_path / "flux.csv").write_bytes(table)
        return load_case(tmp_path / "case.toml")

    return read


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("thickness", "thicknes", ["layer 1", "thicknes = 0.06", "did you mean 'thickness'"]),
        ("[outer]", "[outre]", ["outre", "did you mean 'outer'"]),
        ('"sphere"', '"spere"', ["shape = 'spere'", "did you mean 'sphere'"]),
        ("0.06", "-0.06", ["thickness = -0.06", "above zero"]),
        ("0.06", "nan", ["thickness = nan", "finite"]),
        ("0.06", "true", ["thickness = True", "give a number"]),
        ("0.06", '"6 kg"', ["thickness = '6 kg'", "converts to m"]),
        ("0.06", "0,06", ["line 6", "decimals with a point"]),
        ("0.06", "6 cm", ["line 6", "in quotes"]),
        ("[[layers]]", "[layers]", ["double brackets"]),
        ("k = 0.4", "", ["no conductivity"]),
        ("k = 0.4", "k_radial = 0.4", ["add k_polar"]),
        ("k = 0.4", "k = 0.4\nk11 = 3", ["k = 0.4, k11 = 3", "mixes"]),
        ("k = 0.4", "k = 0.4\nK = 3", ["twice"]),
        ("k = 0.4", "k = 0.4\nbeta = 1\nk_factor = 'T'", ["beta and k_factor"]),
        ("k = 0.4", "k = 0.4\nfibre_model = 'tilted'", ["needs a fibre_angle"]),
        ("k = 0.4", "k = 0.4\nreference_temperature = 3", ["needs beta"]),
        ("k = 0.4", "k = 0.4\ncontact_resistance = 1", ["there is none"]),
        ("k = 0.4", "k = 0.4\nrepeat = 1000000000", ["repeat", "2,000"]),
        ("k = 0.4", "k = 0.4\nk_table = [[1, 1], [2, -1]]", ["k_table", "above zero"]),
        ("k = 0.4", "k = 0.4\ngeneration = 'phi'", ["'phi' is not known here"]),
        ("inner_radius = 0.3", "", ["solid body has no inner face"]),
        ('"sphere"', '"cylinder"', ["[outer]", "nothing varies with theta in a cylinder"]),
        ('"sphere"', '"wall"', ["a wall starts at 0"]),
        ("temperature = 300.0", "h = 5", ["[inner]", "h = 5", "add ambient"]),
        ("temperature = 300.0", "h = 'cos(theta)'\nambient = 1", ["must not be negative"]),
        ("temperature = 300.0", "temperature = 3\nflux = 1", ["cannot also have flux"]),
        ("temperature = 300.0", "emissivity = 1.2\nsurroundings = 3", ["from 0 to 1"]),
        (
            'flux = "100*cos(theta)"',
            "emissivity = 1\nsurroundings = 3\nh = 1\nambient = -5",
            ["kelvin"],
        ),
        ("cos(theta)", "cos(thetta)", ["did you mean 'theta'"]),
        ("cos(theta)", "coss(theta)", ["did you mean 'cos'"]),
        ("cos(theta)", "(theta < 90)", ["radians(90)"]),
        ("cos(theta)", "theta^2", ["**"]),
        ("cos(theta)", "t", ["add a [transient]"]),
        ("cos(theta)", "log(theta)", ["not a finite number at theta = 0"]),
        ('"100*cos(theta)"', "[[0, 1], [90, 2]]", ["must cover 0 to 180"]),
        ('"100*cos(theta)"', '"missing.csv"', ["missing.csv", "no such file"]),
        ("[inner]", "[base]\ntemperature = 1\n[inner]", ["only a hemisphere"]),
        (
            "[inner]",
            "[transient]\ninitial = 1\ntimes = [1]\n[inner]",
            ["density and specific_heat"],
        ),
        ("[inner]", "[transient]\ninitial = 1\n[inner]", ["[transient]", "add times"]),
    ],
)
def test_faults_name_the_file_the_key_and_the_mend(load, old, new, words):
    with pytest.raises(InputError) as caught:
        load(CASE.replace(old, new))
    for word in ("case.toml", *words):
        assert word in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "theta.real",
        "(lambda: 1)()",
        "[1][0]",
        "open('x')",
        "'a'*9",
        "9**9**9",
        "1e999",
        "1" + "0" * 400,
        "(" * 500 + "1" + ")" * 500,
        "-" * 1000 + "1",
        "1+" * 3000 + "1",
        "1 m**9**9**9",
        "1 m**99999999",
    ],
)
def test_an_expression_can_neither_run_code_nor_hang(text):
    with pytest.raises(InputError):
        Boundary(flux=text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*SIN(Theta)**2 + pi", 2 * np.sin(0.5) ** 2 + np.pi),
        ("1.5D+2 + 1d-1", 150.1),
        ("where(0 < theta < 1 and t > 2, 5, 6)", 5),
        ("max(theta, t, 1) - min(theta, t) + abs(-t)", 5.5),
        ("7 % t + clip(t, 0, 2) + (t > 1)", 4),
        ("10/t", 10 / 3),
    ],
)
def test_expressions(text, expected):
    assert Boundary(flux=text).flux(theta=0.5, t=3.0) == pytest.approx(expected)


def test_breaks_are_found_even_in_a_very_short_pulse():
    pulse = Expression("where(abs(t - 333.3) < 1e-4, 1, 0)")
    assert pulse.breaks("t", 0, 1e4) == pytest.approx([333.2999, 333.3, 333.3001], abs=1e-10)
    kinked = Boundary(flux=lambda theta: np.abs(np.cos(theta))).flux
    assert kinked.breaks("theta", 0, np.pi) == pytest.approx([np.pi / 2], abs=1e-9)


def test_the_four_ways_to_give_a_conductivity():
    assert Layer(1, k=2).conductivity == (2, 2, 0)
    assert Layer(1, k_radial=1, k_polar=3).conductivity == (1, 3, 0)
    assert Layer(1, k11=10, k22=2, fibre_angle=30).conductivity == pytest.approx((2, 4, 0))
    tilted = Layer(1, k11=10, k22=2, fibre_angle=30, fibre_model="tilted")
    assert tilted.conductivity == pytest.approx((8, 4, 2 * np.sqrt(3)))
    # xi = 0.4 and eta = 9 / 10.4, by hand.
    ply = Layer(1, k_fibre=10, k_matrix=1, fibre_fraction=0.5, fibre_angle=90)
    assert ply.conductivity[:2] == pytest.approx((12.2 / 5.9, 5.5))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_case_files_as_people_save_them(load, encoding):
    saved = (
        CASE.replace("\n", "\r\n")
        .replace("[outer]", "[Outer]")
        .replace("shape", "SHAPE")
        .replace("sphere", "Sphere")
    )
    assert load(saved, encoding) == load(CASE)


@pytest.mark.parametrize(
    "table",
    [
        b"0,1.5\n90,2\n180,3\n",
        b"0,0 1,5\n90,0 2,0\n180,0 3,0\n",
        b"part,angle,flux\nlid,0,1.5\nside,90,2\nfoot,180,3\n",
        b"\xef\xbb\xbfangle,flux\r\n0,1.5\r\n\r\n90,2\r\n180,3\r\n,\r\n",
        "Measured in May\nθ (°)\tq (W/m²)\n0\t1,5\n90\t2\n180\t3\n".encode("utf-16"),
        "angle (°);flux\n0;1,5\n90;2\n180;3\n".encode("cp1252"),
        b'"angle","flux"\n"0","1,5"\n"90","2"\n"180","3"',
        b"# made by a Fortran program\n 0.0D0  1.5D0\n 9.0D1  2.0D0\n 1.8D2  3.0D0\n",
        b"Flux (kW/m2),Theta (rad)\n0.003,3.141592653589793\n0.002,1.5707963267948966\n0.0015,0\n",
    ],
)
def test_tables_as_people_save_them(load, table):
    problem = load(CASE.replace("100*cos(theta)", "flux.csv"), table=table)
    assert np.array(problem.outer.flux.rows) == pytest.approx(
        np.array([[0, 1.5], [90, 2], [180, 3]])
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (b"0,1\n90,two\n180,3", "line 2: 'two' is not a number"),
        (b"a,b\n0,one\n90,2\n180,3", "line 2: 'one' is not a number"),
        (b"0,1\n90,2,5\n180,3", "line 2 has 3 values"),
        (b"0\t1,500\n180\t2,500", "thousands separator"),
        (b"0;1.200,5\n180;3", "thousands separator"),
        (b"0,1\n120,2\n90,2\n180,3", "out of order"),
        (b"a,b\n0,\n90,2\n180,3", "line 3 has 2 values"),
        (b"a,b,c\n0,1,\n180,3,", "header has 3 names"),
        (b"0,1\n#N/A,2\n180,3", "line 2: '#N/A' is not a number"),
        (b"", "no rows"),
        (b"PK\x03\x04\x00\x00 a spreadsheet, not its text", "not a text file"),
    ],
)
def test_unclear_tables_are_refused(load, table, message):
    with pytest.raises(InputError, match=message):
        load(CASE.replace("100*cos(theta)", "flux.csv"), table=table)


@pytest.mark.parametrize("name", bundled.listing(bundled.CASES))
def test_bundled_cases_survive_a_round_trip(name):
    case = bundled.case(name)
    assert case_from_dict(case_to_dict(case)) == case == pickle.loads(pickle.dumps(case))


def test_typed_radii_land_on_the_interfaces():
    problem = Problem(shape="sphere", inner_radius=0.3, layers=[Layer(0.01, k=1, repeat=6)])
    assert list(problem.radii) == [0.3, 0.31, 0.32, 0.33, 0.34, 0.35, 0.36]
