"""Whether a closed form satisfies its case: the equation, the interfaces, the faces and the start.

Each residual is sampled at Gauss points between all the breaks of the data, and held against the
size of the terms that make it up. What passes is of the order of rounding, and is converted into
the change in T that it could cause, which goes into the error estimate.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...problem import InputError, Problem
from ...problem.arrays import Array, ArrayLike
from ...problem.errors import within
from ...problem.geometry import Side
from ...problem.input.expression import Expression
from ...problem.parts import Face
from ...problem.samples import Grid, open_grid
from ...problem.smoothness import roughness
from ...problem.smoothness.piecewise import Curve, merged, quadrature, resolve
from .continuity import Flaw, find_flaw
from .field import Points, ShellField

# A residual may be this share of its terms. It admits coefficients typed with ten digits, and lies
# below the default tolerance of 1e-8 of the span of T.
TOLERANCE = 1e-9
_ROUNDING = 1e-14  # of a temperature, as a formula of some length gathers it
_EVEN_PANELS = 6  # along each variable, before the data add theirs
_MOST_SPLITS = 30  # that each curve of the data may add, where it has narrow features
_GAUSS_POINTS = 5
_MOST_POINTS = 400_000  # in all shells together, beyond which the lines are thinned
_LEAST_POINTS = 3  # along a variable
_OFF_CENTRE = 1e-3  # of the core's radius: nearer than this, the terms cancel too many digits


class InterfaceError(InputError):
    """A closed form does not satisfy the conditions between two layers."""


def check_field(problem: Problem) -> None:
    """Raise `InputError` if the closed form is flawed in a way that no data could make up for."""
    with within("[exact]"), np.errstate(all="ignore"):
        Residuals(problem).check_field()


def check_residuals(problem: Problem) -> "Residuals":
    """Return the residuals of the closed form, or raise `InputError` at the first that fails."""
    if problem.transient is None:
        problem.steady()  # which says so if the level of T is open
    residuals = Residuals(problem)
    with within("[exact]"), np.errstate(all="ignore"):
        residuals.check_field()
        residuals.check_data()
    return residuals


class Residuals:
    """The residuals of a ``problem``'s closed form, until its last time."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._geometry = problem.geometry
        self._end = max(problem.times, default=0.0)
        self._fields = [ShellField(problem, index) for index in range(len(problem.shells))]
        self._offset = 0.0  # the sum of the residual temperatures, in K
        self._heat = 0.0  # the sum of the residual heat rates
        self._conductance = 0.0  # of all that ties the body to a temperature, per K
        self._capacity = 0.0

    # Where to look

    def _rule(self, edges: Array, curves: Sequence[Curve]) -> tuple[Array, Array]:
        """Return Gauss points and weights between ``edges``, closer where ``curves`` are narrow."""
        low, high = edges[0], edges[-1]
        seeds = merged([*edges, *np.linspace(low, high, _EVEN_PANELS + 1)], low, high, 1e-9)
        found = [resolve(f, seeds, degree=8, tol=1e-2, most=_MOST_SPLITS) for f in curves]
        return quadrature(merged(np.concatenate([seeds, *found]), low, high, 1e-6), _GAUSS_POINTS)

    @cached_property
    def _shared_rules(self) -> dict[str, tuple[Array, Array]]:
        """Points and weights along every variable but r."""
        problem = self._problem
        rules = {}
        for axis, c in enumerate(self._geometry.transverse, 1):
            curves = roughness.transverse_curves(problem, c.name)
            rules[c.name] = self._rule(roughness.edges_along(problem, axis), curves)
        rules["t"] = np.zeros(1), np.ones(1)
        if self._end:
            rules["t"] = self._rule(
                roughness.smooth_times(problem, self._end, degree=6, tol=1e-2), []
            )
        return rules

    @cached_property
    def _rules(self) -> list[dict[str, tuple[Array, Array]]]:
        """Points and weights along every variable, in each shell."""
        found = []
        for shell in self._problem.shells:
            ends = shell.inner, shell.outer
            edges = roughness.radial_edges(self._problem, *ends)
            r, steps = self._rule(edges, roughness.radial_curves(self._problem, *ends))
            if self._problem.solid and shell.inner == 0:
                r = np.maximum(r, _OFF_CENTRE * shell.outer)
            found.append({"r": (r, steps), **self._shared_rules})
        return found

    def _points(self, index: int, side: Side | None = None) -> tuple[Grid, Array]:
        """Return points and times in a shell or on a side of it, and their volumes or areas."""
        rules = dict(self._rules[index])
        if side:
            rules[self._geometry.names[side.axis]] = np.array([side.position]), np.ones(1)
        most = max(_MOST_POINTS / len(self._fields), _LEAST_POINTS ** len(rules))
        while math.prod(len(points) for points, _ in rules.values()) > most:
            longest = max(rules, key=lambda name: len(rules[name][0]))
            points, steps = rules[longest]
            rules[longest] = points[::2], steps[::2] * steps.sum() / steps[::2].sum()
        grid = open_grid({name: points for name, (points, _) in rules.items()})
        place = tuple(grid[name] for name in self._geometry.names)
        measure = self._geometry.volume_element(place)
        if side:
            measure = self._geometry.area_element(side.axis, place)
        for steps in np.ix_(*(steps for _, steps in rules.values()))[:-1]:
            measure = measure * steps
        return grid, measure

    @cached_property
    def _temperatures(self) -> list[Array]:
        """The lowest and the highest T in each shell."""
        found = []
        for index, field in enumerate(self._fields):
            grid, _ = self._points(index)
            T = field.temperature(grid)
            if not np.isfinite(T).all():
                self._refuse(Flaw("is not a finite number", _at(grid, ~np.isfinite(T))))
            field.shell.check(T, 0.0, ", in the closed form" if self._end else "", **grid)
            self._problem.check_absolute(T, 0.0)
            found.append(np.array([T.min(), T.max()]))
        return found

    @property
    def span(self) -> float:
        """The range of T over the body and the time, in K."""
        return float(np.ptp(self._temperatures))

    @property
    def noise(self) -> float:
        """The rounding error of a temperature, in K."""
        return _ROUNDING * float(np.abs(self._temperatures).max())

    def _usual_flux(self, field: ShellField, grid: Points) -> Array:
        """Return a flux, in W/m2, against which a smaller one counts as none."""
        size = self._geometry.outer - self._geometry.inner
        return field.conductivity(0, grid) * (self.span + self.noise) / size

    # Judging

    def _where(self, point: dict[str, float]) -> str:
        where = self._geometry.in_words([point[name] for name in self._geometry.names])
        if self._end:
            where += f", t = {point['t']:.6g} s"
        return where

    def _refuse(self, flaw: Flaw) -> None:
        raise InputError(f"the temperature {flaw.words} at {self._where(flaw.point)}")

    def _judge(
        self,
        what: str,
        unit: str,
        residual: Array,
        allowed: ArrayLike,
        grid: Grid,
        error: type[InputError] = InputError,
    ) -> Array:
        """Return the size of a ``residual``, if that is ``allowed``."""
        residual, *_ = np.broadcast_arrays(residual, allowed, *grid.values())
        size = np.nan_to_num(np.abs(residual), nan=np.inf)
        failing = ~(size <= allowed) | np.isinf(size)
        if failing.any():
            worst = np.where(failing, size, -1.0)
            amount = f"is {residual.flat[worst.argmax()]:.3g} {unit}"
            if np.isinf(worst.max()):
                amount = "is not a finite number"
            raise error(
                f"the temperature does not satisfy {what}: the residual {amount} at "
                f"{self._where(_at(grid, worst))}"
            )
        return size

    def _judge_temperature(
        self, what: str, residual: Array, grid: Grid, error: type[InputError] = InputError
    ) -> None:
        """Judge a residual in K, and add it to the error of the closed form."""
        allowed = TOLERANCE * self.span + self.noise
        self._offset += float(self._judge(what, "K", residual, allowed, grid, error).max())

    def _add_heat(self, size: Array, measure: Array) -> None:
        """Add a residual flux or source of that ``size`` to the heat that is unaccounted for."""
        self._heat += _integral(size, measure).max()

    # The field alone

    def check_field(self) -> None:
        """Check that it is bounded, and that T and the flux pass every interface and the seam."""
        for field in self._fields:
            if flaw := find_flaw(field, self._end):
                self._refuse(flaw)
        for index, (inner, outer) in enumerate(pairwise(self._fields)):
            grid, areas = self._points(index, Side("interface", 0, inner.shell.outer, +1))
            between = f"between {inner.shell.name} and {outer.shell.name}"
            if inner.shell.name == outer.shell.name:
                between = f"between the repeats of {inner.shell.name}"
            flux = inner.flux(0, grid)
            allowed = TOLERANCE * (np.abs(flux).max() + self._usual_flux(inner, grid))
            lost = flux - outer.flux(0, grid)
            what = f"the continuity of the flux {between}"
            self._add_heat(self._judge(what, "W/m²", lost, allowed, grid, InterfaceError), areas)
            drop = inner.temperature(grid) - outer.temperature(grid)
            contact = inner.shell.contact_resistance
            what = f"the continuity of T {between}"
            if contact:
                what = f"the contact resistance {between}"
            self._judge_temperature(what, drop - contact * flux, grid, InterfaceError)
        for axis, c in enumerate(self._geometry.coordinates):
            if c.periodic:
                self._check_seam(axis)
            if c.angular:
                self._check_axis(axis)

    def _check_seam(self, axis: int) -> None:
        """T and the flux have to be the same after a full turn."""
        c = self._geometry.coordinates[axis]
        for index, field in enumerate(self._fields):
            start, areas = self._points(index, Side("seam", axis, c.low, -1))
            end = start | {c.name: start[c.name] + c.high}
            what = "the continuity of {} after a full turn"
            step = field.temperature(end) - field.temperature(start)
            self._judge_temperature(what.format("T"), step, start)
            flux = field.flux(axis, start)
            allowed = TOLERANCE * (np.abs(flux).max() + self._usual_flux(field, start))
            lost = field.flux(axis, end) - flux
            self._add_heat(
                self._judge(what.format("the flux"), "W/m²", lost, allowed, start), areas
            )

    def _check_axis(self, axis: int) -> None:
        """At a centre, all angles are one point. Only between held sides may T jump there."""
        if axis == 2:
            self._check_poles()
            return
        sides = [face for face in self._problem.boundaries if face.side.axis == axis]
        if not self._problem.solid or (len(sides) == 2 and all(face.held for face in sides)):
            return
        grid, _ = self._points(0, Side("centre", 0, 0.0, -1))
        T = self._fields[0].temperature(grid)
        self._judge_temperature("having one value at r = 0", T - T[:, :1], grid)

    def _check_poles(self) -> None:
        """On the axis of a sphere, all azimuths are one point."""
        poles = [pole for pole in (0.0, math.pi) if pole <= self._problem.theta_max]
        for index, field in enumerate(self._fields):
            for pole in poles:
                # Off the centre, this also ties the azimuths at the centre to one another.
                grid, _ = self._points(index, Side("pole", 1, pole, -1))
                T = field.temperature(grid)
                # pi is rounded, which a root of sin(theta) magnifies.
                spread = np.abs(T - T[:, :, :1]) - 2 * field.rounding(grid).max()
                self._judge_temperature("having one value on the axis", spread.clip(0), grid)

    # The field against the data

    def check_data(self) -> None:
        """Check the equation, the faces and the start."""
        for index, field in enumerate(self._fields):
            self._check_equation(index, field)
        for face in self._problem.boundaries:
            for index in self._shells_on(face):
                self._check_face(face, index)
        if self._end:
            self._check_start()

    def _check_start(self) -> None:
        for index, field in enumerate(self._fields):
            grid = self._points(index)[0] | {"t": np.zeros(())}
            step = field.temperature(grid) - self._problem.initial(**grid)
            self._judge_temperature("the initial temperature", step, grid)

    def _shells_on(self, face: Face) -> Sequence[int]:
        """Return the indices of the shells that a face touches."""
        indices = range(len(self._fields))
        if face.side.axis > 0:
            return indices
        return [indices[face.end]]

    def _check_equation(self, index: int, field: ShellField) -> None:
        """Conduction, generation and storage have to balance in one shell."""
        grid, volumes = self._points(index)
        shell = field.shell
        T = field.temperature(grid)
        terms = field.balance(grid)
        size = np.asarray(sum(np.abs(term) for term in terms))
        floor = np.median(size) + self._usual_flux(field, grid) / np.ptp(self._problem.ends)
        feedback = shell.source.slope(T, **grid)
        allowed = TOLERANCE * (size + floor) + np.abs(feedback) * self.noise
        if isinstance(shell.generation, Expression):
            allowed = allowed + shell.generation.term.with_rounding(grid | {"T": T})[1]
        what = f"the heat equation in {shell.name}"
        self._add_heat(self._judge(what, "W/m³", np.asarray(sum(terms)), allowed, grid), volumes)
        self._conductance += _integral(np.abs(feedback), volumes).min()
        if self._end:
            self._capacity += _integral(shell.material.heat_capacity(T, **grid), volumes).min()

    def _check_face(self, face: Face, index: int) -> None:
        """The face's condition has to hold where it touches the shell ``index``."""
        grid, areas = self._points(index, face.side)
        field = self._fields[index]
        T = field.temperature(grid)
        what = f"the condition on [{face.name}]"
        if face.temperature is not None:
            self._judge_temperature(what, T - face.temperature(**grid), grid)
            self._conductance = math.inf
            return
        conducted = -face.normal * field.flux(face.side.axis, grid)
        self._judge(what, "W/m²", 0 * (T + conducted), math.inf, grid)  # both have to be finite
        face.check(T, 0.0, "", **grid)
        conductance = np.abs(face.conductance(T, **grid))
        size = np.abs(conducted).max() + np.abs(face.flux(T=T, **grid)).max()
        allowed = TOLERANCE * (size + self._usual_flux(field, grid))
        allowed = allowed + conductance * (TOLERANCE * self.span + self.noise)
        residual = face.inflow(T, **grid) - conducted
        self._add_heat(self._judge(what, "W/m²", residual, allowed, grid), areas)
        self._conductance += _integral(conductance, areas).min()

    # What the residuals amount to

    @cached_property
    def effect(self) -> float:
        """An estimate, in K, of how far the closed form may lie from the case's true solution.

        All residual heat is taken to have one sign, to cross the whole body along every coordinate
        at its lowest conductivity, and then to leave through whatever ties the body down, or to be
        stored.
        """
        resistance = 0.0
        volume = 0.0
        lowest_k = np.full(self._geometry.dimension, np.inf)
        for index, field in enumerate(self._fields):
            grid, volumes = self._points(index)
            volume += float(volumes.sum())
            k = [field.conductivity(axis, grid).min() for axis in range(len(lowest_k))]
            lowest_k = np.minimum(lowest_k, k)
            area = float(self._geometry.area(field.shell.outer))
            resistance += field.shell.contact_resistance / area
        for c, k in zip(self._geometry.coordinates, lowest_k, strict=True):
            length = c.high - c.low
            if c.angular:
                length *= self._geometry.outer
            resistance += length**2 / (k * volume)
        storing = self._capacity / self._end if self._end else 0.0
        resistance += 1 / max(self._conductance, storing, 1e-300)
        return float(self._offset + self._heat * resistance)


def _integral(values: Array, measure: Array) -> Array:
    """Return the integral over the coordinates, at each time."""
    weighted = values * measure
    return np.asarray(weighted.reshape(-1, weighted.shape[-1]).sum(axis=0))


def _at(grid: Grid, score: Array) -> dict[str, float]:
    """Return the point of ``grid`` that has the highest ``score``."""
    best = score.argmax()
    return {name: float(np.broadcast_to(x, score.shape).flat[best]) for name, x in grid.items()}
