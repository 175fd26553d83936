"""Three coordinates: how dolfinx scales, what a second rank gains, and the reference's lead.

Run as a module with a number of plies and a level, it solves once and prints what that took.
"""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shellheat import analytic, fem, meshes
from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies.mpi import is_root, mpi_world

from .against_dolfinx import NEAR_MISS, on_grid
from .timing import Row, in_turns

TOLERANCE = 1e-2  # K
# Plies and level. A level has eight times the cells of the last, and a further ply makes that ten.
SMALL = (3, 1)
LARGE = (4, 2)
REPEATS = 3
GRID = {
    "r": np.linspace(0.40, 0.43, 7)[:, None, None],
    "theta": np.radians(np.arange(0, 181, 5))[:, None],
    "azimuth": np.radians(np.arange(0, 360, 10)),
}


def vessel(plies: int) -> Problem:
    """Return a sphere that is wound at 30 and 70 degrees in turn, and lit from one side."""
    return Problem(
        shape="sphere",
        inner_radius=0.4,
        layers=[
            Layer(0.03 / plies, k11=11.0, k22=0.9, fibre_angle=(30, 70)[ply % 2])
            for ply in range(plies)
        ],
        inner=Boundary(h=100, ambient=283),
        outer=Boundary(
            flux="110*(1 + 0.8*sin(theta)*cos(azimuth) + 0.6*cos(theta))**3", h=12, ambient=298
        ),
    )


class Cost(NamedTuple):
    """What one solve took: s of CPU time and of wall time, and MB beyond those of the libraries."""

    unknowns: int
    cpu: float
    wall: float
    megabytes: float


def _peak_megabytes() -> float:
    """Return this process's own peak. That of `resource` starts from its parent's, on Linux."""
    status = Path("/proc/self/status")
    if status.exists():
        return float(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _solve_once(plies: int, level: int) -> Cost:
    problem = vessel(plies)
    fem.solve(problem, level=0)  # loads the libraries and the compiled forms
    mesh = meshes.build(problem, order=2, level=level)
    memory = _peak_megabytes()
    cpu = time.process_time()
    wall = time.perf_counter()
    unknowns = fem.solve(problem, mesh=mesh, comm=mpi_world()).dofs
    return Cost(
        unknowns, time.process_time() - cpu, time.perf_counter() - wall, _peak_megabytes() - memory
    )


def _cost(size: tuple[int, int], ranks: int = 1) -> Cost:
    """Return the least of each cost over several solves, each in fresh processes."""
    command = [sys.executable, "-m", __name__, *map(str, size)]
    if ranks > 1:
        command = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks), *command]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return Cost(*map(min, zip(*runs, strict=True)))


def space_scaling() -> Iterator[Row]:
    small, large = _cost(SMALL), _cost(LARGE)
    assert large.unknowns >= 10 * small.unknowns
    work = f"dolfinx in 3-D, {small.unknowns:,} to {large.unknowns:,} unknowns"
    for name, unit, before, after in (
        ("time", "s", small.cpu, large.cpu),
        ("memory", "MB", small.megabytes, large.megabytes),
    ):
        measured = f"{after / before:.1f} times the {name} ({before:.3g} to {after:.3g} {unit})"
        yield Row(work, measured, "15 at most", after <= 15 * before)

    shared = _cost(LARGE, ranks=2)
    gain = large.wall / shared.wall
    measured = f"{gain:.2f} times faster ({large.wall:.1f} to {shared.wall:.1f} s of wall time)"
    yield Row(f"{large.unknowns:,} unknowns on two ranks", measured, "faster than one", gain > 1)


def space_reference() -> Iterator[Row]:
    """Both sides solve and evaluate a grid. dolfinx takes its quickest degree and level."""
    problem = vessel(2)
    exact = on_grid(problem, GRID, partial(analytic.solve, tol=TOLERANCE / 1000))
    work = partial(on_grid, problem, GRID, partial(analytic.solve, tol=TOLERANCE))
    assert np.abs(work() - exact).max() <= TOLERANCE

    rivals = []
    for degree, levels in ((3, 3), (2, 4)):
        for level in range(levels):
            rival = partial(on_grid, problem, GRID, partial(fem.solve, degree=degree, level=level))
            start = time.process_time()
            if np.abs(rival() - exact).max() <= NEAR_MISS * TOLERANCE:
                rivals.append((time.process_time() - start, rival, f"P{degree}, level {level}"))
                break
    _, rival, run = min(rivals, key=lambda own: own[0])
    ours, theirs = in_turns(work, rival)
    ratio = theirs / ours
    measured = f"{ratio:.0f} times faster ({1e3 * ours:.0f} ms; {run}: {theirs:.1f} s)"
    name = "a wound sphere lit from the side, 7 x 37 x 36 grid, 1e-2 K"
    yield Row(name, measured, "100 times faster than dolfinx", ratio >= 100)


BENCHMARKS = [space_scaling, space_reference]

if __name__ == "__main__":
    cost = _solve_once(*map(int, sys.argv[1:]))
    if is_root():
        print(json.dumps(cost))
