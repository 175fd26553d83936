"""The radial functions of one shell, for any geometry.

With m the power of r in a face's area, p = (m - 1) / 2 and L = n (n + 1) k_polar / k_radial,
Legendre mode n of a field that varies as exp(s t) obeys

    (r^m u')' = (L r^(m-2) + (s / alpha) r^m) u.

Its solutions are r^-p times a pair of order mu = sqrt(p^2 + L): the powers r^(+-mu) for s = 0,
I and K for s > 0, and J and Y for s < 0. In a wall they are exponentials or sines of r.
"""

from typing import Protocol

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ..numerics import bessel
from ..numerics.bessel import Pair


def exponent(shell: Shell, degrees: Indices | Array) -> Array:
    """Return nu, with which the regular steady mode grows as r^nu."""
    stiffness = degrees * (degrees + 1.0) * shell.k_polar / shell.k_radial
    return np.asarray(stiffness / (0.5 + np.sqrt(0.25 + stiffness)))


def bessel_pair(
    power: int, nu: Array, kappa: Array, r: Array, *, modified: bool = False, slopes: bool = True
) -> Pair:
    """Return r^-p Z(kappa r) for both kinds of Z, with their derivatives in r."""
    p = (power - 1) / 2
    scale, G, dG, D, dD = bessel.pair(nu + p, kappa * r, modified=modified, slopes=slopes)
    weight = r**-p
    slope = weight / r
    return Pair(scale, weight * G, slope * (nu * G + dG), weight * D, slope * (nu * D + dD))


class Shapes(Protocol):
    """For every degree, the solutions that are 1 on one face of a shell and 0 on the other.

    Seen from its faces the shell is a network of three conductances: ``series`` between them, and
    ``shunts`` from each to ground. None is negative, so networks of them suffer no cancellation.
    """

    series: Array
    shunts: Array

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        """Return, one row per radius, the modes with the values ``ends`` on the two faces."""


def shapes(power: int, shell: Shell, degrees: Indices, shift: float = 0.0) -> Shapes:
    """Return the `Shapes` for s = ``shift``, which is zero or positive."""
    kappa = np.sqrt(shift * shell.capacity / shell.k_radial)
    if power and shift:
        return _Bessel(power, shell, exponent(shell, degrees), kappa)
    if power and shell.inner == 0:
        return _Core(power, shell, exponent(shell, degrees))
    return _Exponential(power, shell, exponent(shell, degrees) + kappa)


def depths(power: int, shell: Shell, r: Array) -> tuple[Array, Array]:
    """Return the distances from the inner and the outer face: in log r, or in r for a wall."""
    if not power:
        return r - shell.inner, shell.outer - r
    r = np.maximum(r, 1e-150)  # the centre is infinitely far from everything
    return np.log1p((r - shell.inner) / (shell.inner or 1e-150)), np.log1p((shell.outer - r) / r)


def _curve(x: Array) -> Array:
    """Return exp(x) - 1 - x for small x."""
    return np.asarray(x[:, None] ** np.arange(2, 16) @ (1 / np.cumprod(np.arange(2.0, 16))))


class _Core:
    """(r / b)^nu in a solid core."""

    def __init__(self, power: int, shell: Shell, nu: Array) -> None:
        self.radius, self.nu = shell.outer, nu
        self.series = np.zeros_like(nu)
        self.shunts = np.array([np.ones_like(nu), shell.k_radial * nu * shell.outer ** (power - 1)])

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        nu, r = self.nu[: ends.shape[1]], r[:, None]
        values = ends[1] * (r / self.radius) ** nu
        return np.asarray(values * nu / r if derivative else values)


class _Exponential:
    """Hyperbolic sines in log r (or in r, for a wall), written with decaying exponentials only."""

    def __init__(self, power: int, shell: Shell, nu: Array) -> None:
        self.power, self.shell = power, shell
        self.p = p = max(power - 1, 0) / 2
        # A minute mu gives the limits r and log r with no special case.
        self.mu = mu = np.maximum(nu + p, 1e-60)
        length = float(depths(power, shell, np.array(shell.outer))[0])
        self.span = -np.expm1(-2 * mu * length)
        a, b, k = shell.inner ** (2 * p), shell.outer ** (2 * p), shell.k_radial
        self.series = k * np.sqrt(a * b) * 2 * mu * np.exp(-mu * length) / self.span
        bend = mu * (2 - self.span) / self.span
        diagonal = k * np.array([a * (bend + p), b * (bend - p)])
        self.shunts = diagonal - self.series
        if (thin := mu * length < 0.25).any():  # there that difference cancels, and this does not
            up, down = nu[thin] * length, (nu[thin] + 2 * p) * length
            sums = [
                (down * _curve(up) + up * _curve(-down)) * a * np.exp(p * length),
                (up * _curve(down) + down * _curve(-up)) * b * np.exp(-p * length),
            ]
            self.shunts[:, thin] = k * np.array(sums) / (2 * length * np.sinh(mu[thin] * length))
        self.shunts = np.maximum(self.shunts, 0) * (nu > 0)

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        count = ends.shape[1]
        mu, (inner, outer) = self.mu[:count, None], (ends / self.span[:count])[:, :, None]
        from_inner, from_outer = depths(self.power, self.shell, r)
        # Rows are degrees here, so that the long axis is the inner one when points are many.
        a, b = np.expm1(-mu * from_inner), np.expm1(-mu * from_outer)
        left = (a + 1) * inner
        left *= np.exp(-self.p * from_inner)
        right = (b + 1) * outer
        right *= np.exp(self.p * from_outer)
        a *= -2 - a  # now 1 - exp(-2 mu depth)
        b *= -2 - b
        if not derivative:
            left *= b
            right *= a
            left += right
            return np.asarray(left.T)
        slope = right * (mu * (2 - a) - self.p * a) - left * (mu * (2 - b) + self.p * b)
        return np.asarray((slope / r if self.power else slope).T)


class _Bessel:
    """I and K, each scaled to 1 on the face where it is largest."""

    def __init__(self, power: int, shell: Shell, nu: Array, kappa: Array) -> None:
        self.power, self.nu, self.kappa, self.floor = power, nu, kappa, 1e-100 * shell.outer
        self.solid = shell.inner == 0
        faces = np.array([shell.inner or shell.outer, shell.outer])
        self.at_faces = bessel_pair(power, nu, kappa, faces[:, None], modified=True)
        growing, decaying = self._scaled(faces, len(nu), derivative=False)
        self.cross = growing[0] * (not self.solid), decaying[1]
        ones, zeros = np.ones_like(nu), np.zeros_like(nu)
        conductance = shell.k_radial * faces[:, None] ** power
        self.series = (conductance * self(faces, np.array([zeros, ones]), True))[0] * (
            not self.solid
        )
        self.shunts = conductance * [[-1], [1]] * self(faces, np.array([ones, ones]), True)
        if self.solid:
            self.shunts[0] = 1

    def _scaled(self, r: Array, count: int, derivative: bool) -> tuple[Array, Array]:
        r = np.maximum(r, self.floor)[:, None]
        at = bessel_pair(
            self.power, self.nu[:count], self.kappa, r, modified=True, slopes=derivative
        )
        faces = Pair(*(part[:, :count] for part in self.at_faces))
        G, D = (at.dG, at.dD) if derivative else (at.G, at.D)
        growing = G / faces.G[1] * np.exp(faces.scale[1] - at.scale)
        if self.solid:
            return growing, np.zeros_like(growing)
        return growing, D / faces.D[0] * np.exp(at.scale - faces.scale[0])

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        count = ends.shape[1]
        g, d = (value[:count] for value in self.cross)
        growing, decaying = self._scaled(r, count, derivative)
        mix = growing * (ends[1] - d * ends[0]) + decaying * (ends[0] - g * ends[1])
        return np.asarray(mix / (1 - g * d))
