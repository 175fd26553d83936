"""Results for spheres in three dimensions, from a solver of the tests' own on scikit-fem."""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import meshio
import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad
from skfem.io.meshio import to_meshio
from support import held

from shellheat import reports
from shellheat.problem import Exact, InputError, Layer, Problem
from shellheat.reports import cutaway
from shellheat.studies import Result, grade
from shellheat.studies.explaining.result import conclusion
from shellheat.studies.grading.cells import CellBlock

K = (1.0, 2.0, 8.0)  # radial, polar and azimuthal
# With these, r^n sin^(2m)(theta) cos(m azimuth) solves the equation if n (n + 1) = 4 m (2 m + 1).
N = (math.sqrt(161) - 1) / 2
SYMMETRIC = "300 + 40*r**3*sin(theta)**2*cos(azimuth)"
UNEVEN = f"{SYMMETRIC} + 20*r**{N}*sin(theta)**4*sin(2*azimuth)"
AXISYMMETRIC = f"300 + 40*r**{(math.sqrt(17) - 1) / 2}*cos(theta)"


def shell(T):
    return Problem(
        shape="sphere",
        inner_radius=0.5,
        layers=[Layer(0.5, k_radial=K[0], k_polar=K[1], k_azimuthal=K[2])],
        inner=held(T),
        outer=held(T),
        exact=Exact(T),
    )


def values(T, points):
    x, y, z = points.T
    theta, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    at = {"r": np.linalg.norm(points, axis=1), "theta": theta, "azimuth": azimuth}
    return eval(T, {"sin": np.sin, "cos": np.cos, "pi": np.pi}, at)


@cache
def bricks(n):
    """The cells between two cubes, blown up to spheres. They follow no coordinate line."""
    cube = skfem.MeshHex.init_tensor(*[np.arange(-2.0 * n, 2 * n + 1)] * 3)
    mesh = cube.remove_elements(cube.elements_satisfying(lambda x: np.abs(x).max(axis=0) < n))
    depth = np.abs(mesh.p).max(axis=0)
    directions = np.tan(np.pi / 4 * mesh.p / depth)
    return skfem.MeshHex(directions / np.linalg.norm(directions, axis=0) * depth / (2 * n), mesh.t)


def result(mesh, T):
    (cells,) = to_meshio(mesh, encode_cell_data=False).cells
    return Result(mesh.p.T, T, {cells.type: cells.data})


def interpolants(T, sizes=(1, 2, 3), keep=None):
    meshes = [bricks(n) for n in sizes]
    if keep:
        meshes = [mesh.restrict(keep) for mesh in meshes]
    return [result(mesh, values(T, mesh.p.T)) for mesh in meshes]


def solved(T, n, k=K, cartesian=False):
    @skfem.BilinearForm
    def conduction(u, v, w):
        return dot(np.einsum("ij...,j...->i...", w.k, grad(u)), grad(v))

    mesh = bricks(n)
    basis = skfem.Basis(mesh, skfem.ElementHex1(), intorder=3)
    x = np.array(basis.global_coordinates())
    outward = x / np.linalg.norm(x, axis=0)
    around = np.array([-x[1], x[0], 0 * x[2]]) / np.hypot(x[0], x[1])
    axes = np.array([outward, np.cross(around, outward, axis=0), around])
    if cartesian:
        axes = np.broadcast_to(np.eye(3)[:, :, None, None], axes.shape)
    matrix = conduction.assemble(basis, k=np.einsum("a,ai...,aj...->ij...", k, axes, axes))
    system = skfem.condense(matrix, x=values(T, mesh.p.T), D=mesh.boundary_nodes())
    return result(mesh, skfem.solve(*system))


def solutions(T, sizes=(2, 3, 5), **fault):
    return [solved(T, n, **fault) for n in sizes]


@pytest.mark.slow
def test_a_right_solver_passes():
    graded = grade(shell(UNEVEN), solutions(UNEVEN), accuracy=0.01)
    assert graded.verdict == "pass", graded.reason
    assert graded.observed_order == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("T", [pytest.param(UNEVEN, marks=pytest.mark.slow), AXISYMMETRIC])
def test_hoop_and_meridian_swapped_are_named(T):
    graded = grade(shell(T), solutions(T, k=(1.0, 8.0, 2.0)))
    assert graded.verdict == "fail"
    assert "k_polar and k_azimuthal swapped" in graded.explanation.text
    assert not graded.diagnoses


@pytest.mark.parametrize("k", [K, K[::-1]])
def test_cartesian_axes_are_named(k):
    graded = grade(shell(UNEVEN), solutions(UNEVEN, (1, 2, 3), k=k, cartesian=True))
    assert graded.verdict != "pass"
    assert "axes were left Cartesian" in graded.reason


@pytest.mark.parametrize(
    ("azimuth", "words"),
    [
        ("(azimuth - pi/6)", "turned by 30° about the axis"),
        ("(azimuth + pi/60)", "turned by -3° about the axis"),
        ("(azimuth - pi/2)", "or pass --axis=z,y"),
        ("(-azimuth)", "mirrored in the plane of the azimuth 0°"),
        ("(pi/3 - azimuth)", "mirrored in the plane of the azimuth 30°"),
    ],
)
def test_a_field_that_is_turned_or_mirrored_is_named(azimuth, words):
    points = bricks(2).p.T
    moved = Result(points, values(UNEVEN.replace("azimuth", azimuth), points))
    assert words in grade(shell(UNEVEN), moved).reason


@pytest.mark.slow
def test_a_turned_field_is_not_called_unexplained():
    turned = interpolants(UNEVEN.replace("azimuth", "(azimuth - 1)"))
    graded = grade(shell(UNEVEN), [replace(own, cells={}) for own in turned])
    assert graded.verdict == "fail"
    assert conclusion(graded) == graded.reason


def test_other_axes_are_named_and_can_be_given():
    """The file's y is the body's z, and its x is the body's x."""
    T = f"{UNEVEN} + {AXISYMMETRIC} - 300"
    points = bricks(2).p.T
    results = [Result(points[:, [0, 2, 1]] * [1, 1, -1], values(T, points))]
    assert "pass --axis=y,x" in grade(shell(T), results).reason
    assert grade(shell(T), results, axis="y,x").levels[0].max < 1e-9
    with pytest.raises(InputError, match="has to lie across the axis"):
        grade(shell(T), results, axis="y,-y")


def test_a_symmetric_quarter_passes_and_is_said_to_be_one():
    quarter = interpolants(SYMMETRIC, (2, 3, 5), keep=lambda x: (x[1] > 0) & (x[2] > 0))
    graded = grade(shell(SYMMETRIC), quarter)
    assert graded.verdict == "pass", graded.reason
    assert "cut at azimuth = 0°, azimuth = 180° and θ = 90°" in graded.notes[-1]


def test_a_half_of_a_field_without_that_symmetry_is_named():
    graded = grade(shell(UNEVEN), interpolants(SYMMETRIC, keep=lambda x: x[1] > 0))
    assert graded.verdict == "fail"
    assert "ends at azimuth = 0° and azimuth = 180°, but the field is not" in graded.reason


@pytest.mark.parametrize("cells", [True, False])
def test_the_errors_are_written_on_the_solvers_own_mesh(cells, tmp_path):
    mesh = bricks(1)
    given = result(mesh, values(UNEVEN, mesh.p.T) + mesh.p[1])
    document = grade(shell(UNEVEN), given if cells else replace(given, cells={})).document()
    reports.write(replace(document, sections=[]), tmp_path)
    written = meshio.read(tmp_path / "error.vtu")
    assert written.point_data["error"] == pytest.approx(written.points[:, 1], abs=1e-9)
    assert len(written.cells_dict["hexahedron" if cells else "vertex"]) == (56 if cells else 124)


@pytest.mark.slow
def test_a_report_without_pyvista_says_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(cutaway.importlib.util, "find_spec", lambda name, *_: None)
    page = reports.write(grade(shell(UNEVEN), interpolants(UNEVEN, [1])), tmp_path)
    assert "it needs pyvista" in page.read_text()
    assert {own.stem for own in (tmp_path / "figures").iterdir()} >= {"surface", "temperature"}
    assert not (tmp_path / "figures" / "cutaway.png").exists()


@pytest.mark.slow
def test_flat_cells_in_a_thin_shell_show_no_false_limit():
    """The coarsest cells sag by more than the thickness."""
    T = "300 + 1000*(1 - 1/r) + 20*r*sin(theta)*cos(azimuth)"
    layers = [Layer(0.02, k=1)]
    thin = replace(
        shell(UNEVEN), inner_radius=1, layers=layers, inner=held(T), outer=held(T), exact=Exact(T)
    )
    results = []
    for n in (2, 4, 8):
        mesh = bricks(n).restrict(lambda x: x.min(axis=0) > 0)
        r = np.linalg.norm(mesh.p, axis=0)
        points = (mesh.p / r * (1 + 0.04 * (r - 0.5))).T
        results.append(replace(result(mesh, values(T, points)), points=points))
    graded = grade(thin, results)
    assert graded.convergence.limit.least < 0.1 * graded.levels[-1].l2


def test_a_doubtful_limit_beside_a_rough_axis_gets_advice():
    """The error has a term of the elements' order, and one of the order 2 mu from the axis."""
    mu = math.sqrt(0.5)
    T = f"300 + 40*r**{mu}*sin(theta)**{mu}*cos(azimuth)"
    layers = [Layer(0.5, k_radial=2, k_polar=2, k_azimuthal=1)]
    problem = replace(shell(T), layers=layers, inner=held(T), outer=held(T), exact=Exact(T))
    points = bricks(1).p.T
    errors = {h: 1e-3 * (h**3 + 3 * h ** (2 * mu)) for h in (4, 2, 1)}
    results = [Result(points, values(T, points) + error, h=h) for h, error in errors.items()]
    assert "infinite on the axis" in grade(problem, results).reason


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "verdict"), [(2.5, "inconclusive"), (25, "fail")])
def test_a_low_order_on_coarse_tetrahedra_fails_only_with_a_large_error(noise, verdict):
    """The noise has no smooth part, and falls at first order."""
    results, rng = [], np.random.default_rng(0)
    for n in (3, 5, 8):
        mesh = bricks(n).restrict(lambda x: x.min(axis=0) > 0).to_meshtet()
        T = values(SYMMETRIC, mesh.p.T) + noise / n * rng.standard_normal(mesh.nvertices)
        results.append(result(mesh, T))
    graded = grade(shell(SYMMETRIC), results)
    assert graded.verdict == verdict
    assert ("too coarse to show the order" in graded.reason) == (verdict == "inconclusive")


def test_a_section_is_refused():
    r, theta = np.meshgrid(np.linspace(0.5, 1, 5), np.linspace(0, np.pi, 9))
    section = np.column_stack([(r * np.sin(theta)).ravel(), (r * np.cos(theta)).ravel()])
    with pytest.raises(InputError, match=r"plane z = 0.*varies with the azimuth"):
        grade(shell(UNEVEN), [Result(section, np.full(len(section), 300.0))])


def test_a_few_long_edges_may_cut_through_the_hole():
    points = bricks(2).p.T

    def with_points_in_hole(count):
        more = np.vstack(
            [points, 0.4 * points[:count] / np.linalg.norm(points[:count], axis=1)[:, None]]
        )
        return grade(shell(UNEVEN), [Result(more, values(UNEVEN, more))])

    assert with_points_in_hole(3).verdict == "inconclusive"
    with pytest.raises(InputError, match="outside the body"):
        with_points_in_hole(100)


@pytest.mark.parametrize(
    "header", ["r,theta,azimuth,T", "r (m),theta (rad),azimuth (rad),T", "r,z,azimuth,T"]
)
def test_tables_with_an_azimuth(header, tmp_path):
    points = bricks(2).p.T
    x, y, z = points.T
    angle = np.asarray if "rad" in header else np.degrees
    columns = [np.linalg.norm(points, axis=1), angle(np.arctan2(np.hypot(x, y), z))]
    if ",z," in header:
        columns = [np.hypot(x, y), z]
    table = np.column_stack([*columns, angle(np.arctan2(y, x)), values(UNEVEN, points)])
    np.savetxt(tmp_path / "T.csv", table, delimiter=",", header=header, comments="")
    assert grade(shell(UNEVEN), [tmp_path / "T.csv"]).levels[0].max < 1e-9


def test_a_latitude_is_refused(tmp_path):
    (tmp_path / "T.csv").write_text("r,theta,azimuth,T\n1,-60,10,300\n0.8,60,200,300\n")
    with pytest.raises(InputError, match="has to be the angle from the pole"):
        grade(shell(UNEVEN), [tmp_path / "T.csv"])


def test_the_rule_on_a_tetrahedron_is_of_degree_five():
    corners = np.vstack([np.zeros(3), np.eye(3)])
    block = CellBlock.of("tetra", np.arange(4)[None], corners)
    for powers in product(range(6), repeat=3):
        if sum(powers) <= 5:
            exact = math.prod(map(math.factorial, powers)) / math.factorial(sum(powers) + 3)
            found = block.weights @ ((block.values @ corners) ** powers).prod(axis=1)
            assert found == pytest.approx(exact, rel=1e-12)
