"""The figures of merit and the profile of a fin."""

import numpy as np

from ...analytic import FinSolution
from ...fem import FemFin
from .elements import Cell, Curve, Plot, Section, Snapshot, Table


def fin_figures(reference: FinSolution) -> dict[str, float]:
    """Return the figures of merit, by their names in result.json."""
    names = ["heat_rate", "efficiency", "effectiveness", "resistance"]
    if reference.problem.base_area:
        names += ["array_heat_rate", "overall_efficiency"]
    names.append("heat_rate_error_estimate")
    return {"mL": reference.m * reference.problem.length} | {
        n: getattr(reference, n) for n in names
    }


def describe_fin(
    reference: FinSolution, solution: FemFin | None = None
) -> tuple[Section, Snapshot]:
    """Return the fin's section of a report, and its sampled temperatures."""
    fin, figures = reference.problem, fin_figures(reference)
    x = np.union1d(
        np.linspace(0, fin.length, 201), np.linspace(0, min(fin.length, 8 / reference.m), 101)
    )
    fields = {"T_reference": reference.temperature(x)}
    curves = [Curve("closed form", x, fields["T_reference"], group=0)]
    per = "K m/W" if fin.rate_unit == "W/m" else "K/W"
    units = {name: fin.rate_unit for name in figures if "heat_rate" in name} | {"resistance": per}
    rows: list[list[Cell]] = [
        [n.replace("_", " "), v, units.get(n, "")] for n, v in figures.items()
    ]
    rows[-1][1] = float(f"{reference.heat_rate_error_estimate:.2g}")
    if solution:
        fields["T_fem"] = solution.temperature(x)
        curves.append(Curve("finite elements", x[::10], fields["T_fem"][::10], "points", 0))
        rows.insert(2, ["heat rate by finite elements", solution.heat_rate, fin.rate_unit])
    biot = fin.h * float(fin.section(0) / fin.girth(0)) / fin.k
    exhibits = (
        Table("fin", "Figures of merit.", ["quantity", "value", "unit"], rows, {"value": ".8g"}),
        Plot(
            "profile", "Temperature along the fin.", "distance from the base (m)", "T (K)", curves
        ),
        "The model takes T to be uniform over each section. That needs a small Biot number h A / "
        f"(P k); here it is {biot:.2g}. The bundled study fin-biot shows what a larger one costs.",
    )
    return Section("The fin", exhibits), Snapshot(
        None, fin.geometry, x, None, {k: v[:, None] for k, v in fields.items()}
    )
