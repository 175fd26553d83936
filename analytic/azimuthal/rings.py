"""Samples of given data round the axis, from which integrals against smooth functions are right.

The edge of a shadow crosses each ring at another azimuth, so no fixed rule can follow it. A panel
in which the samples are rough is therefore integrated adaptively, and each of its samples is
replaced by

    (the integral of the data times that node's polynomial) / (that node's weight).

The plain rule on these values is then exact for the data times any polynomial of the panel.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ...problem.arrays import Array, ArrayLike, Indices
from ...problem.smoothness.piecewise import inside, merged
from ..numerics.elements import Elements
from .space import waves

_DEGREE = 16
_ORDERS_PER_PANEL = 3  # derived: products of two unfiltered waves are integrated to rounding
_LEAST_PANELS = 4
_MOST_BREAKS = 64  # that become edges; any more are found by halving
_ROUGH = 1e-9  # of the data's range, times a part's share of its panel: the error allowed in it
_ROUNDING = 1e-13  # of the data's size
_MOST_HALVINGS = 32
_MOST_PARTS = 6  # at one time, for each panel; more means that the data are rough everywhere
_UNIT = Elements(np.array([0.0, 1.0]), _DEGREE)
_LAST_COEFFICIENTS = _UNIT.modal(np.eye(_DEGREE + 1)[None])[0, -2:].T


def ring_size(last: int) -> int:
    """Return how many points a `Ring` without breaks has."""
    return (last // _ORDERS_PER_PANEL + _LEAST_PANELS) * (_DEGREE + 1)


class Ring:
    """A quadrature rule in the azimuth, for the waves up to the order ``last``.

    Its panels end at the ``breaks``.

    Attributes:
        azimuths: Its points.
        shares: Their weights, which sum to 1.
    """

    def __init__(self, last: int, breaks: Array) -> None:
        self._last = last
        even = np.linspace(0, math.tau, last // _ORDERS_PER_PANEL + _LEAST_PANELS + 1)
        breaks = breaks[:: len(breaks) // _MOST_BREAKS + 1]
        self._edges = merged(np.append(even, breaks), 0, math.tau)
        widths = np.diff(self._edges)[:, None]
        points = self._edges[:-1, None] + widths * _UNIT.nodes
        # Data may jump at the azimuth 0, where `inside` has no size by which to step.
        self.azimuths = np.maximum(
            inside(points, self._edges[:-1], self._edges[1:]), 1e-300
        ).ravel()
        self.shares = (widths * _UNIT.weights).ravel() / math.tau

    @cached_property
    def waves(self) -> Array:
        """By (point, wave)."""
        return waves(self.azimuths, self._last)

    @cached_property
    def analysis(self) -> Array:
        """Takes samples to the coefficients of the waves, by (point, wave)."""
        matrix = 2 * self.shares[:, None] * self.waves
        matrix[:, 0] /= 2
        return matrix

    def sample(self, data: Callable[..., Array], rings: Mapping[str, ArrayLike]) -> Array:
        """Return the samples of ``data`` on rings, along a new last axis.

        ``rings`` has the variables other than the azimuth, as arrays that broadcast.
        """
        others = {name: np.asarray(q, dtype=float) for name, q in rings.items()}
        shape = np.broadcast_shapes(*(q.shape for q in others.values()))
        values = data(**{name: q[..., None] for name, q in others.items()}, azimuth=self.azimuths)
        values = np.broadcast_to(values, (*shape, len(self.azimuths)))
        by_panel = values.reshape(math.prod(shape), len(self._edges) - 1, _DEGREE + 1)
        allowed = max(_ROUGH * np.ptp(values), _ROUNDING * np.abs(values).max())
        ring, panel = np.nonzero(_roughness(by_panel) > allowed)
        if not len(ring):
            return values

        varying = {n: np.broadcast_to(q, shape).ravel()[ring] for n, q in others.items() if q.ndim}

        def in_panels(which: Indices, unit_points: Array) -> Array:
            start, stop = self._edges[panel[which]], self._edges[panel[which] + 1]
            azimuth = inside(start[:, None] + (stop - start)[:, None] * unit_points, start, stop)
            at = others | {name: q[which, None] for name, q in varying.items()}
            return data(**at, azimuth=azimuth)

        by_panel = by_panel.copy()
        by_panel[ring, panel] = _moments(in_panels, len(ring), allowed) / _UNIT.weights
        return by_panel.reshape(values.shape)


def _roughness(samples: Array) -> Array:
    """Return the size of the last Legendre coefficients of the samples along the last axis."""
    return np.asarray(np.abs(samples @ _LAST_COEFFICIENTS).sum(axis=-1))


def _moments(data: Callable[[Indices, Array], Array], count: int, allowed: float) -> Array:
    """Return the integrals of ``count`` functions on [0, 1] times each node's polynomial.

    ``data`` takes the index of a function for each row of points. Parts are halved while rough.
    """
    moments = np.zeros((count, _DEGREE + 1))
    owner = np.arange(count)
    start = np.zeros(count)
    width = 1.0
    for halving in range(_MOST_HALVINGS):
        width /= 2
        owner = np.repeat(owner, 2)
        start = (start[:, None] + [0, width]).ravel()
        values = data(owner, start[:, None] + width * _UNIT.nodes)
        rough = width * _roughness(values) > allowed
        if halving == _MOST_HALVINGS - 1 or rough.sum() > _MOST_PARTS * count + 1000:
            rough[:] = False

        # Parts in the same place share their polynomials.
        done = ~rough
        places, which = np.unique(start[done], return_inverse=True)
        weighted = width * values[done] * _UNIT.weights
        points = (places[:, None] + width * _UNIT.nodes).ravel()
        shapes = _UNIT.shape_functions(points)[1].reshape(len(places), _DEGREE + 1, _DEGREE + 1)
        np.add.at(moments, owner[done], np.einsum("pq,pqn->pn", weighted, shapes[which]))

        owner, start = owner[rough], start[rough]
        if not len(owner):
            break
    return moments
