"""The whole thesis: every figure, and every printed number beside two solutions of its problem."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ... import fem
from ...problem import ShellheatError
from ...problem.progress import tracked
from ..describe.elements import Cell, Document, Section, Table
from ..describe.labels import at
from ..describe.record import record
from ..describe.sections import versions_section
from ..mpi import from_root, is_root
from ..workers import Crash, run_all
from .data import FLUXES, INNER, OUTER, RUNS, START
from .figure_list import NUMBERED
from .figures import figure_sections
from .hypothesis import hypothesis
from .runs import FROZEN_RUN, Pair, Sampled, sample
from .tables import PRINTED, TABLES, Printed, printed

type Values = Mapping[Printed, Pair | None]  # None for a singular quantity
type Pairs = Mapping[Printed, Pair]

# How well our two solutions have to agree: temperatures to the last digit that the thesis prints.
_AGREEMENT_KELVIN = 0.01
_AGREEMENT_SHARE = 1e-3  # times and fluxes

_K0 = 0.4  # W/(m K), across the plies of case 1 at 0 K
_HEADLINE = (
    printed("1", "max T"),
    printed("1", "outer pole"),
    printed("2", "max T"),
    printed("3", "max T"),
    printed("4", "max T"),
    printed("1 in time", "max T"),
    printed("1 in time", "95 % at r = 0.36"),
    printed("7", "outer equator"),
)
_FORMATS = {
    "printed, series": ".2f",
    "printed, numerical": ".2f",
    "reference": ".3f",
    "finite elements": ".3f",
    "printed - reference": "+.2f",
    "elements - reference": "+.1e",
}


def _line(row: Printed, pair: Pair | None) -> dict[str, Cell]:
    """Return a row of a table, by heading, without the cells that stay empty."""
    line: dict[str, Cell] = {
        "run": RUNS[row.run].label,
        "quantity": f"{row.quantity}{at(row.t)} ({row.unit})",
    }
    if row.series is not None:
        line["printed, series"] = float(row.series)
    if row.numerical is not None:
        line["printed, numerical"] = float(row.numerical)
    if pair is None:
        return line | {"reference": "singular", "finite elements": "singular"}
    line["reference"] = pair.reference
    line["finite elements"] = pair.fem
    line["elements - reference"] = pair.fem - pair.reference
    if row.series is not None:
        line["printed - reference"] = row.series - pair.reference
    return line


def _table(name: str, caption: str, rows: Sequence[Printed], values: Values) -> Table:
    """Return the ``rows`` beside our values, without the columns that would be empty."""
    lines = [_line(row, values[row]) for row in rows]
    filled = [heading for heading in _FORMATS if any(heading in line for line in lines)]
    columns = ["run", "quantity", *filled]
    cells = [[line.get(heading) for heading in columns] for line in lines]
    return Table(name, caption, columns, cells, _FORMATS)


def _conclusion(pairs: Pairs) -> tuple[str, bool]:
    """Return the report's lead, and whether the reference and the finite elements agree."""
    kelvins = []
    shares = []
    for row, pair in pairs.items():
        if row.unit == "K":
            kelvins.append(abs(pair.fem - pair.reference))
        else:
            shares.append(abs(pair.fem / pair.reference - 1))
    kelvin = float(np.max(kelvins))
    share = float(np.max(shares))
    agree = kelvin <= _AGREEMENT_KELVIN and share <= _AGREEMENT_SHARE
    verb = "agree" if agree else "DIFFER BY MORE THAN THEY SHOULD:"
    hottest = printed("1", "max T")
    lead = (
        f"All {len(NUMBERED)} figures and four tables are recomputed from the thesis's stated "
        f"inputs. Our reference and finite elements {verb} to {kelvin:.1e} K, and to "
        f"{share:.3%} in times and fluxes. The printed numbers do not solve the stated problems: "
        f"case 1 reaches {pairs[hottest].reference:.2f} K, not {hottest.series} K."
    )
    return lead, agree


def _reproduced(pairs: Pairs) -> str:
    """Say what of the thesis holds."""

    def rise_time(case: str) -> float:
        return pairs[printed(f"{case} in time", "95 % at r = 0.36")].reference

    return (
        "Reproduced: the method, a Kirchhoff transform with Legendre and Bessel series, "
        "works once its equations are corrected. So do the trends: T rises with the "
        "flux, falls with h, and time scales with density times specific heat. Doubling "
        f"the density multiplies the time to 95 % by {rise_time('5') / rise_time('1'):.3f}, and "
        f"halving the specific heat by {rise_time('6') / rise_time('1'):.3f}."
    )


def _not_reproduced(pairs: Pairs) -> str:
    """Say how far its printed values are from ours."""
    misses = []
    time_ratios = []
    for row, pair in pairs.items():
        if row.series and row.unit == "K":
            misses.append(abs(row.series - pair.reference))
        elif row.series and row.unit == "s":
            time_ratios.append(pair.reference / row.series)
    close = [miss for miss in misses if miss < 1]
    return (
        f"Not reproduced: the values. Of {len(misses)} comparisons with a printed "
        f"temperature, {len(close)} are within 1 K; the median "
        f"difference is {np.median(misses):.0f} K and the largest {max(misses):.0f} K. "
        f"The printed times are too short by a factor of {min(time_ratios):.0f} or more."
    )


def _evidence() -> str:
    """Check case 1 by hand, with the mean flux through the resistance of a spherical shell."""
    # The flux is q0 2 pi b^2 (1 + 0.5 sin(theta)), and the mean of the sine on a sphere is pi / 4.
    flux = FLUXES["1"] * 2 * math.pi * OUTER**2 * (1 + math.pi / 8)
    resistance = OUTER**2 * (1 / INNER - 1 / OUTER) / _K0
    printed_rise = (printed("1", "max T").series or 0) - START
    return (
        "The evidence: the reference and the finite elements share no mathematics, and "
        "stand side by side in every row. And by hand, the mean flux of case 1, "
        f"{flux:.0f} W/m², through the shell's {resistance:.2f} m² K/W, gives a rise of "
        f"{flux * resistance:.0f} K even at k = {_K0}; k only falls from there. The printed "
        f"maximum is {printed_rise:.0f} K above the inner face."
    )


def _summary(pairs: Pairs, frozen: list[dict[str, float]]) -> Section:
    """Return the first section. ``frozen`` is the model error of the thesis's transient."""
    caption = "The main printed numbers, beside two independent solutions."
    excess = ", ".join(f"{row['share_of_rise']:+.0%} at {row['t']:g} s" for row in frozen)
    transients = (
        "The transients here are solved with k(T) as stated. The thesis holds the "
        f"diffusivity at that of k0, which in case 1 overstates the rise by {excess}."
    )
    headline = _table("headline", caption, _HEADLINE, pairs)
    return Section(
        "Summary", [headline, _reproduced(pairs), _not_reproduced(pairs), _evidence(), transients]
    )


def _record_rows(values: Values) -> list[dict[str, Any]]:
    """Return the "rows" of result.json."""
    entries = []
    for name, (_, rows) in TABLES.items():
        for row in rows:
            pair = values[row]
            entry = {"table": name, **asdict(row), "unit": row.unit, "singular": pair is None}
            entry["reference"], entry["fem"] = pair or (None, None)
            entries.append(entry)
    return entries


def _sample_all(jobs: int | None, progress: bool) -> dict[str, Sampled]:
    """Solve all the runs in parallel, and return them by name."""
    names = sorted(RUNS, key=lambda name: not RUNS[name].times)  # the long runs first
    finishing = tracked(run_all(sample, names, jobs), len(names), "runs", progress and is_root())
    sampled = {}
    for index, result in from_root(dict(finishing)).items():
        name = names[index]
        if isinstance(result, Crash):
            raise ShellheatError(f"{RUNS[name].label}: {result.reason}; try fewer --jobs")
        sampled[name] = result
    return sampled


def thesis(*, jobs: int | None = None, progress: bool = False) -> Document:
    """Recompute the thesis. The verdict is "fail" if our two solutions disagree in any row.

    Args:
        jobs: The number of processes; by default one per core.
        progress: Show a bar.
    """
    fem.require()
    sampled = _sample_all(jobs, progress)
    values = {row: sampled[row.run].values[row] for row in PRINTED}
    pairs = {row: pair for row, pair in values.items() if pair is not None}
    frozen = sampled[FROZEN_RUN].frozen
    lead, agree = _conclusion(pairs)
    hypothesis_section, hypothesis_rows = hypothesis()
    tables = [_table(name, caption, rows, values) for name, (caption, rows) in TABLES.items()]
    sections = [
        _summary(pairs, frozen),
        hypothesis_section,
        Section("Printed numbers", tables),
        *figure_sections(sampled),
        versions_section(),
    ]
    entries = record(
        "thesis",
        None,
        None,
        agree=agree,
        summary=lead,
        rows=_record_rows(values),
        hypothesis=hypothesis_rows,
        frozen_diffusivity=frozen,
    )
    verdict = None if agree else "fail"
    return Document("The thesis, recomputed", lead, sections, entries, verdict)
