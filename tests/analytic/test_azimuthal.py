"""The reference for spheres and hemispheres whose data vary with the azimuth."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.special import erf, spherical_jn

from shellheat import analytic
from shellheat.problem import (
    AccuracyWarning,
    Boundary,
    InputError,
    Layer,
    NoSolutionError,
    Problem,
    Transient,
)

SIDEWAYS = "sin(theta)*cos(azimuth)"
HEAT = {"density": 1600, "specific_heat": 900}


def scattered(problem, count=300, seed=0):
    """Points all through a body: on its faces and its axis too, and close to both."""
    random = np.random.default_rng(seed)
    depth = random.choice([0, 1e-3, 0.02, 1, *random.uniform(size=6)], count)
    r = np.clip(problem.ends[1] - np.ptp(problem.ends) * depth, *problem.ends)
    theta = random.uniform(0, problem.theta_max, count)
    theta[:40] = 10 ** random.uniform(-7, -1, 40)
    theta[:8] = [0, problem.theta_max] * 4
    return {"r": r, "theta": theta, "azimuth": random.uniform(0, 2 * math.pi, count)}


def errors_and_estimates(solution, exact, points, t=None):
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        T = solution.temperature(**points, t=t)
    return np.abs(T - exact), solution.error_estimate(**points, t=t)


# Closed forms


def ball(outer, transient=None, **layer):
    return Problem(shape="sphere", layers=[Layer(1.0, **layer)], outer=outer, transient=transient)


def test_r_cubed_with_three_conductivities():
    surface = Boundary(temperature="sin(theta)**2*cos(azimuth)")
    problem = ball(surface, k_radial=1, k_polar=2, k_azimuthal=8)
    solution = analytic.solve(problem)
    points = scattered(problem)
    r, theta, azimuth = points.values()
    exact = r**3 * np.sin(theta) ** 2 * np.cos(azimuth)
    estimate = solution.error_estimate(**points)
    assert (np.abs(solution.temperature(**points) - exact) <= estimate).all()
    assert estimate.max() <= solution.tol <= 2.01e-6

    flux = -(r**2) * np.array(
        [
            3 * np.sin(theta) ** 2 * np.cos(azimuth),
            2 * np.sin(2 * theta) * np.cos(azimuth),
            -8 * np.sin(theta) * np.sin(azimuth),
        ]
    )
    error = np.linalg.norm(solution.flux(**points) - flux, axis=0)
    estimate = solution.flux_error_estimate(**points)
    assert (error <= estimate).all()
    assert np.median(estimate) < 1e-4 * np.abs(flux).max()
    hottest = solution.extremes().max
    assert (hottest.T, math.cos(hottest.azimuth)) == pytest.approx((1, 1))


@pytest.mark.parametrize("mu", [0.29, 0.7, 1.5])
def test_the_power_law_at_the_poles(mu):
    """r^a sin(theta)^mu cos(azimuth) is a solution if a (a + 1) k_radial = mu (mu + 1) k_polar."""
    a = math.sqrt(0.25 + 9 * mu * (mu + 1)) - 0.5
    outer = Boundary(flux=f"{a + 2}*sin(theta)**{mu}*cos(azimuth)", h=2, ambient=0)
    problem = ball(outer, k_radial=1, k_polar=9, k_azimuthal=9 * mu**2)
    solution = analytic.solve(problem)
    points = scattered(problem)
    r, theta, azimuth = points.values()
    exact = r**a * np.sin(np.minimum(theta, math.pi - theta)) ** mu * np.cos(azimuth)
    error, estimate = errors_and_estimates(solution, exact, points)
    assert (error <= estimate).all()
    assert error.max() < 1e-6
    _, q_theta, _ = solution.flux(0.5, 0.0, azimuth=0.0)
    assert math.isnan(q_theta) if mu < 1 else q_theta == pytest.approx(0, abs=1e-9)


def test_the_flux_on_the_axis_and_at_the_centre_of_a_plane_field():
    solution = analytic.solve(ball(Boundary(temperature=f"300 + 5*{SIDEWAYS}"), k=2))
    for r, theta in [(0.5, 0.0), (0.5, math.pi), (0.0, 1.0)]:
        towards_x = [math.sin(theta) * math.cos(2), math.cos(theta) * math.cos(2), -math.sin(2)]
        flux = solution.flux(r, theta, azimuth=2.0)
        assert flux == pytest.approx(-10 * np.array(towards_x), abs=1e-4)


@pytest.mark.parametrize("generation", [0.0, 30.0])
def test_one_mode_decays_or_grows_at_its_rate(generation):
    root = 4.493409457909064  # the first zero of j_1
    start = Transient(
        lambda r, theta, azimuth: spherical_jn(1, root * r) * np.sin(theta) * np.sin(azimuth), [0.1]
    )
    heat = {"density": 1, "specific_heat": 1, "generation": f"{generation}*T"}
    problem = ball(Boundary(temperature=0), start, k=1, **heat)
    points = scattered(problem)
    exact = problem.initial(**points) * math.exp((generation - root**2) * 0.1)
    error, estimate = errors_and_estimates(analytic.solve(problem, tol=1e-4), exact, points, 0.1)
    assert (error <= estimate + 1e-15).all()  # the root is rounded
    assert estimate.max() < 1e-4


@pytest.mark.parametrize(
    ("thickness", "h"), [(0.5, 1e12), (0.5, 1e20), (0.5, 1e-8), (1e-5, 1e-6), (1e-5, 1e9)]
)
def test_films_and_shells_at_the_limits_of_rounding(thickness, h):
    """r sin(theta) cos(azimuth) + 300 meets both faces, whatever h is."""
    inner = Boundary(flux=f"-400*{SIDEWAYS}")
    outer = Boundary(flux=f"400*{SIDEWAYS}", h=h, ambient=f"300 + {1 + thickness}*{SIDEWAYS}")
    layers = [Layer(thickness, k=400)]
    problem = Problem(shape="sphere", inner_radius=1, layers=layers, inner=inner, outer=outer)
    points = scattered(problem)
    exact = 300 + points["r"] * np.sin(points["theta"]) * np.cos(points["azimuth"])
    error, estimate = errors_and_estimates(analytic.solve(problem), exact, points)
    assert (error <= estimate).all()
    assert h < 1 or estimate.max() < 1e-5


def test_a_small_source_off_the_axis(monkeypatch):
    """One watt in a Gaussian cloud. Its image in the held surface is that of a point."""
    monkeypatch.setattr("shellheat.analytic.azimuthal.refinement._MOST_WORK", 1.0)
    width, radius, towards = 0.015, 0.55, np.array([0.48, 0.64, 0.6])
    cosine = "(sin(theta)*(0.48*cos(azimuth) + 0.64*sin(azimuth)) + 0.6*cos(theta))"
    square = f"(r**2 + {radius**2} - {2 * radius}*r*{cosine})"
    cloud = f"exp(-{square}/{width**2})/{math.pi**1.5 * width**3}"
    problem = ball(Boundary(temperature=0), k=1, generation=f"6 + {cloud}")
    points = scattered(problem)
    x = problem.geometry.to_cartesian(tuple(points.values()))
    near, far = (np.linalg.norm(x - own * towards, axis=1) for own in (radius, 1 / radius))
    exact = 1 - points["r"] ** 2 + (erf(near / width) / near - 1 / (radius * far)) / (4 * math.pi)
    solution = analytic.solve(problem)
    error, estimate = errors_and_estimates(solution, exact, points)
    assert (error <= estimate + 1e-14).all()
    assert solution.heat_rates()["generation"] == pytest.approx(8 * math.pi + 1, abs=1e-3)


def test_a_flux_that_vanishes_very_slowly_at_the_axis_and_the_centre():
    """The field is r^mu sin(theta)^mu cos(azimuth), with mu just above 1."""
    held = Boundary(temperature="abs(sin(theta))**1.002*cos(azimuth)")
    problem = ball(held, k_radial=1, k_polar=1, k_azimuthal=1.002**2)
    solution = analytic.solve(problem, tol=1e-4)
    for r, theta in [(0.5, 0.0), (0.0, 1.0), (1e-6, 1.0), (1e-3, 1.0), (0.5, 1e-9)]:
        size = 1.002 * (r * math.sin(theta)) ** 0.002
        exact = -size * np.array([math.sin(theta), math.cos(theta), 0])
        error = np.linalg.norm(solution.flux(r, theta, azimuth=0.0) - exact)
        assert error <= solution.flux_error_estimate(r, theta, azimuth=0.0) < 2


@pytest.mark.slow
def test_a_brief_pulse_on_a_small_spot_is_not_overlooked(monkeypatch):
    """An insulated ball keeps all the heat, and has spread it evenly by the end."""
    monkeypatch.setattr("shellheat.analytic.azimuthal.refinement._MOST_WORK", 0.0)
    spot = "exp(-((theta - 1)**2 + (azimuth - 2)**2)/0.02**2)"
    lit = Boundary(flux=f"0.01 + 1e4*exp(-((t - 33)/0.3)**2)*{spot}")
    problem = ball(lit, Transient(0, [40]), k=9, density=1, specific_heat=1)
    pulse = 1e4 * 0.3 * math.pi**1.5 * 0.02**2 * math.sin(1) * math.exp(-1e-4)
    mean = 3 * 0.01 * 40 + pulse / (4 * math.pi / 3)
    solution = analytic.solve(problem, tol=0.1)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        assert solution.temperature(0.6**0.5, 2.0, azimuth=5.0, t=40) == pytest.approx(
            mean, abs=1e-3
        )


def test_a_small_high_wave_is_not_overlooked():
    surface = Boundary(temperature=f"{SIDEWAYS} + 1e-3*sin(theta)**30*cos(30*azimuth)")
    solution = analytic.solve(ball(surface, k=1), tol=1e-4)
    exact = 0.99 + 1e-3 * 0.99**30
    assert solution.temperature(0.99, math.pi / 2, azimuth=0) == pytest.approx(exact, abs=1e-5)


# An axisymmetric case turned onto another axis, against the series or the spectral reference


def shell(outer, layers=None, **more):
    layers = layers or [
        Layer(0.015, k_radial=0.9, k_polar=4, **HEAT),
        Layer(0.015, k_radial=0.9, k_polar=9, **HEAT),
    ]
    inner = more.pop("inner", Boundary(h=100, ambient=283))
    return Problem(
        shape="sphere", inner_radius=0.4, layers=layers, inner=inner, outer=outer, **more
    )


UNLIKE = [
    Layer(0.015, k_radial=0.9, k_polar=4, beta=2e-3, contact_resistance=1e-3),
    Layer(0.01, k=2, k_factor="1 + (T/400)**2"),
    Layer(0.005, k=1, k_table=[(0, 20), (2000, 10)]),
]
# Each takes the cosine of the angle from its axis.
SMOOTH = {
    "film": lambda c: shell(Boundary(flux=f"500*exp(2*{c})", h=f"12 + 9*{c}", ambient=298)),
    "k(T)": lambda c: shell(
        Boundary(temperature=f"400 + 80*sin(2*{c})"),
        [Layer(0.03, k_radial=1, k_polar=5, beta=3e-3, generation=f"1e5*{c}**2")],
        inner=Boundary(flux=f"-300*{c}"),
    ),
    "radiation and unlike k(T)": lambda c: shell(
        Boundary(flux=f"2000*exp(2*{c})", emissivity=0.8, surroundings=300), UNLIKE
    ),
    "gain": lambda c: shell(
        Boundary(temperature=310), [Layer(0.1, k=1, generation=f"1e3 + 600*{c}*(T - 300)")]
    ),
}
SMOOTH_IN_TIME = {
    "h in time": lambda c: shell(
        Boundary(h=f"50 + 20*{c}*sin(t/200)", ambient=300), transient=Transient(302, [300])
    ),
    "transient with k(T)": lambda c: shell(
        Boundary(temperature=f"300 + 50*{c}*min(t/100, 1) + 10*sin(t/30)"),
        [Layer(0.03, k=2, beta=2e-3, constant_diffusivity=True, **HEAT)],
        inner=None,
        transient=Transient(f"300 + 20*{c}**2", [130]),
    ),
}
ROUGH = {
    "sunlit half": lambda c: shell(Boundary(flux=f"1000*max(0, {c})", h=12, ambient=298)),
    "held cap": lambda c: shell(Boundary(temperature=f"where({c} > 0.3, 400, 300)")),
    "sunlit half in space": lambda c: shell(
        Boundary(flux=f"1361*max(0, {c})", emissivity=0.8, surroundings=3), inner=None
    ),
}


def turned(case, tol):
    """Return errors, estimates and angles from a random axis, and both solutions."""
    x, y, z = (axis := np.random.default_rng(7).normal(size=3)) / np.linalg.norm(axis)
    problem = case(f"(sin(theta)*({x}*cos(azimuth) + {y}*sin(azimuth)) + {z}*cos(theta))")
    t = problem.times[-1] if problem.transient else None
    points = scattered(problem)
    directions = problem.geometry.to_cartesian((1.0, points["theta"], points["azimuth"]))
    angle = np.arccos(np.clip(directions @ [x, y, z], -1, 1))
    solution, upright = analytic.solve(problem, tol=tol), analytic.solve(case("cos(theta)"))
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        exact = upright.temperature(points["r"], angle, t=t)
    error, estimate = errors_and_estimates(solution, exact, points, t)
    assert (error <= estimate + upright.error_estimate(points["r"], angle, t=t)).all()

    rates, estimates = solution.heat_rates(t=t), solution.heat_rate_error_estimates(t=t)
    for name, rate in upright.heat_rates(t=t).items():
        assert abs(rates[name] - rate) <= estimates[name] + 1e-7 * abs(rate) + 1e-9
    return estimate, angle


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("name", [*SMOOTH, *map(slow, SMOOTH_IN_TIME)])
def test_a_smooth_case_turned_onto_another_axis(name):
    estimate, _ = turned((SMOOTH | SMOOTH_IN_TIME)[name], tol=2e-3)
    assert estimate.max() < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ROUGH)
def test_a_rough_case_turned_onto_another_axis(name, monkeypatch):
    monkeypatch.setattr("shellheat.analytic.azimuthal.refinement._MOST_WORK", 0.7)
    turned(ROUGH[name], tol=None)


@pytest.mark.slow
def test_a_slanted_sunlit_half_meets_the_tolerance_away_from_its_shadow_line():
    estimate, angle = turned(ROUGH["sunlit half"], tol=None)
    assert estimate[np.abs(angle - math.pi / 2) > math.radians(25)].max() < 3.3e-5
    assert estimate.max() < 0.05


# Manufactured fields, in layers whose ratios k_azimuthal / k_polar differ

R, THETA, AZIMUTH, TIME = sp.symbols("r theta azimuth t", positive=True)


def manufactured(seed, gain=None, h=None):
    """Return a random problem, and its field as a function of the points and the time.

    The field is linear in the radial resistance, so that T and the flux pass each interface.
    Any ``gain`` acts on T less that field, and any ``h`` is that of every face.
    """
    random = np.random.default_rng(seed)

    def number(low, high):
        return sp.Rational(round(100 * random.uniform(low, high)), 100)

    transient = seed % 2 == 1
    shape = ("sphere", "hemisphere", "hemisphere")[seed % 3]
    change = sp.cos(3 * TIME) + TIME if transient else 1
    sin, cos = sp.sin(THETA), sp.cos(THETA)
    level = 300 + 10 * sin**3 * (1 + cos) * sp.cos(AZIMUTH + number(0, 6)) * change
    slope = 20 * sin**2 * sp.sin(2 * AZIMUTH) + 8 * cos * change + 5
    radii, layers, fields, conductivities = [sp.Rational(1, 2)], [], [], []
    resistance = 0
    count = random.integers(1, 5)
    for index in range(count):
        k = [number(0.5, 3), number(0.3, 9), number(0.3, 9)]
        grading = R ** int(random.choice([0, 0, 1]))
        resistance += sp.integrate(1 / (k[0] * grading), (R, radii[-1], R))
        T = level + slope * resistance
        k = [own * grading for own in k]
        divergence = (
            sp.diff(R**2 * k[0] * sp.diff(T, R), R) / R**2
            + k[1] * sp.expand(sp.diff(sin * sp.diff(T, THETA), THETA) / sin) / R**2
            + k[2] * sp.expand(sp.diff(T, AZIMUTH, 2) / sin**2) / R**2
        )
        generation = str(2 * sp.diff(T, TIME) - divergence)
        if gain:
            generation += f" + ({gain})*(T - ({T}))"
        contact = number(0.01, 0.3) * int(random.integers(2)) if index < count - 1 else 0
        radii.append(radii[-1] + number(0.05, 0.3))
        k_radial, k_polar, k_azimuthal = (float(own / grading) for own in k)
        layers.append(
            Layer(
                float(radii[-1] - radii[-2]),
                k_radial=k_radial,
                k_polar=k_polar,
                k_azimuthal=k_azimuthal,
                k_factor="r" if grading == R else None,
                density=2,
                specific_heat=1,
                generation=generation,
                contact_resistance=float(contact),
            )
        )
        fields.append(T)
        conductivities.append(k)
        resistance = resistance.subs(R, radii[-1]) + contact

    def by_layer(expressions):
        text = str(expressions[-1])
        for radius, own in reversed(list(zip(radii[1:-1], expressions, strict=False))):
            text = f"where(r <= {float(radius)}, {own}, {text})"
        return text

    def condition(kind, T, inflow):
        if kind == "held":
            return Boundary(temperature=T)
        film = {"flux": 0, "film": 4, "uneven film": f"4 + 3*{SIDEWAYS}"}[kind]
        return Boundary(flux=inflow, h=h or film, ambient=T)

    kinds = random.choice(["held", "flux", "film", "uneven film"], 3)
    if kinds[0] == "flux" or h:
        kinds[1] = "film"
    faces = {
        "inner": condition(kinds[0], str(fields[0]), str(-slope)),
        "outer": condition(kinds[1], str(fields[-1]), str(slope)),
    }
    if shape == "hemisphere":
        inflows = [
            k[1] * sp.diff(T, THETA) / R for k, T in zip(conductivities, fields, strict=True)
        ]
        faces["base"] = condition(kinds[2], by_layer(fields), by_layer(inflows))
    start = Transient(by_layer([T.subs(TIME, 0) for T in fields]), [0.8]) if transient else None
    problem = Problem(shape=shape, inner_radius=0.5, layers=layers, transient=start, **faces)
    functions = [sp.lambdify((R, THETA, AZIMUTH, TIME), T) for T in fields]

    def field(r, theta, azimuth, t):
        return np.choose(problem.shell_at(r), [own(r, theta, azimuth, t) for own in functions])

    return problem, field


@pytest.mark.parametrize(
    ("seed", "gain", "h"),
    [
        (2, "-3*r", None),
        (5, None, None),
        (8, None, None),
        (10, "-3*r", None),
        (8, f"-30 + 40*r*{SIDEWAYS}", None),
        slow(0, None, None),
        slow(3, None, None),
        slow(4, None, None),
        slow(9, "20*t - 10", "where(t < 0.5, 40, 1 + 9*t)"),
    ],
)
def test_a_manufactured_field(seed, gain, h):
    problem, field = manufactured(seed, gain, h)
    t = 0.8 if problem.transient else None
    points = scattered(problem)
    solution = analytic.solve(problem, tol=1e-2)
    error, estimate = errors_and_estimates(solution, field(**points, t=t), points, t)
    assert (error <= estimate + 1e-12).all()
    assert estimate.max() < 1e-2


def test_a_mode_under_a_gain_that_varies_with_t():
    """The first mode of a held ball, sin(pi r) / r, grows by the integral of the gain less pi^2."""
    start = Transient("sin(pi*r)/max(r, 1e-99)", [0.5])
    held = Boundary(temperature=f"1e-30*{SIDEWAYS}")
    heat = {"density": 1, "specific_heat": 1, "generation": "where(t < 0.2, -5, 60*t)*T"}
    solution = analytic.solve(ball(held, start, k=1, **heat), tol=1e-2)
    growth = math.exp(-5 * 0.2 + 30 * (0.5**2 - 0.2**2) - math.pi**2 * 0.5)
    at = {"r": 0.5, "theta": 1.0, "azimuth": 2.0, "t": 0.5}
    assert abs(solution.temperature(**at) - 2 * growth) <= solution.error_estimate(**at) < 1e-2
    generated = solution.heat_rates(t=0.5)["generation"]
    assert generated == pytest.approx(30 * 4 * growth, rel=1e-3)


def test_the_heat_rates_of_a_dome_balance():
    """The closed form of each rate is an integral of the given data alone."""
    layers = [Layer(0.1, k11=11, k22=1, fibre_angle=20, generation=f"900*(1 + {SIDEWAYS})")]
    base = Boundary(flux="200*(2 + sin(azimuth))")
    outer = Boundary(temperature=f"300 + 9*{SIDEWAYS}")
    dome = Problem(shape="hemisphere", inner_radius=0.4, layers=layers, outer=outer, base=base)
    solution = analytic.solve(dome, tol=1e-3)
    expected = {"base": 400 * math.pi * 0.09, "generation": 900 * 2 * math.pi / 3 * 0.061}
    expected |= {"inner": 0, "outer": -sum(expected.values())}
    estimates = solution.heat_rate_error_estimates()
    for name, rate in solution.heat_rates().items():
        assert abs(rate - expected[name]) <= estimates[name] < 0.2


# What is refused

LIT = {"flux": f"100*{SIDEWAYS}"}
FILM = Boundary(**LIT, h=5, ambient=300)
START = Transient(300, [10])
FITFUL = {"t": np.linspace(0, 10, 501).tolist(), "values": [5 + i % 2 for i in range(501)]}


@pytest.mark.parametrize(
    ("outer", "layer", "start", "words"),
    [
        (Boundary(**LIT, emissivity=1, surroundings=3), {}, START, "a transient with radiation"),
        (replace(FILM, h=FITFUL), {}, START, "the limit is 5,000 steps"),
        (FILM, {"generation": f"T*(99 + {SIDEWAYS})"}, None, "may be unstable"),
        (replace(FILM, h="T/50"), {}, START, "a transient with a face whose flux is not linear"),
        (FILM, {"beta": 1e-3}, START, "a transient with convection with k"),
        (Boundary(**LIT), {"beta": 1e-3}, START, "with a constant heat capacity"),
        (FILM, {"c_factor": "T/300"}, START, r"a transient with c\(T\)"),
        (FILM, {"generation": "exp(T/300)"}, None, "generation that is not linear in T"),
        (FILM, {"generation": "-T", "beta": 1e-3}, None, "generation in T with k"),
        (FILM, {"k_factor": "1 + r*T"}, None, "a k_factor in both r and T"),
        (FILM, {"k_factor": "2 + cos(azimuth)"}, None, "k_factor that varies with azimuth"),
    ],
)
def test_the_rest_is_refused_by_name(outer, layer, start, words):
    with pytest.raises(InputError, match=words):
        analytic.solve(ball(outer, start, k=1, **HEAT, **layer))


def test_there_is_no_series_to_ask_for():
    for options in ({"terms": 10}, {"method": "series"}):
        with pytest.raises(InputError, match="has no series"):
            analytic.solve(ball(FILM, k=1), **options)


def test_self_heating_beyond_the_first_eigenvalue_has_no_steady_state():
    held = Boundary(temperature=SIDEWAYS)
    analytic.solve(ball(held, k=1, generation=f"{0.99 * math.pi**2}*T"), tol=1e-2)
    with pytest.raises(NoSolutionError, match="runs away"):
        analytic.solve(ball(held, k=1, generation=f"{1.01 * math.pi**2}*T"))


def test_a_load_beyond_the_range_of_k_is_refused():
    inner = Boundary(temperature=300)
    problem = shell(Boundary(flux=f"1e5*{SIDEWAYS}"), [Layer(0.03, k=1, beta=-1e-3)], inner=inner)
    with pytest.raises(NoSolutionError, match=r"k\(T\) reaches zero at T = 1000 K"):
        analytic.solve(problem)
