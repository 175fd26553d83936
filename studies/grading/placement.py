"""Setting another solver's points into the body, and naming the slip where they do not fit."""

from dataclasses import dataclass

import numpy as np

from ...problem import InputError, Problem
from ...problem.arrays import Array, Mask
from ...problem.input.validators import choice

AXES = ("x", "y", "z", "-x", "-y", "-z")
_LENGTH_UNITS = {"mm": 1e-3, "cm": 1e-2, "inch": 0.0254, "ft": 0.3048, "um": 1e-6}


@dataclass(frozen=True)
class Frame:
    """``axis`` points to theta = 0, along a cylinder, or through a wall."""

    problem: Problem
    axis: str

    def split(self, points: Array) -> tuple[Array, Array]:
        """Return the distance from the axis, and the height along it."""
        along = "xyz".index(self.axis[-1])
        height = points[..., along] * (-1 if self.axis[0] == "-" else 1)
        return np.hypot(points[..., along - 1], points[..., along - 2]), height

    def polar(self, points: Array) -> tuple[Array, Array]:
        rho, z = self.split(points)
        if self.problem.spherical:
            return np.hypot(rho, z), np.arctan2(rho, z + 0.0)
        return (rho if self.problem.power else z), np.zeros_like(z)

    def outside(self, points: Array) -> Mask:
        """Mark the points that neither rounding nor a straight side can have moved off the body."""
        problem, (r, _) = self.problem, self.polar(points)
        a, b = problem.ends
        slack = 1e-3 * (b - a) + 1e-5 * b
        outside = (r < a * 0.92 - slack) | (r > b + slack + 1e-3 * b * (problem.power > 0))
        if problem.shape == "hemisphere":
            outside |= self.split(points)[1] < -slack
        return np.asarray(outside)

    def fills(self, points: Array) -> bool:
        """Tell whether the points lie in the body and reach across a good part of it."""
        reach = self.polar(points)[0].max()
        return not self.outside(points).any() and bool(reach > 0.15 * self.problem.radii[-1])


def _likely_axes(problem: Problem, points: Array) -> list[str]:
    flat = np.abs(points).max(axis=0) <= 1e-12 * np.abs(points).max()
    if problem.shape == "wall":
        spans = np.ptp(points, axis=0) / problem.radii[-1]
        return sorted("xyz", key=lambda axis: abs(spans["xyz".index(axis)] - 1) > 1e-3)
    if problem.spherical:
        return ["y" if flat[2] else "z"]
    disc = (points[:, :2].min(axis=0) < -1e-3 * problem.ends[1]).all()  # a section across the axis
    return ["y", "z", "x"] if flat[2] and not disc else ["z", "y", "x"]


def frame_for(problem: Problem, points: Array, axis: str | None) -> Frame:
    """Return the frame in which the points fill the body, or say what is amiss."""
    names = [choice("axis", axis, AXES)] if axis else _likely_axes(problem, points)
    frames = [Frame(problem, name) for name in names]
    for frame in frames:
        if frame.fills(points):
            return frame
    (a, b), r = problem.ends, frames[0].polar(points)[0]
    outside = frames[0].outside(points)
    where = (
        f"its points lie from r = {r.min():.6g} to {r.max():.6g} m, and the body from {a:g} to "
        f"{b:g} m"
    )
    for unit, size in _LENGTH_UNITS.items():
        if any(
            f.fills(points * size) and f.polar(points * size)[0].max() > 0.5 * b for f in frames
        ):
            word = "millimetres" if unit == "mm" else unit
            raise InputError(f"{where}. They seem to be in {word}; pass --length-unit {unit}")
    if any(frame.fills(points * 1e3) for frame in frames):
        raise InputError(
            f"{where}. They seem to be in metres and read as millimetres; pass --length-unit m"
        )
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
        "wall: on the inner face)"
    )
