"""What a transient adds, at one moment, to the steady field of that moment's data.

It has three parts: the eigenfunctions below the cutoff, the shifted fields that stand for the tail
above it, and a floating body's mean. A shifted field holds its term w / (L + s) for *every*
eigenfunction, so that term is taken off the amplitudes of those that are summed, and off the mean.
"""

from collections.abc import Mapping
from functools import cache, cached_property

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import quadrature
from ...problem.smoothness.roughness import just_before
from ..bases.heaters import Heater
from ..numerics.points import chunks
from ..separated import Driver, Separated
from ..steady.ladder import Ladder
from ..steady.sources import source, source_loads
from .cutoff import Cutoff, sum_of_squares
from .duhamel import Past
from .eigenbasis import Eigenbasis
from .interior import GAUSS_POINTS

_MOST_VALUES_AT_ONCE = 2_000_000  # bounds memory
# Fewer radii than this, or fewer values of eigenfunctions, are computed directly.
_LEAST_INTERPOLATED = 8
_LEAST_TABULATED = 1000

# Relative rounding errors, and the effect of a misfit in time. These are empirical.
_SHIFTED_FIELD_ROUNDING = 1e-13
_LADDER_ROUNDING = 1e-15  # times the ratio of a ladder's series conductance to its shunts
_MEAN_ROUNDING = 1e-14
_MISFIT_MARGIN = 6
_MISFIT_RATE = 200  # over a panel's length, is how fast the misfit of its polynomial varies
_SURFACE_DECAY = 0.5  # of the last mode's exponent, is how fast the surface error falls with depth


class _ShiftedField:
    """The field that varies as exp(shift t) under given data, by mode, of some of the drivers.

    Attributes:
        peaks: About its largest value, by mode.
        rounding_error: A bound on its rounding error.
    """

    def __init__(
        self, stack: Separated, modes: Indices, shift: float, data: Mapping[Driver, Array]
    ) -> None:
        ladder = Ladder(stack, stack.basis.eigenvalues(modes), shift)
        self._modes = modes
        self._shapes = ladder.shapes
        self._sources = []
        for index, heating in enumerate(stack.heating):
            strengths = {heater: data[heater] for heater in heating.heaters if heater in data}
            self._sources.append(source(stack, index, modes, strengths, shift))
        drives = {face: data.get(face, np.zeros(len(modes))) for face in stack.problem.faces}
        self._ends = ladder.shell_ends(ladder.respond(drives, source_loads(ladder, self._sources)))

        self.peaks = np.abs(self._ends).max(axis=(0, 1))
        condition = ladder.series.max(axis=0) / np.abs(ladder.shunts).sum(axis=(0, 1))
        rounding = _SHIFTED_FIELD_ROUNDING + _LADDER_ROUNDING * condition
        self.rounding_error = float(self.peaks @ rounding)
        for own in filter(None, self._sources):
            self.peaks += own.peaks
            self.rounding_error += own.rounding * float(self.peaks.sum())

    def __call__(self, shell: int, r: Array, derivative: bool) -> Array:
        """Return u or u', by (radius, mode)."""
        values = self._shapes[shell](r, self._ends[shell], derivative)
        if own := self._sources[shell]:
            values += own(r, self._modes, derivative)
        return values


class Remainder:
    """The `Bounded` expansion of the remainder at the time ``t``.

    Args:
        eigenbasis: Holds at least the eigenfunctions that the cutoff keeps.
        followed: All the modes in which the data were followed.
        cutoff: What to keep of those.
        pasts: The data of each face, and of each heater that changes.
        t: The time in s.
        pruning_tol: Eigenfunctions that together stay below this are dropped.

    Attributes:
        truncation_error: A bound on the eigenfunctions left out.
        surface_error: A bound, on the faces, on the modes that were not followed.
        uniform_error: Every other error; see `budget`.
        highest_rate: That up to which eigenfunctions were sought, in 1/s.
    """

    def __init__(
        self,
        eigenbasis: Eigenbasis,
        followed: Indices,
        cutoff: Cutoff,
        pasts: dict[Driver, Past],
        t: float,
        pruning_tol: float,
    ) -> None:
        self.stack = eigenbasis.stack
        self.modes = followed[cutoff.columns]
        self._eigenbasis = eigenbasis
        self._eigenvalues = self.stack.basis.eigenvalues(self.modes)
        self._followed = followed
        self._followed_eigenvalues = self.stack.basis.eigenvalues(followed)

        # `_which` are the eigenfunctions to sum, and `_columns` their places in `modes`.
        functions = eigenbasis.functions
        mode_of_function = functions.modes[functions.column]
        columns = np.searchsorted(self.modes[:-1], mode_of_function)
        in_kept_mode = self.modes[columns] == mode_of_function
        self._which = np.flatnonzero(in_kept_mode & (functions.rate <= cutoff.rates[columns]))
        self._columns = columns[self._which]
        self._amplitudes, amplitude_error = self._find_amplitudes(cutoff, pasts, t)
        pruning_error = self._prune(pruning_tol)

        self._shifted_fields = []
        for index, shift in enumerate(cutoff.shifts):
            weights = {driver: own[index] for driver, own in cutoff.weights.items()}
            self._shifted_fields.append(_ShiftedField(self.stack, self.modes, shift, weights))
        self._mean = 0.0
        if self.stack.problem.floating:
            self._mean = self._find_mean(cutoff, pasts, t)

        self.truncation_error = cutoff.truncation_error + pruning_error
        self.surface_error = cutoff.surface_error
        self.highest_rate = float(cutoff.rates.max())
        self.uniform_error = (
            amplitude_error
            + sum(field.rounding_error for field in self._shifted_fields)
            + _MEAN_ROUNDING * abs(self._mean)
            + self._misfit_error(pasts, t)
        )
        self._radii_served = np.zeros(len(self.stack.shells), dtype=int)
        self._table_values = cache(self._tabulate)

    # Its parts

    def _find_amplitudes(
        self, cutoff: Cutoff, pasts: dict[Driver, Past], t: float
    ) -> tuple[Array, float]:
        """Return the amplitude of each eigenfunction, and a bound on what their errors add up to.

        a = (initial share - generation share / L) exp(-L t)
            + the sum over drivers of coupling * (E(L, t) - the sum of w / (L + s))
        """
        functions = self._eigenbasis.functions
        which = self._which
        rate = functions.rate[which]
        decay = np.exp(-rate * t) * np.array([np.ones_like(rate), -1 / rate])
        parts = list(self._eigenbasis.shares[:, which] * decay)
        for driver, past in pasts.items():
            if past.is_zero:
                continue
            if isinstance(driver, Heater):
                coupling = self._eigenbasis.heater_couplings[driver][which]
            else:
                coupling = functions.coupling(driver)[which]
            parts.append(coupling * past.lags(rate, cutoff.columns[self._columns]))
            if driver in cutoff.weights:
                fitted = cutoff.weights[driver][:, self._columns] / (rate + cutoff.shifts[:, None])
                parts.extend(-coupling * fitted)
        amplitudes = np.sum(parts, axis=0)

        rounding_error = np.abs(parts).sum(axis=0) * functions.rounding[which]
        quadrature_error = np.abs(self._eigenbasis.share_errors[:, which] * decay).sum(axis=0)
        # The time itself was taken a moment early.
        timing_error = 2 * np.abs(amplitudes) * rate * (t - just_before(t))
        errors = rounding_error + quadrature_error + timing_error
        # Where two rates coincide, one of their functions may be missing, with any amplitude.
        doubtful = set(self._columns[functions.coincides[which]].tolist())
        missing_error = float(sum(cutoff.mode_bounds[column] for column in doubtful))
        return amplitudes, float(errors @ functions.peak[which]) + missing_error

    def _prune(self, tol: float) -> float:
        """Drop the smallest eigenfunctions, and return a bound on their sum.

        The cutoff rests on bounds. With the amplitudes known, many prove needless.
        """
        rates = self._eigenbasis.functions.rate[self._which]
        sizes = np.abs(self._amplitudes) * np.sqrt(sum_of_squares(self.stack, rates))
        smallest_first = np.argsort(sizes)
        needless = np.cumsum(sizes[smallest_first]) <= tol
        kept = np.sort(smallest_first[~needless])
        self._which = self._which[kept]
        self._columns = self._columns[kept]
        self._amplitudes = self._amplitudes[kept]
        return float(sizes[smallest_first[needless]].sum())

    def _find_mean(self, cutoff: Cutoff, pasts: dict[Driver, Past], t: float) -> float:
        """Return the amplitude of the rate 0: (the initial heat + all put in since) / capacity."""
        stack = self.stack
        interior = self._eigenbasis.interior
        uniform_mode = self.modes[:1]
        heat = 0.0
        capacity = 0.0
        reach: dict[Driver, float] = {}  # the heat that a unit of each driver's data puts in
        for index, shell in enumerate(stack.shells):
            r, steps = quadrature(interior.edges[index], GAUSS_POINTS)
            volumes = steps * stack.weight(r)
            stored, generated = interior.densities(index, r, uniform_mode)[..., 0] @ volumes
            heat += stored + generated * t
            capacity += shell.capacity * float(volumes.sum())
            for heater in stack.heating[index].heaters:
                reach[heater] = float(heater.profile(r) @ volumes)
        for face in stack.problem.faces:
            reach[face] = float(stack.weight(face.radius))
        for driver, past in pasts.items():
            put_in = past.integral[0]
            if driver in cutoff.weights:
                put_in -= cutoff.weights[driver][:, 0] @ (1 / cutoff.shifts)
            heat += reach[driver] * put_in
        return float(heat / capacity)

    def _misfit_error(self, pasts: dict[Driver, Past], t: float) -> float:
        """Estimate the effect of following the data by polynomials in time.

        It is the response to the misfit over the time t. The steady field takes the true data, so
        a mode that is quicker than the misfit varies feels only a part of it.
        """
        if not any(past.changes for past in pasts.values()):
            return 0.0
        eigenvalues = self._followed_eigenvalues
        misfit_rate = max(_MISFIT_RATE / np.median(np.diff(past.edges)) for past in pasts.values())
        least_rates = self._eigenbasis.functions.spectrum.least_rates(eigenvalues)
        felt = misfit_rate / (misfit_rate + least_rates)
        misfits = {driver: past.misfit for driver, past in pasts.items()}
        response = _ShiftedField(self.stack, self._followed, 1 / t, misfits)
        return float(_MISFIT_MARGIN * response.peaks @ felt)

    # Its terms

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        return np.full(len(r), len(self.modes))

    def gradient_filter(self, count: int) -> None:
        return None

    def apply_filter(self, phi: Array, r: Array, theta: Array) -> None:
        """The remainder is smooth, and needs no filter."""

    def slope_tail(self, r: Array, theta: Array) -> Array:
        return np.zeros(len(r))

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        # Bessel functions are dear. Once more radii are wanted than a table has, interpolate.
        self._radii_served[shell] += len(r)
        served = self._radii_served[shell]
        is_small = served * len(self._eigenbasis.functions) < _LEAST_TABULATED
        if len(r) < _LEAST_INTERPOLATED or (is_small and not self._shifted_fields):
            return self._summed(shell, r, derivative)[:, :count]
        table = self._eigenbasis.tables[shell]
        if served <= table.nodes.size:
            return self._summed(shell, r, derivative)[:, :count]
        result = table.evaluate(self._table_values(shell), r, derivative)
        if (
            table.edges[0] == 0 and self.stack.angular and self._eigenvalues[-1] > 0
        ):  # r^nu is no polynomial
            central = r < table.edges[1]
            if central.any():
                result[central] = self._summed(shell, r[central], derivative)
        return result[:, :count]

    def _tabulate(self, shell: int) -> Array:
        """Return the profiles by (panel, node, mode)."""
        nodes = self._eigenbasis.tables[shell].nodes
        return self._summed(shell, nodes.ravel(), False).reshape(*nodes.shape, -1)

    @cached_property
    def _runs(self) -> tuple[Indices, Indices]:
        """The places of the modes that have eigenfunctions, and where those start in `_which`."""
        starts = np.append(0, (self._columns[1:] != self._columns[:-1]).nonzero()[0] + 1)
        return self._columns[starts], starts

    def _summed(self, shell: int, r: Array, derivative: bool) -> Array:
        """Return the profiles by (radius, mode), as the sum of the three parts."""
        result = np.zeros((len(r), len(self.modes)))
        if len(self._which):
            columns, starts = self._runs
            for rows in chunks(np.arange(len(r)), len(self._which), _MOST_VALUES_AT_ONCE):
                values = self._eigenbasis.values(shell, r[rows], self._which, derivative)
                terms = values * self._amplitudes
                result[rows[:, None], columns] = np.add.reduceat(terms, starts, axis=1)
        for field in self._shifted_fields:
            result += field(shell, r, derivative)
        if not derivative:
            result[:, 0] += self._mean
        return result

    # Its errors

    @property
    def largest_error(self) -> float:
        """A bound on the whole error at any point."""
        return self.truncation_error + self.uniform_error + self.surface_error

    def error(self, r: Array, theta: Array | None) -> Array:
        """Bound the error, which is the same at every angle."""
        error = np.full(r.shape, self.truncation_error + self.uniform_error)
        if self.surface_error > 0:
            error += self.surface_error * np.exp(-_SURFACE_DECAY * self._decay_under_faces(r))
        return error

    def _decay_under_faces(self, r: Array) -> Array:
        """Return by how many e-folds the last mode followed falls from the nearer face to ``r``."""
        stack = self.stack
        from_inner = np.zeros(r.shape)
        from_outer = np.zeros(r.shape)
        for equation in stack.equations:
            within = r.clip(equation.shell.inner, equation.shell.outer).ravel()
            inner, outer = equation.e_folds(self._followed_eigenvalues[-1:], within)
            from_inner += inner.reshape(r.shape)
            from_outer += outer.reshape(r.shape)
        if stack.problem.solid:
            return from_outer
        return np.minimum(from_inner, from_outer)
