"""Writes docs/gallery.md from the bundled cases, and draws the pictures that it lacks.

Run it with ``./run python docs/tools/gallery.py``. To draw a picture again, delete it first.
"""

import warnings
from itertools import takewhile
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from shellheat import analytic, studies
from shellheat.problem import AccuracyWarning, Fin, Problem
from shellheat.problem.arrays import Array
from shellheat.studies import bundled

DOCS = Path(__file__).parent.parent
PICTURES = DOCS / "images" / "gallery"
TOLERANCE = 0.02  # K, which no picture can show
THINNEST = 0.35  # a round shell is drawn at least this thick, as a share of its outer radius
SECTIONS = {
    "sphere": "Spheres and hemispheres",
    "hemisphere": "Spheres and hemispheres",
    "cylinder": "Cylinders",
    "wall": "Walls and plates",
    "fin": "Fins",
    "thesis": "The cases of the thesis",
}
INTRODUCTION = """\
# Gallery

<!-- Written by docs/tools/gallery.py from the comments in the case files. -->

These cases come with shellheat. Every command takes one by its name, and `./run cases NAME` prints
its file, to copy and change.

Each picture is the reference solution, in the case's own unit of temperature. Thin bodies are drawn
thicker than they are, and a map of a transient shows its last time. The small cases that score a
solver are listed with [the suite](suite.md#the-rungs), and the sweeps with
[studies](studies.md#bundled-studies).
"""


def _section(name: str) -> str:
    case = studies.case(name)
    if name.startswith("thesis"):
        return SECTIONS["thesis"]
    if isinstance(case, Fin):
        return SECTIONS["fin"]
    return SECTIONS[case.shape]


def _description(path: Path) -> str:
    """Return the comment at the head of a case file, as one line."""
    lines = path.read_text(encoding="utf-8").splitlines()
    comment = " ".join(line[1:] for line in takewhile(lambda line: line.startswith("#"), lines))
    return " ".join(comment.split()).replace("|", r"\|").replace("*", r"\*")


def page() -> str:
    """Return the text of the gallery."""
    rows: dict[str, list[str]] = {section: [] for section in SECTIONS.values()}
    for name, path in bundled.files(bundled.CASES).items():
        picture = f"![The field of {name}](images/gallery/{name}.png)"
        rows[_section(name)].append(f"| {picture} | **`{name}`** {_description(path)} |\n")
    tables = [
        f"## {section}\n\n| field | case |\n|---|---|\n{''.join(own)}"
        for section, own in rows.items()
    ]
    return "\n".join([INTRODUCTION, *tables])


def _in_the_plane(problem: Problem, r: Array, s: Array) -> tuple[Array, Array]:
    """Return where the points of a round body lie in its picture."""
    inner, outer = problem.ends
    hole = min(inner / outer, 1 - THINNEST)
    radius = hole + (1 - hole) * (r - inner) / (outer - inner)
    if problem.geometry.names[1] == "theta":
        return radius * np.sin(s), radius * np.cos(s)
    return radius * np.cos(s), radius * np.sin(s)


def _across(problem: Problem) -> str:
    """Return the label of the coordinate across the layers."""
    if problem.shape == "wall":
        return "x (m)"
    return "r (m)"


def _draw_profiles(axes: Any, problem: Problem, reference: analytic.Reference) -> None:
    r = np.linspace(*problem.ends, 400)
    if problem.transient is None:
        axes.plot(r, reference.temperature(r))
    else:
        for t in problem.times[-5:]:
            axes.plot(r, reference.temperature(r, t=t), label=f"{t:g} s")
        axes.legend(frameon=False, fontsize=7)
    axes.set(xlabel=_across(problem), ylabel="T")


def _draw_map(axes: Any, problem: Problem, reference: analytic.Reference) -> None:
    """Draw the section of a body with two coordinates, or the outer face of one with three."""
    t = max(problem.times, default=None)
    grids = {own.name: np.linspace(own.low, own.high, 61) for own in problem.geometry.transverse}
    if len(grids) == 2:
        theta, azimuth = np.meshgrid(grids["theta"], grids["azimuth"], indexing="ij")
        T = reference.temperature(problem.ends[1], theta, azimuth=azimuth, t=t)
        x, y = np.degrees(azimuth), np.degrees(theta)
        axes.set(xlabel="azimuth (°)", ylabel="θ (°), on the outer face", ylim=(y.max(), 0))
    else:
        ((name, along),) = grids.items()
        x, y = np.meshgrid(np.linspace(*problem.ends, 61), along, indexing="ij")
        T = reference.temperature(x, t=t, **{name: y})
        if name in ("theta", "azimuth"):
            x, y = _in_the_plane(problem, x, y)
            axes.set_aspect("equal")
            axes.set_axis_off()
        else:
            axes.set(xlabel=_across(problem), ylabel=f"{name} (m)")
    bar = axes.figure.colorbar(axes.contourf(x, y, T, levels=16, cmap="plasma"), label="T")
    bar.ax.locator_params(nbins=5)
    if t is not None:
        axes.set_title(f"{t:g} s", fontsize=8)


def draw(name: str) -> Figure:
    """Return the picture of a bundled case."""
    figure = Figure(figsize=(3.0, 2.0), dpi=100, layout="constrained")
    axes = figure.subplots()
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", scilimits=(-2, 4))  # or the labels of a thin body overlap
    case = studies.case(name)
    if isinstance(case, Fin):
        x = np.linspace(0, case.length, 200)
        axes.plot(x, analytic.solve(case).temperature(x))
        axes.set(xlabel="x (m)", ylabel="T")
    elif case.radial:
        _draw_profiles(axes, case, analytic.solve(case, tol=TOLERANCE))
    else:
        _draw_map(axes, case, analytic.solve(case, tol=TOLERANCE))
    return figure


def main() -> None:
    matplotlib.rcParams["font.size"] = 8
    warnings.simplefilter("ignore", AccuracyWarning)  # of single points, beside a kink
    PICTURES.mkdir(parents=True, exist_ok=True)
    names = bundled.files(bundled.CASES)
    for path in PICTURES.glob("*.png"):
        if path.stem not in names:
            path.unlink()
    for name in names:
        if not (path := PICTURES / f"{name}.png").exists():
            print(f"Drawing {name}", flush=True)
            draw(name).savefig(path)
    (DOCS / "gallery.md").write_text(page(), encoding="utf-8")


if __name__ == "__main__":
    main()
