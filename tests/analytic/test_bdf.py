"""The stiff integrator against closed forms."""

import numpy as np
import pytest

from shellheat.analytic.numerics.bdf import Integrator, StepTooSmallError


def integrate(rate, slope, start, end, tol, longest=np.inf):
    """Integrate equations that are not coupled; ``slope`` is the diagonal of their Jacobian."""

    def factorise(t, y, c):
        diagonal = 1 - c * slope(t, y)
        return lambda b: b / diagonal

    integrator = Integrator(rate, factorise, np.array(start, dtype=float), end)
    while not integrator.finished:
        integrator.step(tol, longest)
    return integrator


def largest_error(integrator, exact, times):
    return max(np.abs(integrator.at(t) - exact(t)).max() for t in times)


@pytest.mark.parametrize("tol", [1e-4, 1e-7, 1e-10])
def test_rates_over_nine_decades(tol):
    """y' = -L (y - sin t) + cos t has y = sin t + exp(-L t). An explicit method takes 1e9 steps."""
    L = np.geomspace(1, 1e9, 10)
    run = integrate(
        lambda t, y: -L * (y - np.sin(t)) + np.cos(t), lambda t, y: -L, np.ones(10), 10, tol
    )
    times = np.geomspace(1e-11, 10, 300)
    assert largest_error(run, lambda t: np.sin(t) + np.exp(-L * t), times) < 20 * tol
    assert run.t == 10
    assert run.steps < 120 * tol ** (-1 / 6)  # as a method of order 5 needs


@pytest.mark.parametrize("tol", [1e-5, 1e-9])
def test_radiative_cooling(tol):
    """y' = -y^4 has y = (y_0^-3 + 3 t)^(-1/3). Its Jacobian falls by eight decades on the way."""
    run = integrate(lambda t, y: -(y**4), lambda t, y: -4 * y**3, [100], 30, tol)
    times = np.geomspace(1e-9, 30, 200)
    assert largest_error(run, lambda t: (1e-6 + 3 * t) ** (-1 / 3), times) < 20 * tol


def test_a_stiff_equation_whose_jacobian_swings():
    """y = 2 + sin t solves y' = cos t - a(t) (y^3 - (2 + sin t)^3), for any a."""

    def a(t):
        return 10 ** (3 + 3 * np.sin(5 * t))

    def rate(t, y):
        return np.cos(t) - a(t) * (y**3 - (2 + np.sin(t)) ** 3)

    run = integrate(rate, lambda t, y: -3 * a(t) * y**2, [2], 6, 1e-8)
    assert largest_error(run, lambda t: 2 + np.sin(t), np.linspace(0, 6, 200)) < 20e-8


def test_the_longest_step_keeps_a_pulse_from_being_missed():
    def pulse(t, y):
        return np.array([np.exp(-(((t - 7) / 0.01) ** 2)) / (0.01 * np.sqrt(np.pi))])

    run = integrate(pulse, lambda t, y: 0, [0], 10, 1e-9, longest=0.01)
    assert run.y[0] == pytest.approx(1, abs=1e-7)


def test_rest_stays_rest():
    run = integrate(lambda t, y: 0 * y, lambda t, y: 0, [0, 0], 1e6, 1e-30)
    assert list(run.at(123.0)) == [0, 0]
    assert run.steps < 30


def test_a_blow_up_is_reported():
    """y' = y^2 from 1 is infinite at t = 1."""
    with pytest.raises(StepTooSmallError):
        integrate(lambda t, y: y**2, lambda t, y: 2 * y, [1], 2, 1e-3)
