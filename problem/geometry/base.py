"""What every shape of body provides, and the areas, volumes and gradients that follow from it.

A body is a box in orthogonal coordinates q_0, q_1, ..., of which q_0 = r runs across the layers.
Directions in which nothing varies, such as the length of a pipe, have no coordinate. The volume
element is a product,

    dV = extent * w_0(q_0) dq_0 * w_1(q_1) dq_1 * ...,

where ``extent`` measures the directions that are left out. A step dq_i has the length s_i dq_i,
with the scale factor s_i.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Array, ArrayLike
from ..errors import InputError, bad_value
from ..smoothness.piecewise import quadrature

type Place = tuple[Array, ...]
"""Points in a body: one array for each coordinate. The arrays broadcast against each other."""

# A point may miss the body by this share of a coordinate's size: some thousand roundings.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Coordinate:
    """One coordinate of a body.

    Attributes:
        name: Its name in expressions, in Python and on the command line.
        low: Its lowest value, in m or, for an angle, in radians.
        high: Its highest value.
        angular: Whether it is an angle. Users write and read angles in degrees.
        symbol: How it is printed, if not by its name.
        periodic: Whether it runs round a full turn, so that its two ends are one place.
        conductivity: The key of a layer that gives the conductivity along it.
    """

    name: str
    low: float
    high: float
    angular: bool = False
    symbol: str = ""
    periodic: bool = False
    conductivity: str = "k_radial"

    def __post_init__(self) -> None:
        object.__setattr__(self, "symbol", self.symbol or self.name)

    @property
    def key(self) -> str:
        """Its name in result files: "x" across a plate, and else its `name`."""
        return self.symbol if self.symbol.isascii() else self.name

    @property
    def feature_size(self) -> float:
        """The distance over which smooth data may change: its range, but at most one radian."""
        if self.angular:
            return min(1.0, self.high - self.low)
        return self.high - self.low

    def shown(self, values: ArrayLike) -> Array:
        """Return ``values`` as users read them: in m, or in degrees."""
        values = np.asarray(values, dtype=float)
        return np.degrees(values) if self.angular else values

    def clip(self, values: ArrayLike) -> Array:
        """Move values that lie beyond the body onto its ends."""
        return np.asarray(np.asarray(values, dtype=float).clip(self.low, self.high))

    def checked(self, values: ArrayLike) -> Array:
        """Return ``values`` with rounding error clipped off. Refuse any outside the body."""
        values = np.asarray(values, dtype=float)
        if self.periodic and np.isfinite(values).all():
            return np.where((values < self.low) | (values > self.high), values % self.high, values)
        slack = ROUNDING if self.angular else ROUNDING * self.high
        inside = (values >= self.low - slack) & (values <= self.high + slack)
        if inside.all():
            return self.clip(values)
        first = float(values[~inside][0])
        if self.angular:
            raise InputError(
                f"{self.name} = {math.degrees(first):g} degrees ({first:g} rad): lies outside the "
                f"body, which runs from {math.degrees(self.low):g} to "
                f"{math.degrees(self.high):g} degrees"
            )
        extent = f"{self.symbol} = {self.low:g} to {self.high:g} m"
        raise bad_value(self.symbol, first, f"lies outside the body, which runs from {extent}")


@dataclass(frozen=True)
class Side:
    """A surface of a body, on which one coordinate takes its lowest or its highest value.

    Attributes:
        name: The name of its table in a case file.
        axis: The index of that coordinate.
        position: Its value there.
        normal: +1 if the outward normal points towards higher values, and -1 otherwise.
    """

    name: str
    axis: int
    position: float
    normal: int


@dataclass(frozen=True)
class Geometry(ABC):
    """The shape of a body whose layers lie between r = ``inner`` and r = ``outer``, in m.

    Attributes:
        name: What users call the shape.
        power: The area of a surface of constant r grows as r to this power.
        extent: The measure of the directions that have no coordinate: 2 pi round an axis.
        rate_unit: The unit of a heat rate, which is per length or area of such directions.
    """

    inner: float
    outer: float

    name: ClassVar[str]
    power: ClassVar[int]
    extent: ClassVar[float]
    rate_unit: ClassVar[str]

    # What a shape defines. The defaults suit one whose only coordinate is r.

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """The coordinates, with the one across the layers first."""
        return (Coordinate("r", self.inner, self.outer),)

    @property
    def sides(self) -> tuple[Side, ...]:
        """The surfaces that take a boundary condition. An axis or a centre is none."""
        outer = Side("outer", 0, self.outer, +1)
        if self.solid:
            return (outer,)
        return Side("inner", 0, self.inner, -1), outer

    def weight(self, axis: int, q: Array) -> Array:
        """Return w_axis(q), that coordinate's factor in the volume element."""
        return q**self.power if axis == 0 else np.ones_like(q)

    def scale_factors(self, place: Place) -> Place:
        """Return, for each coordinate, the length in m of a unit step in it."""
        return (np.ones_like(place[0]),)

    @abstractmethod
    def to_cartesian(self, place: Place) -> Array:
        """Return (x, y, z) in m along a last axis.

        z is the body's axis: towards theta = 0, along a cylinder, through a wall, or out of a
        plate's plane. A body that is symmetric about it is drawn in the half-plane y = 0, x >= 0.
        A plate, and a cylinder with an azimuth, lie in the plane z = 0.
        """

    @abstractmethod
    def from_cartesian(self, points: Array) -> Place:
        """Return the coordinates of ``points``, whose last axis is (x, y, z), anywhere in space."""

    # What follows

    @cached_property
    def dimension(self) -> int:
        """The number of coordinates."""
        return len(self.coordinates)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        return tuple(coordinate.name for coordinate in self.coordinates)

    @cached_property
    def transverse(self) -> tuple[Coordinate, ...]:
        """The coordinates that run along the layers."""
        return self.coordinates[1:]

    @property
    def solid(self) -> bool:
        """Whether the first layer closes on a centre or an axis, and so has no inner face."""
        return self.inner == 0 and self.power > 0

    @property
    def revolved(self) -> bool:
        """Whether its coordinates span a half-plane that is turned about the z axis."""
        return self.dimension == 2 and self.extent == 2 * math.pi

    def coordinate(self, name: str) -> Coordinate | None:
        """Return the coordinate of that name, if the body has one."""
        return next((own for own in self.coordinates if own.name == name), None)

    def side(self, name: str) -> Side | None:
        """Return the side of that name, if the body has one."""
        return next((own for own in self.sides if own.name == name), None)

    def named(self, place: Sequence[Array]) -> dict[str, Array]:
        """Return ``place`` as keyword arguments, for given data or for a solution."""
        return dict(zip(self.names, place, strict=True))

    def in_words(self, place: Sequence[float]) -> str:
        """Return one point as users read it: "r = 0.3 m, θ = 40°"."""
        parts = []
        for coordinate, value in zip(self.coordinates, place, strict=True):
            if coordinate.angular:
                parts.append(f"{coordinate.symbol} = {math.degrees(value):.6g}°")
            else:
                parts.append(f"{coordinate.symbol} = {value:.6g} m")
        return ", ".join(parts)

    def clip(self, place: Place) -> Place:
        """Move points that lie outside the body onto its surface."""
        return tuple(c.clip(q) for c, q in zip(self.coordinates, place, strict=True))

    def volume_element(self, place: Place) -> Array:
        """Return dV / (dq_0 dq_1 ...) = extent * w_0 * w_1 * ..."""
        element = np.asarray(self.extent)
        for axis, q in enumerate(place):
            element = element * self.weight(axis, q)
        return element

    def area_element(self, axis: int, place: Place) -> Array:
        """Return dA per step in the other coordinates, on a surface of constant q_axis."""
        return self.volume_element(place) / self.scale_factors(place)[axis]

    def area(self, r: ArrayLike) -> Array:
        """Return the area of the whole surface at ``r``: per metre of a cylinder, 1 for a wall."""
        return np.asarray(
            self.extent * self.transverse_measure * self.weight(0, np.asarray(r, dtype=float))
        )

    def side_area(self, side: Side) -> float:
        """Return the area of a side, in the measure of `area`."""
        if side.axis == 0:
            return float(self.area(side.position))
        r, steps = quadrature(np.array([self.inner, self.outer]), 2)  # exact: dA is linear in r
        area = float((self.area_element(side.axis, (r, np.asarray(side.position))) * steps).sum())
        return area * math.prod(c.high - c.low for c in self.coordinates[2:])

    def within(self, low: float, high: float) -> tuple[Coordinate, ...]:
        """Return the coordinates of the part of the body from r = ``low`` to ``high``."""
        return replace(self.coordinates[0], low=low, high=high), *self.transverse

    def on(self, side: Side) -> tuple[Coordinate, ...]:
        """Return the coordinates of a side. The one that is constant there has a range of zero."""
        coordinates = list(self.coordinates)
        fixed = coordinates[side.axis]
        coordinates[side.axis] = replace(fixed, low=side.position, high=side.position)
        return tuple(coordinates)

    @property
    def transverse_measure(self) -> float:
        """The integral of w_1 w_2 ... over the transverse coordinates; 1 if there are none."""
        return 1.0

    def gradient(self, place: Place, derivatives: Sequence[Array]) -> Place:
        """Return the components (dT/dq_i) / s_i of a gradient, from the ``derivatives`` dT/dq_i."""
        factors = self.scale_factors(place)
        return tuple(slope / s for slope, s in zip(derivatives, factors, strict=True))

    def quadrature(self, edges: Sequence[Array], count: int) -> tuple[Place, Array]:
        """Return a Gauss rule for the volume, with ``count`` points a panel in each coordinate.

        ``edges`` holds the ends of the panels along each coordinate. The points form an open grid,
        with one array axis for each coordinate; the weights, in m3, fill that grid.
        """
        rules = [quadrature(own, count) for own in edges]
        place = np.ix_(*(points for points, _ in rules))
        weights = self.volume_element(place)
        for steps in np.ix_(*(steps for _, steps in rules)):
            weights = weights * steps
        return place, weights


def plane_points(x: Array, y: Array) -> Array:
    """Return the Cartesian points at ``x`` and ``y`` in the plane z = 0."""
    x, y = np.broadcast_arrays(x, y)
    return np.stack([x, y, np.zeros_like(x)], axis=-1)


def meridian_points(distance: Array, height: Array) -> Array:
    """Return the Cartesian points at a ``distance`` from the z axis and a ``height`` along it."""
    distance, height = np.broadcast_arrays(distance, height)
    return np.stack([distance, np.zeros_like(distance), height], axis=-1)
