"""From the arguments of a solution's methods to checked points of the body."""

import math
from collections.abc import Mapping

import numpy as np

from .arrays import ArrayLike
from .errors import InputError, listed
from .geometry import Geometry, Place
from .geometry.sphere import polar_angle


def locate(
    geometry: Geometry,
    radial: bool,
    r: ArrayLike | None,
    theta: ArrayLike,
    named: Mapping[str, ArrayLike],
) -> Place:
    """Do the work of `Problem.locate`, for a field that may be ``radial``."""
    given = dict(named)
    if "x" in given and geometry.power == 0:
        if r is not None:
            raise InputError("x is another name for r; give one of them")
        r = given.pop("x")
    if r is None:
        raise InputError(f"give {geometry.coordinates[0].symbol}, the position across the layers")
    given["r"] = r

    # Angles in which nothing varies change only the shape of the result.
    idle = []
    if "theta" in geometry.names:
        given["theta"] = theta
    elif geometry.dimension == 1:
        idle.append(polar_angle(math.pi).checked(theta))
    elif np.any(theta):
        keywords = listed([f"{c.name}=" for c in geometry.transverse])
        raise InputError(f"a {geometry.name} has no theta; give {keywords} by keyword")
    else:
        idle.append(np.asarray(theta))
    if geometry.power > 0 and "azimuth" in given and "azimuth" not in geometry.names:
        idle.append(np.asarray(given.pop("azimuth")))

    if unknown := [name for name in given if name not in geometry.names]:
        own = listed([c.symbol if c.name == "r" else c.name for c in geometry.coordinates])
        raise InputError(f"a {geometry.name} has no coordinate {unknown[0]}; give {own}")
    for c in geometry.transverse:
        if c.name not in given and not (radial or on_axis(geometry, c.name, given)):
            raise InputError(f"the field varies along the layers; give {c.name} too")
    across, *along = (c.checked(given.get(c.name, c.low)) for c in geometry.coordinates)
    shape = np.broadcast_shapes(across.shape, *(angle.shape for angle in idle))
    if shape != across.shape:
        across = np.broadcast_to(across, shape)
    return across, *along


def on_axis(geometry: Geometry, name: str, given: Mapping[str, ArrayLike]) -> bool:
    """Tell whether the points lie where all values of the coordinate ``name`` are one place."""
    if name not in ("theta", "azimuth"):
        return False
    if geometry.solid and not np.any(given["r"]):
        return True
    at_pole = "theta" in given and bool(np.isin(given["theta"], [0.0, math.pi]).all())
    return name == "azimuth" and "theta" in geometry.names and at_pole
