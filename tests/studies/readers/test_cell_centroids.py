"""Cells of every shape: their measures and centroids against closed forms, and their conversion."""

import meshio
import numpy as np
import pytest
import pyvista
from pyvista import CellType

from shellheat.studies.readers import Reading, load

ELL = [(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)]  # three unit squares
CUBE = [(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
FRUSTUM = [(x * (2 - z), y * (2 - z), z) for x, y, z in CUBE]


def prism(outline, flipped=()):
    n = len(outline)
    faces = [list(range(n))[::-1], list(range(n, 2 * n))]
    faces += [[i, (i + 1) % n, (i + 1) % n + n, i + n] for i in range(n)]
    faces = [face[::-1] if i in flipped else face for i, face in enumerate(faces)]
    stream = [len(faces), *(number for face in faces for number in [len(face), *face])]
    return [(x, y, z) for z in (0, 1) for x, y in outline], stream


def one_cell(kind, points, nodes=None):
    points = np.array(points, dtype=float)
    nodes = nodes or range(len(points))
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return pyvista.UnstructuredGrid([len(nodes), *nodes], [kind], points)


# The frustum has the side 2 - z. The curved triangle is (-1, 0), (1, 0), (0, -1) with the segment
# under y = 1 - x^2, whose area is 4/3 and whose centroid is at y = 2/5.
CURVED = [(-1, 0), (1, 0), (0, -1), (0, 1), (0.5, -0.5), (-0.5, -0.5)]
CELLS = {
    "uneven line": (CellType.QUADRATIC_EDGE, ([(0,), (2,), (0.8,)],), 2, (1, 0, 0)),
    "trapezium": (CellType.QUAD, ([(0, 0), (2, 0), (1, 1), (0, 1)],), 1.5, (7 / 9, 4 / 9, 0)),
    "dart": (CellType.QUAD, ([(0, 0), (4, 0), (1, 1), (0, 4)],), 4, (1, 1, 0)),
    "pixel": (CellType.PIXEL, ([(0, 0), (2, 0), (0, 1), (2, 1)],), 2, (1, 0.5, 0)),
    "concave polygon": (CellType.POLYGON, (ELL,), 3, (5 / 6, 5 / 6, 0)),
    "curved": (CellType.QUADRATIC_TRIANGLE, (CURVED,), 7 / 3, (0, 3 / 35, 0)),
    "frustum": (CellType.HEXAHEDRON, (FRUSTUM,), 7 / 3, (45 / 56, 45 / 56, 11 / 28)),
    "pyramid": (CellType.PYRAMID, (CUBE[:5],), 1 / 3, (3 / 8, 3 / 8, 1 / 4)),
    "wedge": (CellType.WEDGE, (CUBE, [0, 1, 3, 4, 5, 7]), 1 / 2, (1 / 3, 1 / 3, 1 / 2)),
    "collapsed": (CellType.HEXAHEDRON, (CUBE, [0, 1, 3, 0, 4, 5, 7, 4]), 0.5, (1 / 3, 1 / 3, 0.5)),
    "concave polyhedron": (CellType.POLYHEDRON, prism(ELL), 3, (5 / 6, 5 / 6, 1 / 2)),
    "unordered faces": (
        CellType.POLYHEDRON,
        prism([(0, 0), (2, 0), (1, 1), (0, 1)], flipped=(0, 1)),
        1.5,
        (7 / 9, 4 / 9, 1 / 2),
    ),
    "hull": (CellType.CONVEX_POINT_SET, (FRUSTUM,), 7 / 3, (45 / 56, 45 / 56, 11 / 28)),
}


@pytest.mark.parametrize("name", CELLS)
def test_measure_and_centroid(name):
    kind, arguments, size, centroid = CELLS[name]
    grid = one_cell(kind, *arguments)
    grid.points += 100
    grid.cell_data["T"] = [1.0]
    result = load(grid, Reading())
    assert result.volumes.measures == pytest.approx([size], rel=1e-10)
    assert result.points[0] - 100 == pytest.approx(centroid, abs=1e-10)
    assert not result.cells


@pytest.mark.parametrize("degree", [2, 3])
def test_a_curved_brick_with_its_nodes_in_any_order(degree):
    """The unit square under z = 1 + x^2 / 4."""
    lattice = np.array(list(np.ndindex(3 * (degree + 1,)))) / degree
    others = np.random.default_rng(0).permutation(lattice[(lattice % 1 != 0).any(axis=1)])
    points = np.vstack([CUBE, others])
    points[:, 2] *= 1 + points[:, 0] ** 2 / 4
    cells = {f"hexahedron{len(points)}": [range(len(points))]}
    result = load(meshio.Mesh(points, cells, None, {"T": [[1.0]]}), Reading())
    assert result.volumes.measures == pytest.approx([13 / 12], rel=1e-9)
    assert result.points[0] == pytest.approx([27 / 52, 1 / 2, 283 / 520], rel=1e-9)


def test_fragments_of_a_cell_are_put_together():
    points = np.array([(0, 0), (2, 0), (1, 1), (0, 1)])
    grid = pyvista.from_meshio(meshio.Mesh(points * 1.0, {"triangle": [[0, 1, 2], [0, 2, 3]]}))
    grid.cell_data.update({"T": np.ones(2), "cellID": np.zeros(2, dtype=int)})
    result = load(grid, Reading())
    assert result.points == pytest.approx(np.array([[7 / 9, 4 / 9, 0]]))
    assert result.volumes.corners.tolist() == [[0, 1, 2, 3]]


@pytest.mark.parametrize(
    ("kind", "points", "cells", "count"),
    [
        (CellType.PIXEL, [(0, 0), (1, 0), (0, 1), (1, 1)], {"quad": [[0, 1, 3, 2]]}, 4),
        (CellType.POLY_LINE, [(0,), (1,), (2,)], {"line": [[0, 1], [1, 2]]}, 3),
        (CellType.POLYGON, ELL[:3], {"triangle": [[0, 1, 2]]}, 3),
        (CellType.POLYGON, ELL, {}, 6),
        (CellType.BEZIER_TRIANGLE, CURVED, {}, 3),
    ],
)
def test_nodal_values_on_unusual_cells(kind, points, cells, count):
    grid = one_cell(kind, points)
    grid.point_data["T"] = grid.points[:, 0]
    result = load(grid, Reading())
    assert {name: nodes.tolist() for name, nodes in result.cells.items()} == cells
    assert len(result.values) == count
    assert bool(result.notes) == (not cells)
