"""The verdict on a solver's heat rates, as a table."""

import math
from collections.abc import Sequence

from ..convergence.levels import FaceRate
from .elements import Cell, Element, Section, Table

_MOST_REASONS = 8


def rates_table(rates: Sequence[FaceRate], unit: str) -> Table:
    """Tabulate each rate beside the true one."""
    true = f"true ({unit})"
    rows = []
    for own in rates:
        row: dict[str, Cell] = {} if own.t is None else {"t (s)": own.t}
        row |= {"heat rate through": own.face, true: own.exact, "finest": own.values[-1]}
        row["error"] = None
        row["error before"] = None
        if math.isfinite(own.exact):
            row["error"] = own.values[-1] - own.exact
            if len(own.values) > 1:
                row["error before"] = own.values[-2] - own.exact
        row["verdict"] = own.verdict or "not judged"
        rows.append(row)
    formats = {true: ".7g", "finest": ".7g", "error": "+.1e", "error before": "+.1e"}
    caption = (
        "The solver's heat rates into the whole body, with their errors on the finest "
        "mesh and on the one before. Each has to tend to the true rate, at any order."
    )
    return Table.of("judged-heat-rates", caption, rows, formats)


def rates_sections(rates: Sequence[FaceRate], unit: str) -> list[Section]:
    """Return the table, and the reason for each rate that does not pass; none without rates."""
    if not rates:
        return []
    doubtful = [own.reason for own in rates if own.doubtful]
    elements: list[Element] = [rates_table(rates, unit), *doubtful[:_MOST_REASONS]]
    if any(own.verdict is None for own in rates):
        elements.append("A rate is not judged where the true one is infinite.")
    return [Section("The solver's heat rates", elements)]
