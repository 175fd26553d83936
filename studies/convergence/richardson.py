"""Richardson extrapolation and Roache's grid convergence index, from three results alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

SAFETY = 1.25  # Roache's factor for a study on three meshes


@dataclass(frozen=True)
class Extrapolation:
    """What the meshes say of a quantity, beside the truth. All but ``order`` are in K.

    The estimates are None where the three values do not converge monotonically.
    """

    quantity: str
    finest: float
    exact: float
    order: float | None = None
    extrapolated: float | None = None
    gci: float | None = None

    @property
    def covered(self) -> bool | None:
        return None if self.gci is None else abs(self.finest - self.exact) <= self.gci


def extrapolate(
    quantity: str, sizes: Sequence[float], values: Sequence[float], exact: float
) -> Extrapolation:
    """Fit value = limit + C h^p to the last three results, which need not be evenly refined."""
    from scipy.optimize import brentq

    (h3, h2, h1), (coarse, middle, fine) = sizes[-3:], values[-3:]
    first, second = middle - coarse, fine - middle
    if not (h3 > h2 > h1 and math.isfinite(first + second) and first * second > 0):
        return Extrapolation(quantity, fine, exact)

    def misfit(p: float) -> float:
        return float(((h3 / h2) ** p - 1) / (1 - (h1 / h2) ** p) - first / second)

    if misfit(0.05) * misfit(20) > 0:
        return Extrapolation(quantity, fine, exact)
    order = float(brentq(misfit, 0.05, 20))
    correction = second / ((h2 / h1) ** order - 1)
    return Extrapolation(quantity, fine, exact, order, fine + correction, SAFETY * abs(correction))
