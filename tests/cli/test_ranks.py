"""Commands under mpiexec: one solve over the ranks, and one verdict, report and exit code."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

BIN = Path(sys.executable).parent
DOME = """
[geometry]
shape = "hemisphere"
inner_radius = 0.2
[[layers]]
thickness = 0.05
k_radial = 2
k_polar = 5
{more}
[inner]
h = 50
ambient = 300
[outer]
flux = "1000*(1 + sin(theta)*cos(azimuth))"
"""
# `shellheat verify`, where a sum over the ranks goes wrong on one of them.
FAULTY_RANK = """
import sys
from shellheat.cli import main
from shellheat.fem.ranks import Ranks
from shellheat.studies import mpi

def total(self, vector, total=Ranks.total):
    if self.communicator is not None and self.communicator.rank == {rank}:
        raise MemoryError("no room")
    return total(self, vector)

Ranks.total = total
mpi._PATIENCE = 0.5
sys.exit(main(["verify", "dome.toml", "--out", "out"]))
"""


@pytest.fixture
def launch(tmp_path):
    """Run a program of the environment on some ranks, in a folder that has dome.toml."""
    (tmp_path / "dome.toml").write_text(DOME.format(more=""))

    def run(ranks, program, *arguments, **variables):
        launcher = [BIN / "mpiexec", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, BIN / program, *arguments]
        environment = os.environ | variables
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=240
        )

    return run


@pytest.mark.slow
@pytest.mark.parametrize(("case", "levels"), [("dome.toml", "3"), ("wound-vessel", "5")])
def test_one_rank_and_two_give_the_same_errors(launch, tmp_path, case, levels):
    errors = []
    for ranks in (1, 2):
        done = launch(ranks, "shellheat", "verify", case, "--levels", levels, "--out", str(ranks))
        assert (done.returncode, done.stdout.count("Report:")) == (0, 1), done.stderr
        result = json.loads((tmp_path / str(ranks) / "result.json").read_text())
        assert result["ranks"] == ranks
        errors.append([level[norm] for level in result["levels"] for norm in ("l2", "h1", "max")])
    assert errors[1] == pytest.approx(errors[0], rel=1e-4)


@pytest.mark.slow
def test_a_nonlinear_transient_is_the_same_on_three_ranks(launch, tmp_path):
    more = "beta = 0.002\ndensity = 1000\nspecific_heat = 1000"
    history = "[transient]\ninitial = 300\ntimes = [2000]"
    (tmp_path / "warming.toml").write_text(DOME.format(more=more) + history)
    script = """
import numpy as np
from mpi4py import MPI
from shellheat import fem, studies
fem.select._MOST_DIRECT_NODES = 0
case = studies.case("warming.toml")
shared, alone = (fem.solve(case, level=0, steps=1, comm=own) for own in (MPI.COMM_WORLD, None))
assert shared.ranks == 3
# Each of 30 stages may leave 1e-10 of a rise of 70 K, in either run.
assert np.abs(shared.states[2000].values - alone.states[2000].values).max() < 5e-7
"""
    done = launch(3, "python", "-c", script)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code", "text"),
    [
        (["eval", "dome", "--at", "r=1e9"], 2, "error:"),
        (["verify", "--no-such-flag"], 2, "usage:"),
        (["verify", "wall", "--levels", "1", "--out", "out"], 3, "Report:"),
    ],
)
def test_a_command_speaks_once_and_has_one_exit_code(launch, arguments, code, text):
    done = launch(2, "shellheat", *arguments)
    assert (done.returncode, (done.stdout + done.stderr).count(text)) == (code, 1), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("rank", [0, 1])
def test_an_error_on_one_rank_ends_the_job(launch, rank):
    done = launch(2, "python", "-c", FAULTY_RANK.format(rank=rank))
    assert done.returncode == 70
    assert "no room" in done.stderr
    assert f"rank {rank} failed" in done.stderr


def test_copies_from_the_launcher_of_another_mpi_do_no_work(launch, tmp_path):
    """These are the variables that Open MPI's mpiexec sets."""
    first, second = (
        launch(
            1,
            "shellheat",
            "verify",
            "wall",
            "--out",
            "out",
            OMPI_COMM_WORLD_SIZE="2",
            OMPI_COMM_WORLD_RANK=rank,
        )
        for rank in "01"
    )
    assert first.returncode == 2
    assert f"Start it with {BIN / 'mpiexec'}" in first.stderr
    assert second.stdout + second.stderr == ""
    assert [path.name for path in tmp_path.iterdir()] == ["dome.toml"]
