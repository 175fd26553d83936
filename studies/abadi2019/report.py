"""The whole thesis: every figure, and every printed number beside two solutions of its problem."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ... import analytic, fem
from ...problem import Boundary, ShellheatError
from ...problem.progress import tracked
from ..describe.elements import Cell, Document, Exhibit, FieldMap, Maps, Plot, Section, Table
from ..describe.field import at
from ..describe.record import record
from ..describe.sections import versions_section
from ..workers import Crash, from_root, is_root, run_all
from .data import FIGURES, FILMS, FLUXES, NUMBERED, PRINTED, RUNS, TABLES, Printed
from .runs import Sampled, sample

type Values = Mapping[Printed, tuple[float, float] | None]

_AGREEMENT = {"K": 0.01, "s": 1e-3, "W/m²": 1e-3}  # in K, or as a share
_HEADLINE = (
    ("1", "max T"),
    ("1", "outer pole"),
    ("2", "max T"),
    ("3", "max T"),
    ("4", "max T"),
    ("1 in time", "max T"),
    ("1 in time", "95 % at r = 0.36"),
    ("7", "outer equator"),
)


def _row(run: str, quantity: str) -> Printed:
    return next(row for row in PRINTED if (row.run, row.quantity) == (run, quantity))


def _gap(row: Printed, pair: tuple[float, float]) -> float:
    return abs(pair[1] - pair[0]) / (1 if row.unit == "K" else abs(pair[0]))


def _table(name: str, caption: str, rows: list[Printed], values: Values) -> Table:
    columns = [
        "run",
        "quantity",
        "printed, series",
        "printed, numerical",
        "reference",
        "finite elements",
        "printed - reference",
        "elements - reference",
    ]
    lines: list[list[Cell]] = []
    for row in rows:
        pair, printed = (
            values[row],
            [None if x is None else float(x) for x in (row.series, row.numerical)],
        )
        line: list[Cell] = [
            RUNS[row.run].label,
            f"{row.quantity}{at(row.t)} ({row.unit})",
            *printed,
        ]
        if pair is None:
            lines.append([*line, "singular", "singular", None, None])
        else:
            lines.append(
                [
                    *line,
                    *pair,
                    None if row.series is None else row.series - pair[0],
                    pair[1] - pair[0],
                ]
            )
    keep = [i for i in range(len(columns)) if any(line[i] is not None for line in lines)]
    formats = dict(zip(columns[2:], [".2f", ".2f", ".3f", ".3f", "+.2f", "+.1e"], strict=True))
    return Table(
        name,
        caption,
        [columns[i] for i in keep],
        [[line[i] for i in keep] for line in lines],
        formats,
    )


def _figure(number: int, sampled: Mapping[str, Sampled]) -> Exhibit:
    spec, name = NUMBERED[number], f"fig-4-{number:02d}"
    run, own, start = RUNS[spec.runs[0]], sampled[spec.runs[0]], f"Figure 4-{number}."
    if spec.places:
        curves = [curve for key in spec.runs for curve in sampled[key].curves[number]]
        subject = "" if len(spec.runs) > 1 else f" for {run.label}"
        key = "Lines are the reference, and points the finite elements."
        if spec.kind == "history":
            where = " of the outer face" * (len(spec.places) == 1)
            return Plot(
                name,
                f"{start} Temperature on the equator{where} against time{subject}. {key}",
                "t (s)",
                "T (K)",
                curves,
            )
        where = " on the equator" * (len(spec.places) == 1)
        return Plot(
            name,
            f"{start} Temperature through the wall{where}{subject}{at(spec.t)}. {key}",
            "r (m)",
            "T (K)",
            curves,
        )
    panel, radii = own.maps[number], run.problem.radii
    if spec.kind == "geometry":
        layers = FieldMap(
            "six plies of 1 cm, from r = 0.30 to 0.36 m",
            radii,
            np.array([0, np.pi]),
            np.arange(6.0)[:, None],
        )
        return Maps(
            name,
            f"{start} The half section. Turned about the horizontal axis it is a whole "
            "sphere; θ = 0 is on the right.",
            [layers],
            radii,
            "layers",
        )
    twins = [
        own.maps[n].values for n, other in NUMBERED.items() if n in own.maps and other.t == spec.t
    ]
    limits = float(np.min(twins)), float(np.max(twins))
    when = " Steady." if spec.t is None else ""
    return Maps(
        name,
        f"{start} {panel.title[0].upper()}{panel.title[1:]}.{when}",
        [panel],
        radii,
        limits=limits,
    )


def _hypothesis() -> tuple[Section, list[list[Cell]]]:
    """Solve the problem that the printed numbers seem to belong to."""
    problem = replace(RUNS["1"], layers={"beta": None}).problem
    k = problem.shells[0].k_radial
    unit = analytic.solve(replace(problem, outer=Boundary(flux=f"{k}*(1 + 0.5*sin(theta))")))
    equator, pole = unit.temperature(0.36, [np.pi / 2, 0]) - 300
    rows: list[list[Cell]] = []
    for case, q0 in FLUXES.items():
        printed = _row(case, "max T").numerical or 0
        rows.append([f"case {case}: numerical rise of max T", printed - 300, q0 * equator])
    rows.append(
        [
            "case 1: rise at the outer pole",
            (_row("1", "outer pole").series or 0) - 300,
            FLUXES["1"] * pole,
        ]
    )
    drops = [400 - (_row(case, "outer equator").series or 0) for case in "789"]
    slope = 0.36 * math.log(1.2)
    rows += [
        [f"case {case}: drop across the wall", drop, slope * h]
        for case, drop, h in zip("789", drops, FILMS, strict=True)
    ]
    rows.append(
        ["cases 7 to 9: drop per unit of h", (drops[2] - drops[0]) / (FILMS[2] - FILMS[0]), slope]
    )
    for row in rows:
        row.append(float(row[2] or 0) / float(row[1] or 1) - 1)
    columns = ["quantity (K)", "printed", "hypothesis", "difference"]
    ratios = [((_row(case, "max T").numerical or 0) - 300) / q0 for case, q0 in FLUXES.items()]
    return Section(
        "A hypothesis",
        [
            f"The four numerical maxima rise in proportion to q0, by {min(ratios):.5f} to "
            f"{max(ratios):.5f} K per W/m². No model with k(T) can do that. The numbers may come "
            "from prescribing the gradient where the flux was meant: dT/dr = q0 (1 + 0.5 sin θ) "
            "with no conductivity and no k(T), and dT/dr = -h in cases 7 to 9, there with the ln "
            "r of equation 3-41.",
            Table(
                "hypothesis",
                "The prescribed-gradient reading against the printed numbers.",
                columns,
                rows,
                {"printed": ".4g", "hypothesis": ".4g", "difference": "+.1%"},
            ),
            f"It explains the maxima to {abs(float(rows[0][3] or 0)):.1%}, and the slope with h. "
            f"It does not explain the poles, which it misses by {float(rows[4][3] or 0):.0%} of "
            f"their rise, nor a constant {slope * FILMS[0] - drops[0]:.2f} K in cases 7 to 9, and "
            "it says nothing of the short printed times. It is a likely cause, not a proven one.",
        ],
    ), rows


def _summary(values: Values, frozen: list[dict[str, float]]) -> tuple[str, bool, Section]:
    pairs = {row: pair for row, pair in values.items() if pair}
    agree = all(_gap(row, pair) <= _AGREEMENT[row.unit] for row, pair in pairs.items())
    kelvin = max(_gap(row, pair) for row, pair in pairs.items() if row.unit == "K")
    share = max(_gap(row, pair) for row, pair in pairs.items() if row.unit != "K")
    misses = [
        abs(row.series - pair[0]) for row, pair in pairs.items() if row.series and row.unit == "K"
    ]
    slower = [pair[0] / row.series for row, pair in pairs.items() if row.series and row.unit == "s"]
    headline = [_row(*key) for key in _HEADLINE]
    first, rises = (
        pairs[headline[0]],
        {case: pairs[_row(f"{case} in time", "95 % at r = 0.36")][0] for case in "156"},
    )
    flux = FLUXES["1"] * 2 * math.pi * 0.36**2 * (1 + math.pi / 8)
    resistance = 0.36**2 * (1 / 0.30 - 1 / 0.36) / 0.4
    lead = (
        f"All {len(NUMBERED)} figures and four tables are recomputed from the thesis's stated "
        "inputs. Our reference and finite elements "
        f"{'agree' if agree else 'DIFFER BY MORE THAN THEY SHOULD:'} to {kelvin:.1e} K, and to "
        f"{share:.3%} in times and fluxes. The printed numbers do not solve the stated problems: "
        f"case 1 reaches {first[0]:.2f} K, not {headline[0].series} K."
    )
    shortcut = ", ".join(f"{row['share_of_rise']:+.0%} at {row['t']:g} s" for row in frozen)
    return (
        lead,
        agree,
        Section(
            "Summary",
            [
                _table(
                    "headline",
                    "The main printed numbers, beside two independent solutions.",
                    headline,
                    values,
                ),
                "Reproduced: the method, a Kirchhoff transform with Legendre and Bessel series, "
                "works once its equations are corrected. So do the trends: T rises with the "
                "flux, falls with h, and time scales with density times specific heat. Doubling "
                f"the density multiplies the time to 95 % by {rises['5'] / rises['1']:.3f}, and "
                f"halving the specific heat by {rises['6'] / rises['1']:.3f}.",
                f"Not reproduced: the values. Of {len(misses)} comparisons with a printed "
                f"temperature, {sum(miss < 1 for miss in misses)} are within 1 K; the median "
                f"difference is {np.median(misses):.0f} K and the largest {max(misses):.0f} K. "
                f"The printed times are too short by a factor of {min(slower):.0f} or more.",
                "The evidence: the reference and the finite elements share no mathematics, and "
                "stand side by side in every row. And by hand, the mean flux of case 1, "
                f"{flux:.0f} W/m², through the shell's {resistance:.2f} m² K/W, gives a rise of "
                f"{flux * resistance:.0f} K even at k = 0.4; k only falls from there. The printed "
                f"maximum is {(headline[0].series or 0) - 300:.0f} K above the inner face.",
                "The transients here are solved with k(T) as stated. The thesis holds the "
                "diffusivity at that of k0, which in case 1 overstates the rise by "
                f"{shortcut}.",
            ],
        ),
    )


def thesis(*, jobs: int | None = None, progress: bool = False) -> Document:
    """Recompute the thesis. The verdict is "fail" if the two solutions disagree in any row."""
    fem.require()
    names = sorted(RUNS, key=lambda name: not RUNS[name].times)  # the long runs first
    results = from_root(
        dict(tracked(run_all(sample, names, jobs), len(names), "runs", progress and is_root()))
    )
    sampled: dict[str, Sampled] = {}
    for index, result in results.items():
        if isinstance(result, Crash):
            raise ShellheatError(f"{RUNS[names[index]].label}: {result.reason}; try fewer --jobs")
        sampled[names[index]] = result
    values = {row: sampled[row.run].values[row] for row in PRINTED}
    frozen = sampled["1 in time"].frozen
    (lead, agree, summary), (hypothesis, guesses) = _summary(values, frozen), _hypothesis()
    tables = Section(
        "Printed numbers", [_table(name, *table, values) for name, table in TABLES.items()]
    )
    numbers = iter(NUMBERED)
    figures = [
        Section(title, [_figure(next(numbers), sampled) for _ in group])
        for title, group in FIGURES.items()
    ]
    rows: list[dict[str, Any]] = [
        {"table": name, **asdict(row), "unit": row.unit, "singular": values[row] is None}
        | dict(zip(("reference", "fem"), values[row] or (None, None), strict=True))
        for name, (_, own) in TABLES.items()
        for row in own
    ]
    entries = record(
        "thesis",
        None,
        None,
        agree=agree,
        summary=lead,
        rows=rows,
        hypothesis=guesses,
        frozen_diffusivity=frozen,
    )
    return Document(
        "The thesis, recomputed",
        lead,
        [summary, hypothesis, tables, *figures, versions_section()],
        entries,
        None if agree else "fail",
    )
