"""How much of a body with three coordinates a result fills: a section, a part, or the whole.

A section is refused, since it would be read as a slice at an azimuth that nobody chose. A part,
such as the half or the quarter that symmetry allows, is compared where it lies.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array
from ...problem.errors import listed
from ...problem.geometry.round_cylinder import FULL_TURN
from ..convergence.exact import Exact
from ..readers.result import POLAR, SPHERICAL
from .field import ForeignField, some_of

_IN_PLANE = 1e-5  # share of the body's size by which a point with five digits misses a plane
_NEAR_AXIS = 1e-2  # share of the body's size; nearer to an axis, a point's angle is noise
# Axisymmetric models are wedges of 2 degrees in CalculiX, and of about 5 in OpenFOAM.
_WIDEST_WEDGE = math.radians(12)
_LEAST_SECTION = 0.5  # radians from the axis; points that span less lie along a ray
_WIDEST_CELL = math.radians(95)  # a wider gap round the axis lies between two cuts
_ROUND_ANGLE = math.radians(15)  # the centres of cells stop short of a cut, which lies at one
_TRIED = 500  # points at which the field is held against its mirror image
_SYMMETRIC = 1e-4  # the share of the field's range by which the two may differ


def _filled_angles(points: Array, axis: int) -> tuple[float, float]:
    """Return where the points start round a Cartesian ``axis``, and the angle that they span."""
    first, second = points[:, (axis + 1) % 3], points[:, (axis + 2) % 3]
    off_axis = np.hypot(first, second) > _NEAR_AXIS * np.abs(points).max()
    angles = np.sort(np.arctan2(second, first)[off_axis])
    if not len(angles):
        return 0.0, 0.0
    gaps = np.diff(angles, prepend=angles[-1] - FULL_TURN)
    return float(angles[gaps.argmax()]), float(FULL_TURN - gaps.max())


def _section(points: Array, stated_axis: str | None) -> str | None:
    """Return, in words, what shows that the points are those of a two-dimensional model."""
    if stated_axis == SPHERICAL:
        return None
    if stated_axis == POLAR:
        return "gives r and only one angle"
    extents = np.abs(points).max(axis=0)
    for axis in (2, 1, 0):
        if extents[axis] <= _IN_PLANE * extents.max():
            return f"lies in the plane {'xyz'[axis]} = 0"
    distances = np.linalg.norm(points, axis=1)
    directions = points[distances > 0] / distances[distances > 0, None]
    for axis, name in enumerate("xyz"):
        _, width = _filled_angles(points, axis)
        from_axis = np.arccos(directions[:, axis].clip(-1, 1))
        if width < _WIDEST_WEDGE and np.ptp(from_axis) > _LEAST_SECTION:
            return f"is a wedge of {math.degrees(width):.2g} degrees round the {name} axis"
    return None


def refuse_section(points: Array, stated_axis: str | None) -> None:
    """Refuse a two-dimensional result. ``stated_axis`` is its `Result.axis`."""
    if sign := _section(points, stated_axis):
        raise InputError(
            f"{sign}, as the result of an axisymmetric model does, but this case varies with the "
            "azimuth. Solve it in three dimensions, and export the whole model; in a table, with "
            "the columns x, y and z, or r, theta and azimuth"
        )


@dataclass(frozen=True)
class Cut:
    """A plane at which a model ends: where the coordinate ``axis`` has this ``angle`` (radians)."""

    axis: int
    angle: float

    def __str__(self) -> str:
        name = "θ" if self.axis == 1 else "azimuth"
        return f"{name} = {round(math.degrees(self.angle), 1) % 360:g}°"


@dataclass(frozen=True)
class Portion:
    """The part of the body that a result fills.

    Attributes:
        cuts: The planes that bound it. There are none if it is the whole body.
        unsymmetric: Those of them about which the exact field is not symmetric.
    """

    cuts: tuple[Cut, ...] = ()
    unsymmetric: tuple[Cut, ...] = ()

    @property
    def note(self) -> str:
        """What a report says of a part."""
        cuts = listed([str(cut) for cut in self.cuts])
        return f"The results fill a part of the body, cut at {cuts}, and are compared only there."


def _cuts(field: ForeignField) -> list[Cut]:
    volumes = field.result.volumes
    points = field.frame.turned(volumes.nodes if volumes else field.points)
    start, width = _filled_angles(points, axis=2)
    ends = np.array([start, start + width])
    if field.norm == "point":  # outwards to round angles, unless they are on such already
        steps = (ends / _ROUND_ANGLE).round(2)
        ends = _ROUND_ANGLE * np.array([np.floor(steps[0]), np.ceil(steps[1])])
    cuts = []
    if FULL_TURN - width > _WIDEST_CELL:
        cuts += [Cut(2, float(end)) for end in ends]
    heights, slack = points[:, 2], field.layering.slack
    one_half = heights.min() > -slack or heights.max() < slack
    if one_half and not field.frame.problem.geometry.side("base"):
        cuts.append(Cut(1, math.pi / 2))
    return cuts


def portion_of(field: ForeignField, exact: Exact, t: float | None) -> Portion:
    """Return the part that a result fills. With fewer than three coordinates, it is the whole."""
    if exact.geometry.dimension < 3 or not (cuts := _cuts(field)):
        return Portion()
    place = exact.geometry.clip(field.frame.place(field.points[some_of(len(field.values), _TRIED)]))
    T = exact.temperature(place, t)
    unsymmetric = []
    for cut in cuts:
        mirrored = list(place)
        mirrored[cut.axis] = 2 * cut.angle - place[cut.axis]
        asymmetry = np.median(np.abs(exact.temperature(tuple(mirrored), t) - T))
        if asymmetry > _SYMMETRIC * np.ptp(T):
            unsymmetric.append(cut)
    return Portion(tuple(cuts), tuple(unsymmetric))
