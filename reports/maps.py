"""Maps over the meridian section of a body, with its axis horizontal."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..problem.arrays import Array
from ..studies.describe.elements import FieldMap, Maps
from .style import TEMPERATURE_COLOURS, label

type Scale = dict[str, Any]  # matplotlib's arguments for a colour scale

# All chosen by eye.
_THINNEST = 0.14  # share of the radius below which a shell is drawn thicker than it is
_MAX_DRAWN_SHELLS = 12  # the interfaces of more would hide the field
_ARC_POINTS = 181
_MAX_BANDS = 30
_RIPPLE = 2e-3  # an overshoot of this share of the range does not deserve a band of its own
_UNIFORM = 1e-9  # a field that varies by less than this share of itself gets one colour
_ERROR_RANGE = (10, 1e4)  # the least and the largest ratio between the ends of an error's scale

_COLOUR_BAR_LABELS = {"temperature": "T (K)", "error": "error (K)"}


def _limits(maps: Maps) -> tuple[float, float]:
    if maps.limits:
        return maps.limits
    values = np.concatenate([panel.values.ravel() for panel in maps.panels])
    values = values[np.isfinite(values)]
    if not len(values):
        return 0.0, 1.0
    return float(values.min()), float(values.max())


def _colour_scale(maps: Maps) -> Scale:
    low, high = _limits(maps)
    if maps.kind == "temperature":
        if high - low <= _UNIFORM * abs(high):
            low, high = low - 1.05, high + 1.05  # in K, and so that it lies on no band's edge
        ripple = _RIPPLE * (high - low)
        bands = MaxNLocator(_MAX_BANDS, steps=[1, 2, 2.5, 5, 10])
        levels = bands.tick_values(low + ripple, high - ripple)
        return {"cmap": TEMPERATURE_COLOURS, "levels": levels}
    if maps.kind == "error":
        high = high or 1e-16
        least, largest = _ERROR_RANGE
        low = min(max(low, high / largest), high / least)
        return {"cmap": "viridis", "norm": LogNorm(low, high, clip=True)}
    return {"cmap": "Blues", "vmin": -0.4, "vmax": 3.5}  # two pale shades, for 0 and 1


def _stretch(maps: Maps) -> int:
    """Return how many times thicker than it is a thin shell is drawn."""
    share = float(np.ptp(maps.interfaces) / maps.interfaces[-1])
    if share >= _THINNEST:
        return 1
    return max(2, round(1.3 * _THINNEST / share))


class _Panel:
    """Draws one ``field`` of ``maps`` on ``axes``."""

    def __init__(self, axes: Axes, field: FieldMap, maps: Maps) -> None:
        self._axes = axes
        self._field = field
        self._maps = maps
        self._arc = np.linspace(field.theta[0], field.theta[-1], _ARC_POINTS)

    def _positions(self, r: Array, theta: Array) -> tuple[Array, Array]:
        """Return where points are drawn, along the axis and away from it, by radius and angle."""
        outer = self._maps.interfaces[-1]
        drawn = outer - _stretch(self._maps) * (outer - r[:, None])
        return drawn * np.cos(theta), drawn * np.sin(theta)

    def _arcs(self, radii: Array, **style: Any) -> None:
        x, y = self._positions(radii, self._arc)
        self._axes.plot(x.T, y.T, **style)

    def _rays(self, radii: Array, angles: Array, **style: Any) -> None:
        self._axes.plot(*self._positions(radii[[0, -1]], angles), **style)

    def fill(self, scale: Scale) -> Any:
        """Colour the section, and return what a colour bar needs."""
        field = self._field
        if self._maps.kind == "temperature":
            values = field.values.clip(scale["levels"][0], scale["levels"][-1])
            return self._axes.contourf(*self._positions(field.r, field.theta), values, **scale)
        # Wide cells are cut into slivers, so that they follow their arcs.
        edges = np.union1d(field.theta, self._arc)
        sector = np.searchsorted(field.theta, (edges[1:] + edges[:-1]) / 2) - 1
        values = field.values[:, sector]
        if self._maps.kind != "error":
            values = values % 2  # layers alternate
        positions = self._positions(field.r, edges)
        return self._axes.pcolormesh(*positions, values, rasterized=True, **scale)

    def outline(self) -> None:
        """Draw the mesh or the interfaces, and the surface of the body."""
        maps = self._maps
        if maps.kind == "mesh":
            self._arcs(self._field.r, color="0.25", linewidth=0.4)
            self._rays(self._field.r, self._field.theta, color="0.25", linewidth=0.4)
        elif len(maps.interfaces) - 1 <= _MAX_DRAWN_SHELLS:
            colour = "0.3" if maps.kind == "layers" else "white"
            self._arcs(maps.interfaces[1:-1], color=colour, linewidth=0.4, alpha=0.6)
        self._arcs(maps.interfaces[[0, -1]], color="0.2", linewidth=0.6)
        self._rays(maps.interfaces, self._arc[[0, -1]], color="0.2", linewidth=0.6)

    def annotate(self) -> None:
        """Add the title, and the one axis that is to scale."""
        axes = self._axes
        axes.set_title(label(self._field.title), fontsize=10)
        axes.set(aspect="equal", xlabel="z (m)", yticks=[], xmargin=0.02, ymargin=0.02)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.spines["left"].set_visible(False)


def _size(maps: Maps, rows: int, columns: int) -> tuple[float, float]:
    """Return the width and the height of the figure, in inches."""
    quarter_circle = maps.panels[0].theta[-1] < 0.75 * math.pi
    if quarter_circle:
        return 3.3 * columns + 1.3, 3.2 * rows
    if columns > 1:
        return 9.4, 2.45 * rows
    return 7.0, 3.5 * rows


def draw_maps(maps: Maps) -> Figure:
    """Return the figure, with one colour bar for all its panels."""
    columns = min(maps.columns, len(maps.panels))
    rows = math.ceil(len(maps.panels) / columns)
    figure = Figure(figsize=_size(maps, rows, columns), layout="compressed")
    grid = list(figure.subplots(rows, columns, squeeze=False).flat)
    scale = _colour_scale(maps)
    fills = []
    for axes, field in zip(grid, maps.panels, strict=False):
        panel = _Panel(axes, field, maps)
        fills.append(panel.fill(scale))
        panel.outline()
        panel.annotate()
    for unused in grid[len(maps.panels) :]:
        unused.set_visible(False)

    stretch = _stretch(maps)
    if stretch > 1:
        note = f"The wall is drawn {stretch} times as thick as it is."
        figure.supxlabel(note, fontsize=9, color="0.35")
    if maps.kind in _COLOUR_BAR_LABELS:
        bar_label = _COLOUR_BAR_LABELS[maps.kind]
        figure.colorbar(fills[0], ax=grid, label=bar_label, aspect=14 * rows, pad=0.03)
    return figure
