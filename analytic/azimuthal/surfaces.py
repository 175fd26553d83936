"""What `System` leaves out: films that are not uniform, radiation, and k(T) at an interface.

All of it acts on surfaces. So the unknowns here are only the values y of u on those surfaces, and
they satisfy

    y = the trace of System.solve(load + rest(y)),

where rest(y) is the true flux into each face less that of its uniform film, and the step in u at
each interface. Newton's method solves this. Each of its steps is found by GMRES, which needs few
iterations because the uniform films are means of the true ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...problem import InputError, NoSolutionError
from ...problem.arrays import Array, ArrayLike
from ...problem.data import Data
from ...problem.errors import NotFiniteError
from ...problem.parts import Face
from .body import steepness, to_temperature
from .loads import Projector
from .system import Load, System

# These control only the iteration. What is left of its error is added to the estimate.
_MOST_STEPS = 40
_SHORTEST_STEP = 1 / 1024  # of Newton's
_FORCING = 1e-3  # the share of the residual that GMRES leaves in a nonlinear step
_LAST_FORCING = 0.1  # the same in the step that only measures the error
_RESTART = 80
_MOST_RESTARTS = 4
_STALLED = 1e-7  # of the size of u: a residual below this that no longer falls is rounding
_LEAST_FILM = 1e-6  # of k / thickness; it keeps `System` regular where h starts at zero

type Linearised = Callable[[Array, Load], None]  # adds the change of the rest, for a change of y


@dataclass(frozen=True, eq=False)
class _Sampled(Data):
    """Data that have been sampled on a surface's grid once and for all."""

    values: Array
    variables = frozenset[str]()
    source = "its samples"

    def raw(self, at: dict[str, Array]) -> ArrayLike:
        return self.values


class _Surface(ABC):
    """A surface whose part of y has the axes (wave, row, node)."""

    def __init__(self, projector: Projector, rows: list[int], shapes: Array) -> None:
        self.rows = rows  # its radial nodes
        self._ring = projector.ring
        self._shapes = shapes

    def on_grid(self, y: Array) -> Array:
        """Return u by (row, point along the surface, azimuth)."""
        return np.asarray(self._shapes @ y.transpose(1, 2, 0) @ self._ring.waves.T)

    def _projected(self, values: Array, matrix: Array) -> Array:
        """Return by (wave, node) what ``matrix`` makes of samples by (point, azimuth)."""
        return np.asarray((values @ self._ring.analysis).T @ matrix)

    @abstractmethod
    def trace(self, u: Array, rows: list[int]) -> Array:
        """Return its part of y, from u at the radial nodes ``rows``."""

    @abstractmethod
    def add_rest(self, y: Array, load: Load) -> Linearised:
        """Add its rest to the ``load``, and return the derivative of that."""


class FaceSurface(_Surface):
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
        own = u[:, np.searchsorted(rows, self.rows)]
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


class _Interface(_Surface):
    """The interface on the outside of the shell ``index``."""

    def __init__(self, projector: Projector, index: int) -> None:
        forms = projector.forms
        outer = forms.space.shell_nodes[index].stop
        super().__init__(projector, [outer - 1, outer], forms.polar.shapes)
        self._index = index
        self._laws = [shell.law for shell in forms.space.body.shells[index : index + 2]]
        self._fit = forms.polar_fit

    def trace(self, u: Array, rows: list[int]) -> Array:
        return u[:, np.searchsorted(rows, self.rows)]

    def _add(self, on_both_sides: Array, load: Load) -> None:
        inner, outer = on_both_sides
        load.steps[:, self._index] += self._projected(inner - outer, self._fit)

    def add_rest(self, y: Array, load: Load) -> Linearised:
        u = self.on_grid(y)
        T = np.array([to_temperature(law, own) for law, own in zip(self._laws, u, strict=True)])
        self._add(T - self._laws[0].origin - u, load)
        slopes = np.array([steepness(law, own) for law, own in zip(self._laws, T, strict=True)]) - 1
        return lambda change, load: self._add(slopes * self.on_grid(change), load)


class Solver:
    """Solves the whole equations of one space, with the ``shift`` of `System`.

    Attributes:
        films: The uniform ones, by face.
        left_over: The largest error in u that an iteration or rounding has left.
        solves: How many times `System` has solved, which measures the work.
    """

    def __init__(self, projector: Projector, t: float) -> None:
        self._projector = projector
        body = projector.forms.space.body
        self._body = body
        self._faces = [
            FaceSurface(projector, face, shell, t)
            for face in body.uneven_faces
            for shell in body.shells_on(face)
        ]
        self._surfaces = [*self._faces, *(_Interface(projector, i) for i in body.uneven_interfaces)]
        self._rows = sorted({row for surface in self._surfaces for row in surface.rows})
        self._linear = body.constant_k and all(face.linear for face in body.uneven_faces)
        self.films = {face.name: self._film(face, t) for face in body.problem.boundaries}
        for surface in self._faces:
            surface.set_film(self.films[surface.face.name])
        self.left_over = 0.0
        self.solves = 0

    def _film(self, face: Face, t: float) -> float:
        body = self._body
        if face.held:
            return 0.0
        if body.is_uniform(face):
            return float(face.conductance(body.problem.origin, r=1.0, theta=1.0, azimuth=1.0, t=t))
        true, unit = np.sum([own.totals() for own in self._faces if own.face is face], axis=0)
        least = _LEAST_FILM
        if face.side.axis == 0:
            least *= float(body.conductivity(0, np.array([face.radius]))[0] / np.ptp(body.radii))
        return max(float(true / unit), least)

    def solve(self, system: System, load: Load, share: float, guess: Array | None = None) -> Array:
        """Return u, to that ``share`` of its size, starting from a ``guess`` at it."""
        self.solves += 1
        self.left_over = max(self.left_over, system.rounding_error(load))
        if not self._surfaces:
            return system.solve(load)
        if guess is None:
            start = system.solve(load, np.array(self._rows))
            if not self._linear:
                start = np.zeros_like(start)  # the reference temperature is a typical one
        else:
            start = guess[:, self._rows]
        parts = [surface.trace(start, self._rows) for surface in self._surfaces]
        shapes = [part.shape for part in parts]
        y = self._newton(system, load, _joined(parts), partial(_split, shapes=shapes), share)
        loaded = load.copy()
        for surface, part in zip(self._surfaces, _split(y, shapes), strict=True):
            surface.add_rest(part, loaded)
        return system.solve(loaded)

    def _traces(self, system: System, load: Load) -> Array:
        self.solves += 1
        u = system.solve(load, np.array(self._rows))
        return _joined([surface.trace(u, self._rows) for surface in self._surfaces])

    def _newton(
        self,
        system: System,
        load: Load,
        y: Array,
        split: Callable[[Array], list[Array]],
        share: float,
    ) -> Array:
        def residual_at(y: Array) -> tuple[Array, list[Linearised]]:
            loaded = load.copy()
            pairs = zip(self._surfaces, split(y), strict=True)
            derivatives = [surface.add_rest(part, loaded) for surface, part in pairs]
            return self._traces(system, loaded) - y, derivatives

        def newton_step(residual: Array, derivatives: list[Linearised], rtol: float) -> Array:
            def jacobian(change: Array) -> Array:
                changed = Load.zero(system.forms)
                for add, part in zip(derivatives, split(change), strict=True):
                    add(part, changed)
                return change - self._traces(system, changed)

            operator = LinearOperator((len(residual),) * 2, jacobian, dtype=float)
            step, _ = gmres(operator, residual, rtol=rtol, restart=_RESTART, maxiter=_MOST_RESTARTS)
            return np.asarray(step)

        residual, derivatives = residual_at(y)
        for _ in range(_MOST_STEPS):
            size = float(np.linalg.norm(residual))
            scale = float(max(np.linalg.norm(y), np.linalg.norm(y + residual)))
            if size <= share * scale:
                break
            needed = 0.3 * share * scale / size
            rtol = needed if self._linear else max(needed, min(_FORCING, size / scale))
            step = newton_step(residual, derivatives, rtol)

            length = 1.0
            while length >= _SHORTEST_STEP:
                try:
                    with np.errstate(over="ignore", invalid="ignore"):
                        trial = residual_at(y + length * step)
                    if np.linalg.norm(trial[0]) <= (1 - length / 4) * size:
                        break
                except (NotFiniteError, ValueError):
                    pass  # the step leaves the range of some formula
                if size <= _STALLED * scale:
                    length = 0.0
                length /= 2
            else:
                break
            y = y + length * step
            residual, derivatives = trial

        if np.linalg.norm(residual) > max(share, _STALLED) * np.linalg.norm(y + residual):
            raise NoSolutionError(
                "Newton's method found no state that satisfies the faces and the interfaces. The "
                "load is probably more than k(T) or the faces can carry away"
            )

        # Where the true film is far below the uniform one, the error is far above the residual.
        # A transient's companion shows that, but a steady one starts from this very solution.
        error = residual
        if self._body.problem.transient is None:
            error = newton_step(residual, derivatives, _LAST_FORCING)
        worst = max(float(np.abs(part).sum(axis=0).max()) for part in split(error))
        self.left_over = max(self.left_over, worst)
        return y

    def check(self, u: Array, slack: float) -> None:
        """Refuse a field ``u`` that a face cannot take."""
        rows = list(range(u.shape[1]))
        for surface in self._faces:
            surface.check(surface.trace(u, rows), slack)


def _joined(parts: list[Array]) -> Array:
    return np.concatenate([part.ravel() for part in parts])


def _split(y: Array, shapes: list[tuple[int, ...]]) -> list[Array]:
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    return [own.reshape(shape) for own, shape in zip(np.split(y, ends[:-1]), shapes, strict=True)]
