"""The errors of a finite-element field against a reference."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...analytic import Reference
from ...fem import FemSolution
from ...problem import AccuracyWarning, Problem, Solution
from ...problem.arrays import Array
from ...problem.extremes import survey_grid
from ...problem.smoothness.piecewise import quadrature
from ...problem.smoothness.roughness import singularities
from .verdict import Level

_SPECK = 0.01  # the largest share of the volume that may be left out around jumps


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


def has_jump(problem: Problem) -> bool:
    """Tell whether a held temperature jumps, so that the field takes two values at a point."""
    return any(point.exponent < 0.5 and point.theta is not None for point in singularities(problem))


def _errors(solution: FemSolution, reference: Reference, t: float | None) -> list[float]:
    mesh, (r, theta, weights) = solution.mesh, gauss_grid(solution)
    vertices = mesh.radii[:, None], np.zeros(1) if mesh.angles is None else mesh.angles
    T, exact = solution.temperature(r, theta, t=t), reference.temperature(r, theta, t=t)
    corners = solution.temperature(*vertices, t=t) - reference.temperature(*vertices, t=t)
    slopes = _gradient(solution, r, theta, T, t) - _gradient(reference, r, theta, exact, t)
    uncertainty = rms(reference.rms_error_estimate(r, theta, t=t), weights)
    if uncertainty > rms(T - exact, weights) / 100:  # worth a closer look
        pointwise = reference.error_estimate(r, theta, t=t)
        if has_jump(reference.problem):
            # No expansion resolves the speck around a jump. It is left out, if it is a speck.
            speck = pointwise > 1e-5 * np.ptp(exact)
            weights = np.where(speck, 0, weights) if weights[speck].sum() < _SPECK else weights
        uncertainty = min(uncertainty, rms(pointwise, weights))
    largest = np.maximum(np.abs(T - exact).max(), np.abs(corners).max())
    h1 = rms(np.hypot(*slopes), weights)
    return [rms(T - exact, weights), float(largest), h1, uncertainty, solution.imbalance(t=t)]


@own_accounting()
def measure(solution: FemSolution, reference: Reference) -> Level:
    """Return the errors at the Gauss points; of a transient, the largest over its times.

    The maximum also takes in the vertices, so that it sees the faces and the axis.
    """
    found = [_errors(solution, reference, t) for t in moments(reference)]
    l2, largest, h1, uncertainty, imbalance = np.max(found, axis=0).tolist()
    steps = solution.time_steps or None
    return Level(solution.mesh.h, l2, largest, solution.dofs, h1, uncertainty, imbalance, steps)
