"""A fluid's properties, and the checks that all correlations share."""

import warnings
from dataclasses import dataclass

from ..errors import bad_value
from ..input.validators import positive, settle, settle_given

GRAVITY = 9.80665
"""The standard acceleration of gravity, in m/s2."""


class RangeWarning(UserWarning):
    """A correlation is used outside the range for which it was fitted."""


@dataclass(frozen=True, kw_only=True)
class Fluid:
    """A fluid's properties at one temperature. Each correlation says which that has to be.

    Args:
        k: The conductivity, in W/(m K).
        density: In kg/m3.
        viscosity: The dynamic one, in Pa s.
        specific_heat: At constant pressure, in J/(kg K).
        expansion: Of the volume, in 1/K; 1 / T for a gas. Only natural convection needs it.
    """

    k: float
    density: float
    viscosity: float
    specific_heat: float
    expansion: float | None = None

    def __post_init__(self) -> None:
        settle_given(self, positive, "k", "density", "specific_heat")
        settle(self, "viscosity", positive("viscosity", self.viscosity, "Pa s"))
        if self.expansion is not None:
            settle(self, "expansion", positive("expansion", self.expansion, "1/K"))

    @property
    def prandtl(self) -> float:
        """Pr = viscosity specific_heat / k."""
        return self.viscosity * self.specific_heat / self.k

    def reynolds(self, velocity: float, length: float) -> float:
        """Return Re = density velocity length / viscosity, for m/s and m."""
        flow = positive("velocity", velocity, "m/s") * positive("length", length, "m")
        return self.density * flow / self.viscosity


def check_fluids(**arguments: object) -> None:
    """Refuse any of the ``arguments`` that is not a `Fluid`."""
    for name, value in arguments.items():
        if not isinstance(value, Fluid):
            raise bad_value(name, value, "give a Fluid")


def check_switches(**arguments: object) -> None:
    """Refuse any of the ``arguments`` that is not true or false."""
    for name, value in arguments.items():
        if value not in (True, False):
            raise bad_value(name, value, "give True or False")


def warn_outside(correlation: str, **ranges: tuple[float, float, float]) -> None:
    """Warn the caller of a correlation of each (low, value, high) that is not in order."""
    for symbol, (low, value, high) in ranges.items():
        if not low <= value <= high:
            holds = f"{correlation} holds for {symbol} from {low:g} to {high:g}"
            warnings.warn(f"{holds}; here it is {value:.3g}", RangeWarning, stacklevel=3)
