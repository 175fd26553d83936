"""Reading a problem's data, and their one-sided derivatives, at single points of the body."""

from collections.abc import Callable, Sequence

import numpy as np

from ..model import Problem
from ..parts import Face, Shell

type Point = tuple[float, ...]  # a value of each coordinate

BESIDE = 1e-9  # of a coordinate's range: the step off a break, to see one side of it
STEP = 1e-3  # of a layer's size: that of one-sided differences, which are then good to about 1e-8
AGREE = 1e-6  # terms that cancel to this share of their size count as balanced
_SLOPE = np.array([-25, 48, -36, 16, -3]) / 12  # the one-sided difference of fourth order


def moved(point: Point, axis: int, position: float) -> Point:
    """Return ``point`` with the coordinate ``axis`` at another ``position``."""
    return (*point[:axis], position, *point[axis + 1 :])


def unbalanced(*terms: float, noise: float = 0.0) -> bool:
    """Tell whether the sum of the ``terms`` is more than their own error, plus ``noise``."""
    return abs(sum(terms)) > AGREE * sum(abs(term) for term in terms) + noise


class Probe:
    """What holds at a point of a ``problem``.

    Args:
        problem: It has two or three coordinates.
        edges: Along each coordinate, the ends of the pieces on which all data are smooth.
    """

    def __init__(self, problem: Problem, edges: Sequence[Sequence[float]]) -> None:
        self._problem = problem
        self._geometry = problem.geometry
        self._edges = edges

    def at(self, point: Point) -> dict[str, float]:
        """Return the coordinates by name, as data take them."""
        return dict(zip(self._geometry.names, point, strict=True))

    def shell(self, point: Point) -> Shell:
        """Return the shell that holds the point."""
        return self._problem.shells[int(self._problem.shell_at(point[0]))]

    def k(self, axis: int, point: Point, T: float) -> float:
        """Return the conductivity along ``axis`` at ``T``, in W/(m K)."""
        material = self.shell(point).material
        return material.conductivities[axis] * float(material.k_factor(T, **self.at(point)))

    def scale(self, axis: int, point: Point) -> float:
        """Return the length in m of a unit step along ``axis``."""
        return float(self._geometry.scale_factors(tuple(np.asarray(q) for q in point))[axis])

    def volume(self, point: Point) -> float:
        """Return the volume element."""
        return float(self._geometry.volume_element(tuple(np.asarray(q) for q in point)))

    def beside(self, point: Point, axis: int, direction: int) -> Point:
        """Return the point just off ``point``, towards +1 or -1 along ``axis``."""
        c = self._geometry.coordinates[axis]
        position = point[axis] + direction * BESIDE * (c.high - c.low)
        if c.periodic:
            position %= c.high
        return moved(point, axis, position)

    def held(self, face: Face, t: float, point: Point) -> float:
        """Return the temperature of a held face at the time ``t``."""
        return float(face.drive(0.0, **self.at(point), t=t))

    def normal_slope(self, face: Face, t: float, T: float, point: Point) -> float:
        """Return the derivative of T across a free face, per unit of its coordinate."""
        axis = face.side.axis
        inflow = float(face.inflow(T, **self.at(point), t=t))
        return face.normal * inflow * self.scale(axis, point) / self.k(axis, point, T)

    def step(self, point: Point, axis: int) -> float:
        """Return a step along ``axis`` that is small against the piece in which ``point`` lies."""
        edges = self._edges[axis]
        piece = min(max(int(np.searchsorted(edges, point[axis])), 1), len(edges) - 1)
        return float(STEP * (edges[piece] - edges[piece - 1]))

    def slope(self, f: Callable[[Point], float], point: Point, axis: int, direction: int) -> float:
        """Return the derivative of ``f`` along ``axis``, from one side of ``point``."""
        step = direction * self.step(point, axis)
        values = np.array([f(moved(point, axis, point[axis] + i * step)) for i in range(5)])
        return float(_SLOPE @ (values - values[0]) / step)

    def levels(self, *faces: Face) -> list[float]:
        """Return two temperatures, because a break in h does not show where T is the ambient."""
        origin = self._problem.origin
        if any("T" in face.variables for face in faces):  # such data may have a narrow range
            return [origin, 1.01 * origin + 0.1]
        return [origin, 1.1 * origin + 1]
