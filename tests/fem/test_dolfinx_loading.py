"""Loading dolfinx leaves the caller's process as it was, and says why if it fails."""

import subprocess
import sys

import pytest

PROGRAM = """
import faulthandler, locale, os, signal, sys, threading
from shellheat import fem, studies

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
assert "petsc4py.PETSc" in sys.modules
assert state() == before, (state(), before)
for number in (signal.SIGPIPE, signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT, signal.SIGINT):
    signal.raise_signal(number)
assert caught == [signal.SIGTERM, signal.SIGQUIT, signal.SIGINT]
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the signal masks from /proc")
def test_petsc_leaves_the_signal_handlers_alone():
    done = subprocess.run([sys.executable, "-P", "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_clash_with_adios2_is_named():
    program = "import adios2; from shellheat import fem; fem.require()"
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    assert "adios2 was imported first" in done.stderr
    assert "`fem` extra" not in done.stderr
