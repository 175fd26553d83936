"""A fin's closed form: its report, and its verification against dolfinx."""

from dataclasses import dataclass

import numpy as np

from ... import fem
from ...analytic import FinSolution
from ...fem import FemFin
from ...problem import Fin
from ...problem.smoothness.piecewise import quadrature
from ..convergence.judged import Judged
from ..convergence.norms import rms
from ..convergence.verdict import LEAST_LEVELS, Criteria, Level, judge
from ..describe.elements import Cell, Curve, Document, Plot, Section, Snapshot, Table
from ..describe.record import convergence_entries, record
from ..describe.sections import convergence_section, inputs_section, versions_section


def fin_figures(reference: FinSolution) -> dict[str, float]:
    """Return the figures of merit, by their names in result.json."""
    names = ["heat_rate", "efficiency", "effectiveness", "resistance"]
    names += ["array_heat_rate", "overall_efficiency"] if reference.problem.base_area else []
    return {"mL": reference.m * reference.problem.length} | {
        n: getattr(reference, n) for n in names
    }


def describe_fin(
    reference: FinSolution, solution: FemFin | None = None
) -> tuple[Section, Snapshot]:
    fin, figures = reference.problem, fin_figures(reference)
    x = np.union1d(
        np.linspace(0, fin.length, 201), np.linspace(0, min(fin.length, 8 / reference.m), 101)
    )
    fields = {"T_reference": reference.temperature(x)}
    curves = [Curve("closed form", x, fields["T_reference"], group=0)]
    per = "K m/W" if fin.rate_unit == "W/m" else "K/W"
    units = {"heat_rate": fin.rate_unit, "array_heat_rate": fin.rate_unit, "resistance": per}
    rows: list[list[Cell]] = [
        [n.replace("_", " "), v, units.get(n, "")] for n, v in figures.items()
    ]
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
        None, x, None, {k: v[:, None] for k, v in fields.items()}
    )


@dataclass(frozen=True)
class FinVerification(Judged):
    """What `verify` found for a fin. ``solution`` is that on the finest mesh."""

    reference: FinSolution
    solution: FemFin

    def document(self) -> Document:
        fin, method = self.reference.problem, self.reference.method
        section, snapshot = describe_fin(self.reference, self.solution)
        entries = convergence_entries(self.convergence) | {"fin": fin_figures(self.reference)}
        sections = [
            inputs_section(fin, method),
            section,
            convergence_section(self.convergence),
            versions_section(),
        ]
        return Document(
            f"Verification of {fin.title or 'a fin'}",
            self.reason,
            sections,
            record("verify", fin, method, **entries),
            self.verdict,
            [snapshot],
        )


def _measure(solution: FemFin, reference: FinSolution) -> Level:
    fin, edges = reference.problem, solution.edges
    x, weights = quadrature(edges, 6)
    weights *= fin.section(x) / (weights @ fin.section(x))
    error = solution.temperature(x) - reference.temperature(x)
    largest = max(
        np.abs(error).max(),
        np.abs(solution.temperature(edges) - reference.temperature(edges)).max(),
    )
    return Level(
        h=float(edges[-1] / (len(edges) - 1)),
        l2=rms(error, weights),
        max=float(largest),
        dofs=solution.dofs,
        h1=rms((solution.flux(x) - reference.flux(x)) / fin.k, weights),
        uncertainty=float(reference.error_estimate(0.0)),
        imbalance=solution.imbalance,
    )


def verify_fin(fin: Fin, degree: int, count: int | None) -> FinVerification:
    reference = FinSolution(fin)
    T = reference.temperature(np.linspace(0, fin.reach, 65))
    criteria, levels = Criteria(degree + 1, float(np.ptp(T)), float(np.abs(T).max())), []
    for level in range(count or 9):
        solution = fem.solve_fin(fin, degree=degree, level=level)
        levels.append(_measure(solution, reference))
        convergence = judge(levels, criteria)
        near_rounding = level >= LEAST_LEVELS - 1 and levels[-1].l2 < 500 * criteria.rounding
        if not count and convergence.verdict == "pass" and (level >= 3 or near_rounding):
            break
    return FinVerification(convergence, reference, solution)
