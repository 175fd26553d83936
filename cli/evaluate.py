"""The `eval` command."""

import json
import math
from argparse import Namespace
from itertools import zip_longest
from typing import Any

import numpy as np

from .. import analytic
from ..problem import Fin, InputError, Method, Problem
from ..problem.arrays import Array
from ..problem.errors import within
from ..problem.input.casefile import Case
from ..problem.input.validators import whole
from ..studies.coordinates import Point, read_point
from ..studies.describe.elements import Cell, Table
from ..studies.describe.labels import flux_keys

type Row = dict[str, float | None]  # by key in the JSON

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
}
_FORMATS = {_HEADINGS["T"]: ".11g", _HEADINGS["error_estimate"]: ".1e"}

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


def _solve_at(
    given: Case, case: Case, points: list[Point], options: Namespace
) -> tuple[Method, dict[Point, Row]]:
    """Solve once for points that are all steady, or all at times.

    The rows have the coordinates of the ``given`` case, which its steady state may not need.
    """
    solve = _finite_elements if options.fem else reference_for
    solution = solve(case, options)
    unapproximated = None
    if options.frozen is not None and isinstance(case, Problem):
        unapproximated = analytic.solve(case)

    rows: dict[Point, Row] = {}
    for t in sorted({point.t for point in points}, key=lambda t: t or 0):
        at_time = [point for point in points if point.t == t]
        columns = _columns(given, solution, at_time, t)
        if unapproximated is not None:
            place = _place(case, at_time)
            columns["model_error"] = columns["T"] - unapproximated.temperature(**place, t=t)
        for index, point in enumerate(at_time):
            found = {key: float(values[index]) for key, values in columns.items()}
            where = {key: getattr(point, name) for name, key in _coordinates(given).items()}
            rows[point] = where | {"t": point.t} | found
    return solution.method, rows


def _problems(case: Case, points: list[Point], by_elements: bool) -> list[tuple[Case, list[Point]]]:
    """Return each problem that has to be solved, with its points."""
    if not (isinstance(case, Problem) and case.transient):
        return [(case, points)]
    problems: list[tuple[Case, list[Point]]] = []
    timed = [point for point in points if point.t is not None]
    if timed:
        times = {point.t for point in timed if point.t}
        # The case's last time sets a reference's scales. Elements would only march on to it.
        if not (by_elements and times):
            times.add(case.times[-1])
        problems.append((case.at_times(times), timed))
    steady = [point for point in points if point.t is None]
    if steady:
        with within("a point without a time asks for the steady state"):
            problems.append((case.steady(), steady))
    return problems


def _as_json(method: str, kind: str, rows: list[Row]) -> str:
    def finite(value: float | None) -> float | None:
        return value if value is not None and math.isfinite(value) else None

    points = [{key: finite(value) for key, value in row.items()} for row in rows]
    return json.dumps({"method": method, "kind": kind, "points": points}, indent=2)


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


def evaluate(case: Case, options: Namespace) -> str:
    """Return what `eval` prints. In a transient case, a point without a time is steady."""
    points = [read_point(text, case) for text in options.at]
    if not options.fem:
        _refuse(options, ("degree", "level"), "needs --fem")
    methods = []
    found: dict[Point, Row] = {}
    for problem, own_points in _problems(case, points, options.fem):
        method, own_rows = _solve_at(case, problem, own_points, options)
        methods.append(method)
        found |= own_rows

    rows = [found[point] for point in points]
    description = "; ".join(str(method) for method in methods)
    if options.json:
        return _as_json(description, methods[0].kind, rows)
    return f"{description}\n{_as_table(case, rows)}"
