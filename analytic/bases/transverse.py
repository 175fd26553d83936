"""What the series need to know of the functions Y_m(s) that run along the layers.

Each Y_m is an eigenfunction of conduction along the layers, under the conditions on the body's
other sides: with the geometry's weight w(s),

    -(w Y')' / w = eigenvalue * Y.

A mode is named by a whole number, and an array of ``modes`` always rises. Its *order* is about the
number of its half-waves, and a series of a given *size* has all the modes of lower order than that.
Several modes may share an order, as a sine and a cosine do.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from ...problem.smoothness.piecewise import Curve

# Empirical. A panel of a projection rule spans at most this many radians of the phase of the
# highest order, to which the data are taken to add DATA_ORDERS.
PANEL_PHASE = 28
DATA_ORDERS = 16
# Empirical. A derivative multiplies a mode by about its order n. Its series is cut with the weights
# 1 + n / GRADIENT_ORDERS, so the flux keeps more terms than the temperature.
GRADIENT_ORDERS = 10


class ModeBounds(NamedTuple):
    """How large each mode is, in four senses.

    Attributes:
        anywhere: A bound on |Y|.
        interior: A bound on |Y(s)| / `Basis.envelope` (s), which is sharper at high orders.
        mean_square: The mean of Y^2 over a surface of constant r.
        gradient: The weight of the mode where a series is cut for a derivative.
    """

    anywhere: Array
    interior: Array
    mean_square: Array
    gradient: Array


class Projection(Protocol):
    """One function of s, ready to be expanded to any size."""

    edges: Array  # between which polynomials follow the function

    @property
    def least_size(self) -> float:
        """About the size below which a series may not yet have seen all of the function."""

    def coefficients(self, modes: Indices, /) -> Array:
        """Return its coefficients in all the modes below some size."""


class Collocation(Protocol):
    """Points at which products and functions of a series are taken, with transforms both ways.

    They act on the last axis, and so on many series at once.
    """

    modes: Indices
    points: Array
    in_body: Mask  # the other points continue the field by its symmetry
    mean_weights: Array  # the `weights` of f = 1

    def weights(self, f: Projection) -> Array:
        """Return w such that w @ g(points) is the mean of f g, even if f jumps."""

    def values(self, coefficients: Array) -> Array:
        """Return a series at the points. Coefficients beyond its own `modes` are left out."""

    def project(self, weighted: Array) -> Array:
        """Return the coefficients of f g, given the `weights` of f times g(points)."""


class Basis(ABC):
    """A family of transverse eigenfunctions.

    Attributes:
        steady_name: What the steady solution in this basis is called.
        transient_name: And the transient one.
        varies: Whether any mode varies with s. If none does, there is one mode, and the size is 1.
        phase_per_order: The radians by which a mode's phase advances over a unit of s, for each
            unit of its order.
    """

    steady_name: str
    transient_name: str
    varies: bool
    phase_per_order: float = 1.0

    # Modes and eigenvalues

    @abstractmethod
    def modes(self, size: int) -> Indices:
        """Return the modes of an order below ``size``."""

    def orders(self, modes: Indices) -> Indices:
        """Return the order of each mode. It never falls from one mode to the next."""
        return modes

    @abstractmethod
    def eigenvalues_at(self, orders: Indices | Array) -> Array:
        """Return the eigenvalues of these orders. An order may lie between those of the modes."""

    def eigenvalues(self, modes: Indices) -> Array:
        """Return the eigenvalue of each mode. Only a mode that is uniform has 0."""
        return self.eigenvalues_at(self.orders(modes))

    @cached_property
    def least_eigenvalue(self) -> float:
        """That of the first mode. It is zero unless a side of the body draws heat."""
        return float(self.eigenvalues(self.modes(2))[0])

    @abstractmethod
    def size_beyond(self, eigenvalue: float) -> float:
        """Return a size from which all modes have at least this eigenvalue."""

    def excited(self, modes: Indices, amplitudes: Array, negligible: float) -> Mask:
        """Mark the modes to keep, leaving out those that a symmetry of the field makes vanish."""
        return np.ones(len(modes), dtype=bool)

    # Evaluating

    @abstractmethod
    def evaluate(self, modes: Indices, s: Array, derivative: bool = False) -> Array:
        """Return Y_m(s) or dY_m/ds, by (mode, point)."""

    @abstractmethod
    def means(self, modes: Indices) -> Array:
        """Return the mean of each mode over a surface of constant r."""

    # Projecting

    @abstractmethod
    def unit(self, modes: Indices) -> Array:
        """Return the coefficients of the function 1: mean(Y) / mean(Y^2), by orthogonality."""

    @abstractmethod
    def project(self, f: Curve, edges: Array) -> Projection:
        """Prepare to expand one function f(s), which is smooth between ``edges``."""

    def project_harmonics(self, f: Curve, edges: Array, highest: float) -> Projection:
        """`project` an f that has no harmonic of s above ``highest``, which is inf if unknown."""
        return self.project(f, edges)

    @abstractmethod
    def projection_rule(self, modes: Indices, edges: Array, points: int) -> tuple[Array, Array]:
        """Return positions s, and the matrix by (position, mode) from values to coefficients.

        It suits many functions at a modest size, all smooth between ``edges``. Each panel of the
        rule has ``points`` Gauss points.
        """

    def collocation(self, size: int) -> Collocation:
        """Return points that suffice for the product of two series of this size.

        Only Newton's method needs them, and its scope has only the bases that provide them.
        """
        raise TypeError(f"the {self.steady_name} is for linear problems only")

    # Bounding

    @abstractmethod
    def bounds(self, modes: Indices) -> ModeBounds:
        """Return how large each mode is."""

    def envelope(self, s: Array) -> Array:
        """Return the factor that makes `ModeBounds.interior` a bound at s."""
        return np.ones_like(s)
