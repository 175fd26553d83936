"""Finite-element solutions by dolfinx, in T itself. Nothing here comes from the series."""

from .fin import FemFin, solve_fin
from .select import require, solve
from .solution import FemSolution
from .stepping import SDIRK2, SDIRK4, Scheme

__all__ = ["SDIRK2", "SDIRK4", "FemFin", "FemSolution", "Scheme", "require", "solve", "solve_fin"]
