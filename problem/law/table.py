"""A conductivity that is read from a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..arrays import Array
from ..data import Table
from ..errors import bad_value
from .base import Law
from .formula import FormulaLaw


@dataclass(frozen=True, kw_only=True)
class TableLaw(FormulaLaw):
    """f follows straight lines between the (T, f) rows of ``factor``, and ends where they do."""

    factor: Table

    keys = ("k_table",)
    _gauss_points = 1  # exact for a straight line

    @classmethod
    def stated(cls, given: Mapping[str, Any], origin: float) -> Law:
        table = given[cls.keys[0]]
        if min(factor for _, factor in table.rows) <= 0:
            raise bad_value(cls.keys[0], table.source, "every factor must be above zero")
        return cls(factor=table, origin=origin)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return self.factor.extent

    @cached_property
    def _sure_bounds(self) -> tuple[float, float]:
        return self.bounds

    @cached_property
    def _continuation(self) -> tuple[float, float]:
        return self.factor.rows[0][1], self.factor.rows[-1][1]

    @cached_property
    def kinks(self) -> Array:
        return self.factor.breaks("T", *self.bounds)

    def _why_out_of_range(self, reached: float, bound: float) -> str:
        low, high = self.bounds
        return (
            f"T reaches about {reached:.6g} K, outside {self.keys[0]}, which runs from "
            f"{low:g} to {high:g} K. Extend the table, or reduce the load"
        )
