"""Flat pictures of a field in three coordinates: maps of its surface, and slices through it."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...problem import Solution
from ...problem.arrays import Array
from ...problem.geometry import SHAPES, Geometry
from ...problem.geometry.round_cylinder import FULL_TURN, RoundCylinder
from ...problem.geometry.sector import Sector
from .elements import FieldMap, Maps, SurfaceMap

type Shown = tuple[str, Solution, float | None]  # a panel's title, its field, and the time in s

# These are all chosen by eye, and affect only the pictures.
_SEARCH_STEP = 15  # degrees, so that the slices and the profiles lie at round angles
_SEARCH_RADII = 7
_PICTURE_STEP = 2  # degrees
_PLAIN_FACE = 0.02  # a face on which T varies by less than this share of the most is not mapped


def angles(low: float, high: float, step: float) -> Array:
    """Return lines from ``low`` to ``high`` radians, about ``step`` degrees apart."""
    return np.linspace(low, high, round(math.degrees(high - low) / step) + 1)


def angular_lines(geometry: Geometry, step: float) -> tuple[Array, Array]:
    """Return lines in theta and in the azimuth, ``step`` degrees apart."""
    polar, around = geometry.transverse
    return angles(polar.low, polar.high, step), angles(around.low, around.high, step)


@dataclass(frozen=True)
class Landmarks:
    """Where a field is worth looking at. Lengths are in m, and angles in radians.

    Attributes:
        radii: The faces on which T varies, the outer one first; or else a surface between them.
        hottest: The theta and the azimuth of the highest T on the surface where T varies most.
        coldest: Those of the lowest.
        parallel: The theta at which T varies most with the azimuth.
        meridian: The azimuth at which T is highest on that parallel.
        level: The theta of the slice across the axis. It is 90 degrees if T varies round that.
    """

    radii: tuple[float, ...]
    hottest: tuple[float, float]
    coldest: tuple[float, float]
    parallel: float
    meridian: float
    level: float


def landmarks(solution: Solution, times: Sequence[float | None]) -> Landmarks:
    """Search a coarse grid, at the one of ``times`` at which T varies most along the layers."""
    geometry = solution.problem.geometry
    r = np.linspace(geometry.inner, geometry.outer, _SEARCH_RADII)
    theta, azimuth = angular_lines(geometry, _SEARCH_STEP)
    place = geometry.named(np.ix_(r, theta, azimuth[:-1]))
    fields = [solution.temperature(**place, t=t) for t in times]  # each by r, theta and azimuth
    T = max(fields, key=lambda own: np.ptp(own, axis=(1, 2)).max())

    variation = np.ptp(T, axis=(1, 2))
    liveliest = int(variation.argmax())
    faces = [index for index in (-1, 0) if variation[index] > _PLAIN_FACE * variation.max()]
    radii = tuple(float(r[index]) for index in faces or [liveliest] if r[index] > 0)

    def direction(flat_index: np.intp) -> tuple[float, float]:
        row, column = np.unravel_index(flat_index, T.shape[1:])
        on_axis = theta[row] in (0, math.pi)
        return float(theta[row]), 0.0 if on_axis else float(azimuth[column])

    round_the_axis = np.ptp(T, axis=2)
    ring, row = np.unravel_index(round_the_axis.argmax(), round_the_axis.shape)
    on_equator = round_the_axis[:, np.abs(theta - math.pi / 2).argmin()].max()
    equator_is_plain = on_equator < _PLAIN_FACE * round_the_axis.max()
    return Landmarks(
        radii or (geometry.outer,),
        hottest=direction(T[liveliest].argmax()),
        coldest=direction(T[liveliest].argmin()),
        parallel=float(theta[row]),
        meridian=float(azimuth[T[ring, row].argmax()]),
        level=float(theta[row]) if equator_is_plain else math.pi / 2,
    )


def _surface_name(geometry: Geometry, r: float) -> str:
    names = {geometry.inner: "inner face", geometry.outer: "outer face"}
    return names.get(r, f"r = {r:.4g} m")


def surface_maps(shown: Sequence[Shown], radii: Sequence[float]) -> Maps:
    """Return T over theta and the azimuth, on the surfaces at ``radii``."""
    problem = shown[0][1].problem
    theta, azimuth = angular_lines(problem.geometry, _PICTURE_STEP)
    panels = []
    for title, solution, t in shown:
        for r in radii:
            T = solution.temperature(r, theta[:, None], azimuth=azimuth, t=t)
            name = _surface_name(problem.geometry, r)
            panels.append(SurfaceMap(f"{title}: {name}", theta, azimuth, T))
    caption = (
        "Temperature over the surface, on one scale. θ = 0 is the +z pole, and the azimuth runs "
        "from +x towards +y."
    )
    return Maps("surface", caption, panels, problem.radii)


def _through_axis(title: str, solution: Solution, t: float | None, r: Array, at: float) -> FieldMap:
    """Return T in the plane of the z axis and the azimuth ``at``, which is drawn on the right."""
    geometry = solution.problem.geometry
    plane: Geometry = RoundCylinder(geometry.inner, geometry.outer)
    if geometry.side("base"):
        plane = Sector(geometry.inner, geometry.outer, 180)
    bearing = angles(0, plane.coordinates[1].high, _PICTURE_STEP)  # anticlockwise from the right
    theta = geometry.coordinates[1].clip(np.arctan2(np.abs(np.cos(bearing)), np.sin(bearing)))
    T = np.empty((len(r), len(bearing)))
    on_right = np.cos(bearing) >= 0
    for half, azimuth in ((on_right, at), (~on_right, (at + math.pi) % FULL_TURN)):
        T[:, half] = solution.temperature(r[:, None], theta[half], azimuth=azimuth, t=t)
    towards = f"towards azimuth {math.degrees(at):g}° (m)"
    return FieldMap(f"{title}: through the axis", plane, r, bearing, T, horizontal=towards)


def _across_axis(title: str, solution: Solution, t: float | None, r: Array, at: float) -> FieldMap:
    """Return T on the cone on which theta is ``at``, spread flat. At 90 degrees it is z = 0."""
    geometry = solution.problem.geometry
    azimuth = angles(0, FULL_TURN, _PICTURE_STEP)
    T = solution.temperature(r[:, None], at, azimuth=azimuth, t=t)
    plane = RoundCylinder(geometry.inner, geometry.outer)
    if at != math.pi / 2:
        title = f"{title}: cone θ = {math.degrees(at):.0f}°"
        return FieldMap(title, plane, r, azimuth, T, horizontal="r cos(azimuth) (m)")
    name = "base" if geometry.side("base") else "equator"
    return FieldMap(f"{title}: {name}", plane, r, azimuth, T)


def slices(shown: Sequence[Shown], r: Array, marks: Landmarks) -> Maps:
    """Return T at the radii ``r`` in two slices: one through the axis, and one across it."""
    panels = []
    for title, solution, t in shown:
        panels.append(_through_axis(title, solution, t, r, marks.meridian))
        panels.append(_across_axis(title, solution, t, r, marks.level))
    caption = (
        "Temperature in two slices, on one scale. On the left, +z is up. The slice on the right "
        "is seen from +z, with +y up."
    )
    return Maps("temperature", caption, panels, shown[0][1].problem.radii)


def flattened(errors: FieldMap) -> list[FieldMap | SurfaceMap]:
    """Return two panels for errors in space: their largest through the wall, and round the axis.

    A map of a body with fewer coordinates stays as it is.
    """
    if errors.azimuth is None:
        return [errors]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of blank patches
        through_wall = np.nanmax(errors.values, axis=0)
        round_axis = np.nanmax(errors.values, axis=2)
    title, body = errors.title, errors.geometry
    section = SHAPES[body.name](body.inner, body.outer)
    return [
        SurfaceMap(f"{title}: through the wall", errors.along, errors.azimuth, through_wall),
        FieldMap(f"{title}: round the axis", section, errors.r, errors.along, round_axis),
    ]
