"""The report of `solve`: a reference solution on its own."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import analytic
from ...analytic import FinSolution, Reference, scopes
from ...problem import Problem
from ..convergence.span import own_accounting, temperature_range
from . import field
from .curves import histories, profiles
from .elements import Document, Element, Section, Snapshot, Table
from .fin import describe_fin, fin_figures
from .labels import subject
from .record import record
from .sections import inputs_section, versions_section
from .tables import key_figures, key_tables, model_error

_RESISTANCE_UNITS = {"W": "K/W", "W/m": "K m/W", "W/m2": "K m²/W"}  # by the unit of a heat rate
_SHOWN_MODES = 8


class _Findings(NamedTuple):
    """What a report says of its case. ``entries`` go into result.json."""

    lead: str
    sections: list[Section]
    snapshots: list[Snapshot]
    entries: dict[str, Any]


def _resistances(problem: Problem) -> tuple[Section, dict[str, Any]]:
    """Return the resistance network of a steady radial problem, for the page and result.json."""
    network = analytic.resistance_network(problem)
    whole = network.resistance
    parts = [
        (part.resistance.name, part.resistance.value, part.first, part.last, part.heat_rate)
        for part in network.elements()
    ]
    total = ("total", whole.value, network.first, network.last, network.heat_rate)
    columns = [
        "element",
        f"resistance ({_RESISTANCE_UNITS[problem.rate_unit]})",
        "from (K)",
        "to (K)",
        f"heat rate outwards ({problem.rate_unit})",
    ]
    caption = (
        "From the inside out. With k(T) or radiation, each resistance is that at the solution."
    )
    table = Table("resistances", caption, columns, [*parts, total])

    u = {face.name: whole.overall_u(float(problem.area(face.radius))) for face in problem.faces}
    keys = ("name", "resistance", "from", "to", "heat_rate")
    entry: dict[str, Any] = {
        "elements": [dict(zip(keys, part, strict=True)) for part in parts],
        "total": whole.value,
        "overall_u": u,
    }
    text = f"The overall U is {u['outer']:.6g} W/(m² K)"
    curved = problem.geometry.power > 0
    if curved:
        text += f" on the outer area, and {u['inner']:.6g} on the inner"
    text += "."

    last, outer = problem.shells[-1], problem.faces[-1]
    plain_film = outer.convects and not outer.radiates and not outer.h.variables
    if curved and plain_film and not last.material.k_factor.variables:
        critical = analytic.critical_radius(problem.shape, last.k_radial, float(outer.h()))
        effect = "raises" if last.outer < critical else "lowers"
        text += (
            f" The critical radius of the outer layer is {critical:.4g} m, so more of it {effect} "
            "the heat rate."
        )
        entry["critical_radius"] = critical
    return Section("Resistances", [table, text]), entry


def _time_constants(problem: Problem) -> tuple[Section, list[dict[str, float]]]:
    """Return the slowest modes of a linear transient, for the page and result.json."""
    modes = analytic.eigenvalues(problem, _SHOWN_MODES)
    values = (modes.degrees, modes.indices, modes.rates, modes.time_constants)
    rows = list(zip(*(column.tolist() for column in values), strict=True))
    order = "Legendre degree"
    if problem.geometry.transverse and not problem.spherical:
        order = f"order along {problem.geometry.coordinates[1].symbol}"
    columns = [order, "radial index", "decay rate (1/s)", "time constant (s)"]
    caption = "The slowest modes. Sturm's count confirms that none is missed."
    if any(coordinate.periodic for coordinate in problem.geometry.transverse):
        caption += " A rate that stands twice is that of a sine and of a cosine."
    if (modes.rates < 0).any():
        caption += " Self-heating makes those with a negative rate grow."
    keys = ("degree", "index", "rate", "time_constant")
    entries = [dict(zip(keys, row, strict=True)) for row in rows]
    return Section("Time constants", [Table("eigenvalues", caption, columns, rows)]), entries


def _pictures(reference: Reference) -> Section:
    problem = reference.problem
    pictures: list[Element] = [*field.contours(reference), *profiles(reference)]
    if problem.transient:
        span, _ = temperature_range(reference)
        pictures.append(histories(reference, span))
    if problem.geometry.revolved or problem.geometry.dimension == 3:
        pictures.append(field.cutaway(reference))
    return Section("Temperature", pictures)


def _of_fin(reference: FinSolution) -> _Findings:
    section, snapshot = describe_fin(reference)
    lead = (
        f"One fin carries {reference.heat_rate:.6g} {reference.problem.rate_unit}, at an "
        f"efficiency of {reference.efficiency:.4g}."
    )
    return _Findings(lead, [section], [snapshot], {"fin": fin_figures(reference)})


def _of_body(reference: Reference, unapproximated: Reference | None) -> _Findings:
    problem = reference.problem
    results = key_figures(reference)
    entries: dict[str, Any] = {"results": results}
    sections = [
        _pictures(reference),
        Section("Extremes and heat rates", key_tables(problem, results)),
    ]
    if not problem.transient and scopes.NETWORK.includes(problem):
        section, entries["resistances"] = _resistances(problem)
        sections.append(section)
    if problem.transient and scopes.EIGENVALUES.includes(problem):
        section, entries["eigenvalues"] = _time_constants(problem)
        sections.append(section)
    if unapproximated:
        table, entries["model_error"] = model_error(reference, unapproximated)
        sections.append(Section("Model error", [table]))

    snapshots = field.snapshots(reference)
    estimates = np.array([snapshot.fields["error_estimate"] for snapshot in snapshots])
    entries["tolerance"] = reference.tol
    entries["largest_error_estimate"] = float(estimates.max())
    lowest = min(result["min"]["T"] for result in results)
    highest = max(result["max"]["T"] for result in results)
    lead = (
        f"T runs from {lowest:.8g} to {highest:.8g} K. The error estimate is typically "
        f"{np.median(estimates):.1e} K, and at most {estimates.max():.1e} K at the points shown."
    )
    return _Findings(lead, sections, snapshots, entries)


@dataclass(frozen=True)
class Summary:
    """A reference solution, ready for `reports.write`.

    Args:
        reference: What `analytic.solve` or `analytic.frozen_diffusivity` returned.
        unapproximated: The true reference, where ``reference`` has a frozen diffusivity. The
            report then gives the model error.
    """

    reference: Reference | FinSolution
    unapproximated: Reference | None = None

    @own_accounting()
    def document(self) -> Document:
        """Sample what the report shows, and return it as data."""
        reference = self.reference
        case = (self.unapproximated or reference).problem
        if isinstance(reference, FinSolution):
            findings = _of_fin(reference)
        else:
            findings = _of_body(reference, self.unapproximated)
        return Document(
            f"Reference solution of {subject(case)}",
            f"{findings.lead} Method: {reference.method}.",
            [inputs_section(case, reference.method), *findings.sections, versions_section()],
            record("solve", case, reference.method, **findings.entries),
            snapshots=findings.snapshots,
        )
