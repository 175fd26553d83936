"""The `eval` command."""

import json
import math
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import analytic
from ..problem import Fin, InputError, Problem
from ..problem.arrays import Array
from ..problem.errors import within
from ..problem.input.casefile import Case
from ..studies.coordinates import Point, read_point
from ..studies.describe.elements import Table

_COLUMNS = {
    "r": "r (m)",
    "theta": "theta (deg)",
    "t": "t (s)",
    "T": "T (K)",
    "error_estimate": "error estimate (K)",
    "q_r": "q_r (W/m2)",
    "q_theta": "q_theta (W/m2)",
    "model_error": "model error (K)",
}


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


def _by_elements(case: Case, options: Namespace) -> tuple[Any, Callable[..., Array]]:
    """Return a finite-element solution, and its change from one level coarser as an estimate."""
    from .. import fem
    from ..problem.input.validators import whole
    from ..studies.convergence.norms import distance

    _refuse(options, ("tol", "terms", "frozen"), "belongs to the series, not to --fem; use --level")
    degree = whole("degree", 3 if options.degree is None else options.degree, 1, 3)
    usual = 2 if isinstance(case, Problem) and case.transient and case.spherical else 3
    level = whole("level", usual if options.level is None else options.level, 1, 20)
    if isinstance(case, Fin):
        first, second = (fem.solve_fin(case, degree=degree, level=n) for n in (level - 1, level))
        x = np.interp(
            np.arange(0, len(first.edges) - 1, 0.1), np.arange(len(first.edges)), first.edges
        )
        change = np.abs(first.temperature(x) - second.temperature(x)).max()
        return second, lambda x: np.full_like(x, change)
    fine = fem.solve(case, degree=degree, level=level, steps=2 * level, progress=True)
    coarse = fem.solve(case, degree=degree, level=level - 1, steps=level, check_range=False)

    def estimate(r: Array, theta: Array, t: float | None) -> Array:
        # At one point the two may agree by chance; hence the largest change anywhere as well.
        here = np.abs(fine.temperature(r, theta, t=t) - coarse.temperature(r, theta, t=t))
        return np.asarray(2 * here + (distance(coarse, fine, t)[1] if t != 0 else 0))

    return fine, estimate


def _evaluate(
    case: Case, points: list[Point], options: Namespace
) -> tuple[Any, dict[Point, dict[str, Any]]]:
    """Solve once for points that are all steady, or all at times."""
    if options.fem:
        solution, estimate = _by_elements(case, options)
    else:
        solution = reference_for(case, options)
        estimate = solution.error_estimate
    true = analytic.solve(case) if options.frozen is not None else None
    rows = {}
    for t in sorted({point.t for point in points}, key=lambda t: t or 0):
        own = [point for point in points if point.t == t]
        r, theta = np.array([point.place for point in own]).T
        if isinstance(case, Fin):
            values = [solution.temperature(r), estimate(r), solution.flux(r), 0 * r]
        else:
            values = [
                solution.temperature(r, theta, t=t),
                estimate(r, theta, t=t),
                *solution.flux(r, theta, t=t),
            ]
        if isinstance(true, analytic.Reference):
            values.append(values[0] - true.temperature(r, theta, t=t))
        for point, numbers in zip(own, np.array(values).T.tolist(), strict=True):
            rows[point] = dict(zip(_COLUMNS, [*point, *numbers], strict=False))
    return solution.method, rows


def evaluate(case: Case, options: Namespace) -> str:
    """Return what `eval` prints. In a transient case, a point without a time is steady."""
    points = [read_point(text, case) for text in options.at]
    if not options.fem:
        _refuse(options, ("degree", "level"), "needs --fem")
    steady, timed = ([p for p in points if (p.t is None) == flag] for flag in (True, False))
    parts: list[tuple[Case, list[Point]]] = []
    if isinstance(case, Problem) and case.transient:
        if timed:
            times = {p.t for p in timed if p.t}
            times |= set() if options.fem and times else {case.times[-1]}
            parts.append((case.at_times(times), timed))
        if steady:
            with within("a point without a time asks for the steady state"):
                parts.append((case.steady(), steady))
    results = [_evaluate(own, some, options) for own, some in parts or [(case, points)]]
    found = {point: row for _, rows in results for point, row in rows.items()}
    method, rows = (
        "; ".join(str(method) for method, _ in results),
        [found[point] for point in points],
    )
    if options.json:
        finite = [
            {k: v if v is None or math.isfinite(v) else None for k, v in row.items()}
            for row in rows
        ]
        return json.dumps(
            {"method": method, "kind": results[0][0].kind, "points": finite}, indent=2
        )
    spherical = isinstance(case, Problem) and case.spherical
    keys = [k for k in rows[0] if (spherical or "theta" not in k) and (k != "t" or parts)]
    cells = [["steady" if row.get(key) is None else row[key] for key in keys] for row in rows]
    formats = {_COLUMNS["T"]: ".11g", _COLUMNS["error_estimate"]: ".1e"}
    return f"{method}\n{Table('points', '', [_COLUMNS[key] for key in keys], cells, formats)}"
