"""The whole problem: a body, its layers and its conditions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from .arrays import Array, ArrayLike, Indices
from .checks import check, check_types
from .conditions import Boundary, Transient
from .data import Data
from .errors import InputError, NoSolutionError, bad_value
from .geometry import SHAPES, Geometry
from .input.validators import choice, positive, settle
from .layer import Layer
from .parts import STEFAN_BOLTZMANN, Face, Shell
from .smoothness.piecewise import inside, merged, spread


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Heat conduction in a layered sphere, hemisphere, cylinder or wall.

    ``layers`` run from the inside out, from ``inner_radius`` (m); 0 makes the body solid. In a
    wall, ``r`` is the distance from the inner face. ``theta`` is the angle from the +z pole.
    ``base`` is the flat face of a hemisphere. An absent face is insulated.
    """

    shape: str
    layers: Sequence[Layer]
    inner_radius: float = 0.0
    inner: Boundary | None = None
    outer: Boundary | None = None
    base: Boundary | None = None
    transient: Transient | None = None
    title: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        settle(self, "shape", choice("shape", self.shape, tuple(SHAPES)))
        settle(self, "inner_radius", positive("inner_radius", self.inner_radius, "m", or_zero=True))
        check_types(self)
        settle(self, "layers", tuple(self.layers))
        check(self)

    # Geometry

    @cached_property
    def geometry(self) -> Geometry:
        """The body's coordinates, sides and volume element."""
        return SHAPES[self.shape](*self.ends)

    @property
    def power(self) -> int:
        """The power of r in the area of a face: 0, 1 or 2."""
        return self.geometry.power

    @property
    def spherical(self) -> bool:
        return self.power == 2

    @property
    def solid(self) -> bool:
        return self.geometry.solid

    @property
    def theta_max(self) -> float:
        return math.pi / 2 if self.shape == "hemisphere" else math.pi

    @property
    def rate_unit(self) -> str:
        """The unit of a heat rate: W, W/m along a cylinder, or W/m2 of a wall."""
        return self.geometry.rate_unit

    def area(self, r: ArrayLike) -> Array:
        """Return the area of the surface at ``r``: per metre of cylinder, and 1 for a wall."""
        return self.geometry.area(r)

    @cached_property
    def radii(self) -> Array:
        """The radii of the faces and of every interface."""
        steps = [layer.thickness for layer in self.layers for _ in range(layer.repeat)]
        sums = (math.fsum([self.inner_radius, *steps[:i]]) for i in range(len(steps) + 1))
        # Rounded, so that 0.3 + 0.03 is the 0.33 that a user types.
        return np.array([float(f"{radius:.15g}") for radius in sums])

    @property
    def ends(self) -> tuple[float, float]:
        """The inner and the outer radius."""
        return float(self.radii[0]), float(self.radii[-1])

    def place(self, r: ArrayLike, theta: ArrayLike = 0.0) -> tuple[Array, Array]:
        """Check that points lie in the body, and return them with rounding error clipped off."""
        r, theta = np.asarray(r, dtype=float), np.asarray(theta, dtype=float)
        low, high = self.ends
        outside = ~((r >= low - 1e-12 * high) & (r <= high * (1 + 1e-12)))
        if outside.any():
            mend = f"lies outside the body, which runs from r = {low:g} to {high:g} m"
            raise bad_value("r", float(r[outside][0]), mend)
        outside = ~((theta >= -1e-12) & (theta <= self.theta_max + 1e-12))
        if outside.any():
            angle = float(theta[outside][0])
            raise InputError(
                f"theta = {math.degrees(angle):g} degrees ({angle:g} rad): lies outside the body, "
                f"which runs from 0 to {math.degrees(self.theta_max):g} degrees"
            )
        return r.clip(low, high), theta.clip(0, self.theta_max)

    def shell_at(self, r: ArrayLike) -> Indices:
        """Return the index in `shells` of each radius. An interface belongs to the inner side."""
        return np.searchsorted(self.radii[1:-1], r)

    def conductivity(self, r: Array, T: Array | None = None) -> tuple[Array, Array]:
        """Return k_radial and k_polar, in W/(m K), at the radii ``r``; without ``T``, for f = 1."""
        index = self.shell_at(r)
        k_radial, k_polar = np.array([(s.k_radial, s.k_polar) for s in self.shells]).T[:, index]
        if T is None:
            return k_radial, k_polar
        factor = np.ones(np.broadcast_shapes(np.shape(r), np.shape(T)))
        for law in {shell.law for shell in self.shells if not shell.law.constant}:
            own = np.array([shell.law == law for shell in self.shells])[index]
            factor = np.where(own, law(T), factor)
        return k_radial * factor, k_polar * factor

    # What solvers read

    @cached_property
    def shells(self) -> tuple[Shell, ...]:
        """The layers with repeats written out."""
        shells: list[Shell] = []
        laws = {law: law for law in (layer.law(self.origin) for layer in self.layers)}
        for number, layer in enumerate(self.layers, 1):
            for _ in range(layer.repeat):
                inner, outer = self.radii[len(shells) : len(shells) + 2]
                shells.append(
                    Shell(
                        f"layer {number}",
                        float(inner),
                        float(outer),
                        *layer.conductivity,
                        law=laws[layer.law(self.origin)],
                        capacity=(layer.density or 0.0) * (layer.specific_heat or 0.0),
                        constant_diffusivity=layer.constant_diffusivity,
                        generation=cast(Data, layer.generation),
                        contact_resistance=layer.contact_resistance,
                    )
                )
        return (*shells[:-1], replace(shells[-1], contact_resistance=0.0))

    @cached_property
    def boundaries(self) -> tuple[Face, ...]:
        """Every side of the body with its condition, a hemisphere's base among them."""
        return tuple(
            Face(side, **(getattr(self, side.name) or Boundary()).given)
            for side in self.geometry.sides
        )

    @cached_property
    def faces(self) -> tuple[Face, ...]:
        """The sides of constant r: the inner face, unless the body is solid, and the outer one."""
        return tuple(face for face in self.boundaries if face.side.axis == 0)

    @property
    def base_temperature(self) -> float | None:
        held = self.base.temperature if self.base else None
        return None if held is None else float(cast(float, held))

    @property
    def initial(self) -> Data:
        if self.transient is None:
            raise InputError("the case is steady; add a [transient] table with initial and times")
        return cast(Data, self.transient.initial)

    @property
    def times(self) -> tuple[float, ...]:
        """The times asked for; none in a steady problem."""
        return tuple(self.transient.times) if self.transient else ()

    @property
    def varies_in_time(self) -> bool:
        return any("t" in face.variables for face in self.faces)

    @cached_property
    def radial(self) -> bool:
        """Whether the field is the same at every angle."""
        varying = [face.variables for face in self.faces]
        varying += [self.initial.variables] if self.transient else []
        return self.base_temperature is None and not any("theta" in names for names in varying)

    @cached_property
    def floating(self) -> bool:
        """Whether nothing ties the body to a temperature: every face has only a flux."""
        theta, t = self.face_samples()
        return self.base_temperature is None and not any(
            face.held or face.conductance(1.0, theta, t).any() for face in self.faces
        )

    def at_times(self, times: Iterable[float]) -> "Problem":
        """Return the same transient problem with other times."""
        return replace(self, transient=Transient(self.initial, list(times)))

    def check_absolute(self, T: Array, slack: float) -> None:
        """Raise `NoSolutionError` if a face radiates, and T is more than ``slack`` below 0 K."""
        if T.min() < -slack and any(face.radiates for face in self.faces):
            raise NoSolutionError(
                "a face radiates, so T is in kelvin, and the body would have to reach "
                f"{T.min():.6g} K. More heat is drawn out than can come in; check the signs of "
                "flux and generation"
            )

    def steady(self) -> "Problem":
        """Return the problem that this one settles to, or say why there is none."""
        if self.varies_in_time:
            raise NoSolutionError("the face data vary with t, so there is no steady state")
        if self.floating:
            raise NoSolutionError(
                "every face has only a flux or is insulated, so there is no unique steady state: "
                "heat that does not balance accumulates for ever, and heat that does leaves the "
                "level of T open. Give one face a temperature, h or emissivity, or ask for a time"
            )
        return replace(self, transient=None) if self.transient else self

    @cached_property
    def origin(self) -> float:
        """A temperature typical of the problem. Solvers work with departures from it."""
        if self.base_temperature is not None:
            return self.base_temperature
        theta, t = self.face_samples()
        if self.transient:
            r = inside(self.radii[None], self.radii[:1], self.radii[-1:])
            return _middle(self.initial(r=r, theta=theta))
        given = [face.temperature for face in self.faces if face.temperature is not None]
        given = given or [face.ambient for face in self.faces if face.convects]
        radiating = [face for face in self.faces if face.radiates]
        levels = [_middle(data(theta=theta, t=t)) for data in given]
        if radiating and not any(face.held for face in self.faces):
            levels.append(self._radiating_level(radiating[-1], theta))
        return _middle(np.array(levels or [0.0]))

    def _radiating_level(self, face: Face, theta: Array) -> float:
        """Return about the temperature at which ``face`` would radiate all the heat put in."""
        heat = sum(float(f.flux(theta=theta, t=0).mean() * self.area(f.radius)) for f in self.faces)
        for layer, r in self.layer_samples():
            heat += float((cast(Data, layer.generation)(r=r) * self.area(r)).mean() * np.ptp(r))
        emission = STEFAN_BOLTZMANN * face.emissivity(theta=theta, t=0).mean()
        excess = max(float(heat), 0.0) / (max(emission, 1e-20) * self.area(face.radius))
        return float((face.surroundings(theta=theta, t=0).max() ** 4 + excess) ** 0.25)

    # Points at which to look at the data

    def face_samples(self) -> tuple[Array, Array]:
        """Return a column of angles and a row of times that touch every piece of the face data."""

        def along(variable: str, end: float, count: int, **fixed: float) -> Array:
            given = [data for face in self.faces for data in face.data]
            breaks = [data.breaks(variable, 0, end, **fixed) for data in given]
            edges = merged(np.concatenate(breaks), 0, end)
            pieces = spread(edges, np.array([0.5]))[:: len(edges) // 500 + 1]
            return np.append(np.linspace(0, end, count), pieces)

        end = max(self.times, default=0.0)
        t = along("t", end, 65, theta=1.0) if self.transient else np.zeros(1)
        return along("theta", self.theta_max, 91, t=end / 2)[:, None], t[None]

    def layer_samples(self) -> Iterator[tuple[Layer, Array]]:
        """Yield each layer with radii across it."""
        ends = self.radii[np.cumsum([0, *(layer.repeat for layer in self.layers)])]
        points = inside(spread(ends, np.linspace(0, 1, 33)), ends[:-1], ends[1:])
        return zip(self.layers, points, strict=True)


def _middle(values: Array) -> float:
    return float(values.min() + np.ptp(values) / 2)
