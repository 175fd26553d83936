"""The processes that share one solve.

Every rank holds all the vectors, and takes the same steps with them. The dear parts are shared out:
each rank assembles its own cells, so that its matrices are only its terms of the whole, and the
linear solver keeps a run of rows on each.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ..problem.arrays import Array, Indices


@dataclass(frozen=True)
class Ranks:
    """The ranks of an mpi4py ``communicator``; with None, this process alone."""

    communicator: Any = None

    @property
    def size(self) -> int:
        """How many there are."""
        return 1 if self.communicator is None else int(self.communicator.size)

    def share(self, items: Indices) -> Indices:
        """Return this rank's run of ``items``."""
        if self.communicator is None:
            return items
        return np.array_split(items, self.size)[int(self.communicator.rank)]

    def total(self, vector: Array) -> Array:
        """Return the sum of every rank's ``vector``.

        It is added up on one rank and sent round. Were each to round it in its own way, they could
        disagree on whether Newton's method has converged, and wait for each other for ever.
        """
        if self.communicator is None:
            return vector
        total = np.empty_like(vector)
        self.communicator.Reduce(vector, total)
        self.communicator.Bcast(total)
        return total

    def all(self, condition: bool) -> bool:
        """Tell whether every rank's ``condition`` holds."""
        if self.communicator is None:
            return condition
        return all(self.communicator.allgather(condition))

    def whole(self, run: Array) -> Array:
        """Return the vector of which each rank has a ``run``, as `share` cuts it."""
        if self.communicator is None:
            return run.copy()
        return np.concatenate(self.communicator.allgather(run))

    def rows(self, terms: sparse.csr_array) -> sparse.csr_array:
        """Return this rank's run of the rows of a matrix, given each rank's ``terms`` of it."""
        if self.communicator is None:
            return terms
        runs = np.array_split(np.arange(terms.shape[0]), self.communicator.size)
        ends = np.cumsum([0, *map(len, runs)])
        to_each = [terms[start:stop] for start, stop in pairwise(ends)]
        own = to_each[self.communicator.rank]
        to_each[self.communicator.rank] = sparse.csr_array(own.shape)
        return own + sum(self.communicator.alltoall(to_each))


ALONE = Ranks()
