"""The error of a level, from its difference to a companion that is coarser in every way.

If the error falls as n^-a with the resolution n, a companion with 2/3 of it differs by (1.5^a - 1)
times the error. A smooth field has a large a, and is then estimated far too high. `SAFETY` covers
any a down to 0.4, and the step that a filtered series makes of a jump, where the difference is an
eighth of the jump and the error up to half of it.

The difference has zeros where the error has none. So its largest value is taken, over each pair of
panels and over some of the shortest waves round the axis.
"""

import math
from functools import cached_property
from itertools import product

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...problem.arrays import Array, Indices
from ...problem.geometry import Place
from ..numerics.points import chunks
from .field import Field
from .level import Level, Moment
from .space import AT_POLE, UNFILTERED, mercator, waves
from .survey import Look

SAFETY = 6.0  # derived above
_MOST_NUMBERS = 2_000_000  # of the difference at one time, which bounds the memory
_AZIMUTHS_PER_ORDER = 4
_WINDOW = 13  # of those azimuths: three of the shortest waves
_ROUNDING = 1e-12  # of the size of u; empirical
_OFF_CENTRE = 1e-4  # of the first panel; nearer, a gradient along the layers is lost in rounding
# Empirical: where the two gradients differ by this share of their size, they show no limit. At a
# jump in a flux, where the gradient is infinite as a logarithm, they differ by about twice as much.
_NO_LIMIT = 0.04


class Estimate:
    """The errors of a ``level``, in u. ``span`` is the size of u."""

    def __init__(self, moment: Moment, level: Level, companion: Level, span: float) -> None:
        self._moment = moment
        self._space = level.space
        self._fine = level.field
        self._coarse = companion.field
        self._span = span
        size = float(np.abs(level.field.filtered).sum(axis=0).max())
        self._floor = _ROUNDING * size + SAFETY * level.left_over
        count = _AZIMUTHS_PER_ORDER * self._space.last
        self._azimuths = np.linspace(0, math.tau, count, endpoint=False)

    def _difference(self, r: Array, x: Array, axis: int | None) -> Array:
        """Return that of u, or of a component of its gradient, by (r, x, azimuth)."""

        def of(field: Field) -> Array:
            return field.amplitudes(r[:, None], x, axis)

        fine, coarse = of(self._fine), of(self._coarse)
        last = max(self._fine.last, self._coarse.last)
        difference = np.zeros((*fine.shape[:2], 2 * last + 1))
        difference[..., : fine.shape[-1]] += fine
        difference[..., : coarse.shape[-1]] -= coarse
        return np.asarray(difference @ waves(self._azimuths, last, derivative=axis == 2).T)

    def _by_cell(self, sizes: Array) -> Array:
        """Return the largest of ``sizes``, by (r, x, azimuth), on each polar panel."""
        panels, nodes = self._space.polar.nodes.shape
        return np.asarray(sizes.max(axis=0).reshape(panels, nodes, -1).max(axis=1))

    def _widened(self, table: Array) -> Array:
        return np.asarray(maximum_filter1d(table, _WINDOW, axis=-1, mode="wrap"))

    # Of u

    @cached_property
    def _tables(self) -> tuple[Array, Array, Array]:
        """The errors by (radial panel, polar panel, azimuth).

        Then those on the axis, by (radial panel, pole), and root mean squares by radial panel.
        """
        radial, polar = self._space.radial, self._space.polar
        x = polar.nodes.ravel()
        areas = (polar.weights / np.cosh(polar.nodes) ** 2).ravel()
        areas /= areas.sum()
        cells, on_axis, mean_squares = [], [], []
        per_panel = radial.nodes.shape[1] * len(x) * len(self._azimuths)
        for some in chunks(
            np.arange(len(radial.nodes)), min(per_panel, _MOST_NUMBERS - 1), _MOST_NUMBERS
        ):
            r = radial.nodes[some]
            difference = self._difference(r.ravel(), np.append(x, [-AT_POLE, AT_POLE]), None)
            for sizes in np.abs(difference).reshape(*r.shape, len(x) + 2, -1):
                cells.append(self._by_cell(sizes[:, :-2]))
                on_axis.append(sizes[:, -2:].max(axis=(0, 2)))
                mean_squares.append(((sizes[:, :-2] ** 2).mean(axis=2) @ areas).max())

        dropped = self._dropped
        return (
            SAFETY * self._widened(np.array(cells)) + dropped + self._floor,
            SAFETY * np.array(on_axis) + dropped[:, [0, -1]].max(axis=2) + self._floor,
            SAFETY * np.sqrt(mean_squares) + self._root_mean_square(dropped) + self._floor,
        )

    def _root_mean_square(self, table: Array) -> Array:
        areas = np.diff(np.tanh(self._space.x_edges))
        return np.asarray(np.sqrt((table**2).mean(axis=2) @ areas / areas.sum()))

    @cached_property
    def _dropped(self) -> Array:
        """The response to the waves of the data that both levels lack, by cell."""
        space = self._space
        table = np.zeros((len(space.r_edges) - 1, len(space.x_edges) - 1, len(self._azimuths)))
        for look, factor in self._moment.survey.weighted_looks(self._span):
            if not look.bound_of_dropped(space.last, self._moment.t):
                continue
            sizes = factor * look.dropped(space.last, self._moment.t)
            cells = np.zeros(table.shape[1:])
            columns = self._sector(look.lines["azimuth"])
            rows = np.arange(len(cells))
            if "theta" in look.driver.variables:
                rows = np.searchsorted(space.x_edges[1:-1], mercator(look.lines["theta"]))
            np.maximum.at(cells, (rows[:, None], columns), sizes)
            table += self._reach(look)[..., None] * cells
        return self._widened(table)

    def _reach(self, look: Look) -> Array:
        """Return the share of those waves that reaches each pair of panels."""
        space = self._space
        body = space.body
        order = UNFILTERED * space.last
        if look.driver.axis == 1:
            distance = -space.x_edges[None, 1:]
            return np.asarray(np.exp(-order * body.hoop_ratios.min() * distance))

        # Wave m fades as r^(m sqrt(k_azimuthal / k_radial) - 1/2), or faster.
        middles = (body.radii[:-1] + body.radii[1:]) / 2
        power = order * np.sqrt(body.conductivity(2, middles) / body.conductivity(0, middles)).min()
        power = max(power - 0.5, 0.0)
        shell = body.shells[look.driver.shell]
        low, high = shell.inner, shell.outer
        if look.driver.face:
            low = high = look.driver.face.radius
        inside = space.r_edges[1:] / max(low, 1e-300)
        outside = high / np.maximum(space.r_edges[:-1], 1e-300)
        return np.asarray(np.minimum(np.minimum(inside, outside), 1)[:, None] ** power)

    def _sector(self, azimuth: Array) -> Indices:
        count = len(self._azimuths)
        return np.asarray(np.rint(azimuth / math.tau * count).astype(int) % count)

    def _cell(self, place: Place) -> tuple[Indices, Indices, Indices]:
        r, theta, azimuth = place
        return (
            np.searchsorted(self._space.r_edges[1:-1], r),
            np.searchsorted(self._space.x_edges[1:-1], mercator(theta)),
            self._sector(azimuth),
        )

    def at(self, place: Place) -> Array:
        """Return the estimate at points."""
        r, theta, _ = place
        cells, on_axis, _ = self._tables
        cell = self._cell(place)
        error = cells[cell]
        # On the axis only wave 0 is left, which is smooth where the others are singular.
        for pole, angle in enumerate((0.0, math.pi)):
            error = np.where(theta == angle, on_axis[cell[0], pole], error)
        if self._space.body.problem.solid:
            at_centre = abs(self._fine.filtered[0, 0, 0] - self._coarse.filtered[0, 0, 0])
            error = np.where(r == 0, SAFETY * at_centre + on_axis.min() + cells.min(), error)
        return np.asarray(error)

    def in_the_mean(self, r: Array) -> Array:
        """Return an estimate that holds as a root mean square over the angles."""
        return self._tables[2][np.searchsorted(self._space.r_edges[1:-1], r)]

    @property
    def typical(self) -> float:
        return float(np.median(self._tables[0]))

    # Of its gradient

    @cached_property
    def _gradient_tables(self) -> Array:
        """The errors by (component, radial panel, polar panel, azimuth)."""
        space, body = self._space, self._space.body
        x = space.polar.nodes.ravel()
        differences = np.empty((3, *self._dropped.shape))
        sizes = np.empty(differences.shape)
        radii = np.maximum(space.radial.nodes, _OFF_CENTRE * space.r_edges[1])
        for (panel, r), axis in product(enumerate(radii), range(3)):
            differences[axis, panel] = self._by_cell(np.abs(self._difference(r, x, axis)))
            around = waves(self._azimuths, self._fine.last, derivative=axis == 2)
            gradient = self._fine.amplitudes(r[:, None], x, axis) @ around.T
            sizes[axis, panel] = self._by_cell(np.abs(gradient))

        # Compared as fluxes, weighted so that the components of a short wave are alike.
        middles = (space.r_edges[:-1] + space.r_edges[1:]) / 2
        roots = np.sqrt([body.conductivity(axis, middles) for axis in range(3)])[..., None, None]
        differences = self._widened(differences)
        size = (roots * self._widened(sizes)).max(axis=0)
        usual = np.maximum(size, max(np.median(size), roots.min() * self._span / body.radii[-1]))
        no_limit = (roots * differences).max(axis=0) > _NO_LIMIT * usual

        wavenumber = 2 * space.last / space.r_edges[1:, None, None] * roots[2] / roots
        rounding = self._floor * space.degree**2 / np.diff(space.r_edges)[:, None, None]
        errors = SAFETY * differences + wavenumber * self._dropped + rounding
        return np.where(no_limit, np.inf, errors)

    def of_gradient(self, place: Place) -> tuple[Array, ...]:
        """Return the estimate for each component of grad(u) at points.

        Towards the axis or the centre it may grow, so the difference at the point counts too.
        """
        cell = self._cell(place)
        errors = []
        for axis, table in enumerate(self._gradient_tables):
            difference = self._fine.at(place, axis) - self._coarse.at(place, axis)
            errors.append(np.maximum(table[cell], SAFETY * np.abs(difference)))
        return tuple(errors)
