"""On which variable a table or a Python function depends."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from shellheat import analytic, fem, studies
from shellheat.problem import Boundary, InputError, Layer, Problem, Transient
from shellheat.problem.input.casefile import case_from_dict, case_to_dict

RAMP = {"t": [0, 3600, 7200], "values": [300, 340, 340]}


def ball(ambient, folder=None, shape="sphere", times=(7200,)):
    case = {
        "geometry": {"shape": shape},
        "layers": [{"thickness": 1, "k": 1, "density": 1, "specific_heat": 1}],
        "outer": {"h": 1, "ambient": ambient},
    }
    if times:
        case["transient"] = {"initial": 300, "times": list(times)}
    return case_from_dict(case, folder)


@pytest.mark.parametrize(
    "table",
    [
        {"time": ["0 h", "60 min", "2 hours"], "Values": ["26.85 degC", 340, 340]},
        {"values": np.array([340, 340, 300]), "t": range(7200, -1, -3600)},
        "t,ambient\n0,300\n3600,340\n7200,340",
        "Time,T\n0,300\n3600,340\n7200,340",
        "T (°C);time (h)\n26,85;0\n66,85;1\n66,85;2",
        "Zeit [min],Luft [K]\n0,300\n60,340\n120,340",
        "time_min,temp_C\n0,26.85\n60,66.85\n120,66.85",
        "Elapsed time in h,T/°F\n0,80.33\n1,152.33\n2,152.33",
        "Zeit,Luft\nh,°F\n0,80.33\n1,152.33\n2,152.33",
        "time \uff08h\uff09,air \uff08℃\uff09\n0,26.85\n1,66.85\n2,66.85",
        "hours,T_f\n0,300\n1,340\n2,340",
        "T (ms),t (K)\n0,300\n3.6e6,340\n7.2e6,340",
        "t_degC,timeInSeconds\n26.85,0\n66.85,3600\n66.85,7200",
    ],
)
def test_tables_over_time(table, tmp_path):
    if isinstance(table, str):
        (tmp_path / "air.csv").write_text(table, encoding="utf-8")
        table = "air.csv"
    problem = ball(table, tmp_path)
    stated = case_to_dict(problem)["outer"]["ambient"]
    assert stated == {key: pytest.approx(column) for key, column in RAMP.items()}
    assert case_from_dict(case_to_dict(problem)) == problem == pickle.loads(pickle.dumps(problem))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([[0, 289], [12, 20], [2000, 20]], {}, r"0 to 2000 degrees.*ambient = \{ t = "),
        ([[0, 289], [360, 20]], {"times": ()}, "the body runs from 0 to 180"),
        ([[-90, 289], [90, 20]], {"shape": "hemisphere"}, "from -90 to 90 degrees"),
        ([[0, 289], [120, 20]], {"shape": "hemisphere"}, "for a table over time"),
        ([[0, 289], [7200, 20]], {"shape": "wall"}, "for a table over time"),
        (RAMP, {"times": ()}, r"add a \[transient\]"),
        (RAMP, {"times": [7201]}, "must cover 0 to 7201 s"),
        ({"t": [1, 7200], "values": [1, 2]}, {}, "runs from 1 to 7200"),
        ({"T": [0, 7200], "values": [1, 2]}, {}, "is a table over T, and may depend only on"),
        ({"t": [0, 7200], "values": [1]}, {}, "t has 2 entries, and values 1"),
        ({"t": [0, 7200], "value": [1, 2]}, {}, "write a table as"),
        ({"t": 0, "values": 1}, {}, "write a table as"),
        ({"t": [0, 9000, 7200], "values": [1, 2, 3]}, {}, "out of order"),
    ],
)
def test_tables_that_do_not_fit_are_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        ball(table, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,air (°C)\nmin,-\n0,1\n180,2", "gives units, but none for ambient"),
        ("t,theta\n0,0\n180,180", "either of 't' and 'theta'"),
        ("time (min),air\nn/a,20.5\n0,1\n180,2", "line 2: 'n/a"),
    ],
)
def test_an_unclear_header_is_refused(text, message, tmp_path):
    (tmp_path / "air.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        ball("air.csv", tmp_path)


def test_a_hemisphere_takes_the_table_of_a_sphere():
    assert ball([[0, 0], [180, 2]], shape="hemisphere").outer.ambient(theta=np.pi / 2) == 1
    for table, times in [([[0, 0], [100, 1]], ()), ({"theta": [0, 100], "values": [0, 1]}, [1])]:
        ambient = ball(table, shape="hemisphere", times=times).outer.ambient
        assert ambient(theta=np.pi / 2) == pytest.approx(0.9)


def ramped_wall():
    """Insulated at x = 0; the other face rises at 1 K/s for 0.3 s, and jumps by 2 K at 0.4 s."""
    table = {"t": [0, 0.3, 0.4, 0.4, 0.6], "values": [0, 0.3, 0.3, 2.3, 2.3]}
    return Problem(
        shape="wall",
        layers=[Layer(1, k=1, density=1, specific_heat=1)],
        outer=Boundary(temperature=table),
        transient=Transient(0, [0.6]),
    )


@pytest.mark.parametrize(
    ("solve", "error"),
    [
        (analytic.solve, 1e-7),
        (lambda problem: analytic.solve(problem, method="spectral"), 1e-6),
        (lambda problem: fem.solve(problem, steps=4), 1e-4),
    ],
)
def test_every_solver_follows_a_table_over_time(solve, error):
    n = np.arange(2000)
    wave = (n + 0.5) * np.pi
    weights = 2 * (-1.0) ** n / wave

    def step(t):
        return 1 - weights @ np.exp(-(wave**2) * t)

    def ramp(t):
        return t - weights @ (-np.expm1(-(wave**2) * t) / wave**2)

    expected = ramp(0.6) - ramp(0.3) + 2 * step(0.2)
    assert solve(ramped_wall()).temperature(0.0, t=0.6) == pytest.approx(expected, abs=error)


@pytest.mark.parametrize("method", ["series", "spectral"])
def test_a_reference_does_not_go_on_past_the_table(method):
    with pytest.raises(InputError, match="never extrapolated"):
        analytic.solve(ramped_wall(), method=method).temperature(0.0, t=0.7)


def test_a_sweep_takes_tables_over_time(tmp_path):
    """An insulated wall of unit capacity ends at the integral of the flux."""
    (tmp_path / "q.csv").write_text("time (min),q (kW/m2)\n0,0.001\n0.1,0\n1,0")
    (tmp_path / "s.toml").write_text(
        """
        case.geometry.shape = "wall"
        case.layers = [{ thickness = 1, k = 1, density = 1, specific_heat = 1 }]
        case.transient = { initial = 0, times = [60] }
        case.inner.flux = { t = [0, 60], values = [9, 9] }
        set.inner.flux = { t = [0, 1, 60], values = [2, 0, 0] }
        sweep.outer.flux = ["q.csv", { t = [0, 5, 60], values = [4, 0, 0] }]
        """
    )
    sweep = studies.study(tmp_path / "s.toml", jobs=1)
    assert [row["max T at 60 s (K)"] for row in sweep.rows] == pytest.approx([1 + 3, 1 + 10])
    assert len(sweep.document().sections[0].exhibits[0].rows) == 2


def test_a_table_across_the_layers():
    layer = Layer(1, k=1, generation={"r": ["0 cm", "100 cm"], "values": [0, 6]})
    wall = Problem(shape="wall", layers=[layer], outer=Boundary(temperature=0))
    assert analytic.solve(wall).temperature(0.5) == pytest.approx(1 - 0.5**3)
    with pytest.raises(InputError, match=r"layer 1: generation.*must cover 0 to 2 m"):
        replace(wall, layers=[replace(layer, thickness=2)])


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda time: time, 20),
        (lambda Time: Time, 20),
        (lambda phi: phi, 1),
        (lambda a, b: a - b, -19),
        (lambda phi, time: phi - time, -19),
        (lambda time, phi: phi - time, -19),
        (lambda t, angle: angle - t, -19),
        (lambda *, t: t, 20),
        (lambda theta, scale=3: scale * theta, 3),
    ],
)
def test_the_names_of_a_functions_arguments(function, expected):
    assert Boundary(temperature=function).temperature(theta=1, t=20) == expected


@pytest.mark.parametrize(
    "build",
    [
        lambda: Layer(1, k=1, k_factor=lambda time: time),
        lambda: Transient(lambda time: time, [1]),
        lambda: Boundary(h=1, ambient=lambda temperature: temperature),
        lambda: Boundary(flux=lambda s, t: s),
        lambda: Boundary(flux=lambda t, time: t),
        lambda: Boundary(flux=lambda a, b, c: a),
    ],
)
def test_a_function_of_what_the_key_cannot_depend_on_is_refused(build):
    with pytest.raises(InputError, match="can depend only on"):
        build()
