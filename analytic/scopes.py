"""What each reference method can solve.

A method names the keys that it takes into account (see `problem.support`), and what it requires of
their values. A case with any other key is refused, so nothing is ignored and then called exact.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..problem import InputError, Problem, support
from ..problem.smoothness.roughness import layer_breaks_move
from ..problem.support import (
    BODIES,
    CONTACT,
    FACES,
    FINS,
    GENERATION,
    GENERATION_IN_THETA,
    GENERATION_IN_TIME,
    GENERATION_OF_T,
    HELD_BASE,
    K_OF_T,
    RADIATION,
    STACK,
    TRANSIENT,
    Support,
    declare,
)
from .bases.choice import has_basis
from .separated import Separated
from .spectrum import Spectrum

# A transient series rides on the steady field, which grows without bound as self-heating nears
# runaway. It has to be stable at this many times its strength, which costs six digits at most.
SELF_HEATING_MARGIN = 1.001


@dataclass(frozen=True)
class Requirement:
    """Something that has to hold of a problem, and the words for a problem of which it does not."""

    holds: Callable[[Problem], bool]
    otherwise: str


@dataclass(frozen=True)
class Scope:
    """The problems that have only the features in ``support``, and meet the ``requirements``.

    The ``trials`` start on the method's own work, and so are made last. Each returns an `obstacle`.
    """

    support: Support
    requirements: tuple[Requirement, ...] = ()
    trials: tuple[Callable[[Problem], str | None], ...] = ()

    def obstacle(self, problem: Problem) -> str | None:
        """Return, in words, the first thing that puts the problem out of scope; None if none."""
        for requirement in self.requirements:
            if not requirement.holds(problem):
                return requirement.otherwise
        if missing := self.support.lacks(problem):
            return missing[0]
        return next(filter(None, (trial(problem) for trial in self.trials)), None)

    def require(self, problem: Problem) -> None:
        """Raise `InputError`, naming the obstacle, unless the problem is in scope."""
        self.support.require(problem)
        if obstacle := self.obstacle(problem):
            raise InputError(f"{self.support.name} does not support {obstacle}")

    def includes(self, problem: Problem) -> bool:
        return self.obstacle(problem) is None


# When a problem is linear and separable in the Kirchhoff variable. These look at values, because a
# key that is given as zero, as in a sweep, leaves a problem linear.


def _no_face_radiates(problem: Problem) -> bool:
    return not any(face.radiates for face in problem.boundaries)


def _h_is_constant(problem: Problem) -> bool:
    """On a side across the layers it may follow k from layer to layer: see `has_basis`."""
    return not any(face.h.variables - {"r"} for face in problem.boundaries)


def _layers_share_a_law(problem: Problem) -> bool:
    return len({shell.law for shell in problem.shells}) == 1


def _k_is_constant(problem: Problem) -> bool:
    return all(shell.law.constant for shell in problem.shells)


def _films_are_linear(problem: Problem) -> bool:
    """A film (a Robin condition) acts on T, which is linear in phi only if k is constant."""
    return _k_is_constant(problem) or not any(face.convects for face in problem.boundaries)


def _contacts_are_linear(problem: Problem) -> bool:
    return _k_is_constant(problem) or not any(s.contact_resistance for s in problem.shells)


def _diffusivity_is_constant(problem: Problem) -> bool:
    return all(shell.law.constant or shell.constant_diffusivity for shell in problem.shells)


def _sources_are_linear(problem: Problem) -> bool:
    """With one slope to a layer, a source in T only shifts kappa^2 in the radial equation."""
    return not any(shell.source.slope_variables for shell in problem.shells)


def _sources_are_linear_in_phi(problem: Problem) -> bool:
    return _k_is_constant(problem) or not any("T" in s.source.variables for s in problem.shells)


def _try_basis(problem: Problem) -> str | None:
    if problem.geometry.dimension > 2:
        return "data that vary with the azimuth"
    if not has_basis(problem):
        return "a side whose h / k varies along it"
    return None


def _try_separating(problem: Problem) -> str | None:
    mixed = any(not shell.source.variables <= {"r"} for shell in problem.shells)
    if not mixed and (problem.radial or problem.spherical):
        return None  # there is nothing to lift or to separate
    stack = Separated(problem)
    if not stack.has_lift:
        return "a side whose data cannot be lifted"
    if mixed and (layer_breaks_move(problem) or not stack.generation_separates):
        return "generation that is no short sum of products"
    if not stack.core_is_resolved:
        return "generation on a very singular axis"
    if problem.transient and not Spectrum(stack).is_stable(SELF_HEATING_MARGIN):
        return "self-heating that runs away"
    return None


_LINEAR = (
    Requirement(_no_face_radiates, "radiation"),
    Requirement(_h_is_constant, "an h that varies"),
    Requirement(_layers_share_a_law, "unlike k(T) in the layers"),
    Requirement(_films_are_linear, "convection with k(T)"),
    Requirement(_contacts_are_linear, "contact resistance with k(T)"),
    Requirement(_sources_are_linear, "generation whose slope in T varies"),
    Requirement(_sources_are_linear_in_phi, "generation in T with k(T)"),
)
_SEPARABLE = (_try_basis, _try_separating)
_LINEAR_IN_TIME = (
    *_LINEAR,
    Requirement(_diffusivity_is_constant, "k(T) with a constant heat capacity"),
)


# When a problem with three coordinates is linear in each layer, and a transient on its faces too


def _generation_is_linear(problem: Problem) -> bool:
    return all(shell.source.linear for shell in problem.shells)


def _gain_acts_on_constant_k(problem: Problem) -> bool:
    return all(s.law.constant or "T" not in s.source.variables for s in problem.shells)


def _k_is_graded_or_a_law(problem: Problem) -> bool:
    return not any({"r", "T"} <= shell.material.k_factor.variables for shell in problem.shells)


def _faces_are_linear(problem: Problem) -> bool:
    vary_with_temperature = any("T" in face.variables for face in problem.boundaries)
    linear = all(face.linear for face in problem.boundaries)
    return linear and (_k_is_constant(problem) or not vary_with_temperature)


def _capacity_follows_k(problem: Problem) -> bool:
    return not any("T" in shell.material.own_c_factor.variables for shell in problem.shells)


def _in_a_transient(holds: Callable[[Problem], bool], otherwise: str) -> Requirement:
    return Requirement(
        lambda problem: problem.transient is None or holds(problem),
        f"a transient with {otherwise}",
    )


_IN_THREE_DIMENSIONS = (
    Requirement(_generation_is_linear, "generation that is not linear in T"),
    Requirement(_gain_acts_on_constant_k, "generation in T with k(T)"),
    Requirement(_k_is_graded_or_a_law, "a k_factor in both r and T"),
    _in_a_transient(_no_face_radiates, "radiation"),
    _in_a_transient(_faces_are_linear, "a face whose flux is not linear in T"),
    _in_a_transient(_layers_share_a_law, "unlike k(T) in the layers"),
    _in_a_transient(_films_are_linear, "convection with k(T)"),
    _in_a_transient(_contacts_are_linear, "contact resistance with k(T)"),
    _in_a_transient(_diffusivity_is_constant, "k(T) with a constant heat capacity"),
    _in_a_transient(_capacity_follows_k, "c(T)"),
)


# When a problem is a chain of resistances


def _heat_only_passes_through(problem: Problem) -> bool:
    return not problem.solid and not any(shell.generates for shell in problem.shells)


def _flux_or_film(problem: Problem) -> bool:
    return not any(face.flux() and (face.convects or face.radiates) for face in problem.faces)


def _one_temperature_beyond_each_face(problem: Problem) -> bool:
    mixed = [face for face in problem.faces if face.convects and face.radiates]
    return all(face.ambient == face.surroundings for face in mixed)


_CHAIN = (
    Requirement(lambda problem: problem.radial, "the field varies with theta"),
    Requirement(_heat_only_passes_through, "the body is solid or generates heat"),
    Requirement(_flux_or_film, "a face has a flux as well as a film"),
    Requirement(
        _one_temperature_beyond_each_face, "the ambient and the surroundings of a face differ"
    ),
)


# The methods. To teach one of them a new feature, add it to that method's line alone.

_BODY = BODIES | STACK | K_OF_T | CONTACT | GENERATION | HELD_BASE
_ANY_FACES = FACES | RADIATION
_LINEAR_FACES = declare(
    "inner",
    "outer",
    temperature=["theta", "t"],
    flux=["theta", "t"],
    h=[],
    ambient=["theta", "t"],
    emissivity=[],  # only of zero, by `_LINEAR`
    surroundings=["theta", "t"],
)

_ALONG = ["y", "z", "azimuth"]
_SIDES = ("bottom", "top", "start", "end")
_LINEAR_BODY = (
    (_BODY | _LINEAR_FACES | GENERATION_IN_THETA | GENERATION_IN_TIME | GENERATION_OF_T)
    | (support.HEIGHT | support.SECTOR | support.K_BY_DIRECTION | support.GENERATION_ALONG)
    | declare("inner", "outer", temperature=_ALONG, flux=_ALONG, ambient=_ALONG)
    | declare(*_SIDES, temperature=["r"], flux=["r"], h=["r"], ambient=["r"])
    | declare(*_SIDES, emissivity=[], surroundings=[])  # only of zero, by `_LINEAR`
)
_START = TRANSIENT | support.INITIAL_ALONG
_SIDES_IN_TIME = declare(*_SIDES, temperature=["t"], flux=["t"], ambient=["t"])

STEADY_SERIES = Scope(Support("the steady series", _LINEAR_BODY), _LINEAR, _SEPARABLE)
NEWTON_SERIES = Scope(Support("the steady reference", _BODY | _ANY_FACES))
TRANSIENT_SERIES = Scope(
    Support("the transient series", _LINEAR_BODY | _START),
    _LINEAR_IN_TIME,
    _SEPARABLE,
)
SPECTRAL = Scope(
    Support(
        "the spectral reference",
        (_BODY | _ANY_FACES | TRANSIENT)
        | (support.C_OF_T | support.GRADED | support.FACES_OF_T)
        | (support.GENERATION_IN_THETA | support.GENERATION_IN_TIME | support.GENERATION_OF_T)
        | (support.HEIGHT | support.SECTOR | support.K_BY_DIRECTION)
        | (support.FACES_ALONG | support.SIDE_FACES | support.SIDE_FACES_OF_T)
        | (support.INITIAL_ALONG | support.GENERATION_ALONG | support.GRADED_ALONG),
    )
)
AZIMUTHAL = Scope(
    Support(
        "the reference in three dimensions",
        (_BODY | _ANY_FACES | TRANSIENT | support.K_BY_DIRECTION)
        | (support.THREE_COORDINATES | support.BASE_IN_AZIMUTH | support.INITIAL_ALONG)
        | (support.FACES_ALONG | support.FACES_OF_T | support.SIDE_FACES | support.SIDE_FACES_OF_T)
        | (GENERATION_IN_THETA | GENERATION_IN_TIME | GENERATION_OF_T | support.GENERATION_ALONG)
        | (support.C_OF_T | declare("layers", k_factor=["r"], c_factor=["r"])),
    ),
    _IN_THREE_DIMENSIONS,
)
EIGENVALUES = Scope(
    Support("the eigenproblem", _LINEAR_BODY | _START | _SIDES_IN_TIME),
    _LINEAR_IN_TIME,
    (_try_basis,),
)
NETWORK = Scope(Support("the resistance network", _BODY | _ANY_FACES), _CHAIN)
FROZEN_DIFFUSIVITY = Support("the frozen diffusivity", _BODY | _ANY_FACES | TRANSIENT)
FIN = Support("the closed form of a fin", FINS)


def series_for(problem: Problem) -> Scope:
    """Return the most general series for this kind of problem. Its obstacle says why none fits."""
    if problem.transient is not None:
        return TRANSIENT_SERIES
    if NEWTON_SERIES.support.lacks(problem):
        return STEADY_SERIES
    return NEWTON_SERIES
