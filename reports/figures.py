"""Saving figures, which are drawn with matplotlib."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl

from ..studies.describe.elements import Maps, Plot
from .maps import draw_maps
from .plots import draw_plot
from .style import SETTINGS

_DOTS_PER_INCH = 120


def draw(element: Plot | Maps, stem: Path, formats: Sequence[str]) -> None:
    """Save a figure in each of ``formats``, whatever style the user's matplotlib has."""
    with mpl.rc_context(mpl.rcParamsDefault | SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw_plot(element) if isinstance(element, Plot) else draw_maps(element)
        for suffix in formats:
            figure.savefig(f"{stem}.{suffix}", dpi=_DOTS_PER_INCH)
