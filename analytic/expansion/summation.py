"""Summing a series at many points: as matrix products on a grid, and in chunks otherwise."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

import numpy as np

from ...problem.arrays import Array, Indices
from ..numerics.points import as_grid, chunks, groups
from ..separated import Separated

type Part = Literal["value", "d/dr", "d/ds"]

# These bound memory, and affect only speed.
_MOST_TRANSVERSE_VALUES = 1 << 24  # held at once, on a grid
_MOST_RADIAL_VALUES = 1 << 20  # likewise
_MOST_SCATTERED_TERMS = 1 << 17  # terms times points in one pass over scattered points
_WORTH_A_PASS = 3000  # radial values, which cost as much as starting another batch of radii
_LEAST_COLUMNS = 64  # of a grid, in one pass
_LEAST_POINTS = 256  # scattered ones, in one pass


class Expansion(Protocol):
    """The field sum over m of u_m(r) Y_m(s), in the basis of its stack."""

    @property
    def stack(self) -> Separated: ...

    @property
    def modes(self) -> Indices: ...

    def counts(self, shell: int, r: Array, gradient: bool) -> Indices:
        """Return how many of the modes matter at each radius: for the value, or for a gradient."""

    def gradient_filter(self, count: int) -> Array | None:
        """Return weights for the ``count`` terms of a derivative, or None if they are all 1."""

    def profiles(self, shell: int, r: Array, count: int, derivative: bool) -> Array:
        """Return u_m(r) or u_m'(r) for the first ``count`` modes, by (radius, mode)."""


def total(fields: Sequence[Expansion], r: Array, s: Array, part: Part = "value") -> Array:
    """Return the sum of ``fields``, or of a derivative, broadcast over ``r`` and ``s``."""
    if grid := as_grid(r, s):
        values = _on_grid(fields[0], grid.r, grid.s, part)
        for field in fields[1:]:
            values += _on_grid(field, grid.r, grid.s, part)
        return grid.pick(values)
    r, s = np.broadcast_arrays(r, s)
    parts = [_scattered(field, r.ravel(), s.ravel(), part) for field in fields]
    return np.asarray(np.sum(parts, axis=0).reshape(r.shape))


class _Batch(NamedTuple):
    """The ``places`` of radii that lie in one shell, and need at most this number of ``terms``."""

    shell: int
    terms: int
    places: Indices


def _batches(field: Expansion, r: Array, part: Part) -> tuple[list[_Batch], Indices]:
    """Group the radii that need about equally many terms. Also return how many each one needs."""
    batches: list[_Batch] = []
    counts = np.zeros(len(r), dtype=int)
    for shell, places in field.stack.by_shell(r):
        counts[places] = field.counts(shell, r[places], gradient=part != "value")
        wasted = 0  # values that the last batch computes, and its radii do not need
        for count, subset in reversed(list(groups(counts[places]))):
            if count == 0:
                break
            if batches and batches[-1].shell == shell:
                last = batches[-1]
                wasted += (last.terms - count) * len(subset)
                if wasted < _WORTH_A_PASS:
                    batches[-1] = _Batch(shell, last.terms, np.append(last.places, places[subset]))
                    continue
            batches.append(_Batch(shell, count, places[subset]))
            wasted = 0
    return batches, counts


def _radial_factors(
    field: Expansion, batch: _Batch, r: Array, counts: Indices, part: Part
) -> Array:
    """Return what multiplies Y_m, or its derivative, by (radius, mode), for some of a batch.

    Each radius keeps just its own count of terms, so its sum does not depend on its companions.
    """
    profiles = field.profiles(batch.shell, r, batch.terms, derivative=part == "d/dr")
    if counts.min() < batch.terms:
        profiles = np.where(np.arange(batch.terms) < counts[:, None], profiles, 0.0)
    if part == "value":
        return profiles
    weights = field.gradient_filter(batch.terms)
    if weights is None:
        return profiles
    return np.where(counts[:, None] == batch.terms, profiles * weights, profiles)


def _on_grid(field: Expansion, r: Array, s: Array, part: Part) -> Array:
    """Return the sum by (r, s), as the product of (radius, mode) and (mode, position) matrices."""
    result = np.zeros((len(r), len(s)))
    batches, counts = _batches(field, r, part)
    if not batches:
        return result
    modes = field.modes[: max(batch.terms for batch in batches)]
    width = max(_LEAST_COLUMNS, _MOST_TRANSVERSE_VALUES // (int(modes[-1]) + 1))
    for start in range(0, len(s), width):
        columns = slice(start, start + width)
        transverse = field.stack.basis.evaluate(modes, s[columns], derivative=part == "d/ds")
        for batch in batches:
            for rows in chunks(batch.places, batch.terms, _MOST_RADIAL_VALUES):
                radial = _radial_factors(field, batch, r[rows], counts[rows], part)
                result[rows, columns] = radial @ transverse[: batch.terms]
    return result


def _scattered(field: Expansion, r: Array, s: Array, part: Part) -> Array:
    """Return the sum at the points (r[i], s[i])."""
    basis = field.stack.basis
    result = np.zeros(len(r))
    batches, counts = _batches(field, r, part)
    for batch in batches:
        modes = field.modes[: batch.terms]
        step = max(_LEAST_POINTS, _MOST_SCATTERED_TERMS // batch.terms)
        for start in range(0, len(batch.places), step):
            some = batch.places[start : start + step]
            transverse = basis.evaluate(modes, s[some], derivative=part == "d/ds")
            radial = _radial_factors(field, batch, r[some], counts[some], part)
            result[some] = np.einsum("pm,mp->p", radial, transverse)
    return result
