"""What `verify` found for a fin, and its report."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...analytic import FinSolution
from ...fem import FemFin
from ..describe.elements import Document
from ..describe.fin import describe_fin, fin_figures
from ..describe.rates import rates_sections
from ..describe.record import convergence_entries, record
from ..describe.sections import convergence_section, inputs_section, versions_section
from ..explaining import result as explained


@dataclass(frozen=True)
class FinVerification(explained.ExplainedResult):
    """What `verify` found for a fin.

    Attributes:
        reference: The closed form.
        solution: The finite-element solution on the finest mesh.
        solver: The name of the solver.
        notes: What the user should know of how it was run.
    """

    reference: FinSolution
    solution: FemFin
    solver: str = "dolfinx"
    notes: Sequence[str] = ()

    def document(self) -> Document:
        """Return the report as data, for `reports.write`."""
        fin, method = self.reference.problem, self.reference.method
        section, snapshot = describe_fin(self.reference, self.solution)
        entries = convergence_entries(self.convergence) | {"fin": fin_figures(self.reference)}
        entries |= {"solver": self.solver, "notes": list(self.notes)}
        entries |= explained.entries(self)
        sections = [
            inputs_section(fin, method),
            section,
            convergence_section(self.convergence),
            *rates_sections(self.convergence.rates, fin.rate_unit),
            *explained.worth_sections(self),
            versions_section(),
        ]
        return Document(
            f"Verification of {fin.title or 'a fin'}",
            " ".join([explained.conclusion(self), *self.notes]),
            sections,
            record("verify", fin, method, **entries),
            self.verdict,
            [snapshot],
        )
