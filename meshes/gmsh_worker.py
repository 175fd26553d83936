"""The program that runs gmsh for `bricks`. It imports nothing of shellheat.

Its argument is JSON: the number of cells through each block, along the two other coordinates, and
the order. Each block is a box of unit cells, meshed as a transfinite volume of hexahedra. It writes
arrays in NumPy's format to standard output: the element's nodes in the unit cell, and then for each
block the positions of its nodes and the nodes of its cells.
"""

import json
import sys
from typing import Any

import numpy as np


def _mesh_box(gmsh: Any, cells: list[int], order: int) -> None:
    """Mesh the box from the origin to ``cells``, by sweeping a point along each coordinate."""
    gmsh.clear()
    geometry = gmsh.model.geo
    swept = [(0, geometry.addPoint(0, 0, 0))]
    for count, direction in zip(cells, np.eye(3), strict=True):
        made = geometry.extrude(swept, *(count * direction), numElements=[count], recombine=True)
        swept = [made[1]]  # after the far end comes what was swept out
    geometry.synchronize()
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)


def main() -> None:
    import gmsh

    blocks, transverse, order = json.loads(sys.argv[1])
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)  # the box is flat
    hexahedron = gmsh.model.mesh.getElementType("Hexahedron", order)
    local = gmsh.model.mesh.getElementProperties(hexahedron)[4].reshape(-1, 3)
    arrays = [(local + 1) / 2]
    for rings in blocks:
        _mesh_box(gmsh, [rings, *transverse], order)
        tags, positions, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        by_tag = np.zeros((int(tags.max()) + 1, 3))
        by_tag[tags] = positions.reshape(-1, 3)
        cells = gmsh.model.mesh.getElementsByType(hexahedron)[1]
        arrays += [by_tag, cells.reshape(-1, len(local)).astype(np.int64)]
    gmsh.finalize()
    for array in arrays:
        np.save(sys.stdout.buffer, array)


if __name__ == "__main__":
    main()
