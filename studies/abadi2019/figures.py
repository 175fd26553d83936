"""The thesis's figures, from our own solutions."""

from collections.abc import Mapping
from itertools import count

import numpy as np

from ..describe.elements import FieldMap, Figure, Maps, Plot, Section
from ..describe.labels import at
from .data import RUNS
from .figure_list import FIGURES, NUMBERED
from .runs import Sampled


def _name(number: int) -> str:
    return f"fig-4-{number:02d}"


def _caption(number: int, text: str) -> str:
    return f"Figure 4-{number}. {text}"


def _plot(number: int, sampled: Mapping[str, Sampled]) -> Plot:
    """Return a profile or a history, with the curves of all its runs."""
    spec = NUMBERED[number]
    if spec.kind == "history":
        text = "Temperature on the equator"
        if len(spec.places) == 1:
            text += " of the outer face"
        text += " against time"
        x_label = "t (s)"
    else:
        text = "Temperature through the wall"
        if len(spec.places) == 1:
            text += " on the equator"
        x_label = "r (m)"
    if len(spec.runs) == 1:
        text += f" for {RUNS[spec.runs[0]].label}"
    if spec.kind == "profile":
        text += at(spec.t)
    text += ". Lines are the reference, and points the finite elements."
    curves = [curve for run in spec.runs for curve in sampled[run].curves[number]]
    return Plot(_name(number), _caption(number, text), x_label, "T (K)", curves)


def _section_of_vessel(number: int) -> Maps:
    """Return the drawing of the plies."""
    problem = RUNS[NUMBERED[number].runs[0]].problem
    radii = problem.radii
    plies = np.arange(len(radii) - 1.0)[:, None]
    title = "six plies of 1 cm, from r = 0.30 to 0.36 m"
    panel = FieldMap(title, problem.geometry, radii, np.array([0, np.pi]), plies)
    text = (
        "The half section. Turned about the horizontal axis it is a whole sphere; θ = 0 is on the "
        "right."
    )
    return Maps(_name(number), _caption(number, text), [panel], radii, "layers")


def _contour(number: int, sampled: Mapping[str, Sampled]) -> Maps:
    """Return a map, on the scale that it shares with those of the same run and time."""
    spec = NUMBERED[number]
    (run,) = spec.runs
    maps = sampled[run].maps
    sharing = [panel.values for other, panel in maps.items() if NUMBERED[other].t == spec.t]
    limits = float(np.min(sharing)), float(np.max(sharing))
    panel = maps[number]
    text = f"{panel.title[0].upper()}{panel.title[1:]}."
    if spec.t is None:
        text += " Steady."
    radii = RUNS[run].problem.radii
    return Maps(_name(number), _caption(number, text), [panel], radii, limits=limits)


def _figure(number: int, sampled: Mapping[str, Sampled]) -> Figure:
    """Return the figure of that number, whatever its kind."""
    kind = NUMBERED[number].kind
    if kind in ("profile", "history"):
        return _plot(number, sampled)
    if kind == "geometry":
        return _section_of_vessel(number)
    return _contour(number, sampled)


def figure_sections(sampled: Mapping[str, Sampled]) -> list[Section]:
    """Return all the figures in order, given what was ``sampled`` of each run."""
    numbers = count(1)
    return [
        Section(title, [_figure(next(numbers), sampled) for _ in group])
        for title, group in FIGURES.items()
    ]
