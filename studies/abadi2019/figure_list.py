"""What each figure of the thesis shows, and of which of the `RUNS`."""

from dataclasses import dataclass
from itertools import product
from typing import Literal

from .data import ANGLES, CONVECTING_CASES, FILMS, INNER, LONG_TIMES, MIDDLE, OUTER, TIMES, TIMES_10


@dataclass(frozen=True)
class FigureSpec:
    """A figure of some ``runs``, at the time ``t`` in s.

    A profile is T(r) at the angles ``places``, in degrees. A history is T(t) on the equator at the
    radii ``places``, in m, up to ``t``.
    """

    kind: Literal["geometry", "contour", "fem contour", "profile", "history"]
    runs: tuple[str, ...]
    t: float | None = None
    places: tuple[float, ...] = ()


def _contour(run: str, t: float | None = None) -> FigureSpec:
    return FigureSpec("contour", (run,), t)


def _pair(run: str, t: float | None = None) -> list[FigureSpec]:
    """Return the maps of the reference and of the finite elements."""
    return [_contour(run, t), FigureSpec("fem contour", (run,), t)]


def _profile(*runs: str, t: float | None = None, angles: tuple[float, ...] = (90,)) -> FigureSpec:
    return FigureSpec("profile", runs, t, angles)


def _history(case: str, end: float = 420) -> FigureSpec:
    """Return T(t) on both faces and in the middle of the wall, until the time ``end``."""
    return FigureSpec("history", (f"{case} in time",), end, (INNER, MIDDLE, OUTER))


# In order, from figure 4-1, under the headings of the report.
FIGURES: dict[str, list[FigureSpec]] = {
    "Steady cases 1 to 4": [
        FigureSpec("geometry", ("1",)),
        *_pair("1"),
        _contour("1, 1 terms"),
        _profile("1, 1 terms", angles=(0, 45, 90)),
        _contour("1, 2 terms"),
        _profile("1, 2 terms", angles=(0, 45, 90)),
        *_pair("2"),
        *_pair("3"),
        *_pair("4"),
    ],
    "Case 1 in time": [
        _contour("1 in time", 0),
        *(figure for t in TIMES for figure in _pair("1 in time", t)),
        *(_profile("1 in time", t=t) for t in (42, 210, 420)),
        _history("1"),
    ],
    "Flux, density and specific heat": [
        _history("2"),
        _contour("5 in time", 42),
        _history("5"),
        _history("5", 840),
        _contour("6 in time", 42),
        _history("6"),
    ],
    "Fibre angle": [_profile(*(f"angle {psi}, 4" for psi in ANGLES))],
    "Flux with convection": [
        *(_contour(f"film {h}, 1357") for h in FILMS),
        FigureSpec("history", tuple(f"film {h} in time" for h in FILMS), 420, (OUTER,)),
    ],
    "Cases 7 to 9": [
        *(_contour(run) for run in CONVECTING_CASES),
        _contour("7 in time", 0),
        *(_contour(f"{case} in time", t) for case, t in product(CONVECTING_CASES, LONG_TIMES)),
        FigureSpec(
            "history", tuple(f"{case} in time" for case in CONVECTING_CASES), 10000, (OUTER,)
        ),
    ],
    "Case 10": [_contour("10"), *(_contour("10 in time", t) for t in TIMES_10)],
}
NUMBERED = dict(enumerate((figure for group in FIGURES.values() for figure in group), 1))
