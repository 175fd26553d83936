"""What all reference solutions share: their public methods, and what is known without solving."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ..problem import AccuracyWarning, Extremes, InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike, Mask
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes
from ..problem.geometry import Place
from ..problem.parts import Face, Shell
from ..problem.smoothness.roughness import just_before
from .heat_rates import face_rule, infinite_rates, volume_rule
from .initial_flux import InitialFlux, initial_flux
from .numerics.points import squeezed
from .stack import Stack
from .unbounded import at_infinite_flux, centre_exponent

ROUNDING = 2e-15  # of a temperature: about ten roundings, of 2.2e-16 each
RELATIVE_TOL = 1e-8  # of the span of T: the default tolerance, which docs/theory.md promises

# The flux at the centre is the limit along a ray, taken at this share of the core's radius.
_OFF_CENTRE = 1e-7
_OFF_CENTRE_WITH_SOURCE = 1e-4  # empirical, for generation above a held side
_FURTHER_OFF = 4  # a second look from this many times as far shows what that costs
_SMOOTHEST_CENTRE = 1.5  # the exponent of T that is assumed there, unless a lower one is known
# Above this Biot number, h (ambient - T) would magnify the error of T by more than four digits.
_LARGEST_BIOT = 1e4
_QUADRATURE_ERROR = 1e-12  # of the integral of the modulus; empirical, for `heat_rates`


class Reference(ABC):
    """A `Solution` that also bounds its own error. `solve` returns one.

    A point is given by ``r`` and ``theta``, or by the body's other coordinates as keywords. They
    broadcast against each other.

    Attributes:
        problem: What was solved.
        method: How, and whether that is an exact series, an expansion or an approximation.
        tol: The tolerance in K.
        terms: The fixed number of Legendre degrees, if one was asked for.
    """

    problem: Problem
    method: Method
    tol: float
    terms: int | None = None

    def __init__(self, problem: Problem, terms: int | None) -> None:
        self.problem = problem
        self.terms = terms
        self._stack = Stack(problem)

    def temperature(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return T in K. On an interface with contact resistance, it is the inner side's.

        Args:
            r: Radii in m; in a wall, distances from the inner face.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: ``y`` or ``z`` in m, or ``azimuth`` in radians; in a wall, ``x`` for ``r``.

        Warns:
            AccuracyWarning: The error estimate is above the tolerance at some point.
        """
        place, time, shape = self._arguments(r, theta, t, named)
        T = self._best_temperature(place, time)
        promised = T.size > 0 and self.terms is None and not self._is_start(time)
        if promised and not self._surely_accurate(time):
            worst = float(self._best_error(place, time).max())
            if worst > self.tol:
                warnings.warn(self._warning(worst, time), AccuracyWarning, stacklevel=2)
        return _filled(T, shape)

    def error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return, in K, an estimate that covers the error of `temperature`.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        return _filled(self._best_error(place, t), shape)

    def rms_error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Like `error_estimate`, but valid only as a mean square along the layers, and sharper.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        if self._is_start(t):
            return _filled(self._best_error(place, t), shape)
        return _filled(self._rms_error(place, t), shape)

    def flux(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> tuple[Array, ...]:
        """Return the heat flux in W/m2, along each coordinate: (q_r, q_theta), (q_x, q_y) ...

        It is NaN at a singular centre or axis. A wall or a cylinder that has only r returns
        (q_r, 0).

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        if self._is_start(t):
            return tuple(
                _filled(q, shape) for q in self._initial_flux(self._off_centre(place)).flux
            )
        flux = self._flux(self._off_centre(place), t)
        for face, on_face, points in self._free_faces_at(place):
            flux[face.side.axis][on_face] = -face.normal * self._inflow(face, points, t)

        at_centre = place[0] == 0
        if self.problem.solid and at_centre.any() and self._flux_is_infinite_at_centre():
            flux = tuple(np.where(at_centre, np.nan, q) for q in flux)
        return tuple(_filled(q + 0.0, shape) for q in flux)  # without negative zeros

    def flux_error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return, in W/m2, an estimate that covers the length of the error of the `flux` vector.

        It is inf where the flux is infinite, or cannot be told.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        if math.prod(shape) == 0:
            return np.zeros(shape)
        if self._is_start(t):
            errors = self._initial_flux(self._off_centre(place)).errors
        else:
            errors = self._best_flux_errors(place, t)
        error = reduce(np.hypot, errors) + self._off_centre_error(place, t)
        return _filled(np.where(np.isnan(error), np.inf, error), shape)

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in `rate_unit`.

        An insulated face is listed only if it is the inner or the outer one. Where two faces meet
        that are held at different temperatures, both rates are infinite. A face with two such
        corners, of opposite signs, has the rate NaN.

        Args:
            t: The time in s, above zero, for a transient problem only.
        """
        t = self._time_of_rates(t)
        rates = {face.name: self._heat_rate(face, t) + 0.0 for face in self.problem.faces}
        generated = self._generated(t)
        infinite = infinite_rates(self.problem, just_before(t), self.tol)
        for side in self._open_sides:
            if side.name in infinite:
                rates[side.name] = infinite[side.name]
            elif self._side_closes_balance:
                rates[side.name] = -generated - sum(rates.values()) + 0.0
            else:
                rates[side.name] = self._side_rate(side, t) + 0.0
        rates |= infinite
        if self._stack.generates:
            rates["generation"] = generated
        return rates

    def heat_rate_error_estimates(self, *, t: float | None = None) -> dict[str, float]:
        """Return estimates that cover the errors of `heat_rates`, with its keys and its unit.

        That of a rate which is infinite, or has no value, is inf.

        Args:
            t: The time in s, above zero, for a transient problem only.
        """
        t = self._time_of_rates(t)
        infinite = infinite_rates(self.problem, just_before(t), self.tol)
        errors = {}
        for face in self.problem.faces:
            errors[face.name] = math.inf
            if face.name not in infinite:
                errors[face.name] = self._heat_rate_error(face, t)
        generated = self._generated_error(t)
        for side in self._open_sides:
            if side.name in infinite:
                errors[side.name] = math.inf
            elif self._side_closes_balance:
                errors[side.name] = generated + sum(errors.values())
            else:
                errors[side.name] = self._side_rate_error(side, t)
        if self._stack.generates:
            errors["generation"] = generated
        return errors

    def extremes(self, *, t: float | None = None) -> Extremes:
        """Return the lowest and the highest temperature, and where they are.

        Args:
            t: The time in s, for a transient problem only.
        """
        time = self._time(t)

        def field(*place: Array) -> Array:
            return self._best_temperature(place, time)

        def error_beyond_tol(*place: Array) -> Array:
            return np.maximum(self._best_error(place, time) - self.tol, 0)

        if self.terms is not None:  # the cut series is what was asked for, ripples and all
            return find_extremes(self.problem, field)
        return find_extremes(self.problem, field, error_beyond_tol)

    # What a method provides. The arguments are checked. A place is (r, theta, azimuth), or (r, s),
    # where s is the coordinate along the layers, or 0 in a field of r alone. Its arrays broadcast.
    # t is 0 in a steady problem, and else above 0.

    @abstractmethod
    def _temperature(self, place: Place, t: float) -> Array:
        """Return T in K."""

    @abstractmethod
    def _error(self, place: Place, t: float) -> Array:
        """Return the estimate of its error, in K."""

    @abstractmethod
    def _rms_error(self, place: Place, t: float) -> Array:
        """Return an estimate, in K, that holds as a mean square along the layers."""

    @abstractmethod
    def _phi_slope(self, place: Place, t: float, axis: int) -> Array:
        """Return the derivative of the Kirchhoff variable with respect to ``place[axis]``."""

    @abstractmethod
    def _heat_rate(self, face: Face, t: float) -> float:
        """Return the heat that enters through the inner or the outer face."""

    @abstractmethod
    def _shortfall(self, t: float) -> str:
        """Say why the tolerance may be missed."""

    def _flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        """Return an estimate, in W/m2, for each component of `_flux`, at points off the centre.

        Faces that are not held, the centre, the start and the heat rates all follow from this and
        `_error`. A method that knows its rates better overrides `_heat_rate_error` as well.
        """
        return tuple(np.full(np.broadcast(*place).shape, np.inf) for _ in place)

    def _surely_accurate(self, t: float) -> bool:
        """Tell whether the tolerance is known to be met everywhere, with no look at the points."""
        return False

    # Arguments

    def _is_start(self, t: float) -> bool:
        return t == 0 and self.problem.transient is not None

    def _time(self, t: float | None) -> float:
        if self.problem.transient is None:
            if t is not None:
                hint = "the case is steady; leave out the time, or add [transient]"
                raise bad_value("t", t, hint)
            return 0.0
        if t is None:
            raise InputError("the case is transient; give a time t, or solve problem.steady()")
        if np.ndim(t) or not 0 <= t < math.inf:
            raise bad_value("t", t, "give one finite time in seconds, from 0 up")
        return float(t)

    def _time_of_rates(self, t: float | None) -> float:
        time = self._time(t)
        if self._is_start(time):
            raise bad_value("t", time, "heat rates need a time above zero")
        return time

    def _arguments(
        self, r: ArrayLike | None, theta: ArrayLike, t: float | None, named: dict[str, ArrayLike]
    ) -> tuple[Place, float, tuple[int, ...]]:
        """Return the checked place without its repeats, the time, and the points' shape."""
        given = {"theta": theta, **named}
        if r is not None:
            given["r"] = r
        arrays = {name: np.asarray(q, dtype=float) for name, q in given.items()}
        shape = np.broadcast_shapes(*(q.shape for q in arrays.values()))
        place = self.problem.locate(**{n: squeezed(np.atleast_1d(q)) for n, q in arrays.items()})
        if self.problem.radial:
            return (squeezed(place[0]), np.zeros(1)), self._time(t), shape
        return tuple(np.atleast_1d(q) for q in place), self._time(t), shape

    def _named(self, place: Place) -> dict[str, Array]:
        """Return points as the keywords that given data take."""
        return dict(zip(self.problem.geometry.names, place, strict=False))

    def _faces_at(self, place: Place) -> list[tuple[Face, Mask]]:
        """Return the faces on which some of the points lie, the inner and the outer one last.

        A series cut at a fixed number of terms is taken as it stands, so it has none.
        """
        if self.terms is not None:
            return []
        faces = self.problem.faces if self.problem.radial else self.problem.boundaries[::-1]
        marked = [(face, place[face.side.axis] == face.side.position) for face in faces]
        return [(face, on_face) for face, on_face in marked if on_face.any()]

    def _free_faces_at(self, place: Place) -> Iterator[tuple[Face, Mask, Place]]:
        """Yield those of them that are not held, with a mask of their points, and those points.

        There, the face's condition converges faster than the derivative of a series.
        """
        shape = np.broadcast(*place).shape
        for face, on_face in self._faces_at(place):
            if not face.held:
                mask = np.broadcast_to(on_face, shape)
                points = [np.broadcast_to(q, shape)[mask] for q in place]
                points[face.side.axis] = np.array([face.side.position])
                yield face, mask, tuple(points)

    # Temperatures

    def _best_temperature(self, place: Place, t: float) -> Array:
        """Return the given T where there is one, and the method's elsewhere."""
        if self._is_start(t):
            return self.problem.initial(**self._named(place))
        T = self._temperature(place, t)
        for face, on_face in self._faces_at(place):
            if face.held:
                np.copyto(T, self._given(face, place, just_before(t)), where=on_face)
        return T

    def _best_error(self, place: Place, t: float) -> Array:
        """Return the estimate for `_best_temperature`."""
        if self._is_start(t):
            return ROUNDING * np.abs(self._best_temperature(place, t))
        error = ROUNDING * abs(self.problem.origin) + self._error(place, t)
        for face, on_face in self._faces_at(place):
            if face.held:
                # The given value is read a moment early. One more such moment shows the cost.
                T = self._given(face, place, just_before(t))
                earlier = self._given(face, place, just_before(just_before(t)))
                known = ROUNDING * np.abs(T) + 2 * np.abs(T - earlier)
                if face.side.axis > 0:  # its position, such as pi / 2, is rounded too
                    known = known + ROUNDING * self.tol / RELATIVE_TOL
                error = np.where(on_face, known, error)
        return np.asarray(error)

    def _given(self, face: Face, place: Place, t: float) -> Array:
        """Return the temperature of a held face, where it is level with the points."""
        at = self._named(place)
        del at[self.problem.geometry.names[face.side.axis]]
        return face.drive(0.0, **at, t=t)

    def _warning(self, error: float, t: float) -> str:
        when = ""
        if self.problem.transient:
            when = f" at t = {t:g} s"
        return (
            f"the accuracy reached{when} is {error:.2g} K, short of the tolerance of "
            f"{self.tol:.2g} K: {self._shortfall(t)}"
        )

    # Fluxes

    def _flux(self, place: Place, t: float) -> tuple[Array, ...]:
        """Fourier's law, q = -k grad(phi), with the conductivities for f = 1."""
        conductivities = self.problem.conductivities(place)
        if self.problem.radial:
            slope = self._phi_slope(place, t, 0)
            return -conductivities[0] * slope, np.zeros_like(slope)
        slopes = [self._phi_slope(place, t, axis) for axis in range(len(place))]
        gradient = self.problem.geometry.gradient(place, slopes)
        return tuple(-k * own for k, own in zip(conductivities, gradient, strict=True))

    def _off_centre(self, place: Place) -> Place:
        if not self.problem.solid:
            return place
        share = _OFF_CENTRE
        meets_centre = self._stack.held_side and self.problem.geometry.coordinates[1].angular
        if meets_centre and self.problem.shells[0].generates:
            share = _OFF_CENTRE_WITH_SOURCE
        return np.maximum(place[0], share * self.problem.radii[1]), *place[1:]

    def _centre_exponent(self) -> float:
        """Return the least power of r in T at the centre."""
        return centre_exponent(self.problem)

    def _flux_is_infinite_at_centre(self) -> bool:
        return self._centre_exponent() < 1

    def _off_centre_error(self, place: Place, t: float) -> Array:
        """Return what `_off_centre` costs, in W/m2, where T goes as r^a and q as r^(a - 1)."""
        r, *others = np.broadcast_arrays(*self._off_centre(place))
        moved = r != place[0]
        error = np.zeros(r.shape)
        if not moved.any():
            return error
        exponent = min(self._centre_exponent(), _SMOOTHEST_CENTRE)
        if exponent <= 1:
            return np.where(moved, np.inf, error)
        looks = []
        for radius in (r[moved], _FURTHER_OFF * r[moved]):
            points = (radius, *(q[moved] for q in others))
            if self._is_start(t):
                looks.append(self._initial_flux(points).flux)
            else:
                looks.append(self._flux(points, t))
        change = np.linalg.norm(np.subtract(looks[0], looks[1]), axis=0)
        error[moved] = 2 * change / (_FURTHER_OFF ** (exponent - 1) - 1)
        return error

    def _best_flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        """Return the estimate for each component of `flux`, but for `_off_centre_error`."""
        unbounded = at_infinite_flux(self.problem, place)
        errors = self._flux_errors(self._off_centre(place), t)
        errors = tuple(np.broadcast_to(own, unbounded.shape).copy() for own in errors)
        for face, on_face, points in self._free_faces_at(place):
            errors[face.side.axis][on_face] = self._inflow_error(face, points, t)
        return tuple(np.where(unbounded, np.inf, own) for own in errors)

    def _inflow(self, face: Face, place: Place, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face that is not held."""
        if face.insulated:
            return np.zeros(np.broadcast(*place).shape)
        T = self._temperature(place, t)
        inflow = face.inflow(T, **self._named(place), t=just_before(t))
        nearly_held = self._nearly_held(face, place, T, t)
        if nearly_held.any():
            return np.where(nearly_held, self._conducted(face, place, t), inflow)
        return inflow

    def _inflow_error(self, face: Face, place: Place, t: float) -> Array:
        """Return the estimate for `_inflow`: what the error of T and rounding do to it."""
        if face.insulated:
            return np.zeros(np.broadcast(*place).shape)
        T = self._temperature(place, t)
        at = self._named(place)
        inflow = face.inflow(T, **at, t=just_before(t))
        earlier = face.inflow(T, **at, t=just_before(just_before(t)))
        error = ROUNDING * np.abs(inflow) + 2 * np.abs(inflow - earlier)
        conductance = np.abs(face.conductance(T, **at, t=just_before(t)))
        if conductance.any():
            error = error + conductance * (self._error(place, t) + ROUNDING * np.abs(T))
        nearly_held = self._nearly_held(face, place, T, t)
        if nearly_held.any():
            return np.where(nearly_held, self._conducted_error(face, place, t), error)
        return np.asarray(error)

    def _nearly_held(self, face: Face, place: Place, T: Array, t: float) -> Mask:
        """Mark the points of a face at which the gradient tells more than the film's law."""
        shell = self.problem.shells[face.end]
        film = face.conductance(T, **self._named(place), t=t)
        return np.asarray(film * (shell.outer - shell.inner) / shell.k_radial > _LARGEST_BIOT)

    def _conducted(self, face: Face, place: Place, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face, by the gradient there."""
        return -face.normal * self._flux(self._off_centre(place), t)[face.side.axis]

    def _conducted_error(self, face: Face, place: Place, t: float) -> Array:
        error = self._flux_errors(self._off_centre(place), t)[face.side.axis]
        return error + self._off_centre_error(place, t)

    def _initial_flux(self, place: Place) -> InitialFlux:
        return initial_flux(self.problem, place)

    # Heat rates, by quadrature, and their errors. A method may know better.

    @property
    def _open_sides(self) -> list[Face]:
        """The faces across the layers that are not insulated."""
        faces = self.problem.boundaries
        return [face for face in faces if face.side.axis > 0 and not face.insulated]

    @property
    def _side_closes_balance(self) -> bool:
        """Whether the rate of a side is what the other rates leave."""
        return len(self._open_sides) == 1 and self.problem.transient is None

    def _heat_rate_error(self, face: Face, t: float) -> float:
        """Return the estimate for `_heat_rate`: the integral of that of the flux."""
        place, areas = face_rule(self.problem, face)
        if face.held:
            flux = self._conducted(face, place, t)
            error = self._conducted_error(face, place, t)
        else:
            flux = self._inflow(face, place, t)
            error = self._inflow_error(face, place, t)
        return float((areas * (error + _QUADRATURE_ERROR * np.abs(flux))).sum())

    def _side_rate_error(self, side: Face, t: float) -> float:
        return Reference._heat_rate_error(self, side, t)

    def _integrated_inflow(self, face: Face, t: float) -> float:
        """Return the heat that enters through a face that is not held."""
        place, areas = face_rule(self.problem, face)
        return float((areas * self._inflow(face, place, t)).sum())

    def _side_rate(self, side: Face, t: float) -> float:
        """Return the heat that enters through a face across the layers."""
        if not side.held:
            return self._integrated_inflow(side, t)
        place, areas = face_rule(self.problem, side)
        return float((areas * self._conducted(side, place, t)).sum())

    def _generated(self, t: float) -> float:
        """Return the integral of the generation over the body."""
        heat = 0.0
        for shell, place, volumes, T in self._heated_shells(t):
            heat += float((shell.source(T, **self._named(place), t=just_before(t)) * volumes).sum())
        return heat

    def _generated_error(self, t: float) -> float:
        error = 0.0
        for shell, place, volumes, T in self._heated_shells(t):
            at = self._named(place) | {"t": np.array(just_before(t))}
            density = _QUADRATURE_ERROR * np.abs(shell.source(T, **at))
            if "T" in shell.source.variables:
                density = density + np.abs(shell.source.slope(T, **at)) * self._error(place, t)
            error += float((density * volumes).sum())
        return error

    def _heated_shells(self, t: float) -> Iterator[tuple[Shell, Place, Array, Array]]:
        """Yield each shell that generates, a rule for its volume, and T there if that matters."""
        problem = self.problem
        for shell in problem.shells:
            if not shell.generates:
                continue
            variables = shell.source.variables
            along = not problem.radial and bool(variables - {"r", "t"})
            place, volumes = volume_rule(problem, shell, along)
            T = self._temperature(place, t) if "T" in variables else np.array(problem.origin)
            yield shell, place, volumes, T


def _filled(values: Array, shape: tuple[int, ...]) -> Array:
    """Return ``values`` in the shape of the points; a NumPy float for a single one."""
    if values.shape == shape and values.flags.writeable:
        return values
    result: Array = np.broadcast_to(values, shape or (1,)).copy().reshape(shape)[()]
    return result
