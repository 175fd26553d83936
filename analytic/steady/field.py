"""A steady field of the Kirchhoff variable, as a series that is cut point by point.

Its error has three parts:

    truncation   the modes left out, which `Truncation` bounds, or the filter's error where the
                 spectral filter is used
    coupling     in a nonlinear problem, what those modes would have changed in the ones kept
    rounding
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from ..bases.shapes import shapes
from ..expansion.filtering import LEAST_FILTERED_SIZE, Filtered, clearance, spectral_filter
from ..expansion.summation import total
from ..expansion.truncation import Truncation
from ..spectrum import Spectrum
from .ladder import Ladder
from .sources import Source

# Rounding error, as shares of the field's scale. These are empirical.
ROUNDING_OF_FIELD = 2e-13
_ROUNDING_PER_ORDER = 2e-16
_ROUNDING_PER_SHELL = 1e-15
_VANISHING = 1e-14  # modes that add up to less are taken to vanish by symmetry
_SCALE_MODES = 64  # the scale is the sum of the amplitudes of this many modes
# A self-heating mode has less than a half-wave in a shell, so a few points show its peak.
_ARCH_POINTS = 9
_ARCH_MARGIN = 1.2

# The error of a sum that has not converged. These are empirical.
_MOST_ERROR = 4  # scales; the bound diverges on a jump, but the sum stays near the field's range
_FILTER_MARGIN = 2
_CHANCE_SHARE = 1e-5  # of the plain bound, at a clearance of 1; it falls with the cube of that

# Refinement
_TRUNCATION_SHARE = 0.9  # of the tolerance; the rest is a margin
_LEAST_CUT_SHARE = 0.1  # of that, is left for cutting the series, however large the rounding
_SETTLED_SIZE = 256  # from this size on, the tail predicts the size that is needed
_SETTLED_TAIL = 1e-3  # and so it does once it is below this share of the scale


class CouplingError(NamedTuple):
    """The coupling error: one bound for everywhere, and more for beside the rough angles."""

    everywhere: float = 0.0
    near_rough_angles: float = 0.0


class SteadyField:
    """The `Bounded` expansion with given values on the faces of each shell.

    Args:
        ladder: The network of all the modes below ``size``.
        ends: The values of phi, by (shell, face, mode).
        sources: What generation adds in each shell.
        size: The first order that was not computed.
        terms: A fixed number of orders to sum, if any.
        rough_angles: Returns the angles of kinks and jumps, which are costly to find.
        coupling_error: That of a nonlinear problem.

    Attributes:
        scale: About the largest value of phi.
        uniform_error: The part of the error that no number of terms reduces.
        cut_tol: What each point may leave out of its sum. With 0 it sums all the modes.
    """

    def __init__(
        self,
        ladder: Ladder,
        ends: Array,
        sources: Sequence[Source | None],
        size: int,
        terms: int | None,
        rough_angles: Callable[[], Array],
        coupling_error: CouplingError | None = None,
    ) -> None:
        stack = ladder.stack
        self.stack = stack
        self.modes = stack.basis.modes(size)
        self.size = size
        self.cut_tol = 0.0
        self._sources = sources
        self.terms = terms
        self.rough_angles = rough_angles
        self.coupling_error = coupling_error or CouplingError()
        self._shapes = ladder.shapes

        peaks = [self._peaks(index, own) for index, own in enumerate(ends)]
        # By (shell, part, mode)
        self._amplitudes = np.concatenate([ends, np.array(peaks)[:, None]], axis=1)
        largest = np.abs(self._amplitudes).max(axis=(0, 1))
        self.scale = float(largest[:_SCALE_MODES].sum()) + stack.lift.size
        rounding = (
            ROUNDING_OF_FIELD + _ROUNDING_PER_ORDER * size + _ROUNDING_PER_SHELL * len(stack.shells)
        )
        rounding_error = self.scale * rounding
        rounding_error += float(largest @ np.array([own.rounding for own in self._shapes]).max(0))
        rounding_error += sum(own.rounding * float(own.peaks.sum()) for own in sources if own)
        rounding_error += stack.lift.misfit
        rounding_error *= Spectrum(stack).amplification()
        self.uniform_error = self.coupling_error.everywhere + rounding_error

        excited = stack.basis.excited(self.modes, largest, _VANISHING * self.scale)
        if not excited.all():
            self.modes = self.modes[excited]
            self._amplitudes = self._amplitudes[..., excited]
            eigenvalues = stack.basis.eigenvalues(self.modes)
            self._shapes = [shapes(equation, eigenvalues) for equation in stack.equations]

    def _peaks(self, index: int, ends: Array) -> Array:
        """Bound, by mode, what does not decay with depth in a shell.

        That is the source's field, and the arch by which self-heating lifts a mode above its ends.
        """
        peaks = np.zeros(len(self.modes))
        if source := self._sources[index]:
            peaks += source.peaks
        equation = self.stack.equations[index]
        if equation.gain > 0:
            count = np.sum(equation.least_loss(self.stack.basis.eigenvalues(self.modes)) < 0)
            r = np.linspace(equation.shell.inner, equation.shell.outer, _ARCH_POINTS)
            arches = self._shapes[index](r, np.abs(ends[:, :count]), False)
            peaks[:count] += _ARCH_MARGIN * arches.max(axis=0)
        return peaks

    # Its terms

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        is_cut = self.cut_tol > 0 or self.terms is not None
        if is_cut and self.stack.basis.varies:
            equation = self.stack.equations[shell]
            if gradient and equation.is_core and self.stack.angular:
                r = np.maximum(r, equation.shell.outer / 2)  # the flux divides each term by r
            return self._truncations[shell].count(r, self.cut_tol, gradient)
        return np.full(len(r), len(self.modes))

    def gradient_filter(self, count: int) -> Array | None:
        """A derivative that needs every term has not converged, and so is filtered."""
        if self._may_filter and count == len(self.modes):
            return self._filter(self.size)
        return None

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        values = self._shapes[shell](r, self._amplitudes[shell, :2, :count], derivative)
        if source := self._sources[shell]:
            values += source(r, self.modes[:count], derivative)
        return values

    # Its errors

    @cached_property
    def _truncations(self) -> list[Truncation]:
        return [
            Truncation(self.stack, equation, self.modes, own, self.size, self.scale, self.terms)
            for equation, own in zip(self.stack.equations, self._amplitudes, strict=True)
        ]

    @cached_property
    def tail_error(self) -> float:
        """A bound, for any point, on the effect of the modes that were not computed."""
        uncomputed = max(truncation.uncomputed_error for truncation in self._truncations)
        return uncomputed + self.coupling_error.near_rough_angles

    @property
    def largest_error(self) -> float:
        """A bound on the whole error at any point."""
        return max(self.tail_error, self.cut_tol) + self.uniform_error

    @cached_property
    def enclosure(self) -> Array:
        """Bounds on phi in each shell, by (shell, lower or upper), with no look at any point.

        A mode is largest on a face, but for its peak. A uniform one that neither gains nor loses
        heat on its way also stays between its values on the two.
        """
        stack = self.stack
        ends = self._amplitudes[:, :2].copy()
        if stack.problem.solid:  # the centre is no face
            ends[0, 0] = ends[0, 1]
        levels = np.zeros((len(ends), 2))
        if stack.basis.least_eigenvalue == 0 and not any(stack.gains):
            levels = np.sort(ends[:, :, 0], axis=1)
            ends[:, :, 0] = 0
        sizes = np.abs(ends).max(axis=1) + self._amplitudes[:, 2]
        reach = sizes @ stack.basis.bounds(self.modes).anywhere
        reach += stack.lift.size + self.tail_error + self.uniform_error
        return np.asarray(levels + np.outer(reach, [-1, 1]))

    def error(self, r: Array, theta: Array | None) -> Array:
        """Bound the error after `apply_filter`; without ``theta``, its RMS over all angles."""
        error = self._truncation_error(r, theta)
        local_error = self.coupling_error.near_rough_angles
        if theta is None:
            return error + self.uniform_error + local_error
        where = self._needs_filter(r, theta)
        if where is not None:
            error[where] = self._filter_error(*_picked(r, theta, where), error[where])
        if local_error > 0:
            error += np.where(self._clearance(theta) <= 1, local_error, 0.0)
        return error + self.uniform_error

    def _truncation_error(self, r: Array, theta: Array | None) -> Array:
        """Bound what the plain sum leaves out."""
        errors = np.zeros((3, r.size))
        if self.stack.basis.varies:
            for shell, places in self.stack.by_shell(r.ravel()):
                errors[:, places] = self._truncations[shell].errors(r.ravel()[places], self.cut_tol)
        anywhere, interior, rms = errors.reshape(3, *r.shape)
        sharper = rms
        if theta is not None:
            sharper = interior * self.stack.basis.envelope(theta)
        return np.asarray(np.minimum(np.minimum(anywhere, sharper), _MOST_ERROR * self.scale))

    # The spectral filter

    def apply_filter(self, phi: Array, r: Array, theta: Array) -> None:
        """Where the plain sum falls short, replace that part of ``phi`` by the filtered sum."""
        where = self._needs_filter(r, theta)
        if where is not None:
            r, theta = _picked(r, theta, where)
            # The plain sum has used every term at these points.
            phi[where] += total([Filtered(self, self._filter(self.size) - 1)], r, theta)

    def slope_tail(self, r: Array, theta: Array) -> Array:
        """On a held side the terms of d/ds do not oscillate, and leave an error in 1 / size.

        That is the difference from the filtered sum of half the size (Richardson).
        """
        tail = np.zeros(len(r))
        if not self._may_filter:
            return tail
        weights = self._filter(self.size) - self._filter(self.size // 2)
        untouched = np.searchsorted(self.stack.basis.orders(self.modes), self.size // 4)
        for shell, places in self.stack.by_shell(r):
            slow = places[self.counts(shell, r[places], gradient=True) > untouched]
            tail[slow] = total([Filtered(self, weights)], r[slow], theta[slow], "d/ds")
        return tail

    @property
    def _may_filter(self) -> bool:
        return self.terms is None and self.size >= LEAST_FILTERED_SIZE

    def _filter(self, size: int) -> Array:
        return spectral_filter(self.stack.basis.orders(self.modes), size)

    def _clearance(self, theta: Array) -> Array:
        return clearance(theta, self.rough_angles(), self.size * self.stack.basis.phase_per_order)

    def _needs_filter(self, r: Array, theta: Array) -> Mask | None:
        """Mark the points that miss the tolerance and are clear of the rough angles, if any."""
        if not self._may_filter or self.tail_error <= self.cut_tol:
            return None
        where = self._truncation_error(r, theta) > self.cut_tol
        if where.any():
            where &= self._clearance(theta) > 1
        if not where.any():
            return None
        return where

    def _filter_error(self, r: Array, theta: Array, plain_error: Array) -> Array:
        """Estimate the error of the filtered sum by its difference from that of half the size.

        The shorter sum is far worse, so the difference covers the error. A small share of the
        plain bound guards against a point at which the two agree by chance.
        """
        weights = self._filter(self.size) - self._filter(self.size // 2)
        difference = np.abs(total([Filtered(self, weights)], r, theta))
        by_chance = _CHANCE_SHARE * plain_error / self._clearance(theta) ** 3
        return np.asarray(_FILTER_MARGIN * difference + by_chance)


def _picked(r: Array, theta: Array, where: Mask) -> tuple[Array, Array]:
    r, theta = np.broadcast_arrays(r, theta)
    return r[where], theta[where]


def power_of_two(at_least: float) -> int:
    return 1 << math.ceil(math.log2(at_least))


def refine(
    solve: Callable[[int], SteadyField], field: SteadyField, tol: float, least: int, most: int
) -> SteadyField:
    """Enlarge a field until its error is below a tolerance, and let its points be cut to that.

    Args:
        solve: Returns the field of a given size.
        field: The one to start from.
        tol: The tolerance in phi.
        least: The size to reach in any case.
        most: The size at which to give up.
    """
    tol *= _TRUNCATION_SHARE
    while field.size < most:
        if field.size >= least and _is_converged(field, tol):
            break
        guess = float(_SETTLED_SIZE)
        if field.size >= _SETTLED_SIZE or field.tail_error < _SETTLED_TAIL * field.scale:
            # The quickest algebraic decay, of a kink in a flux, shrinks the tail as 1 / size^2.
            guess = field.size * math.sqrt(field.tail_error / tol)
        field = solve(power_of_two(min(max(guess, 2 * field.size, least), most)))
    field = copy(field)  # the caller may keep the one that it gave
    field.cut_tol = max(tol - field.uniform_error, _LEAST_CUT_SHARE * tol)
    return field


def _is_converged(field: SteadyField, tol: float) -> bool:
    """Tell whether the field meets ``tol``, or has only rounding error left."""
    if field.tail_error + field.uniform_error <= tol:
        return True
    tail_is_negligible = field.tail_error < 0.01 * field.uniform_error
    rest_is_rounding = field.uniform_error < 1e-11 * field.scale
    return tail_is_negligible and rest_is_rounding
