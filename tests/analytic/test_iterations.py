"""The small solvers that the series iterate with, against closed forms and direct solutions."""

import numpy as np
import pytest

from shellheat.analytic.numerics import gmres, roots
from shellheat.analytic.spectral import separable

TOL = 4e-15


def refined(f, low, high):
    """Return the roots, and how often f was evaluated in each bracket."""
    ends = np.array([low, high], dtype=float)
    every = np.arange(ends.shape[1])
    calls = np.zeros(len(every), dtype=int)

    def counted(x, which):
        calls[which] += 1
        return f(x, which)

    values = np.array([f(own, every) for own in ends])
    return roots.refine(counted, ends, values, TOL), calls


def test_simple_roots_take_few_evaluations():
    random = np.random.default_rng(0)
    exact = np.pi * np.arange(1, 201)
    below = random.uniform(0, 1.5, len(exact))
    found, calls = refined(lambda x, _: np.sin(x) / x, exact - below, exact - below + 1.5)
    assert found == pytest.approx(exact, rel=TOL, abs=0)
    assert calls.mean() < 5


@pytest.mark.parametrize(
    "shape",
    [
        lambda d: np.expm1(200 * d),  # one end is so large that the secant stays at the other
        lambda d: np.tanh(1e6 * d),
        lambda d: d * (np.abs(d) + 1e-11),  # as beside a second root just outside the bracket
        lambda d: d**3,
        np.cbrt,
        np.sign,
    ],
)
def test_awkward_roots_are_not_accepted_early(shape):
    exact = np.random.default_rng(1).uniform(1, 2, 200)
    found, _ = refined(lambda x, which: shape(x - exact[which]), np.ones(200), np.full(200, 2))
    assert found == pytest.approx(exact, rel=3 * TOL, abs=0)


def test_a_root_on_an_end_is_returned():
    found, calls = refined(lambda x, _: x - 2, [2, 1], [3, 2])
    assert found.tolist() == [2, 2]
    assert not calls.any()


@pytest.mark.parametrize(("size", "spread"), [(1, 0.5), (5, 3.0), (150, 0.1), (150, 0.8)])
def test_gmres_meets_its_tolerance(size, spread):
    """The last case needs a restart, and the second has eigenvalues on both sides of zero."""
    random = np.random.default_rng(size)
    matrix = np.eye(size) + spread * random.normal(size=(size, size)) / np.sqrt(size)
    b = random.normal(size=size)
    x = gmres.solve(lambda x: matrix @ x, b, 1e-11)
    assert np.linalg.norm(matrix @ x - b) <= 1e-11
    assert x == pytest.approx(np.linalg.solve(matrix, b), abs=1e-9)


@pytest.mark.parametrize("way", ["banded", "diagonalised"])
def test_the_radial_matrices_of_all_modes_are_solved(way):
    """Two panels of degree 2 with unlike factors on k, so that the matrix is not symmetric."""
    stiffness = np.array([[7.0, -8, 1], [-8, 16, -8], [1, -8, 7]])
    matrix = np.diag([1.0, 2, 3, 4, 5])
    matrix[:3, :3] += stiffness * [1.0, 1.1, 1.2]
    matrix[2:, 2:] += stiffness * [3.0, 2.5, 2.0]
    band = np.zeros((5, 7))
    for i, j in zip(*matrix.nonzero(), strict=True):
        band[j, 4 + i - j] = matrix[i, j]
    along = np.array([0.5, 1, 2, 1, 3])
    eigenvalues = np.array([0.0, 2, 50])
    b = np.random.default_rng(0).normal(size=(3, 5))
    expected = np.linalg.solve(matrix + eigenvalues[:, None, None] * np.diag(along), b[..., None])
    if way == "banded":
        solve = separable._banded(band, along, eigenvalues)
    else:
        solve = separable._diagonalised(band, along, eigenvalues, mismatch=1e-5)
    assert solve(b) == pytest.approx(expected[..., 0], abs=1e-12)
