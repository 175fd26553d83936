"""Material laws: the factor f(T) in k(T) = k f(T).

To add one, subclass `Law` in a new file and list it in `LAWS`. Its keys become fields of `Layer`,
with their units in `input.keys`; methods refuse them until they declare them (see `support`).
Of `problem`, this package imports only `arrays`, `data`, `errors` and `smoothness.piecewise`.
"""

from .base import ConstantLaw, Law
from .formula import FormulaLaw
from .linear import LinearLaw
from .table import TableLaw

__all__ = ["LAWS", "ConstantLaw", "FormulaLaw", "Law"]

LAWS: list[type[Law]] = [LinearLaw, FormulaLaw, TableLaw]
