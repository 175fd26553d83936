"""Maps over the section of a body, or over its surface."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..problem.arrays import Array
from ..studies.describe.elements import FieldMap, Maps, SurfaceMap
from .section import View, view_of
from .style import TEMPERATURE_COLOURS, label

type Scale = dict[str, Any]  # matplotlib's arguments for a colour scale

# All chosen by eye.
_MAX_DRAWN_SHELLS = 12  # the interfaces of more would hide the field
_MAX_BANDS = 30
_RIPPLE = 2e-3  # an overshoot of this share of the range does not deserve a band of its own
_UNIFORM = 1e-9  # a field that varies by less than this share of itself gets one colour
_ERROR_RANGE = (10, 1e4)  # the least and the largest ratio between the ends of an error's scale

# In inches: the width of a map of the surface, and what its labels and the colour bar add.
_SURFACE_WIDTH = 3.6
_SURFACE_LABELS = (0.7, 0.9)
_COLOUR_BAR = 1.2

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


class _Panel:
    """Draws one ``field`` of ``maps`` on ``axes``, as the ``view`` places it."""

    def __init__(self, axes: Axes, field: FieldMap, maps: Maps, view: View) -> None:
        self._axes = axes
        self._field = field
        self._maps = maps
        self._view = view

    def _lines_along(self, radii: Array, **style: Any) -> None:
        x, y = self._view.positions(radii, self._view.trace)
        self._axes.plot(x.T, y.T, **style)

    def _lines_across(self, along: Array, **style: Any) -> None:
        self._axes.plot(*self._view.positions(self._maps.interfaces[[0, -1]], along), **style)

    def fill(self, scale: Scale) -> Any:
        """Colour the section, and return what a colour bar needs."""
        field, view = self._field, self._view
        if self._maps.kind == "temperature":
            values = field.values.clip(scale["levels"][0], scale["levels"][-1])
            return self._axes.contourf(*view.positions(field.r, field.along), values, **scale)
        # Wide cells are cut into slivers, so that they follow their arcs.
        edges = np.union1d(field.along, view.trace)
        column = np.searchsorted(field.along[1:-1], (edges[1:] + edges[:-1]) / 2)
        values = field.values[:, column]
        if self._maps.kind != "error":
            values = values % 2  # layers alternate
        positions = view.positions(field.r, edges)
        return self._axes.pcolormesh(*positions, values, rasterized=True, **scale)

    def outline(self) -> None:
        """Draw the mesh or the interfaces, and the surface of the body."""
        maps = self._maps
        if maps.kind == "mesh":
            self._lines_along(self._field.r, color="0.25", linewidth=0.4)
            self._lines_across(self._field.along, color="0.25", linewidth=0.4)
        elif len(maps.interfaces) - 1 <= _MAX_DRAWN_SHELLS:
            colour = "0.3" if maps.kind == "layers" else "white"
            self._lines_along(maps.interfaces[1:-1], color=colour, linewidth=0.4, alpha=0.6)
        self._lines_along(maps.interfaces[[0, -1]], color="0.2", linewidth=0.6)
        if not self._view.along.periodic:
            self._lines_across(self._view.trace[[0, -1]], color="0.2", linewidth=0.6)


def _draw_section(axes: Axes, field: FieldMap, maps: Maps, scale: Scale) -> Any:
    """Draw a panel, and return what a colour bar needs."""
    view = view_of(field.geometry)
    panel = _Panel(axes, field, maps, view)
    fill = panel.fill(scale)
    panel.outline()
    view.annotate(axes)
    if field.horizontal:
        axes.set_xlabel(field.horizontal)
    return fill


def _draw_surface(axes: Axes, surface: SurfaceMap, maps: Maps, scale: Scale) -> Any:
    """Draw a panel with the angles as its axes, and return what a colour bar needs."""
    azimuth, theta = np.degrees(surface.azimuth), np.degrees(surface.theta)
    fill: Any
    if maps.kind == "temperature":
        values = surface.values.clip(scale["levels"][0], scale["levels"][-1])
        fill = axes.contourf(azimuth, theta, values, **scale)
    else:
        fill = axes.pcolormesh(azimuth, theta, surface.values, rasterized=True, **scale)
    axes.set(aspect="equal", xlabel="azimuth (°)", ylabel="θ (°)")
    axes.set(xticks=np.arange(0, 361, 90), yticks=np.arange(0, theta[-1] + 1, 45))
    axes.set(xlim=(0, 360), ylim=(theta[-1], 0))  # the pole is at the top
    return fill


def _figure_size(panel: FieldMap | SurfaceMap, rows: int, columns: int) -> tuple[float, float]:
    """Return the width and the height in inches of a figure with so many panels like this one."""
    if isinstance(panel, FieldMap):
        return view_of(panel.geometry).figure_size(rows, columns)
    width = _SURFACE_WIDTH if columns > 1 else 1.5 * _SURFACE_WIDTH
    height = width * float(panel.theta[-1] / panel.azimuth[-1])
    return (
        columns * (width + _SURFACE_LABELS[0]) + _COLOUR_BAR,
        rows * (height + _SURFACE_LABELS[1]),
    )


def draw_maps(maps: Maps) -> Figure:
    """Return the figure, with one colour bar for all its panels."""
    columns = min(maps.columns, len(maps.panels))
    rows = math.ceil(len(maps.panels) / columns)
    width, height = np.max([_figure_size(own, rows, columns) for own in maps.panels], axis=0)
    figure = Figure(figsize=(width, height), layout="compressed")
    grid = list(figure.subplots(rows, columns, squeeze=False).flat)
    scale = _colour_scale(maps)
    fills = []
    notes = []
    for axes, panel in zip(grid, maps.panels, strict=False):
        if isinstance(panel, SurfaceMap):
            fills.append(_draw_surface(axes, panel, maps, scale))
        else:
            fills.append(_draw_section(axes, panel, maps, scale))
            notes += view_of(panel.geometry).notes
        axes.set_title(label(panel.title), fontsize=10)
    for unused in grid[len(maps.panels) :]:
        unused.set_visible(False)

    if notes:
        figure.supxlabel("\n".join(dict.fromkeys(notes)), fontsize=9, color="0.35")
    if maps.kind in _COLOUR_BAR_LABELS:
        bar_label = _COLOUR_BAR_LABELS[maps.kind]
        figure.colorbar(fills[0], ax=grid, label=bar_label, aspect=14 * rows, pad=0.03)
    return figure
