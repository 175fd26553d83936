"""A checked closed form as a reference."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from ...problem import Method, Problem, support
from ...problem.arrays import Array
from ...problem.parts import Face
from ...problem.smoothness.piecewise import uneven
from ..heat_rates import face_rule
from ..reference import RELATIVE_TOL, Reference
from .field import Points, ShellField
from .residuals import check_residuals

_ABOVE_NOISE = 10  # the default tolerance is at least this many times the rounding of T
_GROWTH = 1.1  # of the flux over three decades of r, as for T = r^0.986; a smooth field has less
# All that `residuals` takes into account.
_SUPPORT = support.Support(
    "the check of a closed form",
    (support.BODIES | support.HEIGHT | support.SECTOR | support.TRANSIENT | support.INITIAL_ALONG)
    | (support.STACK | support.K_BY_DIRECTION | support.CONTACT | support.K_OF_T | support.C_OF_T)
    | (support.GRADED | support.GRADED_ALONG | support.GENERATION | support.GENERATION_ALONG)
    | (support.GENERATION_IN_THETA | support.GENERATION_IN_TIME | support.GENERATION_OF_T)
    | (support.FACES | support.RADIATION | support.FACES_OF_T | support.FACES_ALONG)
    | (support.SIDE_FACES | support.SIDE_FACES_OF_T),
)


class ClosedForm(Reference):
    """The field of `Problem.exact`.

    Its error estimate is the rounding of the formula, plus the effect of its residuals.

    Raises:
        InputError: It does not satisfy the case.
    """

    def __init__(self, problem: Problem, tol: float | None) -> None:
        _SUPPORT.require(problem)
        residuals = check_residuals(problem)
        super().__init__(problem, None)
        self.method = Method(
            "the case's own [exact] field, with its residuals checked", "closed form"
        )
        self.tol = tol or max(RELATIVE_TOL * residuals.span, _ABOVE_NOISE * residuals.noise, 1e-300)
        self._fields = [ShellField(problem, index) for index in range(len(problem.shells))]
        self._checked_until = max(problem.times, default=0.0)
        self._effect = residuals.effect

    def _in_shells(
        self, quantity: Callable[[ShellField, Points], Array], r: Array, s: Array, t: float
    ) -> Array:
        """Return a ``quantity`` of the field, from the shell in which each point lies."""
        if t > self._checked_until:
            self._effect = max(self._effect, check_residuals(self.problem.at_times([t])).effect)
            self._checked_until = t
        r, s = np.broadcast_arrays(r, s)
        shell = self.problem.shell_at(r)
        values = np.empty(r.shape)
        for index in np.unique(shell):
            own = shell == index
            values[own] = quantity(
                self._fields[index], self._named(r[own], s[own]) | {"t": np.array(t)}
            )
        return values

    def _temperature(self, r: Array, s: Array, t: float) -> Array:
        return self._in_shells(ShellField.temperature, r, s, t)

    def _error(self, r: Array, s: Array, t: float) -> Array:
        return self._in_shells(ShellField.rounding, r, s, t) + self._effect

    def _rms_error(self, r: Array, s: Array, t: float) -> Array:
        return self._error(r, s, t)

    def _phi_slope(self, r: Array, s: Array, t: float, part: Literal["d/dr", "d/ds"]) -> Array:
        """Return f times the derivative of T, which is -q s / k."""
        axis = ("d/dr", "d/ds").index(part)
        flux = self._in_shells(partial(_flux, axis), r, s, t)
        scale = self.problem.geometry.scale_factors((r, s))[axis]
        return np.asarray(-flux * scale / self.problem.conductivity(r)[axis])

    def _initial_flux(self, r: Array, s: Array) -> tuple[Array, Array]:
        return self._flux(r, s, 0.0)

    def _flux_is_infinite_at_centre(self) -> bool:
        """It is, if it goes on growing towards there; the body's corners alone cannot tell."""
        last = self.problem.geometry.coordinates[-1].high
        r = self.problem.radii[1] * np.array([[1e-3], [1e-6]])
        flux = self._flux(r, last * uneven(5), self._checked_until)
        further, nearer = np.hypot(*flux).max(axis=1)
        return bool(nearer > _GROWTH * further)

    def _heat_rate(self, face: Face, t: float) -> float:
        r, s, areas = face_rule(self.problem, face)
        return float(areas @ self._conducted(face, r, s, t))

    def _shortfall(self, t: float) -> str:
        return "that is the rounding of the closed form, and the effect of its residuals"


def _flux(axis: int, field: ShellField, at: Points) -> Array:
    return field.flux(axis, at)
