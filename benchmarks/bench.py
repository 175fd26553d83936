"""Speed, measured as ratios within one run: ./run bench [NAME ...]

Each time is the best of several repeats. Finite elements are warm, and use whichever degree, mesh
and steps reach the accuracy soonest.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # both sides get one core

import itertools
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from shellheat import analytic, fem, studies
from shellheat.problem import Boundary, Layer, Problem, Solution, Transient
from shellheat.problem.arrays import Array
from shellheat.studies.describe.elements import Table

type Row = tuple[str, str, str, bool]  # the work, what was measured, the target, whether it is met

CASE = cast(Problem, studies.case("thesis-1"))
R, THETA = np.linspace(0.30, 0.36, 73)[:, None], np.linspace(0, np.pi, 289)


def best(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def scattered(count: int) -> tuple[Array, Array]:
    random = np.random.default_rng(0)
    return random.uniform(0.30, 0.36, count), random.uniform(0, np.pi, count)


def against_dolfinx(name: str, problem: Problem, target: int) -> Iterator[Row]:
    times: list[float | None] = [*problem.times] or [None]

    def on_grid(solve: Callable[[Problem], Solution]) -> Array:
        # A fresh problem, with nothing cached. Both sides get the symmetry about the equator.
        solution = solve(replace(problem, shape="hemisphere"))
        north = np.array([solution.temperature(R, THETA[:145], t=t) for t in times])
        return np.concatenate([north, north[..., -2::-1]], axis=-1)

    exact, series = on_grid(analytic.solve), partial(analytic.solve, tol=1e-3)
    assert np.abs(on_grid(series) - exact).max() <= 1e-3
    ours, theirs = best(partial(on_grid, series), 9), []
    for degree, steps in itertools.product((2, 3), (1, 2) if problem.transient else (1,)):
        for level in range(4 if problem.transient else 6):
            solve = partial(fem.solve, degree=degree, level=level, steps=steps)
            # Levels are a factor of 8 apart in cost, so a near miss is let through.
            if np.abs(on_grid(solve) - exact).max() <= 1.25e-3:
                theirs.append((best(partial(on_grid, solve), 3), f"P{degree}, level {level}"))
                break
    slower, how = min(theirs)
    measured = f"{slower / ours:.0f} times faster ({1e3 * ours:.0f} ms; {how}: {slower:.2f} s)"
    yield name, measured, f"{target} times faster than dolfinx", slower / ours >= target


def steady() -> Iterator[Row]:
    yield from against_dolfinx("case 1, 73 x 289 grid, 1e-3 K", CASE, 50)


def transient() -> Iterator[Row]:
    start = Transient(300.0, [42, 84, 126, 168, 210, 252, 420])
    problem = replace(CASE, layers=[replace(CASE.layers[0], beta=None)], transient=start)
    yield from against_dolfinx("the same with beta = 0, seven times", problem, 10)


def separable() -> Iterator[Row]:
    """A lined tube on a cold plate, heated inside on a band. Both sides are timed by the CPU."""
    tube = Problem(
        shape="cylinder",
        inner_radius=0.05,
        height=0.1,
        layers=[Layer(0.008, k=45), Layer(0.02, k_radial=0.7, k_axial=3)],
        inner=Boundary(flux="50000*exp(-((z - 0.05)/0.01)**2)"),
        outer=Boundary(h=40, ambient=300),
        bottom=Boundary(temperature=300),
    )
    r, z = np.linspace(*tube.ends, 100)[:, None], np.linspace(0, 0.1, 100)

    def on_grid(solve: Callable[[Problem], Solution]) -> Array:
        return solve(replace(tube)).temperature(r, z=z)  # a fresh problem, with nothing cached

    exact, series = on_grid(analytic.solve), partial(analytic.solve, tol=1e-3)
    assert np.abs(on_grid(series) - exact).max() <= 1e-3
    ours, theirs = best(partial(on_grid, series), 9, time.process_time), []
    for degree in (2, 3):
        for level in range(6):
            solve = partial(fem.solve, degree=degree, level=level)
            if np.abs(on_grid(solve) - exact).max() <= 1.25e-3:
                seconds = best(partial(on_grid, solve), 3, time.process_time)
                theirs.append((seconds, f"P{degree}, level {level}"))
                break
    slower, how = min(theirs)
    measured = f"{slower / ours:.0f} times faster ({1e3 * ours:.1f} ms; {how}: {slower:.2f} s)"
    name = "finite cylinder, 100 x 100 grid, 1e-3 K"
    yield name, measured, "30 times faster than dolfinx", slower / ours >= 30


def grid() -> Iterator[Row]:
    r, theta = np.linspace(0.30, 0.36, 1000)[:, None], np.linspace(0, np.pi, 1000)
    for terms in (200, 2000):
        ours = best(partial(analytic.solve(CASE, terms=terms).temperature, r, theta))
        product = best(partial(np.matmul, np.ones((1000, terms)), np.ones((terms, 1000))))
        measured = f"{ours / product:.1f} matrix products ({1e3 * ours:.0f} ms)"
        yield f"1000 x 1000 grid, {terms} terms", measured, "3 at most", ours <= 3 * product


def points() -> Iterator[Row]:
    r, theta = scattered(1_000_000)

    def work() -> Array:
        return analytic.solve(CASE, tol=1e-6).temperature(r, theta)

    seconds = best(work, 2)
    tracemalloc.start()
    work()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    measured = f"{seconds:.1f} s, {megabytes:.0f} MB"
    yield (
        "1 million scattered points, 1e-6 K",
        measured,
        "5 s, 500 MB",
        seconds < 5 and megabytes < 500,
    )


def scaling() -> Iterator[Row]:
    def layers(count: int, beta: float = 0.0) -> object:
        stack = [
            Layer(0.06 / count, k_radial=0.4 + i % 3, k_polar=10 - i % 5, beta=beta * (i % 2))
            for i in range(count)
        ]
        return analytic.solve(replace(CASE, layers=stack), tol=1e-3).temperature(R, THETA)

    def terms(count: int) -> object:
        return analytic.solve(CASE, terms=count).temperature(R, THETA)

    def many(count: int) -> object:
        return analytic.solve(CASE, tol=1e-6).temperature(*scattered(count))

    works: list[tuple[str, Callable[[int], object], int]] = [
        ("layers", layers, 20),
        ("layers with unlike k(T)", partial(layers, beta=5e-4), 10),
        ("terms", terms, 3000),
        ("points", many, 100_000),
    ]
    for name, work, count in works:
        ratio = best(partial(work, 10 * count), 3) / best(partial(work, count), 3)
        yield (
            f"{count:,} to {10 * count:,} {name}",
            f"{ratio:.1f} times the time",
            "12 at most",
            ratio <= 12,
        )


# A child starts with the peak memory of its parent, so a small process in between measures it.
_TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
assert subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode in (0, 3)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(*arguments: str) -> tuple[float, float]:
    """Run a command, and return its seconds and its peak megabytes."""
    output = subprocess.check_output([sys.executable, "-c", _TIMER, "shellheat", *arguments])
    seconds, peak = map(float, output.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def startup() -> Iterator[Row]:
    seconds = min(process("eval", "thesis-1", "--at", "0.36,0")[0] for _ in range(5))
    yield "eval of case 1, whole process", f"{seconds:.2f} s", "0.7 s", seconds < 0.7


def grading() -> Iterator[Row]:
    import meshio

    def write(folder: Path, count: int) -> tuple[Path, Path]:
        """Write exact values with an error like a solver's: as a table, and on linear cells."""
        exact = analytic.solve(CASE, tol=1e-5)
        r, theta = scattered(count)
        rows = [
            r * np.sin(theta),
            r * np.cos(theta),
            exact.temperature(r, theta) + 1e-3 * np.sin(theta),
        ]
        np.savetxt(
            folder / "points.csv", np.transpose(rows), "%.12g", ",", header="r,z,T", comments=""
        )
        side = round(count**0.5)
        r, theta = np.meshgrid(np.linspace(0.30, 0.36, side), np.linspace(0, np.pi, side))
        node = np.arange(r.size).reshape(r.shape)
        quads = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], -1).reshape(
            -1, 4
        )
        xyz = np.stack([r * np.sin(theta), r * np.cos(theta), 0 * r], -1).reshape(-1, 3)
        T = exact.temperature(r, theta).ravel()
        meshio.write(folder / "cells.vtu", meshio.Mesh(xyz, [("quad", quads)], {"T": T}))
        return folder / "points.csv", folder / "cells.vtu"

    with tempfile.TemporaryDirectory() as name:
        small, large = (
            [
                process("grade", "thesis-1", str(path), "--out", name)
                for path in write(Path(name), count)
            ]
            for count in (100_000, 1_000_000)
        )
    for kind, (tenth, _), (seconds, megabytes) in zip(
        ("in a table", "with cells"), small, large, strict=True
    ):
        measured = f"{seconds:.1f} s, {megabytes:.0f} MB (a tenth of them: {tenth:.1f} s)"
        yield (
            f"grade 1 million points {kind}",
            measured,
            "20 s, 2 GB",
            seconds < 20 and megabytes < 2000,
        )


BENCHMARKS = {
    work.__name__: work
    for work in (startup, grading, steady, transient, separable, grid, points, scaling)
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"no benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}", file=sys.stderr)
        return 2
    rows = [row for name in names or BENCHMARKS for row in BENCHMARKS[name]()]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    cells = [(*row[:3], "met" if row[3] else "MISSED") for row in rows]
    print(Table("speed", "", ["work", "measured", "target", ""], cells))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
