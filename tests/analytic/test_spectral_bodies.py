"""The spectral reference on bodies with two coordinates, against closed forms."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from support import UNIT, held

from shellheat import analytic
from shellheat.analytic.spectral import layout
from shellheat.problem import AccuracyWarning, Boundary, InputError, Layer, Problem, Transient
from shellheat.problem.parts import STEFAN_BOLTZMANN

ALONG = {"plate": "y", "can": "z", "pipe": "azimuth", "sector": "azimuth", "dome": "theta"}
K_KEYS = {
    "plate": ("k_x", "k_y"),
    "can": ("k_radial", "k_axial"),
    "pipe": ("k_radial", "k_azimuthal"),
    "sector": ("k_radial", "k_azimuthal"),
    "dome": ("k_radial", "k_polar"),
}
# Shares of a range: its ends, points ever closer to them, and some between.
SHARES = np.array([0, 1e-7, 1e-4, 3e-3, 0.04, 0.21, 0.5, 0.63, 0.9, 0.99, 1 - 1e-5, 1])


def spectral(problem, **options):
    return analytic.solve(problem, method="spectral", **options)


def plate(width=1.0, height=1.0, layer=None, **more):
    return Problem(shape="wall", height=height, layers=[Layer(width, **layer or UNIT)], **more)


def points(problem):
    across, along = problem.geometry.coordinates
    r = across.low + (across.high - across.low) * SHARES[:, None]
    return {"r": r, along.name: along.high * SHARES}


def assert_covered(solution, exact, t=None, slack=0.0, at=None):
    """The estimate covers everywhere, and meets the tolerance in the middle of the body."""
    at = at or points(solution.problem)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        error = np.abs(solution.temperature(**at, t=t) - exact(*at.values()))
    estimate = solution.error_estimate(**at, t=t)
    worst = (error / (estimate + slack + 1e-300)).max()
    assert worst <= 1, f"an error is {worst:.3g} times its estimate"
    assert estimate[5:8, 5:8].max() <= solution.tol
    return worst


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def function_of(name, f):
    """Return f as a function whose one argument has this name."""
    return {
        "r": lambda r: f(r),
        "y": lambda y: f(y),
        "z": lambda z: f(z),
        "azimuth": lambda azimuth: f(azimuth),
        "theta": lambda theta: f(theta),
    }[name]


# Steady fields without a source. Each returns phi(r, s) with its derivatives in r and in s, for a
# ratio of the conductivity along the layers to that across them.


def harmonic(kind, rng, ratio, outer, high):
    n = int(rng.integers(1, 5))
    if kind == "plate":
        size = math.hypot(outer, high / math.sqrt(ratio))
        turn = np.exp(1j * rng.uniform(0, 6))

        def field(x, y):
            z = (x + 1j * y / math.sqrt(ratio)) / size
            slope = turn * (n + 1) * z**n / size
            return (turn * z ** (n + 1)).real, slope.real, -slope.imag / math.sqrt(ratio)

    elif kind == "can":
        wave = n / outer
        fall = wave / math.sqrt(ratio)

        def field(r, z):
            phi = special.j0(wave * r) * np.exp(-fall * z)
            return phi, -wave * special.j1(wave * r) * np.exp(-fall * z), -fall * phi

    elif kind == "dome":
        power = math.sqrt(0.25 + n * (n + 1) * ratio) - 0.5
        legendre = np.polynomial.Legendre.basis(n)

        def field(r, theta):
            radial = (r / outer) ** power
            phi = radial * legendre(np.cos(theta))
            around = -radial * legendre.deriv()(np.cos(theta)) * np.sin(theta)
            return phi, power * phi / np.maximum(r, 1e-300), around

    else:
        power = n * math.sqrt(ratio)
        phase = rng.uniform(0, 6)

        def field(r, angle):
            radial = (r / outer) ** power
            phi = radial * np.cos(n * angle + phase)
            return phi, power * phi / np.maximum(r, 1e-300), -n * radial * np.sin(n * angle + phase)

    return field


def random_steady(kind, seed):
    """Return a problem with a random kind of condition on every face, and its exact T and flux."""
    rng = np.random.default_rng(seed)
    ratio = float(rng.choice([1, log_uniform(rng, 0.05, 20)]))
    inner = float(rng.choice([0, log_uniform(rng, 0.02, 1)])) if kind != "plate" else 0.0
    if inner == 0 and kind in ("sector", "dome"):
        ratio = max(ratio, 1)  # else the flux on a side would be infinite at the centre
    thickness = log_uniform(rng, 0.03, 1)
    k = log_uniform(rng, 0.3, 50)
    beta = float(rng.choice([0, 0.004]))
    layer = Layer(
        thickness,
        **dict(zip(K_KEYS[kind], (k, k * ratio), strict=True)),
        beta=beta,
        reference_temperature=300,
    )
    sizes = {
        "plate": {"shape": "wall", "height": log_uniform(rng, 0.05, 3)},
        "can": {"shape": "cylinder", "height": log_uniform(rng, 0.05, 3)},
        "pipe": {"shape": "cylinder", "outer": held("cos(azimuth)")},
        "sector": {"shape": "cylinder", "sector": rng.uniform(20, 360)},
        "dome": {"shape": "hemisphere"},
    }[kind]
    body = Problem(layers=[layer], inner_radius=inner, **sizes)
    along = body.geometry.coordinates[1]
    field = harmonic(kind, rng, ratio, body.ends[1], along.high)

    def T(r, s):
        phi = 60 * field(r, s)[0]
        return 300 + 2 * phi / (1 + np.sqrt(1 + 2 * beta * phi))

    def flux(r, s):
        _, in_r, in_s = field(r, s)
        arc = np.maximum(r, 1e-300) if along.angular else 1
        return -60 * k * in_r, -60 * k * ratio * in_s / arc

    def condition(side, choice):
        name = body.geometry.names[1 - side.axis]

        def place(q):
            q = np.maximum(q, 1e-30)
            return (side.position, q) if side.axis == 0 else (q, side.position)

        if choice == "held":
            return held(function_of(name, lambda q: T(*place(q))))
        h = 0.0 if choice == "flux" else k / thickness * log_uniform(rng, 0.1, 100)
        emissivity = 0.8 if choice == "radiation" else 0.0

        def rest(q):
            surface = T(*place(q))
            lost = h * (surface - 280) + emissivity * STEFAN_BOLTZMANN * (surface**4 - 250**4)
            return -side.normal * flux(*place(q))[side.axis] + lost

        return Boundary(
            flux=function_of(name, rest), h=h, ambient=280, emissivity=emissivity, surroundings=250
        )

    faces = {}
    for side in body.geometry.sides:
        choices = ["held", "film", "radiation"] + ["flux"] * (side.name != "outer")
        faces[side.name] = condition(side, rng.choice(choices))
    return replace(body, **faces), T, flux


def check_steady(kind, seed):
    problem, T, flux = random_steady(kind, seed)
    solution = spectral(problem)
    worst = assert_covered(solution, T, slack=2e-13)

    r, s = (q[4:9] for q in points(problem).values())
    expected = np.array(flux(r, s))
    found = solution.flux(r, **{ALONG[kind]: s})
    assert np.array(found) == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())

    x, w = special.roots_legendre(400)
    share, weights = (1 + x) ** 3 / 8, w * 3 * (1 + x) ** 2 / 8  # crowded towards a centre
    rates = {}
    for side in problem.geometry.sides:
        along = problem.geometry.coordinates[1 - side.axis]
        place = [np.asarray(side.position)] * 2
        place[1 - side.axis] = along.low + (along.high - along.low) * share
        areas = problem.geometry.area_element(side.axis, place) * weights * (along.high - along.low)
        inflow = -side.normal * flux(*place)[side.axis] * areas
        rates[side.name] = (inflow.sum(), np.abs(inflow).sum())
    gross = sum(size for _, size in rates.values())
    for name, (rate, _) in rates.items():
        assert solution.heat_rates().get(name, 0) == pytest.approx(rate, abs=1e-5 * gross)
    return worst


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ALONG)
def test_random_steady_fields(kind, seed):
    check_steady(kind, seed)


def check_transient(kind, seed):
    """A quench from a uniform start is the product of two in one dimension, which have series."""
    rng = np.random.default_rng(seed)
    k = (log_uniform(rng, 0.3, 3), log_uniform(rng, 0.3, 3))
    lengths = (log_uniform(rng, 0.5, 2), log_uniform(rng, 0.5, 2))
    inner = float(rng.choice([0, 0.4])) if kind == "can" else 0.0
    start = Transient(1.0, [log_uniform(rng, 0.01, 0.3)])
    stored = {"density": 1, "specific_heat": 1}

    def face():
        return [held(0), Boundary(h=log_uniform(rng, 0.3, 100), ambient=0), None][rng.integers(3)]

    shape = "wall" if kind == "plate" else "cylinder"
    across = Problem(
        shape=shape,
        inner_radius=inner,
        layers=[Layer(lengths[0], k=k[0], **stored)],
        inner=face() if inner or kind == "plate" else None,
        outer=face() or held(0),
        transient=start,
    )
    along = Problem(
        shape="wall",
        layers=[Layer(lengths[1], k=k[1], **stored)],
        inner=face() or held(0),
        outer=face(),
        transient=start,
    )
    layer = Layer(lengths[0], **dict(zip(K_KEYS[kind], k, strict=True)), **stored)
    both = replace(across, layers=[layer], height=lengths[1], bottom=along.inner, top=along.outer)
    (t,) = start.times
    first, second = (analytic.solve(own, tol=1e-10) for own in (across, along))

    def exact(r, s):
        return first.temperature(r, t=t) * second.temperature(s, t=t)

    solution = spectral(both, tol=float(rng.choice([1e-3, 1e-5])))
    worst = assert_covered(solution, exact, t, slack=2e-10)
    x, w = special.roots_legendre(80)
    mean = second.temperature(lengths[1] * (1 + x) / 2, t=t) @ w / 2
    expected = first.heat_rates(t=t)["outer"] * mean * lengths[1]
    assert solution.heat_rates(t=t)["outer"] == pytest.approx(expected, rel=2e-3, abs=1e-4)
    return worst


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["plate", "can"])
def test_random_products_of_transients(kind, seed):
    check_transient(kind, seed)


def test_a_mode_of_a_solid_cylinder_decays():
    root = special.jn_zeros(2, 1)[0]

    def mode(r, azimuth):
        return special.jv(2, root * r) * np.sin(2 * azimuth + 1)

    start = Transient(mode, [0.05])
    rod = Problem(shape="cylinder", layers=[Layer(1, **UNIT)], outer=held(0), transient=start)
    solution = spectral(rod, tol=1e-6)
    assert_covered(solution, lambda r, s: mode(r, s) * np.exp(-0.05 * root**2), 0.05, slack=1e-15)


def test_the_errors_of_many_steps_add_up():
    """T = sin(40 t) (1 + x y), in a plate that no face ties down."""
    fluxes = {"inner": "-y", "outer": "y", "bottom": "-x", "top": "x"}
    faces = {name: Boundary(flux=f"{q}*sin(40*t)") for name, q in fluxes.items()}
    layer = UNIT | {"generation": "40*cos(40*t)*(1 + x*y)"}
    solution = spectral(plate(layer=layer, transient=Transient(0, [1]), **faces), tol=1e-5)
    assert_covered(solution, lambda x, y: np.sin(40) * (1 + x * y), t=1)


# Singular points


def strip(x, y):
    """A strip of unit width whose end is at 1, and whose long sides are at 0."""
    return 2 / np.pi * np.arctan2(np.sin(np.pi * np.minimum(x, 1 - x)), np.sinh(np.pi * y))


@pytest.mark.parametrize("tol", [None, 1e-3])
def test_corners_at_which_the_held_temperature_jumps(tol):
    faces = {"inner": held(0), "outer": held(0), "top": held(lambda x: strip(x, 1.0))}
    solution = spectral(plate(bottom=held(1), **faces), tol=tol)
    assert_covered(solution, strip, at={"x": SHARES[1:-1, None], "y": SHARES}, slack=1e-15)
    with pytest.warns(AccuracyWarning, match="close to a corner"):
        solution.temperature(x=1e-7, y=1e-7)
    rates = solution.heat_rates()
    assert (rates["bottom"], rates["inner"], rates["outer"]) == (np.inf, -np.inf, -np.inf)
    assert rates["top"] == pytest.approx(4 / np.pi * np.log(np.tanh(np.pi / 2)), rel=1e-6)


def test_a_corner_at_which_the_flux_is_infinite():
    """T = Im(z log z) is 0 on the bottom; the inner face takes the flux -pi / 2."""

    def T(x, y):
        z = x + 1j * y + 1e-300
        return (z * np.log(z)).imag

    faces = {"outer": held(lambda y: T(1, y)), "top": held(lambda x: T(x, 1))}
    solution = spectral(plate(bottom=held(0), inner=Boundary(flux=-np.pi / 2), **faces))
    assert_covered(solution, T, slack=1e-15)
    assert solution.heat_rates()["bottom"] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(("degrees", "ratio"), [(270, 1), (360, 1), (360, 0.05), (100, 3)])
def test_the_apex_of_a_sector(degrees, ratio):
    wave = 90 / degrees
    outer = held(f"sin({wave}*azimuth)")
    layers = [Layer(1, k_radial=1, k_azimuthal=ratio)]
    sector = Problem(shape="cylinder", sector=degrees, layers=layers, outer=outer, start=held(0))
    solution = spectral(sector)
    at = points(sector)
    exact = at["r"] ** (wave * np.sqrt(ratio)) * np.sin(wave * at["azimuth"])
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        error = np.abs(solution.temperature(**at) - exact)
    assert np.all(error <= solution.error_estimate(**at) + 1e-15)


def test_layers_with_a_contact_all_round():
    """Each layer has a r^mu + b r^-mu times cos(azimuth), joined by the flux and the contact."""
    layers = [Layer(1, k_radial=1, k_azimuthal=4, contact_resistance=0.5), Layer(1, k=3)]
    # The core has r^2, so the flux at r = 1 is -2, and T steps up from 1 to 2 across the contact.
    a, b = 4 / 3, 2 / 3
    outer = held(f"{2 * a + b / 2}*cos(azimuth)")
    solution = spectral(Problem(shape="cylinder", layers=layers, outer=outer))

    def exact(r, azimuth):
        return np.where(r <= 1, r**2, a * r + b / np.maximum(r, 1)) * np.cos(azimuth)

    assert_covered(solution, exact, slack=1e-15)


def test_a_source_and_a_conductivity_that_vary_in_both_coordinates():
    """T = x y, with k = (1 + y) (1 + T)."""
    source = "-((1 + y)*(x**2 + y**2) + x*(1 + x*y))"
    layer = {"k": 1, "k_factor": "(1 + y)*(1 + T)", "generation": source}
    top = Boundary(flux="2*x*(1 + T)")
    solution = spectral(plate(layer=layer, inner=held(0), outer=held("y"), bottom=held(0), top=top))
    assert_covered(solution, lambda x, y: x * y)
    assert solution.flux(x=0.5, y=0.5) == pytest.approx((-0.9375, -0.9375))
    rates = solution.heat_rates()
    assert rates["generation"] == pytest.approx(-(1 / 2 + 7 / 12 + 1 / 2 + 1 / 6))
    assert sum(rates.values()) == pytest.approx(0, abs=1e-10)


def test_a_round_heater_that_no_panel_follows():
    """In a disc with a source inside r = a, T is a parabola there and a logarithm outside."""

    def T(x, y):
        squared = ((x - 0.5) ** 2 + (y - 0.45) ** 2) / 0.09
        return np.where(squared < 1, 1 - squared, -np.log(np.maximum(squared, 1)))

    layer = {"k": 1, "generation": "where((x - 0.5)**2 + (y - 0.45)**2 < 0.09, 4/0.09, 0)"}
    faces = {
        "inner": held(lambda y: T(0, y)),
        "outer": held(lambda y: T(1, y)),
        "bottom": held(lambda x: T(x, 0)),
        "top": held(lambda x: T(x, 1)),
    }
    assert_covered(spectral(plate(layer=layer, **faces), tol=0.05), T, slack=1e-15)


# Published


def test_nafems_t4():
    film = Boundary(h=750, ambient=0)
    problem = plate(0.6, 1.0, {"k": 52}, outer=film, top=film, bottom=held(100))
    assert spectral(problem).temperature(x=0.6, y=0.2) == pytest.approx(18.254, abs=5e-4)


def test_moose_2d_steady_state():
    faces = {"inner": held(0), "outer": held(0), "bottom": held(0), "top": held("10*sin(pi*x/2)")}

    def exact(x, y):
        return 10 * np.sin(np.pi * x / 2) * np.sinh(np.pi * y / 2) / np.sinh(np.pi)

    assert_covered(spectral(plate(2, 2, **faces)), exact, slack=1e-14)


def test_ansys_vm160():
    rod = Problem(shape="cylinder", layers=[Layer(20, k=1)], outer=held("80*cos(2*azimuth)"))
    solution = spectral(rod)
    assert solution.temperature([0, 5, 10, 15], azimuth=0) == pytest.approx(
        [0, 5, 20, 45], abs=1e-7
    )
    assert solution.flux(0.0, azimuth=1.0) == pytest.approx((0, 0), abs=1e-5)


def test_a_grid_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(layout, "_MOST_NODES", 1000)
    with pytest.raises(InputError, match="limited to 1,000; merge thin layers"):
        spectral(plate(inner=held(0), bottom=held(1)))
