"""The errors of the flux and the heat rates on the finest grid, from the grids before it.

They are judged as `estimate` judges T: by the largest difference in each panel, with its margin.
In a panel that touches a point where the flux is infinite, no grid follows it all the way, so the
estimate grows towards that point as the flux does. The constants here are empirical.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...problem.arrays import Array
from ...problem.smoothness.piecewise import spread
from ...problem.smoothness.roughness import Singularity, layer_breaks_move
from ..heat_rates import infinite_rates
from ..unbounded import FilmCorner, film_corners
from .estimate import SAMPLES, SHARE_OF_EARLIER, Estimate
from .field import Field
from .layout import Layout

_NEAREST_CENTRE = 1e-7  # of the core's radius; the flux is never read nearer to it
_FLUX_MARGIN = 2.0  # times that of T
_SMOOTH_WAVENUMBER = 10.0  # over a length, is that of an error which is smooth on that length
_ROUNDING = 2e-15  # of u and of a position, in a slope; times the square of the degree

_RATE_MARGIN = 3.0  # times that of T
_SHARE_OF_OTHERS = 0.1  # of the largest change of any rate, in case one's own is small by chance
_SHARE_OF_EARLIER_RATE = 0.02  # of the change before, for the same reason
_RATE_ROUNDING = 1e-12  # of all the rates together


def _flux(field: Field, r: Array, s: Array) -> Array:
    """Return q without its sign convention, by (axis, the points' axes)."""
    problem = field.grid.problem
    k_across, k_along = problem.conductivities((r, s))
    across = k_across * field.phi_slope(r, s, 0)
    if problem.radial:
        return np.array([across, np.zeros_like(across)])
    arc = problem.geometry.scale_factors((r, s))[1]
    return np.array([across, k_along * field.phi_slope(r, s, 1) / arc])


class FluxEstimate:
    """The error of the flux of the last of some ``fields``, whose T has this ``estimate``."""

    def __init__(self, layout: Layout, fields: Sequence[Field], estimate: Estimate) -> None:
        *_, self._coarse, self._fine = fields
        self._layout = layout
        self._margin = _FLUX_MARGIN * estimate.margin
        grid = self._fine.grid
        problem = grid.problem
        r = spread(grid.radial.edges, SAMPLES)
        if problem.solid:
            r = np.maximum(r, _NEAREST_CENTRE * problem.radii[1])
        s = spread(grid.transverse.edges, SAMPLES[: 1 if problem.radial else None])
        # By (field, axis, radial panel, sample, transverse panel, sample)
        values = np.array([_flux(field, r.reshape(-1, 1), s.ravel()) for field in fields])
        values = values.reshape(len(fields), 2, *r.shape, *s.shape)
        differences = np.abs(np.diff(values, axis=0)).max(axis=(3, 5))

        largest = differences[-1]  # by (axis, radial panel, transverse panel)
        if layer_breaks_move(problem):
            largest = np.maximum(largest, SHARE_OF_EARLIER * differences[0])
        typical = np.zeros(2)
        if estimate.smooth.any():
            typical = np.median(largest[:, estimate.smooth], axis=1)
        self._by_panel = self._margin * (largest + typical[:, None, None])
        self._by_panel += self._allowance()

    def _allowance(self) -> Array:
        """Return the effect of the time steps and of rounding, by (axis, r panel, s panel)."""
        field = self._fine
        grid = field.grid
        r = grid.radial.nodes[:, grid.degree // 2, None]
        s = grid.transverse.nodes[:, grid.transverse.degree // 2]
        k = np.array(
            np.broadcast_arrays(*grid.problem.conductivities((r, s), field.temperature(r, s)))
        )
        widths = [np.diff(grid.radial.edges)[:, None], np.array(np.inf)]
        if not grid.problem.radial:
            arc = grid.problem.geometry.scale_factors((r, s))[1]
            widths[1] = arc * np.diff(grid.transverse.edges)
        size = np.abs(field.u).max()
        if not grid.stack.constant_k:  # phi is then found from T
            size += abs(grid.problem.origin)
        rounding = _ROUNDING * grid.degree**2 * size * k / np.array(np.broadcast_arrays(*widths))
        return np.asarray(rounding + field.allowance * smooth_conductance(self._layout))

    def at(self, r: Array, s: Array) -> Array:
        """Return the errors of q across and along the layers in W/m2, by (axis, points)."""
        grid = self._fine.grid
        across, along = np.broadcast_arrays(
            np.searchsorted(grid.radial.edges[1:-1], r),
            np.searchsorted(grid.transverse.edges[1:-1], s),
        )
        here = np.abs(_flux(self._fine, r, s) - _flux(self._coarse, r, s))
        errors = self._by_panel[:, across, along] + self._margin * here
        growth = np.ones(across.shape)
        for point in self._layout.singular_points:
            if point.exponent < 2:
                growth = np.maximum(growth, self._growth(point, r, s))
        return np.asarray(errors * growth)

    def _growth(self, point: Singularity, r: Array, s: Array) -> Array:
        """Return the factor by which the error grows within the first nodes of a singular point.

        The flux goes as distance^(exponent - 1), or as its logarithm.
        """
        grid = self._fine.grid
        distance = _in_panels(grid.radial.edges, point.r, r)
        if point.along is not None:
            edges = grid.transverse.edges
            apart = _in_panels(edges, point.along, s)
            if grid.problem.geometry.coordinates[1].periodic and point.along == edges[0]:
                apart = np.minimum(apart, _in_panels(edges, edges[-1], s))
            distance = np.maximum(distance, apart)
        closeness = 1 / np.clip(distance * grid.degree, 1e-30, 1)
        exponent = 0.0 if self._layout.film_is_too_thin(point) else point.exponent
        if exponent > 1:
            return np.asarray(1 + np.minimum(np.log(closeness), 1 / (exponent - 1)))
        return np.asarray((1 + np.log(closeness)) * closeness ** (1 - exponent))


def _in_panels(edges: Array, start: float, x: Array) -> Array:
    """Return the distance of ``x`` from ``start``, in widths of the panel in which each lies."""
    widths = np.diff(edges)[np.searchsorted(edges[1:-1], x)]
    return np.asarray(np.abs(x - start) / widths)


def smooth_conductance(layout: Layout) -> float:
    """Return the flux, in W/m2, that goes with a smooth error of 1 K in a transient."""
    stack = layout.stack
    resistance = 0.0
    uptake = 0.0
    for shell in stack.shells:
        k = shell.material.k_factor.typical * shell.k_radial
        thickness = shell.outer - shell.inner
        resistance += thickness / k + shell.contact_resistance
        depth = layout.penetration(shell)
        uptake += k / depth * min(1.0, thickness / depth)
    return _SMOOTH_WAVENUMBER * (1 / resistance + uptake)


def rate_errors(
    layout: Layout, fine: Field, rates: Sequence[dict[str, float]], estimate: Estimate
) -> dict[str, float]:
    """Return the error of each of the last ``rates``, given those on the grids before."""
    names = list(rates[-1])
    values = np.array([[own[name] for name in names] for own in rates])
    changes = np.abs(np.diff(values, axis=0))
    # Beside a jump between two held faces, the rates grow with every grid, and say nothing.
    infinite = infinite_rates(fine.grid.problem, fine.t, 0.0)
    others = changes[-1, [name not in infinite for name in names]].max(initial=0)
    earlier_share = _SHARE_OF_EARLIER_RATE
    if estimate.erratic:
        earlier_share = SHARE_OF_EARLIER
    change = np.maximum(changes[-1], earlier_share * changes[0]) + _SHARE_OF_OTHERS * others
    errors = _RATE_MARGIN * estimate.margin * change + _RATE_ROUNDING * np.abs(values[-1]).sum()
    found = dict(zip(names, errors.tolist(), strict=True))

    # What the time steps and rounding leave in T acts on each face, and on the generation.
    grid = fine.grid
    conductance = smooth_conductance(layout)
    for surface in grid.surfaces:
        face = surface.face
        per_area = np.full(len(surface.areas), conductance)
        if not face.held:
            T = grid.problem.origin + fine.u[surface.nodes]
            per_area = np.minimum(per_area, np.abs(face.conductance(T, **surface.at, t=fine.t)))
        found[face.name] += estimate.allowance * float(per_area @ surface.areas)
    warmer = fine.equations.generated(fine.u.take(grid.nodes) + estimate.allowance, fine.t)
    found["generation"] += float(np.abs(warmer - fine.generated_by_point()).sum())

    for corner, heat in unresolved_films(layout, fine):
        found[corner.face.name] += heat
        found[corner.side.name] += heat
    return found


def unresolved_films(layout: Layout, field: Field) -> list[tuple[FilmCorner, float]]:
    """Return the corners whose films are thinner than the first nodes, with the heat in doubt."""
    grid = field.grid
    widths = np.diff(grid.radial.edges)
    found = []
    for corner in film_corners(grid.problem, field.t):
        ends = (None, corner.side.side.position)
        if not any(own.r == corner.r and own.along in ends for own in layout.singular_points):
            continue  # the data fit together there
        width = widths[-1] if corner.r == grid.radial.edges[-1] else widths[0]
        if corner.film < width / grid.degree:
            found.append((corner, abs(corner.heat) * math.log(width / corner.film)))
    return found
