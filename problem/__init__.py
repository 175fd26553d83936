"""What is to be solved: the model, case files, and the protocol that solutions follow."""

from .conditions import Boundary, Transient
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
from .solution import Extremes, Method, Solution

__all__ = [
    "AccuracyWarning",
    "Boundary",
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
