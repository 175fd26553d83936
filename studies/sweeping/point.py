"""One point of a sweep: its inputs, and the numbers that it records."""

import hashlib
import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ... import analytic, fem
from ...problem import Fin, InputError, MissingDependencyError, Problem, ShellheatError
from ...problem.errors import bad_value
from ...problem.input.casefile import case_from_dict
from ...problem.input.validators import choice
from ..convergence.norms import distance, measure, moments
from ..coordinates import Point, read_point
from ..describe.field import at
from ..describe.record import version
from ..verification.fins import fin_figures

_FEM_OPTIONS = ("degree", "level", "steps", "scheme")
OPTIONS = ("terms", "tol", *_FEM_OPTIONS)
FLAGS = ("extremes", "heat_rates", "fem_errors", "coupling")
POINT_LISTS = ("probes", "time_to_95")


@cache
def _source_digest() -> str:
    """Between releases the code changes and the version does not."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder in ("problem", "analytic", "meshes", "fem", "studies"):
        for path in sorted((root / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@dataclass(frozen=True)
class Task:
    """Plain data only, so that it travels between processes and has a lasting key."""

    case: dict[str, Any]
    options: dict[str, Any]
    record: dict[str, Any]

    @property
    def key(self) -> str:
        text = json.dumps([version(), _source_digest(), asdict(self)], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Outcome:
    """The recorded ``values`` by column, or why there are none.

    ``final`` is false if the cause may lie with the machine, so that trying again could help.
    """

    values: dict[str, float]
    failure: str | None = None
    warning: str | None = None
    final: bool = True


def check_record(task: Task) -> None:
    """Refuse what could be recorded at no point, and options that would change nothing."""
    record = task.record
    for key, value in record.items():
        if key in FLAGS and not isinstance(value, bool):
            raise bad_value(key, value, "give true or false")
        if key in POINT_LISTS and not (
            isinstance(value, list) and all(isinstance(p, list | tuple | str) for p in value)
        ):
            raise bad_value(
                key, value, 'give a list of points, such as [[0.36, 90], "r=0.33,theta=0"]'
            )
    wanted = {key for key, value in record.items() if value}
    if not wanted:
        raise InputError(f"nothing is recorded; set one of {', '.join(FLAGS + POINT_LISTS)}")
    if "fin" in task.case and (
        extra := wanted - {"extremes", "heat_rates", "probes"} | set(task.options)
    ):
        raise InputError(
            f"{extra.pop()} does not apply to a fin; record heat_rates, extremes or probes"
        )
    if "time_to_95" in wanted and "transient" not in task.case:
        raise InputError("time_to_95 needs a transient case")
    idle = [
        key
        for key in task.options
        if key in _FEM_OPTIONS and not wanted & {"fem_errors", "coupling"}
    ]
    if idle:
        raise InputError(f"{idle[0]} changes only the finite elements; add fem_errors = true")
    if idle := [
        key for key in ("steps", "scheme") if key in task.options and "transient" not in task.case
    ]:
        raise InputError(f"{idle[0]} needs a transient case")


def _label(point: Point, problem: Problem) -> str:
    return f"r = {point.r:g}" + ("" if problem.radial else f", θ = {point.theta:g}°")


class _Recorder:
    """Each method yields the columns of the record key that has its name."""

    def __init__(self, problem: Problem, task: Task) -> None:
        self.problem, self.task = problem, task
        self.reference = analytic.solve(
            problem, tol=task.options.get("tol"), terms=task.options.get("terms")
        )

    def _finite_elements(self, coupling: bool) -> fem.FemSolution:
        options = {key: value for key, value in self.task.options.items() if key in _FEM_OPTIONS}
        name = choice("scheme", options.pop("scheme", "sdirk4"), ("sdirk2", "sdirk4"))
        scheme = fem.SDIRK2 if name == "sdirk2" else fem.SDIRK4
        return fem.solve(
            self.problem, scheme=scheme, coupling=coupling, check_range=False, **options
        )

    @cached_property
    def _solution(self) -> fem.FemSolution:
        return self._finite_elements(coupling=False)

    def extremes(self) -> Iterator[tuple[str, float]]:
        for t in moments(self.reference):
            ends = self.reference.extremes(t=t)
            yield f"max T{at(t)} (K)", ends.max.T
            yield f"min T{at(t)} (K)", ends.min.T

    def heat_rates(self) -> Iterator[tuple[str, float]]:
        for t in moments(self.reference):
            for name, rate in self.reference.heat_rates(t=t).items():
                yield f"{name} heat rate{at(t)} ({self.problem.rate_unit})", rate

    def probes(self) -> Iterator[tuple[str, float]]:
        for point in (read_point(given, self.problem) for given in self.task.record["probes"]):
            for t in moments(self.reference) if point.t is None else [point.t]:
                name = f"{_label(point, self.problem)}{at(t)} (K)"
                yield f"T at {name}", float(self.reference.temperature(*point.place, t=t))
                if self.reference.terms:
                    yield (
                        f"error estimate at {name}",
                        float(self.reference.error_estimate(*point.place, t=t)),
                    )

    def time_to_95(self) -> Iterator[tuple[str, float]]:
        for point in (read_point(given, self.problem) for given in self.task.record["time_to_95"]):
            yield (
                f"time to 95 % at {_label(point, self.problem)} (s)",
                analytic.time_to_share(self.reference, *point.place),
            )

    def fem_errors(self) -> Iterator[tuple[str, float]]:
        level = measure(self._solution, self.reference)
        yield from {
            "unknowns": self._solution.dofs,
            "L2 error (K)": level.l2,
            "max error (K)": level.max,
        }.items()
        yield "H1 error (K/m)", level.h1 or 0.0
        if level.steps:
            yield "time steps", level.steps

    def coupling(self) -> Iterator[tuple[str, float]]:
        full = self._finite_elements(coupling=True)
        for t in moments(self.reference):
            # No largest change is given: with that term the field is singular at the poles.
            yield f"RMS change in T with k_r-theta{at(t)} (K)", distance(full, self._solution, t)[0]
            for given in self.task.record.get("probes", []):
                point = read_point(given, self.problem)
                T, without = (own.temperature(*point.place, t=t) for own in (full, self._solution))
                yield f"change at {_label(point, self.problem)}{at(t)} (K)", float(T - without)


def _fin_values(fin: Fin, record: dict[str, Any]) -> Iterator[tuple[str, float]]:
    solution = analytic.solve(fin)
    if record.get("heat_rates"):
        for name, value in fin_figures(solution).items():
            yield name.replace("_", " ") + f" ({fin.rate_unit})" * ("rate" in name), value
    if record.get("extremes"):
        T = solution.temperature([fin.length * i / 2000 for i in range(2001)])
        yield from {"max T (K)": float(T.max()), "min T (K)": float(T.min())}.items()
    for point in (read_point(given, fin) for given in record.get("probes", [])):
        yield f"T at x = {point.r:g} (K)", float(solution.temperature(point.r))


def compute(task: Task) -> Outcome:
    """Record one point. Whatever goes wrong becomes its failure."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            case = case_from_dict(task.case)
            if isinstance(case, Fin):
                values = dict(_fin_values(case, task.record))
            else:
                recorder = _Recorder(case, task)
                keys = [
                    key for key in (*FLAGS[:2], *POINT_LISTS, *FLAGS[2:]) if task.record.get(key)
                ]
                values = {name: value for key in keys for name, value in getattr(recorder, key)()}
    except ShellheatError as error:
        return Outcome({}, str(error), final=not isinstance(error, MissingDependencyError))
    except Exception as error:  # the other points go on
        return Outcome({}, f"{type(error).__name__}: {error}", final=False)
    notes = [str(caught[0].message)] if caught else []
    notes += [f"{name} is {value}" for name, value in values.items() if not math.isfinite(value)]
    return Outcome(
        {k: v for k, v in values.items() if math.isfinite(v)}, warning="; ".join(notes) or None
    )
