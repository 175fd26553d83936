"""The `eval` command."""

import json
import math
from argparse import Namespace
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from .. import analytic
from ..analytic import Reference
from ..problem import Fin, InputError, Problem
from ..problem.arrays import Array
from ..problem.errors import within
from ..problem.input.casefile import Case
from ..problem.input.validators import whole
from ..studies.coordinates import Point, read_point
from ..studies.describe.elements import Cell, Table
from ..studies.describe.labels import flux_keys

type Row = dict[str, float | None]  # by key in the JSON
type Times = list[float | None]  # None is the steady state


class _Rate(NamedTuple):
    """A heat rate into the body, with the keys of the JSON."""

    t: float | None
    face: str
    heat_rate: float
    error_estimate: float


_HEADINGS = {
    "r": "r (m)",
    "theta": "theta (deg)",
    "x": "x (m)",
    "y": "y (m)",
    "z": "z (m)",
    "azimuth": "azimuth (deg)",
    "t": "t (s)",
    "T": "T (K)",
    "error_estimate": "error estimate (K)",
    **{f"q_{name}": f"q_{name} (W/m2)" for name in ("r", "theta", "x", "y", "z", "azimuth")},
    "model_error": "model error (K)",
    "q_error_estimate": "q error estimate (W/m2)",
}
_FORMATS = {
    _HEADINGS["T"]: ".11g",
    _HEADINGS["error_estimate"]: ".1e",
    _HEADINGS["q_error_estimate"]: ".1e",
}

# The defaults of --fem, which take some seconds at most.
_DEGREE = 3
_LEVEL = 3
_LEVEL_2D_TRANSIENT = 2
_STEPS_PER_LEVEL = 2
# With three coordinates they take up to a minute.
_DEGREE_3D = 2
_LEVEL_3D = 2
_STEPS_PER_LEVEL_3D = 1


def _refuse(options: Namespace, names: tuple[str, ...], why: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise InputError(f"--{name} {why}")


def reference_for(case: Case, options: Namespace) -> Any:
    """Return the reference solution that --tol, --terms and --frozen ask for."""
    if isinstance(case, Fin):
        _refuse(options, ("terms", "frozen"), "does not apply to a fin, which has a closed form")
        return analytic.solve(case)
    if options.frozen is None:
        return analytic.solve(case, tol=options.tol, terms=options.terms)
    return analytic.frozen_diffusivity(case, options.frozen, tol=options.tol, terms=options.terms)


def _finite_elements(case: Case, options: Namespace) -> Any:
    """Return the solution that --degree and --level ask for, with its error estimate."""
    from .. import fem
    from ..studies.solvers.elements import solve_on_all_ranks

    _refuse(options, ("tol", "terms", "frozen"), "belongs to the series, not to --fem; use --level")
    degree, level, steps_per_level = _DEGREE, _LEVEL, _STEPS_PER_LEVEL
    if case.geometry.dimension == 3:
        degree, level, steps_per_level = _DEGREE_3D, _LEVEL_3D, _STEPS_PER_LEVEL_3D
    elif isinstance(case, Problem) and case.transient and case.geometry.transverse:
        level = _LEVEL_2D_TRANSIENT
    if options.degree is not None:
        degree = whole("degree", options.degree, 1, 3)
    if options.level is not None:
        level = whole("level", options.level, 1, 20)

    if isinstance(case, Fin):
        return fem.solve_fin(case, degree=degree, level=level, estimate=True)
    steps = max(steps_per_level * level, 2)  # the estimate takes half as many
    return solve_on_all_ranks(
        case, degree=degree, level=level, steps=steps, progress=True, estimate=True
    )


def _coordinates(case: Case) -> dict[str, str]:
    """Return the coordinates of a `Point` that are printed, with their keys in a row."""
    if not case.geometry.transverse:
        return {"r": "r", "theta": "theta"}
    return {coordinate.name: coordinate.key for coordinate in case.geometry.coordinates}


def _place(case: Case, points: list[Point]) -> dict[str, Any]:
    """Return the points as the keywords of a solution."""
    return {name: np.array([own.keywords[name] for own in points]) for name in _coordinates(case)}


def _columns(case: Case, solution: Any, points: list[Point], t: float | None) -> dict[str, Array]:
    """Return T, its error estimate and the flux, at points that share the time ``t``."""
    place = _place(case, points)
    if isinstance(solution.problem, Fin):
        x = place["r"]
        return {
            "T": solution.temperature(x),
            "error_estimate": solution.error_estimate(x),
            "q_r": solution.flux(x),
            "q_theta": np.zeros_like(x),
        }
    T = solution.temperature(**place, t=t)
    estimate = solution.error_estimate(**place, t=t)
    # The steady state of a case may lack its last coordinate, and has no flux along that.
    components = solution.flux(**place, t=t)
    flux = dict(zip_longest(flux_keys(case.geometry), components, fillvalue=np.zeros_like(T)))
    return {"T": T, "error_estimate": estimate, **flux}


def _flux_error(case: Case, solution: Any, points: list[Point], t: float | None) -> Array:
    place = _place(case, points)
    if isinstance(solution.problem, Fin):
        return np.asarray(solution.flux_error_estimate(place["r"]))
    return np.asarray(solution.flux_error_estimate(**place, t=t))


def _point_rows(
    case: Case, solution: Any, unapproximated: Reference | None, points: list[Point]
) -> dict[Point, Row]:
    """Return the rows of points that share a time.

    They have the coordinates of the ``case`` as given, which its steady state may not need.
    """
    t = points[0].t
    columns = _columns(case, solution, points, t)
    if unapproximated is not None:
        true = unapproximated.temperature(**_place(case, points), t=t)
        columns["model_error"] = columns["T"] - true
    # Programs may count the columns, so a new one goes last.
    columns["q_error_estimate"] = _flux_error(case, solution, points, t)

    rows: dict[Point, Row] = {}
    for index, point in enumerate(points):
        found = {key: float(values[index]) for key, values in columns.items()}
        where = {key: getattr(point, name) for name, key in _coordinates(case).items()}
        rows[point] = where | {"t": point.t} | found
    return rows


def _heat_rates(solution: Any, t: float | None) -> list[_Rate]:
    if isinstance(solution.problem, Fin):
        return [_Rate(None, "base", solution.heat_rate, solution.heat_rate_error_estimate)]
    errors = solution.heat_rate_error_estimates(t=t)
    return [_Rate(t, name, rate, errors[name]) for name, rate in solution.heat_rates(t=t).items()]


def _times(case: Case, points: list[Point]) -> Times:
    """Return the times of the points, or else those of the case."""
    if points:
        return sorted({point.t for point in points}, key=lambda t: t or 0)
    if isinstance(case, Problem) and case.transient:
        return [t for t in case.times if t > 0]
    return [None]


def _problems(case: Case, times: Times, by_elements: bool) -> list[tuple[Case, Times]]:
    """Return each problem that has to be solved, with its times."""
    if not (isinstance(case, Problem) and case.transient):
        return [(case, times)]
    problems: list[tuple[Case, Times]] = []
    timed: Times = [t for t in times if t is not None]
    if timed:
        wanted = {t for t in timed if t}
        # The case's last time sets a reference's scales. Elements would only march on to it.
        if not (by_elements and wanted):
            wanted.add(case.times[-1])
        problems.append((case.at_times(wanted), timed))
    if None in times:
        with within("a point without a time asks for the steady state"):
            problems.append((case.steady(), [None]))
    return problems


def _for_json(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row with None for each number that is not finite."""
    infinite = [key for key, x in row.items() if isinstance(x, float) and not math.isfinite(x)]
    return {**row, **dict.fromkeys(infinite)}


def _as_table(case: Case, rows: list[Row]) -> Table:
    """Tabulate ``rows``, without the coordinates that the case lacks."""
    hidden = set()
    if "theta" not in case.geometry.names:
        hidden |= {"theta", "q_theta"}
    if isinstance(case, Fin) or not case.transient:
        hidden.add("t")
    keys = [key for key in rows[0] if key not in hidden]
    cells: list[list[Cell]] = []
    for row in rows:
        cells.append(["steady" if row.get(key) is None else row[key] for key in keys])
    return Table("points", "", [_HEADINGS[key] for key in keys], cells, _FORMATS)


def _rates_table(case: Case, rates: list[_Rate]) -> Table:
    formats = {
        f"heat rate into the body ({case.rate_unit})": ".11g",
        f"error estimate ({case.rate_unit})": ".1e",
    }
    columns = ["through", *formats]
    cells: list[list[Cell]] = [[own.face, own.heat_rate, own.error_estimate] for own in rates]
    if isinstance(case, Problem) and case.transient:
        columns.insert(0, _HEADINGS["t"])
        for row, own in zip(cells, rates, strict=True):
            row.insert(0, "steady" if own.t is None else own.t)
    return Table("heat-rates", "", columns, cells, formats)


def evaluate(case: Case, options: Namespace) -> str:
    """Return what `eval` prints. In a transient case, a point without a time is steady."""
    points = [read_point(text, case) for text in options.at]
    if not (points or options.heat_rates):
        raise InputError("give a point with --at, or ask for --heat-rates")
    if not options.fem:
        _refuse(options, ("degree", "level"), "needs --fem")
    times = _times(case, points)
    if options.heat_rates and not any(t != 0 for t in times):
        raise InputError("--heat-rates needs a time above zero")

    solve = _finite_elements if options.fem else reference_for
    methods = []
    found: dict[Point, Row] = {}
    rates: list[_Rate] = []
    for problem, own_times in _problems(case, times, options.fem):
        solution = solve(problem, options)
        unapproximated = None
        if options.frozen is not None and isinstance(problem, Problem):
            unapproximated = analytic.solve(problem)
        for t in own_times:
            if at_time := [point for point in points if point.t == t]:
                found |= _point_rows(case, solution, unapproximated, at_time)
            if options.heat_rates and t != 0:
                rates += _heat_rates(solution, t)
        methods.append(solution.method)

    rows = [found[point] for point in points]
    description = "; ".join(str(method) for method in methods)
    if options.json:
        printed = {"method": description, "kind": methods[0].kind}
        entries: dict[str, Any] = {"points": [_for_json(row) for row in rows]}
        if rates:
            entries["rate_unit"] = case.rate_unit
            entries["heat_rates"] = [_for_json(own._asdict()) for own in rates]
        return json.dumps(printed | entries, indent=2)
    tables = []
    if rows:
        tables.append(str(_as_table(case, rows)))
    if rates:
        tables.append(str(_rates_table(case, rates)))
    return description + "\n" + "\n\n".join(tables)
