"""What all reference solutions share."""

import math
import warnings
from abc import ABC, abstractmethod
from itertools import pairwise, permutations

import numpy as np

from ..problem import AccuracyWarning, Extremes, InputError, Method, Problem
from ..problem.arrays import Array, ArrayLike, Mask
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes
from ..problem.parts import Face
from ..problem.smoothness.piecewise import quadrature
from ..problem.smoothness.roughness import angle_edges, just_before, singularities
from .expansion.summation import squeezed
from .numerics.elements import Elements, graded
from .steady.sources import smooth_edges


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

    def temperature(self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None) -> Array:
        """Return T in K at radii ``r`` (m) and angles ``theta`` (rad), which broadcast.

        Warns with `AccuracyWarning` where the error estimate is above the tolerance.
        """
        r, theta, t, shape = self._arguments(r, theta, t)
        T = self._pinned_temperature(r, theta, t)
        if T.size and self.terms is None and not (self._initial(t) or self._surely_accurate(t)):
            worst = float(
                self.error_estimate(r, theta, t=t if self.problem.transient else None).max()
            )
            if worst > self.tol:
                when = f" at t = {t:g} s" if self.problem.transient else ""
                message = f"the accuracy reached{when} is {worst:.2g} K, short of the tolerance of "
                message += f"{self.tol:.2g} K: {self._shortfall(t)}"
                warnings.warn(message, AccuracyWarning, stacklevel=2)
        return _filled(T, shape)

    def error_estimate(
        self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None
    ) -> Array:
        """Return, in K, an estimate that covers the error of `temperature`."""
        r, theta, t, shape = self._arguments(r, theta, t)
        T = self._pinned_temperature(r, theta, t) if self._initial(t) else self.problem.origin
        error = 2e-15 * np.abs(T) + (0.0 if self._initial(t) else self._error(r, theta, t))
        for face, on_face in self._pins(r, t):
            T, earlier = (face.drive(0.0, theta, just_before(s)) for s in (t, just_before(t)))
            error = np.where(on_face, 2e-15 * np.abs(T) + 2 * np.abs(T - earlier), error)
        return _filled(np.asarray(error), shape)

    def rms_error_estimate(self, r: Array, theta: Array, *, t: float | None = None) -> Array:
        """Like `error_estimate`, but valid only as a mean square over all angles, and sharper."""
        return self.error_estimate(r, theta, t=t)

    def flux(
        self, r: ArrayLike, theta: ArrayLike = 0.0, *, t: float | None = None
    ) -> tuple[Array, Array]:
        """Return the heat flux (q_r, q_theta) in W/m2. It is NaN at a singular centre."""
        r, theta, t, shape = self._arguments(r, theta, t)
        problem = self.problem
        # The centre is a limit along the ray theta.
        sourced = problem.base_temperature is not None and problem.shells[0].generates
        off_centre = np.maximum(r, problem.solid * (1e-4 if sourced else 1e-7) * problem.radii[1])
        if self._initial(t):
            q_r, q_theta = self._initial_flux(off_centre, theta)
            return _filled(q_r, shape), _filled(q_theta, shape)
        q_r, q_theta = self._flux(off_centre, theta, t)
        for face in problem.faces:
            if not face.held and self.terms is None and (on_face := r == face.radius).any():
                # The condition itself converges faster than the derivative of the series.
                angles = np.broadcast_to(theta, q_r.shape)[np.broadcast_to(on_face, q_r.shape)]
                inflow = self._inflow(face, angles, t)
                q_r[np.broadcast_to(on_face, q_r.shape)] = -face.normal * inflow
        centre = problem.solid and (r == 0).any()
        if centre and any(s.theta is None and s.exponent < 1 for s in singularities(problem)):
            q_r, q_theta = (np.where(r == 0, np.nan, q) for q in (q_r, q_theta))
        return _filled(q_r + 0.0, shape), _filled(q_theta + 0.0, shape)

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in `rate_unit`.

        Where a held face meets a base held at another temperature, both rates are infinite.
        """
        problem, t = self.problem, self._time(t)
        if self._initial(t):
            raise bad_value("t", t, "heat rates need a time above zero")
        rates = {face.name: self._heat_rate(face, t) + 0.0 for face in problem.faces}
        generated = self._generated()
        if problem.base_temperature is not None:
            rates["base"] = self._base_rate(t) if t else -generated - sum(rates.values())
            corner = np.array(problem.theta_max - 1e-13)
            steps = {
                face.name: float(face.drive(problem.origin, corner, just_before(t)))
                for face in problem.faces
                if face.held
            }
            steps = {name: step for name, step in steps.items() if abs(step) > self.tol}
            rates |= {name: step * math.inf for name, step in steps.items()}
            rates["base"] = -sum(rates[name] for name in steps) if steps else rates["base"]
        if any(shell.generates for shell in problem.shells):
            rates["generation"] = generated
        return rates

    def extremes(self, *, t: float | None = None) -> Extremes:
        """Return the lowest and the highest temperature, and where they are."""
        time = self._time(t)
        return find_extremes(
            self.problem,
            lambda r, theta: self._pinned_temperature(r, theta, time),
            None if self.terms else lambda r, theta: self._doubt(r, theta, t),
        )

    # What a method provides. Its arguments are checked, and t is 0 in a steady problem.

    @abstractmethod
    def _temperature(self, r: Array, theta: Array, t: float) -> Array: ...

    @abstractmethod
    def _error(self, r: Array, theta: Array, t: float) -> Array: ...

    @abstractmethod
    def _flux(self, r: Array, theta: Array, t: float) -> tuple[Array, Array]: ...

    @abstractmethod
    def _heat_rate(self, face: Face, t: float) -> float: ...

    @abstractmethod
    def _shortfall(self, t: float) -> str:
        """Say why the tolerance may be missed."""

    def _surely_accurate(self, t: float) -> bool:
        return False

    # Shared steps

    def _doubt(self, r: Array, theta: Array, t: float | None) -> Array:
        return np.maximum(self.error_estimate(r, theta, t=t) - self.tol, 0)

    def _initial(self, t: float) -> bool:
        return t == 0 and self.problem.transient is not None

    def _time(self, t: float | None) -> float:
        if self.problem.transient is None:
            if t is not None:
                raise bad_value(
                    "t", t, "the case is steady; leave out the time, or add [transient]"
                )
            return 0.0
        if t is None:
            raise InputError("the case is transient; give a time t, or solve problem.steady()")
        if np.ndim(t) or not 0 <= t < math.inf:
            raise bad_value("t", t, "give one finite time in seconds, from 0 up")
        return float(t)

    def _arguments(
        self, r: ArrayLike, theta: ArrayLike, t: float | None
    ) -> tuple[Array, Array, float, tuple[int, ...]]:
        r, theta = np.asarray(r, dtype=float), np.asarray(theta, dtype=float)
        shape = np.broadcast_shapes(r.shape, theta.shape)
        r, theta = self.problem.place(squeezed(np.atleast_1d(r)), squeezed(np.atleast_1d(theta)))
        return r, np.zeros(1) if self.problem.radial else theta, self._time(t), shape

    def _pins(self, r: Array, t: float) -> list[tuple[Face, Mask]]:
        """Return the held faces on which some of the radii lie; T is known exactly there."""
        if self.terms is not None or self._initial(t):
            return []
        pins = [(face, r == face.radius) for face in self.problem.faces if face.held]
        return [(face, on_face) for face, on_face in pins if on_face.any()]

    def _pinned_temperature(self, r: Array, theta: Array, t: float) -> Array:
        if self._initial(t):
            return self.problem.initial(r=r, theta=theta)
        T = self._temperature(r, theta, t)
        for face, on_face in self._pins(r, t):
            np.copyto(T, face.drive(0.0, theta, just_before(t)), where=on_face)
        return T

    def _inflow(self, face: Face, theta: Array, t: float) -> Array:
        r, shell = np.array([face.radius]), self.problem.shells[face.end]
        T = self._temperature(r, theta, t)
        inflow = face.inflow(T, theta, just_before(t))
        biot = face.conductance(T, theta, t) * (shell.outer - shell.inner) / shell.k_radial
        if (biot > 1e4).any():  # h (ambient - T) would magnify the error of T
            return np.where(biot > 1e4, -face.normal * self._flux(r, theta, t)[0], inflow)
        return inflow

    def _integrated_inflow(self, face: Face, t: float) -> float:
        """Integrate the condition of a face that is not held."""
        edges = angle_edges(self.problem)
        near = graded(edges[-1], 0, 1e-5, 0.3)
        theta, w = quadrature(np.unique([*edges, *near, *np.linspace(0, edges[-1], 17)]), 12)
        w *= np.sin(theta)
        return float(self._inflow(face, theta, t) @ w / w.sum() * self.problem.area(face.radius))

    def _base_rate(self, t: float) -> float:
        edges = [self.problem.radii]
        for start, stop in pairwise(self.problem.radii):
            edges += [
                graded(a, b, 1e-4 * (stop - start), 0.4) for a, b in permutations((start, stop))
            ]
        r, w = quadrature(np.unique(np.concatenate(edges)), 8)
        return float(-2 * np.pi * (r * w) @ self._flux(r, np.array([np.pi / 2]), t)[1])

    def _generated(self) -> float:
        heat = 0.0
        for shell in (shell for shell in self.problem.shells if shell.generates):
            rule = Elements(smooth_edges(self.problem, shell), 20, open_start=True)
            density = shell.generation(r=rule.nodes) * self.problem.area(rule.nodes)
            heat += float((density * rule.weights).sum())
        return heat

    def _initial_flux(self, r: Array, theta: Array) -> tuple[Array, Array]:
        """Fourier's law on the initial field, by differences that stay inside each shell."""
        problem = self.problem
        r, theta = np.broadcast_arrays(r, theta)
        index, k = problem.shell_at(r), problem.conductivity(r, problem.initial(r=r, theta=theta))
        low, high = problem.radii[index], problem.radii[index + 1]
        r_0, r_1 = (
            np.clip(r + s * (high - low), np.nextafter(low, 1e9), high) for s in (-1e-6, 1e-6)
        )
        a_0, a_1 = (np.clip(theta + s, 0, problem.theta_max) for s in (-1e-6, 1e-6))
        along_r = problem.initial(r=r_0, theta=theta) - problem.initial(r=r_1, theta=theta)
        around = problem.initial(r=r, theta=a_0) - problem.initial(r=r, theta=a_1)
        return k[0] * along_r / (r_1 - r_0), k[1] * around / ((a_1 - a_0) * np.maximum(r, 1e-300))


def _filled(values: Array, shape: tuple[int, ...]) -> Array:
    """Return ``values`` in the shape of the points; a NumPy float for a single one."""
    if values.shape == shape and values.flags.writeable:
        return values
    result: Array = np.broadcast_to(values, shape or (1,)).copy().reshape(shape)[()]
    return result
