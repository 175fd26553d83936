"""Random cases whose flux and heat rates are known without shellheat.

Each family takes a random generator and returns a `Known`. Run as a script, it surveys the ratio of
the estimates to the true errors: ``known_fluxes.py [cases per family] [first seed] [families]``.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import sympy as sp
from scipy import special
from scipy.optimize import brentq

from shellheat import analytic
from shellheat.problem import AccuracyWarning, Boundary, Exact, Layer, Problem, Transient

T0 = 300.0
OWN_ROUNDING = 3e-14  # of the largest flux or rate: that of the formulas here


@dataclass
class Known:
    """A problem, the points to try, and the true flux by (axis, point) and the rates at ``t``."""

    problem: Problem
    at: dict
    flux: np.ndarray
    rates: dict
    t: float | None = None
    options: dict = field(default_factory=dict)
    rounding: float = OWN_ROUNDING


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def rounded(x):
    return float(f"{x:.3g}")


def crowding(rng, edges, count=60, nearest=1e-5):
    """Return points: a third anywhere, a third on the edges, and a third just beside them."""
    edges = np.asarray(edges, dtype=float)
    low, high = edges.min(), edges.max()
    x = rng.uniform(low, high, count)
    kind = rng.integers(3, size=count)
    on = rng.choice(edges, count)
    beside = on + (high - low) * rng.choice([-1, 1], count) * nearest ** rng.uniform(0.2, 1, count)
    beside = np.where((beside < low) | (beside > high), 2 * on - beside, beside)
    return np.choose(kind, [x, on, beside])


def gauss(low, high, count=60):
    x, w = special.roots_legendre(count)
    return low + (high - low) * (x + 1) / 2, w * (high - low) / 2


def some_options(rng, method="auto", terms=False):
    """Half of the cases have the default accuracy."""
    options = {"method": method}
    if rng.random() < 0.5:
        if terms and rng.random() < 0.5:
            return options | {"terms": int(rng.integers(2, 40))}
        options["tol"] = log_uniform(rng, 1e-6, 1e-2)
    return options


# Manufactured fields

R, S, TIME = sp.symbols("r s t")
# By body: the keys, the second coordinate and its end, the power of r in an area, and the sides
BODIES = {
    "wall": ({"shape": "wall"}, None, 1.0, 0, ()),
    "pipe": ({"shape": "cylinder"}, None, 1.0, 1, ()),
    "ball": ({"shape": "sphere"}, None, 1.0, 2, ()),
    "plate": ({"shape": "wall", "height": 0.25}, "y", 0.25, 0, ("bottom", "top")),
    "can": ({"shape": "cylinder", "height": 0.25}, "z", 0.25, 1, ("bottom", "top")),
    "round": ({"shape": "cylinder"}, "azimuth", 2 * np.pi, 1, ()),
    "sector": ({"shape": "cylinder", "sector": 90}, "azimuth", np.pi / 2, 1, ("start", "end")),
    "sphere": ({"shape": "sphere"}, "theta", np.pi, 2, ()),
    "dome": ({"shape": "hemisphere"}, "theta", np.pi / 2, 2, (None, "base")),
}
K_ALONG = {"y": "k_y", "z": "k_axial", "azimuth": "k_azimuthal", "theta": "k_polar"}


class Manufactured:
    """The Kirchhoff variable is a sum of f(r) g(s) h(t), and SymPy derives the rest."""

    def __init__(self, rng, body, *, transient=False, nonlinear=False, plain_sides=True):
        self.rng = rng
        self.keys, self.along, self.end, self.power, self.sides = BODIES[body]
        self.angular = self.along in ("azimuth", "theta")
        self.solid = self.power > 0 and rng.random() < 0.4
        if transient and self.angular and not nonlinear:
            self.solid = False  # a series with a changing source at a centre takes a minute
        self.transient = transient
        self.plain_sides = plain_sides
        self.held_sides = rng.random() < 0.5
        count = int(rng.integers(1, 3)) if plain_sides else 1
        self.thickness = [rounded(rng.uniform(0.03, 0.15)) for _ in range(count)]
        start = 0.0 if self.solid or self.power == 0 else rounded(rng.uniform(0.03, 0.3))
        self.radii = np.cumsum([start, *self.thickness])
        self.k = [rounded(log_uniform(rng, 0.3, 30)) for _ in range(count)]
        self.k_along = [rounded(k * log_uniform(rng, 0.3, 5)) for k in self.k]
        if self.solid and self.angular:
            self.k_along[0] = self.k[0]
        self.contact = 0.0
        if count > 1 and not nonlinear and rng.random() < 0.5:
            self.contact = rounded(log_uniform(rng, 1e-4, 1e-2))
        self.beta = rounded(rng.uniform(-1e-3, 3e-3)) if nonlinear else 0.0
        self.tau = rounded(1e6 * np.ptp(self.radii) ** 2 / max(self.k) * log_uniform(rng, 0.03, 1))
        self.scale = R if self.angular else sp.Integer(1)
        self.phi = self.fields()

    def shapes_along(self):
        """Return pairs of g(s) and the power of r that makes it smooth at a centre."""
        if not self.along:
            return [(sp.Integer(1), 0)]
        has_two_sides = bool(self.sides) and self.along != "theta"
        if has_two_sides and not self.plain_sides and not (self.solid and self.angular):
            return [(sp.cos(rounded(self.rng.uniform(1, 4) / self.end) * S + 0.4), 0)]
        if not self.plain_sides or (self.along == "theta" and not self.sides):
            return [(sp.Integer(1), 0), (sp.cos(S), 1), (sp.cos(S) ** 3, 3)]
        if not self.sides:
            return [(sp.Integer(1), 0), (sp.cos(S + 0.3), 1), (sp.sin(3 * S), 3)]
        if self.along == "theta":
            return [(sp.cos(S) ** n, n) for n in ((1, 3) if self.held_sides else (0, 2))]
        wave = sp.sin if self.held_sides else sp.cos
        step = 2 if self.angular else sp.pi / self.end
        return [(wave(n * step * S), 2 * n if self.angular else 0) for n in (1, 2)]

    def fields(self):
        """Each layer continues the one inside it, with the value and the slope that fit."""
        rng = self.rng
        phi = [sp.Integer(0)] * len(self.k)
        for g, power in self.shapes_along():
            wavenumber = rounded(rng.uniform(1, 4) / self.thickness[0])
            f = sp.cos(wavenumber * R + 0.5)
            if self.solid:
                f = (R / self.radii[1]) ** power * sp.cos((wavenumber * R) ** 2 / 4)
            h = rounded(rng.uniform(5, 15))
            if self.transient:
                h *= sp.exp(-TIME / self.tau) if rng.random() < 0.5 else sp.cos(TIME / self.tau)
            phi[0] += f * g * h
            if len(phi) > 1:
                b = self.radii[1]
                flow = self.k[0] * float(f.diff(R).subs(R, b))
                value = float(f.subs(R, b)) + self.contact * flow
                bend = max(rounded(abs(flow) / self.k[1]), 2 / self.thickness[1])
                outer = value + flow / self.k[1] / bend * sp.sin(bend * (R - b))
                phi[1] += outer * g * h
        return phi

    def T(self, layer):
        if self.beta == 0:
            return T0 + self.phi[layer]
        return T0 + 2 * self.phi[layer] / (1 + sp.sqrt(1 + 2 * self.beta * self.phi[layer]))

    def q(self, layer, axis):
        if axis == 0:
            return -self.k[layer] * self.phi[layer].diff(R)
        return sp.expand_mul(-self.k_along[layer] * self.phi[layer].diff(S) / self.scale)

    def generation(self, layer):
        q_r, q_s = self.q(layer, 0), self.q(layer, 1)
        along = q_s.diff(S)
        if self.along == "theta":
            along += sp.expand_mul(q_s / sp.sin(S)) * sp.cos(S)
        terms = q_r.diff(R) + self.power * q_r / R + along / self.scale
        return sp.expand_mul(terms) + 1e6 * self.T(layer).diff(TIME)

    def text(self, expression):
        expression = sp.sympify(expression).subs(S, sp.Symbol(self.along or "s"))
        exact = {x: sp.Float(float(x), 17) for x in expression.atoms(sp.Float)}
        return str(expression.xreplace(exact))

    def condition(self, layer, axis, position, normal, kinds):
        fixed = {(R, S)[axis]: position}
        T = self.T(layer).subs(fixed)
        inflow = -normal * self.q(layer, axis).subs(fixed)
        kind = self.rng.choice(kinds)
        if kind == "held":
            return Boundary(temperature=self.text(T))
        if kind == "flux":
            return Boundary(flux=self.text(inflow))
        h = rounded(self.k[layer] / self.thickness[layer] * log_uniform(self.rng, 0.3, 30))
        if kind == "film":
            return Boundary(h=h, ambient=self.text(T + inflow / h))
        radiated = 0.8 * 5.670374419e-8 * (T**4 - T0**4)
        return Boundary(flux=self.text(inflow + radiated), emissivity=0.8, surroundings=T0)

    def problem(self):
        more = ["radiating"] if self.beta else []
        faces = {"outer": self.condition(-1, 0, self.radii[-1], 1, ["held", "film", *more])}
        if not self.solid:
            faces["inner"] = self.condition(0, 0, self.radii[0], -1, ["held", "film", "flux"])
        for name, position, normal in zip(self.sides, (0, self.end), (-1, 1), strict=False):
            if name and not self.plain_sides:
                faces[name] = self.condition(0, 1, position, normal, ["held", "film", "flux"])
            elif name and self.held_sides:
                faces[name] = Boundary(temperature=T0)
        layers = []
        for index, thickness in enumerate(self.thickness):
            keys = {"k": self.k[index]}
            if self.along:
                across = "k_x" if self.along == "y" else "k_radial"
                keys = {across: self.k[index], K_ALONG[self.along]: self.k_along[index]}
            if self.beta:
                keys |= {"beta": self.beta, "reference_temperature": T0}
            if index < len(self.k) - 1:
                keys["contact_resistance"] = self.contact
            source = self.text(self.generation(index))
            layers.append(
                Layer(thickness, generation=source, density=1e3, specific_heat=1e3, **keys)
            )
        transient = None
        if self.transient:
            starts = [self.text(self.T(index).subs(TIME, 0)) for index in (0, -1)]
            initial = f"where(r <= {float(self.radii[1])!r}, {starts[0]}, {starts[1]})"
            transient = Transient(initial, [self.tau])
        return Problem(
            layers=layers, inner_radius=self.radii[0], transient=transient, **self.keys, **faces
        )

    def values(self, expression, r, s, t):
        return sp.lambdify((R, S, TIME), expression)(r, s, t or 0.0) + 0 * r * s

    def rates(self, t):
        extent = {0: 1, 1: 1 if self.angular else 2 * np.pi, 2: 2 * np.pi}[self.power]
        s, ds = gauss(0, self.end)
        weight = np.sin(s) if self.along == "theta" else 2.0 if self.power == 2 else 1.0
        ds = ds * weight * extent
        rates = dict.fromkeys([*filter(None, self.sides), "generation"], 0.0)
        for name, end, normal in (("inner", 0, -1), ("outer", -1, 1)):
            r = max(self.radii[end], 1e-30)
            rates[name] = -normal * r**self.power * self.values(self.q(end, 0), r, s, t) @ ds
        for layer in range(len(self.k)):
            r, dr = gauss(*self.radii[layer : layer + 2], 200)
            dr = dr * r**self.power
            rates["generation"] += dr @ self.values(self.generation(layer), r[:, None], s, t) @ ds
            for name, position, normal in zip(self.sides, (0, self.end), (-1, 1), strict=False):
                if name:
                    q = self.values(self.q(layer, 1) / self.scale, r, position, t)
                    rates[name] -= normal * extent * q @ dr
        return rates

    def known(self, options):
        rng = self.rng
        t = self.tau * rng.choice([1, rng.uniform(0.1, 1)]) if self.transient else None
        problem = self.problem()
        r = crowding(rng, problem.radii)
        s = crowding(rng, [0, self.end])
        at = {"r": r} | ({self.along: s} if self.along else {})
        return Known(problem, at, self.flux(r, s, t), self.rates(t), t, options, 3e-13)

    def flux(self, r, s, t):
        radii = np.maximum(r, 1e-30), np.maximum(r, self.radii[1])
        inner, outer = (
            [self.values(self.q(layer, axis), radii[layer], s, t) for axis in (0, 1)]
            for layer in (0, -1)
        )
        return np.where(r <= self.radii[1] * (1 + 1e-15), inner, outer)


class Harmonic(Manufactured):
    """A sphere with k(T) and no generation, which films make a problem for Newton's method."""

    def __init__(self, rng):
        super().__init__(rng, "sphere", nonlinear=True)

    def fields(self):
        if self.solid:
            self.k_along[0] = rounded(self.k[0] * log_uniform(self.rng, 0.5, 3))
        phi = [sp.Integer(0)] * len(self.k)
        b = self.radii[1]
        for n in range(6):
            nu = [
                np.sqrt(0.25 + n * (n + 1) * own / k) - 0.5
                for k, own in zip(self.k, self.k_along, strict=True)
            ]
            size = (
                self.rng.uniform(5, 15)
                * (b / self.radii[-1]) ** nu[-1]
                / (1 + self.k[0] / self.k[-1])
            )
            g = size * sp.legendre(n, sp.cos(S))
            phi[0] += (R / b) ** nu[0] * g
            if len(phi) > 1:
                rising = (self.k[0] / self.k[1] * nu[0] + nu[1] + 1) / (2 * nu[1] + 1)
                phi[1] += (rising * (R / b) ** nu[1] + (1 - rising) * (R / b) ** (-nu[1] - 1)) * g
        return phi

    def generation(self, layer):
        return sp.Integer(0)


def steady_series(rng):
    return Manufactured(rng, rng.choice(list(BODIES))).known(some_options(rng, terms=True))


def newton_series(rng):
    return Harmonic(rng).known(some_options(rng, terms=True))


def transient_series(rng):
    case = Manufactured(rng, rng.choice(list(BODIES)), transient=True)
    return case.known(some_options(rng, terms=True))


def steady_spectral(rng):
    case = Manufactured(rng, rng.choice(list(BODIES)), nonlinear=True, plain_sides=False)
    return case.known(some_options(rng, "spectral"))


def transient_spectral(rng):
    body = rng.choice(["wall", "pipe", "ball", *BODIES])
    case = Manufactured(rng, body, transient=True, nonlinear=True, plain_sides=False)
    return case.known(some_options(rng, "spectral"))


def at_the_start(rng):
    case = Manufactured(rng, rng.choice(list(BODIES)), transient=True, nonlinear=rng.random() < 0.5)
    known = case.known({"method": "spectral", "tol": 1.0})
    s = known.at.get(case.along, np.zeros(1))
    return Known(known.problem, known.at, case.flux(known.at["r"], s, 0.0), {}, 0.0, known.options)


def closed_form(rng):
    case = Manufactured(rng, rng.choice(list(BODIES)), transient=rng.random() < 0.5, nonlinear=True)
    known = case.known({})
    exact = Exact([case.text(case.T(layer)) for layer in range(len(case.k))])
    return replace(known, problem=replace(known.problem, exact=exact))


# Textbook solutions with kinks, jumps and corners


def either_method(rng):
    return some_options(rng, "spectral") if rng.random() < 0.4 else some_options(rng, terms=True)


def rough_disc(rng):
    """With w = (r / b)^nu exp(i angle), a sawtooth is the imaginary part of -log(1 - w)."""
    b = rounded(rng.uniform(0.05, 0.5))
    k = rounded(log_uniform(rng, 0.3, 30))
    nu = rng.choice([1.0, 0.8, 1.5])
    start = rounded(rng.uniform(0.5, 5.5))
    angle = f"mod(azimuth - {start}, 2*pi)"
    r = crowding(rng, [0, b])
    s = crowding(rng, [0, start, start, start, 2 * np.pi])
    w = (np.maximum(r, 1e-300) / b) ** nu * np.exp(1j * (s - start))
    with np.errstate(all="ignore"):
        if rng.random() < 0.5:  # T jumps, and is the sum of sin(n angle) / n
            data = f"{T0} + 10*(pi - {angle})"
            turning = -20j * w / (1 - w)  # w d/dw of the function whose real part is T
        else:  # T has a kink, and is the sum of cos(n angle) / n^2
            data = f"{T0} + 5*(pi - {angle})**2"
            turning = -20 * special.log1p(-w)
        flux = np.array([-k * nu * turning.real, k * nu**2 * turning.imag]) / np.maximum(r, 1e-300)
    if nu > 1:
        flux[:, r == 0] = 0
    layer = Layer(b, k_radial=k, k_azimuthal=k * nu**2)
    problem = Problem(shape="cylinder", layers=[layer], outer=Boundary(temperature=data))
    rates = {"outer": 0.0}
    return Known(problem, {"r": r, "azimuth": s}, flux, rates, None, either_method(rng), 1e-10)


def _plate(rng, **layer):
    width, height = (rounded(rng.uniform(0.1, 0.3)) for _ in range(2))
    k_x = rounded(log_uniform(rng, 0.3, 30))
    k_y = rounded(k_x * log_uniform(rng, 0.3, 3))
    return width, height, k_x, k_y, [Layer(width, k_x=k_x, k_y=k_y, **layer)]


def plate_with_strip(rng):
    """A flux enters through a strip of one face. Sums of w^n / n are logarithms, with images."""
    width, height, k_x, k_y, layers = _plate(rng)
    edge = rounded(height * rng.uniform(0.2, 0.8))
    inner = Boundary(flux=f"where(y < {edge}, 1000, 0)")
    problem = Problem(
        shape="wall", layers=layers, height=height, inner=inner, outer=Boundary(temperature=T0)
    )
    x = crowding(rng, [0, 0, width])
    y = crowding(rng, [0, edge, edge, height])
    slant = np.sqrt(k_y / k_x)

    def modes(depth):
        """Sum (2 / n pi) sin(n pi edge / H) w^n, for w = exp(pi (iy - depth) / H)."""
        with np.errstate(all="ignore"):
            up, down = (
                np.log(-np.expm1(np.pi * (1j * (y + sign * edge) - slant * depth) / height))
                for sign in (1, -1)
            )
            return (down - up) / (1j * np.pi)

    q_x = edge / height + 0 * x
    q_y = 0 * x
    for image in range(60):
        near, far = modes(2 * image * width + x), modes(2 * (image + 1) * width - x)
        with np.errstate(all="ignore"):
            q_x = q_x + (-1) ** image * (near + far).real
            q_y = q_y + (-1) ** image * slant * (near - far).imag
    rates = {"inner": 1000 * edge, "outer": -1000 * edge}
    flux = 1000 * np.array([q_x, q_y])
    return Known(problem, {"x": x, "y": y}, flux, rates, None, either_method(rng), 1e-11)


def heated_plate(rng):
    """Uniform generation, with all four faces held. Its sums are dilogarithms, with images."""
    width, height, k_x, k_y, layers = _plate(rng, generation=1e4)
    faces = dict.fromkeys(["inner", "outer", "bottom", "top"], Boundary(temperature=T0))
    problem = Problem(shape="wall", layers=layers, height=height, **faces)
    x = crowding(rng, [0, width])
    y = crowding(rng, [0, height])
    slant = np.sqrt(k_y / k_x)

    def odd_modes(depth):
        w = np.exp(np.pi * (1j * y - slant * depth) / height)
        return (special.spence(1 - w) - special.spence(1 + w)) / 2

    q_x = 0 * x
    q_y = y - height / 2
    for image in range(120):
        near, far = odd_modes(image * width + x), odd_modes((image + 1) * width - x)
        q_x -= (-1) ** image * 4 * height / np.pi**2 / slant * (near - far).imag
        q_y += (-1) ** image * 4 * height / np.pi**2 * (near + far).real
    n = np.arange(1, 400, 2)
    short = np.sum((1 - np.tanh(n * np.pi * slant * width / (2 * height))) / n**3)
    end = -8e4 * height**2 / np.pi**3 / slant * (7 / 8 * special.zeta(3) - short)
    side = -1e4 * width * height / 2 - end
    rates = {"inner": end, "outer": end, "bottom": side, "top": side}
    rates["generation"] = 1e4 * width * height
    flux = 1e4 * np.array([q_x, q_y])
    return Known(problem, {"x": x, "y": y}, flux, rates, None, either_method(rng), 1e-12)


def _dome_harmonics(n):
    """Return P_n'(0), and the coefficients of x^2 / 2 from 0 to 1, for the odd degrees n."""
    n = n.astype(float)
    sign = np.where(n % 4 == 1, 1, -1)
    slope = sign * n / special.poch(n / 2, 0.5) / np.sqrt(np.pi)
    return slope, -(2 * n + 1) * slope / ((n - 2) * n * (n + 1) * (n + 3))


def heated_dome_field(radius, r, theta, count=3000):
    """Return q / g in a solid hemisphere with uniform generation and both faces held.

    k T / g is -z^2 / 2 plus odd harmonics, which converge quickly away from the rim.
    """
    n = np.arange(1, count, 2)[:, None]
    _, c = _dome_harmonics(n)
    P, dP = special.legendre_p_all(count - 1, np.cos(theta), diff_n=1)[:, 1::2]
    terms = radius * c * (r / radius) ** (n - 1)
    q_r = r * np.cos(theta) ** 2 - (terms * n * P).sum(axis=0)
    q_theta = -r * np.cos(theta) * np.sin(theta) + (terms * dP).sum(axis=0) * np.sin(theta)
    return np.array([q_r, q_theta])


def heated_dome_base_rate(radius):
    """The heat that enters its base, over g: -2 pi R^3 times the sum of c_n P_n'(0) / (n + 1)."""
    n = np.arange(1, 400_001, 2.0)
    slope, c = _dome_harmonics(n)
    terms = c * slope / (n + 1)
    return -2 * np.pi * radius**3 * (terms.sum() + terms[-1] * n[-1] / 4)


def heated_dome(rng):
    radius = rounded(rng.uniform(0.05, 0.5))
    layer = Layer(radius, k=rounded(log_uniform(rng, 0.3, 30)), generation=1e4)
    faces = dict.fromkeys(["outer", "base"], Boundary(temperature=T0))
    r = crowding(rng, [0, 0.95 * radius])
    theta = crowding(rng, [0, np.pi / 2, np.pi / 2])
    rates = {"generation": 2e4 / 3 * np.pi * radius**3, "base": 1e4 * heated_dome_base_rate(radius)}
    rates["outer"] = -sum(rates.values())
    flux = 1e4 * heated_dome_field(radius, r, theta, 700)
    problem = Problem(shape="hemisphere", layers=[layer], **faces)
    return Known(problem, {"r": r, "theta": theta}, flux, rates, None, either_method(rng), 1e-10)


def film_between_held_faces(length, gap, k_along, k_across, h):
    """Return the heat, per kelvin, from a film on one end of a strip to its two held faces.

    The sum over odd n of 8 k / (n pi (coth + a n)) has the digamma function as its main part.
    """
    k = np.sqrt(k_along * k_across)
    a = np.pi * k / (h * gap)
    n = np.arange(1, 2000, 2)
    coth = 1 / np.tanh(n * np.pi * np.sqrt(k_across / k_along) * length / gap)
    main = (special.digamma(0.5 + 0.5 / a) - special.digamma(0.5)) / 2
    return 8 * k / np.pi * (main + np.sum((1 / (coth + a * n) - 1 / (1 + a * n)) / n))


def thin_film(rng):
    width, height, k_x, k_y, layers = _plate(rng)
    h = rounded(k_x / width * log_uniform(rng, 1, 1e9))
    film = Boundary(h=h, ambient=T0 + 50)
    held = Boundary(temperature=T0)
    if rng.random() < 0.5:
        faces = {"outer": film, "bottom": held, "top": held}
        heat = 50 * film_between_held_faces(width, height, k_x, k_y, h)
    else:
        faces = {"top": film, "inner": held, "outer": held}
        heat = 50 * film_between_held_faces(height, width, k_y, k_x, h)
    rates = {"inner": 0.0} | {
        name: heat if own is film else -heat / 2 for name, own in faces.items()
    }
    problem = Problem(shape="wall", layers=layers, height=height, **faces)
    nowhere = {"x": np.empty(0), "y": np.empty(0)}
    return Known(problem, nowhere, np.empty((2, 0)), rates, None, either_method(rng), 1e-12)


def _cooling(power, biot, fourier, x):
    """Return the excess of a quenched slab, rod or ball, its slope in x, and its mean."""
    shape = [np.cos, special.j0, lambda z: special.spherical_jn(0, z)][power]
    fall = [np.sin, special.j1, lambda z: special.spherical_jn(1, z)][power]
    count = int(np.sqrt(45 / fourier) / np.pi) + 3
    zeros = [(np.arange(count) + 0.5) * np.pi, special.jn_zeros(0, count)]
    z = [*zeros, (np.arange(count) + 1) * np.pi][power]
    if biot < np.inf:
        brackets = zip([1e-9, *z[:-1]], z, strict=True)
        z = np.array(
            [brentq(lambda x: x * fall(x) - biot * shape(x), *own, xtol=1e-15) for own in brackets]
        )
    norms = (shape(z) ** 2 + fall(z) ** 2 + (1 - power) * shape(z) * fall(z) / z) / 2
    c = fall(z) / z / norms * np.exp(-(z**2) * fourier)
    phases = np.outer(x, z)
    return shape(phases) @ c, -fall(phases) @ (c * z), (power + 1) * (fall(z) / z) @ c


def quench(rng):
    """A slab, a rod or a ball; or a bar or a can, as the product of two of those."""
    power = int(rng.integers(3))
    b = rounded(rng.uniform(0.05, 0.3))
    k = rounded(log_uniform(rng, 0.3, 30))
    product = power < 2 and rng.random() < 0.5
    fourier = log_uniform(rng, 3e-3 if product else 1e-5, 1)
    t = fourier * b**2 * 1e6 / k

    def face():
        biot = rng.choice([np.inf, log_uniform(rng, 0.1, 100)])
        if biot == np.inf:
            return biot, Boundary(temperature=T0)
        return biot, Boundary(h=biot * k / b, ambient=T0)

    r = crowding(rng, [0, b, b])
    s = crowding(rng, [0, b, b])
    biot, outer = face()
    u, du, mean = _cooling(power, biot, fourier, np.append(r / b, 1))
    keys = {"outer": outer}
    at = {"r": r}
    v, dv, mean_along = np.ones(len(u)), np.zeros(len(u)), 1.0
    if product:
        biot, top = face()
        keys |= {"height": b, "top": top}
        at["yz"[power]] = s
        v, dv, mean_along = _cooling(0, biot, fourier, np.append(s / b, 1))
    area = [1, 2 * np.pi * b, 4 * np.pi * b**2][power] * (b if product else 1)
    rates = {"inner": 0.0, "outer": 80 * k / b * du[-1] * mean_along * area}
    rates["top"] = 80 * k / b * dv[-1] * mean * area / (power + 1)
    flux = -80 * k / b * np.array([du * v, u * dv])[:, :-1]
    layers = [Layer(b, k=k, density=1e3, specific_heat=1e3)]
    shape = ["wall", "cylinder", "sphere"][power]
    problem = Problem(shape=shape, layers=layers, transient=Transient(T0 + 80, [t]), **keys)
    return Known(problem, at, flux, rates, t, either_method(rng), 1e-12)


def quenched_dome(rng):
    """A solid hemisphere whose faces are both held from t = 0. Its modes are j_n P_n, for odd n."""
    radius = rounded(rng.uniform(0.05, 0.3))
    k = rounded(log_uniform(rng, 0.3, 30))
    fourier = log_uniform(rng, 0.01, 0.2)
    r = crowding(rng, [0, radius])
    theta = crowding(rng, [0, np.pi / 2, np.pi / 2])
    x = np.maximum(r / radius, 1e-30)
    nodes, steps = gauss(0, 1, 100)
    highest = np.sqrt(45 / fourier)
    flux = np.zeros((2, len(r)))
    rates = {"outer": 0.0, "base": 0.0}
    for n in range(1, int(highest), 2):
        j = partial(special.spherical_jn, n)
        scan = np.arange(n, highest + 5, 1.0)
        changes = np.flatnonzero(np.diff(np.sign(j(scan))))
        z = np.array([brentq(j, scan[i], scan[i + 1], xtol=1e-15) for i in changes])
        slope = float(special.legendre_p(n, 0.0, diff_n=1)[1])
        mean = slope / (n * (n + 1))
        inside = j(np.outer(z, nodes))
        c = (2 * n + 1) * mean * 2 * (inside @ (nodes**2 * steps)) / j(z, True) ** 2
        c *= 80 * k * np.exp(-(z**2) * fourier)
        P, dP = special.legendre_p(n, np.cos(theta), diff_n=1)
        flux[0] -= (c * z) @ j(np.outer(z, x), True) * P / radius
        flux[1] += c @ j(np.outer(z, x)) / x * dP * np.sin(theta) / radius
        rates["outer"] += 2 * np.pi * radius * mean * (c * z) @ j(z, True)
        rates["base"] -= 2 * np.pi * radius * slope * c @ (inside @ steps)
    t = fourier * radius**2 * 1e6 / k
    faces = dict.fromkeys(["outer", "base"], Boundary(temperature=T0))
    layers = [Layer(radius, k=k, density=1e3, specific_heat=1e3)]
    start = Transient(T0 + 80, [t])
    problem = Problem(shape="hemisphere", layers=layers, transient=start, **faces)
    options = some_options(rng, terms=True)
    return Known(problem, {"r": r, "theta": theta}, flux, rates | {"inner": 0.0}, t, options, 1e-12)


def wedge(rng):
    """One mode of a solid sector between held faces, whose flux may be infinite at the apex."""
    degrees = int(rng.integers(40, 360))
    b = rounded(rng.uniform(0.05, 0.5))
    k = rounded(log_uniform(rng, 0.3, 30))
    nu = 180 / degrees
    held = Boundary(temperature=T0)
    outer = Boundary(temperature=f"{T0} + 40*sin(180/{degrees}*azimuth)")
    problem = Problem(
        shape="cylinder", layers=[Layer(b, k=k)], sector=degrees, outer=outer, start=held, end=held
    )
    r = crowding(rng, [0, b])
    s = crowding(rng, [0, np.radians(degrees)])
    with np.errstate(all="ignore"):
        flux = -40 * k * nu / b * (r / b) ** (nu - 1) * np.array([np.sin(nu * s), np.cos(nu * s)])
    rates = {"outer": 80 * k, "start": -40 * k, "end": -40 * k}
    return Known(problem, {"r": r, "azimuth": s}, flux, rates, None, either_method(rng))


FAMILIES: list[Callable] = [
    *(steady_series, newton_series, transient_series, steady_spectral, transient_spectral),
    *(at_the_start, closed_form),
    *(rough_disc, plate_with_strip, heated_plate, heated_dome, thin_film, quench, wedge),
    quenched_dome,
]


@dataclass
class Trial:
    """The true errors, less the rounding of the known values, and their estimates."""

    solution: analytic.Reference
    flux_errors: np.ndarray
    flux_estimates: np.ndarray
    rate_errors: np.ndarray
    rate_estimates: np.ndarray
    flux_size: float
    rate_size: float


def trial(known):
    solution = analytic.solve(known.problem, **known.options)
    flux = np.array(solution.flux(**known.at, t=known.t))
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(np.hypot(*(flux - known.flux)), nan=np.inf, posinf=np.inf)
        sizes = np.hypot(*known.flux)
    size = float(np.quantile(sizes[np.isfinite(sizes)], 0.9)) if len(sizes) else 0.0
    errors -= known.rounding * (size + np.nan_to_num(sizes, posinf=0))
    estimates = solution.flux_error_estimate(**known.at, t=known.t)

    rates = rate_estimates = {}
    if known.rates:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            rates = solution.heat_rates(t=known.t)
        rate_estimates = solution.heat_rate_error_estimates(t=known.t)
        assert list(rate_estimates) == list(rates)
    area = float(known.problem.geometry.area(known.problem.radii[-1]))
    rate_size = max([size * area, *np.abs(list(known.rates.values()))])
    rate_errors = np.array([abs(rate - known.rates[name]) for name, rate in rates.items()])
    rate_errors -= known.rounding * rate_size
    rate_estimates = np.array(list(rate_estimates.values()))
    return Trial(solution, errors, estimates, rate_errors, rate_estimates, size, rate_size)


def _summary(errors, estimates, sizes):
    errors, estimates, sizes = (np.concatenate(own) for own in (errors, estimates, sizes))
    finite = np.isfinite(estimates)
    seen = finite & (errors > 0)
    ratios = np.append(estimates[seen] / errors[seen], [] if seen.any() else np.nan)
    shares = np.append(estimates[finite] / sizes[finite], [] if finite.any() else np.nan)
    return (
        f"{len(errors):6} tried {np.sum(~finite):4} inf {seen.sum():6} above rounding, ratio least "
        f"{ratios.min():7.2f} median {np.median(ratios):7.1f}, estimate {np.median(shares):.0e}"
    )


def survey(count, first, names):
    for family in FAMILIES:
        if names and family.__name__ not in names:
            continue
        trials = [trial(family(np.random.default_rng(first + seed))) for seed in range(count)]
        for method in sorted({type(own.solution).__name__ for own in trials}):
            own = [one for one in trials if type(one.solution).__name__ == method]
            for kind in ("flux", "rate"):
                errors = [getattr(one, f"{kind}_errors") for one in own]
                estimates = [getattr(one, f"{kind}_estimates") for one in own]
                sizes = [
                    getattr(a, f"{kind}_size") + 0 * np.isfinite(b)
                    for a, b in zip(own, errors, strict=True)
                ]
                print(f"{family.__name__:19}{method:18}{kind}", _summary(errors, estimates, sizes))


if __name__ == "__main__":
    count, first = ([int(word) for word in sys.argv[1:3]] + [10, 0][len(sys.argv[1:3]) :])[:2]
    survey(count, first, sys.argv[3:])
