"""What all figures share: colours, settings, and the treatment of text."""

from typing import Any

from ..studies.describe.elements import one_line

TEMPERATURE_COLOURS = "plasma"
# Okabe and Ito's colours, which stay apart under colour blindness.
CURVE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
SETTINGS: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "text.usetex": False,
    "svg.hashsalt": "shellheat",
}
_LONGEST_LABEL = 70  # characters


def label(text: str) -> str:
    """Return ``text`` short enough for a figure. A dollar sign would start mathematics."""
    text = one_line(text)
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 3] + "..."
    return text.replace("$", r"\$")
