"""The discrete equations of the spectral reference.

T is a polynomial of high degree in r and in theta on panels that follow the layers and shrink
geometrically towards sudden starts and rough data. Quadrature at the Lobatto nodes makes the heat
capacity diagonal, and conduction a constant matrix acting on the Kirchhoff variable:

    C(T) dT/dt = -K phi(T) - (contacts) T + generation + inflow(T, t).

Legendre polynomials are taken panel by panel in theta, not over the whole range, because data
with a kink would need a thousand global modes, all coupled.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from ...problem import Problem
from ...problem.arrays import Array, Indices
from ...problem.law import Law
from ...problem.parts import Face, Shell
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
from ..expansion.field_sum import per_law
from ..expansion.summation import shell_at
from ..numerics.elements import Elements, graded

_RATIO = 0.3


class Layout:
    """Chooses the panels. ``age`` is the shortest time since a sudden change that must be seen."""

    def __init__(self, problem: Problem, shells: Sequence[Shell], age: float) -> None:
        self.problem, self.shells, self.age = problem, shells, age
        self.singular = singularities(problem)
        self.extra: list[float] = []  # further radii, where a solution showed them to be needed

    def _depth(self, shell: Shell, k: float) -> float:
        """Return how far heat spreads in the time ``age``."""
        return math.sqrt(k * shell.law.typical / shell.capacity * self.age)

    def corner(self, point: Singularity, degree: int) -> float:
        """Return the angle that the smallest panel at a singular point spans."""
        shell = self.shells[int(shell_at(self.shells, point.r))]
        stretch = math.sqrt(shell.k_polar / shell.k_radial)
        smooth = min((shell.outer - shell.inner) * stretch, self._depth(shell, shell.k_polar))
        # Its error spreads as (size / degree^2)^(2 exponent); keep that falling with the degree.
        shrink = _RATIO ** (degree / 3 / max(point.exponent, 0.7))
        return float(min(smooth / point.r, 0.5) * shrink)

    def radii(self, degree: int) -> Array:
        problem, edges = self.problem, []
        for shell in self.shells:
            a, b = shell.inner, shell.outer
            given = radial_edges(problem, a, b, shell.generation)
            curves = radial_curves(problem, shell.generation)
            points = [given, np.array(self.extra)]
            points += [resolve(f, given, degree=9, tol=1e-6, most=30) for f in curves]
            finest = self._depth(shell, shell.k_radial) * (0.3 if problem.radial else 1.5)
            finest *= _RATIO ** (degree / 4 if problem.radial else 0)
            for start, stop in pairwise(given):
                for end, other in ((start, stop), (stop, start)):
                    size = self._finest_at(end, shell, finest, degree)
                    if size < (stop - start) / 2:
                        middle = (end + other) / 2
                        points += [graded(end, middle, size, _RATIO + 0.1), np.array([middle])]
            if problem.power and a:
                points.append(np.geomspace(a, b, int(np.log2(b / a)) + 2))
            edges.append(merged(np.concatenate(points), a, b, 1e-9))
        return np.unique(np.concatenate(edges))

    def _finest_at(self, r: float, shell: Shell, finest: float, degree: int) -> float:
        if r == 0 and self.problem.solid:
            powers = [s.exponent for s in self.singular if s.theta is None]
            return min(
                [shell.outer / 3, *(shell.outer * _RATIO ** (degree / (p + 0.7)) for p in powers)]
            )
        stretch = math.sqrt(shell.k_radial / shell.k_polar)
        return min(
            [finest, *(self.corner(s, degree) * r * stretch for s in self.singular if s.r == r)]
        )

    def angles(self, degree: int) -> Array:
        problem = self.problem
        given = angle_edges(problem)
        points = [given, np.linspace(0, given[-1], round(given[-1] / np.pi * 6) + 1)]
        if breaks_move(problem):
            points.append(np.linspace(0, given[-1], 17))
        points += [resolve(f, given, degree=10, tol=1e-5, most=12) for f in angle_curves(problem)]
        smooth = merged(np.concatenate(points), 0, given[-1], 1e-9)
        corners = [(s.theta, self.corner(s, degree)) for s in self.singular if s.theta is not None]
        corners = corners if len(corners) <= 12 else []  # a long table has only slight kinks
        if problem.base_temperature is not None or "theta" in problem.initial.variables:
            # The base, and a break in the initial field, start a front of their own.
            width = min(self._depth(shell, shell.k_polar) / shell.outer for shell in self.shells)
            fronts = (
                [*given[1:-1], given[-1]] if problem.base_temperature is not None else given[1:-1]
            )
            corners += [(theta, width) for theta in fronts[-12:]]
        for theta in {theta for theta, _ in corners}:
            at = int(np.abs(smooth - theta).argmin())
            size = min(size for where, size in corners if where == theta)
            for neighbour in smooth[max(at - 1, 0) : at + 2]:
                if neighbour != smooth[at]:
                    points.append(graded(smooth[at], neighbour, size, _RATIO + 0.05))
        return merged(np.concatenate(points), 0, given[-1], 1e-9)


def _assemble(dofs: Indices, blocks: Array, size: int) -> sparse.csr_array:
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
    return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (size, size))


def _gather(dofs: Indices) -> sparse.csr_array:
    """Return the matrix that sums values on the panels' nodes into the shared nodes."""
    return sparse.csr_array((np.ones(dofs.size), (dofs.ravel(), np.arange(dofs.size))))


class Grid:
    """The equations for u = T - origin at one polynomial degree. u has one row per radial node."""

    def __init__(self, layout: Layout, degree: int) -> None:
        self.problem = problem = layout.problem
        self.shells = layout.shells
        self.radial = Elements(layout.radii(degree), degree, open_start=problem.solid)
        self.rows = self.radial.numbering(
            np.array([s.outer for s in self.shells if s.contact_resistance])
        )
        if problem.radial:
            self.polar = Elements(np.array([0, np.pi]), 0, open_start=True, open_end=True)
        else:
            whole = problem.shape == "sphere"
            self.polar = Elements(layout.angles(degree), degree, open_start=True, open_end=whole)
        self.columns = self.polar.numbering()
        self.shape = (int(self.rows.max()) + 1, int(self.columns.max()) + 1)
        self.theta = self.polar.nodes.ravel()
        self._strips = (np.sin(self.polar.nodes) * self.polar.weights).ravel()
        self._total_strip = self._strips.sum()
        self._to_columns = _gather(self.columns).toarray() * self._strips
        self._band = self._to_columns.sum(axis=1)  # the share of a sphere that each column has
        self._assemble_shells()
        self.face_rows = {
            face: 0 if face.name == "inner" else self.shape[0] - 1 for face in problem.faces
        }
        free = np.ones(self.shape, dtype=bool)
        free[[row for face, row in self.face_rows.items() if face.held]] = False
        free[:, -1] &= problem.base_temperature is None
        self.free = np.flatnonzero(free)

    def _assemble_shells(self) -> None:
        radial, (height, width), problem = self.radial, self.shape, self.problem
        r, measure = radial.nodes, radial.nodes**problem.power * radial.weights
        owner = shell_at(self.shells, r[:, 1])
        along, to_rows = radial.stiffness(r**problem.power), _gather(self.rows)
        around = sparse.csr_array((1, 1))
        if not problem.radial:
            around = _assemble(self.columns, self.polar.stiffness(np.sin(self.polar.nodes)), width)
        band = sparse.diags_array(self._band)

        def lumped(values: Array) -> Array:
            return np.asarray(to_rows @ values.ravel())

        # Shells that share a law share phi, and one matrix.
        self.groups = []
        for law in dict.fromkeys(shell.law for shell in self.shells):
            own = np.array(
                [
                    (
                        s.k_radial,
                        s.k_polar,
                        s.capacity * (not s.constant_diffusivity),
                        s.capacity * s.constant_diffusivity,
                    )
                    if s.law == law
                    else (0, 0, 0, 0)
                    for s in self.shells
                ]
            )[owner].T[..., None]
            matrix = sparse.kron(_assemble(self.rows, along * own[0, ..., None], height), band)
            matrix += sparse.kron(sparse.diags_array(lumped(own[1] * radial.weights)), around)
            nodes = self.rows[own[0, :, 0] > 0]
            rows = slice(int(nodes.min()), int(nodes.max()) + 1)
            fixed, varying = (np.outer(lumped(c * measure), self._band) for c in own[2:])
            matrix = sparse.csr_array(matrix)
            matrix.eliminate_zeros()
            self.groups.append((law, rows, matrix, fixed, varying if varying.any() else None))
        self._fixed = sum(fixed for *_, fixed, _ in self.groups)

        contacts, generated = np.zeros((len(self.rows), 2, 2)), np.zeros_like(r)
        pairs = np.column_stack([self.rows[:, -1], np.roll(self.rows[:, 0], -1)])
        for index, shell in enumerate(self.shells):
            generated[owner == index] = shell.generation(r=r[owner == index])
            if shell.contact_resistance:
                conductance = shell.outer**problem.power / shell.contact_resistance
                contacts[np.flatnonzero(owner == index)[-1]] = conductance * (2 * np.eye(2) - 1)
        self._contacts = sparse.csr_array(sparse.kron(_assemble(pairs, contacts, height), band))
        self._contacts.eliminate_zeros()
        self._generated = np.outer(lumped(generated * measure), self._band)
        # Where the initial field jumps, a shared node takes the value that conserves heat.
        mass = np.array([shell.capacity for shell in self.shells])[owner, None] * measure
        start = problem.initial(r=r.reshape(-1, 1), theta=self.theta) - problem.origin
        self.mass = np.outer(lumped(mass), self._band)
        self.initial = to_rows @ (mass.reshape(-1, 1) * start) @ self._to_columns.T / self.mass
        self.shell_rows = [np.unique(self.rows[owner == i]) for i in range(len(self.shells))]

    def full(self, free: Array, t: float) -> Array:
        """Return u on all nodes, given that on the nodes that are not held."""
        u = np.zeros(self.shape)
        for face, row in self.face_rows.items():
            if face.held:
                u[row] = (
                    self._to_columns @ face.drive(self.problem.origin, self.theta, t) / self._band
                )
        if self.problem.base_temperature is not None:
            u[:, -1] = 0
        u.flat[self.free] = free
        return u

    def heating(self, u: Array, t: float) -> Array:
        """Return the net heat that flows into each node."""
        T = self.problem.origin + u
        heat = self._generated - (self._contacts @ u.ravel()).reshape(self.shape)
        for law, rows, matrix, *_ in self.groups:
            phi = u.copy()
            if not law.constant:
                phi[rows] = law.integral(T[rows])
            # K annihilates constants; removing one keeps the rounding error small.
            heat -= (matrix @ (phi - phi[rows.start, 0]).ravel()).reshape(self.shape)
        for face, row in self.face_rows.items():
            if not face.held:
                inflow = face.inflow(T[row, self.columns.ravel()], self.theta, t)
                heat[row] += face.radius**self.problem.power * self._to_columns @ inflow
        return np.asarray(heat)

    def capacity(self, u: Array) -> Array:
        capacity = self._fixed
        for law, *_, varying in self.groups:
            if varying is not None:
                capacity = capacity + varying * law(self.problem.origin + u)
        return np.asarray(capacity)

    def rate(self, t: float, free: Array) -> Array:
        """Return du/dt on the free nodes."""
        u = self.full(free, t)
        return (self.heating(u, t) / self.capacity(u)).ravel()[self.free]

    def jacobian(self, t: float, free: Array) -> sparse.csc_array:
        u = self.full(free, t)
        T, losses = self.problem.origin + u, np.zeros(self.shape)
        for face, row in self.face_rows.items():
            if not face.held:
                conductance = face.conductance(T[row, self.columns.ravel()], self.theta, t)
                losses[row] = face.radius**self.problem.power * self._to_columns @ conductance
        matrix = self._contacts + sparse.diags_array(losses.ravel())
        for law, _, conduction, *_ in self.groups:
            matrix += conduction @ sparse.diags_array(law(T).ravel())
        matrix = sparse.diags_array(-1 / self.capacity(u).ravel()) @ matrix
        return sparse.csc_array(sparse.csr_array(matrix)[self.free][:, self.free])

    def reaction(self, face: Face, free: Array, t: float) -> float:
        """Return the heat rate into the body through a held face, per unit of area at r = 1."""
        u, row, step = self.full(free, t), self.face_rows[face], 1e-7 * t
        storing = self.capacity(u) * (u - self.full(free, t - step)) / step
        heat = (storing - self.heating(u, t))[row].sum() / self._total_strip
        return float(heat)

    def phi(self, u: Array) -> Array:
        """Return the Kirchhoff variable by radial panel, its node, polar panel and its node."""
        T = self.problem.origin + u[self.rows[:, :, None, None], self.columns]
        return per_law(self.shells, self.radial.nodes[:, 1, None, None, None], T, Law.integral)
