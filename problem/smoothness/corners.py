"""The points and lines at which the field of a body is singular, and how strongly.

The coordinates are orthogonal and the conductivity is diagonal in them, so faces and interfaces
meet at right angles, whatever the orthotropy. The free modes of such a corner are whole powers of
the distance s from it. The field is then smooth as far as the conditions on both sides agree, and
`compatibility` finds the first order at which they do not. Only a sector's apex, an orthotropic
centre or axis, and a crossing of two jumps in k have other exponents.

With three coordinates, each such point is a line along the third, and is looked for at a few places
on that. `axis` adds what happens on the axis of such a body.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np

from ..arrays import Array
from ..model import Problem
from ..parts import Face
from .axis import on_the_axis, polar_exponent
from .compatibility import first_disagreement
from .piecewise import Curve, smoothness, spread, uneven
from .probe import BESIDE, Point, Probe, moved, unbalanced
from .singularity import Singularity

# What is left in a corner of a distant bump does not count below 1e-9 of that bump, which is the
# rounding of this multiple of it.
_TAIL = 7e4
# A line is looked at in so many of the pieces between breaks, at these shares of each.
_MOST_PIECES = 4
_IN_PIECE = np.array([0.2389, 0.5772])


def _plain(face: Face) -> bool:
    """Tell whether the field can be mirrored in a flat face: it is insulated, or held uniformly."""
    return face.insulated or (face.held and not face.variables)


class Corners:
    """Finds the singular points of a problem.

    Args:
        problem: It has two or three coordinates, and varies along the layers.
        edges: Along each coordinate: its ends, the interfaces, and the fixed breaks of the data.
        times: Some that show every phase of the data, in s.
        mode: With three coordinates, the lowest Fourier mode round the axis, from 1 up, that the
            field has. Otherwise 0.
    """

    def __init__(self, problem: Problem, edges: Sequence[Array], times: Array, mode: int) -> None:
        self._mode = mode
        self._problem = problem
        self._geometry = problem.geometry
        self._edges = [own.tolist() for own in edges]
        self._probe = Probe(problem, self._edges)
        self._times = times.tolist()
        self._sides = [face for face in problem.boundaries if face.side.axis > 0]
        self._closed = problem.solid and self._geometry.coordinates[1].angular

    def singularities(self) -> list[Singularity]:
        """Return them all. One point may be listed for several reasons."""
        found = [*self._on_faces(), *self._heated_corners(), *self._crossings()]
        found = [point for point in found if not self._known_smooth(point)]
        if self._mode:
            found += on_the_axis(self._problem, self._mode)
        if self._closed:
            found.append(self._at_centre(self._centre()))
        return [point for point in found if math.isfinite(point.exponent)]

    def _at_centre(self, exponent: float) -> Singularity:
        """Return a singularity at r = 0: a point in a sphere, and a line along a cylinder."""
        if self._problem.spherical:
            return Singularity(0.0, None, exponent, dimension=3)
        return Singularity(0.0, None, exponent, dimension=2)

    def _known_smooth(self, point: Singularity) -> bool:
        """Tell whether the problem's closed form shows that a suspected point is harmless."""
        fields = self._problem.closed_forms
        if not fields or point.along is None or point.dimension == 3:
            return False  # a field that is smooth in polar coordinates need not be so in space
        places = self._along_line((point.r, point.along, point.azimuth or 0.0), point.line)
        cases = product(set(fields), places, self._times)
        return all(own.smooth_at(**self._probe.at(place), t=t) for own, place, t in cases)

    def _along_line(self, point: Point, line: int | None) -> list[Point]:
        """Return a few points on the line through ``point`` along a coordinate, if there is one."""
        point = point[: self._geometry.dimension]
        if line is None:
            return [point]
        pieces = spread(np.array(self._edges[line]), _IN_PIECE)
        positions = pieces[:: math.ceil(len(pieces) / _MOST_PIECES)].ravel()
        return [moved(point, line, position) for position in positions.tolist()]

    def _third(self, first: int, second: int) -> int | None:
        """Return the coordinate that is neither of these, if the body has three."""
        return next((own for own in range(len(self._edges)) if own not in (first, second)), None)

    # Along the faces

    def _on_faces(self) -> Iterator[Singularity]:
        """Yield the singularities on every face, along each coordinate that runs in it."""
        for face, axis in product(self._problem.boundaries, range(len(self._edges))):
            if axis != face.side.axis:
                yield from self._on_face(face, axis)

    def _on_face(self, face: Face, axis: int) -> Iterator[Singularity]:
        """Yield what is met on a face by moving along the coordinate ``axis``."""
        edges = self._edges[axis]
        periodic = self._geometry.coordinates[axis].periodic
        line = self._third(face.side.axis, axis)
        positions = edges
        if periodic:  # the last edge is the first again
            positions = edges[:-1]
        for position in positions:
            at_end = position in (edges[0], edges[-1]) and not periodic
            other = self._face_at(axis, position)
            if at_end and axis == 0 and (other or self._closed):
                continue  # a corner is met from its face of constant r, and a centre later
            points = self._along_line(moved((face.side.position,) * 3, axis, position), line)
            exponents = []
            for point in points:
                if not at_end:
                    exponents.append(self._break(face, axis, point))
                    exponents.append(self._junction(face, axis, point))
                elif other is None or _plain(other):
                    exponents.append(self._break(face, axis, point, other))
                else:
                    exponents.append(self._corner(face, other, point))
            if at_end and other is None:  # on the axis
                yield Singularity(points[0][0], points[0][1], min(exponents), 3)
            else:
                yield Singularity.on_line(points[0], line, min(exponents))

    def _face_at(self, axis: int, position: float) -> Face | None:
        """Return the face on which the coordinate ``axis`` has that value, if there is one."""
        faces = self._problem.boundaries
        return next((f for f in faces if (f.side.axis, f.side.position) == (axis, position)), None)

    def _break(
        self,
        face: Face,
        axis: int,
        point: Point,
        mirror: Face | None = None,
        parity: int | None = None,
    ) -> float:
        """Return the exponent that a face's own data cause: a held T's, or 1 more than a flux's.

        The data are followed along the coordinate ``axis``. They are continued past the face's ends
        as the field is: round a full turn, straight through the axis of a sphere, oddly at a
        ``mirror`` that is held, and else evenly; or with the ``parity`` given.
        """
        c = self._geometry.coordinates[axis]
        levels = self._probe.levels(face)
        if face.held:  # its data do not depend on T
            levels = levels[:1]
        if mirror is not None and mirror.temperature is not None:
            levels = [float(mirror.temperature())]
            parity = -1
        elif not face.variables & {c.name, "azimuth"}:
            return math.inf
        at = self._probe.at(point)
        through_axis = len(at) == 3 and mirror is None and parity is None
        length = c.feature_size

        def continued(T: float, t: float) -> Curve:
            def drive(q: Array) -> Array:
                if c.periodic:
                    return face.drive(T, **at | {c.name: q % c.high}, t=t)
                beyond = (q < c.low) | (q > c.high)
                reflected = np.where(q > c.high, 2 * c.high - q, c.low + np.abs(q - c.low))
                there = at | {c.name: reflected}
                if through_axis:
                    opposite = (at["azimuth"] + math.pi) % math.tau
                    there["azimuth"] = np.where(beyond, opposite, at["azimuth"])
                values = face.drive(T, **there, t=t)
                if parity != -1:
                    return values
                if mirror is None:  # odd about its own value
                    values = values - face.drive(T, **at, t=t)
                return np.where(beyond, -values, values)

            return drive

        exponent = math.inf
        for T, t in product(levels, self._times):
            subtracted = abs(T)
            if not face.held:
                subtracted *= abs(float(face.conductance(T, **self._probe.at(point), t=t)))
            drive = continued(T, t)
            if mirror is not None and not self._problem.spherical:
                subtracted += _TAIL * float(np.abs(drive(c.low + length * uneven(64))).max())
            exponent = min(exponent, smoothness(drive, point[axis], length, subtracted))
        if face.held:
            return exponent
        return exponent + 1

    def _junction(self, face: Face, axis: int, point: Point) -> float:
        """Return the exponent where an interface or a jump in k, across ``axis``, meets a face."""
        before, after = (self._probe.beside(point, axis, direction) for direction in (-1, +1))
        first_shell = self._probe.shell(before)
        contact = first_shell is not self._probe.shell(after) and first_shell.contact_resistance > 0
        unlike = any(
            unbalanced(self._probe.k(own, before, T), -self._probe.k(own, after, T))
            for own, T in product(range(len(point)), self._probe.levels(face))
        )
        if _plain(face) or not (unlike or contact):
            return math.inf
        for t, level in product(self._times, self._probe.levels(face)):
            if face.held:  # the flux along the face has to pass the interface
                held = partial(self._probe.held, face, t)
                terms = [
                    sign
                    * self._probe.k(axis, own, held(own))
                    * self._probe.slope(held, own, axis, sign)
                    for own, sign in ((before, -1), (after, +1))
                ]
                if contact and unbalanced(terms[0]):  # and would need a jump in T to do so
                    return 1.0
            else:  # T is continuous along the interface, and so is its slope there
                terms = [
                    sign * self._probe.normal_slope(face, t, level, own)
                    for own, sign in ((before, -1), (after, +1))
                ]
            if unbalanced(*terms):
                if contact and not face.held:
                    return 2.0
                return 1.0
        if face.variables or face.held:
            return 2.0
        return math.inf

    # Where two faces meet

    def _corner(self, face: Face, side: Face, point: Point) -> float:
        """Return the exponent where a face of constant r meets a side that is not `_plain`."""
        # A power that is not whole, as in sqrt(y), shows whichever way the data are continued.
        powers = [
            self._break(own, other.side.axis, point, None, parity)
            for own, other in ((face, side), (side, face))
            for parity in (1, -1)
        ]
        exponent = min((power for power in powers if power % 1 > 0), default=math.inf)
        inside = self._probe.beside(self._probe.beside(point, 0, -face.normal), 1, -side.normal)
        for t in self._times:
            exponent = min(exponent, first_disagreement(self._probe, face, side, inside, t))
        return exponent

    # Within the body

    def _heated_corners(self) -> Iterator[Singularity]:
        """A source in a corner with a held side gives s^2 log s."""
        heated = [shell for shell in self._problem.shells if shell.generates]
        held_sides = [side for side in self._sides if side.held and _plain(side)]
        for side, shell in product(held_sides, heated):
            for r in (shell.inner, shell.outer):
                if r == 0 and self._closed:
                    yield self._at_centre(2)
                elif r > 0 or not self._problem.solid:
                    yield Singularity(r, side.side.position, 2, 2, line=self._third(0, 1))

    def _crossings(self) -> Iterator[Singularity]:
        """Where four quadrants differ in k, as on a chequerboard.

        Passing T and the flux round the point gives tan^2(a pi / 2) = (S + 4) / (P - 2) for the
        exponent a. S sums k_i / k_j over all i and j that differ, and P is k_1 k_3 / (k_2 k_4) plus
        its inverse. With orthotropy, k is the geometric mean, and the result an estimate.
        """
        T = self._problem.origin
        for axis, along in enumerate(self._geometry.transverse, 1):
            if not any(along.name in s.material.k_factor.variables for s in self._problem.shells):
                continue
            line = self._third(0, axis)
            positions = self._edges[axis][1:-1]
            if along.periodic:  # the seam lies within the body too
                positions = self._edges[axis][:-1]
            for r, position in product(self._edges[0][1:-1], positions):
                for point in self._along_line((r, position, position), line):
                    quadrants = [
                        self._probe.beside(self._probe.beside(point, 0, first), axis, second)
                        for first, second in ((1, 1), (-1, 1), (-1, -1), (1, -1))
                    ]
                    k = np.sqrt(
                        [
                            self._probe.k(0, own, T) * self._probe.k(axis, own, T)
                            for own in quadrants
                        ]
                    )
                    ratio = k[0] * k[2] / (k[1] * k[3])
                    if unbalanced(ratio, -1):
                        tangent = math.sqrt(np.sum(k[:, None] / k) * ratio) / abs(ratio - 1)
                        yield Singularity.on_line(point, line, 2 / math.pi * math.atan(tangent))

    # At r = 0 of a solid body

    def _centre(self) -> float:
        """Return the exponent at the centre of a sphere, or on the axis of a long cylinder."""
        conductivities = self._problem.shells[0].material.conductivities
        isotropic = all(math.isclose(conductivities[0], k) for k in conductivities)
        driven = [side for side in self._sides if not _plain(side)]
        if self._problem.spherical:
            exponent = self._centre_of_sphere(driven, isotropic)
        elif self._sides:
            exponent = self._apex_of_sector(driven, isotropic)
        elif isotropic:
            exponent = math.inf
        else:  # that of the first Fourier mode
            exponent = math.sqrt(conductivities[1] / conductivities[0])
        if driven and not isotropic:  # a side's data leave a term r g(angle) that is no plane
            return min(1.0, exponent)
        return exponent

    def _centre_of_sphere(self, driven: Sequence[Face], isotropic: bool) -> float:
        """Return the lowest exponent of the core's own modes, and of a ``driven`` base's data."""
        forced = math.inf
        for base in driven:
            rays = self._along_line((0.0, base.side.position, 0.0), self._third(0, 1))
            forced = min(forced, *(self._break(base, 0, centre) for centre in rays))
        if isotropic:
            return forced
        # A mode of degree n goes as r^a, with a (a + 1) = n (n + 1) k_polar / k_radial. The first
        # that is the same all round has n = 1, and the first that is not has n = mu.
        core = self._problem.shells[0]
        n = math.inf
        if self._mode:
            n = polar_exponent(core, self._mode)
        if not math.isclose(core.k_radial, core.k_polar):
            n = min(n, 1.0)
        return min(forced, math.sqrt(0.25 + n * (n + 1) * core.k_polar / core.k_radial) - 0.5)

    def _apex_of_sector(self, driven: Sequence[Face], isotropic: bool) -> float:
        """Return the exponent of a sector's first mode, or 0 if its sides' temperatures differ."""
        start, end = self._sides
        if start.held and end.held:
            apex = self._probe.beside((0.0, 0.0), 0, +1)
            for t in self._times:
                first = self._probe.held(start, t, apex)
                last = self._probe.held(end, t, apex)
                if unbalanced(first, -last, noise=BESIDE):
                    return 0.0
        phase = math.pi  # half a wave from side to side, or a quarter if just one is held
        if start.held != end.held:
            phase = math.pi / 2
        core = self._problem.shells[0]
        exponent = phase / end.side.position * math.sqrt(core.k_transverse / core.k_radial)
        if isotropic and not driven and math.isclose(exponent, round(exponent)):
            return math.inf  # a polynomial in x and y
        return exponent
