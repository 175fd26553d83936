"""What the benchmarks share: a row of the table, the clocks, and the thesis's first case."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from shellheat import studies
from shellheat.problem import Problem
from shellheat.problem.arrays import Array

CASE = cast(Problem, studies.case("thesis-1"))
R = np.linspace(0.30, 0.36, 73)[:, None]  # with THETA, the thesis's grid
THETA = np.linspace(0, np.pi, 289)


class Row(NamedTuple):
    """A line of the table: the work, what was measured, the target, and whether that is met."""

    work: str
    measured: str
    target: str
    met: bool


def best(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the least CPU time of several runs, in s. Other processes hardly change it."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def in_turns(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[float, float]:
    """Return `best` of a quick and of a slow piece of work, which take turns.

    A shared machine changes its pace within seconds, and both sides should meet the same.
    """
    rounds: list[tuple[float, float]] = []
    while len(rounds) < 3 or (len(rounds) < 10 and sum(slow for _, slow in rounds) < 10):
        rounds.append((best(ours, 5), best(theirs, 1)))
    return min(quick for quick, _ in rounds), min(slow for _, slow in rounds)


# A child starts with the peak memory of its parent, so a small process in between measures it.
_TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
assert subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode in (0, 3)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(*arguments: str) -> tuple[float, float]:
    """Run a command, and return its seconds of wall time and its peak megabytes.

    Python may keep its bytecode, as it does for any installed package.
    """
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", _TIMER, "shellheat", *arguments]
    output = subprocess.check_output(command, env=environment)
    seconds, peak = map(float, output.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def scattered(count: int) -> tuple[Array, Array]:
    """Return random points (r, theta) in the body of `CASE`."""
    random = np.random.default_rng(0)
    return random.uniform(0.30, 0.36, count), random.uniform(0, np.pi, count)
