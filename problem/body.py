"""Which body a case describes, and what its data mean in that body."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .data import Data, Function, Table
from .errors import InputError, bad_value
from .geometry import SHAPES, VARIANTS, Geometry
from .input.functions import by_name
from .input.keys import given_keys

# Degrees by which a table may miss the end of an angle's range: pi rounded up to 3.15 is 180.5.
ANGLE_SLACK = 1.0


def data_in(part: Any) -> dict[str, Data]:
    """Return the given data of a layer, a face or a transient, by key."""
    return {key: value for key, value in given_keys(part).items() if isinstance(value, Data)}


def geometry_of(
    shape: str, ends: tuple[float, float], sizes: Mapping[str, float], given: Iterable[Data]
) -> Geometry:
    """Return the body of a case.

    Args:
        shape: Its word in `SHAPES`.
        ends: The inner and the outer radius, in m.
        sizes: Those of ``height`` and ``sector`` that were given.
        given: All its data, which may add a coordinate.
    """
    for key, value in sizes.items():
        if (shape, key) not in VARIANTS:
            owners = " or a ".join(owner for owner, own in VARIANTS if own == key)
            raise bad_value(key, value, f"only a {owners} has one, and this is a {shape}")
    uses_azimuth = any("azimuth" in data.variables for data in given)
    if shape == "cylinder" and "height" in sizes and (uses_azimuth or "sector" in sizes):
        remove = "sector" if "sector" in sizes else "azimuth from its data"
        raise InputError(
            "a cylinder that varies in both z and azimuth is three-dimensional, and is not "
            f"supported; remove height, or remove {remove}"
        )
    for key, value in sizes.items():
        return VARIANTS[shape, key](*ends, value)
    if uses_azimuth and (shape, "azimuth") in VARIANTS:
        return VARIANTS[shape, "azimuth"](*ends)
    return SHAPES[shape](*ends)


def suited[Part](part: Part, shape: str, sizes: Mapping[str, float], end: float) -> Part:
    """Return a layer, a face or a transient, with what it left unnamed read for this body.

    In a body with a height or a sector, a function's x, y and z are coordinates. Round a cylinder,
    a table of bare pairs is over the azimuth if it spans just that, and could not be one over the
    time, which ends at ``end`` (s).
    """
    changes: dict[str, Data] = {}
    for key, data in data_in(part).items():
        if isinstance(data, Function):
            changes[key] = replace(data)  # a copy, which has yet to be searched for breaks
            if sizes and (named := by_name(data, ("r", "y", "z", "azimuth", "t", "T"))):
                changes[key] = named
        elif isinstance(data, Table) and data.variable == "theta" and not data.named:
            first, last = data.extent
            spans = max(abs(first), abs(last - sizes.get("sector", 360.0))) <= ANGLE_SLACK
            may_be_time = key != "initial" and 0 < end <= last
            if shape == "cylinder" and "height" not in sizes and spans and not may_be_time:
                changes[key] = replace(data, variable="azimuth", named=True)
    if not changes:
        return part
    changed: Any = part
    result: Part = replace(changed, **changes)
    return result
