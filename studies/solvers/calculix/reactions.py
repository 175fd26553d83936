"""The heat that enters through each held face, from the reaction fluxes (RFL) that ccx prints.

RFL is the heat that conduction takes from a node. It leaves out the node's own share of what is
generated and stored, and at a corner it includes the other face's. So its sum over a face is exact
in a plain wall, and in general of first order.
"""

import re
from dataclasses import replace

from ....problem import Problem
from .dialects import Dialect, Units
from .layout import Layout, is_axisymmetric

_TOTAL = re.compile(r"total heat generation for set (\w+) and time\s+\S+\s+(\S+)")
_WEDGES = 180  # ccx solves one of 2 degrees, and prints its reactions


def printing_reactions(dialect: Dialect, problem: Problem) -> Dialect:
    """Return the dialect with cards that ask for the total of each held face."""
    cards = list(dialect.output)
    for face in problem.boundaries:
        if face.held:
            cards += [f"*NODE PRINT, NSET={face.name}, TOTALS=ONLY, FREQUENCY={{every}}", "RFL"]
    return replace(dialect, output=tuple(cards))


def last_totals(text: str) -> dict[str, str]:
    """Return the last total of each face in the ``text`` of a .dat file, as it is printed."""
    return {name.lower(): total for name, total in _TOTAL.findall(text)}


def rate_per_total(layout: Layout, units: Units) -> float:
    """Return the heat rate of the whole body, in its ``rate_unit``, for a printed total of 1."""
    problem = layout.mesh.problem
    rate = units.energy
    if is_axisymmetric(problem):
        rate *= _WEDGES
    elif problem.geometry.dimension < 3:
        rate /= layout.width  # the depth of plane elements
    if problem.geometry.dimension == 1 and not problem.spherical:
        rate /= layout.width  # the strip that stands for a line
    return rate
