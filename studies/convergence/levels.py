"""The data of a convergence study: the errors of each level, the criteria, and the outcome."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from ..describe.elements import Cell, Table
from .projection import Projection

type Verdict = Literal["pass", "fail", "inconclusive"]

LEAST_LEVELS = 3  # two orders are needed to see whether they have settled
REFERENCE_MARGIN = 10  # how much more accurate than the finest level the reference has to be
IMBALANCE = 1e-6  # the largest share of the heat flow that may go missing


@dataclass(frozen=True)
class Level:
    """The errors of one result.

    Attributes:
        h: The mesh size in m, or the time step in s.
        l2: The RMS error in K, weighted by volume unless it is a point norm.
        max: The largest error, in K.
        dofs: The number of values in the result.
        h1: The RMS error of the gradient, in K/m.
        uncertainty: The RMS error, in K, of the reference and of anything else that is not the
            discretisation under test.
        imbalance: The share of the heat flow that is unaccounted for.
        steps: The number of time steps.
        name: The name of the result.
        effective_h: The mesh size as this field feels it, up to a constant factor.
        scatter: How far, as a share, the size that sets the error may differ from ``h`` by chance.
        projection: The smooth part of the signed error.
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
    effective_h: float | None = field(default=None, repr=False)
    scatter: float = field(default=0.0, repr=False)
    projection: Projection | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Criteria:
    """What a correct solver has to show.

    Attributes:
        order: The expected order in L2.
        span: The range of T in the reference, in K.
        magnitude: Its largest absolute value in K, which sets the rounding error.
        accuracy: The largest final error that is small, as a share of ``span``.
        caveat: Why ``order`` is below that of the elements.
        uneven: The errors fall unevenly, as when a kink lies across the cells. The order is then
            fitted to all levels, not taken from the last two.
        precision: The error in K that the solver declares it leaves on any mesh.
    """

    order: float
    span: float
    magnitude: float
    accuracy: float = 1e-3
    caveat: str = ""
    uneven: bool = False
    precision: float = 0.0

    @property
    def least_order(self) -> float:
        """The lowest order that counts as the expected one: 1.75 for 2, and 2.7 for 3."""
        return self.order - 0.15 - 0.05 * self.order

    @property
    def rounding(self) -> float:
        """The error in K that a direct solve in double precision may leave."""
        return 1e-10 * self.span + 2e-13 * self.magnitude

    @property
    def allowed(self) -> float:
        """The limit of the error, in K, that a pass allows however small the mesh's own is."""
        return max(self.rounding, self.precision)

    @property
    def negligible(self) -> float:
        """The error in K that an ill-conditioned solve, or an iterative one, may leave.

        Copper on insulation, on a few thousand cells, loses a thousand times `rounding`.
        """
        return max(1e3 * self.rounding, self.precision)


@dataclass(frozen=True)
class Limit:
    """The error that would remain on an infinitely fine mesh, as an RMS in K.

    Attributes:
        estimate: Its extrapolation from the last two levels.
        least: The smallest value that the last three levels allow, if their sizes are right.
        certain: What is left of that, once every doubt has been taken off.
        spread: How far apart the values lie that the levels allow.
    """

    estimate: float
    least: float
    certain: float
    spread: float


@dataclass(frozen=True)
class FaceRate:
    """The verdict on the heat rate that a solver gives for one face.

    Attributes:
        face: Its name.
        t: The time in s, or None in a steady case.
        values: The rate into the whole body on each level, in the case's ``rate_unit``.
        exact: The true rate.
        verdict: "pass", "fail" or "inconclusive"; None if the true rate is not finite.
        reason: Why.
        unsettled: Whether a finer level may settle an inconclusive verdict.
    """

    face: str
    t: float | None
    values: Sequence[float]
    exact: float
    verdict: Verdict | None
    reason: str
    unsettled: bool = field(default=False, repr=False)

    @property
    def doubtful(self) -> bool:
        """Whether it was judged, and does not pass."""
        return self.verdict not in (None, "pass")


def orders(levels: Sequence[Level], norm: str = "l2") -> list[float | None]:
    """Return log(e_coarse / e_fine) / log(h_coarse / h_fine) for each level and the one before."""
    found: list[float | None] = [None]
    for coarse, fine in pairwise(levels):
        before, after = getattr(coarse, norm), getattr(fine, norm)
        if before and after and math.isfinite(before + after) and coarse.h != fine.h:
            found.append(math.log(before / after) / math.log(coarse.h / fine.h))
        else:
            found.append(None)
    return found


@dataclass(frozen=True)
class Convergence:
    """The judgement on a series of results.

    Attributes:
        levels: Their errors, from coarse to fine.
        criteria: What they had to show.
        verdict: "pass", "fail" or "inconclusive".
        reason: Why, and what to do next.
        observed_order: The order in L2; None where there is none to be seen.
        limit: The error that refinement would not remove; None with fewer than three levels.
        rates: The heat rates that the solver gave, which `verdict` takes into account.
    """

    levels: Sequence[Level]
    criteria: Criteria
    verdict: Verdict
    reason: str
    observed_order: float | None
    limit: Limit | None = None
    rates: Sequence[FaceRate] = ()

    def table(self, name: str = "convergence", size: str = "h (m)") -> Table:
        """Return the errors and orders as a table with this ``name``. ``size`` heads h."""
        levels = self.levels
        columns: dict[str, Sequence[Cell]] = {
            "result": [level.name for level in levels],
            size: [level.h for level in levels],
            "unknowns": [level.dofs for level in levels],
            "time steps": [level.steps for level in levels],
        }
        formats = {size: ".2e", "energy imbalance": ".0e"}
        for norm, label, unit in (("l2", "L2", "K"), ("h1", "H1", "K/m"), ("max", "max", "K")):
            error, order = f"{label} error ({unit})", f"{label} order"
            columns[error] = [getattr(level, norm) for level in levels]
            columns[order] = orders(levels, norm)
            formats |= {error: ".2e", order: "z.2f"}
        columns["energy imbalance"] = [level.imbalance for level in levels]
        filled = {key: cells for key, cells in columns.items() if set(cells) != {None}}
        caption = "L2 is the RMS error"
        if levels[-1].h1 is not None:
            caption += ", and H1 that of the gradient"
        caption += ". Each order is against the row above."
        return Table(name, caption, list(filled), list(zip(*filled.values(), strict=True)), formats)
