"""Which transverse basis a problem takes."""

from ...problem import Problem
from .constant import Constant
from .legendre import EvenLegendre, Legendre, OddLegendre
from .sides import film, sides_of
from .transverse import Basis
from .waves import BetweenSides, Fourier


def has_basis(problem: Problem) -> bool:
    """Tell whether all layers share their transverse modes: if each side has one h / k."""
    return all(film(problem, side) is not None for side in sides_of(problem))


def complete_basis(problem: Problem) -> Basis:
    """Return the basis that holds every field of a body that `has_basis`, whatever the data."""
    if not problem.geometry.transverse:
        return Constant()
    (along,) = problem.geometry.transverse
    sides = sides_of(problem)
    if along.periodic:
        return Fourier()
    if not problem.spherical:
        start, end = (film(problem, side) for side in sides)
        if start is None or end is None:
            raise ValueError("the layers have no transverse modes in common")
        return BetweenSides(along.high, (start, end))
    if not sides:
        return Legendre()
    if sides[0].held:
        return OddLegendre()
    return EvenLegendre()


def basis_for(problem: Problem) -> Basis:
    """Return the smallest basis that holds the problem's own field."""
    if problem.radial:
        return Constant()
    return complete_basis(problem)
