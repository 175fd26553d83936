"""The key figures of a field: its extremes, its heat rates, and the error of a frozen model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...analytic import Reference
from ...problem import Extreme, Problem, Solution
from ...problem.arrays import Array
from ...problem.extremes import survey_grid
from ...problem.geometry import Geometry
from ..convergence.span import moments
from .elements import Cell, Table
from .labels import heading
from .sampling import keywords, varying

type KeyFigures = dict[str, Any]  # at one time; an entry of "results" in result.json


def _entry(extreme: Extreme, geometry: Geometry) -> dict[str, float]:
    """Return an extreme as result.json has it. A body that has only r gives a theta of 0."""
    entry = {"T": extreme.T}
    for coordinate in geometry.coordinates:
        entry[coordinate.key] = float(coordinate.shown(getattr(extreme, coordinate.name)))
    if not geometry.transverse:
        entry["theta"] = 0.0
    return entry


def key_figures(solution: Solution) -> list[KeyFigures]:
    """Return the extremes and the heat rates at each time, with angles in degrees.

    A reference adds the error estimates of its rates.
    """
    geometry = solution.problem.geometry
    found = []
    for t in moments(solution):
        ends = solution.extremes(t=t)
        extremes = {"min": _entry(ends.min, geometry), "max": _entry(ends.max, geometry)}
        figures = {"t": t, **extremes, "heat_rates": solution.heat_rates(t=t)}
        if isinstance(solution, Reference):
            figures["heat_rate_error_estimates"] = solution.heat_rate_error_estimates(t=t)
        found.append(figures)
    return found


def key_tables(
    problem: Problem, reference: Sequence[KeyFigures], solution: Sequence[KeyFigures] = ()
) -> list[Table]:
    """Tabulate the `key_figures` of a ``reference``; with those of a ``solution``, side by side."""
    extremes: list[dict[str, Cell]] = []
    rates: list[dict[str, Cell]] = []
    unit = problem.rate_unit
    estimate = f"reference's error estimate ({unit})"
    for index, exact in enumerate(reference):
        time = {"t (s)": exact["t"]} if problem.transient else {}
        for name in ("max", "min"):
            row = time | {"": f"{name} T", "reference (K)": exact[name]["T"]}
            if solution:
                row |= _beside(exact[name]["T"], solution[index][name]["T"], "K")
            for coordinate in varying(problem):
                row[f"at {heading(coordinate)}"] = exact[name][coordinate.key]
            extremes.append(row)
        for name, rate in exact["heat_rates"].items():
            row = time | {"through": name, f"reference ({unit})": rate}
            if solution:
                row |= _beside(rate, solution[index]["heat_rates"][name], unit)
            row[estimate] = exact["heat_rate_error_estimates"][name]
            rates.append(row)

    formats = {
        "reference (K)": ".8g",
        "finite elements (K)": ".8g",
        "difference (K)": "+.1e",
        f"difference ({unit})": "+.1e",
        estimate: ".1e",
    }
    for coordinate in problem.geometry.coordinates:
        formats[f"at {heading(coordinate)}"] = ".1f" if coordinate.angular else ".5g"
    caption = "Heat rates into the body."
    if not all(math.isfinite(rate) for own in reference for rate in own["heat_rates"].values()):
        other = "the base" if problem.spherical else "a second one"
        caption += (
            f" A held face meets {other} at another temperature, so the true rates there are "
            "infinite."
        )
    return [
        Table.of("extremes", "The highest and the lowest temperature.", extremes, formats),
        Table.of("heat-rates", caption, rates, formats),
    ]


def _beside(exact: float, computed: float, unit: str) -> dict[str, float]:
    return {f"finite elements ({unit})": computed, f"difference ({unit})": computed - exact}


def _largest(values: Array) -> float:
    """Return the value of the largest size, with its sign."""
    return float(values.flat[np.abs(values).argmax()])


def model_error(frozen: Reference, true: Reference) -> tuple[Table, list[dict[str, float]]]:
    """Compare a frozen diffusivity with the true problem, where they differ most.

    Returns:
        The table, and its rows for result.json. The rise is T - T(t = 0), in the true problem.
    """
    place = keywords(true.problem, *np.ix_(*survey_grid(true.problem)))
    start = true.temperature(**place, t=0.0)
    entries = []
    for t in frozen.problem.times:
        if t == 0:
            continue
        T = true.temperature(**place, t=t)
        error = _largest(frozen.temperature(**place, t=t) - T)
        rise = _largest(T - start)
        entries.append({"t": t, "error": error, "share_of_rise": error / rise if rise else 0.0})
    formats = {"largest model error (K)": "+.4g", "share of the largest rise": "+.1%"}
    caption = (
        "The model error of the frozen diffusivity, against the true problem. Refinement does "
        "not reduce it."
    )
    rows = [list(entry.values()) for entry in entries]
    return Table("model-error", caption, ["t (s)", *formats], rows, formats), entries
