"""Steady faces and interfaces that stay nonlinear, or couple the Legendre degrees.

The unknowns are the Legendre coefficients of T on the nodes of the `Ladder`, and the equations
are the heat balances of those nodes. Inside each layer phi(T) is still an exact series.

No matrix is formed. The Jacobian is applied through fast transforms, and GMRES is preconditioned
with the ladder itself at the mean conductivities. Each node is transformed only as far as its own
series needs, so a rough face does not make the layers under it expensive.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.fft import dct
from scipy.sparse.linalg import LinearOperator, gmres

from ...problem import NoSolutionError, Problem
from ...problem.arrays import Array, Indices
from ...problem.data import Data
from ...problem.law import Law
from ...problem.parts import STEFAN_BOLTZMANN, Face
from ...problem.smoothness.piecewise import Curve
from ..bases.legendre import Projection, degrees_below, from_moments, to_cosines
from ..expansion.fading import clearance, fade
from .field import SteadyField
from .ladder import Ladder
from .series import Loading, face_edges, source_loads


class _Grid:
    """Equally spaced angles on which products and functions of a series are taken."""

    def __init__(self, problem: Problem, size: int) -> None:
        self.problem, self.points = problem, 2 * size
        self.degrees: Indices = degrees_below(problem, size)
        self.theta = (np.arange(self.points) + 0.5) * np.pi / self.points
        # A field above a held base is odd, and only its upper half is a temperature.
        below = (self.theta > np.pi / 2) & (problem.base_temperature is not None)
        self.sign = np.where(below, -1.0, 1.0)
        self.plain = self.weights(np.ones_like, np.array([0, problem.theta_max]))

    def weights(self, f: Curve, edges: Array) -> Array:
        """Return weights for the measure f sin(theta) dtheta, exact even across jumps in f."""
        moments = Projection(f, edges).moments(self.points)
        if self.problem.shape == "hemisphere":
            moments[1::2] = 0
        return np.asarray(dct(moments, 3) / self.points)

    def values(self, coefficients: Array) -> Array:
        cosines = np.zeros(self.points)
        cosines[self.degrees] = to_cosines(coefficients[: len(self.degrees)], self.degrees) / 2
        cosines[0] *= 2
        return np.asarray(self.sign * dct(cosines, 3))

    def project(self, weighted: Array) -> Array:
        return from_moments(dct(self.sign * weighted, 2) / 2, self.degrees)


def _at_angles(data: Data, theta: Array) -> Array:
    return data(theta=theta)


class _Node:
    """Maps u = T - origin on one node to phi on its inner and its outer side, and its loss."""

    def __init__(self, grid: _Grid, laws: list[Law | None], face: Face | None) -> None:
        self.grid, self.origin = grid, grid.problem.origin
        self.laws = [None if law is None or law.constant else law for law in laws]
        self.film = self.emission = np.zeros(grid.points)
        if face and (face.convects or face.radiates):
            edges, area = face_edges(grid.problem, face, 0.0), face.radius**grid.problem.power
            self.film, self.emission = (
                area * grid.weights(partial(_at_angles, data), edges)
                for data in (face.h, face.emissivity)
            )
        self.active = [*map(bool, self.laws), bool(self.film.any() or self.emission.any())]
        self.slopes, self.means = np.zeros((3, grid.points)), np.array([1.0, 1.0, 0.0])

    def _map(self, u: Array, weighted: Callable[[int], Array]) -> Array:
        result = np.outer(self.means, u)  # degrees beyond the grid are too small to interact
        for row in (row for row, active in enumerate(self.active) if active):
            same = row == 1 and self.laws[0] is self.laws[1]
            count = len(self.grid.degrees)
            result[row, :count] = result[0, :count] if same else self.grid.project(weighted(row))
        return result

    def __call__(self, u: Array) -> Array:
        """Evaluate at ``u``, and linearise there."""
        if not any(self.active):
            return np.outer(self.means, u)
        rise, plain = self.grid.values(u), self.grid.plain
        self.T = T = self.origin + rise
        emission = STEFAN_BOLTZMANN * self.emission
        self.slopes[:2] = [plain * (law(T) if law else 1) for law in self.laws]
        self.slopes[2] = self.film + 4 * emission * np.abs(T) ** 3
        self.means = self.slopes.sum(axis=1) / 2

        def weighted(row: int) -> Array:
            if row < 2 and (law := self.laws[row]):
                return plain * law.integral(T)
            return np.asarray(self.film * rise + emission * (T * np.abs(T) ** 3 - self.origin**4))

        return self._map(u, weighted)

    def tangent(self, du: Array) -> Array:
        change = self.grid.values(du) if any(self.active) else du
        return self._map(du, lambda row: self.slopes[row] * change)


class _Balance:
    """The heat balances of all nodes at one size of the series."""

    def __init__(self, ladder: Ladder, nodes: list[_Node], drives: dict[Face, Array], loads: Array):
        self.ladder, self.nodes, self.loads = ladder, nodes, loads
        self.held = {ladder.node(face): drive for face, drive in drives.items() if face.held}
        for face, drive in drives.items():
            loads[ladder.node(face)] += face.radius**ladder.problem.power * drive * (not face.held)

    def _outflow(self, mapped: Array) -> tuple[Array, Array]:
        ends = np.stack([mapped[:-1, 1], mapped[1:, 0]], axis=1)
        return self.ladder.outflow(ends) + mapped[:, 2], ends

    def residual(self, u: Array) -> Array:
        mapped = np.array([node(own) for node, own in zip(self.nodes, u, strict=True)])
        for index, phi in self.held.items():
            mapped[index, :2] = phi
        outflow, self.ends = self._outflow(mapped)
        return outflow - self.loads

    def tangent(self, du: Array) -> Array:
        mapped = [node.tangent(own) for node, own in zip(self.nodes, du, strict=True)]
        return self._outflow(np.array(mapped))[0]

    def preconditioner(self) -> Callable[[Array], Array]:
        """Return the inverse of the Jacobian with every slope replaced by its mean over theta."""
        means = np.array([node.means for node in self.nodes])
        # In units that make f equal on both ends of each link, that Jacobian is a ladder again.
        units = np.cumprod([1.0, *(means[1:, 0] / means[:-1, 1])])
        films = {i: means[i, 2] / units[i] for i in (0, len(means) - 1)}
        held = {index: np.zeros(len(self.ladder.degrees)) for index in self.held}
        solve = partial(
            self.ladder.solve, held=held, films=films, factors=means[:-1, 1] / units[:-1]
        )
        return lambda residual: solve(residual) / units[:, None]


class Newton:
    """Solves at growing sizes, each from the one before."""

    def __init__(self, loading: Loading) -> None:
        self.loading, self.problem = loading, loading.problem
        self.grid = lru_cache(partial(_Grid, self.problem))
        self.u, self.size = np.zeros((0, 0)), 0
        self.sizes: list[int] = []

    def __call__(self, size: int) -> SteadyField:
        if not self.size and size > 1:
            self._solve(size // 4)
        while self.size and 2 * self.size < size:  # the last step measures the drift, so is short
            self._solve(min(8 * self.size, size // 2))
        return self._solve(size)

    def _solve(self, size: int) -> SteadyField:
        ladder, drives, sources = self.loading.expand(size)
        u, known = ladder.zeros(), self.u.shape[1]
        if known:
            u[:, :known] = self.u
        self._choose_sizes(ladder, size)
        laws = [None, *(link.law if link else None for link in ladder.links), None]
        faces = {ladder.node(face): face for face in drives}
        nodes = []
        for index, own in enumerate(self.sizes):
            face = faces.get(index)
            idle = face.held if face else index == 0  # held, or the centre
            nodes.append(
                _Node(self.grid(own), [None, None] if idle else laws[index : index + 2], face)
            )
        balance = _Balance(ladder, nodes, drives, source_loads(ladder, sources))
        u, step = self._iterate(balance, u, size)
        drift = step + (self._drift(ladder.degrees, u) if known and size > 1 else np.zeros(2))
        drift *= max(float(node.means[:2].max()) for node in nodes)
        self.u, self.size = u, size
        ends, loading = balance.ends[ladder.starts], self.loading
        return SteadyField(ladder, ends, sources, size, loading.terms, loading.rough, tuple(drift))

    def _drift(self, degrees: Indices, u: Array) -> Array:
        """The degrees kept are coupled to those left out. See how far the last size moved them:
        away from the rough angles, and anywhere."""
        change = u * fade(degrees, self.size)
        change[:, : self.u.shape[1]] -= self.u * fade(degrees[: self.u.shape[1]], self.size)
        away = anywhere = 0.0
        for size, own in zip(self.sizes, change, strict=True):
            grid = self.grid(size)
            moved = np.abs(grid.values(own))
            clear = clearance(grid.theta, self.loading.rough(), 2 * self.size) > 1
            clear &= grid.theta < self.problem.theta_max
            away, anywhere = (
                max(away, moved.max(initial=0, where=clear)),
                max(anywhere, moved.max()),
            )
        return np.array([away, anywhere])

    def _choose_sizes(self, ladder: Ladder, size: int) -> None:
        """Give the full size only to nodes whose series had not died out."""
        if size <= 256:
            self.sizes = [size] * (len(ladder.links) + 1)
            return
        scale, degrees = np.abs(self.u).max(), ladder.degrees[: self.u.shape[1]]
        varying = {
            ladder.node(f) for f in self.problem.faces if "theta" in f.variables and not f.held
        }
        for index, (own, u) in enumerate(zip(self.sizes, self.u, strict=True)):
            if index in varying or np.abs(u[degrees >= own // 2]).sum() > 1e-15 * own**1.5 * scale:
                self.sizes[index] = size

    def _iterate(self, balance: _Balance, u: Array, size: int) -> tuple[Array, float]:
        """Return the solution and the size of the step that would follow."""
        residual, step = balance.residual(u), np.inf
        for _ in range(80):
            precondition = balance.preconditioner()
            estimate = precondition(residual)
            step = float(np.linalg.norm(estimate))
            scale = max(
                np.abs(u).max(), np.abs(balance.ends).max(), 1e-3 * abs(self.problem.origin)
            )
            noise = (2e-14 + 2e-16 * size) * scale * len(u) ** 0.5
            if step <= noise:
                return u, 10 * step

            def apply(du: Array, precondition: Curve = precondition) -> Array:
                return precondition(balance.tangent(du.reshape(len(balance.nodes), -1))).ravel()

            operator = LinearOperator((u.size, u.size), apply, dtype=float)
            du = gmres(
                operator, -estimate.ravel(), rtol=1e-4, atol=noise / 4, restart=60, maxiter=3
            )[0]
            for damping in 0.5 ** np.arange(40):
                trial = u + damping * du.reshape(u.shape)
                residual = balance.residual(trial)
                if np.linalg.norm(precondition(residual)) < (1 - damping / 4) * step:
                    break
                if step < 1e4 * noise:  # no progress, at the level of rounding
                    balance.residual(u)
                    return u, 10 * step
            else:
                break
            u = trial
        raise self._failure(balance, u, step)

    def _failure(self, balance: _Balance, u: Array, step: float) -> NoSolutionError:
        T = np.array([self.problem.origin + self.grid(min(self.sizes)).values(own) for own in u])
        ladder = balance.ladder
        free = [index for index in range(len(u)) if index not in balance.held]
        for start, shell in zip(ladder.starts, ladder.shells, strict=True):
            for index in set(free) & {start, start + 1} - ({0} if self.problem.solid else set()):
                shell.law.check(T[index], shell.name)
        worst = max(free, key=lambda index: np.abs(u[index]).max())
        shell = ladder.shells[max(0, int(np.searchsorted(ladder.starts, worst)) - 1)]
        return NoSolutionError(
            f"{shell.name}: Newton's method did not converge; it stopped near T = "
            f"{T[worst].mean():.6g} K with a step of {step:.2g} K. The load is probably more than "
            "k(T) or the faces can carry away"
        )
