"""The numbers that the thesis prints, in its tables and its text, by the name of their run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .data import ANGLES, FILMS, LONG_TIMES, MIDDLE, OUTER, TIMES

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
        """Of the quantity."""
        if self.quantity in RISE_RADII:
            return "s"
        if self.quantity in _FLUX_QUANTITIES:
            return "W/m²"
        return "K"


def _in_time(
    run: str, quantity: Quantity, times: tuple[int, ...], values: Sequence[float | None]
) -> list[Printed]:
    """Return a row for each of the ``times``. A value of None was not printed."""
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
                "1 in time", "max T", TIMES[1:], [400.43, None, 430.25, 435.98, 439.11, 442.53]
            ),
            *_in_time(
                "1 in time",
                "outer pole",
                TIMES,
                [343.03, None, 378.34, 384.94, 388.48, 390.38, 392.38],
            ),
            Printed("5 in time", "max T", 337.50, 42),
            Printed("6 in time", "max T", 400.43, 42),
        ],
    ),
    "time-to-95": (
        "The time to 95 % of the steady rise, on the equator.",
        [
            Printed("1 in time", "95 % at r = 0.36", 204.96),
            Printed("1 in time", "95 % at r = 0.33", 316.68),
            Printed("2 in time", "95 % at r = 0.36", 225.96),
            Printed("2 in time", "95 % at r = 0.33", 330.54),
            Printed("5 in time", "95 % at r = 0.36", 409.92),
            Printed("5 in time", "95 % at r = 0.33", 633.36),
            Printed("6 in time", "95 % at r = 0.36", 104.16),
            Printed("6 in time", "95 % at r = 0.33", 192.78),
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
            *_in_time("7 in time", "outer equator", LONG_TIMES, [363.08, 385.39, 397.03, 397.49]),
            *_in_time("8 in time", "outer equator", LONG_TIMES, [362.15, 383.33, 393.87, 394.28]),
            *_in_time("9 in time", "outer equator", LONG_TIMES, [379.03, 386.91, 387.66, 387.66]),
        ],
    ),
    "case-10": (
        "Case 10. The flux grows without bound, as a logarithm, at the kink in the inner "
        "temperature, so a largest flux depends on the mesh or the number of terms. The flux at "
        "the pole is finite.",
        [
            Printed("10", "largest flux", 75387),
            *_in_time("10 in time", "largest flux", (100, 200), [694066, 434920]),
            Printed("10", "flux at the inner pole", None),
            *_in_time("10 in time", "flux at the inner pole", (100, 200), [None, None]),
        ],
    ),
}
PRINTED = [row for _, rows in TABLES.values() for row in rows]


def printed(run: str, quantity: str) -> Printed:
    """Return the first row of `PRINTED` that has this ``quantity`` of this ``run``."""
    return next(row for row in PRINTED if (row.run, row.quantity) == (run, quantity))
