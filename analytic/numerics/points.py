"""Finding the structure in a cloud of points, so that work can be shared between them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...problem.arrays import Array, Indices

# These affect only speed.
_GRID_OVERHEAD = 4  # a grid pays while it has at most this many times as many points as were asked
_SMALL_GRID = 64  # points, which cost nothing either way
_SHORT_LINE = 512  # points, among which it does not pay to look for repeats
_FIRST_LOOK = 8192  # points that are enough to tell that a cloud is scattered


class TensorGrid(NamedTuple):
    """Values of two coordinates, and each given point's row and column in them."""

    r: Array
    s: Array
    rows: Indices
    columns: Indices

    def pick(self, values: Array) -> Array:
        """Return ``values``, whose axes are (r, s), at the given points and in their shape."""
        r_is_a_column = self.rows.shape == (self.rows.size, 1)
        s_is_a_row = self.columns.shape[-1:] == (self.columns.size,)
        if r_is_a_column and s_is_a_row:  # quicker than the general case
            return values.take(self.rows.ravel(), 0).take(self.columns.ravel(), 1)
        return np.asarray(values[self.rows, self.columns])


def as_grid(r: Array, s: Array) -> TensorGrid | None:
    """Return the grid through the points (r, s), or None if they fill too little of it."""
    is_open_grid = s.size == 1 or (r.shape == (r.size, 1) and s.shape[-1] == s.size)
    if is_open_grid and max(r.size, s.size) <= _SHORT_LINE:
        rows = np.arange(r.size).reshape(r.shape)
        return TensorGrid(r.ravel(), s.ravel(), rows, np.arange(s.size).reshape(s.shape))
    most = _GRID_OVERHEAD * np.broadcast(r, s).size + _SMALL_GRID
    if len(np.unique(r.flat[:_FIRST_LOOK])) * len(np.unique(s.flat[:_FIRST_LOOK])) > most:
        return None
    distinct_r, rows = np.unique(r, return_inverse=True)
    distinct_s, columns = np.unique(s, return_inverse=True)
    if len(distinct_r) * len(distinct_s) > most:
        return None
    return TensorGrid(distinct_r, distinct_s, rows.reshape(r.shape), columns.reshape(s.shape))


def squeezed(x: Array) -> Array:
    """Shrink to length 1 every axis along which ``x`` is constant, as in a meshgrid."""
    for axis in range(x.ndim):
        if x.shape[axis] > 1:
            first = x.take([0], axis)
            last = x.take([-1], axis)
            if (last == first).all() and (x == first).all():
                x = first
    return x


def groups(keys: Indices) -> Iterator[tuple[int, Indices]]:
    """Yield each distinct key with the places where it stands."""
    if len(keys) == 0:
        return
    order = keys.argsort(kind="stable")
    in_order = keys[order]
    changes = (in_order[1:] != in_order[:-1]).nonzero()[0] + 1
    for start, stop in pairwise([0, *changes.tolist(), len(keys)]):
        yield int(in_order[start]), order[start:stop]


def chunks(items: Indices, cost: int, limit: int) -> list[Indices]:
    """Split ``items``, of which each needs ``cost`` numbers, into runs of about ``limit``."""
    if len(items) * cost < limit:
        return [items]
    return np.array_split(items, len(items) * cost // limit + 1)
