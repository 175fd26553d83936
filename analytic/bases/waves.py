"""The bases of plates and cylinders: Y_m = cos(mu_m s - delta_m), with the eigenvalue mu_m^2.

s runs from 0 to the ``length``. It is y or z in m, or the azimuth in radians. The order of a mode
is the number of its zeros between two sides, or of its whole waves round a full turn.
"""

import math
from abc import abstractmethod

import numpy as np

from ...problem.arrays import Array, Indices, Mask
from ...problem.smoothness.piecewise import Curve, quadrature, resolve
from ..numerics.fourier import Transform
from ..numerics.legendre import DEGREES_PER_PANEL
from .transverse import DATA_ORDERS, GRADIENT_ORDERS, PANEL_PHASE, Basis, ModeBounds

# Newton's method at least doubles a root that is far below its limit, so these reach any double.
_MOST_ITERATIONS = 600
_ROOT_TOL = 1e-12  # relative, of the last step; the error is then its square


class Waves(Basis):
    """What sines and cosines share."""

    varies = True
    length: float

    @abstractmethod
    def wavenumbers_at(self, orders: Indices | Array) -> Array:
        """Return mu. An order may lie between those of the modes."""

    @abstractmethod
    def waves(self, modes: Indices) -> tuple[Array, Array]:
        """Return mu and delta of each mode."""

    @abstractmethod
    def mean_squares(self, modes: Indices) -> Array:
        """Return the mean of each mode's square."""

    def eigenvalues_at(self, orders: Indices | Array) -> Array:
        return self.wavenumbers_at(orders) ** 2

    def eigenvalues(self, modes: Indices) -> Array:
        return self.waves(modes)[0] ** 2

    def size_beyond(self, eigenvalue: float) -> float:
        return math.sqrt(eigenvalue) / self.phase_per_order

    def evaluate(self, modes: Indices, s: Array, derivative: bool = False) -> Array:
        mu, delta = self.waves(modes)
        phase = np.outer(mu, s)
        phase -= delta[:, None]
        if derivative:
            return np.asarray(-mu[:, None] * np.sin(phase))
        return np.asarray(np.cos(phase, out=phase))

    def unit(self, modes: Indices) -> Array:
        return self.means(modes) / self.mean_squares(modes)

    def project(self, f: Curve, edges: Array) -> "_Projection":
        return _Projection(self, f, edges)

    def projection_rule(self, modes: Indices, edges: Array, points: int) -> tuple[Array, Array]:
        """c_m = mean(f Y_m) / mean(Y_m^2)."""
        phase = (self.orders(modes)[-1] + DATA_ORDERS) * self.phase_per_order * self.length
        even = np.linspace(0, self.length, math.ceil(phase / PANEL_PHASE) + 1)
        s, steps = quadrature(np.union1d(edges, even), points)
        norms = self.length * self.mean_squares(modes)
        return s, self.evaluate(modes, s).T * steps[:, None] / norms

    def bounds(self, modes: Indices) -> ModeBounds:
        one = np.ones(len(modes))
        gradient = 1 + self.orders(modes) / GRADIENT_ORDERS
        return ModeBounds(one, one, self.mean_squares(modes), gradient)


class Fourier(Waves):
    """1, cos s, sin s, cos 2s, sin 2s ... all round a cylinder."""

    steady_name = "Fourier series"
    transient_name = "Fourier-Bessel series"
    length = 2 * math.pi

    def modes(self, size: int) -> Indices:
        return np.arange(2 * size - 1)

    def orders(self, modes: Indices) -> Indices:
        return (modes + 1) // 2

    def wavenumbers_at(self, orders: Indices | Array) -> Array:
        return np.asarray(orders, dtype=float)

    def waves(self, modes: Indices) -> tuple[Array, Array]:
        is_sine = (modes > 0) & (modes % 2 == 0)
        return self.wavenumbers_at(self.orders(modes)), np.where(is_sine, np.pi / 2, 0.0)

    def means(self, modes: Indices) -> Array:
        return np.where(modes == 0, 1.0, 0.0)

    def mean_squares(self, modes: Indices) -> Array:
        return np.where(modes == 0, 1.0, 0.5)


class BetweenSides(Waves):
    """The modes between two sides, on each of which dY/dn + B Y = 0 (a Robin condition).

    B is h / k for a film, 0 for an insulated side, and infinite for a held one. A side shifts the
    wave by the angle arctan(B / mu), so that mode m has

        mu length = m pi + (the sum of the two shifts).

    The left side rises with mu and the right one falls. Each m therefore has exactly one root.

    Args:
        length: The distance between the sides, in m or radians.
        films: B on the side at 0 and on the other one, per unit of s.
    """

    def __init__(self, length: float, films: tuple[float, float]) -> None:
        self.length = length
        self.films = films
        self.phase_per_order = math.pi / length
        self._known = np.empty(0)  # mu of the first modes

        kind = "sine"
        if films == (0, 0):
            kind = "cosine"
        elif any(0 < film < math.inf for film in films):
            kind = "Robin sine-cosine"
        self.steady_name = f"{kind} series"
        self.transient_name = f"{kind} and radial eigenfunction series"

    def modes(self, size: int) -> Indices:
        return np.arange(size)

    def wavenumbers_at(self, orders: Indices | Array) -> Array:
        """The equation is concave in mu, so Newton's method rises to the root from below."""
        phase = (orders + self.films.count(math.inf) / 2) * np.pi
        mu = np.asarray(phase / self.length)
        films = np.array([film for film in self.films if 0 < film < math.inf])[:, None]
        rising = np.arange(len(mu))
        for _ in range(_MOST_ITERATIONS):
            if not (len(rising) and len(films)):
                break
            own = mu[rising]
            short = phase[rising] + np.arctan2(films, own).sum(axis=0) - own * self.length
            step = short / (self.length + (1 / (films + own**2 / films)).sum(axis=0))
            mu[rising] += step
            rising = rising[step > _ROOT_TOL * own]
        return mu

    def waves(self, modes: Indices) -> tuple[Array, Array]:
        count = int(modes.max(initial=0)) + 1
        if count > len(self._known):
            self._known = self.wavenumbers_at(np.arange(count))
        mu = self._known[modes]
        return mu, np.arctan2(self.films[0], mu)

    def _shifts(self, modes: Indices) -> tuple[Mask, Array, Array]:
        """Return where mu is 0, mu times the length elsewhere, and the shifts by (side, mode)."""
        mu, _ = self.waves(modes)
        uniform = mu == 0
        shifts = np.array([np.arctan2(film, mu) for film in self.films])
        return uniform, np.where(uniform, 1, mu * self.length), shifts

    def means(self, modes: Indices) -> Array:
        uniform, phase, shifts = self._shifts(modes)
        signs = np.where(modes % 2 == 0, 1.0, -1.0)
        return np.where(uniform, 1.0, (np.sin(shifts[0]) + signs * np.sin(shifts[1])) / phase)

    def mean_squares(self, modes: Indices) -> Array:
        uniform, phase, shifts = self._shifts(modes)
        return np.where(uniform, 1.0, 0.5 + np.sin(2 * shifts).sum(axis=0) / (4 * phase))


class _Projection:
    """The `Projection` of a function on waves, from its Fourier transform."""

    def __init__(self, basis: Waves, f: Curve, edges: Array) -> None:
        self._basis = basis
        self.edges = resolve(f, edges)
        self._transform = Transform(f, self.edges)

    @property
    def least_size(self) -> float:
        return float(DEGREES_PER_PANEL / (np.diff(self.edges).min() * self._basis.phase_per_order))

    def coefficients(self, modes: Indices) -> Array:
        mu, delta = self._basis.waves(modes)
        distinct, places = np.unique(mu, return_inverse=True)
        integrals = (self._transform(distinct)[places] * np.exp(-1j * delta)).real
        return np.asarray(integrals / (self._basis.length * self._basis.mean_squares(modes)))
