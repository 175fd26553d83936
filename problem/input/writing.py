"""Writing case files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model import Problem
from .casefile import case_to_dict, holds_function

_FIBRE_KEYS = ("k11", "k22", "k_fibre", "k_matrix", "fibre_fraction", "fibre_angle", "fibre_model")


def plain_case(problem: Problem) -> dict[str, Any]:
    """Return the tables of a case file that asks as little as it can of the program that reads it.

    Numbers are SI, each repeat is a layer of its own, and fibres are reduced to conductivities.
    A closed form is left out: the program is not told the answer.
    """
    tables = case_to_dict(problem)
    tables.pop("exact", None)
    layers: list[dict[str, Any]] = []
    for layer, table in zip(problem.layers, tables["layers"], strict=True):
        plain = {key: value for key, value in table.items() if key not in ("repeat", *_FIBRE_KEYS)}
        if layer.fibre_angle is not None:
            material = problem.shells[len(layers)].material
            keys = [c.conductivity for c in problem.geometry.coordinates]
            plain.update(zip(keys, material.conductivities, strict=True))
            if len(keys) == 1:  # k_radial may not stand alone
                plain["k_polar"] = material.k_polar
        layers += [dict(plain) for _ in range(layer.repeat)]
    layers[-1].pop("contact_resistance", None)  # the last of several repeats has no neighbour
    return tables | {"layers": layers}


def write_case(tables: Mapping[str, Any], path: Path) -> None:
    """Write the ``tables`` of a case as TOML, each under its own header."""
    import tomli_w

    if holds_function(tables):
        raise InputError("a case file cannot hold a Python function; write it as an expression")
    top = {key: value for key, value in tables.items() if not isinstance(value, Mapping | list)}
    blocks = [tomli_w.dumps(top)] if top else []
    for name, table in tables.items():
        if isinstance(table, Mapping):
            blocks.append(tomli_w.dumps({name: table}))
        elif isinstance(table, list):
            for own in table:  # tomli_w would put short ones on one line
                blocks.append(tomli_w.dumps({name: own}).replace(f"[{name}]", f"[[{name}]]", 1))
    path.write_text("\n".join(blocks), encoding="utf-8")
