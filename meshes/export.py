"""Meshes for other solvers, through meshio, with named layers and faces."""

from pathlib import Path

import numpy as np

from ..problem import InputError
from ..problem.arrays import Indices
from ..problem.errors import bad_value
from .structured import Mesh

FORMATS = {".msh": "gmsh22", ".inp": "abaqus", ".vtu": "vtu", ".xdmf": "xdmf"}
_AS_TEXT: dict[str, dict[str, object]] = {
    "gmsh22": {"binary": False},
    "xdmf": {"data_format": "XML"},
}

# Where each node of a cell lies, in steps of (theta, r), in the order that gmsh and meshio use.
_LINES = {1: ("line", [0, 1]), 2: ("line3", [0, 2, 1]), 3: ("line4", [0, 3, 1, 2])}
_QUADS = {
    1: ("quad", "00 10 11 01"),
    2: ("quad9", "00 20 22 02 10 21 12 01 11"),
    3: ("quad16", "00 30 33 03 10 20 31 32 23 13 02 01 11 21 22 12"),
}
# A wedge at the centre becomes a triangle. A cubic one has its middle node moved into place.
_WEDGES = {
    1: ("triangle", "00 11 01"),
    2: ("triangle6", "00 22 02 21 12 01"),
    3: ("triangle10", "00 33 03 31 32 23 13 02 01 12"),
}

type Block = tuple[str, str, Indices]  # the region's name, the type of cell, the cells


def _pick(cells: Indices, layout: tuple[str, str]) -> tuple[str, Indices]:
    around, along = np.array([[int(digit) for digit in node] for node in layout[1].split()]).T
    return layout[0], cells[..., along, around].reshape(-1, len(along))


def _layers(mesh: Mesh, cells: Indices) -> list[Block]:
    blocks: list[Block] = []
    for index in range(len(mesh.problem.shells)):
        name, own = f"layer_{index + 1}", cells[mesh.shells == index]
        if mesh.angles is None:
            blocks.append((name, _LINES[mesh.order][0], own[:, 0, _LINES[mesh.order][1], 0]))
            continue
        if index == 0 and mesh.problem.solid:
            blocks.append((name, *_pick(own[:1], _WEDGES[mesh.order])))
            own = own[1:]
        blocks.append((name, *_pick(own, _QUADS[mesh.order])))
    return blocks


def _faces(mesh: Mesh, cells: Indices) -> list[Block]:
    problem = mesh.problem
    sides = {"outer": cells[-1, :, -1]}
    if not problem.solid:
        sides = {"inner": cells[0, :, 0]} | sides
    for index, shell in enumerate(problem.shells, 1):
        if shell.contact_resistance:
            ring = int(np.searchsorted(mesh.shells, index))
            sides[f"contact_{index}_inner"] = cells[ring - 1, :, -1]
            sides[f"contact_{index}_outer"] = cells[ring, :, 0]
    if mesh.angles is None:
        return [(name, "vertex", nodes) for name, nodes in sides.items()]
    sides["axis"], south = cells[:, 0, :, 0], cells[:, -1, :, -1]
    if problem.shape == "hemisphere":
        sides["base"] = south
    else:
        sides["axis"] = np.vstack([sides["axis"], south])
    kind, order = _LINES[mesh.order]
    return [(name, kind, nodes[:, order]) for name, nodes in sides.items()]


def write(mesh: Mesh, path: str | Path) -> dict[str, int]:
    """Write the mesh in the format that the file's suffix names. Return each region's number.

    x is the distance from the axis and y runs along it.
    """
    import meshio

    path = Path(path)
    file_format = FORMATS.get(path.suffix.lower())
    if file_format is None:
        raise bad_value("file", path.name, f"the suffix must be one of {', '.join(FORMATS)}")
    if mesh.order == 3 and file_format != "gmsh22":
        raise InputError(
            f"only .msh holds cubic cells; write that, or use degree 2 for {path.suffix}"
        )
    cells, points = mesh.cells.copy(), mesh.points.copy()
    if mesh.problem.solid and mesh.angles is not None:
        cells[0, :, 0] = cells[0, 0, 0, 0]
        if mesh.order == 3:
            points[cells[0, :, 2, 1]] = points[cells[0, :, 2, 1:3]].mean(axis=1)
    layers = _layers(mesh, cells)
    blocks = [block for block in layers + _faces(mesh, cells) if len(block[2])]
    used = np.unique(np.concatenate([nodes.ravel() for *_, nodes in blocks]))
    blocks = [(name, kind, np.searchsorted(used, nodes)) for name, kind, nodes in blocks]
    numbers = {name: n for n, name in enumerate(dict.fromkeys(name for name, *_ in blocks), 1)}
    dimensions = {name: points.shape[1] - (not name.startswith("layer")) for name in numbers}
    points = np.pad(points[used], ((0, 0), (0, 3 - points.shape[1])))
    tags = [np.full(len(nodes), numbers[name]) for name, _, nodes in blocks]
    named = {name: np.array([numbers[name], dimensions[name]]) for name in numbers}
    result = meshio.Mesh(
        points, [(kind, nodes) for _, kind, nodes in blocks], cell_data={"region": tags}
    )
    if file_format == "gmsh22":
        result.cell_data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
        result.field_data = named
    elif file_format == "abaqus":
        _write_abaqus(path, points, blocks)
        return numbers
    meshio.write(path, result, file_format, **_AS_TEXT.get(file_format, {}))
    return numbers


def _write_abaqus(path: Path, points: np.ndarray, blocks: list[Block]) -> None:
    """meshio would name shell elements; a heat-transfer solver needs the axisymmetric ones."""
    kinds = {"quad": ("DCAX4", 4), "quad9": ("DCAX8", 8), "triangle": ("DCAX3", 3)}
    kinds |= {"triangle6": ("DCAX6", 6), "line": ("DC1D2", 2), "line3": ("DC1D3", 3)}
    lines, count, used = [], 0, set()
    for name, kind, nodes in blocks:
        if not name.startswith("layer"):
            lines += [f"*NSET, NSET={name}", *(f"{node + 1}," for node in np.unique(nodes))]
            continue
        element, size = kinds[kind]
        lines.append(f"*ELEMENT, TYPE={element}, ELSET={name}")
        for row in (nodes[:, [0, 2, 1]] if kind == "line3" else nodes[:, :size]).tolist():
            count += 1
            used.update(row)
            lines.append(", ".join(str(n) for n in (count, *(node + 1 for node in row))))
    nodes_text = [f"{n + 1}, {points[n, 0]:.14g}, {points[n, 1]:.14g}" for n in sorted(used)]
    path.write_text("\n".join(["*NODE, NSET=all_nodes", *nodes_text, *lines, ""]), encoding="ascii")
