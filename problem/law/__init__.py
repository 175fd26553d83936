"""Material laws: the factor f(T) in k(T) = k f(T), and the like factor on the specific heat.

A `Law` depends on T alone. A factor that varies with the coordinates is a `GradedFactor`.

To add one, subclass `Law` in a new file and list it in `LAWS`. Its keys become fields of `Layer`,
with their units in `input.keys`; methods refuse them until they declare them (see `support`).
Of `problem`, this package imports only `arrays`, `data`, `errors` and `smoothness.piecewise`.
"""

from .base import ConstantLaw, Law
from .capacity import CapacityFormulaLaw, CapacityTableLaw
from .formula import FormulaLaw
from .graded import Factor, GradedFactor, UniformFactor
from .linear import LinearLaw
from .table import TableLaw

__all__ = [
    "CAPACITY_LAWS",
    "LAWS",
    "ConstantLaw",
    "Factor",
    "FormulaLaw",
    "GradedFactor",
    "Law",
    "UniformFactor",
]

LAWS: list[type[Law]] = [LinearLaw, FormulaLaw, TableLaw]
CAPACITY_LAWS: list[type[Law]] = [CapacityFormulaLaw, CapacityTableLaw]
