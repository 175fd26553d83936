"""Where three one-dimensional textbook models stop holding, against 2-D finite elements."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import analytic
from ...analytic import Resistance
from ...fem.planar import block_heat_rate
from ...problem import Fin
from ..describe.elements import Curve, Document, Plot, Section, Table
from ..describe.record import record
from ..describe.sections import versions_section


class _Meter:
    """Solves on two meshes, and remembers the largest relative change between them."""

    def __init__(self) -> None:
        self.change = 0.0

    def __call__(self, *arguments: Any, **options: Any) -> float:
        coarse, fine = (block_heat_rate(*arguments, **options, cells=cells) for cells in (12, 24))
        self.change = max(self.change, abs(coarse / fine - 1))
        return fine


def _document(
    title: str,
    lead: str,
    setting: str,
    plot: Plot,
    columns: Mapping[str, Any],
    meter: _Meter,
) -> Document:
    rows = list(zip(*([float(x) for x in own] for own in columns.values()), strict=True))
    formats = {name: "+.2%" if "error" in name else ".5g" for name in columns}
    caption = (
        f"Halving the cells changes no finite-element value by more than {meter.change:.0e} of "
        "itself."
    )
    table = Table("results", caption, list(columns), rows, formats)
    entries = {"columns": list(columns), "rows": rows, "fem_uncertainty": meter.change}
    sections = [Section("Results", [setting, plot, table]), versions_section()]
    return Document(title, lead, sections, record("study", None, None, title=title, **entries))


def fin_biot() -> Document:
    """The one-dimensional fin and its corrected length against Biot number."""
    meter, biots = _Meter(), np.array([0.001, 0.004, 0.016, 0.0625, 0.25, 1, 4, 16])
    length = 2.0  # in thicknesses
    true = [2 * meter([0, length], [0, 0.5], 1.0, {"right": bi, "top": bi}) for bi in biots]
    columns: dict[str, Any] = {"h t / k": biots, "2-D heat rate / (k dT)": true}
    common: dict[str, Any] = {"shape": "straight", "thickness": 1, "length": length, "k": 1}
    for tip in ("convective", "corrected", "insulated"):
        fins = [Fin(**common, h=bi, tip=tip, base_temperature=1, ambient=0) for bi in biots]
        columns[f"error, {tip} tip"] = (
            np.array([analytic.solve(f).heat_rate for f in fins]) / true - 1
        )
    curves = [
        Curve(name[7:], biots, 100 * np.abs(own), "both")
        for name, own in columns.items()
        if "error" in name
    ]
    corrected = columns["error, corrected tip"]
    return _document(
        "The one-dimensional fin against Biot number",
        "At the textbook limit h t / k = 0.0625 the corrected length is off by "
        f"{corrected[3]:+.2%}, and at h t / k = 1 by {corrected[5]:+.1%}. Nearly all of that is "
        "the one-dimensional model itself: the exact convective tip is off by "
        f"{columns['error, convective tip'][5]:+.1%} there.",
        "A wide straight fin, twice as long as it is thick, with a held base and the same h "
        "on its faces and its tip.",
        Plot(
            "errors",
            "The error in the heat rate.",
            "h t / k",
            "error (%)",
            curves,
            log_x=True,
            log_y=True,
        ),
        columns,
        meter,
    )


def series_parallel() -> Document:
    """A wall with side-by-side blocks against its two resistance networks."""
    meter, ratios = _Meter(), np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100])
    x, y, skin = [0, 0.02, 0.08, 0.1], [0, 0.05, 0.1], Resistance.wall(0.02, 1, 0.05)
    true = np.array([meter(x, y, [[1, 1], [1, k], [1, 1]], {"right": math.inf}) for k in ratios])
    upper, lower = [], []
    for k in ratios:
        plain, block = (Resistance.wall(0.06, own, 0.05) for own in (1, k))
        upper.append(1 / ((skin | skin) + (plain | block) + (skin | skin)).value)
        lower.append(1 / ((skin + plain + skin) | (skin + block + skin)).value)
    errors = {"isothermal planes": upper / true - 1, "adiabatic planes": lower / true - 1}
    columns: dict[str, Any] = {"k of the block": ratios, "2-D (W/(m K))": true}
    columns |= {"isothermal planes": upper, "adiabatic planes": lower}
    columns |= {f"error, {name}": own for name, own in errors.items()}
    curves = [Curve(name, ratios, 100 * own, "both") for name, own in errors.items()]
    return _document(
        "The series-parallel wall against its two bounds",
        f"Taking planes across the wall as isothermal overstates the heat rate by up to "
        f"{errors['isothermal planes'].max():.0%}; taking planes along the flow as adiabatic "
        f"understates it by up to {-errors['adiabatic planes'].min():.0%}.",
        "A wall 10 cm thick with k = 1 and held faces. In its middle 6 cm, every other 10 cm "
        "of height is a block of another k.",
        Plot(
            "errors",
            "The error of each network in the heat rate.",
            "k of the block / k of the wall",
            "error (%)",
            curves,
            log_x=True,
        ),
        columns,
        meter,
    )


def critical_radius() -> Document:
    """Heat loss through the critical radius, for a long pipe and for short sleeves."""
    meter, pipe, k, h = _Meter(), 0.01, 0.3, 5.0
    radii = np.array(
        [0.0125, 0.015, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.13, 0.16, 0.2, 0.3]
    )
    networks = [
        Resistance.cylinder(pipe, r, k) + Resistance.convection(h, 2 * math.pi * r) for r in radii
    ]
    losses = {"textbook": np.array([1 / network.value for network in networks])}
    for name, length, ends in (
        ("2-D, long", 1, 0),
        ("2-D, 1 m sleeve", 1, h),
        ("2-D, 0.2 m sleeve", 0.2, h),
    ):
        rates = [
            meter([pipe, r], [0, length / 2], k, {"right": h, "top": ends}, axisymmetric=True)
            for r in radii
        ]
        losses[name] = 2 * np.array(rates) / length
    peaks = {name: radii[own.argmax()] for name, own in losses.items()}
    curves = [
        Curve(name, radii, own, "points" if "long" in name else "line")
        for name, own in losses.items()
    ]
    return _document(
        "Heat loss through the critical radius",
        f"The loss of a long pipe peaks at k / h = {analytic.critical_radius('cylinder', k, h):g} "
        "m, and finite elements agree with the formula to "
        f"{np.abs(losses['2-D, long'] / losses['textbook'] - 1).max():.0e}. On a sleeve whose "
        "ends are cooled too, the peak moves out: among the radii tried, to "
        f"{peaks['2-D, 1 m sleeve']:g} m on a 1 m sleeve and {peaks['2-D, 0.2 m sleeve']:g} m on "
        "a 0.2 m one.",
        "A pipe of radius 1 cm in insulation with k = 0.3 W/(m K), under h = 5 W/(m² K). "
        "Losses are in W per metre and kelvin.",
        Plot(
            "loss",
            "Heat loss against the outer radius.",
            "outer radius (m)",
            "loss (W/(m K))",
            curves,
            log_x=True,
        ),
        {"outer radius (m)": radii, **losses},
        meter,
    )
