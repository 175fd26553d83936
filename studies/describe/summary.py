"""The report of `solve`: a reference solution on its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import analytic
from ...analytic import FinSolution, Reference, kirchhoff
from ...analytic.textbook.networks import no_network
from ...problem import Problem
from ..convergence.span import own_accounting, temperature_range
from . import field
from .elements import Cutaway, Document, Exhibit, Section, Table
from .fin import describe_fin, fin_figures
from .record import record
from .sections import inputs_section, versions_section


def _resistances(problem: Problem) -> tuple[Section, dict[str, Any]]:
    network = analytic.resistance_network(problem)
    unit = {"W": "K/W", "W/m": "K m/W", "W/m2": "K m²/W"}[problem.rate_unit]
    whole = network.resistance
    rows = [
        (part.resistance.name, part.resistance.value, part.first, part.last, part.heat_rate)
        for part in network.elements()
    ]
    rows.append(("total", whole.value, network.first, network.last, network.heat_rate))
    columns = [
        "element",
        f"resistance ({unit})",
        "from (K)",
        "to (K)",
        f"heat rate outwards ({problem.rate_unit})",
    ]
    caption = (
        "From the inside out. With k(T) or radiation, each resistance is that at the solution."
    )
    u = {face.name: whole.overall_u(float(problem.area(face.radius))) for face in problem.faces}
    text = f"The overall U is {u['outer']:.6g} W/(m² K)"
    text += f" on the outer area, and {u['inner']:.6g} on the inner." if problem.power else "."
    keys = ("name", "resistance", "from", "to", "heat_rate")
    entry: dict[str, Any] = {"elements": [dict(zip(keys, row, strict=True)) for row in rows[:-1]]}
    entry |= {"total": whole.value, "overall_u": u}
    last, outer = problem.shells[-1], problem.faces[-1]
    if problem.power and outer.convects and not outer.radiates and last.law.constant:
        critical = analytic.critical_radius(problem.shape, last.k_radial, float(outer.h()))
        effect = "raises" if last.outer < critical else "lowers"
        text += (
            f" The critical radius of the outer layer is {critical:.4g} m, so more of it {effect} "
            "the heat rate."
        )
        entry["critical_radius"] = critical
    return Section("Resistances", [Table("resistances", caption, columns, rows), text]), entry


def _time_constants(problem: Problem) -> tuple[Section, list[dict[str, float]]]:
    found = analytic.eigenvalues(problem, 8)
    parts = found.degrees, found.indices, found.rates, found.time_constants
    rows = list(zip(*(part.tolist() for part in parts), strict=True))
    columns = ["Legendre degree", "radial index", "decay rate (1/s)", "time constant (s)"]
    table = Table(
        "eigenvalues",
        "The slowest modes. Sturm's count confirms that none is missed.",
        columns,
        rows,
    )
    keys = ("degree", "index", "rate", "time_constant")
    return Section("Time constants", [table]), [dict(zip(keys, row, strict=True)) for row in rows]


@dataclass(frozen=True)
class Summary:
    """A reference solution, ready for `reports.write`.

    ``unapproximated`` is the true reference, where ``reference`` has a frozen diffusivity.
    """

    reference: Reference | FinSolution
    unapproximated: Reference | None = None

    @own_accounting()
    def document(self) -> Document:
        reference = self.reference
        case = (self.unapproximated or reference).problem
        entries: dict[str, Any] = {}
        if isinstance(reference, FinSolution):
            section, snapshot = describe_fin(reference)
            sections, snapshots, entries["fin"] = [section], [snapshot], fin_figures(reference)
            lead = (
                f"One fin carries {reference.heat_rate:.6g} {case.rate_unit}, at an efficiency of "
                f"{reference.efficiency:.4g}."
            )
        else:
            sections, snapshots = self._sections(reference, entries), field.snapshots(reference)
            ends = [own[end]["T"] for own in entries["results"] for end in ("min", "max")]
            worst = max(float(own.fields["error_estimate"].max()) for own in snapshots)
            typical = np.median([own.fields["error_estimate"] for own in snapshots])
            entries |= {"tolerance": reference.tol, "largest_error_estimate": worst}
            lead = (
                f"T runs from {min(ends):.8g} to {max(ends):.8g} K. The error estimate is "
                f"typically {typical:.1e} K, and at most {worst:.1e} K at the points shown."
            )
        return Document(
            f"Reference solution of {case.title or 'a ' + case.shape}",
            f"{lead} Method: {reference.method}.",
            [inputs_section(case, reference.method), *sections, versions_section()],
            record("solve", case, reference.method, **entries),
            snapshots=snapshots,
        )

    def _sections(self, reference: Reference, entries: dict[str, Any]) -> list[Section]:
        problem, last = reference.problem, field.shown_moments(reference)[-1]
        entries["results"] = field.key_figures(reference)
        pictures: list[Exhibit] = [*field.contours(reference), field.profiles(reference)]
        if problem.transient:
            pictures.append(field.histories(reference, temperature_range(reference)[0]))
        if problem.spherical:
            caption = f"The body{field.at(last)}, with a quarter cut away. θ = 0 is at the top."
            pictures.append(Cutaway("cutaway", caption, field.field_map(reference, "", last)))
        sections = [
            Section("Temperature", pictures),
            Section("Extremes and heat rates", field.key_tables(problem, entries["results"])),
        ]
        if not (problem.transient or no_network(problem)):
            section, entries["resistances"] = _resistances(problem)
            sections.append(section)
        if problem.transient and not kirchhoff.obstacle(problem):
            section, entries["eigenvalues"] = _time_constants(problem)
            sections.append(section)
        if self.unapproximated:
            table, entries["model_error"] = field.model_error(reference, self.unapproximated)
            sections.append(Section("Model error", [table]))
        return sections
