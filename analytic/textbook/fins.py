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
from .. import scopes

# Relative rounding errors: a few roundings of the ambient, and empirically of the profile.
_AMBIENT_ROUNDING = 1e-15
_PROFILE_ROUNDING = 1e-13
_BESSEL_SHARE = 0.1  # of that, is the rounding of one Bessel function
_LEAST_ROOT = 1e-60  # stands for sqrt(s / L) = 0 at a pointed tip, where the limits are finite
_LARGE_ARGUMENT = 1e3  # from here I2 = I0 - 2 I1 / z does not cancel, and holds for any z


class FinSolution:
    """The temperature along a fin, and its figures of merit.

    Efficiency, effectiveness and resistance are NaN for a held tip on a base at the ambient.

    Args:
        fin: What to solve.

    Attributes:
        problem: That fin.
        method: Says that this is a closed form.
        m: The fin parameter sqrt(h P / (k A)) at the base, in 1/m.
    """

    method = Method("one-dimensional fin equation", "closed form")

    def __init__(self, fin: Fin) -> None:
        scopes.FIN.require(fin)
        self.problem = fin
        self.m = math.sqrt(fin.h * fin.girth(0) / (fin.k * fin.section(0)))
        self._base_excess = fin.base_temperature - fin.ambient
        self._tip_excess = 0.0
        if fin.tip_temperature is not None:
            self._tip_excess = fin.tip_temperature - fin.ambient
        self._tip_loss = 0.0  # B in the tip's condition, -u' / m = B u
        if fin.tip == "convective":
            self._tip_loss = fin.h / (self.m * fin.k)

    # Profiles. Each returns u and -u' / m, where u is 1 at the base and 0 on a held tip.

    def _profile(self, x: Array) -> tuple[Array, Array]:
        by_shape = {
            "straight": self._uniform,
            "pin": self._uniform,
            "uniform": self._uniform,
            "triangular": self._triangular,
            "conical": self._conical,
            "annular": self._annular,
        }
        return by_shape[self.problem.shape](x)

    def _uniform(self, x: Array) -> tuple[Array, Array]:
        """u = (cosh(m s) + B sinh(m s)) / (its value at the base), or sinh(m s) / sinh(m L)."""
        fin = self.problem
        decay = np.exp(-self.m * x)
        if fin.tip == "infinite":
            return decay, decay
        # Each hyperbolic function of z is multiplied by 2 exp(-z).
        sinh = -np.expm1(-2 * self.m * (fin.reach - x))
        cosh = 2 - sinh
        base_sinh = -math.expm1(-2 * self.m * fin.reach)
        base_cosh = 2 - base_sinh
        if fin.tip == "held":
            return decay * sinh / base_sinh, decay * cosh / base_sinh
        B = self._tip_loss
        scale = decay / (base_cosh + B * base_sinh)
        return scale * (cosh + B * sinh), scale * (sinh + B * cosh)

    def _taper(self, x: Array) -> tuple[float, Array, Array]:
        """Return Z = 2 m L, root = sqrt(s / L), and exp(Z root - Z) with no cancellation."""
        length = self.problem.length
        root = np.maximum(np.sqrt(1 - x / length), _LEAST_ROOT)
        return 2 * self.m * length, root, np.exp(-2 * self.m * x / (1 + root))

    def _triangular(self, x: Array) -> tuple[Array, Array]:
        """u = I0(Z root) / I0(Z), and -u' / m = I1(Z root) / (root I0(Z))."""
        from scipy.special import i0e, i1e

        Z, root, decay = self._taper(x)
        return decay * i0e(Z * root) / i0e(Z), decay * i1e(Z * root) / (root * i0e(Z))

    def _conical(self, x: Array) -> tuple[Array, Array]:
        """u = I1(Z root) / (root I1(Z)), and -u' / m = I2(Z root) / (root^2 I1(Z))."""
        from scipy.special import i0e, i1e, ive

        Z, root, decay = self._taper(x)
        z = Z * root
        directly = ive(2, np.minimum(z, _LARGE_ARGUMENT))
        i2e = np.where(z < _LARGE_ARGUMENT, directly, i0e(z) - 2 * i1e(z) / z)
        return decay * i1e(z) / (root * i1e(Z)), decay * i2e / (root**2 * i1e(Z))

    def _annular(self, x: Array) -> tuple[Array, Array]:
        """u goes as K0(m r) + C I0(m r), with C = (K1 - B K0) / (I1 + B I0) taken at the rim."""
        from scipy.special import i0e, i1e, k0e, k1e

        m = self.m
        B = self._tip_loss
        length = self.problem.reach
        inner_radius = self.problem.inner_radius or 0.0
        base = m * inner_radius
        rim = m * (inner_radius + length)
        z = m * (inner_radius + x)
        # C, with the exponentials that the scaled functions leave out: at the rim, here, and at
        # the base.
        at_rim = (k1e(rim) - B * k0e(rim)) / (i1e(rim) + B * i0e(rim))
        here = at_rim * np.exp(-2 * m * (length - x))
        at_base = at_rim * math.exp(-2 * m * length)
        scale = np.exp(-m * x) / (k0e(base) + at_base * i0e(base))
        return scale * (k0e(z) + here * i0e(z)), scale * (k1e(z) - here * i1e(z))

    def _field(self, x: ArrayLike) -> tuple[Array, Array]:
        """Return u and -u' / m in K. A held tip adds the same profile, seen from the other end."""
        x = self.problem.place(x)
        u, fall = (self._base_excess * part for part in self._profile(x))
        if self._tip_excess:
            from_tip, fall_from_tip = self._profile(self.problem.length - x)
            return u + self._tip_excess * from_tip, fall - self._tip_excess * fall_from_tip
        return u, fall

    # The field

    def temperature(self, x: ArrayLike) -> Array:
        """Return T in K, at the distances ``x`` from the base, in m."""
        u, _ = self._field(x)
        return self.problem.ambient + u

    def error_estimate(self, x: ArrayLike) -> Array:
        """Return the rounding error of `temperature` in K, at the distances ``x``, in m."""
        excess = abs(self._base_excess) + abs(self._tip_excess)
        error = _AMBIENT_ROUNDING * abs(self.problem.ambient) + _PROFILE_ROUNDING * excess
        return np.full_like(self.problem.place(x), error)

    def flux(self, x: ArrayLike) -> Array:
        """Return the heat flux -k T' towards the tip in W/m2, at the distances ``x``, in m."""
        _, fall = self._field(x)
        return self.problem.k * self.m * fall

    def flux_error_estimate(self, x: ArrayLike) -> Array:
        """Return the rounding error of `flux` in W/m2, at the distances ``x``, in m."""
        fin = self.problem
        x = fin.place(x)
        # The flux is largest at a held end, and there the two ends' shares may cancel.
        _, fall = self._profile(np.zeros(()))
        excess = abs(self._base_excess) + abs(self._tip_excess)
        error = _AMBIENT_ROUNDING * abs(fin.ambient) + _PROFILE_ROUNDING * excess
        return np.full_like(x, fin.k * self.m * max(float(fall), self._least_fall) * error)

    @property
    def _least_fall(self) -> float:
        """In an annular fin, -u' / m is a difference of two Bessel terms of about this size."""
        fin = self.problem
        if fin.shape != "annular":
            return 0.0
        return _BESSEL_SHARE * max(1.0, 1 / (self.m * (fin.inner_radius or 0.0)))

    # Figures of merit

    @property
    def heat_rate(self) -> float:
        """The heat that enters one fin at its base, in the fin's `rate_unit`."""
        return float(self.flux(0.0) * self.problem.section(0.0))

    @property
    def heat_rate_error_estimate(self) -> float:
        """The rounding error of `heat_rate`, in the fin's `rate_unit`."""
        return float(self.flux_error_estimate(0.0) * self.problem.section(0.0))

    @property
    def _conductance(self) -> float:
        """The heat rate over the base's excess, even where that is zero."""
        fin = self.problem
        if not self._tip_excess:
            _, fall = self._profile(np.zeros(()))
            return float(fin.k * fin.section(0.0) * self.m * fall)
        if not self._base_excess:
            return math.nan
        return self.heat_rate / self._base_excess

    @property
    def surface(self) -> float:
        """The wetted area of one fin in m2, or in m2 per metre of a very wide one."""
        fin = self.problem
        area = fin.girth(fin.reach / 2) * fin.reach  # the girth is linear in x
        if fin.tip == "convective":
            area = area + fin.section(fin.length)
        return float(area)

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
        """The base's excess temperature over the heat rate, in K per `rate_unit`."""
        if self._conductance == 0:
            return math.inf
        return 1 / self._conductance

    @property
    def _bare_area(self) -> float:
        fin = self.problem
        if fin.base_area is None:
            return 0.0
        return fin.base_area - fin.count * float(fin.section(0.0))

    @property
    def array_heat_rate(self) -> float:
        """The heat that leaves all the fins and the bare surface between them, in `rate_unit`."""
        fin = self.problem
        return fin.count * self.heat_rate + fin.h * self._bare_area * self._base_excess

    @property
    def overall_efficiency(self) -> float:
        """That of the fins and the bare surface together: 1 - (finned share) (1 - efficiency)."""
        finned = self.problem.count * self.surface
        return 1 - finned / (finned + self._bare_area) * (1 - self.efficiency)
