"""What every solver returns."""

from dataclasses import dataclass
from typing import Literal, Protocol

from .arrays import Array, ArrayLike
from .model import Problem


@dataclass(frozen=True)
class Method:
    """How a result was obtained, and how far it can be trusted.

    Attributes:
        name: The method, in words.
        kind: "exact series", "closed form", "converged expansion" or "approximation".
    """

    name: str
    kind: Literal["exact series", "closed form", "converged expansion", "approximation"]

    def __str__(self) -> str:
        return f"{self.name} ({self.kind})"


@dataclass(frozen=True)
class Extreme:
    """A temperature ``T`` (K) and where it occurs: ``r`` (m), ``theta`` (radians)."""

    T: float
    r: float
    theta: float


@dataclass(frozen=True)
class Extremes:
    """The coldest point of a field, ``min``, and the hottest, ``max``."""

    min: Extreme
    max: Extreme


class Solution(Protocol):
    """A temperature field. ``r`` (m) and ``theta`` (radians) broadcast as in NumPy.

    ``t`` (s) is given for a transient field, and left out for a steady one.
    """

    @property
    def problem(self) -> Problem:
        """What was solved."""

    @property
    def method(self) -> Method:
        """How it was solved."""

    def temperature(self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None) -> Array:
        """Return T in K. On an interface with contact resistance, it is the inner side's."""

    def flux(
        self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None
    ) -> tuple[Array, Array]:
        """Return the heat flux (q_r, q_theta) in W/m2."""

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in `rate_unit`."""

    def extremes(self, *, t: float | None = None) -> Extremes:
        """Return the lowest and the highest temperature."""
