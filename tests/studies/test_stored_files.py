"""Files that a release read or wrote still open. stored/ has one of each format, by release."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from shellheat import studies
from shellheat.problem.input.casefile import case_from_dict, case_to_dict
from shellheat.studies import saved
from shellheat.studies.sweeping.point import Outcome, Task, compute

STORED = Path(__file__).parent / "stored" / "0.1.0"
(POINT,) = (STORED / "flux" / "points").iterdir()


@pytest.mark.parametrize("name", ["day-night.toml", "fin-array.toml"])
def test_a_case_file_opens_whole(name):
    stored = tomllib.loads((STORED / name).read_text(encoding="utf-8"))
    if "transient" in stored:
        stored["transient"]["times"] = [6 * 3600, 12 * 3600, 24 * 3600]  # given in hours
    read = case_to_dict(studies.case(STORED / name))
    assert {table: read[table] for table in stored} == stored


def test_a_saved_point_opens_whole():
    stored = json.loads(POINT.read_text())
    assert vars(saved.load(POINT, Outcome)) == stored["outcome"]
    assert case_to_dict(case_from_dict(stored["task"]["case"])) == stored["task"]["case"]
    assert list(compute(Task(**stored["task"])).values) == list(stored["outcome"]["values"])


def test_a_study_runs_again_over_its_old_folder(cli):
    """Its old points are neither trusted nor deleted, and result.json keeps every key."""
    shutil.copytree(STORED / "flux", "out")
    old = json.loads(Path("out/result.json").read_text())
    code, _, errors = cli("study", STORED / "flux.toml", "--out", "out", "--jobs", 1)
    assert code == 0, errors

    assert Path("out/points", POINT.name).read_bytes() == POINT.read_bytes()
    assert len(list(Path("out/points").iterdir())) == 1 + len(old["points"])
    new = json.loads(Path("out/result.json").read_text())
    assert set(old) <= set(new)
    assert (new["schema"], new["inputs"]) == (old["schema"], old["inputs"])
    for before, now in zip(old["points"], new["points"], strict=True):
        assert set(before) <= set(now)
        assert (now["inputs"], list(now["values"])) == (before["inputs"], list(before["values"]))
