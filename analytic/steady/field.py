"""A steady field of the Kirchhoff variable, as a series that is cut point by point."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from ..bases.radial import shapes
from ..expansion.fading import LEAST_SIZE, Weighted, clearance, fade
from ..expansion.summation import by_shell, total
from ..expansion.truncation import Truncation
from .ladder import Ladder
from .sources import Source


class SteadyField:
    """The `Expansion` with the values ``ends`` on the two faces of each shell.

    ``size`` is the first degree not computed. ``rough`` gives the angles of kinks and jumps.
    ``drift`` bounds any error that is not truncation: anywhere, and close to those angles.
    """

    def __init__(
        self,
        ladder: Ladder,
        ends: Array,
        sources: Sequence[Source | None],
        size: int,
        terms: int | None,
        rough: Callable[[], Array],
        drift: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self.power, self.shells, self.sources = ladder.problem.power, ladder.shells, sources
        self.size, self.terms, self.tol = size, terms, 0.0
        nothing = np.zeros(len(ladder.degrees))
        peaks = np.array([source.peaks if source else nothing for source in sources])
        amplitudes = np.concatenate([ends, peaks[:, None]], axis=1)
        largest = np.abs(amplitudes).max(axis=(0, 1))
        self.scale = float(largest[:64].sum())
        self.rough, self.local_drift = rough, drift[1]
        self.floor = drift[0] + self.scale * (2e-13 + 2e-16 * size + 1e-15 * len(self.shells))
        self.degrees, self._shapes = ladder.degrees, ladder.shapes
        odd = ladder.degrees % 2 == 1
        if odd.any() and not odd.all() and largest[odd].sum() <= 1e-14 * self.scale:
            self.degrees, amplitudes = ladder.degrees[~odd], amplitudes[..., ~odd]
            self._shapes = [shapes(self.power, shell, self.degrees) for shell in self.shells]
        self.amplitudes = amplitudes

    @cached_property
    def truncations(self) -> list[Truncation]:
        return [
            Truncation(self.power, shell, self.degrees, own, self.size, self.scale, self.terms)
            for shell, own in zip(self.shells, self.amplitudes, strict=True)
        ]

    @cached_property
    def worst(self) -> float:
        """A bound, for any point, on the degrees that were not computed."""
        return max(truncation.worst for truncation in self.truncations) + self.local_drift

    @property
    def bound(self) -> float:
        """A bound on the error at any point."""
        return max(self.worst, self.tol) + self.floor

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        if self.size == 1 or not (self.tol or self.terms):
            return np.full(len(r), len(self.degrees))
        return self.truncations[shell].count(r, self.tol, gradient)

    def taper(self, count: int) -> Array | None:
        if count < len(self.degrees) or self.size < LEAST_SIZE or self.terms:
            return None
        return fade(self.degrees, self.size)

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        values = self._shapes[shell](r, self.amplitudes[shell, :2, :count], derivative)
        if source := self.sources[shell]:
            values += source(r, self.degrees[:count], derivative)
        return values

    def _bound(self, r: Array, theta: Array | None) -> Array:
        """Bound the error of the plain sum, apart from the floor."""
        bounds = np.zeros((3, r.size))
        for shell, places in by_shell(self.shells, r.ravel()) if self.size > 1 else ():
            bounds[:, places] = self.truncations[shell].bounds(r.ravel()[places], self.tol)
        anywhere, off_axis, rms = bounds.reshape(3, *r.shape)
        bound = rms if theta is None else off_axis / np.sqrt(np.abs(np.sin(theta)) + 1e-300)
        # A series whose bound diverges (on a jump) is still no further off than the field's range.
        return np.asarray(np.minimum(np.minimum(anywhere, bound), 4 * self.scale))

    def _faded(self, r: Array, theta: Array) -> tuple[Mask, Array, Array] | None:
        """Mark and return the points, if any, at which the faded sum replaces the plain one."""
        if self.terms or self.size < LEAST_SIZE or self.worst <= self.tol:
            return None
        where = self._bound(r, theta) > self.tol
        if where.any():
            where &= clearance(theta, self.rough(), self.size) > 1
        if not where.any():
            return None
        r, theta = np.broadcast_arrays(r, theta)
        return where, r[where], theta[where]

    def mend(self, phi: Array, r: Array, theta: Array) -> None:
        """Correct, in place, plain sums that fall short of the tolerance."""
        if faded := self._faded(r, theta):
            weights = fade(self.degrees, self.size)
            phi[faded[0]] += total([Weighted(self, weights)], *faded[1:]) - total(
                [self], *faded[1:]
            )

    def error(self, r: Array, theta: Array | None) -> Array:
        """Bound the error of the mended sum; without ``theta``, its RMS over all angles."""
        error = self._bound(r, theta)
        if theta is None:
            return error + self.floor + self.local_drift
        if faded := self._faded(r, theta):
            # Fading out half as late is far worse, so the difference covers the error. The second
            # term guards against a point at which the two agree by chance.
            weights = fade(self.degrees, self.size) - fade(self.degrees, self.size // 2)
            chance = 1e-5 * error[faded[0]] / clearance(faded[2], self.rough(), self.size) ** 3
            error[faded[0]] = 2 * np.abs(total([Weighted(self, weights)], *faded[1:])) + chance
        if self.local_drift:
            error += self.local_drift * (clearance(theta, self.rough(), self.size) <= 1)
        return error + self.floor
