"""The times and the points at which a report shows a field."""

import math
from typing import Any

import numpy as np

from ...meshes.spacing import axes
from ...problem import Problem, Solution
from ...problem.arrays import Array
from ...problem.extremes import survey_grid
from ...problem.geometry import Coordinate
from ..convergence.span import moments
from . import space

# These are chosen by eye, and affect only the pictures.
_SHOWN_TIMES = 6
_SHOWN_TIMES_IN_SPACE = 3  # with three coordinates, each time takes several panels
_PICTURE_RADII = 48
_LEAST_STEPS_ALONG = 90
_RADII_IN_SPACE = 12
_BELOW_FACES = (0.13, 0.41)  # the depths of further radii, in steps of the even ones
_STEPS_IN_SPACE = (5, 10, 15, 30)  # degrees; the first that keeps within the next line is taken
_MAX_NODES_IN_SPACE = 150_000
_MAX_GRADED_SHELLS = 50  # a stack of more has enough radii from its interfaces alone


def in_space(problem: Problem) -> bool:
    """Tell whether the body has three coordinates."""
    return problem.geometry.dimension == 3


def shown_moments(solution: Solution) -> list[float | None]:
    """Return a few of the case's times in s, evenly picked; None alone if it is steady."""
    times = moments(solution)
    count = _SHOWN_TIMES_IN_SPACE if in_space(solution.problem) else _SHOWN_TIMES
    picked = np.linspace(0, len(times) - 1, count).round().astype(int)
    return [times[index] for index in np.unique(picked)]


def varying(problem: Problem) -> tuple[Coordinate, ...]:
    """Return the coordinates on which the field depends."""
    coordinates = problem.geometry.coordinates
    return coordinates[:1] if problem.radial else coordinates


def _with_mesh_lines(lines: Array, problem: Problem, axis: int) -> Array:
    """Add the lines of a mesh, which close in on the places where the field is steep."""
    if len(problem.shells) >= _MAX_GRADED_SHELLS:
        return lines
    mesh_lines = axes(problem, degree=1)[axis].lines(level=2)
    new = np.abs(mesh_lines[:, None] - lines).min(axis=1) > 1e-9 * lines[-1]
    return np.union1d(lines, mesh_lines[new])


def picture_radii(problem: Problem, count: int = _PICTURE_RADII) -> Array:
    """Return about ``count`` even radii, and more where the field may be steep."""
    even = survey_grid(problem, radii=count)[0]
    if not in_space(problem):
        return _with_mesh_lines(even, problem, axis=0)
    depths = np.diff(even).max() * np.array(_BELOW_FACES)
    near_faces = [face.side.position - face.normal * depths for face in problem.faces]
    return np.union1d(even, np.ravel(near_faces))


def _grid_in_space(problem: Problem) -> tuple[Array, ...]:
    """Return lines in r, theta and the azimuth, few enough to write a file of all the nodes."""
    r = picture_radii(problem, _RADII_IN_SPACE)
    for step in _STEPS_IN_SPACE:
        theta, azimuth = space.angular_lines(problem.geometry, step)
        if len(r) * len(theta) * len(azimuth) <= _MAX_NODES_IN_SPACE:
            break
    return r, theta, azimuth


def picture_grid(problem: Problem) -> tuple[Array, ...]:
    """Return the lines of a grid along each coordinate, in m or radians.

    Lengths are closer together where the field is steep. In a section, an angle has a line for each
    degree at least. Without a second coordinate, there is the one line 0.
    """
    if in_space(problem):
        return _grid_in_space(problem)
    r = picture_radii(problem)
    if not problem.geometry.transverse:
        return r, np.zeros(1)
    (along,) = problem.geometry.transverse
    if along.angular:
        steps = max(round(math.degrees(along.high - along.low)), _LEAST_STEPS_ALONG)
        return r, np.linspace(along.low, along.high, steps + 1)
    even = np.linspace(along.low, along.high, _LEAST_STEPS_ALONG + 1)
    return r, _with_mesh_lines(even, problem, axis=1)


def keywords(problem: Problem, *place: Any) -> dict[str, Any]:
    """Return points as a solution takes them. A body that has only r ignores a second array."""
    return dict(zip(problem.geometry.names, place, strict=False))
