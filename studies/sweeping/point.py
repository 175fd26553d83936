"""One point of a sweep: its inputs, and the numbers that it records."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ... import analytic, fem
from ...problem import Fin, InputError, MissingDependencyError, Problem, ShellheatError
from ...problem.errors import bad_value
from ...problem.input.casefile import case_from_dict
from ...problem.input.validators import choice
from ..convergence.span import moments
from ..coordinates import Point, read_point
from ..describe.fin import fin_figures
from ..describe.labels import at
from ..verification.elements import distance, measure

_FEM_OPTIONS = ("degree", "level", "steps", "scheme")
OPTIONS = ("terms", "tol", *_FEM_OPTIONS)
FLAGS = ("extremes", "heat_rates", "fem_errors", "coupling")
POINT_LISTS = ("probes", "time_to_95")
_COLUMN_ORDER = ("extremes", "heat_rates", "probes", "time_to_95", "fem_errors", "coupling")
_FOR_FINS = {"extremes", "heat_rates", "probes"}
_FIN_STEPS = 2000  # in the search for a fin's extremes


@dataclass(frozen=True)
class Task:
    """A point's inputs. Plain data only, so that they travel between processes and can be saved.

    Attributes:
        case: The tables of a case file.
        options: For the solvers.
        record: The study's table of what to record.
    """

    case: dict[str, Any]
    options: dict[str, Any]
    record: dict[str, Any]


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
    for key, value in task.record.items():
        if key in FLAGS and not isinstance(value, bool):
            raise bad_value(key, value, "give true or false")
        if key in POINT_LISTS and not _lists_points(value):
            hint = 'give a list of points, such as [[0.36, 90], "r=0.33,theta=0"]'
            raise bad_value(key, value, hint)
    wanted = {key for key, value in task.record.items() if value}
    if not wanted:
        raise InputError(f"nothing is recorded; set one of {', '.join(FLAGS + POINT_LISTS)}")
    uses_fem = wanted & {"fem_errors", "coupling"}
    for key in [*sorted(wanted), *task.options]:
        if "fin" in task.case and key not in _FOR_FINS:
            raise InputError(
                f"{key} does not apply to a fin; record heat_rates, extremes or probes"
            )
        if key in _FEM_OPTIONS and not uses_fem:
            raise InputError(f"{key} changes only the finite elements; add fem_errors = true")
        if key in ("time_to_95", "steps", "scheme") and "transient" not in task.case:
            raise InputError(f"{key} needs a transient case")


def _lists_points(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(point, list | tuple | str) for point in value)


def _label(point: Point, problem: Problem) -> str:
    """Return a point as it stands in the name of a column: "r = 0.36, θ = 90°"."""
    if problem.radial:
        return f"r = {point.r:g}"
    parts = []
    for coordinate in problem.geometry.coordinates:
        part = f"{coordinate.symbol} = {getattr(point, coordinate.name):g}"
        if coordinate.angular:
            part += "°"
        parts.append(part)
    return ", ".join(parts)


class _Recorder:
    """Each method yields the columns of the record key that has its name."""

    def __init__(self, problem: Problem, task: Task) -> None:
        self.problem = problem
        self.task = task
        self.reference = analytic.solve(
            problem, tol=task.options.get("tol"), terms=task.options.get("terms")
        )

    def _finite_elements(self, coupling: bool) -> fem.FemSolution:
        """Solve with the point's options; with ``coupling``, with tilted fibres' cross term."""
        options = {key: value for key, value in self.task.options.items() if key in _FEM_OPTIONS}
        schemes = {"sdirk2": fem.SDIRK2, "sdirk4": fem.SDIRK4}
        name = choice("scheme", options.pop("scheme", "sdirk4"), tuple(schemes))
        scheme = schemes[name]
        return fem.solve(
            self.problem, scheme=scheme, coupling=coupling, check_range=False, **options
        )

    @cached_property
    def _solution(self) -> fem.FemSolution:
        return self._finite_elements(coupling=False)

    def extremes(self) -> Iterator[tuple[str, float]]:
        """The highest and the lowest temperature, at each time."""
        for t in moments(self.reference):
            ends = self.reference.extremes(t=t)
            yield f"max T{at(t)} (K)", ends.max.T
            yield f"min T{at(t)} (K)", ends.min.T

    def heat_rates(self) -> Iterator[tuple[str, float]]:
        """The heat through each face, at each time."""
        for t in moments(self.reference):
            for name, rate in self.reference.heat_rates(t=t).items():
                yield f"{name} heat rate{at(t)} ({self.problem.rate_unit})", rate

    def probes(self) -> Iterator[tuple[str, float]]:
        """T at each listed point, with its estimate if the series was cut short."""
        for given in self.task.record["probes"]:
            point = read_point(given, self.problem)
            times = moments(self.reference) if point.t is None else [point.t]
            for t in times:
                name = f"{_label(point, self.problem)}{at(t)} (K)"
                yield f"T at {name}", float(self.reference.temperature(**point.keywords, t=t))
                if self.reference.terms:
                    error = self.reference.error_estimate(**point.keywords, t=t)
                    yield f"error estimate at {name}", float(error)

    def time_to_95(self) -> Iterator[tuple[str, float]]:
        """When each listed point has made 95 % of its way to the steady state."""
        for given in self.task.record["time_to_95"]:
            point = read_point(given, self.problem)
            time = analytic.time_to_share(self.reference, **point.keywords)
            yield f"time to 95 % at {_label(point, self.problem)} (s)", time

    def fem_errors(self) -> Iterator[tuple[str, float]]:
        """The size of the finite-element problem, and its errors against the reference."""
        level = measure(self._solution, self.reference)
        yield "unknowns", self._solution.dofs
        yield "L2 error (K)", level.l2
        yield "max error (K)", level.max
        yield "H1 error (K/m)", level.h1 or 0.0
        if level.steps:
            yield "time steps", level.steps

    def coupling(self) -> Iterator[tuple[str, float]]:
        """By how much the cross term of tilted fibres changes the finite-element field."""
        full = self._finite_elements(coupling=True)
        for t in moments(self.reference):
            # No largest change is given: with that term the field is singular at the poles.
            yield f"RMS change in T with k_r-theta{at(t)} (K)", distance(full, self._solution, t)[0]
            for given in self.task.record.get("probes", []):
                point = read_point(given, self.problem)
                T = full.temperature(**point.keywords, t=t)
                without = self._solution.temperature(**point.keywords, t=t)
                yield f"change at {_label(point, self.problem)}{at(t)} (K)", float(T - without)


def _fin_values(fin: Fin, record: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """Yield the columns that ``record`` asks of a fin."""
    solution = analytic.solve(fin)
    if record.get("heat_rates"):
        for name, value in fin_figures(solution).items():
            column = name.replace("_", " ")
            if "rate" in name:
                column += f" ({fin.rate_unit})"
            yield column, value
    if record.get("extremes"):
        T = solution.temperature([fin.length * i / _FIN_STEPS for i in range(_FIN_STEPS + 1)])
        yield "max T (K)", float(T.max())
        yield "min T (K)", float(T.min())
    for given in record.get("probes", []):
        x = read_point(given, fin).r
        yield f"T at x = {x:g} (K)", float(solution.temperature(x))


def _values(task: Task) -> dict[str, float]:
    """Solve one point, and return its columns by name."""
    case = case_from_dict(task.case)
    if isinstance(case, Fin):
        return dict(_fin_values(case, task.record))
    recorder = _Recorder(case, task)
    values: dict[str, float] = {}
    for key in _COLUMN_ORDER:
        if task.record.get(key):
            values.update(getattr(recorder, key)())
    return values


def compute(task: Task) -> Outcome:
    """Record one point. Whatever goes wrong becomes its failure."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            values = _values(task)
    except ShellheatError as error:
        return Outcome({}, str(error), final=not isinstance(error, MissingDependencyError))
    except Exception as error:  # the other points go on
        return Outcome({}, f"{type(error).__name__}: {error}", final=False)
    finite = {name: value for name, value in values.items() if math.isfinite(value)}
    notes = [str(warning.message) for warning in caught[:1]]
    notes += [f"{name} is {value}" for name, value in values.items() if name not in finite]
    return Outcome(finite, warning="; ".join(notes) or None)
