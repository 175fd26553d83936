"""The verdict on heat rates: right ones never fail, and wrong ones never pass."""

import json
import math
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from shellheat import analytic, fem, studies
from shellheat.problem import Boundary, InputError, Layer, Problem, Transient
from shellheat.studies import Result, grade
from shellheat.studies.readers.rates import read_rates, whole_body_rates

HELD = Boundary(temperature=300.0)
PIPE = Problem(
    shape="cylinder",
    inner_radius=0.1,
    layers=[Layer(0.1, k=2.0)],
    inner=Boundary(temperature=400.0),
    outer=HELD,
)
PIPE_CASE = """
[geometry]
shape = "cylinder"
inner_radius = 0.1
[[layers]]
thickness = 0.1
k = 2.0
[inner]
temperature = 400.0
[outer]
temperature = 300.0
"""
TRUE = 2 * math.pi * 2.0 * 100 / math.log(2)  # W/m, in through the inner face
CELLS = (8, 16, 32)


def solved(cells):
    """Return linear elements for the pipe, their reaction, and their rate from the gradient."""
    r = np.linspace(0.1, 0.2, cells + 1)
    resistances = np.diff(r) / (2.0 * math.pi * (r[1:] + r[:-1]))
    reaction = 100 / resistances.sum()
    T = 400 - reaction * np.append(0, np.cumsum(resistances))
    gradient = 2 * math.pi * 0.1 * 2.0 * (T[0] - T[1]) / (r[1] - r[0])
    return Result(r, T, {"line": np.arange(cells)[:, None] + [0, 1]}), reaction, gradient


def graded(rates, cells=CELLS):
    """Grade right temperatures, with ``rates(reaction, gradient, cells)`` for the inner face."""
    results = []
    for count in cells:
        result, reaction, gradient = solved(count)
        given = rates(reaction, gradient, count)
        given = given if isinstance(given, dict) else {"inner": given}
        results.append(replace(result, heat_rates=given))
    return grade(PIPE, results)


RIGHT = {
    "reactions": lambda q, g, n: q,
    "gradients": lambda q, g, n: g,
    "exact": lambda q, g, n: TRUE,
    "rounding error": lambda q, g, n: TRUE * (1 + 1e-14 * n**2),
    "four digits": lambda q, g, n: float(f"{q:.4g}"),
    "order one half": lambda q, g, n: TRUE * (1 - 0.5 / n**0.5),
    "two orders that cancel": lambda q, g, n: TRUE * (1 + 0.1 / n - 1.6 / n**2),
    "outwards": lambda q, g, n: {"inner": -q, "outer": q, "positive": "out"},
    "per radian": lambda q, g, n: {"inner": q / (2 * math.pi), "share": "radian"},
    "a wedge": lambda q, g, n: {"inner": g / 72, "share": "5/360"},
    "a length": lambda q, g, n: {"inner": f"{q * 0.02 / 1000} kW", "extent": "20 mm"},
    "a unit": lambda q, g, n: f"{q / 1000} W/mm",
}


@pytest.mark.parametrize("name", RIGHT)
def test_right_rates_pass(name):
    grading = graded(RIGHT[name])
    assert grading.verdict == "pass", grading.reason
    assert grading.convergence.rates[0].exact == pytest.approx(TRUE)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (lambda q, g, n: -q, "positive = out"),
        (lambda q, g, n: g / (2 * math.pi), "share = radian"),
        (lambda q, g, n: -q / 4, r"share = 1/4. Heat into the body"),
        (lambda q, g, n: q / (4 * math.pi), "1/2 of the body, and per radian"),
        (lambda q, g, n: q / 1000, "write its unit"),
        (lambda q, g, n: q / (2 * math.pi * 0.1), "a mean flux"),
        (lambda q, g, n: 1800.0, "more digits"),
        (lambda q, g, n: TRUE * 1.005, "so small that"),
        (lambda q, g, n: TRUE * (1 - 0.5 / n**0.1), "still changing"),
        (lambda q, g, n: 1.04 * g, "still changing"),
    ],
)
def test_doubtful_rates_are_inconclusive_and_say_why(rates, words):
    grading = graded(rates)
    assert grading.verdict == "inconclusive"
    assert words in grading.reason


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (lambda q, g, n: 1.02 * q, "tends to 1.02 times"),
        (lambda q, g, n: 2 * q, "tends to 2 times"),
        (lambda q, g, n: 1.3 * g, "tends to 1.3 times"),
        (lambda q, g, n: 0.0, "tends to 0 times"),
        (lambda q, g, n: {"inner": q, "outer": -0.9 * q}, "[outer]"),
        (lambda q, g, n: q * n, "grows with every level"),
        (lambda q, g, n: math.nan, "not a finite number"),
    ],
)
def test_wrong_rates_fail(rates, words):
    grading = graded(rates)
    assert grading.verdict == "fail"
    assert words in grading.reason
    assert "The temperatures pass" in grading.reason
    assert grading.explanation is None


def test_random_right_rates_never_fail_and_wrong_ones_never_pass():
    rng = np.random.default_rng(0)
    for _ in range(10):
        order, size, second = rng.uniform(0.5, 4), rng.uniform(-0.1, 0.1), rng.uniform(-0.5, 0.5)
        noise = dict(zip(CELLS, 1 + 0.1 * rng.standard_normal(3), strict=True))
        errors = {n: size * (8 / n) ** order * (1 + second * 8 / n) * noise[n] for n in CELLS}
        assert graded(lambda q, g, n, e=errors: TRUE * (1 + e[n])).verdict != "fail"
        fault = rng.choice([0.85, 1.15])
        assert graded(lambda q, g, n, e=errors, f=fault: TRUE * (f + e[n])).verdict != "pass"


def test_right_rates_do_not_rescue_wrong_temperatures():
    results = [solved(count)[0] for count in CELLS]
    results = [replace(own, values=own.values + 1) for own in results]
    assert grade(PIPE, results, heat_rates=[{"inner": TRUE}] * 3).verdict == "fail"


def test_the_rate_of_a_strip_is_not_blamed_for_its_width():
    wall = Problem(shape="wall", layers=[Layer(0.1, k=2.0)], inner=PIPE.inner, outer=HELD)
    results = []
    for count in CELLS:
        x, y = np.meshgrid(np.linspace(0, 0.1, count + 1), np.linspace(0, 0.37, count + 1))
        results.append(Result(np.column_stack([x.ravel(), y.ravel()]), 400 - 1000 * x))
    grading = grade(wall, results, axis="x", heat_rates=[{"inner": 2000 * 0.37}] * 3)
    assert grading.verdict == "inconclusive"
    assert "extent = 0.37" in grading.reason


# Files


def write_results(folder, factor=1.0):
    (folder / "pipe.toml").write_text(PIPE_CASE)
    for count in CELLS:
        result, reaction, _ = solved(count)
        r = result.points[:, 0]
        table = np.column_stack([r, result.values])
        np.savetxt(folder / f"mesh-{count}.csv", table, delimiter=",", header="r,T", comments="")
        (folder / f"mesh-{count}.rates").write_text(f"outer = {-factor * reaction}\n")
    return sorted(path.name for path in folder.glob("mesh-*"))


@pytest.mark.parametrize(("factor", "code", "verdict"), [(1.0, 0, "pass"), (1.1, 1, "fail")])
def test_grade_reads_the_rates_beside_each_file(cli, tmp_path, factor, code, verdict):
    found, out, _ = cli("grade", "pipe.toml", *write_results(tmp_path, factor), "--out", "out")
    assert found == code
    assert "heat rate through" in out
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    (rate,) = record["heat_rates"]
    assert (record["schema"], rate["face"], rate["verdict"]) == (1, "outer", verdict)
    assert rate["exact"] == pytest.approx(-TRUE)
    assert rate["values"] == pytest.approx([-factor * solved(count)[1] for count in CELLS])


def test_rates_are_needed_for_every_mesh_or_none(cli, tmp_path):
    names = write_results(tmp_path)
    (tmp_path / "mesh-16.rates").unlink()
    names.remove("mesh-16.rates")
    code, _, err = cli("grade", "pipe.toml", *names, "--out", "out")
    assert code == 2
    assert "mesh-16.csv has no heat rate for [outer]" in err


def rates_in(path, content):
    path.write_bytes(content)
    return whole_body_rates(read_rates(path), PIPE)


@pytest.mark.parametrize(
    "content",
    [
        b"outer = -12.5",
        b"\xef\xbb\xbfOuter: -1.25e1  # W/m\r\n\r\n",
        "outer\t-12.5 W/m\n".encode("utf-16"),
        b'outer = "12.5 W/m"\npositive = "out"\ngeneration = 0',
        b"outer,-6.25\nshare,0.5",
    ],
)
def test_a_file_of_rates_may_be_written_in_many_ways(tmp_path, content):
    assert rates_in(tmp_path / "a.rates", content) == {"outer": -12.5}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"outter = 1", "outer"),
        (b"outer = 1\nouter = 2", "twice"),
        (b"outer = 1,500", "decimal point"),
        (b"outer = 1 W", "W/m"),
        (b"outer = 1 W/m/rad", "share = radian"),
        (b"outer = 1\nshare = 4", "such as 1/4"),
        (b"outer = 1\npositive = up", "positive"),
        (b"share = 1/4", "no heat rate"),
        (b"12.5", "write a face"),
    ],
)
def test_a_bad_file_of_rates_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        rates_in(tmp_path / "a.rates", content)


# Solvers that `verify` runs

PROGRAM = """
import math, sys
n, output = 8 * 2 ** int(sys.argv[1]), sys.argv[2]
r = [0.1 + 0.1 * i / n for i in range(n + 1)]
steps = [(b - a) / (2 * math.pi * (a + b)) for a, b in zip(r, r[1:])]
rows = [f"{x},{400 - 100 * sum(steps[:i]) / sum(steps)}" for i, x in enumerate(r)]
open(output + ".csv", "w").write("\\n".join(["r,T", *rows]))
open(output + ".rates", "w").write(f"inner = {-100 / sum(steps)}")
"""


def test_a_program_is_not_refined_for_a_rate_that_only_has_another_sign(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = f"{sys.executable} {tmp_path / 'program.py'} {{level}} {{output}}"
    result = studies.verify(PIPE, solver=command)
    assert (result.verdict, len(result.levels)) == ("inconclusive", 3)
    assert "positive = out" in result.reason


def elements_with_rates_times(factor):
    def solve(problem, **options):
        solution = fem.solve(problem, backend="scikit-fem", **options)
        own = solution.heat_rates
        solution.heat_rates = lambda t=None: {k: factor * q for k, q in own(t=t).items()}
        return solution

    return solve


@pytest.mark.parametrize(("factor", "verdict"), [(1.0, "pass"), (1.03, "fail"), (-1.0, "fail")])
def test_verify_judges_the_rates_of_finite_elements(factor, verdict):
    result = studies.verify(PIPE, solver=elements_with_rates_times(factor))
    assert result.verdict == verdict
    assert [rate.verdict for rate in result.convergence.rates] == [verdict, verdict]


def test_the_suite_does_not_excuse_the_wrong_rate_of_an_exact_field():
    def solver(problem, level):
        exact = analytic.solve(problem)
        return SimpleNamespace(temperature=exact.temperature, heat_rates={"inner": 1234.5})

    (score,) = studies.suite(solver=solver, only=["wall"], jobs=1).cases
    assert score.verdict == "fail"
    assert "heat rate" in score.reason


def test_an_infinite_rate_is_not_judged():
    plate = Problem(
        shape="wall", layers=[Layer(0.1, k=1.0)], height=0.1, outer=PIPE.inner, bottom=HELD
    )
    result = studies.verify(plate, solver="scikit-fem", degree=1, levels=3)
    verdicts = {rate.face: rate.verdict for rate in result.convergence.rates}
    assert verdicts == {"inner": "pass", "outer": None, "bottom": None}


def test_a_rate_read_just_after_its_flux_jumps_does_not_fail():
    wall = Problem(
        shape="wall",
        layers=[Layer(0.1, k=2.0, density=1e3, specific_heat=1e3)],
        inner=Boundary(flux="where(t < 500, 1000, 0)"),
        outer=HELD,
        transient=Transient(300.0, [500.0]),
    )
    x = np.linspace(0, 0.1, 50)
    n = np.arange(0.5, 200)[:, None] * np.pi
    T = 300 + 50 * (1 - 10 * x - (2 / n**2 * np.cos(10 * n * x) * np.exp(-0.1 * n**2)).sum(axis=0))
    results = [Result(x, T + h**2, h=h, heat_rates={"inner": 0.0}) for h in (0.04, 0.02, 0.01)]
    grading = grade(wall, results)
    assert grading.verdict == "inconclusive"
    assert "jump at that very time" in grading.reason


@pytest.mark.slow
def test_steps_are_shortened_for_the_reaction_of_a_face_that_changes():
    result = studies.verify(studies.case("manufactured-history"), solver="scikit-fem", degree=1)
    assert result.verdict == "pass"
