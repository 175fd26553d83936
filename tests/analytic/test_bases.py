"""What every transverse basis promises, and the radial problem for eigenvalues of its own."""

import mpmath
import numpy as np
import pytest
from scipy import special
from support import UNIT, held, slab

from shellheat.analytic.bases import taylor
from shellheat.analytic.bases.choice import basis_for
from shellheat.analytic.bases.constant import Constant
from shellheat.analytic.bases.legendre import EvenLegendre, Legendre, OddLegendre
from shellheat.analytic.bases.shapes import shapes
from shellheat.analytic.bases.waves import BetweenSides, Fourier
from shellheat.analytic.separated import Separated
from shellheat.analytic.spectrum import Spectrum
from shellheat.analytic.steady.ladder import Ladder
from shellheat.problem import Boundary, Layer, Problem
from shellheat.problem.input.expression import Expression
from shellheat.problem.smoothness.piecewise import quadrature

BASES = [
    pytest.param(Constant(), np.pi, id="constant"),
    pytest.param(Legendre(), np.pi, id="legendre"),
    pytest.param(EvenLegendre(), np.pi / 2, id="even"),
    pytest.param(OddLegendre(), np.pi / 2, id="odd"),
]


def mean_rule(last):
    theta, steps = quadrature(np.linspace(0, last, 9), 20)
    weights = steps * np.sin(theta)
    return theta, weights / weights.sum()


@pytest.mark.parametrize(("basis", "last"), BASES)
def test_modes_are_orthogonal_eigenfunctions_within_their_bounds(basis, last):
    modes, (theta, weights) = basis.modes(16), mean_rule(last)
    Y, slopes = basis.evaluate(modes, theta), basis.evaluate(modes, theta, derivative=True)
    bounds = basis.bounds(modes)
    assert Y * weights @ Y.T == pytest.approx(np.diag(bounds.mean_square), abs=1e-13)
    stiffness = np.diag(basis.eigenvalues(modes) * bounds.mean_square)
    assert slopes * weights @ slopes.T == pytest.approx(stiffness, abs=1e-11)
    assert basis.means(modes) == pytest.approx(Y @ weights, abs=1e-13)
    assert basis.unit(modes) == pytest.approx(Y @ weights / (Y**2 @ weights), abs=1e-12)
    assert np.all(np.abs(Y) <= bounds.anywhere[:, None] + 1e-14)
    assert np.all(np.abs(Y) <= np.outer(bounds.interior, basis.envelope(theta)))


@pytest.mark.parametrize("size", [2, 16])
@pytest.mark.parametrize(("basis", "last"), BASES)
def test_every_projection_returns_the_coefficients_of_a_series(basis, last, size):
    """The series has more modes than are asked for, down to a single one."""
    all_modes, modes, edges = basis.modes(16), basis.modes(size), np.array([0, last])
    coefficients = np.random.default_rng(0).normal(size=len(all_modes))
    expected = pytest.approx(coefficients[: len(modes)], abs=1e-12)

    def f(theta):
        return (coefficients @ basis.evaluate(all_modes, theta.ravel())).reshape(theta.shape)

    assert basis.project(f, edges).coefficients(modes) == expected
    theta, matrix = basis.projection_rule(modes, edges, 24)
    assert f(theta) @ matrix == expected
    grid = basis.collocation(16)
    values = grid.values(coefficients)
    assert values[grid.in_body] == pytest.approx(f(grid.points[grid.in_body]), abs=1e-12)
    assert grid.project(grid.mean_weights * values)[: len(modes)] == expected


FILMS = [(0, 0), (np.inf, 0), (0, np.inf), (np.inf, np.inf), (1e-9, 0), (3, np.inf), (0.2, 1e7)]


@pytest.mark.parametrize("basis", [Fourier(), *(BetweenSides(0.7, films) for films in FILMS)])
def test_waves_are_orthogonal_and_expand_a_jump(basis):
    modes = basis.modes(120)
    edges = basis.length * np.array([0, 0.3, 1])
    s, steps = quadrature(np.union1d(edges, np.linspace(0, basis.length, 41)), 30)
    weights = steps / basis.length
    Y = basis.evaluate(modes, s)
    squares = basis.bounds(modes).mean_square
    assert Y * weights @ Y.T == pytest.approx(np.diag(squares), abs=1e-13)
    assert basis.means(modes) == pytest.approx(Y @ weights, abs=1e-13)

    def f(s):
        return np.where(s < edges[1], np.exp(s), np.cos(9 * s))

    expected = pytest.approx(Y @ (f(s) * weights) / squares, abs=2e-13)
    assert basis.project(f, edges).coefficients(modes) == expected
    points, matrix = basis.projection_rule(modes, edges, 24)
    assert f(points) @ matrix == expected


@pytest.mark.parametrize(("biot", "root"), [(0.1, 0.3111), (1, 0.8603), (100, 1.5552)])
def test_the_first_wave_under_a_film(biot, root):
    """Incropera and DeWitt, Table 5.1."""
    assert BetweenSides(1.0, (0, biot)).least_eigenvalue ** 0.5 == pytest.approx(root, abs=1e-4)


def test_the_choice_of_basis():
    def body(shape, outer, **more):
        return Problem(shape=shape, layers=[Layer(1, k=1)], outer=held(outer), **more)

    assert type(basis_for(slab(held(1)))) is Constant
    assert type(basis_for(body("hemisphere", 1))) is Constant
    assert type(basis_for(body("sphere", "cos(theta)"))) is Legendre
    assert type(basis_for(body("hemisphere", "cos(theta)"))) is EvenLegendre
    assert type(basis_for(body("hemisphere", 1, base=held(0)))) is OddLegendre


def test_the_radial_problem_needs_only_an_eigenvalue():
    """cos(m azimuth) round a rod has m^2. It goes as r^m, and decays at the zeros of J_m."""
    layers = [Layer(0.5, **UNIT), Layer(0.5, **UNIT | {"density": 2, "specific_heat": 0.5})]
    rod = Problem(shape="cylinder", layers=layers, outer=held(0))
    columns, rates = Spectrum(Separated(rod)).below(np.array([4.0]), np.array([200.0]))
    assert list(columns) == [0, 0, 0]
    assert np.sqrt(rates) == pytest.approx(special.jn_zeros(2, 3), rel=1e-13)

    rod = Problem(shape="cylinder", layers=[Layer(0.5, k=1, density=1), layers[1]], outer=held(0))
    m = np.array([1.0, 2.0, 7.0])
    nodes = Ladder(Separated(rod), m**2).respond({rod.faces[0]: np.ones(3)})
    assert nodes[1] == pytest.approx(0.5**m, rel=1e-13)


@pytest.mark.parametrize("thickness", [1e-5, 0.3, 1.0, 50.0])
@pytest.mark.parametrize("eigenvalue", [1e-9, 1e-3, 0.5, 6.0])
def test_the_shunts_of_a_shell_do_not_cancel(thickness, eigenvalue):
    """They are the heats that enter a shell with both its faces at 1."""
    problem = Problem(shape="sphere", inner_radius=1, layers=[Layer(thickness, k=1)], outer=held(0))
    shell = problem.shells[0]
    with mpmath.workdps(60):
        b = mpmath.mpf(shell.outer)
        nu = mpmath.sqrt(mpmath.mpf(eigenvalue) + 0.25) - 0.5
        A = (1 - b ** (-nu - 1)) / (b**nu - b ** (-nu - 1))
        flows = [A * nu * r ** (nu + 1) - (1 - A) * (nu + 1) * r**-nu for r in (1, b)]
    expected = [-float(flows[0]), float(flows[1])]
    shunts = shapes(Separated(problem).equations[0], np.array([eigenvalue])).shunts[:, 0]
    assert shunts == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize("inner_radius", [0, 0.05, 0.8])
def test_taylor_series_continue_spherical_bessel_functions(inner_radius, derivative):
    """With unit properties, j_n(kappa r) has the eigenvalue n (n + 1) and the rate kappa^2."""
    layer = Layer(1 - inner_radius, k=1, density=1, specific_heat=1)
    outer = Boundary(temperature="cos(theta)")
    body = Problem(shape="sphere", inner_radius=inner_radius, layers=[layer], outer=outer)
    r = np.linspace(max(inner_radius, 1e-6), 1, 700)
    asked = []
    for degrees, kappas in (([0, 1, 3], [0.5, 4, 9]), ([0, 19, 60], [70, 20, 150])):
        n, kappa = (own.ravel() for own in np.meshgrid(degrees, kappas))

        def exact(r, slopes, n=n, kappa=kappa):
            asked.append(len(r))
            x = np.outer(r, kappa)
            return special.spherical_jn(n, x), kappa * special.spherical_jn(n, x, derivative=True)

        equation = Separated(body).equations[0]
        found = taylor.at_radii(equation, n * (n + 1.0), kappa**2, exact, r, derivative)
        assert asked[-1] < len(r) / 4
        expected = exact(r, True)[derivative]
        assert (np.abs(found - expected) <= 3e-13 * np.abs(expected).max(axis=0)).all()


@pytest.mark.parametrize(("basis", "last"), BASES[1:])
@pytest.mark.parametrize(
    ("text", "highest"),
    [
        ("3 + sin(theta)", 1),
        ("(1 + cos(theta))**3/2 - sin(2*theta + 1)*cos(3*theta)", 5),
        ("cos(theta/2)", np.inf),
        ("cos(theta**2)", np.inf),
        ("theta*cos(theta)", np.inf),
        ("1/(2 + cos(theta))", np.inf),
        ("(2 + cos(theta))**1.5", np.inf),
        ("exp(cos(theta))", np.inf),
    ],
)
def test_a_trigonometric_polynomial_is_recognised_and_projected(basis, last, text, highest):
    data = Expression(text)
    assert data.highest_harmonic("theta") == highest
    modes = basis.modes(40)
    theta, weights = mean_rule(last)
    polynomials = special.eval_legendre(modes[:, None], np.cos(theta))
    expected = (2 * modes + 1) * (polynomials @ (weights * data(theta=theta)))
    projection = basis.project_harmonics(lambda s: data(theta=s), np.array([0, last]), highest)
    assert projection.coefficients(modes) == pytest.approx(expected, abs=1e-11)
