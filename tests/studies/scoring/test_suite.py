"""Running the suite: the scorecard, its files and exit codes, crashes, resuming, MPI and pytest."""

import ctypes
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from xml.etree import ElementTree

import pytest
from line_solvers import Volumes
from support import ROOT

from shellheat import reports, studies
from shellheat.problem import InputError
from shellheat.studies.scoring.ladder import ladder
from shellheat.studies.scoring.scorecard import with_causes
from shellheat.studies.scoring.trial import Score, crash

EXAMPLE = ROOT / "docs" / "examples" / "my_solver.py"
LINE = "python my_solver.py {case} {level} {output}"
PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
DROP_CONTACT = ('by_cell("contact_resistance")', "0")


def write_solver(folder, *change):
    text = EXAMPLE.read_text()
    assert not change or change[0] in text
    (folder / "my_solver.py").write_text(text.replace(*change) if change else text)


def cases(folder="out"):
    record = json.loads((Path(folder) / "result.json").read_text())
    return {case["name"]: case for case in record["cases"]}


def junit(folder="out"):
    root = ElementTree.parse(Path(folder) / "junit.xml").getroot()
    return {case.get("name"): case[0] for case in root.iter("testcase")}, root[0].attrib


def test_the_scorecard_names_the_bug_and_resumes(cli, tmp_path):
    write_solver(tmp_path, *DROP_CONTACT)
    command = ["suite", "--solver", LINE, "--out", "out", "--only", "layers,contact", "radiation"]
    code, out, err = cli(*command, "--jobs", 1)
    assert (code, "The first to fail is contact" in out, "saved" in err) == (1, True, False)
    found = cases()
    assert [(own["feature"], own["verdict"]) for own in found.values()] == [
        ("two materials", "pass"),
        ("contact resistance", "fail"),
        ("radiation", "skipped"),
    ]
    explanation = found["contact"]["explanation"]
    assert "contact_resistance" in explanation["key"]
    assert explanation["text"] in out
    tests, totals = junit()
    assert [own.tag for own in tests.values()] == ["system-out", "failure", "skipped"]
    assert [totals[key] for key in ("tests", "failures", "errors", "skipped")] == list("3101")
    assert "L2 order" in tests["contact"].text

    shutil.rmtree("out/runs")
    again = cli(*command)
    assert (again[:2], "3 of 3 rungs were saved" in again[2]) == ((code, out), True)
    assert cases() == {name: own | {"reused": True} for name, own in found.items()}
    assert not Path("out/runs").exists()

    write_solver(tmp_path)  # mended
    code, _, err = cli(*command, "--jobs", 1)
    assert (code, "saved" in err) == (0, False)


class Known(Volumes):
    def fingerprint(self):
        return "1"


@pytest.mark.slow
def test_what_is_reused(tmp_path):
    def reused(solver, **options):
        return studies.suite(solver, only="wall", folder=tmp_path, **options).reused

    assert [reused(Known()), reused(Known())] == [0, 1]
    assert [reused(Known(), fresh=True), reused(Known(), expected_order=1)] == [0, 0]
    for file in (tmp_path / "saved").iterdir():
        file.write_text("{")
    assert reused(Known()) == 0
    shutil.rmtree(tmp_path / "saved")
    assert (reused(Volumes()), (tmp_path / "saved").exists()) == (0, False)


class Fragile(Known):
    def solve(self, run):
        rung = run.problem.title
        print("working on", rung, flush=True)
        if rung == "cylinder":
            ctypes.string_at(0)
        elif rung == "sphere":  # compiled code that never returns to Python
            lock = ctypes.create_string_buffer(64)
            ctypes.PyDLL(None).pthread_mutex_lock(lock)
            ctypes.PyDLL(None).pthread_mutex_lock(lock)
        elif rung == "generation":
            sys.exit(0)
        elif rung == "film":
            raise KeyError("h")
        elif rung == "layers":
            return None
        return super().solve(run)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it locks a mutex of glibc")
def test_a_crash_or_a_hang_in_process_costs_only_its_own_rung(tmp_path):
    broken = ["generation", "cylinder", "sphere", "film", "layers"]
    card = studies.suite(
        Fragile(), only=[*broken, "contact"], time_limit=1, folder=tmp_path, jobs=2
    )
    assert [own.name for own in card.cases if own.crashed and own.verdict == "fail"] == broken
    assert card["contact"].verdict == "pass"
    assert "Segmentation fault" in card["cylinder"].reason
    assert "working on" in card["cylinder"].log
    assert "in solve" in card["cylinder"].log
    assert "time limit of 1 s" in card["sphere"].reason
    assert "in solve" in card["sphere"].log
    assert "KeyError: 'h'" in card["film"].log
    assert len(list((tmp_path / "saved").iterdir())) == 1  # so the crashes are tried again


def test_a_log_stays_text_in_every_file(tmp_path):
    log = "]]></error><script>&\x00\x1b[0m\ufffe\udc80\n```\n# title"
    score = crash(ladder()["wall"], f"it died\n{log}")
    reports.write(studies.Scorecard("<b>\x01", [score], {}), tmp_path)
    tests, totals = junit(tmp_path)
    assert (tests["wall"].tag, totals["errors"]) == ("error", "1")
    assert "]]></error><script>&" in tests["wall"].text
    assert "<script>" not in (tmp_path / "report.html").read_text()
    assert "\n    ```\n    # title" in (tmp_path / "report.md").read_text()
    assert cases(tmp_path)["wall"]["log"] == log


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        (("not can_do(case)", "True"), 2, "skipped every rung"),
        (("table = np", "sys.exit('no licence'); table = np"), 1, "no licence"),
        (("2 ** int(level)", "1 + int(level) % 2"), 3, "INCONCLUSIVE"),
    ],
)
def test_exit_codes(cli, tmp_path, change, code, words):
    write_solver(tmp_path, *change)
    found, out, err = cli("suite", "--solver", LINE, "--only", "cylinder", "--out", "out")
    assert (found, words in out + err) == (code, True), out + err
    assert list(cases()) == ["cylinder"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--solver", "no-such-program {level} {output}"], "not found"),
        (["--solver", "./data.bin {level} {output}"], "cannot be started"),
        (["--only", "contcat"], "did you mean 'contact'"),
        (["--degree", 4], "degree"),
        (["--jobs", 0], "jobs"),
        (["--time-limit", "0"], "time_limit"),
        (["--field", "T"], "solvers that write files"),
        (["--solver", LINE, "--length-unit", "kg"], "length_unit"),
        (["--solver", LINE, "--axis", "w"], "axis"),
    ],
)
def test_bad_input_is_no_verdict(cli, arguments, words):
    Path("data.bin").write_bytes(b"\0")
    Path("data.bin").chmod(0o755)
    code, _, err = cli("suite", "--only", "wall", "--out", "out", *arguments)
    assert (code, words in err, Path("out/result.json").exists()) == (2, True, False), err


def test_solvers_that_cannot_be_used():
    with pytest.raises(InputError, match=r"\(problem, level\)"):
        studies.suite(lambda level: None)
    solver = Volumes()
    solver.lock = threading.Lock()
    with pytest.raises(InputError, match="pickled"):
        studies.suite(solver, only="wall")


def test_files_of_the_user_are_not_cleared_away(tmp_path):
    (mine := tmp_path / "runs" / "wall" / "notes.txt").parent.mkdir(parents=True)
    mine.touch()
    with pytest.raises(InputError, match="move them"):
        studies.suite(Volumes(), only="wall", folder=tmp_path)
    assert mine.exists()


def test_failures_that_follow_are_told_from_independent_ones():
    def score(name, verdict="fail", factor=None):
        found = factor and {"key": "layers.1.k", "factor": factor, "text": "", "alternatives": []}
        return Score(name, "", verdict, "", explanation=found)

    scores = [
        score("wall", "pass"),
        score("generation", factor=1.03),
        score("cylinder", "pass"),
        score("heat-flux", factor=1.0301),
        score("film", factor=1.2),
        score("flux-and-film"),
        score("layers"),
        score("contact"),
        score("insulated-face", "skipped"),
        score("solid-centre"),
        score("polar-temperature"),  # on sphere, which is left out
    ]
    assert {own.name: own.follows for own in with_causes(scores) if own.follows} == {
        "heat-flux": ["generation"],
        "flux-and-film": ["generation", "film"],
        "contact": ["layers"],
        "solid-centre": ["generation", "layers"],
    }


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "code"), [(LINE, 1), ("dolfinx", 0)])
def test_two_ranks_write_one_report(tmp_path, solver, code):
    write_solver(tmp_path, *DROP_CONTACT)
    command = ["mpiexec", "-n", "2", "shellheat", "suite", "--solver", solver, "--out", "out"]
    done = subprocess.run(
        [*command, "--only", "wall,contact"],
        cwd=tmp_path,
        env=os.environ | PATH,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stdout.count("Report:")) == (code, 1), done.stderr
    verdicts = [own["verdict"] for own in cases(tmp_path / "out").values()]
    assert verdicts == ["pass", "fail" if code else "pass"]


USERS_TESTS = f"""
from shellheat import studies
import numpy

def straight(problem, level):
    r = numpy.linspace(problem.radii[0], problem.radii[-1], 4 * 2**level + 1)
    return r, numpy.linspace(700, 300, len(r))

test_line = studies.suite_test("{LINE}", only="wall, contact, radiation")
test_function = studies.suite_test(straight, only="wall, cylinder")
test_missing = studies.suite_test("no-such-program {{level}} {{output}}", only="wall")
"""


@pytest.mark.slow
def test_the_ladder_in_a_users_own_suite(tmp_path):
    write_solver(tmp_path, *DROP_CONTACT)
    (tmp_path / "test_mine.py").write_text(USERS_TESTS)
    command = [sys.executable, "-m", "pytest", "--junitxml", "report.xml"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | PATH, capture_output=True, timeout=300)
    found = ElementTree.parse(tmp_path / "report.xml").iter("testcase")
    tests = {own.get("name"): list(own) for own in found}
    assert {name: [own.tag for own in children] for name, children in tests.items()} == {
        "test_line[wall]": [],
        "test_line[contact]": ["failure"],
        "test_line[radiation]": ["skipped"],
        "test_function[wall]": [],
        "test_function[cylinder]": ["failure"],
        "test_missing[wall]": ["failure"],
    }
    assert "L2 order" in tests["test_line[contact]"][0].text
