"""Where the panels of the spectral reference lie.

They follow the layers and the breaks in the data, and shrink geometrically towards sudden starts
and singular points. The constants here are empirical. They decide how fast the degrees converge,
and the error estimate measures what they achieve.
"""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from ...problem.arrays import Array, Mask
from ...problem.parts import Shell
from ...problem.smoothness.piecewise import merged, resolve
from ...problem.smoothness.roughness import (
    Singularity,
    angle_curves,
    angle_edges,
    breaks_move,
    radial_curves,
    radial_edges,
    singularities,
)
from ..numerics.elements import graded
from ..stack import Stack

_RADIAL_GRADING = 0.4  # the ratio of neighbouring panels
_ANGULAR_GRADING = 0.35
_SHRINK = 0.3  # the finest panels shrink by powers of this as the degree rises
_LEAST_PANEL = 1e-9  # of the range; edges that are closer are merged

_FRONT_PANEL = 1.5  # the finest panel behind a sudden start, in penetration depths
_RADIAL_FRONT_PANEL = 0.3  # the same in one dimension, where panels are cheap
_WIDEST_CORNER = 0.5  # rad
_LEAST_EXPONENT = 0.7  # a stronger singularity is graded as this one is
_MOST_CORNERS = 12  # a table with more rows than this has only slight kinks
_SINGULAR_CENTRE = 0.02  # of the core's radius, need not meet the tolerance
_PANELS_PER_HALF_TURN = 6
_PANELS_WITH_MOVING_BREAK = 16

# Add panels until polynomials of a middling degree follow the given data.
_follow_in_r = partial(resolve, degree=9, tol=1e-6, most=30)
_follow_in_theta = partial(resolve, degree=10, tol=1e-5, most=12)


class Layout:
    """Chooses the panels for each degree.

    Attributes:
        age: The shortest time since a sudden change that must be resolved, in s.
        singular_points: Where the field is not smooth.
        extra_radii: Further edges, where a solution showed them to be needed.
    """

    def __init__(self, stack: Stack, age: float) -> None:
        self.stack = stack
        self.age = age
        self.singular_points = singularities(stack.problem)
        self.extra_radii: list[float] = []

    def _penetration(self, shell: Shell, k: float) -> float:
        """Return sqrt(alpha age), in m: how far heat spreads with the conductivity ``k``."""
        return math.sqrt(k * shell.law.typical / shell.capacity * self.age)

    def _corner_angle(self, point: Singularity, degree: int) -> float:
        """Return the angle that the smallest panel at a singular point spans."""
        shell = self.stack.shells[int(self.stack.shell_at(point.r))]
        # The thickness, as the length along the layer that conducts alike.
        thickness = (shell.outer - shell.inner) * math.sqrt(shell.k_polar / shell.k_radial)
        smooth_length = min(thickness, self._penetration(shell, shell.k_polar))
        # Its error spreads as (size / degree^2)^(2 exponent); keep that falling with the degree.
        shrink = _SHRINK ** (degree / 3 / max(point.exponent, _LEAST_EXPONENT))
        return float(min(smooth_length / point.r, _WIDEST_CORNER) * shrink)

    def _corner_depth(self, point: Singularity, shell: Shell, degree: int) -> float:
        """Return the depth, in m, that conducts as the `_corner_angle` does."""
        arc = self._corner_angle(point, degree) * point.r
        return arc * math.sqrt(shell.k_radial / shell.k_polar)

    def radii(self, degree: int) -> Array:
        """Return the edges of the panels in r."""
        return np.unique(np.concatenate([self._radii_in(s, degree) for s in self.stack.shells]))

    def _radii_in(self, shell: Shell, degree: int) -> Array:
        problem = self.stack.problem
        a = shell.inner
        b = shell.outer
        breaks = radial_edges(problem, a, b)
        points = [breaks, np.array(self.extra_radii)]
        points += [
            _follow_in_r(f, breaks) for f in radial_curves(problem, shell.inner, shell.outer)
        ]
        for start, stop in pairwise(breaks):
            middle = (start + stop) / 2
            for end in (start, stop):
                finest = self._finest_at(end, shell, degree)
                if finest < (stop - start) / 2:
                    points += [graded(end, middle, finest, _RADIAL_GRADING), np.array([middle])]
        if self.stack.power > 0 and a > 0:  # no panel may more than double the radius
            points.append(np.geomspace(a, b, int(np.log2(b / a)) + 2))
        return merged(np.concatenate(points), a, b, _LEAST_PANEL)

    def _finest_at(self, r: float, shell: Shell, degree: int) -> float:
        """Return the depth of the panel that is wanted at a face, a break or the centre."""
        if r == 0 and self.stack.problem.solid:
            sizes = [shell.outer / 3]
            for point in self.singular_points:
                if point.theta is None:
                    power = degree / (point.exponent + _LEAST_EXPONENT)
                    sizes.append(shell.outer * _SHRINK**power)
            return min(sizes)
        penetration = self._penetration(shell, shell.k_radial)
        if self.stack.basis.varies:
            sizes = [penetration * _FRONT_PANEL]
        else:
            sizes = [penetration * _RADIAL_FRONT_PANEL * _SHRINK ** (degree / 4)]
        sizes += [self._corner_depth(p, shell, degree) for p in self.singular_points if p.r == r]
        return min(sizes)

    def angles(self, degree: int) -> Array:
        """Return the edges of the panels in theta."""
        problem = self.stack.problem
        breaks = angle_edges(problem)
        last = breaks[-1]
        points = [breaks, np.linspace(0, last, round(last / np.pi * _PANELS_PER_HALF_TURN) + 1)]
        if breaks_move(problem):
            points.append(np.linspace(0, last, _PANELS_WITH_MOVING_BREAK + 1))
        points += [_follow_in_theta(f, breaks) for f in angle_curves(problem)]

        ungraded = merged(np.concatenate(points), 0, last, _LEAST_PANEL)
        for theta, finest in self._finest_angles(breaks, degree).items():
            at = int(np.abs(ungraded - theta).argmin())
            for neighbour in ungraded[max(at - 1, 0) : at + 2]:
                if neighbour != ungraded[at]:
                    points.append(graded(ungraded[at], neighbour, finest, _ANGULAR_GRADING))
        return merged(np.concatenate(points), 0, last, _LEAST_PANEL)

    def _finest_angles(self, breaks: Array, degree: int) -> dict[float, float]:
        """Return the angles towards which panels shrink, each with the width of its last panel."""
        stack = self.stack
        corners = [
            (point.theta, self._corner_angle(point, degree))
            for point in self.singular_points
            if point.theta is not None
        ]
        if len(corners) > _MOST_CORNERS:
            corners = []

        # A held side, and a break in the initial field, start a front of their own.
        fronts: list[float] = []
        if stack.held_side:
            fronts = [*breaks[1:-1], stack.held_side.side.position]
        elif "theta" in stack.problem.initial.variables:
            fronts = list(breaks[1:-1])
        width = min(self._penetration(shell, shell.k_polar) / shell.outer for shell in stack.shells)
        corners += [(theta, width) for theta in fronts[-_MOST_CORNERS:]]

        finest: dict[float, float] = {}
        for theta, size in corners:
            finest[theta] = min(size, finest.get(theta, math.inf))
        return finest

    def smooth_panels(self, radii: Array, angles: Array) -> Mask:
        """Mark the panels between these edges, by (r, theta), that are clear of singular points."""
        shells = self.stack.shells
        smooth = np.ones((len(radii) - 1, len(angles) - 1), dtype=bool)
        for point in self.singular_points:
            if point.theta is None:
                smooth[radii[1:] < _SINGULAR_CENTRE * shells[0].outer] = False
                continue
            shell = shells[-1]
            if point.r <= shells[0].inner:
                shell = shells[0]
            near_r = _distance(radii, point.r) < self._corner_depth(point, shell, 0)
            near_theta = _distance(angles, point.theta) < self._corner_angle(point, 0)
            smooth[np.ix_(near_r, near_theta)] = False
        return smooth


def _distance(edges: Array, x: float) -> Array:
    """Return the distance from ``x`` to the nearer end of each panel."""
    return np.minimum(np.abs(edges[:-1] - x), np.abs(edges[1:] - x))
