"""Fins in the one-dimensional model: (k A u')' = h P u, with u = T - ambient.

With m^2 = h P / (k A) at the base and s the distance from the tip, u is made of

    uniform section   exp(-m x) and exp(-m s)
    triangular        I0(2 m sqrt(L s))
    conical           I1(2 m sqrt(L s)) / sqrt(s)
    annular           I0(m r) and K0(m r)

Only decaying exponentials and scaled Bessel functions appear, so any m L gives a finite result.
"""

import math

import numpy as np

from ...problem import Fin, Method
from ...problem.arrays import Array, ArrayLike


class FinSolution:
    """The temperature along a fin, and its figures of merit. ``x`` is the distance from the base.

    Efficiency, effectiveness and resistance are NaN for a held tip on a base at the ambient.
    """

    method = Method("one-dimensional fin equation", "closed form")

    def __init__(self, fin: Fin) -> None:
        self.problem = fin
        self.m = math.sqrt(fin.h * fin.girth(0) / (fin.k * fin.section(0)))
        self._excess = fin.base_temperature - fin.ambient
        self._tip_excess = (
            fin.tip_temperature - fin.ambient if fin.tip_temperature is not None else 0
        )
        self._tip_loss = fin.h / (self.m * fin.k) if fin.tip == "convective" else 0.0

    def _shape(self, x: Array) -> tuple[Array, Array]:
        """Return u and -u' / m, where u is 1 at the base and a held tip is at the ambient."""
        fin, m, length = self.problem, self.m, self.problem.reach
        if fin.shape in ("triangular", "conical"):
            return self._tapered(x)
        if fin.shape == "annular":
            return self._annular(x)
        decay = np.exp(-m * x)
        if fin.tip == "infinite":
            return decay, decay
        sinh, whole = -np.expm1(-2 * m * (length - x)), -math.expm1(-2 * m * length)
        cosh = 2 - sinh
        if fin.tip == "held":
            return decay * sinh / whole, decay * cosh / whole
        scale = decay / (2 - whole + self._tip_loss * whole)
        return scale * (cosh + self._tip_loss * sinh), scale * (sinh + self._tip_loss * cosh)

    def _tapered(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import i0e, i1e, ive

        base = 2 * self.m * self.problem.length
        root = np.maximum(np.sqrt(1 - x / self.problem.length), 1e-60)
        z, decay = base * root, np.exp(-2 * self.m * x / (1 + root))
        if self.problem.shape == "triangular":
            return decay * i0e(z) / i0e(base), decay * i1e(z) / (root * i0e(base))
        i2e = np.where(z < 1e3, ive(2, np.minimum(z, 1e3)), i0e(z) - 2 * i1e(z) / z)
        return decay * i1e(z) / (root * i1e(base)), decay * i2e / (root**2 * i1e(base))

    def _annular(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import i0e, i1e, k0e, k1e

        m, length, root = self.m, self.problem.reach, self.problem.inner_radius or 0.0
        rim = m * (root + length)
        mix = (k1e(rim) - self._tip_loss * k0e(rim)) / (i1e(rim) + self._tip_loss * i0e(rim))
        z, echo = m * (root + x), mix * np.exp(-2 * m * (length - x))
        scale = np.exp(-m * x) / (k0e(m * root) + mix * math.exp(-2 * m * length) * i0e(m * root))
        return scale * (k0e(z) + echo * i0e(z)), scale * (k1e(z) - echo * i1e(z))

    def _field(self, x: ArrayLike) -> tuple[Array, Array]:
        x = self.problem.place(x)
        u, slope = (self._excess * part for part in self._shape(x))
        if self._tip_excess:
            mirror, mirror_slope = self._shape(self.problem.length - x)
            return u + self._tip_excess * mirror, slope - self._tip_excess * mirror_slope
        return u, slope

    def temperature(self, x: ArrayLike) -> Array:
        """Return T in K."""
        return self.problem.ambient + self._field(x)[0]

    def error_estimate(self, x: ArrayLike) -> Array:
        """Return the rounding error of `temperature`, in K."""
        size = 1e-15 * abs(self.problem.ambient) + 1e-13 * (
            abs(self._excess) + abs(self._tip_excess)
        )
        return np.full_like(self.problem.place(x), size)

    def flux(self, x: ArrayLike) -> Array:
        """Return the heat flux along the fin in W/m2."""
        return self.problem.k * self.m * self._field(x)[1]

    @property
    def heat_rate(self) -> float:
        """The heat that enters one fin at its base, in the fin's `rate_unit`."""
        return float(self.flux(0.0) * self.problem.section(0.0))

    @property
    def _conductance(self) -> float:
        fin = self.problem
        if self._tip_excess:
            return self.heat_rate / self._excess if self._excess else math.nan
        return float(fin.k * fin.section(0.0) * self.m * self._shape(np.zeros(()))[1])

    @property
    def surface(self) -> float:
        """The wetted area of one fin. The girth is linear in x, so its middle value is its mean."""
        fin = self.problem
        tip = fin.section(fin.length) if fin.tip == "convective" else 0
        return float(fin.girth(fin.reach / 2) * fin.reach + tip)

    @property
    def efficiency(self) -> float:
        """The heat rate over that of a fin wholly at the base temperature."""
        return self._conductance / (self.problem.h * self.surface)

    @property
    def effectiveness(self) -> float:
        """The heat rate over that of the bare patch on which the fin stands."""
        return self._conductance / float(self.problem.h * self.problem.section(0.0))

    @property
    def resistance(self) -> float:
        """The base's excess temperature over the heat rate."""
        return 1 / self._conductance if self._conductance else math.inf

    @property
    def _bare(self) -> float:
        fin = self.problem
        return fin.base_area - fin.count * float(fin.section(0.0)) if fin.base_area else 0.0

    @property
    def array_heat_rate(self) -> float:
        """The heat that leaves all the fins and the bare surface between them."""
        return self.problem.count * self.heat_rate + self.problem.h * self._bare * self._excess

    @property
    def overall_efficiency(self) -> float:
        """The efficiency of the fins and the bare surface together."""
        finned = self.problem.count * self.surface
        return 1 - finned / (finned + self._bare) * (1 - self.efficiency)
