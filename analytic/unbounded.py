"""Where the flux is infinite, and the corners in which only a film keeps it finite."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ..problem import Problem
from ..problem.arrays import Array, Mask
from ..problem.geometry import Place
from ..problem.parts import Face
from ..problem.smoothness.roughness import singularities

_SAME_PLACE = 1e-11  # of a coordinate's range; breaks in the data are located no more closely
_SAME_TEMPERATURE = 1e-10  # of T; data are read a little way from a corner, and so differ by this


def centre_exponent(problem: Problem) -> float:
    """Return the least power of r in T at a centre or an axis, or inf if T is smooth there."""
    at_centre = [point.exponent for point in singularities(problem) if point.along is None]
    return min(at_centre, default=math.inf)


def at_infinite_flux(problem: Problem, place: Place) -> Mask:
    """Mark the points, other than a centre, at which T goes as a power of distance up to 1.

    With three coordinates such places are lines, which the method's own estimate has to show.
    """
    marked = np.zeros(np.broadcast(*place).shape, dtype=bool)
    if problem.geometry.dimension != 2:
        return marked
    across, along = problem.geometry.coordinates
    for point in singularities(problem):
        if point.along is None or point.exponent > 1:
            continue
        apart = np.abs(place[1] - point.along)
        if along.periodic:
            apart = np.minimum(apart, along.high - apart)
        level = np.abs(place[0] - point.r) <= _SAME_PLACE * across.high
        marked |= level & (apart <= _SAME_PLACE * along.high)
    return marked


class FilmCorner(NamedTuple):
    """Two faces that meet with unlike temperatures behind them, at least one behind a film.

    Were both held, each e-fold of the distance from the corner would pass the same heat, and their
    sum would be infinite. A film ends that at its own thickness k / h, as in a quarter plane.

    Attributes:
        face: One of the two: the inner or the outer face, unless the corner is a sector's apex.
        side: The other, across the layers.
        heat: That for each e-fold, in through ``face`` and out through ``side``.
        face_film: The thickness of the film on ``face``, in m across the layers; 0 if it is held.
        side_film: The same for ``side``.
        slant: The rate at which a mode decays across the layers, in 1/m, per unit of wavenumber.
    """

    face: Face
    side: Face
    heat: float
    face_film: float
    side_film: float
    slant: float

    @property
    def r(self) -> float:
        """Where it lies, in m."""
        return self.face.radius if self.face.side.axis == 0 else 0.0

    @property
    def film(self) -> float:
        """The thicker of its films, in m."""
        return max(self.face_film, self.side_film)

    def share(self, wavenumbers: Array) -> Array:
        """Return the share of `heat` that the films let through, at each transverse wavenumber."""
        decay = self.slant * wavenumbers
        return np.asarray(1 / ((1 + decay * self.face_film) * (1 + (decay * self.side_film) ** 2)))


def film_corners(problem: Problem, t: float) -> list[FilmCorner]:
    """Return those of a body with two coordinates. A nonlinear film or k is linearised."""
    if problem.radial or problem.geometry.dimension != 2:
        return []
    tied = [face for face in problem.boundaries if face.held or face.convects]
    faces = [face for face in tied if face.side.axis == 0]
    sides = [face for face in tied if face.side.axis == 1]
    meetings = list(product(faces, sides))
    if len(sides) == 2 and problem.solid and problem.geometry.coordinates[1].angular:
        meetings.append((sides[0], sides[1]))
    found = [_film_corner(problem, t, a, b) for a, b in meetings if not (a.held and b.held)]
    return [corner for corner in found if corner is not None]


def _film_corner(problem: Problem, t: float, face: Face, side: Face) -> FilmCorner | None:
    geometry = problem.geometry
    across, along = geometry.coordinates
    at_apex = face.side.axis == 1
    r = _SAME_PLACE * across.high
    if not at_apex:
        r = face.radius - face.normal * _SAME_PLACE * (across.high - across.low)
    s = side.side.position - side.normal * _SAME_PLACE * along.high
    place = (np.array(r), np.array(s))
    at = {**geometry.named(place), "t": np.array(t)}

    held = [float(own.drive(0.0, **at)) for own in (face, side) if own.held]
    T = held[0] if held else problem.origin
    steps = []  # from T to what lies behind each face
    resistances = []
    for own in (face, side):
        resistance = 0.0
        step = 0.0
        if not own.held:
            conductance = float(own.conductance(T, **at))
            if conductance <= 0:
                return None
            resistance = 1 / conductance
            step = float(own.inflow(T, **at)) * resistance
        resistances.append(resistance)
        steps.append(step)
    if abs(steps[0] - steps[1]) <= _SAME_TEMPERATURE * abs(T):
        return None

    k_across, k_along = (float(k) for k in problem.conductivities(place, np.array(T)))
    k_mean = math.sqrt(k_across * k_along)
    arc = float(geometry.scale_factors(place)[1])
    rim = float(geometry.volume_element(place)) / arc  # the corner's length
    if at_apex:
        heat = k_along * rim * (steps[0] - steps[1]) / along.high
        face_film = k_along * resistances[0] / along.high
    else:
        heat = k_mean * rim * (steps[0] - steps[1]) / (math.pi / 2)
        face_film = k_across * resistances[0]
    slant = math.sqrt(k_along / k_across) / arc
    return FilmCorner(face, side, heat, face_film, k_mean * resistances[1], slant)
