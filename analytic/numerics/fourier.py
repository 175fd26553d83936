"""The integral of f(s) exp(i mu s), at any wavenumbers, for a piecewise smooth f.

The wavenumbers of a film are not evenly spaced, so no FFT applies. On each panel f is a series of
Legendre polynomials, and from -1 to 1

    the integral of P_k(x) exp(i z x) dx = 2 i^k j_k(z),

with the spherical Bessel function j_k. The cost does not grow with the wavenumber (Filon's idea).
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from ...problem.arrays import Array
from ...problem.smoothness.piecewise import Curve, gauss, spread

_DEGREE = 23  # above that to which `resolve` splits the panels, so that the rest is rounding error
_NEGLIGIBLE = 4e-15  # of the largest value: what rounding leaves in a Legendre coefficient
# Derived: the upward recurrence for j_k is stable where z is above k. Below that, this many Gauss
# points integrate the product of the polynomial and the wave to rounding error.
_POINTS = 40


class Transform:
    """The transform of f, which polynomials follow between the ``edges``."""

    def __init__(self, f: Curve, edges: Array) -> None:
        x, weights = gauss(_POINTS)
        self._x = 2 * x - 1
        self._middles = (edges[:-1] + edges[1:]) / 2
        self._half_widths = np.diff(edges) / 2
        values = f(spread(edges, x))
        self._weighted = 2 * weights * values  # by (panel, point)
        self._series = self._weighted @ legvander(self._x, _DEGREE) * (np.arange(_DEGREE + 1) + 0.5)
        matters = np.abs(self._series) > _NEGLIGIBLE * np.abs(values).max()
        self._counts = np.where(matters, np.arange(_DEGREE + 1) + 1, 0).max(axis=1)

    def __call__(self, mu: Array) -> np.typing.NDArray[np.complex128]:
        """Return the integral for each of the rising wavenumbers ``mu``."""
        result = np.zeros(len(mu), dtype=complex)
        for panel in np.flatnonzero(self._counts):
            count = self._counts[panel]
            z = mu * self._half_widths[panel]
            split = np.searchsorted(z, count)
            low = np.exp(1j * np.outer(z[:split], self._x)) @ self._weighted[panel]
            real, imaginary = _by_recurrence(self._series[panel, :count], z[split:])
            integrals = np.append(low, real + 1j * imaginary)
            result += self._half_widths[panel] * integrals * np.exp(1j * mu * self._middles[panel])
        return result


def _by_recurrence(series: Array, z: Array) -> Array:
    """Return the real and the imaginary part of the sum of series[k] 2 i^k j_k(z)."""
    inverse = 1 / z
    before = np.cos(z) * inverse
    bessel = np.sin(z) * inverse
    parts = np.zeros((2, len(z)))
    for k, coefficient in enumerate(series):
        parts[k % 2] += 2 * (-1) ** (k // 2) * coefficient * bessel
        before, bessel = bessel, (2 * k + 1) * inverse * bessel - before
    return parts
