"""The textbook's quenched ball, for which the transient series can be written down.

A uniform solid ball of radius R starts at T_0, and its surroundings are at T_1. Then

    T = T_1 + (T_0 - T_1) sum over n of A_n exp(-z_n^2 Fo) sin(z_n r / R) / (z_n r / R),
    A_n = 4 (sin z_n - z_n cos z_n) / (2 z_n - sin 2 z_n),

with Fo = k t / (rho c R^2). Under a film, z_n cot z_n = 1 - Bi with Bi = h R / k; on a held face,
z_n = n pi. Summing this costs a tenth of what the general series needs to set itself up. That one
still gives the flux, and T at the earliest times.
"""

import math
from functools import cached_property

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.geometry import Place
from ..numerics.points import chunks
from ..reference import ROUNDING
from .series import TransientSeries

_LEAST_BIOT = 0.1  # below it, z_1 and A_1 lose digits to cancellation
_CANCELLATION = 10.0  # derived: by about 1 / Bi there
_NEWTON_STEPS = 8  # empirical: seven reach rounding error at that Biot number, and fewer above
_DIED_OUT = 45.0  # derived: |A_n| <= 2, so the terms beyond z^2 Fo = 45 add less than 1e-18
_MOST_TERMS = 200
_MOST_VALUES_AT_ONCE = 1_000_000


def _biot_number(problem: Problem) -> float:
    (face,) = problem.faces
    if face.held:
        return math.inf
    return float(face.h()) * face.radius / problem.shells[0].k_radial


def is_quenched_ball(problem: Problem) -> bool:
    """Tell whether a problem in `scopes.TRANSIENT_SERIES` is that of this module."""
    if not (problem.spherical and problem.solid and problem.radial and len(problem.shells) == 1):
        return False
    (shell,), (face,) = problem.shells, problem.faces
    if shell.generates or not shell.law.constant or face.variables or problem.initial.variables:
        return False
    return _biot_number(problem) >= _LEAST_BIOT


def _roots(biot: float, count: int) -> Array:
    """Return the first z_n, from z = (n - 1) pi + atan2(z, 1 - Bi).

    From the middle of each root's interval, Newton's method approaches it from one side.
    """
    before = np.pi * np.arange(count)
    if biot == math.inf:
        return before + np.pi
    c = 1 - biot
    z = before + np.pi / 2
    for _ in range(_NEWTON_STEPS):
        length = np.hypot(z, c)
        z = z - (z - before - np.arctan2(z, c)) / (1 - c / length / length)
    return z


class QuenchedBall(TransientSeries):
    """The solution of a problem for which `is_quenched_ball` holds."""

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """T_0 and T_1. A flux into a film acts as warmer surroundings."""
        (face,) = self.problem.faces
        if face.temperature is not None:
            settled = face.temperature()
        else:
            settled = face.ambient() + face.flux() / face.h()
        return float(self.problem.initial()), float(settled)

    def _terms(self, t: float) -> tuple[Array, Array] | None:
        """Return z_n and exp(-z_n^2 Fo); None if they would be too many."""
        shell = self.problem.shells[0]
        fourier_number = shell.k_radial * t / (shell.capacity * shell.outer**2)
        if fourier_number * (math.pi * _MOST_TERMS) ** 2 < _DIED_OUT:
            return None
        count = math.ceil(math.sqrt(_DIED_OUT / fourier_number) / math.pi) + 1
        z = _roots(_biot_number(self.problem), count)
        return z, np.exp(-(z**2) * fourier_number)

    def _temperature(self, place: Place, t: float) -> Array:
        if (terms := self._terms(t)) is None:
            return super()._temperature(place, t)
        z, decays = terms
        amplitudes = 4 * (np.sin(z) - z * np.cos(z)) / (2 * z - np.sin(2 * z)) * decays
        radii = place[0].ravel() / self.problem.shells[0].outer
        left = np.empty(len(radii))  # the share of T_0 - T_1 that is left
        for some in chunks(np.arange(len(radii)), len(z), _MOST_VALUES_AT_ONCE):
            left[some] = np.sinc(radii[some, None] * z / np.pi) @ amplitudes
        initial, settled = self._ends
        T = settled + (initial - settled) * left.reshape(place[0].shape)
        return np.asarray(T + np.zeros(place[1].shape))

    def _rounding(self, t: float) -> float | None:
        """Return the error of the sum, in K. The rounding of z_n counts z_n times in A_n."""
        if (terms := self._terms(t)) is None:
            return None
        initial, settled = self._ends
        z, decays = terms
        of_sum = abs(initial - settled) * (z + _CANCELLATION) @ decays
        return ROUNDING * float(of_sum + abs(settled))

    def _error(self, place: Place, t: float) -> Array:
        if (error := self._rounding(t)) is None:
            return super()._error(place, t)
        return np.full(np.broadcast(*place).shape, error)

    def _rms_error(self, place: Place, t: float) -> Array:
        if self._terms(t) is None:
            return super()._rms_error(place, t)
        return self._error(place, t) + ROUNDING * abs(self.problem.origin)

    def _surely_accurate(self, t: float) -> bool:
        if (error := self._rounding(t)) is None:
            return super()._surely_accurate(t)
        return error <= self.tol

    def _surveys(self) -> list[Array]:
        """T falls or rises all the while, and most at the face."""
        face = np.array([self.problem.shells[0].outer])
        if self._terms(self.problem.times[-1]) is None:
            return super()._surveys()
        return [
            np.array([self._ends[0]]),
            self._temperature((face, np.zeros(1)), self.problem.times[-1]),
        ]

    @cached_property
    def _scale(self) -> float:
        return max(abs(T - self.problem.origin) for T in self._ends)
