"""Meshes that follow the layers, and their export to other solvers.

`spacing` places the mesh lines, `lattice` numbers the nodes between them, `structured`
carries those into the body, and `export` writes them, with `inp` for Abaqus's format. This package
may import only `problem`.
"""

from .export import write
from .structured import Mesh, build

__all__ = ["Mesh", "build", "write"]
