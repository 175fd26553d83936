"""VTK's data sets in memory, whichever reader made them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ....problem import InputError
from ....problem.arrays import Indices
from ..contents import Contents, Field, Location, Part, Step, joined, ready
from ..shapes import Block, Faces, dimension, from_tensor_order, padded, vertex_count

# The numbers of the cell types in vtkCellType.h, by shape.
_TYPES = {
    "vertex": (1, 2),
    "line": (3, 21, 35, 68, 75),
    "triangle": (5, 22, 34, 69, 76),
    "quad": (8, 9, 23, 28, 30, 70, 77),
    "polygon": (7, 36),
    "tetra": (10, 24, 71, 78),
    "hexahedron": (11, 12, 25, 29, 33, 72, 79),
    "wedge": (13, 26, 31, 32, 73, 80),
    "pyramid": (14, 27, 37, 74, 81),
    "polyhedron": (15, 16, 41, 42),
}
SHAPES = {number: shape for shape, numbers in _TYPES.items() for number in numbers}
_EMPTY = 0
_PIXEL = 8
_VOXEL = 11
_QUADRATIC_POLYGON = 36
_POLYHEDRON = 42
_CHAINS = {4: "line", 6: "triangle"}  # a poly-line and a strip, and the shape of their links
_SMALL_POLYGONS = {3: "triangle", 4: "quad"}  # by their number of vertices
_BEZIER = range(75, 82)
_GHOST_CELL = 1 | 8 | 32  # duplicate, refined or hidden, in vtkDataSetAttributes.h
_GHOST_POINT = 1
_TIME_NAMES = ("timevalue", "time")
_HARMFUL = r"ERROR|(?i:error|mismatch|premature|unable|fail|cannot|can't|could not|unsupported)"


@contextmanager
def complaints_refused() -> Iterator[None]:
    """Turn VTK's complaints into an error. Its readers go on after one, with what they have."""
    import pyvista  # noqa: F401 (it sets a window of its own on import, so it has to come first)
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    before = vtkOutputWindow.GetInstance()
    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(before)
        for message in str(window.GetOutput()).split("\n\n"):
            if re.search(_HARMFUL, message):
                text = re.sub(r"(?s)^.*?line \d+(\s|\\n)*(\w* ?\(\w+\): )?", "", message)
                said = " ".join(text.split())[:200]
                raise InputError(f"is damaged or incomplete (VTK says: {said})") from None


def describe(data: Any, finite_volumes: bool = False) -> Contents:
    """Describe a data set, or a tree of them, as one step."""
    import pyvista

    data = pyvista.wrap(data)
    return Contents([Step(_stated_time(data), ready(fields(data, finite_volumes)))])


def leaves(data: Any) -> list[Any]:
    """Return the data sets that have points, from a tree of any depth."""
    import pyvista

    if data is None:
        return []
    if not data.IsA("vtkCompositeDataSet"):
        return [pyvista.wrap(data)] if data.GetNumberOfPoints() else []
    found = []
    walk = data.NewIterator()
    walk.InitTraversal()
    while not walk.IsDoneWithTraversal():
        found += leaves(walk.GetCurrentDataObject())
        walk.GoToNextItem()
    return found


def _stated_time(data: Any) -> float | None:
    """Return the time that a data set, or any of its leaves, holds as field data."""
    for holder in [data, *leaves(data)]:
        arrays = holder.GetFieldData()
        for i in range(arrays.GetNumberOfArrays()):
            array = arrays.GetArray(i)
            named = array is not None and (array.GetName() or "").lower() in _TIME_NAMES
            if named and array.GetNumberOfValues() == 1:
                return float(array.GetTuple1(0))
    return None


def fields(data: Any, finite_volumes: bool = False) -> list[Field]:
    """Return the scalar fields of the data sets of the highest dimension."""
    grids = [_unstructured(leaf) for leaf in leaves(data)]
    dimensions = [_dimension(grid) for grid in grids]
    inside = [g for g, d in zip(grids, dimensions, strict=True) if d == max(dimensions)]
    found = joined(_grid_fields(grid, finite_volumes) for grid in inside)
    if len(inside) < len(grids):
        note = "blocks of lower dimension, such as boundary patches, are left out"
        return [replace(field, notes=(*field.notes, note)) for field in found]
    return found


def _unstructured(data: Any) -> Any:
    """Return any data set as an unstructured grid, having checked that its arrays are whole."""
    for attributes, count in (
        (data.GetPointData(), data.n_points),
        (data.GetCellData(), data.n_cells),
    ):
        for i in range(attributes.GetNumberOfArrays()):
            array = attributes.GetAbstractArray(i)
            if array.GetNumberOfTuples() != count:
                raise InputError(f"is damaged or incomplete: {array.GetName()} lacks values")
    if data.IsA("vtkUnstructuredGrid"):
        return data
    return data.cast_to_unstructured_grid()


def _cell_types(grid: Any) -> Indices:
    return np.asarray(grid.celltypes if grid.n_cells else [], dtype=int)


def _dimension(grid: Any) -> int:
    """Return the highest dimension of a grid's cells."""
    shapes = SHAPES | _CHAINS | {_EMPTY: "vertex"}
    types = np.flatnonzero(np.bincount(_cell_types(grid))).tolist()
    if unknown := [number for number in types if number not in shapes]:
        raise InputError(f"has cells of VTK's type {unknown[0]}, which is not read")
    return max((dimension(shapes[number]) for number in types), default=0)


def _grid_fields(grid: Any, finite_volumes: bool) -> list[Field]:
    """Return the scalar fields of one grid. With ``finite_volumes``, those on cells are its own."""
    cells = cache(partial(_blocks, grid))
    at_points = _scalars(grid.GetPointData())
    at_cells = _scalars(grid.GetCellData())
    cut_cells = at_cells.get("cellID")  # foamToVTK numbers the cells that it cuts up
    types = _cell_types(grid)
    notes: tuple[str, ...] = ()
    is_bezier = np.isin(types, _BEZIER).any()
    if is_bezier:
        notes = ("Bezier cells hold true values only at their vertices, so only those are used",)

    def parts(values: Any, on: Location) -> list[Part]:
        blocks, order = cells()
        points = np.asarray(grid.points)
        if on == "points" and is_bezier:
            vertices = np.unique(np.concatenate([block.vertices.ravel() for block in blocks]))
            return [Part(points[vertices], [], values[vertices])]
        part = Part(points, blocks, values if on == "points" else values[order])
        if "vtkGhostType" in at_cells:
            ghosts = at_cells["vtkGhostType"][order].astype(int) & _GHOST_CELL
            part = replace(part, ghost_cells=ghosts != 0)
        elif "vtkGhostLevels" in at_cells:
            part = replace(part, ghost_cells=at_cells["vtkGhostLevels"][order] != 0)
        if "vtkGhostType" in at_points:
            ghosts = at_points["vtkGhostType"].astype(int) & _GHOST_POINT
            ids = at_points.get("vtkOriginalPointIds", np.zeros(len(points), dtype=int))
            part = replace(part, ghost_points=ghosts != 0, point_ids=ids)
        if cut_cells is not None:
            part = replace(part, cell_ids=cut_cells[order].astype(int))
        return [part]

    found = []
    places: dict[Location, dict[str, Any]] = {"points": at_points, "cells": at_cells}
    for on, arrays in places.items():
        own = on == "cells" and (finite_volumes or cut_cells is not None)
        for name, values in arrays.items():
            if not name.startswith("vtk"):
                read = partial(parts, values, on)
                integer = values.dtype.kind != "f"
                found.append(Field(name, on, read, integer=integer, own=own, notes=notes))
    return found


def _scalars(attributes: Any) -> dict[str, Any]:
    """Return the arrays that have one component, by name."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = [attributes.GetArray(i) for i in range(attributes.GetNumberOfArrays())]
    return {
        array.GetName() or "unnamed": vtk_to_numpy(array)
        for array in arrays
        if array is not None and array.GetNumberOfComponents() == 1 and not array.IsA("vtkBitArray")
    }


def _ragged(cell_array: Any) -> tuple[Indices, Indices]:
    """Return where each row of a vtkCellArray starts, and the entries of all rows."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    offsets = vtk_to_numpy(cell_array.GetOffsetsArray()).astype(int)
    entries = vtk_to_numpy(cell_array.GetConnectivityArray()).astype(int)
    if (np.diff(offsets) < 0).any() or offsets[-1] > len(entries):
        raise InputError("is damaged: the offsets of its cells are out of order")
    return offsets, entries


def _rows(offsets: Indices, entries: Indices, chosen: Indices) -> tuple[Indices, Indices]:
    """Return the sizes of the chosen rows, and their entries."""
    sizes = np.diff(offsets)[chosen]
    shift = offsets[chosen] - (np.cumsum(sizes) - sizes)
    return sizes, entries[np.arange(sizes.sum()) + np.repeat(shift, sizes)]


def _blocks(grid: Any) -> tuple[list[Block], Indices]:
    """Return the cells sorted into blocks, and the number that each has in the grid."""
    if not grid.n_cells:
        return [], np.zeros(0, dtype=int)
    types = _cell_types(grid)
    offsets, entries = _ragged(grid.GetCells())
    sizes = np.diff(offsets)
    blocks = []
    order = []
    for number in np.flatnonzero(np.bincount(types)):
        of_type = types == number
        if number == _POLYHEDRON:
            chosen = np.flatnonzero(of_type)
            counts, faces = _rows(*_ragged(grid.GetPolyhedronFaceLocations()), chosen)
            owners = np.repeat(np.arange(len(chosen)), counts)
            outlines = Faces(owners, *_rows(*_ragged(grid.GetPolyhedronFaces()), faces))
            blocks.append(Block("polyhedron", padded(*_rows(offsets, entries, chosen)), outlines))
            order.append(chosen)
        elif number != _EMPTY:
            for size in np.unique(sizes[of_type]):
                chosen = np.flatnonzero(of_type & (sizes == size))
                block = _block(int(number), entries[offsets[chosen, None] + np.arange(size)])
                blocks.append(block)
                order.append(np.repeat(chosen, len(block.nodes) // len(chosen)))
    return blocks, np.concatenate(order)


def _block(number: int, nodes: Indices) -> Block:
    """Return cells of VTK's type ``number``; chains of lines or triangles are taken apart."""
    size = nodes.shape[1]
    if number in _CHAINS:
        shape = _CHAINS[number]
        width = vertex_count(shape)
        links = np.lib.stride_tricks.sliding_window_view(nodes, width, axis=1)
        return Block(shape, links.reshape(-1, width))
    shape = SHAPES[number]
    if number in (_PIXEL, _VOXEL):
        nodes = from_tensor_order(nodes)
    elif number == _QUADRATIC_POLYGON:  # each vertex is followed by the middle of its side
        nodes = nodes[:, np.arange(size).reshape(2, -1).T.ravel()]
    elif number in _BEZIER:
        nodes = nodes[:, : vertex_count(shape)]
    elif shape == "polygon":
        shape = _SMALL_POLYGONS.get(size, shape)
    return Block(shape, nodes)
