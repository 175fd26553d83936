"""The discrete heat balance of a body: steady, or one implicit stage of a time step.

For u = T - origin, and with the terms of `forms`, the residual is

    (stored(u) - history) / span + conduction(u) + contact u - inflow(u, t) - generated.

A time-stepping scheme gives ``history`` and ``span``. A steady balance lacks the first term.
"""

import math
from typing import NamedTuple, NoReturn

import numpy as np
from scipy import sparse

from ..meshes import Mesh
from ..problem import NoSolutionError, Problem
from ..problem.arrays import Array
from .backends import Backend
from .faces import Faces
from .materials import Materials
from .solution import State

_ROUNDING = 1e-14  # of the reference temperature: a Newton step below this is noise
_JACOBIAN_LIFE = 5  # without a line search, every fifth iteration gets a new Jacobian. Tuned.
_RANGE_SLACK = 1e-3  # of the span of T: how far a discrete field may overshoot a law's range
_INSIDE_CELL = 1 - 1e-9  # shrinks a cell, so that its nodes see one side of a jump


class _Storage(NamedTuple):
    """The storage term of a stage: ``history`` in J by unknown, and ``span`` in s."""

    history: Array | None = None
    span: float = math.inf


_STEADY = _Storage()


class Equations:
    """Holds the field, and solves for it.

    Args:
        problem: What to solve.
        mesh: Its mesh.
        degree: That of the elements.
        backend: What assembles and solves.
        coupling: Whether to keep the r-theta conductivity of tilted fibres.
        check_range: Whether to refuse a field that leaves the range of a k(T).
    """

    def __init__(
        self,
        problem: Problem,
        mesh: Mesh,
        degree: int,
        backend: Backend,
        *,
        coupling: bool,
        check_range: bool,
    ) -> None:
        self._problem = problem
        self._mesh = mesh
        self._check_range = check_range
        self._forms = backend.forms(mesh, degree)
        self._space = self._forms.space
        self._faces = Faces(self._forms, problem.boundaries, problem.geometry.names, problem.origin)
        self._materials = Materials(problem, mesh.shells, self._forms, coupling)
        self._u = np.zeros(self._space.size)
        self._faces.hold(self._u)
        self._free = self._faces.free
        self._newton = backend.newton(len(self._free), _ROUNDING * abs(problem.origin))
        self._radiates = any(face.radiates for face in problem.boundaries)
        self._h_varies_in_time = any("t" in face.h.variables for face in problem.boundaries)
        self._factorised_span: float | None = None
        self._storage = _STEADY  # that of the last stage

    # The balance and its derivative

    def _rise(self) -> Array:
        return self._space.at_points(self._u)

    def _storing(self, rise: Array) -> Array:
        """Return the storage term of the residual, in W by unknown."""
        history, span = self._storage
        if history is None:
            return np.zeros_like(self._u)
        return (self._materials.stored(rise) - history) / span

    def _residual(self, constant_k: bool = False) -> Array:
        """Return the residual in W, by unknown. On a held one, it is the heat that enters there."""
        materials = self._materials
        rise = self._rise()
        conduction = self._forms.conduction(self._u, materials.factor(rise, constant_k))
        outflow = conduction + materials.contact @ self._u - self._faces.inflow(self._u)
        return np.asarray(outflow - materials.generated + self._storing(rise))

    def _jacobian(self, constant_k: bool) -> sparse.csr_array:
        """Return the derivative of the last residual, in W/K, for the free unknowns."""
        span = self._storage.span
        materials = self._materials
        rise = self._rise()
        factor = materials.factor(rise, constant_k)
        slope = 0.0 if constant_k else materials.factor_slope(rise)
        self._factorised_span = span
        matrix = self._forms.tangent(self._u, factor, slope, materials.capacity(rise) / span)
        matrix += materials.contact + self._faces.conductance(self._u)
        return sparse.csr_array(matrix[self._free][:, self._free])

    def _needs_jacobian(self, iteration: int) -> bool:
        """Tell whether the factorisation at hand is too old for plain Newton steps."""
        if iteration == 0:
            return self._storage.span != self._factorised_span or self._h_varies_in_time
        return (iteration + 1) % _JACOBIAN_LIFE == 0

    @np.errstate(over="ignore", invalid="ignore")  # an iteration that diverges says so itself
    def _iterate(self, *, search: bool, constant_k: bool = False) -> str | None:
        """Run Newton's method from the present field, and return the reason if it fails."""

        def residual(unknowns: Array) -> Array:
            self._u[self._free] = unknowns
            return self._residual(constant_k)[self._free]

        def jacobian(iteration: int) -> sparse.csr_array | None:
            if search or self._needs_jacobian(iteration):
                return self._jacobian(constant_k)
            return None

        linear = (constant_k or self._materials.constant) and not self._radiates
        self._u[self._free], failure = self._newton.solve(
            residual, jacobian, self._u[self._free], linear=linear, search=search
        )
        return failure

    # Solving

    def steady(self) -> State:
        """Solve for the steady field."""
        if not self._materials.constant:  # a first guess
            self._iterate(search=True, constant_k=True)
        failure = self._iterate(search=True)
        if failure:
            # On a strongly graded mesh, rounding in the residual can stop the line search just
            # short. Plain steps then finish the work.
            stopped = self._u.copy()
            if self._iterate(search=False):
                self._u[:] = stopped
                self._give_up(failure, when="")
        return self.state(None)

    def start(self) -> Array:
        """Set u near the initial field, and return the heat in J that the exact one stores."""
        space = self._space
        problem = self._problem

        def initial_rise(local: Array) -> Array:
            return problem.initial(**problem.geometry.named(space.place(local))) - problem.origin

        guess = np.zeros_like(self._u)
        guess[space.dofs] = initial_rise(0.5 + (space.nodes - 0.5) * _INSIDE_CELL)
        self._u[self._free] = guess[self._free]
        return self._materials.stored(initial_rise(space.points))

    def stage(self, t: float, history: Array, span: float) -> Array:
        """Solve one implicit stage at the time ``t``, and return the heat in J then stored."""
        self._storage = _Storage(history, span)
        self._faces.set_time(t, self._u)
        guess = self._u.copy()
        if self._iterate(search=False):
            self._u[:] = guess
            failure = self._iterate(search=True)
            if failure:
                self._give_up(failure, _when(t))
        return self._materials.stored(self._rise())

    def state(self, t: float | None) -> State:
        """Return the field as it stands, at the time ``t``, with its heat rates."""
        asked_for = t is None or t in self._problem.times
        if self._check_range and asked_for:
            self._require_range(_when(t), _RANGE_SLACK * float(np.ptp(self._u)))
        residual = self._residual()
        generated = self._materials.generated
        storing = self._storing(self._rise())
        rates = self._faces.heat_rates(self._u, residual)
        if any(shell.generates for shell in self._problem.shells):
            rates["generation"] = float(generated.sum())
        flows = (residual, self._faces.inflow(self._u), generated, storing)
        return State(
            values=self._space.nodal_values(self._u),
            rates=rates,
            storing=float(storing.sum()),
            gross=sum(float(np.abs(flow).sum()) for flow in flows),
            dofs=self._space.size,
            factorisations=self._newton.factorisations,
        )

    # Failing

    def _shell_temperatures(self) -> list[Array]:
        T = self._problem.origin + self._u[self._space.dofs]
        return [T[self._mesh.shells == index] for index in range(len(self._problem.shells))]

    def _require_range(self, when: str, slack: float) -> None:
        """Raise `NoSolutionError` if T is more than ``slack`` K beyond where the model holds."""
        problem = self._problem
        for shell, T in zip(problem.shells, self._shell_temperatures(), strict=True):
            shell.law.check(T, shell.name + when, slack)
        problem.check_absolute(problem.origin + self._u, max(slack, 0))

    def _give_up(self, failure: str, when: str) -> NoReturn:
        """Raise `NoSolutionError`. A field that is near the end of a law's range is the cause."""
        margin = _RANGE_SLACK * float(np.ptp(self._u))
        self._require_range(f"{when} (Newton's method did not converge)", -margin)
        fields = self._shell_temperatures()
        worst = int(np.argmax([np.abs(T - self._problem.origin).max() for T in fields]))
        raise NoSolutionError(
            f"{self._problem.shells[worst].name}{when}: Newton's method did not converge "
            f"({failure}), with T up to {fields[worst].max():.6g} K. The load is probably more "
            "than k(T) or the faces can carry away, or the mesh is too coarse"
        )


def _when(t: float | None) -> str:
    return "" if t is None else f", at t = {t:.4g} s"
