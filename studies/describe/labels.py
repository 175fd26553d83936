"""How reports name a body and its coordinates. Users read angles in degrees."""

import math

from ...problem import Fin
from ...problem.geometry import Coordinate, Geometry
from ...problem.input.casefile import Case


def at(t: float | None) -> str:
    """Return " at 42 s" for a label, or nothing if steady."""
    return "" if t is None else f" at {t:g} s"


def subject(case: Case) -> str:
    """Return the title of a case, or else what it is: "a plate"."""
    if case.title:
        return case.title
    if isinstance(case, Fin):
        return f"a {case.shape}"
    return f"a {case.geometry.name}"


def heading(coordinate: Coordinate) -> str:
    """Return the label of a column or an axis: "x (m)" or "θ (°)"."""
    unit = "°" if coordinate.angular else "m"
    return f"{coordinate.symbol} ({unit})"


def position(coordinate: Coordinate, value: float) -> str:
    """Return "r = 0.36 m" or "θ = 45°", for a ``value`` in m or radians."""
    if coordinate.angular:
        return f"{coordinate.symbol} = {math.degrees(value):g}°"
    return f"{coordinate.symbol} = {value:.4g} m"


def flux_keys(geometry: Geometry) -> list[str]:
    """Return the names of what `Solution.flux` returns. A body with only r has a q_theta of 0."""
    if not geometry.transverse:
        return ["q_r", "q_theta"]
    return [f"q_{coordinate.key}" for coordinate in geometry.coordinates]


def orientation(geometry: Geometry) -> str:
    """Return a sentence on how a body lies in a map of its section."""
    if geometry.dimension == 3:
        return "In a section, the axis is horizontal, with θ = 0 on the right."
    (along,) = geometry.transverse
    if along.angular and geometry.revolved:
        return f"The axis is horizontal, with {along.symbol} = 0 on the right."
    if along.angular:
        return f"The {along.symbol} runs anticlockwise from +x."
    if geometry.revolved:
        return "The dash-dotted line is the axis."
    return "The inner face is on the left."
