"""Study files, resuming, and running on several cores or ranks."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from shellheat import studies
from shellheat.problem import InputError, Problem
from shellheat.problem.input.casefile import case_from_dict
from shellheat.studies import bundled, saved
from shellheat.studies.sweeping.point import compute
from shellheat.studies.sweeping.study_file import load_plan
from shellheat.studies.workers import Crash, run_all

BIN = Path(sys.executable).parent
WALL = {
    "geometry": {"shape": "wall"},
    "layers": [{"thickness": 1, "k": 1}],
    "inner": {"temperature": 0},
    "outer": {"flux": 1},
}
SLOW = """
case = "thesis-1"
set.outer.ambient = 300
set.tol = 1e-4
sweep.outer.h = [1, 2, 3, 4, 5, 6, 7, 8]
record.probes = [[0.36, 90]]
"""


def run(swept, **more):
    options = {key: more.pop(key) for key in ("cache",) if key in more}
    return studies.study({"case": WALL, "sweep": swept, **more}, jobs=1, **options)


def test_grid_and_zip():
    swept = {"outer.flux": [1, 2], "layers": {"k": [1, 4]}}
    assert [row["max T (K)"] for row in run(swept).rows] == pytest.approx([1, 0.25, 2, 0.5])
    assert [row["max T (K)"] for row in run(swept, mode="zip").rows] == pytest.approx([1, 0.5])


def test_a_probe_in_three_coordinates():
    ball = {
        "geometry": {"shape": "sphere"},
        "layers": [{"thickness": 1, "k": 1}],
        "outer": {"temperature": "sin(theta)*cos(azimuth)"},  # so T = x
    }
    plan = {"case": ball, "sweep": {"layers.k": [1]}, "record": {"probes": [[0.5, 90, 60]]}}
    (row,) = studies.study(plan, jobs=1).rows
    assert row["T at r = 0.5, θ = 90°, azimuth = 60° (K)"] == pytest.approx(0.25)


def test_placeholders_and_every_kind_of_record():
    fixed = {
        "transient.initial": 0,
        "transient.times": [9],
        "layers.density": 1,
        "layers.1.specific_heat": 1,
        "outer.flux": "{q}**2",
    }
    wanted = {"heat_rates": True, "probes": ["r=0.5"], "time_to_95": [[1.0]], "fem_errors": True}
    (row,) = run({"q": [-3]}, set=fixed, record=wanted).rows
    assert (row["outer heat rate at 9 s (W/m2)"], row["T at r = 0.5 at 9 s (K)"]) == pytest.approx(
        (9, 4.5)
    )
    assert row["time to 95 % at r = 1 (s)"] == pytest.approx(
        4 / np.pi**2 * np.log(160 / np.pi**2), rel=1e-6
    )
    assert row["L2 error (K)"] < 1e-6


def test_a_numbered_layer_wins_and_quantities_stay_bare():
    fixed = {"layers.1.k": 2, "inner.temperature": "{T} degC"}
    sweep = run({"layers.k": np.array([5.0]), "T": range(-10, 10, 10)}, set=fixed)
    assert [row["max T (K)"] for row in sweep.rows] == pytest.approx([263.65, 273.65])


def test_values_with_units_are_plotted_as_numbers():
    plot = run({"layers.thickness": ["2 cm", "5 mm", "1 m"]}).document().sections[0].exhibits[1]
    assert (plot.x_label, list(plot.curves[0].x)) == ("layers.thickness (cm)", [0.5, 2, 100])


def test_a_failed_point_is_a_row():
    rows = run({"layers.beta": [-0.1, -1, "warm", 0]}).rows
    assert ["reaches zero" in rows[1]["failure"], "beta = 'warm'" in rows[2]["failure"]] == [
        True,
        True,
    ]
    assert (rows[0]["failure"], rows[3]["max T (K)"]) == (None, pytest.approx(1))


@pytest.mark.parametrize(
    ("swept", "more", "message"),
    [
        ({"outer.flx": [1]}, {}, "did you mean 'flux'"),
        ({"beta": [1]}, {}, "did you mean 'layers.beta'"),
        ({"layers.3.k": [1]}, {}, "from 1 to 1"),
        ({"outer.flux": 1}, {}, "list of values"),
        ({"outer.flux": [1, 2], "layers.k": [1]}, {"mode": "zip"}, "equally long"),
        ({"outer.flux": list(range(200)), "layers.k": list(range(200))}, {}, "limit is 10,000"),
        ({"outer.flux": [1], "outer.FLUX": [2]}, {}, "twice"),
        ({"fin.k": [1]}, {}, "a fin has only"),
        ({"degree": [1, 2]}, {}, "add fem_errors"),
        ({"terms": [1]}, {"record": {"extremas": True}}, "did you mean 'extremes'"),
        ({"terms": [1]}, {"set": {"outer.flux": "{q}"}}, "has no value"),
    ],
)
def test_faults_in_a_study(swept, more, message):
    with pytest.raises(InputError, match=message):
        run(swept, **more)


def test_only_new_changed_or_damaged_points_are_computed(tmp_path, monkeypatch):
    assert run({"outer.flux": [1, 2]}, cache=tmp_path).reused == 0
    assert run({"outer.flux": [2, 3, 1]}, cache=tmp_path).reused == 2
    assert run({"outer.flux": [1, 2]}, cache=tmp_path, set={"layers.k": 2}).reused == 0
    for path in tmp_path.iterdir():
        path.write_text(path.read_text()[:50])
    assert run({"outer.flux": [1, 2]}, cache=tmp_path).reused == 0
    monkeypatch.setattr("shellheat.studies.saved.version", lambda: "99")
    assert run({"outer.flux": [1, 2]}, cache=tmp_path).reused == 0


def test_a_changed_solver_file_in_a_sub_package_invalidates_saved_points(tmp_path, monkeypatch):
    points, source = tmp_path / "points", saved.SOURCE

    def reused_by_a_copy(name, changed=None):
        for package in saved.COMPUTING_PACKAGES:
            skip = shutil.ignore_patterns("__pycache__")
            shutil.copytree(source / package, tmp_path / name / package, ignore=skip)
        if changed:
            path = sorted((tmp_path / name).glob(changed))[-1]
            path.write_bytes(path.read_bytes() + b"# changed")
        monkeypatch.setattr(saved, "SOURCE", tmp_path / name)
        return run({"outer.flux": [1]}, cache=points).reused

    assert run({"outer.flux": [1]}, cache=points).reused == 0
    assert reused_by_a_copy("same") == 1
    assert reused_by_a_copy("series", "analytic/steady/*.py") == 0
    assert reused_by_a_copy("law", "problem/law/*.py") == 0
    assert len(list(points.iterdir())) == 3


def test_a_changed_table_file_is_a_changed_input(tmp_path):
    (tmp_path / "s.toml").write_text(
        'case = "thesis-4"\nsweep.outer.flux = ["q.csv"]\nrecord.heat_rates = true'
    )
    for q in (10, 20):
        (tmp_path / "q.csv").write_text(f"0,{q}\n180,{q}")
        (row,) = studies.study(tmp_path / "s.toml", cache=tmp_path / "points").rows
        assert row["outer heat rate (W)"] == pytest.approx(q * 4 * np.pi * 0.36**2)


@pytest.mark.slow
def test_a_killed_sweep_resumes(tmp_path):
    (tmp_path / "s.toml").write_text(SLOW.replace("1e-4", "1e-7"))
    command, points = (
        [BIN / "shellheat", "study", "s.toml", "--out", "out", "--jobs", "2"],
        tmp_path / "out" / "points",
    )
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and len(list(points.glob("*.json"))) < 4:
            time.sleep(0.01)
        process.kill()
    stamps = {path: path.stat().st_mtime_ns for path in points.glob("*.json")}
    assert 4 <= len(stamps) < 8
    resumed = studies.study(tmp_path / "s.toml", cache=points, jobs=1)
    assert resumed.reused == len(stamps)
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in stamps.items())
    assert np.all(np.diff([row["T at r = 0.36, θ = 90° (K)"] for row in resumed.rows]) < 0)


@pytest.mark.slow
def test_two_ranks_match_the_serial_result(tmp_path):
    (tmp_path / "s.toml").write_text(SLOW)
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    command = ["mpiexec", "-n", "2", "shellheat", "study", "s.toml", "--out", "out"]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stdout.count("Report:")) == (0, 1), done.stderr
    points = json.loads((tmp_path / "out" / "result.json").read_text())["points"]
    for point, outcome in zip(
        points, studies.study(tmp_path / "s.toml", jobs=1).outcomes, strict=True
    ):
        assert point["values"] == pytest.approx(outcome.values, rel=1e-12)


def test_a_dead_worker_costs_only_its_own_task():
    def task(n):
        return os.kill(os.getpid(), signal.SIGKILL) if n == 2 else n * n

    assert dict(run_all(task, range(5), 2)) == {0: 0, 1: 1, 2: Crash(), 3: 9, 4: 16}


@pytest.mark.parametrize("name", bundled.listing(bundled.SWEEPS))
def test_bundled_studies(name):
    plan = load_plan(bundled.find(name, bundled.SWEEPS))
    assert all(isinstance(case_from_dict(task.case), Problem) for task in plan.tasks)
    outcome = compute(plan.tasks[1])
    assert outcome.failure is None
    assert outcome.values


def test_a_sweep_over_a_height_a_side_and_a_table_along_it(tmp_path):
    (tmp_path / "rise.csv").write_text("y (cm),T (K)\n0,0\n400,4\n")
    plan = tmp_path / "plate.toml"
    plan.write_text("""
        case = { geometry = { shape = "wall" }, layers = [{ thickness = 1, k_x = 1, k_y = 3 }] }
        [set]
        outer.temperature = "rise.csv"
        bottom.temperature = 0
        top.flux = 3
        [sweep]
        geometry.height = [1, "2 m"]
        [record]
        probes = ["x=0.5,y=0.75"]
        heat_rates = true
    """)
    for outcome in studies.study(plan, jobs=1).outcomes:  # T = y
        assert outcome.values["T at x = 0.5, y = 0.75 (K)"] == pytest.approx(0.75)
        assert outcome.values["bottom heat rate (W/m)"] == pytest.approx(-3)
