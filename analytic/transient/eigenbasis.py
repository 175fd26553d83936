"""Eigenfunctions with what every time needs of them: their share of the start, and their values."""

from functools import cached_property

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import quadrature
from ..bases.heaters import Heater
from ..numerics.elements import Elements, graded
from ..numerics.points import chunks
from ..spectrum import Spectrum
from .eigenfunctions import Eigenfunctions
from .interior import GAUSS_POINTS, Interior

# These bound memory.
_MOST_KEPT_VALUES = 20_000_000
_MOST_VALUES_AT_ONCE = 1_000_000

# Derived: over 10 radians, the Legendre coefficients of a sine are about 5^k / (2k - 1)!!, which is
# below 1e-14 beyond the degree 24.
_TABLE_DEGREE = 24
_PANEL_PHASE = 10.0  # the most radians, or e-folds, of an eigenfunction across one panel
# Empirical: panels close in on a centre by this ratio, down to this share of the first one.
_CENTRE_GRADING = 0.4
_FINEST_AT_CENTRE = 1e-5

_CHECK_POINTS = 17  # a second Gauss rule, whose difference shows the error of the first
_QUADRATURE_MARGIN = 2  # empirical
_ABSENT = 1e-14  # a mode with less than this share of the largest one is rounding error


class Eigenbasis:
    """The `Eigenfunctions` of some modes. Later times reuse it, with fewer of them."""

    def __init__(self, spectrum: Spectrum, interior: Interior, modes: Indices, cutoffs: Array):
        self.stack = spectrum.stack
        self.interior = interior
        self.functions = Eigenfunctions(spectrum, modes, cutoffs)
        self._kept: dict[tuple[int, bytes, bool], Array] = {}

    def cutoffs(self, modes: Indices) -> Array:
        """Return the rate up to which it holds each mode's eigenfunctions; 0 if it has none."""
        own = self.functions
        nearest = np.searchsorted(own.modes[:-1], modes)
        return np.where(own.modes[nearest] == modes, own.cutoffs[nearest], 0.0)

    @cached_property
    def tables(self) -> list[Elements]:
        """Per shell, polynomials fine enough to interpolate every eigenfunction to rounding."""
        return [self._table(index) for index in range(len(self.stack.shells))]

    def _table(self, index: int) -> Elements:
        equation = self.stack.equations[index]
        shell = equation.shell
        power = self.stack.power
        a = shell.inner
        b = shell.outer
        highest = self.stack.basis.eigenvalues(self.functions.modes[-1:])
        # The size of kappa^2 is at most this, for a rate or a shift up to the cutoff.
        stored = self.functions.cutoffs.max() * shell.capacity
        lost = abs(equation.gain) + equation.loss(highest)[0] + equation.gain
        phase = np.sqrt((stored + lost) / shell.k_radial) * (b - a)
        edges = np.linspace(a, b, int(phase / _PANEL_PHASE) + 2)
        if index in self.stack.changing_heaters.values():  # the shifted fields follow those
            edges = np.union1d(edges, self.stack.heating[index].edges)
        nu = equation.exponent(highest)[0]
        core = equation.is_core
        if core and nu > 0:  # r^nu is no polynomial
            near = graded(0, edges[1], _FINEST_AT_CENTRE * edges[1], _CENTRE_GRADING)
            edges = np.union1d(edges, near)
        elif power > 0 and not core:  # r^nu and 1 / r need panels that are even in log r
            panels = (nu / _PANEL_PHASE + 2) * np.log(b / a)
            if panels > len(edges) - 1 or b > 1.5 * a:
                edges = np.union1d(edges, np.geomspace(a, b, int(panels) + 2)[1:-1])
        return Elements(edges, _TABLE_DEGREE, open_start=core)

    def values(self, shell: int, r: Array, which: Indices, derivative: bool) -> Array:
        """Like calling the eigenfunctions, but values at the same radii are computed only once."""
        size = len(r) * len(self.functions)
        if not 0 < size <= _MOST_KEPT_VALUES:
            return self.functions(shell, r, which, derivative)
        key = (shell, r.tobytes(), derivative)
        if key not in self._kept:
            while sum(kept.size for kept in self._kept.values()) + size > _MOST_KEPT_VALUES:
                oldest = next(iter(self._kept))
                del self._kept[oldest]
            self._kept[key] = np.full((len(self.functions), len(r)), np.nan)
        kept = self._kept[key]
        missing = which[np.isnan(kept[which, 0])]
        if len(missing):
            kept[missing] = self.functions(shell, r, missing, derivative).T
        return kept[which].T

    @cached_property
    def shares(self) -> Array:
        """The integrals of rho c phi(t = 0) X w dr and of g X w dr, by (which, eigenfunction)."""
        return self._project(GAUSS_POINTS)

    @cached_property
    def share_errors(self) -> Array:
        """The error of the quadrature in `shares`, which matters only across a curved break."""
        if not self.interior.has_curved_break:
            return np.zeros_like(self.shares)
        return _QUADRATURE_MARGIN * np.abs(self.shares - self._project(_CHECK_POINTS))

    @cached_property
    def heater_couplings(self) -> dict[Heater, Array]:
        """The integrals of profile X w dr, by eigenfunction, for each heater that changes."""
        couplings: dict[Heater, Array] = {}
        every = np.arange(len(self.functions))
        for index, heating in enumerate(self.stack.heating):
            heaters = [heater for heater in heating.heaters if heater.varies_in_time]
            if not heaters:
                continue
            r, steps = quadrature(self.tables[index].edges, GAUSS_POINTS)
            heat = np.array([own.profile(r) * steps * self.stack.weight(r) for own in heaters])
            runs = chunks(every, len(r), _MOST_VALUES_AT_ONCE)
            integrals = np.hstack([heat @ self.functions(index, r, some) for some in runs])
            couplings.update(zip(heaters, integrals, strict=True))
        return couplings

    def _project(self, points: int) -> Array:
        functions = self.functions
        shares = np.zeros((2, len(functions)))
        if self.interior.is_zero:
            return shares
        for index, table in enumerate(self.tables):
            r, steps = quadrature(np.union1d(table.edges, self.interior.edges[index]), points)
            densities = self.interior.densities(index, r, functions.modes, points)
            sizes = np.abs(densities).max(axis=1)
            present = (sizes > _ABSENT * sizes.max(axis=1, keepdims=True)).any(axis=0)
            driven = np.flatnonzero(present[functions.column])
            densities *= (steps * self.stack.weight(r))[:, None]
            for some in chunks(driven, len(r), _MOST_VALUES_AT_ONCE):
                X = functions(index, r, some)
                own_densities = densities[:, :, functions.column[some]]
                shares[:, some] += np.einsum("re,kre->ke", X, own_densities)
        return shares
