"""Whether a solver left the axes of an orthotropic material along x, y and z.

No reference solves that problem, so the result is held against the equation itself. A steady
finite-element field balances the heat at every node i inside the body,

    sum over the cells round i of  integral(grad(phi_i) . K grad(T) - g phi_i) dV = 0,

where phi_i is the node's shape function, and K the conductivity that the solver used. With any
other K the cells' shares do not cancel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array, Indices
from .cells import CellBlock
from .field import ForeignField, NodalField

_LEAST_NODES = 10  # inside the body
_MOST_POINTS = 500_000  # of quadrature; a larger mesh is not tried
# Cartesian axes are named if they leave less than this share of the imbalance that the right ones
# do. Where a solver did use them, its own quadrature and digits leave up to about a twentieth.
_BETTER = 0.2
_KEYS = ("k_radial", "k_polar", "k_azimuthal")


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-300))


def _true_axes(field: NodalField, points: Array) -> Array:
    """Return the directions of the `_KEYS` in the file's axes, by point, key and axis."""
    pole = field.frame.turned(np.eye(3))[:, 2]
    around = _unit(np.cross(pole, points))
    outward = _unit(points) if field.frame.problem.spherical else np.cross(around, pole)
    return np.stack([outward, np.cross(around, outward), around], axis=-2)


@dataclass(frozen=True)
class _Cells:
    """A block of cells at its quadrature points. Arrays are by cell and point.

    Attributes:
        inverse: The gradient of each coordinate of the unit cell, by that coordinate and axis.
        gradient: That of T, by axis.
        conductivities: By each of the `_KEYS`, and times the point's volume.
        heat: What is generated in that volume.
    """

    block: CellBlock
    points: Array
    inverse: Array
    gradient: Array
    conductivities: Array
    heat: Array

    @classmethod
    def of(cls, field: NodalField, block: CellBlock) -> "_Cells":
        frame, problem = field.frame, field.frame.problem
        coordinates, values = field.points[block.nodes], field.values[block.nodes]
        points = block.values @ coordinates
        meridian = frame.is_meridian(field.points)
        volumes = frame.volumes(block.measures(coordinates), points, block.dimension, meridian)
        inverse = np.linalg.pinv(np.stack([slope @ coordinates for slope in block.slopes], axis=-1))
        gradient = np.einsum("upn,cn,cpua->cpa", block.slopes, values, inverse, optimize=True)

        T, place = values @ block.values.T, problem.geometry.clip(frame.place(points))
        shells = problem.shell_at(frame.place(coordinates[:, : block.vertices])[0].mean(axis=1))
        conductivities, heat = np.zeros(points.shape), np.zeros(T.shape)
        for index in np.unique(shells):
            shell, own = problem.shells[index], shells == index
            r = place[0][own].clip(shell.inner, shell.outer)
            at = problem.geometry.named((r, *(q[own] for q in place[1:])))
            factor = volumes[own] * shell.material.k_factor(T[own], **at)
            conductivities[own] = factor[..., None] * [getattr(shell.material, k) for k in _KEYS]
            heat[own] = volumes[own] * shell.source(T[own], **at)
        return cls(block, points, inverse, gradient, conductivities, heat)

    def shares(self, axes: Array) -> Array:
        """Return the heat that leaves each node by each cell, if the material has these axes."""
        along_axes = self.conductivities * (axes @ self.gradient[..., None])[..., 0]
        flow = (along_axes[..., None] * axes).sum(axis=-2)
        in_unit_cell = (self.inverse @ flow[..., None])[..., 0]
        conducted = np.einsum("cpu,upn->cn", in_unit_cell, self.block.slopes, optimize=True)
        return np.asarray(conducted - self.heat @ self.block.values)


def _inner_nodes(field: NodalField) -> Indices:
    """Return the nodes of cells that lie neither on the inner or outer face, nor on a contact."""
    layering = field.layering
    faces = layering.radii[[0, *layering.contacts, -1]]
    nodes = np.unique(np.concatenate([block.nodes.ravel() for block in field.blocks]))
    r = field.frame.place(field.points[nodes])[0]
    return np.asarray(nodes[np.abs(r[:, None] - faces).min(axis=1) > layering.slack])


def _imbalance(blocks: Sequence[_Cells], axes: Sequence[Array], inner: Indices) -> float:
    """Return the typical sum of the shares at the ``inner`` nodes, over the sum of their sizes."""
    nodes = np.concatenate([cells.block.nodes.ravel() for cells in blocks])
    pairs = zip(blocks, axes, strict=True)
    shares = np.concatenate([cells.shares(own).ravel() for cells, own in pairs])
    net, gross = np.bincount(nodes, shares)[inner], np.bincount(nodes, np.abs(shares))[inner]
    return float(np.median(np.abs(net) / gross.clip(1e-300)))


def has_turning_axes(problem: Problem) -> bool:
    """Tell whether a layer conducts unlike along directions that turn from place to place."""
    turning = any(coordinate.angular for coordinate in problem.geometry.transverse)
    return turning and any(len(set(own.material.conductivities)) > 1 for own in problem.shells)


def left_cartesian(fields: Sequence[ForeignField]) -> bool:
    """Tell whether the coarsest field with inner nodes balances only with Cartesian axes."""
    for field in fields:
        if not isinstance(field, NodalField) or field.frame.problem.transient:
            continue
        points = sum(len(block.nodes) * len(block.weights) for block in field.blocks)
        if points > _MOST_POINTS or len(inner := _inner_nodes(field)) < _LEAST_NODES:
            continue
        blocks = [_Cells.of(field, block) for block in field.blocks]
        right = _imbalance(blocks, [_true_axes(field, own.points) for own in blocks], inner)
        cartesian = min(
            _imbalance(blocks, [np.array(axes)] * len(blocks), inner)
            for axes in permutations(np.eye(3))
        )
        return cartesian < _BETTER * right
    return False
