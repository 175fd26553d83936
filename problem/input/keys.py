"""The keys of a case and the variables of its data: their units, and which keys were given."""

from dataclasses import fields
from functools import cache
from typing import Any

# The unit in which each key is held, read where none is typed, and printed. A key has the same
# unit in every table. Those that hold a word, a count or a switch have none.
UNITS = {
    # Sizes
    "inner_radius": "m",
    "height": "m",
    "sector": "degrees",
    "thickness": "m",
    "length": "m",
    "width": "m",
    "diameter": "m",
    "perimeter": "m",
    "area": "m²",
    "base_area": "m²",
    # Materials and sources
    "k": "W/(m K)",
    "k_radial": "W/(m K)",
    "k_polar": "W/(m K)",
    "k_axial": "W/(m K)",
    "k_azimuthal": "W/(m K)",
    "k_x": "W/(m K)",
    "k_y": "W/(m K)",
    "k11": "W/(m K)",
    "k22": "W/(m K)",
    "k_fibre": "W/(m K)",
    "k_matrix": "W/(m K)",
    "fibre_fraction": "",
    "fibre_angle": "degrees",
    "beta": "1/K",
    "reference_temperature": "K",
    "k_factor": "",
    "k_table": "",
    "density": "kg/m³",
    "specific_heat": "J/(kg K)",
    "c_factor": "",
    "c_table": "",
    "generation": "W/m³",
    "contact_resistance": "m² K/W",
    # Conditions
    "temperature": "K",
    "flux": "W/m²",
    "h": "W/(m² K)",
    "ambient": "K",
    "emissivity": "",
    "surroundings": "K",
    "base_temperature": "K",
    "tip_temperature": "K",
    "initial": "K",
    "times": "s",
}

# The units of the variables in tables and in typed points. Expressions take angles in radians.
VARIABLE_UNITS = {
    "r": "m",
    "theta": "degrees",
    "t": "s",
    "T": "K",
    "y": "m",
    "z": "m",
    "azimuth": "degrees",
}
COORDINATES = ("r", "theta", "y", "z", "azimuth")  # of all bodies. In a wall, x is a name for r
_VARIABLE_WORDS = {
    **dict.fromkeys(["r", "radius", "x"], "r"),
    **{name: name for name in ("y", "z", "azimuth")},
    **dict.fromkeys(["theta", "θ", "angle"], "theta"),
    **dict.fromkeys(["time", "times"], "t"),
    **dict.fromkeys(["temperature", "temp"], "T"),
}


def variable_called(name: str) -> str | None:
    """Return the variable that a symbol or a word such as "time" stands for, if any.

    Letter case matters only between ``t``, a time, and ``T``, a temperature.
    """
    if name in VARIABLE_UNITS:
        return name
    return _VARIABLE_WORDS.get(name.lower())


def given_keys(part: Any) -> dict[str, Any]:
    """Return the fields of a dataclass that differ from their defaults, but not its title."""
    given = {}
    for key, default in _defaults(part.__class__):
        value = getattr(part, key)
        if value is not default and not (isinstance(value, int | float | str) and value == default):
            given[key] = value
    return given


@cache
def _defaults(kind: Any) -> list[tuple[str, object]]:
    return [(field.name, field.default) for field in fields(kind) if field.name != "title"]
