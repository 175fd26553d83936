"""The stack as a ladder network, for all transverse modes at once.

Its nodes are the faces of the shells, and its links the shells and the contact resistances. Each
link has the three conductances of `Shapes`. Conductances and loads are per unit of area at
r = 1.
"""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import Self

import numpy as np

from ...problem.arrays import Array
from ...problem.parts import Face, Shell
from ..bases.shapes import shapes
from ..separated import Separated


class Ladder:
    """The network for the modes with these ``eigenvalues``, which vary in time as exp(shift t).

    Nodal values and loads have the axes (node, mode). Link i joins the nodes i and i + 1.

    Attributes:
        shapes: The radial functions of each shell.
        links: The shell that each link is, or None for a contact resistance.
        shell_links: The link of each shell, which is also the number of its inner node.
        series: The conductance along each link, by (link, mode).
        shunts: Those from its ends to ground, by (link, end, mode).
    """

    def __init__(self, stack: Separated, eigenvalues: Array, shift: float = 0.0) -> None:
        self.stack = stack
        self.shapes = [shapes(equation, eigenvalues, shift) for equation in stack.equations]
        self.links: list[Shell | None] = []
        self.shell_links: list[int] = []
        series = []
        shunts = []
        for shell, shape in zip(stack.shells, self.shapes, strict=True):
            self.shell_links.append(len(self.links))
            self.links.append(shell)
            series.append(shape.series)
            shunts.append(shape.shunts)
            if shell.contact_resistance:
                self.links.append(None)
                conductance = stack.weight(shell.outer) / shell.contact_resistance
                series.append(np.full(len(eigenvalues), conductance))
                shunts.append(np.zeros((2, len(eigenvalues))))
        self.series = np.array(series)
        self.shunts = np.array(shunts)

    def first(self, count: int) -> Self:
        """Return the network of the first ``count`` modes alone."""
        part = copy(self)
        part.series = self.series[..., :count]
        part.shunts = self.shunts[..., :count]
        return part

    def zeros(self) -> Array:
        """Return zeros by (node, mode)."""
        return np.zeros((len(self.links) + 1, self.series.shape[1]))

    def node(self, face: Face) -> int:
        """Return the node of the inner or the outer face."""
        if face.normal < 0:
            return 0
        return len(self.links)

    def shell_ends(self, nodes: Array) -> Array:
        """Return nodal values by (shell, face, mode)."""
        return nodes[[(link, link + 1) for link in self.shell_links], :]

    def outflow(self, ends: Array) -> Array:
        """Return the heat that leaves each node into the links, given u by (link, end, mode)."""
        across = self.series * (ends[:, 0] - ends[:, 1])
        result = self.zeros()
        result[:-1] += self.shunts[:, 0] * ends[:, 0] + across
        result[1:] += self.shunts[:, 1] * ends[:, 1] - across
        return result

    def respond(self, drives: Mapping[Face, Array], loads: Array | None = None) -> Array:
        """Return the nodal values under linear faces, and further ``loads`` on the nodes.

        A held (Dirichlet) face takes its drive as its value. Any other takes in drive - h u.
        """
        all_loads = self.zeros()
        if loads is not None:
            all_loads += loads
        held = []
        films = {}
        for face, drive in drives.items():
            node = self.node(face)
            if face.held:
                held.append(node)
                all_loads[node] = drive
            else:
                area = float(self.stack.weight(face.radius))
                all_loads[node] += area * drive
                films[node] = area * self.stack.face_h[face.end]
        return self.solver(held, films)(all_loads)

    def solver(
        self, held: Collection[int], films: Mapping[int, float], factors: Array | float = 1.0
    ) -> Callable[[Array], Array]:
        """Eliminate the nodes, by Gauss's method in a form that never subtracts.

        Args:
            held: The faces' nodes that are held.
            films: Further conductances from nodes to ground (Robin conditions).
            factors: Multiply each link's conductances.

        Returns:
            A function from the heat put into each node, or the value of a held one, to all the
            values. A floating mode, which has no path to ground, is zero on the outer face.
        """
        factors = np.asarray(factors).reshape(-1, 1)
        series = self.series * factors
        pivots = self.zeros()
        pivots[:-1] += self.shunts[:, 0] * factors
        pivots[1:] += self.shunts[:, 1] * factors
        for node, film in films.items():
            pivots[node] += film

        # All that lies inside a node acts on it as one admittance and one load (Norton). A link
        # passes a share of that load outwards, and the same share of the next value inwards.
        outwards = []
        inwards = []
        for node, link in enumerate(series):
            if node in held:
                pivots[node] = 1
                pivots[node + 1] += link
                outwards.append(link)
                inwards.append(np.zeros_like(link))
            else:
                admittance = pivots[node].copy()
                pivots[node] += link
                share = link / pivots[node]
                pivots[node + 1] += share * admittance
                outwards.append(share)
                inwards.append(share)
        if len(series) in held:
            pivots[-1] = 1
            outwards.pop()
        else:
            pivots[-1, pivots[-1] <= 0] = np.inf

        def solve(loads: Array) -> Array:
            values = loads.copy()
            rows = list(values)
            for node, share in enumerate(outwards):
                rows[node + 1] += share * rows[node]
            values /= pivots
            for node in reversed(range(len(inwards))):
                rows[node] += inwards[node] * rows[node + 1]
            return values

        return solve
