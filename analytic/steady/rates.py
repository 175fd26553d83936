"""The heat rates of a series, mode by mode, with their errors.

Mode m carries this heat into the body:

    through the inner or the outer face   normal * k_r * area * u_m'(r) * mean(Y_m)
    through a side                        normal * Y_m'(s) * (the integral of k_s u_m dA / arc)

Beside a side that draws heat, all modes carry some, and the terms may fall as slowly as 1 / m^2.
They are then summed with the spectral filter at two sizes, and extrapolated (Richardson). In a
`FilmCorner` they fall only as 1 / m, until a mode is as thin as the film. That part of the tail is
known, and is added as an integral (Kummer's transformation).
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array
from ...problem.parts import Face
from ...problem.smoothness.piecewise import quadrature
from ..expansion.filtering import spectral_filter
from ..expansion.summation import Expansion
from ..heat_rates import POINTS, RULE_MARGIN, SUM_ROUNDING, other_points, radial_panels
from ..numerics.elements import graded
from ..numerics.points import chunks
from ..unbounded import FilmCorner, film_corners
from .field import SteadyField
from .flux_errors import sum_beyond

_MOST_VALUES = 1 << 21  # held at once; bounds memory
_LEAST_SIZE = 64  # of a series whose sum may be extrapolated
_GRADING = 0.3  # derived: 12 Gauss points on such panels integrate exp(-x) or 1 / x to 1e-13
_FINEST_AT_APEX = 1e-7  # of the core's radius; inside it, a mode is a power of r
_TAIL_E_FOLDS = 25  # of the order, beyond the film's, after which a corner's tail has died out
_STEP = 1e-5  # derived: central differences are best near the cube root of rounding error
_CHECKED_MODES = 256  # whose integrals are checked by a second rule

# All of the following are empirical.
_MARGIN = 3.0  # on the last change of the extrapolated sum
_EARLIER_SHARE = 0.5  # of the change before that, in case the last is small by chance
_SLOWEST_RATIO = 0.9  # of those two changes
_NEGLIGIBLE = 1e-13  # of all the terms; a last octave below this is rounding error
_ROUNDING_PER_ORDER = 1e-15  # of a mode's slope
_SHELL_WAVENUMBER = 3.0  # over its thickness, is that of a smooth error in a shell
_ROUGH_ORDERS = 400  # over the size, is the share of a face that lies near its rough places


class Rate(NamedTuple):
    """A heat rate and its error."""

    value: float
    error: float


class ModalRates:
    """The rates of a ``steady`` field, with its lift and any ``others``, at the time ``t``.

    Their errors leave out those of the other fields, whose terms are summed as they are.
    """

    def __init__(self, steady: SteadyField, others: Sequence[Expansion], t: float) -> None:
        self._steady = steady
        self._fields = [steady, *others]
        self._stack = steady.stack
        self._t = t
        self._orders = self._stack.basis.orders(steady.modes)

    def through(self, face: Face) -> Rate:
        """Return the heat that is conducted into the body through a face or a side."""
        if face.side.axis == 0:
            return self._through_face(face)
        return self._through_side(face)

    def _through_face(self, face: Face) -> Rate:
        stack = self._stack
        shell = stack.shells[face.end]
        r = np.array([face.radius])
        conductance = shell.k_radial * float(stack.geometry.area(face.radius))
        terms = []
        for field in self._fields:
            means = stack.basis.means(field.modes)
            count = max(len(np.trim_zeros(means, "b")), 1)
            slopes = field.profiles(int(stack.shell_at(face.radius)), r, count, derivative=True)
            means[:count] *= face.normal * conductance * slopes[0]
            terms.append(means)
        lifted = face.normal * conductance * float(stack.lift.mean(r, derivative=True)[0])
        rate = self._summed(face, terms, lifted)

        wavenumber = _SHELL_WAVENUMBER / (shell.outer - shell.inner)
        if stack.power > 0:
            wavenumber += 1 / face.radius
        error = conductance * wavenumber * self._error_in_phi + self._error_in_corners(face.radius)
        return Rate(rate.value, rate.error + error)

    def _through_side(self, side: Face) -> Rate:
        stack = self._stack
        s = np.array([side.side.position])
        slopes = [side.normal * stack.basis.evaluate(f.modes, s, True)[:, 0] for f in self._fields]
        integrals = self._side_integrals
        terms = [slope * own for slope, own in zip(slopes, integrals, strict=True)]

        lifted = 0.0
        along = 0.0  # the conductance of the side, for a unit slope
        for index in range(len(stack.shells)):
            r, weights = self._side_rule(index, POINTS)
            lifted += side.normal * float(np.sum(weights * stack.lift(r, s, "d/ds")))
            along += float(weights.sum())
        rate = self._summed(side, terms, lifted)

        error = self._error_in_phi * along * _SHELL_WAVENUMBER * stack.basis.phase_per_order
        error += sum(self._error_in_corners(face.radius) for face in stack.problem.faces)
        mu = np.sqrt(stack.basis.eigenvalues(self._steady.modes))
        error += _ROUNDING_PER_ORDER * float(np.abs(integrals[0]) @ (mu * (1 + self._orders)))
        change = 0.0
        for slope, own, other in zip(slopes, integrals, self._other_integrals, strict=True):
            change += float(slope[: len(other)] @ (own[: len(other)] - other))
        return Rate(rate.value, rate.error + error + RULE_MARGIN * abs(change))

    # The integrals along a side

    @property
    def _has_apex(self) -> bool:
        stack = self._stack
        return stack.problem.solid and stack.angular and stack.power == 1

    def _side_rule(self, index: int, points: int) -> tuple[Array, Array]:
        """Return radii in a shell, and for each k_s dA / arc. They follow every boundary layer."""
        stack = self._stack
        equation = stack.equations[index]
        shell = equation.shell
        eigenvalues = stack.basis.eigenvalues(self._steady.modes[-1:])
        kappa = float(equation.wavenumber(equation.kappa_squared(eigenvalues, 0.0))[0])
        edges = [radial_panels(stack.problem, shell.inner, shell.outer), stack.heating[index].edges]
        edges.append(equation.graded_edges(eigenvalues, kappa))
        all_edges = np.unique(np.concatenate(edges))
        if self._has_apex and index == 0:
            finest = _FINEST_AT_APEX * shell.outer
            all_edges = np.union1d(all_edges, graded(0, shell.outer, finest, _GRADING))
            all_edges = np.append(finest, all_edges[all_edges > finest])
        r, steps = quadrature(all_edges, points)
        place = (r, np.array(stack.ends[1]))
        areas = stack.geometry.area_element(1, place) * steps
        return r, shell.k_transverse * areas / stack.geometry.scale_factors(place)[1]

    def _integrals(self, field: Expansion, count: int, points: int) -> Array:
        """Return the integral of k_s u_m dA / arc, for the first ``count`` modes."""
        stack = self._stack
        result = np.zeros(count)
        for index in range(len(stack.shells)):
            r, weights = self._side_rule(index, points)
            for some in chunks(np.arange(len(r)), count, _MOST_VALUES):
                result += weights[some] @ field.profiles(index, r[some], count, derivative=False)
        if self._has_apex:  # the integral of r^nu dr / r
            core = stack.equations[0]
            nu = core.exponent(stack.basis.eigenvalues(field.modes[:count]))
            u = field.profiles(0, np.array([_FINEST_AT_APEX * core.shell.outer]), count, False)[0]
            result += core.k_along * stack.geometry.extent * u / np.where(nu > 0, nu, np.inf)
        return result

    @cached_property
    def _side_integrals(self) -> list[Array]:
        return [self._integrals(field, len(field.modes), POINTS) for field in self._fields]

    @cached_property
    def _other_integrals(self) -> list[Array]:
        points = other_points(self._stack.problem)
        return [self._integrals(f, min(len(f.modes), _CHECKED_MODES), points) for f in self._fields]

    # Summing

    def _summed(self, face: Face, terms: list[Array], lifted: float) -> Rate:
        """Return the sum of each field's terms, by mode, and of the lift's rate."""
        rate = Rate(float(terms[0].sum()), 0.0)
        if self._stack.basis.least_eigenvalue > 0 and self._steady.size >= _LEAST_SIZE:
            rate = self._with_tail(face, terms[0])
        rest = lifted + sum(float(own.sum()) for own in terms[1:])
        size = abs(lifted) + sum(float(np.abs(own).sum()) for own in terms)
        return Rate(rate.value + rest, rate.error + SUM_ROUNDING * size)

    def _with_tail(self, face: Face, terms: Array) -> Rate:
        """Return the steady field's plain sum or its extrapolated one, whichever is better."""
        sizes = self._steady.size // np.array([8, 4, 2, 1])
        filtered = np.array([spectral_filter(self._orders, size) @ terms for size in sizes])
        tails = np.array([self._corner_tail(face, int(size)) for size in sizes])
        sums = filtered + tails
        extrapolated = 2 * sums[1:] - sums[:-1]
        earlier, last = np.abs(np.diff(extrapolated))
        ratio = last / max(earlier, last / _SLOWEST_RATIO, 1e-300)
        error = _MARGIN * last * max(1.0, ratio / (1 - ratio)) + _EARLIER_SHARE * earlier
        if not (self._stack.constant_k and all(own.linear for own in self._stack.problem.faces)):
            error += abs(2 * tails[-1] - tails[-2])  # for the corners were linearised
        rate = Rate(float(extrapolated[-1]), float(error))

        octaves = np.add.reduceat(np.abs(terms), np.searchsorted(self._orders, sizes[:-1]))
        noisy = bool(octaves[-1] <= _NEGLIGIBLE * np.abs(terms).sum())
        plain_error = float(sum_beyond(octaves, noisy)) + abs(tails[-1])
        if plain_error < rate.error:
            return Rate(float(terms.sum()), plain_error)
        return rate

    @cached_property
    def _corners(self) -> list[FilmCorner]:
        corners = film_corners(self._stack.problem, self._t)
        return [corner for corner in corners if corner.face.side.axis == 0]

    def _corner_tail(self, face: Face, size: int) -> float:
        """Return the heat in a face's corners that the filtered sum of this size leaves out."""
        basis = self._stack.basis
        tail = 0.0
        for corner in self._corners:
            if face.name not in (corner.face.name, corner.side.name):
                continue
            film_order = 1 / (corner.film * corner.slant * basis.phase_per_order)
            e_folds = _TAIL_E_FOLDS + max(math.log(film_order / size), 0)
            edges = np.append(np.linspace(-math.log(2), 0, 17), np.arange(1, e_folds + 1))
            logs, steps = quadrature(edges, POINTS)
            orders = size * np.exp(logs)
            mu = np.sqrt(basis.eigenvalues_at(orders))
            # From steps in the logarithm of the order to those in that of the wavenumber
            nearby = basis.eigenvalues_at(orders * math.exp(_STEP)) / basis.eigenvalues_at(
                orders / math.exp(_STEP)
            )
            steps = steps * np.log(nearby) / (4 * _STEP)
            left_out = (1 - spectral_filter(orders, size)) * corner.share(mu)
            heat = corner.heat * float(left_out @ steps)
            tail += heat if face.name == corner.face.name else -heat
        return float(tail)

    # The errors that more terms do not reduce

    @property
    def _error_in_phi(self) -> float:
        """The mean of the rounding and the coupling error."""
        steady = self._steady
        rough_share = min(_ROUGH_ORDERS / steady.size, 1.0)
        return steady.uniform_error + rough_share * steady.coupling_error.near_rough_angles

    def _error_in_corners(self, r: float) -> float:
        """Return the heat that the error in phi drives round the corners of the face at ``r``."""
        stack = self._stack
        if stack.basis.least_eigenvalue == 0:
            return 0.0
        shell = stack.shells[int(stack.shell_at(r))]
        place = (np.array(r), np.array(stack.ends[1]))
        rim = stack.geometry.volume_element(place) / stack.geometry.scale_factors(place)[1]
        k = math.sqrt(shell.k_radial * shell.k_transverse)
        steady = self._steady
        error = steady.uniform_error * math.log(steady.size)
        return float(k * rim * (error + steady.coupling_error.near_rough_angles))
