"""The radial functions of one shell, for any transverse eigenvalue.

Let m be the ``power`` of r in a face's area, p = (m - 1) / 2, and L = eigenvalue * k_polar /
k_radial. One transverse mode of a field that varies in time as exp(s t) obeys

    (r^m u')' = (L r^(m-2) + (s / alpha) r^m) u,

where the transverse coordinate is an angle. The solutions are r^-p times a pair of functions of the
order mu = sqrt(p^2 + L): the powers r^(+-mu) for s = 0, I and K for s > 0, and J and Y for s < 0.
A wall has no angle, so L = 0, and its solutions are exponentials or sines of r.
"""

from typing import Protocol

import numpy as np

from ...problem.arrays import Array
from ...problem.parts import Shell
from ..numerics import bessel
from ..numerics.bessel import Pair

# Stand-ins for zero. Each is far below rounding error, and far enough above underflow.
_LEAST_RADIUS = 1e-150  # m, in logarithms
_LEAST_BESSEL_RADIUS = 1e-100  # of the outer radius
_LEAST_ORDER = 1e-60  # gives the limits r and log r of the hyperbolic sines with no special case

# Derived: from these values on, the plain differences lose about two digits and one digit.
_WEAK_DECAY = 0.25  # of nu * length, in the shunts
_SMALL_ARGUMENT = 0.5  # of x, in exp(x) - 1 - x; below it, 14 terms of the series reach rounding


def exponent(power: int, shell: Shell, eigenvalues: Array) -> Array:
    """Return nu, with which the regular steady solution grows as r^nu: nu (nu + m - 1) = L."""
    stiffness = eigenvalues * shell.k_polar / shell.k_radial
    if power < 2:
        return np.sqrt(stiffness)
    return np.asarray(stiffness / (0.5 + np.sqrt(0.25 + stiffness)))  # the form without cancelling


def wavenumber(shell: Shell, rate: Array | float) -> Array:
    """Return kappa = sqrt(rate / alpha), in 1/m, for a rate in 1/s."""
    return np.asarray(np.sqrt(rate * shell.capacity / shell.k_radial))


def is_core(power: int, shell: Shell) -> bool:
    """Tell whether the shell closes on a centre or an axis, where only the regular solution is."""
    return power > 0 and shell.inner == 0


def depths(power: int, shell: Shell, r: Array) -> tuple[Array, Array]:
    """Return the distances from the inner and the outer face: in log r, or in r for a wall."""
    if power == 0:
        return r - shell.inner, shell.outer - r
    r = np.maximum(r, _LEAST_RADIUS)
    from_inner = np.log1p((r - shell.inner) / max(shell.inner, _LEAST_RADIUS))
    from_outer = np.log1p((shell.outer - r) / r)
    return from_inner, from_outer


def bessel_pair(
    power: int, nu: Array, kappa: Array, r: Array, *, modified: bool = False, slopes: bool = True
) -> Pair:
    """Return r^-p Z(kappa r), of order nu + p, for both kinds of Z. The arguments broadcast.

    The derivatives in the result are those in r: r^(-p-1) (nu Z + x Z'(x) - order Z).
    """
    p = (power - 1) / 2
    scale, G, dG, D, dD = bessel.pair(nu + p, kappa * r, modified=modified, slopes=slopes)
    weight = r**-p
    slope = weight / r
    return Pair(scale, weight * G, slope * (nu * G + dG), weight * D, slope * (nu * D + dD))


class Shapes(Protocol):
    """For every mode, the solutions that are 1 on one face of a shell and 0 on the other.

    Seen from its faces the shell is a network of three conductances. None is negative, so networks
    of them suffer no cancellation. With the values u_0 and u_1 on the faces, the heat that enters
    through the first is series (u_0 - u_1) + shunts[0] u_0, per unit of area at r = 1.

    Attributes:
        series: The conductance between the faces, by mode.
        shunts: Those from each face to ground, by (face, mode). A core's inner node stands for no
            face; it gets a shunt of 1, which ties it to zero.
    """

    series: Array
    shunts: Array

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        """Return u or u' by (radius, mode), given u on the faces by (face, mode).

        ``ends`` may hold fewer modes than the shapes do, which are then the first ones.
        """


def shapes(power: int, shell: Shell, eigenvalues: Array, shift: float = 0.0) -> Shapes:
    """Return the `Shapes` for s = ``shift``, in 1/s, which is zero or positive."""
    nu = exponent(power, shell, eigenvalues)
    kappa = wavenumber(shell, shift)
    if power == 0:
        return _Hyperbolic(power, shell, np.hypot(nu, kappa))
    if shift > 0:
        return _ModifiedBessel(power, shell, nu, kappa)
    if is_core(power, shell):
        return _Core(power, shell, nu)
    return _Hyperbolic(power, shell, nu)


class _Core:
    """u = (r / b)^nu in a solid core of radius b, which takes in the heat k nu b^(m-1)."""

    def __init__(self, power: int, shell: Shell, nu: Array) -> None:
        self.radius = shell.outer
        self.nu = nu
        self.series = np.zeros_like(nu)
        self.shunts = np.array([np.ones_like(nu), shell.k_radial * nu * shell.outer ** (power - 1)])

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        nu = self.nu[: ends.shape[1]]
        values = np.asarray(ends[1] * (r[:, None] / self.radius) ** nu)
        if derivative:
            return np.asarray(values * nu / r[:, None])
        return values


def _exp_remainder(x: Array) -> Array:
    """Return exp(x) - 1 - x, by its Taylor series where the difference would cancel."""
    powers = np.arange(2, 16)
    factorials = np.cumprod(powers.astype(float))
    series = x[:, None] ** powers @ (1 / factorials)
    return np.where(np.abs(x) < _SMALL_ARGUMENT, series, np.expm1(x) - x)


class _Hyperbolic:
    """Hyperbolic sines of the `depths` x from the inner face and y from the outer one.

    With the whole depth l = x + y, and p = 0 in a wall,

        u = (u_0 exp(-p x) sinh(mu y) + u_1 exp(p y) sinh(mu x)) / sinh(mu l).

    It is computed from decaying exponentials only, so that no order overflows.
    """

    def __init__(self, power: int, shell: Shell, nu: Array) -> None:
        self.power = power
        self.shell = shell
        p = max(power - 1, 0) / 2
        mu = np.maximum(nu + p, _LEAST_ORDER)
        length = float(depths(power, shell, np.array(shell.outer))[0])
        self.p = p
        self.mu = mu
        self.scaled_sinh = -np.expm1(-2 * mu * length)  # 2 exp(-mu l) sinh(mu l)

        # The heat that crosses a face is k r^(2p) du/dx.
        k = shell.k_radial
        a = shell.inner ** (2 * p)
        b = shell.outer ** (2 * p)
        self.series = k * np.sqrt(a * b) * 2 * mu * np.exp(-mu * length) / self.scaled_sinh
        mu_coth = mu * (2 - self.scaled_sinh) / self.scaled_sinh
        shunts = k * np.array([a * (mu_coth + p), b * (mu_coth - p)]) - self.series

        # That difference cancels if the mode hardly decays across the shell: in a thin one, or one
        # that hardly conducts along itself. Written with exp(x) - 1 - x, it does not.
        weak = (nu > 0) & (nu * length < _WEAK_DECAY)
        if weak.any():
            up = nu[weak] * length
            down = (nu[weak] + 2 * p) * length
            inner = down * _exp_remainder(up) + up * _exp_remainder(-down)
            outer = up * _exp_remainder(down) + down * _exp_remainder(-up)
            common = k / (2 * length * np.sinh(mu[weak] * length))
            shunts[0, weak] = common * inner * a * np.exp(p * length)
            shunts[1, weak] = common * outer * b * np.exp(-p * length)
        # A uniform steady mode loses no heat on its way.
        self.shunts = np.where(nu > 0, np.maximum(shunts, 0), 0.0)

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        # This is the inner loop of every steady evaluation. It works in place, and by
        # (mode, radius), so that the long axis is the last one when points are many.
        count = ends.shape[1]
        mu = self.mu[:count, None]
        inner_value, outer_value = (ends / self.scaled_sinh[:count])[:, :, None]
        x, y = depths(self.power, self.shell, r)
        sinh_x = np.expm1(-mu * x)
        sinh_y = np.expm1(-mu * y)
        from_inner = (sinh_x + 1) * inner_value
        from_inner *= np.exp(-self.p * x)
        from_outer = (sinh_y + 1) * outer_value
        from_outer *= np.exp(self.p * y)
        # Only now do these become scaled sines, 1 - exp(-2 mu x). The cosine is 2 less that.
        sinh_x *= -2 - sinh_x
        sinh_y *= -2 - sinh_y
        if not derivative:
            from_inner *= sinh_y
            from_outer *= sinh_x
            from_inner += from_outer
            return np.asarray(from_inner.T)
        slope = from_outer * (mu * (2 - sinh_x) - self.p * sinh_x)
        slope -= from_inner * (mu * (2 - sinh_y) + self.p * sinh_y)
        if self.power > 0:
            slope /= r  # from log r to r
        return np.asarray(slope.T)


class _ModifiedBessel:
    """r^-p I(kappa r) and r^-p K(kappa r), each scaled to 1 on the face where it is largest.

    Call them G and D, and let g be G on the inner face and d be D on the outer one. Then

        u = (G (u_1 - d u_0) + D (u_0 - g u_1)) / (1 - g d).
    """

    def __init__(self, power: int, shell: Shell, nu: Array, kappa: Array) -> None:
        self.power = power
        self.nu = nu
        self.kappa = kappa
        self.least_radius = _LEAST_BESSEL_RADIUS * shell.outer
        self.core = is_core(power, shell)
        faces = np.array([shell.inner, shell.outer])
        if self.core:
            faces[0] = shell.outer  # what is computed for it is not used
        self.on_faces = bessel_pair(power, nu, kappa, faces[:, None], modified=True)
        growing, decaying = self._scaled(faces, len(nu), derivative=False)
        self.g = growing[0]
        self.d = decaying[1]

        ones = np.ones_like(nu)
        zeros = np.zeros_like(nu)
        conductance = shell.k_radial * faces[:, None] ** power
        normals = np.array([[-1], [1]])
        self.shunts = conductance * normals * self(faces, np.array([ones, ones]), True)
        if self.core:
            self.shunts[0] = 1
            self.series = zeros
        else:
            self.series = conductance[0] * self(faces[:1], np.array([zeros, ones]), True)[0]

    def _scaled(self, r: Array, count: int, derivative: bool) -> tuple[Array, Array]:
        """Return G and D, or their derivatives, by (radius, mode). A core has D = 0."""
        r = np.maximum(r, self.least_radius)[:, None]
        nu = self.nu[:count]
        at = bessel_pair(self.power, nu, self.kappa, r, modified=True, slopes=derivative)
        faces = Pair(*(part[:, :count] for part in self.on_faces))
        G, D = at.G, at.D
        if derivative:
            G, D = at.dG, at.dD
        growing = G / faces.G[1] * np.exp(faces.scale[1] - at.scale)
        if self.core:
            return growing, np.zeros_like(growing)
        return growing, D / faces.D[0] * np.exp(at.scale - faces.scale[0])

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        count = ends.shape[1]
        g = self.g[:count]
        d = self.d[:count]
        growing, decaying = self._scaled(r, count, derivative)
        mix = growing * (ends[1] - d * ends[0]) + decaying * (ends[0] - g * ends[1])
        return np.asarray(mix / (1 - g * d))
