"""A closed form within one shell: its temperature, its flux and its terms in the heat equation."""

from collections.abc import Mapping

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array, ArrayLike
from ...problem.input.terms import Jet
from ...problem.smoothness.piecewise import NUDGE

type Points = Mapping[str, ArrayLike]  # the coordinates and t, by name

# Of the range of r or t. A closed form such as sin(r) / r or erfc(x / sqrt(t)) is read this far
# from zero, where it has its limit to the last digit.
OFF_ZERO = 1e-60
_POSITION_ROUNDING = 1e-15  # a few roundings of a coordinate, as a formula scales and shifts it


class ShellField:
    """The closed form of a ``problem`` in its shell of that ``index``.

    Its methods return arrays in the shape of all the points, with inf or NaN where it has no value.

    Attributes:
        shell: That shell.
        expression: The closed form there.
        coordinates: The body's, with their ranges in the shell.
    """

    def __init__(self, problem: Problem, index: int) -> None:
        self.shell = problem.shells[index]
        self.expression = problem.closed_forms[index]
        self.coordinates = problem.geometry.within(self.shell.inner, self.shell.outer)
        self._geometry = problem.geometry
        self._earliest = OFF_ZERO * max(problem.times, default=0.0)
        # A form that switches at an interface has to be read from this shell's side of it.
        margin = NUDGE * self.shell.outer if self.expression.break_variables("r") else 0.0
        lowest = max(self.shell.inner + margin, OFF_ZERO * self.shell.outer)
        self._radii = lowest, self.shell.outer - margin

    def arguments(self, at: Points) -> dict[str, Array]:
        """Return the points at which the closed form is read for these."""
        arrays = {name: np.asarray(x, dtype=float) for name, x in at.items()}
        arrays["r"] = np.clip(arrays["r"], *self._radii)
        arrays["t"] = np.maximum(arrays["t"], self._earliest)
        return arrays

    def temperature(self, at: Points) -> Array:
        """Return T in K."""
        return self.expression.unchecked(**self.arguments(at))

    def rounding(self, at: Points) -> Array:
        """Return a bound on the rounding error of `temperature`, in K."""
        arrays = self.arguments(at)
        with np.errstate(all="ignore"):
            T, error = self.expression.term.with_rounding(arrays)
            as_asked = self.expression.unchecked(**at)
        moved = np.abs(T - as_asked)
        shifted = np.abs(arrays["r"] - np.asarray(at["r"])) * np.abs(
            self.expression.slope("r", **arrays)
        )
        return np.asarray(error + np.fmin(moved, shifted))

    def _jet(self, variable: str, at: dict[str, Array]) -> Jet:
        shape = np.broadcast_shapes(*(x.shape for x in at.values()))
        return Jet(*(np.broadcast_to(x, shape) for x in self.expression.term.jet(variable, at)))

    def _scale(self, axis: int, at: dict[str, Array]) -> Array:
        return self._geometry.scale_factors(tuple(at[c.name] for c in self.coordinates))[axis]

    def conductivity(self, axis: int, at: Points) -> Array:
        """Return k along a coordinate, in W/(m K)."""
        material = self.shell.material
        return material.conductivities[axis] * material.k_factor(self.temperature(at), **at)

    def flux(self, axis: int, at: Points) -> Array:
        """Return q = -k (dT/dq) / s along a coordinate, in W/m2."""
        at = self.arguments(at)
        with np.errstate(all="ignore"):
            slope = self._jet(self.coordinates[axis].name, at).slope
            return np.asarray(-self.conductivity(axis, at) * slope / self._scale(axis, at))

    def flux_rounding(self, axis: int, at: Points) -> Array:
        """Return what the rounding of a point, or the step off an interface, does to `flux`."""
        name = self.coordinates[axis].name
        arrays = self.arguments(at)
        moved = np.abs(arrays[name] - np.asarray(at[name])) + _POSITION_ROUNDING * abs(arrays[name])
        with np.errstate(all="ignore"):
            change = self._jet(name, arrays).curvature * moved / self._scale(axis, arrays)
            error = np.abs(self.conductivity(axis, arrays) * change)
        return np.where(np.isfinite(error), error, 0.0)

    def balance(self, at: Points) -> list[Array]:
        """Return terms, in W/m3, whose sum is generation + div(k grad T) - rho c dT/dt.

        Along each coordinate q, with its scale factor s and its weight w, the divergence has

            (k / s^2) (f T'' + f T' w'/w + (df/dT) T'^2 + (df/dq) T').
        """
        at = self.arguments(at)
        material = self.shell.material
        T = self.temperature(at)
        terms = [self.shell.generation.unchecked(T=T, **at)]
        with np.errstate(all="ignore"):
            if "t" in self.expression.variables:
                terms.append(-material.heat_capacity(T, **at) * self._jet("t", at).slope)
            f = material.k_factor(T, **at)
            for axis, c in enumerate(self.coordinates):
                _, slope, curvature = self._jet(c.name, at)
                parts = [f * curvature, material.k_factor.slope(T, **at) * slope**2]
                if c.name == "r":
                    parts.append(f * slope * self._geometry.power / at["r"])
                if c.name == "theta":
                    parts.append(f * slope / np.tan(at["theta"]))
                if material.grading:
                    parts.append(material.grading.data.slope(c.name, T=T, **at) * slope)
                k = material.conductivities[axis] / self._scale(axis, at) ** 2
                terms += [k * part for part in parts]
        return terms
