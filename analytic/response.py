"""How quickly a body responds: its decay rates, and the time to approach the steady state."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..problem import AccuracyWarning, InputError, NoSolutionError, Problem
from ..problem.arrays import Array, Indices
from ..problem.errors import bad_value, not_a_case
from ..problem.input.validators import positive, whole
from . import scopes
from .bases.choice import complete_basis
from .bases.transverse import Basis
from .reference import Reference
from .select import solve
from .separated import Separated
from .spectrum import Spectrum, crossing_time

_MOST_RATES = 20_000
_HIGHEST_DEGREE = 10_000
_CUTOFF_GROWTH = 1.7  # from one trial to the next; affects only speed
_COINCIDENT = 1e-12  # two rates this close, relatively, have no room for a count between them

_LEAST_RISE = 100  # tolerances; a smaller rise could not be timed to 1 %
# Empirical. The search for an earlier crossing goes back by this factor a step, until it is
# _SEARCH_BACK times earlier than the first crossing that it has found.
_SEARCH_STEP = 2**0.5
_SEARCH_BACK = 16
_INSTANT = 1e-12  # of the time that heat needs to cross the body


@dataclass(frozen=True)
class Eigenvalues:
    """The slowest modes of a body, each of which decays as exp(-rate t).

    Attributes:
        rates: In 1/s, in rising order. A mode that self-heating makes grow has a negative one.
        degrees: The order of each one's transverse mode: its Legendre degree, the number of its
            zeros between two sides, or that of its waves round a cylinder. There, a sine and a
            cosine share each rate, which is listed twice.
        indices: The number of zeros of its radial function.
    """

    rates: Array
    degrees: Indices
    indices: Indices

    @property
    def time_constants(self) -> Array:
        """1 / rate, in s. It is infinite for a mode that does not decay, such as the mean of a
        body with only a flux on every face."""
        return np.divide(1, self.rates, out=np.full_like(self.rates, np.inf), where=self.rates > 0)


def eigenvalues(problem: Problem, count: int = 10, *, degree: int | None = None) -> Eigenvalues:
    """Return the lowest decay rates of a linear problem.

    Sturm's count between every two neighbours confirms that none is missed.

    Args:
        problem: The body, with density and specific heat, and the kinds of condition on its faces.
        count: How many rates to return.
        degree: Take only one transverse mode, of this order. By default, all those that the
            body's symmetry and data can excite are taken.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem")
    count = whole("count", count, 1, _MOST_RATES)
    if not all(shell.capacity for shell in problem.shells):
        raise InputError("eigenvalues need density and specific_heat in every layer")
    if obstacle := scopes.EIGENVALUES.obstacle(problem):
        raise InputError(f"a problem with {obstacle} has no eigenvalues")

    stack = Separated(problem)
    # Self-heating may make rates negative. A loss in proportion to rho c raises them all alike.
    raised = 0.0
    if not Spectrum(stack).is_stable(scopes.SELF_HEATING_MARGIN):
        raised = 2 * stack.growth
        stack = stack.with_gains(
            [own.gain - raised * own.shell.capacity for own in stack.equations]
        )
    if degree is None:
        basis = stack.basis
        # A mode's lowest rate rises with its order, and a basis may have only every second order.
        modes = basis.modes(2 * count + 2)
    else:
        basis = complete_basis(problem)
        modes = _modes_of_degree(basis, degree)
    transverse = basis.eigenvalues(modes)

    spectrum = Spectrum(stack)
    cutoff = _cutoff_above(spectrum, transverse, count)
    columns, rates = spectrum.below(transverse, np.full(len(modes), cutoff))
    if problem.floating and transverse[0] == 0 and not raised:  # the mean never decays
        columns = np.append(0, columns)
        rates = np.append(0, rates)
    indices = np.arange(len(columns)) - np.searchsorted(columns, columns)

    last_of_its_mode = np.diff(columns, append=-1) != 0
    following = np.where(last_of_its_mode, cutoff, np.roll(rates, -1))
    distinct = following > rates * (1 + _COINCIDENT)
    counted = spectrum.probe(transverse[columns], (rates + following) / 2).below
    if (counted != indices + 1)[distinct].any():
        raise ArithmeticError("an eigenvalue was missed; please report this case")

    lowest = np.argsort(rates, kind="stable")[:count]
    return Eigenvalues(
        rates[lowest] - raised, basis.orders(modes)[columns[lowest]], indices[lowest]
    )


def _modes_of_degree(basis: Basis, degree: int) -> Indices:
    highest = 0
    if basis.varies:
        highest = _HIGHEST_DEGREE
    degree = whole("degree", degree, 0, highest)
    modes = basis.modes(degree + 1)
    modes = np.asarray(modes[basis.orders(modes) == degree][:1])
    if len(modes) == 0:
        raise bad_value("degree", degree, "an insulated base has even degrees, a held one odd")
    return modes


def _cutoff_above(spectrum: Spectrum, transverse: Array, count: int) -> float:
    """Return a rate below which the modes with these eigenvalues have at least ``count`` rates."""
    least_rates = spectrum.least_rates(transverse)
    cutoff = float(least_rates[0] + 1e-3 * spectrum.crossing_rate)
    while True:
        possible = transverse[least_rates < cutoff]
        if spectrum.probe(possible, np.full(len(possible), cutoff)).below.sum() >= count:
            return cutoff
        cutoff *= _CUTOFF_GROWTH


def time_to_share(
    solution: Reference,
    r: float | None = None,
    theta: float = 0.0,
    share: float = 0.95,
    **named: float,
) -> float:
    """Return the time, in s, at which a point first covers a share of its way to steady.

    That is the least t with T(t) - T(0) = share * (T(steady) - T(0)).

    Args:
        solution: That of a transient problem whose face data do not vary in time.
        r: The point's radius in m.
        theta: Its angle from the pole in radians.
        share: Between 0 and 1.
        named: ``y`` or ``z`` in m, or ``azimuth`` in radians; in a wall, ``x`` for ``r``.

    Raises:
        NoSolutionError: There is no steady state, or the point ends where it starts.
    """
    problem = solution.problem
    share = positive("share", share, "")
    if share >= 1:
        raise bad_value("share", share, "must lie between 0 and 1")
    place = [float(q) for q in problem.locate(r, theta, **named)]

    def temperature(field: Reference, t: float | None) -> float:
        return float(field.temperature(r, theta, t=t, **named))

    start = temperature(solution, 0.0)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        rise = temperature(solve(problem.steady()), None) - start
        if abs(rise) * min(share, 1 - share) <= _LEAST_RISE * solution.tol:
            raise NoSolutionError(
                f"the steady state at r = {place[0]:g} m is within {abs(rise):.2g} K of the "
                "start, so there is no rise to time"
            )
        held = [face.side for face in problem.boundaries if face.held]
        if any(math.isclose(place[side.axis], side.position, rel_tol=1e-12) for side in held):
            return 0.0

        def still_to_go(t: float) -> float:
            return share - (temperature(solution, t) - start) / rise

        return _first_zero(still_to_go, problem.times[-1], crossing_time(problem.shells))


def _first_zero(still_to_go: Callable[[float], float], guess: float, crossing: float) -> float:
    """Return the earliest time at which ``still_to_go`` has come down to zero."""
    from scipy.optimize import brentq

    late = guess
    while still_to_go(late) > 0:
        late *= 4
    # Walk back while an earlier crossing is possible: T may overshoot and return.
    instant = _INSTANT * min(late, crossing)
    first = late
    t = late
    while t > first / _SEARCH_BACK and t > instant:
        t /= _SEARCH_STEP
        if still_to_go(t) <= 0:
            first = t
    if first == t:
        return 0.0
    return float(brentq(still_to_go, first / _SEARCH_STEP, first, xtol=1e-300, rtol=1e-9))
