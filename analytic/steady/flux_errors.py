"""The error of the flux of a `SteadyField`, point by point.

The terms that a point leaves out are summed without their signs, and continued beyond the last mode
as `truncation` does. On and just under a rough face, that sum is large or diverges. There, the
flux is compared with the filtered sum of all the terms, whose own error shows in its difference
from shorter filtered sums. Close to the rough place neither works, and the estimate is infinite.

To that come rounding and the coupling error. Both are errors in phi, and a derivative multiplies
them by the highest wavenumber that reaches the point.
"""

from copy import copy
from itertools import pairwise

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from ..bases.transverse import GRADIENT_ORDERS
from ..expansion.filtering import clearance, spectral_filter
from ..expansion.truncation import is_noise
from ..numerics.points import chunks, groups
from .field import SteadyField

_MOST_VALUES = 1 << 22  # held at once; bounds memory
_LEAST_SIZE = 32  # of a series that has a tail to continue
_LOOK_BEYOND = 1e-4  # of a field's tolerance: left-out terms are summed until the rest is below it

# All of the following are empirical.
_MARGIN = 2.0  # on every difference and every sum of terms
_LEAST_RATIO = 0.25  # of one octave's sum to that before
_NOISE_RATIO = 0.6  # the most, if the last octave may be rounding error
_DIVERGING_RATIO = 0.85
_MOST_RISE_OF_RATIO = 1.3
_ROUNDING = 1e-14  # of each term,
_ROUNDING_PER_ORDER = 4e-16  # and this times its order
_SHELL_WAVENUMBER = 3.0  # over its thickness, is that of a smooth error in a shell
_CENTRE_ROUNDING = 1e-12  # of the field's scale, which does not fade towards a centre with a source
_WORTH_FILTERING = 1e-9  # of the terms' size; a smaller bound is good enough
_LEAST_CLEARANCE = 0.25  # from here on, shorter filtered sums show the error of the longest
_SHORTER = (0.75, 0.5)  # their sizes, as shares of its size
# A small distance d from a corner, the extrapolated sum of N terms is off by d log(N d), of which
# two sizes show only d log(2).
_MARGIN_ON_HELD_SIDE = 10.0


def steady_flux_errors(field: SteadyField, r: Array, s: Array) -> Array:
    """Return the errors of q across and along the layers in W/m2, by (axis, the points' axes)."""
    radii, rows = np.unique(r, return_inverse=True)
    sums = _Sums(field, radii)
    rows, s = np.broadcast_arrays(rows.reshape(r.shape), s)
    shape = s.shape
    rows = rows.ravel()
    s = s.ravel()

    envelope = field.stack.basis.envelope(s)
    anywhere, interior = sums.left_out[..., rows]
    errors = np.minimum(anywhere, interior * envelope)  # in dphi/dr and dphi/ds
    if field.stack.basis.varies:
        errors[1] += np.abs(_slope_tail(field, radii[rows], s))
        _sharpen(field, errors, sums, rows, s)
    errors += sums.rounding[:, rows]

    local_error = field.coupling_error.near_rough_angles
    if local_error > 0:
        near = _clearance(field, s) <= 1
        errors += np.where(near, local_error * sums.wavenumbers[:, rows], 0.0)
    errors *= _conductances(field, radii)[:, rows]
    return np.reshape(errors, (2, *shape))


def _conductances(field: SteadyField, r: Array) -> Array:
    """Return the flux for a unit derivative of phi, by (axis, radius)."""
    stack = field.stack
    k = np.array([[shell.k_radial, shell.k_transverse] for shell in stack.shells])
    k = k[stack.shell_at(r)].T
    if not stack.basis.varies:
        k[1] = 0
    elif stack.angular:
        k[1] /= r
    return k


def centre_growth(exponent: float, share_of_core: Array) -> Array:
    """Return by how much the flux of a mode that goes as r^exponent grows towards the centre."""
    return np.asarray(np.minimum(share_of_core, 1) ** min(exponent - 1, 0))


class _Sums:
    """What depends on the radius alone. The axis is that of the derivative of phi.

    Attributes:
        r: The radii.
        counts: How many terms the flux has at each.
        left_out: A bound on the rest, by (anywhere or interior, axis, radius); see `ModeBounds`.
        sizes: The sum of all the terms without their signs, by (axis, radius).
        wavenumbers: What a derivative makes of an error in phi, by (axis, radius).
        rounding: The effect of rounding and of the coupling error, by (axis, radius).
    """

    def __init__(self, field: SteadyField, r: Array) -> None:
        self._field = field
        self.r = r
        basis = field.stack.basis
        self._orders = basis.orders(field.modes)
        self._mu = np.sqrt(basis.eigenvalues(field.modes))
        bounds = basis.bounds(field.modes)
        self._bounds = np.array([bounds.anywhere, bounds.interior]).T  # by (mode, kind)

        self.counts = np.zeros(len(r), dtype=int)
        self.left_out = np.zeros((2, 2, len(r)))
        self.sizes = np.zeros((2, len(r)))
        self.wavenumbers = np.zeros((2, len(r)))
        self.rounding = np.zeros((2, len(r)))
        further = copy(field)
        further.cut_tol *= _LOOK_BEYOND
        for shell, places in field.stack.by_shell(r):
            self.counts[places] = field.counts(shell, r[places], gradient=True)
            reaches = further.counts(shell, r[places], gradient=True)
            if field.terms is not None:
                reaches[:] = len(field.modes)
            for reach, own in groups(np.maximum(reaches, 1)):
                for some in chunks(places[own], reach, _MOST_VALUES):
                    self._add_terms(shell, some, reach)
            self._add_errors_in_phi(shell, places, reaches < len(field.modes), further.cut_tol)

    def _add_terms(self, shell: int, places: Indices, reach: int) -> None:
        """Sum the first ``reach`` terms at some radii, and continue them if they are all."""
        field = self._field
        r = self.r[places]
        counts = self.counts[places, None]
        orders = self._orders[:reach]
        bounds = self._bounds[:reach]
        values = np.abs(field.profiles(shell, r, reach, False))
        slopes = np.abs(field.profiles(shell, r, reach, True))
        terms = np.array([slopes, values * self._mu[:reach]])  # by (axis, radius, mode)

        missing = np.where(np.arange(reach) < counts, 0.0, 1.0)
        weights = field.gradient_filter(reach)
        if weights is not None:
            missing = np.where(counts == reach, 1 - weights, missing)
        left_out = _MARGIN * (terms * missing) @ bounds
        if reach == len(field.modes) and field.size >= _LEAST_SIZE:
            last = orders >= field.size // 2
            noisy = np.array([is_noise(own[last], field.size, field.scale) for own in values])
            starts = np.searchsorted(orders, field.size // np.array([8, 4, 2, 1]))
            octaves = [terms[..., a:b] @ bounds[a:b] for a, b in pairwise(starts)]
            left_out += sum_beyond(np.array(octaves), noisy[:, None])
        self.left_out[..., places] = left_out.transpose(2, 0, 1)
        self.sizes[:, places] = terms @ bounds[:, 0]
        rounding = (_ROUNDING + _ROUNDING_PER_ORDER * orders) * bounds[:, 0]
        self.rounding[:, places] = terms @ rounding

    def _add_errors_in_phi(self, shell: int, places: Indices, cut: Mask, rest: float) -> None:
        """Add the field's uniform error, and the ``rest`` of the terms where those were ``cut``."""
        field = self._field
        stack = field.stack
        equation = stack.equations[shell]
        r = self.r[places]
        inner = equation.shell.inner
        outer = equation.shell.outer
        closed = equation.is_core and stack.angular
        # The rate at which a mode decays across the layers, per unit of its wavenumber
        slant = np.sqrt(
            equation.conductance_along(outer if closed else r) / equation.shell.k_radial
        )
        depth = outer - r if equation.is_core else np.minimum(r - inner, outer - r)
        highest = self._mu[np.maximum(self.counts[places] - 1, 0)]
        along = highest / (1 + highest * slant * depth) + stack.basis.phase_per_order
        smooth = _SHELL_WAVENUMBER / equation.thickness
        smooth += np.sqrt(abs(equation.gain) / equation.shell.k_radial)
        if stack.power > 0 and inner > 0:
            smooth = smooth + 1 / r

        per_cut = np.full(len(r), GRADIENT_ORDERS * stack.basis.phase_per_order)
        if not stack.basis.varies:
            along = per_cut = np.zeros(len(r))
        # By (error in phi or rest of the terms, axis, radius)
        factors = np.array([[own * slant + smooth, own] for own in (along, per_cut)])
        if closed and stack.basis.varies:
            nu = equation.exponent(stack.basis.eigenvalues(stack.basis.modes(4)))
            factors *= centre_growth(nu[nu > 0].min(), r / outer)
            factors[:, 1] *= r / outer
            if stack.heating[shell].heaters:
                noise = _CENTRE_ROUNDING * field.scale
                self.rounding[:, places] += noise * np.array([1 / r, np.ones(len(r))])
        self.wavenumbers[:, places] = factors[0]
        self.rounding[:, places] += field.uniform_error * factors[0]
        self.left_out[..., places] += np.where(cut, rest * factors[1], 0.0)


def sum_beyond(octaves: Array, noisy: Mask | bool = False) -> Array:
    """Continue the sums over three octaves, along the first axis. It is inf if they hardly fall."""
    first, second, last = octaves + 1e-300
    earlier = np.minimum(second, 4 * first) / first
    latest = np.minimum(last, 4 * second) / second
    # A ratio that is rising betrays a slower term underneath, so let it go on rising.
    rise = np.clip(latest / np.maximum(earlier, 1e-9), 1, _MOST_RISE_OF_RATIO)
    ratio = np.maximum(latest * rise, _LEAST_RATIO)
    ratio = np.where(noisy, np.minimum(ratio, _NOISE_RATIO), ratio)
    converges = ratio < _DIVERGING_RATIO
    ratio = np.where(converges, ratio, 0.0)
    return np.where(converges, _MARGIN * last * ratio / (1 - ratio), np.inf)


def _clearance(field: SteadyField, s: Array) -> Array:
    return clearance(s, field.rough_angles(), field.size * field.stack.basis.phase_per_order)


def _on_held_side(field: SteadyField, s: Array) -> Mask:
    return np.isin(s, [side.side.position for side in field.stack.sides if side.held])


def _slope_tail(field: SteadyField, r: Array, s: Array) -> Array:
    """Return what the series adds to its sum for d/ds."""
    tail = np.zeros(len(r))
    held = _on_held_side(field, s)
    if held.any():
        tail[held] = field.slope_tail(r[held], s[held])
    return tail


def _sharpen(field: SteadyField, errors: Array, sums: _Sums, rows: Indices, s: Array) -> None:
    """Lower the ``errors``, by (axis, point), wherever the filtered sums show that they may be."""
    tolerated = GRADIENT_ORDERS * field.cut_tol * sums.wavenumbers[:, rows]
    if field.terms is None:  # where terms are cut, they are few and small
        tolerated = np.where(sums.counts[rows] < len(field.modes), tolerated, 0.0)
    large = (errors > _WORTH_FILTERING * sums.sizes[:, rows].sum(axis=0) + tolerated).any(axis=0)
    if not large.any():
        return
    # On a held side the terms do not oscillate, and so have to converge by themselves.
    held = _on_held_side(field, s)
    usable = np.where(held, np.isfinite(errors[1]), _clearance(field, s) > _LEAST_CLEARANCE)
    points = np.flatnonzero(large & usable)
    if not len(points):
        return
    for shell, places in field.stack.by_shell(sums.r[rows[points]]):
        in_order = points[places[np.argsort(s[points[places]], kind="stable")]]
        for some in chunks(in_order, len(field.modes), 2 * _MOST_VALUES):
            own = rows[some]
            found = _by_filtering(field, shell, sums.r[own], s[some], sums.counts[own])
            errors[:, some] = np.minimum(errors[:, some], found)


def _by_filtering(field: SteadyField, shell: int, r: Array, s: Array, counts: Indices) -> Array:
    """Return the errors of both derivatives at some points, from the filtered sums."""
    basis = field.stack.basis
    modes = field.modes
    orders = basis.orders(modes)
    sizes = [int(share * field.size) for share in (1, *_SHORTER)]
    filters = np.array([spectral_filter(orders, size) for size in sizes])
    halved = np.array([spectral_filter(orders, size // 2) for size in sizes])
    used = np.where(np.arange(len(modes)) < counts[:, None], 1.0, 0.0)
    weights = field.gradient_filter(len(modes))
    if weights is not None:
        used[counts == len(modes)] = weights

    radii, rows = np.unique(r, return_inverse=True)
    positions, columns = np.unique(s, return_inverse=True)
    errors = []
    for axis in range(2):
        terms = field.profiles(shell, radii, len(modes), axis == 0)[rows]
        terms *= basis.evaluate(modes, positions, derivative=axis == 1).T[columns]
        summed = np.einsum("pm,pm->p", terms, used)
        filtered = terms @ filters.T  # by (point, size)
        if axis == 1:
            summed += _slope_tail(field, r, s)
            held = _on_held_side(field, s)
            filtered[held] += terms[held] @ (filters - halved).T  # as `slope_tail` does
        best = filtered[:, 0]
        doubt = np.abs(filtered - best[:, None]).max(axis=1)
        if axis == 1:
            doubt[held] *= _MARGIN_ON_HELD_SIDE
        errors.append(_MARGIN * (np.abs(summed - best) + doubt))
    return np.array(errors)
