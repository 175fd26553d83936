"""The basis of a sphere: Y_n = P_n(cos theta), with the eigenvalue n (n + 1).

A mode's name and its order are both the degree n. The even degrees have no slope on the equator,
and the odd ones vanish there. Each half is therefore a complete basis for a hemisphere: the first
above an insulated base, and the second above one that is held (Dirichlet).
"""

import math
from functools import lru_cache
from typing import cast

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from ...problem.smoothness.piecewise import Curve, quadrature
from ..numerics import legendre
from .transverse import DATA_ORDERS, GRADIENT_ORDERS, PANEL_PHASE, Basis, ModeBounds, Projection

_MOST_TABULATED = 128  # up to this size, a table of the polynomials is quicker than transforms


class Legendre(Basis):
    """All degrees, for theta from 0 to pi."""

    steady_name = "Legendre series"
    transient_name = "Legendre-Bessel series"
    varies = True
    last_angle = math.pi
    sign_beyond = 1.0  # with which a field is continued past the last angle

    def modes(self, size: int) -> Indices:
        return np.arange(size)

    def eigenvalues_at(self, orders: Indices | Array) -> Array:
        return np.asarray(orders * (orders + 1.0))

    def size_beyond(self, eigenvalue: float) -> float:
        return math.sqrt(eigenvalue)

    def excited(self, modes: Indices, amplitudes: Array, negligible: float) -> Mask:
        """A field that is symmetric about the equator has no odd degrees."""
        even = modes % 2 == 0
        if even.any() and amplitudes[~even].sum() <= negligible:
            return np.asarray(even)
        return super().excited(modes, amplitudes, negligible)

    def evaluate(self, modes: Indices, s: Array, derivative: bool = False) -> Array:
        return legendre.polynomials(modes, s, derivative=derivative)

    def means(self, modes: Indices) -> Array:
        return np.where(modes == 0, 1.0, 0.0)

    def unit(self, modes: Indices) -> Array:
        return (2 * modes + 1) * self.means(modes)

    def project(self, f: Curve, edges: Array) -> legendre.Projection:
        return legendre.Projection(f, edges)

    def project_harmonics(self, f: Curve, edges: Array, highest: float) -> legendre.Projection:
        if highest <= legendre.HIGHEST_HARMONIC:
            return legendre.HarmonicProjection(f, edges, int(highest))
        return self.project(f, edges)

    def projection_rule(self, modes: Indices, edges: Array, points: int) -> tuple[Array, Array]:
        """c_n = (n + 1/2) (the integral of f P_n sin(theta) from 0 to pi), or twice the half."""
        panels = math.ceil((modes[-1] + DATA_ORDERS) * self.last_angle / PANEL_PHASE)
        edges = np.union1d(edges, np.linspace(0, self.last_angle, panels + 1))
        theta, weights = quadrature(edges, points)
        weights = weights * np.sin(theta) * (math.pi / self.last_angle)
        return theta, self.evaluate(modes, theta).T * weights[:, None] * (modes + 0.5)

    def collocation(self, size: int) -> "_CosineGrid":
        return _cosine_grid(type(self), size)

    def bounds(self, modes: Indices) -> ModeBounds:
        """The interior bound is Bernstein's: |P_n| < sqrt(2 / (pi (n + 1/2) sin theta))."""
        return ModeBounds(
            anywhere=np.ones(len(modes)),
            interior=np.sqrt(2 / np.pi / (modes + 0.5)),
            mean_square=1 / (2 * modes + 1.0),
            gradient=1 + modes / GRADIENT_ORDERS,
        )

    def envelope(self, s: Array) -> Array:
        return np.asarray(1 / np.sqrt(np.abs(np.sin(s)) + 1e-300))


class EvenLegendre(Legendre):
    """The even degrees, for a hemisphere on an insulated base."""

    last_angle = math.pi / 2

    def modes(self, size: int) -> Indices:
        return np.arange(0, size, 2)


class OddLegendre(Legendre):
    """The odd degrees, for a hemisphere on a base at which the field is zero."""

    last_angle = math.pi / 2
    sign_beyond = -1.0

    def modes(self, size: int) -> Indices:
        return np.arange(1, size, 2)

    def means(self, modes: Indices) -> Array:
        return legendre.odd_half_integrals(modes)


class _CosineGrid:
    """The `Collocation` on 2 * size equally spaced angles from 0 to pi, by cosine transforms.

    Below a hemisphere, `values` returns the mirror image of the upper half, even for odd modes.
    A function of those values is then the mirror image of that function above.
    """

    def __init__(self, basis: Legendre, size: int) -> None:
        count = 2 * size
        self.modes = basis.modes(size)
        self.points: Array = (np.arange(count) + 0.5) * np.pi / count
        self.in_body = self.points < basis.last_angle
        self._signs = np.where(self.in_body, 1.0, basis.sign_beyond)
        self.mean_weights = self.weights(
            basis.project(np.ones_like, np.array([0, basis.last_angle]))
        )

    def weights(self, f: Projection) -> Array:
        """Match the moments of f sin(theta) / 2 against every cosine that the grid can hold."""
        from scipy.fft import dct

        count = len(self.points)
        moments = cast(legendre.Projection, f).moments(count)
        if not self.in_body.all():  # f is continued evenly
            moments[1::2] = 0
        return np.asarray(dct(moments, 3) / (2 * count))

    def values(self, coefficients: Array) -> Array:
        from scipy.fft import dct

        own = coefficients[..., : len(self.modes)]
        cosines = np.zeros((*own.shape[:-1], len(self.points)))
        cosines[..., self.modes] = legendre.to_cosines(own, self.modes)
        cosines[..., 1:] /= 2  # the transform counts these twice
        return np.asarray(self._signs * dct(cosines, 3))

    def project(self, weighted: Array) -> Array:
        from scipy.fft import dct

        # The transform doubles its sums, which turns means over the sphere into integrals.
        return legendre.from_moments(dct(self._signs * weighted, 2), self.modes)


class _TabulatedGrid(_CosineGrid):
    """The same grid, which transforms by a table of the modes at its points."""

    def __init__(self, basis: Legendre, size: int) -> None:
        super().__init__(basis, size)
        self._table = basis.evaluate(self.modes, self.points) * self._signs
        self._inverse_norms = 2.0 * self.modes + 1

    def values(self, coefficients: Array) -> Array:
        return coefficients[..., : len(self.modes)] @ self._table

    def project(self, weighted: Array) -> Array:
        return np.asarray(self._inverse_norms * (weighted @ self._table.T))


@lru_cache(maxsize=32)
def _cosine_grid(kind: type[Legendre], size: int) -> _CosineGrid:
    """A grid depends on no problem, so all share it."""
    if size <= _MOST_TABULATED:
        return _TabulatedGrid(kind(), size)
    return _CosineGrid(kind(), size)
