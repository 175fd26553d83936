"""The basis of a field that depends on r alone: the one mode Y = 1, with the eigenvalue 0."""

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import Curve
from .transverse import Basis, ModeBounds, Projection

_ANYWHERE = np.ones(1)  # all positions are alike


class Constant(Basis):
    """Y_0 = 1."""

    steady_name = "closed form"
    transient_name = "eigenfunction series"
    varies = False

    def modes(self, size: int) -> Indices:
        return np.arange(1)

    def eigenvalues_at(self, orders: Indices | Array) -> Array:
        return np.zeros(np.shape(orders))

    def size_beyond(self, eigenvalue: float) -> float:
        return 1.0

    def evaluate(self, modes: Indices, s: Array, derivative: bool = False) -> Array:
        if derivative:
            return np.zeros((1, len(s)))
        return np.ones((1, len(s)))

    def means(self, modes: Indices) -> Array:
        return np.ones(1)

    def unit(self, modes: Indices) -> Array:
        return np.ones(1)

    def project(self, f: Curve, edges: Array) -> "_Value":
        return _Value(f, edges)

    def projection_rule(self, modes: Indices, edges: Array, points: int) -> tuple[Array, Array]:
        return _ANYWHERE, np.ones((1, 1))

    def collocation(self, size: int) -> "_OnePoint":
        return _OnePoint()

    def bounds(self, modes: Indices) -> ModeBounds:
        one = np.ones(1)
        return ModeBounds(anywhere=one, interior=one, mean_square=one, gradient=one)


class _Value:
    """The `Projection` of a uniform function: its coefficient is its value."""

    least_size = 1.0

    def __init__(self, f: Curve, edges: Array) -> None:
        self.f = f
        self.edges = edges

    def coefficients(self, modes: Indices) -> Array:
        return self.f(_ANYWHERE)


class _OnePoint:
    """The `Collocation` in which a value and its coefficient are the same thing."""

    def __init__(self) -> None:
        self.modes: Indices = np.arange(1)
        self.points: Array = _ANYWHERE
        self.in_body = np.array([True])
        self.mean_weights: Array = np.array([1.0])

    def weights(self, f: Projection) -> Array:
        return f.coefficients(self.modes)

    def values(self, coefficients: Array) -> Array:
        return coefficients

    def project(self, weighted: Array) -> Array:
        return weighted
