"""The part of a steady field that generation adds inside a shell.

It vanishes on the shell's faces, and passes the heat generated to them as ``loads``.
"""

from typing import Protocol

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ...problem.smoothness.piecewise import merged, resolve
from ...problem.smoothness.roughness import radial_edges
from ..bases.legendre import half_integrals
from ..bases.radial import exponent, shapes
from ..numerics.elements import Elements, graded

_DEGREE = 20


class Source(Protocol):
    loads: Array  # on the inner and the outer face, per degree
    peaks: Array  # a bound on its size, per degree

    def __call__(self, r: Array, degrees: Indices, derivative: bool) -> Array: ...


def smooth_edges(problem: Problem, shell: Shell) -> Array:
    """Return radii between which polynomials follow the generation, 1 / r and log r."""
    edges = radial_edges(problem, shell.inner, shell.outer, shell.generation)
    if problem.power and shell.inner:
        steps = int(np.log2(shell.outer / shell.inner))
        edges = np.union1d(edges, np.geomspace(shell.inner, shell.outer, steps + 2)[1:-1])
    return resolve(lambda r: shell.generation(r=r) * r**problem.power, edges)


def angular_shares(problem: Problem, degrees: Indices) -> Array:
    """Return the Legendre coefficients of 1, which changes sign across a held base."""
    if problem.base_temperature is None:
        return np.asarray((degrees == 0).astype(float))
    return (2 * degrees + 1) * half_integrals(degrees)


def source(problem: Problem, shell: Shell, degrees: Indices, sink: float = 0.0) -> Source | None:
    """Return the `Source` of a shell, less a uniform ``sink`` in W/m3; None if there is neither."""
    if not (shell.generates or sink):
        return None
    if problem.base_temperature is None:
        return _Mean(problem, shell, degrees, sink)
    return _Odd(problem, shell, degrees)


class _Mean:
    """Only degree 0 is driven, and two integrations give it."""

    def __init__(self, problem: Problem, shell: Shell, degrees: Indices, sink: float) -> None:
        edges, core = smooth_edges(problem, shell), problem.solid and shell.inner == 0
        if core and len(edges) > 2:  # beyond the first panel, 1 / r enters
            edges = np.union1d(edges, graded(0, shell.outer, edges[1], 0.5))
        self.elements = elements = Elements(edges, _DEGREE, open_start=core)
        r, power = elements.nodes, problem.power
        heat, total = elements.antiderivative((shell.generation(r=r) - sink) * r**power)
        resistance = 1 / (shell.k_radial * r**power)
        inward = 0.0
        if not core:
            inward = (heat * resistance * elements.weights).sum()
            inward /= (resistance * elements.weights).sum()
        self.slopes = (inward - heat) * resistance
        rise, end = elements.antiderivative(self.slopes)
        self.values = rise - end * core
        self.loads = np.outer([inward, total - inward], degrees == 0)
        self.peaks = np.abs(self.values).max() * (degrees == 0)

    def __call__(self, r: Array, degrees: Indices, derivative: bool) -> Array:
        profile = self.elements.evaluate(self.slopes if derivative else self.values, r)
        return np.outer(profile, degrees == 0)


class _Odd:
    """Above a held base every odd degree is driven.

    Each obeys (K + n (n + 1) A) u = g on polynomials graded into its boundary layers. One
    eigendecomposition of A against K solves them all.
    """

    def __init__(self, problem: Problem, shell: Shell, degrees: Indices) -> None:
        self.problem = problem
        a, b, core = shell.inner, shell.outer, shell.inner == 0
        thinnest = 4 / exponent(shell, degrees[-1:])[0]
        points = [
            smooth_edges(problem, shell),
            graded(b, a, b * thinnest, 0.3),
            graded(a, b, a * thinnest if a else 1e-9 * b, 0.3),
        ]
        edges = merged(np.concatenate(points), a, b, 1e-10 if core else 1e-7)
        self.elements = elements = Elements(edges, _DEGREE, open_start=core)
        r, self.dofs = elements.nodes, elements.numbering()
        size = self.dofs.max() + 1
        stiffness = np.zeros((size, size))
        blocks = elements.stiffness(shell.k_radial * r**2)
        np.add.at(stiffness, (self.dofs[:, :, None], self.dofs[:, None]), blocks)
        density = shell.generation(r=r) * r**2
        load = np.bincount(self.dofs.ravel(), (density * elements.weights).ravel())
        polar = np.bincount(self.dofs.ravel(), (shell.k_polar * elements.weights).ravel())

        free = slice(0 if core else 1, -1)
        inverse = np.linalg.inv(np.linalg.cholesky(stiffness[free, free]))
        softness, vectors = np.linalg.eigh(inverse * polar[free] @ inverse.T)
        self.softness, self.vectors = softness.clip(0), np.zeros((size, len(softness)))
        self.vectors[free] = inverse.T @ vectors
        self.vectors *= load @ self.vectors

        # By Green's identity each face takes the generation weighted with its own shape.
        shape, heat = shapes(2, shell, degrees), (density * elements.weights).ravel()
        units = np.eye(2)[:, :, None] * angular_shares(problem, degrees)
        self.loads = np.array([heat @ shape(r.ravel(), unit, False) for unit in units])
        scale = np.abs(density).max() / (shell.k_polar * degrees * (degrees + 1.0))
        thin = np.abs(density).max() * np.log(b / a) ** 2 / (4 * shell.k_radial) if a else np.inf
        self.peaks = np.abs(angular_shares(problem, degrees)) * np.minimum(scale, thin)

    def __call__(self, r: Array, degrees: Indices, derivative: bool) -> Array:
        response = angular_shares(self.problem, degrees) / (
            1 + np.outer(self.softness, degrees * (degrees + 1.0))
        )
        rows = self.elements.evaluate(self.vectors[self.dofs], r, derivative)
        return np.asarray(rows @ response * (r > 0)[:, None])
