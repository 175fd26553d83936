"""The stack as a ladder network, for all Legendre degrees at once.

Its nodes are the faces of the shells, and its links the shells and the contact resistances.
Conductances and loads are per unit of `Problem.area` at r = 1.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...problem import Problem
from ...problem.arrays import Array, Indices
from ...problem.parts import Face, Shell
from ..bases.radial import shapes


class Ladder:
    """Arrays over it have one row per node or link, and one column per degree."""

    def __init__(
        self, problem: Problem, shells: Sequence[Shell], degrees: Indices, shift: float = 0.0
    ) -> None:
        self.problem, self.shells, self.degrees = problem, shells, degrees
        self.shapes = [shapes(problem.power, shell, degrees, shift) for shell in shells]
        self.links: list[Shell | None] = []  # None is a contact
        series, shunts = [], []
        for shell, shape in zip(shells, self.shapes, strict=True):
            self.links.append(shell)
            series.append(shape.series)
            shunts.append(shape.shunts)
            if shell.contact_resistance:
                self.links.append(None)
                contact = shell.outer**problem.power / shell.contact_resistance
                series.append(np.full(len(degrees), contact))
                shunts.append(np.zeros((2, len(degrees))))
        self.series, self.shunts = np.array(series), np.array(shunts)
        self.starts = [node for node, link in enumerate(self.links) if link]  # of each shell

    def zeros(self) -> Array:
        return np.zeros((len(self.links) + 1, len(self.degrees)))

    def node(self, face: Face) -> int:
        return 0 if face.name == "inner" else len(self.links)

    def ends(self, nodes: Array) -> Array:
        """Return, for each link, the values on its inner and its outer node."""
        return np.stack([nodes[:-1], nodes[1:]], axis=1)

    def outflow(self, ends: Array) -> Array:
        """Return the heat that leaves each node through the links, given their `ends`."""
        across = self.series * (ends[:, 0] - ends[:, 1])
        result = self.zeros()
        result[:-1] += self.shunts[:, 0] * ends[:, 0] + across
        result[1:] += self.shunts[:, 1] * ends[:, 1] - across
        return result

    def respond(self, drives: Mapping[Face, Array], loads: Array | None = None) -> Array:
        """Return the nodal values under linear faces: held at ``drives``, or fed with them."""
        loads = self.zeros() if loads is None else loads.copy()
        held, films = {}, {}
        for face, drive in drives.items():
            if face.held:
                held[self.node(face)] = drive
            else:
                area = face.radius**self.problem.power
                loads[self.node(face)] += area * drive
                films[self.node(face)] = area * float(face.h())
        return self.solve(loads, held, films)

    def solve(
        self,
        loads: Array,
        held: Mapping[int, Array],
        films: Mapping[int, float],
        factors: Array | float = 1.0,
    ) -> Array:
        """Return the nodal values, with every link's conductances multiplied by ``factors``.

        The admittance of everything inside a node is carried outwards, and the values back in.
        A floating mode, which has no path to ground, is set to zero on the outer face.
        """
        factors = np.reshape(factors, (-1, 1))
        series, loads = self.series * factors, loads.copy()
        admittance = self.zeros()
        admittance[:-1] += self.shunts[:, 0] * factors
        admittance[1:] += self.shunts[:, 1] * factors
        for node, film in films.items():
            admittance[node] += film
        for node, link in enumerate(series):
            if node in held:
                admittance[node + 1] += link
                loads[node + 1] += link * held[node]
            else:
                share = link / (link + admittance[node])
                admittance[node + 1] += share * admittance[node]
                loads[node + 1] += share * loads[node]
        values, last = self.zeros(), len(series)
        if last in held:
            values[last] = held[last]
        else:
            np.divide(loads[last], admittance[last], out=values[last], where=admittance[last] > 0)
        for node in reversed(range(last)):
            inflow = loads[node] + series[node] * values[node + 1]
            values[node] = held.get(node, inflow / (series[node] + admittance[node]))
        return values
