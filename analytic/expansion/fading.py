"""Summing a series that a kink or a jump keeps from converging.

On and just under a rough face the terms fall slowly, but away from the rough angles they
oscillate. Fading the upper half of them out smoothly then gives the sum to nearly full accuracy.
"""

from dataclasses import dataclass

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from .summation import Expansion

LEAST_SIZE = 1024
_WAVES = 200.0  # degree times angle, from which the fading takes hold


def fade(degrees: Indices, size: int) -> Array:
    """Return weights that fall from 1 at half of ``size`` to 0 at ``size``, with no corner."""
    x = (2 * degrees / size - 1).clip(1e-3, 1 - 1e-3)
    return np.asarray(0.5 - 0.5 * np.tanh(2 * (2 * x - 1) / np.sqrt(x * (1 - x))))


def clearance(theta: Array, rough: Array, size: int) -> Array:
    """Return the distance from the nearest rough angle. Fading works where it is above 1."""
    fenced = np.concatenate([[-np.inf], rough, [np.inf]])
    after = np.searchsorted(fenced, theta)
    return np.asarray(np.minimum(theta - fenced[after - 1], fenced[after] - theta) * size / _WAVES)


@dataclass(frozen=True)
class Weighted:
    """An `Expansion` with all its terms, each multiplied by a weight."""

    field: Expansion
    weights: Array

    @property
    def shells(self) -> list[Shell]:
        return list(self.field.shells)

    @property
    def degrees(self) -> Indices:
        return self.field.degrees

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        return np.full(len(r), len(self.weights))

    def taper(self, count: int) -> None:
        return None

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        return self.field.profiles(shell, r, count, derivative) * self.weights
