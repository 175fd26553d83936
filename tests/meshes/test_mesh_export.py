"""Mesh files, as other programs read them."""

import meshio
import numpy as np
import pytest
from support import varied

from shellheat import meshes, studies
from shellheat.fem.fenics.compiling import compiled
from shellheat.fem.fenics.libraries import COMM, dolfinx, ufl
from shellheat.problem import InputError
from shellheat.studies.grading.cells import CellBlock


@pytest.mark.parametrize("name", ["heated-core", "dome", "wound-vessel"])
@pytest.mark.parametrize(
    ("suffix", "order"), [(".msh", 1), (".msh", 2), (".msh", 3), (".vtu", 2), (".xdmf", 1)]
)
def test_exported_meshes_have_the_right_area(tmp_path, name, suffix, order):
    problem, path = studies.case(name), tmp_path / f"mesh{suffix}"
    regions = meshes.write(meshes.build(problem, order=order, level=2), path)
    mesh = meshio.read(path, "gmsh" if suffix == ".msh" else None)
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
    area = 0
    for block in (block for block in mesh.cells if block.dim == 2):
        cells = CellBlock.of(block.type, block.data, points)
        area += cells.measures(points[block.data]).sum()
        corners = points[block.data[:, : 4 if "quad" in block.type else 3]]
        signed_areas = np.cross(corners, np.roll(corners, -1, axis=1))[..., 2].sum(axis=1)
        assert np.all(signed_areas > 0)
    assert area == pytest.approx(
        np.ptp(problem.radii**2) * problem.theta_max / 2, rel=3e-3 if order == 1 else 1e-6
    )
    assert {"layer_1", "outer", "axis"} <= set(regions)
    if suffix == ".msh":
        assert {key: value[0] for key, value in mesh.field_data.items()} == regions
        outer = mesh.cell_data_dict["gmsh:physical"][mesh.cells[-1].type] == regions["outer"]
        nodes = mesh.points[mesh.cells_dict[mesh.cells[-1].type][outer]]
        assert np.linalg.norm(nodes, axis=-1) == pytest.approx(problem.radii[-1])


def test_abaqus_deck(tmp_path):
    regions = meshes.write(
        meshes.build(studies.case("wound-vessel"), level=0), tmp_path / "mesh.inp"
    )
    text = (tmp_path / "mesh.inp").read_text()
    assert text.count("TYPE=DCAX8") == 3
    assert all(f"SET={name}\n" in text for name in regions)
    assert "contact_1_outer" in regions


def test_a_mesh_beyond_the_limit_is_refused_at_once():
    with pytest.raises(InputError, match="the limit is 2,000,000"):
        meshes.build(studies.case("thesis-1"), level=15)


def integral(integrand, measure):
    return dolfinx.fem.assemble_scalar(compiled(integrand * measure))


@pytest.mark.parametrize(
    "name", ["heated-core", "dome", "wound-vessel", "fuel-rod", "furnace-wall"]
)
@pytest.mark.parametrize("order", [1, 2])
def test_dolfinx_reads_the_xdmf_with_its_layers_and_faces(tmp_path, name, order):
    problem = studies.case(name)
    regions = meshes.write(meshes.build(problem, order=order, level=2), tmp_path / "a.xdmf")
    with dolfinx.io.XDMFFile(COMM, tmp_path / "a.xdmf", "r") as file:
        mesh = file.read_mesh(name="Grid")
        layers = file.read_meshtags(mesh, "Grid")
    dimension = mesh.topology.dim
    mesh.topology.create_connectivity(dimension - 1, dimension)
    with dolfinx.io.XDMFFile(COMM, tmp_path / "a_facets.xdmf", "r") as file:
        faces = file.read_meshtags(mesh, "Grid")
    assert dimension == problem.geometry.dimension
    assert {*layers.values, *faces.values} == set(regions.values())

    # A region is given the number 1 in turn, so that one compiled form serves all.
    def size(kind, tags, region):
        found = tags.find(regions[region])
        own = dolfinx.mesh.meshtags(mesh, tags.dim, found, 1)
        return integral(1, ufl.Measure(kind, mesh, 1, {"quadrature_degree": 4}, own))

    rel = 3e-3 if order == 1 else 1e-6
    a, b = problem.radii[:2]
    outer = problem.radii[-1]
    if dimension == 1:
        assert size("dx", layers, "layer_1") == pytest.approx(b - a)
        (vertex,) = faces.find(regions["outer"])
        assert dolfinx.mesh.compute_midpoints(mesh, 0, np.array([vertex]))[0, 0] == outer
    else:
        angle = problem.theta_max
        assert size("dx", layers, "layer_1") == pytest.approx((b**2 - a**2) * angle / 2, rel=rel)
        assert size("ds", faces, "outer") == pytest.approx(outer * angle, rel=rel)
        assert size("ds", faces, "axis") == pytest.approx((outer - a) * angle / (np.pi / 2))


@pytest.mark.parametrize("name", ["heated-core", "dome", "wound-vessel", "steam-pipe"])
def test_a_vtu_has_one_type_of_cell_and_its_faces_on_the_nodes(tmp_path, name):
    problem = studies.case(name)
    regions = meshes.write(meshes.build(problem, order=1, level=1), tmp_path / "a.vtu")
    mesh = meshio.read(tmp_path / "a.vtu")
    (block,) = mesh.cells
    r = np.linalg.norm(mesh.points, axis=1)
    layers = problem.shell_at(r[block.data].mean(axis=1)) + 1
    assert mesh.cell_data["mat_id"][0].tolist() == layers.tolist()
    on_outer_face = np.isclose(r, problem.radii[-1])
    assert np.array_equal(mesh.point_data["outer"], on_outer_face)
    assert np.array_equal(mesh.point_data["node_groups"] == regions["outer"], on_outer_face)


def test_the_axis_and_the_base_lie_on_exact_zeros(tmp_path):
    for problem, face, direction in (
        (studies.case("dome"), "base", 1),
        (varied("dome", shape="sphere", base=None), "axis", 0),
    ):
        meshes.write(meshes.build(problem, level=1), tmp_path / "a.vtu")
        mesh = meshio.read(tmp_path / "a.vtu")
        assert np.array_equal(mesh.points[:, direction] == 0, mesh.point_data[face])


def test_the_command_names_the_companion_files_and_what_sfepy_needs(cli):
    assert "a.h5, a_facets.h5, a_facets.xdmf" in cli("mesh", "dome", "-o", "a.xdmf")[1]
    assert "--degree 1" in cli("mesh", "dome", "-o", "a.vtu")[1]
    assert "SfePy" not in cli("mesh", "dome", "-o", "a.vtu", "--degree", 1)[1]
