"""The cache of compiled forms, after interruptions and among several processes."""

import os
import signal
import subprocess
import sys

import pytest

from shellheat.fem.fenics import compiling
from shellheat.fem.fenics.libraries import COMM, dolfinx, ufl
from shellheat.problem import MissingDependencyError

PROGRAM = """
import signal

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it

from shellheat.fem.fenics.libraries import COMM, dolfinx, ufl
from shellheat.fem.fenics.compiling import compiled

line = dolfinx.mesh.create_unit_interval(COMM, 2)
print(dolfinx.fem.assemble_scalar(compiled(ufl.SpatialCoordinate(line)[0] * ufl.dx)))
"""


def start(cache, **environment):
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), **environment}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-P", "-c", PROGRAM]
    return subprocess.Popen(command, env=environment, text=True, **pipes)


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def integral_of_x():
    line = dolfinx.mesh.create_unit_interval(COMM, 2)
    return dolfinx.fem.assemble_scalar(compiling.compiled(ufl.SpatialCoordinate(line)[0] * ufl.dx))


@pytest.mark.parametrize("death", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_compilation_does_not_block_the_next(tmp_path, monkeypatch, death):
    first = start(tmp_path, CC=script(tmp_path / "cc", f"kill -{death:d} $PPID"))
    first.communicate()
    assert first.returncode == -death
    assert len(list(tmp_path.rglob("*.c"))) == 1
    assert not list(tmp_path.rglob("*.cached"))
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path / "fenics" / "shellheat")
    assert integral_of_x() == pytest.approx(0.5)
    assert len(list(tmp_path.rglob("*.c"))) == 1


def test_parallel_processes_compile_a_form_once(tmp_path):
    log = tmp_path / "log"
    slow = script(tmp_path / "cc", f'echo "$@" >> {log}; sleep 0.5; exec cc "$@"')
    processes = [start(tmp_path, CC=slow) for _ in range(3)]
    for process in processes:
        out, err = process.communicate()
        assert float(out or "nan") == pytest.approx(0.5), err
    assert log.read_text().count(" -c ") == 1


def test_without_a_cache_folder_forms_are_compiled_elsewhere(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path / "file" / "shellheat")
    with pytest.warns(UserWarning, match="XDG_CACHE_HOME"):
        assert integral_of_x() == pytest.approx(0.5)


def test_a_failing_compiler_is_named_and_leaves_nothing_in_the_way(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path)
    with monkeypatch.context() as broken:
        broken.setenv("CC", script(tmp_path / "cc", "exit 1"))
        with pytest.raises(MissingDependencyError, match="the C compiler failed"):
            integral_of_x()
    assert integral_of_x() == pytest.approx(0.5)
