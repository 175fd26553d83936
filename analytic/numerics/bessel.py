"""Pairs of Bessel functions that neither overflow nor underflow.

Where x is well below the order, J and I are minute and Y and K huge. Their common exponential
factor is split off, and Debye's expansions (DLMF 10.19.3, 10.41.3) take over from SciPy.

All functions here work entry by entry. The private ones stack the five parts of a `Pair` along a
new first axis.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval

from ...problem.arrays import Array

# Derived: the second term of each power series is smaller than the first by about x^2, so below
# this x it is lost in rounding.
_TINY_ARGUMENT = 1e-9
_TINY_ARGUMENT_FROM_ORDER = 2  # SciPy's values of lower orders stay in range
# Empirical, and checked against mpmath in the tests: Debye's expansions are used from this order
# on, where J is also below exp(-_DEBYE_FROM_EXPONENT).
_DEBYE_FROM_ORDER = 25
_DEBYE_FROM_EXPONENT = 50
_DEBYE_TERMS = 12
# Derived: term k is below order^-k, so from this order on, five terms reach rounding error.
_HIGH_ORDER = 1000
_HIGH_ORDER_TERMS = 5


class Pair(NamedTuple):
    """A regular function (J or I), and a singular one (Y or K), with a scale split off.

    Attributes:
        scale: The logarithm of the common factor.
        G: The regular function, which grows with x, times exp(scale).
        dG: Its derivative, scaled alike. In this module that means x Z'(x) - order Z(x).
        D: The singular function, which decays with x, times exp(-scale).
        dD: Its derivative, scaled alike.
    """

    scale: Array
    G: Array
    dG: Array
    D: Array
    dD: Array


def pair(order: Array, x: Array, *, modified: bool = False, slopes: bool = True) -> Pair:
    """Return J and Y, or I and K if ``modified``, for x > 0. ``order`` and ``x`` broadcast.

    Without ``slopes`` the derivatives are meaningless, and half the work is saved.
    """
    order, x = np.broadcast_arrays(order, x)
    if order.max(initial=0) <= _TINY_ARGUMENT_FROM_ORDER:
        return Pair(*_from_scipy(order, x, modified, slopes))
    debye = order >= _DEBYE_FROM_ORDER
    if debye.any():
        z = (x / np.maximum(order, 1)).clip(1e-300, 1)
        root = np.sqrt(1 - z**2)
        debye &= order * (np.log((1 + root) / z) - root) > _DEBYE_FROM_EXPONENT
    tiny = ~debye & (x < _TINY_ARGUMENT) & (order > _TINY_ARGUMENT_FROM_ORDER)
    ordinary = ~debye & ~tiny
    if ordinary.all():
        return Pair(*_from_scipy(order, x, modified, slopes))
    result = np.empty((len(Pair._fields), *x.shape))
    result[:, ordinary] = _from_scipy(order[ordinary], x[ordinary], modified, slopes)
    high = order >= _HIGH_ORDER
    for own, terms in ((debye & ~high, _DEBYE_TERMS), (debye & high, _HIGH_ORDER_TERMS)):
        if own.any():
            result[:, own] = _from_debye(order[own], x[own], modified, terms)
    if tiny.any():
        result[:, tiny] = _from_first_term(order[tiny], x[tiny], modified)
    return Pair(*result)


def phase(order: Array, x: Array, at: Pair) -> Array:
    """Return the continuous angle of (J, Y), which rises from -pi/2 at x = 0.

    arctan2 gives it up to whole turns. The WKB phase,
    sqrt(x^2 - order^2) - order arccos(order / x) - pi/4, is within pi/4 of it and settles those.
    """
    wrapped = np.arctan2(at.D, at.G * np.exp(-2 * at.scale))
    ratio = np.minimum(order / x, 1)
    wkb = x * np.sqrt(1 - ratio**2) - order * np.arccos(ratio) - np.pi / 4
    turns = np.round((wkb - wrapped) / (2 * np.pi))
    return np.asarray(wrapped + 2 * np.pi * turns)


def _from_scipy(order: Array, x: Array, modified: bool, slopes: bool) -> Array:
    """Use x Z' - order Z = -x Z_(order+1), which for I alone has the other sign."""
    both: Callable[[Array, Array], tuple[Array, Array]]
    both = _scaled_i_and_k if modified else _j_and_y
    if not order.any():
        both = partial(_of_order_0_or_1, modified=modified)
    G, D = both(order, x)
    next_G, next_D = G, D
    if slopes:
        next_G, next_D = both(order + 1, x)
    if modified:
        size = D
        scale = np.log(size) - x
        dG = x * next_G * size
    else:
        size = np.hypot(G, D)
        scale = np.log(size)
        dG = -x * next_G * size
    return np.array([scale, G * size, dG, D / size, -x * next_D / size])


def _of_order_0_or_1(order: Array, x: Array, modified: bool) -> tuple[Array, Array]:
    """All the orders are the same. These have quicker routines, which take any size of x."""
    from scipy import special

    if modified and order.any():
        return special.i1e(x), special.k1e(x)
    if modified:
        return special.i0e(x), special.k0e(x)
    if order.any():
        return special.j1(x), special.y1(x)
    return special.j0(x), special.y0(x)


def _scaled_i_and_k(order: Array, x: Array) -> tuple[Array, Array]:
    """Return I exp(-x) and K exp(x)."""
    from scipy import special

    return special.ive(order, x), special.kve(order, x)


def _j_and_y(order: Array, x: Array) -> tuple[Array, Array]:
    """One Hankel function gives both, except where Y swamps J, which is then computed alone."""
    from scipy import special

    hankel = special.hankel1(order, x)
    J = hankel.real.copy()
    swamped = (np.abs(hankel.imag) > 10 * np.abs(J)) & (x < order + 1)
    J[swamped] = special.jv(order[swamped], x[swamped])
    return J, hankel.imag


@cache
def _debye_polynomials() -> list[tuple[Polynomial, Polynomial]]:
    """Return the polynomials u_k(p) of the functions, and v_k(p) of their derivatives.

    u_(k+1) = p^2 (1 - p^2) u_k' / 2 + (the integral from 0 of (1 - 5 p^2) u_k) / 8
    v_(k+1) = u_(k+1) + p (p^2 - 1) (u_k / 2 + p u_k')
    """
    p = Polynomial([0, 1])
    u = Polynomial([1])
    found = [(u, u)]
    while len(found) < _DEBYE_TERMS:
        next_u = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
        next_v = next_u + p * (p**2 - 1) * (u / 2 + p * u.deriv())
        found.append((next_u, next_v))
        u = next_u
    return found


def _from_debye(order: Array, x: Array, modified: bool, count: int) -> Array:
    """With root = sqrt(1 +- (x / order)^2), G is the sum of u_k(1 / root) / order^k over
    sqrt(2 pi order root). D has the same terms with alternating signs."""
    if modified:
        root = np.sqrt(1 + (x / order) ** 2)
        singular_factor = 1.0
    else:
        root = np.sqrt(1 - (x / order) ** 2)
        singular_factor = -2 / np.pi
    # u_k and v_k are p^k times a polynomial in p^2.
    p_squared = root**-2
    factor = np.ones_like(root)
    sums = np.zeros((2, 2, len(root)))  # by (parity of k, u or v, entry)
    for k, polynomials in enumerate(_debye_polynomials()[:count]):
        coefficients = np.array([own.coef[k::2] for own in polynomials])
        sums[k % 2] += factor * polyval(p_squared, coefficients.T)
        factor /= root * order
    even, odd = sums
    G, slope_G = (even + odd) / np.sqrt(2 * np.pi * order * root)
    D, slope_D = (even - odd) / np.sqrt(2 * order * root / np.pi) * singular_factor
    scale = order * (np.log((1 + root) * order / x) - root)
    return np.array([scale, G, order * (root * slope_G - G), D, -order * (root * slope_D + D)])


def _from_first_term(order: Array, x: Array, modified: bool) -> Array:
    """With S = Gamma(order) (x/2)^-order: J = I = 1 / (order S), Y = -S / pi and K = S / 2."""
    from scipy.special import gammaln

    G = 1 / order
    dG = G * x**2 / (2 * order + 2)
    if modified:
        D = np.full_like(x, 0.5)
    else:
        D = np.full_like(x, -1 / np.pi)
        dG = -dG
    scale = gammaln(order) - order * np.log(x / 2)
    return np.array([scale, G, dG, D, -2 * order * D])
