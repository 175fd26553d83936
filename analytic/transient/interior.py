"""What drives the eigenfunctions from inside the body: the initial field, and the generation.

Generation that changes in time is left to `duhamel`.
"""

from functools import cache, cached_property

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import merged, quadrature, resolve, spread
from ...problem.smoothness.roughness import initial_breaks_curve
from ..bases.heaters import Heater
from ..separated import Separated
from ..steady.field import power_of_two
from ..steady.loading import Loading

GAUSS_POINTS = 24  # a panel, in r and in s

# How many panels may be added to follow the initial field. A curved break would take any number.
_MOST_PANELS = 400
_MOST_PANELS_WITH_CURVED_BREAK = 20
# Where the field is sampled in one coordinate while it is followed in the other.
_TRANSVERSE_SAMPLES = np.linspace(0.03, 0.97, 23)
_RADIUS_SAMPLES = np.linspace(0.03, 0.97, 9)


class Interior:
    """The initial phi less the lift, and the generation g, with panels on which they are smooth.

    Attributes:
        edges: Radii between which both are smooth, for each shell.
        has_curved_break: Whether the initial field breaks along a line that no panels can follow.
        is_zero: Whether the body starts at the reference temperature, and g is zero.
    """

    def __init__(self, stack: Separated) -> None:
        problem = stack.problem
        self._stack = stack
        self.has_curved_break = initial_breaks_curve(problem)
        self.edges = [heating.edges for heating in stack.heating]
        self._transverse_edges = stack.transverse_edges
        self._heaters = [
            [heater for heater in heating.heaters if not heater.varies_in_time]
            for heating in stack.heating
        ]
        self._coefficients = cache(
            lambda heater, size: self._loading.coefficients(heater, stack.basis.modes(size))
        )

        most = _MOST_PANELS
        if self.has_curved_break:
            most = _MOST_PANELS_WITH_CURVED_BREAK
        variables = problem.initial.variables
        self._varies_along = stack.along in variables
        if "r" in variables:
            s = spread(self._transverse_edges, _TRANSVERSE_SAMPLES).ravel()
            self.edges = [
                resolve(lambda r: self._initial_phi(r[..., None], s), edges, most=most)
                for edges in self.edges
            ]
        if self._varies_along:
            all_edges = merged(np.concatenate(self.edges), *problem.ends)
            radii = spread(all_edges, _RADIUS_SAMPLES).ravel()
            self._transverse_edges = resolve(
                lambda s: self._initial_phi(radii, s[..., None]), self._transverse_edges, most=most
            )
        starts_at_zero = not variables and not self._initial_phi(problem.radii, np.zeros(1)).any()
        self.is_zero = starts_at_zero and not any(self._heaters) and not stack.lift.terms

    @cached_property
    def _loading(self) -> Loading:
        return Loading(self._stack, 0.0, None)

    def _initial_phi(self, r: Array, s: Array) -> Array:
        stack = self._stack
        law = stack.shells[0].law  # all layers share it
        return law.integral(stack.problem.initial(r=r, **{stack.along: s}))

    def _strength(self, heater: Heater, modes: Indices) -> Array:
        """Return a heater's coefficients in any selection of modes."""
        basis = self._stack.basis
        size = power_of_two(basis.orders(modes)[-1] + 2)
        return self._coefficients(heater, size)[np.searchsorted(basis.modes(size), modes)]

    def densities(self, index: int, r: Array, modes: Indices, points: int = GAUSS_POINTS) -> Array:
        """Return the coefficients of rho c phi(t = 0) and of g, by (which, radius, mode)."""
        basis = self._stack.basis
        if self._varies_along:
            s, matrix = basis.projection_rule(modes, self._transverse_edges, points)
            phi = self._initial_phi(r[:, None], s) @ matrix
        else:
            phi = np.outer(self._initial_phi(r, np.zeros(1)), basis.unit(modes))
        phi -= self._stack.lift_profiles(r, modes)
        generation = np.zeros_like(phi)
        for heater in self._heaters[index]:
            generation += np.outer(heater.profile(r), self._strength(heater, modes))
        return np.array([self._stack.shells[index].capacity * phi, generation])

    def norms(self, modes: Indices) -> Array:
        """Return the norms of the initial phi and of g / (rho c), by (which, mode).

        The square of a norm is the integral of rho c u^2 w dr, as for the eigenfunctions.
        """
        squares = np.zeros((2, len(modes)))
        if self.is_zero:
            return squares
        for index, shell in enumerate(self._stack.shells):
            r, steps = quadrature(self.edges[index], GAUSS_POINTS)
            weights = steps * self._stack.weight(r) / shell.capacity
            squares += weights @ self.densities(index, r, modes) ** 2
        return np.sqrt(squares)
