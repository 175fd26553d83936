"""The error estimates of the flux and the heat rates, against the cases of `known_fluxes`."""

from dataclasses import replace

import known_fluxes as known
import mpmath
import numpy as np
import pytest

from shellheat import analytic, fem
from shellheat.problem import AccuracyWarning, Boundary, Fin, InputError, Layer, Problem

HELD = Boundary(temperature=known.T0)
# By family, the seeds of some cases that are quick
QUICK = {
    known.steady_series: (3, 8, 11),
    known.newton_series: (1, 2),
    known.transient_series: (14,),
    known.steady_spectral: (1, 3, 11),
    known.transient_spectral: (1, 107),
    known.at_the_start: (11,),
    known.closed_form: (11, 14),
    known.rough_disc: (0, 2),
    known.plate_with_strip: (0, 2),
    known.heated_plate: (3, 112, 113),
    known.quench: (0, 1, 9),
    known.wedge: (0, 1, 2),
}


def assert_covered(case):
    found = known.trial(case)
    assert (found.flux_errors <= found.flux_estimates).all()
    assert (found.rate_errors <= found.rate_estimates).all()
    # An infinite estimate covers anything, so it is allowed only at the few singular points.
    assert np.isinf(found.flux_estimates).sum() <= 0.3 * len(found.flux_estimates)
    assert np.isfinite(found.rate_estimates).all()
    return found


def by_default(family, seed):
    return replace(family(np.random.default_rng(seed)), options={})


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family, seeds in QUICK.items() for seed in seeds]
)
def test_the_estimates_cover(family, seed):
    assert_covered(family(np.random.default_rng(seed)))


@pytest.mark.slow
@pytest.mark.parametrize("family", known.FAMILIES)
def test_the_estimates_cover_on_more_cases(family):
    for seed in range(100, 102):
        assert_covered(family(np.random.default_rng(seed)))


@pytest.mark.parametrize("family", [known.steady_series, known.steady_spectral, known.quench])
def test_the_estimates_of_smooth_fields_are_small(family):
    found = assert_covered(by_default(family, 1))
    assert np.median(found.flux_estimates) < 1e-6 * found.flux_size
    assert found.rate_estimates.max() < 1e-6 * found.rate_size


@pytest.mark.parametrize(
    ("family", "seed"),
    [(known.thin_film, 0), (known.thin_film, 1), (known.heated_dome, 0), (known.quenched_dome, 0)],
)
def test_rates_beside_a_held_corner_are_accurate(family, seed):
    found = assert_covered(by_default(family, seed))
    assert found.rate_estimates.max() < 1e-6 * found.rate_size


def test_a_film_too_thin_for_the_spectral_reference_is_reported_and_covered():
    film = Boundary(h=1e13, ambient=known.T0 + 50)
    plate = Problem(
        shape="wall", layers=[Layer(0.1, k=1.0)], height=0.1, outer=film, bottom=HELD, top=HELD
    )
    solution = analytic.solve(plate, method="spectral", tol=1e-2)
    with pytest.warns(AccuracyWarning, match="too thin to be resolved"):
        rate = solution.heat_rates()["outer"]
    true = 50 * known.film_between_held_faces(0.1, 0.1, 1.0, 1.0, 1e13)
    assert 0.1 * true < true - rate < solution.heat_rate_error_estimates()["outer"]


@pytest.mark.parametrize("method", ["auto", "spectral"])
def test_the_estimates_are_infinite_where_two_held_faces_disagree(method):
    hot = Boundary(temperature=known.T0 + 50)
    plate = Problem(shape="wall", layers=[Layer(0.1, k=1.0)], height=0.1, outer=hot, bottom=HELD)
    solution = analytic.solve(plate, method=method, tol=1e-2)
    at_corner, in_the_middle = solution.flux_error_estimate(x=[0.1, 0.05], y=[0.0, 0.05])
    assert at_corner == np.inf
    assert in_the_middle < 1  # of about 500 W/m2
    expected = {"inner": 0.0, "outer": np.inf, "bottom": np.inf}
    assert solution.heat_rate_error_estimates() == expected


@pytest.mark.parametrize("h", [1e-3, 1.0, 100.0, 1e5])
def test_the_estimates_of_an_annular_fin_cover_its_rounding(h):
    fin = Fin(
        shape="annular",
        inner_radius=0.01,
        length=0.02,
        thickness=1e-3,
        k=200.0,
        h=h,
        ambient=300.0,
        base_temperature=380.0,
        tip="insulated",
    )
    solution = analytic.solve(fin)
    x = np.linspace(0, 0.02, 5)
    with mpmath.workdps(40):
        bessel_i, bessel_k = mpmath.besseli, mpmath.besselk
        m = mpmath.sqrt(2 * mpmath.mpf(h) / 200 / 1e-3)
        base, tip = m * 0.01, m * 0.01 + m * 0.02
        norm = bessel_i(0, base) * bessel_k(1, tip) + bessel_k(0, base) * bessel_i(1, tip)
        falls = [
            bessel_k(1, z) * bessel_i(1, tip) - bessel_i(1, z) * bessel_k(1, tip)
            for z in (base + m * own for own in x)
        ]
        true = np.array([float(200 * 80 * m * fall / norm) for fall in falls])
    estimate = solution.flux_error_estimate(x)
    assert (np.abs(solution.flux(x) - true) <= estimate).all()
    assert estimate.max() < 1e-8 * true[0]
    rate = true[0] * 2 * np.pi * 0.01 * 1e-3
    assert abs(solution.heat_rate - rate) <= solution.heat_rate_error_estimate < 1e-8 * rate


@pytest.mark.parametrize("seed", range(3))
def test_the_estimates_of_finite_elements_cover_on_smooth_fields(seed):
    case = known.steady_series(np.random.default_rng(seed))
    solution = fem.solve(case.problem, degree=2, level=2, backend="scikit-fem", estimate=True)
    errors = np.hypot(*(np.array(solution.flux(**case.at)) - case.flux))
    assert (errors <= solution.flux_error_estimate(**case.at)).all()
    estimates = solution.heat_rate_error_estimates()
    for name, rate in solution.heat_rates().items():
        assert abs(rate - case.rates[name]) <= estimates[name]


def test_finite_elements_have_no_estimate_unless_asked():
    wall = Problem(shape="wall", layers=[Layer(0.1, k=1.0)], inner=HELD, outer=HELD)
    solution = fem.solve(wall, backend="scikit-fem")
    for estimate in (solution.heat_rate_error_estimates, lambda: solution.flux_error_estimate(0.0)):
        with pytest.raises(InputError, match="estimate=True"):
            estimate()
