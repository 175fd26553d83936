"""Results for plates, finite cylinders, pipes and sectors, in a plane and in space."""

from dataclasses import replace

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad
from support import held

from shellheat.problem import Boundary, Layer, Problem
from shellheat.studies import Result, grade

PLATE = Problem(
    shape="wall",
    height=0.3,
    layers=[Layer(0.2, k=5)],
    inner=held(300),
    outer=held(300),
    bottom=held(300),
    top=held("300 + 50*sin(pi*x/0.2)"),
)
ROD = Problem(
    shape="cylinder",
    inner_radius=0.1,
    height=0.3,
    layers=[Layer(0.1, k_radial=5, k_axial=15)],
    inner=held("350 + 40*cos(pi*z/0.3)"),
    outer=Boundary(h=80, ambient=300),
)
PIPE = Problem(
    shape="cylinder",
    inner_radius=0.1,
    layers=[Layer(0.1, k=5)],
    inner=held(300),
    outer=held("350 + 40*sin(azimuth)"),
)
SECTOR = replace(PIPE, sector=90, outer=held("350 + 40*cos(2*azimuth)"))


def plate(x, y):
    return 300 + 50 * np.sin(np.pi * x / 0.2) * np.sinh(np.pi * y / 0.2) / np.sinh(1.5 * np.pi)


def ring(r, wave, m):
    mean = 50 * np.log2(r / 0.1)
    return 300 + mean + 40 * wave * ((r / 0.1) ** m - (0.1 / r) ** m) / (2**m - 0.5**m)


BODIES = {
    "plate": (PLATE, (0, 0.2), 0.3, plate),
    "pipe": (PIPE, (0.1, 0.2), 2 * np.pi, lambda r, a: ring(r, np.sin(a), 1)),
    "sector": (SECTOR, (0.1, 0.2), np.pi / 2, lambda r, a: ring(r, np.cos(2 * a), 2)),
}


def interpolant(name, n, solid):
    """The closed form at the nodes of quadrilaterals, or of bricks two cells deep."""
    _, ends, last, field = BODIES[name]
    lines = np.linspace(*ends, n + 1), np.linspace(0, last, 4 * n + 1), np.linspace(0, 1, 3)
    r, s, z = np.meshgrid(*lines, indexing="ij")
    x, y = (r, s) if name == "plate" else (r * np.cos(s), r * np.sin(s))
    node = np.arange(r.size).reshape(r.shape)
    quads = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1)
    points, T = np.stack([x, y, z], axis=-1).reshape(-1, 3), field(r, s).ravel()
    if solid:
        bricks = np.concatenate([quads[:, :, :-1], quads[:, :, 1:]], axis=-1)
        return Result(points, T, {"hexahedron": bricks.reshape(-1, 8)})
    return Result(points[::3, :2], T[::3], {"quad": quads[:, :, 0].reshape(-1, 4) // 3})


@pytest.mark.parametrize("solid", [False, True])
@pytest.mark.parametrize("name", BODIES)
def test_closed_forms_on_cells(name, solid):
    graded = grade(BODIES[name][0], [interpolant(name, n, solid) for n in (4, 8, 16)])
    assert graded.verdict == "pass", graded.reason
    assert graded.observed_order == pytest.approx(2, abs=0.1)


def test_a_plate_with_x_and_y_swapped_is_named():
    square = replace(PLATE, height=0.2)
    results = [
        Result(
            np.column_stack([y.ravel(), x.ravel()]),
            300 + 50 * np.sin(5 * np.pi * x) * np.sinh(5 * np.pi * y) / np.sinh(np.pi),
        )
        for n in (5, 9, 17)
        for x, y in [np.meshgrid(*[np.linspace(0, 0.2, n)] * 2)]
    ]
    assert "--axis=-z" in grade(square, results).reason
    assert grade(square, results, axis="-z").levels[-1].max < 1e-5


@pytest.mark.parametrize("angle", ["azimuth", "theta"])
def test_a_table_of_r_and_the_angle_round_a_pipe(tmp_path, angle):
    r, a = (q.ravel() for q in np.meshgrid([0.12, 0.17], np.arange(0, 360, 30)))
    table = np.column_stack([r, a, ring(r, np.sin(np.radians(a)), 1)])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=f"r,{angle},T", comments="")
    assert grade(PIPE, [tmp_path / "a.csv"]).levels[0].max < 1e-5


def rod(n, k_axial=15, axial_weight=lambda r: r):
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0.1, 0.2, n + 1), np.linspace(0, 0.3, 3 * n + 1))
    basis = skfem.Basis(mesh, skfem.ElementQuad1())
    outer = basis.boundary(lambda x: x[0] == 0.2)

    @skfem.BilinearForm
    def conduction(u, v, w):
        return dot(np.array([5 * w.x[0], k_axial * axial_weight(w.x[0])]) * grad(u), grad(v))

    film = skfem.BilinearForm(lambda u, v, w: 80 * 0.2 * u * v).assemble(outer)
    given = 350 + 40 * np.cos(np.pi * mesh.p[1] / 0.3)
    system = conduction.assemble(basis) + film, film @ np.full(basis.N, 300.0)
    T = skfem.solve(*skfem.condense(*system, x=given, D=basis.get_dofs(lambda x: x[0] == 0.1)))
    return Result(mesh.p.T, T, {"quad": mesh.t.T})


def test_a_finite_cylinder_tests_the_axial_term():
    correct = grade(ROD, [rod(n) for n in (4, 8, 16)])
    assert correct.verdict == "pass", correct.reason
    assert correct.sensitivity["layers.1.k_axial"] < 0.01
    assert grade(ROD, [rod(n, axial_weight=np.ones_like) for n in (4, 8, 16)]).verdict == "fail"
    isotropic = grade(ROD, [rod(n, k_axial=5) for n in (4, 8, 16)])
    assert "orthotropy ignored: k_radial" in isotropic.explanation.text
