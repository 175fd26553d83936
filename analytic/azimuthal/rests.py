"""What `System` leaves out: films and gains that are not uniform, radiation, and unlike k(T).

Each acts on a region, which is a face, an interface or a shell. Its rest is the true heat that
enters there less what `System` gives it; at an interface, the step in u.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array, ArrayLike
from ...problem.data import Data
from ...problem.parts import Face
from .body import steepness, to_temperature
from .loads import Projector
from .system import Load

type Linearised = Callable[[Array, Load], None]  # adds the change of the rest, for a change of y


@dataclass(frozen=True, eq=False)
class _Sampled(Data):
    """Data that have been sampled on a region's grid once and for all."""

    values: Array
    variables = frozenset[str]()
    source = "its samples"

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return self.values


class Region(ABC):
    """A region. Its values y of u have the axes (wave, row, node)."""

    def __init__(self, projector: Projector, rows: list[int], shapes: Array) -> None:
        self.rows = rows  # its radial nodes
        self._ring = projector.ring
        self._shapes = shapes

    def on_grid(self, y: Array) -> Array:
        """Return u by (row, point along the region, azimuth)."""
        return np.asarray(self._shapes @ y.transpose(1, 2, 0) @ self._ring.waves.T)

    def _projected(self, values: Array, matrix: Array) -> Array:
        """Return by (wave, node) what ``matrix`` makes of samples by (point, azimuth)."""
        return np.asarray((values @ self._ring.analysis).T @ matrix)

    def trace(self, u: Array, rows: list[int]) -> Array:
        """Return its y, from u at the radial nodes ``rows``."""
        return u[:, np.searchsorted(rows, self.rows)]

    @abstractmethod
    def add_rest(self, y: Array, load: Load) -> Linearised:
        """Add its rest to the ``load``, and return the derivative of that."""


class FaceRegion(Region):
    """The part of a face that touches one shell, at the time ``t``.

    Attributes:
        face: That face.
        areas: Of the points, for a mean over the azimuth, and per radian of that.
        uniform_film: The h that `System` gives it, by point.
    """

    def __init__(self, projector: Projector, face: Face, shell: int, t: float) -> None:
        forms = projector.forms
        self._body = forms.space.body
        self._law = self._body.shells[shell].law
        self._on_base = face.side.axis == 1
        nodes = range(forms.space.radial.size)[forms.space.shell_nodes[shell]]
        if self._on_base:
            rule = projector.shell_rule(shell)
            rings = {"r": rule.points, "theta": np.full(1, face.side.position)}
            self.areas = rule.points * rule.steps
            self._film_shape = self._body.conductivity(1, rule.points) / rule.points
            rows = list(nodes)
        else:
            rule = forms.polar
            rings = {"r": np.full(1, face.radius), "theta": rule.points}
            self.areas = face.radius**2 * forms.areas
            self._film_shape = np.ones(len(rule.points))
            rows = [nodes[face.end]]
        super().__init__(projector, rows, rule.shapes)
        self._at = {name: q[:, None] for name, q in rings.items()}
        self._at |= {"azimuth": self._ring.azimuths, "t": np.array(t)}

        # Only the change of the inflow from the reference temperature is wanted here. Of the data
        # that do not depend on T, it has only h and the emissivity.
        sampled = {
            key: _Sampled(self._ring.sample(getattr(face, key), rings | {"t": t}))
            for key in ("h", "emissivity")
            if "azimuth" in getattr(face, key).variables and "T" not in getattr(face, key).variables
        }
        self.face = face
        self._sampled = replace(face, **sampled)  # type: ignore[arg-type]
        self._inflow_at_origin = self._sampled.inflow(self._body.problem.origin, **self._at)
        self.uniform_film = np.zeros((len(self.areas), 1))

    def totals(self) -> tuple[float, float]:
        """Return the integrals of the true film and of a unit uniform one, to compare them."""
        film = self._sampled.conductance(self._body.problem.origin, **self._at)
        mean = np.broadcast_to(film, (len(self.areas), len(self._ring.shares))) @ self._ring.shares
        return float(self.areas @ mean), float(self.areas @ self._film_shape)

    def set_film(self, film: float) -> None:
        self.uniform_film = film * self._film_shape[:, None]

    def trace(self, u: Array, rows: list[int]) -> Array:
        own = super().trace(u, rows)
        return own[:, None, :, -1] if self._on_base else own

    def _temperature(self, y: Array) -> Array:
        return to_temperature(self._law, self.on_grid(y)[0])

    def _added_inflow(self, T: Array) -> Array:
        return self._sampled.inflow(T, **self._at) - self._inflow_at_origin

    def added_rate(self, y: Array) -> float:
        """Return the heat that enters beyond the face's driver, per radian of the azimuth."""
        return float(self.areas @ self._added_inflow(self._temperature(y)) @ self._ring.shares)

    def _add(self, flux: Array, load: Load) -> None:
        heat = self._projected(flux, self.areas[:, None] * self._shapes)
        if self._on_base:
            load.heat[:, self.rows, -1] += heat
        else:
            load.heat[:, self.rows[0]] += heat

    def add_rest(self, y: Array, load: Load) -> Linearised:
        u = self.on_grid(y)[0]
        T = to_temperature(self._law, u)
        self._add(self._added_inflow(T) + self.uniform_film * u, load)
        film = self._sampled.conductance(T, **self._at) * steepness(self._law, T)
        excess = self.uniform_film - film
        return lambda change, load: self._add(excess * self.on_grid(change)[0], load)

    def check(self, y: Array, slack: float) -> None:
        """Refuse a field that takes the face's data out of range, or may not be stable."""
        T = self._temperature(y)
        self.face.check(T, slack, "", **self._at)
        if "T" in self.face.variables:
            nearby = [self.face.conductance(T + shift, **self._at) for shift in (-slack, slack)]
            if np.maximum(*nearby).min() < 0:
                raise InputError(
                    f"[{self.face.name}]: the face takes in more heat as it gets warmer, which "
                    "is not supported where the data vary with the azimuth"
                )


class InterfaceRegion(Region):
    """The interface on the outside of the shell ``index``."""

    def __init__(self, projector: Projector, index: int) -> None:
        forms = projector.forms
        outer = forms.space.shell_nodes[index].stop
        super().__init__(projector, [outer - 1, outer], forms.polar.shapes)
        self._index = index
        self._laws = [shell.law for shell in forms.space.body.shells[index : index + 2]]
        self._fit = forms.polar_fit

    def _add(self, on_both_sides: Array, load: Load) -> None:
        inner, outer = on_both_sides
        load.steps[:, self._index] += self._projected(inner - outer, self._fit)

    def add_rest(self, y: Array, load: Load) -> Linearised:
        u = self.on_grid(y)
        T = np.array([to_temperature(law, own) for law, own in zip(self._laws, u, strict=True)])
        self._add(T - self._laws[0].origin - u, load)
        slopes = np.array([steepness(law, own) for law, own in zip(self._laws, T, strict=True)]) - 1
        return lambda change, load: self._add(slopes * self.on_grid(change), load)


class ShellRegion(Region):
    """A shell whose gain varies with the angles, at the time ``t``."""

    def __init__(self, projector: Projector, index: int, t: float) -> None:
        forms = projector.forms
        body = forms.space.body
        nodes = range(forms.space.radial.size)[forms.space.shell_nodes[index]]
        super().__init__(projector, list(nodes), forms.polar.shapes)
        self._radial = projector.shell_rule(index)
        self._areas = forms.areas
        r = self._radial.points
        self._volumes = r**2 * self._radial.steps

        source = body.shells[index].source
        self._gain = partial(source.slope, body.problem.origin)
        radii = r if "r" in source.slope_variables else r[:1]
        self._rings = {"r": radii[:, None], "theta": forms.polar.points, "t": np.array(t)}
        self._mean_gain = body.gain(r, t)
        self._excess = self._ring.sample(self._gain, self._rings) - self._mean_gain[:, None, None]

    def most_excess(self) -> Array:
        """Return, at each point of its radial rule, the most by which the gain tops `Body.gain`."""
        at = {name: q[..., None] for name, q in self._rings.items()}
        gain = self._gain(**at, azimuth=self._ring.azimuths)
        return np.asarray(gain.max(axis=(1, 2)) - self._mean_gain)

    def _heat(self, y: Array) -> Array:
        source = self._excess * self.on_grid(self._radial.shapes @ y)
        by_wave = (source @ self._ring.analysis).transpose(2, 0, 1)
        in_r = self._volumes[:, None] * self._radial.shapes
        return np.asarray(in_r.T @ by_wave @ (self._areas[:, None] * self._shapes))

    def added_rate(self, y: Array) -> float:
        """Return the heat that arises beyond that of `Body.gain`, per radian of the azimuth."""
        return float(self._heat(y)[0].sum())

    def add_rest(self, y: Array, load: Load) -> Linearised:
        def add(y: Array, load: Load) -> None:
            load.heat[:, self.rows] += self._heat(y)

        add(y, load)
        return add
