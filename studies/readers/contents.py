"""What a result file holds, in terms that are the same for every format.

A file has steps, a step has fields, and a field has parts. Steps and fields are read only when
they are called for, so a long series costs little more than the one step that is graded.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from .shapes import Block

type Location = Literal["points", "cells"]


@dataclass(frozen=True)
class Part:
    """One field on one piece of a mesh, in the file's units.

    Attributes:
        points: One row of one to three coordinates for each point.
        blocks: The cells, of any dimension. There are none in a table of points.
        values: One for each point, or one for each cell, block after block.
        ghost_cells: The cells that belong to another piece.
        ghost_points: The points whose values belong to another piece.
        point_ids: Numbers that a ghost point shares with its owner.
        cell_ids: Numbers that are the same for the fragments into which an export cut a cell.
    """

    points: Array
    blocks: Sequence[Block]
    values: Array
    ghost_cells: Mask | None = None
    ghost_points: Mask | None = None
    point_ids: Indices | None = None
    cell_ids: Indices | None = None


@dataclass(frozen=True)
class Field:
    """A scalar field at one step.

    Attributes:
        name: Its name, followed by ``@`` and the parameters if it belongs to a sweep.
        on: Where its values lie.
        parts: Reads the values.
        unit: The unit that the file states.
        integer: Whether the values are stored as integers, as tags are.
        own: Whether the format shows that the solver computes its values there.
        notes: What the user should know if this field is graded.
    """

    name: str
    on: Location
    parts: Callable[[], Sequence[Part]]
    unit: str = ""
    integer: bool = False
    own: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Step:
    """The fields at one ``time``, in the file's unit. It is None where the file states none."""

    time: float | None
    fields: Callable[[], Sequence[Field]]


@dataclass(frozen=True)
class Contents:
    """A file's steps in the order in which they were written, and what it says of itself."""

    steps: Sequence[Step]
    length_unit: str = ""
    time_unit: str = ""
    axis: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Format:
    """A family of files.

    Attributes:
        name: As it reads in "cannot be read as ...".
        read: Describes the file or folder at a path.
        suffixes: Those that belong to this format alone.
        recognises: Tells other files of the format by their path and their first text.
        native: Whether compiled code reads it, which a damaged file may crash.
    """

    name: str
    read: Callable[[Path], Contents]
    suffixes: tuple[str, ...] = ()
    recognises: Callable[[Path, str], bool] | None = None
    native: bool = False


def ready[T](value: T) -> Callable[[], T]:
    """Wrap what is already read, for an attribute that reads on demand."""
    return lambda: value


def joined(pieces: Iterable[Sequence[Field]]) -> list[Field]:
    """Return the fields of a whole mesh, from the fields of each of its pieces."""
    pieces = [fields for fields in pieces if fields]
    groups: dict[tuple[str, Location, int], list[Field]] = {}
    for fields in pieces:
        seen = []
        for field in fields:  # namesakes in one piece are rivals, not parts of one field
            seen.append((field.name, field.on))
            groups.setdefault((field.name, field.on, seen.count(seen[-1])), []).append(field)
    return [_whole(group, len(pieces)) for group in groups.values()]


def _whole(group: list[Field], pieces: int) -> Field:
    first = group[0]
    notes = list(dict.fromkeys(note for field in group for note in field.notes))
    if len(group) < pieces:
        notes.append(f"{first.name} is on only {len(group)} of the {pieces} parts")

    def parts() -> list[Part]:
        return [part for field in group for part in field.parts()]

    return Field(first.name, first.on, parts, first.unit, first.integer, first.own, tuple(notes))


def on_some_points(points: Array, blocks: Sequence[Block], where: Indices, values: Array) -> Part:
    """Return values at the points ``where``, with the cells that have a value at every node."""
    top = max((block.dimension for block in blocks), default=0)
    number = np.full(len(points), -1)
    number[where] = np.arange(len(where))
    kept = []
    for block in blocks:
        nodes = number[block.nodes]
        whole = (nodes >= 0).all(axis=1)
        if block.dimension == top and whole.any():
            kept.append(Block(block.shape, nodes[whole]))
    return Part(points[where], kept, values)


def on_cell_nodes(points: Array, block: Block, values: Array) -> Part:
    """Return a field that may jump between cells; ``values`` are by cell and node."""
    own_nodes = np.arange(block.nodes.size).reshape(block.nodes.shape)
    own_values = values.reshape(block.nodes.size)
    return Part(points[block.nodes.ravel()], [Block(block.shape, own_nodes)], own_values)
