"""A reference solution whose Kirchhoff variable is a sum of Legendre series."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.extremes import find_extremes, survey_grid
from ...problem.law import Law
from ...problem.parts import Face, Shell
from .. import kirchhoff
from ..bases.legendre import half_integrals
from ..reference import Reference
from .summation import Expansion, by_shell, total


class Bounded(Expansion, Protocol):
    """An `Expansion` that bounds its error."""

    def mend(self, phi: Array, r: Array, theta: Array) -> None:
        """Correct, in place, a sum of which its plain series is a part."""

    def error(self, r: Array, theta: Array | None) -> Array:
        """Bound the error; without ``theta``, its RMS over the sphere of radius ``r``."""


def mended_total(fields: Sequence[Bounded], r: Array, theta: Array) -> Array:
    phi = total(fields, r, theta)
    for field in fields:
        field.mend(phi, r, theta)
    return phi


def per_law(
    shells: Sequence[Shell], r: Array, values: Array, apply: Callable[[Law, Array], Array]
) -> Array:
    """Return ``apply(law, values)`` with each value under the law of its own shell."""
    if all(shell.law is shells[0].law for shell in shells):
        return apply(shells[0].law, values)
    result = np.empty(values.size)
    for index, places in by_shell(shells, np.broadcast_to(r, values.shape).ravel()):
        result[places] = apply(shells[index].law, values.ravel()[places])
    return result.reshape(values.shape)


def survey(problem: Problem, fields: Sequence[Bounded]) -> tuple[Array, Array]:
    """Return a column of radii, and T on a coarse grid with those rows."""
    r, theta = survey_grid(problem, radii=24, angles=19)
    phi = total(fields, r[:, None], theta)
    return r[:, None], per_law(fields[0].shells, r[:, None], phi, kirchhoff.temperature)


def _excess(law: Law, phi: Array) -> Array:
    """Return how far phi lies beyond the bounds of the law; negative inside them."""
    low, high = (float(law.integral(T)) if np.isfinite(T) else T for T in law.bounds)
    return np.maximum(phi - high, low - phi).clip(-1e300)


class Series(Reference):
    """Evaluates T, the flux and the heat rates from the fields that a subclass supplies."""

    shells: Sequence[Shell]

    @abstractmethod
    def _fields(self, t: float) -> Sequence[Bounded]: ...

    def _temperature(self, r: Array, theta: Array, t: float) -> Array:
        phi = mended_total(self._fields(t), r, theta)
        return per_law(self.shells, r, phi, kirchhoff.temperature)

    def _phi_error(self, r: Array, theta: Array | None, t: float) -> Array:
        return np.asarray(sum(field.error(r, theta) for field in self._fields(t)))

    def _in_kelvin(self, error: Array, r: Array, theta: Array, t: float) -> Array:
        if all(shell.law.constant for shell in self.shells):
            return error
        phi = total(self._fields(t), r, theta)
        low, T, high = (
            per_law(self.shells, r, phi + step, kirchhoff.temperature)
            for step in (-error, 0, error)
        )
        return np.asarray(np.maximum(high - T, T - low) + 2e-15 * np.abs(T))

    def _error(self, r: Array, theta: Array, t: float) -> Array:
        return self._in_kelvin(self._phi_error(r, theta, t), r, theta, t)

    def rms_error_estimate(self, r: Array, theta: Array, *, t: float | None = None) -> Array:
        r, theta, t, shape = self._arguments(r, theta, t)
        error = self._in_kelvin(self._phi_error(r, None, t), r, theta, t)
        return np.broadcast_to(error + 2e-15 * abs(self.problem.origin), shape)

    def _flux(self, r: Array, theta: Array, t: float) -> tuple[Array, Array]:
        fields, (k_radial, k_polar) = self._fields(t), self.problem.conductivity(r)
        q_r = -k_radial * total(fields, r, theta, "d/dr")
        if self.problem.radial:
            return q_r, np.zeros_like(q_r)
        return q_r, -k_polar / r * total(fields, r, theta, "d/dtheta")

    def _heat_rate(self, face: Face, t: float) -> float:
        base = self.problem.base_temperature is not None
        if not face.held and (base or not (face.convects or face.radiates)):
            return self._integrated_inflow(face, t)
        index, slope = (0 if face.name == "inner" else len(self.shells) - 1), 0.0
        for field in self._fields(t):  # over a whole sphere only degree 0 carries heat
            degrees = field.degrees[: None if base else 1]
            if len(degrees):
                slopes = field.profiles(index, np.array([face.radius]), len(degrees), True)[0]
                slope += slopes @ (half_integrals(degrees) if base else degrees == 0)
        area = self.problem.area(face.radius)
        return float(face.normal * self.shells[index].k_radial * slope * area)

    def _check_range(self, fields: Sequence[Bounded]) -> None:
        """Raise `NoSolutionError` if the field surely leaves the range of some k(T)."""
        if all(shell.law.constant for shell in self.shells):
            return

        def excess(r: Array, theta: Array) -> Array:
            error = sum(field.error(r, theta) for field in fields)
            return np.asarray(
                per_law(self.shells, r, mended_total(fields, r, theta), _excess) - error
            )

        r, theta = survey_grid(self.problem, radii=24, angles=19)
        phi = total(fields, r[:, None], theta)
        if per_law(self.shells, r[:, None], phi, _excess).max() < -0.1 * np.ptp(phi):
            return
        worst = find_extremes(self.problem, excess).max
        if worst.T > 0:
            shell = next(shell for shell in self.shells if worst.r <= shell.outer)
            phi = mended_total(fields, np.array([worst.r]), np.array([worst.theta]))
            shell.law.check(kirchhoff.temperature(shell.law, phi), shell.name)
