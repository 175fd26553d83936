"""The solutions of a shell's radial equation that take given values on its two faces."""

from typing import Protocol

import numpy as np

from ...problem.arrays import Array, Mask
from ...problem.smoothness.piecewise import quadrature
from ..numerics.bessel import Pair
from .radial import RadialEquation

# Stand-ins for zero. Each is far below rounding error, and far enough above underflow.
_LEAST_BESSEL_RADIUS = 1e-100  # of the outer radius
_LEAST_ORDER = 1e-60  # gives the limits r and log r of the hyperbolic sines with no special case

# Derived: from these values on, the plain differences lose about two digits and one digit.
_WEAK_DECAY = 0.25  # of nu * length, in the shunts
_SMALL_ARGUMENT = 0.5  # of x, in exp(x) - 1 - x; below it, 14 terms of the series reach rounding
_TAYLOR_DIVISORS = np.arange(2.0, 16)  # each of those terms is the last times x over one of these
_WEAK_POINTS = 12  # derived: they integrate 1 / r to rounding error where r at most doubles

# Empirical: a `Pair` is right to this, times the size of its scale plus _LEAST_ROUNDINGS.
_PAIR_ROUNDING = 4e-16
_LEAST_ROUNDINGS = 10


class Shapes(Protocol):
    """For every mode, the solutions that are 1 on one face of a shell and 0 on the other.

    Seen from its faces the shell is a network of three conductances. Only self-heating makes any of
    them negative, so other networks suffer no cancellation. With the values u_0 and u_1 on the
    faces, the heat that enters through the first is series (u_0 - u_1) + shunts[0] u_0, per unit of
    area at r = 1.

    Attributes:
        series: The conductance between the faces, by mode.
        shunts: Those from each face to ground, by (face, mode). A core's inner node stands for no
            face; it gets a shunt of 1, which ties it to zero.
        rounding: Their relative error, by mode, beyond that of any field.
    """

    series: Array
    shunts: Array
    rounding: Array

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        """Return u or u' by (radius, mode), given u on the faces by (face, mode).

        ``ends`` may hold fewer modes than the shapes do, which are then the first ones.
        """


def shapes(equation: RadialEquation, eigenvalues: Array, shift: float = 0.0) -> Shapes:
    """Return the `Shapes` of a field that varies as exp(shift t), with a shift of at least zero.

    A self-heating shell has to be stable when both its faces are held.
    """
    kappa_squared = equation.kappa_squared(eigenvalues, -shift)
    if equation.power == 0 and (kappa_squared <= 0).all():
        return _Hyperbolic(equation, np.sqrt(-kappa_squared))
    if kappa_squared.any():
        return _FromPair(equation, eigenvalues, shift)
    if equation.is_core:
        return _Core(equation, equation.exponent(eigenvalues))
    return _Hyperbolic(equation, equation.exponent(eigenvalues))


class _Core:
    """u = (r / b)^nu in a solid core of radius b, which takes in the heat k nu b^(m-1)."""

    def __init__(self, equation: RadialEquation, nu: Array) -> None:
        shell = equation.shell
        power = equation.power
        self.radius = shell.outer
        self.nu = nu
        self.rounding = np.zeros_like(nu)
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
    series = x * (x[..., None] / _TAYLOR_DIVISORS).cumprod(axis=-1).sum(axis=-1)
    return np.where(np.abs(x) < _SMALL_ARGUMENT, series, np.expm1(x) - x)


class _Hyperbolic:
    """Hyperbolic sines of the `depths` x from the inner face and y from the outer one.

    With the whole depth l = x + y, and p = 0 in a wall,

        u = (u_0 exp(-p x) sinh(mu y) + u_1 exp(p y) sinh(mu x)) / sinh(mu l).

    It is computed from decaying exponentials only, so that no order overflows.
    """

    def __init__(self, equation: RadialEquation, nu: Array) -> None:
        self.equation = equation
        self.rounding = np.zeros_like(nu)
        shell = equation.shell
        p = max(equation.power - 1, 0) / 2
        mu = np.maximum(nu + p, _LEAST_ORDER)
        length = equation.depth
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
            rising, falling = _exp_remainder(np.array([[up, down], [-up, -down]]))
            inner = down * rising[0] + up * falling[1]
            outer = up * rising[1] + down * falling[0]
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
        x, y = self.equation.depths(r)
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
        if self.equation.power > 0:
            slope /= r  # from log r to r
        return np.asarray(slope.T)


class _FromPair:
    """A mixture u = A G + B D of the equation's `Pair`.

    G has the scale of the outer face, and D that of the inner one, where each is largest. A core
    has no D.
    """

    def __init__(self, equation: RadialEquation, eigenvalues: Array, shift: float) -> None:
        shell = equation.shell
        self._equation = equation
        self._eigenvalues = eigenvalues
        self._shift = shift
        faces = np.array([shell.inner, shell.outer])
        if equation.is_core:
            faces[0] = shell.outer  # what is computed for it is not used
        on_faces = equation.pair(eigenvalues, -shift, faces[:, None])
        self._scales = on_faces.scale
        every = slice(None)
        G, D = self._scaled(on_faces, every, derivative=False)
        dG, dD = self._scaled(on_faces, every, derivative=True)
        conductance = shell.k_radial * faces[:, None] ** equation.power
        self.rounding = _PAIR_ROUNDING * (_LEAST_ROUNDINGS + np.abs(on_faces.scale).max(axis=0))

        # A and B for the value 1 on each face, by (A or B, face, mode)
        self._mixtures = np.zeros((2, 2, len(eigenvalues)))
        if equation.is_core:
            self._mixtures[0, 1] = 1 / G[1]
            self.series = np.zeros_like(eigenvalues)
            self.shunts = np.array([np.ones_like(eigenvalues), conductance[1] * dG[1] / G[1]])
        else:
            determinant = G[1] * D[0] - G[0] * D[1]
            self._mixtures[:] = np.array([[-D[1], D[0]], [G[1], -G[0]]]) / determinant
            self.rounding *= (np.abs(G[1] * D[0]) + np.abs(G[0] * D[1])) / np.abs(determinant)
            A, B = self._mixtures
            self.series = conductance[0] * (A[1] * dG[0] + B[1] * dD[0])
            normals = np.array([[-1], [1]])
            self.shunts = conductance * normals * (A.sum(axis=0) * dG + B.sum(axis=0) * dD)
        if shift == 0:  # a shifted field counts this cancellation in its error instead
            self._mend_weak_shunts()

    def _mend_weak_shunts(self) -> None:
        """Integrate the shunts of the modes that hardly decay, for which the differences cancel.

        By Green's identity, a face's shunt is the heat that its own shape loses inside the shell.
        """
        equation = self._equation
        kappa_squared = equation.kappa_squared(self._eigenvalues, 0.0)
        nu = equation.exponent(self._eigenvalues)
        if equation.is_core:  # nothing cancels, but a stand-in for kappa = 0 would lose some heat
            self.shunts[1, (kappa_squared == 0) & (nu == 0)] = 0
            return
        length = equation.depth
        weak = np.sqrt(np.abs(kappa_squared)) * equation.thickness + nu * length < _WEAK_DECAY
        if not weak.any():
            return
        eigenvalues = self._eigenvalues[weak]
        r, steps = quadrature(equation.graded_edges(eigenvalues, 0.0), _WEAK_POINTS)
        losses = np.outer(equation.conductance_along(r), eigenvalues) - equation.gain
        G, D = self._at(r, weak, derivative=False)
        A, B = self._mixtures[:, :, None, weak]
        self.shunts[:, weak] = (steps * r**equation.power) @ (losses * (A * G + B * D))

    def _scaled(self, at: Pair, which: slice | Mask, derivative: bool) -> tuple[Array, Array]:
        """Return G and D, or their derivatives, by (radius, mode)."""
        G, D = at.G, at.D
        if derivative:
            G, D = at.dG, at.dD
        inner_scale, outer_scale = self._scales[:, which]
        growing = G * np.exp(outer_scale - at.scale)
        if self._equation.is_core:
            return growing, np.zeros_like(growing)
        return growing, D * np.exp(at.scale - inner_scale)

    def _at(self, r: Array, which: slice | Mask, derivative: bool) -> tuple[Array, Array]:
        r = np.maximum(r, _LEAST_BESSEL_RADIUS * self._equation.shell.outer)[:, None]
        at = self._equation.pair(self._eigenvalues[which], -self._shift, r, slopes=derivative)
        return self._scaled(at, which, derivative)

    def __call__(self, r: Array, ends: Array, derivative: bool) -> Array:
        first = slice(ends.shape[1])
        G, D = self._at(r, first, derivative)
        A, B = (self._mixtures[..., first] * ends).sum(axis=1)
        result = np.asarray(A * G + B * D)
        if self._equation.is_core:  # r^nu is zero at the centre, however slowly it falls
            result[np.ix_(r == 0, self._equation.exponent(self._eigenvalues[first]) > 0)] = 0
        return result
