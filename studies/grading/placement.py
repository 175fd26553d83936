"""Setting another solver's points into the body, and naming the slip where they do not fit."""

from dataclasses import dataclass

import numpy as np

from ...problem import InputError, Problem
from ...problem.arrays import Array, Mask
from ...problem.errors import bad_value
from ...problem.geometry import Place
from ...problem.input.validators import choice
from ..readers.result import POLAR, SPHERICAL

AXES = ("x", "y", "z", "-x", "-y", "-z")
# With a second direction, that of azimuth 0. Those that one name alone implies are left out.
_IMPLIED = {"x": "y", "y": "z", "z": "x", "-x": "z", "-y": "x", "-z": "y"}
ORIENTATIONS = (
    *AXES,
    *(f"{a},{b}" for a in AXES for b in AXES if a[-1] != b[-1] and b != _IMPLIED[a]),
)
_LENGTH_UNITS = {"mm": 1e-3, "cm": 1e-2, "inch": 0.0254, "ft": 0.3048, "um": 1e-6}
_CHORD = 0.92  # a straight side that spans 45 degrees comes this near the centre: cos(22.5 degrees)
# Between a few coarse tetrahedra, an edge joins points of a face that are no neighbours. It is left
# straight, and may span a right angle.
_LONG_CHORD = 0.7
_FEW = 0.02  # the share of the points that may lie on such edges
_BULGE = 1e-3  # share of the radius by which a curved side may stand out of its arc
# Points may miss the body by these shares of its thickness and of its radius: a file's five digits.
_THICKNESS_SLACK = 1e-3
_RADIUS_SLACK = 1e-5
_LEAST_REACH = 0.15  # share of the outer radius; points within it are more likely in another unit


def checked_axis(axis: str) -> str:
    """Return the name of an orientation, such as "z" or "y,x", or refuse it."""
    if not isinstance(axis, str) or "," not in axis:
        return choice("axis", axis, AXES)
    first, second = (choice("axis", name.strip(), AXES) for name in axis.split(",", 1))
    if first[-1] == second[-1]:
        raise bad_value("axis", axis, "the direction of azimuth 0 has to lie across the axis")
    return f"{first},{second}"


def _unit_vector(name: str) -> Array:
    sign = -1.0 if name.startswith("-") else 1.0
    return np.asarray(sign * np.eye(3)["xyz".index(name[-1])])


@dataclass(frozen=True)
class Frame:
    """The Cartesian axes of a file.

    ``axis`` points to theta = 0, along a cylinder, through a wall, or out of a plate's plane. After
    a comma, it may give the direction of azimuth 0. The azimuth turns right-handed about the axis.
    All arrays of points have (x, y, z) along their last axis.
    """

    problem: Problem
    axis: str

    def turned(self, points: Array) -> Array:
        """Return the points in the body's own axes, where ``axis`` is z."""
        pole, _, meridian = self.axis.partition(",")
        z, x = _unit_vector(pole), _unit_vector(meridian or _IMPLIED[pole])
        return np.asarray(points @ np.column_stack([x, np.cross(z, x), z]))

    def place(self, points: Array) -> Place:
        """Return the body's coordinates of the points."""
        return self.problem.geometry.from_cartesian(self.turned(points))

    def points(self, place: Place) -> Array:
        """Return points in the file's axes that have the coordinates ``place``."""
        return np.asarray(self.problem.geometry.to_cartesian(place) @ self.turned(np.eye(3)).T)

    def volumes(self, measures: Array, points: Array, dimension: int, meridian: bool) -> Array:
        """Return, up to a factor, the volumes of the body that lengths or areas stand for.

        Args:
            measures: Lengths, areas or volumes, by ``dimension``, at ``points``.
            meridian: The areas lie in a plane through the axis, and stand for rings around it.
        """
        geometry = self.problem.geometry
        if dimension == 1:
            return np.asarray(measures * geometry.weight(0, self.place(points)[0]))
        if dimension == 2 and meridian:
            turned = self.turned(points)
            return np.asarray(measures * np.hypot(turned[..., 0], turned[..., 1]))
        return measures

    def is_meridian(self, points: Array) -> bool:
        """Tell whether a two-dimensional mesh of a round body runs along its axis, not across."""
        if self.problem.geometry.dimension == 3:  # its areas stand for nothing but themselves
            return False
        heights = self.turned(points)[:, 2]
        return bool(self.problem.power and np.ptp(heights) > 1e-6 * np.abs(points).max())

    def outside(self, points: Array) -> Mask:
        """Mark the points that neither rounding nor a straight side can have moved off the body."""
        r, *along = self.place(points)
        inner, outer = self.problem.ends
        slack = _THICKNESS_SLACK * (outer - inner) + _RADIUS_SLACK * outer
        bulge = _BULGE * outer if self.problem.power else 0.0
        in_hole = r < _CHORD * inner - slack
        if self.problem.spherical and in_hole.mean() < _FEW and np.ptp(points, axis=0).all():
            in_hole = r < _LONG_CHORD * inner - slack
        outside = in_hole | (r > outer + bulge + slack)
        geometry = self.problem.geometry
        lengths = geometry.scale_factors((r, *along))[1:]
        for coordinate, q, length in zip(geometry.transverse, along, lengths, strict=True):
            outside |= np.abs(q - coordinate.clip(q)) * length > slack
        return np.asarray(outside)

    def reach(self, points: Array) -> float:
        """Return the largest r among the points, as a share of the body's."""
        return float(self.place(points)[0].max() / self.problem.ends[1])

    def fills(self, points: Array) -> bool:
        """Tell whether the points lie in the body and reach across a good part of it."""
        return not self.outside(points).any() and self.reach(points) > _LEAST_REACH


def _likely_axes(problem: Problem, points: Array) -> list[str]:
    """Return the axes that solvers commonly use for such points, the most likely first."""
    planar = np.abs(points[:, 2]).max() <= 1e-12 * np.abs(points).max()
    if {"y", "azimuth"} & set(problem.geometry.names):  # x and y lie across the axis
        return ["z"]
    if not problem.power:  # a wall: the direction in which the points span its thickness
        spans = np.ptp(points, axis=0) / problem.ends[1]
        return sorted("xyz", key=lambda axis: abs(spans["xyz".index(axis)] - 1) > 1e-3)
    if problem.spherical:
        return ["y"] if planar else ["z"]
    around_axis = (points[:, :2].min(axis=0) < -1e-3 * problem.ends[1]).all()
    if planar and not around_axis:
        return ["y", "z", "x"]
    return ["z", "y", "x"]


def _refuse_other_units(frames: list[Frame], points: Array, where: str) -> None:
    """Name the unit of length in which the points would fill the body, if there is one."""
    for unit, size in _LENGTH_UNITS.items():
        if any(frame.fills(points * size) and frame.reach(points * size) > 0.5 for frame in frames):
            word = "millimetres" if unit == "mm" else unit
            raise InputError(f"{where}. They seem to be in {word}; pass --length-unit {unit}")
    if any(frame.fills(points * 1e3) for frame in frames):
        raise InputError(
            f"{where}. They seem to be in metres and read as millimetres; pass --length-unit m"
        )


def frame_for(problem: Problem, points: Array, axis: str | None) -> Frame:
    """Return the frame in which the points fill the body, or say what is amiss."""
    if axis == POLAR:
        axis = "y" if problem.spherical else "-z"
    elif axis == SPHERICAL:
        axis = "z"
    names = [checked_axis(axis)] if axis else _likely_axes(problem, points)
    frames = [Frame(problem, name) for name in names]
    for frame in frames:
        if frame.fills(points):
            return frame

    inner, outer = problem.ends
    r = frames[0].place(points)[0]
    where = (
        f"its points lie from r = {r.min():.6g} to {r.max():.6g} m, and the body from {inner:g} to "
        f"{outer:g} m"
    )
    _refuse_other_units(frames, points, where)
    outside = frames[0].outside(points)
    if not outside.any():  # a small patch near the centre
        return frames[0]
    for name in AXES:
        if Frame(problem, name).fills(points):
            raise InputError(
                f"its points lie outside the body with the axis along {frames[0].axis}, and "
                f"inside with it along {name}; pass --axis={name}"
            )
    first = ", ".join(f"{x:.6g}" for x in points[np.argmax(outside)])
    raise InputError(
        f"{outside.sum():,} of {len(points):,} points lie outside the body, the first at "
        f"({first}): {where}. Check the geometry, and that the origin is at the centre (of a "
        "wall: on the inner face; of a body with a height: at its bottom)"
    )
