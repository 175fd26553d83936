"""What all reference solutions share: their public methods, and what is known without solving."""

import math
import warnings
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Literal

import numpy as np

from ..problem import AccuracyWarning, Extremes, InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike, Mask
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes
from ..problem.parts import Face
from ..problem.smoothness.piecewise import quadrature
from ..problem.smoothness.roughness import angle_edges, just_before, singularities
from .numerics.elements import Elements, graded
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
_BESIDE_CORNER = 1e-13  # rad; data are read this far from a held side, in case they jump there


class Reference(ABC):
    """A `Solution` that also bounds its own error. `solve` returns one.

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

    def temperature(self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None) -> Array:
        """Return T in K. On an interface with contact resistance, it is the inner side's.

        Args:
            r: Radii in m; in a wall, distances from the inner face.
            theta: Angles from the pole in radians. They broadcast with ``r``.
            t: The time in s, for a transient problem only.

        Warns:
            AccuracyWarning: The error estimate is above the tolerance at some point.
        """
        r, theta, time, shape = self._arguments(r, theta, t)
        T = self._best_temperature(r, theta, time)
        promised = T.size > 0 and self.terms is None and not self._is_start(time)
        if promised and not self._surely_accurate(time):
            worst = float(self.error_estimate(r, theta, t=t).max())
            if worst > self.tol:
                warnings.warn(self._warning(worst, time), AccuracyWarning, stacklevel=2)
        return _filled(T, shape)

    def error_estimate(
        self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None
    ) -> Array:
        """Return, in K, an estimate that covers the error of `temperature`.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians. They broadcast with ``r``.
            t: The time in s, for a transient problem only.
        """
        r, theta, t, shape = self._arguments(r, theta, t)
        if self._is_start(t):
            return _filled(ROUNDING * np.abs(self.problem.initial(r=r, theta=theta)), shape)
        error = ROUNDING * abs(self.problem.origin) + self._error(r, theta, t)
        for face, on_face in self._held_faces_at(r):
            # The given value is read a moment early. One more such moment shows what that costs.
            T = face.drive(0.0, theta=theta, t=just_before(t))
            earlier = face.drive(0.0, theta=theta, t=just_before(just_before(t)))
            error = np.where(on_face, ROUNDING * np.abs(T) + 2 * np.abs(T - earlier), error)
        return _filled(np.asarray(error), shape)

    def rms_error_estimate(self, r: Array, theta: Array, *, t: float | None = None) -> Array:
        """Like `error_estimate`, but valid only as a mean square over all angles, and sharper.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians. They broadcast with ``r``.
            t: The time in s, for a transient problem only.
        """
        if self._is_start(self._time(t)):
            return self.error_estimate(r, theta, t=t)
        r, theta, t, shape = self._arguments(r, theta, t)
        return _filled(self._rms_error(r, theta, t), shape)

    def flux(
        self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None
    ) -> tuple[Array, Array]:
        """Return the heat flux (q_r, q_theta) in W/m2. It is NaN at a singular centre.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians. They broadcast with ``r``.
            t: The time in s, for a transient problem only.
        """
        r, theta, t, shape = self._arguments(r, theta, t)
        if self._is_start(t):
            q_r, q_theta = self._initial_flux(self._off_centre(r), theta)
            return _filled(q_r, shape), _filled(q_theta, shape)
        q_r, q_theta = self._flux(self._off_centre(r), theta, t)

        # On a face, its condition converges faster than the derivative of a series.
        for face in self.problem.faces:
            on_face = r == face.radius
            if not face.held and self.terms is None and on_face.any():
                on_face = np.broadcast_to(on_face, q_r.shape)
                angles = np.broadcast_to(theta, q_r.shape)[on_face]
                q_r[on_face] = -face.normal * self._inflow(face, angles, t)

        if self.problem.solid and (r == 0).any() and self._flux_is_infinite_at_centre():
            q_r = np.where(r == 0, np.nan, q_r)
            q_theta = np.where(r == 0, np.nan, q_theta)
        return _filled(q_r + 0.0, shape), _filled(q_theta + 0.0, shape)  # without negative zeros

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in `rate_unit`.

        Where a held face meets a base held at another temperature, both rates are infinite.

        Args:
            t: The time in s, above zero, for a transient problem only.
        """
        t = self._time(t)
        if self._is_start(t):
            raise bad_value("t", t, "heat rates need a time above zero")
        rates = {face.name: self._heat_rate(face, t) + 0.0 for face in self.problem.faces}
        generated = self._generated()
        if side := self._stack.held_side:
            infinite = self._infinite_rates(side, t)
            if infinite:
                rates |= infinite
                rates[side.name] = -sum(infinite.values())
            elif self.problem.transient is None:
                rates[side.name] = -generated - sum(rates.values())
            else:
                rates[side.name] = self._side_rate(side, t)
        if self._stack.generates:
            rates["generation"] = generated
        return rates

    def extremes(self, *, t: float | None = None) -> Extremes:
        """Return the lowest and the highest temperature, and where they are.

        Args:
            t: The time in s, for a transient problem only.
        """
        time = self._time(t)

        def field(r: Array, theta: Array) -> Array:
            return self._best_temperature(r, theta, time)

        def error_beyond_tol(r: Array, theta: Array) -> Array:
            return np.maximum(self.error_estimate(r, theta, t=t) - self.tol, 0)

        if self.terms is not None:  # the cut series is what was asked for, ripples and all
            return find_extremes(self.problem, field)
        return find_extremes(self.problem, field, error_beyond_tol)

    # What a method provides. The arguments are checked, r and theta broadcast, and t is 0 in a
    # steady problem and above 0 in a transient one.

    @abstractmethod
    def _temperature(self, r: Array, theta: Array, t: float) -> Array:
        """Return T in K."""

    @abstractmethod
    def _error(self, r: Array, theta: Array, t: float) -> Array:
        """Return the estimate of its error, in K."""

    @abstractmethod
    def _rms_error(self, r: Array, theta: Array, t: float) -> Array:
        """Return an estimate, in K, that holds as a mean square over theta."""

    @abstractmethod
    def _phi_slope(self, r: Array, theta: Array, t: float, part: Literal["d/dr", "d/ds"]) -> Array:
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
        self, r: ArrayLike, theta: ArrayLike, t: float | None
    ) -> tuple[Array, Array, float, tuple[int, ...]]:
        """Return the checked points without their repeats, the time, and the points' shape."""
        r = np.asarray(r, dtype=float)
        theta = np.asarray(theta, dtype=float)
        shape = np.broadcast_shapes(r.shape, theta.shape)
        r, theta = self.problem.place(squeezed(np.atleast_1d(r)), squeezed(np.atleast_1d(theta)))
        if not self._stack.basis.varies:
            theta = np.zeros(1)
        return r, theta, self._time(t), shape

    # Temperatures

    def _held_faces_at(self, r: Array) -> list[tuple[Face, Mask]]:
        """Return the held faces on which some of the radii lie; T is known exactly there."""
        if self.terms is not None:
            return []
        held = [(face, r == face.radius) for face in self.problem.faces if face.held]
        return [(face, on_face) for face, on_face in held if on_face.any()]

    def _best_temperature(self, r: Array, theta: Array, t: float) -> Array:
        """Return the given T where there is one, and the method's elsewhere."""
        if self._is_start(t):
            return self.problem.initial(r=r, theta=theta)
        T = self._temperature(r, theta, t)
        for face, on_face in self._held_faces_at(r):
            np.copyto(T, face.drive(0.0, theta=theta, t=just_before(t)), where=on_face)
        return T

    def _warning(self, error: float, t: float) -> str:
        when = ""
        if self.problem.transient:
            when = f" at t = {t:g} s"
        return (
            f"the accuracy reached{when} is {error:.2g} K, short of the tolerance of "
            f"{self.tol:.2g} K: {self._shortfall(t)}"
        )

    # Fluxes

    def _flux(self, r: Array, theta: Array, t: float) -> tuple[Array, Array]:
        """Fourier's law, q = -k grad(phi), with the conductivities for f = 1."""
        k_radial, k_polar = self.problem.conductivity(r)
        along_r = self._phi_slope(r, theta, t, "d/dr")
        if not self._stack.basis.varies:
            return -k_radial * along_r, np.zeros_like(along_r)
        slopes = [along_r, self._phi_slope(r, theta, t, "d/ds")]
        radial, polar = self._stack.geometry.gradient((r, theta), slopes)
        return -k_radial * radial, -k_polar * polar

    def _off_centre(self, r: Array) -> Array:
        if not self.problem.solid:
            return r
        share = _OFF_CENTRE
        if self._stack.held_side and self.problem.shells[0].generates:
            share = _OFF_CENTRE_WITH_SOURCE
        return np.asarray(np.maximum(r, share * self.problem.radii[1]))

    def _flux_is_infinite_at_centre(self) -> bool:
        """It is, if the field goes as r to a power below 1 there."""
        at_centre = [point for point in singularities(self.problem) if point.theta is None]
        return any(point.exponent < 1 for point in at_centre)

    def _inflow(self, face: Face, theta: Array, t: float) -> Array:
        """Return the flux, in W/m2, that enters through a face that is not held."""
        r = np.array([face.radius])
        T = self._temperature(r, theta, t)
        inflow = face.inflow(T, theta=theta, t=just_before(t))
        shell = self.problem.shells[face.end]
        biot = face.conductance(T, theta=theta, t=t) * (shell.outer - shell.inner) / shell.k_radial
        nearly_held = biot > _LARGEST_BIOT
        if nearly_held.any():
            return np.where(nearly_held, -face.normal * self._flux(r, theta, t)[0], inflow)
        return inflow

    def _initial_flux(self, r: Array, theta: Array) -> tuple[Array, Array]:
        """Fourier's law on the initial field, by differences that stay inside each shell."""
        problem = self.problem
        initial = problem.initial
        r, theta = np.broadcast_arrays(r, theta)
        k_radial, k_polar = problem.conductivity(r, initial(r=r, theta=theta))

        index = problem.shell_at(r)
        low = np.nextafter(problem.radii[index], np.inf)
        high = problem.radii[index + 1]
        step = _DIFFERENCE_STEP * (high - problem.radii[index])
        r_0 = np.clip(r - step, low, high)
        r_1 = np.clip(r + step, low, high)
        fall = initial(r=r_0, theta=theta) - initial(r=r_1, theta=theta)
        q_r = k_radial * fall / (r_1 - r_0)
        if not self._stack.basis.varies:
            return q_r, np.zeros_like(q_r)

        (angle,) = self._stack.geometry.transverse
        theta_0 = angle.clip(theta - _DIFFERENCE_STEP)
        theta_1 = angle.clip(theta + _DIFFERENCE_STEP)
        arc = (theta_1 - theta_0) * self._stack.geometry.scale_factors((r, theta))[1]
        fall = initial(r=r, theta=theta_0) - initial(r=r, theta=theta_1)
        return q_r, k_polar * fall / arc

    # Heat rates

    def _integrated_inflow(self, face: Face, t: float) -> float:
        """Return the area of a face that is not held, times the mean of its `_inflow`."""
        geometry = self._stack.geometry
        area = geometry.area(face.radius)
        if not self._stack.basis.varies:
            return float(self._inflow(face, np.zeros(1), t)[0] * area)
        # The panels end on the breaks in the data, and close in on the corner with a base.
        (angle,) = geometry.transverse
        even = np.linspace(angle.low, angle.high, 17)
        corner = graded(angle.high, angle.low, finest=1e-5, ratio=0.3)
        theta, steps = quadrature(np.unique([*angle_edges(self.problem), *corner, *even]), 12)
        mean = np.average(self._inflow(face, theta, t), weights=steps * geometry.weight(1, theta))
        return float(mean * area)

    def _side_rate(self, side: Face, t: float) -> float:
        """Integrate the flux through a side, on panels that close in on every interface."""
        edges = [self.problem.radii]
        for inner, outer in pairwise(self.problem.radii):
            finest = 1e-4 * (outer - inner)
            edges.append(graded(inner, outer, finest, ratio=0.4))
            edges.append(graded(outer, inner, finest, ratio=0.4))
        r, steps = quadrature(np.unique(np.concatenate(edges)), 8)
        theta = np.array([side.side.position])
        areas = self._stack.geometry.area_element(side.side.axis, (r, theta)) * steps
        return float(-side.normal * areas @ self._flux(r, theta, t)[1])

    def _infinite_rates(self, side: Face, t: float) -> dict[str, float]:
        """Return the held faces that meet a held side in a jump of T, where q goes as 1 / r."""
        corner = np.array(side.side.position - side.normal * _BESIDE_CORNER)
        rates = {}
        for face in self.problem.faces:
            if face.held:
                jump = float(face.drive(self.problem.origin, theta=corner, t=just_before(t)))
                if abs(jump) > self.tol:
                    rates[face.name] = math.copysign(math.inf, jump)
        return rates

    def _generated(self) -> float:
        """Return the integral of the generation over the body."""
        heat = 0.0
        for shell in self.problem.shells:
            if shell.generates:
                rule = Elements(self._stack.smooth_edges(shell), 20, open_start=True)
                per_radius = shell.generation(r=rule.nodes) * self._stack.geometry.area(rule.nodes)
                heat += float((per_radius * rule.weights).sum())
        return heat


def _filled(values: Array, shape: tuple[int, ...]) -> Array:
    """Return ``values`` in the shape of the points; a NumPy float for a single one."""
    if values.shape == shape and values.flags.writeable:
        return values
    result: Array = np.broadcast_to(values, shape or (1,)).copy().reshape(shape)[()]
    return result
