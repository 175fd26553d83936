"""Eigenfunctions with what every time needs of them: their share of the start, and their values."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ...problem.smoothness.piecewise import merged, quadrature, resolve, spread
from ...problem.smoothness.roughness import angle_edges, initial_breaks_curve
from ..bases.legendre import projection_rule
from ..bases.radial import exponent
from ..numerics.elements import Elements, graded
from ..steady.sources import angular_shares, smooth_edges
from .eigen import Modes, Spectrum

_CACHED = 20_000_000  # most values of eigenfunctions that are kept
_PHASE = 10.0  # most radians, or e-folds, of a mode across one panel


class Interior:
    """What drives the modes from inside the body: the initial phi, and the generation."""

    def __init__(self, problem: Problem, shells: Sequence[Shell]) -> None:
        self.problem, self.shells = problem, shells
        self.rough = initial_breaks_curve(problem)
        self.edges = [smooth_edges(problem, shell) for shell in shells]
        self.angles = angle_edges(problem)
        variables, most = problem.initial.variables, 20 if self.rough else 400
        if "r" in variables:
            theta = spread(self.angles, np.linspace(0.03, 0.97, 23)).ravel()
            self.edges = [
                resolve(lambda r: self._phi(r[..., None], theta), edges, most=most)
                for edges in self.edges
            ]
        if "theta" in variables:
            r = spread(
                merged(np.concatenate(self.edges), *problem.ends),
                np.linspace(0.03, 0.97, 9),
            )
            self.angles = resolve(
                lambda x: self._phi(r.ravel(), x[..., None]), self.angles, most=most
            )
        self.idle = not (variables or self._phi(problem.radii, np.zeros(1)).any())
        self.idle &= not any(shell.generates for shell in shells)

    def _phi(self, r: Array, theta: Array) -> Array:
        return self.shells[0].law.integral(self.problem.initial(r=r, theta=theta))

    def densities(self, shell: Shell, r: Array, degrees: Indices, points: int = 24) -> Array:
        """Return the Legendre coefficients of rho c phi(t = 0) and of g, one row per radius."""
        shares = angular_shares(self.problem, degrees)
        if "theta" in self.problem.initial.variables:
            theta, matrix = projection_rule(degrees, self.angles, points)
            phi = self._phi(r[:, None], theta) @ matrix
        else:
            phi = np.outer(self._phi(r, np.zeros(1)), shares)
        return np.array([shell.capacity * phi, np.outer(shell.generation(r=r), shares)])

    def norms(self, degrees: Indices) -> Array:
        """Return, per degree, the norms of the initial phi and of g / (rho c)."""
        squares = np.zeros((2, len(degrees)))
        for shell, edges in zip(self.shells, self.edges, strict=True) if not self.idle else ():
            r, w = quadrature(edges, 24)
            weights = w * r**self.problem.power / shell.capacity
            squares += weights @ self.densities(shell, r, degrees) ** 2
        return np.sqrt(squares)


class Eigenbasis:
    """The `Modes` of some degrees below their cutoffs. Later times reuse it, with fewer of them."""

    def __init__(self, spectrum: Spectrum, interior: Interior, degrees: Indices, cutoffs: Array):
        self.modes, self.interior = Modes(spectrum, degrees, cutoffs), interior
        self._kept: dict[tuple[int, bytes, bool], Array] = {}

    def cutoffs(self, degrees: Indices) -> Array:
        """Return the rate up to which it holds the modes of each degree; 0 if it has none."""
        at = np.searchsorted(self.modes.degrees[:-1], degrees)
        return np.asarray(self.modes.cutoffs[at] * (self.modes.degrees[at] == degrees))

    @cached_property
    def tables(self) -> list[Elements]:
        """Per shell, polynomials fine enough to interpolate every mode to rounding error."""
        tables, power = [], self.interior.problem.power
        for shell in self.interior.shells:
            a, b = shell.inner, shell.outer
            waves = np.sqrt(self.modes.cutoffs.max() * shell.capacity / shell.k_radial) * (b - a)
            edges = np.linspace(a, b, int(waves / _PHASE) + 2)
            if power and a:
                bends = (exponent(shell, self.modes.degrees[-1:])[0] / _PHASE + 2) * np.log(b / a)
                if bends > len(edges) - 1 or b > 1.5 * a:
                    edges = np.union1d(edges, np.geomspace(a, b, int(bends) + 2)[1:-1])
            elif power and self.modes.degrees[-1] > 0:  # r^nu is no polynomial at the centre
                edges = np.union1d(edges, graded(0, edges[1], 1e-5 * edges[1], 0.4))
            tables.append(Elements(edges, 24, open_start=bool(power and not a)))
        return tables

    def values(self, shell: int, r: Array, which: Indices, derivative: bool) -> Array:
        """Like calling the modes, but values at the same radii are computed only once."""
        size = len(r) * len(self.modes.rate)
        if not 0 < size <= _CACHED:
            return self.modes(shell, r, which, derivative)
        key = (shell, r.tobytes(), derivative)
        if key not in self._kept:
            while sum(kept.size for kept in self._kept.values()) + size > _CACHED:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = np.full((len(self.modes.rate), len(r)), np.nan)
        kept = self._kept[key]
        if len(missing := which[np.isnan(kept[which, 0])]):
            kept[missing] = self.modes(shell, r, missing, derivative).T
        return kept[which].T

    @cached_property
    def shares(self) -> tuple[Array, Array]:
        """Each mode's share of the initial phi and of the generation, and the doubt in them."""
        shares = self._project(24)
        if not self.interior.rough:
            return shares, np.zeros_like(shares)
        return shares, 2 * np.abs(shares - self._project(17))

    def _project(self, points: int) -> Array:
        modes, interior = self.modes, self.interior
        shares = np.zeros((2, len(modes.rate)))
        columns = np.searchsorted(modes.degrees, modes.degree)
        for index, shell in enumerate(interior.shells) if not interior.idle else ():
            r, w = quadrature(np.union1d(self.tables[index].edges, interior.edges[index]), points)
            densities = interior.densities(shell, r, modes.degrees, points)
            sizes = np.abs(densities).max(axis=1)
            present = (sizes > 1e-14 * sizes.max(axis=1, keepdims=True)).any(axis=0)
            which = np.flatnonzero(present[columns])
            densities *= (w * r**interior.problem.power)[:, None]
            for some in np.array_split(which, len(which) * len(r) // 1_000_000 + 1):
                X = modes(index, r, some)
                shares[:, some] += np.einsum("rm,krm->km", X, densities[:, :, columns[some]])
        return shares
