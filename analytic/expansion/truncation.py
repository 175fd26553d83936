"""How many terms a point needs, and a bound on those left out.

Inside a shell, a mode with the values c_0 and c_1 on its faces is at most

    |c_0| exp(-x) + |c_1| exp(-y) + (the peak of what generation adds),

where x and y are its e-folds from the faces. These three parts are summed in blocks of modes, each
with the decay of its first. Beyond the last mode computed, the sums over octaves of the order are
continued geometrically, with a margin. There is one sum for each of the basis's `ModeBounds`.
"""

from functools import cached_property, lru_cache

import numpy as np

from ...problem.arrays import Array, Indices
from ..bases.radial import RadialEquation
from ..bases.transverse import ModeBounds
from ..separated import Separated

_ANYWHERE, _INTERIOR, _MEAN_SQUARE, _GRADIENT = range(4)  # the kinds of sum, as in `ModeBounds`
_BLOCKS_PER_OCTAVE = 4  # so a point sums at most 19 % more terms than it needs
_SHORT_SERIES = 12  # orders. If the faces need no more, it does not pay to sum fewer inside.

# The continuation beyond the last mode. All of these are empirical.
_OCTAVES = 24
_MARGIN = 2.0
_LEAST_RATIO = 0.25  # of one octave's sum to that before; also taken for rounding noise
_MOST_RATIO = 2.5
_MOST_MEASURED_RATIO = 4
_MOST_RISE_OF_RATIO = 1.3
_STEPS_BEYOND = np.arange(1.0, _OCTAVES + 1)
_NOISE = 1e-15  # times size^1.5 and the field's scale, is what rounding leaves in the last octave

# Fractions of the thickness that crowd against both faces. The bounds are tabulated between them.
_NEAR_A_FACE = np.append(0, np.geomspace(1e-9, 0.5, 90))
_STATIONS = np.concatenate([_NEAR_A_FACE, 1 - _NEAR_A_FACE[-2::-1]])


def is_noise(last_octave: Array, size: int, scale: float) -> bool:
    """Tell whether the coefficients of the orders from size / 2 on are only rounding error."""
    return bool(np.abs(last_octave).sum() <= _NOISE * size**1.5 * scale)


def _sums_from(terms: Array) -> Array:
    """Return, along the last axis, the sum of each term and all that follow it."""
    return np.asarray(terms[..., ::-1].cumsum(axis=-1)[..., ::-1])


def _block_sums(terms: Array, orders: Indices, edges: Indices) -> Array:
    """Sum the last axis over each block of orders, edges[i] <= order < edges[i + 1]."""
    remaining = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    remaining[..., :-1] = _sums_from(terms)
    from_edges = remaining[..., orders.searchsorted(edges)]
    return np.asarray(from_edges[..., :-1] - from_edges[..., 1:])


@lru_cache(maxsize=64)
def _block_edges(size: int, kept_size: int) -> Indices:
    """Return the orders at which blocks start, evenly spaced in their logarithm, and ``size``."""
    steps = np.round(2 ** np.arange(0, np.log2(size), 1 / _BLOCKS_PER_OCTAVE))
    return np.unique([0, *steps, kept_size, size]).astype(int)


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
    rise = (latest / np.maximum(earlier, 1e-9)).clip(1, _MOST_RISE_OF_RATIO)
    ratio = (latest * rise).clip(_LEAST_RATIO, _MOST_RATIO)
    ratio = np.where(sums[..., -1] > noise, ratio, _LEAST_RATIO)
    return _continued(sums[..., -1], ratio[..., None])


def _continued(last_sum: Array, ratio: Array | float) -> Array:
    """Return the sums over the octaves after the last, along a new last axis, with the margin."""
    return np.asarray(_MARGIN * last_sum[..., None] * ratio**_STEPS_BEYOND)


class Truncation:
    """The bounds for one shell. Each is worked out when it is first needed.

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
        self._modes = modes
        self._orders = stack.basis.orders(modes)
        self._amplitudes = np.abs(amplitudes)
        self._size = size
        self._scale = scale
        kept_size = min(terms or size, size)
        self._edges = _block_edges(size, kept_size)
        self._fixed_cut: int | None = None
        if terms is not None:
            self._fixed_cut = int(self._edges.searchsorted(kept_size))
        self._known_octaves: dict[int, Array] = {}
        self._known_face_tails: dict[int, Array] = {}
        self._known_tails: dict[int, Array] = {}

    @property
    def uncomputed_error(self) -> float:
        """A bound, for any point, on the modes that were not computed."""
        return float(self._octaves(_ANYWHERE).sum())

    def count(self, r: Array, tol: float, gradient: bool) -> Indices:
        """Return how many of the modes to sum at each radius."""
        kind = _ANYWHERE
        if gradient:
            kind = _GRADIENT
        return self._orders.searchsorted(self._edges)[self._cuts(r, tol, kind)]

    def errors(self, r: Array, tol: float) -> Array:
        """Bound what `count` leaves out, by (kind, radius): anywhere, interior, and as an RMS."""
        intervals = self._intervals(r)
        cuts = self._cuts(r, tol, _ANYWHERE)
        kinds = (_ANYWHERE, _INTERIOR, _MEAN_SQUARE)
        errors = np.array([self._tails(kind, intervals)[intervals, cuts] for kind in kinds])
        errors[_MEAN_SQUARE] **= 0.5
        return errors

    # The sums on the faces

    @cached_property
    def _bounds(self) -> ModeBounds:
        return self._stack.basis.bounds(self._modes)

    def _sizes(self, kind: int) -> Array:
        """Return the terms of one kind of sum, by (part, mode)."""
        bounds = self._bounds[kind]
        if kind == _MEAN_SQUARE:
            return np.asarray(self._amplitudes**2 * bounds)
        return np.asarray(self._amplitudes * bounds)

    def _octaves(self, kind: int) -> Array:
        """Return the sums over the modes that were not computed, by (part, octave)."""
        if not self._stack.basis.varies:
            return np.zeros((len(self._amplitudes), _OCTAVES))
        if kind not in self._known_octaves:
            first = self._orders.searchsorted(self._size // 2)
            last_octave = self._amplitudes[:, first:]
            sizes = self._sizes(kind)
            if is_noise(last_octave, self._size, self._scale):  # in all parts, which is quicker
                found = _continued(sizes[:, first:].sum(axis=1), _LEAST_RATIO)
            else:
                died_out = [is_noise(part, self._size, self._scale) for part in last_octave]
                noise = np.where(died_out, np.inf, 0)
                found = octaves_beyond(sizes, self._orders, self._size, noise)
            self._known_octaves[kind] = found
        return self._known_octaves[kind]

    def _cut_on_faces(self, tol: float, kind: int) -> int:
        """Return the first block that could be left out even if no mode decayed with depth."""
        if kind not in self._known_face_tails:
            computed = _sums_from(self._sizes(kind).sum(axis=0))
            self._known_face_tails[kind] = computed + self._octaves(kind).sum()
        needed = np.count_nonzero(self._known_face_tails[kind] > tol)
        if needed == 0:
            return 0
        return int(self._edges.searchsorted(self._orders[needed - 1], side="right"))

    # The sums inside the shell

    @cached_property
    def _stations(self) -> Array:
        shell = self._equation.shell
        return np.asarray(shell.inner + (shell.outer - shell.inner) * _STATIONS)

    def _intervals(self, r: Array) -> Indices:
        """Return the interval between stations in which each radius lies."""
        return self._stations[1:-1].searchsorted(r)

    @cached_property
    def _first_eigenvalues(self) -> Array:
        """That of the first mode in each block, and in each octave beyond."""
        orders = np.concatenate([self._edges[:-1], self._size * 2 ** (_STEPS_BEYOND - 1)])
        return self._stack.basis.eigenvalues_at(orders)

    def _tails(self, kind: int, wanted: Indices) -> Array:
        """Return the sum from each block on, by (interval, block), filled in where ``wanted``."""
        if kind not in self._known_tails:
            self._known_tails[kind] = np.full((len(_STATIONS) - 1, len(self._edges)), -1.0)
        tails = self._known_tails[kind]
        is_wanted = np.bincount(wanted, minlength=len(tails)) > 0
        missing = (is_wanted & (tails[:, 0] < 0)).nonzero()[0]
        if len(missing):
            tails[missing] = _sums_from(self._blocks_in(missing, kind))[:, : len(self._edges)]
        return tails

    def _blocks_in(self, intervals: Indices, kind: int) -> Array:
        """Bound each block, and each octave beyond, by (interval, block)."""
        computed = _block_sums(self._sizes(kind), self._orders, self._edges)
        blocks = np.concatenate([computed, self._octaves(kind)], axis=1)
        # Each part takes the least decay that it has in the interval.
        ends = self._stations[np.concatenate([intervals, intervals + 1])]
        from_inner, from_outer = self._equation.e_folds(self._first_eigenvalues, ends)
        inner_decay = np.exp(-from_inner[: len(intervals)])
        outer_decay = np.exp(-from_outer[len(intervals) :])
        if kind == _MEAN_SQUARE:
            # The parts of one block add as norms (Minkowski), and the blocks as squares (Parseval).
            inner, outer, peak = np.sqrt(blocks)
            return np.asarray((inner * inner_decay + outer * outer_decay + peak) ** 2)
        inner, outer, peak = blocks
        return np.asarray(inner * inner_decay + outer * outer_decay + peak)

    def _cuts(self, r: Array, tol: float, kind: int) -> Indices:
        """Return the first block that each radius leaves out."""
        if self._fixed_cut is not None:
            return np.full(len(r), self._fixed_cut)
        cut = self._cut_on_faces(tol, kind)
        if self._edges[cut] <= _SHORT_SERIES:
            return np.full(len(r), cut)
        intervals = self._intervals(r)
        blocks_needed = (self._tails(kind, intervals)[:, :-1] > tol).sum(axis=1)
        return np.asarray(blocks_needed[intervals])
