"""The functions in which the field is sought: polynomials in r and in x, and waves in the azimuth.

x = log tan(theta / 2) is Mercator's coordinate, in which sin(theta) = sech(x). At a pole, wave m
goes as sin(theta)^mu, with a power mu that need not be whole. That defeats polynomials in theta,
but in x it is the smooth exp(-mu |x|). The panels end just short of each pole, and within the cap
that is left the field is continued by that exponential.

An array of coefficients has the axes (wave, radial node, polar node).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...problem.arrays import Array, ArrayLike, Indices
from ...problem.smoothness.piecewise import merged, quadrature
from ..numerics.elements import Elements
from .body import Body

AT_POLE = 600.0  # stands for an infinite x; sech of it is still a normal number
COMPANION_SHARE = 2 / 3  # of the degree and of the waves
_COMPANION_CAP = 1.5  # by which x ends sooner in the companion, so that the caps' error shows
UNFILTERED = 0.4  # of the orders; empirical, on a sunlit half


def mercator(theta: ArrayLike) -> Array:
    """Return x for a polar angle."""
    theta = np.asarray(theta, dtype=float)
    from_pole = np.minimum(theta, math.pi - theta)
    with np.errstate(divide="ignore"):
        distance = np.clip(-np.log(np.tan(from_pole / 2)), 0, AT_POLE)
    return np.asarray(np.sign(theta - math.pi / 2) * distance)


def polar_angle(x: ArrayLike) -> Array:
    """Return theta for Mercator's x."""
    return np.asarray(2 * np.arctan(np.exp(x)))


def filter_weights(orders: Array | Indices, last: int) -> Array:
    """Return a spectral filter, against Gibbs oscillations: 1 for low orders, 0 beyond ``last``.

    In between it is a polynomial with three vanishing derivatives at each end. The series' filter
    is steeper, which pays only with thousands of terms.
    """
    s = np.clip((orders / (last + 1) - UNFILTERED) / (1 - UNFILTERED), 0, 1)
    return np.asarray(1 - s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3))


def wave_orders(last: int) -> Indices:
    """Return m for the waves 1, cos(azimuth), sin(azimuth), cos(2 azimuth), and so on."""
    return (np.arange(2 * last + 1) + 1) // 2


def waves_of(order: int) -> slice:
    """Return where the waves of one order stand."""
    return slice(max(2 * order - 1, 0), 2 * order + 1)


def waves(azimuth: Array, last: int, derivative: bool = False) -> Array:
    """Return the waves up to the order ``last``, or their derivatives, along a new last axis."""
    m = np.arange(1, last + 1)
    phase = azimuth[..., None] * m
    result = np.empty((*azimuth.shape, 2 * last + 1))
    if derivative:
        result[..., 0] = 0
        result[..., 1::2] = -m * np.sin(phase)
        result[..., 2::2] = m * np.cos(phase)
    else:
        result[..., 0] = 1
        result[..., 1::2] = np.cos(phase)
        result[..., 2::2] = np.sin(phase)
    return result


class Line(Elements):
    """Piecewise polynomials that are continuous, except at the ``cuts``.

    Attributes:
        numbers: Of the nodes, by (panel, node).
        size: How many there are.
    """

    def __init__(self, edges: Array, degree: int, cuts: Array | None = None) -> None:
        super().__init__(edges, degree)
        self.numbers = self.numbering(cuts)
        self.size = int(self.numbers[-1, -1]) + 1

    def matrix(self, points: Array, derivative: bool = False) -> Array:
        """Return each node's function, or its derivative, by (point, node)."""
        panels, shapes = self.shape_functions(points, derivative)
        result = np.zeros((len(points), self.size))
        np.put_along_axis(result, self.numbers[panels], shapes, axis=1)
        return result

    def rule(self, breaks: Array, extra: int) -> tuple[Array, Array]:
        """Return a Gauss rule with ``extra`` points more than the degree, split at ``breaks``."""
        between = merged(breaks, self.edges[0], self.edges[-1])
        nearest = np.abs(between[:, None] - self.edges).min(axis=1)
        apart = nearest > 1e-11 * (self.edges[-1] - self.edges[0])
        return quadrature(np.union1d(self.edges, between[apart]), self.degree + extra)


@dataclass(frozen=True)
class Space:
    """The functions of one solve.

    Attributes:
        body: What they cover.
        r_edges: The ends of the panels in r, with every interface among them.
        x_edges: Those in x.
        degree: Of the polynomials.
        last: The highest order of the waves.
    """

    body: Body
    r_edges: Array
    x_edges: Array
    degree: int
    last: int

    @cached_property
    def radial(self) -> Line:
        """Each shell has its own node at an interface, for u may step there."""
        return Line(self.r_edges, self.degree, self.body.radii[1:-1])

    @cached_property
    def polar(self) -> Line:
        return Line(self.x_edges, self.degree)

    @property
    def shape(self) -> tuple[int, int, int]:
        radial_size = (len(self.r_edges) - 1) * self.degree + len(self.body.shells)
        return 2 * self.last + 1, radial_size, (len(self.x_edges) - 1) * self.degree + 1

    @cached_property
    def shell_nodes(self) -> list[slice]:
        """The radial nodes of each shell."""
        first_panels = np.searchsorted(self.r_edges, self.body.radii[:-1])
        starts = self.radial.numbers[first_panels, 0].tolist()
        return [slice(*own) for own in zip(starts, [*starts[1:], self.radial.size], strict=True)]

    @property
    def capped(self) -> list[int]:
        """The ends of x, as 0 and -1, at which a cap lies; the other one is a base."""
        return [0] if self.body.base else [0, -1]

    def companion(self) -> "Space":
        """Return a space that is coarser in every way, on the same panels."""
        x_edges = self.x_edges.copy()
        for end, inward in ((0, 1), (-1, -2)):
            if end in self.capped:
                width = self.x_edges[inward] - self.x_edges[end]
                x_edges[end] += np.sign(width) * min(_COMPANION_CAP, abs(width) / 2)
        degree = round(COMPANION_SHARE * self.degree)
        return replace(
            self, x_edges=x_edges, degree=degree, last=round(COMPANION_SHARE * self.last)
        )
