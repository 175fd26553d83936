"""Files with a mesh: their pieces, blocks, steps and ghosts, and what damage does to them.

data/ holds the output of CalculiX 2.20, GetDP 3.2, NGSolve and FreeFEM 4.11 on small meshes, and
two files with our own numbers: line.e, laid out as libMesh does, and two-pieces.vtu.
"""

import json
import os
import shutil
import sys
from pathlib import Path

import h5py
import meshio
import netCDF4
import numpy as np
import pytest
import pyvista

from shellheat.problem import InputError
from shellheat.problem.errors import MissingDependencyError
from shellheat.studies.readers import Reading, load
from shellheat.studies.readers.formats import adios
from shellheat.studies.readers.isolation import isolated

DATA = Path(__file__).parent / "data"


def strip(start, t=1.0):
    """Two unit squares from x = start, with T = t x."""
    grid = pyvista.ImageData(dimensions=(3, 2, 1), origin=(start, 0, 0))
    grid = grid.cast_to_unstructured_grid()
    grid.point_data["T"] = t * grid.points[:, 0].astype(float)
    return grid


def counts(result):
    return len(result.values), {name: len(nodes) for name, nodes in result.cells.items()}


@pytest.mark.parametrize(
    ("name", "time", "points", "cells", "highest"),
    [
        ("quench.frd", 20.0, 19, {"triangle": 8, "quad": 8}, 811.456),
        ("getdp.msh", None, 45, {"quad": 32}, 400),
        ("ngsolve.vtu", None, 45, {"triangle6": 16}, 400),
        ("freefem.vtk", None, 96, {"triangle": 146}, 400),
        ("line.e", None, 9, {"line": 8}, 400),
        ("two-pieces.vtu", None, 153, {"quad": 128}, 470),
    ],
)
def test_what_solvers_wrote(name, time, points, cells, highest):
    result = load(DATA / name, Reading(time=time))
    assert counts(result) == (points, cells)
    assert result.values.max() == pytest.approx(highest)


@pytest.mark.parametrize("name", sorted(path.name for path in DATA.iterdir()))
def test_a_file_that_was_cut_off_is_refused_in_silence(tmp_path, capfd, name):
    whole = (DATA / name).read_bytes()
    for share in (0, 0.1, 0.4, 0.7, 0.9, 0.98):
        (tmp_path / name).write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match=name):
            load(tmp_path / name, Reading())
    assert capfd.readouterr() == ("", "")


def test_a_legacy_text_file_that_was_cut_off(tmp_path):
    grid = strip(0)
    grid.set_active_scalars(None)
    grid.save(tmp_path / "a.vtk", binary=False)
    assert len(load(tmp_path / "a.vtk", Reading()).values) == 6
    (tmp_path / "a.vtk").write_text((tmp_path / "a.vtk").read_text().rstrip()[:-4])
    with pytest.raises(InputError, match="incomplete"):
        load(tmp_path / "a.vtk", Reading())


def test_nodes_that_calculix_left_out_are_not_at_zero(tmp_path):
    start, _, last = (DATA / "quench.frd").read_text().rpartition("  100CL")
    last = last.replace(" -1         1 5.31600E+02\n", "")
    (tmp_path / "a.frd").write_text(f"{start}  100CL{last}")
    with pytest.raises(InputError, match="110 records, and announces 111"):
        load(tmp_path / "a.frd", Reading())
    (tmp_path / "a.frd").write_text(f"{start}  100CL{last.replace(' 19 ', ' 18 ', 1)}")
    result = load(tmp_path / "a.frd", Reading())
    assert (counts(result), result.values.min()) == ((18, {"quad": 8}), 438.436)


def test_parts_that_disagree_on_a_cell():
    parts = [strip(0), strip(1)]
    for part in parts:
        part.cell_data["u"] = part.cell_centers().points[:, 0]
    assert list(load(pyvista.MultiBlock(parts), Reading("u")).values) == [0.5, 1.5, 2.5]
    parts[1].cell_data["u"][0] = 9
    with pytest.raises(InputError, match="one cell different values"):
        load(pyvista.MultiBlock(parts), Reading("u"))


def test_a_crash_of_the_reader_is_an_error_and_the_next_file_is_read():
    with pytest.raises(InputError, match="crashed its reader"):
        isolated(os._exit, 1)
    assert len(load(DATA / "line.e", Reading()).values) == 9


def test_a_series_with_several_parts_at_each_time(tmp_path):
    entries = ""
    for t, part in np.ndindex(3, 2):
        strip(2 * part, t).save(tmp_path / f"{t}-{part}.vtu")
        entries += f'<DataSet timestep="{t}" part="{part}" file="{t}-{part}.vtu"/>'
    (tmp_path / "a.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
    result = load(tmp_path / "a.pvd", Reading(time=2.0))
    assert counts(result) == (10, {"quad": 4})
    assert result.values == pytest.approx(2 * result.points[:, 0])
    (tmp_path / "2-1.vtu").unlink()
    with pytest.raises(InputError, match=r"2-1\.vtu is missing"):
        load(tmp_path / "a.pvd", Reading(time=2.0))


def test_blocks_are_merged_without_their_boundary(tmp_path):
    for t in (1, 2):
        edge = strip(0, 99).extract_feature_edges()
        blocks = pyvista.MultiBlock([strip(0, t), pyvista.MultiBlock([edge, strip(2, t)])])
        blocks.save(tmp_path / f"{t}.vtm")
    files = [{"name": f"{t}.vtm", "time": t} for t in (1, 2)]
    (tmp_path / "a.vtm.series").write_text(json.dumps({"files": files}))
    for item in (tmp_path / "a.vtm.series", blocks):
        result = load(item, Reading(time=2.0))
        assert counts(result) == (10, {"quad": 4})
        assert result.values == pytest.approx(2 * result.points[:, 0])


def test_ghost_cells_are_left_out_and_ghost_points_take_their_owners_values():
    left, right = strip(0), strip(1)
    left.cell_data["vtkGhostType"] = np.uint8([0, 0])
    right.cell_data["vtkGhostType"] = np.uint8([1, 0])
    left.point_data["vtkGhostType"] = np.zeros(6, np.uint8)
    right.point_data["vtkGhostType"] = np.uint8(right.points[:, 0] < 2.5)
    right.point_data["T"][right.points[:, 0] < 2.5] = -1
    result = load(pyvista.MultiBlock([right, left]), Reading())
    assert counts(result) == (8, {"quad": 3})
    assert result.values == pytest.approx(result.points[:, 0])


def test_a_jump_between_blocks_is_kept():
    assert counts(load(pyvista.MultiBlock([strip(0), strip(2, 5)]), Reading())) == (12, {"quad": 4})


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_the_time_in_a_single_file_is_checked(tmp_path, suffix):
    grid = strip(0)
    grid.field_data["TimeValue"] = np.float32([0.1])
    grid.save(tmp_path / f"a{suffix}")
    assert len(load(tmp_path / f"a{suffix}", Reading(time=0.1)).values) == 6
    with pytest.raises(InputError, match=r"only at 0\.1 s"):
        load(tmp_path / f"a{suffix}", Reading(time=0.2))


def write_exodus(path, start, times):
    """Two blocks of one line each, with T = t x at the nodes and u = t x in the cells."""
    x = start + np.arange(3) / 3
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as data:
        for name, size in {"step": None, "node": 3, "one": 1, "two": 2}.items():
            data.createDimension(name, size)
        data.createVariable("time_whole", "f8", ["step"])[:] = times
        data.createVariable("coordx", "f8", ["node"])[:] = x
        data.createVariable("name_nod_var", "S1", ["one", "two"])[:] = [[b"T", b""]]
        data.createVariable("name_elem_var", "S1", ["one", "two"])[:] = [[b"u", b""]]
        data.createVariable("vals_nod_var1", "f8", ["step", "node"])[:] = np.outer(times, x)
        for block in (1, 2):
            connect = data.createVariable(f"connect{block}", "i4", ["one", "two"])
            connect[:] = [[block, block + 1]]
            connect.elem_type = "EDGE2"
            values = data.createVariable(f"vals_elem_var1eb{block}", "f8", ["step", "one"])
            values[:] = np.outer(times, x[block] - 1 / 6)


@pytest.mark.parametrize(("field", "count"), [("T", 5), ("u", 4)])
def test_exodus_in_blocks_and_pieces(tmp_path, field, count):
    write_exodus(tmp_path / "a.e-s002.2.0", 0, [1, 2, 3])
    write_exodus(tmp_path / "a.e-s002.2.1", 2 / 3, [1, 2, 3])
    for name in ("a.e-s002", "a.e-s002.2.1"):
        result = load(tmp_path / name, Reading(field, time=2.0))
        assert len(result.values) == count
        assert result.values == pytest.approx(2 * result.points[:, 0], abs=1e-12)
    (tmp_path / "a.e-s002.2.0").unlink()
    with pytest.raises(InputError, match="1 of its 2 pieces"):
        load(tmp_path / "a.e-s002.2.1", Reading())


def test_exodus_with_one_step_at_another_time(tmp_path):
    write_exodus(tmp_path / "a.e", 0, [60])
    with pytest.raises(InputError, match="only at 60 s"):
        load(tmp_path / "a.e", Reading(time=120.0))


def write_foam(case, start, times):
    """A unit cube from x = start, with T = t + start."""

    def write(name, kind, body):
        (case / name).parent.mkdir(parents=True, exist_ok=True)
        heading = f"version 2.0; format ascii; class {kind}; object {Path(name).name};"
        (case / name).write_text(f"FoamFile\n{{ {heading} }}\n{body}\n")

    corners = " ".join(f"({start + x} {y} {z})" for z, y, x in np.ndindex(2, 2, 2))
    faces = "4(0 4 6 2) 4(1 3 7 5) 4(0 1 5 4) 4(2 6 7 3) 4(0 2 3 1) 4(4 5 7 6)"
    write("constant/polyMesh/points", "vectorField", f"8({corners})")
    write("constant/polyMesh/faces", "faceList", f"6({faces})")
    write("constant/polyMesh/owner", "labelList", "6(0 0 0 0 0 0)")
    write("constant/polyMesh/neighbour", "labelList", "0()")
    patch = "1(walls {type wall; nFaces 6; startFace 0;})"
    write("constant/polyMesh/boundary", "polyBoundaryMesh", patch)
    for t in times:
        body = f"dimensions [0 0 0 1 0 0 0]; internalField nonuniform List<scalar> 1({t + start});"
        write(f"{t}/T", "volScalarField", body + "boundaryField {walls {type zeroGradient;}}")


def test_an_openfoam_case_is_read_and_left_as_it_was(tmp_path):
    write_foam(tmp_path, 0, [0, 2.5, 10])
    before = sorted(tmp_path.rglob("*"))
    assert list(load(tmp_path, Reading()).values) == [10]
    assert list(load(tmp_path, Reading(time=2.5)).values) == [2.5]
    assert list(load(tmp_path / "2.5", Reading()).values) == [2.5]
    assert sorted(tmp_path.rglob("*")) == before
    (tmp_path / "a.foam").touch()
    assert load(tmp_path / "a.foam", Reading()).points == pytest.approx(np.full((1, 3), 0.5))


def test_a_decomposed_case(tmp_path):
    write_foam(tmp_path, 0, [0])
    for rank in range(3):
        write_foam(tmp_path / f"processor{rank}", rank, [0, 10, 20])
    result = load(tmp_path, Reading(time=10.0))
    assert result.values == pytest.approx([10, 11, 12])
    assert result.points[:, 0] == pytest.approx([0.5, 1.5, 2.5])
    shutil.rmtree(tmp_path / "processor1" / "20")
    with pytest.raises(InputError, match="processor1/20 lacks T"):
        load(tmp_path, Reading())


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("kind", ["NodeData", "ElementData", "ElementNodeData"])
def test_views_that_gmsh_writes(tmp_path, version, binary, kind):
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.model.add("square")
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.partition(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        x = np.zeros(int(tags.max()) + 1)
        x[tags] = coordinates[::3]
        elements, nodes = gmsh.model.mesh.getElementsByType(2)
        at_nodes = x[nodes].reshape(-1, 3)
        where, values = {
            "NodeData": (tags, x[tags, None]),
            "ElementData": (elements, at_nodes.mean(axis=1, keepdims=True)),
            "ElementNodeData": (elements, at_nodes),
        }[kind]
        view = gmsh.view.add("T")
        for t in range(3):
            gmsh.view.addModelData(view, t, "square", kind, where, t * values, time=60.0 * t)
        gmsh.view.write(view, str(tmp_path / "a.msh"))
    finally:
        gmsh.finalize()
    result = load(tmp_path / "a.msh", Reading(time=60.0))
    assert len(result.values) == len(elements if kind == "ElementData" else tags)
    assert result.values == pytest.approx(result.points[:, 0], abs=1e-12)


def test_msh_values_follow_their_tags_across_partitions(tmp_path):
    text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n9 2 0 0\n4 0 0 0\n7 1 0 0\n$EndNodes\n"
    text += "$Elements\n2\n1 1 2 0 0 4 7\n2 1 4 0 0 1 2 7 9\n$EndElements\n"
    for partition, rows in enumerate(["7 1\n4 0", "9 2\n7 1"], 1):
        text += f'$NodeData\n1\n"T"\n1\n0\n4\n0\n1\n2\n{partition}\n{rows}\n$EndNodeData\n'
    (tmp_path / "a.msh").write_text(text)
    result = load(tmp_path / "a.msh", Reading())
    assert counts(result) == (3, {"line": 2})
    assert result.values == pytest.approx(result.points[:, 0])


def test_med_with_steps_another_field_and_a_profile(tmp_path):
    points = np.array([[0.0, 0, 0], [1, 0, 0], [2, 0, 0]])
    data = {"res_____TEMP": points[:, 0], "res_____HYDR": np.ones(3)}
    meshio.write(tmp_path / "a.rmed", meshio.Mesh(points, {"line": [[0, 1], [1, 2]]}, data), "med")
    with h5py.File(tmp_path / "a.rmed", "a") as file:
        file["PROFILS/some/PFL"] = [3, 2]
        step = file["CHA/res_____TEMP"].create_group("later")
        step.attrs.update({"NDT": 2, "NOR": 2, "PDT": 1234.5678})
        step["NOE/some/CO"] = [20.0, 10.0]
    result = load(tmp_path / "a.rmed", Reading(time=1234.5678))
    assert counts(result) == (2, {"line": 1})
    assert result.values == pytest.approx(10 * result.points[:, 0])


def test_xdmf_with_mixed_cells(tmp_path):
    points = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1], [4, 0]])
    cells = {"quad": [[0, 1, 2, 3]], "line": [[0, 1]], "triangle": [[1, 4, 2]]}
    meshio.write(tmp_path / "a.xdmf", meshio.Mesh(points, cells, None, {"T": [[0.5], [9], [2]]}))
    result = load(tmp_path / "a.xdmf", Reading())
    assert result.values == pytest.approx([0.5, 2])
    assert result.points[:, 0] == pytest.approx([0.5, 2])


def test_xdmf_with_a_structured_grid(tmp_path):
    def item(size, text):
        return f'<DataItem Dimensions="{size}" Format="XML">{text}</DataItem>'

    (tmp_path / "a.xmf").write_text(
        '<Xdmf><Domain><Grid><Topology TopologyType="3DCoRectMesh" Dimensions="2 2 3"/>'
        f'<Geometry GeometryType="ORIGIN_DXDYDZ">{item(3, "0 0 0")}{item(3, "1 1 1")}</Geometry>'
        f'<Attribute Name="T" Center="Cell">{item("1 1 2", "0.5 1.5")}</Attribute>'
        "</Grid></Domain></Xdmf>"
    )
    result = load(tmp_path / "a.xmf", Reading())
    assert list(result.values) == [0.5, 1.5]
    assert result.points[:, 0] == pytest.approx([0.5, 1.5])


def test_xdmf_with_two_functions_and_their_own_times(tmp_path):
    from shellheat.fem.fenics.libraries import COMM, dolfinx

    square = dolfinx.mesh.create_unit_square(COMM, 2, 2)
    space = dolfinx.fem.functionspace(square, ("P", 1))
    with dolfinx.io.XDMFFile(COMM, tmp_path / "a.xdmf", "w") as stream:
        stream.write_mesh(square)
        for name, t, slope in [("T", 1, 1), ("T", 2, 2), ("k", 2, 7), ("k", 3, 7)]:
            function = dolfinx.fem.Function(space, name=name)
            function.interpolate(lambda x, slope=slope: slope * x[0])
            stream.write_function(function, t)
    for time in (2.0, None):
        result = load(tmp_path / "a.xdmf", Reading(time=time))
        assert result.values == pytest.approx(2 * result.points[:, 0])


@pytest.mark.parametrize(("element", "count"), [(("P", 2), 25), (("DG", 1), 9), (("DG", 0), 8)])
@pytest.mark.parametrize("policy", ["update", "reuse"])
def test_bp_with_several_steps(tmp_path, element, count, policy):
    from shellheat.fem.fenics.libraries import COMM, dolfinx

    square = dolfinx.mesh.create_unit_square(COMM, 2, 2)
    T = dolfinx.fem.Function(dolfinx.fem.functionspace(square, element), name="T")
    policy = getattr(dolfinx.io.VTXMeshPolicy, policy)
    with dolfinx.io.VTXWriter(COMM, tmp_path / "a.bp", [T], mesh_policy=policy) as stream:
        for t in (1.0, 2.0, 3.0):
            T.interpolate(lambda x, t=t: t * x[0].round(12))
            stream.write(t)
    result = load(tmp_path / "a.bp", Reading(time=2.0))
    assert len(result.values) == count
    assert result.values == pytest.approx(2 * result.points[:, 0], abs=1e-11)
    os.truncate(tmp_path / "a.bp" / "data.0", 100)
    with pytest.raises(InputError, match="may be damaged"):
        load(tmp_path / "a.bp", Reading(time=2.0))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "adios2", None)
    with pytest.raises(MissingDependencyError, match="`adios` extra"):
        adios.read(Path("a.bp"))
