"""The discrete heat balance of a problem: steady, or one implicit stage of a time step."""

import numpy as np
from scipy import sparse

from ..problem import NoSolutionError, Problem
from ..problem.arrays import Array, Indices
from ..problem.parts import Face
from .forms import Forms, contact_matrix
from .newton import Newton
from .solution import State
from .space import Space


class Equations:
    """Holds u = T - origin, and solves (stored(u) - history) / span + outflow(u, t) = 0."""

    def __init__(self, problem: Problem, space: Space, coupling: bool, check_range: bool) -> None:
        self.problem, self.space, self.check_range = problem, space, check_range
        self.forms, self.contact = Forms(problem, space, coupling), contact_matrix(problem, space)
        self.u: Array = self.forms.u.x.array
        self.forms.f[:] = 1
        shells, r = space.mesh.shells, space.radii(space.points)
        self._rings = [(shell, shells == i) for i, shell in enumerate(problem.shells)]
        density = np.zeros(r.shape)
        for shell, rings in self._rings:
            density[rings] = shell.generation(r=r[rings])
        self._generated = self.forms.load(density)
        self._laws = [
            (law, np.flatnonzero(np.array([s.law == law for s in problem.shells])[shells]))
            for law in dict.fromkeys(shell.law for shell in problem.shells)
            if not law.constant
        ]
        self._capacity = np.array([shell.capacity for shell in problem.shells])[shells, None, None]
        self._follows = np.array([shell.constant_diffusivity for shell in problem.shells])[shells]

        self._sides = {face: self._side(face) for face in problem.faces}
        self._held = {face.name: np.unique(dofs) for face, dofs in self._sides.items() if face.held}
        if problem.base_temperature is not None:  # the corners count as base
            base = np.unique(space.dofs[:, -1][:, np.isclose(space.nodes[:, 0], 1)])
            self._held = {name: np.setdiff1d(dofs, base) for name, dofs in self._held.items()}
            self._held["base"] = base
        self.free = np.setdiff1d(np.arange(space.size), np.concatenate([[], *self._held.values()]))
        self.linear = not (self._laws or any(face.radiates for face in problem.faces))
        self._newton = Newton(len(self.free), 1e-14 * abs(problem.origin))
        self._span: float | None = None  # that of the Jacobian now factorised
        self._set_faces(None)

    def _side(self, face: Face) -> Indices:
        outer = face.name == "outer"
        return np.asarray(self.space.dofs[-outer][:, self.space.side(outer)])

    def _set_faces(self, t: float | None) -> None:
        """Set the face data for the time ``t``; with None, only those that never change."""
        space, forms, origin = self.space, self.forms, self.problem.origin
        for face, dofs in self._sides.items():
            if ("t" in face.variables) == (t is None):
                continue
            outer, time = face.name == "outer", t or 0.0
            if face.held:  # a node on a jump takes the mean of its two sides
                values = face.drive(origin, space.angles(space.nodes[space.side(outer)]), time)
                own = self._held[face.name]
                sums, counts = np.bincount(dofs.ravel(), values.ravel()), np.bincount(dofs.ravel())
                self.u[own] = sums[own] / counts[own]
            else:
                theta = space.angles(space.face_nodes)
                forms.supply[-outer] = face.inflow(origin, theta, time)
                forms.h[-outer] = face.h(theta=theta, t=time)
                forms.emissivity[-outer] = face.emissivity(theta=theta, t=time)

    def stored(self, rise: Array) -> Array:
        """Return (heat stored above the origin, v), given u at the quadrature points."""
        heat = rise.copy()
        for law, rings in self._laws:
            rings = rings[self._follows[rings]]
            heat[rings] = law.integral(self.problem.origin + rise[rings])
        return self.forms.load(self._capacity * heat)

    def start(self) -> Array:
        """Set u near the initial field, and return the heat that the exact one stores."""
        space, problem = self.space, self.problem
        held = self.u.copy()
        nudged = 0.5 + (space.nodes - 0.5) * (1 - 1e-9)
        self.u[space.dofs] = problem.initial(r=space.radii(nudged), theta=space.angles(nudged))
        held[self.free] = self.u[self.free] - problem.origin
        self.u[:] = held
        T = problem.initial(r=space.radii(space.points), theta=space.angles(space.points))
        return self.stored(T - problem.origin)

    def _balance(self, history: Array | None, span: float, frozen: bool = False) -> Array:
        """Return the residual on all dofs. On a held one it is the heat that enters there."""
        forms = self.forms
        if self._laws or history is not None:
            self._rise = self.space.at_points(self.u)
        for law, rings in self._laws:
            forms.f[rings] = law.typical if frozen else law(self.problem.origin + self._rise[rings])
        residual = forms.conduction() + self.contact @ self.u - forms.inflow() - self._generated
        if history is not None:
            residual += (self.stored(self._rise) - history) / span
        return np.asarray(residual)

    def _jacobian(self, span: float, frozen: bool) -> sparse.csr_array:
        forms = self.forms
        forms.storing[:] = self._capacity / span
        for law, rings in self._laws if not frozen else ():
            T, follows = self.problem.origin + self._rise[rings], self._follows[rings]
            forms.df[rings] = law.slope(T)
            forms.storing[rings[follows]] = self._capacity[rings[follows]] / span * law(T[follows])
        self._span = span
        return sparse.csr_array((forms.jacobian() + self.contact)[self.free][:, self.free])

    def _solve(
        self, history: Array | None, span: float, search: bool, frozen: bool = False
    ) -> str | None:
        moving = any("t" in face.h.variables for face in self.problem.faces)

        def residual(x: Array) -> Array:
            self.u[self.free] = x
            return self._balance(history, span, frozen)[self.free]

        def jacobian(iteration: int) -> sparse.csr_array | None:
            stale = iteration % 5 == 4 or (iteration == 0 and (span != self._span or moving))
            return self._jacobian(span, frozen) if search or stale else None

        radiates = any(face.radiates for face in self.problem.faces)
        linear = self.linear or (frozen and not radiates)
        self.u[self.free], failure = self._newton.solve(
            residual, jacobian, self.u[self.free], linear=linear, search=search
        )
        return failure

    def steady(self) -> State:
        if self._laws:  # start from the field with constant k
            self._solve(None, np.inf, search=True, frozen=True)
        # On a strongly graded mesh, rounding in the residual can stop the line search just short.
        failure, stopped = self._solve(None, np.inf, search=True), self.u.copy()
        if failure and self._solve(None, np.inf, search=False):
            self.u[:] = stopped
            self._insist(failure, "")
        return self.state(None, np.inf, "")

    def stage(self, t: float, history: Array, span: float) -> Array:
        """Solve one implicit stage at the time ``t``, and return the heat then stored."""
        self._set_faces(t)
        guess = self.u.copy()
        if self._solve(history, span, search=False):
            self.u[:] = guess
            self._insist(self._solve(history, span, search=True), f", at t = {t:.4g} s")
        return self.stored(self.space.at_points(self.u))

    def _layer_temperatures(self) -> list[Array]:
        return [self.problem.origin + self.u[self.space.dofs[rings]] for _, rings in self._rings]

    def _check(self, when: str, slack: float) -> None:
        for (shell, _), T in zip(self._rings, self._layer_temperatures(), strict=True):
            shell.law.check(T, shell.name + when, slack)
        self.problem.check_absolute(self.problem.origin + self.u, max(slack, 0))

    def _insist(self, failure: str | None, when: str) -> None:
        if failure is None:
            return
        self._check(f"{when} (Newton's method did not converge)", -1e-3 * float(np.ptp(self.u)))
        fields = self._layer_temperatures()
        worst = int(np.argmax([np.abs(T - self.problem.origin).max() for T in fields]))
        raise NoSolutionError(
            f"{self.problem.shells[worst].name}{when}: Newton's method did not converge "
            f"({failure}), with T up to {fields[worst].max():.6g} K. The load is probably more "
            "than k(T) or the faces can carry away, or the mesh is too coarse"
        )

    def state(self, history: Array | None, span: float, when: str, check: bool = True) -> State:
        """Return the field as it stands, with its heat rates."""
        if self.check_range and check:
            self._check(when, 1e-3 * float(np.ptp(self.u)))
        residual, inflow = self._balance(history, span), self.forms.inflow()
        rates = {
            face.name: float(inflow[np.unique(dofs)].sum()) for face, dofs in self._sides.items()
        }
        rates |= {name: float(residual[dofs].sum()) for name, dofs in self._held.items()}
        if any(shell.generates for shell in self.problem.shells):
            rates["generation"] = float(self._generated.sum())
        storing = np.zeros(1) if history is None else (self.stored(self._rise) - history) / span
        gross = sum(float(np.abs(x).sum()) for x in (residual, inflow, self._generated, storing))
        space = self.space
        order = np.lexsort(np.round(space.nodes, 9).T)
        values = self.u[space.dofs[..., order]].reshape(
            *space.dofs.shape[:2], -1, len(space.side(True))
        )
        return State(
            values, rates, float(storing.sum()), gross, space.size, self._newton.factorisations
        )
