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
from .field import OFF_ZERO, Points, ShellField
from .residuals import check_residuals

_ABOVE_NOISE = 10  # the default tolerance is at least this many times the rounding of T
_OFF_AXIS = 1e-8  # radians: the root of rounding error, since a difference is divided by it
_GROWTH = 1.1  # of the flux over three decades of r, as for T = r^0.986; a smooth field has less
# Of the error of the flux. These are empirical.
_SMOOTH_WAVENUMBER = 10.0  # over the least size of the body, is that of an error in T
_FLUX_ROUNDING = 1e-14  # of the flux
_SECOND_LOOK = 4  # times as far from the axis, or from t = 0, shows what the step off it costs
_MEASURED_SHARE = 0.9  # of the power of r by which the flux settles at a centre, is relied on
_SETTLED = 0.1  # at the start, a flux that changes by more than this share of itself is infinite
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
        return super()._flux(_off_axis(place, _OFF_AXIS), t)

    def _flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        """Rounding and the residuals are errors in T. Near a centre, a formula may divide by r."""
        problem = self.problem
        flux = self._flux(place, t)
        T = self._temperature(place, t)
        rounding = self._in_shells(ShellField.rounding, place, t)
        lengths = [c.high - c.low for c in problem.geometry.coordinates if not c.angular]
        steepness = _SMOOTH_WAVENUMBER / min(lengths) * (rounding + self._effect)
        if problem.geometry.power > 0:
            steepness = steepness + rounding / place[0]
        further = flux
        if len(place) == 3:
            further = super()._flux(_off_axis(place, _SECOND_LOOK * _OFF_AXIS), t)

        errors = [np.zeros(T.shape) for _ in flux]
        for axis, k in enumerate(problem.conductivities(place, T)[: 1 if problem.radial else None]):
            error = self._in_shells(partial(_flux_rounding, axis), place, t) + k * steepness
            error += _FLUX_ROUNDING * np.abs(flux[axis]) + np.abs(flux[axis] - further[axis])
            errors[axis] = error
        return tuple(errors)

    def _initial_flux(self, place: Place) -> InitialFlux:
        """The closed form is read a moment late, and a later look shows whether that matters."""
        flux = np.array(self._flux(place, 0.0))
        moment = _SECOND_LOOK * OFF_ZERO * self.problem.times[-1]
        change = np.abs(flux - self._flux(place, moment))
        errors = 2 * change + self._flux_errors(place, 0.0)
        unsettled = (change > _SETTLED * np.abs(flux)) & (change > errors - 2 * change)
        return InitialFlux(tuple(flux), tuple(np.where(unsettled, np.inf, errors)))

    def _centre_exponent(self, t: float) -> float:
        """Measure it, from how the flux changes over two decades of r."""
        r = self.problem.radii[1] * np.array([[1e-2], [1e-3], [1e-4]])
        place = (r, *self._some_angles)
        flux = np.array(self._flux(place, t))
        further, nearer = np.linalg.norm(np.diff(flux, axis=1), axis=0).max(axis=1)
        if not nearer > np.max(self._flux_errors(place, t)):
            return np.inf
        return 1 + _MEASURED_SHARE * float(np.log10(further / nearer))

    @property
    def _some_angles(self) -> list[Array]:
        return [c.high * uneven(5) for c in self.problem.geometry.transverse] or [np.zeros(1)]

    def _flux_is_infinite_at_centre(self) -> bool:
        """It is, if it goes on growing towards there; the body's corners alone cannot tell."""
        r = self.problem.radii[1] * np.array([[1e-3], [1e-6]])
        flux = self._flux((r, *self._some_angles), self._checked_until)
        further, nearer = np.linalg.norm(flux, axis=0).max(axis=1)
        return bool(nearer > _GROWTH * further)

    def _heat_rate(self, face: Face, t: float) -> float:
        place, areas = face_rule(self.problem, face)
        return float((areas * self._conducted(face, place, t)).sum())

    def _heat_rate_error(self, face: Face, t: float) -> float:
        return self._error_by_quadrature(face, t, self._heat_rate(face, t), conducted=True)

    def _shortfall(self, t: float) -> str:
        return "that is the rounding of the closed form, and the effect of its residuals"


def _flux(axis: int, field: ShellField, at: Points) -> Array:
    return field.flux(axis, at)


def _flux_rounding(axis: int, field: ShellField, at: Points) -> Array:
    return field.flux_rounding(axis, at)


def _off_axis(place: Place, angle: float) -> Place:
    """Move points off a sphere's axis, where the flux round it is a limit."""
    if len(place) < 3:
        return place
    r, theta, azimuth = place
    return r, np.clip(theta, angle, np.pi - angle), azimuth
