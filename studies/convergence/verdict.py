"""From errors on refined meshes to orders and a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from ..describe.elements import Cell, Table

type Verdict = Literal["pass", "fail", "inconclusive"]

LEAST_LEVELS = 3
REFERENCE_MARGIN = 10  # how much more accurate than the finest level the reference has to be
IMBALANCE = 1e-6  # the largest share of the heat flow that may go missing


@dataclass(frozen=True)
class Level:
    """The errors of one result, in K. ``l2`` is the volume-weighted RMS, and ``h1`` is in K/m.

    ``uncertainty`` is the RMS error of the reference, and of anything else that is not the
    discretisation under test.
    """

    h: float
    l2: float
    max: float
    dofs: int | None = None
    h1: float | None = None
    uncertainty: float = 0.0
    imbalance: float | None = None
    steps: int | None = None
    name: str | None = None


@dataclass(frozen=True)
class Criteria:
    """What a correct solver has to show.

    Attributes:
        order: The expected order in L2.
        span: The range of T in the reference, in K.
        magnitude: Its largest absolute value, which sets the rounding error.
        accuracy: The largest final error that is small, as a share of ``span``.
        caveat: Why ``order`` is below that of the elements.
        uneven: The errors fall unevenly, as when a kink lies across the cells. The order is then
            fitted to all levels, not taken from the last two.
    """

    order: float
    span: float
    magnitude: float
    accuracy: float = 1e-3
    caveat: str = ""
    uneven: bool = False

    @property
    def least_order(self) -> float:
        return self.order - 0.15 - 0.05 * self.order

    @property
    def rounding(self) -> float:
        return 1e-10 * self.span + 2e-13 * self.magnitude


def orders(levels: Sequence[Level], norm: str = "l2") -> list[float | None]:
    """Return the order between each level and the one before it."""
    found: list[float | None] = [None]
    for coarse, fine in pairwise(levels):
        a, b = getattr(coarse, norm), getattr(fine, norm)
        usable = a and b and math.isfinite(a + b) and coarse.h != fine.h
        found.append(math.log(a / b) / math.log(coarse.h / fine.h) if usable else None)
    return found


@dataclass(frozen=True)
class Convergence:
    """Levels from coarse to fine, and the judgement on them."""

    levels: Sequence[Level]
    criteria: Criteria
    verdict: Verdict
    reason: str
    observed_order: float | None

    def table(self, name: str = "convergence", size: str = "h (m)") -> Table:
        levels = self.levels
        columns: dict[str, Sequence[Cell]] = {
            "result": [level.name for level in levels],
            size: [level.h for level in levels],
            "unknowns": [level.dofs for level in levels],
            "time steps": [level.steps for level in levels],
        }
        for norm, label, unit in (("l2", "L2", "K"), ("h1", "H1", "K/m"), ("max", "max", "K")):
            columns[f"{label} error ({unit})"] = [getattr(level, norm) for level in levels]
            columns[f"{label} order"] = orders(levels, norm)
        columns["energy imbalance"] = [level.imbalance for level in levels]
        columns = {k: v for k, v in columns.items() if any(x is not None for x in v)}
        formats = {k: "z.2f" if "order" in k else ".2e" for k in columns} | {
            "energy imbalance": ".0e"
        }
        gradient = ", and H1 that of the gradient" * (levels[-1].h1 is not None)
        caption = f"L2 is the RMS error{gradient}. Each order is against the row above."
        return Table(
            name, caption, list(columns), list(zip(*columns.values(), strict=True)), formats
        )


def judge(levels: Sequence[Level], criteria: Criteria) -> Convergence:
    """Return the verdict on ``levels``, which run from coarse to fine."""
    observed = orders(levels)[-1]
    falling = (
        len(levels) > 1
        and levels[-2].l2 > criteria.rounding
        and (observed or 0) >= criteria.least_order
    )
    if levels[-1].l2 <= criteria.rounding and not falling:
        observed = None
    elif criteria.uneven and len(levels) >= LEAST_LEVELS and None not in orders(levels)[1:]:
        logs = np.log([(level.h, level.l2) for level in levels])
        whole, end = (float(np.polyfit(part[:, 0], part[:, 1], 1)[0]) for part in (logs, logs[-3:]))
        observed = whole if end > criteria.order / 2 else end  # the fit must not hide a stall
    return Convergence(tuple(levels), criteria, *_decide(levels, criteria, observed), observed)


def _decide(
    levels: Sequence[Level], criteria: Criteria, observed: float | None
) -> tuple[Verdict, str]:
    for number, level in enumerate(levels):
        name = level.name or f"level {number}"
        if not math.isfinite(level.l2 + level.max):
            return "fail", f"The error of {name} is not finite: it holds NaN or infinite values."
        if level.imbalance is not None and not level.imbalance <= IMBALANCE:
            return (
                "fail",
                f"Energy is not conserved on {name}: {level.imbalance:.1e} of the heat flow "
                "is missing.",
            )
    last = levels[-1]
    error = f"{last.l2:.2g} K" + (
        f" ({last.l2 / criteria.span:.1e} of the span)" if criteria.span else ""
    )
    if len(levels) < LEAST_LEVELS:
        count = f"{len(levels)} level" + "s" * (len(levels) > 1)
        return (
            "inconclusive",
            f"The L2 error is {error}, but {count} cannot show an order; use {LEAST_LEVELS} "
            "or more.",
        )
    if last.l2 <= criteria.rounding and observed is None:
        return "pass", f"The solution is exact: its L2 error of {last.l2:.1e} K is rounding error."
    if last.uncertainty * REFERENCE_MARGIN > last.l2 > criteria.rounding:
        return "inconclusive", (
            f"The finest L2 error, {error}, cannot be measured: the comparison is itself "
            f"uncertain by {last.uncertainty:.2g} K, and has to be {REFERENCE_MARGIN} times "
            "better. Use coarser levels."
        )
    if observed is None or levels[-2].h < 1.1 * last.h:
        if levels[-2].h < 1.1 * last.h:
            return (
                "inconclusive",
                "The last two levels have nearly the same size, so they show no order; "
                "refine by 10 % or more, or state the sizes.",
            )
        return "fail", f"The L2 error grows from zero to {error}."
    expected = f"{criteria.order:g} is expected" + (
        f" ({criteria.caveat})" if criteria.caveat else ""
    )
    before = orders(levels)[-2]
    if observed < 0.5 * min(criteria.order, 1):
        verb = "grows to" if observed < -0.5 else "stalls at"
        return (
            "fail",
            f"The L2 error {verb} {error}: its order is {observed:z.2f}, where {expected}. The "
            "solver converges to another answer, or not at all.",
        )
    if observed < criteria.least_order:
        gains = np.diff([order or 0.0 for order in orders(levels)[1:]])
        nearly = observed > criteria.order - 0.8 and gains[-1] > 0.15
        if before is not None and (nearly or (len(gains) > 1 and gains[-1] > gains[-2] > 0.08)):
            return (
                "inconclusive",
                f"The L2 order has risen from {before:.2f} to {observed:.2f}, where "
                f"{expected}. Add a finer level.",
            )
        return "fail", f"The L2 error falls at order {observed:.2f}, where {expected}."
    if not criteria.uneven and (before is None or before <= 0):
        return (
            "inconclusive",
            f"Only the last refinement lowers the error, at order {observed:.2f}. Add a finer "
            "level.",
        )
    if last.l2 > criteria.accuracy * criteria.span:
        return "inconclusive", (
            f"The order, {observed:.2f}, is as expected, but the finest L2 error is still "
            f"{error}. A fault could hide in that; refine until it is below {criteria.accuracy:g} "
            "of the span."
        )
    return "pass", f"The L2 error falls at order {observed:.2f}, where {expected}, down to {error}."
