"""A point or a line at which the field is not smooth."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Singularity:
    """Near this point or line the field varies as (distance from it) ** ``exponent``.

    An exponent of 0 is a jump in T. Any other whole number comes with a logarithm: at 1, the flux
    is infinite.

    Attributes:
        r: Where it lies across the layers, in m.
        along: Where it lies in the second coordinate, in m or radians. None at the centre of a
            sphere, and on the axis of a long cylinder or a sector.
        exponent: See above.
        dimension: Of the space round it: 3 at a point on the axis of a body, and 2 elsewhere.
        azimuth: Where it lies in the third coordinate, if it has a place in that.
        line: In a body with three coordinates, the index of the one along which it runs. Its place
            in that coordinate is then just one of its points.
    """

    r: float
    along: float | None
    exponent: float
    dimension: int
    azimuth: float | None = None
    line: int | None = None

    @classmethod
    def on_line(cls, point: Sequence[float], line: int | None, exponent: float) -> "Singularity":
        """Return one that passes through ``point``, at right angles to two of the coordinates."""
        azimuth = None if line is None else point[2]
        return cls(point[0], point[1], exponent, 2, azimuth, line)

    @property
    def theta(self) -> float | None:
        """`along`, by its name in a sphere."""
        return self.along

    @property
    def is_axis(self) -> bool:
        """Whether it is the axis of a sphere with three coordinates."""
        return self.line == 0 and self.azimuth is None

    def position(self, axis: int) -> float | None:
        """Return its place in a coordinate, or None if it is met at every value of that."""
        if axis == self.line:
            return None
        return (self.r, self.along, self.azimuth)[axis]
