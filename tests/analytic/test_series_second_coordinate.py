"""The series of plates, finite cylinders, sectors, and cylinders that vary all round."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from scipy.linalg import eigh_tridiagonal
from support import UNIT, held

from shellheat import analytic
from shellheat.analytic import scopes
from shellheat.problem import AccuracyWarning, Boundary, Layer, Problem, Transient

GRID = np.array([0, 0.01, 0.3, 0.5, 0.85, 1])


def series(problem, **options):
    solution = analytic.solve(problem, **options)
    assert solution.method.kind == "exact series"
    return solution


def matches(solution, field, t=None, slack=0.0):
    """Assert on a grid that the estimate covers the error from field(r, s), and meets tol."""
    across, along = solution.problem.geometry.coordinates
    r = (across.low + (across.high - across.low) * GRID)[:, None]
    at = {"r": r, along.name: along.high * GRID, "t": t}
    error = np.abs(solution.temperature(**at) - field(r, at[along.name]))
    estimate = solution.error_estimate(**at)
    assert np.all(error <= estimate + slack)
    assert np.all(estimate <= solution.tol)


def plate(layers=None, height=1.0, **more):
    return Problem(shape="wall", height=height, layers=layers or [Layer(1, **UNIT)], **more)


def rod(layers=None, **more):
    return Problem(shape="cylinder", layers=layers or [Layer(1, **UNIT)], **more)


# Published values


def test_moose_2d_steady_state():
    faces = dict.fromkeys(["inner", "outer", "bottom"], held(0))
    solution = series(plate([Layer(2, k=1)], 2, top=held("10*sin(pi*x/2)"), **faces))
    amplitude = 10 / np.sinh(np.pi)
    matches(
        solution,
        lambda x, y: amplitude * np.sin(np.pi * x / 2) * np.sinh(np.pi * y / 2),
        slack=2e-15,
    )
    side = -amplitude * (np.cosh(np.pi) - 1)
    rates = {"inner": side, "outer": side, "bottom": -2 * amplitude, "top": 20 / np.tanh(np.pi)}
    assert solution.heat_rates() == pytest.approx(rates, rel=1e-6)


def test_ansys_vm160():
    solution = series(rod([Layer(20, k=1)], outer=held("80*cos(2*azimuth)")))
    assert solution.temperature([0, 5, 10, 15], azimuth=0) == pytest.approx(
        [0, 5, 20, 45], abs=1e-11
    )
    assert solution.flux(10, azimuth=np.pi / 8) == pytest.approx([-np.sqrt(8), np.sqrt(8)])


def test_nafems_t4():
    film = Boundary(h=750, ambient=0)
    solution = series(plate([Layer(0.6, k=52)], outer=film, top=film, bottom=held(100)))
    assert solution.temperature(x=0.6, y=0.2) == pytest.approx(18.254, abs=5e-4)
    rates = solution.heat_rates()
    assert abs(sum(rates.values())) < 1e-6 * rates["bottom"]


# Closed forms


@pytest.mark.filterwarnings("ignore::shellheat.problem.AccuracyWarning")
def test_the_estimate_covers_right_into_a_jump_at_a_corner():
    """In a long strip, T = (2 / pi) arctan(sin(pi y) / sinh(pi x))."""
    zero = dict.fromkeys(["outer", "bottom", "top"], held(0))
    solution = series(plate([Layer(15, k=1)], inner=held(1), **zero))
    x = np.geomspace(1e-7, 1, 8)[:, None]
    y = np.geomspace(1e-7, 0.5, 9)
    exact = 2 / np.pi * np.arctan(np.sin(np.pi * y) / np.sinh(np.pi * x))
    estimate = solution.error_estimate(x=x, y=y)
    assert np.all(np.abs(solution.temperature(x=x, y=y) - exact) <= estimate)
    assert estimate[:, y > 0.02].max() < solution.tol
    with pytest.warns(AccuracyWarning):
        solution.temperature(x=1e-7, y=1e-7)


@pytest.mark.parametrize("ratio", [0.04, 3])
def test_orthotropic_exponents_round_a_rod(ratio):
    layer = Layer(1, k_radial=1, k_azimuthal=ratio)
    solution = series(rod([layer], outer=held("1 + sin(azimuth) + cos(3*azimuth)")))
    nu = np.sqrt(ratio)
    matches(solution, lambda r, a: 1 + r**nu * np.sin(a) + r ** (3 * nu) * np.cos(3 * a))


def test_generation_in_a_wide_sector_with_an_infinite_flux_at_its_apex():
    """T = (r^nu - r^2) sin(nu azimuth), with nu = 1/3."""
    layer = Layer(1, **UNIT, generation="(4 - 1/9)*sin(azimuth/3)")
    problem = rod([layer], sector=270, outer=held(0), start=held(0))

    def field(r, a):
        return (r ** (1 / 3) - r**2) * np.sin(a / 3)

    solution = series(problem)
    matches(solution, field)
    near = np.geomspace(1e-12, 1e-3, 4)
    error = solution.temperature(near, azimuth=4) - field(near, 4)
    assert np.all(np.abs(error) <= solution.error_estimate(near, azimuth=4))
    settled = series(replace(problem, transient=Transient(0.0, [5.0])))
    assert settled.heat_rates(t=5.0)["start"] == pytest.approx(-5 / 6, rel=1e-6)


def test_the_flux_on_the_axis_under_generation_round_it():
    """T = (r - r^3) cos(azimuth)."""
    solution = series(rod([Layer(1, k=1, generation="8*r*cos(azimuth)")], outer=held(0)))
    assert solution.flux(0, azimuth=1.0) == pytest.approx([-np.cos(1), np.sin(1)], rel=1e-6)


def test_a_solid_cylinder_whose_top_varies_with_the_radius():
    """T = exp(-r^2) z + z^2, which needs a lift in r^2."""
    layer = Layer(1, k=1, generation="(4 - 4*r**2)*exp(-r**2)*z - 2")
    top = Boundary(flux="exp(-r**2) + 2")
    outer = Boundary(h=2, ambient="z**2")
    solution = series(rod([layer], height=1, outer=outer, top=top, bottom=held(0)))
    matches(solution, lambda r, z: np.exp(-(r**2)) * z + z**2)
    assert solution.flux(0, z=0.5) == pytest.approx([0, -2], abs=1e-6)


def test_fluxes_on_both_ends_warm_an_insulated_plate():
    ends = {"bottom": Boundary(flux=-1), "top": Boundary(flux=3)}
    solution = series(plate(transient=Transient("y + y**2", [0.3]), **ends))
    matches(solution, lambda x, y: y + y**2 + 0.6, t=0.3)


def test_layers_between_two_held_sides_with_k_of_t():
    """The Kirchhoff variable is linear in y, whatever the layers."""
    law = {"beta": 0.5, "reference_temperature": 0}
    layers = [Layer(0.3, k_x=1, k_y=7, **law), Layer(0.5, k=2, **law)]
    solution = series(plate(layers, bottom=held(0), top=held(2)))
    matches(solution, lambda x, y: 2 * (np.sqrt(1 + 3 * y) - 1))
    assert solution.heat_rates()["top"] == pytest.approx(3 * (0.3 * 7 + 0.5 * 2))


def test_a_quenched_billet_is_the_product_of_a_rod_and_a_wall():
    start = Transient(1.0, [0.02])
    ends = {"bottom": Boundary(h=0.7, ambient=0), "top": Boundary(h=40, ambient=0)}
    film = Boundary(h=3, ambient=0)
    layer = Layer(1, k_radial=1, k_axial=4, density=1, specific_heat=1)
    billet = series(rod([layer], height=2, outer=film, transient=start, **ends))
    radial = series(rod(outer=film, transient=start), tol=1e-11)
    wall = Problem(
        shape="wall",
        layers=[Layer(2, **UNIT | {"k": 4})],
        inner=ends["bottom"],
        outer=ends["top"],
        transient=start,
    )
    axial = series(wall, tol=1e-11)

    def product(r, z):
        return radial.temperature(r, t=0.02) * axial.temperature(z, t=0.02)

    matches(billet, product, t=0.02, slack=2e-11)


def test_a_mode_that_is_uniform_across_the_layers_has_kappa_zero():
    layers = [Layer(0.5, **UNIT), Layer(0.5, k_radial=9, k_axial=3, density=3, specific_heat=1)]
    solution = series(rod(layers, height=np.pi, transient=Transient("cos(2*z)", [0.1])))
    matches(solution, lambda r, z: np.cos(2 * z) * np.exp(-0.4), t=0.1)
    assert analytic.time_to_share(
        series(plate(bottom=held(1), transient=Transient("1 - sin(pi*y/2)", [1.0]))), x=0.5, y=0.7
    ) == pytest.approx(4 * np.log(20) / np.pi**2, rel=1e-6)


def test_the_rates_of_a_rod_are_the_zeros_of_the_bessel_functions():
    found = analytic.eigenvalues(rod(outer=held("cos(azimuth)")), 6)
    zeros = [special.jn_zeros(m, 2)[j] for m, j in [(0, 0), (1, 0), (1, 0), (2, 0), (2, 0), (0, 1)]]
    assert np.sqrt(found.rates) == pytest.approx(zeros, rel=1e-13)


# Random separable stacks


def random_stack(seed, body):
    """Return layers that differ widely, under smooth data that meet the sides' conditions."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    keys = {"plate": ("k_x", "k_y"), "finite": ("k_radial", "k_axial")}
    across, along = keys.get(body, ("k_radial", "k_azimuthal"))
    layers = [
        Layer(
            between(0.01, 0.04),
            **{across: between(0.5, 30), along: between(0.5, 30)},
            density=between(300, 600) * [1, 15, 1][index],
            specific_heat=800,
            contact_resistance=between(1e-4, 1e-2) if index == 0 and seed % 2 else 0,
            generation=["0", "2e4 + 3000*(300 - T)", "1e4 + 5*(T - 300)"][index] if seed % 3 else 0,
        )
        for index in range(2 + seed % 2)
    ]
    radii = np.cumsum([layer.thickness for layer in layers])
    size = {"sector": 100} if body == "sector" else {"height": between(0.04, 0.15)}
    s = {"plate": "y", "finite": "z"}.get(body, "azimuth")
    sides = {"bottom": held(300), "top": held(300) if seed % 2 else None}
    wave = f"sin(pi*{s}/{size.get('height', np.radians(100))})**4"
    inner_radius = 0 if body == "plate" or seed % 2 == 0 else between(0.01, 0.2)
    if body == "sector":
        sides = {"start": sides["bottom"], "end": sides["top"]}
    elif body == "round":
        size, sides, wave = {}, {}, "exp(sin(azimuth))"
    elif seed % 4 == 2:  # h follows k from layer to layer
        first, second = (20 * getattr(layer, along) for layer in layers)
        sides["top"] = Boundary(h=f"where(r < {radii[0]}, {first}, {second})", ambient=300)
    return Problem(
        shape="wall" if body == "plate" else "cylinder",
        inner_radius=inner_radius,
        layers=layers,
        outer=Boundary(h=between(20, 2000), ambient=f"300 + 50*{wave}"),
        **size,
        **sides,
    )


def lowest(diagonal, links, mass, count):
    off = -links / np.sqrt(mass[1:] * mass[:-1])
    return eigh_tridiagonal(diagonal / mass, off, True, "i", (0, count - 1), tol=1e-300)


def discrete_rates(problem, cells, count):
    """Return the lowest rates of cell-centred finite volumes, in r and along the layers."""
    along = problem.geometry.coordinates[1]

    def to_ground(face, k, half, **at):
        if face.held or face.convects:
            return 1 / (half / k + (0 if face.held else 1 / float(face.h(**at))))
        return 0.0

    step = along.high / (4 * cells)
    if along.periodic:
        waves = (np.arange(count) + 1) // 2
        transverse = (2 * np.sin(waves * step / 2) / step) ** 2
    else:
        k = problem.shells[0].k_transverse
        ends = [to_ground(side, k, step / 2, r=0.0) / k for side in problem.boundaries[-2:]]
        links = np.full(4 * cells - 1, 1 / step)
        diagonal = np.append(ends[0], links) + np.append(links, ends[1])
        transverse = lowest(diagonal, links, np.full(4 * cells, step), count)

    m = problem.power
    columns = []
    for shell in problem.shells:
        edges = np.linspace(shell.inner, shell.outer, cells + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        volumes = middles**m * np.diff(edges)
        halves = np.diff(edges) / (2 * shell.k_radial)
        contacts = np.append(np.zeros(cells - 1), shell.contact_resistance)
        sideways = shell.k_transverse * volumes / middles ** (2 if along.angular else 0)
        gain = shell.source.slope(300.0) * volumes
        columns.append([edges[1:], halves, contacts, sideways, gain, shell.capacity * volumes])
    r, halves, contacts, sideways, gain, mass = np.hstack(columns)
    links = r[:-1] ** m / (halves[:-1] + contacts[:-1] + halves[1:])
    film = r[-1] ** m * to_ground(problem.faces[-1], 1.0, halves[-1])
    radial = np.append(0, links) + np.append(links, film) - gain
    rates = [lowest(radial + own * sideways, links, mass, count) for own in transverse]
    return np.sort(np.concatenate(rates))[:count]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("body", ["plate", "finite", "round", "sector"])
def test_the_rates_of_random_stacks_match_finite_volumes_one_for_one(body, seed):
    problem = random_stack(seed, body)
    if problem.solid and body != "finite":  # finite volumes converge slowly round r^nu
        problem = replace(problem, inner_radius=0.01)
    found = analytic.eigenvalues(problem, 30)
    coarse, fine = (discrete_rates(problem, cells, 30) for cells in (100, 200))
    assert found.rates == pytest.approx((4 * fine - coarse) / 3, rel=1e-5, abs=0)

    if problem.height and not problem.top:  # count the modes that decay in a layer
        along = ((found.degrees + 0.5) * np.pi / problem.height) ** 2
        signs = [found.rates * s.capacity > along * s.k_transverse for s in problem.shells]
        assert np.sum(np.any(signs, axis=0) & ~np.all(signs, axis=0)) >= 5


@pytest.mark.parametrize(
    ("body", "seed", "t"),
    [
        *((body, seed, None) for body in ("plate", "finite", "round", "sector") for seed in (1, 2)),
        ("plate", 2, 80.0),
        ("finite", 4, 80.0),
        ("round", 3, 80.0),
        ("sector", 3, 80.0),
    ],
)
def test_series_and_spectral_elements_agree_on_random_stacks(body, seed, t):
    problem = random_stack(seed, body)
    if t:
        problem = replace(problem, transient=Transient(300.0, [t]))
    along = problem.geometry.coordinates[1]
    r = np.union1d(np.linspace(*problem.ends, 5), problem.radii)[:, None]
    at = {"r": r, along.name: along.high * GRID, "t": t}
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        both = series(problem), analytic.solve(problem, method="spectral", tol=1e-3 if t else 1e-5)
        first, second = (own.temperature(**at) for own in both)
    allowed = sum(own.error_estimate(**at) for own in both)
    assert np.all(np.abs(first - second) <= allowed)
    assert np.median(allowed) < 2e-3


# What is left to the spectral reference

TWO = [Layer(0.5, **UNIT), Layer(0.5, **UNIT | {"k": 2})]
FILM = Boundary(h=1, ambient=0)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (plate(TWO, top=FILM), "h / k varies"),
        (rod(inner_radius=1, sector=90, end=FILM), "h / k varies"),
        (plate(TWO, top=Boundary(flux=1)), "cannot be lifted"),
        (plate(TWO, top=held("x")), "cannot be lifted"),
        (plate(top=held("abs(x - 0.5)")), "cannot be lifted"),
        (plate(top=held("sqrt(x)")), "cannot be lifted"),
        (rod(height=1, top=held("r")), "cannot be lifted"),
        (rod(sector=90, end=Boundary(flux=1)), "cannot be lifted"),
        (plate(outer=Boundary(h="1 + y", ambient=0)), "an h that varies"),
    ],
)
def test_sides_that_do_not_separate_have_no_series(problem, words):
    assert words in scopes.STEADY_SERIES.obstacle(problem)
    assert not scopes.NEWTON_SERIES.includes(problem)


def test_a_side_that_changes_in_time_has_no_series():
    problem = plate(top=held("t"), transient=Transient(0.0, [1.0]))
    assert "varies with t" in scopes.TRANSIENT_SERIES.obstacle(problem)


@pytest.mark.filterwarnings("ignore::shellheat.problem.AccuracyWarning")
def test_rates_that_coincide_in_a_sandwich_are_covered_or_left_to_spectral_elements():
    """The core conducts so well along itself that each skin has modes of its own."""
    skin = Layer(0.2, **UNIT)
    core = Layer(1, k_x=1, k_y=300, density=1, specific_heat=1)
    start = Transient("where(x > 1.2, cos(pi*y), 0)", [0.01])
    problem = plate([skin, core, skin], transient=start)
    elements = analytic.solve(problem, tol=1e-4)
    assert elements.method.kind == "converged expansion"
    at = {"x": np.array([0.1, 1.3]), "y": 0.0, "t": 0.01}
    forced = series(problem, method="series")
    difference = np.abs(forced.temperature(**at) - elements.temperature(**at))
    assert np.all(difference <= forced.error_estimate(**at) + elements.error_estimate(**at))
