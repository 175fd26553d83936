"""Finite-element solutions, in T itself. Nothing here comes from the series.

A body's `equations` join its `materials` and `sources`; `solving` and `stepping` solve them. Bodies
and fins (`fin`, `linear`) share one set-up: a `space` on a grid, the weak `forms`, the `faces` with
their conditions, and `newton`. Only assembly and the solution of the equations come from one of the
`backends`: dolfinx in `fenics`, or scikit-fem in `scikit`. Several MPI `ranks` can share one solve.
This package may import `problem` and `meshes`.
"""

from .fin import FemFin, solve_fin
from .select import require, solve
from .solution import FemSolution
from .stepping import SDIRK2, SDIRK4, Scheme

__all__ = ["SDIRK2", "SDIRK4", "FemFin", "FemSolution", "Scheme", "require", "solve", "solve_fin"]
