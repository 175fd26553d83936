"""The second layer of a `Reference`: the flux and its error, also on faces and at a centre."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ..problem.arrays import Array, Mask
from ..problem.geometry import Place
from ..problem.parts import Face
from ..problem.smoothness.roughness import just_before
from .initial_flux import InitialFlux, initial_flux
from .temperatures import ROUNDING, Temperatures
from .unbounded import at_infinite_flux, centre_exponent

# The flux at the centre is the limit along a ray, taken at this share of the core's radius.
_OFF_CENTRE = 1e-7
_OFF_CENTRE_WITH_SOURCE = 1e-6  # empirical, for generation above a held side
_FURTHER_OFF = 4  # a second look from this many times as far shows what that costs
_SMOOTHEST_CENTRE = 1.5  # the exponent of T that is assumed there, unless a lower one is known
# Above this Biot number, h (ambient - T) would magnify the error of T by more than four digits.
LARGEST_BIOT = 1e4


def flux_is_given(face: Face) -> bool:
    """Tell whether the heat that enters a face is known without the field."""
    return not (face.held or face.convects or face.radiates or "T" in face.variables)


class Fluxes(Temperatures):
    """The flux and its error at checked points."""

    # What a method provides

    @abstractmethod
    def _phi_slope(self, place: Place, t: float, axis: int) -> Array:
        """Return the derivative of the Kirchhoff variable with respect to ``place[axis]``."""

    def _flux_errors(self, place: Place, t: float) -> tuple[Array, ...]:
        """Return an estimate, in W/m2, for each component of `_flux`, at points off the centre.

        Faces that are not held, the centre, the start and the heat rates all follow from this and
        `_error`. A method that knows its rates better overrides `_heat_rate_error` as well.
        """
        return tuple(np.full(np.broadcast(*place).shape, np.inf) for _ in place)

    # The results

    def _best_flux(self, place: Place, t: float) -> tuple[Array, ...]:
        """Return the flux along each coordinate: a face's own on it, and the method's elsewhere."""
        if self._is_start(t):
            return self._initial_flux(self._off_centre(place)).flux
        flux = self._flux(self._off_centre(place), t)
        for face, on_face, points in self._free_faces_at(place):
            flux[face.side.axis][on_face] = -face.normal * self._inflow(face, points, t)

        at_centre = place[0] == 0
        if self.problem.solid and at_centre.any() and self._flux_is_infinite_at_centre():
            flux = tuple(np.where(at_centre, np.nan, q) for q in flux)
        return flux

    def _best_flux_error(self, place: Place, t: float) -> Array:
        """Return the estimate for `_best_flux`, as the length of a vector. It may be NaN."""
        if self._is_start(t):
            errors = self._initial_flux(self._off_centre(place)).errors
            return np.asarray(reduce(np.hypot, errors) + self._off_centre_error(place, t))
        unbounded = at_infinite_flux(self.problem, place)
        errors = self._flux_errors(self._off_centre(place), t)
        errors = tuple(np.broadcast_to(own, unbounded.shape).copy() for own in errors)
        for face, on_face, points in self._free_faces_at(place):
            errors[face.side.axis][on_face] = self._inflow_error(face, points, t)
        error = reduce(np.hypot, errors) + self._off_centre_error(place, t)
        return np.where(unbounded, np.inf, error)

    def _flux(self, place: Place, t: float) -> tuple[Array, ...]:
        """Fourier's law, q = -k grad(phi), with the conductivities for f = 1."""
        conductivities = self.problem.conductivities(place)
        if self.problem.radial:
            slope = self._phi_slope(place, t, 0)
            return -conductivities[0] * slope, np.zeros_like(slope)
        slopes = [self._phi_slope(place, t, axis) for axis in range(len(place))]
        gradient = self.problem.geometry.gradient(place, slopes)
        return tuple(-k * own for k, own in zip(conductivities, gradient, strict=True))

    # At the centre

    def _off_centre(self, place: Place) -> Place:
        if not self.problem.solid:
            return place
        share = _OFF_CENTRE
        meets_centre = self._stack.held_side and self.problem.geometry.coordinates[1].angular
        if meets_centre and self.problem.shells[0].generates:
            share = _OFF_CENTRE_WITH_SOURCE
        return np.maximum(place[0], share * self.problem.radii[1]), *place[1:]

    def _centre_exponent(self, t: float) -> float:
        """Return the least power of r in T at the centre."""
        return centre_exponent(self.problem)

    def _flux_is_infinite_at_centre(self) -> bool:
        return centre_exponent(self.problem) < 1

    def _off_centre_error(self, place: Place, t: float) -> Array:
        """Return what `_off_centre` costs, in W/m2, where T goes as r^a and q as r^(a - 1)."""
        r, *others = np.broadcast_arrays(*self._off_centre(place))
        moved = r != place[0]
        error = np.zeros(r.shape)
        if not moved.any():
            return error
        exponent = min(self._centre_exponent(t), _SMOOTHEST_CENTRE)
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

    # On the faces

    def _free_faces_at(self, place: Place) -> Iterator[tuple[Face, Mask, Place]]:
        """Yield each face that is not held, with a mask of the points on it, and those points.

        There, the face's condition converges faster than the derivative of a series.
        """
        shape = np.broadcast(*place).shape
        for face, on_face in self._faces_at(place):
            if not face.held:
                mask = np.broadcast_to(on_face, shape)
                points = [np.broadcast_to(q, shape)[mask] for q in place]
                points[face.side.axis] = np.array([face.side.position])
                yield face, mask, tuple(points)

    def _inflow(self, face: Face, place: Place, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face that is not held."""
        if face.insulated:
            return np.zeros(np.broadcast(*place).shape)
        T = self._face_temperature(face, place, t)
        inflow = face.inflow(T, **self._named(place), t=just_before(t))
        nearly_held = self._nearly_held(face, place, T, t)
        if nearly_held.any():
            return np.where(nearly_held, self._conducted(face, place, t), inflow)
        return inflow

    def _inflow_error(self, face: Face, place: Place, t: float) -> Array:
        """Return the estimate for `_inflow`: what the error of T and rounding do to it."""
        if face.insulated:
            return np.zeros(np.broadcast(*place).shape)
        T = self._face_temperature(face, place, t)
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

    def _face_temperature(self, face: Face, place: Place, t: float) -> Array:
        """Return T at points of a face; any T will do if its flux is given, and costs nothing."""
        if flux_is_given(face):
            return np.full(np.broadcast(*place).shape, self.problem.origin)
        return self._temperature(place, t)

    def _nearly_held(self, face: Face, place: Place, T: Array, t: float) -> Mask:
        """Mark the points of a face at which the gradient tells more than the film's law."""
        shell = self.problem.shells[face.end]
        film = face.conductance(T, **self._named(place), t=t)
        return np.asarray(film * (shell.outer - shell.inner) / shell.k_radial > LARGEST_BIOT)

    def _conducted(self, face: Face, place: Place, t: float) -> Array:
        """Return the flux, in W/m2, that enters at points of a face, by the gradient there."""
        return -face.normal * self._flux(self._off_centre(place), t)[face.side.axis]

    def _conducted_error(self, face: Face, place: Place, t: float) -> Array:
        error = self._flux_errors(self._off_centre(place), t)[face.side.axis]
        return error + self._off_centre_error(place, t)

    def _initial_flux(self, place: Place) -> InitialFlux:
        return initial_flux(self.problem, place)
