"""The radial eigenproblem of a stack: decay rates and eigenfunctions, with none missed.

In each layer an eigenfunction of Legendre degree n is r^-p (A J + B Y)(kappa r), of order
nu + p, with kappa^2 = rate / alpha; in a wall it is a sine and a cosine. They are orthogonal under
the weight rho c r^m.

By Sturm's theorem, the number of eigenvalues below a trial rate is the number of zeros of the
solution shot from the inner face. The phase of (J, Y) counts those zeros exactly. Every
eigenvalue is therefore bracketed alone, by its index, before it is refined.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array, Indices
from ...problem.parts import Face, Shell
from ..bases.radial import bessel_pair, exponent
from ..numerics import bessel
from ..numerics.bessel import Pair


class _Crossing(NamedTuple):
    """The radial pair on both faces of a shell. A solid core has the outer one twice."""

    inner: Pair
    outer: Pair
    turn: Array  # the gain in phase
    wavenumber: Array  # how fast a solution can vary, in 1/m


class _Shot(NamedTuple):
    """A solution on the two faces of every shell: value and slope, times exp(``log``)."""

    value: Array
    slope: Array
    log: Array


def _coefficients(at: Pair, value: Array, slope: Array) -> tuple[Array, Array]:
    wronskian = at.G * at.dD - at.D * at.dG
    return (value * at.dD - slope * at.D) / wronskian, (slope * at.G - value * at.dG) / wronskian


class Spectrum:
    """The eigenproblem of a linear problem. Its methods take arrays of (degree, rate) pairs."""

    def __init__(self, problem: Problem, shells: Sequence[Shell]) -> None:
        self.problem, self.shells, self.power = problem, shells, problem.power

    @property
    def pace(self) -> float:
        """One over the time that heat needs to cross the stack, in 1/s."""
        return float(
            sum((s.outer - s.inner) * (s.capacity / s.k_radial) ** 0.5 for s in self.shells) ** -2
        )

    def lowest(self, degrees: Indices) -> Array:
        """Return a lower bound on the rates of each degree: that of polar conduction alone."""
        polar = min(shell.k_polar / shell.capacity / shell.outer**2 for shell in self.shells)
        return np.asarray(polar * degrees * (degrees + 1.0))

    def about(self, degrees: Indices, rate: float) -> Array:
        """Return roughly how many rates of each degree lie below ``rate`` (Weyl's law)."""
        waves = np.zeros(len(degrees))
        for shell in self.shells:
            polar = shell.k_polar * degrees * (degrees + 1.0) / shell.outer**2
            radial = np.maximum(rate * shell.capacity - polar, 0) / shell.k_radial
            waves += (shell.outer - shell.inner) * np.sqrt(radial) / np.pi
        return np.ceil(waves)

    def pair(
        self, shell: Shell, degree: Indices, rate: Array, r: Array, slopes: bool = True
    ) -> Pair:
        """Return the two radial functions of a shell."""
        kappa = np.sqrt(rate * shell.capacity / shell.k_radial)
        if self.power:
            return bessel_pair(self.power, exponent(shell, degree), kappa, r, slopes=slopes)
        sin, cos = np.sin(kappa * (r - shell.inner)), np.cos(kappa * (r - shell.inner))
        return Pair(np.zeros_like(sin), sin, kappa * cos, -cos, kappa * sin)

    def crossings(self, degree: Indices, rate: Array) -> list[_Crossing]:
        found = []
        for shell in self.shells:
            a, b = np.array(shell.inner), np.array(shell.outer)
            core = self.power and not a
            outer = self.pair(shell, degree, rate, b)
            inner = outer if core else self.pair(shell, degree, rate, a)
            kappa, nu = np.sqrt(rate * shell.capacity / shell.k_radial), exponent(shell, degree)
            turn = kappa * (b - a)
            if self.power:
                order = nu + (self.power - 1) / 2
                start = -np.pi / 2 if core else bessel.phase(order, kappa * a, inner)
                turn = bessel.phase(order, kappa * b, outer) - start
            found.append(_Crossing(inner, outer, turn, np.hypot(kappa, (nu + 1) / b)))
        return found

    def shoot(self, crossings: list[_Crossing], outwards: bool) -> _Shot:
        """Carry the solution that meets one face's condition through the stack."""
        shot = _Shot(*np.zeros((3, len(self.shells), 2, len(crossings[0].turn))))
        face, sign = (self.problem.faces[0], 1) if outwards else (self.problem.faces[-1], -1)
        start, end = (0, 1)[::sign]
        area = face.radius**self.power
        value, flow = (0.0, 1.0) if face.held else (1.0, sign * float(face.h()) * area)
        log = np.zeros(shot.log.shape[-1])
        for i in range(len(self.shells))[::sign]:
            shell, crossing = self.shells[i], crossings[i]
            radii = np.array([shell.inner, shell.outer])
            conductance = shell.k_radial * radii**self.power
            contact = shell.contact_resistance / shell.outer**self.power
            value = value - (not outwards) * contact * flow
            if not conductance[0]:  # a solid core holds the regular function alone
                if not outwards:
                    shot.value[i, 1], shot.slope[i, 1], shot.log[i] = (
                        value,
                        flow / conductance[1],
                        log,
                    )
                    break
                shot.value[i, 0] = 1
                across = crossing.outer.G, crossing.outer.dG
            else:
                slope = flow / conductance[start]
                shot.value[i, start], shot.slope[i, start], shot.log[i, start] = value, slope, log
                near, far = (crossing.inner, crossing.outer)[::sign]
                A, B = _coefficients(near, shot.value[i, start], shot.slope[i, start])
                growth = crossing.inner.scale - crossing.outer.scale
                A, B = (A, B * np.exp(-2 * growth)) if outwards else (A * np.exp(-2 * growth), B)
                across, log = (A * far.G + B * far.D, A * far.dG + B * far.dD), log + growth
            size = np.hypot(across[0], across[1] / crossing.wavenumber) + 1e-300
            log = log + np.log(size)
            shot.value[i, end], shot.slope[i, end] = across[0] / size, across[1] / size
            shot.log[i, end], flow = log, shot.slope[i, end] * conductance[end]
            value = shot.value[i, end] + outwards * contact * flow
        return shot

    def probe(self, degree: Indices, rate: Array) -> tuple[Indices, Array, Array]:
        """Count the eigenvalues below each rate. Also return the misfit at the outer face, as a
        value and the log of its scale."""
        crossings = self.crossings(degree, rate)
        shot = self.shoot(crossings, outwards=True)
        positive = np.where(shot.value == 0, shot.slope, shot.value) > 0
        # A gain in phase of k pi and a bit holds k or k + 1 zeros. The signs tell which.
        halves = np.floor(np.array([crossing.turn for crossing in crossings]).clip(0) / np.pi)
        flipped = positive[:, 0] != positive[:, 1]
        count = (halves + (halves % 2 != flipped)).sum(axis=0)
        count += (positive[:-1, 1] != positive[1:, 0]).sum(axis=0)  # inside contact resistances
        face, misfit = self.problem.faces[-1], shot.value[-1, 1]
        if not face.held:
            misfit = misfit * float(face.h()) + self.shells[-1].k_radial * shot.slope[-1, 1]
            count += (misfit > 0) != positive[-1, 1]
        return count.astype(int), misfit, shot.log[-1, 1]

    def below(self, degrees: Indices, cutoffs: Array) -> tuple[Indices, Array]:
        """Return the degree and rate of every eigenvalue between 0 and its degree's cutoff."""
        from scipy.optimize.elementwise import find_root

        possible = self.lowest(degrees) < cutoffs
        degrees, cutoffs = degrees[possible], cutoffs[possible]
        if not len(degrees):
            return degrees, np.empty(0)
        floor = self.lowest(degrees) * 0.999 + 1e-30 * cutoffs
        totals = self.probe(degrees, cutoffs)[0]
        # Trial points, spaced like the eigenvalues but at no round fraction of the range.
        owner = np.repeat(np.arange(len(degrees)), 2 * totals + 2)
        step = np.arange(len(owner)) - np.searchsorted(owner, owner)
        share = np.minimum(step / (2 * totals[owner] + 0.7183), 1)
        root = np.sqrt(floor[owner] + (cutoffs - floor)[owner] * share**2)
        count, _, log = self.probe(degrees[owner], root**2)
        for _ in range(120):
            gaps = np.diff(count) * (np.diff(owner) == 0)
            split = np.flatnonzero((gaps > 1) & (np.diff(root) > 1e-15 * root[1:]))
            if not len(split):
                break
            middle = root[split] + 0.4871 * np.diff(root)[split]
            more, _, more_log = self.probe(degrees[owner[split]], middle**2)
            more = more.clip(count[split], count[split + 1])
            owner, root, count, log = (
                np.insert(old, split + 1, new)
                for old, new in (
                    (owner, owner[split]),
                    (root, middle),
                    (count, more),
                    (log, more_log),
                )
            )
        left = np.repeat(np.arange(len(gaps)), gaps.clip(0))
        degree, low, high = degrees[owner[left]], root[left], root[left + 1]
        if not len(left):
            return degree, low

        def misfit(x: Array, degree: Indices, low: Array, level: Array, tilt: Array) -> Array:
            _, value, log = self.probe(degree, x**2)
            return np.asarray(value * np.exp(np.clip(log - level - tilt * (x - low), -200, 200)))

        tilt = np.diff(log)[left] / (high - low)
        found = find_root(
            misfit, (low, high), args=(degree, low, log[left], tilt), tolerances={"xrtol": 4e-15}
        )
        # Only a pair that coincides to rounding error has no change of sign; it is known already.
        return degree, np.where(found.success, found.x, low) ** 2


class Modes:
    """The eigenfunctions with rates up to each degree's cutoff, normalised, in order of degree."""

    def __init__(self, spectrum: Spectrum, degrees: Indices, cutoffs: Array) -> None:
        self.spectrum, self.degrees, self.cutoffs = spectrum, degrees, cutoffs
        self.degree, self.rate = spectrum.below(degrees, cutoffs)
        crossings = spectrum.crossings(self.degree, self.rate)
        self._value, self._slope = self._joined(crossings)
        norm, cancellation = self._norm()
        self._value /= norm
        self._slope /= norm
        self._mixtures = []
        for i, (inner, outer, _, _) in enumerate(crossings):
            # Each function is fitted on the face where it is largest.
            A = _coefficients(outer, self._value[i, 1], self._slope[i, 1])[0]
            B = _coefficients(inner, self._value[i, 0], self._slope[i, 0])[1]
            self._mixtures.append((A, outer.scale, B, inner.scale))
        wavenumbers = np.array([crossing.wavenumber for crossing in crossings])[:, None]
        self.peak = np.hypot(self._value, self._slope / wavenumbers).max(axis=(0, 1))
        if spectrum.problem.solid:
            self.peak *= 1 + crossings[0].turn
        apart = np.where(np.diff(self.degree) == 0, np.diff(self.rate), np.inf)
        gap = np.minimum(np.append(apart, np.inf), np.append(np.inf, apart))[: len(self.rate)]
        phases = sum(
            c.wavenumber * s.outer for c, s in zip(crossings, spectrum.shells, strict=True)
        )
        closeness = self.rate / np.maximum(gap, 1e-16 * self.rate)
        self.rounding = 1e-15 * (50 + cancellation + phases + 4 * closeness)  # relative, per mode

    def _joined(self, crossings: list[_Crossing]) -> tuple[Array, Array]:
        """Shoot from both faces and join where the mode is largest, so neither shot decays."""
        spectrum = self.spectrum
        left, right = (spectrum.shoot(crossings, outwards) for outwards in (True, False))
        k = np.array([crossing.wavenumber for crossing in crossings])
        shells, modes = np.arange(len(k))[:, None, None], np.arange(k.shape[1])
        admittance = k * [[s.k_radial * s.outer**spectrum.power] for s in spectrum.shells]
        sizes = [np.hypot(shot.value[:, 1], shot.slope[:, 1] / k) for shot in (left, right)]
        strength = (
            left.log[:, 1] + right.log[:, 1] + np.log(admittance * sizes[0] * sizes[1] + 1e-300)
        )
        join = np.argmax(strength, axis=0)
        a, b = (_Shot(*(part[join, 1, modes] for part in shot)) for shot in (left, right))
        weight = k[join, modes] ** -2
        match = (a.value * b.value + weight * a.slope * b.slope) / (
            b.value**2 + weight * b.slope**2
        )
        inside = shells <= join
        factor = np.exp(np.where(inside, left.log - a.log, right.log - b.log).clip(max=300))
        value = np.where(inside, left.value, match * right.value) * factor
        return value, np.where(inside, left.slope, match * right.slope) * factor

    def _norm(self) -> tuple[Array, Array]:
        """Return the norm by Lommel's integral, and how much its terms cancel."""
        power, terms = self.spectrum.power, []
        for shell, values, slopes in zip(
            self.spectrum.shells, self._value, self._slope, strict=True
        ):
            kappa2 = self.rate * shell.capacity / shell.k_radial
            polar = self.degree * (self.degree + 1.0) * shell.k_polar / shell.k_radial
            for sign, r, X, dX in zip(
                (-1, 1), (shell.inner, shell.outer), values, slopes, strict=True
            ):
                parts = [
                    r * dX**2,
                    (power - 1) * X * dX,
                    kappa2 * r * X**2,
                    -polar * X**2 / (r or 1),
                ]
                terms += [sign * shell.capacity * r**power / (2 * kappa2) * part for part in parts]
        square = np.abs(np.sum(terms, axis=0))
        return np.sqrt(square), np.abs(terms).sum(axis=0) / square

    def coupling(self, face: Face) -> Array:
        """Return how strongly unit data on a face drive each mode (Green's identity)."""
        end = face.end
        area = face.radius**self.spectrum.power
        shell = self.spectrum.shells[end]
        outflow = -face.normal * shell.k_radial * area * self._slope[end, end]
        if face.held:
            return np.asarray(outflow)
        # Under a strong film the value is a cancelled remainder, and the slope gives it better.
        h, inertia = float(face.h()), np.sqrt(self.rate * shell.capacity * shell.k_radial)
        strong = h > inertia + shell.k_radial * (self.degree + 1) / (face.radius or np.inf)
        return np.asarray(np.where(strong, outflow / (h or 1), area * self._value[end, end]))

    def __call__(self, shell: int, r: Array, which: Indices, derivative: bool = False) -> Array:
        """Return the modes ``which``, or their derivatives, with one row per radius."""
        spectrum, own = self.spectrum, self.spectrum.shells[shell]
        core = spectrum.power and own.inner == 0
        radii = np.maximum(r, 1e-30 * own.outer)[:, None]
        at = spectrum.pair(own, self.degree[which], self.rate[which], radii, derivative)
        A, outer, B, inner = (part[which] for part in self._mixtures[shell])
        result = (at.dG if derivative else at.G) * A * np.exp(outer - at.scale)
        if core:
            return np.asarray(result * ((r > 0)[:, None] | (self.degree[which] == 0)))
        return np.asarray(result + (at.dD if derivative else at.D) * B * np.exp(at.scale - inner))
