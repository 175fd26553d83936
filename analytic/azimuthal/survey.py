"""A look at the data before anything is solved.

A solve cannot notice a wave that its space lacks, or a spot that its quadrature steps over. So each
driver is sampled on a fine grid once. That shows which waves it needs, where the rules in r and
theta have to be split, and what a space leaves out of it.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d

from ...problem.arrays import Array
from ...problem.smoothness import roughness
from ...problem.smoothness.piecewise import resolve, scattered, spread, uneven
from .body import Body, Driver
from .rings import Ring
from .space import filter_weights, mercator

# The grid. docs/three-dimensions.md states the narrowest feature that it is sure to find.
_AZIMUTHS = 720
_FEW_AZIMUTHS = 96  # where the data's form shows that they have no more than
_FEW_ORDERS = 8
_POLAR_ANGLES = 240
_RADII = 120
_FEWEST_RADII = 7  # in a shell, where the data vary in the angles as well
_MOST_POINTS = 3_000_000  # of all the drivers, beyond which the polar angles are thinned
_FEWEST_POLAR_ANGLES = 24
_WATCHED = 3000  # places, about 4 degrees apart on a face
_WATCHED_TIMES = 200
_MOST_NEW_TIMES = 4
_MOST_PIECES = 200  # of the data, that add a line each

_SMOOTH = 1e-12  # of a driver's size: waves below this are rounding
_MOST_PROBED_ORDER = 96
_PROBED_SAMPLES = 3  # of the other coordinate, and of t
_MOST_SPOTS = 6  # through which further lines are probed
_SPOT_REACH = 3  # points of the grid, on each side
_QUADRATURE_TOL = 1e-6  # of a polynomial of degree 15; the Gauss rules then do far better
_MOST_SPLITS = 60  # of the quadrature's panels, for one driver
_MOST_BREAKS = 1000  # that the quadrature follows, along one coordinate
_MOST_NARROW_SPLITS = 16
_NARROW_TOL = 1e-3  # enough to find a bump, and too little to chase a kink that is curved


class Look:
    """One driver on the survey's grid.

    Attributes:
        driver: That driver.
        lines: The grid's t, r, theta and azimuth. One on which the driver does not depend, or
            which is constant on its face, has a single value.
        values: By those four axes.
    """

    def __init__(self, body: Body, driver: Driver, most_points: int) -> None:
        self.driver = driver
        self._body = body
        self._shell = body.shells[driver.shell]
        self.lines = self._lines(most_points)
        grid = dict(zip(self.lines, np.ix_(*self.lines.values()), strict=True))
        self.values = driver.values(**grid)

    def _lines(self, most_points: int) -> dict[str, Array]:
        problem = self._body.problem
        driver = self.driver
        inner, outer = self._shell.inner, self._shell.outer
        lines = {
            "t": np.zeros(1),
            "r": np.array([(inner + outer) / 2]),
            "theta": np.ones(1),
            "azimuth": np.ones(1),
        }
        if driver.face:
            lines[problem.geometry.names[driver.face.side.axis]] = np.array([driver.face.radius])
        if "t" in driver.variables:
            lines["t"] = self._telling_times(lines)
        if "azimuth" in driver.variables:
            lines["azimuth"] = math.tau * uneven(
                _FEW_AZIMUTHS if self._has_few_waves else _AZIMUTHS
            )
        if "r" in driver.variables:
            count = _RADII
            if "theta" in driver.variables:  # share the points, so that the cells are about square
                room = most_points // math.prod(len(line) for line in lines.values())
                aspect = (outer - inner) / (problem.theta_max * (inner + 2 * outer) / 3)
                wanted = max(room / _POLAR_ANGLES, math.sqrt(room * aspect))
                count = int(np.clip(wanted, _FEWEST_RADII, _RADII))
            lines["r"] = _in_every_piece(roughness.radial_edges(problem, inner, outer), count)
        if "theta" in driver.variables:
            room = most_points // math.prod(len(line) for line in lines.values())
            count = min(max(room, _FEWEST_POLAR_ANGLES), _POLAR_ANGLES)
            lines["theta"] = _in_every_piece(roughness.angle_edges(problem), count)
        return lines

    @property
    def _has_few_waves(self) -> bool:
        """Whether it is a sum of products of a face's data, which are short Fourier sums."""
        face = self.driver.face
        if face is None or face.radiates or (face.held and not self._shell.law.constant):
            return False
        return sum(data.highest_harmonic("azimuth") for data in face.data) <= _FEW_ORDERS

    def _telling_times(self, fixed: dict[str, Array]) -> Array:
        """Return the usual sample of times, and any at which the driver has a new pattern.

        A brief pulse on a small spot shows neither at a few times nor at a few places. So many
        scattered places are watched at many times, and the patterns seen so far are eliminated.
        """
        problem = self._body.problem
        usual = roughness.sample_times(problem)
        ranges = {
            "r": (self._shell.inner, self._shell.outer),
            "theta": (0, problem.theta_max),
            "azimuth": (0, math.tau),
        }
        if not self.driver.variables.intersection(ranges):
            return usual
        at = {name: fixed[name] for name in ranges}
        for (name, (low, high)), shares in zip(ranges.items(), scattered(_WATCHED, 3), strict=True):
            if name in self.driver.variables:
                at[name] = low + (high - low) * shares
        times = np.append(usual, problem.times[-1] * uneven(_WATCHED_TIMES))
        patterns = self.driver.values(**at, t=times[:, None]).copy()
        noise = _SMOOTH * np.abs(patterns).max()
        found = []
        for step in range(len(usual) + _MOST_NEW_TIMES):
            row = step if step < len(usual) else int(np.abs(patterns).max(axis=1).argmax())
            if eliminate(patterns, row, noise) is not None:
                found.append(times[row])
            elif step >= len(usual):
                break
        return np.union1d(usual, found)

    @cached_property
    def _spectrum(self) -> NDArray[np.complex128]:
        return np.fft.rfft(self.values, norm="forward")

    @cached_property
    def amplitudes(self) -> Array:
        """The largest amplitude of each order, with rounding error set to zero."""
        amplitudes = 2 * np.abs(self._spectrum).max(axis=(0, 1, 2))
        noise = _SMOOTH * np.abs(self.values).max()
        return np.where(amplitudes > noise, amplitudes, 0.0)

    @cached_property
    def highest_order(self) -> int:
        return int(np.flatnonzero(self.amplitudes).max(initial=0))

    @property
    def is_rough(self) -> bool:
        """Whether it has a kink or a jump round the axis, or something as fine."""
        return self.highest_order > _AZIMUTHS // 3

    def response(self, t: float) -> Array:
        """Return about the u that a unit amplitude of each order causes, for high orders.

        The shell is taken as a half space, in which the wave has the length 2 pi r / m.
        """
        body = self._body
        r = np.array([(self._shell.inner + self._shell.outer) / 2])
        orders = np.maximum(np.arange(len(self.amplitudes)), 1)
        spreading = body.conductivity(2, r) * (orders / self._shell.outer) ** 2
        storing = body.capacity(r) / t if t else 0.0
        if self.driver.kind == "held":
            return np.ones(len(orders))
        if self.driver.kind == "start":
            return np.exp(-spreading / storing)
        if self.driver.face is None:
            return np.asarray(1 / (spreading + storing))
        across = body.conductivity(self.driver.face.side.axis, r)
        return np.asarray(1 / (self._least_film + np.sqrt(across * (spreading + storing))))

    @cached_property
    def _least_film(self) -> float:
        face = self.driver.face
        if face is None or "T" in face.h.variables:
            return 0.0
        return float(face.h(**self._body.problem.face_grid(face)).min())

    def _dropped(self, last: int, t: float) -> Array:
        """Return, by order, the response to what a space with waves up to ``last`` filters out."""
        orders = np.arange(len(self.amplitudes))
        return (1 - filter_weights(orders, last)) * self.response(t) * (self.amplitudes > 0)

    def bound_of_dropped(self, last: int, t: float) -> float:
        """Return a bound on the u that such a space misses."""
        return float(self._dropped(last, t) @ self.amplitudes)

    def dropped(self, last: int, t: float) -> Array:
        """Return the size of that u by (theta, azimuth), at the worst radius and time."""
        missing = self._spectrum * self._dropped(last, t)
        values = np.fft.irfft(missing, len(self.lines["azimuth"]), norm="forward")
        return np.asarray(np.abs(values).max(axis=(0, 1)))

    @cached_property
    def _spots(self) -> dict[str, Array]:
        """The t, r and theta of the places at which a driver in two or more of them bends most.

        A small spot lies on few lines of the grid, and lines that are picked evenly miss it.
        """
        names = ("t", "r", "theta")
        if len(self.driver.variables.intersection(names)) < 2:
            return {name: np.empty(0) for name in names}
        bends = np.zeros(self.values.shape[:3])
        for axis in (1, 2, 3):
            if self.values.shape[axis] > 1:
                bend = correlate1d(self.values, [1, -4, 6, -4, 1], axis, mode="nearest")
                along = np.moveaxis(bend, axis, 0)
                along[:2] = 0  # the ends of a line are no bends
                along[-2:] = 0
                bends = np.maximum(bends, np.abs(bend).max(axis=3))

        noise = _SMOOTH * np.abs(self.values).max()
        found: list[tuple[int, int, int]] = []
        while len(found) < _MOST_SPOTS and bends.max() > noise:
            t, r, theta = map(int, np.unravel_index(bends.argmax(), bends.shape))
            found.append((t, r, theta))
            near_r, near_theta = (
                slice(max(i - _SPOT_REACH, 0), i + _SPOT_REACH + 1) for i in (r, theta)
            )
            bends[:, near_r, near_theta] = 0
        indices = np.array(found, dtype=int).reshape(-1, 3).T
        return {name: self.lines[name][own] for name, own in zip(names, indices, strict=True)}

    def splits(self, name: str, edges: Array, azimuth_breaks: Array) -> Array:
        """Return edges along r or theta between which the driver's waves are smooth.

        Where the edge of a shadow touches a ring they are not, although the data show nothing
        special there. Two sums of all the waves stand for them.
        """
        order = min(self.highest_order, _MOST_PROBED_ORDER)
        ring = Ring(order, azimuth_breaks)
        waves = np.arange(2 * order + 1)[:, None]
        probes = ring.analysis @ (np.cos(waves**2 * [1.0, 2.0] + 1) / (1 + waves / 2) ** 2)
        other = "theta" if name == "r" else "r"
        some = [_some(self.lines[key], _PROBED_SAMPLES) for key in (other, "t")]
        picked = {
            key: np.append(regular, self._spots[key])
            for key, regular in zip((other, "t"), np.meshgrid(*some), strict=True)
        }

        def curves(points: Array) -> Array:
            return ring.sample(self.driver.values, {name: points[..., None], **picked}) @ probes

        scan = _POLAR_ANGLES if name == "theta" else _RADII
        if self.is_rough and other in self.driver.variables:
            # That edge is a surface in the body, and lies elsewhere at the points not picked.
            return resolve(curves, edges, tol=_NARROW_TOL, most=_MOST_NARROW_SPLITS, scan=scan)
        return resolve(curves, edges, tol=_QUADRATURE_TOL, most=_MOST_SPLITS, scan=scan)


def eliminate(patterns: Array, row: int, noise: float) -> int | None:
    """Take one row's pattern out of all the rows, in place, and return the column of its peak.

    If that peak is no more than ``noise``, do nothing and return None.
    """
    peak = int(np.abs(patterns[row]).argmax())
    if abs(patterns[row, peak]) <= noise:
        return None
    patterns -= np.outer(patterns[:, peak] / patterns[row, peak], patterns[row])
    return peak


def _some(line: Array, count: int) -> Array:
    return np.asarray(np.unique(line[(len(line) * uneven(count)).astype(int)]))


def _in_every_piece(edges: Array, count: int) -> Array:
    even: Array = edges[0] + (edges[-1] - edges[0]) * uneven(count)
    if len(edges) == 2:
        return even
    middles = spread(edges, np.array([0.5])).ravel()
    return np.union1d(even, middles[:: len(middles) // _MOST_PIECES + 1])


class Survey:
    """The looks at all of a body's data.

    Attributes:
        looks: At each of the body's drivers.
        all_looks: Those, and one at each of its factors.
        r_breaks: The radii at which the data have a kink or a jump at all angles.
        x_breaks: The same in x.
        azimuth_breaks: The same in the azimuth.
    """

    def __init__(self, body: Body) -> None:
        self.body = body
        problem = body.problem
        drivers = [*body.drivers, *body.factors]
        most_points = _MOST_POINTS // max(sum("azimuth" in d.variables for d in drivers), 1)
        self.all_looks = [Look(body, driver, most_points) for driver in drivers]
        self.looks = self.all_looks[: len(body.drivers)]
        self._factors = self.all_looks[len(body.drivers) :]

        r, self._theta_edges, azimuth = (roughness.edges_along(problem, axis) for axis in range(3))
        self.r_breaks = np.setdiff1d(r, problem.radii)
        self.x_breaks = mercator(self._theta_edges[1:-1])
        self.azimuth_breaks = azimuth[1:-1]

    @cached_property
    def is_rough(self) -> bool:
        return any(look.is_rough for look in self.all_looks)

    def weighted_looks(self, span: float) -> list[tuple[Look, float]]:
        """Return each look with a weight. A film or a gain acts on u of the size ``span``."""
        return [(look, 1.0) for look in self.looks] + [(look, span) for look in self._factors]

    @cached_property
    def r_splits(self) -> Array:
        """Where the quadrature in r is split."""
        problem = self.body.problem
        found = [_thinned(self.r_breaks)]
        for look in self.all_looks:
            if "r" in look.driver.variables:
                shell = self.body.shells[look.driver.shell]
                edges = _thinned(roughness.radial_edges(problem, shell.inner, shell.outer))
                found.append(look.splits("r", edges, self.azimuth_breaks))
        for shell in self.body.shells:  # graded layers, and bumps that are narrow in r
            edges = _thinned(roughness.radial_edges(problem, shell.inner, shell.outer))
            for curve in roughness.radial_curves(problem, shell.inner, shell.outer):
                found.append(resolve(curve, edges, tol=_NARROW_TOL, most=_MOST_NARROW_SPLITS))
        return np.unique(np.concatenate(found))

    @cached_property
    def x_splits(self) -> Array:
        """Where the quadrature in x is split."""
        edges = _thinned(self._theta_edges)
        found = [edges]
        for look in self.all_looks:
            if "theta" in look.driver.variables:
                found.append(look.splits("theta", edges, self.azimuth_breaks))
        return mercator(_thinned(np.unique(np.concatenate(found))))


def _thinned(edges: Array) -> Array:
    """Return no more than `_MOST_BREAKS` of the edges, with the last among them."""
    return np.union1d(edges[:: len(edges) // _MOST_BREAKS + 1], edges[-1:])
