"""A finite-element field. It holds plain arrays, so it outlives its backend and can be pickled."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..meshes import Mesh
from ..problem import Extremes, InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes, survey_grid
from ..problem.geometry import Place
from ..problem.parts import Shell
from .lagrange import interpolate

NO_ESTIMATE = "the error estimate needs a second, coarser solution; solve with estimate=True"
# In a body at rest, the flows are themselves rounding error. So the flow that this share of T would
# drive through the body counts as flowing too. Tuned.
_RESTING_FLOW = 1e-5
_RATE_ROUNDING = 1e-12  # of all the heat that flows; empirical
_OFF_AXIS = 1e-7  # radians; near the root of the rounding error, as for any difference quotient


@dataclass(frozen=True)
class State:
    """The field at one time. Heat rates are in the problem's ``rate_unit``.

    Attributes:
        values: T - origin in K, with an axis of cells for each coordinate, then one of nodes for
            each.
        rates: The heat that enters through each face, and that generated.
        storing: The rate at which the body stores heat.
        gross: All heat flows, summed without their signs.
        dofs: The number of unknowns.
        factorisations: How many matrices had been factorised by then.
    """

    values: Array
    rates: dict[str, float]
    storing: float
    gross: float
    dofs: int
    factorisations: int


def conductivity_tensor(shell: Shell, coupling: bool) -> Array:
    """Return k_ij in W/(m K) at f(T) = 1, in the body's coordinates, and at least 2 by 2."""
    material = shell.material
    tensor = np.diag([shell.k_radial, shell.k_transverse, *material.conductivities[2:]])
    if coupling and material.coordinates[1:2] != ("azimuth",):  # fibres tilt in a meridian plane
        tensor[0, 1] = tensor[1, 0] = shell.k_coupling
    return tensor.astype(float)


class FemSolution:
    """A `Solution` on a mesh, as `solve` returns it.

    A point is read at the same place in its cell as it has in the true, circular cell. Every point
    of the body so has a value, in its own layer, though curved cells miss the arcs by a little.

    In every method, ``r`` (m) and ``theta`` (radians) broadcast as in NumPy. Any other coordinate
    goes by keyword: ``x``, ``y`` or ``z`` (m), or ``azimuth`` (radians). ``t`` (s) is one of
    `times`, and is left out for a steady field.

    Attributes:
        problem: What was solved.
        mesh: Its mesh.
        degree: That of the elements.
        method: Its description.
        dofs: The number of unknowns.
        times: The times at which a transient is known: those of the case, and some between.
        time_steps: The number of steps. One that had to be taken in parts counts once.
        factorisations: The number of matrices that were factorised.
        coupling: Whether the r-theta conductivity of tilted fibres was kept.
        ranks: The number of MPI ranks that shared the solve.
    """

    def __init__(
        self,
        problem: Problem,
        mesh: Mesh,
        degree: int,
        states: Mapping[float | None, State],
        scheme: str = "",
        time_steps: int = 0,
        *,
        coupling: bool = False,
        coarser: "FemSolution | None" = None,
        backend: str = "dolfinx",
        ranks: int = 1,
    ) -> None:
        self.ranks = ranks
        self.problem = problem
        self.mesh = mesh
        self.degree = degree
        self.states = states
        self.times = tuple(t for t in states if t is not None)
        self.time_steps = time_steps
        self.coupling = coupling
        self._coarser = coarser
        last = list(states.values())[-1]
        self.dofs = last.dofs
        self.factorisations = last.factorisations
        name = f"{backend} P{degree}, {self.dofs:,} unknowns"
        if scheme:
            name += f", {time_steps} {scheme} steps"
        self.method = Method(name, "approximation")

    def _state(self, t: float | None) -> State:
        if t in self.states:
            return self.states[t]
        if not self.times:
            raise bad_value("t", t, "the case is steady; leave out the time, or add [transient]")
        known = ", ".join(f"{time:g}" for time in self.problem.times if time)
        raise InputError(f"t = {t}: this needs one of the times solved for ({known} s)")

    def _temperature(self, place: Place, t: float | None) -> Array:
        problem = self.problem
        if t == 0 and self.times:
            return problem.initial(**problem.geometry.named(place)).copy()
        return problem.origin + interpolate(self.mesh.lines, self._state(t).values, place)

    def _gradient(self, place: Place, t: float | None) -> Place:
        """Return the components (dT/dq_i) / s_i in K/m, with the scale factors s_i."""
        values = self._state(t).values
        slopes = [interpolate(self.mesh.lines, values, place, axis) for axis in range(len(place))]
        return self.problem.geometry.gradient(place, slopes)

    def temperature(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return T in K. On an interface with contact resistance, it is the inner side's."""
        return self._temperature(self.problem.locate(r, theta, **named), t)

    def flux(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> tuple[Array, ...]:
        """Return the heat flux in W/m2: across the layers, and along each further coordinate.

        q_i = -f times the sum over j of k_ij (grad T)_j.
        """
        problem = self.problem
        radii, *transverse = problem.locate(r, theta, **named)
        if problem.solid and any(c.angular for c in problem.geometry.transverse):
            # The centre is a limit along the ray
            radii = np.where(radii == 0, self.mesh.radii[1] / 2, radii)
        if len(transverse) == 2:  # and so is the axis
            transverse[0] = np.clip(transverse[0], _OFF_AXIS, np.pi - _OFF_AXIS)
        place = (radii, *transverse)

        tensors = np.array([conductivity_tensor(shell, self.coupling) for shell in problem.shells])
        k = tensors[problem.shell_at(radii)]  # by point, i and j
        along = dict(zip(problem.geometry.names[1:], transverse, strict=True))
        k_radial_at_T, _ = problem.conductivity(radii, self._temperature(place, t), **along)
        factor = k_radial_at_T / k[..., 0, 0]
        gradient = self._gradient(place, t)

        def component(i: int) -> Array:
            conducted = sum(k[..., i, j] * slope for j, slope in enumerate(gradient))
            return np.asarray(0.0 - factor * conducted)  # so that no zero is negative

        return tuple(component(i) for i in range(k.shape[-1]))

    def error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return an estimate in K of the error in T, if `solve` was asked for one.

        With d the change from a mesh and time steps twice as coarse, it is 2 |d| + max |d|. The
        largest change, over that mesh's Gauss points, is there because at one point the two fields
        may agree by chance. It is an estimate and no bound.
        """
        coarser = self._coarser
        if coarser is None:
            raise InputError(NO_ESTIMATE)

        def change(place: Place) -> Array:
            return np.abs(self._temperature(place, t) - coarser._temperature(place, t))

        gauss_points, _ = self.problem.geometry.quadrature(coarser.mesh.lines, self.degree + 2)
        return np.asarray(
            2 * change(self.problem.locate(r, theta, **named)) + change(gauss_points).max()
        )

    def flux_error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return an estimate in W/m2 of the error in the flux vector, as `error_estimate` does.

        It is finite even where the true flux is not.
        """
        coarser = self._coarser
        if coarser is None:
            raise InputError(NO_ESTIMATE)
        geometry = self.problem.geometry

        def change(place: Place) -> Array:
            fluxes = [own.flux(**geometry.named(place), t=t) for own in (self, coarser)]
            return np.asarray(np.linalg.norm(np.subtract(fluxes[0], fluxes[1]), axis=0))

        gauss_points, _ = geometry.quadrature(coarser.mesh.lines, self.degree + 2)
        return np.asarray(
            2 * change(self.problem.locate(r, theta, **named)) + change(gauss_points).max()
        )

    def heat_rate_error_estimates(self, *, t: float | None = None) -> dict[str, float]:
        """Return estimates of the errors of `heat_rates`, if `solve` was asked for them.

        With d the change from a mesh and time steps twice as coarse, each is 2 |d| + max |d| over
        the faces, plus the heat that is unaccounted for. It is finite even if the true rate is not.
        """
        if self._coarser is None:
            raise InputError(NO_ESTIMATE)
        state = self._state(t)
        coarse = self._coarser.heat_rates(t=t)
        changes = {name: abs(rate - coarse[name]) for name, rate in state.rates.items()}
        missing = abs(sum(state.rates.values()) - state.storing)
        shared = max(changes.values()) + missing + _RATE_ROUNDING * state.gross
        return {name: float(2 * change + shared) for name, change in changes.items()}

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in ``rate_unit``.

        On a held face it is the reaction, which balances the other flows exactly.
        """
        return dict(self._state(t).rates)

    def imbalance(self, *, t: float | None = None) -> float:
        """Return |heat in + generated - stored|, as a share of all the heat that flows."""
        state = self._state(t)
        problem = self.problem
        best = max(problem.shells, key=lambda shell: shell.k_radial)
        conductance = float(best.k_radial * problem.area(best.outer) / np.ptp(self.mesh.radii))
        level = abs(problem.origin) + np.abs(state.values).max()
        flowing = state.gross + _RESTING_FLOW * conductance * level + np.finfo(float).tiny
        return float(abs(sum(state.rates.values()) - state.storing) / flowing)

    def extremes(self, *, t: float | None = None) -> Extremes:
        """Return the lowest and the highest temperature, and where they are."""
        grid = None
        if self.coupling and self.problem.radial and self.mesh.dimension > 1:
            # The r-theta term makes the field vary along the layers, though the data do not.
            grid = (survey_grid(self.problem)[0], *self.mesh.lines[1:])

        def field(*place: Array) -> Array:  # a body with only r is surveyed at one angle
            return self._temperature(place[: self.mesh.dimension], t)

        return find_extremes(self.problem, field, grid=grid)
