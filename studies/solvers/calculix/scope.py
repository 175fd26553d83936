"""What a deck can hold, and the order of convergence that its form allows."""

from ....problem import Problem, support
from ....problem.support import Support, declare
from .dialects import ABAQUS, CALCULIX, Dialect
from .materials import has_sector_axes

MAX_DEGREE = 2  # neither program has cubic elements

_LINEAR = ("temperature", "flux", "h", "ambient")
_ALONG = ("y", "z", "azimuth")
_SIDES = ("base", "bottom", "top", "start", "end")
_BOTH = (
    support.BODIES
    | support.STACK
    | support.K_OF_T
    | support.C_OF_T
    | support.CONTACT
    | support.GENERATION
    | support.GENERATION_IN_THETA
    | support.GENERATION_IN_TIME
    | support.FACES
    | support.HELD_BASE
    | support.TRANSIENT
    | support.HEIGHT
    | support.SECTOR
    | support.K_BY_DIRECTION
    | support.INITIAL_ALONG
    | support.GENERATION_ALONG
    | declare("inner", "outer", **dict.fromkeys(_LINEAR, _ALONG))
    | declare(*_SIDES, **dict.fromkeys(_LINEAR, ("r", "t")))
    | support.THREE_COORDINATES
    | declare("base", **dict.fromkeys(_LINEAR, ("azimuth",)))
)
_FEATURES = {
    CALCULIX: _BOTH
    | support.RADIATION
    | support.FACES_ALONG
    | support.SIDE_FACES
    | support.BASE_IN_AZIMUTH,
    # Its *RADIATE takes an amplitude only for the surroundings.
    ABAQUS: _BOTH | declare("inner", "outer", emissivity=["theta"], surroundings=["theta", "t"]),
}


def support_of(dialect: Dialect) -> Support:
    """Return what a deck for this program can hold."""
    return Support(f"a deck for {dialect.name}", _FEATURES[dialect])


def expected_order(problem: Problem, dialect: Dialect, degree: int) -> tuple[float, str]:
    """Return the order in L2 on a smooth field, and why it is below the elements' own, if it is.

    A load that is replaced by its mean over each element is wrong by O(h) within that, and the
    errors cancel to O(h^2) in the field.
    """
    coordinates = set(problem.geometry.names)
    reasons = []
    if any(face.variables & coordinates for face in problem.boundaries if not face.held):
        reasons.append("the deck holds loads constant over each element's face")
    if any(shell.source.variables & coordinates for shell in problem.shells):
        reasons.append("the deck holds the generation constant in each element")
    in_contact = any(shell.contact_resistance for shell in problem.shells)
    if dialect is CALCULIX and in_contact and problem.spherical and problem.geometry.revolved:
        reasons.append("CalculiX passes no heat across a contact face that touches the axis")
    if has_sector_axes(problem, dialect):
        reasons.append("CalculiX has no spherical axes, so those of a sector do not turn within it")
    if problem.transient:
        reasons.append("backward Euler is of first order, in steps that shrink as h^2")
    if reasons and degree > 1:
        return 2.0, "; ".join(reasons)
    return degree + 1.0, ""
