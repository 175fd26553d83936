"""The Legendre transform and the scaled Bessel functions, against mpmath and closed forms."""

import mpmath
import numpy as np
import pytest
from scipy import special

from shellheat.analytic.numerics import bessel, legendre


def test_polynomials():
    n, theta = np.array([0, 1, 7, 500, 3001]), np.array([0, 0.01, 1.3, np.pi])
    P, slope = special.legendre_p_all(3001, np.cos(theta), diff_n=1)[:, n]
    assert legendre.polynomials(n, theta) == pytest.approx(P, abs=1e-10)
    assert legendre.polynomials(n, theta, derivative=True) == pytest.approx(
        -np.sin(theta) * slope, abs=1e-7
    )


@pytest.mark.parametrize("degrees", [[0], [1], [0, 2, 4], [1, 3], [2, 8, 3000], [1, 7, 3001]])
@pytest.mark.parametrize("angles", [3, 11])
def test_polynomials_of_one_parity(degrees, angles):
    n, theta = np.array(degrees), np.linspace(0, np.pi, angles)
    expected = special.legendre_p_all(3001, np.cos(theta))[0, n]
    assert legendre.polynomials(n, theta) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("size", [64, 8192])
def test_projection_of_a_cap(size):
    n, c = np.arange(size), np.cos(1)
    cap = legendre.Projection(lambda theta: 1.0 * (theta < 1), np.array([0, np.pi]))
    P = special.legendre_p_all(size, c)[0]
    assert cap.coefficients(n) == pytest.approx((np.append(1, P[:-2]) - P[1:]) / 2, abs=1e-10)


def test_cosine_series_is_the_same_function():
    n, theta = np.arange(2048), np.array([0.0, 0.4, 2.2])
    c = np.random.default_rng(0).normal(size=2048)
    expected = np.polynomial.legendre.legval(np.cos(theta), c)
    assert legendre.to_cosines(c, n) @ np.cos(np.outer(n, theta)) == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize("modified", [False, True])
@pytest.mark.parametrize(
    ("order", "x"),
    [
        (0, 1e-12),
        (0.5, 1e-7),
        (0.5, 0.9),
        (0.5, 3),
        (7.3, 1e-11),
        (24.9, 1e-8),
        (25.1, 1),
        (80.2, 60),
        (25.1, 8),
        (300.5, 243),
        (600.5, 5),
        (600.5, 420),
        (600.5, 700),
    ],
)
def test_scaled_pairs(order, x, modified):
    found = bessel.pair(np.array([float(order)]), np.array([float(x)]), modified=modified)
    G, D = (mpmath.besseli, mpmath.besselk) if modified else (mpmath.besselj, mpmath.bessely)
    with mpmath.workdps(40):
        scale, sign = mpmath.exp(found.scale[0]), 1 if modified else -1
        following = mpmath.mpf(order) + 1
        expected = [
            G(order, x) * scale,
            sign * x * G(following, x) * scale,
            D(order, x) / scale,
            -x * D(following, x) / scale,
        ]
    assert np.ravel(found[1:]) == pytest.approx([float(v) for v in expected], rel=2e-10, abs=0)


def test_many_pairs_at_once_on_both_sides_of_the_turning_point():
    """So many are raised by a recurrence. A phase of x radians has x roundings in it."""
    random = np.random.default_rng(0)
    x = np.geomspace(25, 900, 400)
    order = np.abs(x + np.cbrt(x) * random.uniform(-14, 10, len(x)))
    found = bessel.pair(order, x)
    for i in range(0, len(x), 7):
        with mpmath.workdps(30):
            nu, z, scale = mpmath.mpf(order[i]), mpmath.mpf(x[i]), mpmath.exp(found.scale[i])
            regular = [mpmath.besselj(nu, z) * scale, -z * mpmath.besselj(nu + 1, z) * scale]
            singular = [mpmath.bessely(nu, z) / scale, -z * mpmath.bessely(nu + 1, z) / scale]
        size = float(max(abs(regular[0]), abs(regular[1] / z)))
        for got, expected, unit in zip(
            found[1:], regular + singular, [size, size * x[i], 1, x[i]], strict=True
        ):
            assert abs(got[i] - float(expected)) <= 1e-15 * x[i] * unit
