"""What `grade` found, and its report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ...analytic import Reference
from ...problem.arrays import Indices
from ..convergence.exact import Exact
from ..convergence.measure import Comparison
from ..convergence.richardson import SAFETY, Extrapolation
from ..convergence.span import own_accounting
from ..describe.curves import profiles
from ..describe.elements import Curve, Document, Maps, MeshFields, Plot, Section, Table
from ..describe.field import contours, cutaway
from ..describe.labels import at, heading, orientation, subject
from ..describe.rates import rates_sections
from ..describe.record import convergence_entries, record
from ..describe.sections import convergence_section, inputs_section, versions_section
from ..describe.space import flattened
from ..explaining import result as explained
from ..readers.shapes import LAGRANGE
from .field import ForeignField, NodalField

_SHOWN_LEVELS = 4


@dataclass(frozen=True)
class Grading(explained.ExplainedResult):
    """What `grade` found, or `verify` of a solver whose results it grades.

    Attributes:
        reference: The reference solution.
        t: The time of the results in s, or None for a steady case.
        norm: "volume" if the errors were integrated over cells, and "point" otherwise.
        diagnoses: Likely causes of a failure. They also end `reason`.
        extrapolations: Richardson's estimates and the GCI, beside the true errors.
        comparisons: For each result, from coarse to fine, its errors and where they lie.
        notes: What was assumed in reading and measuring the results.
        inputs: The files that were read.
        solver: The name of the solver, if `verify` ran it.
    """

    reference: Reference
    t: float | None
    norm: str
    diagnoses: Sequence[str]
    extrapolations: Sequence[Extrapolation]
    comparisons: Sequence[Comparison]
    notes: Sequence[str]
    inputs: Sequence[Path]
    solver: str | None = None

    @own_accounting()
    def document(self) -> Document:
        """Return the report as data, for `reports.write`."""
        problem, method = self.reference.problem, self.reference.method
        convergence = convergence_section(self.convergence)
        sections = [
            inputs_section(problem, method),
            Section(convergence.title, [*self.notes, *convergence.elements]),
            *rates_sections(self.convergence.rates, problem.rate_unit),
            *explained.worth_sections(self),
            _errors_section(self),
        ]
        if self.extrapolations:
            sections.append(_richardson_section(self.extrapolations))
        sections.append(versions_section())
        entries = convergence_entries(self.convergence) | {
            **explained.entries(self),
            "t": self.t,
            "norm": self.norm,
            "diagnoses": list(self.diagnoses),
            "notes": list(self.notes),
            "richardson": [asdict(e) | {"covered": e.covered} for e in self.extrapolations],
        }
        case = f"{subject(problem)}{at(self.t)}"
        kind, title = "grade", f"Grading against {case}"
        if self.solver is not None:
            kind, title = "verify", f"Verification of {self.solver} on {case}"
            entries["solver"] = self.solver
        meshes = []
        if problem.geometry.dimension == 3 and self._study is not None:
            finest = self._study.results[-1]
            assert isinstance(finest, ForeignField)
            meshes.append(_errors_on_mesh(finest, self._study.exact, self.t))
        return Document(
            title,
            explained.conclusion(self),
            sections,
            record(kind, problem, method, **entries),
            self.verdict,
            inputs=self.inputs,
            meshes=meshes,
        )


def _errors_on_mesh(field: ForeignField, exact: Exact, t: float | None) -> MeshFields:
    """Return a result's error at the vertices of its cells, or else at its points."""
    corners: list[tuple[str, Indices]] = [("vertex", np.arange(len(field.values))[:, None])]
    if isinstance(field, NodalField):
        shapes = {size: shape for shape, size in LAGRANGE.items()}
        corners = [
            (shapes[block.dimension, block.vertices], block.nodes[:, : block.vertices])
            for block in field.blocks
        ]
    used = np.unique(np.concatenate([nodes.ravel() for _, nodes in corners]))
    cells = [(shape, np.searchsorted(used, nodes)) for shape, nodes in corners]
    samples = field.at_points(used)
    true = exact.at(samples, t)
    fields = {"T": samples.T, "T_reference": true, "error": samples.T - true}
    return MeshFields("error", field.points[used], cells, fields)


def _errors_section(grading: Grading) -> Section:
    reference, shown = grading.reference, grading.comparisons[-_SHOWN_LEVELS:]
    geometry = reference.problem.geometry
    lines = {own.errors.title: own.profile for own in shown if own.profile is not None}
    if len(lines) == len(shown) or not geometry.transverse:
        curves = [Curve(title, *line) for title, line in lines.items()]
        caption = "The signed error: each result minus the reference."
        errors = Plot("error", caption, heading(geometry.coordinates[0]), "error (K)", curves)
        return Section("Errors", [errors, *profiles(reference)])
    caption = (
        "Where the errors lie: the largest in each patch. A blank patch holds no point. "
        f"{orientation(geometry)}"
    )
    panels = [panel for own in shown for panel in flattened(own.errors)]
    patches = Maps("error", caption, panels, reference.problem.radii, "error")
    pictures = [patches, *contours(reference, times=[grading.t])]
    if geometry.dimension == 3:
        pictures.append(cutaway(reference, grading.t))
    return Section("Errors", pictures)


def _richardson_section(extrapolations: Sequence[Extrapolation]) -> Section:
    formats = {
        "quantity": "",
        "finest (K)": ".9g",
        "order": ".2f",
        "extrapolated (K)": ".9g",
        "exact (K)": ".9g",
        "GCI (K)": ".2e",
        "true error (K)": ".2e",
        "GCI covers it": "",
    }
    covered = {True: "yes", False: "no", None: "not monotonic"}
    rows = [
        (
            own.quantity,
            own.finest,
            own.order,
            own.extrapolated,
            own.exact,
            own.gci,
            abs(own.finest - own.exact),
            covered[own.covered],
        )
        for own in extrapolations
    ]
    caption = (
        f"What the three finest results say on their own, with a safety factor of {SAFETY}, "
        "beside the truth."
    )
    table = Table("richardson", caption, list(formats), rows, formats)
    return Section("Richardson extrapolation", [table])
