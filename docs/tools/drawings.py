"""Draws each body with its coordinates, faces and fibre angle, for docs/bodies.md and docs/fins.md.

Run it with ``./run python docs/tools/drawings.py``. Lengths are in arbitrary units, and angles in
degrees from the picture's +x axis. A word in typewriter letters is a key of the case file.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Polygon, Rectangle, Wedge

type Axes = Any
type Point = Any  # a pair of numbers, or an array of two

IMAGES = Path(__file__).parent.parent / "images" / "bodies"
LAYER_COLOURS = ("#d5dde3", "#f1e6d0")
INNER = "#0072B2"
OUTER = "#D55E00"
SIDE = "#007a59"
FIBRE = "#8e3a80"
INK = "#222222"
FAINT = "#888888"
RADII = (0.6, 0.78, 1.0)  # of the inner face, the interface and the outer face
FIBRE_ANGLE = 35.0


# Strokes


def _polar(radius: float, angle: Any) -> Any:
    return radius * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])


def _text(axes: Axes, at: Point, text: str, colour: str = INK, **style: Any) -> None:
    axes.text(*at, text, color=colour, **{"ha": "center", "va": "center", "size": 11, **style})


def _key(axes: Axes, at: Point, text: str, colour: str = INK, **style: Any) -> None:
    _text(axes, at, text, colour, family="monospace", size=10, **style)


def _line(axes: Axes, start: Point, end: Point, colour: str = FAINT, **style: Any) -> None:
    axes.plot(*np.transpose([start, end]), color=colour, **{"lw": 0.8, **style})


def _arrow(axes: Axes, start: Point, end: Point, colour: str = INK, heads: str = "-|>") -> None:
    style = {"arrowstyle": heads, "color": colour, "lw": 1.1, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style, annotation_clip=False)


def _curved_arrow(axes: Axes, points: Any, colour: str = INK) -> None:
    """Draw an arrow along ``points``, which have the axes (x or y, point)."""
    axes.plot(*points, color=colour, lw=1.1)
    _arrow(axes, points[:, -4], points[:, -1], colour)


def _angle(axes: Axes, radius: float, start: float, end: float, colour: str = INK) -> None:
    _curved_arrow(axes, _polar(radius, np.linspace(start, end, 30)), colour)


def _size(axes: Axes, start: Point, end: Point, key: str, at: Point, **style: Any) -> None:
    _arrow(axes, start, end, FAINT, "<|-|>")
    _key(axes, at, key, **style)


def _face(axes: Axes, start: Point, end: Point, colour: str) -> None:
    _line(axes, start, end, colour, lw=2.5)


def _frame(axes: Axes, x: tuple[float, float], y: tuple[float, float], title: str) -> None:
    axes.set(xlim=x, ylim=y, aspect="equal")
    axes.set_title(title, size=11, color=INK)
    axes.set_axis_off()


# Parts that the bodies share


def _round_layers(axes: Axes, start: float, end: float) -> None:
    for (inner, outer), colour in zip(pairwise(RADII), LAYER_COLOURS, strict=True):
        axes.add_patch(Wedge((0, 0), outer, start, end, width=outer - inner, fc=colour, ec=FAINT))
    angles = np.linspace(start, end, 200)
    axes.plot(*_polar(RADII[0], angles), color=INNER, lw=2.5)
    axes.plot(*_polar(RADII[-1], angles), color=OUTER, lw=2.5)


def _number_round_layers(axes: Axes, angle: float) -> None:
    for number, radii in enumerate(pairwise(RADII), 1):
        _text(axes, _polar(sum(radii) / 2, angle), str(number), FAINT)


def _flat_layers(axes: Axes, edges: Sequence[float], height: float) -> None:
    for index, (left, right) in enumerate(pairwise(edges)):
        colour = LAYER_COLOURS[index]
        axes.add_patch(Rectangle((left, 0), right - left, height, fc=colour, ec="none"))
        _text(axes, ((left + right) / 2, 0.75 * height), str(index + 1), FAINT)
    for x, colour in ((edges[0], INNER), (edges[-1], OUTER)):
        _face(axes, (x, 0), (x, height), colour)
    _line(axes, (edges[1], 0), (edges[1], height))


def _point(axes: Axes, angle: float) -> None:
    """Mark a point of a round body, with its radius."""
    _arrow(axes, (0, 0), _polar(0.88, angle))
    axes.plot(*_polar(0.9, angle), "o", color=INK, ms=4)


def _ply(axes: Axes, hoop: str, along: str) -> None:
    """Draw a wound ply as seen from outside. The arguments name its two directions."""
    patch = Rectangle((-1, -1), 2, 2, fc=LAYER_COLOURS[1], ec=FAINT)
    axes.add_patch(patch)
    for angle, alpha in ((FIBRE_ANGLE, 0.5), (-FIBRE_ANGLE, 0.15)):
        for offset in np.arange(-4, 5) * 0.36:
            middle, half = _polar(offset, angle + 90), _polar(2, angle)
            _line(axes, middle - half, middle + half, FIBRE, alpha=alpha)
            axes.lines[-1].set_clip_path(patch)
    _arrow(axes, (0, 0), (1.3, 0))
    _arrow(axes, (0, 0), (0, 1.3))
    _line(axes, (0, 0), _polar(1.2, FIBRE_ANGLE), FIBRE, lw=2.5)
    _angle(axes, 0.7, 0, FIBRE_ANGLE, FIBRE)
    _text(axes, _polar(0.86, FIBRE_ANGLE / 2), "ψ", FIBRE, size=13)
    _text(axes, (1.35, 0), hoop, ha="left", size=10)
    _text(axes, (0, 1.45), along, size=10)
    _key(axes, (0, -1.25), "ψ = fibre_angle", FIBRE)
    _frame(axes, (-1.2, 2.4), (-1.6, 1.8), "A wound ply, seen from outside")


def _meridian_section(axes: Axes, lowest: float) -> None:
    """Draw a sphere or a hemisphere, from the pole down to the angle ``lowest``."""
    _round_layers(axes, lowest, 180 - lowest)
    _number_round_layers(axes, 125)
    _arrow(axes, (0, 0), (0, 1.22), FAINT)
    _text(axes, (0, 1.3), "z  (θ = 0)")
    _point(axes, 38)
    _text(axes, _polar(0.45, 25), "r")
    _angle(axes, 0.3, 90, 38)
    _text(axes, _polar(0.4, 64), "θ")
    _key(axes, _polar(1.25, 140), "[outer]", OUTER)
    _key(axes, (-0.27, 0.27), "[inner]", INNER)


# The bodies


def sphere(axes: Axes, ply: Axes) -> None:
    _meridian_section(axes, -90)
    _size(axes, (0, 0), (-RADII[0], 0), "inner_radius", (-0.2, -0.1))
    _line(axes, (0, -0.2), (0, -1.12), ls="-.")
    _text(axes, (0, -1.2), "θ = 180°")
    _frame(axes, (-1.35, 1.35), (-1.3, 1.4), "Sphere, cut through its axis")
    _ply(ply, "parallel\n(hoop)", "meridian (θ)")


def hemisphere(axes: Axes, ply: Axes) -> None:
    _meridian_section(axes, 0)
    for sign in (-1, 1):
        _face(axes, (sign * RADII[0], 0), (sign * RADII[-1], 0), SIDE)
    _key(axes, (0.8, -0.1), "[base]", SIDE)
    _text(axes, (0.8, -0.25), "θ = 90°")
    _size(axes, (0, 0), (-RADII[0], 0), "inner_radius", (-0.25, -0.1))
    _frame(axes, (-1.25, 1.25), (-0.45, 1.4), "Hemisphere, cut through its axis")
    _ply(ply, "parallel\n(hoop)", "meridian (θ)")


def _cross_section(axes: Axes) -> None:
    _round_layers(axes, 0, 360)
    _number_round_layers(axes, 110)
    _point(axes, 55)
    _text(axes, _polar(0.45, 68), "r")
    _key(axes, _polar(1.25, 140), "[outer]", OUTER)
    _key(axes, (0, -0.45), "[inner]", INNER)
    _size(axes, (0, 0), (-RADII[0], 0), "inner_radius", (-0.2, -0.1))


def cylinder(axes: Axes, ply: Axes) -> None:
    _cross_section(axes)
    _frame(axes, (-1.35, 1.35), (-1.15, 1.2), "Long cylinder, cut across its axis")
    _ply(ply, "hoop", "axis")


def cylinder_all_round(axes: Axes, ply: Axes) -> None:
    _cross_section(axes)
    _arrow(axes, (0, 0), (1.3, 0), FAINT)
    _arrow(axes, (0, 0), (0, 1.25), FAINT)
    _text(axes, (1.38, 0), "x")
    _text(axes, (0, 1.33), "y")
    _line(axes, _polar(0.9, 55), _polar(1.2, 55))
    _angle(axes, 1.13, 0, 55)
    _key(axes, _polar(1.2, 30), "azimuth", ha="left")
    _frame(axes, (-1.35, 1.55), (-1.15, 1.45), "Long cylinder that varies all round")
    _ply(ply, "hoop\n(azimuth)", "axis")


def sector(axes: Axes, ply: Axes) -> None:
    end = 120
    _round_layers(axes, 0, end)
    _number_round_layers(axes, 75)
    for angle in (0, end):
        _line(axes, (0, 0), _polar(1.25, angle))
        _face(axes, _polar(RADII[0], angle), _polar(RADII[-1], angle), SIDE)
    _key(axes, (0.8, -0.09), "[start]", SIDE)
    _key(axes, _polar(0.82, end + 12), "[end]", SIDE)
    _key(axes, (0, 0.48), "[inner]", INNER)
    _key(axes, (0, 1.08), "[outer]", OUTER)
    _point(axes, 42)
    _text(axes, _polar(0.4, 53), "r")
    _angle(axes, 0.2, 0, 42)
    _key(axes, (0.22, 0.08), "azimuth", ha="left")
    _angle(axes, 1.2, 0, end, FAINT)
    _key(axes, _polar(1.24, 45), "sector", ha="left")
    _text(axes, (1.32, 0), "x")
    _frame(axes, (-0.85, 1.4), (-0.25, 1.3), "Sector of a long cylinder")
    _ply(ply, "hoop\n(azimuth)", "axis")


def _slab(axes: Axes) -> None:
    _flat_layers(axes, (0, 0.4, 1.0), 1.4)
    _key(axes, (-0.05, 0.7), "[inner]", INNER, ha="right")
    _key(axes, (1.05, 0.7), "[outer]", OUTER, ha="left")
    _size(axes, (0.4, 0.3), (1.0, 0.3), "thickness", (0.7, 0.4))


def wall(axes: Axes, ply: Axes) -> None:
    _slab(axes)
    _line(axes, (0, 0), (0, -0.2))
    _arrow(axes, (0, -0.15), (1.3, -0.15))
    _text(axes, (0, -0.28), "0")
    _text(axes, (1.35, -0.15), "x, or r", ha="left")
    _frame(axes, (-0.6, 1.8), (-0.4, 1.6), "Wall, without end along its faces")
    _ply(ply, "along\nthe face", "along the face")


def _ends(axes: Axes, left: float, right: float, height: float) -> None:
    """Draw the bottom and the top of a body that has a height."""
    for y in (0, height):
        _face(axes, (left, y), (right, y), SIDE)
    _key(axes, ((left + right) / 2, -0.1), "[bottom]", SIDE)
    _key(axes, ((left + right) / 2, height + 0.1), "[top]", SIDE)
    x = right + 0.55
    _size(axes, (x, 0), (x, height), "height", (x + 0.09, height / 2), rotation=90)


def plate(axes: Axes, ply: Axes) -> None:
    _slab(axes)
    _ends(axes, 0, 1.0, 1.4)
    _arrow(axes, (1.0, 0), (1.3, 0))
    _arrow(axes, (0, 1.4), (0, 1.65))
    _text(axes, (1.37, 0), "x")
    _text(axes, (0, 1.74), "y")
    _text(axes, (-0.08, -0.08), "0")
    _frame(axes, (-0.6, 1.8), (-0.3, 1.85), "Plate, without end out of the page")
    _ply(ply, "out of the\nx-y plane", "y")


def finite_cylinder(axes: Axes, ply: Axes) -> None:
    height = 1.4
    _flat_layers(axes, RADII, height)
    _ends(axes, RADII[0], RADII[-1], height)
    axes.add_patch(Rectangle((-1, 0), 1 - RADII[0], height, fc="#f2f2f2", ec="#cccccc"))
    _key(axes, (RADII[0] - 0.04, 0.9), "[inner]", INNER, ha="right")
    _key(axes, (1.04, 0.7), "[outer]", OUTER, ha="left")
    _arrow(axes, (0, 0), (0, 1.65))
    _arrow(axes, (0, 0), (1.3, 0))
    _text(axes, (0, 1.74), "z")
    _text(axes, (1.37, 0), "r")
    _text(axes, (-0.08, -0.08), "0")
    _size(axes, (0, 0.3), (-RADII[0], 0.3), "inner_\nradius", (-0.3, 0.47))
    _frame(axes, (-1.05, 1.75), (-0.3, 1.85), "Finite cylinder, cut through its axis")
    _ply(ply, "hoop", "axis (z)")


def _on_globe(theta: Any, azimuth: Any, radius: float = 1.0) -> Any:
    """Return where points of a sphere appear, seen from 20° above the azimuth 25°."""
    theta, turned = np.broadcast_arrays(np.radians(theta), np.radians(azimuth - 25))
    towards_viewer = np.sin(theta) * np.cos(turned)
    up = np.cos(theta) * np.cos(np.radians(20)) - towards_viewer * np.sin(np.radians(20))
    return radius * np.array([np.sin(theta) * np.sin(turned), up])


def sphere_with_azimuth(axes: Axes, ply: Axes) -> None:
    theta, azimuth = 55, 58
    axes.add_patch(Ellipse((0, 0), 2, 2, fc=LAYER_COLOURS[1], ec=OUTER, lw=2.5))
    axes.plot(*_on_globe(90, np.linspace(-65, 115)), color=FAINT, lw=0.8)
    axes.plot(*_on_globe(theta, np.linspace(-78, 128)), color=FAINT, lw=0.8)
    axes.plot(*_on_globe(np.linspace(0, 150), azimuth), color=FAINT, lw=0.8)
    for name, direction, length in (("x", (90, 0), 2.9), ("y", (90, 90), 1.4), ("z", (0, 0), 1.35)):
        _line(axes, (0, 0), _on_globe(*direction), ls="--")
        _arrow(axes, _on_globe(*direction), _on_globe(*direction, length), FAINT)
        _text(axes, _on_globe(*direction, length + 0.1) + np.array([0, -0.03]), name)
    point = _on_globe(theta, azimuth)
    _line(axes, (0, 0), point, INK, ls="--")
    axes.plot(*point, "o", color=INK, ms=4, zorder=5)
    _text(axes, point / 2 + (-0.04, 0.08), "r")
    _curved_arrow(axes, _on_globe(np.linspace(0, theta, 30), azimuth))
    _text(axes, _on_globe(28, azimuth + 12), "θ")
    _curved_arrow(axes, _on_globe(90, np.linspace(0, azimuth, 30)))
    _key(axes, (0.03, -0.45), "azimuth")
    _line(axes, point - _polar(0.2, 52), point + _polar(0.36, 52), FIBRE, lw=2.5)
    _text(axes, point + _polar(0.25, 32), "ψ", FIBRE)
    _text(axes, (-0.45, 0.4), "parallel", FAINT, size=9)
    _text(axes, (0.22, -0.7), "meridian", FAINT, size=9)
    _key(axes, _polar(1.25, 140), "[outer]", OUTER)
    _frame(axes, (-1.4, 1.45), (-1.15, 1.45), "Sphere that varies with the azimuth")
    _ply(ply, "parallel\n(azimuth)", "meridian (θ)")


def tilted_fibres(axes: Axes, ply: Axes) -> None:
    _round_layers(axes, -20, 90)
    for angle in range(-10, 90, 10):
        middle, half = _polar(0.89, angle), _polar(0.1, angle - FIBRE_ANGLE)
        _line(axes, middle - half, middle + half, FIBRE, alpha=0.6)
    point = _polar(0.89, 40)
    _arrow(axes, (0, 0), _polar(1.5, 40))
    _text(axes, _polar(1.57, 40), "r")
    _line(axes, point, point + _polar(0.6, 40 - FIBRE_ANGLE), FIBRE, lw=2.5)
    arc = point[:, None] + _polar(0.4, np.linspace(40, 40 - FIBRE_ANGLE, 30))
    _curved_arrow(axes, arc, FIBRE)
    _text(axes, point + _polar(0.49, 22), "ψ", FIBRE, size=13)
    _arrow(axes, (0, 0), (0, 1.15), FAINT)
    _text(axes, (0, 1.22), "z")
    _frame(axes, (-0.2, 1.5), (-0.4, 1.3), "A tilted ply, cut through the axis")
    _ply(ply, "parallel\n(hoop)", "meridian (θ)")


def _fin(axes: Axes, shape: str, size: str, tip: float) -> None:
    """Draw a fin from the side. ``tip`` is its height there, as a share of that at the base."""
    half = 0.13
    outline = [(0, -half), (1, -half * tip), (1, half * tip), (0, half)]
    axes.add_patch(Rectangle((-0.15, -0.35), 0.15, 0.7, fc=LAYER_COLOURS[0], ec=FAINT))
    axes.add_patch(Polygon(outline, fc=LAYER_COLOURS[1], ec=OUTER, lw=1.5))
    _face(axes, (0, -half), (0, half), INNER)
    _size(axes, (0, -0.25), (1, -0.25), "length", (0.5, -0.35))
    _size(axes, (0.08, -half), (0.08, half), size, (0.05, 0.22), ha="left")
    _arrow(axes, (0.2, 0), (0.5, 0))
    _text(axes, (0.57, 0), "x")
    _frame(axes, (-0.65, 1.45), (-0.6, 0.5), shape)


def fins() -> Figure:
    figure = Figure(figsize=(8.4, 3.7), layout="constrained")
    straight, pin, uniform, annular, triangular, conical = figure.subplots(2, 3).flat
    _fin(straight, "straight", "thickness", 1)
    _fin(pin, "pin", "diameter", 1)
    _fin(uniform, "uniform", "area, perimeter", 1)
    _fin(annular, "annular", "thickness", 1)
    _fin(triangular, "triangular", "thickness", 0)
    _fin(conical, "conical", "diameter", 0)

    _text(straight, (-0.19, 0), "base", INNER, ha="right", size=10)
    _key(straight, (1.04, 0), "tip", ha="left")
    _key(straight, (0.75, 0.4), "h, ambient", OUTER)
    _line(annular, (-0.55, -0.45), (-0.55, 0.4), ls="-.")
    _size(annular, (-0.55, -0.42), (0, -0.42), "inner_radius", (-0.2, -0.54))
    # The section of each, beside its tip.
    section: dict[str, Any] = {"fc": LAYER_COLOURS[1], "ec": FAINT}
    for axes in (pin, conical):
        axes.add_patch(Ellipse((1.27, 0), 0.26, 0.26, **section))
    any_shape = [(1.14, -0.13), (1.42, -0.13), (1.36, 0.04), (1.22, 0.13)]
    uniform.add_patch(Polygon(any_shape, **section))
    for axes in (straight, triangular):
        _text(axes, (0.5, -0.52), "its width is out of the page", FAINT, size=9)
    return figure


BODIES: tuple[Callable[[Axes, Axes], None], ...] = (
    sphere,
    hemisphere,
    sphere_with_azimuth,
    cylinder,
    cylinder_all_round,
    finite_cylinder,
    sector,
    wall,
    plate,
    tilted_fibres,
)


def main() -> None:
    IMAGES.mkdir(parents=True, exist_ok=True)
    for body in BODIES:
        figure = Figure(figsize=(7.6, 3.9), layout="constrained")
        body(*figure.subplots(1, 2, width_ratios=(3, 2)))
        figure.savefig(IMAGES / f"{body.__name__.replace('_', '-')}.png", dpi=100)
    fins().savefig(IMAGES / "fins.png", dpi=100)


if __name__ == "__main__":
    main()
