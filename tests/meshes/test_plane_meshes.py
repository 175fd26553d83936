"""The meshes of plates, finite cylinders, long cylinders all round, and sectors."""

import meshio
import numpy as np
import pytest
from support import held

from shellheat import meshes
from shellheat.problem import Layer, Problem
from shellheat.studies.grading.cells import CellBlock

LAYERS = [Layer(1, k=1, contact_resistance=1), Layer(1, k=2)]
CONTACT = {"contact_1_inner", "contact_1_outer"}
# The keys of each body, its area, the lengths of its faces, and its elements in Abaqus.
BODIES = {
    "plate": (
        {"shape": "wall", "height": 3},
        6,
        {"inner": 3, "outer": 3, "bottom": 2, "top": 2},
        "DC2D8",
    ),
    "finite": ({"height": 3}, 6, {"axis": 3, "outer": 3, "bottom": 2, "top": 2}, "DCAX8"),
    "round": ({"outer": held("cos(azimuth)")}, 4 * np.pi, {"outer": 4 * np.pi}, "DC2D6"),
    "sector": ({"sector": 270}, 3 * np.pi, {"outer": 3 * np.pi, "start": 2, "end": 2}, "DC2D6"),
    "slit": (
        {"sector": 360, "inner_radius": 1},
        8 * np.pi,
        {"inner": 2 * np.pi, "outer": 6 * np.pi, "start": 2, "end": 2},
        "DC2D8",
    ),
}


def body(name):
    return Problem(**{"shape": "cylinder", "layers": LAYERS} | BODIES[name][0])


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("name", BODIES)
def test_cells_run_anticlockwise_and_regions_have_their_sizes(tmp_path, name, order):
    _, area, lengths, _ = BODIES[name]
    regions = meshes.write(meshes.build(body(name), order=order, level=1), tmp_path / "a.msh")
    assert set(regions) == {"layer_1", "layer_2", *CONTACT, *lengths}

    mesh = meshio.read(tmp_path / "a.msh", "gmsh")
    sizes = np.zeros(len(regions) + 1)
    for block, tags in zip(mesh.cells, mesh.cell_data["gmsh:physical"], strict=True):
        cells = CellBlock.of(block.type, block.data, mesh.points)
        np.add.at(sizes, tags, cells.measures(mesh.points[block.data]).sum(axis=1))
        if block.dim == 2:
            corners = mesh.points[block.data[:, : 4 if "quad" in block.type else 3]]
            assert np.all(np.cross(corners, np.roll(corners, -1, axis=1))[..., 2].sum(axis=1) > 0)
    assert sizes[1] + sizes[2] == pytest.approx(area, rel=1e-4)
    assert {face: sizes[regions[face]] for face in lengths} == pytest.approx(lengths, rel=1e-4)


@pytest.mark.parametrize("name", BODIES)
def test_abaqus_gets_plane_or_axisymmetric_elements(tmp_path, name):
    meshes.write(meshes.build(body(name), level=0), tmp_path / "a.inp")
    assert f"TYPE={BODIES[name][3]}," in (tmp_path / "a.inp").read_text()


@pytest.mark.parametrize(("name", "shared"), [("round", True), ("slit", False)])
def test_only_a_full_turn_closes(name, shared):
    nodes = meshes.build(body(name), level=0).nodes
    assert np.array_equal(nodes[:, 0, :, 0], nodes[:, -1, :, -1]) == shared
