"""The nodes and cells of a box of unit cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..problem.arrays import Indices


class Lattice(NamedTuple):
    """A mesh of a box, in whole numbers.

    Attributes:
        steps: The position of each node, by node and coordinate. A cell is ``order`` steps wide.
        nodes: Node numbers, with an axis of cells for each coordinate, and then an axis of steps
            within the cell for each.
    """

    steps: Indices
    nodes: Indices


def lattice(
    blocks: Sequence[int], transverse: Sequence[int], order: int, periodic: bool = False
) -> Lattice:
    """Mesh a box that is cut into blocks along its first coordinate.

    Args:
        blocks: The number of cells through each block. Blocks share no nodes.
        transverse: The number of cells along each further coordinate.
        order: The number of steps between the nodes across a cell.
        periodic: Whether the last coordinate closes on itself, so that its ends share their nodes.
    """
    all_steps = []
    all_nodes = []
    first_node = 0
    first_step = 0
    for rings in blocks:
        shape = [cells * order + 1 for cells in (rings, *transverse)]
        if periodic:
            shape[-1] -= 1
        steps = np.indices(shape).reshape(len(shape), -1).T
        steps[:, 0] += first_step
        numbers = first_node + np.arange(len(steps)).reshape(shape)
        if periodic:
            numbers = np.concatenate([numbers, numbers[..., :1]], axis=-1)
        windows = sliding_window_view(numbers, [order + 1] * len(shape))
        all_steps.append(steps)
        all_nodes.append(windows[(slice(None, None, order),) * len(shape)])
        first_node += len(steps)
        first_step += rings * order
    return Lattice(np.concatenate(all_steps), np.concatenate(all_nodes))
