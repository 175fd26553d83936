"""The plots of a sweep: each column that varies, against the longest swept list."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import InputError
from ...problem.arrays import Array
from ...problem.input.units import convert, split_quantity
from ..describe.elements import Cell, Curve, Plot
from .study_file import Plan

_MOST_PLOTS = 12
_LOG_FROM = 16  # the ratio of the largest swept value to the smallest that gets a logarithmic axis
_CONSTANT = 1e-9  # a column that changes by less than this share is not plotted
_COUNTS = ("unknowns", "time steps")  # nor are these


def as_cell(value: Any) -> Cell:
    """Return a swept value as it stands in a table or a label."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        return value
    return json.dumps(value, default=str)


def _axis(values: list[Any]) -> tuple[NDArray[Any], str]:
    """Return swept values as numbers in the unit of the first, or failing that as labels."""
    quantities = [quantity for value in values if (quantity := split_quantity(str(value)))]
    if len(quantities) == len(values):
        unit = quantities[0][1]
        with suppress(InputError):
            return np.array([convert(size, own, unit) for size, own in quantities]), unit
    return np.array([str(as_cell(value)) for value in values]), ""


def _varies(column: Array) -> bool:
    return bool(np.nanmax(column) - np.nanmin(column) > _CONSTANT * np.nanmax(np.abs(column)))


def plots(plan: Plan, columns: Mapping[str, Array]) -> list[Plot]:
    """Plot the recorded ``columns``, which hold a value or NaN for each point of the ``plan``."""
    points = [dict(zip(plan.names, values, strict=True)) for values in plan.values]
    swept = max(plan.names, key=lambda name: len(plan.source["sweep"][name]))
    x, unit = _axis([point[swept] for point in points])
    x_label = f"{swept} ({unit})" if unit else swept
    if x.dtype.kind == "f":
        order = np.argsort(x)
        log_x = bool(0 < _LOG_FROM * x.min() <= x.max())
    else:
        order = np.arange(len(x))
        log_x = False

    # On a grid, each combination of the other keys makes a curve.
    others = [name for name in plan.names if name != swept and plan.source["mode"] == "grid"]
    labels = [", ".join(f"{name} = {as_cell(point[name])}" for name in others) for point in points]
    members: dict[str, list[int]] = {label: [] for label in labels}
    for index in order.tolist():
        members[labels[index]].append(index)

    plotted = [name for name, y in columns.items() if _varies(y) and name not in _COUNTS]
    result = []
    for number, name in enumerate(plotted[:_MOST_PLOTS], 1):
        curves = [
            Curve(label, x[own], columns[name][own], "both") for label, own in members.items()
        ]
        caption = f"{name} against {swept}."
        log_y = "error" in name
        result.append(Plot(f"plot-{number}", caption, x_label, name, curves, log_x, log_y))
    return result
