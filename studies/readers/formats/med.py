"""MED files of Code_Aster and Salome, from version 3 on.

meshio rounds the times into the fields' names and fills the gaps of a profile with NaN, so the HDF5
tree is read here. Its arrays run component by component, and its nodes count from 1.
"""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....problem import InputError
from ....problem.arrays import Array, Indices
from ....problem.input.units import converts
from ..contents import (
    Contents,
    Field,
    Format,
    Location,
    Part,
    Step,
    on_cell_nodes,
    on_some_points,
    ready,
)
from ..shapes import Block

# A cell type is named by its shape and its number of nodes, as TR6 or H20.
_SHAPES = {
    r"PO1": "vertex",
    r"SE\d": "line",
    r"TR\d": "triangle",
    r"QU\d": "quad",
    r"TE4|T10": "tetra",
    r"PY5|P13": "pyramid",
    r"PE6|P15|P18": "wedge",
    r"HE8|H20|H27": "hexahedron",
}
_NAME_WIDTH = 16
_NO_STEP = -1


def _text(holder: Any, key: str) -> str:
    """Return an attribute as text; empty if it is absent."""
    value = holder.attrs.get(key, b"")
    if isinstance(value, bytes):
        return value.decode("latin-1")
    return str(value)


def _entry(holder: Any, key: str, component: int) -> str:
    """Return one component's part of an attribute that has a fixed width for each."""
    return _text(holder, key)[component * _NAME_WIDTH :][:_NAME_WIDTH].strip()


def _unit(holder: Any, key: str, target: str, component: int = 0) -> str:
    """Return a stated unit. Programs also fill these places with words such as INCONNU."""
    unit = _entry(holder, key, component)
    if unit and converts(unit, target):
        return unit
    return ""


def _mesh(mesh: Any) -> tuple[Array, dict[str, Block], bool]:
    """Return the points, the cells by type, and whether those are all of them."""
    dimension = int(mesh.attrs["ESP"])
    if "NOE" not in mesh:
        if len(mesh) > 1:
            raise InputError("has a mesh that changes with time; export one step")
        mesh = next(iter(mesh.values()))
    points = mesh["NOE/COO"][()].reshape(dimension, -1).T
    blocks = {}
    for name, group in mesh.get("MAI", {}).items():
        for pattern, shape in _SHAPES.items():
            if re.fullmatch(pattern, name):
                size = int(re.sub(r"\D", "", name))
                blocks[name] = Block(shape, group["NOD"][()].reshape(size, -1).T.astype(int) - 1)
    return points, blocks, len(blocks) == len(mesh.get("MAI", {}))


def _parts(field: Any, supports: dict[str, Any], component: int) -> list[Part]:
    """Read one component on NOE (nodes), MAI.TR3 (cells) or NOE.TR3 (the nodes of each cell)."""
    file = field.file
    points, blocks, all_known = _mesh(file["ENS_MAA"][_text(field, "MAI").strip()])
    parts = []
    for support, group in supports.items():
        entity, _, cell_type = support.partition(".")
        if cell_type and cell_type not in blocks:
            raise InputError(f"has values on cells of type {cell_type}; export it as VTU")
        count = len(blocks[cell_type].nodes) if cell_type else len(points)
        chosen: list[Indices] = []
        arrays = []
        for profile, data in group.items():
            if profile in file.get("PROFILS", {}):
                chosen.append(file["PROFILS"][profile]["PFL"][()].astype(int) - 1)
            else:
                chosen.append(np.arange(count))
            arrays.append(data["CO"][()].reshape(int(field.attrs["NCO"]), -1)[component])
        where, values = np.concatenate(chosen), np.concatenate(arrays)
        if not cell_type:
            cells = list(blocks.values()) if all_known else []
            parts.append(on_some_points(points, cells, where, values))
            continue
        block = Block(blocks[cell_type].shape, blocks[cell_type].nodes[where])
        if entity == "NOE":
            parts.append(on_cell_nodes(points, block, values))
        else:
            parts.append(Part(points, [block], values))
    return parts


def _fields(name: str, field: Any, step: Any) -> list[Field]:
    """Return the components of one ``step`` of a field that may be temperatures."""

    def at_gauss_points(group: Any) -> bool:
        return any(data.attrs.get("NGA", 1) > 1 for data in group.values())

    nodal = {key: group for key, group in step.items() if key == "NOE"}
    nodal = nodal or {key: group for key, group in step.items() if key.startswith("NOE.")}
    cellwise = {key: group for key, group in step.items() if key.startswith("MAI.")}
    if any(map(at_gauss_points, cellwise.values())):
        cellwise = {}
    places: dict[Location, dict[str, Any]] = {"points": nodal, "cells": cellwise}
    count = int(field.attrs["NCO"])
    found = []
    for on, supports in places.items():
        if not supports:
            continue
        for component in range(count):
            label = _entry(field, "NOM", component)
            if count > 1 and not label.upper().startswith("TEMP"):
                continue  # a component of a vector
            notes: tuple[str, ...] = ()
            if any(key in field.file.get("PROFILS", {}) for g in supports.values() for key in g):
                notes = (f"{name} has a profile, and is graded only where it has values",)
            own_name = name if count == 1 else f"{name}.{label}"
            parts = partial(_parts, field, supports, component)
            unit = _unit(field, "UNI", "K", component)
            found.append(Field(own_name, on, parts, unit, notes=notes))
    return found


def read(path: Path) -> Contents:
    """Return the steps of all the fields in the file."""
    import h5py

    file = h5py.File(path, "r")
    if int(file["INFOS_GENERALES"].attrs["MAJ"]) < 3:
        raise InputError("is in version 2 of MED, which is not read; convert it with medimport")
    by_step: dict[tuple[int, int, float], list[Field]] = {}
    time_units = set()
    length_units = set()
    for name, field in file.get("CHA", {}).items():
        time_units.add(_unit(field, "UNT", "s"))
        length_units.add(_unit(file["ENS_MAA"][_text(field, "MAI").strip()], "UNI", "m"))
        for step in field.values():
            key = int(step.attrs["NDT"]), int(step.attrs["NOR"]), float(step.attrs["PDT"])
            by_step.setdefault(key, []).extend(_fields(name, field, step))
    if len(time_units - {""}) > 1 or len(length_units - {""}) > 1:
        raise InputError("has fields in different units of time or length; export T alone")
    steps = []
    for (number, _, time), fields in sorted(by_step.items()):
        if number == _NO_STEP and time <= 0:
            steps.append(Step(None, ready(fields)))
        else:
            steps.append(Step(time, ready(fields)))
    return Contents(steps, max(length_units, default=""), max(time_units, default=""))


FORMAT = Format("a MED file", read, (".med", ".rmed"), native=True)
