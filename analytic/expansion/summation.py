"""Summing a Legendre series at many points: as matrix products on a grid, else in chunks."""

from collections.abc import Iterator, Sequence
from typing import Literal, Protocol

import numpy as np

from ...problem.arrays import Array, Indices
from ...problem.parts import Shell
from ..bases.legendre import polynomials

type Part = Literal["value", "d/dr", "d/dtheta"]

_TABLE = 1 << 24  # most Legendre values held at once
_CHUNK = 1 << 17  # most terms times points in one pass over scattered points


class Expansion(Protocol):
    """A field of the form: sum over n of u_n(r) P_n(cos theta)."""

    @property
    def shells(self) -> Sequence[Shell]: ...

    @property
    def degrees(self) -> Indices: ...

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        """Return how many of the degrees matter at each radius."""

    def taper(self, count: int) -> Array | None:
        """Return weights for the terms of a derivative, if they are not all 1."""

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        """Return u_n(r) or u_n'(r) for the first ``count`` degrees, one row per radius."""


def squeezed(x: Array) -> Array:
    """Shrink to length 1 every axis along which ``x`` is constant, as in a meshgrid."""
    for axis in range(x.ndim):
        if x.shape[axis] > 1:
            first = x.take([0], axis)
            if (x.take([-1], axis) == first).all() and (x == first).all():
                x = first
    return x


def as_grid(r: Array, theta: Array) -> tuple[Array, Array, tuple[Indices, Indices]] | None:
    """Return the distinct radii and angles and each point's place, if they nearly form a grid."""
    most = 4 * np.broadcast(r, theta).size + 64
    if len(np.unique(r.flat[:8192])) * len(np.unique(theta.flat[:8192])) > most:
        return None
    radii, rows = np.unique(r, return_inverse=True)
    angles, columns = np.unique(theta, return_inverse=True)
    if len(radii) * len(angles) > most:
        return None
    return radii, angles, (rows.reshape(r.shape), columns.reshape(theta.shape))


def groups(keys: Indices) -> Iterator[tuple[int, Indices]]:
    """Yield each distinct key with the places where it stands."""
    order = np.argsort(keys, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(places):
            yield int(keys[places[0]]), places


def shell_at(shells: Sequence[Shell], r: Array | float) -> Indices:
    """Return the index of each radius in a solver's shells, which may be fewer than the case's."""
    return np.asarray(np.searchsorted([shell.outer for shell in shells[:-1]], r))


def by_shell(shells: Sequence[Shell], r: Array) -> Iterator[tuple[int, Indices]]:
    """Yield each shell's index with the places of the radii that lie in it."""
    return groups(shell_at(shells, r))


def _batches(field: Expansion, r: Array, part: Part) -> Iterator[tuple[int, int, Indices]]:
    for shell, places in by_shell(field.shells, r):
        for count, subset in groups(field.counts(shell, r[places], part != "value")):
            if count:
                yield shell, count, places[subset]


def _terms(field: Expansion, shell: int, r: Array, count: int, part: Part) -> Array:
    profiles = field.profiles(shell, r, count, part == "d/dr")
    weights = None if part == "value" else field.taper(count)
    return profiles if weights is None else profiles * weights


def _on_grid(field: Expansion, r: Array, theta: Array, part: Part) -> Array:
    result = np.zeros((len(r), len(theta)))
    batches = list(_batches(field, r, part))
    if not batches:
        return result
    degrees = field.degrees[: max(count for _, count, _ in batches)]
    width = max(64, _TABLE // (int(degrees[-1]) + 1))
    for start in range(0, len(theta), width):
        columns = slice(start, start + width)
        table = polynomials(degrees, theta[columns], derivative=part == "d/dtheta")
        for shell, count, rows in batches:
            for some in np.array_split(rows, len(rows) * count // (8 * _CHUNK) + 1):
                result[some, columns] = _terms(field, shell, r[some], count, part) @ table[:count]
    return result


def _scattered(field: Expansion, r: Array, theta: Array, part: Part) -> Array:
    result = np.zeros(len(r))
    for shell, count, places in _batches(field, r, part):
        step = max(256, _CHUNK // count)
        for start in range(0, len(places), step):
            some = places[start : start + step]
            table = polynomials(field.degrees[:count], theta[some], derivative=part == "d/dtheta")
            result[some] = np.einsum("pn,np->p", _terms(field, shell, r[some], count, part), table)
    return result


def total(fields: Sequence[Expansion], r: Array, theta: Array, part: Part = "value") -> Array:
    """Return the sum of ``fields``, or of a derivative, broadcast over ``r`` and ``theta``."""
    if grid := as_grid(r, theta):
        radii, angles, (rows, columns) = grid
        values = _on_grid(fields[0], radii, angles, part)
        for field in fields[1:]:
            values += _on_grid(field, radii, angles, part)
        if rows.shape == (rows.size, 1) and columns.shape[-1:] == (columns.size,):
            return values.take(rows.ravel(), 0).take(columns.ravel(), 1)
        return np.asarray(values[rows, columns])
    r, theta = np.broadcast_arrays(r, theta)
    parts = [_scattered(field, r.ravel(), theta.ravel(), part) for field in fields]
    return np.asarray(np.sum(parts, axis=0).reshape(r.shape))
