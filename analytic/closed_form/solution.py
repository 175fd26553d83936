"""A checked closed form as a reference."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...problem import Method, Problem, support
from ...problem.arrays import Array
from ...problem.geometry import Place
from ...problem.parts import Face
from ...problem.smoothness.piecewise import uneven
from ..heat_rates import face_rule
from ..initial_flux import InitialFlux
from ..reference import RELATIVE_TOL, Reference
from .field import Points, ShellField
from .residuals import check_residuals

_ABOVE_NOISE = 10  # the default tolerance is at least this many times the rounding of T
_OFF_AXIS = 1e-8  # radians: the root of rounding error, since a difference is divided by it
_GROWTH = 1.1  # of the flux over three decades of r, as for T = r^0.986; a smooth field has less
# All that `residuals` takes into account.
_SUPPORT = support.Support(
    "the check of a closed form",
    (support.BODIES | support.HEIGHT | support.SECTOR | support.TRANSIENT | support.INITIAL_ALONG)
    | (support.STACK | support.K_BY_DIRECTION | support.CONTACT | support.K_OF_T | support.C_OF_T)
    | (support.GRADED | support.GRADED_ALONG | support.GENERATION | support.GENERATION_ALONG)
    | (support.GENERATION_IN_THETA | support.GENERATION_IN_TIME | support.GENERATION_OF_T)
    | (support.FACES | support.RADIATION | support.FACES_OF_T | support.FACES_ALONG)
    | (support.SIDE_FACES | support.SIDE_FACES_OF_T)
    | (support.THREE_COORDINATES | support.BASE_IN_AZIMUTH),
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
        self, quantity: Callable[[ShellField, Points], Array], place: Place, t: float
    ) -> Array:
        """Return a ``quantity`` of the field, from the shell in which each point lies."""
        if t > self._checked_until:
            self._effect = max(self._effect, check_residuals(self.problem.at_times([t])).effect)
            self._checked_until = t
        place = tuple(np.broadcast_arrays(*place))
        shell = self.problem.shell_at(place[0])
        values = np.empty(shell.shape)
        for index in np.unique(shell):
            own = shell == index
            at = self._named(tuple(q[own] for q in place))
            values[own] = quantity(self._fields[index], at | {"t": np.array(t)})
        return values

    def _temperature(self, place: Place, t: float) -> Array:
        return self._in_shells(ShellField.temperature, place, t)

    def _error(self, place: Place, t: float) -> Array:
        return self._in_shells(ShellField.rounding, place, t) + self._effect

    def _rms_error(self, place: Place, t: float) -> Array:
        return self._error(place, t)

    def _phi_slope(self, place: Place, t: float, axis: int) -> Array:
        """Return f times the derivative of T, which is -q s / k."""
        flux = self._in_shells(partial(_flux, axis), place, t)
        scale = self.problem.geometry.scale_factors(place)[axis]
        return np.asarray(-flux * scale / self.problem.conductivities(place)[axis])

    def _flux(self, place: Place, t: float) -> tuple[Array, ...]:
        if len(place) == 3:  # on the axis, the flux round it is a limit
            r, theta, azimuth = place
            place = r, np.clip(theta, _OFF_AXIS, np.pi - _OFF_AXIS), azimuth
        return super()._flux(place, t)

    def _initial_flux(self, place: Place) -> InitialFlux:
        return InitialFlux(self._flux(place, 0.0), self._flux_errors(place, 0.0))

    def _flux_is_infinite_at_centre(self) -> bool:
        """It is, if it goes on growing towards there; the body's corners alone cannot tell."""
        r = self.problem.radii[1] * np.array([[1e-3], [1e-6]])
        angles = [c.high * uneven(5) for c in self.problem.geometry.transverse] or [np.zeros(1)]
        flux = self._flux((r, *angles), self._checked_until)
        further, nearer = np.linalg.norm(flux, axis=0).max(axis=1)
        return bool(nearer > _GROWTH * further)

    def _heat_rate(self, face: Face, t: float) -> float:
        place, areas = face_rule(self.problem, face)
        return float((areas * self._conducted(face, place, t)).sum())

    def _shortfall(self, t: float) -> str:
        return "that is the rounding of the closed form, and the effect of its residuals"


def _flux(axis: int, field: ShellField, at: Points) -> Array:
    return field.flux(axis, at)
