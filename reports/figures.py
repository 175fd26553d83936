"""Plots and maps, drawn with matplotlib."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ..problem.arrays import Array
from ..studies.describe.elements import FieldMap, Maps, Plot, one_line

TEMPERATURE_COLOURS = "plasma"
# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444"]
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.6},
    "points": {"linestyle": "none", "marker": "o", "markersize": 4.5, "markerfacecolor": "white"},
    "both": {"marker": "o", "markersize": 4.5},
    "guide": {"linestyle": "--", "linewidth": 1.0, "alpha": 0.8},
    "printed": {"linestyle": "none", "marker": "x", "markersize": 7, "markeredgewidth": 1.6},
}
_SETTINGS: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "text.usetex": False,
    "svg.hashsalt": "shellheat",
}
_THINNEST = 0.14  # share of the radius below which a shell is drawn thicker than it is


def _label(text: str) -> str:
    """A dollar sign would start matplotlib's mathematics."""
    text = one_line(text)
    return (text if len(text) <= 70 else text[:67] + "...").replace("$", r"\$")


def _plot(plot: Plot) -> Figure:
    figure = Figure(figsize=(7.6, 3.9), layout="constrained")
    axes, handles, labels = figure.subplots(), [], []
    for index, curve in enumerate(plot.curves):
        colour = _COLOURS[(index if curve.group is None else curve.group) % len(_COLOURS)]
        x = np.asarray(curve.x)
        x = np.array([_label(name) for name in x]) if x.dtype.kind == "U" else x
        (line,) = axes.plot(
            x, np.asarray(curve.y, dtype=float), color=colour, **_STYLES[curve.style]
        )
        if curve.label:
            handles.append(line)
            labels.append(" " + _label(curve.label))  # a leading underscore would hide it
    if plot.log_y and any((np.asarray(curve.y, dtype=float) > 0).any() for curve in plot.curves):
        axes.set_yscale("log", nonpositive="mask")
    if plot.log_x:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        if high < 300 * low:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=_label(plot.x_label), ylabel=_label(plot.y_label))
    axes.grid(color="0.9", linewidth=0.8)
    if len(handles) > 1:
        axes.legend(
            handles[:16], labels[:16], loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )
    return figure


def _colour_scale(maps: Maps) -> dict[str, Any]:
    values = np.concatenate([panel.values.ravel() for panel in maps.panels])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    low, high = maps.limits or (low, high)
    if maps.kind == "error":
        high = high or 1e-16
        return {
            "cmap": "viridis",
            "norm": LogNorm(min(max(low, high / 1e4), high / 10), high, clip=True),
        }
    if maps.kind != "temperature":
        return {"cmap": "Blues", "vmin": -0.4, "vmax": 3.5}
    if high - low <= 1e-9 * abs(high):  # a uniform field
        low, high = low - 1.05, high + 1.05
    ripple = 2e-3 * (high - low)  # too slight to deserve a band of its own
    levels = MaxNLocator(30, steps=[1, 2, 2.5, 5, 10]).tick_values(low + ripple, high - ripple)
    return {"cmap": TEMPERATURE_COLOURS, "levels": levels}


def _stretch(maps: Maps) -> int:
    """Return how many times thicker than it is a thin shell is drawn."""
    share = float(np.ptp(maps.interfaces) / maps.interfaces[-1])
    return max(2, round(1.3 * _THINNEST / share)) if share < _THINNEST else 1


def _panel(axes: Axes, panel: FieldMap, maps: Maps, scale: dict[str, Any]) -> Any:
    outer, stretch = maps.interfaces[-1], _stretch(maps)

    def place(r: Array, theta: Array) -> tuple[Array, Array]:
        drawn = outer - stretch * (outer - r[:, None])
        return drawn * np.cos(theta), drawn * np.sin(theta)

    arc = np.linspace(panel.theta[0], panel.theta[-1], 181)
    if maps.kind == "temperature":
        values = panel.values.clip(*scale["levels"][[0, -1]])
        drawn: Any = axes.contourf(*place(panel.r, panel.theta), values, **scale)
    else:
        fine = np.union1d(panel.theta, arc)  # so that wide cells follow their arcs
        values = panel.values[:, np.searchsorted(panel.theta, (fine[1:] + fine[:-1]) / 2) - 1]
        values = values if maps.kind == "error" else values % 2
        drawn = axes.pcolormesh(*place(panel.r, fine), values, rasterized=True, **scale)
    if maps.kind == "mesh":
        axes.plot(*(x.T for x in place(panel.r, arc)), color="0.25", linewidth=0.4)
        axes.plot(*place(panel.r[[0, -1]], panel.theta), color="0.25", linewidth=0.4)
    elif len(maps.interfaces) <= 13:
        colour = "0.3" if maps.kind == "layers" else "white"
        axes.plot(
            *(x.T for x in place(maps.interfaces[1:-1], arc)),
            color=colour,
            linewidth=0.4,
            alpha=0.6,
        )
    ends = maps.interfaces[[0, -1]]
    axes.plot(*(x.T for x in place(ends, arc)), color="0.2", linewidth=0.6)
    axes.plot(*place(ends, arc[[0, -1]]), color="0.2", linewidth=0.6)
    axes.set_title(_label(panel.title), fontsize=10)
    axes.set(aspect="equal", xlabel="z (m)", yticks=[], xmargin=0.02, ymargin=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.spines["left"].set_visible(False)
    return drawn


def _maps(maps: Maps) -> Figure:
    columns = min(maps.columns, len(maps.panels))
    rows = -(-len(maps.panels) // columns)
    half = maps.panels[0].theta[-1] < 2
    height = 3.2 if half else (2.45 if columns > 1 else 3.5)
    width = (3.3 * columns + 1.3) if half else (9.4 if columns > 1 else 7.0)
    figure = Figure(figsize=(width, rows * height), layout="compressed")
    grid, scale = figure.subplots(rows, columns, squeeze=False).ravel(), _colour_scale(maps)
    drawn = [
        _panel(axes, panel, maps, scale) for axes, panel in zip(grid, maps.panels, strict=False)
    ]
    if (stretch := _stretch(maps)) > 1:
        figure.supxlabel(
            f"The wall is drawn {stretch} times as thick as it is.", fontsize=9, color="0.35"
        )
    for spare in grid[len(drawn) :]:
        spare.set_visible(False)
    if maps.kind in ("temperature", "error"):
        label = "T (K)" if maps.kind == "temperature" else "error (K)"
        figure.colorbar(drawn[0], ax=list(grid), label=label, aspect=14 * rows, pad=0.03)
    return figure


def draw(exhibit: Plot | Maps, stem: Path, formats: tuple[str, ...]) -> None:
    """Save a figure in each of ``formats``, whatever style the user's matplotlib has."""
    with mpl.rc_context(mpl.rcParamsDefault | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _plot(exhibit) if isinstance(exhibit, Plot) else _maps(exhibit)
        for suffix in formats:
            figure.savefig(f"{stem}.{suffix}", dpi=120)
