"""Finite volumes for the one-dimensional rungs. They share no mathematics with shellheat."""

import tomllib

import numpy as np
from scipy.linalg import solve_banded

from shellheat.studies import Solver

POWERS = {"wall": 0, "cylinder": 1, "sphere": 2}
SIGMA = 5.670374419e-8


def value(given, **variables):
    """Evaluate a number or an expression of a rung."""
    if not isinstance(given, str):
        return given
    return eval(
        given, {name: getattr(np, name) for name in ("exp", "log", "sin", "cos")}, variables
    )


class Volumes(Solver):
    """Cell-centred, of second order, and with a choice of slips.

    Args:
        cells: In each layer at level 0.
        steps: At level 0. Each level multiplies them by ``step_factor``.
        implicitness: 0.5 for Crank-Nicolson, and 1 for backward Euler.
        scaled: A key of the case that is read 1 % too high.
        planar: Leave out the weights of a cylinder and a sphere.
        lagged: Take the faces' data at the start of each step.
    """

    name = "volumes"

    def __init__(
        self,
        cells=4,
        steps=4,
        step_factor=2,
        implicitness=0.5,
        scaled="",
        planar=False,
        lagged=False,
    ):
        self.cells, self.steps, self.step_factor = cells, steps, step_factor
        self.implicitness, self.scaled = implicitness, scaled
        self.planar, self.lagged = planar, lagged

    def read(self, table, key, default=0.0, **variables):
        factor = 1.01 if key == self.scaled else 1.0
        return factor * value(table.get(key, default), **variables)

    def conductivity(self, layer, r, T):
        rise = self.read(layer, "beta") * (T - self.read(layer, "reference_temperature"))
        return self.read(layer, "k") * (1 + rise) * self.read(layer, "k_factor", 1.0, r=r, T=T)

    def face(self, face, layer, r, half_width, T, t):
        """Return the flux into a face, whose cell has its centre at r and the temperature T."""
        if "temperature" in face:
            held = self.read(face, "temperature", t=t)
            return self.conductivity(layer, r, (held + T) / 2) * (held - T) / half_width
        emission = SIGMA * self.read(face, "emissivity")
        link = self.conductivity(layer, r, T) / half_width

        def excess(surface):
            film = self.read(face, "h", T=surface) * (self.read(face, "ambient", t=t) - surface)
            radiation = emission * (self.read(face, "surroundings") ** 4 - surface**4)
            return self.read(face, "flux") + film + radiation - link * (surface - T)

        surface = T
        for _ in range(6):  # Newton's method for the temperature of the face
            left = excess(surface)
            surface += left * 1e-3 / (left - excess(surface + 1e-3))
        return link * (surface - T)

    def solve(self, run):
        text = run.case_file().read_text()
        if not run.problem.radial:
            raise NotImplementedError("it has one dimension")
        case = tomllib.loads(text)
        layers, cells = case["layers"], self.cells * 2**run.level
        power = 0 if self.planar else POWERS[case["geometry"]["shape"]]
        widths = np.repeat([layer["thickness"] / cells for layer in layers], cells)
        edges = case["geometry"]["inner_radius"] + np.append(0, np.cumsum(widths))
        centres, volumes = edges[:-1] + widths / 2, np.diff(edges ** (power + 1)) / (power + 1)

        def by_cell(function, T):
            """Return function(layer, r, T) in every cell."""
            parts = zip(layers, centres.reshape(-1, cells), T.reshape(-1, cells), strict=True)
            return np.concatenate([function(layer, r, own) + 0 * r for layer, r, own in parts])

        contacts = by_cell(lambda layer, *_: self.read(layer, "contact_resistance"), centres)
        contacts *= np.arange(len(centres)) % cells == cells - 1

        def heating(T, t):
            source = by_cell(lambda own, r, T: self.read(own, "generation", r=r, t=t, T=T), T)
            halves = widths / 2 / by_cell(self.conductivity, T)
            inside = -np.diff(T) / (halves[:-1] + contacts[:-1] + halves[1:])
            first = self.face(case.get("inner", {}), layers[0], centres[0], widths[0] / 2, T[0], t)
            last = -self.face(
                case.get("outer", {}), layers[-1], centres[-1], widths[-1] / 2, T[-1], t
            )
            return source * volumes - np.diff(edges**power * np.r_[first, inside, last])

        if run.time is None:
            return centres, newton(lambda T: heating(T, None), np.full_like(centres, 500.0))

        def capacity(layer, r, T):
            factor = self.read(layer, "c_factor", 1.0, r=r, T=T)
            return self.read(layer, "density") * self.read(layer, "specific_heat") * factor

        T = self.read(case["transient"], "initial", r=centres) + 0 * centres
        times, step = np.linspace(
            0, run.time, self.steps * self.step_factor**run.level + 1, retstep=True
        )
        for start in times[:-1]:
            known = (1 - self.implicitness) * heating(T, start)
            end = start if self.lagged else start + step

            def residual(new, old=T, known=known, end=end):
                stored = by_cell(capacity, (old + new) / 2) * volumes * (new - old)
                return known + self.implicitness * heating(new, end) - stored / step

            T = newton(residual, T)
        return centres, T


def newton(residual, T):
    """Find the zero of a residual whose Jacobian is tridiagonal, which takes three differences."""
    nudge, index = 1e-4, np.arange(len(T))
    for _ in range(30):
        base, bands = residual(T), np.zeros((3, len(T)))
        for colour in range(3):
            slopes = np.pad(residual(T + nudge * (index % 3 == colour)) - base, 1) / nudge
            for band in range(3):
                bands[band, colour::3] = slopes[index[colour::3] + band]
        change = solve_banded((1, 1), bands, base)
        T = T - change
        if np.abs(change).max() < 1e-8:
            return T
    raise ArithmeticError("no convergence")
