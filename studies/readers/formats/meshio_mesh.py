"""meshio's meshes in memory."""

from typing import Any

import numpy as np

from ....problem import InputError
from ..contents import Contents, Field, Part, Step, ready
from ..shapes import LAGRANGE, Block, Faces, from_tensor_order, grouped, shape_of

_OTHER_SHAPES = {"penta_prism": "polyhedron", "hexa_prism": "polyhedron"}


def _block(cell_type: str, data: Any) -> Block:
    shape = shape_of(cell_type)
    if shape == "polyhedron":  # each cell is a list of faces
        cell = np.repeat(np.arange(len(data)), [len(faces) for faces in data])
        outlines = [face for faces in data for face in faces]
        faces = Faces(cell, np.array([len(f) for f in outlines]), np.concatenate(outlines))
        return Block(shape, grouped(np.repeat(cell, faces.sizes), faces.nodes), faces)
    nodes = np.asarray(data, dtype=int)
    if shape == "pixel":
        return Block("quad", from_tensor_order(nodes))
    if shape not in (*LAGRANGE, *_OTHER_SHAPES, "vertex", "polygon"):
        raise InputError(f"cells of type {cell_type} are not read; pass the mesh as pyvista's")
    return Block(_OTHER_SHAPES.get(shape, shape), nodes)


def describe(mesh: Any) -> Contents:
    points = np.asarray(mesh.points).reshape(len(mesh.points), -1)
    blocks = [_block(block.type, block.data) for block in mesh.cells]
    ghosts = None
    if "vtkGhostType" in mesh.cell_data:
        ghosts = np.concatenate(mesh.cell_data["vtkGhostType"]).ravel() != 0
    fields = []
    for name, data in mesh.point_data.items():
        values = np.asarray(data)
        if values.size == len(values):
            parts = ready([Part(points, blocks, values, ghosts)])
            fields.append(Field(name, "points", parts, integer=values.dtype.kind != "f"))
    for name, pieces in mesh.cell_data.items():
        if pieces and all(np.size(piece) == len(piece) for piece in pieces):
            values = np.concatenate([np.ravel(piece) for piece in pieces])
            parts = ready([Part(points, blocks, values, ghosts)])
            fields.append(Field(name, "cells", parts, integer=values.dtype.kind != "f"))
    return Contents([Step(None, ready(fields))])
