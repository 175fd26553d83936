"""One solver on one rung: what is asked of it, and its score."""

import inspect
import textwrap
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, cast

from ...problem import NoSolutionError, Problem, ShellheatError, load_case
from ...problem.errors import bad_value, suggest, within
from ...problem.input.units import convert
from ...problem.input.validators import positive, whole
from ..convergence.levels import LEAST_LEVELS, Convergence
from ..convergence.rates import with_rates
from ..convergence.verdict import judge
from ..describe.elements import Table
from ..describe.record import convergence_entries, versions
from ..grading.placement import checked_axis
from ..grading.report import Grading
from ..grading.study import READING_OPTIONS, stated_order
from ..readers import Reading
from ..solvers.base import Solver
from ..solvers.elements import ElementSolver
from ..solvers.registry import default_solver, find_solver
from ..solvers.run import LONGEST_TIME_LIMIT, Run, SolverError, SolverStartError
from ..verification.entry import verify
from ..verification.foreign import UnsupportedCaseError
from ..verification.report import Verification
from .ladder import Rung

type AnySolver = str | Solver | Callable[[Problem, int], Any] | None

# Another program's transient mixes the errors of its mesh and of its steps. Few schemes in time
# are above second order, so no more is asked of the mixture, whatever the degree of the cells.
TRANSIENT_ORDER = 2.0
# A field that the elements reproduce leaves only the rounding of the result file and the tolerance
# of an iteration, which show no order. Six digits of a few hundred kelvin, and of the coordinates,
# leave about 1e-6 of the span; this allows ten times that.
NEGLIGIBLE = 1e-5
_FILE_OPTIONS = ("axis", *READING_OPTIONS)
_SI_UNITS = {"length_unit": "m", "temperature_unit": "K", "time_unit": "s"}


@dataclass(frozen=True)
class Score:
    """How a solver did on one rung. Plain data only, so that it can be saved.

    Attributes:
        name: That of the rung.
        feature: What the rung adds.
        verdict: "pass", "fail", "inconclusive" or "skipped".
        reason: Why.
        crashed: Whether it fails for want of a result: by a crash, a hang or an unreadable file.
        log: The end of the log of a crash.
        observed_order: The order in L2. For dolfinx and scikit-fem it is that in space, unless
            only that in time is amiss.
        expected_order: The order that was asked for.
        error: The L2 error of the finest level, as a share of the span of T.
        explanation: The fields of the `Explanation` of a failure, if one was found.
        notes: What was assumed in running the solver and reading its results.
        convergence: The levels and criteria, as in the result.json of `verify`.
        stored_tables: The fields of each of `tables`.
        versions: Those of the libraries that were loaded.
        seconds: How long the rung took.
        started: False if the solver's program could not even be started.
        final: False if the cause may lie with the machine, so that trying again could help.
        reused: Whether it was saved from an earlier run.
        follows: For a failure, the lower failures that account for it.
    """

    name: str
    feature: str
    verdict: Literal["pass", "fail", "inconclusive", "skipped"]
    reason: str
    crashed: bool = False
    log: str = ""
    observed_order: float | None = None
    expected_order: float | None = None
    error: float | None = None
    explanation: Mapping[str, Any] | None = None
    notes: Sequence[str] = ()
    convergence: Mapping[str, Any] | None = field(default=None, repr=False)
    stored_tables: Sequence[Mapping[str, Any]] = field(default=(), repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
    seconds: float = 0.0
    started: bool = True
    final: bool = True
    reused: bool = False
    follows: Sequence[str] = ()

    @property
    def tables(self) -> list[Table]:
        """The errors and orders of each level."""
        return [Table(**own) for own in self.stored_tables]

    @property
    def changes(self) -> list[tuple[str, float | None]]:
        """The key and the factor of each change of the case that explains a failure."""
        if self.explanation is None:
            return []
        fits = [self.explanation, *self.explanation["alternatives"]]
        return [(fit["key"], fit["factor"]) for fit in fits]

    @property
    def finding(self) -> str:
        """The reason, and the explanation if there is one."""
        if self.explanation is None or self.explanation["text"] in self.reason:
            return self.reason
        return f"{self.reason} {self.explanation['text']}"

    @property
    def evidence(self) -> str:
        """The finding, with the log or the tables, as text."""
        return "\n\n".join(filter(None, [self.finding, self.log, *map(str, self.tables)]))


class _FunctionSolver(Solver):
    """A plain function of the problem and the level."""

    def __init__(self, function: Callable[[Problem, int], Any]) -> None:
        self.name = getattr(function, "__name__", Solver.name)
        self._function = function
        try:
            inspect.signature(function).bind("problem", "level")
        except TypeError:
            hint = "give a function of (problem, level), or an instance of a Solver"
            raise bad_value("solver", function, hint) from None
        except ValueError:  # compiled, and has no signature to check
            pass

    def solve(self, run: Run) -> Any:
        return self._function(run.problem, run.level)


def chosen_solver(solver: AnySolver) -> tuple[Solver, str]:
    """Return the solver, once it is seen to be able to run, and a note if it is a fallback."""
    if solver is None:
        return default_solver()
    if callable(solver) and not isinstance(solver, Solver):
        return _FunctionSolver(solver), ""
    return find_solver(solver), ""


def checked_options(
    solver: Solver,
    degree: int,
    expected_order: float | None,
    time_limit: float,
    reading: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the keywords for `verify`. A bad one is refused here, or it would fail every rung."""
    for key, value in reading.items():
        if key not in _FILE_OPTIONS:
            raise TypeError(f"the suite has no argument {key!r}; {suggest(key, _FILE_OPTIONS)}")
        if isinstance(solver, ElementSolver):
            raise bad_value(key, value, f"is for solvers that write files, and not {solver.name}")
        if key in _SI_UNITS and value is not None:
            with within(key):
                convert(1.0, value, _SI_UNITS[key])
    if reading.get("axis") is not None:
        checked_axis(reading["axis"])
    Reading(**{key: value for key, value in reading.items() if key != "axis"})
    stated = stated_order(expected_order)
    return {
        "degree": whole("degree", degree, 1, 3),
        "expected_order": stated[0] if stated else None,
        "time_limit": min(positive("time_limit", time_limit, "s"), LONGEST_TIME_LIMIT),
        **reading,
    }


def _order_to_ask(problem: Problem, solver: Solver, options: Mapping[str, Any]) -> float | None:
    """Return the order to state to `verify`, or None to leave it to the solver and its cells."""
    stated: float | None = options["expected_order"]
    if not problem.transient or isinstance(solver, ElementSolver):
        return stated
    if stated is not None:
        return min(stated, TRANSIENT_ORDER)
    own = None if solver.lacks(problem) else solver.expected_order(problem, options["degree"])
    if own is not None and own[0] <= TRANSIENT_ORDER:
        return None
    return TRANSIENT_ORDER


def _reproduced(convergence: Convergence) -> Convergence:
    """Pass results whose errors are negligible on every level."""
    levels, span = convergence.levels, convergence.criteria.span
    if convergence.verdict == "pass" or len(levels) < LEAST_LEVELS:
        return convergence
    if not all(level.max <= NEGLIGIBLE * span for level in levels):
        return convergence
    reason = (
        f"The field is reproduced: no error is above {NEGLIGIBLE:g} of the span. What is left may "
        "be the rounding of the results or the tolerance of an iteration, so no order is asked for."
    )
    passed = replace(convergence, verdict="pass", reason=reason, observed_order=None)
    return with_rates(passed, convergence.rates)


def telling_convergence(result: Verification) -> Convergence:
    """Return the convergence in space, unless only that in time is amiss."""
    in_space = judge(result.levels, result.convergence.criteria)
    if result.in_time and in_space.verdict == "pass" and result.in_time.verdict != "pass":
        return result.in_time
    return in_space


def _judged(rung: Rung, result: Verification | Grading) -> Score:
    convergence = shown = result.convergence
    in_time = None
    if isinstance(result, Grading):
        # A scheme may be exact on other fields too, but there a fail stands.
        if rung.polynomial or result.verdict == "inconclusive":
            convergence = shown = _reproduced(convergence)
    elif rung.linear_in_time:
        shown = judge(result.levels, convergence.criteria)
        convergence = with_rates(shown, convergence.rates)
    else:
        shown, in_time = telling_convergence(result), result.in_time

    entries = convergence_entries(convergence)
    tables = [convergence.table(f"convergence-{rung.name}")]
    if in_time:
        entries["time"] = convergence_entries(in_time)
        tables.append(in_time.table(f"convergence-in-time-{rung.name}", "mean step (s)"))
    explanation = None
    if convergence.verdict != "pass" and result.explanation:
        explanation = asdict(result.explanation)
    return Score(
        rung.name,
        rung.feature,
        convergence.verdict,
        convergence.reason,
        observed_order=shown.observed_order,
        expected_order=shown.criteria.order,
        error=shown.levels[-1].l2 / shown.criteria.span,
        explanation=explanation,
        notes=list(result.notes),
        convergence=entries,
        stored_tables=[vars(table) for table in tables],
        # On a machine with less to do, a level that was left out might finish.
        final=not any("time limit" in note for note in result.notes),
    )


def crash(rung: Rung, message: str) -> Score:
    """Return the score for no result. Lines of the ``message`` after the first are its log."""
    reason, _, log = message.partition("\n")
    reason = reason.removesuffix(" Its log ends:").rstrip(".")
    return Score(
        rung.name,
        rung.feature,
        "fail",
        f"No result: {reason}.",
        crashed=True,
        log=textwrap.dedent(log).rstrip(),
        final=False,
    )


def try_rung(rung: Rung, solver: Solver, options: Mapping[str, Any], folder: Path) -> Score:
    """Verify a solver on a rung, in this process. Whatever it raises becomes its score."""
    start = time.perf_counter()
    problem = cast(Problem, load_case(rung.path))
    try:
        asked = {**options, "expected_order": _order_to_ask(problem, solver, options)}
        score = _judged(rung, verify(problem, solver=solver, folder=folder, **asked))
    except UnsupportedCaseError as error:
        score = Score(rung.name, rung.feature, "skipped", f"Skipped: {error}.")
    except NoSolutionError as error:
        reason = f"The case has a solution, but the solver finds none: {error}"
        score = Score(rung.name, rung.feature, "fail", reason)
    except SolverError as error:
        score = replace(crash(rung, str(error)), started=not isinstance(error, SolverStartError))
    except ShellheatError as error:
        score = crash(rung, str(error))
    except (Exception, SystemExit) as error:
        trace = "".join(traceback.format_exception(error, limit=-4))
        score = crash(rung, f"{type(error).__name__} was raised\n{trace}")
    return replace(score, seconds=time.perf_counter() - start, versions=versions())
