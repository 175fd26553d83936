"""The radial eigenfunctions X of a stack, normalised so that the integral of rho c X^2 w dr is 1.

Those of one transverse mode are orthogonal under that weight. The last axis of every array here is
the eigenfunction.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Face
from ...problem.smoothness.piecewise import quadrature
from ..bases import taylor
from ..spectrum import Crossing, Shot, Spectrum, mixture

# An eigenfunction's relative rounding error is _ROUNDING times the sum of: _LEAST_ROUNDINGS, the
# cancellation in its norm, its phase in radians, and _MIXING times rate / (gap to the next rate).
# The three factors are empirical.
_ROUNDING = 1e-15
_LEAST_ROUNDINGS = 50
_MIXING = 4
_MOST_MIXING = 1e-3  # a relative error beyond which it is no longer proportional to the cause

# Derived: Lommel's integral cancels as 1 / (kappa d)^2, so below this kappa d it is not used.
_WEAK_PHASE = 0.3
_WEAK_POINTS = 20

_LARGEST_EXPONENT = 300  # keeps a factor finite
_LEAST_RADIUS = 1e-30  # of a shell's outer one; stands for the centre


class _Mixture(NamedTuple):
    """X = A G + B D in one shell. Each function is fitted on the face where it is largest, and has
    the scale of the `Pair` there."""

    A: Array
    outer_scale: Array
    B: Array
    inner_scale: Array


class Eigenfunctions:
    """All those of the transverse ``modes`` with rates up to each mode's cutoff, in order of mode.

    Attributes:
        column: Each one's place in ``modes``.
        rate: Its decay rate in 1/s.
        peak: About its largest value.
        rounding: Its relative rounding error.
        coincides: Whether rounding may have made it the same function as a neighbour. Like layers
            that an evanescent one keeps apart have rates as close as that.
    """

    def __init__(self, spectrum: Spectrum, modes: Indices, cutoffs: Array) -> None:
        self.spectrum = spectrum
        self.modes = modes
        self.cutoffs = cutoffs
        self._stack = spectrum.stack
        eigenvalues = self._stack.basis.eigenvalues(modes)
        self.column, self.rate = spectrum.below(eigenvalues, cutoffs)
        self._eigenvalue = eigenvalues[self.column]

        crossings = spectrum.crossings(self._eigenvalue, self.rate)
        wavenumbers = np.array([crossing.wavenumber for crossing in crossings])
        # X and X', by (shell, face, eigenfunction)
        self._value, self._slope = self._joined_shots(crossings, wavenumbers)
        self._mixtures = self._fitted(crossings)
        norm, cancellation = self._norm()
        self._value /= norm
        self._slope /= norm
        self._mixtures = [own._replace(A=own.A / norm, B=own.B / norm) for own in self._mixtures]

        self.peak = np.hypot(self._value, self._slope / wavenumbers[:, None]).max(axis=(0, 1))
        if self._stack.problem.solid:  # sin(kappa r) / r is kappa b times larger at the centre
            self.peak *= 1 + crossings[0].phase_gain()
        phase = np.array([shell.outer for shell in self._stack.shells]) @ wavenumbers
        # A rate is the small difference between conduction and self-heating, if there is that.
        conducted = self.rate + self._stack.growth
        mixing = _MIXING * conducted / np.maximum(self._gaps(), 1e-16 * conducted)
        self.coincides = _ROUNDING * mixing > _MOST_MIXING
        mixing += _MIXING * self._stack.growth / self.rate
        self.rounding = _ROUNDING * (_LEAST_ROUNDINGS + cancellation + phase + mixing)

    def __len__(self) -> int:
        return len(self.rate)

    def _fitted(self, crossings: list[Crossing]) -> list[_Mixture]:
        """Return the mixture in each shell that has the values and slopes on its faces."""
        mixtures = []
        for crossing, value, slope in zip(crossings, self._value, self._slope, strict=True):
            A, _ = mixture(crossing.outer, value[1], slope[1])
            _, B = mixture(crossing.inner, value[0], slope[0])
            mixtures.append(_Mixture(A, crossing.outer.scale, B, crossing.inner.scale))
        return mixtures

    def _gaps(self) -> Array:
        """Return the distance from each rate to the nearest other one of its mode."""
        apart = np.where(np.diff(self.column) == 0, np.diff(self.rate), np.inf)
        return np.asarray(
            np.minimum(np.append(apart, np.inf), np.append(np.inf, apart))[: len(self)]
        )

    def _joined_shots(self, crossings: list[Crossing], wavenumbers: Array) -> tuple[Array, Array]:
        """Shoot from both faces, and join the shots on the interface where X is largest.

        A shot is accurate only while it grows. Past the peak, rounding starts the other solution.
        """
        stack = self._stack
        outward = self.spectrum.shoot_outwards(crossings)
        inward = self.spectrum.shoot_inwards(crossings)

        # The join is where the product of the two shots' sizes, times the admittance, is largest.
        product = wavenumbers * [[s.k_radial * stack.weight(s.outer)] for s in stack.shells]
        for shot in (outward, inward):
            product *= np.hypot(shot.value[:, 1], shot.slope[:, 1] / wavenumbers)
        strength = outward.log_scale[:, 1] + inward.log_scale[:, 1] + np.log(product + 1e-300)
        join = np.argmax(strength, axis=0)

        # Scale the inward shot to fit the outward one there, by least squares.
        each = np.arange(len(self))
        a = Shot(*(part[join, 1, each] for part in outward))
        b = Shot(*(part[join, 1, each] for part in inward))
        weight = wavenumbers[join, each] ** -2
        match = (a.value * b.value + weight * a.slope * b.slope) / (
            b.value**2 + weight * b.slope**2
        )

        inside = np.arange(len(crossings))[:, None, None] <= join
        log_scale = np.where(
            inside, outward.log_scale - a.log_scale, inward.log_scale - b.log_scale
        )
        scale = np.exp(log_scale.clip(max=_LARGEST_EXPONENT))
        value = np.where(inside, outward.value, match * inward.value) * scale
        slope = np.where(inside, outward.slope, match * inward.slope) * scale
        return value, slope

    def _norm(self) -> tuple[Array, Array]:
        """Return the norm, and by what factor its terms cancel.

        With m and L as in `bases.radial`, Lommel's integral of r^m X^2 is

            r^m (r X'^2 + (m - 1) X X' + kappa^2 r X^2 - L X^2 / r) / (2 kappa^2).

        A loss can make kappa^2 vanish at any rate. X is then integrated by Gauss's rule instead.
        """
        stack = self._stack
        square = np.zeros(len(self))
        sizes = np.zeros(len(self))
        for index, equation in enumerate(stack.equations):
            shell = equation.shell
            kappa_squared = equation.kappa_squared(self._eigenvalue, self.rate)
            weak = np.abs(kappa_squared) * equation.thickness**2 < _WEAK_PHASE**2
            weak &= equation.loss(self._eigenvalue) != 0
            if weak.any():
                integrals = shell.capacity * self._integrated_squares(index, np.flatnonzero(weak))
                square[weak] += integrals
                sizes[weak] += integrals * _LEAST_ROUNDINGS * shell.outer / equation.thickness
                kappa_squared[weak] = np.inf  # which leaves them out below

            L = equation.angular_term(self._eigenvalue)
            ends = (shell.inner, shell.outer)
            for sign, r, X, dX in zip(
                (-1, 1), ends, self._value[index], self._slope[index], strict=True
            ):
                parts = [r * dX**2, (stack.power - 1) * X * dX]
                if r > 0:
                    parts.append(-L * X**2 / r)
                terms = np.array([*(parts / kappa_squared), np.where(weak, 0, r * X**2)])
                terms *= sign * shell.capacity * stack.weight(r) / 2
                square += terms.sum(axis=0)
                sizes += np.abs(terms).sum(axis=0)
        return np.sqrt(np.abs(square)), sizes / np.abs(square)

    def _integrated_squares(self, index: int, which: Indices) -> Array:
        """Return the integral of X^2 w over a shell in which these hardly oscillate."""
        edges = self._stack.equations[index].graded_edges(self._eigenvalue[which], 0.0)
        r, steps = quadrature(edges, _WEAK_POINTS)
        return np.asarray((steps * self._stack.weight(r)) @ self(index, r, which) ** 2)

    def coupling(self, face: Face) -> Array:
        """Return how strongly unit data on a face drive each eigenfunction (Green's identity).

        That is the heat -normal k w X' that it loses through a held face, and w X on any other.
        """
        end = face.end
        shell = self._stack.shells[end]
        area = self._stack.weight(face.radius)
        outflow = np.asarray(-face.normal * shell.k_radial * area * self._slope[end, end])
        if face.held:
            return outflow
        by_value = np.asarray(area * self._value[end, end])
        h = self._stack.face_h[end]
        if h == 0:
            return by_value
        # Where h is above the body's own admittance, X on the face is what is left after a
        # cancellation. The film's condition, outflow = h w X, then gives it better.
        admittance = np.sqrt(self.rate * shell.capacity * shell.k_radial)
        if not self._stack.angular:
            admittance += np.sqrt(
                self._eigenvalue * self._stack.equations[end].k_along * shell.k_radial
            )
        elif face.radius > 0:
            admittance += shell.k_radial * np.sqrt(self._eigenvalue) / face.radius
        if face.radius > 0:
            admittance += shell.k_radial / face.radius
        return np.where(h > admittance, outflow / h, by_value)

    def __call__(self, index: int, r: Array, which: Indices, derivative: bool = False) -> Array:
        """Return X or X' in the shell ``index``, by (radius, eigenfunction in ``which``)."""
        equation = self._stack.equations[index]
        eigenvalues = self._eigenvalue[which]
        radii = np.maximum(r, _LEAST_RADIUS * equation.shell.outer)
        exact = partial(self._from_pair, index, which)
        result = taylor.at_radii(equation, eigenvalues, self.rate[which], exact, radii, derivative)
        if equation.is_core:  # r^nu is zero at the centre, however slowly it falls
            result[np.ix_(r == 0, equation.exponent(eigenvalues) > 0)] = 0
        return result

    def _from_pair(self, index: int, which: Indices, r: Array, slopes: bool) -> tuple[Array, Array]:
        """Return X and X' by (radius, eigenfunction). Without ``slopes``, X stands for both."""
        equation = self._stack.equations[index]
        at = equation.pair(self._eigenvalue[which], self.rate[which], r[:, None], slopes)
        own = _Mixture(*(part[which] for part in self._mixtures[index]))
        A = own.A * np.exp(own.outer_scale - at.scale)
        B: Array | float = 0.0  # a core has only the regular solution
        if not equation.is_core:
            B = own.B * np.exp(at.scale - own.inner_scale)
        value = A * at.G + B * at.D
        if not slopes:
            return value, value
        return value, A * at.dG + B * at.dD
