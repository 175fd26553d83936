"""The linear steady series against closed forms."""

import numpy as np
import pytest
from scipy import integrate, special
from support import covered, heated, held, slab, varied

from shellheat import analytic, studies
from shellheat.problem import AccuracyWarning, Boundary, InputError, Layer, NoSolutionError, Problem

ANGLES = np.linspace(0, np.pi, 7)


def shell(layers, inner, outer, radius=1.0, shape="sphere", **more):
    return Problem(
        shape=shape, inner_radius=radius, layers=layers, inner=inner, outer=outer, **more
    )


def test_heat_rate_through_a_shell():
    rates = analytic.solve(shell([Layer(1, k=1)], held(1), held(0))).heat_rates()
    assert rates == pytest.approx({"inner": 8 * np.pi, "outer": -8 * np.pi}, rel=1e-13)


def test_orthotropy_sets_the_exponents():
    """k_polar / k_radial = 3 turns the modes of cos(theta) into r^2 and r^-3."""
    solution = analytic.solve(shell([Layer(1, k_radial=2, k_polar=6)], held(0), held("cos(theta)")))
    r, scale = np.linspace(1, 2, 6)[:, None], 4 - 1 / 8
    covered(solution, (r**2 - r**-3) / scale * np.cos(ANGLES), r, ANGLES)
    q_r, q_theta = solution.flux(r, ANGLES)
    assert q_r == pytest.approx(-2 * (2 * r + 3 * r**-4) / scale * np.cos(ANGLES), abs=1e-9)
    assert q_theta == pytest.approx(6 * (r - r**-4) / scale * np.sin(ANGLES), abs=1e-9)


@pytest.mark.parametrize("ratio", [1e-4, 1e-2, 1, 1e2, 1e4])
def test_200_layers_and_10000_terms(ratio):
    """Unlike densities keep the layers from being merged, so one mode has a closed form."""
    layers = [Layer(0.005, k_radial=1, k_polar=ratio, density=1 + i) for i in range(200)]
    solution = analytic.solve(shell(layers, held(0), held("(3*cos(theta)**2 - 1)/2")), terms=10_000)
    nu, r = np.sqrt(0.25 + 6 * ratio) - 0.5, np.array([1.2, 1.9, 1.9991])[:, None]
    radial = (r / 2) ** nu * (1 - r ** (-2 * nu - 1)) / (1 - 2.0 ** (-2 * nu - 1))
    expected = radial * special.eval_legendre(2, np.cos(ANGLES))
    assert solution.temperature(r, ANGLES) == pytest.approx(expected, abs=1e-9)
    covered(solution, expected, r, ANGLES)


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [1e-4, 1e4])
def test_rough_data_on_200_unlike_layers(ratio):
    """The mean over theta is that of the one-dimensional chain, whatever the anisotropy."""
    layers = [Layer(0.005, k_radial=1 + i % 7, k_polar=ratio * (1 + i % 7)) for i in range(200)]
    problem = shell(layers, held(0), Boundary(flux="abs(cos(theta))"))
    x, w = special.roots_legendre(6000)
    T = analytic.solve(problem, terms=10_000).temperature(2.0, np.arccos(x))
    resistance = sum(-np.diff(1 / problem.radii) / [layer.k_radial for layer in layers])
    assert T @ w / 2 == pytest.approx(0.5 * 4 * resistance, rel=1e-10)


@pytest.mark.parametrize("r", [0.5, 0.999, 1 - 1e-5, 1 - 1e-8, -0.99999])
def test_a_jump_in_the_held_temperature(r):
    """On the axis of a ball with a hot cap, Poisson's integral is elementary."""
    solution = analytic.solve(shell([Layer(1, k=1)], None, held("where(theta < 1, 1, 0)"), 0))
    expected = (1 + r) / (2 * r) * (1 - (1 - r) / np.sqrt(1 + r * r - 2 * r * np.cos(1)))
    covered(solution, expected, abs(r), np.pi * (r < 0))


def test_beside_a_jump_the_shortfall_is_announced():
    solution = analytic.solve(shell([Layer(1, k=1)], None, held("where(theta < 1, 1, 0)"), 0))
    depth = 1e-7
    with pytest.warns(AccuracyWarning, match="kink or a jump"):
        T = solution.temperature(1 - depth, 1 - depth)
    # This close, the field is that of a half-plane: linear in the angle around the jump.
    assert abs(T - 0.75) <= solution.error_estimate(1 - depth, 1 - depth)
    assert solution.temperature(1.0, [0.999, 1.001]) == pytest.approx([1, 0])


@pytest.mark.parametrize(("terms", "error"), [(20, 0.37), (1000, 1.4e-4)])
def test_fixed_terms_at_the_pole(terms, error):
    solution, true = analytic.solve(studies.case("thesis-1"), terms=terms), 759.401778308
    assert solution.temperature(0.36, 0) - true == pytest.approx(error, rel=0.03)
    covered(solution, true, 0.36, 0, slack=2e-6, within=1.1 * error)


@pytest.mark.parametrize("tol", [1.0, 1e-2, 1e-4])
def test_a_looser_tolerance_is_still_met(tol):
    covered(analytic.solve(studies.case("thesis-1"), tol=tol), 759.401778308, 0.36, 0, slack=2e-6)


@pytest.mark.parametrize(
    "data",
    [
        "max(0, cos(theta) - 0.3)",
        lambda theta: max(0.0, np.cos(theta) - 0.3),
        "sqrt(abs(theta - 1))",
        "cos(300*theta)",
        "exp(-((theta - 2)/0.01)**2)",
        [[0, 0], [40, 1], [40, 3], [100, -1], [180, 0]],
    ],
)
def test_any_face_data(data):
    """Inside a ball, T on the axis is Poisson's integral of the data."""
    problem, r = shell([Layer(1, k=1)], None, held(data), 0), 0.98
    f = problem.faces[0].temperature

    def integrand(theta):
        kernel = (1 - r * r) / (1 + r * r - 2 * r * np.cos(theta)) ** 1.5
        return float(f(theta=theta)) * kernel * np.sin(theta) / 2

    edges = np.unique([*np.linspace(0, np.pi, 120), 1, np.arccos(0.3), *np.radians([40, 100])])
    parts = [
        integrate.quad(integrand, *edges[i : i + 2], epsabs=1e-13)[0] for i in range(len(edges) - 1)
    ]
    covered(analytic.solve(problem), sum(parts), r, 0.0, slack=1e-11)


def test_toptan_sphere():
    """Toptan et al., problem III.5, as in the MOOSE verification suite."""
    problem = shell([Layer(1, k=1, generation="1200*(1 - 0.1*r**2)")], None, held(300), 0)
    r, solution = np.linspace(0, 1, 9), analytic.solve(problem)
    covered(solution, 300 + 200 * (1 - r**2 - 0.03 * (1 - r**4)), r)
    assert pytest.approx(494) == solution.extremes().max.T


@pytest.mark.parametrize(("shape", "n"), [("wall", 1), ("cylinder", 2), ("sphere", 3)])
def test_generation_under_convection(shape, n):
    problem = Problem(
        shape=shape, layers=[Layer(0.1, k=2, generation=6e4)], outer=Boundary(h=50, ambient=20)
    )
    r, solution = np.linspace(0, 0.1, 5), analytic.solve(problem)
    covered(solution, 20 + 6e4 * 0.1 / (n * 50) + 6e4 * (0.01 - r**2) / (4 * n), r)
    rates = solution.heat_rates()
    assert rates["generation"] == pytest.approx(-rates["outer"])
    assert rates["generation"] == pytest.approx(6e4 * problem.area(0.1) * 0.1 / n)


def test_generation_with_a_jump():
    solution = analytic.solve(slab(held(0), None, generation="where(r > 0.7, 10, 0)"))
    covered(solution, [1.5, 3 * 0.7 + 5 * 0.09], [0.5, 1.0], slack=1e-13)


def test_hemisphere_with_an_insulated_base_is_half_a_sphere():
    whole, half = (analytic.solve(varied("thesis-10", shape=s)) for s in ("sphere", "hemisphere"))
    covered(half, whole.temperature(0.31, ANGLES / 2), 0.31, ANGLES / 2, slack=whole.tol)
    assert 2 * half.heat_rates()["outer"] == pytest.approx(whole.heat_rates()["outer"])


@pytest.mark.parametrize("radius", [0, 0.4])
def test_hemisphere_with_generation_on_a_held_base(radius):
    """T = z (2 - z) solves it with g = 2; every odd degree has to work to make that."""
    face = {r: held(f"{r}*cos(theta)*(2 - {r}*cos(theta))") for r in (radius, 1)}
    inner = face[radius] if radius else None
    problem = shell(
        [Layer(1 - radius, k=1, generation=2)], inner, face[1], radius, "hemisphere", base=held(0)
    )
    solution, r = analytic.solve(problem, tol=1e-6), np.array([[0.5], [0.9]])
    z = r * np.cos(ANGLES / 2)
    covered(solution, z * (2 - z), r, ANGLES / 2)
    assert solution.heat_rates()["base"] == pytest.approx(-2 * np.pi * (1 - radius**2), rel=1e-6)


def test_a_held_face_on_a_colder_base_has_no_finite_heat_rate():
    rates = analytic.solve(varied("dome", inner=held(350))).heat_rates()
    assert (rates["inner"], rates["base"]) == (np.inf, -np.inf)
    assert rates["outer"] == pytest.approx(800 * np.pi * 0.36**2)


def test_flux_at_the_centre():
    ball = [Layer(1, k=2)], None, held("cos(theta)"), 0
    assert analytic.solve(shell(*ball)).flux(0.0, 0.0)[0] == pytest.approx(-2)
    singular = analytic.solve(shell([Layer(1, k_radial=2, k_polar=1)], *ball[1:]))
    assert np.isnan(singular.flux(0.0, 0.0)[0])


def test_points_broadcast_alike_on_grids_and_scattered():
    solution = analytic.solve(studies.case("wound-vessel"))
    r, theta = np.linspace(0.5, 0.539, 150), np.linspace(0, np.pi, 150)
    grid = solution.temperature(r[:, None], theta)
    assert solution.temperature(*np.meshgrid(r, theta)) == pytest.approx(grid.T, abs=1e-11)
    assert solution.temperature(r, theta[::-1]) == pytest.approx(np.diag(grid[:, ::-1]), abs=1e-11)
    assert solution.temperature(r[::-1, None], theta[:, None, None]).shape == (150, 150, 1)
    assert isinstance(solution.temperature(0.51, 1.0), float)
    assert solution.temperature([], []).shape == (0,)


@pytest.mark.parametrize("point", [(0.29, 0), (0.33, 90), (np.nan, 0)])
def test_points_outside_are_refused(point):
    with pytest.raises(InputError, match="outside the body"):
        analytic.solve(studies.case("thesis-1")).temperature(*point)


def test_too_much_heat_has_no_solution():
    with pytest.raises(NoSolutionError, match=r"layer 1: k\(T\) reaches zero at T = 1176.47 K"):
        analytic.solve(varied("thesis-1", outer=heated(2500)))


def test_k_may_reach_zero_inside_the_body_alone():
    with pytest.raises(NoSolutionError, match="reaches zero"):
        analytic.solve(slab(held(0), held(0), beta=-1, generation=4.01))
    covered(analytic.solve(slab(held(0), held(0), beta=-1, generation=3.96)), 0.9, 0.5)


def test_flux_on_every_face_is_refused():
    with pytest.raises(NoSolutionError, match="no unique steady state"):
        analytic.solve(varied("thesis-1", inner=Boundary(flux=-100)))
