"""The choice of method for a problem."""

from dataclasses import replace
from typing import Literal, overload

from ..problem import Fin, InputError, Method, Problem
from ..problem.errors import bad_value, not_a_case, within
from ..problem.input import limits
from ..problem.input.units import DIFFERENCE
from ..problem.input.validators import choice, number, positive, whole
from . import kirchhoff
from .reference import Reference
from .steady.series import SteadySeries
from .textbook.fins import FinSolution

type Choice = Literal["auto", "series", "spectral"]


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
            two-dimensional transient that has no series.
        terms: Sum the Legendre degrees below this number, whatever accuracy that gives.
        method: "auto" takes a series wherever there is one. "series" refuses a transient that has
            none, and "spectral" solves even a linear transient without the series.

    Raises:
        NoSolutionError: The problem has no solution, for the reason given.
    """
    if isinstance(problem, Fin):
        return FinSolution(problem)
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem or a Fin")
    tol = None if tol is None else positive("tol", tol, DIFFERENCE)
    terms = None if terms is None else whole("terms", terms, 1, limits.TERMS)
    chosen = choice("method", method, ("auto", "series", "spectral"))
    if problem.transient is None:
        if chosen == "spectral":
            raise bad_value("method", method, "is for transients; every steady case has a series")
        return SteadySeries(problem, tol, terms)
    obstacle = kirchhoff.obstacle(problem)
    if obstacle is None and chosen != "spectral":
        from .transient.series import TransientSeries

        return TransientSeries(problem, tol, terms)
    if chosen == "series" or terms is not None:
        key, value = ("method", method) if terms is None else ("terms", terms)
        why = f"a transient with {obstacle} has no series" if obstacle else "needs the series"
        raise bad_value(key, value, f"{why}; leave it out")
    from .spectral.solution import SpectralReference

    return SpectralReference(problem, tol)


def frozen_diffusivity(
    problem: Problem, temperature: float, *, tol: float | None = None, terms: int | None = None
) -> Reference:
    """Approximate a transient with k(T) by holding its diffusivity at that of ``temperature``.

    This is the exact solution of another problem, in which rho c follows f(T); the result's
    ``problem`` is that one. Its error estimate leaves out the model error, which is its
    difference from ``solve(problem)``.
    """
    temperature = number("temperature", temperature, "K")
    if problem.transient is None:
        raise InputError("a frozen diffusivity needs a transient case; add a [transient] table")
    layers = []
    for index, layer in enumerate(problem.layers, 1):
        law = layer.law(problem.origin)
        with within(f"the diffusivity cannot be frozen at {temperature:g} K"):
            law.check(temperature, f"layer {index}")
        factor = 1.0 if layer.constant_diffusivity else float(law(temperature))
        density = (layer.density or 0) / factor
        layers.append(replace(layer, density=density, constant_diffusivity=True))
    solution = solve(replace(problem, layers=layers), tol=tol, terms=terms)
    name = f"{solution.method.name}, with the diffusivity frozen at {temperature:g} K"
    solution.method = Method(name, "approximation")
    return solution
