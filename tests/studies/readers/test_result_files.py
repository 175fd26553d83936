"""Reading result files, from the file to the verdict."""

import json
import runpy
from functools import cache

import meshio
import numpy as np
import pytest
from support import ROOT

from shellheat.problem import InputError
from shellheat.studies.readers import Reading, load

solve = cache(runpy.run_path(str(ROOT / "docs" / "examples" / "scikit_fem_solver.py"))["solve"])
CASE = """
geometry = {shape = "sphere", inner_radius = 0.3}
layers = [{thickness = 0.06, k_radial = 0.4, k_polar = 10.0}]
inner.temperature = 300.0
outer.flux = "1000*(1 + 0.5*cos(theta))"
"""


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [(".vtu", None), (".xdmf", None), (".msh", "gmsh22"), (".e", None), (".vtk", None)],
)
def test_mesh_files_through_the_command(cli, tmp_path, suffix, kind):
    (tmp_path / "case.toml").write_text(CASE)
    files = [f"{name}{suffix}" for name in "bca"]
    for name, result in zip(files, map(solve, (1, 2, 3)), strict=True):
        data = {"flux": result.points, "Temperature": result.values}
        meshio.write(name, meshio.Mesh(result.points, result.cells, data), kind)
    code, out, err = cli("grade", "case.toml", *sorted(files), "--out", "out")
    assert code == 0, out + err
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    assert (record["verdict"], record["expected_order"], record["norm"]) == ("pass", 3, "volume")
    assert [level["name"] for level in record["levels"]] == files


TABLES = {
    "plain": ("x,y,T\n", "{x},{y},{T}"),
    "no header": ("", "{x} {y} {T}"),
    "polar": ("R,Theta,Temperature\n", "{r},{degrees},{T}"),
    "ParaView": ('"T","Points:0","Points:1","Points:2"\n', "{T},{x},{y},0"),
    "COMSOL": (
        "% Model: a.mph\n% Nodes: 9\n% Length unit: mm\n% r      z      T (degC)\n",
        "{xmm}  {ymm}  {C}",
    ),
    "COMSOL csv": ("% Model,a.mph\n% Length unit,m\n% R,Z,T (K)\n", "{x},{y},{T}"),
    "Ansys": (
        "Node Number\tX Location (mm)\tY Location (mm)\tZ Location (mm)\tTemperature (°C)\n",
        "7\t{xmm}\t{ymm}\t0.\t{C}",
    ),
    "units row": ("x;y;T\n[mm];[mm];[K]\n", "{xmm};{ymm};{T}"),
    "wide brackets": ("x\uff08mm\uff09,y\uff08mm\uff09,T\uff08\u2103\uff09\n", "{xmm},{ymm},{C}"),
}


@pytest.mark.parametrize("dialect", TABLES)
def test_point_tables(tmp_path, dialect):
    (header, row), (points, values, _) = TABLES[dialect], solve(0).arrays
    lines = [
        row.format(
            x=x,
            y=y,
            T=T,
            r=np.hypot(x, y),
            degrees=np.degrees(np.arctan2(x, y)),
            xmm=1e3 * x,
            ymm=1e3 * y,
            C=T - 273.15,
        )
        for (x, y, _), T in zip(points, values, strict=True)
    ]
    encoding = "utf-8" if dialect == "wide brackets" else "cp1252"
    (tmp_path / "a.txt").write_text(header + "\n".join(lines), encoding=encoding)
    found = load(tmp_path / "a.txt", Reading())
    assert found.points == pytest.approx(points, abs=1e-14)
    assert found.values == pytest.approx(values, abs=1e-11)


@pytest.mark.parametrize(
    "text",
    [
        "x,t,T\n0.5,1,7\n0.5,2,8\n",
        "% x  T (K) @ t=1  T (K) @ t=2\n0.5 7 8\n",
        "x,Time (min),Temp\n0.5,0.0333333333,8\n0.5,1,7",
    ],
)
def test_the_time_is_chosen_in_a_table(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert list(load(tmp_path / "a.csv", Reading(time=2.0)).values) == [8]
    with pytest.raises(InputError, match="no result at t = 3"):
        load(tmp_path / "a.csv", Reading(time=3.0))


def test_the_time_is_chosen_in_a_series(tmp_path):
    points, _, cells = solve(0).arrays
    with meshio.xdmf.TimeSeriesWriter(tmp_path / "a.xdmf", data_format="XML") as writer:
        writer.write_points_cells(points, cells)
        for t in (1.0, 2.0, 3.0):
            writer.write_data(t, point_data={"T": np.full(len(points), 10 * t)})
    assert set(load(tmp_path / "a.xdmf", Reading(time=2.0)).values) == {20}


@pytest.mark.parametrize("name", ["a.vtu", "a.msh", "a.xdmf", "a.e", "a.csv"])
def test_a_damaged_file_gets_one_message(cli, tmp_path, name):
    (tmp_path / name).write_text("not a result")
    code, out, err = cli("grade", "thesis-1", name, "--out", "out")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert name in err


@pytest.mark.parametrize("suffix", [".xdmf", ".pvd"])
def test_files_that_dolfinx_writes(tmp_path, suffix):
    from shellheat.fem.fenics.libraries import COMM, dolfinx

    square = dolfinx.mesh.create_unit_square(COMM, 3, 3)
    T = dolfinx.fem.Function(dolfinx.fem.functionspace(square, ("P", 1)), name="T")
    writer = dolfinx.io.XDMFFile if suffix == ".xdmf" else dolfinx.io.VTKFile
    with writer(COMM, tmp_path / f"a{suffix}", "w") as stream:
        if suffix == ".xdmf":
            stream.write_mesh(square)
        for t in (1.0, 2.0):
            T.interpolate(lambda x, t=t: t * x[0])
            stream.write_function(T, t)
    found = load(tmp_path / f"a{suffix}", Reading(time=2.0))
    assert found.values == pytest.approx(2 * found.points[:, 0])


def test_an_exodus_file_gives_the_time_asked_for_or_its_last(tmp_path):
    import netCDF4

    points, values, cells = solve(0).arrays
    meshio.write(tmp_path / "a.e", meshio.Mesh(points, cells, {"T": 0 * values}))
    with netCDF4.Dataset(tmp_path / "a.e", "a") as data:
        data["time_whole"][:] = [0, 1, 2]
        data["vals_nod_var1"][1:3] = [values, 2 * values]
    assert load(tmp_path / "a.e", Reading(time=1.0)).values == pytest.approx(values)
    assert load(tmp_path / "a.e", Reading()).values == pytest.approx(2 * values)
