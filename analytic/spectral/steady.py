"""A stable steady state on one grid.

Newton's method finds it. Where the Jacobian is unstable or singular, or a step has to be cut too
short, the steps become implicit ones in a made-up time (pseudo-transient continuation):

    (J + shift dV) step = heating,

with a shift that makes the left side stable, and that falls back to zero as the field settles. Such
steps go the way a real body would. They leave an unstable state, and if the source runs away, they
run away too. A field is accepted only with no shift, and so only if it is stable.

The start is the field without the generation that depends on T. If that is convex in T, as
Arrhenius's law is, Newton's steps rise from there to the coolest solution, and never pass it.
"""

from contextlib import suppress

import numpy as np

from ...problem import NoSolutionError
from ...problem.arrays import Array
from ...problem.errors import NotFiniteError, ShellheatError
from .equations import Equations
from .field import Field
from .grid import Grid
from .jacobian import Solver
from .separable import Factoriser
from .stability import EXACT, stable_solver

# The control of the steps. These are empirical, and do not affect a field that is accepted.
_MOST_STEPS = 250
_SHORTEST_STEP = 1 / 16  # of Newton's; below that the shift is raised instead
_SHIFT_FACTOR = 4.0
_LEAST_SHIFT = 1e-3  # of k / thickness^2; a smaller one is dropped
_MOST_SHIFT = 1e30  # of the same
_QUICK = 0.03  # a step that shrinks the next one to this share keeps its factorisation
_NEARLY_OUTSIDE = 1e-3  # of the span, short of a law's range, is blamed for a failure

# Beyond a loss of stability, another stable state is accepted within this many times the size that
# T had then. Chosen: the hot state of Arrhenius's law, at 1e10 K or more, is none of a solid.
_RUNAWAY = 100.0

# Convergence, as shares of the size of u
_SETTLED = 1e-14
_NOISE = 1e-7  # steps below this that no longer shrink are rounding error
_ROUNDING = 1e-15  # of the reference temperature


def steady_field(grid: Grid, coarser: Field | None) -> Field:
    """Return a stable steady field, starting from that on a ``coarser`` grid if there is one.

    Raises:
        NoSolutionError: None was found.
    """
    equations = Equations(grid)
    if coarser:
        with suppress(ShellheatError):
            return _Search(equations, _moved(coarser, grid)).run()
    uniform = np.zeros(len(grid.free))
    unheated = _without_self_heating(grid)
    if unheated is None:
        return _Search(equations, uniform).run()
    try:
        return _Search(equations, unheated).run()
    except ShellheatError:
        with suppress(ShellheatError):  # a sink may keep the body far from that start
            return _Search(equations, uniform).run()
        raise


def _moved(field: Field, grid: Grid) -> Array:
    """Return u on the free nodes of another grid."""
    T = field.temperature(grid.radial.nodes.reshape(-1, 1), grid.transverse.nodes.ravel())
    u = np.empty(grid.size)
    u[grid.nodes] = T - grid.problem.origin
    return np.asarray(u[grid.free])


def _without_self_heating(grid: Grid) -> Array | None:
    """Return u on the free nodes with no generation that depends on T, if there is such a field."""
    faces = [surface.face for surface in grid.surfaces]
    cooled = any(face.held or face.convects or face.radiates for face in faces)
    if cooled and any("T" in shell.source.variables for shell in grid.stack.shells):
        with suppress(ShellheatError):
            equations = Equations(grid, self_heating=False)
            return np.asarray(_Search(equations, np.zeros(len(grid.free))).run().u[grid.free])
    return None


class _Search:
    """Steps from u = ``start`` on the free nodes."""

    def __init__(self, equations: Equations, start: Array) -> None:
        grid = equations.grid
        self._equations = equations
        self._grid = grid
        self._factorise = Factoriser(grid, EXACT)
        self._volumes = grid.collect(grid.volumes)
        self._u = equations.full(start, 0.0)
        self._heat = equations.heating(self._u, 0.0)[grid.free]
        k = min(shell.k_radial * shell.material.k_factor.typical for shell in grid.stack.shells)
        self._unit_shift = k / float(np.ptp(grid.problem.radii)) ** 2
        self._shift = 0.0
        self._unstable: Field | None = None  # the first field that was found to be so
        self._largest = np.inf  # the size of u that counts as having run away
        self._not_finite: NotFiniteError | None = None

    def run(self) -> Field:
        solve = None
        for _ in range(_MOST_STEPS):
            fresh = solve is None
            solve = solve or self._solver()
            if solve is None or np.abs(self._u).max() > self._largest:
                break
            step = solve(self._heat)
            size = float(np.abs(step).max())
            if size <= self._negligible(_SETTLED):
                if self._shift == 0:
                    return self._accepted(size)
                if self._unstable and not self._is_stable():
                    break  # it rests on an unstable state
            share, contraction = self._advance(solve, step, size)
            if self._shift == 0 and share < 1 and fresh and size <= self._negligible(_NOISE):
                return self._accepted(size)
            if self._shift or share < 1 or contraction > _QUICK:
                solve = None
            if share == 0 and fresh:
                self._raise_shift()
            elif share == 1:
                self._lower_shift()
        raise self._failure()

    def _negligible(self, share: float) -> float:
        return float(share * np.abs(self._u).max() + _ROUNDING * abs(self._grid.problem.origin))

    def _is_stable(self) -> bool:
        return stable_solver(self._equations.jacobian(self._u, 0.0), self._factorise) is not None

    def _accepted(self, last_step: float) -> Field:
        """The last step was not taken, so it measures what is left of the error."""
        return Field(self._equations, self._u, 0.0, 2 * last_step)

    def _raise_shift(self) -> None:
        self._shift = max(_SHIFT_FACTOR * self._shift, _LEAST_SHIFT * self._unit_shift)

    def _lower_shift(self) -> None:
        self._shift /= _SHIFT_FACTOR
        if self._shift < _LEAST_SHIFT * self._unit_shift:
            self._shift = 0.0

    def _solver(self) -> Solver | None:
        """Factorise, with the shift raised as far as stability needs."""
        jacobian = self._equations.jacobian(self._u, 0.0)
        while self._shift < _MOST_SHIFT * self._unit_shift:
            if solve := stable_solver(jacobian.plus(self._shift * self._volumes), self._factorise):
                return solve
            if self._unstable is None and jacobian.feedback.any():
                self._unstable = Field(self._equations, self._u, 0.0)
            self._raise_shift()
        return None

    def _advance(self, solve: Solver, step: Array, size: float) -> tuple[float, float]:
        """Take as much of ``step`` as brings the field nearer, by the measure of the next step.

        Returns the share taken, which may be 0, and the size of the next step over this one's.
        """
        free = self._grid.free
        stored = self._shift * self._volumes[free] * step
        share = 1.0
        while share >= _SHORTEST_STEP:
            u = self._u.copy()
            u[free] += share * step
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    heat = self._equations.heating(u, 0.0)[free]
                    left = float(np.abs(solve(heat - share * stored)).max())
            except NotFiniteError as error:
                self._not_finite = error
                left = np.inf
            if left <= (1 - share / 2) * size or size <= self._negligible(_SETTLED):
                self._u = u
                self._heat = heat
                if self._unstable and self._largest == np.inf:
                    self._largest = _RUNAWAY * (np.abs(u).max() + abs(self._grid.problem.origin))
                return share, left / max(size, np.finfo(float).tiny)
            share /= 2
        return 0.0, np.inf

    def _failure(self) -> NoSolutionError:
        field = Field(self._equations, self._u, 0.0)
        feedback = self._equations.jacobian(self._u, 0.0).feedback
        if self._unstable:
            self._unstable.check(0.0)  # beyond a law's range, instability means nothing
            if not feedback.any():
                feedback = self._equations.jacobian(self._unstable.u, 0.0).feedback
            part, heat = field.self_heating_part(field.furthest_node(feedback > 0))
            return NoSolutionError(
                f"{part}: there is no stable steady state: {heat} rises with T faster than the "
                "body can carry it away, so the temperature runs away. Reduce it or cool the body "
                "better, or add [transient] to follow the rise"
            )
        field.check(-_NEARLY_OUTSIDE * float(np.ptp(self._u)))
        node = field.furthest_node()
        reason = "The load is probably more than k(T) or the faces can carry away"
        if self._not_finite:
            reason = f"On the way, {self._not_finite}"
        return NoSolutionError(
            f"{self._grid.shell_of_node(node).name}: Newton's method found no steady state, and "
            f"stopped near T = {self._grid.problem.origin + self._u[node]:.6g} K. {reason}"
        )
