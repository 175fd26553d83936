"""What all reference solutions share: their public methods, and what is known without solving."""

import math
import warnings
from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from ..problem import AccuracyWarning, Extremes, InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike, Mask
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes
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
        r, s, time, shape = self._arguments(r, theta, t, named)
        T = self._best_temperature(r, s, time)
        promised = T.size > 0 and self.terms is None and not self._is_start(time)
        if promised and not self._surely_accurate(time):
            worst = float(self._best_error(r, s, time).max())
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
        r, s, t, shape = self._arguments(r, theta, t, named)
        return _filled(self._best_error(r, s, t), shape)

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
        r, s, t, shape = self._arguments(r, theta, t, named)
        if self._is_start(t):
            return _filled(self._best_error(r, s, t), shape)
        return _filled(self._rms_error(r, s, t), shape)

    def flux(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> tuple[Array, Array]:
        """Return the heat flux in W/m2, across and along the layers: (q_r, q_theta), (q_x, q_y) ...

        It is NaN at a singular centre. A wall or a cylinder that has only r returns (q_r, 0).

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        r, s, t, shape = self._arguments(r, theta, t, named)
        if self._is_start(t):
            q_r, q_s = self._initial_flux(self._off_centre(r), s)
            return _filled(q_r, shape), _filled(q_s, shape)
        flux = self._flux(self._off_centre(r), s, t)

        # On a face, its condition converges faster than the derivative of a series.
        for face, on_face in self._faces_at(r, s):
            if not face.held:
                axis = face.side.axis
                on_face = np.broadcast_to(on_face, flux[axis].shape)
                place = [np.broadcast_to(q, on_face.shape)[on_face] for q in (r, s)]
                place[axis] = np.array([face.side.position])
                flux[axis][on_face] = -face.normal * self._inflow(face, place[0], place[1], t)

        q_r, q_s = flux
        if self.problem.solid and (r == 0).any() and self._flux_is_infinite_at_centre():
            q_r = np.where(r == 0, np.nan, q_r)
            q_s = np.where(r == 0, np.nan, q_s)
        return _filled(q_r + 0.0, shape), _filled(q_s + 0.0, shape)  # without negative zeros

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

        def field(r: Array, s: Array) -> Array:
            return self._best_temperature(r, s, time)

        def error_beyond_tol(r: Array, s: Array) -> Array:
            return np.maximum(self._best_error(r, s, time) - self.tol, 0)

        if self.terms is not None:  # the cut series is what was asked for, ripples and all
            return find_extremes(self.problem, field)
        return find_extremes(self.problem, field, error_beyond_tol)

    # What a method provides. The arguments are checked. s is the coordinate along the layers, or 0
    # in a field of r alone, and broadcasts with r. t is 0 in a steady problem, and else above 0.

    @abstractmethod
    def _temperature(self, r: Array, s: Array, t: float) -> Array:
        """Return T in K."""

    @abstractmethod
    def _error(self, r: Array, s: Array, t: float) -> Array:
        """Return the estimate of its error, in K."""

    @abstractmethod
    def _rms_error(self, r: Array, s: Array, t: float) -> Array:
        """Return an estimate, in K, that holds as a mean square over s."""

    @abstractmethod
    def _phi_slope(self, r: Array, s: Array, t: float, part: Literal["d/dr", "d/ds"]) -> Array:
        """Return a derivative of the Kirchhoff variable: in r, or in the transverse coordinate."""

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
    ) -> tuple[Array, Array, float, tuple[int, ...]]:
        """Return the checked r and s without their repeats, the time, and the points' shape."""
        given = {"theta": theta, **named}
        if r is not None:
            given["r"] = r
        arrays = {name: np.asarray(q, dtype=float) for name, q in given.items()}
        shape = np.broadcast_shapes(*(q.shape for q in arrays.values()))
        place = self.problem.locate(**{n: squeezed(np.atleast_1d(q)) for n, q in arrays.items()})
        if self.problem.radial:
            return squeezed(place[0]), np.zeros(1), self._time(t), shape
        return place[0], np.atleast_1d(place[1]), self._time(t), shape

    def _named(self, r: Array, s: Array) -> dict[str, Array]:
        """Return points as the keywords that given data take."""
        return dict(zip(self.problem.geometry.names, (r, s), strict=False))

    def _faces_at(self, r: Array, s: Array) -> list[tuple[Face, Mask]]:
        """Return the faces on which some of the points lie, the inner and the outer one last.

        A series cut at a fixed number of terms is taken as it stands, so it has none.
        """
        if self.terms is not None:
            return []
        faces = self.problem.faces if self.problem.radial else self.problem.boundaries[::-1]
        marked = [(face, (r, s)[face.side.axis] == face.side.position) for face in faces]
        return [(face, on_face) for face, on_face in marked if on_face.any()]

    # Temperatures

    def _best_temperature(self, r: Array, s: Array, t: float) -> Array:
        """Return the given T where there is one, and the method's elsewhere."""
        if self._is_start(t):
            return self.problem.initial(**self._named(r, s))
        T = self._temperature(r, s, t)
        for face, on_face in self._faces_at(r, s):
            if face.held:
                np.copyto(T, self._given(face, r, s, just_before(t)), where=on_face)
        return T

    def _best_error(self, r: Array, s: Array, t: float) -> Array:
        """Return the estimate for `_best_temperature`."""
        if self._is_start(t):
            return ROUNDING * np.abs(self._best_temperature(r, s, t))
        error = ROUNDING * abs(self.problem.origin) + self._error(r, s, t)
        for face, on_face in self._faces_at(r, s):
            if face.held:
                # The given value is read a moment early. One more such moment shows the cost.
                T = self._given(face, r, s, just_before(t))
                earlier = self._given(face, r, s, just_before(just_before(t)))
                known = ROUNDING * np.abs(T) + 2 * np.abs(T - earlier)
                if face.side.axis > 0:  # its position, such as pi / 2, is rounded too
                    known = known + ROUNDING * self.tol / RELATIVE_TOL
                error = np.where(on_face, known, error)
        return np.asarray(error)

    def _given(self, face: Face, r: Array, s: Array, t: float) -> Array:
        """Return the temperature of a held face, where it is level with the points."""
        at = self._named(r, s)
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

    def _flux(self, r: Array, s: Array, t: float) -> tuple[Array, Array]:
        """Fourier's law, q = -k grad(phi), with the conductivities for f = 1."""
        k_across, k_along = self.problem.conductivity(r)
        in_r = self._phi_slope(r, s, t, "d/dr")
        if self.problem.radial:
            return -k_across * in_r, np.zeros_like(in_r)
        slopes = [in_r, self._phi_slope(r, s, t, "d/ds")]
        across, along = self.problem.geometry.gradient((r, s), slopes)
        return -k_across * across, -k_along * along

    def _off_centre(self, r: Array) -> Array:
        if not self.problem.solid:
            return r
        share = _OFF_CENTRE
        meets_centre = self._stack.held_side and self.problem.geometry.coordinates[1].angular
        if meets_centre and self.problem.shells[0].generates:
            share = _OFF_CENTRE_WITH_SOURCE
        return np.asarray(np.maximum(r, share * self.problem.radii[1]))

    def _flux_is_infinite_at_centre(self) -> bool:
        """It is, if the field goes as r to a power below 1 there."""
        at_centre = [point for point in singularities(self.problem) if point.along is None]
        return any(point.exponent < 1 for point in at_centre)

    def _inflow(self, face: Face, r: Array, s: Array, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face that is not held."""
        if face.insulated:
            return np.zeros(np.broadcast_shapes(r.shape, s.shape))
        T = self._temperature(r, s, t)
        at = self._named(r, s)
        inflow = face.inflow(T, **at, t=just_before(t))
        shell = self.problem.shells[face.end]
        biot = face.conductance(T, **at, t=t) * (shell.outer - shell.inner) / shell.k_radial
        nearly_held = biot > _LARGEST_BIOT
        if nearly_held.any():
            return np.where(nearly_held, self._conducted(face, r, s, t), inflow)
        return inflow

    def _conducted(self, face: Face, r: Array, s: Array, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face, by the gradient there."""
        return -face.normal * self._flux(self._off_centre(r), s, t)[face.side.axis]

    def _initial_flux(self, r: Array, s: Array) -> tuple[Array, Array]:
        """Fourier's law on the initial field, by differences that stay inside each shell."""
        problem = self.problem
        r, s = np.broadcast_arrays(r, s)

        def initial(r: Array, s: Array) -> Array:
            return problem.initial(**self._named(r, s))

        k_across, k_along = problem.conductivity(T=initial(r, s), **self._named(r, s))
        index = problem.shell_at(r)
        low = np.nextafter(problem.radii[index], np.inf)
        high = problem.radii[index + 1]
        step = _DIFFERENCE_STEP * (high - problem.radii[index])
        r_0 = np.clip(r - step, low, high)
        r_1 = np.clip(r + step, low, high)
        q_r = k_across * (initial(r_0, s) - initial(r_1, s)) / (r_1 - r_0)
        if problem.radial:
            return q_r, np.zeros_like(q_r)

        along = problem.geometry.coordinates[1]
        s_0 = along.clip(s - _DIFFERENCE_STEP * along.high)
        s_1 = along.clip(s + _DIFFERENCE_STEP * along.high)
        arc = (s_1 - s_0) * problem.geometry.scale_factors((r, s))[1]
        return q_r, k_along * (initial(r, s_0) - initial(r, s_1)) / arc

    # Heat rates, by quadrature. A method may know better.

    def _integrated_inflow(self, face: Face, t: float) -> float:
        """Return the heat that enters through a face that is not held."""
        r, s, areas = face_rule(self.problem, face)
        return float(areas @ self._inflow(face, r, s, t))

    def _side_rate(self, side: Face, t: float) -> float:
        """Return the heat that enters through a face across the layers."""
        if not side.held:
            return self._integrated_inflow(side, t)
        r, s, areas = face_rule(self.problem, side)
        return float(areas @ self._conducted(side, r, s, t))

    def _generated(self, t: float) -> float:
        """Return the integral of the generation over the body."""
        problem = self.problem
        heat = 0.0
        for shell in problem.shells:
            if not shell.generates:
                continue
            variables = shell.source.variables
            along = not problem.radial and bool(variables - {"r", "t"})
            r, s, volumes = volume_rule(problem, shell, along)
            T = self._temperature(r, s, t) if "T" in variables else problem.origin
            heat += float((shell.source(T, **self._named(r, s), t=just_before(t)) * volumes).sum())
        return heat


def _filled(values: Array, shape: tuple[int, ...]) -> Array:
    """Return ``values`` in the shape of the points; a NumPy float for a single one."""
    if values.shape == shape and values.flags.writeable:
        return values
    result: Array = np.broadcast_to(values, shape or (1,)).copy().reshape(shape)[()]
    return result
