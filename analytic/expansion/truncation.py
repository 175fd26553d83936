"""How many terms a point needs, and a bound on those left out.

Inside a shell, a mode with the values c_0 and c_1 on its faces is at most

    |c_0| exp(-x) + |c_1| exp(-y) + (the peak of what generation adds),

where x and y are its e-folds from the faces. These three parts are summed in blocks of modes, each
with the decay of its first. Beyond the last mode computed, the sums over octaves of the order are
continued geometrically, with a margin. There is one sum for each of the basis's `ModeBounds`.
"""

from functools import cached_property

import numpy as np

from ...problem.arrays import Array, Indices
from ..bases.radial import RadialEquation
from ..separated import Separated

_ANYWHERE, _INTERIOR, _MEAN_SQUARE, _GRADIENT = range(4)  # the kinds of sum
_BLOCKS_PER_OCTAVE = 4  # so a point sums at most 19 % more terms than it needs

# The continuation beyond the last mode. All of these are empirical.
_OCTAVES = 24
_MARGIN = 2.0
_LEAST_RATIO = 0.25  # of one octave's sum to that before; also taken for rounding noise
_MOST_RATIO = 2.5
_MOST_MEASURED_RATIO = 4
_MOST_RISE_OF_RATIO = 1.3
_NOISE = 1e-15  # times size^1.5 and the field's scale, is what rounding leaves in the last octave

# Fractions of the thickness that crowd against both faces. The bounds are tabulated between them.
_NEAR_A_FACE = np.append(0, np.geomspace(1e-9, 0.5, 90))
_STATIONS = np.concatenate([_NEAR_A_FACE, 1 - _NEAR_A_FACE[-2::-1]])


def is_noise(last_octave: Array, size: int, scale: float) -> bool:
    """Tell whether the coefficients of the orders from size / 2 on are only rounding error."""
    return bool(np.abs(last_octave).sum() <= _NOISE * size**1.5 * scale)


def _sums_from(terms: Array) -> Array:
    """Return, along the last axis, the sum of each term and all that follow it."""
    return np.asarray(np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1])


def _block_sums(terms: Array, orders: Indices, edges: Indices) -> Array:
    """Sum the last axis over each block of orders, edges[i] <= order < edges[i + 1]."""
    remaining = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    remaining[..., :-1] = _sums_from(terms)
    return np.asarray(-np.diff(remaining[..., np.searchsorted(orders, edges)]))


def octaves_beyond(terms: Array, orders: Indices, size: int, noise: Array | float = 0.0) -> Array:
    """Continue the sums of ``terms`` over octaves of the order, beyond ``size``.

    The last axis is the mode in ``terms``, and the octave in the result. Terms that fall as a power
    of the order have octave sums in a constant ratio, which the last three octaves give. A last
    octave below ``noise`` is rounding error, and is taken to die out.
    """
    sums = _block_sums(terms, orders, size // np.array([8, 4, 2, 1])) + 1e-300
    ratios = np.minimum(sums[..., 1:], _MOST_MEASURED_RATIO * sums[..., :-1]) / sums[..., :-1]
    earlier = ratios[..., 0]
    latest = ratios[..., 1]
    # A ratio that is rising betrays a slower term underneath, so let it go on rising.
    rise = np.clip(latest / np.maximum(earlier, 1e-9), 1, _MOST_RISE_OF_RATIO)
    ratio = np.clip(latest * rise, _LEAST_RATIO, _MOST_RATIO)
    ratio = np.where(sums[..., -1] > noise, ratio, _LEAST_RATIO)
    return np.asarray(_MARGIN * sums[..., -1:] * ratio[..., None] ** np.arange(1, _OCTAVES + 1))


class Truncation:
    """The bounds for one shell.

    Args:
        stack: The body, with its basis.
        equation: That of the shell.
        modes: Those that were computed.
        amplitudes: By (part, mode). The parts are the values on the inner and on the outer face,
            and a peak that does not decay with depth.
        size: The first order that was not computed.
        scale: The size of the whole field, against which rounding is judged.
        terms: A fixed number of orders to keep, if any.
    """

    def __init__(
        self,
        stack: Separated,
        equation: RadialEquation,
        modes: Indices,
        amplitudes: Array,
        size: int,
        scale: float,
        terms: int | None,
    ) -> None:
        self._stack = stack
        self._equation = equation
        orders = stack.basis.orders(modes)
        kept_size = min(terms or size, size)
        steps = np.round(2 ** np.arange(0, np.log2(size), 1 / _BLOCKS_PER_OCTAVE))
        edges = np.unique([0, *steps, kept_size, size]).astype(int)
        self._modes_before_block = np.searchsorted(orders, edges)
        self._first_orders = np.concatenate([edges[:-1], size * 2.0 ** np.arange(_OCTAVES)])
        self._fixed_cut: int | None = None
        if terms is not None:
            self._fixed_cut = int(np.searchsorted(edges, kept_size))

        c = np.abs(amplitudes)
        bounds = stack.basis.bounds(modes)
        sizes = np.array(
            [
                c * bounds.anywhere,
                c * bounds.interior,
                c**2 * bounds.mean_square,
                c * bounds.gradient,
            ]
        )
        beyond = np.zeros((*sizes.shape[:2], _OCTAVES))
        if stack.basis.varies:
            died_out = [is_noise(part[orders >= size // 2], size, scale) for part in c]
            beyond = octaves_beyond(sizes, orders, size, np.where(died_out, np.inf, 0))
        # By (kind, part, block); the last _OCTAVES blocks are those that were not computed.
        self._blocks = np.concatenate([_block_sums(sizes, orders, edges), beyond], axis=-1)

    @property
    def uncomputed_error(self) -> float:
        """A bound, for any point, on the modes that were not computed."""
        return float(self._blocks[_ANYWHERE, :, -_OCTAVES:].sum())

    def count(self, r: Array, tol: float, gradient: bool) -> Indices:
        """Return how many of the modes to sum at each radius."""
        kind = _ANYWHERE
        if gradient:
            kind = _GRADIENT
        _, cuts = self._cuts(r, tol, kind)
        return self._modes_before_block[cuts]

    def errors(self, r: Array, tol: float) -> Array:
        """Bound what `count` leaves out, by (kind, radius): anywhere, interior, and as an RMS."""
        intervals, cuts = self._cuts(r, tol, _ANYWHERE)
        errors = self._tails[:_GRADIENT, intervals, cuts]
        errors[_MEAN_SQUARE] **= 0.5
        return errors

    @cached_property
    def _stations(self) -> Array:
        shell = self._equation.shell
        return np.asarray(shell.inner + (shell.outer - shell.inner) * _STATIONS)

    @cached_property
    def _tails(self) -> Array:
        """The sum from each block on, by (kind, interval between stations, block)."""
        eigenvalues = self._stack.basis.eigenvalues_at(self._first_orders)
        from_inner, from_outer = self._equation.e_folds(eigenvalues, self._stations)
        # Each part takes the least decay that it has in the interval.
        least = np.array([from_inner[:-1], from_outer[1:], np.zeros_like(from_outer[1:])])
        decays = np.exp(-least)  # by (part, interval, block)
        sums = np.einsum("kpb,pib->kib", self._blocks, decays)
        # The parts of one block add as norms (Minkowski), and the blocks as squares (Parseval).
        norms = np.sqrt(self._blocks[_MEAN_SQUARE])[:, None] * decays
        sums[_MEAN_SQUARE] = norms.sum(axis=0) ** 2
        return _sums_from(sums)[..., : len(self._modes_before_block)]

    def _cuts(self, r: Array, tol: float, kind: int) -> tuple[Indices, Indices]:
        """Return each radius's interval, and the first block that it leaves out."""
        intervals = np.searchsorted(self._stations[1:-1], r)
        if self._fixed_cut is not None:
            return intervals, np.full(len(r), self._fixed_cut)
        blocks_needed = np.count_nonzero(self._tails[kind, :, :-1] > tol, axis=1)
        return intervals, blocks_needed[intervals]
