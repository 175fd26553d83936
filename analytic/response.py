"""How quickly a body responds: its decay rates, and the time to approach the steady state."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..problem import AccuracyWarning, InputError, NoSolutionError, Problem
from ..problem.arrays import Array, Indices
from ..problem.errors import bad_value
from ..problem.input.validators import positive, whole
from . import kirchhoff
from .bases.legendre import degrees_below
from .reference import Reference
from .select import solve
from .transient.eigen import Spectrum


@dataclass(frozen=True)
class Eigenvalues:
    """Decay ``rates`` (1/s) in rising order, each with its Legendre degree and radial index."""

    rates: Array
    degrees: Indices
    indices: Indices  # the number of zeros of the radial function

    @property
    def time_constants(self) -> Array:
        """1 / rate, in s. It is infinite for the mean of a body with only a flux on every face."""
        return np.divide(1, self.rates, out=np.full_like(self.rates, np.inf), where=self.rates > 0)


def eigenvalues(problem: Problem, count: int = 10, *, degree: int | None = None) -> Eigenvalues:
    """Return the ``count`` lowest decay rates: of one Legendre ``degree``, or of all.

    "All" are those that the body's symmetry and data can excite. Sturm's count between every two
    neighbours confirms that none is missed.
    """
    count = whole("count", count, 1, 20_000)
    if not all(shell.capacity for shell in problem.shells):
        raise InputError("eigenvalues need density and specific_heat in every layer")
    if obstacle := kirchhoff.obstacle(problem, in_time=True):
        raise InputError(f"a problem with {obstacle} has no eigenvalues")
    if degree is not None:
        degree = whole("degree", degree, 0, 10_000 * problem.spherical)
        if problem.shape == "hemisphere" and degree % 2 != (problem.base_temperature is not None):
            raise bad_value("degree", degree, "an insulated base has even degrees, a held one odd")
    spectrum = Spectrum(problem, kirchhoff.merge_like(problem))
    degrees = degrees_below(problem, 2 * count + 2) if degree is None else np.array([degree])
    cutoff = float(spectrum.lowest(degrees[:1])[0] + 1e-3 * spectrum.pace)
    while True:
        low = degrees[spectrum.lowest(degrees) < cutoff]
        if spectrum.probe(low, np.full(len(low), cutoff))[0].sum() >= count:
            break
        cutoff *= 1.7
    found, rates = spectrum.below(degrees, np.full(len(degrees), cutoff))
    if problem.floating and degrees[0] == 0:
        found, rates = np.append(0, found), np.append(0, rates)
    indices = np.arange(len(found)) - np.searchsorted(found, found)
    following = np.where(np.diff(found, append=-1) == 0, np.roll(rates, -1), cutoff)
    distinct = following > rates * (1 + 1e-12)
    counted = spectrum.probe(found, (rates + following) / 2)[0]
    if (counted != indices + 1)[distinct].any():
        raise ArithmeticError("an eigenvalue was missed; please report this case")
    order = np.argsort(rates, kind="stable")[:count]
    return Eigenvalues(rates[order], found[order], indices[order])


def time_to_share(solution: Reference, r: float, theta: float = 0.0, share: float = 0.95) -> float:
    """Return the time, in s, at which a point first covers ``share`` of its way to steady."""
    from scipy.optimize import brentq

    problem = solution.problem
    if positive("share", share, "") >= 1:
        raise bad_value("share", share, "must lie between 0 and 1")
    start = float(solution.temperature(r, theta, t=0.0))
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        rise = float(solve(problem.steady()).temperature(r, theta)) - start
        if abs(rise) * min(share, 1 - share) <= 100 * solution.tol:
            raise NoSolutionError(
                f"the steady state at r = {r:g} m is within {abs(rise):.2g} K of the start, "
                "so there is no rise to time"
            )
        if any(face.held and abs(face.radius - r) <= 1e-12 * r for face in problem.faces):
            return 0.0

        def short(t: float) -> float:
            return share - (float(solution.temperature(r, theta, t=t)) - start) / rise

        late, crossing = problem.times[-1], 1 / Spectrum(problem, problem.shells).pace
        while short(late) > 0:
            late *= 4
        # Walk back while an earlier crossing is possible: T may overshoot and return.
        times, first = [late], late
        while times[-1] > first / 16 and times[-1] > 1e-12 * min(late, crossing):
            times.append(times[-1] / 2**0.5)
            first = times[-1] if short(times[-1]) <= 0 else first
        if first == times[-1]:
            return 0.0
        return float(brentq(short, first / 2**0.5, first, xtol=1e-300, rtol=1e-9))
