"""Curves on a pair of axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..studies.describe.elements import Curve, Plot
from .style import CURVE_COLOURS, label

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.6},
    "points": {"linestyle": "none", "marker": "o", "markersize": 4.5, "markerfacecolor": "white"},
    "both": {"marker": "o", "markersize": 4.5},
    "guide": {"linestyle": "--", "linewidth": 1.0, "alpha": 0.8},
    "printed": {"linestyle": "none", "marker": "x", "markersize": 7, "markeredgewidth": 1.6},
}
_SIZE = (7.6, 3.9)  # inches
_MAX_LEGEND_ENTRIES = 16  # as many as fit that height
_SHORT_LOG_AXIS = 300  # below this ratio of its ends, the powers of ten are too few as ticks


def _draw_curve(axes: Axes, curve: Curve, index: int) -> Line2D:
    group = index if curve.group is None else curve.group
    colour = CURVE_COLOURS[group % len(CURVE_COLOURS)]
    x = np.asarray(curve.x)
    if x.dtype.kind == "U":  # the names of categories
        x = np.array([label(name) for name in x])
    (line,) = axes.plot(x, np.asarray(curve.y, dtype=float), color=colour, **_STYLES[curve.style])
    return line


def _make_x_logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high < _SHORT_LOG_AXIS * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def draw_plot(plot: Plot) -> Figure:
    """Return the figure, with a legend beside it if more than one curve has a label."""
    figure = Figure(figsize=_SIZE, layout="constrained")
    axes = figure.subplots()
    lines: list[Line2D] = []
    labels = []
    for index, curve in enumerate(plot.curves):
        line = _draw_curve(axes, curve, index)
        if curve.label and len(lines) < _MAX_LEGEND_ENTRIES:
            lines.append(line)
            labels.append(" " + label(curve.label))  # a leading underscore would hide it

    any_positive = any((np.asarray(curve.y, dtype=float) > 0).any() for curve in plot.curves)
    if plot.log_y and any_positive:
        axes.set_yscale("log", nonpositive="mask")
    if plot.log_x:
        _make_x_logarithmic(axes)
    axes.set(xlabel=label(plot.x_label), ylabel=label(plot.y_label))
    axes.grid(color="0.9", linewidth=0.8)
    if len(lines) > 1:
        axes.legend(lines, labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure
