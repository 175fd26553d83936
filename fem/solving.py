"""Finding the field that satisfies the `equations`, and making sure that it is a stable one.

Where heating rises with T, the balance may have an unstable solution beside the stable one, or none
at all. Write the Jacobian as J = A - B, where B is that rise, the gain. A disturbance z feeds
itself as A^-1 B z, and the field is stable if that map shrinks it. The map is positive, by the
maximum principle. So the response to a uniform disturbance of 1 K,

    z = 1 + A^-1 B 1 + (A^-1 B)^2 1 + ... = 1 + J^-1 B 1,

is at least 1 everywhere if the field is stable. If it is not, the right side is negative somewhere
that has gain (Perron and Frobenius). One linear solve thus decides.
"""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from scipy import sparse

from ..problem import NoSolutionError
from ..problem.arrays import Array
from ..problem.errors import NotFiniteError
from .equations import Equations, Storage
from .newton import Newton
from .solution import State

_ROUNDING = 1e-14  # of the reference temperature: a Newton step below this is noise
_JACOBIAN_LIFE = 5  # without a line search, every fifth iteration gets a new Jacobian. Tuned.
_RANGE_SLACK = 1e-3  # of the span of T: how far a discrete field may overshoot a law's range
# Steps of warming up between two tries of Newton's method, and the number of tries. Chosen: a
# source 0.1 % beyond ignition takes about 100 steps to get past it.
_WARMING_STEPS = 25
_WARMING_ROUNDS = 6
_UNSTABLE = "the only solution found is unstable"


class Solver:
    """Solves ``equations`` by a backend's ``newton``.

    With ``check_range``, it refuses a field that leaves the range of a law or a table.
    """

    def __init__(
        self, equations: Equations, newton: Callable[[int, float], Newton], check_range: bool
    ) -> None:
        self._equations = equations
        self._problem = equations.problem
        self._u = equations.u
        self._free = equations.free
        self._check_range = check_range
        self._newton = newton(len(self._free), _ROUNDING * abs(self._problem.origin))
        self._factorised_span: float | None = None
        self._last_solved = self._u[self._free]
        self._met_gain = False

    def close(self) -> None:
        """Free the matrices."""
        self._newton.close()

    # Newton's method

    def _jacobian(self, constant_k: bool = False) -> sparse.csr_array:
        self._factorised_span = self._equations.storage.span
        return self._equations.jacobian(constant_k)

    def _needs_jacobian(self, iteration: int) -> bool:
        """Tell whether the factorisation at hand is too old for plain Newton steps."""
        if iteration == 0:
            other_span = self._equations.storage.span != self._factorised_span
            return other_span or self._equations.slopes_vary_in_time
        return (iteration + 1) % _JACOBIAN_LIFE == 0

    def _residual(self, unknowns: Array, constant_k: bool = False) -> Array:
        self._u[self._free] = unknowns
        try:
            return self._equations.residual(constant_k)[self._free]
        except NotFiniteError:  # the iterate has strayed to a T at which some data have no value
            return np.full_like(unknowns, np.inf)

    @np.errstate(over="ignore", invalid="ignore")  # an iteration that diverges says so itself
    def _iterate(self, *, search: bool, constant_k: bool = False) -> str | None:
        """Run Newton's method from the present field, and return the reason if it fails."""

        def jacobian(iteration: int) -> sparse.csr_array | None:
            if search or self._needs_jacobian(iteration):
                return self._jacobian(constant_k)
            return None

        guess = self._u[self._free]
        found, failure = self._newton.solve(
            lambda unknowns: self._residual(unknowns, constant_k),
            jacobian,
            guess,
            linear=self._equations.is_linear(constant_k),
            search=search,
        )
        self._u[self._free] = found if np.isfinite(found).all() else guess
        if failure:
            self._factorised_span = None  # it was taken at a field that has strayed
        return failure

    def _instability(self, *, refactorise: bool) -> str | None:
        """Return a reason to refuse the present field, if a disturbance of it would grow."""
        if not self._equations.has_feedback:
            return None
        gain = self._equations.gain()
        if not gain.any():
            return None
        self._met_gain = True
        refactorise = refactorise or self._equations.storage.span != self._factorised_span
        response, failure = self._newton.solve(
            lambda _: -gain,
            lambda _: self._jacobian() if refactorise else None,
            np.zeros_like(gain),
            linear=True,
            search=False,
        )
        if failure or (1 + response[gain > 0] < 0).any():
            return _UNSTABLE
        return None

    # A steady field

    def _settle(self) -> str | None:
        """Seek a stable steady field from the present one, and return the reason if that fails."""
        failure = self._iterate(search=True)
        if failure:
            # On a strongly graded mesh, rounding in the residual can stop the line search just
            # short. Plain steps then finish the work.
            stopped = self._u.copy()
            if self._iterate(search=False):
                self._u[:] = stopped
                return failure
        return self._instability(refactorise=True)

    @np.errstate(over="ignore", invalid="ignore")
    def _warm_up(self) -> bool:
        """Take steps that leave the gain out of the Jacobian. Tell whether T has stayed finite.

        Like the body itself, they move away from an unstable field and towards a stable one.
        """
        self._factorised_span = None
        for _ in range(_WARMING_STEPS):
            before = self._u[self._free]
            after, failure = self._newton.solve(
                self._residual,
                lambda _: self._equations.jacobian(with_gain=False),
                before,
                linear=True,
                search=False,
            )
            if failure or not np.isfinite(self._residual(after)).all():
                self._u[self._free] = before
                return False
            self._met_gain = self._met_gain or bool(self._equations.gain().any())
        return True

    def steady(self) -> State:
        """Solve for the steady field."""
        field = self._u.copy()
        if self._equations.materials.k_varies:  # a first guess
            failure = self._iterate(search=True, constant_k=True)
            if failure and self._equations.has_feedback:
                self._u[:] = field
        failure = self._settle()

        tries = _WARMING_ROUNDS if self._equations.has_feedback else 0
        while failure and tries:
            self._u[:] = field
            if not self._warm_up():
                break
            field = self._u.copy()
            failure = self._settle()
            tries -= 1
        if failure:
            self._give_up(failure, None)
        return self.state(None)

    # A transient; see `stepping.HeatBalance`

    def start(self) -> Array:
        stored = self._equations.start()
        self._last_solved = self._u[self._free]
        return stored

    def stage(self, t: float, history: Array, span: float) -> Array:
        self._equations.storage = Storage(history, span)
        self._equations.set_time(t)
        for search in (False, True):
            self._u[self._free] = self._last_solved
            failure = self._iterate(search=search) or self._instability(refactorise=False)
            if failure is None:
                break
        else:
            self._give_up(str(failure), t)
        self._last_solved = self._u[self._free]
        return self._equations.stored()

    def state(self, t: float | None) -> State:
        asked_for = t is None or t in self._problem.times
        if self._check_range and asked_for:
            self._equations.require_range(_when(t), _RANGE_SLACK * float(np.ptp(self._u)))
        return self._equations.state(self._newton.factorisations)

    # Failing

    def _give_up(self, failure: str, t: float | None) -> NoReturn:
        """Raise `NoSolutionError`. A field that is near the end of a law's range is the cause."""
        problem = self._problem
        when = _when(t)
        if self._met_gain and t is None:
            raise NoSolutionError(
                "there is no stable steady state: the heating rises with T faster than the body "
                "can carry it away, so the temperature runs away. Reduce the heating, or ask for "
                "a time"
            )
        margin = _RANGE_SLACK * float(np.ptp(self._u))
        try:
            self._equations.require_range(when, -margin)
        except NoSolutionError as error:
            raise NoSolutionError(f"{error} (Newton's method did not converge)") from None
        fields = self._equations.shell_temperatures()
        worst = int(np.argmax([np.abs(T - problem.origin).max() for T in fields]))
        if self._met_gain:
            cause = "The heating rises with T, so the temperature probably runs away"
        else:
            cause = (
                "The load is probably more than k(T) or the faces can carry away, or the mesh is "
                "too coarse"
            )
        raise NoSolutionError(
            f"{problem.shells[worst].name}{when}: Newton's method did not converge ({failure}), "
            f"with T up to {fields[worst].max():.6g} K. {cause}"
        )


def _when(t: float | None) -> str:
    return "" if t is None else f", at t = {t:.4g} s"
