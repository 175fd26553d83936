"""The error of one foreign result: integrated over its cells, or taken at its points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..analytic import Reference, kirchhoff
from ..problem.arrays import Array, Indices
from .cells import CellBlock
from .exhibits import FieldMap
from .foreign_result import Result
from .placement import Frame
from .verdict import Level

_CHUNK = 1_000_000  # points compared at once
_PROBED = 4_000  # points at which the reference's own error is looked up


class Exact:
    """The reference at one time, at any point that a mesh of the body can have."""

    def __init__(self, reference: Reference, t: float | None) -> None:
        self.reference, self.t, self.problem = reference, t, reference.problem
        shells = kirchhoff.merge_like(self.problem)
        self.radii = np.array([shells[0].inner, *(shell.outer for shell in shells)])
        self._contacts = [shell.outer for shell in shells if shell.contact_resistance]

    def layers(self, r: Array) -> Indices:
        """Return the layer that holds all the radii of each row, or -1 if none does."""
        slack = 1e-5 * np.diff(self.radii).min() + 1e-6 * self.radii[-1]
        middle = (r.min(axis=1) + r.max(axis=1)) / 2
        layer = np.searchsorted(self.radii[1:-1], middle)
        whole = (r.min(axis=1) > self.radii[layer] - slack) & (
            r.max(axis=1) < self.radii[layer + 1] + slack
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
            slope = (T[beyond] - self.reference.temperature(back, theta[beyond], t=self.t)) / (
                on[beyond] - back
            )
            T[beyond] += slope * (r - on)[beyond]
        return T

    def at_points(self, r: Array, theta: Array, values: Array) -> Array:
        """A point on a contact may belong to either side; the nearer value says which."""
        T = self(r, theta)
        for contact in self._contacts:
            if (on := np.abs(r - contact) < 2e-6 * contact).any():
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


type _Batch = tuple[Array, Array, Array, Array, Array]  # r, theta, T, the exact T, weights


def _over_cells(
    block: CellBlock, result: Result, frame: Frame, exact: Exact, sizes: list[float]
) -> Iterator[_Batch]:
    (points, values, _), problem = result.arrays, frame.problem
    for nodes in np.array_split(block.nodes, len(block.nodes) * len(block.weights) // _CHUNK + 1):
        coordinates = points[nodes]
        x, weights = block.values @ coordinates, block.measures(coordinates)
        r, theta = frame.polar(x)
        corners = frame.polar(coordinates[:, : block.vertices])[0]
        size, cell_dimension = float(weights.sum()), len(block.slopes)
        across = np.ptp(corners, axis=1).sum()
        sizes.append(size if problem.spherical else float(across))
        # Stand in for the directions that the mesh leaves out.
        if cell_dimension == 1:
            weights = weights * r**problem.power
        elif cell_dimension == 2 and problem.power and np.ptp(frame.split(x)[1]) > 0:
            weights = weights * frame.split(x)[0]
        T = exact(r, theta, exact.layers(corners)[:, None])
        yield r, theta, values[nodes] @ block.values.T, T, weights


def _point_spacing(frame: Frame, points: Array) -> float:
    """Return the spacing that so many points would have, if spread evenly over the body."""
    (r, theta), (a, b) = frame.polar(points), frame.problem.radii[[0, -1]]
    if not frame.problem.spherical or np.ptp(theta) < 1e-9:
        return float((b - a) / max(len(np.unique(np.round(r / b, 7))) - 1, 1))
    if np.ptp(r) < 1e-3 * (b - a):
        return float(b * frame.problem.theta_max / len(r))
    extents = np.linalg.svd(points[:: len(r) // 5000 + 1], compute_uv=False)
    if len(extents) == 3 and extents[2] > 1e-6 * extents[0]:
        return float(np.cbrt(frame.problem.area(1) * (b**3 - a**3) / 3 / len(r)))
    return float(np.sqrt((b**2 - a**2) * frame.problem.theta_max / 2 / len(r)))


def compare(result: Result, frame: Frame, exact: Exact) -> Comparison:
    """Measure one result against the reference."""
    (points, values, cells), problem = result.arrays, frame.problem
    blocks = [CellBlock.of(kind, nodes, points) for kind, nodes in cells.items()]
    used = (
        np.unique(np.concatenate([b.nodes[:, : b.vertices].ravel() for b in blocks]))
        if blocks
        else slice(None)
    )
    sizes: list[float] = []

    def batches() -> Iterator[_Batch]:
        for block in blocks:
            yield from _over_cells(block, result, frame, exact, sizes)
        own, T = points[used], values[used]
        for start in range(
            0, len(T), _CHUNK
        ):  # with cells, the vertices count for the maximum only
            r, theta = frame.polar(own[start : start + _CHUNK])
            given = T[start : start + _CHUNK]
            yield (
                r,
                theta,
                given,
                exact.at_points(r, theta, given),
                np.full(len(r), float(not blocks)),
            )

    side = int(np.clip(np.sqrt(len(values)) / 2, 2, 40))
    shape = (side, 3 * side) if problem.spherical else (int(np.clip(len(values) // 2, 2, 200)), 1)
    edges = (
        np.linspace(*problem.ends, shape[0] + 1),
        np.linspace(0, problem.theta_max, shape[1] + 1),
    )
    worst, sums, largest, doubts = np.full(shape, np.nan), np.zeros(3), 0.0, []
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        for r, theta, T, true, weights in (map(np.ravel, batch) for batch in batches()):
            error = np.abs(T - true)
            sums += weights.sum(), weights @ error**2, weights @ T
            largest = float(np.maximum(largest, error.max()))
            place = [
                np.searchsorted(own[1:-1], x) for own, x in zip(edges, (r, theta), strict=True)
            ]
            np.fmax.at(worst.reshape(-1), place[0] * shape[1] + place[1], error)
            if weights.any():
                some = np.random.default_rng(0).choice(len(r), _PROBED, p=weights / weights.sum())
                at = r[some].clip(*problem.ends), theta[some].clip(0, problem.theta_max)
                estimate = (
                    exact.reference.rms_error_estimate if blocks else exact.reference.error_estimate
                )
                doubts.append(weights.sum() * np.mean(estimate(*at, t=exact.t) ** 2))
        l2, mean, uncertainty = (
            np.sqrt(sums[1] / sums[0]),
            sums[2] / sums[0],
            np.sqrt(sum(doubts) / sums[0]),
        )
    if blocks:
        root = len(blocks[0].slopes) if problem.spherical else 1
        h = (sum(sizes) / sum(len(block.nodes) for block in blocks)) ** (1 / root)
    else:
        h = _point_spacing(frame, points)
    level = Level(
        result.h or h,
        float(l2),
        largest,
        len(values),
        uncertainty=float(uncertainty),
        name=result.name,
    )
    degree = min((block.degree for block in blocks), default=None)
    straight = bool(blocks) and all(block.straight for block in blocks)
    return Comparison(
        level,
        FieldMap(result.name or "", *edges, worst),
        degree,
        straight,
        float(mean),
        float(values.max()),
    )
