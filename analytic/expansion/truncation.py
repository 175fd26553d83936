"""How many terms a point needs, and a bound on those left out.

Inside a shell, mode n is at most its value on either face times exp(-nu depth). The face values
are summed in blocks of degrees, and beyond the last degree the sums over octaves are continued
geometrically, with a margin. Three sums are kept: of |c|, which bounds the error anywhere; of
|c| sqrt(2 / (pi (n + 1/2))), which over sqrt(sin theta) bounds it off the axis (Bernstein's
inequality); and of c^2 / (2n + 1), its mean square over a sphere (Parseval).
"""

from functools import cached_property

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ..bases.radial import depths, exponent

_MARGIN = 2.0
_OCTAVES = 24
_ANYWHERE, _OFF_AXIS, _SQUARES, _GRADIENT = range(4)
# Fractions of the thickness that crowd against both faces. The bounds are tabulated there.
_NEAR = np.append(0, np.geomspace(1e-9, 0.5, 90))
_STATIONS = np.concatenate([_NEAR, 1 - _NEAR[-2::-1]])


def _block_sums(terms: Array, degrees: Indices, edges: Indices) -> Array:
    remaining = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    remaining[..., :-1] = np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(-np.diff(remaining[..., np.searchsorted(degrees, edges)]))


def octaves_beyond(terms: Array, degrees: Indices, size: int, noise: Array | float = 0.0) -> Array:
    """Continue the sums of ``terms`` over octaves of the degree beyond ``size``, on the last axis.

    A last octave below ``noise`` is rounding error, and is taken to die out.
    """
    sums = _block_sums(terms, degrees, size // np.array([8, 4, 2, 1])) + 1e-300
    before, ratio = np.moveaxis(
        np.minimum(sums[..., 1:], 4 * sums[..., :-1]) / sums[..., :-1], -1, 0
    )
    # A ratio that is rising betrays a slower term underneath, so let it go on rising.
    ratio = np.clip(ratio * np.clip(ratio / np.maximum(before, 1e-9), 1, 1.3), 0.25, 2.5)
    ratio = np.where(sums[..., -1] > noise, ratio, 0.25)
    return np.asarray(_MARGIN * sums[..., -1:] * ratio[..., None] ** np.arange(1, _OCTAVES + 1))


class Truncation:
    """The bounds for one shell.

    ``amplitudes`` has a row for the inner face, the outer face, and a part that does not decay.
    ``size`` is the first degree not computed, and ``terms`` a fixed number of degrees to keep.
    """

    def __init__(
        self,
        power: int,
        shell: Shell,
        degrees: Indices,
        amplitudes: Array,
        size: int,
        scale: float,
        terms: int | None,
    ) -> None:
        self.power, self.shell, self.terms = power, shell, terms
        steps = np.round(2 ** np.arange(0, np.log2(size), 0.25))
        edges = np.unique([0, *steps, min(terms or size, size), size]).astype(int)
        self.counts = np.searchsorted(degrees, edges)
        self.fixed = None if terms is None else int(np.searchsorted(edges, min(terms, size)))
        self.firsts = np.concatenate([edges[:-1], size * 2.0 ** np.arange(_OCTAVES)])
        c, n = np.abs(amplitudes), degrees
        kinds = np.array(
            [c, c * np.sqrt(2 / np.pi / (n + 0.5)), c**2 / (2 * n + 1), c * (1 + n / 10)]
        )
        beyond = np.zeros((4, 3, _OCTAVES))
        if size > 1:
            quiet = c[:, degrees >= size // 2].sum(axis=1) < 1e-15 * size**1.5 * scale
            beyond = octaves_beyond(kinds, degrees, size, np.where(quiet, np.inf, 0))
        self.blocks = np.concatenate([_block_sums(kinds, degrees, edges), beyond], axis=-1)

    @property
    def worst(self) -> float:
        """A bound, for any point, on the degrees that were not computed."""
        return float(self.blocks[_ANYWHERE, :, -_OCTAVES:].sum())

    @cached_property
    def _radii(self) -> Array:
        return np.asarray(self.shell.inner + (self.shell.outer - self.shell.inner) * _STATIONS)

    @cached_property
    def _tails(self) -> Array:
        """Per kind, interval between stations and block: the sum from that block on."""
        inner, outer = depths(self.power, self.shell, self._radii)
        nu = exponent(self.shell, self.firsts)
        decays = np.exp(-np.multiply.outer([inner[:-1], outer[1:].clip(0), 0 * inner[1:]], nu))
        sums = np.einsum("ksb,sib->kib", self.blocks, decays)
        sums[_SQUARES] = (np.sqrt(self.blocks[_SQUARES])[:, None] * decays).sum(axis=0) ** 2
        return np.asarray(np.cumsum(sums[..., ::-1], axis=-1)[..., ::-1][..., : len(self.counts)])

    def _cuts(self, r: Array, tol: float, kind: int) -> tuple[Indices, Indices]:
        interval = np.searchsorted(self._radii[1:-1], r)
        if self.fixed is not None:
            return interval, np.full(len(r), self.fixed)
        return interval, (self._tails[kind, :, :-1] > tol).sum(axis=1)[interval]

    def count(self, r: Array, tol: float, gradient: bool) -> Indices:
        """Return how many of the degrees to sum at each radius."""
        return self.counts[self._cuts(r, tol, _GRADIENT if gradient else _ANYWHERE)[1]]

    def bounds(self, r: Array, tol: float) -> Array:
        """Return the three bounds on what `count` leaves out: anywhere, off the axis, and RMS."""
        interval, cut = self._cuts(r, tol, _ANYWHERE)
        bounds = self._tails[:_GRADIENT, interval, cut]
        bounds[_SQUARES] **= 0.5
        return bounds
