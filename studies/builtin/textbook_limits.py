"""Where three one-dimensional textbook models stop holding, against 2-D finite elements."""

import math
from collections.abc import Mapping

import numpy as np

from ... import analytic, fem
from ...analytic import Resistance
from ...problem import Boundary, Fin, Layer, Problem
from ...problem.arrays import Array
from ..describe.elements import Curve, Document, Plot, Section, Table
from ..describe.record import record
from ..describe.sections import versions_section

_COARSE_LEVEL = 2  # the fine mesh has the next
_WARM = Boundary(temperature=1.0)


class _TwoMeshes:
    """Solves on two meshes, and remembers the ``largest_change`` between them, as a share."""

    def __init__(self) -> None:
        self.largest_change = 0.0

    def heat_rate(self, problem: Problem) -> float:
        """Return the heat that enters at the inner face on the finer mesh, in its ``rate_unit``."""
        coarse, fine = (
            fem.solve(problem, level=level, backend="scikit-fem").heat_rates()["inner"]
            for level in (_COARSE_LEVEL, _COARSE_LEVEL + 1)
        )
        self.largest_change = max(self.largest_change, abs(coarse / fine - 1))
        return fine


def _document(
    title: str,
    lead: str,
    setting: str,
    plot: Plot,
    columns: Mapping[str, Array],
    solver: _TwoMeshes,
) -> Document:
    """Return a study's report: its ``setting`` in words, a plot, and the ``columns``."""
    rows = np.column_stack(list(columns.values())).tolist()
    formats = {name: "+.2%" if name.startswith("error") else ".5g" for name in columns}
    change = solver.largest_change
    caption = (
        f"Halving the cells changes no finite-element value by more than {change:.0e} of itself."
    )
    table = Table("results", caption, list(columns), rows, formats)
    sections = [Section("Results", [setting, plot, table]), versions_section()]
    entries = {"columns": list(columns), "rows": rows, "fem_uncertainty": change}
    return Document(title, lead, sections, record("study", None, None, title=title, **entries))


def fin_biot() -> Document:
    """The one-dimensional fin and its corrected length against Biot number."""
    # With a thickness t of 1 and k = 1, h is the Biot number h t / k.
    length = 2.0
    textbook_limit = 0.0625
    biots = [0.001, 0.004, 0.016, textbook_limit, 0.25, 1, 4, 16]
    solver = _TwoMeshes()

    def upper_half(h: float) -> Problem:
        film = Boundary(h=h, ambient=0.0)
        layers = [Layer(length, k=1)]
        return Problem(shape="wall", height=0.5, layers=layers, inner=_WARM, outer=film, top=film)

    true = 2 * np.array([solver.heat_rate(upper_half(h)) for h in biots])

    def one_dimensional(h: float, tip: str) -> float:
        fin = Fin(
            shape="straight",
            thickness=1,
            length=length,
            k=1,
            h=h,
            tip=tip,
            base_temperature=1,
            ambient=0,
        )
        return analytic.solve(fin).heat_rate

    columns = {"h t / k": np.array(biots), "2-D heat rate / (k dT)": true}
    errors = {}
    curves = []
    for tip in ("convective", "corrected", "insulated"):
        errors[tip] = np.array([one_dimensional(h, tip) for h in biots]) / true - 1
        columns[f"error, {tip} tip"] = errors[tip]
        curves.append(Curve(f"{tip} tip", biots, 100 * np.abs(errors[tip]), "both"))

    at_limit = biots.index(textbook_limit)
    at_one = biots.index(1)
    lead = (
        f"At the textbook limit h t / k = {textbook_limit} the corrected length is off by "
        f"{errors['corrected'][at_limit]:+.2%}, and at h t / k = 1 by "
        f"{errors['corrected'][at_one]:+.1%}. Nearly all of that is the one-dimensional model "
        f"itself: the exact convective tip is off by {errors['convective'][at_one]:+.1%} there."
    )
    setting = (
        "A wide straight fin, twice as long as it is thick, with a held base and the same h "
        "on its faces and its tip."
    )
    caption = "The error in the heat rate."
    plot = Plot("errors", caption, "h t / k", "error (%)", curves, log_x=True, log_y=True)
    title = "The one-dimensional fin against Biot number"
    return _document(title, lead, setting, plot, columns, solver)


def series_parallel() -> Document:
    """A wall with side-by-side blocks against its two resistance networks."""

    # By symmetry, half of one block and half of the wall beside it suffice.
    def wall(k: float) -> Problem:
        middle = Layer(0.06, k=1, k_factor=f"where(y > 0.05, {k}, 1)")
        layers = [Layer(0.02, k=1), middle, Layer(0.02, k=1)]
        cold = Boundary(temperature=0.0)
        return Problem(shape="wall", height=0.1, layers=layers, inner=_WARM, outer=cold)

    facing = Resistance.wall(0.02, 1, 0.05)
    plain = Resistance.wall(0.06, 1, 0.05)
    ratios = np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100])
    solver = _TwoMeshes()
    true = []
    isothermal = []
    adiabatic = []
    for k in ratios:
        true.append(solver.heat_rate(wall(k)))
        block = Resistance.wall(0.06, k, 0.05)
        isothermal.append(1 / ((facing | facing) + (plain | block) + (facing | facing)).value)
        adiabatic.append(1 / ((facing + plain + facing) | (facing + block + facing)).value)

    networks = {"isothermal planes": np.array(isothermal), "adiabatic planes": np.array(adiabatic)}
    errors = {name: rates / true - 1 for name, rates in networks.items()}
    columns = {"k of the block": ratios, "2-D (W/(m K))": np.array(true), **networks}
    columns |= {f"error, {name}": error for name, error in errors.items()}
    curves = [Curve(name, ratios, 100 * error, "both") for name, error in errors.items()]

    lead = (
        "Taking planes across the wall as isothermal overstates the heat rate by up to "
        f"{errors['isothermal planes'].max():.0%}; taking planes along the flow as adiabatic "
        f"understates it by up to {-errors['adiabatic planes'].min():.0%}."
    )
    setting = (
        "A wall 10 cm thick with k = 1 and held faces. In its middle 6 cm, every other 10 cm "
        "of height is a block of another k."
    )
    caption = "The error of each network in the heat rate."
    x_label = "k of the block / k of the wall"
    plot = Plot("errors", caption, x_label, "error (%)", curves, log_x=True)
    title = "The series-parallel wall against its two bounds"
    return _document(title, lead, setting, plot, columns, solver)


def critical_radius() -> Document:
    """Heat loss through the critical radius, for a long pipe and for short sleeves."""
    pipe_radius = 0.01
    k = 0.3
    h = 5.0
    radii = np.array(
        [0.0125, 0.015, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.13, 0.16, 0.2, 0.3]
    )
    solver = _TwoMeshes()

    def by_network(r: float) -> float:
        film = Resistance.convection(h, 2 * math.pi * r)
        return 1 / (Resistance.cylinder(pipe_radius, r, k) + film).value

    def by_elements(r: float, length: float, h_on_ends: float) -> float:
        upper_half = Problem(
            shape="cylinder",
            inner_radius=pipe_radius,
            height=length / 2,
            layers=[Layer(r - pipe_radius, k=k)],
            inner=_WARM,
            outer=Boundary(h=h, ambient=0.0),
            top=Boundary(h=h_on_ends, ambient=0.0),
        )
        return 2 * solver.heat_rate(upper_half) / length

    textbook = np.array([by_network(r) for r in radii])
    long_pipe = np.array([by_elements(r, length=1, h_on_ends=0) for r in radii])
    long_sleeve = np.array([by_elements(r, length=1, h_on_ends=h) for r in radii])
    short_sleeve = np.array([by_elements(r, length=0.2, h_on_ends=h) for r in radii])
    curves = [
        Curve("textbook", radii, textbook),
        Curve("2-D, long", radii, long_pipe, "points"),
        Curve("2-D, 1 m sleeve", radii, long_sleeve),
        Curve("2-D, 0.2 m sleeve", radii, short_sleeve),
    ]
    columns = {"outer radius (m)": radii} | {curve.label: np.asarray(curve.y) for curve in curves}

    lead = (
        f"The loss of a long pipe peaks at k / h = {analytic.critical_radius('cylinder', k, h):g} "
        "m, and finite elements agree with the formula to "
        f"{np.abs(long_pipe / textbook - 1).max():.0e}. On a sleeve whose ends are cooled too, the "
        f"peak moves out: among the radii tried, to {radii[long_sleeve.argmax()]:g} m on a 1 m "
        f"sleeve and {radii[short_sleeve.argmax()]:g} m on a 0.2 m one."
    )
    setting = (
        "A pipe of radius 1 cm in insulation with k = 0.3 W/(m K), under h = 5 W/(m² K). "
        "Losses are in W per metre and kelvin."
    )
    caption = "Heat loss against the outer radius."
    plot = Plot("loss", caption, "outer radius (m)", "loss (W/(m K))", curves, log_x=True)
    title = "Heat loss through the critical radius"
    return _document(title, lead, setting, plot, columns, solver)
