"""The part of a field that generation adds inside a shell.

Mode m is generated at g_m(r): the sum over the shell's heaters of the profile times the coefficient
a_m of the strength. With the weight w(r) and the coefficients of `bases.radial`, its part obeys

    -(k_radial w u')' + (k_radial L / r^2 + loss + shift rho c) w u = g_m w,

and vanishes on the shell's faces, to which it passes the heat generated.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import merged
from ..bases.heaters import Heater
from ..bases.radial import RadialEquation
from ..bases.shapes import shapes
from ..numerics.elements import Elements, graded
from ..numerics.points import groups
from ..separated import Separated
from .ladder import Ladder

# The polynomials that follow a source's field. All of these are empirical.
_DEGREE = 20
_LEAST_PANEL = 1e-7  # of the thickness; edges that are closer are merged
_PEAK_MARGIN = 1.1  # for what lies between the nodes
ROUNDING_OF_SOURCE = 4e-12  # of its peak, where it is solved on those polynomials

# High modes are interpolated in the logarithm of the eigenvalue. Derived: 1 / (1 + excess c) has no
# pole within pi of that axis, so on panels of this width the same degree reaches 1e-14.
_LOG_PANEL = 2.5
_DIRECT_MODES = 256  # that are summed without it; affects only speed


class Source(Protocol):
    """The field of one shell's generation.

    Attributes:
        loads: The heat that it passes to the faces, by (face, mode).
        peaks: A bound on its size, by mode.
        rounding: Its relative error, beyond that of any field.
    """

    loads: Array
    peaks: Array
    rounding: float

    def __call__(self, r: Array, modes: Indices, derivative: bool) -> Array:
        """Return u or u', by (radius, mode), for some of the modes with which it was made."""


def source(
    stack: Separated,
    index: int,
    modes: Indices,
    strengths: Mapping[Heater, Array],
    shift: float = 0.0,
) -> Source | None:
    """Return the `Source` of the shell ``index``, or None if it has no heaters.

    Args:
        stack: The body.
        index: That of the shell.
        modes: The transverse modes.
        strengths: The coefficients of the shell's heaters in those modes.
        shift: The field varies in time as exp(shift t).
    """
    if not strengths:
        return None
    if shift == 0 and only_uniform_mode(stack, index):
        return _UniformMode(stack, index, modes, strengths)
    return _AllModes(stack, index, modes, strengths, shift)


def only_uniform_mode(stack: Separated, index: int) -> bool:
    """Tell whether a shell's generation drives one mode alone, which loses no heat on its way."""
    heaters = stack.heating[index].heaters
    if stack.equations[index].gain or any(heater.varies_along for heater in heaters):
        return False
    return stack.basis.least_eigenvalue == 0


def source_loads(ladder: Ladder, sources: Sequence[Source | None]) -> Array:
    """Return the generated heat that reaches the nodes, by (node, mode)."""
    loads = ladder.zeros()
    for inner_node, own in zip(ladder.shell_links, sources, strict=True):
        if own:
            loads[inner_node : inner_node + 2] += own.loads
    return loads


def _profile_edges(stack: Separated, index: int) -> Array:
    """Return the panels of a shell's heaters. Beyond the first one in a core, 1 / r enters."""
    edges = stack.heating[index].edges
    if stack.equations[index].is_core and len(edges) > 2:
        return np.union1d(edges, graded(0, edges[-1], edges[1], 0.5))
    return edges


class _UniformMode:
    """Two integrations give the field of the uniform mode, which is the first.

    With H(r) the heat generated inside r, u' = (inward - H) / (k w). The constant ``inward`` is the
    heat that leaves through the inner face: zero in a core, and otherwise what makes u end at zero.
    """

    rounding = 0.0

    def __init__(
        self, stack: Separated, index: int, modes: Indices, strengths: Mapping[Heater, Array]
    ) -> None:
        self._basis = stack.basis
        core = stack.equations[index].is_core
        elements = Elements(_profile_edges(stack, index), _DEGREE, open_start=core)
        r = elements.nodes

        generation = sum(own[0] * heater.profile(r.ravel()) for heater, own in strengths.items())
        density = np.reshape(generation, r.shape) * stack.weight(r)
        heat_inside, all_heat = elements.antiderivative(density)
        resistance = 1 / (stack.shells[index].k_radial * stack.weight(r))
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


class _Pencil:
    """A shell's equation on polynomials, ready to be solved for any mode.

    On the nodes it is (K + excess A) u = b. K belongs to the first mode, the excess is that of the
    eigenvalue over the first, and b is the heat on each node. Vectors v with A v = c K v and
    v K v = 1 solve all modes at once:

        u = the sum over v of v (v . b) / (1 + excess c).

    Attributes:
        r: The nodes of each panel in turn, so that those which two panels share come twice.
        volumes: The integral of w that each of those stands for.
        vectors: v, by (one of those, vector).
        compliances: c, by vector.
        face_shapes: The `Shapes` of the first mode, by (face, one of those).
    """

    def __init__(
        self, equation: RadialEquation, edges: Array, first_eigenvalue: float, shift: float
    ) -> None:
        shell = equation.shell
        self.elements = Elements(edges, _DEGREE, open_start=equation.is_core)
        weight = self.elements.nodes**equation.power
        self.r = self.elements.nodes.ravel()
        self.volumes = (weight * self.elements.weights).ravel()

        numbers = self.elements.numbering()
        count = numbers.max() + 1
        along = np.bincount(numbers.ravel(), equation.conductance_along(self.r) * self.volumes)
        mass = np.bincount(numbers.ravel(), self.volumes)
        matrix = np.diag(first_eigenvalue * along + (shift * shell.capacity - equation.gain) * mass)
        blocks = self.elements.stiffness(shell.k_radial * weight)
        np.add.at(matrix, (numbers[:, :, None], numbers[:, None]), blocks)

        free = slice(1, -1)
        if equation.is_core:
            free = slice(0, -1)
        # Panels differ greatly in size. With a unit diagonal, the inverse is accurate for them all.
        scales = np.diag(matrix)[free] ** -0.5
        root = np.linalg.cholesky(scales[:, None] * matrix[free, free] * scales)
        inverse_root = np.zeros((len(root), count))
        inverse_root[:, free] = np.tril(np.linalg.inv(root)) * scales
        compliances, rotation = np.linalg.eigh(inverse_root * along @ inverse_root.T)
        self.compliances = compliances.clip(0)
        self.vectors = (inverse_root.T @ rotation)[numbers.ravel()]
        self._inverse_root = inverse_root[:, numbers.ravel()]

        shape = shapes(equation, np.array([first_eigenvalue]), shift)
        self.face_shapes = np.array(
            [shape(self.r, ends, False)[:, 0] for ends in np.eye(2)[..., None]]
        )

    def first_mode(self, heat: Array) -> Array:
        """Return u of the first mode, from b; both are by (case, node as in `r`).

        Near a centre the vectors are large, and a uniform mode would be lost in their rounding.
        """
        return np.asarray(heat @ self._inverse_root.T @ self._inverse_root)


@lru_cache(maxsize=8)  # the steady part of every time needs the same ones
def _pencil(
    equation: RadialEquation, edges: tuple[float, ...], first_eigenvalue: float, shift: float
) -> _Pencil:
    return _Pencil(equation, np.array(edges), first_eigenvalue, shift)


class _AllModes:
    """The field of any generation, on polynomials that are graded into the boundary layers."""

    rounding = ROUNDING_OF_SOURCE

    def __init__(
        self,
        stack: Separated,
        index: int,
        modes: Indices,
        strengths: Mapping[Heater, Array],
        shift: float,
    ) -> None:
        equation = stack.equations[index]
        eigenvalues = stack.basis.eigenvalues(modes)
        edges = _graded_edges(stack, index, eigenvalues, shift)
        pencil = _pencil(equation, tuple(edges), eigenvalues[0], shift)
        self._pencil = pencil
        self._modes = modes
        self._excess = eigenvalues - eigenvalues[0]
        self._vanishes_at_centre = equation.is_core & (equation.exponent(eigenvalues) > 0)
        self._strengths = np.array(list(strengths.values()))  # by (heater, mode)
        profiles = np.array([heater.profile(pencil.r) for heater in strengths])
        heat = profiles * pencil.volumes
        self._responses = (heat @ pencil.vectors).T  # v . b, by (vector, heater)
        self._first_mode = pencil.first_mode(self._strengths[:, 0] @ heat)

        # By Green's identity with the first mode's shapes, each face takes the generation weighted
        # with its own shape, less what conduction along the layers draws in excess of that mode's.
        along = equation.conductance_along(pencil.r)
        drawn = (pencil.face_shapes * along * pencil.volumes) @ pencil.vectors
        self.loads = pencil.face_shapes @ heat.T @ self._strengths
        self.loads -= self._excess * self._summed(drawn, np.arange(len(modes)))

        # By the maximum principle, u is less than the first mode's field under |g|, and less than
        # if there were no radial conduction. Both are by (heater, mode).
        first_mode = pencil.first_mode(np.abs(heat))
        peaks = np.outer(_PEAK_MARGIN * first_mode.max(axis=1), np.ones(len(modes)))
        net_loss = eigenvalues - max(equation.gain, 0.0) / along.min()
        largest = np.abs(profiles / along).max(axis=1, keepdims=True)
        losing = net_loss > 0
        peaks[:, losing] = np.minimum(peaks[:, losing], largest / net_loss[losing])
        self.peaks = (np.abs(self._strengths) * peaks).sum(axis=0)

    def _summed(self, rows: Array, columns: Indices) -> Array:
        """Return a quantity by (row, mode), given its value for each vector by (row, vector)."""
        compliances = self._pencil.compliances
        low = columns[:_DIRECT_MODES]
        damping = 1 + np.outer(compliances, self._excess[low])
        result = np.asarray(rows @ (self._responses @ self._strengths[:, low] / damping))
        high = columns[_DIRECT_MODES:]
        if len(high) == 0:
            return result

        logs = np.log(self._excess[high])
        panels = Elements(np.arange(logs[0], logs[-1] + 1.5 * _LOG_PANEL, _LOG_PANEL), _DEGREE)
        weights = 1 / (
            1 + np.exp(panels.nodes[..., None]) * compliances
        )  # by (panel, node, vector)
        panel_of_mode, polynomials = panels.shape_functions(logs)
        rest = np.zeros((len(rows), len(high)))
        for panel, own in groups(panel_of_mode):
            for response, strengths in zip(self._responses.T, self._strengths, strict=True):
                at_nodes = rows @ (weights[panel] * response).T
                rest[:, own[0] : own[-1] + 1] += at_nodes @ (
                    polynomials[own].T * strengths[high[own]]
                )
        return np.hstack([result, rest])

    def __call__(self, r: Array, modes: Indices, derivative: bool) -> Array:
        elements = self._pencil.elements
        columns = np.searchsorted(self._modes, modes)
        nodal = self._pencil.vectors.reshape(*elements.nodes.shape, -1)
        result = self._summed(elements.evaluate(nodal, r, derivative), columns)
        if columns[0] == 0:
            first = self._first_mode.reshape(elements.nodes.shape)
            result[:, 0] = elements.evaluate(first, r, derivative)
        result[np.ix_(r == 0, self._vanishes_at_centre[columns])] = 0
        return result


def _graded_edges(stack: Separated, index: int, eigenvalues: Array, shift: float) -> Array:
    """Return panels that follow both the heaters and the boundary layers."""
    equation = stack.equations[index]
    kappa = equation.wavenumber(equation.kappa_squared(eigenvalues, -shift)).max()
    layers = equation.graded_edges(eigenvalues, float(kappa))
    all_edges = np.append(layers, _profile_edges(stack, index))
    edges = merged(all_edges, layers[0], layers[-1], _LEAST_PANEL)
    if equation.is_core:  # there, small panels do the matrices no harm
        return np.union1d(edges, layers[layers < edges[1] / 2])
    return edges
