"""A mesh as other programs list it: blocks of cells of one type, in named and numbered regions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..problem.arrays import Array, Indices
from .structured import Mesh


class _CellType(NamedTuple):
    """meshio's name for a type of cell, and where its nodes lie, in the order of gmsh and meshio.

    ``steps`` has a word for each node, and in that a digit for each coordinate, r first.
    """

    name: str
    steps: str

    def pick(self, nodes: Indices) -> Indices:
        """Return rows of node numbers, from cells that have an axis of steps per coordinate."""
        steps = np.array([[int(digit) for digit in word] for word in self.steps.split()])
        return nodes[(..., *steps.T)].reshape(-1, len(steps))


# By dimension and order.
_CELL_TYPES = {
    (1, 1): _CellType("line", "0 1"),
    (1, 2): _CellType("line3", "0 2 1"),
    (1, 3): _CellType("line4", "0 3 1 2"),
    (2, 1): _CellType("quad", "00 01 11 10"),
    (2, 2): _CellType("quad9", "00 02 22 20 01 12 21 10 11"),
    (2, 3): _CellType("quad16", "00 03 33 30 01 02 13 23 32 31 20 10 11 12 22 21"),
}
# The triangle that a wedge at the centre becomes, by order.
_WEDGE_TYPES = {
    1: _CellType("triangle", "00 11 10"),
    2: _CellType("triangle6", "00 22 20 12 21 10"),
    3: _CellType("triangle10", "00 33 30 13 23 32 31 20 10 21"),
}


@dataclass(frozen=True)
class Block:
    """Cells of one type in one region. ``cells`` holds node numbers, by cell and node."""

    region: str
    cell_type: str
    cells: Indices


@dataclass(frozen=True)
class Regions:
    """The blocks of a mesh.

    Attributes:
        points: The position of each node in m, as in `Mesh.points`.
        layers: The cells of the body.
        faces: The cells, of one dimension less, on its boundaries and contacts.
        in_mesh: The number that each node has in the mesh.
        axisymmetric: Whether the cells are revolved about the line x = 0.
    """

    points: Array
    layers: list[Block]
    faces: list[Block]
    in_mesh: Indices
    axisymmetric: bool

    @property
    def numbers(self) -> dict[str, int]:
        """The number of each region, from 1, layers first."""
        names = dict.fromkeys(block.region for block in self.layers + self.faces)
        return {name: number for number, name in enumerate(names, 1)}

    def tags(self, blocks: list[Block]) -> list[Indices]:
        """Return, for each of ``blocks``, the region's number for each cell."""
        numbers = self.numbers
        return [np.full(len(block.cells), numbers[block.region], np.int32) for block in blocks]


def _has_wedges(mesh: Mesh) -> bool:
    """Tell whether the inner side of the first ring is a single point."""
    inner_side = mesh.nodes[0].take(0, axis=mesh.dimension - 1)
    return mesh.dimension > 1 and not mesh.points[inner_side].any()


def _with_one_centre(mesh: Mesh) -> Mesh:
    """Give all wedges the same node at the centre, and ready them to be read as triangles."""
    nodes = mesh.nodes.copy()
    points = mesh.points.copy()
    wedges = nodes[0]  # by sector, step in r and step in the angle
    wedges[:, 0] = wedges[0, 0, 0]
    if mesh.order == 3:  # a cubic triangle has one inner node, between two of the quadrilateral's
        points[wedges[:, 2, 1]] = points[wedges[:, 2, 1:3]].mean(axis=1)
    return replace(mesh, nodes=nodes, points=points)


def _layers(mesh: Mesh, triangles: bool) -> list[Block]:
    cell_type = _CELL_TYPES[mesh.dimension, mesh.order]
    nodes = mesh.nodes
    if mesh.right_handed:  # mirror each cell, so that its nodes run anticlockwise
        nodes = nodes[..., ::-1]
    blocks = []
    for index in range(len(mesh.problem.shells)):
        name = f"layer_{index + 1}"
        rings = nodes[mesh.shells == index]
        if index == 0 and triangles:
            wedge_type = _WEDGE_TYPES[mesh.order]
            blocks.append(Block(name, wedge_type.name, wedge_type.pick(rings[:1])))
            rings = rings[1:]
        if len(rings):
            blocks.append(Block(name, cell_type.name, cell_type.pick(rings)))
    return blocks


def _face(mesh: Mesh, name: str, axis: int, cell: int, step: int) -> Block:
    """Return the surface across ``axis`` that lies at this ``step`` of this ``cell`` along it."""
    nodes = mesh.nodes.take(step, axis=mesh.dimension + axis).take(cell, axis=axis)
    if mesh.dimension == 1:
        return Block(name, "vertex", np.reshape(nodes, (1, 1)))
    cell_type = _CELL_TYPES[mesh.dimension - 1, mesh.order]
    return Block(name, cell_type.name, cell_type.pick(np.asarray(nodes)))


def _faces(mesh: Mesh) -> list[Block]:
    """Return the sides across r, the contacts, and then the ends of the other coordinates."""
    problem = mesh.problem
    blocks = [_face(mesh, face.name, 0, face.end, face.end) for face in problem.faces]
    for number, shell in enumerate(problem.shells, 1):
        if shell.contact_resistance:
            next_ring = int(np.searchsorted(mesh.shells, number))
            blocks.append(_face(mesh, f"contact_{number}_inner", 0, next_ring - 1, -1))
            blocks.append(_face(mesh, f"contact_{number}_outer", 0, next_ring, 0))
    names = {(face.side.axis, face.end): face.name for face in problem.boundaries}
    transverse = problem.geometry.transverse
    for axis in range(1, mesh.dimension):
        if any(coordinate.periodic for coordinate in transverse):
            continue
        for end in (0, -1):  # an end that is no side of the body lies on its axis
            blocks.append(_face(mesh, names.get((axis, end), "axis"), axis, end, end))
    if problem.solid and transverse and not _has_wedges(mesh):
        blocks.append(_face(mesh, "axis", 0, 0, 0))
    return blocks


def regions(mesh: Mesh, *, mixed: bool) -> Regions:
    """Return the layers and faces of a mesh, without the nodes that none of them uses.

    The wedges at a solid centre become triangles if the cells may be of ``mixed`` types. Otherwise
    they stay quadrilaterals, with one side of zero length.
    """
    triangles = mixed and _has_wedges(mesh)
    if triangles:
        mesh = _with_one_centre(mesh)
    layers = _layers(mesh, triangles)
    used = np.unique(np.concatenate([block.cells.ravel() for block in layers]))

    def renumbered(blocks: list[Block]) -> list[Block]:
        return [replace(block, cells=np.searchsorted(used, block.cells)) for block in blocks]

    return Regions(
        mesh.points[used], renumbered(layers), renumbered(_faces(mesh)), used, mesh.axisymmetric
    )
