"""A solution at any point."""

import math

import numpy as np

from ...problem.arrays import Array
from ...problem.geometry import Place
from ..numerics.points import groups
from .space import Space, filter_weights, mercator, wave_orders, waves

_MOST_NUMBERS = 2_000_000  # in an array of amplitudes, which bounds the memory


class Field:
    """u from its ``coefficients`` in a ``space``, with the spectral filter applied.

    Its methods take an ``axis``. With None they return u, and else that component of grad(u).

    Attributes:
        space: That space.
        last: The highest order that it has.
        filtered: The coefficients up to that order.
    """

    def __init__(self, space: Space, coefficients: Array) -> None:
        self.space = space
        orders = wave_orders(space.last)
        self.last = int(orders[coefficients.any(axis=(1, 2))].max(initial=0))
        self._orders = wave_orders(self.last)
        weights = filter_weights(self._orders, space.last)
        self.filtered = coefficients[: len(weights)] * weights[:, None, None]
        if space.body.problem.solid:  # the nodes at the centre are all one point
            at_centre = self._at_centre()
            self.filtered[:, 0] = 0
            self.filtered[0, 0] = at_centre
        self._by_node = np.ascontiguousarray(self.filtered.transpose(1, 2, 0))

    @property
    def least_order(self) -> float:
        """The lowest order above 0 that it has; infinite if it has none."""
        present = self._orders[self.filtered.any(axis=(1, 2)) & (self._orders > 0)]
        return float(present[0]) if len(present) else math.inf

    def amplitudes(self, r: Array, x: Array, axis: int | None = None) -> Array:
        """Return the amplitude of each wave along a new last axis, at points that broadcast.

        For ``axis`` 2, they are those of the waves' derivatives.
        """
        shape = np.broadcast_shapes(r.shape, x.shape)
        space = self.space
        on_panels = x.clip(space.x_edges[0], space.x_edges[-1])
        result = self._interpolated(r, on_panels, axis).reshape(*shape, -1)

        # In the caps, each wave decays as exp(-mu |x|).
        r, x, beyond = np.broadcast_arrays(r, x, np.abs(x - on_panels))
        in_cap = beyond > 0
        if in_cap.any():
            mu = space.body.hoop_ratios[space.body.shell_at(r[in_cap]), None] * self._orders
            if axis == 1:
                at_rim = self.amplitudes(r[in_cap], np.broadcast_to(on_panels, shape)[in_cap])
                result[in_cap] = -np.sign(x[in_cap, None]) * mu * at_rim
            result[in_cap] *= np.exp(-mu * beyond[in_cap, None])

        if axis in (1, 2):
            result *= (np.cosh(x) / r)[..., None]
        return result

    def _interpolated(self, r: Array, x: Array, axis: int | None) -> Array:
        """Return the polynomials, or their derivatives in r or x, with the waves on a last axis."""
        radial, polar = self.space.radial, self.space.polar
        is_grid = r.shape == (len(r), 1) and x.ndim == 1
        if is_grid and len(r) <= 2 * radial.size and len(x) <= 2 * polar.size:
            by_radius = np.tensordot(radial.matrix(r.ravel(), axis == 0), self._by_node, 1)
            return np.asarray(polar.matrix(x, axis == 1) @ by_radius)
        rows, columns = (
            index.ravel()
            for index in np.broadcast_arrays(*(np.arange(q.size).reshape(q.shape) for q in (r, x)))
        )
        r_panels, r_shapes = radial.shape_functions(r.ravel(), axis == 0)
        x_panels, x_shapes = polar.shape_functions(x.ravel(), axis == 1)
        result = np.empty((len(rows), len(self._orders)))
        count = len(polar.numbers)
        for cell, own in groups(r_panels[rows] * count + x_panels[columns]):
            first_r, first_x = radial.numbers[cell // count, 0], polar.numbers[cell % count, 0]
            size = self.space.degree + 1
            local = self._by_node[first_r : first_r + size, first_x : first_x + size]
            shapes = r_shapes[rows[own], :, None] * x_shapes[columns[own], None, :]
            result[own] = shapes.reshape(len(own), -1) @ local.reshape(size**2, -1)
        return result

    def _at_centre(self) -> float:
        """Return u at the centre of a solid body: its mean over the angles, or a held base's."""
        base = self.space.body.base
        if base and base.held:
            return float(self.filtered[0, 0, -1])
        polar = self.space.polar
        areas = polar.weights / np.cosh(polar.nodes) ** 2
        return float((self.filtered[0, 0][polar.numbers] * areas).sum() / areas.sum())

    def at(self, place: Place, axis: int | None = None) -> Array:
        """Return the field at points, in their shape."""
        r, theta, azimuth = place
        shape = np.broadcast_shapes(r.shape, theta.shape, azimuth.shape)
        rings = np.broadcast(r, theta).size
        at_once = _MOST_NUMBERS // max(len(self._orders), self.space.degree**2)
        if rings <= at_once and azimuth.size <= at_once:
            amplitudes = self.amplitudes(r, mercator(theta), axis)
            around = waves(azimuth, self.last, derivative=axis == 2)
            return np.asarray(np.einsum("...w,...w->...", amplitudes, around, optimize=True))

        # Too many at once: halve the longest axis along which the rings or the azimuths differ.
        place = tuple(q.reshape((1,) * (len(shape) - q.ndim) + q.shape) for q in place)
        too_many = np.broadcast(*place[:2]) if rings > at_once else place[2]
        longest = int(np.argmax(too_many.shape))
        pieces = min(math.ceil(too_many.size / at_once), shape[longest])
        parts = [
            self.at(
                tuple(q if q.shape[longest] == 1 else q.take(own, longest) for q in place), axis
            )
            for own in np.array_split(np.arange(shape[longest]), pieces)
        ]
        return np.concatenate(parts, axis=longest)

    def on_nodes(self, space: Space) -> Array:
        """Return coefficients for this field in another space."""
        radial, polar = space.radial, space.polar
        r, x = np.empty(radial.size), np.empty(polar.size)
        r[radial.numbers] = radial.nodes
        x[polar.numbers] = polar.nodes
        values = np.moveaxis(self.amplitudes(r[:, None], x), -1, 0)[: space.shape[0]]
        coefficients = np.zeros(space.shape)
        coefficients[: len(values)] = values
        return coefficients

    def on_rings(self, count: int) -> Array:
        """Return u by (radial node, polar node, azimuth), at ``count`` even azimuths."""
        azimuths = np.linspace(0, math.tau, count, endpoint=False)
        return np.asarray(self._by_node @ waves(azimuths, self.last).T)
