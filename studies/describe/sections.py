"""Sections that several reports share."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...problem import Fin, Method, Problem
from ...problem.input.casefile import Case, case_to_dict
from ...problem.input.keys import UNITS, VARIABLE_UNITS
from ..convergence.levels import IMBALANCE, REFERENCE_MARGIN, Convergence
from ..convergence.verdict import LIMIT_SHARE
from .elements import Cell, Curve, Element, Plot, Section, Table
from .labels import heading
from .record import versions

_MOST_LISTED = 12  # entries of a list of times, or rows of a table


def _text(value: object) -> str:
    """Return a value of a case as a report shows it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    if not isinstance(value, list):
        return str(value)
    shown = [f"({_text(x)})" if isinstance(x, list) else _text(x) for x in value[:_MOST_LISTED]]
    if len(value) > _MOST_LISTED:
        shown.append(f"... ({len(value)} in all)")
    return ", ".join(shown)


def _stated(table: dict[str, object]) -> str:
    """Return the keys of a case's table with their values and units."""
    parts = []
    for key, value in table.items():
        unit = UNITS.get(key, "")
        if isinstance(value, dict):  # a table that names its variable
            (variable, positions), (_, values) = value.items()
            at = f"{variable} = {_text(positions)} {VARIABLE_UNITS[variable]}"
            parts.append(f"{key} = {_text(values)} {unit}".strip() + f" at {at}")
        else:
            parts.append(f"{key} = {_text(value)} {unit}".strip())
    return "; ".join(parts)


def _stack(problem: Problem) -> Table:
    """Return the table of the layers, with the conductivities that follow from their keys."""
    coordinates = problem.geometry.coordinates
    ends = np.cumsum([0, *(layer.repeat for layer in problem.layers)])
    rows: list[Sequence[Cell]] = []
    for number, (first, last) in enumerate(pairwise(ends), 1):
        conductivities = problem.shells[first].material.conductivities
        rows.append((number, *problem.radii[[first, last]].tolist(), *conductivities))
    across = heading(coordinates[0])
    columns = ["layer", f"from {across}", f"to {across}"]
    columns += [f"{own.conductivity.replace('_', ' ')} (W/(m K))" for own in coordinates]
    caption = "The stack as solved. "
    if any(shell.material.grading for shell in problem.shells):
        caption += "Where k varies, these conductivities are multiplied by the layer's factor."
    else:
        caption += "Where k varies with T, these conductivities are multiplied by f(T)."
    return Table("layers", caption, columns, rows)


def inputs_section(case: Case, method: Method) -> Section:
    """The case as it was read, in SI units."""
    data = case_to_dict(case)
    rows: list[Sequence[Cell]] = []
    if isinstance(case, Fin):
        rows.append(("fin", _stated(data["fin"])))
    else:
        rows.append(("geometry", _stated(data["geometry"])))
        rows += [(f"layer {n}", _stated(layer)) for n, layer in enumerate(data["layers"], 1)]
        for face in case.boundaries:
            rows.append((face.name, _stated(data.get(face.name, {})) or "insulated"))
        rows += [(name, _stated(data[name])) for name in ("transient", "exact") if name in data]
    rows.append(("reference", str(method)))
    table = Table(
        "inputs", "The case, in SI units. A flux counts into the body.", ["part", "as given"], rows
    )
    if isinstance(case, Fin):
        return Section("Inputs", [table])
    return Section("Inputs", [table, _stack(case)])


def versions_section(libraries: Mapping[str, str] | None = None) -> Section:
    """The versions of shellheat and of the ``libraries``; by default, those that are loaded."""
    listed = ", ".join(f"{name} {own}" for name, own in (libraries or versions()).items())
    return Section("Versions", [f"{listed}."])


def convergence_plot(convergence: Convergence, name: str, size: str) -> Plot:
    """The errors against the mesh size, on logarithmic axes."""
    levels = convergence.levels
    order = convergence.criteria.order
    h = np.array([level.h for level in levels])
    curves = []
    norms = (("l2", "L2 (K)", order), ("max", "max (K)", None), ("h1", "H1 (K/m)", order - 1))
    for group, (norm, label, slope) in enumerate(norms):
        errors = np.array([getattr(level, norm) for level in levels], dtype=float)
        errors[~(np.isfinite(errors) & (errors > 0))] = np.nan
        if np.isfinite(errors).any():
            curves.append(Curve(label, h, errors, "both", group))
        if slope and len(h) > 1 and np.isfinite(errors[0]):
            curves.append(
                Curve(f"slope {slope:g}", h, errors[0] / 2 * (h / h[0]) ** slope, "guide", group)
            )
    caption = "Errors under refinement. The dashed lines have the expected slopes."
    return Plot(name, caption, size, "error", curves, log_x=True, log_y=True)


def convergence_section(
    convergence: Convergence,
    title: str = "Convergence",
    name: str = "convergence",
    size: str = "h (m)",
) -> Section:
    """The table, the log-log plot, and the rules by which they were judged."""
    criteria = convergence.criteria
    last = convergence.levels[-1]
    balance = ""
    if last.imbalance is not None:
        balance = f", with energy balanced to {IMBALANCE:g}"
    rules = (
        f"A pass needs an L2 order of at least {criteria.least_order:.2f} and a final L2 error "
        f"below {criteria.accuracy * criteria.span:.2g} K, which is {criteria.accuracy:g} of the "
        f"{criteria.span:.6g} K span{balance}. The comparison has to be {REFERENCE_MARGIN} times "
        f"more accurate than that error; here it is uncertain by {last.uncertainty:.1e} K."
    )
    if convergence.limit is not None and not criteria.uneven and last.l2 > criteria.rounding:
        rules += (
            f" The error also has to tend to zero: its limit may be {LIMIT_SHARE:g} of the finest "
            f"error, and these levels put it at {convergence.limit.least:.1e} K or more."
        )
    elements: list[Element] = [convergence.table(name, size)]
    if len(convergence.levels) > 1:
        elements.append(convergence_plot(convergence, name, size))
    return Section(title, [*elements, rules])
