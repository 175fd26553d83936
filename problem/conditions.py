"""Boundary and initial conditions as the user states them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .data import Data
from .errors import InputError, bad_value
from .input import limits
from .input.validators import positive, settle
from .input.values import Value, as_data

BOUNDARY_UNITS = {
    "temperature": "K",
    "flux": "W/m**2",
    "h": "W/(m**2*K)",
    "ambient": "K",
    "emissivity": "",
    "surroundings": "K",
}


@dataclass(frozen=True, kw_only=True)
class Boundary:
    """The condition on a face. With nothing given, the face is insulated.

    Either ``temperature`` (K), or any mix of ``flux`` (W/m2, into the body), ``h`` (W/(m2 K)) with
    ``ambient`` (K), and ``emissivity`` with ``surroundings`` (K). Each is a number, an expression
    or function of ``theta`` (radians) and ``t`` (s), or a table of (degrees, value) pairs.
    """

    temperature: Value | None = None
    flux: Value | None = None
    h: Value | None = None
    ambient: Value | None = None
    emissivity: Value | None = None
    surroundings: Value | None = None

    def __post_init__(self) -> None:
        for key, unit in BOUNDARY_UNITS.items():
            if (value := getattr(self, key)) is not None:
                settle(self, key, as_data(key, value, unit, ("theta", "t")))
        given = self.given
        if "temperature" in given and len(given) > 1:
            others = " and ".join(list(given)[1:])
            mend = f"a face held at a temperature cannot also have {others}; keep one or the other"
            raise bad_value("temperature", given["temperature"].source, mend)
        for pair in (("h", "ambient"), ("emissivity", "surroundings")):
            for key, partner in (pair, pair[::-1]):
                if key in given and partner not in given:
                    raise bad_value(key, given[key].source, f"add {partner}, which it needs")

    @property
    def given(self) -> dict[str, Data]:
        """The keys that were given, with their values."""
        values = {key: getattr(self, key) for key in BOUNDARY_UNITS}
        return {key: value for key, value in values.items() if value is not None}


@dataclass(frozen=True)
class Transient:
    """The ``initial`` temperature (K; may vary with ``r`` and ``theta``) and the ``times`` (s)."""

    initial: Value
    times: Sequence[float]

    def __post_init__(self) -> None:
        settle(self, "initial", as_data("initial", self.initial, "K", ("r", "theta")))
        many = isinstance(self.times, list | tuple | range | np.ndarray)
        given = list(self.times) if many else [self.times]
        if len(given) > limits.TIMES:
            raise InputError(f"times has {len(given):,} entries; the limit is {limits.TIMES:,}")
        times = sorted({positive("times", t, "s", or_zero=True) for t in given})
        if not times or times[-1] == 0:
            raise bad_value("times", self.times, "give at least one time above zero")
        settle(self, "times", tuple(times))
