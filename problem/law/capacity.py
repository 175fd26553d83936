"""The laws of a specific heat that varies with the temperature. They are those of k, renamed."""

from .formula import FormulaLaw
from .table import TableLaw


class CapacityFormulaLaw(FormulaLaw):
    """c = specific_heat * ``factor``, an expression or a Python function of T."""

    keys = ("c_factor",)
    symbol = "c"
    # A latent heat is a narrow peak, and may lie far from an origin of 0 degrees Celsius.
    _least_scale = 300.0
    _scan_stride = 1
    _parts = 1


class CapacityTableLaw(TableLaw):
    """c = specific_heat * ``factor``, a table over T."""

    keys = ("c_table",)
    symbol = "c"
