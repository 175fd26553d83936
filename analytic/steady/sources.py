"""The part of a steady field that generation adds inside a shell.

Generation g(r) is uniform along the layers, so mode m gets the share a_m of it, where the a_m are
the coefficients of the function 1. With the weight w(r), its part obeys

    -(k_radial w u')' + eigenvalue k_polar (w / r^2) u = a_m g w,

and vanishes on the shell's faces, to which it passes the heat generated.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ...problem.smoothness.piecewise import merged
from ..bases.radial import exponent, is_core, shapes
from ..numerics.elements import Elements, graded
from ..stack import Stack
from .ladder import Ladder

# The polynomials that follow a source's field. All of these are empirical.
_DEGREE = 20
_GRADING = 0.3  # the ratio of neighbouring panels in a boundary layer
_FINEST_PANEL = 4  # e-folds of the highest mode, across the panel at a face
_FINEST_AT_CENTRE = 1e-9  # of the core's radius
_LEAST_PANEL = 1e-7  # of the thickness; edges that are closer are merged
_LEAST_PANEL_IN_CORE = 1e-10


class Source(Protocol):
    """The field of one shell's generation.

    Attributes:
        loads: The heat that it passes to the faces, by (face, mode).
        peaks: A bound on its size, by mode.
    """

    loads: Array
    peaks: Array

    def __call__(self, r: Array, modes: Indices, derivative: bool) -> Array:
        """Return u or u', by (radius, mode)."""


def source(stack: Stack, shell: Shell, modes: Indices, sink: float = 0.0) -> Source | None:
    """Return the `Source` of a shell, less a uniform ``sink`` in W/m3; None if there is neither.

    Only a floating body has a sink, and that has no held side.
    """
    if not (shell.generates or sink):
        return None
    if stack.held_side:
        return _AllModes(stack, shell, modes)
    return _UniformMode(stack, shell, modes, sink)


def source_loads(ladder: Ladder, sources: Sequence[Source | None]) -> Array:
    """Return the generated heat that reaches the nodes, by (node, mode)."""
    loads = ladder.zeros()
    for inner_node, own in zip(ladder.shell_links, sources, strict=True):
        if own:
            loads[inner_node : inner_node + 2] += own.loads
    return loads


class _UniformMode:
    """Where the basis has a uniform mode, only that is driven, and two integrations give it.

    With H(r) the heat generated inside r, u' = (inward - H) / (k w). The constant ``inward`` is the
    heat that leaves through the inner face: zero in a core, and otherwise what makes u end at zero.
    """

    def __init__(self, stack: Stack, shell: Shell, modes: Indices, sink: float) -> None:
        self._basis = stack.basis
        core = is_core(stack.power, shell)
        edges = stack.smooth_edges(shell)
        if core and len(edges) > 2:  # beyond the first panel, 1 / r enters
            edges = np.union1d(edges, graded(0, shell.outer, edges[1], 0.5))
        elements = Elements(edges, _DEGREE, open_start=core)
        r = elements.nodes

        density = (shell.generation(r=r) - sink) * stack.weight(r)
        heat_inside, all_heat = elements.antiderivative(density)
        resistance = 1 / (shell.k_radial * stack.weight(r))
        inward = 0.0
        if not core:
            inward = np.average(heat_inside, weights=resistance * elements.weights)
        self._elements = elements
        self._slopes = (inward - heat_inside) * resistance
        self._values, outer_value = elements.antiderivative(self._slopes)
        if core:
            self._values -= outer_value

        shares = stack.basis.unit(modes)
        self.loads = np.outer([inward, all_heat - inward], shares)
        self.peaks = np.abs(self._values).max() * shares

    def __call__(self, r: Array, modes: Indices, derivative: bool) -> Array:
        nodal = self._values
        if derivative:
            nodal = self._slopes
        return np.outer(self._elements.evaluate(nodal, r), self._basis.unit(modes))


class _AllModes:
    """Beside a held side no mode is uniform, and all are driven.

    On polynomials graded into the boundary layers, each obeys (K + eigenvalue A) u = a_m b. Vectors
    v with A v = c K v and v K v = 1 solve them all at once:

        u = a_m * (the sum over v of v (v . b) / (1 + eigenvalue c)).
    """

    def __init__(self, stack: Stack, shell: Shell, modes: Indices) -> None:
        self._basis = stack.basis
        eigenvalues = stack.basis.eigenvalues(modes)
        shares = stack.basis.unit(modes)
        core = is_core(stack.power, shell)
        elements = Elements(_graded_edges(stack, shell, eigenvalues), _DEGREE, open_start=core)
        r = elements.nodes
        density = shell.generation(r=r) * stack.weight(r)
        heat = (density * elements.weights).ravel()

        # K is a full matrix, A a diagonal one, and b the heat on each node.
        numbers = elements.numbering()
        count = numbers.max() + 1
        radial = np.zeros((count, count))
        blocks = elements.stiffness(shell.k_radial * stack.weight(r))
        np.add.at(radial, (numbers[:, :, None], numbers[:, None]), blocks)
        transverse_weight = stack.weight(r) / r**2
        transverse = np.bincount(
            numbers.ravel(), (shell.k_polar * transverse_weight * elements.weights).ravel()
        )
        load = np.bincount(numbers.ravel(), heat)

        free = slice(1, -1)
        if core:
            free = slice(0, -1)
        inverse_root = np.linalg.inv(np.linalg.cholesky(radial[free, free]))
        compliances, rotation = np.linalg.eigh(inverse_root * transverse[free] @ inverse_root.T)
        vectors = np.zeros((count, len(compliances)))
        vectors[free] = inverse_root.T @ rotation
        vectors *= load @ vectors
        self._elements = elements
        self._compliances = compliances.clip(0)
        self._vectors = vectors[numbers]  # by (panel, node, vector)

        # By Green's identity each face takes the generation weighted with its own shape.
        shape = shapes(stack.power, shell, eigenvalues)
        one_face_each = np.eye(2)[:, :, None] * shares
        self.loads = np.array([heat @ shape(r.ravel(), ends, False) for ends in one_face_each])

        # By the maximum principle, u is less than if either kind of conduction acted alone. In
        # log r the radial kind gives max(g r^2) length^2 / (8 k) at most, and twice that is taken.
        largest = np.abs(density / transverse_weight).max()
        peaks = largest / (shell.k_polar * eigenvalues)
        if not core:
            length = np.log(shell.outer / shell.inner)
            peaks = np.minimum(peaks, largest * length**2 / (4 * shell.k_radial))
        self.peaks = np.abs(shares) * peaks

    def __call__(self, r: Array, modes: Indices, derivative: bool) -> Array:
        damping = 1 + np.outer(self._compliances, self._basis.eigenvalues(modes))
        vectors = self._elements.evaluate(self._vectors, r, derivative)
        result = np.asarray(vectors @ (self._basis.unit(modes) / damping))
        result[r == 0] = 0  # the centre lies on the held side
        return result


def _graded_edges(stack: Stack, shell: Shell, eigenvalues: Array) -> Array:
    """Return panels that close in on both faces, as far as the highest mode's boundary layer."""
    a = shell.inner
    b = shell.outer
    finest = _FINEST_PANEL / exponent(stack.power, shell, eigenvalues[-1:])[0]  # in log r
    points = [stack.smooth_edges(shell), graded(b, a, b * finest, _GRADING)]
    if is_core(stack.power, shell):
        points.append(graded(a, b, _FINEST_AT_CENTRE * b, _GRADING))
        return merged(np.concatenate(points), a, b, _LEAST_PANEL_IN_CORE)
    points.append(graded(a, b, a * finest, _GRADING))
    return merged(np.concatenate(points), a, b, _LEAST_PANEL)
