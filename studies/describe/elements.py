"""Reports as data: what studies return and `reports` draws. Nothing here solves anything."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from ...problem.arrays import Array, ArrayLike

type Cell = str | float | int | None


def one_line(text: str) -> str:
    """Replace line ends and control characters, which no cell or label can hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]+", " ", text)


def _shown(value: Cell, spec: str) -> str:
    if isinstance(value, str) or value is None:
        return one_line(value or "")
    if isinstance(value, int):
        return f"{value:,}"
    return format(value + 0.0, spec or ".7g") if math.isfinite(value) else str(value)


@dataclass(frozen=True)
class Table:
    """``name`` is the stem of its CSV file. ``formats`` has a format spec for some columns."""

    name: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    formats: Mapping[str, str] = field(default_factory=dict)

    @property
    def cells(self) -> list[list[str]]:
        """The rows as text."""
        specs = [self.formats.get(column, "") for column in self.columns]
        return [list(map(_shown, row, specs)) for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds numbers, and so is set flush right."""
        columns = range(len(self.columns))
        return [any(isinstance(row[i], int | float) for row in self.rows) for i in columns]

    def __str__(self) -> str:
        rows = [[one_line(column) for column in self.columns], *self.cells]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        specs = [
            f"{'>' if right else '<'}{w}" for right, w in zip(self.numeric, widths, strict=True)
        ]
        return "\n".join("  ".join(map(format, row, specs)).rstrip() for row in rows)


@dataclass(frozen=True)
class Curve:
    """Curves with the same ``group`` share a colour."""

    label: str
    x: ArrayLike | Sequence[str]
    y: ArrayLike
    style: Literal["line", "points", "both", "guide", "printed"] = "line"
    group: int | None = None


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class FieldMap:
    """Values over the meridian section: at the nodes of an (r, theta) grid, or in its cells."""

    title: str
    r: Array
    theta: Array
    values: Array


@dataclass(frozen=True)
class Maps:
    """Panels on one scale. "error" is logarithmic; "mesh" and "layers" hold layer numbers."""

    name: str
    caption: str
    panels: Sequence[FieldMap]
    interfaces: Array
    kind: Literal["temperature", "error", "mesh", "layers"] = "temperature"
    columns: int = 2
    limits: tuple[float, float] | None = None  # of the scale, to share it between figures


@dataclass(frozen=True)
class Cutaway:
    """A field revolved about its axis, with a wedge removed."""

    name: str
    caption: str
    field: FieldMap


type Figure = Plot | Maps | Cutaway
type Exhibit = str | Table | Figure  # text is a paragraph


@dataclass(frozen=True)
class Section:
    title: str
    exhibits: Sequence[Exhibit]


@dataclass(frozen=True)
class Snapshot:
    """Named fields on an (r, theta) grid, for CSV and ParaView. Without angles it is a line."""

    t: float | None
    r: Array
    theta: Array | None
    fields: Mapping[str, Array]


@dataclass(frozen=True)
class Document:
    """A whole report. ``record`` becomes result.json, and ``inputs`` must not be overwritten."""

    title: str
    lead: str
    sections: Sequence[Section]
    record: Mapping[str, Any]
    verdict: str | None = None
    snapshots: Sequence[Snapshot] = ()
    inputs: Sequence[Path] = ()


class Reportable(Protocol):
    def document(self) -> Document:
        """Sample what the report shows, and return it as data."""
