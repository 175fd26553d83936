"""The whole equations of one space, by Newton's method.

The unknowns are only the values y of u on the regions of `rests`. They satisfy

    y = the trace of System.solve(load + rest(y)).

Each of Newton's steps is found by GMRES, which needs few iterations because the uniform films and
gains of `System` are means of the true ones.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...problem import NoSolutionError
from ...problem.arrays import Array
from ...problem.errors import NotFiniteError
from ...problem.parts import Face
from ..numerics import gmres
from .loads import Projector
from .rests import FaceRegion, InterfaceRegion, Linearised, ShellRegion
from .system import Load, System

# These control only the iteration. What is left of its error is added to the estimate.
_MOST_STEPS = 40
_SHORTEST_STEP = 1 / 1024  # of Newton's
_FORCING = 1e-3  # the share of the residual that GMRES leaves in a nonlinear step
_LAST_FORCING = 0.1  # the same in the step that only measures the error
_STALLED = 1e-7  # of the size of u: a residual below this that no longer falls is rounding
_LEAST_FILM = 1e-6  # of k / thickness; it keeps `System` regular where h starts at zero


class Solver:
    """Solves the whole equations of one space, with the ``shift`` of `System`.

    Attributes:
        films: The uniform ones, by face.
        shells: The regions of the shells that have one, by their index.
        left_over: The largest error in u that an iteration or rounding has left.
        solves: How many times `System` has solved, which measures the work.
    """

    def __init__(self, projector: Projector, t: float) -> None:
        self._projector = projector
        body = projector.forms.space.body
        self._body = body
        self._faces = [
            FaceRegion(projector, face, shell, t)
            for face in body.uneven_faces
            for shell in body.shells_on(face)
        ]
        self.shells = {index: ShellRegion(projector, index, t) for index in body.uneven_shells}
        interfaces = [InterfaceRegion(projector, index) for index in body.uneven_interfaces]
        self._regions = [*self._faces, *interfaces, *self.shells.values()]
        self._rows = sorted({row for region in self._regions for row in region.rows})
        self._linear = body.constant_k and all(face.linear for face in body.uneven_faces)
        self.films = {face.name: self._film(face, t) for face in body.problem.boundaries}
        for region in self._faces:
            region.set_film(self.films[region.face.name])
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
        # A power of 2 serves as well as the mean, and seldom changes from step to step.
        return 2.0 ** round(math.log2(max(float(true / unit), least)))

    def solve(self, system: System, load: Load, share: float, guess: Array | None = None) -> Array:
        """Return u, to that ``share`` of its size, starting from a ``guess`` at it."""
        self.solves += 1
        self.left_over = max(self.left_over, system.rounding_error(load))
        if not self._regions:
            return system.solve(load)
        if guess is None:
            start = system.solve(load, np.array(self._rows))
            if not self._linear:
                start = np.zeros_like(start)  # the reference temperature is a typical one
        else:
            start = guess[:, self._rows]
        parts = [region.trace(start, self._rows) for region in self._regions]
        shapes = [part.shape for part in parts]
        y = self._newton(system, load, _joined(parts), partial(_split, shapes=shapes), share)
        loaded = load.copy()
        for region, part in zip(self._regions, _split(y, shapes), strict=True):
            region.add_rest(part, loaded)
        return system.solve(loaded)

    def _traces(self, system: System, load: Load) -> Array:
        self.solves += 1
        u = system.solve(load, np.array(self._rows))
        return _joined([region.trace(u, self._rows) for region in self._regions])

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
            pairs = zip(self._regions, split(y), strict=True)
            derivatives = [region.add_rest(part, loaded) for region, part in pairs]
            return self._traces(system, loaded) - y, derivatives

        def newton_step(residual: Array, derivatives: list[Linearised], rtol: float) -> Array:
            def jacobian(change: Array) -> Array:
                changed = Load.zero(system.forms)
                for add, part in zip(derivatives, split(change), strict=True):
                    add(part, changed)
                return change - self._traces(system, changed)

            return gmres.solve(jacobian, residual, rtol * float(np.linalg.norm(residual)))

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
        for region in self._faces:
            region.check(region.trace(u, rows), slack)


def _joined(parts: list[Array]) -> Array:
    return np.concatenate([part.ravel() for part in parts])


def _split(y: Array, shapes: list[tuple[int, ...]]) -> list[Array]:
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    return [own.reshape(shape) for own, shape in zip(np.split(y, ends[:-1]), shapes, strict=True)]
