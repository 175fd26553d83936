"""The nodes and cells of a box of unit cells, from gmsh.

gmsh has one set of options and models for a whole process, and is not safe in threads. So we use
it in one thread at a time, and only in a session of our own. If the caller has a session open, ours
runs in a child process, where neither can affect the other.
"""

import locale
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..problem import MissingDependencyError
from ..problem.arrays import Indices
from .signals import signals_kept

_GMSH_IN_USE = threading.Lock()


class Lattice(NamedTuple):
    """A mesh of a box, in whole numbers.

    Attributes:
        steps: The position of each node, by node and coordinate. A cell is ``order`` steps wide.
        nodes: Node numbers, with an axis of cells for each coordinate, and then an axis of steps
            within the cell for each.
    """

    steps: Indices
    nodes: Indices


def lattice(blocks: Sequence[int], transverse: Sequence[int], order: int) -> Lattice:
    """Mesh a box that is cut into blocks along its first coordinate.

    Args:
        blocks: The number of cells through each block. Blocks share no nodes.
        transverse: The number of cells along each further coordinate.
        order: The number of steps between the nodes across a cell.
    """
    with _GMSH_IN_USE, signals_kept():
        if _import_gmsh().isInitialized():
            return _in_child_process(blocks, transverse, order)
        return _in_own_session(blocks, transverse, order)


def _import_gmsh() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise MissingDependencyError(
            f"gmsh cannot be imported ({error}). Install shellheat with its `fem` extra. On a bare "
            "Debian or Ubuntu it also needs: apt-get install libgl1 libglu1-mesa libxcursor1 "
            "libxinerama1 libxft2"
        ) from None
    return gmsh


def _in_child_process(blocks: Sequence[int], transverse: Sequence[int], order: int) -> Lattice:
    program = (
        "import pickle, sys\n"
        "sys.path[:], arguments = pickle.load(sys.stdin.buffer)\n"
        f"from {__name__} import lattice\n"
        "pickle.dump(lattice(*arguments), sys.stdout.buffer)"
    )
    request = pickle.dumps((sys.path, (blocks, transverse, order)))
    child = subprocess.run(
        [sys.executable, "-P", "-c", program], input=request, stdout=subprocess.PIPE, check=True
    )
    result: Lattice = pickle.loads(child.stdout)
    return result


def _in_own_session(blocks: Sequence[int], transverse: Sequence[int], order: int) -> Lattice:
    gmsh = _import_gmsh()
    dimension = 1 + len(transverse)
    users_locale = locale.setlocale(locale.LC_ALL)  # gmsh replaces it
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Geometry.AutoCoherence", 0)  # it would join blocks that touch
        gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)  # the box has no curve to follow
        start = 0
        for count in blocks:
            _draw_block(gmsh.model.geo, start, [count, *transverse])
            start += count
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        tags, positions, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        _, _, (node_tags,) = gmsh.model.mesh.getElements(dimension)
    finally:
        gmsh.finalize()
        locale.setlocale(locale.LC_ALL, users_locale)

    steps_by_tag = np.zeros((int(tags.max()) + 1, dimension), dtype=int)
    steps_by_tag[tags] = np.rint(positions.reshape(-1, 3)[:, :dimension] * order)
    used_tags, numbers = np.unique(node_tags, return_inverse=True)  # gmsh keeps its helper points
    steps = steps_by_tag[used_tags]
    cells = numbers.reshape(-1, (order + 1) ** dimension)
    return Lattice(steps, _by_position(cells, steps, [sum(blocks), *transverse], order))


def _draw_block(geo: Any, start: int, counts: Sequence[int]) -> None:
    """Sweep a point into a line, that into a rectangle, and that into a brick, of unit cells."""
    entity = (0, geo.addPoint(start, 0, 0))
    for axis, count in enumerate(counts):
        sweep = count * np.eye(3)[axis]
        _, entity, *_ = geo.extrude([entity], *sweep, numElements=[count], recombine=True)


def _by_position(cells: Indices, steps: Indices, counts: Sequence[int], order: int) -> Indices:
    """Arrange gmsh's list of ``cells``, by cell and node, as `Lattice.nodes`."""
    positions = np.moveaxis(steps[cells], -1, 0)  # by coordinate, cell and node
    corners = positions.min(axis=-1, keepdims=True)
    nodes = np.zeros([*counts, *[order + 1] * len(counts)], dtype=int)
    nodes[(*(corners // order), *(positions - corners))] = cells
    return nodes
