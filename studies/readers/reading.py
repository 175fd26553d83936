"""What the user says about result files."""

from dataclasses import dataclass

from ...problem.input.validators import choice


@dataclass(frozen=True)
class Reading:
    """How to read result files. A unit given here overrides that in a file's header.

    Attributes:
        field: The name of the temperature. By default it is found by its name.
        length_unit: That of the coordinates.
        temperature_unit: That of the values.
        time: The time that is wanted, in s, or None for a steady case.
        time_unit: That of the times in the files.
        values_on: "cells" or "points", for a file that holds the temperature on both.
    """

    field: str | None = None
    length_unit: str | None = None
    temperature_unit: str | None = None
    time: float | None = None
    time_unit: str | None = None
    values_on: str | None = None

    def __post_init__(self) -> None:
        if self.values_on is not None:
            choice("values_on", self.values_on, ("cells", "points"))
