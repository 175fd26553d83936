"""A mesh as other programs list it: blocks of cells of one type, in named and numbered regions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..problem import InputError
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
    (3, 1): _CellType("hexahedron", "000 100 110 010 001 101 111 011"),
    (3, 2): _CellType(
        "hexahedron27",
        "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021 "
        "011 211 101 121 110 112 111",
    ),
}
# The triangle that a wedge at the centre becomes, by order.
_WEDGE_TYPES = {
    1: _CellType("triangle", "00 11 10"),
    2: _CellType("triangle6", "00 22 20 12 21 10"),
    3: _CellType("triangle10", "00 33 30 13 23 32 31 20 10 21"),
}
# What a brick becomes, by order, and by whether it touches the centre and the north pole's axis.
_COLLAPSED_BRICKS = {
    (1, False, True): _CellType("wedge", "000 010 011 100 110 111"),
    (1, True, False): _CellType("pyramid", "100 101 111 110 000"),
    (1, True, True): _CellType("tetra", "100 111 110 000"),
    (2, False, True): _CellType(
        "wedge18", "000 020 022 200 220 222 010 012 100 021 120 122 210 212 221 110 112 121"
    ),
    (2, True, False): _CellType(
        "pyramid14", "200 202 222 220 000 201 210 100 212 102 221 122 120 211"
    ),
    (2, True, True): _CellType("tetra10", "200 222 220 000 212 221 210 100 122 120"),
}


@dataclass(frozen=True)
class Block:
    """Cells of one type in one region.

    Attributes:
        cells: Node numbers, by cell and node.
        in_mesh: The flat index, in `Mesh.shape`, of the mesh's cell that each one is or bounds.
    """

    region: str
    cell_type: str
    cells: Indices
    in_mesh: Indices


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


def _joined(mesh: Mesh) -> Mesh:
    """Give collapsed sides one node for each point, and ready their cells for simpler types."""
    nodes = mesh.joined(mesh.nodes)
    points = mesh.points.copy()
    if mesh.has_wedges and mesh.order == 3:
        # A cubic triangle has one inner node, between two of the quadrilateral's.
        wedges = nodes[0]  # by sector, step in r and step in the angle
        points[wedges[:, 2, 1]] = points[wedges[:, 2, 1:3]].mean(axis=1)
    return replace(mesh, nodes=nodes, points=points)


def _blocks(mesh: Mesh, name: str, nodes: Indices, numbers: Indices, mixed: bool) -> list[Block]:
    """Return cells as blocks of one type each, with the collapsed ones first.

    Args:
        mesh: The mesh, `_joined` if the types may be ``mixed``.
        name: That of their region.
        nodes: By cell, and then with an axis of steps for each coordinate along which they extend.
        numbers: For `Block.in_mesh`.
        mixed: Whether collapsed cells get types of their own.
    """
    dimension = nodes.ndim - 1
    if dimension == 0:
        return [Block(name, "vertex", nodes[:, None], numbers)]
    whole = _CELL_TYPES[dimension, mesh.order]
    if dimension == 1 or not mixed:
        return [Block(name, whole.name, whole.pick(nodes), numbers)]

    # A side at the upper end of theta collapses at the south pole. Half a turn takes it north.
    south = (nodes[..., -1, 0] == nodes[..., -1, -1]).reshape(len(nodes), -1).all(axis=1)
    nodes = nodes.copy()
    nodes[south] = nodes[south][..., ::-1, ::-1]
    if dimension == 2:
        collapsed = nodes[:, 0, 0] == nodes[:, 0, -1]
        kinds = [(_WEDGE_TYPES[mesh.order], collapsed), (whole, ~collapsed)]
    else:
        at_centre = nodes[:, 0, 0, 0] == nodes[:, 0, -1, 0]
        on_axis = nodes[:, -1, 0, 0] == nodes[:, -1, 0, -1]
        kinds = [
            (cell_type, (at_centre == centre) & (on_axis == axis))
            for (order, centre, axis), cell_type in _COLLAPSED_BRICKS.items()
            if order == mesh.order
        ]
        kinds.append((whole, ~(at_centre | on_axis)))
    return [
        Block(name, cell_type.name, cell_type.pick(nodes[chosen]), numbers[chosen])
        for cell_type, chosen in kinds
        if chosen.any()
    ]


def _cell_numbers(mesh: Mesh) -> Indices:
    return np.arange(mesh.cell_count).reshape(mesh.shape)


def _layers(mesh: Mesh, mixed: bool) -> list[Block]:
    nodes = mesh.nodes
    if mesh.right_handed:  # mirror each cell, so that its nodes run anticlockwise
        nodes = nodes[..., ::-1]
    blocks = []
    for index in range(len(mesh.problem.shells)):
        rings = mesh.shells == index
        cells = nodes[rings].reshape(-1, *nodes.shape[mesh.dimension :])
        numbers = _cell_numbers(mesh)[rings].ravel()
        blocks += _blocks(mesh, f"layer_{index + 1}", cells, numbers, mixed)
    return blocks


def _face(mesh: Mesh, name: str, axis: int, cell: int, step: int, mixed: bool) -> list[Block]:
    """Return the surface across ``axis`` that lies at this ``step`` of this ``cell`` along it."""
    nodes = mesh.nodes.take(step, axis=mesh.dimension + axis).take([cell], axis=axis)
    cells = nodes.reshape(-1, *nodes.shape[mesh.dimension :])
    return _blocks(mesh, name, cells, _cell_numbers(mesh).take([cell], axis=axis).ravel(), mixed)


def _faces(mesh: Mesh, mixed: bool) -> list[Block]:
    """Return the sides across r, the contacts, and then the ends of the other coordinates."""
    problem = mesh.problem
    surfaces = [(face.name, 0, face.end, face.end) for face in problem.faces]
    for number, shell in enumerate(problem.shells, 1):
        if shell.contact_resistance:
            next_ring = int(np.searchsorted(mesh.shells, number))
            surfaces.append((f"contact_{number}_inner", 0, next_ring - 1, -1))
            surfaces.append((f"contact_{number}_outer", 0, next_ring, 0))
    names = {(face.side.axis, face.end): face.name for face in problem.boundaries}
    if mesh.dimension == 3:  # the axis is no surface there
        surfaces += [(name, axis, end, end) for (axis, end), name in names.items() if axis > 0]
    elif problem.geometry.transverse:
        if not problem.geometry.coordinates[1].periodic:
            # An end that is no side of the body lies on its axis.
            surfaces += [(names.get((1, end), "axis"), 1, end, end) for end in (0, -1)]
        if problem.solid and not mesh.has_wedges:
            surfaces.append(("axis", 0, 0, 0))
    return [block for surface in surfaces for block in _face(mesh, *surface, mixed)]


def regions(mesh: Mesh, *, mixed: bool) -> Regions:
    """Return the layers and faces of a mesh, without the nodes that none of them uses.

    If the cells may be of ``mixed`` types, collapsed quadrilaterals become triangles, and collapsed
    bricks become wedges on the axis, pyramids at the centre and tetrahedra at both. Otherwise they
    keep their type and all their nodes, with a side of no size.
    """
    if (mesh.dimension, mesh.order) not in _CELL_TYPES:
        raise InputError("a mesh in three dimensions is written with degree 1 or 2, and not 3")
    if mixed:
        mesh = _joined(mesh)
    layers = _layers(mesh, mixed)
    used = np.unique(np.concatenate([block.cells.ravel() for block in layers]))

    def renumbered(blocks: list[Block]) -> list[Block]:
        return [replace(block, cells=np.searchsorted(used, block.cells)) for block in blocks]

    faces = renumbered(_faces(mesh, mixed))
    return Regions(mesh.points[used], renumbered(layers), faces, used, mesh.axisymmetric)
