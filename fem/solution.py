"""A finite-element field. It holds plain arrays, so it outlives dolfinx and can be pickled."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..meshes import Mesh
from ..problem import Extremes, InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike, Indices
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes


@dataclass(frozen=True)
class State:
    """The field at one time."""

    values: Array  # T - origin by ring, sector, node in r and node in theta
    rates: dict[str, float]
    storing: float  # the rate at which the body stores heat
    gross: float  # all heat flows, summed without their signs
    dofs: int
    factorisations: int


def lobatto(degree: int) -> Array:
    """Return the nodes of a Lagrange element on [0, 1]."""
    inner = np.sort(legendre.legroots(legendre.legder(np.eye(degree + 1)[-1])).real)
    return np.concatenate([[0], (inner + 1) / 2, [1]])


def lagrange(edges: Array, degree: int, x: Array, slope: bool) -> tuple[Indices, Array]:
    """Return each point's cell, and there the basis on Lobatto nodes or its derivative."""
    cell = np.searchsorted(edges[1:-1], x)
    half = np.diff(edges)[cell] / 2
    series = np.linalg.inv(legendre.legvander(2 * lobatto(degree) - 1, degree))
    local = (x - edges[cell]) / half - 1
    values = legendre.legval(local, legendre.legder(series) if slope else series)
    return cell, np.asarray(values / half if slope else values)


class FemSolution:
    """A `Solution` on a mesh.

    A point (r, theta) is read at the same place in its cell as it has in the true, circular cell.
    Every point of the body so has a value, in its own layer, though curved cells miss the arcs by
    a little.

    Attributes:
        times: The times at which a transient is known: those of the case, and some between.
        time_steps: The number of steps taken.
    """

    def __init__(
        self,
        problem: Problem,
        mesh: Mesh,
        degree: int,
        states: Mapping[float | None, State],
        scheme: str = "",
        time_steps: int = 0,
    ) -> None:
        self.problem, self.mesh, self.degree, self.states = problem, mesh, degree, states
        self.times, self.time_steps = tuple(t for t in states if t is not None), time_steps
        last = list(states.values())[-1]
        self.dofs, self.factorisations = last.dofs, last.factorisations
        name = f"dolfinx P{degree}, {self.dofs:,} unknowns"
        self.method = Method(
            name + f", {time_steps} {scheme} steps" * bool(scheme), "approximation"
        )

    def _state(self, t: float | None) -> State:
        if t in self.states:
            return self.states[t]
        if not self.times:
            raise bad_value("t", t, "the case is steady; leave out the time, or add [transient]")
        known = ", ".join(f"{time:g}" for time in self.problem.times if time)
        raise InputError(f"t = {t}: this needs one of the times solved for ({known} s)")

    def _field(self, r: Array, theta: Array, t: float | None, along: str = "") -> Array:
        values, mesh = self._state(t).values, self.mesh
        i, radial = lagrange(mesh.radii, self.degree, r, along == "r")
        j, polar = np.zeros(theta.shape, dtype=int), np.full((1, *theta.shape), along != "theta")
        if mesh.angles is not None:
            j, polar = lagrange(mesh.angles, self.degree, theta, along == "theta")
        result = np.zeros(np.broadcast_shapes(r.shape, theta.shape))
        for a, b in np.ndindex(values.shape[2:]):
            result += values[:, :, a, b][i, j] * radial[a] * polar[b]
        return result

    def temperature(self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None) -> Array:
        r, theta = self.problem.place(r, theta)
        if t == 0 and self.times:
            return self.problem.initial(r=r, theta=theta).copy()
        return self.problem.origin + self._field(r, theta, t)

    def flux(
        self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None
    ) -> tuple[Array, Array]:
        r, theta = self.problem.place(r, theta)
        if self.problem.solid:  # the centre is a limit along the ray theta
            r = np.maximum(r, self.mesh.radii[1] / 2 * (r == 0))
        k_radial, k_polar = self.problem.conductivity(r, self.temperature(r, theta, t=t))
        around = self._field(r, theta, t, "theta") / np.where(r > 0, r, 1)
        return -k_radial * self._field(r, theta, t, "r") + 0.0, -k_polar * around + 0.0

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face; on a held one, from the reaction."""
        return dict(self._state(t).rates)

    def imbalance(self, *, t: float | None = None) -> float:
        """Return the heat that is unaccounted for, as a share of all that flows."""
        state = self._state(t)
        # In a body at rest, the flows are themselves rounding error.
        shell = max(self.problem.shells, key=lambda shell: shell.k_radial)
        unit = shell.k_radial * self.problem.area(shell.outer) / np.ptp(self.mesh.radii)
        floor = (
            1e-5 * float(unit) * (abs(self.problem.origin) + np.abs(state.values).max()) + 1e-300
        )
        return float(abs(sum(state.rates.values()) - state.storing) / (state.gross + floor))

    def extremes(self, *, t: float | None = None) -> Extremes:
        return find_extremes(self.problem, lambda r, theta: self.temperature(r, theta, t=t))
