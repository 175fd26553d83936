"""Pairs of Bessel functions that neither overflow nor underflow.

Where x is well below the order, J and I are minute and Y and K huge. Their common exponential
factor is split off, and Debye's expansions (DLMF 10.19.3, 10.41.3) take over from SciPy.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ...problem.arrays import Array

_TINY = 1e-9  # below this x the first term of each power series is exact


class Pair(NamedTuple):
    """The regular function G and the singular one D, as G exp(scale) and D exp(-scale).

    ``dG`` and ``dD`` are derivatives, scaled alike. Here they are x Z'(x) - order Z(x).
    """

    scale: Array
    G: Array
    dG: Array
    D: Array
    dD: Array


@cache
def _debye_polynomials() -> list[tuple[Polynomial, Polynomial]]:
    p, u = Polynomial([0, 1]), Polynomial([1])
    found = [(u, u)]
    for _ in range(11):
        following = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
        found.append((following, following + p * (p**2 - 1) * (u / 2 + p * u.deriv())))
        u = following
    return found


def _debye(order: Array, x: Array, modified: bool) -> Array:
    root = np.sqrt(1 + (1 if modified else -1) * (x / order) ** 2)
    terms = np.array(
        [[u(1 / root), v(1 / root)] / order**k for k, (u, v) in enumerate(_debye_polynomials())]
    )
    even, odd = terms[::2].sum(axis=0), terms[1::2].sum(axis=0)
    G, slope_G = (even + odd) / np.sqrt(2 * np.pi * order * root)
    D, slope_D = (even - odd) / np.sqrt(2 * order * root / np.pi) * (1 if modified else -2 / np.pi)
    scale = order * (np.log((1 + root) * order / x) - root)
    return np.array([scale, G, order * (root * slope_G - G), D, -order * (root * slope_D + D)])


def _small(order: Array, x: Array, modified: bool) -> Array:
    from scipy.special import gammaln

    G, D = 1 / order, np.full_like(x, 0.5 if modified else -1 / np.pi)
    rest = (1 if modified else -1) * G * x**2 / (2 * order + 2)
    return np.array([gammaln(order) - order * np.log(x / 2), G, rest, D, -2 * order * D])


def _ordinary(order: Array, x: Array, modified: bool, slopes: bool) -> Array:
    from scipy import special

    def both(order: Array) -> tuple[Array, Array]:
        if modified:
            return special.ive(order, x), special.kve(order, x)
        hankel = special.hankel1(order, x)
        J, hidden = hankel.real.copy(), np.abs(hankel.imag) > 10 * np.abs(hankel.real)
        hidden &= x < order + 1  # there Y swamps J
        J[hidden] = special.jv(order[hidden], x[hidden])
        return J, hankel.imag

    G, D = both(order)
    next_G, next_D = both(order + 1) if slopes else (G, D)
    size = D if modified else np.hypot(G, D)
    scale, sign = (np.log(size) - x, 1) if modified else (np.log(size), -1)
    return np.array([scale, G * size, sign * x * next_G * size, D / size, -x * next_D / size])


def pair(order: Array, x: Array, *, modified: bool = False, slopes: bool = True) -> Pair:
    """Return J and Y, or I and K if ``modified``, for x > 0.

    Without ``slopes`` the derivatives are meaningless, and half the work is saved.
    """
    order, x = np.broadcast_arrays(order, x)
    deep = order >= 25
    if deep.any():
        z = np.clip(x / np.maximum(order, 1), 1e-300, 1)
        root = np.sqrt(1 - z**2)
        deep &= order * (np.log((1 + root) / z) - root) > 50
    small = ~deep & (x < _TINY) & (order > 2)
    plain = ~deep & ~small
    if plain.all():
        return Pair(*_ordinary(order, x, modified, slopes))
    result = np.empty((5, *x.shape))
    result[:, plain] = _ordinary(order[plain], x[plain], modified, slopes)
    for where, method in ((deep, _debye), (small, _small)):
        if where.any():
            result[:, where] = method(order[where], x[where], modified)
    return Pair(*result)


def phase(order: Array, x: Array, at: Pair) -> Array:
    """Return the continuous angle of (J, Y), which rises from -pi/2 at x = 0."""
    wrapped = np.arctan2(at.D, at.G * np.exp(-2 * at.scale))
    ratio = np.minimum(order / x, 1)
    rough = x * np.sqrt(1 - ratio**2) - order * np.arccos(ratio) - np.pi / 4  # within pi/4
    return np.asarray(wrapped + 2 * np.pi * np.round((rough - wrapped) / (2 * np.pi)))
