"""Meshes of curved quadrilaterals in the meridian plane, or of intervals for a wall or cylinder.

gmsh meshes a rectangle of cell indices, one patch per layer, and every node is then carried to its
place in (r, theta). All nodes, not only those on the boundary, so lie on their true arcs, and
cells stay valid however thin they are. At the centre of a solid body they collapse to wedges.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem import InputError, MissingDependencyError, Problem
from ..problem.arrays import Array, Indices
from ..problem.input import limits
from ..problem.input.validators import whole
from .spacing import axes


@dataclass(frozen=True, eq=False)
class Mesh:
    """A mesh between the lines ``radii`` and ``angles``; a wall or cylinder has no angles.

    Attributes:
        points: (rho, z) of each node, or (r,).
        cells: Node numbers by ring, sector, step in r and step in theta. The two sides of a
            contact resistance have nodes of their own.
        shells: The index in ``problem.shells`` of each ring.
    """

    problem: Problem
    order: int
    radii: Array
    angles: Array | None
    points: Array
    cells: Indices
    shells: Indices

    @property
    def h(self) -> float:
        """The mean size of a cell in m: the root of its area, or its length."""
        count = self.cells.shape[0] * self.cells.shape[1]
        if self.angles is None:
            return float(np.ptp(self.radii) / count)
        return float(np.sqrt(np.ptp(self.radii**2) * self.angles[-1] / 2 / count))

    def ordered(self, local: Array) -> Indices:
        """Return the cells, one per row, with nodes at the points ``local`` of the unit cell.

        Its last coordinate runs along r, and the one before along theta.
        """
        steps = np.rint(local * self.order).astype(int)
        around = steps[:, 0] * (self.angles is not None)
        return self.cells[:, :, steps[:, -1], around].reshape(-1, len(local))


@contextmanager
def _gmsh_model() -> Iterator[Any]:
    """Yield gmsh with an empty model, and leave a caller's own gmsh session as it was."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise MissingDependencyError(
            f"gmsh cannot be imported ({error}). Install shellheat with its `fem` extra. On a bare "
            "Debian or Ubuntu it also needs: apt-get install libgl1 libglu1-mesa libxcursor1 "
            "libxinerama1 libxft2"
        ) from None
    own = not gmsh.isInitialized()
    if own:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.Terminal", 0)
    previous = gmsh.model.getCurrent()
    gmsh.model.add("shellheat")
    try:
        yield gmsh
    finally:
        gmsh.model.remove()
        if own:
            gmsh.finalize()
        else:
            gmsh.model.setCurrent(previous)


def _patches(gmsh: Any, problem: Problem, starts: Indices, sectors: int) -> None:
    """Draw one transfinite patch per layer, in the plane of (ring, sector) numbers."""
    geo = gmsh.model.geo

    def line(a: int, b: int, cells: int) -> int:
        tag: int = geo.addLine(a, b)
        geo.mesh.setTransfiniteCurve(tag, int(cells) + 1)
        return tag

    def arc(ring: int) -> tuple[int, int, int]:
        first = geo.addPoint(ring, 0, 0)
        last = geo.addPoint(ring, sectors, 0) if sectors else first
        return first, last, line(first, last, sectors) if sectors else 0

    inner = arc(0)
    for shell, start, stop in zip(problem.shells, starts, starts[1:], strict=False):
        outer = arc(stop)
        north = line(inner[0], outer[0], stop - start)
        if sectors:
            south = line(inner[1], outer[1], stop - start)
            patch = geo.addPlaneSurface([geo.addCurveLoop([north, outer[2], -south, -inner[2]])])
            geo.mesh.setTransfiniteSurface(patch)
            geo.mesh.setRecombine(2, patch)
        inner = arc(stop) if shell.contact_resistance else outer
    geo.synchronize()


def node_count(problem: Problem, order: int, level: int) -> int:
    """Return about how many nodes `build` would make."""
    return int(np.prod([axis.cells(level) * order + 1.0 for axis in axes(problem, order) if axis]))


def check_size(problem: Problem, order: int, level: int) -> None:
    """Refuse a mesh beyond the limit."""
    if (nodes := node_count(problem, order, level)) > limits.MESH_NODES:
        raise InputError(
            f"level {level} would have {nodes:,} nodes, and the limit is {limits.MESH_NODES:,}; "
            "use fewer levels or a lower degree"
        )


def build(problem: Problem, *, order: int = 2, level: int = 2) -> Mesh:
    """Return the mesh whose cells have this geometric ``order``. Each ``level`` halves them."""
    order, level = whole("degree", order, 1, 3), whole("level", level, 0, 20)
    check_size(problem, order, level)
    radial, polar = axes(problem, order)
    radii, angles = radial.lines(level), polar.lines(level) if polar else None
    rings, sectors = len(radii) - 1, 0 if angles is None else len(angles) - 1
    starts = np.searchsorted(radial.edges, problem.radii) << level
    dimension = 1 + bool(sectors)
    with _gmsh_model() as gmsh:
        _patches(gmsh, problem, starts, sectors)
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        connectivity = gmsh.model.mesh.getElements(dimension)[2][0]

    lattice = np.zeros((int(tags.max()), 2), dtype=int)
    lattice[tags - 1] = np.rint(coordinates.reshape(-1, 3)[:, :2] * order)
    nodes_of = connectivity.astype(int).reshape(-1, (order + 1) ** dimension) - 1
    corner = lattice[nodes_of].min(axis=1, keepdims=True)
    cells = np.zeros((rings, sectors or 1, order + 1, order + 1 if sectors else 1), dtype=int)
    cells[(*np.moveaxis(corner // order, 2, 0), *np.moveaxis(lattice[nodes_of] - corner, 2, 0))] = (
        nodes_of
    )

    r = np.interp(lattice[:, 0] / order, np.arange(rings + 1), radii)
    points = r[:, None]
    if angles is not None:
        theta = np.interp(lattice[:, 1] / order, np.arange(sectors + 1), angles)
        # Written so that the axis and the base lie on exact zeros.
        sin, cos = np.sin(np.minimum(theta, np.pi - theta)), np.sin(np.pi / 2 - theta)
        points = points * np.column_stack([sin, cos])
    shells = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return Mesh(problem, order, radii, angles, points, cells, shells)
