"""The heat that the nodes store.

What is integrated in time is each node's enthalpy, so that heat is conserved however sharply c
peaks, and no step can leap over a latent heat. It is divided by a fixed capacity of the node, which
gives it the unit K, and makes it u itself where c does not depend on T.
"""

import numpy as np

from ...problem.arrays import Array
from .grid import Grid

# Newton's method for T. The step after one of this share of u would be lost in rounding.
_LAST_STEP = 1e-10
_ROUNDING = 1e-15  # of the reference temperature
_PLAIN_STEPS = 6  # after these, every other step is a bisection
_MOST_STEPS = 150


class Storage:
    """Converts between u and the enthalpy.

    Attributes:
        linear: Whether no heat capacity depends on T.
        fixed_capacity: That of each node, in J/K, by which its enthalpy is divided.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._origin = grid.problem.origin
        self._per_factor = grid.by_point([shell.capacity for shell in grid.stack.shells])
        self._per_factor = self._per_factor * grid.volumes
        self._fixed_by_point = self._per_factor.copy()
        self._varying = {}
        for factor, region in grid.regions(lambda shell: shell.material.c_factor).items():
            if "T" in factor.variables:
                self._varying[factor] = region
                self._fixed_by_point[region.points] *= factor.typical
            else:
                self._fixed_by_point[region.points] *= factor(self._origin, **region.at)
        self.linear = not self._varying
        self.fixed_capacity = grid.collect(self._fixed_by_point)
        # The last enthalpy that was converted, its u, and the slope between them.
        self._last = (np.zeros(len(grid.free)), np.zeros(len(grid.free)), np.ones(len(grid.free)))

    def enthalpy(self, u: Array) -> Array:
        """Return the enthalpy by node, in K, from u by point."""
        heat = self._fixed_by_point * u
        for factor, region in self._varying.items():
            integral = factor.integral(self._origin + u[region.points], **region.at)
            heat[region.points] = self._per_factor[region.points] * integral
        return np.asarray(self._grid.collect(heat) / self.fixed_capacity)

    def capacity(self, u: Array) -> Array:
        """Return the heat capacity by node, in J/K, from u by node."""
        if self.linear:
            return self.fixed_capacity
        T = self._origin + u.take(self._grid.nodes)
        capacity = self._fixed_by_point.copy()
        for factor, region in self._varying.items():
            own = factor(T[region.points], **region.at)
            capacity[region.points] = self._per_factor[region.points] * own
        return self._grid.collect(capacity)

    @property
    def last_slope(self) -> Array:
        """The slope of the enthalpy in u on the free nodes, at the last call of `temperature`."""
        return self._last[2]

    def temperature(self, enthalpy: Array) -> Array:
        """Return u from the enthalpy, both on the free nodes: Newton's method within a bracket."""
        if self.linear or not np.isfinite(enthalpy).all():
            return enthalpy
        grid = self._grid
        last_enthalpy, last_u, slope = self._last
        u = last_u + (enthalpy - last_enthalpy) / slope
        low = np.full_like(u, -np.inf)
        high = np.full_like(u, np.inf)
        by_node = np.zeros(grid.size)
        for count in range(_MOST_STEPS):
            by_node[grid.free] = u
            excess = self.enthalpy(by_node.take(grid.nodes))[grid.free] - enthalpy
            slope = (self.capacity(by_node) / self.fixed_capacity)[grid.free]
            low = np.where(excess < 0, u, low)
            high = np.where(excess > 0, u, high)
            step = excess / slope
            negligible = _LAST_STEP * np.abs(u).max() + _ROUNDING * abs(self._origin)
            unsettled = (np.abs(step) > negligible) & (high - low > negligible)
            u = np.clip(u - step, low, high)
            if not unsettled.any():
                break
            bisected = unsettled & np.isfinite(high - low)
            if count < _PLAIN_STEPS or count % 2:
                bisected &= (u == low) | (u == high)
            u[bisected] = (low[bisected] + high[bisected]) / 2
        self._last = (enthalpy.copy(), u, slope)
        return np.asarray(u)
