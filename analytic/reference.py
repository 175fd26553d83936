"""What all reference solutions share: their public methods, and what is known without solving."""

import math
import warnings
from abc import ABC, abstractmethod

import numpy as np

from ..problem import AccuracyWarning, Extremes, InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike, Mask
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes
from ..problem.geometry import Place
from ..problem.parts import Face
from ..problem.smoothness.roughness import just_before, singularities
from .heat_rates import face_rule, infinite_rates, volume_rule
from .numerics.points import squeezed
from .stack import Stack

ROUNDING = 2e-15  # of a temperature: about ten roundings, of 2.2e-16 each
RELATIVE_TOL = 1e-8  # of the span of T: the default tolerance, which docs/theory.md promises

# The flux at the centre is the limit along a ray, taken at this share of the core's radius.
_OFF_CENTRE = 1e-7
_OFF_CENTRE_WITH_SOURCE = 1e-4  # empirical, for generation above a held side
_OFF_AXIS = 1e-4  # radians; nearer than this, differences round the axis drown in rounding
# Above this Biot number, h (ambient - T) would magnify the error of T by more than four digits.
_LARGEST_BIOT = 1e4
# Derived: central differences are best near the cube root of rounding error.
_DIFFERENCE_STEP = 1e-6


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
            return tuple(_filled(q, shape) for q in self._initial_flux(self._off_centre(place)))
        flux = self._flux(self._off_centre(place), t)

        # On a face, its condition converges faster than the derivative of a series.
        for face, on_face in self._faces_at(place):
            if not face.held:
                axis = face.side.axis
                on_face = np.broadcast_to(on_face, flux[axis].shape)
                points = [np.broadcast_to(q, on_face.shape)[on_face] for q in place]
                points[axis] = np.array([face.side.position])
                flux[axis][on_face] = -face.normal * self._inflow(face, tuple(points), t)

        at_centre = place[0] == 0
        if self.problem.solid and at_centre.any() and self._flux_is_infinite_at_centre():
            flux = tuple(np.where(at_centre, np.nan, q) for q in flux)
        return tuple(_filled(q + 0.0, shape) for q in flux)  # without negative zeros

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in `rate_unit`.

        An insulated face is listed only if it is the inner or the outer one. Where two faces meet
        that are held at different temperatures, both rates are infinite. A face with two such
        corners, of opposite signs, has the rate NaN.

        Args:
            t: The time in s, above zero, for a transient problem only.
        """
        t = self._time(t)
        if self._is_start(t):
            raise bad_value("t", t, "heat rates need a time above zero")
        problem = self.problem
        rates = {face.name: self._heat_rate(face, t) + 0.0 for face in problem.faces}
        generated = self._generated(t)
        infinite = infinite_rates(problem, just_before(t), self.tol)
        sides = [face for face in problem.boundaries if face.side.axis > 0 and not face.insulated]
        for side in sides:
            if side.name in infinite:
                rates[side.name] = infinite[side.name]
            elif len(sides) == 1 and problem.transient is None:
                rates[side.name] = -generated - sum(rates.values()) + 0.0
            else:
                rates[side.name] = self._side_rate(side, t) + 0.0
        rates |= infinite
        if self._stack.generates:
            rates["generation"] = generated
        return rates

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

    def _flux_is_infinite_at_centre(self) -> bool:
        """It is, if the field goes as r to a power below 1 there."""
        at_centre = [point for point in singularities(self.problem) if point.along is None]
        return any(point.exponent < 1 for point in at_centre)

    def _inflow(self, face: Face, place: Place, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face that is not held."""
        if face.insulated:
            return np.zeros(np.broadcast(*place).shape)
        T = self._temperature(place, t)
        at = self._named(place)
        inflow = face.inflow(T, **at, t=just_before(t))
        shell = self.problem.shells[face.end]
        biot = face.conductance(T, **at, t=t) * (shell.outer - shell.inner) / shell.k_radial
        nearly_held = biot > _LARGEST_BIOT
        if nearly_held.any():
            return np.where(nearly_held, self._conducted(face, place, t), inflow)
        return inflow

    def _conducted(self, face: Face, place: Place, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face, by the gradient there."""
        return -face.normal * self._flux(self._off_centre(place), t)[face.side.axis]

    def _initial_flux(self, place: Place) -> tuple[Array, ...]:
        """Fourier's law on the initial field, by differences that stay inside each shell."""
        problem = self.problem
        place = tuple(np.broadcast_arrays(*self._off_axis(place)))

        def initial(axis: int, q: Array) -> Array:
            return problem.initial(**self._named((*place[:axis], q, *place[axis + 1 :])))

        r = place[0]
        conductivities = problem.conductivities(place, initial(0, r))
        index = problem.shell_at(r)
        low = np.nextafter(problem.radii[index], np.inf)
        high = problem.radii[index + 1]
        step = _DIFFERENCE_STEP * (high - problem.radii[index])
        r_0 = np.clip(r - step, low, high)
        r_1 = np.clip(r + step, low, high)
        flux = [conductivities[0] * (initial(0, r_0) - initial(0, r_1)) / (r_1 - r_0)]
        if problem.radial:
            return flux[0], np.zeros_like(flux[0])

        for axis, along in enumerate(problem.geometry.transverse, 1):
            s_0 = along.clip(place[axis] - _DIFFERENCE_STEP * along.high)
            s_1 = along.clip(place[axis] + _DIFFERENCE_STEP * along.high)
            arc = (s_1 - s_0) * problem.geometry.scale_factors(place)[axis]
            flux.append(conductivities[axis] * (initial(axis, s_0) - initial(axis, s_1)) / arc)
        return tuple(flux)

    def _off_axis(self, place: Place) -> Place:
        """Move points off a sphere's axis, where a step in the azimuth has no length."""
        if len(place) < 3:
            return place
        r, theta, azimuth = place
        return r, np.clip(theta, _OFF_AXIS, math.pi - _OFF_AXIS), azimuth

    # Heat rates, by quadrature. A method may know better.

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
        problem = self.problem
        heat = 0.0
        for shell in problem.shells:
            if not shell.generates:
                continue
            variables = shell.source.variables
            along = not problem.radial and bool(variables - {"r", "t"})
            place, volumes = volume_rule(problem, shell, along)
            T = self._temperature(place, t) if "T" in variables else problem.origin
            heat += float((shell.source(T, **self._named(place), t=just_before(t)) * volumes).sum())
        return heat


def _filled(values: Array, shape: tuple[int, ...]) -> Array:
    """Return ``values`` in the shape of the points; a NumPy float for a single one."""
    if values.shape == shape and values.flags.writeable:
        return values
    result: Array = np.broadcast_to(values, shape or (1,)).copy().reshape(shape)[()]
    return result
