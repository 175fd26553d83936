"""What is to be solved: the model, case files, and the protocol that solutions follow.

Users state a `Problem` (`model`) of layers (`layer`) and `conditions`, or a `Fin` (`fin`). Solvers
read its `geometry` (chosen in `body`), and its shells and faces (`parts`), whose materials follow a
`law`; they declare their `support` for its features. `input` reads what users type, `smoothness`
finds where the given `data` are rough, `level` how warm the body is likely to be, and `film`
estimates h. `points` checks the places at which a solution is read. This package imports nothing
else of shellheat.
"""

from .conditions import Boundary, Exact, Transient
from .errors import (
    AccuracyWarning,
    InputError,
    MissingDependencyError,
    NoSolutionError,
    ShellheatError,
)
from .fin import Fin
from .input.casefile import load_case
from .layer import Layer
from .model import Problem
from .solution import Extreme, Extremes, Method, Solution

__all__ = [
    "AccuracyWarning",
    "Boundary",
    "Exact",
    "Extreme",
    "Extremes",
    "Fin",
    "InputError",
    "Layer",
    "Method",
    "MissingDependencyError",
    "NoSolutionError",
    "Problem",
    "ShellheatError",
    "Solution",
    "Transient",
    "load_case",
]
