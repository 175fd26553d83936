"""The discrete equations of the spectral reference.

On each panel of the `Layout`, the Kirchhoff variable is a polynomial of high degree in r and in
theta. Quadrature at the Lobatto nodes makes the heat capacity diagonal, and conduction a constant
matrix:

    C(T) dT/dt = -K phi(T) - (contacts) T + generation + inflow(T, t).

Legendre polynomials are taken panel by panel in theta, not over the whole range, because data
with a kink would need a thousand global modes, all coupled.

The unknown u is T less the reference temperature, by (row, column): a row is a node in r, and a
column a node in theta. Heats and capacities leave out the geometry's constant `extent`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...problem.arrays import Array, Indices
from ...problem.law import Law
from ...problem.parts import Face
from ..numerics.elements import Elements
from .layout import Layout

# Derived: a one-sided difference is best near the square root of rounding error.
_DIFFERENCE_STEP = 1e-7


@dataclass(frozen=True)
class _Material:
    """All shells that share a law, and so share phi and one matrix.

    Attributes:
        rows: From the first to the last that they touch.
        conduction: Their part of K.
        varying_capacity: That part of C, by (row, column), which is multiplied by f(T), if any.
    """

    law: Law
    rows: slice
    conduction: sparse.csr_array
    varying_capacity: Array | None


def _assemble(numbers: Indices, blocks: Array, size: int) -> sparse.csr_array:
    """Sum ``blocks``, by (panel, i, j), into a matrix over the nodes ``numbers``, by (panel, i)."""
    rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None])
    return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (size, size))


def _gather(numbers: Indices) -> sparse.csr_array:
    """Return the matrix that sums values on the panels' nodes into the shared nodes."""
    places = (numbers.ravel(), np.arange(numbers.size))
    return sparse.csr_array((np.ones(numbers.size), places))


def _without_zeros(matrix: sparse.sparray) -> sparse.csr_array:
    compact = sparse.csr_array(matrix)
    compact.eliminate_zeros()
    return compact


class Grid:
    """The equations at one polynomial degree.

    Attributes:
        radial: The polynomials in r.
        polar: Those in theta. A field of r alone has one panel of degree 0.
        rows: The row of each radial (panel, node). A contact resistance has one on each side.
        columns: The column of each polar (panel, node).
        shell_rows: The rows of each shell.
        strips: The share of a surface of constant r that each polar (panel, node) stands for.
        free: The places, in the flattened u, of the nodes that are not held.
        heat_capacity: That of each node, for f = 1.
        initial: u at the start.
    """

    def __init__(self, layout: Layout, degree: int) -> None:
        stack = layout.stack
        self.stack = stack
        self.problem = stack.problem
        self.radial = Elements(layout.radii(degree), degree, open_start=self.problem.solid)
        contacts = [shell.outer for shell in stack.shells if shell.contact_resistance]
        self.rows = self.radial.numbering(cuts=np.array(contacts))
        self._shell_of_panel = stack.shell_at(self.radial.nodes[:, 1])
        self.shell_rows = [
            np.unique(self.rows[self._shell_of_panel == index])
            for index in range(len(stack.shells))
        ]
        self._to_rows = _gather(self.rows)
        self._radial_volumes = stack.weight(self.radial.nodes) * self.radial.weights

        if stack.basis.varies:
            ends_on_a_side = any(side.axis == 1 for side in stack.geometry.sides)
            edges = layout.angles(degree)
            self.polar = Elements(edges, degree, open_start=True, open_end=not ends_on_a_side)
            polar_weight = stack.geometry.weight(1, self.polar.nodes)
        else:
            edges = np.array([0, self.problem.theta_max])
            self.polar = Elements(edges, 0, open_start=True, open_end=True)
            polar_weight = np.ones((1, 1))
        self.columns = self.polar.numbering()
        self.shape = (int(self.rows.max()) + 1, int(self.columns.max()) + 1)
        self.strips = polar_weight * self.polar.weights
        self._theta = self.polar.nodes.ravel()
        # It integrates values on the polar (panel, node) into the columns.
        self._to_columns = _gather(self.columns).toarray() * self.strips.ravel()
        self._column_areas = self._to_columns.sum(axis=1)

        self._assemble_materials(polar_weight)
        self._assemble_contacts()
        self._assemble_interior()

        self._face_rows = {face: int(self.rows[face.end, face.end]) for face in self.problem.faces}
        free = np.ones(self.shape, dtype=bool)
        for face, row in self._face_rows.items():
            if face.held:
                free[row] = False
        if stack.held_side:
            free[:, stack.held_side.end] = False
        self.free = np.flatnonzero(free)
        self._step_matrix = _StepMatrix(
            self._contacts, [material.conduction for material in self._materials], self.free
        )

    # Assembly

    def _by_panel(self, by_shell: list[float]) -> Array:
        """Return a property of the shells as a column, with one row for each radial panel."""
        return np.array(by_shell)[self._shell_of_panel, None]

    def _lumped(self, density: Array) -> Array:
        """Integrate a density, by radial (panel, node), into the nodes' volumes."""
        return np.outer(
            self._to_rows @ (density * self._radial_volumes).ravel(), self._column_areas
        )

    def _assemble_materials(self, polar_weight: Array) -> None:
        """K = kron(radial stiffness, column areas) + kron(k_polar w / r^2, polar stiffness)."""
        shells = self.stack.shells
        height, width = self.shape
        r = self.radial.nodes
        radial_blocks = self.radial.stiffness(self.stack.weight(r))
        areas = sparse.diags_array(self._column_areas)
        k_radial = self._by_panel([shell.k_radial for shell in shells])
        k_polar = self._by_panel([shell.k_polar for shell in shells])
        capacity = self._by_panel([shell.capacity for shell in shells])
        follows_law = self._by_panel([shell.constant_diffusivity for shell in shells])
        self._fixed_capacity = self._lumped(np.where(follows_law, 0.0, capacity))

        self._materials = []
        for law in dict.fromkeys(shell.law for shell in shells):
            own = self._by_panel([shell.law == law for shell in shells])
            blocks = radial_blocks * np.where(own, k_radial, 0.0)[..., None]
            conduction = sparse.kron(_assemble(self.rows, blocks, height), areas)
            if self.stack.basis.varies:
                arc = self.stack.geometry.scale_factors((r, self._theta))[1]
                per_node = np.where(own, k_polar, 0.0) * self._radial_volumes / arc**2
                polar = _assemble(self.columns, self.polar.stiffness(polar_weight), width)
                per_row = sparse.diags_array(self._to_rows @ per_node.ravel())
                conduction += sparse.kron(per_row, polar)

            varying = np.where(np.logical_and(own, follows_law), capacity, 0.0)
            varying_capacity = None
            if varying.any():
                varying_capacity = self._lumped(varying)
            own_rows = self.rows[np.flatnonzero(own)]
            rows = slice(int(own_rows.min()), int(own_rows.max()) + 1)
            self._materials.append(
                _Material(law, rows, _without_zeros(conduction), varying_capacity)
            )

    def _assemble_contacts(self) -> None:
        """A contact joins a shell's last row to the next one, with the conductance w / R."""
        height = self.shape[0]
        matrix = sparse.lil_array((height, height))
        for shell, rows in zip(self.stack.shells, self.shell_rows, strict=True):
            if shell.contact_resistance:
                conductance = self.stack.weight(shell.outer) / shell.contact_resistance
                pair = slice(rows[-1], rows[-1] + 2)
                matrix[pair, pair] = conductance * np.array([[1, -1], [-1, 1]])
        self._contacts = _without_zeros(sparse.kron(matrix, sparse.diags_array(self._column_areas)))

    def _assemble_interior(self) -> None:
        r = self.radial.nodes
        generation = np.zeros_like(r)
        for index, shell in enumerate(self.stack.shells):
            own = self._shell_of_panel == index
            generation[own] = shell.generation(r=r[own])
        self._generated = self._lumped(generation)

        # Where the initial field jumps, a shared node takes the value that conserves heat.
        capacity = self._by_panel([shell.capacity for shell in self.stack.shells])
        self.heat_capacity = self._lumped(capacity)
        start = self.problem.initial(r=r.reshape(-1, 1), theta=self._theta) - self.problem.origin
        heat = (capacity * self._radial_volumes).reshape(-1, 1) * start
        self.initial = self._to_rows @ heat @ self._to_columns.T / self.heat_capacity

    # The equations

    def full(self, free: Array, t: float) -> Array:
        """Return u on all nodes, given that on the nodes that are not held."""
        u = np.zeros(self.shape)
        for face, row in self._face_rows.items():
            if face.held:
                given = face.drive(self.problem.origin, theta=self._theta, t=t)
                u[row] = self._to_columns @ given / self._column_areas
        if self.stack.held_side:
            u[:, self.stack.held_side.end] = 0
        u.ravel()[self.free] = free
        return u

    def _over_face(self, face: Face, density: Callable[..., Array], T: Array, t: float) -> Array:
        """Integrate ``density(T, theta, t)`` over a face, into its columns."""
        on_face = T[self._face_rows[face], self.columns.ravel()]
        integrals = self._to_columns @ density(on_face, theta=self._theta, t=t)
        return np.asarray(self.stack.weight(face.radius) * integrals)

    def _heating(self, u: Array, t: float) -> Array:
        """Return the net heat that flows into each node."""
        T = self.problem.origin + u
        heat = self._generated - (self._contacts @ u.ravel()).reshape(self.shape)
        for material in self._materials:
            phi = u.copy()
            if not material.law.constant:
                phi[material.rows] = material.law.integral(T[material.rows])
            # K annihilates constants; removing one keeps the rounding error small.
            phi -= phi[material.rows.start, 0]
            heat -= (material.conduction @ phi.ravel()).reshape(self.shape)
        for face, row in self._face_rows.items():
            if not face.held:
                heat[row] += self._over_face(face, face.inflow, T, t)
        return np.asarray(heat)

    def _capacity(self, u: Array) -> Array:
        """Return C(T) for each node."""
        capacity = self._fixed_capacity
        for material in self._materials:
            if material.varying_capacity is not None:
                factor = material.law(self.problem.origin + u)
                capacity = capacity + material.varying_capacity * factor
        return capacity

    def rate(self, t: float, free: Array) -> Array:
        """Return du/dt on the free nodes."""
        u = self.full(free, t)
        return (self._heating(u, t) / self._capacity(u)).ravel()[self.free]

    def factorise(self, t: float, free: Array, step: float) -> Callable[[Array], Array]:
        """Return the solver of (1 - step J) x = b, where J is the Jacobian of `rate`.

        Multiplied by C / step, that is (C / step + K f(T) + contacts + films) x = C b / step. The
        change of C with T is left out of J.
        """
        u = self.full(free, t)
        T = self.problem.origin + u
        storage = self._capacity(u) / step
        diagonal = storage.copy()
        for face, row in self._face_rows.items():
            if not face.held:
                diagonal[row] += self._over_face(face, face.conductance, T, t)
        free_T = T.ravel()[self.free]
        factors = [material.law(free_T) for material in self._materials]
        solve = self._step_matrix.factorise(diagonal.ravel()[self.free], factors)
        free_storage = storage.ravel()[self.free]
        return lambda b: solve(free_storage * b)

    # Results

    def reaction(self, face: Face, free: Array, t: float) -> float:
        """Return the heat rate into the body through a held face, per unit of area at r = 1.

        It is what the face's nodes store, less what reaches them from inside.
        """
        u = self.full(free, t)
        step = _DIFFERENCE_STEP * t
        storing = self._capacity(u) * (u - self.full(free, t - step)) / step
        heat = (storing - self._heating(u, t))[self._face_rows[face]]
        return float(heat.sum() / self.strips.sum())

    def phi(self, u: Array) -> Array:
        """Return the Kirchhoff variable by (radial panel, its node, polar panel, its node)."""
        T = self.problem.origin + u[self.rows[:, :, None, None], self.columns]
        inside_each_panel = self.radial.nodes[:, 1, None, None, None]
        return self.stack.per_law(Law.integral, inside_each_panel, T)


class _StepMatrix:
    """diagonal + contacts + (the sum over materials of K f), on the free nodes.

    Its pattern never changes, so each part's entries are laid out on that pattern once.
    """

    def __init__(
        self, contacts: sparse.csr_array, conductions: list[sparse.csr_array], free: Indices
    ) -> None:
        count = len(free)
        parts = [sparse.eye_array(count, format="coo")]
        parts += [sparse.coo_array(matrix[free][:, free]) for matrix in (contacts, *conductions)]
        # Number the entries column by column, as the compressed format stores them.
        keys = [part.col.astype(np.int64) * count + part.row for part in parts]
        pattern = np.sort(np.concatenate(keys))
        pattern = pattern[np.diff(pattern, prepend=-1) > 0]  # several times quicker than unique
        places = [np.searchsorted(pattern, own) for own in keys]
        self._rows = (pattern % count).astype(np.int32)
        self._column_starts = np.searchsorted(pattern, count * np.arange(count + 1)).astype(
            np.int32
        )
        self._diagonal_places = places[0]
        self._contact_entries = np.zeros(len(pattern))
        self._contact_entries[places[1]] = parts[1].data
        self._conductions = list(zip(places[2:], parts[2:], strict=True))

    def factorise(self, diagonal: Array, factors: list[Array]) -> Callable[[Array], Array]:
        """Return its solver, given the diagonal and each material's f(T) on the free nodes."""
        entries = self._contact_entries.copy()
        entries[self._diagonal_places] += diagonal
        for (places, conduction), factor in zip(self._conductions, factors, strict=True):
            entries[places] += conduction.data * factor[conduction.col]
        matrix = sparse.csc_array((entries, self._rows, self._column_starts))
        # An ordering for a symmetric pattern, with no pivoting, is several times quicker than the
        # default.
        decomposition = splu(
            matrix, "MMD_AT_PLUS_A", relax=1, diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        solve: Callable[[Array], Array] = decomposition.solve
        return solve
