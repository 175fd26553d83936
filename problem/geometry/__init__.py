"""The shapes of bodies: coordinates, sides, volume elements, and the map to Cartesian space.

`base` says what a shape has to define. Of `problem`, this package imports only `arrays`, `errors`
and `smoothness.piecewise`.
"""

from .base import Coordinate, Geometry, Place, Side
from .cylinder import Cylinder
from .sphere import Hemisphere, Sphere
from .wall import Wall

__all__ = ["SHAPES", "Coordinate", "Geometry", "Place", "Side"]

SHAPES: dict[str, type[Geometry]] = {
    shape.name: shape for shape in (Sphere, Hemisphere, Cylinder, Wall)
}
