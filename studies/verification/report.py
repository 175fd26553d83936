"""What `verify` found, and its report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...analytic import Reference
from ...fem import FemSolution
from ...problem.geometry import SHAPES
from ..convergence import solutions
from ..convergence.levels import Convergence
from ..convergence.span import moments, own_accounting
from ..describe import field
from ..describe.curves import histories, profiles
from ..describe.elements import Curve, Document, Element, FieldMap, Maps, Plot, Section, Snapshot
from ..describe.labels import at, subject
from ..describe.rates import rates_sections
from ..describe.record import convergence_entries, record
from ..describe.sampling import shown_moments
from ..describe.sections import convergence_section, inputs_section, versions_section
from ..describe.tables import key_figures, key_tables, model_error
from ..explaining import result as explained
from .elements import ElementField, distance


@dataclass(frozen=True)
class Verification(explained.ExplainedResult):
    """What `verify` found. Its orders and levels are those in space.

    Attributes:
        reference: The reference solution.
        solution: The finite-element solution on the finest mesh.
        coarsest: That on the coarsest.
        in_time: The convergence in time of a transient.
        unapproximated: The true reference, where ``reference`` has a frozen diffusivity.
        solver: The name of the solver.
        notes: What the user should know of how it was run.
    """

    reference: Reference
    solution: FemSolution
    coarsest: FemSolution
    in_time: Convergence | None = None
    unapproximated: Reference | None = None
    solver: str = "dolfinx"
    notes: Sequence[str] = ()

    def document(self) -> Document:
        """Return the report as data, for `reports.write`."""
        return _describe(self)


def _error_map(reference: Reference, solution: FemSolution, sampled: list[Snapshot]) -> Element:
    if reference.problem.geometry.dimension == 3:
        return field.errors_in_space(reference, sampled)
    mesh, (place, _) = solution.mesh, ElementField(solution).quadrature()
    geometry = reference.problem.geometry
    rings, columns = (*mesh.shape, 1)[:2]
    errors = {}
    for t in shown_moments(reference):
        gap = solutions.temperature(solution, place, t) - solutions.temperature(reference, place, t)
        by_cell = np.abs(gap).reshape(rings, len(gap) // rings, columns, -1)
        errors[t] = by_cell.max(axis=(1, 3))
    caption = "The largest error in each cell of the finest mesh."
    if geometry.transverse:
        panels = [
            FieldMap("error" + at(t), geometry, mesh.radii, mesh.lines[1], own)
            for t, own in errors.items()
        ]
        return Maps("error", caption, panels, reference.problem.radii, "error")
    middles = (mesh.radii[1:] + mesh.radii[:-1]) / 2
    curves = [Curve("error" + at(t), middles, own[:, 0], "both") for t, own in errors.items()]
    return Plot("error", caption, "r (m)", "error (K)", curves, log_y=True)


def _error_history(reference: Reference, solution: FemSolution) -> Plot:
    times = [t for t in solution.times if t >= min(t for t in moments(reference) if t)]
    errors = np.array([distance(solution, reference, t) for t in times]).T
    curves = [
        Curve(label, times, own, "both") for label, own in zip(("L2", "max"), errors, strict=True)
    ]
    caption = "The error of the finest mesh against time."
    return Plot("error-history", caption, "t (s)", "error (K)", curves, log_x=True, log_y=True)


def _mesh_section(coarsest: FemSolution, finest: FemSolution) -> Section:
    mesh, geometry = coarsest.mesh, coarsest.problem.geometry
    counts = " by ".join(str(count) for count in finest.mesh.shape)
    if not geometry.transverse:
        lines = ", ".join(f"{r:.4g}" for r in mesh.radii[:40])
        if len(mesh.radii) > 40:
            lines += ", ..."
        return Section(
            "Mesh",
            [
                f"The coarsest mesh has nodes at r = {lines} m. The finest has {counts} "
                f"intervals; {finest.method.name}."
            ],
        )
    layers = np.broadcast_to(mesh.shells[:, None], mesh.shape[:2]).astype(float)
    cells = "curved quadrilaterals" if geometry.coordinates[1].angular else "rectangles"
    shown = "The coarsest mesh"
    if geometry.dimension == 3:
        cells = "curved bricks"
        shown = f"A meridian of the coarsest mesh, which has {mesh.shape[2]} cells round the axis"
        geometry = SHAPES[geometry.name](geometry.inner, geometry.outer)
    panel = FieldMap("level 0", geometry, mesh.radii, mesh.lines[1], layers)
    caption = (
        f"{shown}, shaded by layer. Each level halves its cells, up to {counts} "
        f"{cells}; {finest.method.name}."
    )
    return Section("Mesh", [Maps("mesh", caption, [panel], mesh.problem.radii, "mesh")])


@own_accounting()
def _describe(result: Verification) -> Document:
    reference, solution, problem = result.reference, result.solution, result.reference.problem
    exact, computed = key_figures(reference), key_figures(solution)
    entries = convergence_entries(result.convergence)
    entries |= {"degree": solution.degree, "results": {"reference": exact, "fem": computed}}
    entries |= {"solver": result.solver, "ranks": solution.ranks, "notes": list(result.notes)}
    entries |= explained.entries(result)
    snapshots = field.snapshots(reference, solution)
    pictures = [
        *field.contours(reference, solution),
        _error_map(reference, solution, snapshots),
        *profiles(reference, solution),
    ]
    if problem.geometry.dimension == 3:
        pictures.append(field.cutaway(reference))
    convergence = [convergence_section(result.convergence)]
    if result.in_time:
        pictures += [
            histories(reference, result.convergence.criteria.span, solution),
            _error_history(reference, solution),
        ]
        entries["time"] = convergence_entries(result.in_time)
        space = convergence_section(result.convergence, "Convergence in space")
        time = convergence_section(
            result.in_time, "Convergence in time", "convergence-in-time", "mean step (s)"
        )
        how = (
            "Errors are the largest over the case's times. The steps are of fourth order, "
            "and so short that only the mesh matters.",
            "SDIRK2 on the coarsest mesh, against that mesh's own converged history, so that "
            "only the steps matter.",
        )
        convergence = [
            Section(s.title, [text, *s.elements])
            for s, text in zip((space, time), how, strict=True)
        ]
    if result.unapproximated:
        table, entries["model_error"] = model_error(reference, result.unapproximated)
        convergence.append(Section("Model error", [table]))
    case = (result.unapproximated or reference).problem
    sections = [
        inputs_section(case, reference.method),
        Section("Temperature", pictures),
        *convergence,
        *rates_sections(result.convergence.rates, problem.rate_unit),
        *explained.worth_sections(result),
        Section("Extremes and heat rates", key_tables(problem, exact, computed)),
        _mesh_section(result.coarsest, solution),
        versions_section(),
    ]
    return Document(
        f"Verification of {subject(problem)}",
        " ".join([explained.conclusion(result), *result.notes]),
        sections,
        record("verify", case, reference.method, **entries),
        result.verdict,
        snapshots,
    )
