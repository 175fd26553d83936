"""The reference solution, at any point that a mesh of the body can have."""

from functools import cached_property

import numpy as np

from ...analytic import FinSolution, Reference
from ...analytic.stack import merge_like
from ...problem import Fin, Problem
from ...problem.arrays import Array, Indices
from ...problem.geometry import Place
from ...problem.smoothness.roughness import singularities
from . import solutions
from .projection import SmoothFunctions
from .sampled import ANY_LAYER, Samples
from .span import moments, survey

# Coordinates written with five digits miss an interface by up to this share of the outer radius,
# and those with five decimals by up to so many metres.
_COORDINATE_ERROR = 1e-4
_FIVE_DECIMALS = 1e-5
# However few the digits, a point this deep in the thinnest layer is not on its interface.
_DEEPEST_SHARE = 0.05


def has_jump(problem: Problem | Fin) -> bool:
    """Tell whether a held temperature jumps, so that the field takes two values at a point."""
    if isinstance(problem, Fin):
        return False
    for point in singularities(problem):
        # At the centre or on the axis of an orthotropic body the exponent can be as small as at a
        # jump, and the field continuous.
        on_axis = point.is_axis or (point.dimension == 3 and problem.geometry.dimension == 3)
        if point.exponent == 0 or (point.exponent < 0.5 and not (on_axis or point.along is None)):
            return True
    return False


class Layering:
    """The layers of a body, with neighbours of one material counted as one.

    Attributes:
        radii: The faces and the interfaces, in m.
        contacts: The indices in ``radii`` of the interfaces across which T jumps.
        slack: How far a point may lie from an interface and still be on it, in m.
    """

    def __init__(self, problem: Problem | Fin) -> None:
        self.contacts: list[int] = []
        if isinstance(problem, Fin):
            self.radii = np.array([0.0, problem.reach])
        else:
            shells = merge_like(problem)
            self.radii = np.array([shells[0].inner, *(shell.outer for shell in shells)])
            self.contacts = [i for i, shell in enumerate(shells, 1) if shell.contact_resistance]
        thinnest = np.diff(self.radii).min()
        self.slack = min(
            _COORDINATE_ERROR * self.radii[-1] + _FIVE_DECIMALS, _DEEPEST_SHARE * thinnest
        )

    def of_cells(self, r: Array) -> Indices:
        """Return the layer that holds all the radii in each row of ``r``, or else `ANY_LAYER`."""
        lowest, highest = r.min(axis=1), r.max(axis=1)
        layer = np.searchsorted(self.radii[1:-1], (lowest + highest) / 2)
        interfaces = np.array([-np.inf, *self.radii[1:-1], np.inf])  # a cell may overhang a face
        starts_inside = lowest > interfaces[layer] - self.slack
        ends_inside = highest < interfaces[layer + 1] + self.slack
        return np.where(starts_inside & ends_inside, layer, ANY_LAYER)

    def bounds(self, layers: Indices) -> tuple[Array, Array]:
        """Return the lowest and the highest radius in each of ``layers``."""
        # An interface itself belongs to the layer inside it.
        low = np.where(layers > 0, np.nextafter(self.radii[layers], np.inf), self.radii[0])
        high = np.where(layers == ANY_LAYER, self.radii[-1], self.radii[layers + 1])
        return low, high


class Exact:
    """A reference, continued a little way beyond each layer and beyond the body."""

    def __init__(self, reference: Reference | FinSolution, like: "Exact | None" = None) -> None:
        """``like`` is another reference of the same body, whose `functions` are kept."""
        self._like = like
        self.reference = reference
        self.problem = reference.problem
        self.geometry = reference.problem.geometry
        self.layering = Layering(reference.problem)

    @cached_property
    def jumps(self) -> bool:
        """Whether a held temperature jumps."""
        return has_jump(self.problem)

    @cached_property
    def functions(self) -> SmoothFunctions:
        """Those on which errors are projected."""
        if self._like is not None:
            return self._like.functions
        functions = SmoothFunctions(self.geometry, self.layering.radii)
        if isinstance(self.reference, Reference):
            place, times = survey(self.reference.problem), moments(self.reference)
            T = np.stack([self.temperature(place, t) for t in times[:: len(times) // 4 + 1]], -1)
            for axis, q in enumerate(place):
                # A shape that jumps at a contact would count its doubled nodes on one side.
                if q.size > 1 and not (axis == 0 and self.layering.contacts):
                    functions.follow(axis, q.ravel(), np.moveaxis(T, axis, 0).reshape(q.size, -1))
        return functions

    def temperature(self, place: Place, t: float | None) -> Array:
        """Return T in K, at points in the body."""
        return solutions.temperature(self.reference, place, t)

    def error_estimate(self, place: Place, t: float | None, mean: bool) -> Array:
        """Return the error of `temperature` in K. With ``mean``, only as a mean square."""
        return solutions.error_estimate(self.reference, place, t, mean=mean)

    def gradient(self, place: Place, T: Array, t: float | None) -> Place | None:
        """Return grad T in K/m, or None if gradients are not to be compared."""
        return solutions.gradient(self.reference, place, T, t)

    def continued(self, place: Place, layers: Indices, t: float | None) -> Array:
        """Return T in K at scattered points. Beyond their ``layers``, it is continued linearly."""
        r = place[0]
        low, high = self.layering.bounds(layers)
        nearest = np.clip(r, low, high)
        along = self.geometry.clip(place)[1:]
        T = self.temperature((nearest, *along), t)
        beyond = np.abs(r - nearest) > 1e-13 * self.layering.radii[-1]
        if beyond.any():
            # A secant, over the same distance back, costs far less than the series of the slope.
            mirrored = np.clip(2 * nearest - r, low, high)[beyond]
            back = (mirrored, *(q[beyond] for q in along))
            rise = T[beyond] - self.temperature(back, t)
            T[beyond] += rise * (r - nearest)[beyond] / (nearest[beyond] - mirrored)
        return T

    def at(self, samples: Samples, t: float | None) -> Array:
        """Return the exact T in K at the points of ``samples``.

        A point on a contact, of no known layer, may belong to either side. The side whose
        temperature is nearer to the sample's is taken.
        """
        if samples.layers is None:
            return self.temperature(samples.place, t)
        T = self.continued(samples.place, samples.layers, t)
        for contact in self.layering.contacts:
            distance = np.abs(samples.place[0] - self.layering.radii[contact])
            on_contact = (distance < self.layering.slack) & (samples.layers == ANY_LAYER)
            if on_contact.any():
                place = tuple(q[on_contact] for q in samples.place)
                inner = self.continued(place, np.array(contact - 1), t)
                outer = self.continued(place, np.array(contact), t)
                given = samples.T[on_contact]
                T[on_contact] = np.where(abs(inner - given) <= abs(outer - given), inner, outer)
        return T

    def error(self, samples: Samples, t: float | None, *, mean: bool = False) -> Array:
        """Return the reference's own error in K there. With ``mean``, only as a mean square."""
        place = samples.place
        if samples.layers is not None:
            place = self.geometry.clip(place)
        return self.error_estimate(place, t, mean)
