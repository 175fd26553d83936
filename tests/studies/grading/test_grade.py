"""Grading other solvers: file formats, norms, slips, and the assertion."""

import runpy
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from support import ROOT, held, slab

from shellheat import analytic, fem, studies
from shellheat.problem import InputError, Layer, Problem
from shellheat.studies import Result, assert_converges, grade
from shellheat.studies.convergence.expected import uniform_order
from shellheat.studies.grading.cells import CellBlock
from shellheat.studies.readers.result import ControlVolumes

EXAMPLE = runpy.run_path(str(ROOT / "docs" / "examples" / "scikit_fem_solver.py"))
VESSEL, solve = EXAMPLE["VESSEL"], cache(EXAMPLE["solve"])


def results(**changes):
    return [
        replace(solve(level), **{k: f(solve(level)) for k, f in changes.items()})
        for level in (1, 2, 3)
    ]


def test_the_scikit_fem_example():
    EXAMPLE["test_converges_at_third_order"]()
    assert grade(VESSEL, results()).observed_order == pytest.approx(3, abs=0.1)


def test_straight_sides_fail_with_the_table_and_the_cause():
    with pytest.raises(
        AssertionError, match=r"(?s)where 3 is expected.*straight-sided.*L2 error \(K\).*level 3"
    ):
        assert_converges(lambda level: solve(level, curved=False), VESSEL, order=3)


def test_too_few_levels_do_not_pass_the_assertion():
    with pytest.raises(AssertionError, match="inconclusive"):
        assert_converges(solve, VESSEL, order=3, levels=2)


def test_a_solver_may_return_a_solution_a_function_or_a_pair():
    assert (
        assert_converges(lambda level: fem.solve(VESSEL, level=level), VESSEL, order=3).norm
        == "point"
    )
    wall = slab(held(0), held(0), generation=2)

    def nodes(level):
        return np.linspace(0, 1, 2 ** (level + 2) + 1)

    def lines(level):
        return lambda r, theta: np.interp(r, nodes(level), nodes(level) * (1 - nodes(level)))

    assert assert_converges(lines, wall, order=2).observed_order == pytest.approx(2, abs=0.05)
    assert (
        "exact"
        in assert_converges(lambda n: (nodes(n), nodes(n) * (1 - nodes(n))), wall, order=2).reason
    )


def test_cells_give_the_integral_where_the_nodes_are_exact():
    x = np.linspace(0, 1, 9)
    result = Result(x, x * (1 - x), {"line": np.column_stack([range(8), range(1, 9)])})
    (level,) = grade(slab(held(0), held(0), generation=2), [result]).levels
    assert (level.h, level.l2) == pytest.approx((1 / 8, 1 / 64 / np.sqrt(30)))


def test_the_norm_is_weighted_by_volume():
    """An error of z^2 has the mean square <r^4> / 5 over a spherical shell."""
    (level,) = grade(
        VESSEL, [replace(solve(3), values=solve(3).values + 1e4 * solve(3).points[:, 1] ** 2)]
    ).levels
    assert level.l2 == pytest.approx(
        1e4 * np.sqrt(3 / 35 * (0.36**7 - 0.3**7) / (0.36**3 - 0.3**3)), rel=1e-5
    )


@pytest.mark.parametrize(
    ("kind", "corners", "keep", "volume"),
    [
        ("triangle6", "00 20 02", lambda p: sum(p) <= 2, 2),
        ("quad8", "00 20 22 02", lambda p: p.count(1) < 2, 4),
        ("tetra10", "000 200 020 002", lambda p: sum(p) <= 2, 8 / 6),
        (
            "wedge15",
            "000 200 020 002 202 022",
            lambda p: p[0] + p[1] <= 2 and not (p[2] == 1 and 1 in p[:2]),
            4,
        ),
        ("hexahedron20", "000 200 220 020 002 202 222 022", lambda p: p.count(1) < 2, 8),
        ("hexahedron27", "000 200 220 020 002 202 222 022", lambda p: True, 8),
    ],
)
def test_quadratic_cells_in_any_node_order(kind, corners, keep, volume):
    corners = [tuple(map(int, corner)) for corner in corners.split()]
    others = [p for p in product(range(3), repeat=len(corners[0])) if keep(p) and p not in corners]
    points = np.array(corners + list(np.random.default_rng(0).permutation(others)), dtype=float)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    block = CellBlock.of(kind, np.arange(len(points))[None], points)
    x = block.values @ points
    assert block.measures(points[None]).sum() == pytest.approx(volume)
    assert block.values @ points.sum(axis=1) ** 2 == pytest.approx(x.sum(axis=1) ** 2)


def test_bricks_in_three_dimensions():
    problem = Problem(
        shape="sphere",
        inner_radius=1,
        layers=[Layer(1, k=1)],
        inner=held(1),
        outer=held("0.5 + cos(theta)/4"),
    )
    exact = analytic.solve(problem)

    def bricks(level):
        n = 2 ** (level + 1)
        r, theta, phi = np.meshgrid(
            np.linspace(1, 2, n + 1),
            np.linspace(0, np.pi, 2 * n + 1),
            np.linspace(0, 1, n + 1),
            indexing="ij",
        )
        node = np.arange(r.size).reshape(r.shape)
        cells = [
            node[a : n + a, b : 2 * n + b, c : n + c].ravel()
            for c in (0, 1)
            for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))
        ]
        xyz = r * np.array(
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        )
        return Result(
            xyz.reshape(3, -1).T, exact.temperature(r, theta), {"hexahedron": np.transpose(cells)}
        )

    assert assert_converges(bricks, problem, order=2).observed_order == pytest.approx(2, abs=0.05)


def test_points_alone_are_called_a_point_norm():
    graded = grade(VESSEL, results(cells=lambda _: {}))
    assert (graded.verdict, graded.norm) == ("pass", "point")
    assert "point norm" in graded.reason


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": lambda r: 1e3 * r.points}, "millimetres; pass --length-unit mm"),
        ({"points": lambda r: r.points + 0.05}, "points lie outside the body"),
    ],
)
def test_points_that_do_not_fit(changes, message):
    with pytest.raises(InputError, match=message):
        grade(VESSEL, results(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": lambda r: r.values - 273.15}, "Celsius"),
        ({"points": lambda r: r.points[:, [1, 0]]}, "--axis=x"),
        ({"points": lambda r: r.points * [1, -1, 1]}, "--axis=-y"),
        ({"values": lambda r: np.append(r.values[:-1], np.nan)}, "NaN or infinite values at 1 of"),
        ({"values": lambda r: r.values * 1.001}, "stalls"),
    ],
)
def test_slips_are_named(changes, message):
    graded = grade(VESSEL, results(**changes))
    assert graded.verdict == "fail"
    assert message in graded.reason


def test_the_suggested_axis_passes():
    assert grade(VESSEL, results(points=lambda r: r.points[:, [1, 0]]), axis="x").verdict == "pass"


def test_too_few_digits_are_not_the_solvers_fault():
    graded = grade(VESSEL, results(values=lambda r: r.values.round(1)))
    assert graded.verdict == "inconclusive"
    assert "digits" in graded.reason


def test_both_sides_of_a_contact():
    problem = studies.case("wound-vessel")
    r = np.array([0.504, np.nextafter(0.504, 1)])
    result = Result(np.array([[0, 0.504]] * 2), analytic.solve(problem).temperature(r, 0.0))
    assert grade(problem, [result]).levels[0].max < 1e-9


def test_the_gci_is_set_against_the_true_error():
    for found in grade(VESSEL, results()).extrapolations:
        assert found.covered
        assert abs(found.extrapolated - found.exact) < abs(found.finest - found.exact) / 2


def test_an_input_is_never_overwritten(cli, tmp_path):
    (tmp_path / "convergence.csv").write_text("r,T\n0.03,400\n")
    code, _, err = cli("grade", "steam-pipe", "convergence.csv", "--out", ".")
    assert (code, "is an input" in err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["convergence.csv"]
    assert (tmp_path / "convergence.csv").read_text() == "r,T\n0.03,400\n"


def spoiled(problem, points, h, order, cells=None):
    """The reference at points (rho, z) or (x, y, z), plus an error of the given order."""
    rho = np.hypot(points[:, 0], points[:, 1]) if points.shape[1] == 3 else points[:, 0]
    r = np.hypot(rho, points[:, -1]) if problem.spherical else rho
    theta = np.arctan2(rho, points[:, -1]).clip(0, problem.theta_max)
    T = analytic.solve(problem).temperature(r.clip(*problem.ends), theta)
    return Result(points, T + h**order, cells or {})


def polar_points(problem, rings, sectors, planes=None):
    r, theta, phi = np.meshgrid(
        np.linspace(*problem.ends, rings + 1),
        np.linspace(0, problem.theta_max, sectors + 1),
        np.arange(planes or 1),
        indexing="ij",
    )
    xyz = (
        (r * np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]))
        .reshape(3, -1)
        .T
    )
    return xyz if planes else xyz[:, [0, 2]]


BALL = Problem(shape="sphere", layers=[Layer(1, k=1, generation=600)], outer=held(0))
CLOUDS = {
    "a ray from the centre": (BALL, lambda n: np.linspace([0, 0], [1, 0], n + 1)),
    "only r refined": (BALL, lambda n: polar_points(BALL, 8 * n, 4)),
    "a few planes": (
        studies.case("dome"),
        lambda n: polar_points(studies.case("dome"), n, 2 * n, 6),
    ),
    "scattered in a cylinder": (
        replace(BALL, shape="cylinder"),
        lambda n: np.random.default_rng(n).random((n * n, 2)),
    ),
}


@pytest.mark.parametrize("name", CLOUDS)
@pytest.mark.parametrize("order", [1, 2])
def test_the_size_of_points_is_estimated(name, order):
    problem, cloud = CLOUDS[name]
    graded = grade(problem, [spoiled(problem, cloud(n), 1 / n, order) for n in (8, 16, 32)])
    assert graded.observed_order == pytest.approx(order, rel=0.05)
    assert graded.verdict == ("pass" if order == 2 else "fail")


def test_cells_refined_in_one_direction_do_not_double_the_order():
    def quads(n):
        node = np.arange((n + 1) * 301).reshape(n + 1, 301)
        cells = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], -1).reshape(
            -1, 4
        )
        return spoiled(VESSEL, polar_points(VESSEL, n, 300), 8 / n, 1, {"quad": cells})

    assert grade(VESSEL, [quads(n) for n in (8, 16, 32)]).verdict == "fail"


def test_smooth_data_at_a_held_base_do_not_lower_the_expected_order():
    assert uniform_order(studies.case("dome"))[0] == np.inf
    assert uniform_order(studies.case("thesis-10"))[0] == 2


def test_points_on_a_held_face_prove_nothing():
    dome = studies.case("dome")
    graded = grade(dome, [spoiled(dome, polar_points(dome, 0, n), 0, 1) for n in (8, 16, 32)])
    assert (graded.verdict, "held faces" in graded.reason) == ("inconclusive", True)


def test_the_limit_is_judged_in_an_assertion_too():
    """Linear elements lie below x (1 - x), so a source that is too strong hides in their error."""

    def solver(level):
        x = np.linspace(0, 1, 2 ** (level + 2) + 1)
        cells = {"line": np.column_stack([range(len(x) - 1), range(1, len(x))])}
        return Result(x, 1.002 * x * (1 - x), cells)

    with pytest.raises(AssertionError, match=r"another answer: the error tends to 0\.00037 K"):
        # The fault is 0.002 times the RMS of x (1 - x), which is 1 / sqrt(30).
        assert_converges(solver, slab(held(0), held(0), generation=2), order=2, levels=3)


@pytest.mark.parametrize("inner", [[1 / 3, 2 / 3], [0.5 - 0.05**0.5, 0.5 + 0.05**0.5]])
def test_cubic_cells_with_even_or_lobatto_nodes(inner):
    wall = slab(held(0), held(0), generation="pi**2*sin(pi*r)")

    def interpolant(level):
        n = 2 ** (level + 1)
        x = (np.arange(n)[:, None] + [0, 1, *inner]).ravel() / n
        return Result(x, np.sin(np.pi * x), {"line4": np.arange(4 * n).reshape(n, 4)})

    assert assert_converges(interpolant, wall, order=4).observed_order == pytest.approx(4, abs=0.05)


def test_values_on_cells_are_weighted_by_volume():
    """An error of 1 K in the outer of two shells."""
    r, nodes = np.array([0.25, 0.75]), np.outer([0, 0.5, 1], [1, 0, 0])
    volumes = ControlVolumes(1, np.full(2, 0.5), nodes, np.array([[0, 1], [1, 2]]))
    (level,) = grade(BALL, [Result(r, 100 * (1 - r**2) + [0, 1], volumes=volumes)]).levels
    assert level.l2**2 == pytest.approx(0.75**2 / (0.25**2 + 0.75**2))  # by the midpoint rule


def test_a_mesh_that_is_refined_in_one_direction_only_is_not_the_solvers_fault():
    def quads(n):
        node = np.arange((n + 1) * 13).reshape(n + 1, 13)
        cells = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], -1)
        return spoiled(VESSEL, polar_points(VESSEL, n, 12), 0, 1, {"quad": cells.reshape(-1, 4)})

    graded = grade(VESSEL, [quads(n) for n in (8, 16, 32)])
    assert (graded.verdict, "every direction" in graded.reason) == ("inconclusive", True)


def test_a_result_along_a_line_is_plotted_against_r():
    graded = grade(BALL, [spoiled(BALL, np.linspace([0, 0], [1, 0], 9), -0.5, 1)])
    (plot,) = [
        element
        for section in graded.document().sections
        for element in section.exhibits
        if getattr(element, "name", "") == "error"
    ]
    assert plot.curves[0].x == pytest.approx(np.linspace(0, 1, 9))
    assert plot.curves[0].y == pytest.approx(-0.5)


@pytest.mark.parametrize(("offset", "verdict"), [(0, "inconclusive"), (2, "fail")])
def test_the_flat_sides_of_a_wedge_are_not_the_solvers_fault(offset, verdict):
    """A 5 degree wedge is a pipe whose radii are cos(2.5 degrees) times those of its vertices."""
    pipe = Problem(
        shape="cylinder", inner_radius=1, layers=[Layer(1, k=1)], inner=held(100), outer=held(0)
    )
    half = np.radians(2.5)

    def wedge(n):
        edges = np.linspace(1, 2, n + 1)
        corners = [(side, z) for side in (-half, half) for z in (0, 1)]
        nodes = np.array([(r * np.cos(a), r * np.sin(a), z) for r in edges for a, z in corners])
        r = (edges[1:] + edges[:-1]) / 2
        centroids = np.column_stack([r * np.cos(half), 0 * r, 0 * r + 0.5])
        volumes = ControlVolumes(3, r / n, nodes, 4 * np.arange(n)[:, None] + np.arange(8))
        return Result(centroids, 100 * np.log2(2 / r) + 1 / n**2 + offset, volumes=volumes)

    graded = grade(pipe, [wedge(n) for n in (8, 16, 32)], axis="z")
    assert graded.verdict == verdict, graded.reason


@pytest.mark.parametrize(
    ("cells", "verdict"), [((9, 21, 45), "inconclusive"), ((8, 16, 32), "fail")]
)
def test_first_order_is_excused_if_cells_lie_across_an_interface(cells, verdict):
    layers = [Layer(0.5, k=1, generation=1), Layer(0.5, k=2)]
    wall = Problem(shape="wall", layers=layers, inner=held(0), outer=held(1))

    def first_order(n):
        x, lines = np.linspace(0, 1, n + 1), np.column_stack([range(n), range(1, n + 1)])
        return Result(x, analytic.solve(wall).temperature(x) + 0.1 / n, {"line": lines})

    assert grade(wall, [first_order(n) for n in cells]).verdict == verdict
