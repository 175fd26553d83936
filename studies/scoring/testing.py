"""The ladder as one parametrised test, for a solver's own pytest suite."""

from collections.abc import Callable, Iterable
from contextlib import chdir
from pathlib import Path
from typing import Any

from ...problem import MissingDependencyError
from ..solvers.run import TIME_LIMIT
from .ladder import chosen_rungs, ladder
from .trial import AnySolver, checked_options, chosen_solver, try_rung


def suite_test(
    solver: AnySolver,
    *,
    only: str | Iterable[str] | None = None,
    degree: int = 2,
    expected_order: float | None = None,
    time_limit: float = TIME_LIMIT,
    **options: Any,
) -> Callable[..., None]:
    """Return a pytest test with one case for each rung. Give it a name that starts with "test".

        test_rung = studies.suite_test("python my_solver.py {case} {level} {output}")

    A rung that the solver does not do is skipped. One that fails, or is inconclusive, shows its
    convergence table or its log. The solver runs in pytest's own process, and nothing is saved.

    Args:
        solver: A name, a command line, a `Solver`, or a function of (problem, level).
        only: Names of rungs, words of their features, or patterns such as "polar-*".
        degree: That of the elements, from 1 to 3, for a solver that offers a choice.
        expected_order: That in L2, in place of the solver's own.
        time_limit: For one solve, in s.
        options: The keywords of `suite` that say how to read the solver's files.
    """
    try:
        import pytest
    except ImportError:
        raise MissingDependencyError("suite_test needs pytest; install it") from None
    start = Path.cwd()  # a fixture may leave it, and the paths in a command line start there

    @pytest.mark.parametrize("rung", [rung.name for rung in chosen_rungs(only)])
    def test_rung(rung: str, tmp_path: Path) -> None:
        # A missing solver fails here, and not while pytest collects, which would stop every test.
        with chdir(start):
            chosen, _ = chosen_solver(solver)
        checked = checked_options(chosen, degree, expected_order, time_limit, options)
        score = try_rung(ladder()[rung], chosen, checked, tmp_path)
        if score.verdict == "skipped":
            pytest.skip(score.reason)
        if score.verdict != "pass":
            pytest.fail(f"{score.verdict} ({score.feature}): {score.evidence}", pytrace=False)

    return test_rung
