"""Where the points of a body's section go in a picture.

A section is drawn to scale, unless it is too thin to show its field. Then one direction is
magnified by a whole number, and a note under the picture says so. All constants are chosen by eye.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ..problem.arrays import Array
from ..problem.geometry import Geometry

_THINNEST = 0.14  # share of its radius or its arc below which a shell is drawn thicker than it is
_NARROWEST = 0.35  # the least ratio of a sector's arc to its thickness, or of height to width
_TALLEST = 1.8  # the largest ratio of a panel's height to its width
_WIDEST_BORE = 1.2  # in thicknesses of the wall: an axis that lies further off is drawn nearer
_SHORTENED_BORE = 0.5
_ARC_POINTS = 181

# In inches: the room for a panel, and what its labels and the colour bar add.
_PANEL = (3.7, 3.3)
_NARROWEST_PANEL = 1.9  # so that its title fits
_LABELS = (0.9, 0.8)
_COLOUR_BAR = 1.2


class View(ABC):
    """The drawing of one body with two coordinates.

    Attributes:
        geometry: The body.
        notes: What is not to scale, in sentences.
        trace: Values of the second coordinate, close enough to draw a line of constant r.
    """

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.notes: list[str] = []
        self.across, self.along = geometry.coordinates
        self.thickness = geometry.outer - geometry.inner
        count = _ARC_POINTS if self.along.angular else 2
        self.trace = np.linspace(self.along.low, self.along.high, count)

    @abstractmethod
    def positions(self, r: Array, along: Array) -> tuple[Array, Array]:
        """Return how far right and up the nodes of a grid are drawn, by ``r`` and ``along``."""

    @abstractmethod
    def annotate(self, axes: Axes) -> None:
        """Set the proportions of a panel, and label its axes."""

    @abstractmethod
    def figure_size(self, rows: int, columns: int) -> tuple[float, float]:
        """Return the width and the height of a figure with so many panels, in inches."""


def _fitted_size(aspect: float, rows: int, columns: int) -> tuple[float, float]:
    """Return `View.figure_size` for panels whose height is ``aspect`` times their width."""
    room = _PANEL[0] if columns > 1 else 1.4 * _PANEL[0]
    height = min(_PANEL[1], room * aspect)
    width = max(height / aspect, _NARROWEST_PANEL)
    return columns * (width + _LABELS[0]) + _COLOUR_BAR, rows * (height + _LABELS[1])


class Fan(View):
    """Arcs round a centre, with the angle 0 on the right. The outer face keeps its radius."""

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        arc = geometry.outer * self.along.high
        self._thickening = 1
        self._widening = 1
        share = self.thickness / min(geometry.outer, arc)
        if share < _THINNEST:
            self._thickening = max(2, round(1.3 * _THINNEST / share))
            self.notes.append(f"The wall is drawn {self._thickening} times as thick as it is.")
        elif arc < _NARROWEST * self.thickness:
            self._widening = math.ceil(_NARROWEST * self.thickness / arc)
            self.notes.append(f"The angle is drawn {self._widening} times as wide as it is.")

    def positions(self, r: Array, along: Array) -> tuple[Array, Array]:
        outer = self.geometry.outer
        radius = outer - self._thickening * (outer - r[:, None])
        angle = self._widening * along
        return radius * np.cos(angle), radius * np.sin(angle)

    def annotate(self, axes: Axes) -> None:
        """Only the horizontal axis gets a scale."""
        name = "z" if self.geometry.revolved else "x"
        axes.use_sticky_edges = self.geometry.revolved  # only a body's own axis touches the scale
        axes.set(aspect="equal", xlabel=f"{name} (m)", yticks=[], xmargin=0.02, ymargin=0.02)
        axes.xaxis.set_major_locator(MaxNLocator(5 if self.geometry.revolved else 4))
        axes.spines["left"].set_visible(False)
        x, y = self._outline
        spare = np.ptp(y) / _TALLEST - np.ptp(x)
        if spare > 0:  # a short piece of a thin wall leaves no room for a scale or a title
            axes.set_xlim(x.min() - spare / 2, x.max() + spare / 2)
            axes.set_xticks([self.geometry.outer])

    @property
    def _outline(self) -> tuple[Array, Array]:
        return self.positions(np.array([self.across.low, self.across.high]), self.trace)

    def figure_size(self, rows: int, columns: int) -> tuple[float, float]:
        if not self.geometry.revolved:
            x, y = self._outline
            return _fitted_size(float(np.ptp(y) / np.ptp(x)), rows, columns)
        quarter_circle = self.along.high < 0.75 * math.pi
        if quarter_circle:
            return 3.3 * columns + 1.3, 3.2 * rows
        if columns > 1:
            return 9.4, 2.45 * rows
        return 7.0, 3.5 * rows


class Rectangle(View):
    """The layers stand side by side. Both axes read true, whatever is magnified."""

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        self._left = geometry.inner  # where the picture starts; at the axis, if there is one
        if geometry.revolved:
            self._left = 0.0
            if geometry.inner > _WIDEST_BORE * self.thickness:
                self._left = geometry.inner - _SHORTENED_BORE * self.thickness
                self.notes.append("The axis is drawn nearer than it is.")

        self._true_aspect = self.along.high / (geometry.outer - self._left)
        self._upward_scale = 1.0  # against the scale across the layers
        if self._true_aspect > _TALLEST:
            times = math.ceil(self._true_aspect / _TALLEST)
            self._upward_scale = 1 / times
            self.notes.append(f"The body is drawn {times} times as wide as it is.")
        elif self._true_aspect < _NARROWEST:
            times = math.ceil(_NARROWEST / self._true_aspect)
            self._upward_scale = times
            self.notes.append(f"The body is drawn {times} times as high as it is.")

    @property
    def _aspect(self) -> float:
        return self._true_aspect * self._upward_scale

    def positions(self, r: Array, along: Array) -> tuple[Array, Array]:
        right, up = np.meshgrid(r, along, indexing="ij")
        return right, up

    def annotate(self, axes: Axes) -> None:
        inner = self.across.low
        outer = self.across.high
        height = self.along.high
        axes.set_aspect(self._upward_scale)
        axes.set(xlabel=f"{self.across.symbol} (m)", ylabel=f"{self.along.symbol} (m)")
        count = 2 if self._aspect > 1 else 3  # the faces, and the middle if there is room
        axes.set_xticks(np.linspace(inner, outer, count))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.6g}"))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        margin = 0.04 * (outer - self._left)
        axes.set(xlim=(self._left - margin, outer + margin), ylim=(-0.03 * height, 1.03 * height))
        axes.spines["bottom"].set_bounds(inner, outer)
        axes.spines["left"].set_bounds(0, height)
        if self.geometry.revolved:
            axes.axvline(self._left, color="0.1", linewidth=1.1, linestyle="-.")

    def figure_size(self, rows: int, columns: int) -> tuple[float, float]:
        return _fitted_size(self._aspect, rows, columns)


def view_of(geometry: Geometry) -> View:
    """Return the drawing that suits a body with two coordinates."""
    if geometry.coordinates[1].angular:
        return Fan(geometry)
    return Rectangle(geometry)
