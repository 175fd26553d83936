"""Newton's method for steady faces and interfaces that stay nonlinear, or couple the modes.

It solves the equations of `balance`. Inside each layer phi is still an exact series.

A few modes, with the Jacobian as a matrix, give the start. From there on the Jacobian is applied
through tables while the modes are few, and through fast transforms beyond.
GMRES is preconditioned with the ladder itself at the mean conductivities. Each node is transformed
only as far as its own series needs, so a rough face does not make the layers under it expensive.
The iteration stops at a small share of the tolerance, and what it leaves is counted as error.
"""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from ...problem import Method, NoSolutionError, Problem
from ...problem.arrays import Array, Indices
from ...problem.law import Law
from ...problem.parts import Face
from .. import scopes
from ..expansion.filtering import clearance, spectral_filter
from ..expansion.truncation import is_noise
from ..numerics import gmres
from .balance import Balance, Node, Surface
from .field import CouplingError, SteadyField, refine
from .ladder import Ladder
from .loading import FIRST_SIZE, Loading
from .series import SteadySeries
from .sources import source_loads

_MOST_SIZE = 32_768  # a limit on time, which docs/limits.md states
_ROUGH_TOL = 1e-2  # of the field's scale; enough to see that it leaves the range of k(T)
_ABSOLUTE_ZERO_SLACK = 1e-3  # of the span, by which ripples may take a survey below 0 K

# These affect only speed, or how soon a hopeless problem is given up.
_MOST_GROWTH = 8  # of the size, from one solution to the next
_SHARED_SIZE = 256  # up to this size, all nodes take the full one
_LONGEST_LEAP = 512  # up to this size, the solution at half of it is made only if it is needed
_START_SIZE = 16
_MOST_START_UNKNOWNS = 200
_MOST_START_STEPS = 8
_START_SHARE = 1e-4  # of the tolerance, is the last step of the start that is worth making
_MOST_ITERATIONS = 80
_MOST_HALVINGS = 40
# GMRES reduces the residual by the step's share of the scale, or to this share of what would end
# the iteration if that is enough, but within this range.
_GOAL_SHARE = 0.2
_LOOSEST_FORCING = 1e-2
_TIGHTEST_FORCING = 1e-6

# When to stop. These are empirical.
_NOISE = 2e-14  # of the field's scale, is what rounding leaves in a step
_NOISE_PER_ORDER = 2e-16
_LEAST_SCALE = 1e-3  # of the reference temperature, whose rounding enters T
_STALLED = 1e4  # a step within this many times the noise, which gains nothing, is rounding
_STEP_MARGIN = 10  # the error left is taken as this many times the step that would follow
# Shares of the tolerance: what the iteration may leave, and a coupling error too small to locate.
_ITERATION_SHARE = 0.03
_COUPLING_SHARE = 0.03


class NewtonSeries(SteadySeries):
    """The solution of a problem in `scopes.NEWTON_SERIES`."""

    def __init__(self, problem: Problem, tol: float | None, terms: int | None) -> None:
        super().__init__(problem, terms)
        name = f"{self._stack.basis.steady_name} in each layer, joined by Newton's method"
        if obstacle := scopes.STEADY_SERIES.obstacle(problem):
            name += f" for {obstacle}"
        self.method = Method(name, "converged expansion")

        continuation = _Continuation(self._loading, tol or 0.0)
        solve = continuation.solve
        least, most = self._loading.size_limits(_MOST_SIZE)
        field = solve(min(FIRST_SIZE, most))
        self._set_tolerance(field, tol)
        continuation.tighten(self.tol, self._phi_tol)
        # Look early, so that no time goes into refining a field that is no solution.
        if field.size < least or field.largest_error > self._phi_tol:
            field = refine(solve, field, _ROUGH_TOL * field.scale + 1e-300, least, most)
            self._check_field(field)
        self._converge(solve, field, least, most)
        if any(face.radiates for face in problem.faces):
            self._check_absolute()

    def _check_absolute(self) -> None:
        """Raise `NoSolutionError` if the field falls below 0 K."""
        shells = zip(self._stack.shells, self._field.enclosure, strict=True)
        if any(shell.law.temperature_range(phi)[0] < 0 for shell, phi in shells):
            T = self._survey([self._field])
            self.problem.check_absolute(T, _ABSOLUTE_ZERO_SLACK * float(np.ptp(T)))


class _Network(NamedTuple):
    """The ladder of all the modes below some size, its faces' drives, and the generated heat."""

    ladder: Ladder
    drives: dict[Face, Array]
    loads: Array


class _Continuation:
    """Solves at growing sizes, each from the solution before.

    Args:
        loading: The data.
        tol: The tolerance in K. With 0, as while it is not known, only rounding error is left.
    """

    def __init__(self, loading: Loading, tol: float) -> None:
        stack = loading.stack
        self._loading = loading
        self._stack = stack
        self._tol = tol
        self._phi_tol = np.inf
        self._grid = stack.basis.collocation
        losing = [face for face in stack.problem.faces if face.convects or face.radiates]
        self._surfaces = {face: Surface(stack, face) for face in losing}
        self._size = 0
        self._u = np.zeros((0, 0))  # the last solution, by (node, mode)
        self._node_sizes: list[int] = []

    def tighten(self, tol: float, phi_tol: float) -> None:
        """Take the tolerances in T and in phi that a first look at the whole field has given."""
        self._tol = tol
        self._phi_tol = phi_tol

    def solve(self, size: int) -> SteadyField:
        """Return the field of a size above the last."""
        loading = self._loading
        ladder, drives, sources = loading.expand(size)
        network = _Network(ladder, drives, source_loads(ladder, sources))
        if self._size == 0:
            self._start(min(_START_SIZE, size), network)
        may_leap = self._tol > 0 and self._size > 0 and size <= _LONGEST_LEAP
        while 2 * self._size < size and size > 1 and not may_leap:
            smaller = size // 2
            if self._size > 0:
                smaller = min(_MOST_GROWTH * self._size, smaller)
            self._solve_at(smaller, network)

        size_before = self._size
        u_before = self._u
        balance, iteration_error = self._solve_at(size, network)
        errors = np.full(2, iteration_error)
        if 2 * size_before < size and size > 1:
            errors += self._movement_after_leap(balance, size_before, u_before, network)
        elif self._stack.basis.varies:
            errors += self._movement(balance, size_before, u_before)
        ends = balance.ends[ladder.shell_links]
        coupling_error = CouplingError(*errors.tolist())
        return SteadyField(
            ladder, ends, sources, size, loading.terms, loading.rough_angles, coupling_error
        )

    def _start(self, size: int, network: _Network) -> None:
        """Take Newton's full steps for a few modes, and keep the result if they converge.

        This is only a guess, so it needs neither safeguards nor an estimate of its error.
        """
        if (len(network.ladder.links) + 1) * size > _MOST_START_UNKNOWNS:
            return
        balance = self._balance(size, network)
        u = balance.ladder.zeros()
        last_size = np.inf
        for _ in range(_MOST_START_STEPS):
            residual = balance.residual(u).ravel()
            try:
                step = np.linalg.solve(balance.jacobian(), residual)
            except np.linalg.LinAlgError:
                return
            step_size = float(np.abs(step).max())
            if not step_size < last_size:
                return
            u -= step.reshape(u.shape)
            next_size = step_size  # as quadratic convergence foretells it
            if last_size < np.inf:
                next_size *= (step_size / last_size) ** 2
            if next_size <= max(_START_SHARE * self._tol, _NOISE * np.abs(u).max()):
                self._u = u
                self._size = size
                return
            last_size = step_size

    def _balance(self, size: int, network: _Network) -> Balance:
        """Return the balances of the modes below ``size``, among those of the ``network``."""
        basis = self._stack.basis
        orders = basis.orders(basis.modes(size))
        count = len(orders)
        ladder = network.ladder.first(count)
        drives = {face: drive[:count] for face, drive in network.drives.items()}
        self._choose_node_sizes(ladder, orders, size)
        return Balance(ladder, self._nodes(ladder), drives, network.loads[:, :count])

    def _solve_at(self, size: int, network: _Network) -> tuple[Balance, float]:
        """Go from the last solution to that of another size. Return its error in phi too."""
        balance = self._balance(size, network)
        u = balance.ladder.zeros()
        if self._size > 0:
            known = self._u[:, : u.shape[1]]
            u[:, : known.shape[1]] = known
        self._u, error = self._iterate(balance, u, size)
        self._size = size
        return balance, error

    def _choose_node_sizes(self, ladder: Ladder, orders: Indices, size: int) -> None:
        """Give the full size only to nodes with varying data, or whose series had not died out."""
        if size <= _SHARED_SIZE:
            self._node_sizes = [size] * (len(ladder.links) + 1)
            return
        for face in self._stack.problem.faces:
            if "theta" in face.variables and not face.held:
                self._node_sizes[ladder.node(face)] = size
        scale = np.abs(self._u).max()
        known_orders = orders[: self._u.shape[1]]
        for node, own_size in enumerate(self._node_sizes):
            if not is_noise(self._u[node, known_orders >= own_size // 2], own_size, scale):
                self._node_sizes[node] = size

    def _nodes(self, ladder: Ladder) -> list[Node]:
        problem = self._stack.problem
        faces = {ladder.node(face): face for face in problem.faces}
        surfaces = {ladder.node(face): own for face, own in self._surfaces.items()}
        # Node i lies between laws[i] and laws[i + 1].
        laws: list[Law | None] = [None] * (len(ladder.links) + 2)
        for link, shell in zip(ladder.shell_links, self._stack.shells, strict=True):
            laws[link + 1] = shell.law
        nodes = []
        for index, size in enumerate(self._node_sizes):
            face = faces.get(index)
            own_laws = laws[index : index + 2]
            is_centre = index == 0 and problem.solid
            if is_centre or (face and face.held):  # its u is no unknown, and stays zero
                own_laws = [None, None]
            nodes.append(Node(self._grid(size), own_laws, surfaces.get(index)))
        return nodes

    def _allowed(self, least_factor: float) -> float:
        """Return the tolerance in phi, given the least f(T) on the nodes."""
        if not self._stack.basis.varies:  # no later solution would make up for this one
            return 0.0
        return min(self._tol * least_factor, self._phi_tol)

    def _moved(self, balance: Balance, size_before: int, u_before: Array) -> dict[int, Array]:
        """Return how far the new modes moved phi in the old, at the points of each size of grid.

        That stands for what the modes still left out would do. Both solutions are filtered at the
        old size, so that only the change in the old modes shows.
        """
        basis = self._stack.basis
        weights = spectral_filter(basis.orders(basis.modes(self._size)), size_before)
        known = u_before.shape[1]
        change = self._u * weights
        change[:, :known] -= u_before * weights[:known]
        change *= balance.largest_factor()
        sizes = np.array(self._node_sizes)
        return {
            size: np.abs(self._grid(size).values(change[sizes == size])).max(axis=0)
            for size in set(self._node_sizes)
        }

    def _movement_after_leap(
        self, balance: Balance, size_before: int, u_before: Array, network: _Network
    ) -> Array:
        """Return the `_movement`, where the solution before had less than half the size.

        More new modes move the old ones further, but fewer old ones show less of that: at worst in
        proportion to their number. Unless what follows is negligible against the tolerance, or
        against a last octave that misses it anyway, half the size is solved for after all.
        """
        half = self._size // 2
        moved = self._moved(balance, size_before, u_before)
        anywhere = half / size_before * max(own.max() for own in moved.values())
        last_octave = np.abs(self._u[:, self._u.shape[1] // 2 :]).sum(axis=1).max()
        allowed = self._allowed(balance.least_factor())
        if anywhere <= _COUPLING_SHARE * max(allowed, last_octave):
            return np.array([anywhere, anywhere])
        halved = copy(self)
        halved._solve_at(half, network)
        return self._movement(balance, half, halved._u)

    def _movement(self, balance: Balance, size_before: int, u_before: Array) -> Array:
        """Return the most by which phi has `_moved`: clear of rough angles, and anywhere."""
        moved = self._moved(balance, size_before, u_before)
        anywhere = max(own.max() for own in moved.values())
        if anywhere <= _COUPLING_SHARE * self._allowed(balance.least_factor()):
            return np.array([anywhere, anywhere])  # which spares the search for rough angles

        clear_of_rough_angles = 0.0
        for size, own in moved.items():
            grid = self._grid(size)
            clear = clearance(grid.points, self._loading.rough_angles(), 2 * size_before) > 1
            largest_clear = own.max(initial=0, where=clear & grid.in_body)
            clear_of_rough_angles = max(clear_of_rough_angles, largest_clear)
        return np.array([clear_of_rough_angles, anywhere])

    def _iterate(self, balance: Balance, u: Array, size: int) -> tuple[Array, float]:
        """Return the solution, and an estimate of the error that the iteration leaves in phi.

        Residuals are measured after the preconditioner, which turns them into steps in K.
        """
        least_scale = _LEAST_SCALE * abs(self._stack.problem.origin)
        residual = balance.residual(u)
        for iteration in range(_MOST_ITERATIONS):
            precondition = balance.preconditioner()
            rough_step = precondition(residual)
            step_size = float(np.linalg.norm(rough_step))
            scale = max(np.abs(u).max(), np.abs(balance.ends).max(), least_scale)
            noise = (_NOISE + _NOISE_PER_ORDER * size) * scale * len(u) ** 0.5
            rounding_error = _STEP_MARGIN * step_size * balance.largest_factor()
            if step_size <= noise:
                return u, rounding_error
            error = _STEP_MARGIN * balance.step_bound(rough_step)
            goal = _ITERATION_SHARE * self._allowed(balance.least_factor())
            if error <= goal:
                if iteration == 0:  # the tail is judged by the new modes, however small they are
                    balance.shift(-rough_step)
                    u = u - rough_step
                return u, error

            forcing = max(step_size / (scale + step_size), _GOAL_SHARE * goal / error)
            forcing = min(max(forcing, _TIGHTEST_FORCING), _LOOSEST_FORCING)
            du = _newton_step(
                balance, precondition, rough_step, max(forcing * step_size, noise / 4)
            )

            # Halve the step until it gains a quarter of what it promises (Armijo's rule).
            for halvings in range(_MOST_HALVINGS):
                damping = 0.5**halvings
                trial = u + damping * du
                residual = balance.residual(trial)
                if np.linalg.norm(precondition(residual)) < (1 - damping / 4) * step_size:
                    break
                if step_size < _STALLED * noise:
                    balance.residual(u)  # puts its `ends` back
                    return u, rounding_error
            else:
                break
            u = trial
        raise self._failure(balance, u, step_size)

    def _failure(self, balance: Balance, u: Array, step_size: float) -> NoSolutionError:
        """Blame a k(T) whose range the iterate has left, or else the node that went furthest."""
        stack = self._stack
        grid = self._grid(min(self._node_sizes))
        T = np.array([stack.problem.origin + grid.values(own) for own in u])
        unknown = [node for node in range(len(u)) if node not in balance.held]
        if stack.problem.solid:
            unknown.remove(0)
        shell_links = balance.ladder.shell_links
        for inner_node, shell in zip(shell_links, stack.shells, strict=True):
            for node in (inner_node, inner_node + 1):
                if node in unknown:
                    shell.law.check(T[node], shell.name)
        worst = max(unknown, key=lambda node: np.abs(u[node]).max())
        shell = stack.shells[max(0, int(np.searchsorted(shell_links, worst)) - 1)]
        return NoSolutionError(
            f"{shell.name}: Newton's method did not converge; it stopped near T = "
            f"{T[worst].mean():.6g} K with a step of {step_size:.2g} K. The load is probably more "
            "than k(T) or the faces can carry away"
        )


def _newton_step(
    balance: Balance, precondition: Callable[[Array], Array], rough_step: Array, tol: float
) -> Array:
    """Solve precondition(Jacobian du) = -rough_step by GMRES, to the residual ``tol``."""
    shape = rough_step.shape

    def apply(du: Array) -> Array:
        return precondition(balance.tangent(du.reshape(shape))).ravel()

    return gmres.solve(apply, -rough_step.ravel(), tol).reshape(shape)
