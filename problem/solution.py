"""What every solver returns."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass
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


@dataclass(frozen=True, repr=False)
class Extreme:
    """A temperature ``T`` (K) and where it occurs: ``r`` (m), ``theta`` (radians).

    In a body without a polar angle, ``theta`` is 0. If it has another coordinate, ``along`` gives
    all but r by name. Each is read as ``y``, ``z`` (m) or ``azimuth`` (radians). ``x`` is ``r``.
    """

    T: float
    r: float
    theta: float = 0.0
    along: InitVar[Mapping[str, float] | None] = None

    def __post_init__(self, along: Mapping[str, float] | None) -> None:
        vars(self).update(along or {}, _names=tuple(along or ["theta"]))

    def __getattr__(self, name: str) -> float:
        if name == "x":
            return self.r
        raise AttributeError(f"this Extreme has no {name!r}")

    @property
    def place(self) -> dict[str, float]:
        """Where it occurs, as the keywords of `Solution.temperature`."""
        return {name: getattr(self, name) for name in ("r", *vars(self)["_names"])}

    def __repr__(self) -> str:
        where = ", ".join(f"{name}={value!r}" for name, value in self.place.items())
        return f"Extreme(T={self.T!r}, {where})"


@dataclass(frozen=True)
class Extremes:
    """The coldest point of a field, ``min``, and the hottest, ``max``."""

    min: Extreme
    max: Extreme


class Solution(Protocol):
    """A temperature field. ``r`` (m) and ``theta`` (radians) broadcast as in NumPy.

    Any other coordinate goes by keyword: ``y`` or ``z`` (m), ``azimuth`` (radians), and in a wall
    ``x`` for ``r``. A solver passes all but ``t`` to `Problem.locate`.

    ``t`` (s) is given for a transient field, and left out for a steady one.
    """

    @property
    def problem(self) -> Problem:
        """What was solved."""

    @property
    def method(self) -> Method:
        """How it was solved."""

    def temperature(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return T in K. On an interface with contact resistance, it is the inner side's."""

    def flux(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> tuple[Array, ...]:
        """Return the heat flux in W/m2, along each coordinate: (q_r, q_theta), (q_x, q_y), ...

        A wall or a cylinder that has only r returns (q_r, 0).
        """

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in `rate_unit`."""

    def extremes(self, *, t: float | None = None) -> Extremes:
        """Return the lowest and the highest temperature."""
