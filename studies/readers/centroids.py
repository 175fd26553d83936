"""The measure (length, area or volume) and the centroid of cells.

    measure = integral of dV,    centroid = integral of x dV / measure

A finite-volume value is second-order accurate at the centroid, and only first-order accurate at the
mean of the vertices. All pieces of a cell are summed with their signs, so it may be concave.
"""

from itertools import product
from typing import Any

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import gauss
from .shapes import Block, Faces

_CHUNK = 100_000  # quadrature points at once, which keeps the work in the processor's cache
_SIMPLEX_AXES = {"triangle": 2, "wedge": 2, "tetra": 3}  # the leading axes that form a simplex
_VTK_TYPES = {
    "line": "LINE",
    "triangle": "TRIANGLE",
    "quad": "QUAD",
    "tetra": "TETRA",
    "pyramid": "PYRAMID",
    "wedge": "WEDGE",
    "hexahedron": "HEXAHEDRON",
    "triangle7": "BIQUADRATIC_TRIANGLE",
    "quad8": "QUADRATIC_QUAD",
    "wedge15": "QUADRATIC_WEDGE",
    "hexahedron20": "QUADRATIC_HEXAHEDRON",
}
_VTK_LAGRANGE_TYPES = {
    "line": "LAGRANGE_CURVE",
    "triangle": "LAGRANGE_TRIANGLE",
    "quad": "LAGRANGE_QUADRILATERAL",
    "tetra": "LAGRANGE_TETRAHEDRON",
    "wedge": "LAGRANGE_WEDGE",
    "hexahedron": "LAGRANGE_HEXAHEDRON",
}
_STEP = 1e-3  # of the differences that give the slopes of shape functions, on a cell of size 1


def follows_curves(block: Block) -> bool:
    """Tell whether `measure` uses all nodes of these cells, and not only their vertices."""
    known = block.degree is not None or block.meshio_type in _VTK_TYPES
    return known or block.shape in ("polygon", "polyhedron")


def measure(points: Array, block: Block) -> tuple[Array, Array]:
    """Return the measure of each cell, and its centroid. ``points`` have three coordinates."""
    if block.shape == "polygon":
        measures, moments = _polygons(points[block.nodes])
    elif block.shape == "polyhedron":
        measures, moments = _polyhedra(points, block.nodes, block.faces or _hulls(points, block))
    elif follows_curves(block):
        measures, moments = _mapped(points, block)
    else:
        measures, moments = _mapped(points, Block(block.shape, block.vertices))
    # Moments are taken about each cell's first node, which loses no digits far from the origin.
    offsets = moments / np.where(measures == 0, 1, measures)[:, None]
    return np.abs(measures), points[block.nodes[:, 0]] + offsets


def _along_normal(areas: Array) -> Array:
    """Return the size of vector areas (by cell, piece, axis), negative where a piece folds back."""
    facing = np.einsum("cpx,cx->cp", areas, areas.sum(axis=1))
    return np.asarray(np.sign(facing) * np.linalg.norm(areas, axis=2))


def _polygons(corners: Array) -> tuple[Array, Array]:
    x = corners - corners[:, :1]
    areas = _along_normal(np.cross(x[:, 1:-1], x[:, 2:]) / 2)
    return areas.sum(axis=1), np.einsum("cp,cpx->cx", areas, x[:, 1:-1] + x[:, 2:]) / 3


def _hulls(points: Array, block: Block) -> Faces:
    """Return faces for cells that are given by their vertices alone, and hence convex."""
    from scipy.spatial import ConvexHull

    triangles = [nodes[ConvexHull(points[nodes]).simplices] for nodes in block.nodes]
    cell = np.repeat(np.arange(len(triangles)), [len(faces) for faces in triangles])
    return Faces(cell, np.full(len(cell), 3), np.concatenate(triangles).ravel())


def _polyhedra(points: Array, vertices: Indices, faces: Faces) -> tuple[Array, Array]:
    """Sum tetrahedra, each between an edge, the middle of its face and the middle of the cell."""
    count = len(vertices)
    starts = np.cumsum(faces.sizes) - faces.sizes
    face = np.repeat(np.arange(len(starts)), faces.sizes)  # of each edge
    cell = faces.cell[face]
    following = np.arange(1, len(face) + 1)
    following[starts + faces.sizes - 1] = starts
    tails, heads = faces.nodes, faces.nodes[following]

    def by_cell(rows: Array) -> Array:
        return np.column_stack([np.bincount(cell, column, count) for column in rows.T])

    middle = by_cell(points[tails]) / np.bincount(cell, minlength=count)[:, None]
    a = points[tails] - middle[cell]
    b = a[following]
    c = (np.add.reduceat(a, starts) / faces.sizes[:, None])[face]
    volumes = np.einsum("ex,ex->e", np.cross(a, b), c) / 6

    # Where all faces turn the same way, each edge is run once in each direction, and any odd
    # function of its ends sums to zero. In other cells, turn each face away from the middle.
    u, v = np.random.default_rng(0).integers(2**15, size=(2, len(points)))
    unordered = np.bincount(cell, u[tails] * v[heads] - u[heads] * v[tails], count) != 0
    outward = np.sign(np.add.reduceat(volumes, starts))
    volumes = np.where(unordered[cell], volumes * outward[face], volumes)

    measures = np.bincount(cell, volumes, count)
    moments = by_cell(volumes[:, None] * (a + b + c) / 4)
    return measures, moments + measures[:, None] * (middle - points[vertices[:, 0]])


def _vtk_cell(block: Block) -> Any:
    """Return a VTK cell with the shape functions of this block."""
    import pyvista

    name = _VTK_TYPES.get(block.meshio_type) or _VTK_LAGRANGE_TYPES[block.shape]
    count = block.nodes.shape[1]
    grid = pyvista.UnstructuredGrid(
        [count, *range(count)], [pyvista.CellType[name]], np.zeros((count, 3))
    )
    return grid.GetCell(0)


def _shape_functions(cell: Any, places: Array) -> Array:
    values = np.zeros((len(places), cell.GetNumberOfPoints()))
    for place, row in zip(places, values, strict=True):
        cell.InterpolateFunctions(place, row)
    return values


def _in_vtk_order(points: Array, block: Block, cell: Any) -> Indices:
    """Give each of VTK's nodes the node that lies nearest to it, if the sides were straight."""
    from scipy.optimize import linear_sum_assignment

    count, corners = block.nodes.shape[1], block.vertices.shape[1]
    if count == corners:
        return block.nodes
    places = np.reshape(cell.GetParametricCoords(), (count, 3))[corners:]
    linear = _shape_functions(_vtk_cell(Block(block.shape, block.vertices)), places)
    sample = points[block.nodes[:: len(block.nodes) // 200 + 1]]
    apart = (linear @ sample[:, :corners])[:, :, None] - sample[:, None, corners:]
    _, order = linear_sum_assignment((apart**2).sum(axis=(0, 3)))
    return np.hstack([block.vertices, block.nodes[:, corners + order]])


def _gauss_rule(block: Block) -> tuple[Array, Array]:
    """Return a rule that is exact for x det(J); on a simplex, the cube's collapsed onto it."""
    degree = block.degree or 3  # the bubble of a triangle with 7 nodes is cubic
    x, w = gauss(2 * degree)
    index = np.array(list(product(range(len(x)), repeat=block.dimension)))
    places, weights = x[index], w[index].prod(axis=1)
    for axis in range(1, _SIMPLEX_AXES.get(block.shape, 0)):
        room = 1 - places[:, :axis].sum(axis=1)
        places[:, axis] *= room
        weights *= room
    return np.pad(places, ((0, 0), (0, 3 - block.dimension))), weights


def _mapped(points: Array, block: Block) -> tuple[Array, Array]:
    """Integrate over cells that their shape functions map from a reference cell."""
    cell = _vtk_cell(block)
    nodes = _in_vtk_order(points, block, cell)
    places, weights = _gauss_rule(block)
    values = _shape_functions(cell, places)

    def difference(step: Array) -> Array:
        return _shape_functions(cell, places + step) - _shape_functions(cell, places - step)

    slopes = [  # central differences of fourth order
        (8 * difference(step) - difference(2 * step)) / (12 * _STEP)
        for step in _STEP * np.eye(3)[: block.dimension]
    ]
    measures, moments = [], []
    for some in np.array_split(nodes, len(nodes) * len(weights) // _CHUNK + 1):
        x = points[some] - points[some[:, :1]]
        tangents = [slope @ x for slope in slopes]  # each by cell, point and axis
        if block.dimension == 1:
            jacobian = np.linalg.norm(tangents[0], axis=2)
        elif block.dimension == 2:
            jacobian = _along_normal(np.cross(tangents[0], tangents[1]))
        else:
            jacobian = np.einsum("cpx,cpx->cp", np.cross(tangents[0], tangents[1]), tangents[2])
        measures.append(jacobian @ weights)
        moments.append(np.einsum("cn,cnx->cx", (jacobian * weights) @ values, x))
    return np.concatenate(measures), np.concatenate(moments)
