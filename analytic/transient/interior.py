"""What drives the eigenfunctions from inside the body: the initial field, and the generation."""

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ...problem.smoothness.piecewise import merged, quadrature, resolve, spread
from ...problem.smoothness.roughness import angle_edges, initial_breaks_curve
from ..stack import Stack

GAUSS_POINTS = 24  # a panel, in r and in theta

# How many panels may be added to follow the initial field. A curved break would take any number.
_MOST_PANELS = 400
_MOST_PANELS_WITH_CURVED_BREAK = 20
# Where the field is sampled in one coordinate while it is followed in the other.
_ANGLE_SAMPLES = np.linspace(0.03, 0.97, 23)
_RADIUS_SAMPLES = np.linspace(0.03, 0.97, 9)


class Interior:
    """The initial phi and the generation g, with the panels on which they are smooth.

    Attributes:
        edges: Radii between which both are smooth, for each shell.
        has_curved_break: Whether the initial field breaks along a line that no panels can follow.
        is_zero: Whether the body starts at the reference temperature, and generates nothing.
    """

    def __init__(self, stack: Stack) -> None:
        problem = stack.problem
        self._stack = stack
        self.has_curved_break = initial_breaks_curve(problem)
        self.edges = [stack.smooth_edges(shell) for shell in stack.shells]
        self._angles = angle_edges(problem)

        most = _MOST_PANELS
        if self.has_curved_break:
            most = _MOST_PANELS_WITH_CURVED_BREAK
        variables = problem.initial.variables
        if "r" in variables:
            angles = spread(self._angles, _ANGLE_SAMPLES).ravel()
            self.edges = [
                resolve(lambda r: self._initial_phi(r[..., None], angles), edges, most=most)
                for edges in self.edges
            ]
        if "theta" in variables:
            all_edges = merged(np.concatenate(self.edges), *problem.ends)
            radii = spread(all_edges, _RADIUS_SAMPLES).ravel()
            self._angles = resolve(
                lambda theta: self._initial_phi(radii, theta[..., None]), self._angles, most=most
            )
        starts_at_zero = not variables and not self._initial_phi(problem.radii, np.zeros(1)).any()
        self.is_zero = starts_at_zero and not stack.generates

    def _initial_phi(self, r: Array, theta: Array) -> Array:
        law = self._stack.shells[0].law  # all layers share it
        return law.integral(self._stack.problem.initial(r=r, theta=theta))

    def densities(
        self, shell: Shell, r: Array, modes: Indices, points: int = GAUSS_POINTS
    ) -> Array:
        """Return the coefficients of rho c phi(t = 0) and of g, by (which, radius, mode)."""
        basis = self._stack.basis
        unit = basis.unit(modes)
        if "theta" in self._stack.problem.initial.variables:
            theta, matrix = basis.projection_rule(modes, self._angles, points)
            phi = self._initial_phi(r[:, None], theta) @ matrix
        else:
            phi = np.outer(self._initial_phi(r, np.zeros(1)), unit)
        return np.array([shell.capacity * phi, np.outer(shell.generation(r=r), unit)])

    def norms(self, modes: Indices) -> Array:
        """Return the norms of the initial phi and of g / (rho c), by (which, mode).

        The square of a norm is the integral of rho c u^2 w dr, as for the eigenfunctions.
        """
        squares = np.zeros((2, len(modes)))
        if self.is_zero:
            return squares
        for shell, edges in zip(self._stack.shells, self.edges, strict=True):
            r, steps = quadrature(edges, GAUSS_POINTS)
            weights = steps * self._stack.weight(r) / shell.capacity
            squares += weights @ self.densities(shell, r, modes) ** 2
        return np.sqrt(squares)
