"""The two sides of a plate, a finite cylinder or a sector, and the field that takes their data.

Along the outward normal n, measured in s, a side's condition on phi is

    dphi/dn + B phi = f(r),   or phi = f(r) if it is held,

with B = h / k and f = (the flux that enters where phi = 0) / k. Here k is the conductivity along
s, over r if that is an angle. The layers share their transverse modes only if B is one number.

The modes have f = 0, so the series is that of phi less the *lift*: the sum over the sides of
f(r) p(s), where p is the line that has f = 1 on that side and f = 0 on the other. Between two sides
with B = 0 it is a parabola. The lift meets the conditions at the interfaces if f is constant, or if
nothing changes there. What it leaves of the heat equation is further generation for the series.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ...problem import Problem
from ...problem.arrays import Array
from ...problem.parts import Face
from ...problem.smoothness.piecewise import SCAN, Curve, merged, spread, uneven
from .heaters import Heater, uniform_strength
from .radial import RadialEquation

_SAME = 1e-13  # of their size: values that agree so closely, some hundred roundings, are one
_SAMPLES_PER_PIECE = 16
_DEGREES = (16, 32, 64, 128)  # tried in turn for data that vary along a side
_NEGLIGIBLE = 4e-15  # of the data's size: what rounding leaves in a Chebyshev coefficient


def sides_of(problem: Problem) -> list[Face]:
    """Return the sides across the layers, in the order of s."""
    return [face for face in problem.boundaries if face.side.axis > 0]


def _samples(problem: Problem, side: Face) -> Array:
    """Return radii all along a side, and in every piece of its data and every layer."""
    breaks = [data.breaks("r", *problem.ends, t=0.0) for data in side.data]
    edges = merged(np.concatenate([problem.radii, *breaks]), *problem.ends)
    everywhere = spread(edges[[0, -1]], uneven(SCAN))
    return np.append(spread(edges, uneven(_SAMPLES_PER_PIECE)), everywhere)


def _conductance(problem: Problem, r: Array) -> Array:
    """Return the flux along s for a unit derivative of phi in s."""
    _, k_along = problem.conductivity(r)
    return k_along / problem.geometry.scale_factors((r, np.zeros(1)))[1]


def film(problem: Problem, side: Face) -> float | None:
    """Return B, which is infinite on a held side; None if it varies along the side."""
    if side.held:
        return math.inf
    if not side.convects:
        return 0.0
    r = _samples(problem, side)
    values = side.h(r=r) / _conductance(problem, r)
    if np.ptp(values) > _SAME * values.max():
        return None
    return float(values[0])


class _Profile(NamedTuple):
    """f(r), as a series in r, or in r^2 if ``even``. It misses the data by at most ``misfit``."""

    series: Chebyshev
    even: bool
    misfit: float

    def value(self, r: Array) -> Array:
        """Return f."""
        if self.even:
            return np.asarray(self.series(r**2))
        return np.asarray(self.series(r))

    def slope(self, r: Array) -> Array:
        """Return df/dr."""
        if self.even:
            return np.asarray(2 * r * self.series.deriv()(r**2))
        return np.asarray(self.series.deriv()(r))

    def laplacian(self, power: int, r: Array) -> Array:
        """Return f'' + power f' / r."""
        first = self.series.deriv()
        second = first.deriv()
        if self.even:
            return np.asarray(4 * r**2 * second(r**2) + 2 * (power + 1) * first(r**2))
        if power == 0:
            return np.asarray(second(r))
        return np.asarray(second(r) + power * first(r) / r)


def _profile(problem: Problem, side: Face) -> _Profile | None:
    """Return a side's f, or None if the lift cannot take it.

    On an axis the lift has to be smooth, and so a function of r^2.
    """

    def f(r: Array) -> Array:
        if side.temperature is not None:
            return problem.shells[0].law.integral(side.temperature(r=r))  # all layers share it
        return side.inflow(problem.origin, r=r) / _conductance(problem, r)

    r = _samples(problem, side)
    values = f(r)
    size = float(np.abs(values).max())
    # What was subtracted to give f has left its rounding in it.
    subtracted = abs(problem.origin)
    if not side.held:
        subtracted *= float((side.h(r=r) / _conductance(problem, r)).max())
    if np.ptp(values) <= _SAME * size:
        return _Profile(Chebyshev(values[:1]), False, float(np.ptp(values)))

    shells = problem.shells
    layered = any(s.contact_resistance or s.k_radial != shells[0].k_radial for s in shells)
    if layered or (problem.solid and problem.geometry.coordinates[1].angular):
        return None
    even = problem.solid
    to_radius: Callable[[Array], Array] = np.asarray  # from the variable of the series
    domain = np.array(problem.ends)
    if even:
        to_radius = np.sqrt
        domain = domain**2
    noise = _NEGLIGIBLE * (size + subtracted)
    for degree in _DEGREES:
        series = _interpolated(lambda x: f(to_radius(x)), degree, domain).trim(noise)
        profile = _Profile(series, even, 0.0)
        misfit = float(np.abs(profile.value(r) - values).max())
        if series.degree() < degree and misfit <= _SAME * (size + subtracted):
            return profile._replace(misfit=misfit)
    return None


def _interpolated(f: Curve, degree: int, domain: Array) -> Chebyshev:
    """Return the series through the Chebyshev points, with less rounding than NumPy's own."""
    angles = np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1)
    values = f(domain.mean() + np.ptp(domain) / 2 * np.cos(angles))
    mean = values.mean()
    coefficients = np.cos(np.outer(np.arange(degree + 1), angles)) @ (values - mean)
    coefficients *= 2 / (degree + 1)
    coefficients[0] = mean
    return Chebyshev(coefficients, domain)


def _unit_shapes(length: float, films: tuple[float, float]) -> list[Polynomial]:
    """Return p(s) for each side."""
    if films == (0, 0):
        return [Polynomial([length, -1]) ** 2 / (2 * length), Polynomial([0, 0, 1]) / (2 * length)]
    conditions = []  # on the two coefficients of a line
    for B, position, normal in zip(films, (0, length), (-1, 1), strict=True):
        if math.isinf(B):
            conditions.append([1, position])
        else:
            conditions.append([B, B * position + normal])
    (a, b), (c, d) = conditions
    return [Polynomial([d, -c]) / (a * d - b * c), Polynomial([-b, a]) / (a * d - b * c)]


class Term(NamedTuple):
    """One side's part of the lift."""

    profile: _Profile
    shape: Polynomial


class Lift:
    """The field that meets the conditions on the sides. `lift` returns one.

    Args:
        terms: One for each side whose f is not zero.
        r: Radii that show the profiles.
        s: The two ends of s.

    Attributes:
        size: About its largest value.
        misfit: How far the profiles' misfits may move the solution, by the maximum principle.
    """

    def __init__(self, terms: list[Term], r: Array, s: Array) -> None:
        self.terms = terms
        self._ends = s
        self.size = 0.0
        self.misfit = 0.0
        for profile, shape in terms:
            height = float(np.abs(shape(s)).max())
            self.size += height * float(np.abs(profile.value(r)).max())
            self.misfit += height * profile.misfit

    def __call__(self, r: Array, s: Array, part: str = "value") -> Array | float:
        """Return its "value", its "d/dr" or its "d/ds", broadcast over ``r`` and ``s``."""
        total: Array | float = 0.0
        for profile, shape in self.terms:
            across = profile.slope(r) if part == "d/dr" else profile.value(r)
            along = shape.deriv()(s) if part == "d/ds" else shape(s)
            total = total + across * along
        return total

    def mean(self, r: Array, derivative: bool) -> Array:
        """Return its mean over the surfaces at the radii ``r``, or that of its derivative in r."""
        mean = np.zeros(r.shape)
        for profile, shape in self.terms:
            start, end = shape.integ()(self._ends)
            across = profile.slope(r) if derivative else profile.value(r)
            mean += across * (end - start) / np.ptp(self._ends)
        return mean

    def heaters(self, equation: RadialEquation) -> Iterator[Heater]:
        """Yield what the lift leaves of a shell's heat equation."""
        for term in self.terms:
            yield from _residuals(term, equation)


def _residuals(term: Term, equation: RadialEquation) -> Iterator[Heater]:
    """Yield the terms of conduction across the layers, of the gain, and of that along them."""
    profile, shape = term

    def strength(s: Array, t: Array | float) -> Array:
        return np.asarray(shape(s) * uniform_strength(s, t))

    def across(r: Array) -> Array:
        return equation.shell.k_radial * profile.laplacian(equation.power, r)

    def gained(r: Array) -> Array:
        return equation.gain * profile.value(r)

    def along(r: Array) -> Array:
        return np.asarray(shape.deriv(2)(0) * equation.conductance_along(r) * profile.value(r))

    straight_in_r = profile.series.degree() == 1 and equation.power == 0
    if profile.series.degree() > 0 and not straight_in_r:
        yield Heater(across, strength, varies_along=True, varies_in_time=False)
    if equation.gain:
        yield Heater(gained, strength, varies_along=True, varies_in_time=False)
    if shape.degree() == 2:
        yield Heater(along, uniform_strength, varies_along=False, varies_in_time=False)


def lift(problem: Problem, length: float, films: tuple[float, float]) -> Lift | None:
    """Return the `Lift` for sides whose data do not vary in time, or None if there is none."""
    terms = []
    for side, shape in zip(sides_of(problem), _unit_shapes(length, films), strict=True):
        if side.insulated:
            continue
        profile = _profile(problem, side)
        if profile is None:
            return None
        if profile.series.coef.any():
            terms.append(Term(profile, shape))
    return Lift(terms, np.linspace(*problem.ends, _DEGREES[-1]), np.array([0, length]))


NO_LIFT = Lift([], np.empty(0), np.empty(0))
