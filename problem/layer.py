"""A layer as the user states it."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .data import Data
from .errors import InputError, bad_value
from .input import limits
from .input.validators import choice, number, positive, settle, whole
from .input.values import Rows, Value, as_data, as_table
from .law import Law

_K = "W/(m*K)"
_POSITIVE = {
    **dict.fromkeys(["k", "k_radial", "k_polar", "k11", "k22", "k_fibre", "k_matrix"], _K),
    "thickness": "m",
    "density": "kg/m**3",
    "specific_heat": "J/(kg*K)",
}
_SIGNED = {
    "fibre_angle": "degree",
    "fibre_fraction": "",
    "beta": "1/K",
    "reference_temperature": "K",
}
_CONDUCTIVITIES = (
    ("k",),
    ("k_radial", "k_polar"),
    ("k11", "k22", "fibre_angle"),
    ("k_fibre", "k_matrix", "fibre_fraction", "fibre_angle"),
)


def ply_conductivities(k_fibre: float, k_matrix: float, fraction: float) -> tuple[float, float]:
    """Return a ply's k11 by the rule of mixtures and its k22 by Halpin-Tsai, in W/(m K)."""
    xi = 1 / (4 - 3 * (1 - fraction))
    eta = (k_fibre / k_matrix - 1) / (k_fibre / k_matrix + xi)
    along = fraction * k_fibre + (1 - fraction) * k_matrix
    return along, k_matrix * (1 + xi * eta * fraction) / (1 - eta * fraction)


@dataclass(frozen=True)
class Layer:
    """One layer, or ``repeat`` like ones. Units are SI; ``fibre_angle`` is in degrees.

    Give the conductivity as ``k``; as ``k_radial`` and ``k_polar``; as ``k11``, ``k22`` and
    ``fibre_angle``; or as ``k_fibre``, ``k_matrix``, ``fibre_fraction`` and ``fibre_angle``.
    At most one of ``beta``, ``k_factor`` and ``k_table`` makes it vary with temperature.
    """

    thickness: float
    _: KW_ONLY
    k: float | None = None
    k_radial: float | None = None
    k_polar: float | None = None
    k11: float | None = None
    k22: float | None = None
    k_fibre: float | None = None
    k_matrix: float | None = None
    fibre_fraction: float | None = None
    fibre_angle: float | None = None
    fibre_model: str | None = None
    beta: float | None = None
    reference_temperature: float | None = None
    k_factor: Value | None = None
    k_table: Rows | Data | None = None
    density: float | None = None
    specific_heat: float | None = None
    constant_diffusivity: bool = False
    generation: Value = 0.0
    contact_resistance: float = 0.0
    repeat: int = 1

    def __post_init__(self) -> None:
        for units, read in ((_POSITIVE, positive), (_SIGNED, number)):
            for key, unit in units.items():
                if (value := getattr(self, key)) is not None:
                    settle(self, key, read(key, value, unit))
        contact = positive("contact_resistance", self.contact_resistance, "m**2*K/W", or_zero=True)
        settle(self, "contact_resistance", contact)
        settle(self, "repeat", whole("repeat", self.repeat, 1, limits.LAYERS))
        settle(self, "generation", as_data("generation", self.generation, "W/m**3", ("r",)))
        if not isinstance(self.constant_diffusivity, bool):
            raise bad_value("constant_diffusivity", self.constant_diffusivity, "give true or false")
        self._check_conductivity()
        self._check_law()

    def _given(self, *keys: str) -> list[str]:
        return [key for key in dict.fromkeys(keys) if getattr(self, key) is not None]

    def _check_conductivity(self) -> None:
        given = self._given(*(key for way in _CONDUCTIVITIES for key in way))
        ways = "; ".join(", ".join(way) for way in _CONDUCTIVITIES)
        if not given:
            raise InputError(f"has no conductivity. Give one of: {ways}")
        stated = ", ".join(f"{key} = {getattr(self, key):g}" for key in given)
        fitting = [way for way in _CONDUCTIVITIES if set(given) <= set(way)]
        if not fitting:
            raise InputError(f"{stated}: mixes ways to give the conductivity. Keep one of: {ways}")
        if missing := [key for key in fitting[0] if key not in given]:
            raise InputError(f"{stated}: add {' and '.join(missing)}")
        if not 0 <= (self.fibre_fraction or 0) <= 1:
            raise bad_value("fibre_fraction", self.fibre_fraction, "must lie from 0 to 1")
        if self.fibre_model is not None:
            if self.fibre_angle is None:
                raise bad_value("fibre_model", self.fibre_model, "needs a fibre_angle; remove it")
            settle(
                self, "fibre_model", choice("fibre_model", self.fibre_model, ("wound", "tilted"))
            )

    def _check_law(self) -> None:
        if len(laws := self._given("beta", "k_factor", "k_table")) > 1:
            raise InputError(f"{' and '.join(laws)} each give k(T); keep one")
        if self.reference_temperature is not None and self.beta is None:
            raise bad_value(
                "reference_temperature", self.reference_temperature, "needs beta; add or remove it"
            )
        if self.k_factor is not None:
            factor = as_data("k_factor", self.k_factor, "", ("T",))
            if not factor.variables and factor() <= 0:
                raise bad_value("k_factor", self.k_factor, "must be above zero")
            settle(self, "k_factor", factor)
        if self.k_table is not None:
            table = as_table("k_table", self.k_table, "T", "")
            if table.columns[1].min() <= 0:
                raise bad_value("k_table", table.source, "every factor must be above zero")
            settle(self, "k_table", table)

    @property
    def conductivity(self) -> tuple[float, float, float]:
        """k_radial, k_polar, and the r-theta term that the tilted model drops, in W/(m K)."""
        given: Any = self  # which keys are present was checked on construction
        if self.fibre_angle is None:
            return given.k or given.k_radial, given.k or given.k_polar, 0.0
        if self.k11 is None:
            k11, k22 = ply_conductivities(given.k_fibre, given.k_matrix, given.fibre_fraction)
        else:
            k11, k22 = given.k11, given.k22
        sin, cos = (
            math.sin(math.radians(self.fibre_angle)),
            math.cos(math.radians(self.fibre_angle)),
        )
        polar = k11 * sin**2 + k22 * cos**2
        if self.fibre_model == "tilted":
            return k11 * cos**2 + k22 * sin**2, polar, (k11 - k22) * sin * cos
        return k22, polar, 0.0

    def law(self, origin: float) -> Law:
        """Return its f(T), for a problem whose temperatures lie about ``origin``."""
        factor = self.k_table if self.k_factor is None else self.k_factor
        if isinstance(factor, Data):
            return Law(factor=factor, origin=origin)
        if not self.beta:
            return Law(origin=origin)
        return Law(self.beta, self.reference_temperature or 0.0, origin=origin)
