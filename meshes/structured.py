"""Meshes whose cells follow a body's own coordinates.

Every node of a box of unit cells is carried to its place in the body. All nodes, not only those on
the boundary, so lie on their true arcs, and cells stay valid however thin they are. At the centre
of a solid sphere, long cylinder or sector they collapse to wedges, and so do the bricks of a sphere
on its axis. A collapsed side keeps a node at each step; `Mesh.joined` makes those one.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..problem import InputError, Problem
from ..problem.arrays import Array, Indices
from ..problem.errors import not_a_case
from ..problem.geometry import Geometry, Place
from ..problem.input import limits
from ..problem.input.validators import whole
from .bricks import bricks
from .grid import Grid, place_of_steps
from .lattice import lattice
from .spacing import axes

MAX_ORDER = 3
MAX_LEVEL = 20

# Stands for a coordinate of zero where a ratio is 0 / 0. Its cube is still a normal number.
_NEAR_ZERO = 1e-100


@dataclass(frozen=True, eq=False)
class Mesh(Grid):
    """The mesh of a body. The cells between two neighbouring lines of constant r form a ring.

    Attributes:
        order: The polynomial degree of a cell's shape.
        lines: The edges of the cells along each coordinate of the body, in m or radians.
        points: The position of each node in m: (r,) on a line, (distance from the axis, z) in a
            body of revolution, (x, y, z) with three coordinates, and otherwise (x, y).
        nodes: Node numbers, with an axis of cells for each coordinate, and then an axis of steps
            within the cell for each. The two sides of a contact resistance have nodes of their own,
            and the two ends of a full turn share theirs.
        weights: At each node, the volume of the body per unit length or area of the mesh.
        problem: The problem for which it was built.
        shells: The index in ``problem.shells`` of each ring.
    """

    problem: Problem
    shells: Indices

    @property
    def h(self) -> float:
        """The mean size of a cell in m: (length, area or volume / cells)^(1 / dimension)."""
        middles = np.ix_(*((edges[1:] + edges[:-1]) / 2 for edges in self.lines))
        widths = np.ix_(*(np.diff(edges) for edges in self.lines))
        sizes = np.ones(self.shape)
        for scale, width in zip(self.problem.geometry.scale_factors(middles), widths, strict=True):
            sizes *= scale * width
        return float(sizes.mean() ** (1 / self.dimension))

    @property
    def axisymmetric(self) -> bool:
        """Whether it is the meridian plane of a body of revolution."""
        return self.dimension == 2 and self.problem.geometry.extent == 2 * math.pi

    @property
    def right_handed(self) -> bool:
        """Whether, in a plane, the second coordinate runs anticlockwise from the first."""
        if self.dimension != 2:
            return False
        corners = self.points[self.nodes[-1, 0]]  # by step in each coordinate, and direction
        across = corners[-1, 0] - corners[0, 0]
        along = corners[-1, -1] - corners[-1, 0]
        return bool(across[0] * along[1] > across[1] * along[0])

    @property
    def radii(self) -> Array:
        """The lines of constant r, in m."""
        return self.lines[0]

    @property
    def angles(self) -> Array | None:
        """The lines of constant theta, in radians; None if the body has no such coordinate."""
        return self.problem.geometry.named(self.lines).get("theta")

    @property
    def cells(self) -> Indices:
        """`nodes` by ring, sector, step across and step along the layers, even on a line."""
        return self.nodes[:, None, :, None] if self.dimension == 1 else self.nodes

    @property
    def poles(self) -> tuple[int, ...]:
        """With three coordinates, the ends of theta that lie on the axis: 0, and perhaps -1."""
        if self.dimension < 3:
            return ()
        return (0,) if self.problem.geometry.side("base") else (0, -1)

    def joined(self, nodes: Indices) -> Indices:
        """Return numbers laid out as `nodes` are, with one for each point of an axis or a centre.

        They may be of any order. Numbers that are no longer used leave gaps.
        """
        nodes = nodes.copy()
        for end in self.poles:
            on_axis = nodes[:, end, :, :, end]  # by ring, sector, step in r and in the azimuth
            on_axis[...] = on_axis[:, :1, :, :1]
        if self.has_wedges:
            centre = nodes[0].swapaxes(0, self.dimension - 1)[0]
            centre[...] = centre.flat[0]
        return nodes

    def unknowns(self, degree: int) -> Indices:
        """With three coordinates, each point of the axis is one unknown, and theta runs slowest.

        Runs of numbers are then belts round the axis, which have few neighbours in other runs.
        """
        blocks = _blocks(self.problem, np.bincount(self.shells))
        periodic = self.problem.geometry.coordinates[-1].periodic
        steps, nodes = lattice(blocks, self.shape[1:], degree, periodic)
        if self.dimension < 3:
            return nodes
        nodes = self.joined(nodes)
        used = np.flatnonzero(np.bincount(nodes.ravel()))
        numbers = np.empty(len(steps), dtype=int)
        numbers[used[np.lexsort((steps[used, 2], steps[used, 1]))]] = np.arange(len(used))
        return numbers[nodes]

    @property
    def has_wedges(self) -> bool:
        """Whether the inner side of the first ring is a single point."""
        inner_side = self.nodes[0].take(0, axis=self.dimension - 1)
        return self.dimension > 1 and not self.points[inner_side].any()


def node_count(problem: Problem, order: int, level: int) -> int:
    """Return about how many nodes `build` would make."""
    return math.prod(axis.cells(level) * order + 1 for axis in axes(problem, order))


def check_size(problem: Problem, order: int, level: int) -> None:
    """Refuse a mesh beyond the limit."""
    nodes = node_count(problem, order, level)
    most = limits.MESH_NODES_IN_SPACE if problem.geometry.dimension == 3 else limits.MESH_NODES
    if nodes > most:
        raise InputError(
            f"level {level} would have {nodes:,} nodes, and the limit is {most:,}; "
            "use fewer levels or a lower degree"
        )


def _blocks(problem: Problem, rings_per_shell: Indices) -> list[int]:
    """Return the number of rings in each run of shells that no contact resistance divides."""
    blocks = [0]
    for shell, rings in zip(problem.shells, rings_per_shell, strict=True):
        blocks[-1] += int(rings)
        if shell.contact_resistance:
            blocks.append(0)
    return blocks


def _points(geometry: Geometry, place: Place) -> Array:
    """Return `Grid.points` for nodes at ``place``."""
    points = geometry.to_cartesian(place)
    # sin(pi) and cos(pi / 2) come out near 1e-16, but an axis or a base has to lie on exact zeros.
    rounding = 2 * np.finfo(float).eps * np.abs(points).max(axis=1, keepdims=True)
    points = np.where(np.abs(points) < rounding, 0.0, points)
    return np.ascontiguousarray(points[:, points.any(axis=0)])


def _weights(geometry: Geometry, place: Place) -> Array:
    """Return dV / (s_0 dq_0 s_1 dq_1 ...), with the scale factors s_i, for nodes at ``place``."""
    place = tuple(np.where(q == 0, _NEAR_ZERO, q) for q in place)
    return np.asarray(geometry.volume_element(place) / np.prod(geometry.scale_factors(place), 0))


def build(problem: Problem, *, order: int = 2, level: int = 2, gentle: bool = False) -> Mesh:
    """Return a mesh with a line on every interface and on every break in the data.

    Args:
        problem: The body. Its data and times say where the cells have to be small.
        order: The polynomial degree of the cells' shape: 1 (straight sides), 2 or 3.
        level: The refinement, from 0. Each level halves the cells along every coordinate.
        gentle: Close in on singular points only as much as second order needs, whatever ``order``.

    Raises:
        InputError: The mesh would have more nodes than the limit.
        MissingDependencyError: The body has three coordinates, and gmsh cannot be run.
    """
    if not isinstance(problem, Problem):
        raise not_a_case(problem, "a Problem")
    order = whole("degree", order, 1, MAX_ORDER)
    level = whole("level", level, 0, MAX_LEVEL)
    check_size(problem, order, level)

    spacings = axes(problem, 1 if gentle else order)
    lines = tuple(axis.lines(level) for axis in spacings)
    rings_per_shell = np.diff(np.searchsorted(spacings[0].edges, problem.radii)) * 2**level
    transverse = [axis.cells(level) for axis in spacings[1:]]
    blocks = _blocks(problem, rings_per_shell)
    if len(spacings) == 3:
        steps, nodes = bricks(tuple(blocks), tuple(transverse), order)
    else:
        steps, nodes = lattice(blocks, transverse, order, problem.geometry.coordinates[-1].periodic)
    place = place_of_steps(lines, order, steps)
    return Mesh(
        order=order,
        lines=lines,
        points=_points(problem.geometry, place),
        nodes=nodes,
        weights=_weights(problem.geometry, place),
        problem=problem,
        shells=np.repeat(np.arange(len(problem.shells)), rings_per_shell),
    )
