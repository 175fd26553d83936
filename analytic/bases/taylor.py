"""Solutions of the radial equation at many radii, from their values and slopes at a few.

A Bessel function of high order costs as much as a whole Taylor series. So the radii are gathered
into clusters, and each solution is continued from the middle c of each. With m, L and kappa as in
`radial`, K = (kappa c)^2, r = c (1 + e x) and u = the sum of a_k x^k, the equation gives

    -(k + 1) (k + 2) a_(k+2) = e (k + 1) (2k + m) a_(k+1) + e^2 (k (k - 1 + m) + K - L) a_k
                               + K e^3 (2 a_(k-1) + e a_(k-2)).
"""

from collections.abc import Callable

import numpy as np

from ...problem.arrays import Array, Indices
from ..numerics.points import groups
from .radial import RadialEquation

type Exact = Callable[[Array, bool], tuple[Array, Array]]

# Derived. A cluster spans at most this many radians or e-folds of any solution, so that the terms
# of a series add up to no more than cosh(3) = 10 times its value, and lose one digit.
_CLUSTER_PHASE = 6.0
_LEAST_EXPONENT = 20  # keeps a cluster within 15 % of its middle, far from the singular r = 0
_TERMS = 36  # the slowest series, that of (1 + 0.15 x)^-21, is then at rounding error

# These affect only speed.
_RADII_PER_CLUSTER = 4  # on average, from which on it pays
_LEAST_VALUES = 2500  # radii times solutions


def at_radii(
    equation: RadialEquation,
    eigenvalues: Array,
    rates: Array,
    exact: Exact,
    r: Array,
    derivative: bool,
) -> Array:
    """Return u or u' by (radius, solution), in whichever way is quicker.

    Args:
        equation: That of the shell.
        eigenvalues: The transverse one of each solution.
        rates: The decay rate of each, in 1/s.
        exact: Returns u and u' at given radii. Unless its second argument is true, only u counts.
        r: The radii, above zero.
        derivative: Whether u' is wanted.
    """
    if equation.power > 0 and len(r) * len(rates) >= _LEAST_VALUES:
        kappa_squared = equation.kappa_squared(eigenvalues, rates)
        kappa = float(equation.wavenumber(kappa_squared).max())
        clusters = _clusters(r, kappa, float(equation.exponent(eigenvalues).max()))
        if len(r) >= _RADII_PER_CLUSTER * len(clusters):
            return _continued(equation, eigenvalues, kappa_squared, exact, r, clusters, derivative)
    value, slope = exact(r, derivative)
    return slope if derivative else value


def _clusters(r: Array, kappa: float, nu: float) -> list[Indices]:
    """Group the radii by the phase, which is the integral of the larger of kappa and nu / r."""
    nu = max(nu, _LEAST_EXPONENT)
    turning = min(nu / kappa, float(r.max()))
    phase = nu * np.log(np.minimum(r, turning) / turning) + kappa * np.maximum(r - turning, 0)
    keys = ((phase.max() - phase) / _CLUSTER_PHASE).astype(int)
    return [places for _, places in groups(keys)]


def _continued(
    equation: RadialEquation,
    eigenvalues: Array,
    kappa_squared: Array,
    exact: Exact,
    r: Array,
    clusters: list[Indices],
    derivative: bool,
) -> Array:
    """Return u or u' by (radius, solution), as a Taylor series in each cluster."""
    middles = np.array([(r[own].min() + r[own].max()) / 2 for own in clusters])
    # No reach is zero, so that a cluster of one radius still has its slope.
    reaches = np.array([np.ptp(r[own]) / 2 for own in clusters]) + 1e-12 * middles
    value, slope = exact(middles, True)
    terms = _terms(
        equation.power,
        np.outer(middles**2, kappa_squared),
        equation.angular_term(eigenvalues),
        (reaches / middles)[:, None],
        (value, slope * reaches[:, None]),
    )
    if derivative:
        terms = terms[1:] * np.arange(1, _TERMS)[:, None, None] / reaches[:, None]
    result = np.empty((len(r), len(eigenvalues)))
    for index, own in enumerate(clusters):
        x = (r[own] - middles[index]) / reaches[index]
        result[own] = np.vander(x, len(terms), increasing=True) @ terms[:, index]
    return result


def _terms(m: int, K: Array, L: Array, e: Array, first: tuple[Array, Array]) -> Array:
    """Return a_k by (k, cluster, solution), given the first two."""
    a = np.zeros((_TERMS + 2, *K.shape))  # a_k is at k + 2, after two zeros
    a[2:4] = first
    # The factors on a_(k-2) ... a_(k+1), by (which, cluster, solution). Two change with k.
    factors = np.empty((4, *K.shape))
    factors[1] = 2 * K * e**3
    factors[0] = factors[1] * (e / 2)
    e_squared = e**2
    K_less_L = K - L
    for k in range(_TERMS - 2):
        np.multiply(K_less_L + k * (k - 1 + m), e_squared, out=factors[2])
        np.multiply(e, (k + 1) * (2 * k + m), out=factors[3])
        np.einsum("wcs,wcs->cs", factors, a[k : k + 4], out=a[k + 4])
        a[k + 4] *= -1 / ((k + 1) * (k + 2))
    return a[2:]
