"""Legendre series in cos(theta): the polynomials, and projection in O(N log^2 N).

Projection goes through cosine moments. With g_k = C(2k, k) / 4^k,

    P_n(cos theta) = sum over k of g_k g_(n-k) cos((n - 2k) theta),

which is a Toeplitz matrix times, entry by entry, a Hankel matrix of low numerical rank. Each rank
costs one convolution (the method of Townsend, Webb and Olver, Math. Comp. 87, 2018).
"""

import math
from functools import lru_cache

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import Curve, gauss, resolve, spread

_DENSE = 256  # up to this many degrees of one parity, a matrix is quicker than FFTs
_POINTS = 20  # per panel; they interpolate cos(j theta) to rounding error while j h <= 2 pi


def degrees_below(problem: Problem, size: int) -> Indices:
    """Return the degrees under ``size`` that the body's symmetry allows."""
    if problem.radial:
        return np.arange(1)
    if problem.shape == "hemisphere":
        return np.arange(int(problem.base_temperature is not None), size, 2)
    return np.arange(size)


def polynomials(degrees: Indices, theta: Array, *, derivative: bool = False) -> Array:
    """Return P_n(cos theta), or its derivative in theta, with one row per degree."""
    size = max(int(degrees[-1]) + 1, 2)
    if len(theta) > 32 and np.abs(theta + theta[::-1] - np.pi).max() < 1e-15:
        # A grid that is symmetric about the equator needs only its upper half computed.
        north = polynomials(degrees, theta[: (len(theta) + 1) // 2], derivative=derivative)
        signs = 1.0 - 2 * ((degrees[:, None] + derivative) % 2)
        return np.hstack([north, signs * north[:, len(theta) // 2 - 1 :: -1]])
    n = np.arange(size, dtype=float)
    # P_n = scale_n Q_n turns the recurrence into Q_(n+1) = a_n x Q_n - Q_(n-1): two operations.
    scale = np.ones(size)
    scale[2::2], scale[3::2] = np.cumprod(1 - 1 / n[2::2]), np.cumprod(1 - 1 / n[3::2])
    factor = np.ones(size)
    factor[1:] = (2 - 1 / n[1:]) * scale[:-1] / scale[1:]
    table = np.multiply.outer(factor, np.cos(theta))
    table[0] = 1
    rows = list(table)
    for before, last, row in zip(rows, rows[1:], rows[2:], strict=False):
        row *= last
        row -= before
    if not derivative:
        picked = table[degrees]
        picked *= scale[degrees, None]
        return picked
    table *= ((2 * n + 1) * scale)[:, None]  # P'_(n+1) = P'_(n-1) + (2n + 1) P_n
    slopes = np.zeros_like(table)
    slopes[1::2], slopes[2::2] = table[:-1:2].cumsum(axis=0), table[1:-1:2].cumsum(axis=0)
    return np.asarray(slopes[degrees] * -np.sin(theta))


def _binomials(count: int) -> Array:
    return np.concatenate([[1.0], np.cumprod(1 - 0.5 / np.arange(1, count))])


def half_integrals(degrees: Indices) -> Array:
    """Return the integral of P_n(x) from 0 to 1."""
    k = degrees // 2
    odd = (-1.0) ** k * _binomials(int(k[-1]) + 1)[k] / (degrees + 1)
    return np.where(degrees % 2, odd, degrees == 0)


class _Conversion:
    """The matrix g_(a-b) g_(a+b+parity), a >= b, between degrees and cosines of one parity."""

    def __init__(self, count: int, parity: int) -> None:
        g = _binomials(2 * count + 1)
        index = np.arange(count)
        self.matrix: Array | None = None
        if count <= _DENSE:
            a, b = index[:, None], index
            self.matrix = np.tril(g[np.abs(a - b)] * g[a + b + parity])
            return
        self.toeplitz = np.fft.rfft(g[:count], 2 * count)
        factors, rest = np.empty((80, count)), g[2 * index + parity]  # pivoted Cholesky
        for rank, factor in enumerate(factors):
            pivot = int(np.argmax(rest))
            if rest[pivot] < 2e-16:
                break
            column = g[pivot + parity :][:count] - factors[:rank, pivot] @ factors[:rank]
            factor[:] = column / math.sqrt(rest[pivot])
            rest = rest - factor**2
            rest[pivot] = 0
        self.factors = factors[:rank]

    def __call__(self, x: Array, *, transpose: bool = False) -> Array:
        if self.matrix is not None:
            return x @ self.matrix if transpose else self.matrix @ x
        spectrum = np.fft.rfft(self.factors * x, 2 * len(x))
        spectrum *= self.toeplitz.conj() if transpose else self.toeplitz
        return np.asarray(np.einsum("ij,ij->j", self.factors, np.fft.irfft(spectrum)[:, : len(x)]))


_conversion = lru_cache(maxsize=32)(_Conversion)


def _convert(x: Array, degrees: Indices, *, transpose: bool) -> Array:
    result = np.zeros(len(degrees))
    for parity in (0, 1):
        own = degrees % 2 == parity
        if x[own].any():
            result[own] = _conversion(int(own.sum()), parity)(x[own], transpose=transpose)
    return result


def from_moments(moments: Array, degrees: Indices) -> Array:
    """Return Legendre coefficients, given the integrals of f sin(theta) cos(j theta), 0 to pi."""
    doubled = moments[degrees] * np.where(degrees, 2, 1)
    return (degrees + 0.5) * _convert(doubled, degrees, transpose=False)


def to_cosines(coefficients: Array, degrees: Indices) -> Array:
    """Return the coefficients of cos(j theta), for j in ``degrees``, of a Legendre series."""
    return _convert(coefficients, degrees, transpose=True) * np.where(degrees, 2, 1)


class Projection:
    """Projects a piecewise smooth function of theta, given from ``edges[0]`` to ``edges[-1]``.

    If the edges end at pi / 2, the function is continued evenly for even degrees and oddly for
    odd ones.
    """

    def __init__(self, f: Curve, edges: Array) -> None:
        self.f = f
        self.edges = resolve(f, edges)

    @property
    def least_size(self) -> float:
        """About the number of degrees below which a series may not yet have seen all of f."""
        return float(32 / np.diff(self.edges).min())

    def moments(self, size: int) -> Array:
        """Return the integrals of f sin(theta) cos(j theta) from 0 to pi, for j under ``size``."""
        count = max(size // 2, 16)
        width, (x, w) = math.pi / count, gauss(_POINTS)
        used = round(self.edges[-1] / width)
        uniform = np.linspace(0, self.edges[-1], used + 1)
        theta = spread(uniform, x)
        weights = self.f(theta) * np.sin(theta) * (width * w)

        # A panel that holds a kink is integrated in pieces, and its weights are moved onto the
        # regular points by interpolating the cosine. The sum over panels stays an FFT.
        cut = np.unique(np.searchsorted(uniform, np.setdiff1d(self.edges, uniform)) - 1)
        pieces = np.union1d(uniform, self.edges)
        host = np.searchsorted(uniform, pieces[:-1], side="right") - 1
        if (inside := np.isin(host, cut)).any():
            host, length = host[inside], np.diff(pieces)[inside, None]
            theta = pieces[:-1][inside, None] + length * x
            vander = np.polynomial.legendre.legvander
            local = vander(2 * (theta - uniform[host, None]) / width - 1, _POINTS - 1)
            sums = np.einsum("pq,pqk->pk", self.f(theta) * np.sin(theta) * length * w, local)
            weights[cut] = 0
            np.add.at(weights, host, sums @ np.linalg.inv(vander(2 * x - 1, _POINTS - 1)))

        spectrum = np.fft.fft(weights.T, 2 * count)[:, :size]
        phase = -1j * width * x[:, None]
        twiddle = np.exp(phase * np.arange(0, size, 64))[:, :, None]
        twiddle = (twiddle * np.exp(phase * np.arange(64))[:, None]).reshape(_POINTS, -1)
        return np.asarray(np.einsum("kj,kj->j", spectrum, twiddle[:, :size]).real * (count / used))

    def coefficients(self, degrees: Indices) -> Array:
        """Return the Legendre coefficients of these degrees, from `degrees_below`."""
        moments = self.moments(1 << int(degrees[-1]).bit_length())
        noise = 1e-15 * np.abs(moments).max()
        for parity in (0, 1):  # symmetric data have none of one parity
            if np.abs(moments[parity::2]).max(initial=0) <= noise:
                moments[parity::2] = 0
        return from_moments(moments, degrees)


def projection_rule(degrees: Indices, edges: Array, points: int = 24) -> tuple[Array, Array]:
    """Return angles, and the matrix that takes values there to Legendre coefficients.

    It suits many functions at a modest degree, all smooth between ``edges``.
    """
    if degrees[-1] == 0:
        return np.ones(1), np.ones((1, 1))
    panels = math.ceil((degrees[-1] + 16) * edges[-1] / 28)
    edges, (x, w) = np.union1d(edges, np.linspace(0, edges[-1], panels + 1)), gauss(points)
    theta = spread(edges, x).ravel()
    weights = np.outer(np.diff(edges), w).ravel() * np.sin(theta) * (math.pi / edges[-1])
    return theta, polynomials(degrees, theta).T * weights[:, None] * (degrees + 0.5)
