"""The integrals of the weak form, one coordinate at a time.

With x for theta, wave m of the heat equation has the weak form

    sum over shells of  A u M + B u (K + mu^2 S + mu E)  =  heat,

for the amplitude u by (radial node, polar node), where mu = m sqrt(k_azimuthal / k_polar).
In r, with the trial and test functions u and v,

    A = integral of r^2 (k_radial u' v' + (shift rho c - gain) u v), with the films and contacts,
    B = integral of k_polar u v.

In x, M is the integral of sech(x)^2 u v, K that of u' v', and S that of u v. E picks the last node
before a pole; mu E is K + mu^2 S for the exponential in the cap. A steady problem has no shift.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...problem.arrays import Array
from .space import Space, polar_angle
from .survey import Survey

_EXTRA_POINTS = 5  # of a Gauss rule, above the degree


class Form(NamedTuple):
    """The matrix rows' diag(weights) rows. Kept apart, its factors lose half as many digits."""

    rows: Array
    weights: Array

    def matrix(self) -> Array:
        return np.asarray(self.rows.T @ (self.weights[:, None] * self.rows))

    def plus(self, other: "Form") -> "Form":
        return Form(np.vstack([self.rows, other.rows]), np.append(self.weights, other.weights))

    def on(self, basis: Array) -> "Form":
        """Return the form in the functions that are the columns of ``basis``."""
        return Form(self.rows @ basis, self.weights)

    def within(self, nodes: slice) -> "Form":
        """Return the terms that involve no other nodes than these."""
        touched = np.count_nonzero(self.rows, axis=1)
        own = (np.count_nonzero(self.rows[:, nodes], axis=1) == touched) & (self.weights != 0)
        return Form(self.rows[own, nodes], self.weights[own])

    def diagonal(self) -> Array:
        return np.asarray(self.weights @ self.rows**2)


class Modes(NamedTuple):
    """Functions, by (node, mode), in which two forms are diagonal; and those two diagonals.

    The last mode has the lowest ratio of the first to the second.
    """

    vectors: Array
    first: Array
    second: Array


def diagonalise(first: Form, second: Form, basis: Array, shift: float = 1.0) -> Modes:
    """Return the modes of two forms among the columns of ``basis``. The second is positive.

    On a thin panel, a stiffness matrix is so large that its rounding would act as a leak. So the
    forms are first brought to a basis in which first + ``shift`` second is about 1, by a QR
    factorisation of their factors, and only then multiplied out.
    """
    both = first.plus(Form(second.rows, shift * second.weights)).on(basis)
    triangle = np.linalg.qr(np.sqrt(np.abs(both.weights))[:, None] * both.rows, mode="r")
    scaled = linalg.solve_triangular(triangle, basis.T, trans="T").T
    first, second = first.on(scaled), second.on(scaled)
    first_matrix, second_matrix = first.matrix(), second.matrix()
    while linalg.lapack.dpotrf(first_matrix + shift / 2 * second_matrix)[1]:
        shift *= 10  # self-heating can make the first form negative
    _, vectors = linalg.eigh(second_matrix, first_matrix + shift * second_matrix)
    return Modes(scaled @ vectors, first.on(vectors).diagonal(), second.on(vectors).diagonal())


@dataclass(frozen=True)
class Rule:
    """A quadrature rule along one coordinate.

    Attributes:
        points: The radii, or the polar angles.
        steps: The weights for dr, or for dx.
        shapes: The nodes' functions, by (point, node).
        slopes: Their derivatives in r or in x.
    """

    points: Array
    steps: Array
    shapes: Array
    slopes: Array

    def fit(self, emphasis: Array | float = 1.0) -> Array:
        """Return the map from samples to their least-squares fit, by (point, node)."""
        weighted = (emphasis * self.steps)[:, None] * self.shapes
        return np.asarray(np.linalg.solve(self.shapes.T @ weighted, weighted.T).T)


class Forms:
    """The forms of one space.

    Attributes:
        radial: The rule in r.
        polar: The rule in x, with one more point for each cap.
        areas: The weights of ``polar`` for sin(theta) dtheta.
    """

    def __init__(self, space: Space, survey: Survey) -> None:
        self.space = space
        self._body = space.body
        r, steps = space.radial.rule(survey.r_splits, _EXTRA_POINTS)
        self.radial = Rule(r, steps, space.radial.matrix(r), space.radial.matrix(r, True))

        x, steps = space.polar.rule(survey.x_splits, _EXTRA_POINTS)
        ends = space.x_edges[space.capped]
        self.areas = np.append(steps / np.cosh(x) ** 2, 2 / (1 + np.exp(2 * np.abs(ends))))
        x, steps = np.append(x, ends), np.append(steps, 0 * ends)
        self.polar = Rule(polar_angle(x), steps, space.polar.matrix(x), space.polar.matrix(x, True))

    # In r

    def _volume_form(self, coefficient: Array) -> Form:
        rule = self.radial
        return Form(rule.shapes, coefficient * rule.points**2 * rule.steps)

    @cached_property
    def capacity(self) -> Form:
        return self._volume_form(self._body.capacity(self.radial.points))

    def gain(self, t: float) -> Form:
        return self._volume_form(self._body.gain(self.radial.points, t))

    def across(self, shift: float, films: dict[str, float], gain: Form) -> Form:
        """Return A without the contacts. ``films`` has the h of each face that is not held."""
        rule = self.radial
        k = self._body.conductivity(0, rule.points)
        form = Form(rule.slopes, k * rule.points**2 * rule.steps)
        form = form.plus(Form(rule.shapes, shift * self.capacity.weights - gain.weights))
        for face in self._body.problem.faces:
            node = np.zeros((1, self.space.radial.size))
            node[0, face.end] = 1
            form = form.plus(Form(node, np.array([films.get(face.name, 0.0) * face.radius**2])))
        return form

    @cached_property
    def contact_conductances(self) -> Array:
        """r^2 / resistance at each interface, and 0 where the contact is perfect."""
        shells = self._body.shells[:-1]
        return np.array([s.outer**2 / (s.contact_resistance or np.inf) for s in shells])

    @cached_property
    def contacts(self) -> Form:
        """Their part of A. Its rows take the step in u across each interface."""
        rows = np.zeros((len(self.contact_conductances), self.space.radial.size))
        for row, nodes in zip(rows, self.space.shell_nodes, strict=False):
            row[nodes.stop - 1 : nodes.stop + 1] = 1, -1
        return Form(rows, self.contact_conductances)

    @cached_property
    def along(self) -> Form:
        """B."""
        rule = self.radial
        return Form(rule.shapes, self._body.conductivity(1, rule.points) * rule.steps)

    def radial_basis(self, first: int, last: int) -> Array:
        """Return the functions that the shells ``first`` to ``last`` allow, by (node, function).

        They are continuous at each perfect contact, and vanish on a held face.
        """
        nodes = self.space.shell_nodes
        start = nodes[first].start
        basis = np.eye(nodes[last].stop - start)
        kept = np.ones(len(basis), dtype=bool)
        for index in range(first, last):
            if not self._body.shells[index].contact_resistance:
                outer_node = nodes[index].stop - start
                basis[outer_node, outer_node - 1] = 1
                kept[outer_node] = False
        for face in self._body.problem.faces:
            if face.held and self._body.shells_on(face)[0] == (first, last)[face.end]:
                kept[face.end] = False
        return basis[:, kept]

    # In x

    @cached_property
    def free(self) -> slice:
        """The polar nodes that no base holds."""
        base = self._body.base
        return slice(-1 if base and base.held else None)

    @cached_property
    def area(self) -> Form:
        """M."""
        return Form(self.polar.shapes, self.areas)

    @cached_property
    def area_matrix(self) -> Array:
        return self.area.matrix()

    @cached_property
    def polar_fit(self) -> Array:
        """`Rule.fit`, closest near the poles, where the flux magnifies errors by 1 / sin(theta)."""
        return self.polar.fit(1 / np.sin(self.polar.points) ** 2)

    def meridian(self, base_film: float) -> Form:
        """Return K, with a film on the base whose h is ``base_film`` times k_polar / r."""
        last_node = np.zeros((1, self.space.polar.size))
        last_node[0, -1] = 1
        return Form(self.polar.slopes, self.polar.steps).plus(
            Form(last_node, np.array([base_film]))
        )

    @cached_property
    def hoop_matrix(self) -> Array:
        """S."""
        return Form(self.polar.shapes, self.polar.steps).matrix()
