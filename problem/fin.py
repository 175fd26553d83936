"""A fin, or an array of like fins, in the one-dimensional model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import Array, ArrayLike
from .errors import InputError, bad_value
from .geometry import Geometry
from .geometry.base import ROUNDING
from .geometry.line import Line, WideLine
from .input.validators import choice, number, positive, settle, settle_given, whole

# Each profile returns the cross-section A (m2) and the wetted perimeter P (m) at the distances x.
# The fin has the sizes that its shape needs, which the type checker cannot know.


def _straight(fin: Any, x: Array) -> tuple[Array, Array]:
    if fin.width is None:  # a metre of a very wide fin, which has no edges
        return np.full_like(x, fin.thickness), np.full_like(x, 2.0)
    perimeter = 2 * fin.width + 2 * fin.thickness
    return np.full_like(x, fin.width * fin.thickness), np.full_like(x, perimeter)


def _pin(fin: Any, x: Array) -> tuple[Array, Array]:
    return _circle(np.full_like(x, fin.diameter))


def _uniform(fin: Any, x: Array) -> tuple[Array, Array]:
    return np.full_like(x, fin.area), np.full_like(x, fin.perimeter)


def _annular(fin: Any, x: Array) -> tuple[Array, Array]:
    circumference = 2 * math.pi * (fin.inner_radius + x)
    return circumference * fin.thickness, 2 * circumference


def _triangular(fin: Any, x: Array) -> tuple[Array, Array]:
    width = fin.width or 1.0
    return width * fin.thickness * (1 - x / fin.length), np.full_like(x, 2 * width)


def _conical(fin: Any, x: Array) -> tuple[Array, Array]:
    return _circle(fin.diameter * (1 - x / fin.length))


def _circle(diameter: Array) -> tuple[Array, Array]:
    return math.pi / 4 * diameter**2, math.pi * diameter


@dataclass(frozen=True)
class _Shape:
    profile: Callable[[Any, Array], tuple[Array, Array]]
    needed: tuple[str, ...]  # sizes
    optional: tuple[str, ...] = ()
    tips: tuple[str, ...] = ("insulated", "convective", "held", "infinite", "corrected")


_SHAPES = {
    "straight": _Shape(_straight, ("thickness",), ("width",)),
    "pin": _Shape(_pin, ("diameter",)),
    "uniform": _Shape(_uniform, ("area", "perimeter")),
    "annular": _Shape(
        _annular, ("thickness", "inner_radius"), tips=("insulated", "convective", "corrected")
    ),
    "triangular": _Shape(_triangular, ("thickness",), ("width",), tips=("insulated",)),
    "conical": _Shape(_conical, ("diameter",), tips=("insulated",)),
}
_SIZES = ("thickness", "width", "diameter", "perimeter", "inner_radius", "area")
_MOST_FINS = 10**9


@dataclass(frozen=True, kw_only=True)
class Fin:
    """A fin that loses heat to a fluid. A number may also be text with a unit: ``"3 mm"``.

    Args:
        shape: "straight", "pin", "uniform", "annular", "triangular" or "conical".
        length: From the base to the tip, in m. For an annular fin, the outer radius less the inner.
        k: The conductivity, in W/(m K).
        h: The film coefficient, in W/(m2 K).
        base_temperature: In K.
        ambient: The temperature of the fluid, in K.
        thickness: Of a straight or an annular fin, or of a triangular one at its base, in m.
        width: Of a straight or a triangular fin, in m. Without it, the fin is very wide and its
            heat rate is per metre of width.
        diameter: Of a pin, or of a cone at its base, in m.
        area: Of a uniform fin's cross-section, in m2.
        perimeter: Of that cross-section, in m.
        inner_radius: Of an annular fin, in m.
        tip: "insulated", "convective", "held", "infinite", or "corrected", which is insulated at
            the length L + A/P. An annular fin's is never held or infinite, and a pointed fin has
            no choice.
        tip_temperature: Of a held tip, in K.
        count: The number of like fins in an array.
        base_area: The surface that carries the array, with the fins' footprints, in m2.
        title: Heads the reports.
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
        settle(self, "tip", choice("tip", self.tip, _SHAPES[self.shape].tips))
        settle(self, "count", whole("count", self.count, 1, _MOST_FINS))
        settle_given(self, positive, *_SIZES, "length", "k", "h", "base_area")
        settle_given(self, number, "base_temperature", "ambient", "tip_temperature")
        self._check_sizes()
        if (self.tip == "held") != (self.tip_temperature is not None):
            raise InputError('tip = "held" and tip_temperature go together; give both or neither')
        self._check_array()
        if not isinstance(self.title, str):
            raise bad_value("title", self.title, "give text in quotes")

    def _check_sizes(self) -> None:
        """Refuse a size that the shape needs and lacks, or has and does not take."""
        shape = _SHAPES[self.shape]
        allowed = shape.needed + shape.optional
        for key in _SIZES:
            size = getattr(self, key)
            if size is None and key in shape.needed:
                raise InputError(f"the {self.shape} fin needs {key}; add it")
            if size is not None and key not in allowed:
                hint = f"the {self.shape} fin takes only {' and '.join(allowed)}; remove it"
                raise bad_value(key, size, hint)

    def _check_array(self) -> None:
        """Refuse an array without a surface that has room for it."""
        if self.count > 1 and self.base_area is None:
            raise bad_value("count", self.count, "add base_area, the surface under the array")
        covered = self.count * self.section(0.0)
        if self.base_area is not None and self.base_area < covered:
            hint = f"is less than the {covered:g} m2 that the fins cover"
            raise bad_value("base_area", self.base_area, hint)

    @property
    def geometry(self) -> Geometry:
        """A line from the base, at r = 0, to `reach`, weighted by the cross-section."""
        if "width" in _SHAPES[self.shape].optional and self.width is None:
            return WideLine(0.0, self.reach, self.section)
        return Line(0.0, self.reach, self.section)

    @property
    def rate_unit(self) -> str:
        """The unit of a heat rate: W, or W/m of a very wide fin."""
        return self.geometry.rate_unit

    def section(self, x: ArrayLike) -> Array:
        """Return the area of the cross-section, in m2, at the distance ``x`` (m) from the base."""
        return _SHAPES[self.shape].profile(self, np.asarray(x, dtype=float))[0]

    def girth(self, x: ArrayLike) -> Array:
        """Return the wetted area per length, in m, at ``x`` (m). A taper counts as slender."""
        return _SHAPES[self.shape].profile(self, np.asarray(x, dtype=float))[1]

    @property
    def reach(self) -> float:
        """The length that is solved, in m: L + A/P for the corrected tip, and L otherwise."""
        if self.tip == "corrected":
            return self.length + float(self.section(self.length) / self.girth(self.length))
        return self.length

    def place(self, x: ArrayLike) -> Array:
        """Return the distances ``x`` (m) from the base, having checked that they lie on the fin."""
        x = np.asarray(x, dtype=float)
        end = math.inf if self.tip == "infinite" else self.reach
        on_fin = (x >= 0) & (x <= end * (1 + ROUNDING))
        if not on_fin.all():
            hint = f"lies off the fin, which runs from 0 at the base to {self.length:g} m"
            raise bad_value("x", float(x[~on_fin][0]), hint)
        return np.asarray(np.minimum(x, end))
