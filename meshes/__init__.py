"""gmsh meshes that follow the layers, and their export to other solvers."""

from .export import write
from .structured import Mesh, build

__all__ = ["Mesh", "build", "write"]
