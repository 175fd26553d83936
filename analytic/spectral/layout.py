"""Where the panels of the spectral reference lie.

They follow the layers and the breaks in the data, and shrink geometrically towards thin boundary
layers and singular points. The constants here are empirical. They decide how fast the degrees
converge, and the error estimate measures what they achieve.
"""

import math
from collections.abc import Iterable
from functools import partial
from itertools import pairwise

import numpy as np

from ...problem import InputError
from ...problem.arrays import Array, Mask
from ...problem.parts import Shell
from ...problem.smoothness.piecewise import merged, resolve, spread
from ...problem.smoothness.roughness import (
    Singularity,
    breaks_move,
    edges_along,
    just_before,
    layer_breaks_move,
    radial_curves,
    radial_edges,
    singularities,
    transverse_curves,
)
from ..stack import Stack
from ..unbounded import film_corners
from .grid import Grid

_RADIAL_GRADING = 0.4  # the least ratio of neighbouring panels
_TRANSVERSE_GRADING = 0.35
_SHRINK = 0.3  # the finest panels shrink by powers of this as the degree rises
_LEAST_PANEL = 1e-9  # of the range; edges that are closer are merged
_WORTH_A_SPLIT = 0.65  # of a panel: the most that is cut off it
_MOST_NODES = 1_500_000  # bounds memory

# The finest panel in a boundary layer, in penetration depths
_FRONT_PANEL = 1.0
_RADIAL_FRONT_PANEL = 0.2  # in one dimension, where panels are cheap
_TRANSVERSE_FRONT_PANEL = 0.65

# Singular points
_WIDEST_CORNER = 0.5  # rad, or of the length along the layers
_CORNER_PANEL = 0.65  # of the length on which the field is otherwise smooth, at degree 0
_DEGREES_PER_SHRINK = 3.0  # for an exponent of 1
_LEAST_EXPONENT = 0.7  # a stronger singularity is graded as this one is
_THINNEST_FILM = 1e-4  # of the smooth length; a k / h below this is not resolved,
_THINNEST_BUSY_FILM = 1e-7  # or below this in a `FilmCorner`, whose heat rates depend on it
_FILM_TIMES = 5  # of the problem's times, at most, are searched for such corners
_MOST_CORNERS = 12  # a table with more rows than this has only slight kinks
_NEAR = 0.05  # of the smooth length: this near a singular point, the tolerance need not be met
_NEAR_CENTRE = 0.02  # the same, of the core's radius

_PANELS_PER_HALF_TURN = 6
_PANELS_PER_HEIGHT = 3
_PANELS_WITH_MOVING_BREAK = 16

# Add panels until polynomials of a middling degree follow the given data.
_follow_across = partial(resolve, degree=9, tol=1e-6, most=30)
_follow_along = partial(resolve, degree=10, tol=1e-5, most=12)


class Layout:
    """Chooses the panels for each degree. Lengths along the layers are in the unit of s.

    Attributes:
        age: The shortest time since a sudden change that must be resolved, in s; inf if steady.
        singular_points: Where the field is not smooth.
    """

    def __init__(self, stack: Stack, age: float) -> None:
        self.stack = stack
        self.age = age
        problem = stack.problem
        self._problem = problem
        self._sides = [f for f in problem.boundaries if f.side.axis > 0 and not f.insulated]
        self.singular_points = singularities(problem)
        self._centres = [point for point in self.singular_points if point.along is None]
        self._corners = [point for point in self.singular_points if point.along is not None]
        times = [t for t in problem.times if t > 0][::-1] or [0.0]
        self._busy_corners = {
            (corner.r, corner.side.side.position)
            for t in times[:: len(times) // _FILM_TIMES + 1]
            for corner in film_corners(problem, just_before(t))
        }
        self._reactions = {shell: self._reaction(shell) for shell in stack.shells}
        self._radial_edges = [self._following_data_in(shell) for shell in stack.shells]
        self._transverse_edges = np.array([0.0, 1.0])
        if not problem.radial:
            self._transverse_edges = self._following_data_along()
        self._extra_edges: tuple[list[float], list[float]] = ([], [])

    def grid(self, degree: int) -> Grid:
        """Return the grid of this degree."""
        radii = np.unique(np.concatenate([*self._radii(degree)]))
        along = self._transverse_edges
        nodes = degree * (len(radii) - 1)
        if not self._problem.radial:
            along = self._positions(degree)
            nodes *= degree * (len(along) - 1)
        if nodes > _MOST_NODES:
            raise TooLargeError(
                f"the spectral reference would need {nodes:,} nodes, and is limited to "
                f"{_MOST_NODES:,}; merge thin layers, or give smoother data"
            )
        return Grid(self.stack, radii, along, degree)

    def split(self, axis: int, edges: Array, marked: Mask) -> None:
        """Cut the ``marked`` panels between these edges in three, in all later grids."""
        self._extra_edges[axis].extend(spread(edges, np.array([1 / 3, 2 / 3]))[marked].ravel())

    # The lengths on which the field varies

    def _reaction(self, shell: Shell) -> float:
        """Return the size of the generation's slope in T, in W/(m3 K), at some points."""
        if "T" not in shell.source.variables:
            return 0.0
        geometry = self.stack.geometry
        shares = np.array([0.07, 0.41, 0.93])
        at = {
            c.name: c.low + (c.high - c.low) * shares
            for c in geometry.within(shell.inner, shell.outer)
        }
        t = max(self._problem.times, default=0.0) * shares
        return float(np.abs(shell.source.slope(self._problem.origin, **at, t=t)).max())

    def penetration(self, shell: Shell) -> float:
        """Return how far heat spreads across a shell, in m: sqrt(alpha age), or less in a sink."""
        material = shell.material
        uptake = shell.capacity * material.c_factor.typical / self.age + self._reactions[shell]
        if uptake == 0:
            return math.inf
        return math.sqrt(shell.k_radial * material.k_factor.typical / uptake)

    def _slant(self, shell: Shell, r: float) -> float:
        """Return the step in s that conducts as one metre across the shell does, at ``r``."""
        arc = float(self.stack.geometry.scale_factors((np.asarray(r), np.zeros(())))[1])
        return math.sqrt(shell.k_transverse / shell.k_radial) / arc

    def _widest(self) -> float:
        """Return the longest step in s over which the field counts as smooth."""
        along = self.stack.geometry.coordinates[1]
        if along.angular:
            return _WIDEST_CORNER * min(1.0, along.high - along.low)
        return _WIDEST_CORNER * (along.high - along.low)

    def _smooth_length(self, r: float) -> float:
        """Return the step in s over which the field at ``r`` is smooth, but for singular points."""
        lengths = [
            min(shell.outer - shell.inner, self.penetration(shell)) * self._slant(shell, r)
            for shell in self.stack.shells
            if shell.inner <= r <= shell.outer
        ]
        return min(self._widest(), *lengths)

    def _film_length(self, point: Singularity) -> float:
        """Return the least k / h at a point on a side, as a step in s. Beyond it, a film holds."""
        if not any(side.side.position == point.along for side in self._sides):
            return math.inf
        geometry = self.stack.geometry
        shell = self.stack.shells[int(self.stack.shell_at(point.r))]
        place = (point.r, point.along)
        at = dict(zip(geometry.names, np.array(place), strict=True))
        k = shell.material.k_factor.typical * shell.k_radial
        lengths = [math.inf]
        for face in self._problem.boundaries:
            if face.held or place[face.side.axis] != face.side.position:
                continue
            t = np.linspace(0, max(self._problem.times, default=0.0), 5)
            if (h := float(face.h.unchecked(T=self._problem.origin, **at, t=t).max())) > 0:
                if face.side.axis == 1:
                    h *= math.sqrt(shell.k_radial / shell.k_transverse)
                lengths.append(k / h * self._slant(shell, point.r))
        return min(lengths)

    def _thinnest_film(self, point: Singularity) -> float:
        """Return the least k / h that is resolved at a point, as a step in s."""
        if (point.r, point.along) in self._busy_corners:
            return _THINNEST_BUSY_FILM * self._smooth_length(point.r)
        return _THINNEST_FILM * self._smooth_length(point.r)

    def film_is_too_thin(self, point: Singularity) -> bool:
        """Tell whether a film acts on the grids as a held face, so that T jumps at this point."""
        if point.along is None:
            return False
        return self._film_length(point) < self._thinnest_film(point)

    def _corner_width(self, point: Singularity, degree: int) -> float:
        """Return the step in s that the smallest panel at a singular point spans."""
        smooth = self._smooth_length(point.r)
        length = min(smooth, max(self._film_length(point), self._thinnest_film(point)))
        # Its error spreads as (size / degree^2)^(2 exponent); keep that falling with the degree.
        power = degree / _DEGREES_PER_SHRINK / max(point.exponent, _LEAST_EXPONENT)
        return float(_CORNER_PANEL * length * _SHRINK**power)

    # Across the layers

    def _following_data_in(self, shell: Shell) -> tuple[Array, Array]:
        """Return the breaks of the data in a shell, and all the edges that suit every degree."""
        a = shell.inner
        b = shell.outer
        breaks = radial_edges(self._problem, a, b)
        edges = [breaks, *(_follow_across(f, breaks) for f in radial_curves(self._problem, a, b))]
        if self.stack.power > 0 and a > 0:  # no panel may more than double the radius
            edges.append(np.geomspace(a, b, int(np.log2(b / a)) + 2))
        if layer_breaks_move(self._problem) or (self._sides and breaks_move(self._problem)):
            share = (b - a) / np.ptp(self._problem.radii)
            edges.append(np.linspace(a, b, math.ceil(share * _PANELS_WITH_MOVING_BREAK) + 1))
        return breaks, np.concatenate(edges)

    def _radii(self, degree: int) -> Iterable[Array]:
        """Yield the edges of the panels in each shell."""
        for shell, (breaks, edges) in zip(self.stack.shells, self._radial_edges, strict=True):
            points = [edges, np.array(self._extra_edges[0])]
            for start, stop in pairwise(breaks):
                middle = (start + stop) / 2
                for end in (start, stop):
                    finest = self._finest_at(end, shell, degree, len(breaks) - 2 > _MOST_CORNERS)
                    if finest < _WORTH_A_SPLIT * (stop - start):
                        points.append(
                            np.append(_towards(end, middle, finest, _RADIAL_GRADING), middle)
                        )
            yield merged(np.concatenate(points), shell.inner, shell.outer, _LEAST_PANEL)

    def _finest_at(self, r: float, shell: Shell, degree: int, many_breaks: bool) -> float:
        """Return the depth of the panel that is wanted at a face, a break or the centre."""
        if r == 0 and self._problem.solid:
            return self._finest_at_centre(shell, degree)
        penetration = self.penetration(shell)
        if self._problem.radial:
            return float(penetration * _RADIAL_FRONT_PANEL * _SHRINK ** (degree / 4))
        slant = self._slant(shell, r)
        sizes = [penetration * _FRONT_PANEL, 2 * self._widest() / slant]
        if not many_breaks or r in (shell.inner, shell.outer):
            sizes += [self._corner_width(p, degree) / slant for p in self._corners if p.r == r]
        return min(sizes)

    def _finest_at_centre(self, core: Shell, degree: int) -> float:
        sizes = [core.outer / 4]
        for point in self._centres:
            power = degree / (point.exponent + _LEAST_EXPONENT)
            sizes.append(_CORNER_PANEL * core.outer * _SHRINK**power)
        for point in self._corners:
            if point.r == 0:  # where the axis of a finite cylinder meets an end
                sizes.append(self._corner_width(point, degree) / self._slant(core, 0.0))
        return float(max(min(sizes), 3 * _LEAST_PANEL * core.outer))

    # Along the layers

    def _following_data_along(self) -> Array:
        """Return the edges in s that suit every degree."""
        problem = self._problem
        along = self.stack.geometry.coordinates[1]
        breaks = edges_along(problem, 1)
        count = _PANELS_PER_HEIGHT
        if along.angular:
            count = max(round(along.high / np.pi * _PANELS_PER_HALF_TURN), 2)
        points = [breaks, np.linspace(along.low, along.high, count + 1)]
        if breaks_move(problem) or layer_breaks_move(problem):
            points.append(np.linspace(along.low, along.high, _PANELS_WITH_MOVING_BREAK + 1))
        points += [_follow_along(f, breaks) for f in transverse_curves(problem, along.name)]
        return merged(np.concatenate(points), along.low, along.high, _LEAST_PANEL)

    def _positions(self, degree: int) -> Array:
        """Return the edges of the panels in s."""
        ungraded = self._transverse_edges
        points = [ungraded, np.array(self._extra_edges[1])]
        for s, finest in self._finest_along(degree).items():
            at = int(np.abs(ungraded - s).argmin())
            for beyond in (ungraded[at + 1 :], ungraded[:at][::-1]):
                # A neighbouring edge that happens to lie close by does not end the grading.
                reach = np.abs(beyond - ungraded[at])
                wide_enough = beyond[reach >= min(self._widest() / 4, reach.max(initial=0))]
                if len(wide_enough):
                    points.append(
                        _towards(ungraded[at], wide_enough[0], finest, _TRANSVERSE_GRADING)
                    )
        return merged(np.concatenate(points), ungraded[0], ungraded[-1], _LEAST_PANEL)

    def _finest_along(self, degree: int) -> dict[float, float]:
        """Return the places towards which panels shrink, each with the width of its last panel."""
        problem = self._problem
        along = self.stack.geometry.coordinates[1]
        ends = (along.low, along.high)
        corners = [
            (point.along or 0.0, self._corner_width(point, degree)) for point in self._corners
        ]
        if len({s for s, _ in corners}) > _MOST_CORNERS:
            corners = [(s, width) for s, width in corners if s in ends]

        # A side, and a break of what is given within the body, start a front of their own.
        within = [data for shell in self.stack.shells for data in shell.data]
        if problem.transient:
            within.append(problem.initial)
        fronts = [side.side.position for side in self._sides]
        varies_within = any(along.name in data.variables for data in within)
        if fronts or varies_within:
            fronts += list(edges_along(problem, 1)[1:-1][-_MOST_CORNERS:])
        if varies_within:
            fronts += [face.side.position for face in problem.boundaries if face.side.axis == 1]
            if along.periodic:
                fronts.append(along.low)
        width = min(
            min(_TRANSVERSE_FRONT_PANEL * self.penetration(shell), np.ptp(problem.radii))
            * self._slant(shell, shell.outer)
            for shell in self.stack.shells
        )
        corners += [(s, width) for s in fronts]
        if along.periodic:
            corners += [(along.high, width) for s, width in corners if s == along.low]

        finest: dict[float, float] = {}
        for s, size in corners:
            finest[s] = min(size, finest.get(s, math.inf))
        return finest

    # The surroundings of the singular points

    def smooth_panels(self, grid: Grid) -> Mask:
        """Mark the panels, by (r, s), that are clear of singular points."""
        near = self._touching(grid, self._corners, _NEAR)
        if self._centres:
            near[grid.radial.edges[:-1] < _NEAR_CENTRE * self.stack.shells[0].outer] = True
        return ~near

    def jump_panels(self, grid: Grid) -> Mask:
        """Mark the panels that touch a point where T jumps, or is steeper than any polynomial."""
        steep = [
            point for point in self._corners if point.exponent < 1 or self.film_is_too_thin(point)
        ]
        marked = self._touching(grid, steep, 0.0)
        if any(point.exponent < 1 for point in self._centres):
            marked[0] = True
        return marked

    def _touching(self, grid: Grid, points: list[Singularity], reach: float) -> Mask:
        """Mark the panels that come within ``reach`` smooth lengths of any of these corners."""
        radii = grid.radial.edges
        edges = grid.transverse.edges
        marked = np.zeros((len(radii) - 1, len(edges) - 1), dtype=bool)
        shells = [self.stack.shells[i] for i in self.stack.shell_at(grid.radial.nodes[:, 1])]
        for point in points:
            width = reach * self._smooth_length(point.r)
            depths = np.array([width / self._slant(shell, point.r) for shell in shells])
            near_r = _distance(radii, point.r) <= depths + _LEAST_PANEL * np.ptp(radii)
            distance = _distance(edges, point.along or 0.0)
            if self.stack.geometry.coordinates[1].periodic:
                distance = np.minimum(distance, _distance(edges, (point.along or 0.0) + edges[-1]))
            marked[np.ix_(near_r, distance <= width + _LEAST_PANEL * edges[-1])] = True
        return marked

    @property
    def centre_exponent(self) -> float:
        """That of the field at the centre of a sphere or on the axis of a long cylinder."""
        return min((point.exponent for point in self._centres), default=math.inf)


class TooLargeError(InputError):
    """A grid would not fit into memory."""


def _towards(start: float, stop: float, finest: float, ratio: float) -> Array:
    """Return edges that close in on ``start`` geometrically, the last at ``finest`` from it.

    That distance is met exactly, so that the finest panel shrinks with every rise in the degree.
    """
    share = finest / abs(stop - start)
    if share > _WORTH_A_SPLIT:
        return np.empty(0)
    count = math.ceil(math.log(share) / math.log(ratio))
    return start + (stop - start) * share ** (np.arange(1, count + 1) / count)


def _distance(edges: Array, x: float) -> Array:
    """Return the distance from ``x`` to the nearer end of each panel."""
    return np.minimum(np.abs(edges[:-1] - x), np.abs(edges[1:] - x))
