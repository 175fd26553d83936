"""Another solver's result as a field that the convergence study can measure.

There are three kinds. Values on the nodes of cells are integrated with the cells' own shape
functions. Values on cells count at the centroids, each with its cell's volume. Bare points count
alike, which is a point norm.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...problem.arrays import Array, Indices
from ..convergence.exact import Exact, Layering
from ..convergence.sampled import ANY_LAYER, Discretisation, Samples
from ..readers.result import ControlVolumes, Result
from .cells import CellBlock
from .placement import Frame

_BATCH = 500_000  # points compared at once
_INSPECTED = 20_000  # cells or points from which sizes are estimated
_MOST_COPIES = 32  # of one point, in an export that repeats it for every cell around it


def some_of(count: int, most: int = _INSPECTED) -> Indices:
    """Return the indices below ``count``, or a fixed random choice if there are over ``most``."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


@dataclass(frozen=True)
class CellSample:
    """Some of the ``count`` cells of one type: their measures, and their vertices' coordinates."""

    count: int
    dimension: int
    measures: Array
    vertices: Array  # by cell, vertex and axis


class ForeignField(ABC):
    """A `SampledField` of one result, placed in the body by ``frame``.

    Attributes:
        norm: "volume", "cell" or "point".
        degree: That of the cells over which the error is integrated, if there are any.
        straight: Whether those are of higher order, and yet straight-sided.
        discretisation: The mesh size. `mesh_sizes` sets it, since it takes all the levels to judge.
        shows_mesh: Whether the points belong to the solver's mesh, and are no fixed probes.
    """

    norm: str
    degree: int | None = None
    straight: bool = False
    shows_mesh: bool = True
    discretisation: Discretisation

    def __init__(self, result: Result, frame: Frame) -> None:
        self.result, self.frame = result, frame
        self.points, self.values, _ = result.arrays
        self.layering = Layering(frame.problem)

    @abstractmethod
    def samples(self, t: float | None) -> Iterator[Samples]: ...

    @cached_property
    @abstractmethod
    def cells(self) -> list[CellSample]:
        """A sample of the cells of each type."""

    @abstractmethod
    def interpolation_error(self, exact: Exact, t: float | None) -> tuple[float, float]:
        """Return the RMS and the largest error, in K, with which the mesh can hold the exact field.

        They fall at the order ``degree`` + 1, or 2 without cells, where the mesh is fine enough.
        """

    def imbalance(self, t: float | None) -> None:
        return None

    def at_points(self, chosen: Indices | slice, weights: Array | float = 1.0) -> Samples:
        """Return the result's own values at the ``chosen`` points."""
        T = self.values[chosen]
        layers = np.full(len(T), ANY_LAYER)
        return Samples(self.frame.place(self.points[chosen]), T, weights + 0 * layers, layers)

    def layers_of(self, vertices: Array) -> Indices:
        """Return the layer of each cell, or `ANY_LAYER` for one that straddles an interface."""
        return self.layering.of_cells(self.frame.place(vertices)[0])

    def _curvature(self, corners: Array, exact: Exact, t: float | None) -> Array:
        """Return mean(T at the corners) - T(mean of the corners), which is of the order h^2 T''.

        ``corners`` are coordinates by group, corner and axis. A group that straddles an interface
        gives zero, since the kink there is no measure of size.
        """
        corners = self.frame.points(self.frame.place(corners))  # turned into one meridian plane
        layers = self.layers_of(corners)
        by_corner = np.broadcast_to(layers[:, None], corners.shape[:2])
        around = exact.continued(self.frame.place(corners), by_corner, t).mean(axis=1)
        between = exact.continued(self.frame.place(corners.mean(axis=1)), layers, t)
        return np.where(layers == ANY_LAYER, 0.0, around - between)


class NodalField(ForeignField):
    """Values on the nodes of Lagrange cells."""

    norm = "volume"

    def __init__(self, result: Result, frame: Frame) -> None:
        super().__init__(result, frame)
        cells = result.arrays[2]
        self.blocks = [CellBlock.of(kind, nodes, self.points) for kind, nodes in cells.items()]
        self.degree = min(block.degree for block in self.blocks)
        self.straight = all(block.straight for block in self.blocks)
        self._meridian = frame.is_meridian(self.points)

    def _in_cells(self, block: CellBlock, nodes: Indices, values: Array) -> Samples:
        """Return the field with ``values``, by cell and node, at the quadrature points."""
        coordinates = self.points[nodes]
        points = block.values @ coordinates
        measures = block.measures(coordinates)
        weights = self.frame.volumes(measures, points, block.dimension, self._meridian)
        layers = np.repeat(self.layers_of(coordinates[:, : block.vertices]), len(block.weights))
        place = self.frame.place(points.reshape(-1, 3))
        T = (values @ block.values.T).ravel()
        nominal_r = None
        if block.dimension == 3:
            nominal_r = (self.frame.place(coordinates)[0] @ block.values.T).ravel()
        return Samples(place, T, weights.ravel(), layers, nominal_r=nominal_r)

    def samples(self, t: float | None) -> Iterator[Samples]:
        for block in self.blocks:
            batches = len(block.nodes) * len(block.weights) // _BATCH + 1
            for nodes in np.array_split(block.nodes, batches):
                yield self._in_cells(block, nodes, self.values[nodes])
        # The vertices count for the largest error alone, so that it sees the faces and the axis.
        corners = [block.nodes[:, : block.vertices].ravel() for block in self.blocks]
        vertices = np.unique(np.concatenate(corners))
        for chosen in np.array_split(vertices, len(vertices) // _BATCH + 1):
            yield self.at_points(chosen, weights=0.0)

    @cached_property
    def cells(self) -> list[CellSample]:
        found = []
        for block in self.blocks:
            coordinates = self.points[block.nodes[some_of(len(block.nodes))]]
            measures = block.measures(coordinates).sum(axis=1)
            vertices = coordinates[:, : block.vertices]
            found.append(CellSample(len(block.nodes), block.dimension, measures, vertices))
        return found

    def interpolation_error(self, exact: Exact, t: float | None) -> tuple[float, float]:
        squares = volume = largest = 0.0
        for block in self.blocks:
            nodes = block.nodes[some_of(len(block.nodes), 5 * _INSPECTED // len(block.weights))]
            layers = self.layers_of(self.points[nodes[:, : block.vertices]])
            by_node = np.broadcast_to(layers[:, None], nodes.shape)
            at_nodes = exact.continued(self.frame.place(self.points[nodes]), by_node, t)
            interpolant = self._in_cells(block, nodes, at_nodes)
            weights = interpolant.weights * len(block.nodes) / len(nodes)
            error = interpolant.T - exact.at(interpolant, t)
            squares += float(weights @ error**2)
            largest = max(largest, float(np.abs(error).max()))
            volume += weights.sum()
        return float(np.sqrt(squares / volume)), largest


class CellField(ForeignField):
    """One value a cell, at its centroid, as finite volumes give."""

    norm = "cell"

    def __init__(self, result: Result, frame: Frame, volumes: ControlVolumes) -> None:
        super().__init__(result, frame)
        self._cells = volumes
        meridian = frame.is_meridian(volumes.nodes)
        self._weights = frame.volumes(volumes.measures, self.points, volumes.dimension, meridian)

    def _vertices(self, chosen: Indices) -> Array:
        return np.asarray(self._cells.nodes[self._cells.corners[chosen]])

    def samples(self, t: float | None) -> Iterator[Samples]:
        count = len(self.values)
        for chosen in np.array_split(np.arange(count), self._cells.corners.size // _BATCH + 1):
            place = self.frame.place(self.points[chosen])
            layers = self.layers_of(self._vertices(chosen))
            yield Samples(place, self.values[chosen], self._weights[chosen], layers)

    @cached_property
    def cells(self) -> list[CellSample]:
        count, cells = len(self.values), self._cells
        chosen = some_of(count)
        return [CellSample(count, cells.dimension, cells.measures[chosen], self._vertices(chosen))]

    def interpolation_error(self, exact: Exact, t: float | None) -> tuple[float, float]:
        chosen = some_of(len(self.values), _INSPECTED // 4)
        curvature = self._curvature(self._vertices(chosen), exact, t)
        mean_square = np.average(curvature**2, weights=self._weights[chosen])
        return float(np.sqrt(mean_square)), float(np.abs(curvature).max())


class PointField(ForeignField):
    """Values at points, with nothing known of the mesh between them."""

    norm = "point"

    def samples(self, t: float | None) -> Iterator[Samples]:
        for start in range(0, len(self.values), _BATCH):
            yield self.at_points(slice(start, start + _BATCH))

    @cached_property
    def cells(self) -> list[CellSample]:
        return []

    @cached_property
    def neighbours(self) -> Array:
        """Some points, each with the nearest other one: by point, the two of them, and axis."""
        from scipy.spatial import KDTree

        tree = KDTree(self.points, balanced_tree=False, compact_nodes=False)
        chosen = some_of(len(self.points))
        distances, others = tree.query(self.points[chosen], k=_MOST_COPIES + 1)
        apart = np.isfinite(distances) & (distances > 1e-9 * np.abs(self.points).max())
        nearest = others[np.arange(len(chosen)), apart.argmax(axis=1)]
        pairs = np.column_stack([chosen, nearest])[apart.any(axis=1)]
        return np.asarray(self.points[pairs])

    def interpolation_error(self, exact: Exact, t: float | None) -> tuple[float, float]:
        if not len(self.neighbours):
            return 0.0, 0.0
        between = self._curvature(self.neighbours, exact, t)
        largest = np.abs(self._curvature(self._gaps_to_faces(), exact, t)).max(initial=0.0)
        return float(np.sqrt(np.mean(between**2))), float(max(largest, np.abs(between).max()))

    def _gaps_to_faces(self) -> Array:
        """Pair the points that lie next to a face with their feet on it, in the file's axes.

        A thin layer there escapes the centres of cells altogether.
        """
        points, others = self.neighbours.swapaxes(0, 1)
        gaps, place = np.linalg.norm(others - points, axis=1), self.frame.place(points)
        starts, pairs = self.frame.points(place), []
        for side in self.frame.problem.geometry.sides:
            foot = list(place)
            foot[side.axis] = np.full(len(points), side.position)
            feet = self.frame.points(tuple(foot))
            near = np.linalg.norm(feet - starts, axis=1) < gaps
            pairs.append(np.stack([starts, feet], axis=1)[near])
        return np.concatenate(pairs)


def field_of(result: Result, frame: Frame) -> ForeignField:
    """Return the kind of field that ``result`` is."""
    if result.cells:
        return NodalField(result, frame)
    if result.volumes is not None:
        return CellField(result, frame, result.volumes)
    return PointField(result, frame)
