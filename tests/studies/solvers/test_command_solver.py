"""Any program as a solver, and solvers written in Python."""

import json
import os
import shutil
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, held, slab

from shellheat import studies
from shellheat.problem import InputError, load_case
from shellheat.studies import Run, Solver, SolverError
from shellheat.studies.solvers.command import CommandSolver

EXAMPLE = ROOT / "docs" / "examples" / "my_solver.py"
WALL = slab(held(0), held(0), generation=2)


def script(folder, text):
    (folder / "solver.py").write_text(f"import os, sys, time\n{text}\n")
    return f"python {folder / 'solver.py'} {{level}} {{output}}"


def test_the_example_passes_by_a_relative_path(cli, tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    line = "python my_solver.py {case} {level} {output}"
    code, out, err = cli("verify", "steam-pipe", "--solver", line, "--out", "a folder")
    assert code == 0, out + err
    record = json.loads(Path("a folder/result.json").read_text())
    assert (record["kind"], record["solver"]) == ("verify", line)
    assert record["observed_order"] == pytest.approx(2, abs=0.05)
    assert Path("a folder/runs/level-2/result.csv").exists()


def test_a_declined_case_is_no_verdict(cli):
    line = f"python {EXAMPLE} {{case}} {{level}} {{output}}"
    code, _, err = cli("verify", "dome", "--solver", line, "--out", "out")
    assert (code, "does not do this case" in err) == (2, True)


def test_the_case_file_is_plain(tmp_path):
    problem = studies.case("thesis-1")
    path = Run(problem, 0, 2, tmp_path).case_file()
    layers = tomllib.loads(path.read_text())["layers"]
    assert len(layers) == len(problem.shells) > len(problem.layers)
    assert not {"repeat", "k11", "fibre_angle"} & set(layers[0])
    for written, given in zip(load_case(path).shells, problem.shells, strict=True):
        assert (written.k_radial, written.k_polar) == pytest.approx((0.4, 10))
        assert (written.outer, written.law) == (given.outer, given.law)


@pytest.mark.parametrize(
    ("words", "printed"),
    [("{level} --t={time} '{x} y'", "['1', '--t=40.0', '{x} y',"), ("{mesh}", "mesh.msh',")],
)
def test_placeholders_are_filled_and_a_mesh_is_made_only_if_asked_for(tmp_path, words, printed):
    (tmp_path / "echo.py").write_text("import sys; print(sys.argv[1:]); sys.exit(1)")
    solver = CommandSolver(f"python {tmp_path / 'echo.py'} {words} {{output}}")
    with pytest.raises(SolverError) as caught:
        solver.solve(Run(studies.case("quenched-ball").at_times([40]), 1, 2, tmp_path))
    assert printed in str(caught.value)
    assert (tmp_path / "mesh.msh").exists() == ("mesh" in words)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("print('one'); sys.exit('no licence')", r"(?s)exit code 1\. Its log ends:.*no licence"),
        ("os.abort()", "killed by signal 6"),
        ("print('all done')", "(?s)no result was written.*all done"),
    ],
)
def test_a_crash_shows_the_end_of_its_log(tmp_path, text, message):
    with pytest.raises(SolverError, match=message):
        studies.verify(WALL, solver=script(tmp_path, text))


def test_a_hang_is_killed_with_its_children(tmp_path):
    text = f"""
import subprocess
child = subprocess.Popen(["sleep", "600"])
open({str(tmp_path / "pid")!r}, "w").write(str(child.pid))
print("iterating", flush=True)
time.sleep(600)"""
    with pytest.raises(SolverError, match=r"(?s)time limit of 3 s.*iterating"):
        studies.verify(WALL, solver=script(tmp_path, text), time_limit=3)
    status = Path("/proc", (tmp_path / "pid").read_text(), "status")
    for _ in range(100):
        if not status.exists() or "zombie" in status.read_text():
            return
        time.sleep(0.1)
    pytest.fail("the child is still running")


def test_an_old_result_does_not_pass_for_a_new_one(tmp_path):
    line = f"python {EXAMPLE} {{case}} {{level}} {{output}}"
    assert studies.verify(WALL, solver=line, folder=tmp_path / "runs").verdict == "pass"
    with pytest.raises(SolverError, match="no result"):
        studies.verify(WALL, solver=script(tmp_path, "pass"), folder=tmp_path / "runs")


def test_a_folder_of_the_users_is_never_emptied(tmp_path):
    (tmp_path / "level-0").mkdir()
    (tmp_path / "level-0" / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match="holds files"):
        studies.verify(WALL, solver=script(tmp_path, "pass"), folder=tmp_path)
    assert (tmp_path / "level-0" / "thesis.tex").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dolfin", "did you mean 'dolfinx'"),
        ("python a.py {case} {level}", "add {output}"),
        ("python a.py {case} {output}", "cannot refine"),
        ("python a.py {level} {ouptut}", "did you mean {output}"),
        ("python a.py {level} > {output}", "without a shell"),
        ("python 'a.py {level} {output}", "cannot be split"),
        ("no-such-program {level} {output}", "is not found"),
    ],
)
def test_bad_command_lines(line, message):
    with pytest.raises(InputError, match=message):
        studies.verify(WALL, solver=line)


def test_the_fingerprint_follows_the_script_and_its_modules(tmp_path):
    line = script(tmp_path, "import helper")
    (tmp_path / "helper.py").write_text("k = 1")
    before = CommandSolver(line).fingerprint()
    assert CommandSolver(line).fingerprint() == before
    os.utime(tmp_path / "helper.py", (0, 0))
    assert CommandSolver(line).fingerprint() != before


class Interpolant(Solver):
    def __init__(self, before=lambda run: None):
        self.before = before

    def solve(self, run):
        self.before(run)
        x = np.linspace(0, 1, 2 ** (run.level + 1) + 1)
        return studies.Result(x, x * (1 - x), {"line": np.arange(len(x) - 1)[:, None] + [0, 1]})


def test_levels_are_added_until_the_verdict_is_settled():
    """The L2 error is h^2 / sqrt(30) of a span of 1/4, which is below 0.005 from 16 cells on."""
    result = studies.verify(WALL, solver=Interpolant())
    assert (result.verdict, [level.dofs for level in result.levels]) == ("pass", [3, 5, 9, 17])


def test_a_python_solver_that_raises_or_hangs():
    with pytest.raises(SolverError, match=r"(?s)level 0 raised ZeroDivisionError.*lambda"):
        studies.verify(WALL, solver=Interpolant(lambda run: 1 / 0))
    with pytest.raises(SolverError, match="time limit"):
        studies.verify(WALL, solver=Interpolant(lambda run: time.sleep(600)), time_limit=0.1)


def test_a_further_level_that_runs_out_of_time_is_left_out():
    slow = Interpolant(lambda run: time.sleep(600 * (run.level == 3)))
    result = studies.verify(WALL, solver=slow, time_limit=1)
    assert (result.verdict, "time limit" in result.notes[-1]) == ("inconclusive", True)
