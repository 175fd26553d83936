"""The radial equation of one shell, for any transverse eigenvalue, and its two solutions.

Let m be the ``power`` of r in a face's area, and p = (m - 1) / 2. One transverse mode of a field
that varies in time as exp(-rate t) obeys

    (r^m u')' = (L r^(m-2) - kappa^2 r^m) u,        kappa^2 = (rate rho c - loss) / k_radial.

Conduction along the layers enters in one of two ways. Along an angle it gives
L = eigenvalue * k_along / k_radial. Along a straight coordinate L is 0, and eigenvalue * k_along is
part of the *loss*: the heat drawn from a unit volume for each kelvin. So is a source that falls as
T rises, and one that rises with T counts against it.

kappa^2 may therefore have either sign, and not the same one in every layer. The solutions are r^-p
times a pair of functions of the order sqrt(p^2 + L): J and Y, which oscillate, for kappa^2 > 0, and
I and K, which are evanescent, otherwise. In a wall they are sines or exponentials.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...problem.arrays import Array
from ...problem.parts import Shell
from ..numerics import bessel
from ..numerics.bessel import Pair
from ..numerics.elements import graded

# Stand-ins for zero. Each is far below rounding error, and far enough above underflow.
_LEAST_RADIUS = 1e-150  # m, in logarithms
_LEAST_PHASE = 1e-20  # kappa times the outer radius

# The panels on which polynomials of degree 20 follow a solution to about 1e-13. Derived from the
# Chebyshev coefficients of an exponential.
_GRADING = 0.3  # the ratio of neighbouring panels in a boundary layer
_FINEST_PANEL = 4  # e-folds of the highest mode, across the panel at a face
# r^nu is no polynomial, so panels close in on a centre: to the first share of the core's radius,
# and on until no more than the second share of the mode's heat conduction lies inside them.
_FINEST_AT_CENTRE = 1e-9
_ENERGY_AT_CENTRE = 1e-16
LEAST_CORE_EXPONENT = 0.3  # on an axis, a lower nu would take too many panels


@dataclass(frozen=True)
class RadialEquation:
    """The equation above in one shell. Its methods take transverse eigenvalues, by mode.

    Attributes:
        shell: The shell.
        power: That of r in the area of a face.
        angular: Whether the transverse coordinate is an angle.
        k_along: The conductivity along that coordinate, in W/(m K).
        gain: The rise of the generation with T, in W/(m3 K). Perfusion makes it negative.
    """

    shell: Shell
    power: int
    angular: bool
    k_along: float
    gain: float

    @property
    def is_core(self) -> bool:
        """Whether the shell closes on a centre or an axis, where only the regular solution is."""
        return self.power > 0 and self.shell.inner == 0

    @property
    def thickness(self) -> float:
        return self.shell.outer - self.shell.inner

    @cached_property
    def depth(self) -> float:
        """The distance between the faces, as `depths` measures it."""
        return float(self.depths(np.array(self.shell.outer))[0])

    # The coefficients

    def angular_term(self, eigenvalues: Array) -> Array:
        """Return L."""
        if not self.angular:
            return np.zeros_like(eigenvalues)
        return eigenvalues * self.k_along / self.shell.k_radial

    def exponent(self, eigenvalues: Array) -> Array:
        """Return nu, with which the regular solution starts as r^nu: nu (nu + m - 1) = L."""
        L = self.angular_term(eigenvalues)
        if self.power < 2:
            return np.sqrt(L)
        return np.asarray(L / (0.5 + np.sqrt(0.25 + L)))  # the form without cancelling

    def loss(self, eigenvalues: Array) -> Array:
        """Return the loss in kappa^2, in W/(m3 K)."""
        if self.angular:
            return np.full_like(eigenvalues, -self.gain)
        return eigenvalues * self.k_along - self.gain

    def conductance_along(self, r: Array | float) -> Array:
        """Return what conduction along the layers draws at ``r``, in W/(m3 K) per eigenvalue."""
        if self.angular:
            return np.asarray(self.k_along / r**2)
        return np.full(np.shape(r), self.k_along)

    def least_loss(self, eigenvalues: Array) -> Array:
        """Return the loss with the term in L added, on the outer face, where that is least."""
        return eigenvalues * self.conductance_along(self.shell.outer) - self.gain

    def kappa_squared(self, eigenvalues: Array, rate: Array | float) -> Array:
        """Return kappa^2, in 1/m2, for a rate in 1/s."""
        return (rate * self.shell.capacity - self.loss(eigenvalues)) / self.shell.k_radial

    def wavenumber(self, kappa_squared: Array) -> Array:
        """Return the size of kappa, in 1/m, which is never quite zero."""
        return np.maximum(np.sqrt(np.abs(kappa_squared)), _LEAST_PHASE / self.shell.outer)

    # The solutions

    def pair(self, eigenvalues: Array, rate: Array | float, r: Array, slopes: bool = True) -> Pair:
        """Return the two solutions and their derivatives in r.

        ``r`` is one radius or a column of them, and the last axis of the result is the mode.
        """
        kappa_squared = self.kappa_squared(eigenvalues, rate)
        kappa = self.wavenumber(kappa_squared)
        nu = self.exponent(eigenvalues)
        evanescent = kappa_squared <= 0
        if evanescent.all() or not evanescent.any():
            return self._pair(nu, kappa, r, bool(evanescent.any()), slopes)
        result = np.empty((len(Pair._fields), *np.broadcast_shapes(r.shape, kappa.shape)))
        for modified in (False, True):
            own = evanescent == modified
            result[..., own] = self._pair(nu[own], kappa[own], r, modified, slopes)
        return Pair(*result)

    def _pair(self, nu: Array, kappa: Array, r: Array, modified: bool, slopes: bool) -> Pair:
        """The derivative of r^-p Z(kappa r) is r^(-p-1) (nu Z + x Z'(x) - order Z)."""
        if self.power == 0:
            return _plane_pair(kappa, r - self.shell.inner, modified)
        p = (self.power - 1) / 2
        scale, G, dG, D, dD = bessel.pair(nu + p, kappa * r, modified=modified, slopes=slopes)
        weight = r**-p
        slope = weight / r
        return Pair(scale, weight * G, slope * (nu * G + dG), weight * D, slope * (nu * D + dD))

    def depths(self, r: Array) -> tuple[Array, Array]:
        """Return the distances from the inner and the outer face: in log r, or in r for a wall."""
        shell = self.shell
        if self.power == 0:
            return r - shell.inner, shell.outer - r
        r = np.maximum(r, _LEAST_RADIUS)
        from_inner = np.log1p((r - shell.inner) / max(shell.inner, _LEAST_RADIUS))
        from_outer = np.log1p((shell.outer - r) / r)
        return from_inner, from_outer

    def e_folds(self, eigenvalues: Array, r: Array) -> tuple[Array, Array]:
        """Return by how many e-folds, at least, a steady mode falls from each face to ``r``.

        Both are by (radius, mode). They follow from the maximum principle, and so hold where
        `least_loss` is not negative; for other modes they are zero.
        """
        shell = self.shell
        if self.angular:
            spent = max(self.gain, 0.0) / self.conductance_along(shell.outer)
            nu = self.exponent(np.maximum(eigenvalues - spent, 0))
            from_inner, from_outer = self.depths(r)
            return np.outer(from_inner, nu), np.outer(from_outer.clip(0), nu)
        kappa = np.sqrt(np.maximum(self.loss(eigenvalues), 0) / shell.k_radial)
        from_inner = np.outer(r - shell.inner, kappa)
        from_outer = np.outer(np.maximum(shell.outer - r, 0), kappa)
        if self.power > 0:  # I_0 falls more slowly than the exponential, as the area shrinks
            from scipy.special import i0e

            from_outer -= np.log(i0e(np.outer(r, kappa)) / i0e(shell.outer * kappa))
        return from_inner, from_outer

    def graded_edges(self, eigenvalues: Array, kappa: float) -> Array:
        """Return panels that follow the solutions of these modes, if none has many half-waves.

        They close in on both faces, as far as the boundary layer of the highest mode or of the
        wavenumber ``kappa``, and none more than doubles the radius of a hollow shell.
        """
        a = self.shell.inner
        b = self.shell.outer
        nu = self.exponent(eigenvalues)
        least_kappa = max(kappa, 1 / self.thickness)
        points = [np.array([a, b])]
        points.append(graded(b, a, _FINEST_PANEL / np.hypot(least_kappa, nu.max() / b), _GRADING))
        if not self.is_core:
            steepest = least_kappa
            if self.power > 0:
                steepest = np.hypot(least_kappa, nu.max() / a)
                points.append(np.geomspace(a, b, int(np.log2(b / a)) + 2)[1:-1])
            points.append(graded(a, b, _FINEST_PANEL / steepest, _GRADING))
        elif nu.any():
            energy_exponent = 2 * max(nu[nu > 0].min(), LEAST_CORE_EXPONENT) + self.power - 1
            finest = min(_FINEST_AT_CENTRE, _ENERGY_AT_CENTRE ** (1 / energy_exponent))
            points.append(graded(a, b, finest * b, _GRADING))
        return np.unique(np.concatenate(points))


def _plane_pair(kappa: Array, x: Array, modified: bool) -> Pair:
    """Return sin and -cos of kappa x, or sinh(kappa x) and exp(-kappa x).

    Unlike two exponentials, the second pair stays distinct as kappa goes to zero.
    """
    phase = kappa * x
    if modified:
        sinh = -np.expm1(-2 * phase) / 2
        one = np.ones_like(phase)
        return Pair(-phase, sinh, kappa * (1 - sinh), one, -kappa * one)
    sin = np.sin(phase)
    cos = np.cos(phase)
    return Pair(np.zeros_like(sin), sin, kappa * cos, -cos, kappa * sin)
