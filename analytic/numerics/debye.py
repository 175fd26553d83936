"""Debye's expansions of the Bessel functions (DLMF 10.19 and 10.41), away from x = order.

With w = sqrt(order^2 - x^2), or sqrt(order^2 + x^2) for I and K, they are sums over k of

    u_k(p) / order^k = (a polynomial in p^2) / w^k,        p = order / w,

and the like with v_k for the derivatives. Beyond x = order, w is imaginary and J and Y oscillate.
Term k is about Gamma(k) / (2 E)^k, with E the e-folds or the radians from the turning point.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from ...problem.arrays import Array

type Complex = np.typing.NDArray[np.complex128]

# Derived from the size of the terms, and checked against mpmath in the tests.
_TERMS = 20
LEAST_EXPONENT = 22  # E, from which on those terms reach rounding error
LEAST_ORDER = 25  # where x is below the order, or for I and K
LEAST_ARGUMENT = 25  # where x is above it

_MOST_AT_ONCE = 2048  # entries; affects only speed and memory


@cache
def _coefficients() -> Array:
    """Return those of p^(k + 2j) in u_k and in v_k, by (u or v, k, j).

    u_(k+1) = p^2 (1 - p^2) u_k' / 2 + (the integral from 0 of (1 - 5 p^2) u_k) / 8
    v_(k+1) = u_(k+1) + p (p^2 - 1) (u_k / 2 + p u_k')
    """
    table = np.zeros((2, _TERMS, _TERMS))
    table[:, 0, 0] = 1
    u = np.ones(1)
    for k in range(1, _TERMS):
        scaled_slope = u * np.arange(len(u))  # p u'
        next_u = np.convolve([0, 1, 0, -1], scaled_slope) / 2
        next_u += polynomial.polyint(np.convolve([1, 0, -5], u)) / 8
        next_v = next_u + np.convolve([0, -1, 0, 1], u / 2 + scaled_slope)
        table[:, k, : k + 1] = next_u[k::2], next_v[k::2]
        u = next_u
    return table


def _sums(order: Array, w_squared: Array) -> Array:
    """Return the sums of the even terms, and w times those of the odd, by (parity, u or v, entry).

    Both are real, whichever sign ``w_squared`` has.
    """
    sums = np.empty((2, 2, len(order)))
    for start in range(0, len(order), _MOST_AT_ONCE):
        some = slice(start, start + _MOST_AT_ONCE)
        inverse = 1 / w_squared[some]
        polynomials = _coefficients() @ _powers(order[some] ** 2 * inverse, _TERMS)
        in_pairs = polynomials.reshape(2, _TERMS // 2, 2, -1)
        sums[..., some] = np.einsum("fkpe,ke->pfe", in_pairs, _powers(inverse, _TERMS // 2))
    return sums


def _powers(x: Array, count: int) -> Array:
    """Return x^k by (k, entry). Each product doubles the number of rows."""
    powers = np.ones((count, len(x)))
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(powers[:more], x, out=powers[done : done + more])
        x = x * x
        done += more
    return powers


def exponent(order: Array, x: Array) -> Array:
    """Return E, by which J has fallen below its size at the turning point; 0 beyond that."""
    z = (x / np.maximum(order, 1)).clip(1e-300, 1)
    root = np.sqrt(1 - z**2)
    return np.asarray(order * (np.log((1 + root) / z) - root))


def evanescent(order: Array, x: Array, modified: bool) -> Array:
    """Return the parts of a `bessel.Pair`, along a new first axis, for x well below the order.

    J or I is the sum of the terms over sqrt(2 pi w). In Y or K their signs alternate.
    """
    if modified:
        w_squared = order**2 + x**2
        singular_factor = 1.0
    else:
        w_squared = (order - x) * (order + x)
        singular_factor = -2 / np.pi
    w = np.sqrt(w_squared)
    even, odd = _sums(order, w_squared)
    odd /= w
    G, slope_G = (even + odd) / np.sqrt(2 * np.pi * w)
    D, slope_D = (even - odd) / np.sqrt(2 * w / np.pi) * singular_factor
    scale = order * np.log((order + w) / x) - w
    return np.array([scale, G, w * slope_G - order * G, D, -w * slope_D - order * D])


def highest_oscillating_order(x: Array) -> Array:
    """Return the order up to which `oscillating` holds, for x from `LEAST_ARGUMENT` on.

    With w now sqrt(x^2 - order^2), the terms fall as if E were w^3 / (3 x^2 - 2 w^2). One step of
    Newton's method gives a w a little above that at which this is `LEAST_EXPONENT`.
    """
    E = LEAST_EXPONENT
    w = np.cbrt(3 * E * x**2)
    w -= 2 * E * w / (3 * w + 4 * E)
    return np.asarray(np.sqrt(np.maximum(x**2 - w**2, 0)))


def oscillating(order: Array, x: Array) -> tuple[Complex, Complex]:
    """Return the Hankel function J + i Y of this order and of the next, for x well above it."""
    w_squared = (x - order) * (x + order)
    w = np.sqrt(w_squared)
    even, odd = _sums(order, -w_squared)
    phase = w - order * np.arctan2(w, order) - np.pi / 4
    value, slope = (even - 1j * (odd / w)) * (np.sqrt(2 / np.pi / w) * np.exp(1j * phase))
    return value, (order * value - 1j * w * slope) / x
