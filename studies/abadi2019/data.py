"""The thesis as data: its runs, its figures, and the numbers that it prints.

S. H. Abadi, Analytical solution of heat transfer in non-homogeneous composite spherical pressure
vessels (in Persian), M.Sc. thesis, Shahrood University of Technology, 2019.
"""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Literal, cast

from ...problem import Boundary, Problem, Transient
from .. import bundled

# What all its cases share: the radii of the vessel in m, and the temperature at the start in K.
INNER, MIDDLE, OUTER = 0.30, 0.33, 0.36
START = 300.0

# Times in s, h in W/(m2 K), fibre angles in degrees, and q0 in W/m2 by case.
TIMES = (42, 84, 126, 168, 210, 252, 420)
LONG_TIMES = (1000, 2000, 5000, 10000)
TIMES_10 = (100, 200, 300, 400, 500, 1000, 2000)
FILMS = (50, 100, 200)
ANGLES = (0, 30, 45, 90)
FLUXES = {"1": 1357, "2": 1500, "3": 1000, "4": 500}


@dataclass(frozen=True)
class Run:
    """A bundled case with some keys changed.

    Attributes:
        label: What the report calls it.
        case: The number of the thesis's case.
        times: The times in s. Without any, the run is steady.
        layers: Keys to change in every layer.
        outer: Keys to change on the outer face.
        terms: The number of Legendre degrees, if the series is cut short.
    """

    label: str
    case: str
    times: tuple[float, ...] = ()
    layers: dict[str, Any] = field(default_factory=dict)
    outer: dict[str, Any] = field(default_factory=dict)
    terms: int | None = None

    @property
    def problem(self) -> Problem:
        problem = cast(Problem, bundled.case(f"thesis-{self.case}"))
        return replace(
            problem,
            layers=[replace(layer, **self.layers) for layer in problem.layers],
            outer=replace(problem.outer or Boundary(), **self.outer),
            transient=Transient(START, self.times) if self.times else None,
        )


def _film(h: float) -> dict[str, Any]:
    return {"h": h, "ambient": START}


# The thesis's "N terms" is read as degrees 0 to N: it prints one value, 459.91 K, both for 2 terms
# in Table 4-2 and for 3 in Table 4-9, as symmetric data must give, and another for 1 term.
RUNS = {
    **{n: Run(f"case {n}", n) for n in ("1", "2", "3", "4", "7", "8", "9", "10")},
    **{f"1, {n} terms": Run(f"case 1, degrees to {n}", "1", terms=n + 1) for n in (1, 2, 4, 6)},
    **{
        f"angle {psi}, {k22}": Run(
            f"ψ = {psi}°, k22 = {k22:g}", "1", layers={"fibre_angle": psi, "k22": k22}, terms=4
        )
        for k22, psi in product((0.4, 4), ANGLES)
    },
    **{
        f"film {h}, {FLUXES[case]}": Run(f"h = {h}, q0 = {FLUXES[case]}", case, outer=_film(h))
        for case, h in product("13", FILMS)
    },
    **{f"film {h} in time": Run(f"h = {h}", "1", (42, 420), outer=_film(h)) for h in FILMS},
    "1 in time": Run("case 1", "1", TIMES),
    "2 in time": Run("case 2", "2", (42, 420)),
    "5 in time": Run("case 5", "5", (42, 420, 840)),
    "6 in time": Run("case 6", "6", (42, 420)),
    **{f"{n} in time": Run(f"case {n}", n, LONG_TIMES) for n in "789"},
    "10 in time": Run("case 10", "10", TIMES_10),
}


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
    return [_contour(run, t), FigureSpec("fem contour", (run,), t)]


def _history(case: str, end: float = 420) -> FigureSpec:
    return FigureSpec("history", (f"{case} in time",), end, (INNER, MIDDLE, OUTER))


# In order, from figure 4-1, under the headings of the report.
FIGURES: dict[str, list[FigureSpec]] = {
    "Steady cases 1 to 4": [
        FigureSpec("geometry", ("1",)),
        *_pair("1"),
        *(
            figure
            for run in ("1, 1 terms", "1, 2 terms")
            for figure in (_contour(run), FigureSpec("profile", (run,), None, (0, 45, 90)))
        ),
        *(figure for run in "234" for figure in _pair(run)),
    ],
    "Case 1 in time": [
        _contour("1 in time", 0),
        *(figure for t in TIMES for figure in _pair("1 in time", t)),
        *(FigureSpec("profile", ("1 in time",), t, (90,)) for t in (42, 210, 420)),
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
    "Fibre angle": [FigureSpec("profile", tuple(f"angle {psi}, 4" for psi in ANGLES), None, (90,))],
    "Flux with convection": [
        *(_contour(f"film {h}, 1357") for h in FILMS),
        FigureSpec("history", tuple(f"film {h} in time" for h in FILMS), 420, (OUTER,)),
    ],
    "Cases 7 to 9": [
        *(_contour(run) for run in "789"),
        _contour("7 in time", 0),
        *(_contour(f"{case} in time", t) for case, t in product("789", LONG_TIMES)),
        FigureSpec("history", tuple(f"{case} in time" for case in "789"), 10000, (OUTER,)),
    ],
    "Case 10": [_contour("10"), *(_contour("10 in time", t) for t in TIMES_10)],
}
NUMBERED = dict(enumerate((figure for group in FIGURES.values() for figure in group), 1))

type Quantity = Literal[
    "max T",
    "outer pole",
    "outer equator",
    "95 % at r = 0.36",
    "95 % at r = 0.33",
    "largest flux",
    "flux at the inner pole",
]
# The quantities that are the time to 95 % of the steady rise, with the radius of each.
RISE_RADII = {"95 % at r = 0.36": OUTER, "95 % at r = 0.33": MIDDLE}
_FLUX_QUANTITIES = ("largest flux", "flux at the inner pole")


@dataclass(frozen=True)
class Printed:
    """A quantity as the thesis prints it, from its ``series`` and its ``numerical`` solution."""

    run: str
    quantity: Quantity
    series: float | None
    t: float | None = None
    numerical: float | None = None

    @property
    def unit(self) -> str:
        if self.quantity in RISE_RADII:
            return "s"
        if self.quantity in _FLUX_QUANTITIES:
            return "W/m²"
        return "K"


def _in_time(
    run: str, quantity: Quantity, times: tuple[int, ...], *values: float | None
) -> list[Printed]:
    return [Printed(run, quantity, value, t) for t, value in zip(times, values, strict=True)]


# The name of each table's file, its caption, and its rows.
TABLES: dict[str, tuple[str, list[Printed]]] = {
    "case-1": (
        "Case 1, steady.",
        [Printed("1", "max T", 442.68, numerical=443.01), Printed("1", "outer pole", 392.44)],
    ),
    "table-4-2": (
        "Table 4-2: the number of terms. The finite elements are given the same truncated flux.",
        [
            Printed(f"1, {n} terms", "max T", T)
            for n, T in ((1, 460.65), (2, 459.91), (4, 457.09), (6, 442.68))
        ],
    ),
    "table-4-3": ("Table 4-3: q0 = 1500.", [Printed("2", "max T", 459.29, numerical=458.08)]),
    "table-4-4": (
        "Table 4-4: q0 = 1000 and 500. Which column is the series is inferred.",
        [
            Printed("3", "max T", 403.46, numerical=405.39),
            Printed("4", "max T", 352.12, numerical=352.69),
        ],
    ),
    "in-time": (
        "Cases 1, 5 and 6 in time.",
        [
            Printed("1 in time", "max T", 365.06, 42, 364.15),
            *_in_time(
                "1 in time", "max T", TIMES[1:], 400.43, None, 430.25, 435.98, 439.11, 442.53
            ),
            *_in_time(
                "1 in time",
                "outer pole",
                TIMES,
                343.03,
                None,
                378.34,
                384.94,
                388.48,
                390.38,
                392.38,
            ),
            Printed("5 in time", "max T", 337.50, 42),
            Printed("6 in time", "max T", 400.43, 42),
        ],
    ),
    "time-to-95": (
        "The time to 95 % of the steady rise, on the equator.",
        [
            row
            for case, outer, middle in (
                ("1", 204.96, 316.68),
                ("2", 225.96, 330.54),
                ("5", 409.92, 633.36),
                ("6", 104.16, 192.78),
            )
            for row in (
                Printed(f"{case} in time", "95 % at r = 0.36", outer),
                Printed(f"{case} in time", "95 % at r = 0.33", middle),
            )
        ],
    ),
    "table-4-9": (
        "Table 4-9: the fibre angle, with degrees to 3. Its inputs show k22 = 4, perhaps for "
        "0.4; both are run.",
        [
            Printed(f"angle {psi}, {k22}", "outer equator", T)
            for k22 in (0.4, 4)
            for psi, T in zip(ANGLES, (454.34, 457.21, 458.71, 459.91), strict=True)
        ],
    ),
    "section-4-6": (
        "Section 4-6: flux with convection. Its text has q0 = 1357 and its captions 1000; "
        "both are run.",
        [
            Printed(f"film {h}, {q0}", "max T", T)
            for q0 in (1357, 1000)
            for h, T in zip(FILMS, (439.18, 435.71, 428.8), strict=True)
        ],
    ),
    "cases-7-to-9": (
        "Cases 7 to 9: the outer face.",
        [
            Printed("7", "outer equator", 397.50),
            Printed("8", "outer equator", 394.21),
            Printed("9", "outer equator", 387.66),
            *_in_time("7 in time", "outer equator", LONG_TIMES, 363.08, 385.39, 397.03, 397.49),
            *_in_time("8 in time", "outer equator", LONG_TIMES, 362.15, 383.33, 393.87, 394.28),
            *_in_time("9 in time", "outer equator", LONG_TIMES, 379.03, 386.91, 387.66, 387.66),
        ],
    ),
    "case-10": (
        "Case 10. The flux grows without bound, as a logarithm, at the kink in the inner "
        "temperature, so a largest flux depends on the mesh or the number of terms. The flux at "
        "the pole is finite.",
        [
            Printed("10", "largest flux", 75387),
            *_in_time("10 in time", "largest flux", (100, 200), 694066, 434920),
            Printed("10", "flux at the inner pole", None),
            *_in_time("10 in time", "flux at the inner pole", (100, 200), None, None),
        ],
    ),
}
PRINTED = [row for _, rows in TABLES.values() for row in rows]


def printed(run: str, quantity: str) -> Printed:
    """Return the first row of `PRINTED` that has this ``quantity`` of this ``run``."""
    return next(row for row in PRINTED if (row.run, row.quantity) == (run, quantity))
