"""The whole problem: a body, its layers and its conditions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import cast

import numpy as np

from . import checks, level
from .arrays import Array, ArrayLike, Indices
from .body import data_in, geometry_of, suited
from .conditions import Boundary, Exact, Transient
from .data import Data, pinned
from .errors import InputError, NoSolutionError, bad_value, within
from .geometry import SHAPES, Coordinate, Geometry, Place
from .geometry.sphere import polar_angle
from .input.expression import Expression
from .input.keys import UNITS
from .input.validators import choice, positive, settle, settle_given
from .law import Law
from .layer import Layer, data_of, material_of, source_of
from .parts import Face, Shell, Source
from .points import locate
from .samples import Grid, data_grid, layer_ends, layer_radii
from .smoothness.piecewise import inside

# The fields of a problem that hold a `Boundary`.
SIDES = ("inner", "outer", "base", "bottom", "top", "start", "end")


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Heat conduction in a layered body.

    In each layer, rho c dT/dt = div(k grad T) + generation, with a k along each coordinate. The
    flux is continuous between layers, and T drops there by the contact resistance times the flux.

    ``r`` runs across the layers; in a wall it is the distance from the inner face. ``theta`` is the
    angle from the +z pole. A wall or a cylinder may have a second coordinate: ``y`` or ``z`` with
    a ``height``; or ``azimuth``, in a ``sector`` or when a cylinder's data use it. A sphere or a
    hemisphere whose data use ``azimuth`` has three coordinates. An absent face is insulated.

    Args:
        shape: "sphere", "hemisphere", "cylinder" or "wall".
        layers: From the inside out.
        inner_radius: Where the first layer starts, in m. 0 makes the body solid; a wall has none.
        height: In m. It makes a wall a plate in x and y, and gives a cylinder two ends.
        sector: In degrees. It cuts a long cylinder down to the azimuths from 0 to this.
        inner: The condition on the inner face.
        outer: The condition on the outer face.
        base: The condition on a hemisphere's flat face.
        bottom: The condition at y = 0 or z = 0.
        top: The condition at the ``height``.
        start: The condition on a sector's face at azimuth 0.
        end: The condition on its other flat face.
        transient: The initial temperature and the times. Without it, the problem is steady.
        exact: A closed form of the field, if one is known.
        title: Heads the reports.
    """

    shape: str
    layers: Sequence[Layer]
    inner_radius: float = 0.0
    height: float | None = None
    sector: float | None = None
    inner: Boundary | None = None
    outer: Boundary | None = None
    base: Boundary | None = None
    bottom: Boundary | None = None
    top: Boundary | None = None
    start: Boundary | None = None
    end: Boundary | None = None
    transient: Transient | None = None
    exact: Exact | None = None
    title: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        settle(self, "shape", choice("shape", self.shape, tuple(SHAPES)))
        start = positive("inner_radius", self.inner_radius, UNITS["inner_radius"], or_zero=True)
        settle(self, "inner_radius", start)
        settle_given(self, positive, "height", "sector")
        if self.sector is not None and self.sector > 360:
            raise bad_value("sector", self.sector, "is in degrees, and must not be above 360")
        checks.check_types(self.layers, self._conditions, self.transient, self.exact, self.title)
        checks.check_layer_count(self.layers)
        suit = partial(suited, shape=self.shape, sizes=self._sizes, end=max(self.times, default=0))
        settle(self, "layers", tuple(suit(layer) for layer in self.layers))
        for name in (*SIDES, "transient"):
            if (part := getattr(self, name)) is not None:
                settle(self, name, suit(part))
        checks.check_layers(self.geometry, self.layers, self.transient)
        checks.check_sides(self.geometry, self._conditions)
        checks.check_data(self.geometry, self._conditions, self.layers, self.radii, self.transient)
        checks.check_exact(self.geometry, self.closed_forms, self.transient)

    @cached_property
    def closed_forms(self) -> tuple[Expression, ...]:
        """The `exact` field in each of the `shells`; none if it is not given."""
        if self.exact is None:
            return ()
        with within("[exact]"):
            fields = zip(self.layers, self.exact.by_layer(len(self.layers)), strict=True)
        return tuple(own for layer, own in fields for _ in range(layer.repeat))

    @property
    def _conditions(self) -> checks.Conditions:
        return {side: getattr(self, side) for side in SIDES}

    @property
    def _sizes(self) -> dict[str, float]:
        sizes = {"height": self.height, "sector": self.sector}
        return {key: value for key, value in sizes.items() if value is not None}

    # The body

    @cached_property
    def radii(self) -> Array:
        """The radii of the faces and of every interface, in m."""
        steps = [layer.thickness for layer in self.layers for _ in range(layer.repeat)]
        sums = (math.fsum([self.inner_radius, *steps[:i]]) for i in range(len(steps) + 1))
        # Rounded, so that 0.3 + 0.03 is the 0.33 that a user types.
        return np.array([float(f"{radius:.15g}") for radius in sums])

    @property
    def ends(self) -> tuple[float, float]:
        """The inner and the outer radius, in m."""
        return float(self.radii[0]), float(self.radii[-1])

    @cached_property
    def geometry(self) -> Geometry:
        """The body's coordinates, sides and volume element."""
        parts = [*self.layers, *self._conditions.values(), self.transient]
        given = [data for part in parts if part for data in data_in(part).values()]
        return geometry_of(self.shape, self.ends, self._sizes, [*given, *self.closed_forms])

    @cached_property
    def _theta(self) -> Coordinate:
        """The polar angle. A body that has none accepts any, and is the same at all of them."""
        return self.geometry.coordinate("theta") or polar_angle(math.pi)

    @property
    def power(self) -> int:
        """The power of r in the area of a face: 0, 1 or 2."""
        return self.geometry.power

    @cached_property
    def spherical(self) -> bool:
        """Whether the body has a polar angle."""
        return "theta" in self.geometry.names

    @property
    def solid(self) -> bool:
        """Whether the body closes on a centre or an axis, and so has no inner face."""
        return self.geometry.solid

    @property
    def theta_max(self) -> float:
        """The largest polar angle, in radians."""
        return self._theta.high

    @property
    def rate_unit(self) -> str:
        """The unit of a heat rate: W, W/m along a long cylinder or a plate, or W/m2 of a wall."""
        return self.geometry.rate_unit

    def area(self, r: ArrayLike) -> Array:
        """Return the surface's area in m2 at ``r`` (m): per metre of cylinder, 1 for a wall."""
        return self.geometry.area(r)

    def place(self, r: ArrayLike, theta: ArrayLike = 0.0) -> tuple[Array, Array]:
        """Return ``r`` (m) and ``theta`` (radians) within the body. Refuse any clearly outside."""
        return self.geometry.coordinates[0].checked(r), self._theta.checked(theta)

    def locate(
        self, r: ArrayLike | None = None, theta: ArrayLike = 0.0, **named: ArrayLike
    ) -> Place:
        """Turn the arguments of a `Solution`'s methods into one checked array for each coordinate.

        The arrays broadcast to the shape that the result must have. Rounding is clipped off, an
        azimuth all round is wrapped into 0 to 2 pi, and a point clearly outside is refused.

        Args:
            r: The position across the layers, in m.
            theta: The polar angle in radians. A plain wall or cylinder accepts and ignores it.
            named: ``y``, ``z`` (m) or ``azimuth`` (radians), which a field that varies with it
                needs; and in a wall ``x`` for ``r``. Any cylinder or sphere accepts an azimuth.
        """
        return locate(self.geometry, self.radial, r, theta, named)

    # What solvers read

    @cached_property
    def placed_layers(self) -> tuple[tuple[Layer, tuple[Coordinate, ...]], ...]:
        """Each layer as it was stated, with the ranges of the coordinates in all its repeats."""
        ends = pairwise(layer_ends(self.layers, self.radii).tolist())
        return tuple(zip(self.layers, (self.geometry.within(*own) for own in ends), strict=True))

    @cached_property
    def shells(self) -> tuple[Shell, ...]:
        """The layers in their places, with repeats written out."""
        shells: list[Shell] = []
        shared: dict[Law, Law] = {}
        for number, (layer, coordinates) in enumerate(self.placed_layers, 1):
            material = material_of(layer, coordinates, self.origin, shared)
            source = source_of(layer)
            name = f"layer {number}"
            for _ in range(layer.repeat):
                inner, outer = self.radii[len(shells) : len(shells) + 2].tolist()
                shells.append(Shell(name, inner, outer, material, source, layer.contact_resistance))
        shells[-1] = replace(shells[-1], contact_resistance=0.0)
        return tuple(shells)

    def shell_at(self, r: ArrayLike) -> Indices:
        """Return the index in `shells` of each ``r`` (m). An interface belongs to the inner one."""
        return np.searchsorted(self.radii[1:-1], r)

    def conductivity(self, r: Array, T: Array | None = None, **along: Array) -> tuple[Array, Array]:
        """Return k across and along the layers, at ``r`` (m) and ``T`` (K), or else for f = 1.

        They are k_radial and the `Material.k_transverse`, in W/(m K).
        A graded layer needs the other coordinates too, by name.
        """
        across, along_layers, *_ = self._conductivities(r, T, along)
        return across, along_layers

    def conductivities(self, place: Place, T: Array | None = None) -> tuple[Array, ...]:
        """Return k along each coordinate in W/(m K), at ``T`` (K), or else for f = 1.

        ``place`` is as `locate` returns it. A body that has only r gets k_polar as a second.
        """
        along = dict(zip(self.geometry.names[1:], place[1:], strict=False))
        return self._conductivities(place[0], T, along)

    def _conductivities(
        self, r: Array, T: Array | None, along: dict[str, Array]
    ) -> tuple[Array, ...]:
        """Return k across and along the layers. ``along`` holds the other coordinates by name."""
        index = self.shell_at(r)
        by_shell = [
            (shell.k_radial, shell.k_transverse, *shell.material.conductivities[2:])
            for shell in self.shells
        ]
        plain = tuple(own[index] for own in np.array(by_shell).T)
        if T is None:
            return plain
        factor = np.ones(np.broadcast_shapes(np.shape(r), np.shape(T)))
        factors = [shell.material.k_factor for shell in self.shells]
        for own in {own for own in factors if own.variables}:
            follows = np.array([other == own for other in factors])[index]
            factor = np.where(follows, own(T, r=r, **along), factor)
        return tuple(k * factor for k in plain)

    @cached_property
    def boundaries(self) -> tuple[Face, ...]:
        """Every side of the body with its condition: the `faces`, and then any others."""
        faces = []
        for side in self.geometry.sides:
            given = (getattr(self, side.name) or Boundary()).given
            constant = self.geometry.names[side.axis]
            on_face = {key: pinned(data, constant, side.position) for key, data in given.items()}
            faces.append(Face(side, **on_face))
        return tuple(faces)

    @cached_property
    def faces(self) -> tuple[Face, ...]:
        """The sides of constant r: the inner face, unless the body is solid, and the outer one."""
        return tuple(face for face in self.boundaries if face.side.axis == 0)

    @cached_property
    def base_temperature(self) -> float | None:
        """The temperature of a hemisphere's base, in K, if that is held at a constant one."""
        return self._side_temperature if self.spherical else None

    @cached_property
    def _side_temperature(self) -> float | None:
        """That of the first side across the layers which is held at a constant temperature."""
        held = (face.temperature for face in self.boundaries if face.side.axis > 0)
        constant = (data for data in held if data is not None and not data.variables)
        return next((float(data()) for data in constant), None)

    @property
    def initial(self) -> Data:
        """The temperature at t = 0, in K, as a function of the coordinates by keyword."""
        if self.transient is None:
            raise InputError("the case is steady; add a [transient] table with initial and times")
        return cast(Data, self.transient.initial)

    @property
    def times(self) -> tuple[float, ...]:
        """The times asked for, in s; none in a steady problem."""
        return tuple(self.transient.times) if self.transient else ()

    @cached_property
    def varies_in_time(self) -> bool:
        """Whether the condition on any side, or the generation in any layer, depends on t."""
        parts: list[Face | Source] = [*self.boundaries, *self._sources]
        return any("t" in part.variables for part in parts)

    @property
    def _sources(self) -> list[Source]:
        return [source_of(layer) for layer in self.layers]

    @cached_property
    def radial(self) -> bool:
        """Whether the field depends on no coordinate but r."""
        if any(face.side.axis > 0 and not face.insulated for face in self.boundaries):
            return False
        given = [data for face in self.faces for data in face.data]
        given += [data for layer in self.layers for data in data_of(layer).values()]
        given += self.closed_forms
        if self.transient:
            given.append(self.initial)
        transverse = {coordinate.name for coordinate in self.geometry.transverse}
        return not any(data.variables & transverse for data in given)

    @cached_property
    def floating(self) -> bool:
        """Whether nothing ties the body to a temperature.

        Every side then has only a flux, and neither that nor any generation falls as T rises.
        """
        if any(face.held for face in self.boundaries):
            return False
        return not level.tied_down(*self._sampled)

    def check_absolute(self, T: Array, slack: float) -> None:
        """Raise `NoSolutionError` if a face radiates, and ``T`` is over ``slack`` K below 0 K."""
        if T.min() < -slack and any(face.radiates for face in self.boundaries):
            raise NoSolutionError(
                "a face radiates, so T is in kelvin, and the body would have to reach "
                f"{T.min():.6g} K. More heat is drawn out than can come in; check the signs of "
                "flux and generation"
            )

    # Related problems

    def at_times(self, times: Iterable[float]) -> "Problem":
        """Return the same transient problem with other ``times`` (s)."""
        return replace(self, transient=Transient(self.initial, list(times)))

    def steady(self) -> "Problem":
        """Return the problem that this one settles to, or say why there is none."""
        if self.varies_in_time:
            raise NoSolutionError(f"{self._what_varies()} with t, so there is no steady state")
        if self.floating and "T" in level.variables(*self._sampled):
            raise NoSolutionError(
                "there is no stable steady state: every face has only a flux or is insulated, and "
                "the heat put in never falls as T rises, so the temperature runs away. Give one "
                "face a temperature, h or emissivity, or ask for a time"
            )
        if self.floating:
            raise NoSolutionError(
                "every face has only a flux or is insulated, so there is no unique steady state: "
                "heat that does not balance accumulates for ever, and heat that does leaves the "
                "level of T open. Give one face a temperature, h or emissivity, or ask for a time"
            )
        return replace(self, transient=None, exact=None) if self.transient else self

    def _what_varies(self) -> str:
        if any("t" in face.variables for face in self.boundaries):
            return "the face data vary"
        return "the generation varies"

    # The size of the data

    @cached_property
    def origin(self) -> float:
        """The reference temperature, in K: one typical of the problem.

        Solvers work with departures from it. It is that of the first side across the layers, such
        as a base, that is held at a constant; or else the middle of the initial temperatures, of
        the held ones, or of those that the body exchanges heat with.
        """
        if self._side_temperature is not None:
            return self._side_temperature
        if self.transient is None:
            held = [(face, self.face_grid(face)) for face in self.boundaries if face.held]
            if held:
                return level.held_level(held)
            return level.steady_level(self.geometry, *self._sampled)
        if not self.initial.variables:
            return float(self.initial())
        grid = data_grid([self.initial], self.geometry.coordinates, 0.0)
        r = inside(self.radii[None], self.radii[:1], self.radii[-1:])
        return level.middle(self.initial(**grid | {"r": r.reshape(-1, *grid["r"].shape[1:])}))

    @cached_property
    def _sampled(self) -> tuple[level.Faces, level.Sources]:
        """The faces and the sources, each with points and times that show its data."""
        end = max(self.times, default=0.0)
        faces = [(face, self.face_grid(face)) for face in self.boundaries]
        sources = [
            (source, data_grid([source.generation], coordinates, end))
            for source, (_, coordinates) in zip(self._sources, self.placed_layers, strict=True)
            if source.active
        ]
        return faces, sources

    def face_grid(self, face: Face) -> Grid:
        """Return points and times that show all of a face's data, as ``face.h(**grid)``."""
        return data_grid(face.data, self.geometry.on(face.side), max(self.times, default=0.0))

    def face_samples(self) -> tuple[Array, Array]:
        """Return a column of angles (radians) and a row of times (s) that show the face data."""
        given = [data for face in self.faces for data in face.data]
        grid = data_grid(given, [self._theta], max(self.times, default=0.0))
        return grid["theta"], grid["t"]

    def layer_samples(self) -> Iterator[tuple[Layer, Array]]:
        """Yield each layer with radii (m) across it."""
        return zip(self.layers, layer_radii(self.layers, self.radii), strict=True)
