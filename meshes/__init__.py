"""Meshes that follow the layers, and their export to other solvers.

`spacing` places the mesh lines along each `axis`, by the `scales` of the field. `lattice` numbers
the nodes between them, and in three dimensions gmsh makes the `bricks`. `structured` carries the
nodes into the body, and `export` writes its `regions`, with `inp` for the keyword format of Abaqus.
This package may import only `problem`.
"""

from .export import write
from .structured import Mesh, build

__all__ = ["Mesh", "build", "write"]
