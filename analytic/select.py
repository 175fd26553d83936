"""The choice of method for a problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, overload

from ..problem import Fin, InputError, Layer, Method, Problem
from ..problem.errors import bad_value, not_a_case, within
from ..problem.input import limits
from ..problem.input.units import DIFFERENCE
from ..problem.input.validators import choice, number, positive, whole
from . import scopes
from .reference import Reference
from .steady.series import LinearSeries
from .textbook.fins import FinSolution

type Choice = Literal["auto", "series", "spectral"]


@dataclass(frozen=True)
class _Solver:
    """A method: the word by which `solve` is asked for it, its scope, and how to run it."""

    family: Choice
    scope: scopes.Scope
    solve: Callable[[Problem, float | None, int | None], Reference]


# These are imported late, so that a linear steady problem does not wait for SciPy.


def _newton_series(problem: Problem, tol: float | None, terms: int | None) -> Reference:
    from .steady.newton import NewtonSeries

    return NewtonSeries(problem, tol, terms)


def _transient_series(
    problem: Problem, tol: float | None, terms: int | None, may_give_way: bool = False
) -> Reference:
    from .transient.ball import QuenchedBall, is_quenched_ball
    from .transient.series import TransientSeries

    if terms is None and is_quenched_ball(problem):
        return QuenchedBall(problem, tol, terms)
    return TransientSeries(problem, tol, terms, may_give_way)


def _series_or_spectral(problem: Problem, tol: float | None, terms: int | None) -> Reference:
    """Take the series, unless it would be far less accurate than spectral elements."""
    from .transient.budget import OutOfReachError

    may_give_way = terms is None and not (problem.radial or problem.spherical)
    try:
        return _transient_series(problem, tol, terms, may_give_way)
    except OutOfReachError:
        return _spectral(problem, tol, terms)


def _spectral(problem: Problem, tol: float | None, terms: int | None) -> Reference:
    from .spectral.solution import SteadySpectral, TransientSpectral

    if problem.transient is None:
        return SteadySpectral(problem, tol)
    return TransientSpectral(problem, tol)


def _azimuthal(problem: Problem, tol: float | None, terms: int | None) -> Reference:
    from .azimuthal.solution import AzimuthalExpansion

    return AzimuthalExpansion(problem, tol)


def _closed_form(problem: Problem, tol: float | None) -> Reference:
    from .closed_form.solution import ClosedForm

    return ClosedForm(problem, tol)


# In order of preference. The last of each list is the most general, and words the refusals.
_STEADY_SOLVERS = [
    _Solver("series", scopes.STEADY_SERIES, LinearSeries),
    _Solver("series", scopes.NEWTON_SERIES, _newton_series),
    _Solver("spectral", scopes.SPECTRAL, _spectral),
]
_TRANSIENT_SOLVERS = [
    _Solver("auto", scopes.TRANSIENT_SERIES, _series_or_spectral),
    _Solver("series", scopes.TRANSIENT_SERIES, _transient_series),
    _Solver("spectral", scopes.SPECTRAL, _spectral),
]
_SOLVERS_IN_THREE_DIMENSIONS = [_Solver("spectral", scopes.AZIMUTHAL, _azimuthal)]


@overload
def solve(
    problem: Problem, *, tol: float | None = None, terms: int | None = None, method: Choice = "auto"
) -> Reference: ...
@overload
def solve(problem: Fin) -> FinSolution: ...
def solve(
    problem: Problem | Fin,
    *,
    tol: float | None = None,
    terms: int | None = None,
    method: Choice = "auto",
) -> Reference | FinSolution:
    """Return the reference solution of a problem, or the closed form of a fin.

    Args:
        problem: What to solve.
        tol: The accuracy in K. By default it is 1e-8 of the span of T, and up to 1e-6 for a
            problem that has no series.
        terms: Sum the transverse modes below this order, whatever accuracy that gives.
        method: "auto" takes a series wherever there is one that can be summed accurately.
            "series" refuses a problem that has none, and
            "spectral" solves even a linear problem without the series. Only "auto", and
            without ``terms``, uses a problem's ``exact`` field.

    Raises:
        InputError: The problem has a feature that no method supports, or not the one asked for.
        NoSolutionError: The problem has no solution, for the reason given.
    """
    if isinstance(problem, Fin):
        return FinSolution(problem)
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem or a Fin")
    if tol is not None:
        tol = positive("tol", tol, DIFFERENCE)
    if terms is not None:
        terms = whole("terms", terms, 1, limits.TERMS)
    family = choice("method", method, ("auto", "series", "spectral"))

    if problem.exact is not None and family == "auto" and terms is None:
        return _closed_form(problem, tol)
    solvers = _STEADY_SOLVERS
    if problem.geometry.dimension == 3:
        solvers = _SOLVERS_IN_THREE_DIMENSIONS
    elif problem.transient is not None:
        solvers = _TRANSIENT_SOLVERS
    for solver in solvers:
        asked_for = family in ("auto", solver.family)
        takes_terms = terms is None or solver.family != "spectral"
        if asked_for and takes_terms and solver.scope.includes(problem):
            return solver.solve(problem, tol, terms)
    solvers[-1].scope.require(problem)
    raise _not_as_asked(problem, terms, method)


def _not_as_asked(problem: Problem, terms: int | None, method: Choice) -> InputError:
    """Return the error for a problem that can be solved, but not with these arguments."""
    kind = "steady case" if problem.transient is None else "transient"
    hint = "needs the series; leave it out"
    if obstacle := scopes.series_for(problem).obstacle(problem):
        hint = f"a {kind} with {obstacle} has no series; leave it out"
    if terms is not None:
        return bad_value("terms", terms, hint)
    return bad_value("method", method, hint)


def frozen_diffusivity(
    problem: Problem, temperature: float, *, tol: float | None = None, terms: int | None = None
) -> Reference:
    """Approximate a transient with k(T) by holding its diffusivity at that of one temperature.

    This is the exact solution of another problem, in which rho c is multiplied by
    f(T) / f(temperature); the result's ``problem`` is that one. Its error estimate leaves out the
    model error, which is its difference from ``solve(problem)``.

    Args:
        problem: A transient problem.
        temperature: The one, in K, at which the diffusivity is taken.
        tol: The accuracy in K, as in `solve`.
        terms: A fixed number of Legendre degrees, as in `solve`.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem")
    temperature = number("temperature", temperature, "K")
    if problem.transient is None:
        raise InputError("a frozen diffusivity needs a transient case; add a [transient] table")
    scopes.FROZEN_DIFFUSIVITY.require(problem)
    with within(f"the diffusivity cannot be frozen at {temperature:g} K"):
        layers = [
            _frozen(layer, f"layer {index}", problem.origin, temperature)
            for index, layer in enumerate(problem.layers, 1)
        ]
    solution = solve(replace(problem, layers=layers, exact=None), tol=tol, terms=terms)
    name = f"{solution.method.name}, with the diffusivity frozen at {temperature:g} K"
    solution.method = Method(name, "approximation")
    return solution


def _frozen(layer: Layer, name: str, reference_temperature: float, temperature: float) -> Layer:
    """Return the layer whose diffusivity is everywhere what this one's is at ``temperature``."""
    law = layer.law(reference_temperature)
    law.check(temperature, name)
    if layer.constant_diffusivity:
        return layer
    density = (layer.density or 0) / float(law(temperature))
    return replace(layer, density=density, constant_diffusivity=True)
