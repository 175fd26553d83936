"""The problem that the printed numbers seem to belong to: a gradient given in place of a flux."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import analytic
from ...problem import Boundary
from ..describe.elements import Cell, Section, Table
from .data import CONVECTING_CASES, FILMS, FLUXES, INNER, OUTER, RUNS, START
from .tables import printed

_INNER_TEMPERATURE = 400  # K, in the cases that convect


class _Comparison(NamedTuple):
    """A quantity in K, as it is printed and as the hypothesis has it."""

    quantity: str
    printed: float
    predicted: float

    @property
    def difference(self) -> float:
        return self.predicted / self.printed - 1


def _rise_per_gradient() -> tuple[float, float]:
    """Return the outer face's rise in K, on the equator and the pole, for a unit q0 and no k(T).

    The condition there is dT/dr = q0 (1 + 0.5 sin(theta)).
    """
    problem = replace(RUNS["1"], layers={"beta": None}).problem
    k = problem.shells[0].k_radial
    solution = analytic.solve(replace(problem, outer=Boundary(flux=f"{k}*(1 + 0.5*sin(theta))")))
    equator, pole = solution.temperature(OUTER, [np.pi / 2, 0]) - START
    return float(equator), float(pole)


def hypothesis() -> tuple[Section, list[list[Cell]]]:
    """Return the section of the report, and the rows of its table."""
    on_equator, on_pole = _rise_per_gradient()
    rises = {case: (printed(case, "max T").numerical or 0) - START for case in FLUXES}
    maxima = [
        _Comparison(f"case {case}: numerical rise of max T", rises[case], q0 * on_equator)
        for case, q0 in FLUXES.items()
    ]
    pole_rise = (printed("1", "outer pole").series or 0) - START
    pole = _Comparison("case 1: rise at the outer pole", pole_rise, FLUXES["1"] * on_pole)

    # With T = A + B ln r and dT/dr = -h at r = b, the drop from a to b is h b ln(b / a).
    drop_per_h = OUTER * math.log(OUTER / INNER)
    drops = []
    for case, h in zip(CONVECTING_CASES, FILMS, strict=True):
        drop = _INNER_TEMPERATURE - (printed(case, "outer equator").series or 0)
        drops.append(_Comparison(f"case {case}: drop across the wall", drop, drop_per_h * h))
    printed_slope = (drops[-1].printed - drops[0].printed) / (FILMS[-1] - FILMS[0])
    slope = _Comparison("cases 7 to 9: drop per unit of h", printed_slope, drop_per_h)

    rows: list[list[Cell]] = [[*row, row.difference] for row in (*maxima, pole, *drops, slope)]
    table = Table(
        "hypothesis",
        "The prescribed-gradient reading against the printed numbers.",
        ["quantity (K)", "printed", "hypothesis", "difference"],
        rows,
        {"printed": ".4g", "hypothesis": ".4g", "difference": "+.1%"},
    )
    ratios = [rises[case] / q0 for case, q0 in FLUXES.items()]
    idea = (
        f"The four numerical maxima rise in proportion to q0, by {min(ratios):.5f} to "
        f"{max(ratios):.5f} K per W/m². No model with k(T) can do that. The numbers may come "
        "from prescribing the gradient where the flux was meant: dT/dr = q0 (1 + 0.5 sin θ) "
        "with no conductivity and no k(T), and dT/dr = -h in cases 7 to 9, there with the ln "
        "r of equation 3-41."
    )
    outcome = (
        f"It explains the maxima to {abs(maxima[0].difference):.1%}, and the slope with h. "
        f"It does not explain the poles, which it misses by {pole.difference:.0%} of their rise, "
        f"nor a constant {drops[0].predicted - drops[0].printed:.2f} K in cases 7 to 9, and "
        "it says nothing of the short printed times. It is a likely cause, not a proven one."
    )
    return Section("A hypothesis", [idea, table, outcome]), rows
