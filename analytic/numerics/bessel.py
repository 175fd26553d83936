"""Pairs of Bessel functions that neither overflow nor underflow.

Where x is well below the order, J and I are minute and Y and K huge. Their common exponential
factor is split off, and the expansions of `debye` take over from SciPy. They also give J and Y
several times sooner than SciPy does where there are many, with a recurrence across x = order.

All functions here work entry by entry. The private ones stack the five parts of a `Pair` along a
new first axis.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array, Indices
from . import debye
from .points import chunks

# Derived: the second term of each power series is smaller than the first by about x^2, so below
# this x it is lost in rounding.
_TINY_ARGUMENT = 1e-9
_TINY_ARGUMENT_FROM_ORDER = 2  # SciPy's values of lower orders stay in range
# Derived: this many times x^(1/3) orders above x, J has fallen by exp(-21), and Y risen as much.
_MILLER_REACH = 8.5

# The series of (sin(x) - x cos(x)) / x^3 in x^2, which reaches rounding error below x = 1
_K = np.arange(9)
_LAG_SERIES = np.array(
    [(-1) ** k * (2 * k + 2) / math.factorial(2 * k + 3) for k in range(len(_K))]
)

# These affect only speed and memory.
_LEAST_RECURRED = 150  # entries; for fewer, SciPy is quicker
_MOST_RECURRED_VALUES = 1 << 16  # entries times steps, at once

type Both = tuple[Array, Array]  # the regular function and the singular one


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
    """Return J and Y, or I and K if ``modified``, for x > 0. ``order`` broadcasts to ``x``.

    Without ``slopes`` the derivatives are meaningless, and half the work is saved.
    """
    highest = order.max(initial=0)
    if highest == 0.5 == order.min() and not modified:
        return Pair(*_of_order_one_half(x))
    order, x = np.broadcast_arrays(order, x)
    if highest <= _TINY_ARGUMENT_FROM_ORDER:
        return Pair(*_from_scipy(order, x, modified, slopes))
    far_below = order >= debye.LEAST_ORDER
    if highest >= debye.LEAST_ORDER:
        far_below &= debye.exponent(order, x) > debye.LEAST_EXPONENT
    tiny = ~far_below & (x < _TINY_ARGUMENT) & (order > _TINY_ARGUMENT_FROM_ORDER)
    recurred = ~far_below & (x >= debye.LEAST_ARGUMENT)
    if modified or np.count_nonzero(recurred) < _LEAST_RECURRED:
        recurred[...] = False
    ordinary = ~(far_below | tiny | recurred)
    if ordinary.all():
        return Pair(*_from_scipy(order, x, modified, slopes))

    result = np.empty((len(Pair._fields), *x.shape))
    if ordinary.any():
        result[:, ordinary] = _from_scipy(order[ordinary], x[ordinary], modified, slopes)
    if recurred.any():
        result[:, recurred] = _from_recurrence(order[recurred], x[recurred])
    if far_below.any():
        result[:, far_below] = debye.evanescent(order[far_below], x[far_below], modified)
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
    both: Callable[[Array, Array], Both] = _scaled_i_and_k if modified else _j_and_y
    if not order.any():
        both = partial(_of_order_0_or_1, modified=modified)
    G, D = both(order, x)
    if not slopes:
        return _scaled(x, (G, D), (G, D), modified)
    return _scaled(x, (G, D), both(order + 1, x), modified)


def _scaled(x: Array, own: Both, following: Both, modified: bool) -> Array:
    """Use x Z' - order Z = -x Z_(order+1), which for I alone has the other sign."""
    G, D = own
    next_G, next_D = following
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


def _of_order_one_half(x: Array) -> Array:
    """These are sin(x) and -cos(x), times sqrt(2 / (pi x)), as in a sphere with no angle."""
    sin, cos = np.sin(x), np.cos(x)
    size = np.sqrt(2 / np.pi / x)
    lag = sin - x * cos
    if (small := x < 1).any():  # where that difference cancels
        lag[small] = x[small] ** 3 * (x[small, None] ** (2 * _K) @ _LAG_SERIES)
    return np.array([np.log(size), sin * size**2, -lag * size**2, -cos, cos + x * sin])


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


def _from_recurrence(order: Array, x: Array) -> Array:
    """Raise J + i Y from an order at which Debye's expansion holds.

    That is stable, but for J above the order x. There the ratio J_(order+1) / J_order comes from
    lowering any solution from far above (Miller), and J itself from the Wronskian:

        J_(order+1) Y_order - J_order Y_(order+1) = 2 / (pi x).
    """
    steps = np.maximum(np.ceil(order - debye.highest_oscillating_order(x)), 0).astype(int)
    start = order - steps
    hankel = np.array(debye.oscillating(start, x))
    both = np.stack([hankel.real, hankel.imag], axis=1)
    _recur(both, start + 1, 1, x, steps)
    J, Y = both[:, 0], both[:, 1]

    above = np.flatnonzero(order > x)
    if len(above):
        steps = np.ceil(_MILLER_REACH * np.cbrt(x[above])).astype(int)
        lowered = np.zeros((2, 1, len(above)))
        lowered[1] = 1
        _recur(lowered, order[above] + steps, -1, x[above], steps)
        following, own = lowered[:, 0]
        wronskian = following * Y[0, above] - own * Y[1, above]
        J[:, above] = lowered[::-1, 0] * (2 / np.pi / x[above] / wronskian)
    return _scaled(x, (J[0], Y[0]), (J[1], Y[1]), modified=False)


def _recur(last_two: Array, order: Array, direction: int, x: Array, steps: Indices) -> None:
    """Move two neighbouring orders on in place, by Z_(n-1) + Z_(n+1) = (2 n / x) Z_n.

    Args:
        last_two: Z at the order before ``order``, and at that, by (which, solution, entry).
        order: That of the second.
        direction: 1 to raise it, and -1 to lower it.
        x: The arguments.
        steps: By how many orders to move each entry.
    """
    moving = np.flatnonzero(steps)
    if len(moving) == 0:
        return
    moving = moving[steps[moving].argsort()]
    for some in chunks(moving, int(steps.max()), _MOST_RECURRED_VALUES):
        own_steps = steps[some]
        table = np.empty((own_steps[-1] + 2, last_two.shape[1], len(some)))
        table[:2] = last_two[..., some]
        np.add(direction * np.arange(float(own_steps[-1]))[:, None, None], order[some], table[2:])
        table[2:] *= 2 / x[some]
        rows = list(table)
        with np.errstate(over="ignore", invalid="ignore"):  # in rows that an entry does not need
            for before_last, last, row in zip(rows, rows[1:], rows[2:], strict=False):
                row *= last
                row -= before_last
        reached = table[[own_steps, own_steps + 1], :, np.arange(len(some))]
        last_two[..., some] = reached.transpose(0, 2, 1)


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
