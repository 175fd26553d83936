"""Meshing neither depends on the caller's process, nor changes it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import gmsh
import numpy as np
import pytest

from shellheat import meshes, studies
from shellheat.meshes.signals import signals_kept

OPTIONS = {
    "Mesh.SubdivisionAlgorithm": 1,
    "Mesh.SecondOrderIncomplete": 1,
    "Mesh.ElementOrder": 3,
    "Mesh.FirstNodeTag": 100,
    "Geometry.Tolerance": 0.5,
    "General.Terminal": 0,
}


def test_a_users_session_and_ours_stay_apart():
    problem = studies.case("wound-vessel")
    alone = meshes.build(problem, level=1)
    with signals_kept():
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in OPTIONS.items():
            gmsh.option.setNumber(name, value)
        for name in ("shellheat", "mine"):
            gmsh.model.add(name)
        gmsh.model.geo.addPoint(1, 2, 3, tag=7)  # not yet synchronised
        models = gmsh.model.list()

        beside = meshes.build(problem, level=1)

        assert {name: gmsh.option.getNumber(name) for name in OPTIONS} == OPTIONS
        assert (gmsh.model.list(), gmsh.model.getCurrent()) == (models, "mine")
        gmsh.model.geo.synchronize()
        assert gmsh.model.getEntities() == [(0, 7)]
    finally:
        gmsh.finalize()
    assert np.array_equal(beside.points[beside.nodes], alone.points[alone.nodes])


def test_meshing_in_threads():
    problem = studies.case("dome")
    levels = [0, 1, 2, 3] * 4
    with ThreadPoolExecutor(4) as pool:
        built = list(pool.map(lambda level: meshes.build(problem, level=level), levels))
    for mesh in built:
        radii = np.linalg.norm(mesh.points[mesh.nodes[:, 0, 0, 0]], axis=1)
        assert radii == pytest.approx(mesh.radii[:-1])


PROGRAM = """
import faulthandler, locale, os, signal, sys, threading
from shellheat import fem, meshes, studies

def state():
    masks = [line for line in open("/proc/self/status") if line.startswith(("SigIgn", "SigCgt"))]
    handled = [int(line.split()[1], 16) % 2**31 for line in masks]  # without libc's own signals
    return handled, locale.setlocale(locale.LC_ALL), os.getcwd()

faulthandler.enable()
caught = []
signal.signal(signal.SIGHUP, signal.SIG_IGN)
for number in (signal.SIGTERM, signal.SIGQUIT, signal.SIGINT):
    signal.signal(number, lambda number, frame: caught.append(number))
before = state()
work = threading.Thread(target=lambda: fem.solve(studies.case("steam-pipe"), level=0))
work.start()
work.join()
meshes.build(studies.case("dome"))
assert "petsc4py.PETSc" in sys.modules
assert state() == before, (state(), before)
for number in (signal.SIGPIPE, signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT, signal.SIGINT):
    signal.raise_signal(number)
assert caught == [signal.SIGTERM, signal.SIGQUIT, signal.SIGINT]
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the signal masks from /proc")
def test_gmsh_and_petsc_leave_the_signal_handlers_alone():
    done = subprocess.run([sys.executable, "-P", "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
