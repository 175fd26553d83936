"""A fin, or an array of like fins, in the one-dimensional model."""

import math
from dataclasses import dataclass, field

import numpy as np

from .arrays import Array, ArrayLike
from .errors import InputError, bad_value
from .geometry import Geometry
from .geometry.line import Line, WideLine
from .input.validators import choice, number, positive, settle, whole

# shape: the sizes that it needs, and its tips with the default first
_SHAPES = {
    "straight": (("thickness",), ("insulated", "convective", "held", "infinite", "corrected")),
    "pin": (("diameter",), ("insulated", "convective", "held", "infinite", "corrected")),
    "uniform": (
        ("area", "perimeter"),
        ("insulated", "convective", "held", "infinite", "corrected"),
    ),
    "annular": (("thickness", "inner_radius"), ("insulated", "convective", "corrected")),
    "triangular": (("thickness",), ("insulated",)),
    "conical": (("diameter",), ("insulated",)),
}
_SIZES = {
    **dict.fromkeys(["thickness", "width", "diameter", "perimeter", "inner_radius"], "m"),
    "area": "m**2",
}
_POSITIVE = _SIZES | {"length": "m", "k": "W/(m*K)", "h": "W/(m**2*K)", "base_area": "m**2"}


@dataclass(frozen=True, kw_only=True)
class Fin:
    """A fin of conductivity ``k`` that loses heat by ``h`` to ``ambient``. Units are SI.

    ``length`` runs from the base to the tip; for an annular fin it is the outer radius less
    ``inner_radius``. Without a ``width``, a straight or triangular fin is very wide and its heat
    rate is per metre of width. ``count`` fins on a surface of ``base_area`` make an array.
    """

    shape: str
    length: float
    k: float
    h: float
    base_temperature: float
    ambient: float
    thickness: float | None = None
    width: float | None = None
    diameter: float | None = None
    area: float | None = None
    perimeter: float | None = None
    inner_radius: float | None = None
    tip: str = "insulated"
    tip_temperature: float | None = None
    count: int = 1
    base_area: float | None = None
    title: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        settle(self, "shape", choice("shape", self.shape, tuple(_SHAPES)))
        needed, tips = _SHAPES[self.shape]
        settle(self, "tip", choice("tip", self.tip, tips))
        settle(self, "count", whole("count", self.count, 1, 10**9))
        temperatures = dict.fromkeys(["base_temperature", "ambient", "tip_temperature"], "K")
        for units, read in ((_POSITIVE, positive), (temperatures, number)):
            for key, unit in units.items():
                if (value := getattr(self, key)) is not None:
                    settle(self, key, read(key, value, unit))
        allowed = (*needed, "width") if self.shape in ("straight", "triangular") else needed
        for key in _SIZES:
            if key in needed and getattr(self, key) is None:
                raise InputError(f"the {self.shape} fin needs {key}; add it")
            if key not in allowed and getattr(self, key) is not None:
                mend = f"the {self.shape} fin takes only {' and '.join(allowed)}; remove it"
                raise bad_value(key, getattr(self, key), mend)
        if (self.tip == "held") != (self.tip_temperature is not None):
            raise InputError('tip = "held" and tip_temperature go together; give both or neither')
        if self.count > 1 and self.base_area is None:
            raise bad_value("count", self.count, "add base_area, the surface under the array")
        if self.base_area is not None and self.base_area < self.count * self.section(0.0):
            mend = f"is less than the {self.count * self.section(0.0):g} m2 that the fins cover"
            raise bad_value("base_area", self.base_area, mend)
        if not isinstance(self.title, str):
            raise bad_value("title", self.title, "give text in quotes")

    @property
    def geometry(self) -> Geometry:
        """A line from the base, at r = 0, to `reach`, weighted by the cross-section."""
        if self.shape in ("straight", "triangular") and self.width is None:
            return WideLine(0.0, self.reach, self.section)
        return Line(0.0, self.reach, self.section)

    @property
    def rate_unit(self) -> str:
        """The unit of a heat rate: W, or W/m of a very wide fin."""
        return self.geometry.rate_unit

    def _outline(self, x: ArrayLike) -> tuple[Array, Array]:
        x = np.asarray(x, dtype=float)
        taper = 1 - x / self.length if self.shape in ("triangular", "conical") else np.ones_like(x)
        thickness, diameter, width = self.thickness or 0, self.diameter or 0, self.width or 1
        if self.shape == "uniform":
            return (self.area or 0) * taper, (self.perimeter or 0) * taper
        if self.shape == "annular":
            around = 2 * math.pi * ((self.inner_radius or 0) + x)
            return around * thickness, 2 * around
        if self.diameter:
            return math.pi / 4 * (diameter * taper) ** 2, math.pi * diameter * taper
        edges = 2 * thickness if self.shape == "straight" and self.width else 0
        return width * thickness * taper, np.full_like(x, 2 * width + edges)

    def section(self, x: ArrayLike) -> Array:
        """Return the area of the cross-section at the distance ``x`` from the base."""
        return self._outline(x)[0]

    def girth(self, x: ArrayLike) -> Array:
        """Return the wetted area per length at ``x``. A tapered fin is taken to be slender."""
        return self._outline(x)[1]

    @property
    def reach(self) -> float:
        """The length that is solved: L + A/P for the corrected tip, and L otherwise."""
        extra = (
            self.section(self.length) / self.girth(self.length) if self.tip == "corrected" else 0
        )
        return self.length + float(extra)

    def place(self, x: ArrayLike) -> Array:
        """Check that distances from the base lie on the fin."""
        x = np.asarray(x, dtype=float)
        end = math.inf if self.tip == "infinite" else self.reach
        outside = ~((x >= 0) & (x <= end * (1 + 1e-12)))
        if outside.any():
            mend = f"lies off the fin, which runs from 0 at the base to {self.length:g} m"
            raise bad_value("x", float(x[outside][0]), mend)
        return np.asarray(np.minimum(x, end))
