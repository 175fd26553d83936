"""The errors of a finite-element field against a reference."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..analytic import Reference
from ..fem import FemSolution
from ..problem import AccuracyWarning, Solution
from ..problem.arrays import Array
from ..problem.extremes import survey_grid
from ..problem.piecewise import quadrature
from .verdict import Level


@contextmanager
def own_accounting() -> Iterator[None]:
    """Silence `AccuracyWarning` where the reference's error is weighed in another way."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        yield


def moments(solution: Solution) -> list[float | None]:
    """Return the times at which results are compared: None alone for a steady problem."""
    return [t for t in solution.problem.times if t > 0] or [None]


def temperature_range(reference: Reference) -> tuple[float, float]:
    """Return the span of T over the body and all times, and its largest absolute value."""
    r, theta = survey_grid(reference.problem)
    times = moments(reference)
    with own_accounting():
        T = [
            reference.temperature(r[:, None], theta, t=t)
            for t in times[:: len(times) // 8 + 1] + [0.0] * (times != [None])
        ]
    return float(np.ptp(T)), float(np.abs(T).max())


def gauss_grid(solution: FemSolution) -> tuple[Array, Array, Array]:
    """Return Gauss radii (a column) and angles in every cell, and their shares of the volume."""
    mesh, count = solution.mesh, solution.degree + 2
    r, along = quadrature(mesh.radii, count)
    theta, around = np.zeros(1), np.ones(1)
    if mesh.angles is not None:
        theta, around = quadrature(mesh.angles, count)
        around *= np.sin(theta)
    weights = np.outer(along * r**solution.problem.power, around)
    return r[:, None], theta, weights / weights.sum()


def rms(values: Array, weights: Array) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.sqrt((weights * values**2).sum()))


def distance(first: FemSolution, second: Solution, t: float | None) -> tuple[float, float]:
    """Return the RMS and the largest difference of two fields, on the first one's mesh."""
    r, theta, weights = gauss_grid(first)
    gap = first.temperature(r, theta, t=t) - second.temperature(r, theta, t=t)
    return rms(gap, weights), float(np.abs(gap).max())


def _gradient(solution: Solution, r: Array, theta: Array, T: Array, t: float | None) -> Array:
    return np.asarray(-np.array(solution.flux(r, theta, t=t)) / solution.problem.conductivity(r, T))


def measure(solution: FemSolution, reference: Reference) -> Level:
    """Return the errors at the Gauss points; of a transient, the largest over its times.

    The maximum also takes in the vertices, so that it sees the faces and the axis.
    """
    mesh, (r, theta, weights) = solution.mesh, gauss_grid(solution)
    vertices = mesh.radii[:, None], np.zeros(1) if mesh.angles is None else mesh.angles
    found = []
    with own_accounting():
        for t in moments(reference):
            T, exact = solution.temperature(r, theta, t=t), reference.temperature(r, theta, t=t)
            corners = solution.temperature(*vertices, t=t) - reference.temperature(*vertices, t=t)
            slopes = _gradient(solution, r, theta, T, t) - _gradient(reference, r, theta, exact, t)
            found.append(
                (
                    rms(T - exact, weights),
                    np.maximum(np.abs(T - exact).max(), np.abs(corners).max()),
                    rms(np.hypot(*slopes), weights),
                    rms(reference.rms_error_estimate(r, theta, t=t), weights),
                    solution.imbalance(t=t),
                )
            )
    l2, largest, h1, uncertainty, imbalance = np.max(found, axis=0).tolist()
    steps = solution.time_steps or None
    return Level(mesh.h, l2, largest, solution.dofs, h1, uncertainty, imbalance, steps)
