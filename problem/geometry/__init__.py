"""The shapes of bodies: coordinates, sides, volume elements, and the map to Cartesian space.

`base` says what a shape has to define. To add one, write its file and list it in `SHAPES` or
`VARIANTS`. Of `problem`, this package imports only `arrays`, `errors` and `smoothness.piecewise`.
"""

from collections.abc import Callable

from .base import Coordinate, Geometry, Place, Side
from .cylinder import Cylinder
from .finite_cylinder import FiniteCylinder
from .plate import Plate
from .round_cylinder import RoundCylinder
from .round_sphere import RoundHemisphere, RoundSphere
from .sector import Sector
from .sphere import Hemisphere, Sphere
from .wall import Wall

__all__ = ["SHAPES", "VARIANTS", "Coordinate", "Geometry", "Place", "Side"]

SHAPES: dict[str, type[Geometry]] = {
    shape.name: shape for shape in (Sphere, Hemisphere, Cylinder, Wall)
}

# What a shape becomes with a further key of [geometry], whose value its class takes after the two
# radii; or once its data use a further coordinate.
VARIANTS: dict[tuple[str, str], Callable[..., Geometry]] = {
    ("wall", "height"): Plate,
    ("cylinder", "height"): FiniteCylinder,
    ("cylinder", "sector"): Sector,
    ("cylinder", "azimuth"): RoundCylinder,
    ("sphere", "azimuth"): RoundSphere,
    ("hemisphere", "azimuth"): RoundHemisphere,
}
