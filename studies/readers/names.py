"""Telling the temperature from other fields by its name."""

import re
from collections.abc import Sequence

from ...problem import InputError
from ...problem.errors import bad_value, suggest
from ...problem.input.columns import parse_column
from ...problem.input.units import converts
from .contents import Field

# Patterns are matched against `name_key`, unless they say otherwise.
TEMPERATURE = (
    r"(nodal|static|solid)?temp(erature|eratur)?(k|c|degc)?|t(k|c|degc)|nt(11)?|ndtemp|tfem"
)
_ASTER_TEMPERATURE = r"\w{8}TEMP(_NOEU)?|\w+_TEMP|.*\.TEMP"  # as written: the result's name first
_UNKNOWN = r"uh?|sol|solution"
_TAG = (
    r"(vtk|gmsh|medit).*"
    r"|(global|original|pedigree|implicit)?"
    r"(node|point|cell|elem|element|facet|mesh|object|block|entity|geometry|patch|proc|processor"
    r"|process|mat|material|subdomain|domain|region|zone|body|part|partition|group|boundary"
    r"|family|layer|physical|cellentity|file)?"
    r"(ids?|tags?|labels?|index|indices|numbers?|no|num|markers?|groups?)?"
    r"|.*(tags|markers)|rank|owner|ghost|attribute|color|colour|ref|nametoread"
)
_TAG_ENDING = r".*([_\s:.](?i:ids?|tags?|index|label|marker)|[a-z]I[dD]s?)"  # as written
_OTHER_QUANTITY = (
    r"k|kappa|lambda|alpha|rho|cp|p|q[xyzr]?|h|dt|rfl(11)?|[xyz]|time"
    r"|.*(conductivity|diffusivity|density|capacity|pressure|flux|grad|source|error|residual"
    r"|volume|area|quality|velocity|displacement|stress|strain|exact|analytic|initial).*"
)
_LISTED = 12  # names in one message


def name_key(name: str) -> str:
    """Return a name in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).lower()


def listed(names: Sequence[str]) -> str:
    """Return names for a message, without the middle ones if they are many."""
    if len(names) > _LISTED:
        names = [*names[: _LISTED - 2], "...", names[-1]]
    return ", ".join(names)


def _bare(field: Field) -> str:
    """Return the name without the parameters of a sweep, or COMSOL's component."""
    return re.sub(r"^comp\d+\.", "", field.name.partition("@")[0].strip())


def _named_temperature(field: Field) -> bool:
    name = _bare(field)
    return bool(
        re.fullmatch(rf"t|{TEMPERATURE}", name_key(name)) or re.fullmatch(_ASTER_TEMPERATURE, name)
    )


def _is_tag(field: Field) -> bool:
    """Tell whether a field numbers regions, cells or ranks."""
    name = _bare(field)
    by_name = name_key(name) and re.fullmatch(_TAG, name_key(name))
    return bool(field.integer or by_name or re.fullmatch(_TAG_ENDING, name))


def _may_be_temperature(field: Field) -> bool:
    """Tell whether neither its name nor its unit shows a field to be something else."""
    if _is_tag(field) or re.fullmatch(_OTHER_QUANTITY, name_key(_bare(field))):
        return False
    return not field.unit or converts(field.unit, "K")


def called(fields: Sequence[Field], wanted: str | None) -> list[Field]:
    """Return the fields that have the name wanted, or by default a name for the temperature."""
    if wanted is None:
        return [field for field in fields if _named_temperature(field)]
    heading = parse_column(wanted).full_name  # the user may give a column's whole heading
    for found in (
        [field for field in fields if field.name in (wanted, heading)],
        [field for field in fields if field.name.lower() == wanted.lower()],
        [field for field in fields if name_key(field.name) == name_key(heading)],
        [field for field in fields if name_key(_bare(field)) == name_key(wanted)],
    ):
        if found:
            return found
    return []


def choose_name(fields: Sequence[Field], wanted: str | None, values_on: str | None) -> str:
    """Return the name of the temperature. If there is none, or more than one, say what there is."""
    everything = list(dict.fromkeys(field.name for field in fields))
    if not everything:
        raise InputError("holds no scalar field; write the temperature into it")
    found = called(fields, wanted)
    if not found and wanted is not None:
        raise bad_value("field", wanted, f"is not in the file; {suggest(wanted, everything)}")
    if not found:
        possible = [field for field in fields if _may_be_temperature(field)]
        unknowns = [field for field in possible if re.fullmatch(_UNKNOWN, name_key(_bare(field)))]
        found = unknowns or possible
    if not found:
        raise InputError(
            f"holds no field of temperatures, only {listed(everything)}; if one of these is the "
            "temperature, name it with --field"
        )
    found = [field for field in found if field.on == values_on] or found
    names = list(dict.fromkeys(field.name for field in found))
    if len(names) > 1:
        quoted = listed([f'"{name}"' for name in names])
        raise InputError(f"holds the fields {quoted}; name the temperature with --field")
    return names[0]
