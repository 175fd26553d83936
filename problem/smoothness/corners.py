"""The points and lines at which the field of a body is singular, and how strongly.

The coordinates are orthogonal and the conductivity is diagonal in them, so faces and interfaces
meet at right angles, whatever the orthotropy. The free modes of such a corner are whole powers of
the distance s from it. The field is then smooth as far as the conditions on both sides agree, and
the first order n at which they do not gives a term s^n log s, or for n = 0 a jump:

    held and held     n = 0: the temperatures;  n = 2: the heat equation on the two faces' data
    held and free     n = 1: the slope of the held temperature, and the free face's flux
    free and free     n = 2: the mixed derivative that each face's flux implies

"Free" is any face that is not held. Orders from 3 up are left out. Only a sector's apex, an
orthotropic centre or axis, and a crossing of two jumps in k have other exponents.

With three coordinates, each such point is a line along the third, and is looked for at a few places
on that. `axis` adds what happens on the axis of such a body.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np

from ..arrays import Array
from ..model import Problem
from ..parts import Face, Shell
from .axis import on_the_axis, polar_exponent
from .piecewise import Curve, smoothness, spread, uneven
from .singularity import Singularity

type Point = tuple[float, ...]  # a value of each coordinate

_BESIDE = 1e-9  # of a coordinate's range: the step off a break, to see one side of it
_STEP = 1e-3  # of a layer's size: that of one-sided differences, which are then good to about 1e-8
_AGREE = 1e-6  # terms that cancel to this share of their size count as balanced
# What is left in a corner of a distant bump does not count below 1e-9 of that bump, which is the
# rounding of this multiple of it.
_TAIL = 7e4
_SLOPE = np.array([-25, 48, -36, 16, -3]) / 12  # the one-sided difference of fourth order
# A line is looked at in so many of the pieces between breaks, at these shares of each.
_MOST_PIECES = 4
_IN_PIECE = np.array([0.2389, 0.5772])


def _plain(face: Face) -> bool:
    """Tell whether the field can be mirrored in a flat face: it is insulated, or held uniformly."""
    return face.insulated or (face.held and not face.variables)


def _moved(point: Point, axis: int, position: float) -> Point:
    return (*point[:axis], position, *point[axis + 1 :])


def _unbalanced(*terms: float, noise: float = 0.0) -> bool:
    return abs(sum(terms)) > _AGREE * sum(abs(term) for term in terms) + noise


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
            found.append(Singularity(0.0, None, self._centre(), 2 + self._problem.spherical))
        return [point for point in found if math.isfinite(point.exponent)]

    def _known_smooth(self, point: Singularity) -> bool:
        """Tell whether the problem's closed form shows that a suspected point is harmless."""
        fields = self._problem.closed_forms
        if not fields or point.along is None or point.dimension == 3:
            return False  # a field that is smooth in polar coordinates need not be so in space
        places = self._along_line((point.r, point.along, point.azimuth or 0.0), point.line)
        cases = product(set(fields), places, self._times)
        return all(own.smooth_at(**self._at(place), t=t) for own, place, t in cases)

    def _along_line(self, point: Point, line: int | None) -> list[Point]:
        """Return a few points on the line through ``point`` along a coordinate, if there is one."""
        point = point[: self._geometry.dimension]
        if line is None:
            return [point]
        pieces = spread(np.array(self._edges[line]), _IN_PIECE)
        positions = pieces[:: math.ceil(len(pieces) / _MOST_PIECES)].ravel()
        return [_moved(point, line, position) for position in positions.tolist()]

    def _third(self, first: int, second: int) -> int | None:
        """Return the coordinate that is neither of these, if the body has three."""
        return next((own for own in range(len(self._edges)) if own not in (first, second)), None)

    # What holds at a point

    def _at(self, point: Point) -> dict[str, float]:
        return dict(zip(self._geometry.names, point, strict=True))

    def _shell(self, point: Point) -> Shell:
        return self._problem.shells[int(self._problem.shell_at(point[0]))]

    def _k(self, axis: int, point: Point, T: float) -> float:
        material = self._shell(point).material
        return material.conductivities[axis] * float(material.k_factor(T, **self._at(point)))

    def _scale(self, axis: int, point: Point) -> float:
        return float(self._geometry.scale_factors(tuple(np.asarray(q) for q in point))[axis])

    def _beside(self, point: Point, axis: int, direction: int) -> Point:
        c = self._geometry.coordinates[axis]
        position = point[axis] + direction * _BESIDE * (c.high - c.low)
        return _moved(point, axis, position % c.high if c.periodic else position)

    def _held(self, face: Face, t: float, point: Point) -> float:
        return float(face.drive(0.0, **self._at(point), t=t))

    def _normal_slope(self, face: Face, t: float, T: float, point: Point) -> float:
        """Return the derivative of T across a free face, per unit of its coordinate."""
        axis = face.side.axis
        inflow = float(face.inflow(T, **self._at(point), t=t))
        return face.normal * inflow * self._scale(axis, point) / self._k(axis, point, T)

    def _step(self, point: Point, axis: int) -> float:
        """Return a step along ``axis`` that is small against the piece in which ``point`` lies."""
        edges = self._edges[axis]
        piece = min(max(int(np.searchsorted(edges, point[axis])), 1), len(edges) - 1)
        return float(_STEP * (edges[piece] - edges[piece - 1]))

    def _slope(self, f: Callable[[Point], float], point: Point, axis: int, direction: int) -> float:
        """Return the derivative of ``f`` along ``axis``, from one side of ``point``."""
        step = direction * self._step(point, axis)
        values = np.array([f(_moved(point, axis, point[axis] + i * step)) for i in range(5)])
        return float(_SLOPE @ (values - values[0]) / step)

    def _levels(self, *faces: Face) -> list[float]:
        """Return two temperatures, because a break in h does not show where T is the ambient."""
        origin = self._problem.origin
        if any("T" in face.variables for face in faces):  # such data may have a narrow range
            return [origin, 1.01 * origin + 0.1]
        return [origin, 1.1 * origin + 1]

    # Along the faces

    def _on_faces(self) -> Iterator[Singularity]:
        for face, axis in product(self._problem.boundaries, range(len(self._edges))):
            if axis != face.side.axis:
                yield from self._on_face(face, axis)

    def _on_face(self, face: Face, axis: int) -> Iterator[Singularity]:
        """Yield what is met on a face by moving along the coordinate ``axis``."""
        edges = self._edges[axis]
        periodic = self._geometry.coordinates[axis].periodic
        line = self._third(face.side.axis, axis)
        for position in edges[:-1] if periodic else edges:
            at_end = position in (edges[0], edges[-1]) and not periodic
            other = self._face_at(axis, position)
            if at_end and axis == 0 and (other or self._closed):
                continue  # a corner is met from its face of constant r, and a centre later
            points = self._along_line(_moved((face.side.position,) * 3, axis, position), line)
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
        levels = self._levels(face)[: 1 if face.held else 2]
        if mirror is not None and mirror.temperature is not None:
            levels, parity = [float(mirror.temperature())], -1
        elif not face.variables & {c.name, "azimuth"}:
            return math.inf
        at = self._at(point)
        through_axis = len(at) == 3 and mirror is None and parity is None
        length = min(1.0, c.high - c.low) if c.angular else c.high - c.low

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
                subtracted *= abs(float(face.conductance(T, **self._at(point), t=t)))
            drive = continued(T, t)
            if mirror is not None and not self._problem.spherical:
                subtracted += _TAIL * float(np.abs(drive(c.low + length * uneven(64))).max())
            exponent = min(exponent, smoothness(drive, point[axis], length, subtracted))
        return exponent if face.held else exponent + 1

    def _junction(self, face: Face, axis: int, point: Point) -> float:
        """Return the exponent where an interface or a jump in k, across ``axis``, meets a face."""
        before, after = (self._beside(point, axis, direction) for direction in (-1, +1))
        contact = self._shell(before) is not self._shell(after) and bool(
            self._shell(before).contact_resistance
        )
        unlike = any(
            _unbalanced(self._k(own, before, T), -self._k(own, after, T))
            for own, T in product(range(len(point)), self._levels(face))
        )
        if _plain(face) or not (unlike or contact):
            return math.inf
        for t, level in product(self._times, self._levels(face)):
            if face.held:  # the flux along the face has to pass the interface
                held = partial(self._held, face, t)
                terms = [
                    sign * self._k(axis, own, held(own)) * self._slope(held, own, axis, sign)
                    for own, sign in ((before, -1), (after, +1))
                ]
                if contact and _unbalanced(terms[0]):  # and would need a jump in T to do so
                    return 1.0
            else:  # T is continuous along the interface, and so is its slope there
                terms = [
                    sign * self._normal_slope(face, t, level, own)
                    for own, sign in ((before, -1), (after, +1))
                ]
            if _unbalanced(*terms):
                return 2.0 if contact and not face.held else 1.0
        return 2.0 if face.variables or face.held else math.inf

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
        inside = self._beside(self._beside(point, 0, -face.normal), 1, -side.normal)
        for t in self._times:
            if face.held and side.held:
                order = self._both_held(face, side, inside, t)
            elif face.held or side.held:
                order = self._one_held(*((face, side) if face.held else (side, face)), inside, t)
            else:
                order = self._both_free(face, side, inside, t)
            exponent = min(exponent, order)
        return exponent

    def _held_slope(self, held: Face, other: Face, t: float, point: Point) -> float:
        """Return the derivative of a held temperature, at its corner with the ``other`` face."""
        return self._slope(partial(self._held, held, t), point, other.side.axis, -other.normal)

    def _variation(self, held: Face, other: Face, t: float, point: Point) -> float:
        """Return by how much a held temperature changes along its face, from that corner, in K."""
        axis = other.side.axis
        steps = -other.normal * self._step(point, axis) / _STEP * np.linspace(0, 0.99, 5)
        values = [self._held(held, t, _moved(point, axis, point[axis] + step)) for step in steps]
        return float(np.ptp(values) + _AGREE * np.abs(values).max())

    def _both_held(self, face: Face, side: Face, point: Point, t: float) -> float:
        T = self._held(face, t, point)
        variation = self._variation(face, side, t, point) + self._variation(side, face, t, point)
        if abs(T - self._held(side, t, point)) > _AGREE * variation:
            return 0.0

        def volume(at: Point) -> float:
            return float(self._geometry.volume_element(tuple(np.asarray(q) for q in at)))

        def flow(held: Face, axis: int, direction: int, at: Point) -> float:
            k = self._k(axis, at, self._held(held, t, at)) / self._scale(axis, at) ** 2
            return volume(at) * k * self._slope(partial(self._held, held, t), at, axis, direction)

        shell = self._shell(point)
        terms = [float(shell.source(T, **self._at(point), t=t))]
        noise = 0.0
        ways = [(face, side.side.axis, -side.normal), (side, face.side.axis, -face.normal)]
        if len(point) == 3:
            ways.append((face, 2, +1))
        for held, axis, direction in ways:
            divergence = self._slope(partial(flow, held, axis, direction), point, axis, direction)
            terms.append(divergence / volume(point))
            size = self._scale(axis, point) * self._step(point, axis) / _STEP
            noise += (_AGREE * variation + _BESIDE * abs(T)) * self._k(axis, point, T) / size**2
        if face.temperature is not None:
            warming = float(face.temperature.slope("t", **self._at(point), t=t))
            terms.append(-warming * float(shell.material.heat_capacity(T, **self._at(point))))
        return 2.0 if _unbalanced(*terms, noise=10 * noise) else math.inf

    def _one_held(self, held: Face, free: Face, point: Point, t: float) -> float:
        along_held = self._held_slope(held, free, t, point)
        across_free = self._normal_slope(free, t, self._held(held, t, point), point)
        size = self._step(point, free.side.axis) / _STEP
        noise = _AGREE * self._variation(held, free, t, point) / size
        return 1.0 if _unbalanced(along_held, -across_free, noise=noise) else math.inf

    def _both_free(self, face: Face, side: Face, point: Point, t: float) -> float:
        def mixed(own: Face, other: Face, T: float) -> tuple[float, float]:
            """Return the derivative along ``own`` of the slope across it, and a size for that."""
            axis = other.side.axis
            rise = self._normal_slope(other, t, T, point)

            def across(at: Point) -> float:
                return self._normal_slope(own, t, T + rise * (at[axis] - point[axis]), at)

            size = abs(across(point)) * _STEP / self._step(point, axis)
            return self._slope(across, point, axis, -other.normal), size

        for T in self._levels(face, side):
            (first, first_size), (second, second_size) = mixed(face, side, T), mixed(side, face, T)
            if _unbalanced(first, -second, noise=_AGREE * (first_size + second_size)):
                return 2.0
        return math.inf

    # Within the body

    def _heated_corners(self) -> Iterator[Singularity]:
        """A source in a corner with a held side gives s^2 log s."""
        heated = [shell for shell in self._problem.shells if shell.generates]
        for side, shell in product(self._sides, heated):
            for r in (shell.inner, shell.outer) if side.held and _plain(side) else ():
                if r == 0 and self._closed:
                    yield Singularity(0.0, None, 2, 2 + self._problem.spherical)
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
            positions = self._edges[axis][0 if along.periodic else 1 : -1]
            for r, position in product(self._edges[0][1:-1], positions):
                for point in self._along_line((r, position, position), line):
                    quadrants = [
                        self._beside(self._beside(point, 0, first), axis, second)
                        for first, second in ((1, 1), (-1, 1), (-1, -1), (1, -1))
                    ]
                    k = np.sqrt([self._k(0, own, T) * self._k(axis, own, T) for own in quadrants])
                    ratio = k[0] * k[2] / (k[1] * k[3])
                    if _unbalanced(ratio, -1):
                        tangent = math.sqrt(np.sum(k[:, None] / k) * ratio) / abs(ratio - 1)
                        yield Singularity.on_line(point, line, 2 / math.pi * math.atan(tangent))

    def _centre(self) -> float:
        """Return the exponent at the centre of a sphere, or on the axis of a long cylinder."""
        core = self._problem.shells[0]
        k_radial, k_along, *_ = core.material.conductivities
        isotropic = all(math.isclose(k_radial, k) for k in core.material.conductivities)
        driven = [side for side in self._sides if not _plain(side)]
        # Unless the core is isotropic, a side's data leave a term r g(angle) that is no plane.
        forced = math.inf if isotropic or not driven else 1.0
        if self._problem.spherical:
            for base in driven:
                rays = self._along_line((0.0, base.side.position, 0.0), self._third(0, 1))
                forced = min(forced, *(self._break(base, 0, centre) for centre in rays))
            if isotropic:
                return forced
            # A mode of degree n goes as r^a, with a (a + 1) = n (n + 1) k_polar / k_radial. The
            # first that is the same all round has n = 1, and the first that is not has n = mu.
            degrees = [polar_exponent(core, self._mode)] if self._mode else []
            if not math.isclose(k_radial, k_along):
                degrees.append(1.0)
            n = min(degrees, default=math.inf)
            return min(forced, math.sqrt(0.25 + n * (n + 1) * k_along / k_radial) - 0.5)
        if not self._sides:  # the first Fourier mode
            return math.inf if isotropic else math.sqrt(k_along / k_radial)

        # A sector's first mode is half a wave from side to side, or a quarter if just one is held.
        start, end = self._sides
        if start.held and end.held:
            apex = self._beside((0.0, 0.0), 0, +1)
            for t in self._times:
                if _unbalanced(
                    self._held(start, t, apex), -self._held(end, t, apex), noise=_BESIDE
                ):
                    return 0.0
        waves = 1.0 if start.held == end.held else 0.5
        free = waves * math.pi / end.side.position * math.sqrt(k_along / k_radial)
        if isotropic and not driven and math.isclose(free, round(free)):
            return math.inf  # a polynomial in x and y
        return min(forced, free)
