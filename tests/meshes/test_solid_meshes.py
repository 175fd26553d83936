"""Meshes of spheres with three coordinates, read back by gmsh and by meshio."""

import json
import math
import signal
import subprocess
import sys
from collections import Counter

import meshio
import numpy as np
import pytest

from shellheat import meshes
from shellheat.meshes import bricks
from shellheat.meshes.lattice import lattice
from shellheat.meshes.regions import regions
from shellheat.problem import Boundary, InputError, Layer, MissingDependencyError, Problem

# Prints the size of each named region, and the lowest Jacobian, by gmsh's own shape functions.
MEASURE = """
import json, sys, gmsh, numpy as np
gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
gmsh.open(sys.argv[1])
sizes, lowest = {}, []
for dimension, tag in gmsh.model.getPhysicalGroups():
    size = 0
    for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag):
        for kind in gmsh.model.mesh.getElementTypes(dimension, entity):
            points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss6")
            jacobians = gmsh.model.mesh.getJacobians(kind, points, entity)[1]
            size += (jacobians.reshape(-1, len(weights)) @ weights).sum()
            lowest.append(jacobians.min())
    sizes[gmsh.model.getPhysicalName(dimension, tag)] = size
print(json.dumps([sizes, min(lowest)]))
"""


def body(shape="sphere", inner_radius=0.0, k_azimuthal=1.0):
    """Two layers with a contact between them. The outer one is a thin ply."""
    core = Layer(0.99 - inner_radius, k=1, contact_resistance=0.1)
    ply = Layer(0.01, k_radial=1, k_polar=1, k_azimuthal=k_azimuthal)
    outer = Boundary(h=1, ambient="sin(theta)*cos(azimuth)")
    return Problem(shape=shape, inner_radius=inner_radius, layers=[core, ply], outer=outer)


@pytest.mark.parametrize(
    ("shape", "inner", "order", "tolerance"),
    [("sphere", 0.0, 2, 1e-3), ("hemisphere", 0.0, 1, 0.1), ("hemisphere", 0.6, 2, 1e-3)],
)
def test_regions_have_their_volumes_and_areas(tmp_path, shape, inner, order, tolerance):
    meshes.write(meshes.build(body(shape, inner), order=order, level=1), tmp_path / "a.msh")
    output = subprocess.check_output([sys.executable, "-c", MEASURE, tmp_path / "a.msh"])
    sizes, lowest_jacobian = json.loads(output)
    angle = 4 * math.pi if shape == "sphere" else 2 * math.pi
    expected = {
        "layer_1": angle * (0.99**3 - inner**3) / 3,
        "layer_2": angle * (1 - 0.99**3) / 3,
        "outer": angle,
        "contact_1_inner": angle * 0.99**2,
        "contact_1_outer": angle * 0.99**2,
    }
    if inner:
        expected["inner"] = angle * inner**2
    if shape == "hemisphere":
        expected["base"] = math.pi * (1 - inner**2)
    assert sizes == pytest.approx(expected, rel=tolerance)
    assert lowest_jacobian > 0


def test_cells_of_all_four_types_fit_together():
    """Each side of a cell belongs to one more cell, or to one named face."""
    sides = {
        "tetra": ["012", "013", "023", "123"],
        "pyramid": ["0123", "014", "124", "234", "034"],
        "wedge": ["012", "345", "0134", "1245", "0235"],
        "hexahedron": ["0123", "4567", "0145", "1256", "2367", "0347"],
        "triangle": ["012"],
        "quad": ["0123"],
    }
    parts = regions(meshes.build(body(), order=1, level=1), mixed=True)
    blocks = parts.layers + parts.faces
    assert {block.cell_type for block in blocks} == set(sides)
    counts = Counter(
        frozenset(cell[int(node)] for node in side)
        for block in blocks
        for cell in block.cells.tolist()
        for side in sides[block.cell_type]
    )
    assert set(counts.values()) == {2}


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf"])
def test_formats_of_one_cell_type(tmp_path, suffix):
    mesh = meshes.build(body(), level=0)
    meshes.write(mesh, tmp_path / f"a{suffix}")
    read = meshio.read(tmp_path / f"a{suffix}")
    cells = read.points[read.cells_dict["hexahedron27"]]
    assert len(cells) == mesh.cell_count
    # In VTK's order, nodes 20 and 21 are the middles of the sides 0 3 7 4 and 1 2 6 5.
    radii = np.linalg.norm(cells, axis=2)
    assert radii[:, [0, 3, 7, 4]] == pytest.approx(radii[:, [20] * 4])
    assert radii[:, [1, 2, 6, 5]] == pytest.approx(radii[:, [21] * 4])


def test_abaqus_elements_and_the_limit_on_the_degree(tmp_path):
    meshes.write(meshes.build(body(), level=0), tmp_path / "a.inp")
    lines = (tmp_path / "a.inp").read_text().splitlines()
    types = {line.split(",")[1] for line in lines if line.startswith("*ELEMENT")}
    assert types == {" TYPE=DC3D10", " TYPE=DC3D15", " TYPE=DC3D20"}
    assert max(len(line.rstrip(",").split(",")) for line in lines) == 16
    with pytest.raises(InputError, match="degree 1 or 2"):
        meshes.write(meshes.build(body(), order=3, level=0), tmp_path / "a.msh")


def test_cells_close_in_on_the_axis_only_where_it_is_singular():
    def shrinking(k_azimuthal):
        problem = body(inner_radius=0.6, k_azimuthal=k_azimuthal)
        coarse, fine = (meshes.build(problem, order=1, level=n).angles[1] for n in (0, 1))
        return coarse / fine

    assert shrinking(1.0) == pytest.approx(2)
    assert shrinking(0.25) >= 4  # sin^(1/2) needs h^2 for linear cells


def test_gmsh_agrees_with_the_lattice_and_leaves_this_process_alone():
    before = signal.getsignal(signal.SIGINT)
    for found, expected in zip(
        bricks.bricks((2, 1), (3, 4), 3), lattice((2, 1), (3, 4), 3, periodic=True), strict=True
    ):
        assert np.array_equal(found, expected)
    assert signal.getsignal(signal.SIGINT) is before


def test_a_gmsh_that_does_not_load_is_named(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(MissingDependencyError, match=r"needs gmsh.*libGLU\.so\.1"):
        bricks.bricks((7,), (3, 3), 1)
