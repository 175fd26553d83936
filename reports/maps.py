"""Maps over the section of a body."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..problem.arrays import Array
from ..studies.describe.elements import FieldMap, Maps
from .section import View, view_of
from .style import TEMPERATURE_COLOURS, label

type Scale = dict[str, Any]  # matplotlib's arguments for a colour scale

# All chosen by eye.
_MAX_DRAWN_SHELLS = 12  # the interfaces of more would hide the field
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


def draw_maps(maps: Maps) -> Figure:
    """Return the figure, with one colour bar for all its panels."""
    columns = min(maps.columns, len(maps.panels))
    rows = math.ceil(len(maps.panels) / columns)
    view = view_of(maps.panels[0].geometry)
    figure = Figure(figsize=view.figure_size(rows, columns), layout="compressed")
    grid = list(figure.subplots(rows, columns, squeeze=False).flat)
    scale = _colour_scale(maps)
    fills = []
    for axes, field in zip(grid, maps.panels, strict=False):
        panel = _Panel(axes, field, maps, view)
        fills.append(panel.fill(scale))
        panel.outline()
        axes.set_title(label(field.title), fontsize=10)
        view.annotate(axes)
    for unused in grid[len(maps.panels) :]:
        unused.set_visible(False)

    if view.notes:
        figure.supxlabel("\n".join(view.notes), fontsize=9, color="0.35")
    if maps.kind in _COLOUR_BAR_LABELS:
        bar_label = _COLOUR_BAR_LABELS[maps.kind]
        figure.colorbar(fills[0], ax=grid, label=bar_label, aspect=14 * rows, pad=0.03)
    return figure
