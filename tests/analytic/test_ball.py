"""The directly summed ball, against the method of images and the general series."""

import numpy as np
import pytest
from scipy.special import erfc

from shellheat import analytic
from shellheat.analytic.transient.ball import QuenchedBall
from shellheat.analytic.transient.series import TransientSeries
from shellheat.problem import Boundary, Layer, Problem, Transient

R = np.linspace(0, 1, 21)
HELD = Boundary(temperature=300)


def ball(outer=HELD, shape="sphere", base=None, initial=900, **layer):
    layers = [Layer(1.0, **{"k": 2, "density": 4, "specific_heat": 0.5} | layer)]
    start = Transient(initial, [0.05])
    return Problem(shape=shape, layers=layers, outer=outer, base=base, transient=start)


@pytest.mark.parametrize("t", [5e-5, 2e-4, 0.01, 0.3, 5])
def test_a_held_ball_by_images(t):
    solution = analytic.solve(ball())
    assert isinstance(solution, QuenchedBall)
    r, odd = R[1:], np.arange(1, 60, 2)[:, None]
    images = erfc((odd - r) / np.sqrt(4 * t)) - erfc((odd + r) / np.sqrt(4 * t))
    exact = 900 - 600 * images.sum(axis=0) / r
    estimate = solution.error_estimate(r, t=t)
    assert (np.abs(solution.temperature(r, t=t) - exact) <= estimate + 5e-12).all()
    assert estimate.max() <= solution.tol


CASES = {
    **{f"h = {h}": ball(Boundary(h=h, ambient=300)) for h in (0.01, 0.2, 2, 7, 1e9)},
    "a flux into a film": ball(Boundary(h=3, ambient=300, flux=500)),
    "a flux alone": ball(Boundary(flux=500)),
    "insulated": ball(None),
    "a constant factor on k and c": ball(k_factor=3, constant_diffusivity=True),
    "k(T)": ball(beta=1e-3, constant_diffusivity=True),
    "generation": ball(generation=100),
    "a start that varies": ball(initial="900 - r"),
    "a face that varies": ball(Boundary(temperature="300 + t")),
    "orthotropic": ball(k=None, k_radial=3, k_polar=1),
    "a hemisphere": ball(shape="hemisphere"),
    "on a held base": ball(shape="hemisphere", base=HELD),
}


@pytest.mark.filterwarnings("ignore::shellheat.problem.AccuracyWarning")  # at the held base's apex
@pytest.mark.parametrize("name", CASES)
def test_whichever_is_chosen_agrees_with_the_general_series(name):
    chosen, general = analytic.solve(CASES[name]), TransientSeries(CASES[name], None, None)
    assert chosen.method == general.method
    assert chosen.tol == pytest.approx(general.tol, rel=1e-3)
    at = {"r": R, "theta": 1.0, "t": 0.05}
    allowed = chosen.error_estimate(**at) + general.error_estimate(**at)
    assert (np.abs(chosen.temperature(**at) - general.temperature(**at)) <= allowed).all()
    assert chosen.heat_rates(t=0.05) == pytest.approx(general.heat_rates(t=0.05), rel=1e-6)
