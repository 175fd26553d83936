"""What all reference solutions share: their public methods.

What lies behind them, and what a method has to provide, is in three layers: `temperatures`,
`fluxes` and `heat_rates`.
"""

import math
import warnings
from functools import reduce

import numpy as np

from ..problem import AccuracyWarning, Extremes
from ..problem.arrays import Array, ArrayLike
from ..problem.errors import bad_value
from ..problem.extremes import find_extremes
from .heat_rates import HeatRates
from .temperatures import RELATIVE_TOL as RELATIVE_TOL
from .temperatures import ROUNDING as ROUNDING

_SHARPER_MARGIN = 1.5  # on the difference from a sharper solution; 1 would do, and this is a choice


class Reference(HeatRates):
    """A `Solution` that also bounds its own error. `solve` returns one.

    A point is given by ``r`` and ``theta``, or by the body's other coordinates as keywords. They
    broadcast against each other.

    Attributes:
        problem: What was solved.
        method: How, and whether that is an exact series, an expansion or an approximation.
        tol: The tolerance in K.
        terms: The fixed number of Legendre degrees, if one was asked for.
    """

    def temperature(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return T in K. On an interface with contact resistance, it is the inner side's.

        Args:
            r: Radii in m; in a wall, distances from the inner face.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: ``y`` or ``z`` in m, or ``azimuth`` in radians; in a wall, ``x`` for ``r``.

        Warns:
            AccuracyWarning: The error estimate is above the tolerance at some point.
        """
        place, time, shape = self._arguments(r, theta, t, named)
        T = self._best_temperature(place, time)
        promised = T.size > 0 and self.terms is None and not self._is_start(time)
        if promised and not self._surely_accurate(time):
            worst = float(self._best_error(place, time).max())
            if worst > self.tol:
                warnings.warn(self._warning(worst, time), AccuracyWarning, stacklevel=2)
        return _filled(T, shape)

    def error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return, in K, an estimate that covers the error of `temperature`.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        return _filled(self._best_error(place, t), shape)

    def rms_error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Like `error_estimate`, but valid only as a mean square along the layers, and sharper.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        if self._is_start(t):
            return _filled(self._best_error(place, t), shape)
        return _filled(self._rms_error(place, t), shape)

    def flux(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> tuple[Array, ...]:
        """Return the heat flux in W/m2, along each coordinate: (q_r, q_theta), (q_x, q_y) ...

        It is NaN at a singular centre or axis. A wall or a cylinder that has only r returns
        (q_r, 0).

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        return tuple(_filled(q + 0.0, shape) for q in self._best_flux(place, t))  # no -0

    def flux_error_estimate(
        self,
        r: ArrayLike | None = None,
        theta: ArrayLike = 0.0,
        *,
        t: float | None = None,
        **named: ArrayLike,
    ) -> Array:
        """Return, in W/m2, an estimate that covers the length of the error of the `flux` vector.

        It is inf where the flux is infinite, or cannot be told.

        Args:
            r: Radii in m.
            theta: Angles from the pole in radians.
            t: The time in s, for a transient problem only.
            named: Other coordinates, as in `temperature`.
        """
        place, t, shape = self._arguments(r, theta, t, named)
        if math.prod(shape) == 0:
            return np.zeros(shape)
        sharper = None if self._is_start(t) else self._sharper
        if sharper is None:
            error = self._best_flux_error(place, t)
        else:
            pairs = zip(self._best_flux(place, t), sharper._best_flux(place, t), strict=True)
            change = reduce(np.hypot, [own - better for own, better in pairs])
            error = _SHARPER_MARGIN * change + sharper._best_flux_error(place, t)
        return _filled(np.where(np.isnan(error), np.inf, error), shape)

    def heat_rates(self, *, t: float | None = None) -> dict[str, float]:
        """Return the heat that enters through each face, and that generated, in `rate_unit`.

        An insulated face is listed only if it is the inner or the outer one. Where two faces meet
        that are held at different temperatures, both rates are infinite. A face with two such
        corners, of opposite signs, has the rate NaN.

        Args:
            t: The time in s, above zero, for a transient problem only.

        Warns:
            AccuracyWarning: A film is too thin to be resolved, and a rate is too small.
        """
        t = self._time_of_rates(t)
        if doubt := self._rate_shortfall(t):
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
        return self._rates(t)

    def heat_rate_error_estimates(self, *, t: float | None = None) -> dict[str, float]:
        """Return estimates that cover the errors of `heat_rates`, with its keys and its unit.

        That of a rate which is infinite, or has no value, is inf.

        Args:
            t: The time in s, above zero, for a transient problem only.
        """
        t = self._time_of_rates(t)
        sharper = self._sharper
        if sharper is None:
            return self._rate_errors(t)
        rates = self._rates(t)
        better = sharper._rates(t)
        errors = sharper._rate_errors(t)
        for name, rate in rates.items():
            if math.isfinite(rate):
                errors[name] += _SHARPER_MARGIN * abs(rate - better[name])
            else:
                errors[name] = math.inf
        return errors

    def extremes(self, *, t: float | None = None) -> Extremes:
        """Return the lowest and the highest temperature, and where they are.

        Args:
            t: The time in s, for a transient problem only.
        """
        time = self._time(t)

        def field(*place: Array) -> Array:
            return self._best_temperature(place, time)

        def error_beyond_tol(*place: Array) -> Array:
            return np.maximum(self._best_error(place, time) - self.tol, 0)

        if self.terms is not None:  # the cut series is what was asked for, ripples and all
            return find_extremes(self.problem, field)
        return find_extremes(self.problem, field, error_beyond_tol)

    @property
    def _sharper(self) -> "Reference | None":
        """A more accurate solution, from a method whose own estimates would be far too high.

        The errors of the flux and the rates are then the differences from it, plus its estimates.
        """
        return None

    def _time_of_rates(self, t: float | None) -> float:
        time = self._time(t)
        if self._is_start(time):
            raise bad_value("t", time, "heat rates need a time above zero")
        return time


def _filled(values: Array, shape: tuple[int, ...]) -> Array:
    """Return ``values`` in the shape of the points; a NumPy float for a single one."""
    if values.shape == shape and values.flags.writeable:
        return values
    result: Array = np.broadcast_to(values, shape or (1,)).copy().reshape(shape)[()]
    return result
