"""Legendre series in cos(theta): the polynomials, and projection in O(N log^2 N).

Projection goes through cosine moments. With g_k = C(2k, k) / 4^k,

    P_n(cos theta) = sum over k of g_k g_(n-k) cos((n - 2k) theta),

which is a Toeplitz matrix times, entry by entry, a Hankel matrix of low numerical rank. Each rank
costs one convolution (the method of Townsend, Webb and Olver, Math. Comp. 87, 2018).

``degrees`` always rise. In the transforms they are all those below some size, or all of one parity.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import Curve, gauss, resolve, spread

# These affect only speed.
_MOST_DENSE = 512  # up to this many degrees of one parity, a matrix is quicker than FFTs
_FEW_ANGLES = 6  # up to this many, a recurrence is quicker on plain numbers than on arrays
_MIRROR_FROM = 32  # angles, beyond which a symmetric grid is computed by halves
_FEWEST_MOMENTS = 128  # that are computed at once, since fewer would cost as much
_MOST_KEPT_MOMENTS = 2048  # up to this many, the tables that depend only on their number are kept
_PHASE_BLOCK = 64  # phase factors are built as products from two tables, of which one is this long

_MOST_RANK = 80  # room for the Hankel matrix's rank, which grows only as log N
_RANK_TOL = 2e-16  # rounding error, against a largest entry of 1
_PANEL_POINTS = 20  # they interpolate cos(j theta) to rounding error while j h <= 2 pi
_MOMENT_NOISE = 1e-15  # of the largest moment: a few roundings
DEGREES_PER_PANEL = 32  # empirical: a feature w radians wide shows by the degree 32 / w
HIGHEST_HARMONIC = 32  # of a `HarmonicProjection`; beyond it, the rounding of the phase would show
_DEGREES_PER_HARMONIC = 16  # as the above gives it: polynomials follow cos(n theta) over 2 / n


def polynomials(degrees: Indices, theta: Array, *, derivative: bool = False) -> Array:
    """Return P_n(cos theta), or its derivative in theta, by (degree, angle)."""
    if len(theta) > _MIRROR_FROM and np.abs(theta + theta[::-1] - np.pi).max() < 1e-15:
        return _mirrored_polynomials(degrees, theta, derivative)

    if not derivative and not ((degrees - degrees[0]) % 2).any():
        return _of_one_parity(degrees, np.cos(theta))

    size = max(int(degrees[-1]) + 1, 2)
    scale, factor = _recurrence(1 << size.bit_length())[:, :size]
    table = np.multiply.outer(factor, np.cos(theta))
    table[0] = 1
    _recur(table)
    if not derivative:
        picked = table[degrees]
        picked *= scale[degrees, None]
        return np.asarray(picked)

    # P'_(n+1) = P'_(n-1) + (2n + 1) P_n, and dx/dtheta = -sin(theta).
    table *= ((2 * np.arange(size) + 1) * scale)[:, None]
    slopes = np.zeros_like(table)
    slopes[1::2] = table[:-1:2].cumsum(axis=0)
    slopes[2::2] = table[1:-1:2].cumsum(axis=0)
    return np.asarray(slopes[degrees] * -np.sin(theta))


def _of_one_parity(degrees: Indices, x: Array) -> Array:
    """Return P_n(x) for degrees that are all even or all odd, with no look at the others."""
    rows, parity = degrees // 2, int(degrees[0]) % 2
    count = max(int(rows[-1]) + 1, 2)
    scale, factor, offset = _double_steps(1 << count.bit_length(), parity)[:, :count]
    table = x * x - offset[:, None]
    table *= factor[:, None]
    table[0] = x**parity
    table[1] *= table[0]
    _recur(table)
    if len(rows) < count:
        table = table[rows]
    table *= scale[rows, None]
    return np.asarray(table)


@cache
def _double_steps(count: int, parity: int) -> Array:
    """Return scale_k, factor_k and offset_k for the first ``count`` degrees n = 2k + parity.

    Bonnet's recurrence, used twice, is x^2 P_n = a P_(n+2) + (1 - a - c) P_n + c P_(n-2). With
    P_n = scale_k Q_k it becomes Q_k = factor_k (x^2 - offset_k) Q_(k-1) - Q_(k-2).
    """
    n = 2.0 * np.arange(count - 1) + parity
    a = (n + 1) * (n + 2) / ((2 * n + 1) * (2 * n + 3))
    c = n * (n - 1) / ((2 * n - 1) * (2 * n + 1))
    scale = np.ones(count)
    scale[2::2] = np.cumprod((c / a)[1::2])
    scale[3::2] = np.cumprod((c / a)[2::2])
    factor = np.append(1, scale[:-1] / scale[1:] / a)
    return np.array([scale, factor, np.append(0, 1 - a - c)])


def _recur(table: Array) -> None:
    """Turn each row n, from the third on, into Q_n = row Q_(n-1) - Q_(n-2), in place."""
    if table.shape[1] > _FEW_ANGLES:
        rows = list(table)
        for before_last, last, row in zip(rows, rows[1:], rows[2:], strict=False):
            row *= last
            row -= before_last
        return
    for column in table.T:
        Q = column.tolist()
        for n in range(2, len(Q)):
            Q[n] = Q[n] * Q[n - 1] - Q[n - 2]
        column[:] = Q


@cache
def _recurrence(size: int) -> Array:
    """Return scale_n and factor_n for the degrees below ``size``.

    Bonnet's recurrence is n P_n = (2n - 1) x P_(n-1) - (n - 1) P_(n-2). With P_n = scale_n Q_n it
    becomes Q_n = factor_n x Q_(n-1) - Q_(n-2), which is two operations in place.
    """
    n = np.arange(size, dtype=float)
    scale = np.ones(size)
    scale[2::2] = np.cumprod(1 - 1 / n[2::2])
    scale[3::2] = np.cumprod(1 - 1 / n[3::2])
    factor = np.ones(size)
    factor[1:] = (2 - 1 / n[1:]) * scale[:-1] / scale[1:]
    return np.array([scale, factor])


def _mirrored_polynomials(degrees: Indices, theta: Array, derivative: bool) -> Array:
    """On angles that are symmetric about the equator, use P_n(-x) = (-1)^n P_n(x)."""
    north = polynomials(degrees, theta[: (len(theta) + 1) // 2], derivative=derivative)
    signs = np.where(degrees % 2 == 0, 1.0, -1.0)
    if derivative:
        signs = -signs
    south = signs[:, None] * north[:, len(theta) // 2 - 1 :: -1]
    return np.hstack([north, south])


def _binomials(count: int) -> Array:
    """Return g_k = C(2k, k) / 4^k for k below ``count``."""
    return np.concatenate([[1.0], np.cumprod(1 - 0.5 / np.arange(1, count))])


def odd_half_integrals(degrees: Indices) -> Array:
    """Return the integral of P_n(x) from 0 to 1 for odd n = 2k + 1: (-1)^k g_k / (n + 1)."""
    k = degrees // 2
    g = _binomials(int(k.max(initial=0)) + 1)
    return np.asarray((-1.0) ** k * g[k] / (degrees + 1))


class _Conversion:
    """The triangular matrix g_(a-b) g_(a+b+parity), a >= b.

    Row a is the degree 2a + parity, and column b the cosine of (2b + parity) theta.
    """

    def __init__(self, count: int, parity: int) -> None:
        g = _binomials(2 * count + 1)
        index = np.arange(count)
        self.matrix: Array | None = None
        if count <= _MOST_DENSE:
            toeplitz = sliding_window_view(np.append(np.zeros(count - 1), g[:count]), count)[
                :, ::-1
            ]
            hankel = sliding_window_view(g[parity:], count)[:count]
            self.matrix = toeplitz * hankel
            return
        self.toeplitz_spectrum = np.fft.rfft(g[:count], 2 * count)

        # The Hankel matrix is the sum of outer(factor, factor), by pivoted Cholesky.
        factors = np.empty((_MOST_RANK, count))
        diagonal_left = g[2 * index + parity]
        for rank, factor in enumerate(factors):
            pivot = int(np.argmax(diagonal_left))
            if diagonal_left[pivot] < _RANK_TOL:
                break
            column = g[pivot + parity :][:count] - factors[:rank, pivot] @ factors[:rank]
            factor[:] = column / math.sqrt(diagonal_left[pivot])
            diagonal_left = diagonal_left - factor**2
            diagonal_left[pivot] = 0
        self.factors = factors[:rank]

    def times(self, x: Array, transpose: bool) -> Array:
        """Return the matrix, or its transpose, times each vector along the last axis of ``x``."""
        if self.matrix is not None:
            if transpose:
                return x @ self.matrix
            return x @ self.matrix.T
        if x.ndim > 1:  # one at a time, which bounds memory
            return np.array([self.times(row, transpose) for row in x])
        spectrum = np.fft.rfft(self.factors * x, 2 * len(x))
        if transpose:
            spectrum *= self.toeplitz_spectrum.conj()
        else:
            spectrum *= self.toeplitz_spectrum
        convolved = np.fft.irfft(spectrum)[:, : len(x)]
        return np.asarray(np.einsum("ij,ij->j", self.factors, convolved))


_conversion = lru_cache(maxsize=32)(_Conversion)


def _convert(x: Array, degrees: Indices, *, transpose: bool) -> Array:
    """Apply `_Conversion` to the even and to the odd entries of ``x``."""
    result = np.zeros(x.shape)
    parts = [slice(None)]
    if len(degrees) > 1 and degrees[1] == degrees[0] + 1:
        parts = [slice(0, None, 2), slice(1, None, 2)]
    for part in parts:
        own = np.ascontiguousarray(x[..., part])
        if own.any():
            conversion = _conversion(own.shape[-1], int(degrees[part][0]) % 2)
            result[..., part] = conversion.times(own, transpose)
    return result


def _multiplicity(degrees: Indices) -> Array:
    """cos(j theta) stands in P_n for both j and -j, and so twice unless j = 0."""
    return np.where(degrees == 0, 1.0, 2.0)


def from_moments(moments: Array, degrees: Indices) -> Array:
    """Return the coefficients c_n = (n + 1/2) (the integral of f P_n sin(theta), from 0 to pi).

    ``moments[j]`` is the integral of f cos(j theta) sin(theta) over the same range.
    """
    integrals = _convert(moments[..., degrees] * _multiplicity(degrees), degrees, transpose=False)
    return (degrees + 0.5) * integrals


def to_cosines(coefficients: Array, degrees: Indices) -> Array:
    """Return the coefficients of cos(j theta), for j in ``degrees``, of a Legendre series."""
    return _convert(coefficients, degrees, transpose=True) * _multiplicity(degrees)


def _shifts(count: int) -> Array:
    """Return exp(-i j h x_k) and exp(i (count - j) h x_k), by (which, k, j).

    h is 2 pi / count, and j runs up to count / 2.
    """
    phase = -2j * math.pi / count * gauss(_PANEL_POINTS)[0][:, None]
    coarse = np.exp(phase * np.arange(0, count // 2 + 1, _PHASE_BLOCK))
    fine = np.exp(phase * np.arange(_PHASE_BLOCK))
    lower = (coarse[:, :, None] * fine[:, None]).reshape(_PANEL_POINTS, -1)[:, : count // 2 + 1]
    return np.array([lower, lower * np.exp(-phase * count)])


_kept_shifts = lru_cache(maxsize=8)(_shifts)


@cache
def _to_points() -> Array:
    """Return the matrix from a panel's integrals against P_k to weights on its Gauss points."""
    return np.asarray(np.linalg.inv(legvander(2 * gauss(_PANEL_POINTS)[0] - 1, _PANEL_POINTS - 1)))


class Projection:
    """Projects a piecewise smooth function f(theta), given from 0 to ``edges[-1]``.

    If the edges end at pi / 2, the function is continued evenly for even degrees and oddly for
    odd ones.

    Attributes:
        edges: Angles between which polynomials follow f to rounding error.
    """

    def __init__(self, f: Curve, edges: Array) -> None:
        self.f = f
        self.edges = resolve(f, edges)
        self._moments = np.empty(0)  # as many as have been computed

    @property
    def least_size(self) -> float:
        """About the number of degrees below which a series may not yet have seen all of f."""
        return float(DEGREES_PER_PANEL / np.diff(self.edges).min())

    def coefficients(self, degrees: Indices) -> Array:
        """Return the Legendre coefficients of these degrees."""
        moments = self.moments(1 << int(degrees[-1]).bit_length())
        noise = _MOMENT_NOISE * np.abs(moments).max()
        for parity in (0, 1):  # symmetric data have none of one parity
            if np.abs(moments[parity::2]).max(initial=0) <= noise:
                moments[parity::2] = 0
        return from_moments(moments, degrees)

    def moments(self, size: int) -> Array:
        """Return the integrals of f sin(theta) cos(j theta) from 0 to pi, for j under ``size``.

        Equal panels of width h have Gauss points at theta = (p + x_k) h. A moment is then

            Re sum over k of exp(-i j h x_k) (sum over p of weight_pk exp(-i j h p)),

        and the inner sum is an FFT. That of count - j is the conjugate of that of j.
        """
        if size > len(self._moments):
            count = max(size, _FEWEST_MOMENTS)
            width = 2 * math.pi / count
            panels = round(self.edges[-1] / width)
            weights = self._weights(np.linspace(0, self.edges[-1], panels + 1), width)
            spectrum = np.fft.rfft(np.ascontiguousarray(weights.T), count)
            shifts = _kept_shifts(count) if count <= _MOST_KEPT_MOMENTS else _shifts(count)
            lower, upper = np.einsum("kj,hkj->hj", spectrum, shifts).real
            self._moments = np.append(lower, upper[-2:0:-1]) * (count / 2 / panels)
        return self._moments[:size].copy()

    def _weights(self, uniform: Array, width: float) -> Array:
        """Return the weights of f sin(theta) dtheta on the panels ``uniform``, by (panel, point).

        A panel that holds a kink is integrated in pieces, and its weights are moved onto its
        regular points by interpolating the cosine.
        """
        x, w = gauss(_PANEL_POINTS)
        theta = spread(uniform, x)
        weights = np.asarray(self.f(theta) * np.sin(theta) * (width * w))
        nearest = uniform[np.rint(self.edges / width).astype(int)]
        if (nearest == self.edges).all():
            return weights

        cut_panels = np.unique(np.searchsorted(uniform, np.setdiff1d(self.edges, uniform)) - 1)
        piece_edges = np.union1d(uniform, self.edges)
        panel_of_piece = np.searchsorted(uniform, piece_edges[:-1], side="right") - 1
        in_cut_panel = np.isin(panel_of_piece, cut_panels)
        if not in_cut_panel.any():
            return weights
        panel = panel_of_piece[in_cut_panel]
        length = np.diff(piece_edges)[in_cut_panel, None]
        theta = piece_edges[:-1][in_cut_panel, None] + length * x
        local = legvander(2 * (theta - uniform[panel, None]) / width - 1, _PANEL_POINTS - 1)
        integrals = np.einsum("pq,pqk->pk", self.f(theta) * np.sin(theta) * length * w, local)
        weights[cut_panels] = 0
        np.add.at(weights, panel, integrals @ _to_points())
        return weights


class HarmonicProjection(Projection):
    """Projects a sum of cos(m theta) and sin(m theta), for whole m up to ``highest``.

    Such a function has no narrow feature to search for, and its moments have a closed form.
    """

    def __init__(self, f: Curve, edges: Array, highest: int) -> None:
        self.f = f
        self.edges = edges
        self._highest = highest
        # f sin(theta) is the sum of c_m exp(i m theta), for |m| up to one more. So many values
        # round the whole circle give the c_m exactly.
        m = np.arange(-highest - 1, highest + 2)
        theta = 2 * math.pi / len(m) * m.astype(float)
        waves = np.exp(-2j * math.pi / len(m) * (np.multiply.outer(m, m) % len(m)))
        self._harmonics = waves @ (f(theta) * np.sin(theta)) / len(m)

    @property
    def least_size(self) -> float:
        return float(_DEGREES_PER_HARMONIC * self._highest)

    def moments(self, size: int) -> Array:
        """The moment j is Re sum of c_m (the integral of exp(i k theta)), with k = j + m."""
        end = float(self.edges[-1])
        reach = self._highest + 1
        k = np.arange(-reach, size + reach)
        quarter_turns = k * round(2 * end / math.pi)
        integrals = np.array([1, 1j, -1, -1j])[quarter_turns % 4] - 1
        k[reach] = 1  # k = 0 is set below
        integrals /= 1j * k
        integrals[reach] = end
        sums = np.convolve(integrals, self._harmonics[::-1], "valid")
        return np.asarray(sums.real * (math.pi / end))
