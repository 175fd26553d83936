"""Which transverse basis a problem takes."""

from collections.abc import Callable

from ...problem import Problem
from ...problem.parts import Face
from .constant import Constant
from .legendre import EvenLegendre, Legendre, OddLegendre
from .transverse import Basis


def held_side(problem: Problem) -> Face | None:
    """Return the side that cuts through the layers and is held at a temperature, if there is one.

    That is the base of a hemisphere. Its temperature is the problem's reference temperature, so
    the Kirchhoff variable vanishes there.
    """
    for face in problem.boundaries:
        if face.side.axis > 0 and face.held:
            return face
    return None


def _hemisphere(problem: Problem) -> Basis:
    if held_side(problem):
        return OddLegendre()
    return EvenLegendre()


_BY_SHAPE: dict[str, Callable[[Problem], Basis]] = {
    "sphere": lambda problem: Legendre(),
    "hemisphere": _hemisphere,
    "cylinder": lambda problem: Constant(),
    "wall": lambda problem: Constant(),
}


def complete_basis(problem: Problem) -> Basis:
    """Return the basis that holds every field of the body, whatever the data."""
    return _BY_SHAPE[problem.shape](problem)


def basis_for(problem: Problem) -> Basis:
    """Return the smallest basis that holds the problem's own field."""
    if problem.radial:
        return Constant()
    return complete_basis(problem)
