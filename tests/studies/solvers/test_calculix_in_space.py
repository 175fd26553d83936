"""Decks for spheres with three coordinates, and what the real ccx makes of them."""

import math
import re
import subprocess

import numpy as np
import pytest
from support import held

from shellheat import studies
from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies.solvers.calculix.solver import find_program

WOUND = {"k_radial": 1.0, "k_polar": 2.0, "k_azimuthal": 8.0}
FIELD = "300 + 40*r**3*sin(theta)**2*cos(azimuth - 1)"  # it solves the equation for those
SHELL = Problem(
    shape="sphere",
    inner_radius=0.5,
    layers=[Layer(0.5, **WOUND)],
    inner=held(FIELD),
    outer=Boundary(flux="120*sin(theta)**2*cos(azimuth - 1)"),
)


def solved(text, folder):
    """Run ccx on a deck. Return the nodes' coordinates, and their last temperatures."""
    (folder / "job.inp").write_text(text)
    done = subprocess.run([find_program(), "job"], cwd=folder, capture_output=True, text=True)
    assert "Job finished" in done.stdout and "*ERROR" not in done.stdout, done.stdout[-2000:]
    nodes = re.search(r"^\*NODE, NSET.*\n([^*]*)", text, re.MULTILINE)[1]
    points = np.loadtxt(nodes.splitlines(), delimiter=",")[:, 1:]
    table = (folder / "job.dat").read_text().split("and time")[-1].split()
    return points, np.array(table[2 : 2 * len(points) + 1 : 2], dtype=float)


def test_each_conductivity_acts_along_its_own_direction(tmp_path):
    points, T = solved(studies.deck(SHELL, level=1), tmp_path)
    x, y, _ = points.T
    towards = x * math.cos(1) + y * math.sin(1)
    exact = 300 + 40 * np.linalg.norm(points, axis=1) * np.hypot(x, y) * towards
    # With hoop and meridian swapped, this mean is nearly 5 K.
    assert np.abs(T - exact).mean() < 0.6


def test_abaqus_gets_spherical_axes_in_its_own_order():
    """Its second direction runs round the axis, and its third along the meridian."""
    text = studies.deck(SHELL, "abaqus", level=0)
    assert "*CONDUCTIVITY, TYPE=ORTHO\n1, 8, 2\n" in text
    assert "*ORIENTATION, NAME=polar, SYSTEM=SPHERICAL\n0, 0, 0, 0, 0, 1\n" in text
    assert set(re.findall(r"\*ELEMENT, TYPE=(\w+)", text)) == {"DC3D15", "DC3D20"}


@pytest.mark.slow
def test_a_table_of_k_covers_the_temperatures():
    ball = Problem(
        shape="sphere",
        layers=[Layer(1, k=1, beta=0.002, reference_temperature=300)],
        outer=held("300 + 100*sin(theta)*cos(azimuth)"),
    )
    rows = re.search(r"\*CONDUCTIVITY\n([^*]*)", studies.deck(ball, level=0))[1].splitlines()
    k, T = np.loadtxt(rows, delimiter=",").T
    assert T[0] < 200 and T[-1] > 400
    assert k == pytest.approx(1 + 0.002 * (T - 300))


BODIES = {
    "wound": SHELL,
    "a solid dome": Problem(
        shape="hemisphere",
        layers=[Layer(1, k=2)],
        base=Boundary(flux="100*r*cos(azimuth)"),
        outer=Boundary(h=5, ambient=300),
    ),
    "contact and generation": Problem(
        shape="hemisphere",
        inner_radius=0.5,
        layers=[
            Layer(0.25, k=2, contact_resistance=0.1),
            Layer(0.25, k=1, generation="1000*r*sin(theta)*sin(azimuth)"),
        ],
        base=Boundary(h=3, ambient="300 + 30*r*cos(azimuth)"),
        outer=Boundary(h=5, ambient=300),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BODIES)
def test_bodies_pass(name):
    result = studies.verify(BODIES[name], solver="calculix", levels=3)
    assert result.verdict == "pass", result.reason
    assert result.observed_order == pytest.approx(2, abs=0.3)
