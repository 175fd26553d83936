"""Mesh files for other solvers, with named layers and faces."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..problem import InputError
from ..problem.arrays import Array
from ..problem.errors import bad_value
from .inp import mesh_cards
from .regions import Block, Regions, regions
from .structured import Mesh


def _padded(points: Array, directions: int) -> Array:
    """Return ``points`` with zeros added, up to this number of Cartesian ``directions``."""
    return np.pad(points, ((0, 0), (0, max(directions - points.shape[1], 0))))


def _as_one_block(parts: Regions, blocks: list[Block], points: Array) -> Any:
    """Return a meshio mesh of ``blocks``, all of one type, with their numbers in "region"."""
    import meshio

    cells = np.vstack([block.cells for block in blocks])
    tags = np.concatenate(parts.tags(blocks))
    return meshio.Mesh(points, [(blocks[0].cell_type, cells)], cell_data={"region": [tags]})


def _write_gmsh(parts: Regions, path: Path) -> None:
    import meshio

    dimension = parts.points.shape[1]
    numbers = parts.numbers
    names = {block.region: [numbers[block.region], dimension] for block in parts.layers}
    names |= {block.region: [numbers[block.region], dimension - 1] for block in parts.faces}
    blocks = parts.layers + parts.faces
    tags = parts.tags(blocks)
    mesh = meshio.Mesh(
        _padded(parts.points, 3),
        [(block.cell_type, block.cells) for block in blocks],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: np.array(entry) for name, entry in names.items()},
    )
    mesh.write(path, "gmsh22", binary=False)


def _write_xdmf(parts: Regions, path: Path) -> None:
    """dolfinx reads one type of cell from a grid, so the faces go into a second file.

    Each has its arrays in an .h5 file of the same stem, which dolfinx opens by default. They are
    not compressed, because its HDF5 may lack the filter.
    """
    points = _padded(parts.points, 2)  # XDMF has no points of one coordinate
    facets = path.with_stem(f"{path.stem}_facets")
    for blocks, target in ((parts.layers, path), (parts.faces, facets)):
        _as_one_block(parts, blocks, points).write(target, "xdmf", compression=None)


def _write_vtu(parts: Regions, path: Path) -> None:
    """Solvers take every cell of a VTU for part of the body, so the faces are marked on nodes.

    "mat_id" and "node_groups" are the names that SfePy looks for.
    """
    mesh = _as_one_block(parts, parts.layers, _padded(parts.points, 3))
    mesh.cell_data["mat_id"] = mesh.cell_data["region"]
    groups = np.zeros(len(parts.points), np.int32)
    numbers = parts.numbers
    for block in reversed(parts.faces):  # a corner has room for one number, and gets the lowest
        groups[block.cells] = numbers[block.region]
        on_face = mesh.point_data.setdefault(block.region, np.zeros_like(groups))
        on_face[block.cells] = 1
    mesh.point_data["node_groups"] = groups
    mesh.write(path, "vtu")


def _write_abaqus(parts: Regions, path: Path) -> None:
    """meshio would name shell elements; a heat-transfer solver needs plane or axisymmetric ones."""
    if parts.points.shape[1] == 1:
        family = "DC1D"
    elif parts.axisymmetric:
        family = "DCAX"
    elif parts.points.shape[1] == 3:
        family = "DC3D"
    else:
        family = "DC2D"
    path.write_text("\n".join([*mesh_cards(parts, family), ""]), encoding="ascii")


class _Format(NamedTuple):
    write: Callable[[Regions, Path], None]
    max_order: int
    mixed: bool  # whether its readers take cells of several types


_FORMATS = {
    ".msh": _Format(_write_gmsh, max_order=3, mixed=True),
    ".inp": _Format(_write_abaqus, max_order=2, mixed=True),
    ".vtu": _Format(_write_vtu, max_order=2, mixed=False),
    ".xdmf": _Format(_write_xdmf, max_order=2, mixed=False),
}


def write(mesh: Mesh, path: str | Path) -> dict[str, int]:
    """Write a mesh for another solver, in m.

    In a body of revolution, x is the distance from the axis and y runs along it. A plate, a sector
    and a long cylinder that varies all round lie in their own x and y. A sphere with three
    coordinates has its axis along z, and its azimuth from +x towards +y.

    Args:
        mesh: A mesh from `build`.
        path: The file, whose suffix names the format: .msh, .inp, .vtu or .xdmf. Beside NAME.xdmf,
            the faces go into NAME_facets.xdmf, and the arrays into NAME.h5 and NAME_facets.h5.

    Returns:
        The number of each region: the layers, the faces, the sides of contacts, and the axis.
    """
    path = Path(path)
    file_format = _FORMATS.get(path.suffix.lower())
    if file_format is None:
        raise bad_value("file", path.name, f"the suffix must be one of {', '.join(_FORMATS)}")
    if mesh.order > file_format.max_order and mesh.dimension < 3:
        raise InputError(
            f"only .msh holds cubic cells; write that, or use degree 2 for {path.suffix}"
        )
    parts = regions(mesh, mixed=file_format.mixed)
    file_format.write(parts, path)
    return parts.numbers
