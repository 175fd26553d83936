"""A steady field of the Kirchhoff variable, as a series that is cut point by point."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..problem.arrays import Array, Indices
from .ladder import Ladder
from .radial import shapes
from .sources import Source
from .summation import by_shell
from .truncation import Truncation


class SteadyField:
    """The `Expansion` with the values ``ends`` on the two faces of each shell.

    ``size`` is the first degree not computed. ``drift`` bounds any error that is not truncation.
    """

    def __init__(
        self,
        ladder: Ladder,
        ends: Array,
        sources: Sequence[Source | None],
        size: int,
        terms: int | None,
        drift: float = 0.0,
    ) -> None:
        self.power, self.shells, self.sources = ladder.problem.power, ladder.shells, sources
        self.size, self.terms, self.tol = size, terms, 0.0
        nothing = np.zeros(len(ladder.degrees))
        peaks = np.array([source.peaks if source else nothing for source in sources])
        amplitudes = np.concatenate([ends, peaks[:, None]], axis=1)
        largest = np.abs(amplitudes).max(axis=(0, 1))
        self.scale = float(largest[:64].sum())
        self.floor = drift + self.scale * (4e-14 + 2e-16 * size + 1e-15 * len(self.shells))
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

    @property
    def worst(self) -> float:
        """A bound, for any point, on the degrees that were not computed."""
        return max(truncation.worst for truncation in self.truncations)

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        if self.size == 1:
            return np.ones(len(r), dtype=int)
        return self.truncations[shell].count(r, self.tol, gradient)

    def taper(self, count: int) -> Array | None:
        """On a face with rough data the derivative's series does not settle. Fading its last terms
        out smoothly sums it, to full accuracy away from the kinks."""
        if count < len(self.degrees) or self.size < 1024 or self.terms:
            return None
        x = (2 * self.degrees / self.size - 1).clip(1e-3, 1 - 1e-3)
        return np.asarray(0.5 - 0.5 * np.tanh(2 * (2 * x - 1) / np.sqrt(x * (1 - x))))

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        values = self._shapes[shell](r, self.amplitudes[shell, :2, :count], derivative)
        if source := self.sources[shell]:
            values += source(r, self.degrees[:count], derivative)
        return values

    def error(self, r: Array, theta: Array | None) -> Array:
        """Bound the error of the sum; without ``theta``, its RMS over the sphere of radius r."""
        bounds = np.zeros((3, r.size))
        for shell, places in by_shell(self.shells, r.ravel()) if self.size > 1 else ():
            bounds[:, places] = self.truncations[shell].bounds(r.ravel()[places], self.tol)
        anywhere, off_axis, rms = bounds.reshape(3, *r.shape)
        bound = rms if theta is None else off_axis / np.sqrt(np.abs(np.sin(theta)) + 1e-300)
        # A series whose bound diverges (on a jump) is still no further off than the field's range.
        return np.asarray(np.minimum(np.minimum(anywhere, bound), 4 * self.scale) + self.floor)
