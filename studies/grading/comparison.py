"""The error of one foreign result: integrated over its cells, or taken at its points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...analytic import Reference, kirchhoff
from ...problem.arrays import Array, Indices
from ..convergence.verdict import Level
from ..describe.elements import FieldMap
from ..readers.result import Result
from .cells import CellBlock
from .placement import Frame

_CHUNK = 1_000_000  # points compared at once
_PROBED = 4_000  # points at which the reference's own error is looked up


class Exact:
    """The reference at one time, at any point that a mesh of the body can have."""

    def __init__(self, reference: Reference, t: float | None) -> None:
        self.reference, self.t, self.problem = reference, t, reference.problem
        shells = kirchhoff.merge_like(self.problem)
        self.radii = np.array([shells[0].inner, *(shell.outer for shell in shells)])
        # Coordinates with five digits miss an interface by this much.
        self._slack = min(1e-4 * self.radii[-1], 0.05 * np.diff(self.radii).min())
        self._contacts = [shell.outer for shell in shells if shell.contact_resistance]

    def layers(self, r: Array) -> Indices:
        """Return the layer that holds all the radii of each row, or -1 if none does."""
        middle = (r.min(axis=1) + r.max(axis=1)) / 2
        layer = np.searchsorted(self.radii[1:-1], middle)
        whole = (r.min(axis=1) > self.radii[layer] - self._slack) & (
            r.max(axis=1) < self.radii[layer + 1] + self._slack
        )
        return np.where(whole, layer, -1)

    def __call__(self, r: Array, theta: Array, layer: Indices | int = -1) -> Array:
        """Where straight sides stray beyond a ``layer`` or the body, T is continued linearly."""
        low = np.where(np.less(layer, 1), self.radii[0], np.nextafter(self.radii[layer], np.inf))
        high = np.where(np.less(layer, 0), self.radii[-1], self.radii[np.add(layer, 1)])
        on, theta = np.clip(r, low, high), theta.clip(0, self.problem.theta_max)
        T = self.reference.temperature(on, theta, t=self.t)
        if (beyond := np.abs(r - on) > 1e-13 * self.radii[-1]).any():
            # A secant, over the same distance back, costs far less than the series of the slope.
            back = np.clip(2 * on - r, low, high)[beyond]
            rise = T[beyond] - self.reference.temperature(back, theta[beyond], t=self.t)
            T[beyond] += rise * (r - on)[beyond] / (on[beyond] - back)
        return T

    def at_points(self, r: Array, theta: Array, values: Array) -> Array:
        """A point on a contact may belong to either side; the nearer value says which."""
        T = self(r, theta)
        for contact in self._contacts:
            if (on := np.abs(r - contact) < self._slack).any():
                layer = int(np.searchsorted(self.radii, contact))
                inner, outer = (self(r[on], theta[on], side) for side in (layer - 1, layer))
                T[on] = np.where(abs(inner - values[on]) <= abs(outer - values[on]), inner, outer)
        return T


@dataclass(frozen=True)
class Comparison:
    """What one result shows. ``degree`` is None for bare points; ``mean`` is by volume."""

    level: Level
    errors: FieldMap
    degree: int | None
    straight: bool
    mean: float
    highest: float
    span: float  # of the reference over its points


type _Batch = tuple[Array, Array, Array, Array, Array]  # r, theta, T, the exact T, weights


def _over_cells(block: CellBlock, result: Result, frame: Frame, exact: Exact) -> Iterator[_Batch]:
    (points, values, _), power = result.arrays, frame.problem.power
    for nodes in np.array_split(block.nodes, len(block.nodes) * len(block.weights) // _CHUNK + 1):
        coordinates = points[nodes]
        x, weights = block.values @ coordinates, block.measures(coordinates)
        r, theta = frame.polar(x)
        # Stand in for the directions that the mesh leaves out.
        if len(block.slopes) == 1:
            weights = weights * r**power
        elif len(block.slopes) == 2 and power and np.ptp(frame.split(x)[1]) > 0:
            weights = weights * frame.split(x)[0]
        layers = exact.layers(frame.polar(coordinates[:, : block.vertices])[0])
        yield r, theta, values[nodes] @ block.values.T, exact(r, theta, layers[:, None]), weights


def _batches(
    blocks: list[CellBlock], result: Result, frame: Frame, exact: Exact
) -> Iterator[_Batch]:
    """With cells, the vertices have no weight, and count only for the maximum."""
    points, values, _ = result.arrays
    for block in blocks:
        yield from _over_cells(block, result, frame, exact)
    if blocks:
        vertices = np.unique(np.concatenate([b.nodes[:, : b.vertices].ravel() for b in blocks]))
        points, values = points[vertices], values[vertices]
    for start in range(0, len(values), _CHUNK):
        (r, theta), T = frame.polar(points[start : start + _CHUNK]), values[start : start + _CHUNK]
        yield r, theta, T, exact.at_points(r, theta, T), np.full(len(r), float(not blocks))


def _doubt(exact: Exact, r: Array, theta: Array, weights: Array, integrated: bool) -> float:
    """Return the weighted sum of the reference's squared error, from a sample."""
    if not weights.any():
        return 0.0
    problem, reference = exact.problem, exact.reference
    some = np.random.default_rng(0).choice(len(r), _PROBED, p=weights / weights.sum())
    estimate = reference.rms_error_estimate if integrated else reference.error_estimate
    errors = estimate(
        r[some].clip(*problem.ends), theta[some].clip(0, problem.theta_max), t=exact.t
    )
    return float(weights.sum() * np.mean(errors**2))


@np.errstate(invalid="ignore", over="ignore", divide="ignore")
def compare(result: Result, frame: Frame, exact: Exact) -> Comparison:
    """Measure one result, whose ``h`` is set, against the reference."""
    (points, values, cells), problem = result.arrays, frame.problem
    blocks = [CellBlock.of(kind, nodes, points) for kind, nodes in cells.items()]
    side = int(np.clip(np.sqrt(len(values)) / 2, 2, 40))
    rings, sectors = (side, 3 * side) if problem.spherical else (min(len(values) // 2 + 1, 200), 1)
    radii, angles = (
        np.linspace(*problem.ends, rings + 1),
        np.linspace(0, problem.theta_max, sectors + 1),
    )
    worst, sums, largest, seen = np.full(rings * sectors, np.nan), np.zeros(4), 0.0, []
    for r, theta, T, true, weights in (
        map(np.ravel, b) for b in _batches(blocks, result, frame, exact)
    ):
        error, doubt = np.abs(T - true), _doubt(exact, r, theta, weights, bool(blocks))
        sums += np.array([weights.sum(), weights @ error**2, weights @ T, doubt])
        largest = float(np.maximum(largest, error.max()))
        seen += [true.min(), true.max()]
        patch = np.searchsorted(radii[1:-1], r) * sectors + np.searchsorted(angles[1:-1], theta)
        np.fmax.at(worst, patch, error)
    square, mean, doubt = (sums[1:] / sums[0]).tolist()
    level = Level(
        result.h or 1.0, square**0.5, largest, len(values), None, doubt**0.5, name=result.name
    )
    return Comparison(
        level,
        FieldMap(result.name or "", radii, angles, worst.reshape(rings, sectors)),
        degree=min((block.degree for block in blocks), default=None),
        straight=bool(blocks) and all(block.straight for block in blocks),
        mean=mean,
        highest=float(values.max()),
        span=float(np.ptp(seen)),
    )
