"""The references against dolfinx: a solve and a grid of temperatures, to 1e-3 K.

Each run starts from a fresh copy of the problem, with nothing cached. dolfinx is warm, and takes
the quickest mesh and steps on which cubic elements have about the same error.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from shellheat import analytic, fem, studies
from shellheat.problem import Boundary, Layer, Problem, Solution, Transient
from shellheat.problem.arrays import Array

from .timing import CASE, THETA, R, Row, best, in_turns

TOLERANCE = 1e-3  # K
NEAR_MISS = 1.25  # of the tolerance, is let through: levels are up to a factor of 8 apart in cost
LEVELS = 6

type Solver = Callable[[Problem], Solution]


def fresh(problem: Problem) -> Problem:
    """Return an equal problem that shares no layer or face, nor what those have worked out."""
    faces = {
        name: replace(face) for name, face in vars(problem).items() if isinstance(face, Boundary)
    }
    layers = [replace(layer) for layer in problem.layers]
    return replace(problem, layers=layers, **faces)  # type: ignore[arg-type]


def small_grid(problem: Problem) -> dict[str, Array]:
    """Return 20 x 40 points of a sphere or a hemisphere, as the keywords of `temperature`."""
    last_angle = problem.geometry.coordinates[1].high
    return {"r": np.linspace(*problem.ends, 20)[:, None], "theta": np.linspace(0, last_angle, 40)}


def on_grid(problem: Problem, grid: dict[str, Array], solve: Solver) -> Array:
    """Solve a problem afresh, and return T on the grid at each of its times."""
    solution = solve(fresh(problem))
    times: list[float | None] = [*problem.times] or [None]
    return np.array([solution.temperature(**grid, t=t) for t in times])


def quickest_dolfinx(
    problem: Problem, grid: dict[str, Array], exact: Array
) -> tuple[Callable[[], Array], str]:
    """Return the quickest accurate run, and its name."""
    runs = []
    levels = LEVELS
    for steps in (1, 2) if problem.transient else (1,):
        for level in range(levels):
            work = partial(
                on_grid, problem, grid, partial(fem.solve, degree=3, level=level, steps=steps)
            )
            if np.abs(work() - exact).max() <= NEAR_MISS * TOLERANCE:
                runs.append((best(work, 1), work, f"P3, level {level}"))
                levels = level  # more steps can pay only on a coarser mesh
                break
            if problem.transient and level == 3:  # the steps are what limits it
                break
    return min(runs, key=lambda run: run[0])[1:]


def compare(name: str, problem: Problem, grid: dict[str, Array], target: int) -> Row:
    """Time the reference and dolfinx on one problem. ``target`` is the ratio to reach."""
    exact = on_grid(problem, grid, partial(analytic.solve, tol=TOLERANCE / 100))
    work = partial(on_grid, problem, grid, partial(analytic.solve, tol=TOLERANCE))
    assert np.abs(work() - exact).max() <= TOLERANCE
    rival, run = quickest_dolfinx(problem, grid, exact)
    ours, theirs = in_turns(work, rival)
    ratio = theirs / ours
    measured = f"{ratio:.0f} times faster ({1e3 * ours:.1f} ms; {run}: {theirs:.2f} s)"
    return Row(name, measured, f"{target} times faster than dolfinx", ratio >= target)


# In the thesis's cases, both sides get the symmetry about the equator.
NORTH = replace(CASE, shape="hemisphere")
NORTH_GRID = {"r": R, "theta": THETA[:145]}


def steady() -> Iterator[Row]:
    def sunlight(theta: Array) -> Array:
        return 1357 * 2 * np.pi * 0.36**2 * (1 + 0.5 * np.sin(theta))

    yield compare("case 1, 73 x 289 grid", NORTH, NORTH_GRID, 100)
    problem = replace(NORTH, outer=Boundary(flux=sunlight))
    yield compare("the same, with the flux as a Python function", problem, NORTH_GRID, 100)


def nonlinear() -> Iterator[Row]:
    radiating = Problem(
        shape="sphere",
        inner_radius=0.3,
        layers=[
            Layer(0.02, k=1.2, beta=0.0015),
            Layer(0.02, k_radial=0.5, k_polar=7.0, beta=-0.0006),
            Layer(0.02, k_radial=0.8, k_polar=3.0, k_factor="(T/300)**0.7"),
        ],
        inner=Boundary(h=80, ambient=350),
        outer=Boundary(flux="1400*(1 + cos(theta))**2/2", emissivity=0.85, surroundings=3),
    )
    yield compare("unlike k(T) and radiation, 20 x 40 grid", radiating, small_grid(radiating), 20)
    outer = replace(cast(Boundary, CASE.outer), h="30 + 20*cos(theta)", ambient=300)
    windswept = replace(CASE, outer=outer)
    yield compare("case 1 with an h that varies, 20 x 40 grid", windswept, small_grid(CASE), 20)


def transient() -> Iterator[Row]:
    start = Transient(300.0, [42, 84, 126, 168, 210, 252, 420])
    problem = replace(NORTH, layers=[replace(CASE.layers[0], beta=None)], transient=start)
    yield compare("case 1 with beta = 0, 73 x 289 grid, seven times", problem, NORTH_GRID, 30)


def nonlinear_transient() -> Iterator[Row]:
    problem = replace(cast(Problem, studies.case("thesis-1-transient")), shape="hemisphere")
    yield compare("case 1 in time, 20 x 40 grid, seven times", problem, small_grid(problem), 10)


def separable() -> Iterator[Row]:
    """A lined tube on a cold plate, heated inside on a band."""
    tube = Problem(
        shape="cylinder",
        inner_radius=0.05,
        height=0.1,
        layers=[Layer(0.008, k=45), Layer(0.02, k_radial=0.7, k_axial=3)],
        inner=Boundary(flux="50000*exp(-((z - 0.05)/0.01)**2)"),
        outer=Boundary(h=40, ambient=300),
        bottom=Boundary(temperature=300),
    )
    grid = {"r": np.linspace(*tube.ends, 100)[:, None], "z": np.linspace(0, 0.1, 100)}
    yield compare("finite cylinder, 100 x 100 grid", tube, grid, 30)


BENCHMARKS = [steady, nonlinear, transient, nonlinear_transient, separable]
