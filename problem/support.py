"""The features of a case, and which of them a method of solution supports.

A method that ignored a key would return a wrong field, and might call it exact. So each method
declares what it does support, and everything else is refused. Features are read off the fields of
the case's dataclasses, so that a key, a variable, a side or a shape that is added later is refused
by every method until that method declares it.

A feature is named after its key, as in a sweep:

    layers.beta               a key that is given, on any layer
    base.temperature          the same on a face; each side has its own features
    outer.h(t)                a variable on which a key's value depends
    geometry.shape(sphere)    the word that a key holds

A method joins the groups below, or its own declarations, into a `Support`:

    SUPPORT = Support("my solver", BODIES | STACK | declare("inner", "outer", flux=["theta"]))
    SUPPORT.require(problem)
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, is_dataclass
from typing import Any

from .data import Data
from .errors import InputError
from .fin import Fin
from .input.keys import given_keys
from .model import Problem

_MOST_NAMED = 4  # of the missing features, in one error
_THIRD = "geometry.coordinates(3)"  # the one feature that no key states


@dataclass(frozen=True)
class Feature:
    """Something in a case that a method has to take into account.

    Attributes:
        name: As methods declare it: ``outer.h(t)``.
        words: As users read it: ``[outer]: h that varies with t``.
    """

    name: str
    words: str


def features(case: Problem | Fin) -> list[Feature]:
    """Return every feature of a case, once for each layer or face that has it."""
    if isinstance(case, Fin):
        return list(_features_of("fin", "[fin]", given_keys(case) | {"tip": case.tip}))
    found: list[Feature] = []
    for key, value in given_keys(case).items():
        if key == "layers":
            for number, layer in enumerate(value, 1):
                found += _features_of("layers", f"layer {number}", given_keys(layer))
        elif key == "exact":  # it says something about the solution, and changes nothing
            continue
        elif is_dataclass(value) and not isinstance(value, Data):
            found += _features_of(key, f"[{key}]", _as_solved(case, key))
        else:
            found += _features_of("geometry", "[geometry]", {key: value})
    if case.geometry.dimension == 3:
        found.append(Feature(_THIRD, f"a {case.shape} whose data vary with the azimuth"))
    return found


def _as_solved(problem: Problem, table: str) -> dict[str, Any]:
    """Return the keys of a table. A face's data do not vary with what is constant on that face."""
    given = given_keys(getattr(problem, table))
    for face in problem.boundaries:
        if face.name == table:
            return {key: getattr(face, key, value) for key, value in given.items()}
    return given


def _features_of(table: str, place: str, given: dict[str, Any]) -> Iterator[Feature]:
    """Yield the features of one ``table`` of a case, which messages call ``place``."""
    for key, value in given.items():
        if isinstance(value, str):
            yield Feature(f"{table}.{key}({value})", f"{place}: {key} = {value!r}")
            continue
        yield Feature(f"{table}.{key}", f"{place}: {key}")
        if isinstance(value, Data):
            for variable in sorted(value.variables):
                words = f"{place}: {key} that varies with {variable}"
                yield Feature(f"{table}.{key}({variable})", words)


def declare(*tables: str, **keys: Iterable[str]) -> frozenset[str]:
    """Return the names of features, for a `Support`.

    Args:
        tables: Where the keys may stand: "geometry", "layers", "transient", "fin" or a side.
        keys: For each key, the variables on which it may depend or the words that it may hold.
            With none, it may only be a constant.
    """
    names = set()
    for key, variants in keys.items():
        names |= {key, *(f"{key}({variant})" for variant in variants)}
    return frozenset(f"{table}.{name}" for table in tables for name in names)


@dataclass(frozen=True)
class Support:
    """What a method can solve.

    Attributes:
        name: The method, as the subject of a sentence: "the spectral reference".
        features: The names of all the features that it takes into account.
    """

    name: str
    features: frozenset[str]

    def lacks(self, case: Problem | Fin) -> list[str]:
        """Return, in words, the features of ``case`` that the method does not support."""
        return [feature.words for feature in features(case) if feature.name not in self.features]

    def require(self, case: Problem | Fin) -> None:
        """Raise `InputError` unless the method supports every feature of ``case``."""
        missing = self.lacks(case)
        if not missing:
            return
        listed = "; ".join(missing[:_MOST_NAMED])
        if len(missing) > _MOST_NAMED:
            listed += f"; and {len(missing) - _MOST_NAMED} more"
        raise InputError(f"{self.name} does not support {listed}")


# Features that tend to go together. Never widen a group, for that would declare the new feature on
# behalf of every method that uses the group. Start another.

BODIES = declare("geometry", shape=["sphere", "hemisphere", "cylinder", "wall"], inner_radius=[])
STACK = declare(
    "layers",
    thickness=[],
    repeat=[],
    k=[],
    k_radial=[],
    k_polar=[],
    k11=[],
    k22=[],
    k_fibre=[],
    k_matrix=[],
    fibre_fraction=[],
    fibre_angle=[],
    fibre_model=["wound", "tilted"],
    density=[],
    specific_heat=[],
)
K_OF_T = declare(
    "layers",
    beta=[],
    reference_temperature=[],
    k_factor=["T"],
    k_table=["T"],
    constant_diffusivity=[],
)
CONTACT = declare("layers", contact_resistance=[])
GENERATION = declare("layers", generation=["r"])
FACES = declare(
    "inner",
    "outer",
    temperature=["theta", "t"],
    flux=["theta", "t"],
    h=["theta", "t"],
    ambient=["theta", "t"],
)
RADIATION = declare("inner", "outer", emissivity=["theta", "t"], surroundings=["theta", "t"])
HELD_BASE = declare("base", temperature=[])
TRANSIENT = declare("transient", initial=["r", "theta"], times=[])
# A key that is a table, or a constant, has the features of its variables, as an expression does.
C_OF_T = declare("layers", c_factor=["T"], c_table=["T"])
GRADED = declare("layers", k_factor=["r", "theta"], c_factor=["r", "theta"])
GENERATION_IN_THETA = declare("layers", generation=["theta"])
GENERATION_IN_TIME = declare("layers", generation=["t"])
GENERATION_OF_T = declare("layers", generation=["T"])
FACES_OF_T = declare("inner", "outer", flux=["T"], h=["T"], emissivity=["T"])

# A second coordinate for walls and cylinders. A cylinder varies all round once its data use the
# azimuth, so that body has no feature of its own.
_ALONG = ["y", "z", "azimuth"]
_SIDES = ("base", "bottom", "top", "start", "end")
_CONDITIONS = ("temperature", "flux", "h", "ambient", "emissivity", "surroundings")
HEIGHT = declare("geometry", height=[])
SECTOR = declare("geometry", sector=[])
K_BY_DIRECTION = declare("layers", k_x=[], k_y=[], k_axial=[], k_azimuthal=[])
FACES_ALONG = declare("inner", "outer", **dict.fromkeys(_CONDITIONS, _ALONG))
SIDE_FACES = declare(*_SIDES, **dict.fromkeys(_CONDITIONS, ("r", "t")))
SIDE_FACES_OF_T = declare(*_SIDES, flux=["T"], h=["T"], emissivity=["T"])
INITIAL_ALONG = declare("transient", initial=_ALONG)
GENERATION_ALONG = declare("layers", generation=_ALONG)
GRADED_ALONG = declare("layers", k_factor=_ALONG, c_factor=_ALONG)

# The azimuth on a sphere. Each key that may vary with it has to be declared too, as above.
THREE_COORDINATES = frozenset([_THIRD])
BASE_IN_AZIMUTH = declare("base", **dict.fromkeys(_CONDITIONS, ("azimuth",)))

FINS = declare(
    "fin",
    shape=["straight", "pin", "uniform", "annular", "triangular", "conical"],
    tip=["insulated", "convective", "held", "infinite", "corrected"],
    length=[],
    thickness=[],
    width=[],
    diameter=[],
    area=[],
    perimeter=[],
    inner_radius=[],
    k=[],
    h=[],
    ambient=[],
    base_temperature=[],
    tip_temperature=[],
    count=[],
    base_area=[],
)
