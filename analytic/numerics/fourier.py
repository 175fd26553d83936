"""The integral of f(s) exp(i mu s), at any wavenumbers, for a piecewise smooth f.

The wavenumbers of a film are not evenly spaced, so no FFT applies. On each panel f is a series of
Legendre polynomials, and from -1 to 1

    the integral of P_k(x) exp(i z x) dx = 2 i^k j_k(z),

with the spherical Bessel function j_k. The cost does not grow with the wavenumber (Filon's idea).
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import Curve, gauss, spread
from .points import chunks, groups

_DEGREE = 23  # above that to which `resolve` splits the panels, so that the rest is rounding error
_NEGLIGIBLE = 4e-15  # of the largest value: what rounding leaves in a Legendre coefficient
# Derived: the upward recurrence for j_k is stable where z is above k. Below that, this many Gauss
# points integrate the product of the polynomial and the wave to rounding error.
_POINTS = 40
_EDGE_ROUNDING = 2.0**-52  # of the largest edge; widths that differ by less are the same
_MOST_VALUES_AT_ONCE = 1 << 15  # panels times wavenumbers; affects only speed

type Complex = np.typing.NDArray[np.complex128]


@cache
def _to_series() -> Array:
    """Return the matrix from values at the Gauss points to Legendre coefficients."""
    x, weights = gauss(_POINTS)
    return legvander(2 * x - 1, _DEGREE) * np.outer(weights, 2 * np.arange(_DEGREE + 1) + 1)


class Transform:
    """The transform of f, which polynomials follow between the ``edges``."""

    def __init__(self, f: Curve, edges: Array) -> None:
        x, weights = gauss(_POINTS)
        self._middles = (edges[:-1] + edges[1:]) / 2
        self._half_widths = np.diff(edges) / 2
        rounding = _EDGE_ROUNDING * np.abs(edges).max()
        self._width_classes = np.rint(self._half_widths / rounding).astype(int)
        values = f(spread(edges, x))
        self._series = values @ _to_series()  # by (panel, k)
        matters = np.abs(self._series) > _NEGLIGIBLE * np.abs(values).max()
        self._counts = np.where(matters, np.arange(_DEGREE + 1) + 1, 0).max(axis=1)

        # The Gauss points come in pairs +-x, with the even and the odd part of f there.
        upper = slice(_POINTS // 2, None)
        self._x = 2 * x[upper] - 1
        self._even = (2 * weights * (values + values[:, ::-1]))[:, upper]
        self._odd = (2 * weights * (values - values[:, ::-1]))[:, upper]

    def __call__(self, mu: Array) -> Complex:
        """Return the integral for each of the wavenumbers ``mu``."""
        result = np.zeros(len(mu), dtype=complex)
        for panels in chunks(np.flatnonzero(self._counts), len(mu), _MOST_VALUES_AT_ONCE):
            if len(panels):
                shifts = np.exp(1j * np.outer(self._middles[panels], mu))
                result += self._half_widths[panels] @ (self._on_unit_panels(panels, mu) * shifts)
        return result

    def _on_unit_panels(self, panels: Indices, mu: Array) -> Complex:
        """Return the integrals over x from -1 to 1, by (panel, wavenumber)."""
        z = np.outer(self._half_widths[panels], mu)
        count = self._counts[panels].max()
        integrals = _by_recurrence(self._series[panels, :count], np.maximum(z, count))
        # Panels come of halving, so that many have one width, and share their waves.
        for _, rows in groups(self._width_classes[panels]):
            (columns,) = np.nonzero(z[rows[0]] < count)
            phases = np.outer(self._x, z[rows[0], columns])
            real = self._even[panels[rows]] @ np.cos(phases)
            imaginary = self._odd[panels[rows]] @ np.sin(phases)
            integrals[rows[:, None], columns] = real + 1j * imaginary
        return integrals


def _by_recurrence(series: Array, z: Array) -> Complex:
    """Return the sum of series[panel, k] 2 i^k j_k(z), with z by (panel, wavenumber)."""
    inverse = 1 / z
    before = np.cos(z) * inverse
    bessel = np.sin(z) * inverse
    parts = np.zeros((2, *z.shape))  # the real and the imaginary one
    for k, coefficients in enumerate(series.T):
        parts[k % 2] += 2 * (-1) ** (k // 2) * coefficients[:, None] * bessel
        before, bessel = bessel, (2 * k + 1) * inverse * bessel - before
    return np.asarray(parts[0] + 1j * parts[1])
