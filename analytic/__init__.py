"""Reference solutions: exact series, closed forms, and converged expansions where none exists."""

from .reference import Reference
from .response import Eigenvalues, eigenvalues, time_to_share
from .select import frozen_diffusivity, solve
from .textbook.fins import FinSolution
from .textbook.networks import (
    Network,
    Resistance,
    critical_radius,
    parallel,
    resistance_network,
    series,
)

__all__ = [
    "Eigenvalues",
    "FinSolution",
    "Network",
    "Reference",
    "Resistance",
    "critical_radius",
    "eigenvalues",
    "frozen_diffusivity",
    "parallel",
    "resistance_network",
    "series",
    "solve",
    "time_to_share",
]
