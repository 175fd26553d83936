"""Richardson extrapolation and Roache's grid convergence index, from three results alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

SAFETY = 1.25  # Roache's factor for a study on three meshes
_ORDERS = (0.05, 20.0)  # between which an order is looked for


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


def apparent_order(sizes: Sequence[float], first: float, second: float) -> float | None:
    """Return the p for which C h^p changes by ``first`` and then ``second`` over three ``sizes``.

    The sizes run from coarse to fine, and need not be evenly refined. Where no p fits, return None.
    """
    from scipy.optimize import brentq

    coarse, middle, fine = sizes
    if not (coarse > middle > fine and math.isfinite(first + second) and first * second > 0):
        return None

    def misfit(p: float) -> float:
        return float(((coarse / middle) ** p - 1) / (1 - (fine / middle) ** p) - first / second)

    lowest, highest = _ORDERS
    if misfit(lowest) * misfit(highest) > 0:
        return None
    return float(brentq(misfit, lowest, highest))


def extrapolate(
    quantity: str, sizes: Sequence[float], values: Sequence[float], exact: float
) -> Extrapolation:
    """Fit value = limit + C h^p to the last three results."""
    coarse, middle, fine = values[-3:]
    order = apparent_order(sizes[-3:], middle - coarse, fine - middle)
    if order is None:
        return Extrapolation(quantity, fine, exact)
    correction = (fine - middle) / ((sizes[-2] / sizes[-1]) ** order - 1)
    return Extrapolation(quantity, fine, exact, order, fine + correction, SAFETY * abs(correction))
