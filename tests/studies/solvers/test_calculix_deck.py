"""The decks that `deck` writes: their form, and what the real ccx makes of them."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import held, slab

from shellheat import analytic, fem, studies
from shellheat.meshes.inp import number
from shellheat.problem import Boundary, InputError, Layer, NoSolutionError, Problem, Transient
from shellheat.studies.solvers.calculix.solver import find_program

STEEL = {"k": 15.0, "density": 7500.0, "specific_heat": 480.0}


def cards(text, keyword):
    """The heading and the rows of fields of each card with this keyword."""
    found = re.findall(rf"^(\*{keyword}\b.*)\n((?:[^*].*\n)*)", text, re.MULTILINE)
    return [(head, [line.split(", ") for line in body.splitlines()]) for head, body in found]


def solved(text, folder):
    """Run ccx on a deck. Return x and y of the nodes, and their temperatures by time."""
    (folder / "job.inp").write_text(text)
    done = subprocess.run([find_program(), "job"], cwd=folder, capture_output=True, text=True)
    assert "Job finished" in done.stdout and "*ERROR" not in done.stdout, done.stdout[-2000:]
    _, x, y = np.array(cards(text, "NODE, NSET")[0][1], dtype=float).T
    tables = [own.split() for own in (folder / "job.dat").read_text().split("and time")[1:]]
    return x, y, {float(t): np.array(rest[1 : 2 * len(x) : 2], float) for t, *rest in tables}


def test_the_command_writes_decks_whose_results_grade_passes(cli):
    for level in range(3):
        code, out, _ = cli("deck", "steam-pipe", "-o", f"pipe{level}.inp", "--level", level)
        assert code == 0 and "expect order 3" in out
        subprocess.run([find_program(), f"pipe{level}"], check=True, capture_output=True)
    results = [f"pipe{level}.frd" for level in range(3)]
    assert studies.grade(studies.case("steam-pipe"), results).verdict == "pass"


def test_every_time_is_reached_with_data_that_vary_and_jump(tmp_path):
    pulse = {"t": [0, 50, 50, 200], "values": [1e5, 1e5, 0, 0]}
    outer = Boundary(h="100 + t", ambient="300 + t", emissivity="t/200", surroundings="400 + 3*t")
    problem = Problem(
        shape="wall",
        layers=[Layer(0.04, **STEEL)],
        inner=Boundary(flux=pulse),
        outer=outer,
        transient=Transient("300 + 1000*r", [20.0, 50.0, 130.0]),
    )
    x, _, fields = solved(studies.deck(problem, level=2), tmp_path)
    assert sorted(fields) == [20.0, 50.0, 130.0]
    exact = analytic.solve(problem)
    for t, found in fields.items():
        assert found == pytest.approx(exact.temperature(x, t=t), abs=0.6)


@pytest.mark.slow
def test_a_history_that_differs_from_place_to_place(tmp_path):
    problem = Problem(
        shape="hemisphere",
        inner_radius=0.06,
        layers=[Layer(0.02, **STEEL | {"density": 1e-3})],  # which follows its faces at once
        inner=held("300 + 50*t*cos(theta) + 20*t**2*cos(theta)**3"),
        outer=Boundary(flux="1e4*(t*cos(theta) + cos(theta)**3)"),
        base=held(300.0),
        transient=Transient(300.0, [2.0]),
    )
    at_the_end = replace(
        problem,
        inner=held("300 + 100*cos(theta) + 80*cos(theta)**3"),
        outer=Boundary(flux="1e4*(2*cos(theta) + cos(theta)**3)"),
        transient=None,
    )
    x, y, fields = solved(studies.deck(problem, level=2), tmp_path)
    exact = analytic.solve(at_the_end).temperature(np.hypot(x, y), np.arctan2(x, y))
    assert fields[2.0] == pytest.approx(exact, abs=0.25)


@pytest.mark.slow
def test_a_heat_capacity_in_temperature_and_a_source_in_time(tmp_path):
    """An insulated body stores what it generates: (T^2 - 300^2) / 600 = 100 t^2."""
    problem = slab(initial=300.0, c_factor="T/300", generation="200*t")
    _, _, fields = solved(studies.deck(problem, level=3), tmp_path)
    assert fields[1.0] == pytest.approx(np.sqrt(300**2 + 600 * 100), abs=0.3)


def test_a_table_of_k_reaches_the_peak_of_an_early_pulse():
    pulse = Boundary(flux={"t": [0, 1, 1, 1000], "values": [3e6, 3e6, 0, 0]})
    layers = [Layer(0.05, beta=1e-4, **STEEL)]
    problem = Problem(shape="wall", layers=layers, inner=pulse, transient=Transient(300.0, [1e3]))
    peak = fem.solve(problem.at_times([1.0]), level=1, backend="scikit-fem").temperature(0, t=1.0)
    ((_, rows),) = cards(studies.deck(problem, level=0), "CONDUCTIVITY")
    assert float(rows[0][1]) < 300 and float(rows[-1][1]) > peak > 700


def test_a_table_of_k_is_not_extrapolated_in_silence():
    problem = slab(held(300.0), held(900.0), k_factor="1 + T/1000")
    assert studies.deck(problem, level=0)
    with pytest.raises(NoSolutionError, match="outside k_table"):
        studies.deck(slab(held(300.0), Boundary(flux=900.0), k_table=[[200, 1], [500, 2]]))


def test_a_product_of_place_and_time_needs_one_amplitude():
    assert len(cards(studies.deck(studies.case("day-night"), level=1), "AMPLITUDE")) == 2


@pytest.mark.parametrize("solver", ["calculix", "abaqus"])
def test_a_title_stays_text(solver, tmp_path):
    plain = studies.case("furnace-wall")
    title = "*STEP\n*INCLUDE, INPUT=x\r*END STEP\x0c\u2028*NODE é" + "," * 40 + "*" * 5000
    text = studies.deck(replace(plain, title=title), solver, level=0)

    def without_comments(deck):
        return [line for line in deck.splitlines() if not line.startswith("** ")]

    assert without_comments(text) == without_comments(studies.deck(plain, solver, level=0))
    assert "*INCLUDE" in text and text.isascii()
    assert max(map(len, text.splitlines())) <= 132
    if solver == "calculix":
        solved(text, tmp_path)


@pytest.mark.parametrize("value", [-np.pi * 1e-5, -np.pi * 1e-120, np.pi * 1e200, 1 / 3])
def test_a_number_fits_its_field(value):
    assert len(number(value)) <= 20
    assert float(number(value)) == pytest.approx(value, rel=1e-12, abs=0)


def test_the_abaqus_form_says_that_it_is_untried(cli):
    code, out, _ = cli("deck", "layered-quench", "--solver", "abaqus", "-o", "a.inp", "--level", 0)
    text = Path("a.inp").read_text()
    assert code == 0 and "not tried in Abaqus" in out and "not tried in Abaqus" in text[:300]
    assert "TYPE=DCAX8" in text
    assert not re.search("DIRECT|OUTPUT=2D|SURFACE BEHAVIOR", text)
    assert float(cards(text, "GAP CONDUCTANCE")[0][1][0][0]) == 1 / 0.005
    periods = [float(rows[0][1]) for _, rows in cards(text, "HEAT TRANSFER")]
    assert np.cumsum(periods) == pytest.approx([20, 300, 3000])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fin-pin"], "a fin has no deck"),
        (["dome", "--degree", 3], "degree = 3"),
        (["dome", "--level", -1], "level = -1"),
        (["dome", "--solver", "ansys"], "abaqus"),
        (["nafems-t3", "--level", 10], "time increments"),
    ],
)
def test_bad_requests_are_refused(cli, arguments, words):
    code, _, err = cli("deck", *arguments, "-o", "job.inp")
    assert code == 2 and words in err and not Path("job.inp").exists()


def test_what_a_deck_cannot_hold_is_refused_by_name():
    with pytest.raises(InputError, match="h that varies with T"):
        studies.deck(slab(held(400.0), Boundary(h="T/30", ambient=300.0)))
    fading = slab(outer=Boundary(emissivity="1 - t/2", surroundings=3.0), initial=300.0)
    with pytest.raises(InputError, match=r"Abaqus .* emissivity that varies with t"):
        studies.deck(fading, "abaqus")


def test_the_case_is_never_overwritten(cli):
    text = cli("cases", "steam-pipe")[1]
    Path("pipe.toml").write_text(text)
    code, _, err = cli("deck", "pipe.toml", "-o", "pipe.toml")
    assert code == 2 and "is an input" in err and Path("pipe.toml").read_text() == text
