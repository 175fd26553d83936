"""Finite-element solutions by dolfinx, in T itself. Nothing here comes from the series."""

from .select import solve
from .solution import FemSolution
from .stepping import SDIRK2, SDIRK4, Scheme

__all__ = ["SDIRK2", "SDIRK4", "FemSolution", "Scheme", "solve"]
