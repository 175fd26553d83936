"""Eigenvalues against tables, closed forms, and a finite-volume eigensolver."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh_tridiagonal
from support import UNIT, held, slab, spheres, varied

from shellheat import analytic
from shellheat.problem import Boundary, InputError, Layer, Problem, Transient


def finite_volumes(problem, degree, count, cells):
    """Cell-centred volumes give a symmetric tridiagonal matrix, which LAPACK bisects."""
    m, mass, polar, links, half = problem.power, [], [], [], None
    for shell in problem.shells:
        edges = np.linspace(shell.inner, shell.outer, cells + 1)
        mass += list(shell.capacity * np.diff(edges ** (m + 1)) / (m + 1))
        polar += list(shell.k_polar * degree * (degree + 1) * np.diff(edges))
        own = (edges[1] - edges[0]) / (2 * shell.k_radial)
        if half is None:
            first = own
        else:
            links.append(shell.inner**m / (half + own))
        links += list(edges[1:-1] ** m / (2 * own))
        half = own + shell.contact_resistance
    mass, diagonal = np.array(mass), np.array(polar) + np.append(links, 0) + np.append(0, links)
    for face in problem.faces:
        end, own = (0, first) if face.name == "inner" else (-1, half)
        if face.held or face.convects:
            diagonal[end] += face.radius**m / (own + (0 if face.held else 1 / face.h))
    off = -np.array(links) / np.sqrt(mass[1:] * mass[:-1])
    return eigh_tridiagonal(diagonal / mass, off, True, "i", (0, count - 1), tol=1e-300)


def agree(problem, degree, count, cells=500, rel=2e-5):
    coarse, fine = (finite_volumes(problem, degree, count, n) for n in (cells, 2 * cells))
    found = analytic.eigenvalues(problem, count, degree=degree)
    assert found.rates == pytest.approx((4 * fine - coarse) / 3, rel=rel, abs=0)
    assert list(found.indices) == list(range(count))
    return found.rates


@given(spheres(contrast=1e4), st.sampled_from([0, 1, 2, 7, 30]))
def test_random_stacks_one_for_one(problem, degree):
    agree(problem, degree, 12, rel=2e-4)


def test_close_pairs_of_two_skins_across_an_insulator():
    skin = Layer(0.01, k=200, density=2700, specific_heat=900)
    layers = [skin, Layer(0.0003, k=0.02, density=30, specific_heat=1000), skin]
    for shape, radius in (("wall", 0), ("sphere", 1)):
        problem = Problem(
            shape=shape, inner_radius=radius, layers=layers, inner=held(0), outer=held(0)
        )
        rates = agree(problem, 0, 10, rel=1e-7)
        assert (np.diff(rates) / rates[1:]).min() < 2e-3


def test_bessel_orders_above_500_in_a_solid():
    core = Layer(0.1, k_radial=0.4, k_polar=10, density=1500, specific_heat=900)
    problem = Problem(
        shape="sphere", layers=[core, replace(core, thickness=0.01, k_polar=40)], outer=held(0)
    )
    agree(problem, 120, 8, cells=4000)  # the orders are 603 and 1205


def test_two_slabs_have_19_eigenvalues_below_30():
    layers = [Layer(1, k=k, density=k, specific_heat=1) for k in (1, 10)]
    found = analytic.eigenvalues(
        Problem(shape="wall", layers=layers, inner=held(0), outer=held(0)), 25
    )
    assert (np.sqrt(found.rates) < 30).sum() == 19
    assert np.sqrt(found.rates) == pytest.approx(np.pi / 2 * np.arange(1, 26), rel=1e-13)


def quenched(shape, biot):
    start = Transient(1.0, [3.0])
    return Problem(
        shape=shape, layers=[Layer(1, **UNIT)], outer=Boundary(h=biot, ambient=0), transient=start
    )


# Incropera and DeWitt, Table 5.1: the first root and its coefficient.
BIOT_TABLE = {
    0.1: [(0.3111, 1.0161), (0.4417, 1.0246), (0.5423, 1.0298)],
    1: [(0.8603, 1.1191), (1.2558, 1.2071), (1.5708, 1.2732)],
    10: [(1.4289, 1.2620), (2.1795, 1.5677), (2.8363, 1.9249)],
    100: [(1.5552, 1.2731), (2.3809, 1.6015), (3.1102, 1.9990)],
}


@pytest.mark.parametrize("biot", BIOT_TABLE)
@pytest.mark.parametrize(("column", "shape"), list(enumerate(["wall", "cylinder", "sphere"])))
def test_biot_table(biot, column, shape):
    problem = quenched(shape, biot)
    first, second = analytic.eigenvalues(problem, 2).rates
    t = 14 / (second - first)
    coefficient = analytic.solve(problem, tol=1e-9).temperature(0.0, t=t) * np.exp(first * t)
    assert (np.sqrt(first), coefficient) == pytest.approx(BIOT_TABLE[biot][column], abs=1e-4)


def test_extreme_biot_numbers():
    low, one, high = (
        np.sqrt(analytic.eigenvalues(quenched("sphere", bi), 30).rates) for bi in (1e-6, 1, 1e6)
    )
    n = np.arange(1, 31)
    assert one == pytest.approx((n - 0.5) * np.pi, rel=1e-13)
    assert high == pytest.approx(n * np.pi * (1 - 1e-6), rel=1e-10)
    assert low[0] ** 2 == pytest.approx(3e-6 * (1 - 1e-6 / 5), rel=1e-9)
    assert np.all(np.diff(np.column_stack([low, one, high]).ravel()) > 0)


def test_an_insulated_body_has_a_zero_rate():
    found = analytic.eigenvalues(slab(), 3)
    assert found.rates == pytest.approx([0, np.pi**2, 4 * np.pi**2])
    assert found.time_constants[0] == np.inf


def test_all_degrees_in_one_order():
    """The zeros of the spherical Bessel functions (Abramowitz and Stegun, Table 10.6)."""
    found = analytic.eigenvalues(replace(quenched("sphere", 1), outer=held("cos(theta)")), 5)
    assert np.sqrt(found.rates) == pytest.approx(
        [3.141593, 4.493409, 5.763459, 6.283185, 6.987932], abs=1e-6
    )
    assert list(found.degrees) == [0, 1, 2, 0, 3]


def test_a_nonlinear_problem_has_none():
    with pytest.raises(InputError, match="constant heat capacity has no eigenvalues"):
        analytic.eigenvalues(varied("thesis-1"))
