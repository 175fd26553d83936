"""The error of the field on the finest grid, from its difference from those on the grids before.

In each panel, the estimate is

    margin x (the largest difference in the panel + the median of those over all panels)
    + (the field's own allowance for time steps and rounding).

If each grid leaves the share q of the error before it, then the finest one's error is the last
difference times q / (1 - q). Usually q is far below 1/2, and the margin is 1. It rises where the
differences of three grids, or a singular centre, show that q is larger. This is no bound, and the
constants are empirical.
"""

from collections.abc import Sequence

import numpy as np

from ...problem.arrays import Array
from ...problem.smoothness.piecewise import spread
from ...problem.smoothness.roughness import layer_breaks_move
from .field import Field
from .layout import Layout

SAMPLES = np.array([1e-9, 0.06, 0.19, 0.37, 0.5, 0.63, 0.81, 0.94, 1 - 1e-9])  # across a panel
_SAFETY = 1.5  # times q / (1 - q)
_SLOWEST_MEASURED = 0.85  # q; differences that fall more slowly are taken to be erratic
_SLOWEST_AT_CENTRE = 0.999
_ABOVE_NOISE = 3  # allowances; smaller differences say nothing of q
_MARGIN_WITH_KINKED_LAW = 2.5
_MARGIN_NEAR_SINGULARITY = 2.0
# A break that cuts through panels is sampled by the nodes, so that two grids may agree by chance.
_MARGIN_WITH_STRAY_BREAK = 3.0
SHARE_OF_EARLIER = 0.5  # of the difference before, below which the last one is then not believed

# Rounding
_OF_SPAN = 3e-13
_OF_POSITION = 2e-14  # nodes are moved by up to 1e-14 of r, to stay inside their panels


class Estimate:
    """The error of the last of two or three ``fields``, which are on successive grids.

    Attributes:
        smooth: Marks the panels, by (r, s), that are clear of singular points.
        by_panel: The estimate, in K.
        margin: That on the differences.
        allowance: For time steps and rounding, in K.
        erratic: Whether a break cuts through panels, so that the grids converge unevenly.
    """

    def __init__(self, layout: Layout, fields: Sequence[Field], kinked_law: bool) -> None:
        *_, self._coarse, self._fine = fields
        self._layout = layout
        grid = self._fine.grid
        r = spread(grid.radial.edges, SAMPLES)
        s = spread(grid.transverse.edges, SAMPLES[: 1 if grid.problem.radial else None])
        # By (radial panel, sample, transverse panel, sample), from the coarsest field on.
        values = [
            field.temperature(r.reshape(-1, 1), s.ravel()).reshape(*r.shape, *s.shape)
            for field in fields
        ]
        differences = np.abs(np.diff(values, axis=0)).max(axis=(2, 4))
        self.smooth = layout.smooth_panels(grid)
        self.allowance = self._fine.allowance + self._rounding()

        self.margin = max(1.0, self._measured_margin(differences), self._margin_for_centre())
        if kinked_law:
            self.margin = max(self.margin, _MARGIN_WITH_KINKED_LAW)
        self.erratic = kinked_law or layer_breaks_move(grid.problem)
        largest = differences[-1]
        if layer_breaks_move(grid.problem):
            self.margin = max(self.margin, _MARGIN_WITH_STRAY_BREAK)
            largest = np.full_like(
                largest, max(largest.max(), SHARE_OF_EARLIER * differences.max())
            )

        local = np.where(self.smooth, largest, _MARGIN_NEAR_SINGULARITY * largest)
        self.by_panel = self.margin * (local + np.median(largest)) + self.allowance
        # No grid follows T right up to a jump, but it stays within its range over the panel.
        self.by_panel += np.where(layout.jump_panels(grid), np.ptp(values[-1], axis=(1, 3)), 0)
        if layout.centre_exponent == 0:  # T at such an apex is anything between its two sides
            self.by_panel[0] += np.ptp(values[-1][0])

    def _rounding(self) -> float:
        shells = self._fine.grid.stack.shells
        thinnest = max(shell.outer / (shell.outer - shell.inner) for shell in shells)
        return float((_OF_SPAN + _OF_POSITION * thinnest) * np.abs(self._fine.u).max())

    def _measured_margin(self, differences: Array) -> float:
        if len(differences) < 2 or not self.smooth.any():
            return 1.0
        before, last = (float(own[self.smooth].max()) for own in differences)
        if last <= _ABOVE_NOISE * self.allowance:
            return 1.0
        return _margin(last / max(before, last / _SLOWEST_MEASURED))

    def _margin_for_centre(self) -> float:
        """Where T goes as r^a, the error spreads as (the first panel / degree^2)^(2 a) or less."""
        exponent = self._layout.centre_exponent
        if exponent == 0 or exponent >= 1:  # a jump alone is constant along each ray, and exact
            return 1.0
        coarse, fine = (
            f.grid.radial.edges[1] / f.grid.degree**2 for f in (self._coarse, self._fine)
        )
        power = 2 * exponent + self._fine.grid.stack.power - 1
        return _margin(min((fine / coarse) ** power, _SLOWEST_AT_CENTRE))

    @property
    def largest_in_smooth_panels(self) -> float:
        return float(self.by_panel[self.smooth].max(initial=0))

    def at(self, r: Array, s: Array) -> Array:
        """Return the estimate at points, in K. On an edge, it is the inner or the lower panel's."""
        grid = self._fine.grid
        across = np.searchsorted(grid.radial.edges[1:-1], r)
        along = np.searchsorted(grid.transverse.edges[1:-1], s)
        return np.asarray(self.by_panel[across, along])

    def in_the_mean(self, r: Array, s: Array) -> Array:
        """Return an estimate that holds as a mean square over s, in K."""
        difference = np.abs(self._fine.temperature(r, s) - self._coarse.temperature(r, s))
        return np.asarray(_SAFETY * self.margin * difference + self.allowance)


def _margin(share_left: float) -> float:
    return _SAFETY * share_left / (1 - share_left)
