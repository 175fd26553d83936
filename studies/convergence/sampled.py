"""What a convergence study needs of a solver's result: its values at weighted points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...problem.arrays import Array, Indices
from ...problem.geometry import Place

ANY_LAYER = -1  # stands for a point that belongs to whichever layer it lies in


@dataclass(frozen=True)
class Samples:
    """A batch of a field's values. All the arrays broadcast to the shape of ``T``.

    Attributes:
        place: The coordinates of the points: an open grid, or scattered.
        T: The temperatures, in K.
        weights: The volume that each point stands for, or 1 in a point norm. A point of no weight
            counts only towards the largest error.
        layers: The layer of each point's cell, or `ANY_LAYER`, if points can stray out of their
            layer or the body, as under straight sides. None if every point lies where it belongs.
        gradient: Returns the components of grad T in K/m, if the solver gives them.
        nominal_r: Of scattered points, the r that each would have if its cell followed the layers.
            A flat cell in a thin shell can sag by more than the thickness.
    """

    place: Place
    T: Array
    weights: Array
    layers: Indices | None = None
    gradient: Callable[[], Place] | None = None
    nominal_r: Array | None = None

    def flat[S: np.generic](self, values: NDArray[S]) -> NDArray[S]:
        """Return ``values``, which broadcast to the batch, with one entry for each point."""
        return np.broadcast_to(values, self.T.shape).ravel()

    def thinned(self, most: int) -> "Samples":
        """Return a grid of at most so many points, each with the weight of a block around it."""
        counts = list(self.T.shape)
        while np.prod(counts) > most:
            counts[int(np.argmax(counts))] -= 1
        place = list(self.place)
        T = self.T
        weights = np.broadcast_to(self.weights, T.shape)
        for axis, count in enumerate(counts):
            ends = np.linspace(0, T.shape[axis], count + 1).astype(int)
            middles = (ends[:-1] + ends[1:]) // 2
            place[axis] = place[axis].take(middles, axis)
            T = T.take(middles, axis)
            weights = np.add.reduceat(weights, ends[:-1], axis)
        return Samples(tuple(place), T, weights)

    def take(self, chosen: Indices) -> "Samples":
        """Return the points with these flat indices as a scattered batch, without the gradient."""
        index = np.unravel_index(chosen, self.T.shape)

        def pick[S: np.generic](values: NDArray[S]) -> NDArray[S]:
            return np.broadcast_to(values, self.T.shape)[index]

        layers = None if self.layers is None else pick(self.layers)
        return Samples(tuple(map(pick, self.place)), self.T[index], pick(self.weights), layers)


@dataclass(frozen=True)
class Discretisation:
    """What is known of the mesh and the steps behind a field.

    Attributes:
        h: The mesh size in m, or the time step in s. Only ratios between levels matter.
        dofs: The number of values.
        degree: That of the cells over which the error is integrated; None for a point norm.
        name: The name of the result, such as its file.
        steps: The number of time steps.
        interpolation_error: The RMS error in K with which the mesh can hold the exact field.
        scatter: How far, as a share, the size that sets the error may differ from ``h`` by chance.
            It is 0 for a family of meshes that are finer copies of each other.
    """

    h: float
    dofs: int
    degree: int | None = None
    name: str | None = None
    steps: int | None = None
    interpolation_error: float | None = None
    scatter: float = 0.0


class SampledField(Protocol):
    """A solver's result on one mesh. ``t`` is a time in s, or None in a steady problem."""

    @property
    def discretisation(self) -> Discretisation: ...

    def samples(self, t: float | None) -> Iterator[Samples]:
        """Yield the whole field, in batches that fit in memory."""

    def imbalance(self, t: float | None) -> float | None:
        """Return the share of the heat flow that is unaccounted for, if the solver tells."""
