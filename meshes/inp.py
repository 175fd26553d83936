"""Nodes, elements and sets in the keyword format of Abaqus and CalculiX. Labels count from 1."""

import numpy as np

from ..problem.arrays import Indices
from .regions import Block, Regions

_FIELD_WIDTH = 20  # CalculiX reads so many characters of a number, and drops the rest in silence
_MOST_FIELDS = 16  # on one line

# Which nodes of a meshio cell an element takes, in its order.
_NODES = {
    "vertex": [0],
    "line": [0, 1],
    "line3": [0, 2, 1],
    "triangle": [0, 1, 2],
    "triangle6": [0, 1, 2, 3, 4, 5],
    "quad": [0, 1, 2, 3],
    "quad9": [0, 1, 2, 3, 4, 5, 6, 7],
    "tetra": [0, 1, 2, 3],
    "tetra10": list(range(10)),
    "wedge": list(range(6)),
    "wedge18": [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11],
    "hexahedron": list(range(8)),
    "hexahedron27": list(range(20)),
    # There is no pyramid. It is a brick whose last face is all one node.
    "pyramid": [0, 1, 2, 3, 4, 4, 4, 4],
    "pyramid14": [0, 1, 2, 3, 4, 4, 4, 4, 5, 8, 10, 6, 4, 4, 4, 4, 7, 9, 11, 12],
}


def number(value: float) -> str:
    """Return a number with as many digits as are sure to fit a field."""
    text = f"{value:z.14g}"
    if len(text) > _FIELD_WIDTH:  # a sign, and an exponent of three digits
        return f"{value:.13g}"
    return text


def row(*fields: str | float) -> str:
    """Return a data line."""
    return ", ".join(own if isinstance(own, str) else number(own) for own in fields)


def element_nodes(block: Block) -> Indices:
    """Return node numbers by element and node. They lie on corners and edges alone."""
    return block.cells[:, _NODES[block.cell_type]]


def used_nodes(parts: Regions) -> Indices:
    """Return the numbers of the nodes that belong to an element, in rising order."""
    return np.unique(np.concatenate([element_nodes(block).ravel() for block in parts.layers]))


def face_nodes(parts: Regions) -> dict[str, Indices]:
    """Return the numbers of the nodes on each face."""
    found: dict[str, Indices] = {}
    for block in parts.faces:
        nodes = element_nodes(block)
        found[block.region] = np.union1d(found.get(block.region, nodes), nodes)
    return found


def _element_lines(label: int, nodes: list[int]) -> str:
    """Return an element's data line, continued on a second if it is too long."""
    fields = [label, *nodes]
    starts = range(0, len(fields), _MOST_FIELDS)
    return ",\n".join(row(*fields[start : start + _MOST_FIELDS]) for start in starts)


def mesh_cards(parts: Regions, family: str) -> list[str]:
    """Return the lines that define the nodes, the elements of each layer, and each face's nodes.

    An element's type is ``family``, such as "DCAX", followed by its number of nodes.
    """
    lines = ["*NODE, NSET=all_nodes"]
    points = np.pad(parts.points, ((0, 0), (0, max(2 - parts.points.shape[1], 0))))
    lines += [row(node + 1, *points[node]) for node in used_nodes(parts)]
    count = 0
    for block in parts.layers:
        labels = element_nodes(block) + 1
        lines.append(f"*ELEMENT, TYPE={family}{labels.shape[1]}, ELSET={block.region}")
        lines += [
            _element_lines(label, own) for label, own in enumerate(labels.tolist(), count + 1)
        ]
        count += len(labels)
    for name, nodes in face_nodes(parts).items():
        lines.append(f"*NSET, NSET={name}")
        lines += [f"{node + 1}," for node in nodes]
    return lines
