"""Meshes and finite elements on their own."""

import meshio
import numpy as np
import pytest
from scipy import sparse
from support import held, slab, varied

from shellheat import analytic, fem, meshes, studies
from shellheat.fem.newton import Newton
from shellheat.problem import Boundary, InputError, NoSolutionError
from shellheat.studies.convergence.norms import measure
from shellheat.studies.grading.cells import CellBlock


def test_errors_are_not_taken_at_the_nodes():
    problem = slab(held(0), held(0), generation=2)
    solution = fem.solve(problem, degree=1, level=3)
    x = solution.mesh.radii
    assert solution.temperature(x) == pytest.approx(x * (1 - x), abs=1e-13)
    level = measure(solution, analytic.solve(problem))
    assert (level.l2, level.h1) == pytest.approx((level.h**2 / np.sqrt(30), level.h / np.sqrt(3)))


@pytest.mark.parametrize("scheme", [fem.SDIRK2, fem.SDIRK4])
def test_no_ringing_after_a_temperature_step(scheme):
    problem = slab(held(1), None, 0, [0.02, 0.04])
    solution = fem.solve(problem, degree=1, level=5, scheme=scheme, steps=1)
    assert 0.02 / np.diff(solution.mesh.radii).min() ** 2 > 80
    for t in problem.times:
        T = solution.temperature(solution.mesh.radii, t=t)
        assert np.all(np.diff(T) <= 1e-9)
        assert T.min() >= -1e-9


@pytest.mark.parametrize("scheme", [fem.SDIRK2, fem.SDIRK4])
def test_schemes_are_l_stable_and_of_their_order(scheme):
    A = np.array([[*row, *[0] * (len(scheme.rows) - len(row))] for row in scheme.rows])

    def growth(z):
        return np.linalg.solve(np.eye(len(A)) - z * A, np.ones(len(A)))[-1]

    assert abs(growth(-1e9)) < 1e-7
    errors = [abs(growth(z) - np.exp(z)) for z in (-0.04, -0.02)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(scheme.order + 1, abs=0.1)


def test_steps_end_on_the_asked_times_and_share_factorisations():
    problem = slab(held(1), None, 0, [0.0137, 0.1, 1 / 3])
    few, many = (fem.solve(problem, level=1, steps=steps) for steps in (1, 8))
    assert set(problem.times) <= set(few.times)
    assert many.time_steps == 8 * few.time_steps
    assert many.factorisations == few.factorisations <= few.time_steps


def test_a_pulse_deposits_its_heat():
    problem = slab(Boundary(flux="where(0.3 < t < 0.301, 1000, 0)"), None, 0, [5])
    assert fem.solve(problem, level=1).temperature(0.5, t=5) == pytest.approx(1, rel=1e-8)


def test_constant_diffusivity():
    problem = slab(Boundary(flux=1), None, 0, thickness=10, beta=0.5, constant_diffusivity=True)
    expected = 2 * (np.sqrt(1 + 2 / np.sqrt(np.pi)) - 1)
    assert fem.solve(problem, degree=3, level=3).temperature(0.0, t=1) == pytest.approx(
        expected, abs=1e-5
    )


def test_a_newton_failure_is_reported(monkeypatch):
    monkeypatch.setattr(
        Newton, "solve", lambda self, f, jacobian, guess, **_: (guess, "DIVERGED_MAX_IT")
    )
    with pytest.raises(
        NoSolutionError, match=r"layer 1: Newton's method did not converge \(DIVERGED_MAX_IT\)"
    ):
        fem.solve(studies.case("thesis-2"), level=0)


def test_newton_knows_when_there_is_no_root():
    at = {}

    def residual(x):
        at["x"] = x.copy()
        return x**2 + 1

    def jacobian(_):
        return sparse.csr_array(np.diag(2 * at["x"]))

    assert (
        "DIVERGED"
        in Newton(1, 0).solve(residual, jacobian, np.array([3.0]), linear=False, search=True)[1]
    )


def test_the_coupling_term_breaks_the_symmetry_by_the_sign_of_the_tilt():
    tilted = varied("thesis-4", {"fibre_angle": 45, "beta": None})
    plain, coupled = (fem.solve(tilted, coupling=flag) for flag in (False, True))
    north, south = coupled.temperature(0.36, [0.5, np.pi - 0.5]) - plain.temperature(0.36, 0.5)
    assert south > 0 > north or north > 0 > south
    mirrored = fem.solve(varied("thesis-4", {"fibre_angle": -45, "beta": None}), coupling=True)
    assert mirrored.temperature(0.36, 0.5) == pytest.approx(coupled.temperature(0.36, np.pi - 0.5))


@pytest.mark.parametrize("name", ["heated-core", "dome", "wound-vessel"])
@pytest.mark.parametrize(
    ("suffix", "order"), [(".msh", 1), (".msh", 2), (".msh", 3), (".vtu", 2), (".xdmf", 1)]
)
def test_exported_meshes_have_the_right_area(tmp_path, name, suffix, order):
    problem, path = studies.case(name), tmp_path / f"mesh{suffix}"
    regions = meshes.write(meshes.build(problem, order=order, level=2), path)
    mesh = meshio.read(path, "gmsh" if suffix == ".msh" else None)
    area = 0
    for block in (block for block in mesh.cells if block.dim == 2):
        cells = CellBlock.of(block.type, block.data, mesh.points)
        area += cells.measures(mesh.points[block.data]).sum()
        corners = mesh.points[block.data[:, :3]]
        assert np.all(
            np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] > 0
        )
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
