"""A spectral filter, against the Gibbs oscillations of a series with a kink or a jump.

On and just under a rough face the terms fall slowly, but away from the rough angles they
oscillate. Damping the upper half of them smoothly to zero then gives the sum to nearly full
accuracy.
"""

from dataclasses import dataclass

import numpy as np

from ...problem.arrays import Array, Indices
from ..separated import Separated
from .summation import Expansion

LEAST_FILTERED_SIZE = 1024  # empirical; a shorter series is left as it is
# Empirical: the filter takes hold once the size, times the angle from the rough point, is this.
_LEAST_PHASE = 200.0


def spectral_filter(orders: Indices, size: int) -> Array:
    """Return weights that fall from 1 at half of ``size`` to 0 at ``size``, with no corner.

    With x = 2 order / size - 1, they are (1 - tanh(2 (2x - 1) / sqrt(x (1 - x)))) / 2. All its
    derivatives vanish at x = 0 and 1, and within 1e-3 of those it is 1 and 0 to rounding error.
    """
    x = (2 * orders / size - 1).clip(1e-3, 1 - 1e-3)
    return np.asarray(0.5 - 0.5 * np.tanh(2 * (2 * x - 1) / np.sqrt(x * (1 - x))))


def clearance(theta: Array, rough_angles: Array, wavenumber: float) -> Array:
    """Return the distance to the nearest rough place, scaled so that the filter works above 1.

    The ``wavenumber`` is that of the last mode, per unit of the coordinate.
    """
    fenced = np.concatenate([[-np.inf], rough_angles, [np.inf]])
    after = np.searchsorted(fenced, theta)
    distance = np.minimum(theta - fenced[after - 1], fenced[after] - theta)
    return np.asarray(distance * wavenumber / _LEAST_PHASE)


@dataclass(frozen=True)
class Filtered:
    """An `Expansion` with all the terms of ``field``, each multiplied by its weight."""

    field: Expansion
    weights: Array

    @property
    def stack(self) -> Separated:
        return self.field.stack

    @property
    def modes(self) -> Indices:
        return self.field.modes

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        return np.full(len(r), len(self.weights))

    def gradient_filter(self, count: int) -> None:
        return None

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        return self.field.profiles(shell, r, count, derivative) * self.weights
