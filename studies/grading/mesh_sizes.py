"""Estimating the mesh size of foreign results.

Only the ratios between them matter. Understating a ratio overstates the order, so where the
directions of a mesh are refined unequally, the one that is refined most counts.
"""

from collections.abc import Sequence

import numpy as np

from ...problem.arrays import Array
from ..readers.result import Result
from .cells import CellBlock
from .placement import Frame

_SAMPLE = 20_000


def _some(count: int) -> np.ndarray:
    every = np.arange(count)
    return (
        every
        if count <= _SAMPLE
        else np.random.default_rng(0).choice(every, _SAMPLE, replace=False)
    )


def _cell_sizes(result: Result, frame: Frame) -> Array:
    """Return the mean size of a cell: over all directions, along r, and along theta."""
    (points, _, cells), sums, total = result.arrays, np.zeros(3), 0
    for kind, nodes in cells.items():
        block = CellBlock.of(kind, nodes[_some(len(nodes))], points)
        r, theta = frame.polar(points[block.nodes[:, : block.vertices]])
        measure = block.measures(points[block.nodes]).sum(axis=1)
        arc = np.ptp(theta, axis=1) * r.min(axis=1)
        sums += len(nodes) * np.mean([measure, np.ptp(r, axis=1), arc], axis=1)
        total += len(nodes)
    return np.asarray((sums / total) ** [1 / len(block.slopes), 1, 1])


def _of_cells(results: Sequence[Result], frames: Sequence[Frame]) -> tuple[Array, str]:
    sizes = np.array([_cell_sizes(*pair) for pair in zip(results, frames, strict=True)]).T
    refined = sizes.max(axis=1) / np.maximum(sizes.min(axis=1), 1e-300)
    if frames[0].problem.radial:
        return sizes[1], "the mean radial size of a cell"
    if refined[1:].max() > 1.25 * refined[0]:
        along = 1 + int(refined[1:].argmax())
        name = ("r", "theta")[along - 1]
        return sizes[along], f"the mean size of a cell along {name}, which is refined most"
    return sizes[0], "the mean size of a cell"


def _gaps(points: Array) -> Array:
    """Return the logarithm of the distance to the nearest other point, for a sample."""
    from scipy.spatial import KDTree

    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    distances = tree.query(points[_some(len(points))], k=13)[0]
    nearest = np.where(distances > 1e-9 * np.abs(points).max(), distances, np.inf).min(axis=1)
    apart = nearest[np.isfinite(nearest)]
    return np.log(apart) if len(apart) else np.zeros(1)


def _of_points(results: Sequence[Result]) -> tuple[Array, str]:
    clouds = [result.arrays[0] for result in results]
    gaps, counts = [_gaps(cloud) for cloud in clouds], np.log([len(cloud) for cloud in clouds])
    logs = np.array([own.mean() for own in gaps])
    few, many = counts.argmin(), counts.argmax()
    if min(own.std() for own in gaps) > 0.3 and logs[few] > logs[many] + 0.1:
        # Among scattered points the spacing is noisy. It tells the dimension; the count, the rest.
        dimension = np.clip(np.round(np.ptp(counts) / (logs[few] - logs[many])), 1, 3)
        logs = logs[many] + (counts[many] - counts) / dimension
    return np.exp(logs), "the typical distance between neighbouring points"


def estimate_sizes(results: Sequence[Result], frames: Sequence[Frame]) -> tuple[list[float], str]:
    """Return the size h of each result, and what it measures. Sizes that were given stand."""
    given = [result.h for result in results if result.h]
    if len(given) == len(results):
        return given, "as given"
    sizes, meaning = _of_cells(results, frames) if results[0].cells else _of_points(results)
    return [own.h or float(h) or 1.0 for own, h in zip(results, sizes, strict=True)], meaning
