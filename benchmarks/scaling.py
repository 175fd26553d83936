"""The series against plain NumPy, and how its cost grows with the size of the work."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from shellheat import analytic
from shellheat.problem import Boundary, Layer, Problem, Transient
from shellheat.problem.arrays import Array

from .timing import CASE, THETA, R, Row, best, scattered


def ball() -> Iterator[Row]:
    """A uniform ball, quenched: the textbook's sum, against stating, solving and evaluating."""
    radius, k, density, specific_heat = 0.05, 45.0, 7800.0, 460.0
    initial, surface, t = 900.0, 300.0, 5.0
    r = np.linspace(0, radius, 100)

    def plain_sum() -> Array:
        """Sum 100 terms at all the points, one term at a time."""
        fourier_number = k / (density * specific_heat) * t / radius**2
        total = np.zeros_like(r)
        for n in range(1, 101):
            decay = np.exp(-((n * np.pi) ** 2) * fourier_number)
            total += 2 * (-1) ** (n + 1) * decay * np.sinc(n * r / radius)
        return surface + (initial - surface) * total

    def series() -> Array:
        problem = Problem(
            shape="sphere",
            inner_radius=0,
            layers=[Layer(radius, k=k, density=density, specific_heat=specific_heat)],
            outer=Boundary(temperature=surface),
            transient=Transient(initial, [t]),
        )
        return analytic.solve(problem, tol=1e-3).temperature(r, t=t)

    assert np.abs(series() - plain_sum()).max() <= 1e-3
    ours, plain = best(series, 30), best(plain_sum, 30)
    measured = f"{ours / plain:.1f} plain sums ({1e3 * ours:.1f} ms against {1e3 * plain:.1f} ms)"
    yield Row("a uniform ball, one time, 100 points", measured, "2 at most", ours <= 2 * plain)


def grid() -> Iterator[Row]:
    r, theta = np.linspace(0.30, 0.36, 1000)[:, None], np.linspace(0, np.pi, 1000)
    for terms in (200, 2000):
        ours = best(partial(analytic.solve(CASE, terms=terms).temperature, r, theta))
        product = best(partial(np.matmul, np.ones((1000, terms)), np.ones((terms, 1000))))
        measured = f"{ours / product:.1f} matrix products ({1e3 * ours:.0f} ms)"
        yield Row(f"1000 x 1000 grid, {terms} terms", measured, "3 at most", ours <= 3 * product)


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
    yield Row(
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
        yield Row(
            f"{count:,} to {10 * count:,} {name}",
            f"{ratio:.1f} times the time",
            "12 at most",
            ratio <= 12,
        )


BENCHMARKS = [ball, grid, points, scaling]
