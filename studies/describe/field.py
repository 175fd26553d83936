"""Maps of a reference field, alone or beside a finite-element one, and its values for files."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...analytic import Reference
from ...fem import FemSolution
from ...problem import Solution
from ..convergence.span import moments
from . import space
from .elements import Cutaway, Element, FieldMap, Maps, Snapshot
from .labels import at, flux_keys, orientation
from .sampling import in_space, keywords, picture_grid, picture_radii, shown_moments

# These are chosen by eye, and affect only the pictures.
_CUTAWAY_STEP = 3  # degrees
_CUTAWAY_HEIGHTS = (0.3, 5)  # the least and the largest, in radii, that are drawn to scale


def field_map(solution: Solution, title: str, t: float | None) -> FieldMap:
    """Return T at the time ``t`` on the `picture_grid` of a body's section."""
    problem = solution.problem
    r, along = picture_grid(problem)
    T = solution.temperature(**keywords(problem, r[:, None], along), t=t)
    return FieldMap(title, problem.geometry, r, along, T)


def snapshots(reference: Reference, solution: FemSolution | None = None) -> list[Snapshot]:
    """Return the fields that go into CSV and VTU files, at each of the case's times."""
    problem, geometry = reference.problem, reference.problem.geometry
    r, along, *around = picture_grid(problem)
    place = keywords(problem, *np.ix_(r, along, *around))
    found = []
    for t in moments(reference):
        fields = {"T_reference": reference.temperature(**place, t=t)}
        fields["error_estimate"] = reference.error_estimate(**place, t=t)
        fields.update(zip(flux_keys(geometry), reference.flux(**place, t=t), strict=True))
        if solution:
            fields["T_fem"] = solution.temperature(**place, t=t)
            fields["error"] = fields["T_fem"] - fields["T_reference"]
        else:
            fields["q_error_estimate"] = reference.flux_error_estimate(**place, t=t)
        second = along if geometry.transverse else None
        found.append(Snapshot(t, geometry, r, second, fields, *around))
    return found


def contours(
    reference: Reference,
    solution: FemSolution | None = None,
    times: Sequence[float | None] | None = None,
) -> list[Element]:
    """Return the maps of T at ``times``, by default a few; none for a body that has only r."""
    problem = reference.problem
    if not problem.geometry.transverse:
        return []
    times = times or shown_moments(reference)
    shown: list[space.Shown] = []
    for t in times:
        shown.append((f"reference{at(t)}", reference, t))
        if solution:
            shown.append((f"finite elements{at(t)}", solution, t))
    if in_space(problem):
        marks = space.landmarks(reference, times)
        radii = marks.radii[:1] if solution else marks.radii  # two panels side by side
        return [
            space.surface_maps(shown, radii),
            space.slices(shown, picture_radii(problem), marks),
        ]
    panels = [field_map(own, title, t) for title, own, t in shown]
    section = "meridian section" if problem.geometry.revolved else "cross-section"
    caption = f"Temperature over the {section}, on one scale. {orientation(problem.geometry)}"
    return [Maps("temperature", caption, panels, problem.radii)]


def errors_in_space(reference: Reference, sampled: Sequence[Snapshot]) -> Maps:
    """Return where the finite elements err, from the `snapshots` of a case in three coordinates."""
    panels = []
    for snapshot in sampled:
        if snapshot.t not in shown_moments(reference):
            continue
        r, theta, azimuth = snapshot.lines
        corners = sliding_window_view(np.abs(snapshot.fields["error"]), (2, 2, 2))
        by_cell = corners.max(axis=(3, 4, 5))
        title = f"error{at(snapshot.t)}"
        panels += space.flattened(FieldMap(title, snapshot.geometry, r, theta, by_cell, azimuth))
    caption = (
        "The largest error of the finest mesh at the points of the field files. "
        f"{orientation(reference.problem.geometry)}"
    )
    return Maps("error", caption, panels, reference.problem.radii, "error")


def _cutaway_in_space(reference: Reference, t: float | None) -> Cutaway:
    """Return a body with three coordinates, cut open along its hottest meridian."""
    problem, geometry = reference.problem, reference.problem.geometry
    first = space.landmarks(reference, [t]).meridian
    r = picture_grid(problem)[0]
    theta, _ = space.angular_lines(geometry, _CUTAWAY_STEP)
    azimuth = space.angles(first + math.pi / 2, first + 2 * math.pi, _CUTAWAY_STEP)
    T = reference.temperature(**keywords(problem, *np.ix_(r, theta, azimuth)), t=t)
    left, right = (f"{math.degrees(first) + more:g}°" for more in (0, 90))
    caption = (
        f"The body{at(t)}, with a quarter cut away, from the azimuth {left} on the left to {right} "
        "on the right. θ = 0 is at the top."
    )
    return Cutaway("cutaway", caption, FieldMap("", geometry, r, theta, T, azimuth))


def cutaway(reference: Reference, t: float | None = None) -> Cutaway:
    """Return the picture in space of a body of revolution, by default at its last time."""
    t = t or shown_moments(reference)[-1]
    if in_space(reference.problem):
        return _cutaway_in_space(reference, t)
    geometry = reference.problem.geometry
    (along,) = geometry.transverse
    caption = f"The body{at(t)}, with a quarter cut away."
    scale = 1.0
    if along.angular:
        caption += f" {along.symbol} = 0 is at the top."
    else:
        flattest, tallest = _CUTAWAY_HEIGHTS
        height = along.high / geometry.outer
        if height < flattest:
            scale = math.ceil(flattest / height)
            caption += f" It is drawn {scale} times as high as it is."
        elif height > tallest:
            scale = 1 / math.ceil(height / tallest)
            caption += f" It is drawn {1 / scale:.0f} times as wide as it is."
    return Cutaway("cutaway", caption, field_map(reference, "", t), scale)
