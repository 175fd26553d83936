"""Reports as data: what studies return and `reports` draws. Nothing here solves anything."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from ...problem.arrays import Array, ArrayLike, Indices
from ...problem.geometry import Geometry

type Cell = str | float | int | None

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]+")
_DEFAULT_FORMAT = ".7g"


def one_line(text: str) -> str:
    """Replace line ends and control characters, which no cell or label can hold."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def _as_text(value: Cell, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return one_line(value)
    if isinstance(value, int):
        return f"{value:,}"
    if not math.isfinite(value):
        return str(value)
    return format(value + 0.0, number_format)  # the sum has no negative zero


@dataclass(frozen=True)
class Table:
    """A table. As a string it is laid out for a terminal.

    Attributes:
        name: The stem of its CSV file.
        caption: What it shows.
        columns: The headings, with their units.
        rows: The values. None leaves a cell empty.
        formats: For some headings, the format specification of that column's floats.
    """

    name: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    formats: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls, name: str, caption: str, rows: Sequence[Mapping[str, Cell]], formats: Mapping[str, str]
    ) -> "Table":
        """Return a table from ``rows`` that each hold their values by heading."""
        columns = list(rows[0])
        return cls(name, caption, columns, [[row[key] for key in columns] for row in rows], formats)

    @property
    def cells(self) -> list[list[str]]:
        """The rows as text."""
        formats = [self.formats.get(column) or _DEFAULT_FORMAT for column in self.columns]
        return [list(map(_as_text, row, formats)) for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds numbers, and so is set flush right."""
        columns = range(len(self.columns))
        return [any(isinstance(row[i], int | float) for row in self.rows) for i in columns]

    def __str__(self) -> str:
        rows = [[one_line(column) for column in self.columns], *self.cells]
        padded_columns = []
        for texts, numeric in zip(zip(*rows, strict=True), self.numeric, strict=True):
            width = max(len(text) for text in texts)
            pad = str.rjust if numeric else str.ljust
            padded_columns.append([pad(text, width) for text in texts])
        return "\n".join("  ".join(row).rstrip() for row in zip(*padded_columns, strict=True))


@dataclass(frozen=True)
class Curve:
    """One curve of a `Plot`.

    Attributes:
        label: Its entry in the legend; empty for none.
        x: Numbers, or the names of categories.
        y: The value at each.
        style: "both" is a line with points, "guide" a dashed line, and "printed" crosses.
        group: Curves of the same group share a colour. By default each has its own.
    """

    label: str
    x: ArrayLike | Sequence[str]
    y: ArrayLike
    style: Literal["line", "points", "both", "guide", "printed"] = "line"
    group: int | None = None


@dataclass(frozen=True)
class Plot:
    """Curves on one pair of axes. ``name`` is the stem of its file; the labels give the units."""

    name: str
    caption: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class FieldMap:
    """Values over the section of a body, or all through one that has three coordinates.

    Attributes:
        title: The heading of its panel.
        geometry: The body.
        r: The lines of the grid across the layers, in m.
        along: Its lines in the second coordinate, in m or radians.
        values: By ``r`` and ``along``: a temperature at the nodes, anything else in the cells.
        azimuth: The lines in the third coordinate, in radians. It is then the last axis of
            ``values``. Only a `Cutaway` draws such a field as it is.
        horizontal: The label of the horizontal axis, if the body's own does not suit.
    """

    title: str
    geometry: Geometry
    r: Array
    along: Array
    values: Array
    azimuth: Array | None = None
    horizontal: str = ""

    @property
    def theta(self) -> Array:
        """Another name for `along`, in a sphere."""
        return self.along


@dataclass(frozen=True)
class SurfaceMap:
    """Values over a spherical surface.

    Attributes:
        title: The heading of its panel.
        theta: The lines of the grid from the pole, in radians.
        azimuth: Its lines round the axis, in radians.
        values: By ``theta`` and ``azimuth``: a temperature at the nodes, an error in the cells.
    """

    title: str
    theta: Array
    azimuth: Array
    values: Array


@dataclass(frozen=True)
class Maps:
    """Panels on one colour scale.

    Attributes:
        name: The stem of its file.
        caption: What it shows.
        panels: The maps of one body, row by row.
        interfaces: The radii of the faces and the interfaces, in m.
        kind: What the values are. "temperature" and "error" are in K, the latter on a logarithmic
            scale. "mesh" and "layers" hold layer numbers, and the former also draws the grid.
        columns: The number of panels side by side.
        limits: The ends of the scale in K, to share it between figures.
    """

    name: str
    caption: str
    panels: Sequence[FieldMap | SurfaceMap]
    interfaces: Array
    kind: Literal["temperature", "error", "mesh", "layers"] = "temperature"
    columns: int = 2
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Cutaway:
    """A temperature ``field`` revolved about its axis, with a quarter removed.

    A field with three coordinates is given over the three quarters that remain.
    Lengths along the axis are multiplied by ``axial_scale``.
    """

    name: str
    caption: str
    field: FieldMap
    axial_scale: float = 1.0


@dataclass(frozen=True)
class Listing:
    """Text that keeps its lines and spaces, such as the end of a log."""

    text: str

    @property
    def lines(self) -> list[str]:
        return [one_line(line) for line in self.text.splitlines()]


type Figure = Plot | Maps | Cutaway
type Element = str | Listing | Table | Figure  # text is a paragraph


@dataclass(frozen=True)
class Section:
    """A heading, and the paragraphs, tables and figures under it."""

    title: str
    elements: Sequence[Element]

    @property
    def exhibits(self) -> Sequence[Element]:
        """Another name for `elements`."""
        return self.elements


@dataclass(frozen=True)
class Snapshot:
    """Fields on a grid, for CSV and ParaView.

    Attributes:
        t: The time in s; None if steady.
        geometry: The body.
        r: The lines of the grid across the layers, in m.
        along: Its lines in the second coordinate, in m or radians. Without them it is a line.
        fields: By name, the values in SI units, by ``r`` and ``along``. A line has one column.
        azimuth: The lines in the third coordinate, in radians, which is then the fields' last axis.
    """

    t: float | None
    geometry: Geometry
    r: Array
    along: Array | None
    fields: Mapping[str, Array]
    azimuth: Array | None = None

    @property
    def lines(self) -> tuple[Array, ...]:
        """The lines of the grid along each coordinate of the body."""
        return tuple(own for own in (self.r, self.along, self.azimuth) if own is not None)

    @property
    def theta(self) -> Array | None:
        """Another name for `along`, in a sphere."""
        return self.along


@dataclass(frozen=True)
class MeshFields:
    """Fields on another solver's mesh, for ParaView.

    Attributes:
        name: That of the file, without its suffix.
        points: In m, by point and axis.
        cells: The numbers of their points, by meshio's name for their type.
        fields: By name, the values at the points.
    """

    name: str
    points: Array
    cells: Sequence[tuple[str, Indices]]
    fields: Mapping[str, Array]


@dataclass(frozen=True)
class Check:
    """One test, as a server for continuous integration shows it.

    Attributes:
        name: What was tested.
        outcome: In JUnit's words: a "failure" gave a wrong result, and an "error" none.
        message: Why, in a line.
        details: The evidence, in any number of lines.
        seconds: How long it took.
    """

    name: str
    outcome: Literal["passed", "failure", "error", "skipped"]
    message: str
    details: str
    seconds: float


@dataclass(frozen=True)
class Document:
    """A whole report, as data.

    Attributes:
        title: Its heading.
        lead: The conclusion, in a few sentences.
        sections: The rest of the page.
        record: The contents of result.json.
        verdict: "pass", "fail" or "inconclusive", if the report gives one.
        snapshots: The fields to write as CSV and VTU.
        inputs: Files that writing the report must not overwrite.
        checks: The tests to write as junit.xml.
        meshes: Further fields to write as VTU.
    """

    title: str
    lead: str
    sections: Sequence[Section]
    record: Mapping[str, Any]
    verdict: str | None = None
    snapshots: Sequence[Snapshot] = ()
    inputs: Sequence[Path] = ()
    checks: Sequence[Check] = ()
    meshes: Sequence[MeshFields] = ()


class Reportable(Protocol):
    """A result that has a report."""

    def document(self) -> Document:
        """Sample what the report shows, and return it as data."""
